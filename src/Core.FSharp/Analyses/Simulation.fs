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

let internal follow
    (settings: Settings)
    (individuality: Individuality)
    (asked: SimulationRequest)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    let request = { asked with Individuals = individuality.IsOn }
    let ofView (view: PathView) =
        Requests.unless (PathSolver.problems { asked with Individuals = individuality.IsAsked } view) (fun () ->
            Stop.attempt settings (fun () -> PathSolver.draw settings request model view)
            |> Option.defaultWith (fun () -> atStart settings request view))
        |> Result.map (fun result -> {
            result with
                Warnings = List.distinct (individuality.Notes @ PathSolver.notes request model view @ result.Warnings)
        })
    Loading.within settings (fun () -> PathView.ofModel (Some(float request.Until)) model)
    |> Result.bind id
    |> Result.bind ofView

let run (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    follow settings (DemographicChance.ofRequest request model) request model

let shareError (paths: int) (share: float) : float = Ensemble.shareError paths share
