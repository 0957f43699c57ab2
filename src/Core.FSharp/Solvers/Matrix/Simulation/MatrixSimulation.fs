/// Paths of a matrix model, in each kind of environment.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixSimulation

/// The ways to follow a model with stages.
[<NoEquality; NoComparison>]
type private Plan = {
    /// Each takes the stages to watch between the reported times.
    Matrices: int[] option -> RandomStream -> Path
    Individuals: int[] option -> RandomStream -> Path
    Crowding: Crowding
    /// The method, where the matrices leave nothing to chance.
    Exact: Method option
    /// The path of the mean in a random environment, where that is known exactly.
    Expected: unit -> Path option
    /// The relative error of an exact path at a time.
    Rounding: float -> float
    /// Whether individuals have the mean of their matrices, as they do without crowding.
    IsLinear: bool
    Generations: unit -> Generations.Source
}

/// Crowding can be chaotic, and then rounding grows from step to step. A second path, nudged at each step by more
/// than rounding, shows how far. The times are asked for in order.
let private amplified (width: int) (create: unit -> Path) : float -> float =
    let nudge, random = float (8 + width) * Estimate.Epsilon, RandomStream(0UL, "rounding", 0L)
    let paths = lazy (Array.init 2 (fun _ -> create ()))
    let errors = ResizeArray [ 0.0 ]
    fun time ->
        while errors.Count <= int time do
            let plain, nudged = paths.Value[0], paths.Value[1]
            nudged.Sizes <- nudged.Sizes |> Array.map (fun size -> size * (1.0 + nudge * (0.5 + random.NextDouble())))
            paths.Value |> Array.iter (fun path -> path.Advance(float (errors.Count - 1), float errors.Count))
            let gap (stage: int) (size: float) =
                if size = 0.0 then
                    0.0
                else
                    abs (Path.Unscale(nudged.Sizes[stage], nudged.Exponent - plain.Exponent) / size - 1.0)
            errors.Add(max errors[errors.Count - 1] (4.0 * (nudge + Array.max (Array.mapi gap plain.Sizes))))
        errors[int time]

let private ofSteps (start: Start) (mean: MeanStep option) (steps: DiscreteEnvironment) : Plan =
    let crowding, width = Individuals.discreteLimit (), StepSampler.width steps
    {
        Matrices = fun _ -> Projection.ofSteps steps start.Population
        Individuals = fun _ -> Individuals.ofSteps steps crowding start.Population
        Crowding = crowding
        Exact = if steps.IsStochastic then None else Some Method.ClosedForm
        Expected =
            fun () ->
                match steps with
                | DiscreteEnvironment.Random(years, chain, first) ->
                    Some(ExpectedPath.ofYears years chain first start.Population)
                | DiscreteEnvironment.Cycle _ -> None
                | DiscreteEnvironment.Varying(_, typical) ->
                    mean |> Option.map (fun step -> ExpectedPath.ofLaws step typical start.Population)
        Rounding =
            match steps with
            | DiscreteEnvironment.Random(years, _, _) ->
                (*) (
                    float (width * (years |> Seq.map _.Seasons.Length |> Seq.max) + 2 * years.Length) * Estimate.Epsilon
                )
            | DiscreteEnvironment.Cycle _ -> (*) (float (width + 1) * Estimate.Epsilon)
            | DiscreteEnvironment.Varying _ ->
                mean
                |> Option.fold
                    (fun _ step time -> exp (time * step.Error) - 1.0)
                    (amplified width (fun () ->
                        Projection.ofSteps steps start.Population (RandomStream(0UL, "paths", 0L))))
        IsLinear =
            match steps with
            | DiscreteEnvironment.Varying(variation, _) -> not variation.IsCrowded
            | _ -> true
        Generations =
            fun () -> {
                Fine = Passage.ofSteps steps
                Coarse = None
                Founders = Projection.padded width start.Population
                IsRandom = steps.IsStochastic
            }
    }

