namespace PopFun.Core

open System

/// The laws that one environment uses, in the order in which they are drawn, and the factor of their correlations.
/// Those with autocorrelation come first, and in every environment, since their scores run on through it.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal UsedLaws = { Order: int[]; Lower: Matrix }

/// What the nodes of one model's laws are made from.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal NodePlan = {
    Variation: Variation
    /// Widened, as in `NearBound`.
    Typical: float[]
    Quantiles: (float -> float)[]
    /// For each law, writes its value at a score into the values of a step.
    Draws: (float -> float[] -> unit)[]
    IsList: bool[]
    /// For each law, the scores at which it or a formula of it alone has a jump or a kink.
    Jumps: float[][]
    /// Those, and the scores that bound its dips and notches.
    Cuts: float[][]
    /// None for a list, and in a plan that only follows another.
    Profiles: LawProfile option[]
    /// By environment.
    Used: UsedLaws[]
    /// The formulas that read a law, at t = 0 in a rare population.
    Formulas: Expr list
    /// The parts of those that no cut can follow: they switch on several laws at once, or too often on one.
    JointSwitches: Expr list
    /// Whether a smooth feature has no cuts either: it moves with another law, or there are too many.
    IsRough: bool
    /// The least order at which a formula has an infinite moment, with that formula.
    Heaviest: (float * Expr) option
}

