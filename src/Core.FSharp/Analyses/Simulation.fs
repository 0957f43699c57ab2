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
    Loading.within settings (fun () -> PathView.ofModel (Some request.Until) model) |> Result.bind id

let internal follow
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
        |> Result.map (fun result -> {
            result with
                Warnings = List.distinct (individuality.Notes @ PathSolver.notes request model view @ result.Warnings)
        })
    viewOf settings request model |> Result.bind ofView

let run (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    follow settings true (DemographicChance.ofRequest request model) request model

let each (settings: Settings) (asked: SimulationRequest) (model: Model) : Result<PathPoint list, Problem list> seq =
    let individuality = DemographicChance.ofRequest asked model
    let request = { asked with Individuals = individuality.IsOn }
    let drawn (first: SimulationResult) (view: PathView) (stages: CountedStages) =
        match PathSolver.sampler settings request view with
        | None -> Seq.singleton (Ok(SinglePaths.ofSeries first.Series))
        | Some create ->
            SinglePaths.draw settings request (PathSolver.start view).Length (fun random ->
                Variation.attempt (fun () ->
                    Epidemic.following (fun () -> SinglePaths.trace (ReportTimes request) stages (create random)))
                |> Result.bind id)
    // A run of one path meets every refusal, and is the answer where nothing is left to chance.
    Seq.delay (fun () ->
        follow settings false individuality { asked with Paths = min 1 asked.Paths; Generations = None } model
        |> Result.bind (fun first ->
            viewOf settings request model
            |> Result.bind (fun view -> PathSolver.counted request.Count view |> Result.map (drawn first view)))
        |> Result.defaultWith (Error >> Seq.singleton))

let populations (model: Model) : InfectedPopulation list =
    match model.System with
    | WrittenSystem.Flows system -> [
        for states in FlowSimulation.populations system ->
            {
                InfectedPopulation.Compartments =
                    List.distinct [
                        for state in states -> system.Axes.Compartments[Axes.compartmentOf system.Axes state]
                    ]
                InfectedPopulation.Stages = [ for state in states -> system.Names[state] ]
            }
      ]
    | WrittenSystem.Stages _
    | WrittenSystem.History _ -> []

let shareError (paths: int) (share: float) : float = Ensemble.shareError paths share
