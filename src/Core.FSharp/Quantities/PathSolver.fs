/// The paths of a model of any kind: the one place that sends `simulate` and `risk` to the solvers of a kind.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PathSolver

let standard: SimulationRequest = {
    Until = 50
    Paths = 1000
    Individuals = false
    Below = None
    Count = []
    Generations = None
}

let problems (request: SimulationRequest) (model: Model) : Problem list = [
    yield! Requests.ofSimulation model.Start.Population.Length request
    if request.Individuals then
        yield! Requests.ofIndividuals "`Individuals`" model
    if request.Generations.IsSome && not model.BirthsNamed then
        Problem.at
            "`Generations`"
            "No births are named, so there is nothing to tell one generation from the next."
            "Write `births` apart from survival, or name their cells with `BirthRows` and `BirthColumns`."
]

let draw (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    match model.Dynamics with
    | Dynamics.Matrices succession -> MatrixSimulation.run settings request succession model.Start
    | Dynamics.RandomPeriods periods -> MatrixSimulation.ofPeriods settings request periods model.Start
    | Dynamics.Pulses pulsed -> PulseSimulation.run settings request pulsed model.Start
    | Dynamics.Ages aged -> AgeSimulation.run settings request aged model.Start

/// The stages at the times 0, 1, ... of one cycle.
let stages (model: Model) : string[][] =
    match model.Dynamics with
    | Dynamics.Matrices succession -> MatrixSimulation.stages succession model.Start
    | Dynamics.RandomPeriods periods -> [| periods[0].Stages |]
    | Dynamics.Pulses _
    | Dynamics.Ages _ -> [| [| "population" |] |]
