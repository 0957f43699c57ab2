/// The derivatives of r, lambda and R0 of a model with many sites: in its parameters and their elements, its groups, its
/// links, and the cells that matter most.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SiteSensitivity

open System.Collections.Generic
open PopFun.Core.SiteProbes

/// Whether a key's derivatives are found here. Without chance the one matrix gives more, where there can be one.
let serves (row: Definition) (model: Model) : bool =
    row.Formula
    |> Option.exists (fun target -> target.IsGrowthRate || target.IsLambda || target.IsR0 || target.IsCycleGrowth)
    && model.Sites
       |> Option.exists (fun linear ->
           let system = linear.Sites.Value
           SiteGrowth.fitsOneMatrix linear system
           && (SitePaths.isRandom linear system || system.Names.Length > InputLimit.Stages))

/// For each rule of dispersal, the name of a link from the indices of its ends.
let linkNames (sites: SitePlan) : (int -> int -> string) list =
    let stagesOf (rule: DispersalPlan) = rule.Stages |> List.map _.Text
    let ofRule (index: int) (rule: DispersalPlan) =
        let names = sites.Groups.NamesAlong rule.Along
        let alike =
            sites.Dispersal
            |> List.filter (fun other -> stagesOf other = stagesOf rule && other.Along = rule.Along)
        let who = if rule.Stages.IsEmpty then "" else " of " + Say.list (stagesOf rule)
        let which = if alike.Length = 1 then "" else " (rule " + string<int>(index + 1) + ")"
        fun (from: int) (into: int) -> "the dispersal" + who + " from " + names[from] + " to " + names[into] + which
    List.mapi ofRule sites.Dispersal

/// Reads derivatives of the quantity from those of r.
[<Sealed>]
type private Reader(wanted: SiteTargets, gradient: SiteGradient, convert: (Slice[] -> float) -> Conversion) =
    let inBirths (version: SiteSlopes) =
        Array.map2
            (fun (key: SiteCellKey) own -> if key.IsBirth then Vec.sum own else 0.0)
            wanted.Cells
            version.Elasticities
        |> Array.sum

    let scales = gradient.Versions |> Array.map (fun version -> (convert (fun _ -> inBirths version)).Scale [||])
    let conversion = convert (fun _ -> 1.0)
    member _.Divisor: float = conversion.Divisor

    /// Some derivatives of one kind. What the start has left unsettled may move to any of them from the largest.
    member _.All(count: int, read: SiteSlopes -> int -> float) : Estimate[] =
        let tallies =
            Array.init count (fun index ->
                Tally.ofValues (Array.map2 (fun version scale -> scale * read version index) gradient.Versions scales))
        let unsettled = min 1.0 gradient.Unforgotten * Vec.maxAbs (tallies |> Array.map _.Mean)
        tallies
        |> Array.map (fun tally -> {
            Value = tally.Mean
            Error =
                (if gradient.Steps < infinity then Tally.halfWidth tally else 2.0 * sqrt tally.Squares)
                + unsettled
                + (conversion.Doubt + 1e-9) * abs tally.Mean
            Method = if gradient.Steps < infinity then Method.Sampling else Method.PerronRoot
            Converged = true
        })

    /// By the rule of three, jumps that no step met may still add so much. A parameter's effects at several sites may nearly
    /// cancel, so what is unsettled is taken to move an elasticity of 1.
    member this.Probe(index: int, hasJumps: bool) : Estimate[] =
        let probe = wanted.Probes[index]
        let unseen = if hasJumps then 3.0 / (gradient.Steps * probe.Stencil.Reach) else 1e-10
        (this.All(probe.Parts, fun version part -> version.Probes[index][part]),
         this.All(probe.Parts, fun version part -> version.Biases[index][part]))
        ||> Array.map2 (fun slope bias ->
            let unsettled = if slope.Value <> 0.0 then min 1.0 gradient.Unforgotten else 0.0
            { slope with Error = slope.Error + abs bias.Value + (unseen + unsettled) * abs scales[0] })

/// The derivatives in some factors of 1, largest first.
let private ranked (reader: Reader) (names: string[]) (slopes: Estimate[]) : Influence list =
    [
        for name, slope in Array.zip names slopes do
            for known in Option.toList (Tables.derivative slope.Value (slope.Value / reader.Divisor) slope.Error) ->
                { Name = name; Derivative = known }
    ]
    |> List.sortBy (fun influence -> -float32(abs influence.Derivative.Elasticity))

/// With crossed groups, one link as it was written stands for several between sites.
let private links (origin: Origin) (wanted: SiteTargets) (reader: Reader) : Influence list =
    let plan = origin.Model.Blueprint.Sites.Value
    let nameOf = linkNames plan
    let named = [|
        for index, move in Array.indexed wanted.Moves do
            let along (site: int) =
                plan.Groups.IndexAlong(plan.Dispersal[move.Rule].Along, site)
            for site in 0 .. origin.System.Sites - 1 do
                for link in move.Firsts[site] .. move.Firsts[site + 1] - 1 ->
                    nameOf[move.Rule] (along site) (along move.Targets[link]), (index, link)
    |]
    let names, parts = named |> Array.groupBy fst |> Array.unzip
    reader.All(
        names.Length,
        fun version at -> parts[at] |> Array.sumBy (fun (_, (move, link)) -> version.Links[move][link])
    )
    |> ranked reader names

[<Literal>]
let private Places = 10

