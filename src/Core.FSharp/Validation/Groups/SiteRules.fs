/// Gathers the models of single groups into one system of sites, in time that grows with their number.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SiteRules

open System.Collections.Generic

/// The ceiling of a site that has none.
[<Literal>]
let private Unbounded = 1e300

/// The seasons of a step in each environment, with their formulas if any vary.
let private stepsOf (local: LinearModel) : SeasonFormulas[][] =
    let constant (season: Season) : SeasonFormulas =
        let plan (numbers: Matrix) =
            FormulaMatrixPlan.unlabelled season.Name (fun _ _ -> season.Name) (FormulaMatrix.ofMatrix numbers)
        {
            Name = season.Name
            Place = season.Name
            Stages = season.Stages
            Births = plan season.Births
            Survival = plan season.Survival
            BySurvivors = season.BySurvivors
            Broods = Array.map (Brood.map Expr.Number) season.Broods
            Kernel = None
            Events = season.Events
        }
    match local.Variation, local.Dynamics.Succession with
    | Some variation, _ -> variation.Steps
    | None, Some(Succession.Cycle seasons) -> seasons |> Array.map (constant >> Array.singleton)
    | None, Some(Succession.Random(years, _)) -> years |> Array.map (_.Seasons >> Array.map constant)
    | None, _ -> [||]

/// Whether a group has only what sites can have: the same stages in every season, and chances of switching that are numbers.
let private suits (stages: string[]) (local: LinearModel) (steps: SeasonFormulas[][]) : bool =
    local.Kernel.IsNone
    && local.Variation |> Option.forall (fun found -> found.Chances.IsNone && found.Ratios.IsNone)
    && steps.Length > 0
    && steps
       |> Array.forall (
           Array.forall (fun season -> season.Stages = stages && FormulaMatrixPlan.rows season.Births = stages.Length)
       )

let private rateOf (slot: Expr -> int) (place: int -> string) (formulas: Expr[]) : SiteRate = {
    Count = formulas.Length
    Column = FormulaColumn.compile slot formulas
    IsConstant = formulas |> Array.forall _.IsNumber
    Sites = Array.init formulas.Length id |> Array.filter (Array.get formulas >> Expr.isZero >> not)
    PlaceOf = place
}

let private cellsOf (slot: Expr -> int) (groups: Grouping) (plans: FormulaMatrixPlan[]) : SiteCell[] =
    let found = SortedDictionary<int, Expr[]>()
    let stages = FormulaMatrixPlan.rows plans[0]
    for site, plan in Array.indexed plans do
        for cell in FormulaMatrix.cells plan.Cells do
            let key = cell.Column * stages + cell.Row
            if not (found.ContainsKey key) then
                found[key] <- Array.create plans.Length Expr.zero
            // What exhaustive events leave on the diagonal is rounding, of either sign.
            found[key][site] <-
                match cell.Formula with
                | Expr.Number value -> Expr.Number(max 0.0 value)
                | formula -> formula
    [|
        for KeyValue(key, formulas) in found do
            let into, from = key % stages, key / stages
            {
                SiteCell.Into = into
                SiteCell.From = from
                SiteCell.Rate =
                    rateOf slot (fun site -> plans[site].PlaceOf into from + ", in " + groups.Names[site]) formulas
            }
    |]

/// A run of fewer links than these gains nothing from vectors.
[<Literal>]
let private ShortestRun = 8

/// Parts links, which are in the order of the sites that they leave, into long runs and the rest.
let private runsOf (links: struct (int * int * float) seq) : LinkRun[] * struct (int * int * float)[] =
    let all, last = ResizeArray<int * int * ResizeArray<float>>(), Dictionary<int, int * ResizeArray<float>>()
    for struct (from, into, share) in links do
        match last.TryGetValue(into - from) with
        | true, (first, shares) when first + shares.Count = from -> shares.Add share
        | _ ->
            let shares = ResizeArray [ share ]
            last[into - from] <- (from, shares)
            all.Add((from, into, shares))
    let long, short = all.ToArray() |> Array.partition (fun (_, _, shares) -> shares.Count >= ShortestRun)
    [|
        for from, into, shares in long ->
            { LinkRun.From = from; LinkRun.Into = into; LinkRun.Shares = shares.ToArray() }
    |],
    [|
        for from, into, shares in short do
            for index in 0 .. shares.Count - 1 -> struct (from + index, into + index, shares[index])
    |]

