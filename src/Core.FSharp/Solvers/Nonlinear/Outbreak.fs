/// Follows the differential equations of an outbreak to its end, over spans that double. It is over when the infected
/// have faded and cannot invade the state to which the others settle. The infection stays when the range of every
/// compartment over a span lies within its range over the span before.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Outbreak

[<RequireQualifiedAccess>]
type Ending =
    | Over
    /// The infection goes on, and no later wave is higher. `laterPeak` is the height of the last ones.
    | Stays of laterPeak: float
    /// The work ran out first.
    | Unknown
    /// The population outgrew the range of numbers first.
    | Unbounded

/// The infected have faded at this share of their peak.
[<Literal>]
let private Faded = 1e-12

[<Literal>]
let private MostSpans = 90

/// A path that is lost at this multiple of its start has grown without bound.
[<Literal>]
let private Vast = 1e30

/// The equations of all the flows, with one tape of rates.
let flowsOf (system: CompartmentSystem) (rates: int) : FlowEquations =
    let tape = system.Rates[rates]
    let term (rate: int) (flow: CompartmentFlow) = rate, flow.From, flow.To
    FlowEquations(system.Names.Length, tape, Array.map2 term tape.Outputs system.Transfers)

/// The period, or else about the time in which the first infected are replaced.
let firstSpan (system: CompartmentSystem) (course: EnvironmentCourse) : float =
    match course.Calendar with
    | Some period -> period.Length
    | None ->
        let start = system.Start.Population
        let total (sizes: float[]) = system.Infected |> Array.sumBy (Array.get sizes)
        let span = total start / total ((flowsOf system course.Present).Turnover(course.Phase, start))
        if System.Double.IsNormal span then span else 1.0

/// Where the compartments would settle from `sizes` without the infected, at the present time of the period.
let private settled (system: CompartmentSystem) (course: EnvironmentCourse) (sizes: float[]) : float[] =
    let cleared = Vec.copy sizes
    for compartment in system.Infected do
        cleared[compartment] <- 0.0
    match course.Calendar with
    | None -> Settling.steady (flowsOf system course.Present) cleared |> Result.map fst
    | Some period ->
        let seasons = 1 + (period.Pieces |> Array.map _.Environment |> Array.max)
        Settling.periodic
            (Array.init seasons ((+) course.Present >> flowsOf system))
            (period, CompartmentSystem.jump system (Array.init sizes.Length id))
            course.Phase
            cleared
        |> Result.map (fst >> Array.map (fun curve -> curve.At course.Phase))
    |> Result.defaultValue cleared

/// Whether a trace of infection, in the compartments where `sizes` has some, grows among the `hosts`.
let private invades
    (system: CompartmentSystem)
    (course: EnvironmentCourse)
    (reached: Path, time: float)
    (hosts: float[])
    : bool =
    let sizes, seeded, fork = reached.Sizes, Vec.copy hosts, course.Fork()
    let isUnderflowed = system.Infected |> Array.forall (fun compartment -> sizes[compartment] = 0.0)
    for compartment in system.Infected do
        seeded[compartment] <- if sizes[compartment] > 0.0 || isUnderflowed then 1e-150 else 0.0
    let trial = {
        system with
            Start = { system.Start with Population = seeded }
            Actions = system.Actions.Lasting time
    }
    let path = EpidemicOde(trial, fork, None, [||], 1e-6)
    let start = path.LogInfected
    let rec grows (time: float) (left: int) : bool =
        path.AdvanceTo time
        let change = path.LogInfected - start
        let isClear = abs change > 30.0 && (not fork.IsRandom || fork.Turns >= 30)
        if path.Peak > 1e-10 then true
        elif isClear || change = -infinity || left = 0 || path.Steps > 20_000 then change > 0.0
        else grows (2.0 * time) (left - 1)
    grows (firstSpan trial fork) MostSpans

/// With steady rates and hosts, infected compartments that all fall do so for ever, since their equations are
/// cooperative. What is left to come of the infections is then small, unless they fall only as a power of the time.
let private fallsForEver (system: CompartmentSystem) (path: EpidemicOde) : bool =
    let rates = system.Rates[0].At(0.0, path.Sizes)
    let slope = Array.zeroCreate system.Names.Length
    (flowsOf system 0).Slope(0.0, path.Sizes, slope)
    let incidence =
        Vec.sum (Vec.init rates.Length (fun flow -> if system.Transfers[flow].IsNew then rates[flow] else 0.0))
    path.Total system.Infected > 0.0
    && system.Infected |> Array.forall (fun compartment -> slope[compartment] <= 0.0)
    && incidence * path.Time <= 100.0 * Faded * path.Infections

/// The least and the greatest, at some times, of each compartment that a rate reads, and last of the log of the infected.
[<Sealed>]
type private Envelope(read: int[], path: EpidemicOde) =
    let present () : float[] =
        Array.append (read |> Array.map (Array.get path.Sizes)) [| path.LogInfected |]
    let lows, highs = present (), present ()

    member _.Lows: float[] = lows
    member _.Highs: float[] = highs

    member _.Widen() : unit =
        present ()
        |> Array.iteri (fun i value ->
            lows[i] <- min lows[i] value
            highs[i] <- max highs[i] value)

    /// A size that drifts one way never passes, unless it is vanishing beside the others.
    member _.IsWithin(earlier: Envelope) : bool =
        let vanishing = Faded * Vec.maxAbs path.Sizes
        Seq.init lows.Length id
        |> Seq.forall (fun i ->
            let isSize = i < read.Length
            let slack = 0.02 * (highs[i] - lows[i]) + 1e-10 * (if isSize then highs[i] else 1.0)
            highs[i] <= earlier.Highs[i] + slack
            && (lows[i] >= earlier.Lows[i] - slack || isSize && highs[i] <= vanishing))

