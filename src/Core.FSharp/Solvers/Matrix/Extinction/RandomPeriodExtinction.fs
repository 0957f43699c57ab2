/// Extinction when whole periods are drawn independently, by conditional Monte Carlo. The generating functions are
/// composed backwards through sampled periods (Smith & Wilkinson 1969), and averaged exactly over the first period,
/// which has most of the variance.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomPeriodExtinction

[<Literal>]
let private Replicates = 8

/// The lower of the two terminal conditions.
[<Literal>]
let private LowerStart = 1e-9

/// The backward maps of the periods. Not thread-safe.
[<Sealed>]
type private BackwardPeriods(periods: Periodic[], start: Start) =
    let everyone = { start with Population = Vec.ones start.Population.Length }
    let whole =
        periods
        |> Array.map (fun period -> lazy (PeriodicBranching.ofPeriodic period { everyone with Time = 0.0 }))
    let first =
        if start.Time = 0.0 then
            whole
        else
            periods |> Array.map (fun period -> lazy (PeriodicBranching.ofPeriodic period everyone))
    let used = Array.append whole (if start.Time = 0.0 then [||] else first)
    let total (measure: PeriodicBranching -> float) =
        used |> Array.sumBy (fun one -> if one.IsValueCreated then measure one.Value else 0.0)

    member _.Spent: float = total _.Spent
    member _.Error: float = total _.Error

    member _.Filled(chance: float) : SurvivalProbabilities =
        SurvivalProbabilities.filled start.Population.Length (Array.create start.Population.Length true) chance

    /// From `span` into a period back to its beginning.
    member _.Back(period: int, span: float, survival: SurvivalProbabilities) : unit =
        whole[period].Value.PropagateBack(span, survival)

    /// The probabilities of survival and extinction, averaged over the first period, given the survival probabilities
    /// `span` after the start.
    member this.FromStart(span: float, survival: SurvivalProbabilities) : float * float =
        let through (branching: Lazy<PeriodicBranching>) =
            let carried = this.Filled 0.0
            carried.CopyFrom survival
            branching.Value.PropagateBack(span, carried)
            carried.Alive start.Population, exp (carried.LogExtinct start.Population * exp carried.LogScale)
        let found = Array.map through first
        Array.averageBy fst found, Array.averageBy snd found

/// The mean of independent replicates. By the rule of three, sequences seen in none of `drawn` samples have probability
/// under 3 / `drawn`, and their effect is taken to be at most `range`.
let private pooled (samples: float[]) (drawn: float) (range: float) (bias: float) : Estimate =
    let tally = Tally.ofValues samples
    let error = min 1.0 (Tally.halfWidth tally + 3.0 * range / drawn + bias)
    { Value = tally.Mean; Error = error; Method = Method.Sampling; Converged = error < 0.05 }

/// Backwards in time the upper terminal condition falls to the limit and the lower rises to it. The burn-in ends when
/// they meet.
let private ultimate (settings: Settings) (periods: Periodic[]) (start: Start) : Round<UltimateExtinction> seq =
    let length = periods[0].Period
    let chainOf (index: int) =
        let backward, random = BackwardPeriods(periods, start), RandomStream(settings.Seed, "periods", int64 index)
        let upper, lower = backward.Filled 1.0, backward.Filled LowerStart
        let gap () =
            let scale = exp (lower.LogScale - upper.LogScale)
            Vec.maxAbs (
                Array.map2
                    (fun high low -> if high > 0.0 then 1.0 - scale * low / high else 0.0)
                    upper.Chances
                    lower.Chances
            )
        let step (survivals: SurvivalProbabilities list) =
            let period = random.Next periods.Length
            for survival in survivals do
                backward.Back(period, length, survival)
        while gap () > 0.01 * Work.aim settings && backward.Spent < Work.Budget / float Replicates do
            step [ upper; lower ]
        let left, samples = gap (), ResizeArray<float * float>()
        fun (count: int) ->
            while samples.Count < count do
                samples.Add(backward.FromStart(length - start.Time, upper))
                step [ upper ]
            samples.ToArray(), left + backward.Error / float count, backward.Spent
    seq {
        let chains = Work.map settings Replicates chainOf
        for doubling in 1..24 do
            let found = Work.map settings Replicates (fun index -> chains[index](1 <<< doubling))
            let estimate (side: float * float -> float) =
                let samples = found |> Array.map (fun (own, _, _) -> Array.map side own)
                let all = Array.concat samples
                let uncertainty =
                    found |> Array.averageBy (fun (own, relative, _) -> relative * Array.averageBy fst own)
                pooled (Array.map Array.average samples) (float all.Length) (Array.max all - Array.min all) uncertainty
            {
                Result = { Extinction = estimate snd; Emergence = estimate fst }
                Spent = found |> Array.sumBy (fun (_, _, spent) -> spent)
            }
    }