let private movesOf (sites: int) (dispersal: GroupMoves[][]) : SiteMove[][] =
    let known = Dictionary<struct (int * int * Expr)[], SiteMove>(HashIdentity.Reference)
    let create (rule: GroupMoves) : SiteMove =
        let staying, counts, leaving =
            Padded.zeros sites, Array.zeroCreate<int> sites, ResizeArray<struct (int * int * float)>()
        for struct (from, into, chance) in rule.Links do
            match chance with
            | Expr.Number value when value > 0.0 && from = into -> staying[from] <- value
            | Expr.Number value when value > 0.0 ->
                counts[from] <- counts[from] + 1
                leaving.Add(struct (from, into, value))
            | _ -> ()
        let runs, singles = runsOf leaving
        {
            Rule = rule.Rule
            Stages = Array.init rule.Stages.Length id |> Array.filter (Array.get rule.Stages)
            Staying = staying
            Firsts = Array.scan (+) 0 counts
            Targets = [| for struct (_, into, _) in leaving -> into |]
            Leaving = [| for struct (_, _, share) in leaving -> share |]
            Runs = runs
            Singles = singles
        }
    let shared (rule: GroupMoves) =
        if not (known.ContainsKey rule.Links) then
            known[rule.Links] <- create rule
        known[rule.Links]
    Array.map (Array.map shared) dispersal

/// Ceilings that have the same place in their sites' lists, and cap the same stages, are one.
let private ceilingsOf (slot: Expr -> int) (groups: Grouping) (variations: Variation option[]) : SiteCeiling[] =
    let all = [|
        for site, found in Array.indexed variations do
            for place, ceiling in found |> Option.fold (fun _ own -> Array.indexed own.Ceilings) [||] ->
                (place, ceiling.Capped), (site, ceiling.Size)
    |]
    [|
        for (_, capped), own in Array.groupBy fst all |> Array.sortBy (fst >> fst) do
            let sizes, written = Array.create groups.Count (Expr.Number Unbounded), snd (snd own[0])
            for _, (site, size) in own do
                sizes[site] <- size.Formula
            {
                SiteCeiling.Size = rateOf slot (fun site -> written.Place + ", in " + groups.Names[site]) sizes
                SiteCeiling.Capped = capped
            }
    |]

/// The laws and the sizes, each with its place among the values of a step, which `slots` gains.
let private valuesOf
    (written: VariationPlan)
    (groups: Grouping, environments: int, stages: int)
    (variations: Variation option[])
    (slots: Dictionary<string, int>)
    : SiteLaw[] * SiteSize[] =
    let all = Array.choose id variations
    let laws, sizes =
        dict [
            for own in all do
                for law in own.Laws -> law.Drawn, law
        ],
        dict (Seq.collect (fun (own: Variation) -> own.Sizes) all)
    let reserve (names: string[]) =
        let first = slots.Count
        names |> Array.iter (fun name -> slots[name] <- slots.Count)
        first
    let inEach (name: string) = Array.init groups.Count (GroupLaws.nameIn groups name)
    let ofLaw (law: NamedLaw<Term>) : SiteLaw =
        let names = if laws.ContainsKey law.Drawn then [| law.Drawn |] else inEach law.Drawn
        {
            Slot = reserve names
            Laws = names |> Array.map (fun name -> if laws.ContainsKey name then Some laws[name] else None)
        }
    let ofSize (size: SizePlan) : SiteSize =
        let names = inEach size.Name
        let weights (environment: int) (stage: int) =
            Vec.init (Padded.length names.Length) (fun site ->
                if site < names.Length && sizes.ContainsKey names[site] then
                    sizes.[names[site]].[environment].[stage]
                else
                    0.0)
        { Slot = reserve names; Weights = Array.init environments (weights >> Array.init stages) }
    [| for law in written.Laws -> ofLaw law |], [| for size in written.Sizes -> ofSize size |]