/// Finds where the range of each law must be cut, so that the rates are smooth on each piece.
[<RequireQualifiedAccess>]
module internal NodePlan =
    /// Jumps are looked for within this score.
    [<Literal>]
    let private Reach = 8.5

    /// With more jumps or splits than these, Gauss's rules could not afford nodes on each piece.
    [<Literal>]
    let private MostJumps = 2500

    [<Literal>]
    let private MostSplits = 400

    let rec private switches (formula: Expr) : Expr list = [
        match formula with
        | Expr.If(comparison, left, right, _, _) -> Expr.If(comparison, left, right, Expr.one, Expr.zero)
        | Expr.Binary((Binary.Min | Binary.Max | Binary.Mod), _, _)
        | Expr.Unary((Unary.Abs | Unary.Floor), _) -> formula
        | _ -> ()
        yield! List.collect switches (Expr.operands formula)
    ]

    /// The values of a law at which a switch of it alone jumps or kinks; none if there are too many.
    let private jumpsOf (quantile: float -> float) (switch: Expr) : float[] option =
        let inTime = switch |> Expr.rewrite (fun node -> if node.IsName then Expr.Time else node)
        // A law may span many powers of ten, and a search keeps only so many digits of its range.
        let ranges = List.pairwise [ for score in [ -Reach; -5.3; -2.3; 0.1; 2.3; 5.3; Reach ] -> quantile score ]
        let add (found: float[] option) (low: float, high: float) =
            found
            // A sliver shows a great number of jumps without the cost of finding them all.
            |> Option.filter (fun _ -> (Breakpoints.jumps (high - (high - low) / 512.0) high inTime).Length < 50)
            |> Option.map (fun known -> Array.append known (Breakpoints.jumps low high inTime))
            |> Option.filter (fun all -> all.Length <= MostJumps)
        List.fold add (Some [||]) ranges

    let private scoresOf (quantile: float -> float) (values: float[]) : float[] =
        let scoreOf (value: float) =
            snd (Root.bisect 54 (fun score -> quantile score < value) (-Reach, Reach))
        values
        |> Array.distinct
        |> Array.map (scoreOf >> fun score -> Math.Round(score, 13))
        |> Array.distinct
        |> Array.sort

    /// The plan with cuts at jumps and kinks alone.
    let private ofJumps (variation: Variation) : NodePlan =
        let slot, count = Variation.slots variation, variation.Laws.Length
        let laws = variation.Laws |> Array.map (Variation.lawAt 0.0)
        let quantiles, isList = Array.map Distribution.quantile laws, laws |> Array.map _.IsListed
        let whenRare =
            Expr.rewrite (fun node ->
                match node with
                | Expr.Name name when slot name >= count -> Expr.zero
                | Expr.Time -> Expr.zero
                | _ -> node)
        let formulas = variation.Steps |> Array.map (Variation.formulas variation.Chances >> List.map whenRare)
        let lawsIn (formula: Expr) = Expr.namesIn formula |> List.map slot
        let all = List.concat formulas |> List.filter (lawsIn >> List.isEmpty >> not) |> List.distinct
        let switching = [
            for switch in
                List.collect switches all
                @ List.collect (JointFeatures.steepParts (slot >> Array.get quantiles)) all
                |> List.distinct do
                match lawsIn switch with
                | read when List.forall (Array.get isList) read -> ()
                | [ law ] -> switch, jumpsOf quantiles[law] switch
                | _ -> switch, None
        ]
        let jumps (index: int) (law: Distribution<float>) =
            match law with
            | Distribution.Listed(values, chances) -> Distribution.steps (Distribution.atoms values chances)
            | _ ->
                scoresOf quantiles[index] [|
                    for switch, found in switching do
                        if lawsIn switch = [ index ] then
                            yield! defaultArg found [||]
                |]
        let lags = Variation.autocorrelations variation
        let used (own: Expr list) : UsedLaws =
            let order =
                List.filter (fun law -> lags[law] <> 0.0) [ 0 .. count - 1 ] @ List.collect lawsIn own
                |> List.distinct
                |> List.sortBy (fun law -> lags[law] = 0.0, isList[law], law)
                |> Array.ofList
            {
                Order = order
                Lower = Correlation.factorOfPossible (Dense.select order order variation.Correlations)
            }
        let draws (index: int) (law: Distribution<float>) =
            let draw = Distribution.draw law
            fun (score: float) -> NearBound.store variation index (draw score)
        let cuts = Array.mapi jumps laws
        {
            Variation = variation
            Typical = NearBound.widened variation (Variation.typical variation)
            Quantiles = quantiles
            Draws = Array.mapi draws laws
            IsList = isList
            Jumps = cuts
            Cuts = cuts
            Profiles = Array.create count None
            Used = Array.map used formulas
            Formulas = all
            JointSwitches = switching |> List.filter (snd >> Option.isNone) |> List.map fst
            IsRough = false
            Heaviest = None
        }

    /// The parts of a formula whose means a law's nodes must get right, each with whether it is a factor of the whole:
    /// the largest that have all their cuts, and the largest that read no other law, which that law cannot hide.
    let private partsOf (plan: NodePlan) (name: string) (formula: Expr) : (Expr * bool) list =
        let rec within (isCovered: bool) (isFactor: bool) (node: Expr) = [
            let names = Expr.namesIn node
            if List.contains name names then
                let isCut = not (switches node |> List.exists (fun switch -> List.contains switch plan.JointSwitches))
                if isCut && (not isCovered || names.Length = 1 && not node.IsName) then
                    node, isFactor
                if not isCut || names.Length > 1 then
                    for place, operand in List.indexed (Expr.operands node) do
                        let staysFactor =
                            match node with
                            | Expr.Binary((Binary.Multiply | Binary.Divide), _, _) -> isFactor
                            | Expr.If _ -> isFactor && place >= 2
                            | _ -> false
                        yield! within (isCovered || isCut) staysFactor operand
        ]
        within false true formula

    let private usualValues (plan: NodePlan) (score: float) : float[] =
        let values = Vec.copy plan.Typical
        plan.Draws |> Array.iter (fun draw -> draw score values)
        values

    /// The profile of one law, with the others at some usual values.
    let private profileOf
        (plan: NodePlan)
        (orderOf: Expr -> float)
        (usual: float[])
        (law: int)
        (parts: (Expr * bool) list)
        : LawProfile =
        let slot, values = Variation.slots plan.Variation, Vec.copy usual
        let alone =
            Expr.rewrite (fun node ->
                match node with
                | Expr.Name name -> if slot name = law then Expr.Time else Expr.Number usual[slot name]
                | _ -> node)
        let draw (score: float) =
            plan.Draws[law] score values
            values[law]
        LawProfile.create draw values plan.Jumps[law] [|
            for part, isFactor in parts ->
                {
                    LawIntegrand.Formula = part
                    At = NearBound.compile plan.Variation slot part
                    Alone = alone part
                    IsFactor = isFactor
                    HasMean = not (Distribution.lacksMoment 1.0 (orderOf part))
                }
        |]

    let create (variation: Variation) : NodePlan =
        let plan, laws = ofJumps variation, variation.Laws |> Array.map (Variation.lawAt 0.0)
        // Not the medians: a law whose median is 0 would hide all that it multiplies.
        let usual, other = usualValues plan 0.7, lazy (usualValues plan -0.6)
        let orderOf = LawTails.leastInfiniteOrder variation laws usual
        let study (law: int) (named: NamedLaw<Expr>) =
            match List.collect (partsOf plan named.Drawn) plan.Formulas |> List.distinct with
            | parts when plan.IsList[law] || parts.IsEmpty -> None, Some plan.Jumps[law]
            | parts ->
                let profile = profileOf plan orderOf usual law parts
                let holdsElsewhere (cuts: float[]) =
                    match parts |> List.filter (fun (part, _) -> (Expr.namesIn part).Length > 1) with
                    | [] -> true
                    | joint -> LawProfile.miss (profileOf plan orderOf other.Value law joint) cuts 32 <= 1e-5
                let cuts =
                    if profile.IsResolved then Some(LawProfile.splits profile plan.Jumps[law]) else None
                    |> Option.filter (fun splits -> splits.Length <= MostSplits)
                    |> Option.map (Array.append plan.Jumps[law] >> Array.sort)
                    |> Option.filter holdsElsewhere
                Some profile, cuts
        let profiles, cuts = Array.mapi study variation.Laws |> Array.unzip
        let poles = [
            for pole in profiles |> Seq.choose id |> Seq.collect LawProfile.poles do
                if List.contains pole plan.Formulas then
                    1.0, pole
        ]
        {
            plan with
                Cuts = Array.map2 defaultArg cuts plan.Jumps
                Profiles = profiles
                IsRough = Array.exists Option.isNone cuts
                Heaviest =
                    poles @ [ for formula in plan.Formulas -> orderOf formula, formula ]
                    |> List.sortBy fst
                    |> List.tryHead
        }

    /// The law of the last step's scores, given those of a step in one environment.
    let tryPast (plan: NodePlan) (used: UsedLaws) : Autoregression.Past option =
        Autoregression.tryPast (Array.map (Array.get (Variation.autocorrelations plan.Variation)) used.Order) used.Lower

    /// The plan of a model that differs a little from another's. Each split moves with the jump that is nearest to it,
    /// so that no node leaps.
    let following (plan: NodePlan) (variation: Variation) : NodePlan =
        let moved = ofJumps variation
        let follow (law: int) (jumps: float[]) =
            match Array.tryItem law plan.Jumps with
            | Some [||] when jumps.Length = 0 -> plan.Cuts[law]
            | Some before when before.Length = jumps.Length && before.Length < plan.Cuts[law].Length ->
                let shifted (cut: float) =
                    let old, next = Array.zip before jumps |> Array.minBy (fun (old, _) -> abs (old - cut))
                    cut + (next - old)
                plan.Cuts[law] |> Array.map shifted |> Array.sort
            | _ -> jumps
        { moved with Cuts = Array.mapi follow moved.Jumps }