let private cells (origin: Origin) (wanted: SiteTargets) (reader: Reader) : Influence list =
    let sites, names = origin.System.Sites, origin.System.Names
    let read (part: SiteSlopes -> float[][]) =
        reader.All(wanted.Cells.Length * sites, fun version at -> (part version).[at / sites].[at % sites])
    let slopes, shares = read _.Cells, read _.Elasticities
    let influence (at: int) =
        let key, site = wanted.Cells[at / sites], at % sites
        let ends = [ names[key.From * sites + site]; names[key.Into * sites + site] ]
        Tables.derivative slopes[at].Value (shares[at].Value / reader.Divisor) slopes[at].Error
        |> Option.map (fun known -> {
            Name = Ranking.describe (if key.IsBirth then "births" else "survival") (ends, ends) 1 0 + key.When
            Derivative = known
        })
    Seq.init shares.Length id
    |> Seq.filter (fun at -> shares[at].Value > 0.0)
    |> Seq.sortBy (fun at -> -float32 shares[at].Value)
    |> Seq.choose influence
    |> Seq.truncate Places
    |> List.ofSeq

let private elementsOf (reader: Reader) (index: int) (listed: Listed) : (string * Derivative option) list = [
    for part, slope in Array.indexed (reader.Probe(index, snd listed.Probe)) do
        if listed.Sizes[part] > 0.0 then
            let own = Estimate.scale (1.0 / listed.Sizes[part]) slope
            listed.Names[part], Tables.derivative own.Value (listed.Values[part] * own.Value / reader.Divisor) own.Error
]

let private remarks (gradient: SiteGradient) (left: string list) : Warning list = [
    if System.Double.IsNaN gradient.Unforgotten then
        {
            Code = "not-converged"
            Message =
                "The sites that hold the population and those that sustain it are so far apart that their link is under the range of a double. Use `sweep` on the parameters that interest you."
        }
    elif gradient.Unforgotten > SiteGradient.Unsettled then
        {
            Code = "not-converged"
            Message =
                "Several sets of sites grow almost alike and hardly exchange anyone, so which of them matters most in the long run is not settled. For a horizon of your own, ask for the sensitivity of risk or expectedMinimum."
        }
    if not left.IsEmpty then
        {
            Code = "elements-left-out"
            Message =
                "The elements of "
                + Say.list left
                + " are formulas or act on several groups, so they have no derivatives here. An element has its own once a formula or a law of the model names it."
        }
]

/// `line` moves a parameter from its definition by multiples of a change. One that changes the years themselves is left to
/// `difference`. The names of those that stand at a bound are added to `bounded`.
let run
    (settings: Settings)
    (context: Context)
    (convert: (Slice[] -> float) -> Conversion)
    (line: string -> Expr -> Expr -> float -> Model option, difference: string -> Expr -> Expr -> Estimate option)
    (bounded: HashSet<string>)
    (blank: SensitivityResult)
    : SensitivityResult * float =
    let linear, conversion = context.Linear, convert (fun _ -> 1.0)
    let system, written = linear.Sites.Value, context.Model.Blueprint
    let origin: Origin = {
        Model = context.Model
        Linear = linear
        Laws = Array.map (SiteRates.ofLaw system.Period) system.Laws
    }
    let parameters (find: string -> Expr -> Expr -> Estimate option) = [
        for name, derivative in Parameters.plan linear.Symbols.Value conversion.Divisor (fun _ -> None) find ->
            name, derivative ()
    ]
    // A first pass only learns the directions, so that one run of paths serves them all.
    let directions = Dictionary<string * Expr, (SiteProbe * bool) option>()
    parameters (fun name definition change ->
        directions[(name, change)] <-
            tryProbe origin (Array.zeroCreate system.Sites) true (line name definition change)
        None)
    |> ignore
    let tables = [
        for name, _ in written.Parameters do
            for table in Option.toList (Elements.tableOf written name) -> name, tryListed origin (name, table)
    ]
    let wholes, lists = directions.Values |> Seq.choose id |> Seq.toArray, List.choose snd tables
    let wanted =
        SiteGradient.targets linear origin.Laws conversion.BirthFactor [|
            yield! Array.map fst wholes
            for listed in lists -> fst listed.Probe
        |]
    let ofGroups (reader: Reader) =
        reader.All(system.Sites, fun version site -> version.Groups[site])
    let worst (found: SiteGradient) =
        let reader = Reader(wanted, found, convert)
        let ofWholes = wholes |> Array.mapi (fun index (_, hasJumps) -> reader.Probe(index, hasJumps))
        Array.concat [ ofGroups reader; yield! ofWholes ] |> Array.maxBy _.Error
    let gradient = SiteGradient.rounds settings wanted |> Work.settleOne settings worst "sensitivities"
    let reader, roughest = Reader(wanted, gradient, convert), worst gradient
    let named =
        parameters (fun name definition change ->
            match directions[(name, change)] with
            | Some(probe, hasJumps) ->
                if probe.Stencil.IsOneSided && not hasJumps then
                    bounded.Add name |> ignore
                let index = wanted.Probes |> Array.findIndex (LanguagePrimitives.PhysicalEquality probe)
                Array.tryHead (reader.Probe(index, hasJumps))
            | None -> difference name definition change)
    let elements = lists |> List.mapi (fun index -> elementsOf reader (wholes.Length + index)) |> List.concat
    {
        blank with
            Parameters = named @ elements
            Elements = List.map fst elements
            Groups =
                if system.Sites > 1 then
                    ranked reader written.Sites.Value.Groups.Names (ofGroups reader)
                else
                    []
            Links = links origin wanted reader
            Ranking = cells origin wanted reader
            Method = roughest.Method
            Converged = gradient.Unforgotten <= SiteGradient.Unsettled
            Warnings = remarks gradient (tables |> List.filter (snd >> Option.isNone) |> List.map fst)
    },
    max roughest.Error (Parameters.worst named)
