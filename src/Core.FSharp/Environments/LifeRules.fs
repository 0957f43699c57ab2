namespace PopFun.Core

open System

/// One thing that can happen to an individual.
[<NoEquality; NoComparison>]
type internal Outcome = {
    /// A chance in discrete time, a rate in continuous time.
    Rate: Expr
    /// `Rate`, where that is a number.
    Weight: float
    /// `Rate`, where that depends on t.
    Formula: Func<float, float, float> voption
    /// The individual's stage afterwards, or none when it dies.
    Becomes: int voption
    /// A law that depends on t stands here as Poisson's with its greatest mean, which bounds what it can do.
    Litters: struct (int * OffspringLaw<float>)[]
    /// The litters at a time, where a law depends on t.
    SeasonalLitters: (float -> struct (int * OffspringLaw<float>)[]) voption
} with

    member this.LittersAt(time: float) : struct (int * OffspringLaw<float>)[] =
        match this.SeasonalLitters with
        | ValueSome litters -> litters time
        | ValueNone -> this.Litters

    member this.At(time: float) : float =
        match this.Formula with
        | ValueSome formula -> max 0.0 (formula.Invoke(time, 0.0))
        | ValueNone -> this.Weight

/// What can happen to an individual of one stage. In discrete time it dies with the chance that the outcomes
/// leave, and whatever the outcome it has Poisson births in the stages of `Brood`.
[<NoEquality; NoComparison>]
type internal Fate = { Outcomes: Outcome[]; Brood: int[]; BroodMeans: float[] }

/// The rules for individuals in one environment, whichever way the model was written.
[<NoEquality; NoComparison>]
type internal LifeRules = {
    /// By the stage now.
    Fates: Fate[]
    /// The number of stages next.
    Width: int
}

