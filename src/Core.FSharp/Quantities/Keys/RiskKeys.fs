/// The keys `risk`, `declineRisk`, `expectedMinimum` and `occupancy`, which are read from the same paths.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RiskKeys

/// A key's name, and what it reads from each path.
type private Reading = {
    Key: string
    Measure: Risk.Measure
} with

    member this.IsOfEnd: bool = this.Measure.IsDeclines || this.Measure.IsOccupies

let private readingOf (key: string) (options: QuestionParts) : Reading = {
    Key = key
    Measure =
        match key with
        | "risk" -> Risk.Measure.Falls(defaultArg options.Below 0.0)
        | "declineRisk" -> Risk.Measure.Declines(defaultArg options.Decline 0.0)
        | "occupancy" -> Risk.Measure.Occupies(defaultArg options.Below 0.0)
        | _ -> Risk.Measure.Least
}

let private untilOf (context: Context) : float = defaultArg context.Options.Until PathSolver.standard.Until

/// The paths of any model up to the question's time, which has a default here.
let private viewOf (context: Context) (model: Model) : Result<PathView, Problem list> =
    PathView.quickest (Some(untilOf context)) model

let private view: Context -> Result<PathView, Problem list> =
    Context.shared (fun context -> viewOf context context.Model)

/// Ask only once `faults` has found none.
let private paths (context: Context) : PathView = view context |> Result.defaultWith (fun _ -> context.Paths)

let private counted (context: Context) (view: PathView) : Result<CountedStages, Problem list> =
    PathSolver.counted context.Options.Count view

let private plainRequest (context: Context) : SimulationRequest = {
    PathSolver.standard with
        Until = untilOf context
        Paths = defaultArg context.Options.Paths PathSolver.standard.Paths
        Individuals = context.Options.Individuals
        Count = context.Options.Count
}

/// The counted total at the start.
let private startOf (context: Context) : float =
    let sizes = PathSolver.start (PathSolver.followed (plainRequest context) (paths context))
    counted context (paths context)
    |> Result.map (fun stages -> stages.Counted 0 |> Array.sumBy (Array.get sizes))
    |> Result.defaultValue 0.0

/// A measure with no threshold watches the starting size, near which individuals must be followed one by one.
let private requestOf (reading: Reading) (context: Context) : SimulationRequest =
    let after = if reading.IsOfEnd then 0.0 else defaultArg context.Options.After 0.0
    let isContinuous = not (Outline.ofModel context.Model).IsDiscrete
    {
        plainRequest context with
            After = after
            Step = if isContinuous && after < untilOf context then OnlyPath.stepFor 1.0 after else 1.0
            Below =
                if reading.Measure.IsFalls || reading.Measure.IsOccupies then
                    context.Options.Below
                else
                    Some(max 1.0 (startOf context))
    }

let private pathFaults (reading: Reading) (context: Context) (view: PathView) : Problem list =
    PathSolver.problems { requestOf reading context with Individuals = context.Options.Individuality.IsAsked } view

let private optionFaults (reading: Reading) (context: Context) : Problem list = [
    match reading.Measure, context.Options.Decline with
    | Risk.Measure.Falls _, _ when context.Options.Below.IsNone ->
        Problem.at
            "`Below`"
            "A risk is the chance of falling under some size, and none is given."
            "Add `Below` with that size, and `Until` with the time."
    | Risk.Measure.Occupies _, _ when context.Options.Below.IsNone && context.Model.Grouped.IsSome ->
        Problem.at
            "`Below`"
            "A group is occupied when it holds some size or more, and none is given."
            "Add `Below` with that size, and `Until` with the time."
    | Risk.Measure.Declines _, None ->
        Problem.at
            "`Decline`"
            "declineRisk is the chance of a decline by some share, and none is given."
            "Add `Decline` with that share, as 0.3 for 30%, and `Until` with the time."
    | Risk.Measure.Declines _, Some share when not (share >= 0.0 && share <= 1.0) ->
        Problem.at "`Decline`" (Show.number share + " is not a share from 0 to 1.") "Write 0.3 for a decline of 30%."
    | _ -> ()
]

let private faults (reading: Reading) (context: Context) : Problem list = [
    yield! optionFaults reading context
    match view context with
    | Ok found ->
        yield! pathFaults reading context found @ Problem.listed (counted context found)
        if reading.Measure.IsDeclines && Result.isOk (counted context found) && startOf context = 0.0 then
            Problem.at
                "`Decline`"
                "The counted total starts at 0, so it cannot decline."
                "Give the starting population with `Initial`, or count other stages with `Count`."
    | Error problems -> yield! problems
]

