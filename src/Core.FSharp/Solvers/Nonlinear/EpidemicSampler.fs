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

/// Means over random epidemics, by sampling that is stratified on how the environment begins (Cochran 1977).
/// Each path is drawn once, however often it is asked for.
[<Sealed>]
type internal EpidemicSampler
    (
        settings: Settings,
        individuals: bool,
        until: float option,
        counted: int[] option,
        system: CompartmentSystem,
        choice: RateChoice
    ) =
    let strata, tallies = Stratum.all system choice until, EpidemicOutcome.tallies system counted
    let drawn = strata |> Array.map (fun _ -> ResizeArray<EpidemicOutcome<float>>())
    let isExact (stratum: Stratum) : bool = stratum.IsCertain && not individuals

    let exact =
        strata
        |> Array.map (fun stratum ->
            lazy
                (EpidemicOutcome.exact until counted system (fun () ->
                    Epidemic.fixedCourse system choice stratum.Beginning)))

    let toItsEnd (measured: int[] option) (mostSteps: int) (course: EnvironmentCourse) : EpidemicOutcome<float> =
        let path = EpidemicOde(system, course, None, tallies, Epidemic.Coarse)
        EpidemicOutcome.ofPath system measured path (fun () -> Outbreak.follow system course mostSteps path)

    /// Without `until`, a pilot run of the equations shows whether the infection stays. If so, paths are followed for
    /// many times as long as its first wave took, and their peaks count only where later waves are clearly lower.
    let horizon: Lazy<(float * Outbreak.Ending) option> =
        lazy
            match until with
            | Some time -> Some(time, Outbreak.Ending.Over)
            | None ->
                let course = Epidemic.fixedCourse system choice (Beginning.given [||])
                let first = Outbreak.firstSpan system course
                let pilot = toItsEnd None 50_000 course
                match pilot.Ending with
                | Outbreak.Ending.Over -> None
                | Outbreak.Ending.Stays later when later < 0.7 * pilot.Peak ->
                    Some(16.0 * (pilot.PeakTime + first), pilot.Ending)
                | _ -> Some(256.0 * first, Outbreak.Ending.Unknown)

    /// Individuals go on until nobody is infected, or the population has been infected many times over.
    let untilExtinct (course: EnvironmentCourse) (path: EpidemicPath) : Outbreak.Ending =
        let first, most = Outbreak.firstSpan system course, 1e5 + 20.0 * Vec.sum system.Start.Population
        while not path.IsFinished && path.Infections < most && path.Time < 1e7 * first do
            path.AdvanceTo(1.2 * path.Time + first)
        if path.IsFinished then Outbreak.Ending.Over else Outbreak.Ending.Unknown

    let draw (stratum: int) (index: int) : EpidemicOutcome<float> =
        let random = RandomStream(settings.Seed, "paths", (int64 stratum <<< 32) + int64 index)
        let course = EnvironmentCourse(system, choice, strata[stratum].Beginning, system.Start.Time, random)
        let create () : EpidemicPath =
            if individuals then
                EpidemicChain(system, course, None, tallies, true, random)
            else
                EpidemicOde(system, course, None, tallies, Epidemic.Coarse)
        match horizon.Value with
        | Some(time, ending) ->
            let path = create ()
            EpidemicOutcome.ofPath system counted path (fun () ->
                path.AdvanceTo time
                if path.IsFinished then Outbreak.Ending.Over else ending)
        | None when individuals ->
            let path = create ()
            EpidemicOutcome.ofPath system counted path (fun () -> untilExtinct course path)
        | None -> toItsEnd counted EpidemicOutcome.MostSteps course

    let sampledChance = strata |> Array.sumBy (fun stratum -> if isExact stratum then 0.0 else stratum.Chance)

    /// A stratum's share of `count` paths. A rare one gets more than its probability.
    let paths (count: int) (stratum: int) : EpidemicOutcome<float>[] =
        let share = max (strata[stratum].Chance / sampledChance) (0.1 / float strata.Length)
        let wanted, own = max 2 (int (round (share * float count))), drawn[stratum]
        let first = own.Count
        if wanted > first then
            horizon.Value |> ignore
            own.AddRange(Work.map settings (wanted - first) (fun index -> draw stratum (first + index)))
        own.GetRange(0, wanted).ToArray()

    let bounds = lazy (EpidemicBounds.upTo (defaultArg until infinity) individuals system)

    /// Whether the known probabilities leave nothing to draw.
    member _.IsExact: bool = sampledChance = 0.0

    member _.Bounds: EpidemicBounds.Bounds = bounds.Value

    /// The endings among about `count` paths, each with how far its path was followed.
    member _.Endings(count: int) : (Outbreak.Ending * float) seq =
        seq {
            for index in 0 .. strata.Length - 1 do
                if isExact strata[index] then
                    yield exact[index].Value.Ending, exact[index].Value.Followed
                else
                    for outcome in paths count index -> outcome.Ending, outcome.Followed
        }

    /// A mean from about `count` paths. `reach` gives the most that a path can have, from the most that one had.
    member _.Mean
        (
            count: int,
            ofExact: EpidemicOutcome<Estimate> -> Estimate,
            ofPath: EpidemicOutcome<float> -> float,
            reach: float -> float
        ) : Estimate =
        let mutable mean = 0.0
        let mutable bias = 0.0
        let mutable variance = 0.0
        let mutable unseen = 0.0
        let mutable largest = 0.0
        for index in 0 .. strata.Length - 1 do
            let chance = strata[index].Chance
            if isExact strata[index] then
                let found = ofExact exact[index].Value
                mean <- mean + chance * found.Value
                bias <- bias + chance * found.Error
                largest <- max largest found.Value
            else
                let values = Array.map ofPath (paths count index)
                let tally = Tally.ofValues values
                mean <- mean + chance * tally.Mean
                bias <- bias + (if individuals then 0.0 else 100.0 * Epidemic.Coarse * chance * tally.Mean)
                variance <- variance + pown (chance * Tally.halfWidth tally) 2
                // Rule of three: an event seen in none of n samples has probability under 3/n (95%).
                unseen <- max unseen (chance * min 1.0 (3.0 / tally.Count))
                largest <- max largest (Array.max values)
        if sampledChance = 0.0 then
            Estimate.deterministic Method.RungeKutta mean bias
        else
            {
                Value = mean
                Error = bias + sqrt variance + unseen * max largest (reach largest)
                Method = Method.Sampling
                Converged = true
            }