let private ofSites (model: LinearModel) (sites: SiteSystem) : Plan =
    let crowding, matrices = Individuals.discreteLimit (), lazy (SitePaths.starter model sites None)
    let width =
        sites.Stages
        + (Array.concat sites.Moves |> Array.sumBy (fun move -> 1 + move.Targets.Length / sites.Sites))
    {
        Matrices = fun _ -> matrices.Value
        Individuals = fun _ -> SitePaths.starter model sites (Some crowding)
        Crowding = crowding
        Exact = if SitePaths.isRandom model sites then None else Some Method.ClosedForm
        Expected = fun () -> None
        Rounding =
            if sites.Sizes.Length > 0 then
                amplified width (fun () -> matrices.Value(RandomStream(0UL, "paths", 0L)))
            else
                (*) (float (8 + width) * Estimate.Epsilon)
        IsLinear = sites.Sizes.Length + sites.Ceilings.Length = 0
        Generations = fun () -> invalidOp "Generations are followed on the one matrix of all sites."
    }

let private ofContinuous (paths: int, step: float) (start: Start) (continuous: ContinuousEnvironment) : Plan =
    let crowding = Individuals.continuousLimit paths
    let speed = continuous.Environments |> Array.map (fun rates -> Dense.norm rates.Whole.Numbers) |> Array.max
    let rounding = 64.0 * Estimate.Epsilon * (1.0 + speed + float continuous.Table.Count / continuous.Table.Period)
    let isIntegrated, table = Array.exists Timetable.varies continuous.Environments, continuous.Table
    let present (slice: int) =
        if continuous.IsRandom then
            Array.init continuous.Environments.Length id
        else
            [| table.Owners[slice] |]
    let blur = lazy (Timetable.blur table continuous.Environments present)
    {
        Matrices = fun watched -> Projection.ofContinuous continuous watched start.Population
        Individuals = fun watched -> Individuals.ofContinuous continuous crowding watched start.Population
        Crowding = crowding
        Exact =
            if continuous.IsRandom then None
            elif isIntegrated then Some Method.Floquet
            else Some Method.ClosedForm
        Expected = fun () -> None
        Rounding =
            fun time ->
                let spans = max time (ceil (time / step - 1e-9))
                if isIntegrated then
                    spans * rounding + time * 1e-11 + blur.Value * ceil (time / table.Period)
                else
                    spans * rounding
        IsLinear = true
        Generations =
            fun () ->
                let span = Passage.spacing continuous
                {
                    Fine = Passage.ofContinuous continuous span 2
                    Coarse = Some(Passage.ofContinuous continuous span 1)
                    Founders = start.Population
                    IsRandom = continuous.IsRandom
                }
    }

let private ofSwitched (request: int * float) (start: Start) (model: Switched) : Plan =
    let switching = Switching.ofModel model start
    let plan = ofContinuous request start (ContinuousEnvironment.ofSwitched switching model start)
    let fastest = switching.MostLeaving |> Array.map Array.max |> Array.max
    {
        plan with
            Expected = fun () -> ExpectedPath.tryOfSwitched model switching.First start
            Rounding =
                fun time ->
                    plan.Rounding time
                    + time * (64.0 * Estimate.Epsilon * fastest + (if model.IsSeasonal then 1e-11 else 0.0))
    }

let private follow
    (settings: Settings)
    (request: SimulationRequest)
    (plan: Plan)
    (countedStages: CountedStages)
    : SimulationResult =
    let watched = request.Below |> Option.map (fun _ -> countedStages.Counted 0)
    let onlyPath (stages: int[] option) =
        plan.Matrices stages (RandomStream(settings.Seed, "paths", 0L))
    let error = plan.Rounding
    let draw (create: RandomStream -> Path) =
        match (if plan.Exact.IsSome && plan.IsLinear then Some(onlyPath None) else plan.Expected()) with
        // Whoever asks for one path reads it from the mean and the stages.
        | Some expected when request.Paths > 1 -> Ensemble.around settings request countedStages expected error create
        | _ -> Ensemble.run settings request countedStages create
    let result =
        match plan.Exact with
        | _ when request.Individuals ->
            let drawn = draw (plan.Individuals watched)
            { drawn with Warnings = drawn.Warnings @ Individuals.warnings plan.Crowding }
        | Some method -> Ensemble.single settings request countedStages method error (onlyPath watched)
        | None -> draw (plan.Matrices watched)
    match request.Generations with
    | Some last ->
        Stop.attempt settings (fun () -> Generations.add settings request.Paths last (plan.Generations()) result)
        |> Option.defaultWith (fun () -> Generations.stopped result)
    | None -> result