/// The steps after which all that depends on t repeats, in every group that has a period.
let private periodOf (variations: Variation[]) : int =
    variations
    |> Array.choose _.Period
    |> Array.fold (fun sofar own -> min 1_000_000_000L (Variation.commonPeriod sofar (int64 own))) 1L
    |> int

/// None unless the groups can be stepped apart, and have only what sites can have.
let trySystem (written: VariationPlan) (scores: GroupScores) (system: GroupSystem) : SiteSystem option =
    let groups, stages, steps = system.Axes.Groups, system.Axes.Stages, Array.map stepsOf system.Local
    if system.IsCoupled || not (Array.forall2 (suits stages) system.Local steps) then
        None
    else
        let variations, slots = system.Local |> Array.map _.Variation, Dictionary<string, int>()
        let laws, sizes = valuesOf written (groups, steps[0].Length, stages.Length) variations slots
        let slot (leaf: Expr) =
            match leaf with
            | Expr.Name name -> slots[name]
            | _ -> slots.Count
        let ofSeason (own: SeasonFormulas[]) : SiteSeason = {
            Births = cellsOf slot groups (own |> Array.map _.Births)
            Survival = cellsOf slot groups (own |> Array.map _.Survival)
        }
        let isPlain (season: SeasonFormulas) =
            season.Events.IsNone
            && not season.BySurvivors
            && season.Broods |> Array.forall (fun brood -> brood.By.IsAll && brood.Chance.IsNone)
        Some {
            Sites = groups.Count
            Stages = stages.Length
            Names = system.Axes.Names stages
            Steps = Array.transpose steps |> Array.map (Array.transpose >> Array.map ofSeason)
            Moves = movesOf groups.Count system.Dispersal
            Ceilings = ceilingsOf slot groups variations
            Laws = laws
            Scores = scores
            Sizes = sizes
            Slots = slots.Count + 1
            HasPlainBirths = steps |> Array.forall (Array.forall (Array.forall isPlain))
            Period = periodOf (Array.choose id variations)
        }

/// What varies in any group, for those who ask only whether it does.
let private outline (bind: Expr -> Expr) (sites: SiteSystem) (variations: Variation[]) : Variation option =
    let any (has: Variation -> bool) = Array.exists has variations
    let repeats = any _.Period.IsSome && not (any (fun own -> own.HasTrend && own.Period.IsNone))
    variations
    |> Array.sortByDescending _.Laws.Length
    |> Array.tryHead
    |> Option.map (fun first -> {
        first with
            HasLaws = any _.HasLaws
            IsCrowded = any _.IsCrowded
            HasTrend = any _.HasTrend
            Period = if repeats then Some sites.Period else None
            Bind = bind
    })

/// The linear model that holds a system of sites. Its seasons name all states, and have no matrices.
let model (written: Blueprint) (symbols: Lazy<Symbols>) (system: GroupSystem) (sites: SiteSystem) : LinearModel =
    let first = system.Local[0]
    let bare (season: Season) = {
        season with
            Stages = sites.Names
            Births = Dense.zeros 0 0
            Survival = Dense.zeros 0 0
            Events = None
            Broods = [||]
    }
    {
        first with
            Dynamics =
                match first.Dynamics.Succession with
                | Some(Succession.Cycle seasons) -> Dynamics.Matrices(Succession.Cycle(Array.map bare seasons))
                | Some(Succession.Random(years, chain)) ->
                    Dynamics.Matrices(
                        Succession.Random(
                            years |> Array.map (fun year -> { year with Seasons = Array.map bare year.Seasons }),
                            chain
                        )
                    )
                | _ -> first.Dynamics
            Variation =
                outline (fun formula -> symbols.Value.Bind formula) sites (system.Local |> Array.choose _.Variation)
            Sites = Some sites
            Actions = system.Actions
            Grouped = Some system.Axes
            Start = { first.Start with Population = system.Population }
            BirthsNamed = system.Local |> Array.forall _.BirthsNamed
            ExcessSurvival = system.Local |> Array.tryPick _.ExcessSurvival
            Symbols = symbols
            Blueprint = written
    }
