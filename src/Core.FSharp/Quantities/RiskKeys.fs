/// The key `risk`, which is read from paths.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RiskKeys

let private requestOf (options: QuestionParts) : SimulationRequest = {
    PathSolver.standard with
        Until = defaultArg options.Until PathSolver.standard.Until
        Paths = defaultArg options.Paths PathSolver.standard.Paths
        Individuals = options.Individuals
        Below = options.Below
        Count = options.Count
}

let private counted (context: Context) (view: PathView) : Result<CountedStages, Problem list> =
    PathSolver.counted context.Options.Count view

let private pathFaults (context: Context) (view: PathView) : Problem list =
    PathSolver.problems { requestOf context.Options with Individuals = context.Options.Individuality.IsAsked } view

/// The paths of any model up to the question's time, which has a default here.
let private viewOf (context: Context) (model: Model) : Result<PathView, Problem list> =
    PathView.ofModel (Some (requestOf context.Options).Until) model

let private view: Context -> Result<PathView, Problem list> =
    Context.shared (fun context -> viewOf context context.Model)

/// Ask only once `faults` has found none.
let private paths (context: Context) : PathView = view context |> Result.defaultWith (fun _ -> context.Paths)

let private faults (context: Context) : Problem list = [
    if context.Options.Below.IsNone then
        Problem.at
            "`Below`"
            "A risk is the chance of falling under some size, and none is given."
            "Add `Below` with that size, and `Until` with the time."
    match view context with
    | Ok found -> yield! pathFaults context found @ Problem.listed (counted context found)
    | Error problems -> yield! problems
]

/// The paths one by one, where they are individuals or random steps of discrete time.
let trials (context: Context) (view: PathView) : Risk.Trials option =
    let request = requestOf context.Options
    match counted context view, PathSolver.followed request view with
    | Ok stages, PathView.Stages model ->
        MatrixSimulation.randomSteps request stages model
        |> Option.map (fun (cost, create) -> Risk.trials request stages cost create)
    | Error _, _
    | _, PathView.Flows _ -> None

/// The number of paths, unless the error is to settle it.
let private wanted (context: Context) : int option =
    match context.Effort with
    | Effort.FirstRound -> Some(min Risk.FirstPaths (defaultArg context.Options.Paths Risk.FirstPaths))
    | Effort.Full -> context.Options.Paths

/// Other kinds of model are followed as `simulate` follows them, afresh in each round.
let private bySimulation (context: Context) : Answer<Estimate> =
    let request = requestOf context.Options
    let share (count: int) =
        PathSolver.draw context.Settings false { request with Paths = count } context.Model (paths context)
        |> Result.map (fun result ->
            if result.Series.Length <= ReportTimes(request).Last then
                raise (StoppedException())
            let below = defaultArg (List.last result.Series).Below 0.0
            if result.Method.IsSampled then
                Risk.ofShare result.Paths below
            else
                Estimate.exact result.Method below)
    match share 1 with
    | Error problems -> raise (ImpossibleRateException problems.Head)
    | Ok only when not only.Method.IsSampled -> Known only
    | Ok first ->
        let extend () (paths: int) = (), Result.defaultValue first (share paths)
        let cost = Work.Budget / (4.0 * float Risk.FirstPaths)
        let paths =
            wanted context
            |> Option.orElse (if context.Settings.Tolerance.IsSome then None else Some(2 * Risk.FirstPaths))
        Known(Risk.refine context.Settings "risk" (paths, cost) Risk.aim extend ())

let private startsUnder (context: Context) : bool =
    counted context (paths context)
    |> Result.exists (fun stages ->
        Some(
            stages.Counted 0
            |> Array.sumBy (
                Array.get (PathSolver.start (PathSolver.followed (requestOf context.Options) (paths context)))
            )
        )
            <
            context.Options.Below)

let private risk: Context -> Answer<Estimate> =
    Context.shared (fun context ->
        match trials context (paths context) with
        | _ when startsUnder context -> Known(Estimate.exact Method.Structure 1.0)
        | Some paths -> Known(Risk.estimate context.Settings (wanted context) paths)
        | None -> bySimulation context
        |> Answer.map (fun found ->
            if context.Settings.Tolerance.IsSome then Work.judge context.Settings found else found))

let private remarks (context: Context) : Warning list = [
    yield! context.Options.Individuality.Notes
    yield!
        PathSolver.notes (requestOf context.Options) context.Model (paths context)
        |> List.except context.Model.Notes
    if context.Options.Until.IsNone then
        {
            Code = "default-until"
            Message =
                "The risk is that of falling under by the time "
                + Show.number PathSolver.standard.Until
                + ". `Until` sets another."
        }
    match risk context with
    | _ when startsUnder context -> {
        Code = "starts-below"
        Message =
            "The counted total starts under `Below`, so the risk is 1. Give the starting population with `Initial`."
      }
    | Known found when found.Value = 0.0 && found.Method.IsSampled -> {
        Code = "none-below"
        Message =
            "No path fell under `Below`. The risk may still be as large as its error; more `Paths` would bound it closer."
      }
    | _ -> ()
]

/// The derivative of a sampled risk along a line of models, on common random numbers.
let slope (context: Context) (value: Estimate) : ((float -> Model option) -> Estimate option) option =
    trials context (paths context)
    |> Option.filter (fun _ -> value.Method.IsSampled)
    |> Option.map (fun _ at ->
        let moved (step: float) =
            at step
            |> Option.bind (viewOf context >> Result.toOption)
            |> Option.filter (pathFaults context >> List.isEmpty)
            |> Option.bind (trials context)
        Variation.attempt (fun () -> Risk.slope context.Settings context.Options.Paths value.Value moved)
        |> Result.defaultValue None)

let rows: Definition list = [
    Definition.number
        "risk"
        "the risk"
        "The chance that the total of the stages of `Count` has been under `Below` by the time `Until`"
        risk
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.within 0.0 1.0
    |> Definition.refusedBy faults
    |> Definition.remarking remarks
]
