namespace PopFun.Core

/// One number of an epidemic.
[<RequireQualifiedAccess>]
type internal EpidemicMeasure =
    | Peak
    | PeakTime
    | Infections

    member this.Of(outcome: EpidemicOutcome<'T>) : 'T =
        match this with
        | Peak -> outcome.Peak
        | PeakTime -> outcome.PeakTime
        | Infections -> outcome.Infections

/// What is kept of any number of epidemics.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal OutcomeTally = {
    Paths: float
    /// Of those that reach the cases: each measure's tally, and its largest value.
    Measures: Map<EpidemicMeasure, Tally * float>
    /// Each kind of ending, with how far such a path was followed at most.
    Endings: (Outbreak.Ending * float) list
}

[<RequireQualifiedAccess>]
module internal OutcomeTally =
    let empty: OutcomeTally = {
        Paths = 0.0
        Measures =
            Map [
                for measure in [ EpidemicMeasure.Peak; EpidemicMeasure.PeakTime; EpidemicMeasure.Infections ] ->
                    measure, (Tally.empty, 0.0)
            ]
        Endings = []
    }

    let add (cases: float) (own: OutcomeTally) (outcome: EpidemicOutcome<float>) : OutcomeTally =
        let extend (measure: EpidemicMeasure) (tally: Tally, largest: float) =
            Tally.add tally (measure.Of outcome), max largest (measure.Of outcome)
        let isAlike (ending: Outbreak.Ending, _) =
            ending = outcome.Ending || ending.IsStays && outcome.Ending.IsStays
        let alike, others = List.partition isAlike own.Endings
        {
            Paths = own.Paths + 1.0
            Measures = if outcome.Infections >= cases then Map.map extend own.Measures else own.Measures
            Endings = List.maxBy snd ((outcome.Ending, outcome.Followed) :: alike) :: others
        }

/// One stratum's part in the mean of a measure over the epidemics that reach some cases.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal StratumMean = {
    Chance: float
    /// None where the stratum has one course, which is integrated.
    Paths: float option
    /// The share of its epidemics that reach the cases, their values, and the largest.
    Share: float
    Values: Tally
    Largest: float
    /// Of the integration.
    Error: float
}

[<RequireQualifiedAccess>]
module internal StratumMean =
    let ofExact
        (chance: float)
        (cases: float)
        (measure: EpidemicMeasure)
        (outcome: EpidemicOutcome<Estimate>)
        : StratumMean =
        let found = measure.Of outcome
        {
            Chance = chance
            Paths = None
            // Where the infection stays, the cases go on.
            Share = if outcome.Infections.Value >= cases || outcome.Ending.IsStays then 1.0 else 0.0
            Values = Tally.ofValues [| found.Value |]
            Largest = found.Value
            Error = found.Error
        }

    let ofTally (chance: float) (measure: EpidemicMeasure) (own: OutcomeTally) : StratumMean =
        let values, largest = own.Measures[measure]
        {
            Chance = chance
            Paths = Some own.Paths
            Share = values.Count / own.Paths
            Values = values
            Largest = largest
            Error = 0.0
        }

    let private weight (part: StratumMean) : float = part.Chance * part.Share

    /// NaN where no epidemic reaches the cases.
    let mean (parts: StratumMean[]) : float =
        (parts |> Array.sumBy (fun part -> weight part * part.Values.Mean)) / Array.sumBy weight parts

    /// The ratio estimate (Cochran 1977, chapter 6). `reach` gives the most that a path can have, from the most that one
    /// had. None where fewer than two epidemics, and no certain one, reach the cases.
    let combine (isConditional: bool) (reach: float -> float) (parts: StratumMean[]) : Estimate option =
        let value, total = mean parts, Array.sumBy weight parts
        let sampled = parts |> Array.choose (fun part -> part.Paths |> Option.map (fun paths -> part, paths))
        let spread (part: StratumMean, paths: float) =
            let reached = { part.Values with Mean = part.Values.Mean - value }
            let residuals = Tally.merge reached { Tally.empty with Count = paths - reached.Count }
            pown (part.Chance * Tally.halfWidth residuals) 2
        let bias = (parts |> Array.sumBy (fun part -> weight part * part.Error)) / total
        let reached =
            parts |> Array.sumBy (fun part -> if part.Paths.IsSome then part.Values.Count else 2.0 * part.Share)
        if reached < 2.0 then
            None
        elif sampled.Length = 0 then
            Some(Estimate.deterministic Method.RungeKutta value bias)
        else
            // Rule of three: an event seen in none of n samples has probability under 3/n (95%).
            let unseen = sampled |> Array.map (fun (part, paths) -> part.Chance * min 1.0 (3.0 / paths)) |> Array.max
            let largest = parts |> Array.map _.Largest |> Array.max
            let most = max largest (reach largest)
            let gap = if isConditional then max value (most - value) else most
            Some {
                Value = value
                Error = bias + sqrt (Array.sumBy spread sampled) / total + min 1.0 (unseen / total) * gap
                Method = Method.Sampling
                Converged = true
            }
