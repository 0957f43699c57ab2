/// Paths of a matrix model, in each kind of environment.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixSimulation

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
    | Some last -> Generations.add settings request.Paths last (plan.Generations()) result
    | None -> result

let run
    (settings: Settings)
    (request: SimulationRequest)
    (succession: Succession)
    (start: Start)
    : Result<SimulationResult, Problem list> =
    let plan =
        match succession with
        | Succession.Cycle seasons -> ofSteps start (Steps.ofCycle seasons start)
        | Succession.Random(years, chain) -> ofSteps start (Steps.ofYears years chain start)
        | Succession.Periodic periodic ->
            ofSpells settings request start periodic.Stages (Spells.ofPeriodic periodic start)
        | Succession.Switched switched ->
            ofSpells
                settings
                request
                start
                switched.Stages
                (Spells.ofSwitched (Switching.ofModel switched start) switched start)
    Requests.countedStages request.Count plan.Stages |> Result.map (follow settings request plan)
