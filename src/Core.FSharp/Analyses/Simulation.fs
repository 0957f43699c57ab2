[<RequireQualifiedAccess>]
module PopFun.Core.Simulation

let standard: SimulationRequest = PathSolver.standard

let private atStart
    (settings: Settings)
    (request: SimulationRequest)
    (view: PathView)
    : Result<SimulationResult, Problem list> =
    PathSolver.counted request.Count view
    |> Result.map (Ensemble.atStart settings request (PathSolver.start view))
    |> Result.map (fun result -> if request.Generations.IsSome then Generations.stopped result else result)

let private viewOf (settings: Settings) (request: SimulationRequest) (model: Model) : Result<PathView, Problem list> =
    let view = if request.Generations.IsSome then PathView.ofModel else PathView.structured
    Loading.within settings (fun () -> view (Some request.Until) model) |> Result.bind id

let private byStage (model: Model) (result: SimulationResult) : SimulationResult =
    if model.HasTrait then
        KernelPaths.byStage (snd (KernelView.forPaths model)) result
    elif StagePhases.areIn model.Blueprint || model.Delays.IsSome then
        KernelPaths.byStage 0.0 result
    else
        result

let private followOnce
    (settings: Settings)
    (isDetailed: bool)
    (individuality: Individuality)
    (asked: SimulationRequest)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    let request = { asked with Individuals = individuality.IsOn }
    let ofView (view: PathView) =
        Requests.unless (PathSolver.problems { asked with Individuals = individuality.IsAsked } view) (fun () ->
            Stop.attempt settings (fun () -> PathSolver.draw settings isDetailed request model view)
            |> Option.defaultWith (fun () -> atStart settings request view))
        |> Result.map (byStage model)
        |> Result.map (fun result -> {
            result with
                Warnings = List.distinct (individuality.Notes @ PathSolver.notes request model view @ result.Warnings)
        })
    viewOf settings request model |> Result.bind ofView

let internal follow
    (settings: Settings)
    (isDetailed: bool)
    (individuality: Individuality)
    (asked: SimulationRequest)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    followOnce settings isDetailed individuality asked
    |> PhasedPaths.refine settings { asked with Individuals = individuality.IsOn } model

let private unusedOptions (request: SimulationRequest) (family: Family) : Warning list = [
    let unused (message: string) : Warning = { Code = "option-unused"; Message = message }
    if request.After > 0.0 && request.Below.IsNone then
        unused "`After` has no effect without `Below`, whose watch it delays."
    if request.BestEstimate && not (ForecastSource.isIn family) then
        unused "`BestEstimate` has no effect: the model has no `uncertain` law or census to draw from."
]

/// What the paths of one request share.
[<NoEquality; NoComparison>]
type private Job = {
    /// With the choice of individuals made.
    Request: SimulationRequest
    View: PathView
    Model: Model
    Stages: CountedStages
    /// None where the model's numbers are held.
    Source: ForecastSource option
    /// The paths of the model as written.
    Follow: bool -> SimulationRequest -> Result<SimulationResult, Problem list>
}

/// The same job with the phases of `model`, in the models that it draws too.
let private phasedAs (settings: Settings) (job: Job) (model: Model) : Result<Job, Problem list> =
    let alike (drawn: Prepared) = {
        drawn with
            Blueprint = { drawn.Blueprint with PhaseLevel = model.Blueprint.PhaseLevel }
    }
    let ofView (view: PathView) (stages: CountedStages) = {
        job with
            View = view
            Model = model
            Stages = stages
            Source = job.Source |> Option.map (fun source -> { source with At = source.At >> alike })
    }
    if obj.ReferenceEquals(model, job.Model) then
        Ok job
    else
        viewOf settings job.Request model
        |> Result.bind (fun view -> PathSolver.counted job.Request.Count view |> Result.map (ofView view))

