/// Extinction when whole periods are drawn at random. The generating functions are run backwards through drawn
/// periods, and averaged exactly over the first one, on which a start depends most.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomPeriodExtinction

[<Literal>]
let private Replicates = 8

/// The chance from which the lower of two histories starts.
[<Literal>]
let private Faint = 1e-9

/// The periods as ways to carry lineages backwards. One serves one thread.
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
    member _.Back(period: int, span: float, lineage: SurvivalProbabilities) : unit =
        whole[period].Value.Rewind(span, lineage)

    /// The chances of being alive and of being gone, given the lineages `span` after the start, over all first periods.
    member this.FromStart(span: float, lineage: SurvivalProbabilities) : float * float =
        let through (branching: Lazy<PeriodicBranching>) =
            let carried = this.Filled 0.0
            carried.CopyFrom lineage
            branching.Value.Rewind(span, carried)
            carried.Alive start.Population, exp (carried.LogGone start.Population * exp carried.LogScale)
        let found = Array.map through first
        Array.averageBy fst found, Array.averageBy snd found

/// The mean of independent readings. Runs of periods that none of `drawn` met may lie as far out again as those that were.
let private pooled (readings: float[]) (drawn: float) (range: float) (bias: float) : Estimate =
    let tally = Tally.ofValues readings
    let error = min 1.0 (Tally.halfWidth tally + 3.0 * range / drawn + bias)
    { Value = tally.Mean; Error = error; Method = Method.Sampling; Converged = error < 0.05 }

/// Histories that start from certainty fall to their limit, and those that start from a faint chance rise to it.
/// Readings begin when the two have met.
let private outlook (settings: Settings) (periods: Periodic[]) (start: Start) : Round<Outlook> seq =
    let length = periods[0].Period
    let history (index: int) =
        let backward, random = BackwardPeriods(periods, start), RandomStream(settings.Seed, "periods", int64 index)
        let upper, lower = backward.Filled 1.0, backward.Filled Faint
        let gap () =
            let scale = exp (lower.LogScale - upper.LogScale)
            Vec.maxAbs (
                Array.map2
                    (fun high low -> if high > 0.0 then 1.0 - scale * low / high else 0.0)
                    upper.Chances
                    lower.Chances
            )
        let step (lineages: SurvivalProbabilities list) =
            let period = random.Next periods.Length
            for lineage in lineages do
                backward.Back(period, length, lineage)
        while gap () > 0.01 * Work.aim settings && backward.Spent < Work.Budget / float Replicates do
            step [ upper; lower ]
        let left, readings = gap (), ResizeArray<float * float>()
        fun (count: int) ->
            while readings.Count < count do
                readings.Add(backward.FromStart(length - start.Time, upper))
                step [ upper ]
            readings.ToArray(), left + backward.Error / float count, backward.Spent
    seq {
        let histories = Work.map settings Replicates history
        for doubling in 1..24 do
            let found = Work.map settings Replicates (fun index -> histories[index](1 <<< doubling))
            let estimate (side: float * float -> float) =
                let readings = found |> Array.map (fun (own, _, _) -> Array.map side own)
                let all = Array.concat readings
                let doubt = found |> Array.averageBy (fun (own, relative, _) -> relative * Array.averageBy fst own)
                pooled (Array.map Array.average readings) (float all.Length) (Array.max all - Array.min all) doubt
            {
                Result = { Extinction = estimate snd; Emergence = estimate fst }
                Spent = found |> Array.sumBy (fun (_, _, spent) -> spent)
            }
    }

let private survival (settings: Settings) (periods: Periodic[]) (start: Start) (time: float) : Round<Estimate> seq =
    let length = periods[0].Period
    let head = min time (length - start.Time)
    let whole = floor ((time - head) / length)
    let draw (first: int) (count: int) (index: int) =
        let backward = BackwardPeriods(periods, start)
        let reading (path: int) =
            let random, lineage =
                RandomStream(settings.Seed, "periods", int64 ((first + path) * Replicates + index)), backward.Filled 1.0
            backward.Back(random.Next periods.Length, time - head - whole * length, lineage)
            for _ in 1.0 .. whole do
                backward.Back(random.Next periods.Length, length, lineage)
            fst (backward.FromStart(head, lineage))
        Array.init count reading, backward.Error / float count, backward.Spent
    if head = time then
        let readings, relative, _ = draw 0 1 0
        Work.finished (Estimate.deterministic Method.GeneratingFunctions readings[0] (relative * readings[0]))
    else
        seq {
            let readings = ResizeArray<float>()
            let mutable spent = 0.0
            for doubling in 0..24 do
                let found = Work.map settings Replicates (draw (readings.Count / Replicates) (2 <<< doubling))
                readings.AddRange(found |> Array.collect (fun (own, _, _) -> own))
                spent <- spent + (found |> Array.sumBy (fun (_, _, work) -> work))
                let all, relative = readings.ToArray(), found |> Array.averageBy (fun (_, error, _) -> error)
                // Where every run of periods is likely to have been drawn, the range of the readings covers the rest.
                let isCovered = float periods.Length ** (whole + 1.0) < 0.1 * float all.Length
                let range = if isCovered then Array.max all - Array.min all else 1.0
                {
                    Result = pooled all (float all.Length) range (relative * Array.average all)
                    Spent = spent
                }
        }

let parts (settings: Settings) (times: float list) (model: Model) (periods: Periodic[]) : ExtinctionParts =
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
                 Work.settleOne settings _.Extinction "chance of extinction" (outlook settings periods model.Start))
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
                     |> List.map (survival settings periods model.Start >> Work.settle settings "chance of being alive"))
    }
