namespace PopFun.Core

/// The courses of the environment that begin in one way, with their probability.
[<NoEquality; NoComparison>]
type internal Stratum = {
    Chance: float
    Beginning: Beginning
    /// Whether the beginning settles the whole course.
    IsCertain: bool
}

[<RequireQualifiedAccess>]
module internal Stratum =
    /// Up to this many sequences of drawn periods are summed one by one.
    [<Literal>]
    let private MostSequences = 512.0

    let private ofPeriods (count: int) (length: int) (isCertain: bool) : Stratum[] =
        let total = pown count length
        Array.init total (fun code -> {
            Chance = 1.0 / float total
            Beginning = Beginning.given (Array.init length (fun place -> code / pown count place % count))
            IsCertain = isCertain
        })

    /// The probability of no switch by `until` is exact, and the other courses are drawn conditional on one.
    let private ofChain (switching: Switching) (start: float) (until: float option) (first: int) : Stratum list =
        let chance, any, hazard = switching.First[first], Beginning.given [| first |], ref 0.0
        match until with
        | None -> [ { Chance = chance; Beginning = any; IsCertain = false } ]
        | Some time ->
            Timetable.forward switching.Table start time (fun slice from last ->
                hazard.Value <- hazard.Value + switching.MostLeaving[slice][first] * (last - from))
            [
                {
                    Chance = chance * exp -hazard.Value
                    Beginning = { any with Hazard = Interval.between infinity infinity }
                    IsCertain = true
                }
                {
                    Chance = chance * Beginning.chanceOfEvent hazard.Value
                    Beginning = { any with Hazard = Interval.between 0.0 hazard.Value }
                    IsCertain = false
                }
            ]

    /// Every course of the environment up to a time, or without end, lies in one of these.
    let all (system: CompartmentSystem) (choice: RateChoice) (until: float option) : Stratum[] =
        let start, count = system.Start.Time, system.Rates.Length
        match choice with
        | RateChoice.ByCalendar -> ofPeriods 1 0 true
        | RateChoice.ByChain switching ->
            Array.init count (ofChain switching start until >> Array.ofList)
            |> Array.concat
            |> Array.filter (fun stratum -> stratum.Chance > 1e-100)
        | RateChoice.ByPeriod length ->
            let periods = max 1.0 (ceil ((start + defaultArg until infinity) / length))
            if count > 1 && float count ** periods <= MostSequences then
                ofPeriods count (int periods) true
            else
                ofPeriods count 1 (count = 1)