let private jobOf
    (settings: Settings)
    (asked: SimulationRequest)
    (family: Family)
    (model: Model)
    : Result<Job, Problem list> =
    let individuality = DemographicChance.ofRequest asked model
    let source () =
        if asked.BestEstimate then
            Ok None
        else
            Loading.within settings (fun () -> ForecastSource.ofFamily settings asked model family)
            |> Result.bind id
    let ofView (view: PathView) (stages: CountedStages) (found: ForecastSource option) = {
        Request = { asked with Individuals = individuality.IsOn }
        View = view
        Model = model
        Stages = stages
        Source = found
        Follow = fun isDetailed request -> follow settings isDetailed individuality request model
    }
    viewOf settings asked model
    |> Result.bind (fun view ->
        Requests.unless (PathSolver.problems { asked with Individuals = individuality.IsAsked } view) (fun () ->
            PathSolver.counted asked.Count view
            |> Result.bind (fun stages -> source () |> Result.map (ofView view stages))))

/// The start of the model as written meets its refusals, and gives the notes and the generations.
let private forecast
    (settings: Settings)
    (asked: SimulationRequest)
    (job: Job)
    (source: ForecastSource)
    : Result<SimulationResult, Problem list> =
    let paths, start = Forecast(settings, job.Request, job.Stages, source), PathSolver.start job.View
    // A path that is stopped before it has its model never moves, and the blocks before it are kept.
    let create (random: RandomStream) =
        Stop.attempt settings (fun () -> paths.Start random)
        |> Option.defaultWith (fun () -> Ensemble.still start)
    let joined (written: SimulationResult) (drawn: SimulationResult) (failures: Warning list) = {
        byStage job.Model drawn with
            Drawn = source.Names
            Generations = written.Generations
            GenerationEstimate = written.GenerationEstimate
            Warnings = [
                yield! written.Warnings |> List.filter (fun note -> note.Code <> "sampled")
                yield! failures @ source.Remarks @ drawn.Warnings
                if asked.Generations.IsSome then
                    {
                        Code = "best-estimate"
                        Message = "The generations, and their R0, are those of the model's own values."
                    }
            ]
    }
    job.Follow false { asked with Until = 0.0; After = 0.0 }
    |> Result.bind (fun written ->
        paths.Attempt(fun () -> Ensemble.run settings job.Request job.Stages create)
        |> Result.bind (fun drawn -> paths.Failures() |> Result.map (joined written drawn)))

/// Adds the parameters that the model reports, where their means follow from the mean sizes.
let private withReported (job: Job) (result: SimulationResult) : SimulationResult =
    match ReportedValues.Of job.Model with
    | None -> result
    | Some values when values.AreFixed result.Drawn && (result.Paths = 1 || values.AreLinear) -> {
        result with
            Series = [ for row in result.Series -> { row with Stages = values.After(row.Time, row.Stages) } ]
      }
    | Some values ->
        let message = Say.list values.Names + " are left out, since their means do not follow from the mean sizes."
        {
            result with
                Warnings = result.Warnings @ [ { Code = "not-reported"; Message = message } ]
        }

let private withSigns (settings: Settings) (job: Job) (result: SimulationResult) : SimulationResult =
    let notes = Stop.attempt settings (fun () -> NegativeSizes.ofView (Some job.Request.Until) job.View)
    let others = if notes = Some [] && job.Source.IsSome then NegativeSizes.possible job.View else []
    { result with Warnings = result.Warnings @ defaultArg notes [] @ others }

let internal runFor
    (settings: Settings)
    (asked: SimulationRequest)
    (family: Family)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    jobOf settings asked family model
    |> Result.bind (fun job ->
        match job.Source with
        | Some _ ->
            phasedAs settings job
            >> Result.bind (fun own -> forecast settings asked own own.Source.Value)
            |> PhasedPaths.refine settings job.Request model
        | None -> job.Follow true asked
        |> Result.map (withReported job >> withSigns settings job))
    |> Result.map (fun result -> { result with Warnings = result.Warnings @ unusedOptions asked family })

