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

/// The ways to follow a model with stages.
[<NoEquality; NoComparison>]
type private Plan = {
    /// At the times 0, 1, ... of one cycle.
    Stages: string[][]
    /// Each takes the stages to watch between whole times.
    Matrices: int[] option -> RandomStream -> Path
    Individuals: int[] option -> RandomStream -> Path
    Crowding: Crowding
    /// Where nothing is left to chance: the method, and its relative error in a unit of time.
    Exact: (Method * float) option
    Generations: unit -> Generations.Source
}

let private ofSteps (start: Start) (steps: Steps) : Plan =
    let first, crowding = defaultArg start.Environment 0, Individuals.discreteLimit ()
    let count, width = (if steps.IsRandom then 1 else steps.Kinds.Length), Steps.width steps
    {
        Stages = Array.init count (fun time -> steps.Kinds[(first + time) % count].[0].Stages)
        Matrices = fun _ -> Projection.ofSteps steps start.Population
        Individuals = fun _ -> Individuals.ofSteps steps crowding start.Population
        Crowding = crowding
        Exact =
            if steps.IsRandom then
                None
            else
                Some(Method.ClosedForm, float (width + 1) * Estimate.Epsilon)
        Generations =
            fun () -> {
                Fine = Passage.ofSteps steps
                Coarse = None
                Founders = Projection.padded width start.Population
                IsRandom = steps.IsRandom
            }
    }

let private ofSpells
    (settings: Settings)
    (request: SimulationRequest)
    (start: Start)
    (stages: string[])
    (spells: Spells)
    : Plan =
    let crowding = Individuals.continuousLimit request.Paths
    let speed = spells.Environments |> Array.map (fun rates -> Dense.norm rates.Whole.Numbers) |> Array.max
    let rounding = 64.0 * Estimate.Epsilon * (1.0 + speed + float spells.Table.Count / spells.Table.Period)
    {
        Stages = [| stages |]
        Matrices = fun watched -> Projection.ofSpells spells watched start.Population
        Individuals = fun watched -> Individuals.ofSpells settings spells crowding watched start.Population
        Crowding = crowding
        Exact =
            if spells.Switching.IsSome then
                None
            elif Array.exists Timetable.varies spells.Environments then
                Some(Method.Floquet, rounding + 1e-11)
            else
                Some(Method.ClosedForm, rounding)
        Generations =
            fun () ->
                let span = Passage.spacing spells
                {
                    Fine = Passage.ofSpells spells span 2
                    Coarse = Some(Passage.ofSpells spells span 1)
                    Founders = start.Population
                    IsRandom = spells.Switching.IsSome
                }
    }

let private follow (settings: Settings) (request: SimulationRequest) (plan: Plan) (census: Census) : SimulationResult =
    let watched = request.Below |> Option.map (fun _ -> census.Counted 0)
    let result =
        match plan.Exact with
        | _ when request.Individuals ->
            let drawn = Ensemble.run settings request census (plan.Individuals watched)
            { drawn with Warnings = drawn.Warnings @ Individuals.warnings plan.Crowding }
        | Some(method, error) ->
            plan.Matrices watched (RandomStream(settings.Seed, "paths", 0L))
            |> Ensemble.single settings request census method (fun time -> error * time)
        | None -> Ensemble.run settings request census (plan.Matrices watched)
    match request.Generations with
    | Some last -> Generations.add settings request.Paths last (plan.Generations()) result
    | None -> result

let private problems (request: SimulationRequest) (model: Model) : Problem list = [
    yield! Requests.ofSimulation model.Start.Population.Length request
    if request.Individuals then
        yield! Requests.ofIndividuals "--individuals" model
    if request.Generations.IsSome && not model.BirthsNamed then
        Problem.at
            "--generations"
            "No births are named, so there is nothing to tell one generation from the next."
            "Write `births` apart from survival, or name their cells with --birth-rows and --birth-columns."
]

let run (settings: Settings) (request: SimulationRequest) (model: Model) : Result<SimulationResult, Problem list> =
    let start = model.Start
    let byPlan (plan: Plan) =
        Requests.census request.Count plan.Stages |> Result.map (follow settings request plan)
    Requests.unless (problems request model) (fun () ->
        match model.Dynamics with
        | Dynamics.Cycle seasons -> byPlan (ofSteps start (Steps.ofCycle seasons start))
        | Dynamics.Random(years, chain) -> byPlan (ofSteps start (Steps.ofYears years chain start))
        | Dynamics.Periodic periodic ->
            byPlan (ofSpells settings request start periodic.Stages (Spells.ofPeriodic periodic start))
        | Dynamics.Switched switched ->
            let spells = Spells.ofSwitched (Switching.ofModel switched start) switched start
            byPlan (ofSpells settings request start switched.Stages spells)
        | Dynamics.Pulsed pulsed -> PulseSimulation.run settings request pulsed start
        | Dynamics.Aged aged -> AgeSimulation.run settings request aged start)
    |> Result.map (fun result -> { result with Warnings = List.distinct (model.Notes @ result.Warnings) })