let private survivalAt (settings: Settings) (periods: Periodic[]) (start: Start) (time: float) : Round<Estimate> seq =
    let length = periods[0].Period
    let head = min time (length - start.Time)
    let whole = floor ((time - head) / length)
    let draw (first: int) (count: int) (index: int) =
        let backward = BackwardPeriods(periods, start)
        let sampleOf (path: int) =
            let random, survival =
                RandomStream(settings.Seed, "periods", int64 ((first + path) * Replicates + index)), backward.Filled 1.0
            backward.Back(random.Next periods.Length, time - head - whole * length, survival)
            for _ in 1.0 .. whole do
                backward.Back(random.Next periods.Length, length, survival)
            fst (backward.FromStart(head, survival))
        Array.init count sampleOf, backward.Error / float count, backward.Spent
    if head = time then
        let samples, relative, _ = draw 0 1 0
        Work.finished (Estimate.deterministic Method.GeneratingFunctions samples[0] (relative * samples[0]))
    else
        seq {
            let samples = ResizeArray<float>()
            let mutable spent = 0.0
            for doubling in 0..24 do
                let found = Work.map settings Replicates (draw (samples.Count / Replicates) (2 <<< doubling))
                samples.AddRange(found |> Array.collect (fun (own, _, _) -> own))
                spent <- spent + (found |> Array.sumBy (fun (_, _, work) -> work))
                let all, relative = samples.ToArray(), found |> Array.averageBy (fun (_, error, _) -> error)
                // Where every sequence of periods is likely to have been drawn, the range of the samples bounds the
                // rest.
                let isCovered = float periods.Length ** (whole + 1.0) < 0.1 * float all.Length
                let range = if isCovered then Array.max all - Array.min all else 1.0
                {
                    Result = pooled all (float all.Length) range (relative * Array.average all)
                    Spent = spent
                }
        }

let parts (settings: Settings) (times: float list) (model: LinearModel) (periods: Periodic[]) : ExtinctionParts =
    let years = lazy (RandomPeriods.discretise settings model periods 1.0)
    let decay = lazy (Decay.ofModel (RandomPeriods.perYear years.Value settings) years.Value.Years)
    let growth = lazy (RandomPeriods.perUnit years.Value 1.0 decay.Value.GrowthRate)
    // The least moment moves with a factor that is left out of the matrices.
    let unscaled (answer: Answer<Estimate>) =
        if years.Value.LogScale = 0.0 then
            answer
        else
            Answer.missing
                "too-large"
                "One period changes the population by more than the range of a double, so the rate of decay is left out."
    let outline =
        lazy
            (let plain = ExtinctionSummary.outline growth.Value
             {
                 plain with
                     Rate = decay.Value.Rate |> Answer.map (RandomPeriods.perUnit years.Value 1.0) |> unscaled
                     Theta = unscaled decay.Value.Theta
                     Regime =
                         if years.Value.LogScale = 0.0 then decay.Value.Regime
                         elif plain.Regime.IsStronglySubcritical then Regime.Undecided
                         else plain.Regime
                     MeanGrowthRate = RandomPeriods.perUnit years.Value 1.0 decay.Value.MeanGrowthRate
                     Warnings = decay.Value.Warnings
             })
    let declines () = (Criticality.verdict growth.Value).IsDeclines
    let chances =
        lazy
            (if declines () then
                 {
                     Extinction = Estimate.exact Method.Structure 1.0
                     Emergence = Estimate.exact Method.Structure 0.0
                 }
             else
                 Work.settleOne settings _.Extinction "chance of extinction" (ultimate settings periods model.Start))
    let meanTime () =
        if declines () || outline.Value.Regime.IsUndecided then
            Answer.missing
                "no-method"
                "There is no method for the mean time when whole periods are drawn. The chance of being alive can be had at any `Times`."
        else
            Known(Estimate.exact Method.Structure infinity)
    {
        ExtinctionSummary.partsOf outline with
            Probability = lazy (Known chances.Value.Extinction)
            Emergence = lazy (Known chances.Value.Emergence)
            MeanTime = lazy (meanTime ())
            Survival =
                lazy
                    (times
                     |> List.map (
                         survivalAt settings periods model.Start >> Work.settle settings "chance of being alive"
                     ))
    }