/// The stages at the times 0, 1, ... of one cycle.
let stages (model: LinearModel) : string[][] =
    match model.Dynamics with
    | Dynamics.Matrices succession -> Succession.stagesFrom model.Start succession
    | Dynamics.RandomPeriods periods -> [| periods[0].Stages |]
    | Dynamics.Pulses _
    | Dynamics.Ages _ -> [| [| "population" |] |]

/// Whether the exact mean, which is split by the present environment, can be followed through the actions. A cull of a
/// share keeps that split, and with independent years it does not matter.
let keepsMean (model: LinearModel) : bool =
    match model.Dynamics.Succession with
    | _ when model.Actions.Actions |> Array.exists _.IsQuota -> false
    | _ when model.Actions.Actions |> Array.forall (_.To >> Array.forall Option.isNone) -> true
    | Some(Succession.Random(_, chain)) -> chain.Rows.Length = 1 && model.Variation |> Option.forall _.Chances.IsNone
    | Some(Succession.Cycle seasons) -> seasons.Length = 1
    | _ -> false

/// A number that is taken, or all there are, is not linear, so individuals then lose the mean of their matrices.
let private withActions (model: LinearModel) (plan: Plan) : Plan =
    let acted (individuals: bool) (create: int[] option -> RandomStream -> Path) (watched: int[] option) =
        ActedPath.starter model.Actions (stages model) individuals watched (create watched)
    let isLinear = plan.IsLinear && not (model.Actions.Actions |> Array.exists _.IsQuota)
    let plain =
        if plan.IsLinear then
            plan.Rounding
        else
            (*) (float (8 + model.Start.Population.Length) * Estimate.Epsilon)
    let expected (path: Path) =
        acted false (fun _ _ -> path) None (RandomStream(0UL, "paths", 0L))
    let error (time: float) =
        plain time + 4.0 * Estimate.Epsilon * model.Actions.CountUpTo time
    {
        plan with
            Matrices = acted false plan.Matrices
            Individuals = acted true plan.Individuals
            Expected = fun () -> if keepsMean model then Option.map expected (plan.Expected()) else None
            IsLinear = isLinear
            Rounding =
                if isLinear then
                    error
                else
                    ActedPath.rounding
                        (fun () -> acted false plan.Matrices None (RandomStream(0UL, "rounding", 0L)))
                        error
    }

/// `request` holds the number of paths, and the time between their reports.
let private planOf (request: int * float) (mean: MeanStep option) (model: LinearModel) : Plan =
    let start, variation = model.Start, model.Variation
    let plan =
        match model.Dynamics with
        | Dynamics.Matrices _ when model.Sites.IsSome -> ofSites model model.Sites.Value
        | Dynamics.Matrices(Succession.Cycle seasons) ->
            ofSteps start mean (StepSampler.varying variation (StepSampler.ofCycle seasons start) start)
        | Dynamics.Matrices(Succession.Random(years, chain)) ->
            ofSteps start mean (StepSampler.varying variation (StepSampler.ofYears years chain start) start)
        | Dynamics.Matrices(Succession.Periodic periodic) ->
            ofContinuous request start (ContinuousEnvironment.ofPeriodic periodic start)
        | Dynamics.Matrices(Succession.Switched switched) -> ofSwitched request start switched
        | Dynamics.RandomPeriods periods -> ofContinuous request start (ContinuousEnvironment.ofPeriods periods start)
        | Dynamics.Pulses _
        | Dynamics.Ages _ -> invalidArg (nameof model) "The model has no matrices."
    if model.Actions.IsEmpty then plan else withActions model plan

