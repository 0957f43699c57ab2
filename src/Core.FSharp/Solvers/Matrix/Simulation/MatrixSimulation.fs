/// Paths of a matrix model, in each kind of environment.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixSimulation

/// The ways to follow a model with stages.
[<NoEquality; NoComparison>]
type private Plan = {
    /// Each takes the stages to watch between whole times.
    Matrices: int[] option -> RandomStream -> Path
    Individuals: int[] option -> RandomStream -> Path
    Crowding: Crowding
    /// Where nothing is left to chance: the method, and its relative error in a unit of time.
    Exact: (Method * float) option
    Generations: unit -> Generations.Source
}

let private ofSteps (start: Start) (steps: DiscreteEnvironment) : Plan =
    let crowding, width = Individuals.discreteLimit (), Steps.width steps
    {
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

let private ofContinuous (request: SimulationRequest) (start: Start) (continuous: ContinuousEnvironment) : Plan =
    let crowding = Individuals.continuousLimit request.Paths
    let speed = continuous.Environments |> Array.map (fun rates -> Dense.norm rates.Whole.Numbers) |> Array.max
    let rounding = 64.0 * Estimate.Epsilon * (1.0 + speed + float continuous.Table.Count / continuous.Table.Period)
    {
        Matrices = fun watched -> Projection.ofContinuous continuous watched start.Population
        Individuals = fun watched -> Individuals.ofContinuous continuous crowding watched start.Population
        Crowding = crowding
        Exact =
            if continuous.Switching.IsSome then
                None
            elif Array.exists Timetable.varies continuous.Environments then
                Some(Method.Floquet, rounding + 1e-11)
            else
                Some(Method.ClosedForm, rounding)
        Generations =
            fun () ->
                let span = Passage.spacing continuous
                {
                    Fine = Passage.ofContinuous continuous span 2
                    Coarse = Some(Passage.ofContinuous continuous span 1)
                    Founders = start.Population
                    IsRandom = continuous.Switching.IsSome
                }
    }

let private follow
    (settings: Settings)
    (request: SimulationRequest)
    (plan: Plan)
    (countedStages: CountedStages)
    : SimulationResult =
    let watched = request.Below |> Option.map (fun _ -> countedStages.Counted 0)
    let result =
        match plan.Exact with
        | _ when request.Individuals ->
            let drawn = Ensemble.run settings request countedStages (plan.Individuals watched)
            { drawn with Warnings = drawn.Warnings @ Individuals.warnings plan.Crowding }
        | Some(method, error) ->
            plan.Matrices watched (RandomStream(settings.Seed, "paths", 0L))
            |> Ensemble.single settings request countedStages method (fun time -> error * time)
        | None -> Ensemble.run settings request countedStages (plan.Matrices watched)
    match request.Generations with
    | Some last ->
        Stop.attempt settings (fun () -> Generations.add settings request.Paths last (plan.Generations()) result)
        |> Option.defaultWith (fun () -> Generations.stopped result)
    | None -> result

/// The stages at the times 0, 1, ... of one cycle.
let stages (succession: Succession) (start: Start) : string[][] =
    match succession with
    | Succession.Cycle seasons ->
        let first = defaultArg start.Environment 0
        Array.init seasons.Length (fun time -> seasons[(first + time) % seasons.Length].Stages)
    | Succession.Random(years, _) -> [| years[0].Seasons[0].Stages |]
    | Succession.Periodic periodic -> [| periodic.Stages |]
    | Succession.Switched switched -> [| switched.Stages |]

let private planOf (request: SimulationRequest) (succession: Succession) (start: Start) : Plan =
    match succession with
    | Succession.Cycle seasons -> ofSteps start (Steps.ofCycle seasons start)
    | Succession.Random(years, chain) -> ofSteps start (Steps.ofYears years chain start)
    | Succession.Periodic periodic -> ofContinuous request start (ContinuousEnvironment.ofPeriodic periodic start)
    | Succession.Switched switched ->
        ofContinuous request start (ContinuousEnvironment.ofSwitched (Switching.ofModel switched start) switched start)

let run
    (settings: Settings)
    (request: SimulationRequest)
    (succession: Succession)
    (start: Start)
    : Result<SimulationResult, Problem list> =
    Requests.countedStages request.Count (stages succession start)
    |> Result.map (fun counted -> follow settings request (planOf request succession start) counted)
