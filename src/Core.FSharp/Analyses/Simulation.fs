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

let run (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    let start = model.Start
    Requests.unless (problems request model) (fun () ->
        match model.Dynamics with
        | Dynamics.Matrices succession -> MatrixSimulation.run settings request succession start
        | Dynamics.Pulses pulsed -> PulseSimulation.run settings request pulsed start
        | Dynamics.Ages aged -> AgeSimulation.run settings request aged start)
    |> Result.map (fun result -> { result with Warnings = List.distinct (model.Notes @ result.Warnings) })
