namespace PopFun.Core

open System.Collections.Generic

/// The epidemics whose means are taken.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal EpidemicRequest = {
    Individuals: bool
    Until: float option
    /// The infected compartments that count, unless all do.
    Counted: int[] option
    /// Those with fewer infections are left out.
    Cases: float
}

/// Means over random epidemics, by sampling that is stratified on how the environment begins (Cochran 1977).
/// Each path is drawn once, however often it is asked for, and only tallies are kept. A path of individuals takes so many
/// `leaps` in each span. One that leaps has a twin with half as many, and the gap between their means gives the bias.
[<Sealed>]
type internal EpidemicSampler(settings: Settings, request: EpidemicRequest, leaps: int, system: CompartmentSystem) =
    /// The most outcomes that are held at once.
    [<Literal>]
    static let Block = 1024

    let individuals, until, counted, choice =
        request.Individuals, request.Until, request.Counted, Epidemic.choiceOf system
    let strata, tallies = Stratum.all system choice until, EpidemicOutcome.tallies system counted
    let plan = ChainPlan(system, tallies)
    // For each stratum, the tallies of its paths and of their twins, at each number of paths that was asked for.
    let drawn = strata |> Array.map (fun _ -> Dictionary(dict [ 0, (OutcomeTally.empty, OutcomeTally.empty) ]))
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

    let courseOf (stratum: int) (index: int) : EnvironmentCourse * RandomStream =
        let random = RandomStream(settings.Seed, "paths", (int64 stratum <<< 32) + int64 index)
        EnvironmentCourse(system, choice, strata[stratum].Beginning, system.Start.Time, random), random

    let follow (course: EnvironmentCourse) (path: EpidemicPath) : EpidemicOutcome<float> =
        EpidemicOutcome.ofPath system counted path (fun () ->
            match horizon.Value with
            | Some(time, ending) ->
                path.AdvanceTo time
                if path.IsFinished then Outbreak.Ending.Over else ending
            | None -> untilExtinct course path)

    /// The outcomes of a path and of its twin.
    let draw (stratum: int) (index: int) : EpidemicOutcome<float> * EpidemicOutcome<float> =
        let ofChain (own: int) =
            let course, random = courseOf stratum index
            let path = EpidemicChain(plan, course, None, own, random, EndsWithInfection = true)
            let outcome = follow course path
            outcome, path.HasLeaped
        if individuals then
            let outcome, hasLeaped = ofChain leaps
            outcome, (if hasLeaped then fst (ofChain (leaps / 2)) else outcome)
        else
            let course, _ = courseOf stratum index
            let outcome =
                match horizon.Value with
                | Some _ -> follow course (EpidemicOde(system, course, None, tallies, Epidemic.Coarse))
                | None -> toItsEnd counted EpidemicOutcome.MostSteps course
            outcome, outcome

    let sampledChance = strata |> Array.sumBy (fun stratum -> if isExact stratum then 0.0 else stratum.Chance)

    /// A stratum's share of `count` paths. A rare one gets more than its probability.
    let paths (count: int) (stratum: int) : OutcomeTally * OutcomeTally =
        let share = max (strata[stratum].Chance / sampledChance) (0.1 / float strata.Length)
        let wanted, own = max 2 (int (round (share * float count))), drawn[stratum]
        let known = own.Keys |> Seq.filter (fun number -> number <= wanted) |> Seq.max
        let add (fine: OutcomeTally, coarse: OutcomeTally) (outcome, twin) =
            OutcomeTally.add request.Cases fine outcome, OutcomeTally.add request.Cases coarse twin
        let addBlock (earlier: OutcomeTally * OutcomeTally) (first: int) =
            Work.map settings (min Block (wanted - first)) ((+) first >> draw stratum) |> Array.fold add earlier
        horizon.Value |> ignore
        own[wanted] <- Seq.fold addBlock own[known] (seq { known..Block .. wanted - 1 })
        own[wanted]

    let bounds = lazy (EpidemicBounds.upTo (defaultArg until infinity) individuals system)

    /// Each stratum's part in a mean. `side` picks the paths or their twins.
    let parts
        (count: int)
        (measure: EpidemicMeasure)
        (side: OutcomeTally * OutcomeTally -> OutcomeTally)
        : StratumMean[] =
        Array.init strata.Length (fun index ->
            if isExact strata[index] then
                StratumMean.ofExact strata[index].Chance request.Cases measure exact[index].Value
            else
                StratumMean.ofTally strata[index].Chance measure (side (paths count index)))

    /// Whether the known probabilities leave nothing to draw.
    member _.IsExact: bool = sampledChance = 0.0

    member _.Bounds: EpidemicBounds.Bounds = bounds.Value

    /// The kinds of ending among about `count` paths, each with how far such a path was followed at most.
    member _.Endings(count: int) : (Outbreak.Ending * float) seq =
        seq {
            for index in 0 .. strata.Length - 1 do
                if isExact strata[index] then
                    yield exact[index].Value.Ending, exact[index].Value.Followed
                else
                    yield! (fst (paths count index)).Endings
        }

    /// A mean from about `count` paths, and the part of its error that is the bias of leaps. `reach` gives the most
    /// that a path can have, from the most that one had. None where too few have reached the cases.
    member _.Mean(count: int, measure: EpidemicMeasure, reach: float -> float) : (Estimate * float) option =
        StratumMean.combine (request.Cases > 0.0) reach (parts count measure fst)
        |> Option.map (fun found ->
            let twins = StratumMean.mean (parts count measure snd)
            let bias =
                if individuals && System.Double.IsFinite twins then
                    EpidemicChain.Bias(found.Value, twins)
                else
                    0.0
            let integration = if individuals || sampledChance = 0.0 then 0.0 else 100.0 * Epidemic.Coarse * found.Value
            let method = if plan.HasLeaped then Method.TauLeaping else found.Method
            { found with Error = found.Error + bias + integration; Method = method }, bias)