let run
    (settings: Settings)
    (request: SimulationRequest)
    (mean: MeanStep option)
    (model: LinearModel)
    (counted: CountedStages)
    : SimulationResult =
    follow settings request (planOf (request.Paths, request.Step) mean model) counted

/// The way to start a path, on which the stages that are `watched` are followed between the reported times.
let starter (request: SimulationRequest) (watched: int[] option) (model: LinearModel) : RandomStream -> Path =
    let plan = planOf (request.Paths, request.Step) None model
    if request.Individuals then plan.Individuals watched else plan.Matrices watched

/// The way to start a path of the matrices alone.
let projected (model: LinearModel) : RandomStream -> Path = (planOf (1, 1.0) None model).Matrices None

/// Whether such paths differ from each other.
let isRandom (model: LinearModel) : bool =
    model.Dynamics.IsRandomPeriods
    || model.Dynamics.Succession |> Option.exists _.IsStochastic
    || model.Variation |> Option.exists (fun found -> found.Laws.Length > 0)
    || model.Sites |> Option.exists _.HasLaws

/// Individuals in continuous time, for a risk alone. They are followed one by one to well over the threshold.
let private eventsOf
    (request: SimulationRequest)
    (counted: CountedStages)
    (model: LinearModel)
    (continuous: ContinuousEnvironment)
    : float * (RandomStream -> Path) =
    let start, watched = model.Start, Some(counted.Counted 0)
    let limit = System.Math.Clamp(50.0 * defaultArg request.Below 0.0, 1e3, 1e4)
    let speed (rates: Rates) =
        let at = FormulaMatrix.compile rates.Whole
        List.averageBy (fun eighth -> Dense.norm (at (continuous.Table.Period * (eighth + 0.5) / 8.0))) [ 0.0 .. 7.0 ]
    let events =
        max 1.0 (Array.averageBy speed continuous.Environments)
        * min limit (if model.Actions.IsEmpty then 10.0 * Vec.sum start.Population else limit)
    20.0 * events,
    Individuals.ofContinuous continuous (Crowding limit) watched start.Population
    |> ActedPath.starter model.Actions (stages model) true watched

/// The multiply-adds of a unit of time and the way to start a path, for individuals and for random steps of discrete time.
let randomSteps
    (request: SimulationRequest)
    (counted: CountedStages)
    (model: LinearModel)
    : (float * (RandomStream -> Path)) option =
    let events = eventsOf request counted model >> Some
    match model.Dynamics with
    | Dynamics.RandomPeriods periods when request.Individuals ->
        events (ContinuousEnvironment.ofPeriods periods model.Start)
    | Dynamics.Matrices(Succession.Periodic periodic) when request.Individuals ->
        events (ContinuousEnvironment.ofPeriodic periodic model.Start)
    | Dynamics.Matrices(Succession.Switched switched) when request.Individuals ->
        events (ContinuousEnvironment.ofSwitched (Switching.ofModel switched model.Start) switched model.Start)
    | Dynamics.Matrices _ when model.Sites.IsSome ->
        Some((if request.Individuals then 3.0 else 1.0) * model.Sites.Value.Cost, starter request None model)
    | Dynamics.Matrices succession when succession.IsDiscrete ->
        let plan, width = planOf (request.Paths, request.Step) None model, float model.Start.Population.Length
        let drawing =
            model.Variation
            |> Option.fold (fun _ found -> 400.0 + 200.0 * float found.Laws.Length + 4.0 * width * width) 0.0
        if request.Individuals then
            Some(4.0 * drawing + 300.0 * width + 30.0 * width * width, plan.Individuals None)
        elif plan.Exact.IsNone then
            Some(drawing + 100.0 + 2.0 * width * width, plan.Matrices None)
        else
            None
    | _ -> None
