[<RequireQualifiedAccess>]
module PopFun.Core.Simulation

let standard: SimulationRequest = {
    Until = 50
    Paths = 1000
    Individuals = false
    Below = None
    Count = []
    Generations = None
}

let private problems (request: SimulationRequest) (model: Model) : Problem list = [
    yield! Requests.ofSimulation model.Start.Population.Length request
    if request.Individuals then
        yield! Requests.ofIndividuals "`Individuals`" model
    if request.Generations.IsSome && not model.BirthsNamed then
        Problem.at
            "`Generations`"
            "No births are named, so there is nothing to tell one generation from the next."
            "Write `births` apart from survival, or name their cells with `BirthRows` and `BirthColumns`."
]

let private draw
    (settings: Settings)
    (request: SimulationRequest)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    match model.Dynamics with
    | Dynamics.Matrices succession -> MatrixSimulation.run settings request succession model.Start
    | Dynamics.RandomPeriods periods -> MatrixSimulation.ofPeriods settings request periods model.Start
    | Dynamics.Pulses pulsed -> PulseSimulation.run settings request pulsed model.Start
    | Dynamics.Ages aged -> AgeSimulation.run settings request aged model.Start

let private atStart
    (settings: Settings)
    (request: SimulationRequest)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    let stages =
        match model.Dynamics with
        | Dynamics.Matrices succession -> MatrixSimulation.stages succession model.Start
        | Dynamics.RandomPeriods periods -> [| periods[0].Stages |]
        | Dynamics.Pulses _
        | Dynamics.Ages _ -> [| [| "population" |] |]
    Requests.countedStages request.Count stages
    |> Result.map (Ensemble.atStart settings request model.Start.Population)
    |> Result.map (fun result -> if request.Generations.IsSome then Generations.stopped result else result)

let run (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    Requests.unless (problems request model) (fun () ->
        Stop.attempt settings (fun () -> draw settings request model)
        |> Option.defaultWith (fun () -> atStart settings request model))
    |> Result.map (fun result -> { result with Warnings = List.distinct (model.Notes @ result.Warnings) })

let shareError (paths: int) (share: float) : float = Ensemble.shareError paths share