let private readCompartments (system: CompartmentSystem) : int[] =
    system.Rates
    |> Array.collect _.Operations
    |> Array.choose (fun operation ->
        match operation with
        | Operation.Variable compartment -> Some compartment
        | _ -> None)
    |> Array.distinct

/// For rates that are steady or repeat. `seed` is the number infected at the start.
let private followFrom
    (seed: float)
    (system: CompartmentSystem)
    (course: EnvironmentCourse)
    (mostSteps: int)
    (path: EpidemicOde)
    : Ending =
    let first, read, isSeasonal =
        max path.Time (firstSpan system course), readCompartments system, course.Calendar.IsSome
    let isSteady = not (isSeasonal || course.IsRandom)
    // Seasons are sampled once a period, so that a drift shows. A steady outbreak is most often over before any sampling.
    let partsOf (index: int) =
        if isSeasonal then 1 <<< min 24 (max 0 (index - 1))
        elif index < 9 then 1
        else 32
    let cross (index: int) =
        let envelope, from, until, parts = Envelope(read, path), path.Time, first * pown 2.0 index, partsOf index
        let mutable part = 1
        while part <= parts && path.Steps <= mostSteps do
            path.AdvanceTo(from + (until - from) * float part / float parts)
            envelope.Widen()
            part <- part + 1
        envelope
    // `returns` is whether the infection invades the settled hosts, where that was asked in the present trough.
    let rec next (index: int) (earlier: Envelope) (wasNested: bool) (returns: bool option) : Ending =
        let peak = path.Peak
        let envelope = cross index
        let recent = path.TakeRecentPeak()
        let isFaded = (if isSteady then path.Total system.Infected else recent) <= Faded * path.Peak
        let isGone, hosts = path.LogInfected = -infinity, lazy (settled system course path.Sizes)
        let isSettled () =
            system.Uninfected
            |> Array.forall (fun i -> abs (hosts.Value[i] - path.Sizes[i]) <= 1e-6 * hosts.Value[i] + Faded * path.Peak)
        let isNested =
            partsOf index > 2
            && not (isFaded || course.IsRandom)
            && path.Peak <= peak * (1.0 + 1e-10)
            && envelope.IsWithin earlier
        if isFaded && isSteady && returns.IsNone && fallsForEver system path && isSettled () then
            Ending.Over
        else
            let isTested = isFaded && (recent <= Faded * path.Peak || isGone)
            let comesBack =
                if not isTested then
                    None
                elif isGone && not path.HasUnderflowed then
                    Some false
                else
                    returns |> Option.orElseWith (fun () -> Some(invades system course (path, path.Time) hosts.Value))
            if comesBack = Some false && (path.LogInfected < log path.Peak - 200.0 || isSettled ()) then
                Ending.Over
            elif isNested && wasNested then
                Ending.Stays recent
            elif isGone || index = MostSpans || path.Steps > mostSteps then
                let hasPeaked = path.PeakTime <= 0.25 * path.Time && (path.Peak > seed || comesBack <> Some true)
                if hasPeaked && path.Time >= 16.0 * first || isGone && path.Peak > seed then
                    Ending.Stays recent
                else
                    Ending.Unknown
            else
                next (index + 1) envelope isNested comesBack
    try
        next 0 (Envelope(read, path)) false None
    with :? UnfollowedException when Vec.maxAbs path.Sizes > Vast * max 1.0 (Vec.maxAbs system.Start.Population) ->
        Ending.Unbounded

/// Whether what is done for ever is something whose long run is not known: numbers that keep adding infected or
/// susceptible individuals, or shares that are out of step with the calendar.
let private isEndless (system: CompartmentSystem) : bool =
    let numbers = { system with Actions = system.Actions.Where(fun action -> not action.IsShare) }
    let exposed = system.Transfers |> Seq.filter _.IsNew |> Seq.choose _.From
    CompartmentSystem.lastArrival system system.Infected = infinity
    || CompartmentSystem.lastArrival numbers exposed = infinity
    || system.Actions.HasLasting && (CompartmentSystem.pulses system).IsNone

/// Moves a path of `course` on until its ending is known, or it has taken `mostSteps`. A history has a known ending
/// only if its rates cease to change.
let follow (system: CompartmentSystem) (course: EnvironmentCourse) (mostSteps: int) (path: EpidemicOde) : Ending =
    let seed = path.Peak
    path.AdvanceTo system.Actions.LastChange
    match system.History |> Option.map _.SteadyFrom with
    | _ when isEndless system -> Ending.Unknown
    | None -> followFrom seed system course mostSteps path
    | Some None -> Ending.Unknown
    | Some(Some time) ->
        path.AdvanceTo(time - system.Start.Time)
        followFrom seed (CompartmentSystem.frozenAt time system) course mostSteps path