let private orRaise (found: Result<'T, Problem list>) : 'T =
    found |> Result.defaultWith (List.head >> ImpossibleRateException >> raise)

/// Paths whose cost is not known. It is set so that the budget allows two first rounds. `starter` takes the watched stages.
let private uncosted
    (reading: Reading)
    (context: Context)
    (view: PathView)
    (starter: int[] option -> RandomStream -> Path)
    : Risk.Trials =
    let stages = orRaise (counted context view)
    let watched = if reading.IsOfEnd then None else Some(stages.Counted 0)
    let plain = Risk.trials reading.Measure (requestOf reading context) stages 100.0 (starter watched)
    {
        Score = fun random -> orRaise (Epidemic.following (fun () -> plain.Score random))
        Cost = Work.Budget / (2.0 * float Risk.FirstPaths)
    }

/// The paths one by one.
let private trials (reading: Reading) (context: Context) (view: PathView) : Risk.Trials =
    let request, stages = requestOf reading context, orRaise (counted context view)
    let costed =
        match PathSolver.followed request view with
        | PathView.Stages model -> MatrixSimulation.randomSteps request stages model
        | PathView.Flows _ -> None
    match costed with
    | Some(cost, create) -> Risk.trials reading.Measure request stages cost create
    | None -> uncosted reading context view (fun watched -> PathSolver.starter context.Settings request watched view)

/// The number of paths, unless the error is to settle it.
let private wanted (context: Context) : int option =
    match context.Effort with
    | Effort.FirstRound -> Some(min Risk.FirstPaths (defaultArg context.Options.Paths Risk.FirstPaths))
    | Effort.Full -> context.Options.Paths

/// The whole series of one path, or of an exact law.
let private follow (context: Context) (request: SimulationRequest) : SimulationResult =
    let result =
        orRaise (PathSolver.draw context.Settings false { request with Paths = 1 } context.Model (paths context))
    if result.Series.Length <= ReportTimes(request).Last then
        raise (StoppedException())
    else
        result

/// The answer where it needs no sampling. Pulses and ages meet their own refusals on the way.
let private tryExact (reading: Reading) (context: Context) : Estimate option =
    let request, outline, view = requestOf reading context, Outline.ofModel context.Model, paths context
    let isRandom = PathSolver.isRandom request view
    match reading.Measure with
    | Risk.Measure.Falls _ when not isRandom || outline.IsPulsed ->
        let result = follow context request
        if result.Method.IsSampled then
            None
        else
            Some(Estimate.exact result.Method (defaultArg (List.last result.Series).Below 0.0))
    | _ when isRandom ->
        if outline.IsPulsed || outline.HasAges then
            follow context { request with Individuals = true } |> ignore
        None
    | Risk.Measure.Occupies size ->
        let result = follow context { request with Below = None }
        let holding (shift: float) =
            (List.last result.Series).Groups
            |> List.sumBy (fun group ->
                let doubt = if group.Error > 1e-9 * group.Mean then shift * group.Error else 0.0
                if GroupTally.isOccupied size (group.Mean + doubt) then 1.0 else 0.0)
        // Chaos can leave a group on either side.
        let unclear = holding 1.0 - holding -1.0
        Some {
            Estimate.exact result.Method (holding 0.0) with
                Error = unclear
                Converged = unclear = 0.0
        }
    | Risk.Measure.Declines share ->
        let result = follow context { request with Below = None }
        let last, declined = List.last result.Series, Risk.hasDeclined share (startOf context)
        // Chaos can leave the end on either side.
        let isClear =
            declined (last.Mean - last.Error) = declined (last.Mean + last.Error)
            || not (last.Error > 1e-9 * last.Mean)
        Some {
            Estimate.exact result.Method (if declined last.Mean then 1.0 else 0.0) with
                Error = if isClear then 0.0 else 1.0
                Converged = isClear
        }
    | _ -> Some(OnlyPath.least context.Settings request outline (orRaise (counted context view), view) (follow context))

/// Whether the start settles the answer: it is watched, and is under the threshold or empty.
let private startsUnder (reading: Reading) (context: Context) : bool =
    let actions = (paths context).Actions
    let isDrawn =
        context.Options.Individuals
        && actions.AtStart |> Array.exists (fun index -> not actions.Actions[index].IsRelease)
    (requestOf reading context).After = 0.0
    && not isDrawn
    && match reading.Measure with
       | Risk.Measure.Falls below -> startOf context < below
       | Risk.Measure.Least -> startOf context = 0.0
       | Risk.Measure.Declines _
       | Risk.Measure.Occupies _ -> false

let private sampled (reading: Reading) (context: Context) : Estimate =
    let request, view = requestOf reading context, paths context
    let summary =
        if reading.Measure.IsLeast then
            Risk.ofSizes (max (startOf context) (if request.Individuals then 1.0 else 0.0))
        elif reading.Measure.IsOccupies then
            Risk.ofSizes (float (orRaise (counted context view)).Groups.Value.Names.Length)
        else
            Risk.ofEvents
    match PathSolver.followed request view with
    | PathView.Flows system when request.Individuals ->
        let plan = FlowSimulation.planOf system
        let leaping (leaps: int) =
            uncosted reading context view (FlowSimulation.starter plan (Some leaps))
        LeapingRisk.mean context.Settings reading.Key (wanted context) summary plan leaping
    | _ -> Risk.mean context.Settings reading.Key (wanted context) summary (trials reading context view)

let private answer (reading: Reading) (context: Context) : Answer<Estimate> =
    let found =
        if startsUnder reading context then
            Estimate.exact Method.Structure (if reading.Measure.IsLeast then 0.0 else 1.0)
        else
            tryExact reading context |> Option.defaultWith (fun () -> sampled reading context)
    if not (System.Double.IsFinite found.Value) then
        Answer.missing "out-of-range" "By the time `After`, sizes pass the range of a double. Give an earlier time."
    elif context.Settings.Tolerance.IsSome then
        Known(Work.judge context.Settings found)
    else
        Known found

let private ofAnswer (reading: Reading) (context: Context) (found: Answer<Estimate>) : Warning list = [
    let note (code: string) (message: string) : Warning = { Code = code; Message = message }
    let later = " Give the starting population with `Initial`, or look only at later times with `After`."
    match reading.Measure, found with
    | Risk.Measure.Falls _, _ when startsUnder reading context ->
        note "starts-below" ("The counted total starts under `Below`, so the risk is 1." + later)
    | Risk.Measure.Least, _ when startsUnder reading context ->
        note "starts-empty" ("The counted total starts at 0, so that is its minimum." + later)
    | Risk.Measure.Falls _, Known risk when risk.Value = 0.0 && risk.Method.IsSampled ->
        note
            "none-below"
            "No path fell under `Below`. The risk may still be as large as its error; more `Paths` would bound it closer."
    | _ -> ()
]

/// What the reader of any key of paths should know.
let remarks (context: Context) : Warning list = [
    yield! context.Options.Individuality.Notes
    yield!
        PathSolver.notes (plainRequest context) context.Model (paths context)
        |> List.except context.Model.Notes
    if context.Options.Until.IsNone then
        {
            Code = "default-until"
            Message = "The paths end at the time " + Show.number PathSolver.standard.Until + ". `Until` sets another."
        }
]

let private row (key: string) (label: string) (meaning: string) : Definition =
    let read (work: Reading -> Context -> 'T) (context: Context) : 'T = work (readingOf key context.Options) context
    let applies (context: Context) = key <> "occupancy" || context.Model.Grouped.IsSome
    let found = Context.shared (fun context -> if applies context then read answer context else Inapplicable)
    Definition.number key label meaning found
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.refusedBy (read faults)
    |> Definition.remarking (fun context ->
        if applies context then remarks context @ read ofAnswer context (found context) else [])

let rows: Definition list = [
    row
        "risk"
        "the risk"
        "The chance that the total of the stages of `Count` has been under `Below` by the time `Until`"
    |> Definition.within 0.0 1.0

    row
        "declineRisk"
        "the risk of the decline"
        "The chance that the total of the stages of `Count` at the time `Until` is at least the share `Decline` under its start"
    |> Definition.within 0.0 1.0

    row
        "expectedMinimum"
        "the expected minimum"
        "The mean over paths of the least total of the stages of `Count` up to the time `Until`"

    row
        "occupancy"
        "the occupancy"
        "The mean number of groups whose stages of `Count` hold `Below` or more at the time `Until`"
    |> Definition.requiring "a model with groups"
]

/// The derivative of a question's one key along a line of models, on common random numbers. None unless it is one of
/// these, and sampled.
let slope (context: Context) (value: Estimate) : ((float -> Model option) -> Estimate option) option =
    let along (reading: Reading) (at: float -> Model option) =
        let moved (step: float) =
            at step
            |> Option.bind (viewOf context >> Result.toOption)
            |> Option.filter (pathFaults reading context >> List.isEmpty)
            |> Option.map (trials reading context)
        let slopeOf =
            if reading.Measure.IsLeast || reading.Measure.IsOccupies then
                Risk.slopeOfSize
            else
                Risk.slope
        Variation.attempt (fun () -> slopeOf context.Settings context.Options.Paths value.Value moved)
        |> Result.defaultValue None
    match context.Options.Keys with
    | KeyChoice.Named [ name ] when value.Method.IsSampled ->
        rows
        |> List.tryFind _.Name.Equals(name, System.StringComparison.OrdinalIgnoreCase)
        |> Option.map (fun own -> along (readingOf own.Name context.Options))
    | _ -> None