[<RequireQualifiedAccess>]
module internal LifeRules =
    /// A chance or a relative rate of death below this is what rounding leaves of a column's sum.
    [<Literal>]
    let Rounding = 1e-14

    let private outcome (rate: Expr) (becomes: int voption) (litters: (int * OffspringLaw<float>)[]) : Outcome =
        let weight, formula =
            match rate with
            | Expr.Number value -> value, ValueNone
            | _ -> 0.0, ValueSome(Expr.compile rate)
        {
            Rate = rate
            Weight = weight
            Formula = formula
            Becomes = becomes
            Litters = [|
                for stage, law in litters do
                    if OffspringLaw.mean law > 0.0 then
                        struct (stage, law)
            |]
            SeasonalLitters = ValueNone
        }

    let private ofEvent (times: float[]) (event: Event) : Outcome =
        let laws =
            event.Births
            |> Array.map (fun (stage, law) -> stage, OffspringLaw.isConstant law, OffspringLaw.compile law)
        let standing (stage: int, isConstant: bool, at: float -> OffspringLaw<float>) =
            stage,
            (if isConstant then
                 at 0.0
             else
                 OffspringLaw.Poisson(times |> Seq.map (at >> OffspringLaw.mean) |> Seq.max))
        let littersAt (time: float) =
            laws |> Array.map (fun (stage, _, at) -> struct (stage, at time))
        {
            outcome event.Rate (ValueOption.ofOption event.Becomes) (Array.map standing laws) with
                SeasonalLitters =
                    if laws |> Array.forall (fun (_, isConstant, _) -> isConstant) then
                        ValueNone
                    else
                        ValueSome littersAt
        }

    let private ofEvents (times: float[]) (events: Event[]) (stage: int) : Outcome[] = [|
        for event in events do
            if event.Stage = stage && not (Expr.isZero event.Rate) then
                ofEvent times event
    |]

    let private withoutBrood (outcomes: Outcome[]) : Fate = { Outcomes = outcomes; Brood = [||]; BroodMeans = [||] }

    /// The fate of a stage that nobody reaches.
    let nothing () : Fate = withoutBrood [||]

    /// The ways in which those of one kind, who are the share `size` of a stage, may breed: each with its chance among
    /// them, and its mean litters. `means` gives a brood's mean births over the whole stage.
    let private levels
        (means: Brood<float> -> (int * float)[])
        (size: float)
        (broods: Brood<float>[])
        : (float * (int * float)[])[] =
        let chance (brood: Brood<float>) = brood.Chance |> Option.fold (fun _ -> min size) size
        let breeding = broods |> Array.filter (fun brood -> chance brood > 0.0)
        let litters (least: float) = [|
            for brood in breeding do
                if chance brood >= least then
                    for stage, mean in means brood -> stage, mean / chance brood
        |]
        Array.append [| 0.0; size |] (Array.map chance breeding)
        |> Array.distinct
        |> Array.sort
        |> Array.pairwise
        |> Array.map (fun (low, high) -> (high - low) / size, litters high)

    /// The fate of a stage whose broods say who breeds.
    let private ofBroods (season: Season) (stage: int) (broods: Brood<float>[]) : Fate =
        let targets, totals = Graph.targets season.Survival stage, Array.zeroCreate<float> season.Births.Rows
        let surviving = targets |> Array.sumBy (fun next -> season.Survival[next, stage])
        for next, weight in broods |> Array.collect _.Weights do
            totals[next] <- totals[next] + weight
        let means (brood: Brood<float>) = [|
            for next, weight in brood.Weights do
                if weight > 0.0 then
                    next, season.Births[next, stage] * weight / totals[next]
        |]
        for brood in broods do
            for cause, remedy in
                Option.toList (Brood.fault surviving brood.By brood.Chance (Array.sumBy snd (means brood))) do
                Variation.impossible brood.Place (cause + ", in some step.") remedy
        let common, others = broods |> Array.partition (fun brood -> brood.By.IsAll && brood.Chance.IsNone)
        let ways (by: Breeders) =
            levels means (Brood.share surviving by) (others |> Array.filter (fun brood -> brood.By = by))
        let pooled (litters: (int * float)[]) =
            litters |> Array.groupBy fst |> Array.map (fun (next, own) -> next, Array.sumBy snd own)
        let outcomes (by: Breeders) (fates: (int voption * float)[]) = [|
            for chance, litters in ways by do
                for share, more in ways Breeders.All do
                    let laws =
                        pooled (Array.append litters more)
                        |> Array.map (fun (next, mean) -> next, OffspringLaw.Poisson mean)
                    let shared = outcome Expr.zero ValueNone laws
                    for becomes, weight in fates do
                        if becomes.IsSome || laws.Length > 0 then
                            let own = weight * chance * share
                            { shared with Rate = Expr.Number own; Weight = own; Becomes = becomes }
        |]
        let brood = pooled (Array.collect means common)
        {
            Outcomes =
                Array.append
                    (outcomes Breeders.Survivors [|
                        for next in targets -> ValueSome next, season.Survival[next, stage]
                    |])
                    (outcomes Breeders.Dying [| ValueNone, 1.0 - surviving |])
            Brood = Array.map fst brood
            BroodMeans = Array.map snd brood
        }

    /// The fate of one who has each of some fates by chance. Each brood then goes with the outcomes of its own fate.
    let private mixed (fates: Fate[]) (chances: float[]) : Fate =
        withoutBrood [|
            for fate, chance in Array.zip fates chances |> Array.filter (fun (_, chance) -> chance > 1e-20) do
                let brood =
                    Array.map2 (fun next mean -> struct (next, OffspringLaw.Poisson mean)) fate.Brood fate.BroodMeans
                let death = outcome (Expr.Number(1.0 - (fate.Outcomes |> Array.sumBy _.Weight))) ValueNone [||]
                // Outcomes that share their litters go on sharing them, since a step works those out once.
                let joined = Collections.Generic.Dictionary<_, _>(HashIdentity.Reference)
                let withBrood (litters: struct (int * OffspringLaw<float>)[]) =
                    if not (joined.ContainsKey litters) then
                        joined[litters] <- Array.append litters brood
                    joined[litters]
                for own in (if death.Weight > 0.0 then Array.append fate.Outcomes [| death |] else fate.Outcomes) do
                    {
                        own with
                            Rate = Expr.Number(chance * own.Weight)
                            Weight = chance * own.Weight
                            Litters = if own.Litters.Length = 0 then brood else withBrood own.Litters
                    }
        |]

    /// A litter of which each newborn stays with a chance.
    let private thinned (chance: float) (law: OffspringLaw<float>) : OffspringLaw<float> =
        let binomial (count: int) =
            Vec.init (count + 1) (fun left -> MathNet.Numerics.Distributions.Binomial.PMF(chance, count, left))
        match law with
        | _ when chance = 1.0 -> law
        | OffspringLaw.Fixed count -> OffspringLaw.Table(binomial (int count))
        | OffspringLaw.Table chances ->
            let left = Array.zeroCreate chances.Length
            chances |> Array.iteri (fun count own -> Vec.addAt own (binomial count) 0 left 0 (count + 1))
            OffspringLaw.Table left
        | OffspringLaw.Poisson mean -> OffspringLaw.Poisson(chance * mean)
        | OffspringLaw.Geometric mean -> OffspringLaw.Geometric(chance * mean)
        | OffspringLaw.NegativeBinomial(mean, dispersion) -> OffspringLaw.NegativeBinomial(chance * mean, dispersion)

    /// A fate, after which the survivor and each newborn are moved by the chances in the columns of `shares`.
    let private moved (shares: Matrix) : Fate -> Fate =
        let targets = Graph.ofMatrix shares
        let litter (struct (stage: int, law: OffspringLaw<float>)) =
            if targets[stage].Length > 1 && not law.IsPoisson then
                Variation.impossible
                    "actions"
                    "A share of the newborn is moved to another stage, and their litters are not Poisson, so the parts of a litter are not independent."
                    "Ask for the key risk, with `Below` 1, `Until` and `Individuals`."
            targets[stage] |> Array.map (fun next -> struct (next, thinned shares[next, stage] law))
        // Outcomes that share their litters go on sharing them.
        let litters = Collections.Generic.Dictionary<_, _>(HashIdentity.Reference)
        let after (own: Outcome) = [|
            if not (litters.ContainsKey own.Litters) then
                litters[own.Litters] <- Array.collect litter own.Litters
            let born = litters[own.Litters]
            let ends =
                own.Becomes
                |> ValueOption.fold
                    (fun _ stage -> [| for next in targets[stage] -> ValueSome next, shares[next, stage] |])
                    [||]
            for becomes, chance in Array.append ends [| ValueNone, 1.0 - Array.sumBy snd ends |] do
                if chance > 0.0 && (becomes.IsSome || born.Length > 0) then
                    let weight = chance * own.Weight
                    { own with Rate = Expr.Number weight; Weight = weight; Becomes = becomes; Litters = born }
        |]
        fun fate ->
            let means = Array.zeroCreate shares.Columns
            Array.iter2 (Array.set means) fate.Brood fate.BroodMeans
            let born = if fate.Brood.Length = 0 then means else Dense.apply shares means
            let brood = Graph.positives born
            {
                Outcomes = Array.collect after fate.Outcomes
                Brood = brood
                BroodMeans = Array.map (Array.get born) brood
            }

    let rec ofSeason (season: Season) : LifeRules =
        let broods = season.Broods |> Array.groupBy _.Parent |> dict
        let fate (stage: int) =
            Stop.spend (20.0 * float season.Births.Rows)
            match season.Events with
            | Some events ->
                let listed = ofEvents [||] events stage
                let rest = 1.0 - (listed |> Array.sumBy _.Weight)
                withoutBrood (
                    if rest > Rounding then
                        Array.append listed [| outcome (Expr.Number rest) (ValueSome stage) [||] |]
                    else
                        listed
                )
            | None when broods.ContainsKey stage -> ofBroods season stage broods[stage]
            | None ->
                let brood, targets = Graph.targets season.Births stage, Graph.targets season.Survival stage
                let means = brood |> Array.map (fun next -> season.Births[next, stage])
                let moves (litters: (int * OffspringLaw<float>)[]) =
                    targets
                    |> Array.map (fun next ->
                        outcome (Expr.Number season.Survival[next, stage]) (ValueSome next) litters)
                if season.BySurvivors && targets.Length > 0 then
                    let surviving = targets |> Array.sumBy (fun next -> season.Survival[next, stage])
                    withoutBrood (
                        moves (Array.map2 (fun next mean -> next, OffspringLaw.Poisson(mean / surviving)) brood means)
                    )
                else
                    { Outcomes = moves [||]; Brood = brood; BroodMeans = means }
        let fates =
            match season.Acted with
            | None -> Array.init season.Births.Columns fate
            | Some(before, moves) ->
                let own =
                    (ofSeason before).Fates
                    |> Array.map (moved (ActionEffects.onRows moves (Dense.identity before.Births.Rows)))
                Array.append own (Array.create (season.Births.Columns - own.Length) (nothing ()))
        for stage, chances in season.Founders do
            fates[stage] <- mixed fates chances
        { Fates = fates; Width = season.Births.Rows }

    /// An environment of continuous time. `times` sample the part of the period in which it holds.
    let ofRates (times: float[]) (rates: Rates) : LifeRules =
        let width = rates.Births.Numbers.Rows
        let births, losses = FormulaMatrix.cells rates.Births, FormulaMatrix.cells rates.Losses
        let exceeds (floor: float -> float) (candidate: Outcome) =
            times |> Array.exists (fun time -> candidate.At time > floor time)
        let ofMatrices (stage: int) = [|
            Stop.spend (4.0 * float (births.Length + losses.Length))
            for cell in births do
                if cell.Column = stage then
                    outcome cell.Formula (ValueSome stage) [| cell.Row, OffspringLaw.Fixed 1.0 |]
            let column = losses |> Array.filter (fun cell -> cell.Column = stage)
            let moves =
                column
                |> Array.filter (fun cell -> cell.Row <> stage)
                |> Array.map (fun cell -> outcome (Expr.unary Unary.Negate cell.Formula) (ValueSome cell.Row) [||])
            yield! moves
            let death =
                outcome (column |> Array.fold (fun sum cell -> Expr.add sum cell.Formula) Expr.zero) ValueNone [||]
            if exceeds (fun time -> Rounding * (moves |> Array.sumBy (fun move -> move.At time))) death then
                death
        |]
        let fate (stage: int) =
            match rates.Events with
            | Some events -> ofEvents times events stage
            | None -> ofMatrices stage
            |> Array.filter (exceeds (fun _ -> 0.0))
            |> withoutBrood
        { Fates = Array.init width fate; Width = width }

    /// A bound on an outcome's rate in a slice.
    let highest (table: Timetable) (slice: int) (outcome: Outcome) : float =
        if outcome.Formula.IsNone then
            outcome.Weight
        else
            (Timetable.range table slice outcome.Rate).High

    /// The stages that an individual can leave behind.
    let products (fate: Fate) : int[] =
        Array.distinct [|
            yield! fate.Brood
            for outcome in fate.Outcomes do
                yield! ValueOption.toList outcome.Becomes
                for struct (stage, _) in outcome.Litters do
                    stage
        |]