let run (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    runFor settings request (Family.ofModel model) model

let internal eachFor
    (settings: Settings)
    (asked: SimulationRequest)
    (family: Family)
    (model: Model)
    : Result<PathPoint list, Problem list> seq =
    let drawn (job: Job) (first: SimulationResult) =
        let all (trace: RandomStream -> Result<PathPoint list, Problem list>) =
            SinglePaths.draw settings job.Request (PathSolver.start job.View).Length trace
        let traced = SinglePaths.trace (ReportTimes job.Request) job.Stages
        match job.Source with
        | Some source ->
            let paths = Forecast(settings, job.Request, job.Stages, source)
            all (fun random -> paths.Attempt(fun () -> traced (paths.Start random)))
        | None when PathSolver.isRandom job.Request job.View ->
            let create = PathSolver.starter settings job.Request None job.View
            all (fun random ->
                Variation.attempt (fun () -> Epidemic.following (fun () -> traced (create random)))
                |> Result.bind id)
        | None -> Seq.singleton (Ok(SinglePaths.ofSeries first.Series))
    let reporting (job: Job) : PathPoint list -> PathPoint list =
        match ReportedValues.Of job.Model with
        | Some values when values.AreFixed(job.Source |> Option.fold (fun _ source -> source.Names) []) ->
            List.map (fun (point: PathPoint) -> { point with Stages = values.After(point.Time, point.Stages) })
        | _ -> id
    // A run of one path meets every refusal, and is the answer where nothing is left to chance.
    Seq.delay (fun () ->
        jobOf settings asked family model
        |> Result.bind (fun job -> phasedAs settings job (PhasedPaths.forSinglePaths job.Request model))
        |> Result.bind (fun job ->
            job.Follow false { asked with Paths = min 1 asked.Paths; Generations = None }
            |> Result.map (fun first -> Seq.map (Result.map (reporting job)) (drawn job first)))
        |> Result.defaultWith (Error >> Seq.singleton))

let each (settings: Settings) (asked: SimulationRequest) (model: Model) : Result<PathPoint list, Problem list> seq =
    eachFor settings asked (Family.ofModel model) model

let populations (model: Model) : InfectedPopulation list =
    match model.System with
    | WrittenSystem.Flows system -> [
        for states in FlowSimulation.populations system ->
            {
                InfectedPopulation.Compartments =
                    List.distinct [
                        for state in states -> system.Axes.Compartments[Axes.compartmentOf system.Axes state]
                    ]
                InfectedPopulation.Stages = List.distinct [ for state in states -> system.Names[state] ]
            }
      ]
    | WrittenSystem.Stages _
    | WrittenSystem.History _ -> []

let internal actionTimes (model: Model) (group: string option) (until: float) (most: int) : (float * string) list =
    let within (name: string) (axes: GroupedStages) =
        let place = System.Array.IndexOf(axes.Groups.Names, name)
        let own = set [ for stage in axes.Stages -> axes.Name(stage, place) ]
        model.Actions.Where(fun action ->
            Array.append action.From (Array.choose id action.To) |> Array.exists own.Contains)
    let actions = Option.map2 within group model.Grouped |> Option.defaultValue model.Actions
    let kinds (time: float) (due: int[]) =
        let kindOf (action: TimedAction) =
            if action.IsRelease then "release"
            elif action.To[0].IsNone then "cull"
            else "move"
        due |> Array.map (fun index -> time, kindOf actions.Actions[index]) |> Array.distinct
    let later (time: float) =
        let stop = actions.Stop(time, until)
        if time < until then Some(kinds stop (actions.Due(time, stop)), stop) else None
    Seq.append [ kinds 0.0 actions.AtStart ] (Seq.unfold later 0.0)
    |> Seq.concat
    |> Seq.truncate most
    |> List.ofSeq

let shareError (paths: int) (share: float) : float = Ensemble.shareError paths share
