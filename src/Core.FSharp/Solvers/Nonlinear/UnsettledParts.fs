/// Extinction of an infection whose hosts start away from the disease-free state. The regime and the rate of decay belong
/// to the long run, and the chances and the mean time follow the hosts from their start.
[<RequireQualifiedAccess>]
module internal PopFun.Core.UnsettledParts

/// In a random environment the long run's answer stands, with a wider error, if the start moves it by less than this share.
[<Literal>]
let private Slight = 0.01

/// One question about extinction.
[<NoEquality; NoComparison>]
type private Case = {
    Settings: Settings
    Start: UnsettledStart
    Population: float[]
    /// Of the whole model, since the start may reach stages that the long run does not.
    Outlook: HostOutlook
    /// The answers at the disease-free state.
    Settled: ExtinctionParts
    /// How far the rates at the start are from those of the long run.
    Drift: float
} with

    member this.IsRandom: bool = not this.Start.System.Environments.IsByCalendar

let private moved (error: float) (estimate: Estimate) : Estimate = { estimate with Error = estimate.Error + error }

/// The share by which the start can change a chance that is decided within a time, if that is slight.
let private slightShare (case: Case) (time: float) : float option =
    Some(2.0 * case.Drift * time) |> Option.filter (fun share -> case.IsRandom && share <= Slight)

let private isCertain (case: Case) : bool =
    let verdict = Criticality.verdict case.Outlook.LongRun.Value
    verdict.IsDeclines
    || verdict.IsCritical && case.Settled.Emergence.Value = Known(Estimate.exact Method.Structure 0.0)

let private randomHosts () : Answer<'T> =
    UnsettledExtinction.unfollowed "their way to it is itself random"

let private ultimate (case: Case) : Answer<UltimateExtinction> =
    let rate = case.Settled.Outline.Value.GrowthRate
    let ofLasting (chance: Estimate) = { Extinction = ExtinctionSummary.complement chance; Emergence = chance }
    match slightShare case (1.0 / max 0.0 (rate.Value - rate.Error)) with
    | _ when isCertain case -> Known(ofLasting (Estimate.exact Method.Structure 0.0))
    | Some share ->
        case.Settled.Emergence.Value
        |> Answer.map (fun chance -> ofLasting (moved (share * chance.Value) chance))
    | None when not (DiseaseFreeState.isCertain case.Start.System) -> randomHosts ()
    | None when case.IsRandom ->
        UnsettledSampler.lasting case.Settings case.Start case.Population case.Outlook
        |> Answer.map ofLasting
    | None -> UnsettledExtinction.ultimate case.Settings case.Start case.Population case.Outlook

let private survival (case: Case) (found: Lazy<Answer<UltimateExtinction>>) (times: float list) : Estimate list =
    let rate = case.Settled.Outline.Value.GrowthRate
    let inRandom (index: int) (time: float) =
        match slightShare case (min time (1.0 / max 0.0 (rate.Value - rate.Error))) with
        | Some share -> case.Settled.Survival.Value[index] |> fun chance -> moved (share * chance.Value) chance
        | None -> UnsettledSampler.survival case.Settings case.Start case.Population time
    let least (chances: UltimateExtinction) = max 0.0 (chances.Emergence.Value - chances.Emergence.Error)
    if case.IsRandom then
        List.mapi inRandom times
    else
        let lasting = lazy (found.Value |> Answer.toOption |> Option.fold (fun _ -> least) 0.0)
        UnsettledExtinction.survival case.Settings case.Start case.Population lasting times

let private meanTime (case: Case) (found: Lazy<Answer<UltimateExtinction>>) : Answer<Estimate> =
    let mayLast (chances: UltimateExtinction) = chances.Emergence.Value > chances.Emergence.Error
    match case.Settled.Rate.Value with
    | Known rate when rate.Value < 0.0 && not (found.Value |> Answer.toOption |> Option.exists mayLast) ->
        if case.IsRandom then
            case.Settled.MeanTime.Value
            |> Answer.bind (fun time ->
                match slightShare case (time.Value - 1.0 / rate.Value) with
                | Some share -> Known(moved (share * time.Value) time)
                | None ->
                    UnsettledExtinction.unfollowed
                        "in a random environment the mean time cannot follow them, though survival at `Times` does")
        else
            UnsettledExtinction.meanTime case.Settings case.Start case.Population -rate.Value
    | Known rate when rate.Value < 0.0 -> Known(Estimate.exact Method.Structure infinity)
    // Where a line can last in the long run, the mean is infinite however seldom one gets that far.
    | _ -> case.Settled.MeanTime.Value

/// Why the chance of being alive cannot be had at some times.
let private survivalFaults (case: Case) (times: float list) : Problem list = [
    let isFollowed (time: float) =
        (slightShare case time).IsSome || DiseaseFreeState.isCertain case.Start.System
    if not (List.forall isFollowed times) then
        for reason in Answer.warnings (randomHosts ()) do
            Problem.at "`Times`" "The chance of being alive cannot be worked out." reason.Message
            |> Problem.coded reason.Code
]

let private ofCase (times: float list) (case: Case) : ExtinctionParts =
    let found = lazy (ultimate case)
    {
        case.Settled with
            Probability = lazy (found.Value |> Answer.map _.Extinction)
            Emergence = lazy (found.Value |> Answer.map _.Emergence)
            MeanTime = lazy (meanTime case found)
            Survival = lazy (if times.IsEmpty then [] else survival case found times)
            Problems = lazy (case.Settled.Problems.Value @ survivalFaults case times)
    }

/// The parts from the start, given those of the long run.
let parts
    (settings: Settings)
    (times: float list)
    (population: float[])
    (outlook: HostOutlook)
    (settled: ExtinctionParts)
    (start: UnsettledStart)
    : ExtinctionParts =
    let drift = UnsettledStart.drift start 0.0 (DiseaseFreeState.startOf start.System)
    if drift <= (1e-12 + 10.0 * start.Flows.DiseaseFree.Error) * start.Flows.Pace.Value then
        settled
    else
        ofCase times {
            Settings = settings
            Start = start
            Population = population
            Outlook = outlook
            Settled = settled
            Drift = drift
        }
