[<RequireQualifiedAccess>]
module PopFun.Core.Simulation

let standard: SimulationRequest = PathSolver.standard

let private atStart
    (settings: Settings)
    (request: SimulationRequest)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    PathSolver.counted request.Count model
    |> Result.map (Ensemble.atStart settings request (PathSolver.start model))
    |> Result.map (fun result -> if request.Generations.IsSome then Generations.stopped result else result)

let internal follow
    (settings: Settings)
    (individuality: Individuality)
    (asked: SimulationRequest)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    let request = { asked with Individuals = individuality.IsOn }
    Requests.unless (PathSolver.problems { asked with Individuals = individuality.IsAsked } model) (fun () ->
        Stop.attempt settings (fun () -> PathSolver.draw settings request model)
        |> Option.defaultWith (fun () -> atStart settings request model))
    |> Result.map (fun result -> {
        result with
            Warnings =
                List.distinct (individuality.Notes @ (PathSolver.followed request model).Notes @ result.Warnings)
    })

let run (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    follow settings (DemographicChance.ofRequest request model) request model

let shareError (paths: int) (share: float) : float = Ensemble.shareError paths share
