/// The paths of a model of any kind: the one place that sends `simulate` and `risk` to the solvers of a kind.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PathSolver

let standard: SimulationRequest = {
    Until = 50.0
    Step = 1.0
    Paths = 1000
    Individuals = false
    NoIndividuals = false
    Below = None
    After = 0.0
    BestEstimate = false
    Count = []
    Generations = None
}

/// The sizes from which paths start, after the actions of that time.
let start (view: PathView) : float[] =
    match view with
    | PathView.Stages model ->
        ActionEffects.atStart model.Actions (MatrixSimulation.stages model).[0] model.Start.Population
    | PathView.Flows system -> CompartmentSystem.firstSizes system

/// What is drawn: individuals start as whole numbers, and none survives as more than one.
let followed (request: SimulationRequest) (view: PathView) : PathView =
    match view with
    | PathView.Stages model when request.Individuals ->
        PathView.Stages(StableStart.inWholeNumbers (RoundedSurvival.held model))
    | PathView.Flows _ when request.Individuals -> PathView.inWholeNumbers view
    | PathView.Stages _
    | PathView.Flows _ -> view

/// The model's notes, as they hold for what is drawn.
let notes (request: SimulationRequest) (model: Model) (view: PathView) : Warning list =
    match followed request view with
    | PathView.Stages linear -> linear.Notes
    | PathView.Flows _ -> model.Notes @ PathView.notes view

let private problemsOfStages (request: SimulationRequest) (model: LinearModel) : Problem list = [
    if model.Dynamics.Succession |> Option.exists _.IsDiscrete then
        yield! Requests.ofDiscreteTime request
    if request.Individuals && model.Sites |> Option.exists (_.HasPlainBirths >> not) then
        Problem.at "`Individuals`" SitePaths.NotPlain "Use fewer groups or stages, or ask for `NoIndividuals`."
    if request.Individuals then
        yield! Requests.ofIndividuals "`Individuals`" (StableStart.inWholeNumbers (RoundedSurvival.rescaled model))
    if
        request.Generations.IsSome
        && model.Variation |> Option.exists (fun found -> found.IsCrowded || found.HasTrend)
    then
        Problem.at
            "`Generations`"
            "With crowding or a trend, generations do not grow by a steady R0."
            "Leave the option out."
    if request.Generations.IsSome && not model.BirthsNamed then
        Problem.at
            "`Generations`"
            "No births are named, so there is nothing to tell one generation from the next."
            "Write `births` apart from survival, or name their cells with `BirthRows` and `BirthColumns`."
]

let private problemsOfActions (request: SimulationRequest) (actions: ActionSchedule) : Problem list = [
    if request.Individuals then
        yield! ActionRules.fractional actions
    if request.Generations.IsSome && not actions.IsEmpty then
        Problem.at
            "`Generations`"
            "Generations are not followed through `actions`."
            "Leave the option out, and ask for the key r0."
]

let problems (request: SimulationRequest) (view: PathView) : Problem list =
    Requests.ofSimulation (start view).Length request
    @ problemsOfActions request view.Actions
    @ match view with
      | PathView.Stages model -> problemsOfStages request model
      | PathView.Flows system -> if request.Individuals then Epidemic.wholeStart system else []

/// The stages of the paths, which in a compartment model are all its compartments, and those of them that `count` names.
let counted (count: string list) (view: PathView) : Result<CountedStages, Problem list> =
    match view with
    | PathView.Flows system ->
        Requests.countedStages (Epidemic.counted system count) [| system.Names |]
        |> Result.map (fun stages -> { stages with FlowNames = Array.map fst (FlowSimulation.namedFlows system) })
        |> Result.map (
            if system.Axes.Groups.IsEmpty then
                id
            else
                Requests.byGroup (GroupedStages(system.Axes.Groups, system.Axes.Compartments)) (1, false)
        )
    | PathView.Stages model ->
        let seasons = MatrixSimulation.stages model
        GroupWords.ofOption "`Count`" model.Grouped count
        |> Result.bind (fun states -> Requests.countedStages states seasons)
        |> Result.map (Option.foldBack (fun axes -> Requests.byGroup axes (seasons.Length, true)) model.Grouped)

/// A quadrature of the laws serves for the mean where it is right to this share in each step.
[<Literal>]
let private MeanAccuracy = 1e-6

/// The mean step, summed over lists by their chances and over other laws by Gauss's rules. None where it must be sampled.
let private meanStep (variation: Variation) : MeanStep option =
    let plan = LawNodes.plan variation
    let sum (counts: int[]) =
        MeanStep.ofNodes variation (LawNodes.create plan (Resolution.Gauss counts))
    let single, rounding = Array.create variation.Laws.Length 1, 1e3 * Estimate.Epsilon
    let isSteady =
        variation.Laws
        |> Array.forall (fun law -> Distribution.terms law.Distribution |> List.forall _.IsNumber)
    if LawNodes.isExact plan && isSteady && LawNodes.size plan single <= NodeModel.room plan then
        Some { At = sum single; Error = rounding }
    elif variation.HasTrend then
        None
    else
        NodeModel.gaussRules plan
        |> Seq.map (fun (counts, misfit) -> sum counts, misfit)
        |> Seq.pairwise
        |> Seq.map (fun ((coarse, _), (fine, misfit)) -> {
            At = fine
            Error = MeanStep.gap (coarse 0) (fine 0) + misfit + rounding
        })
        |> Seq.tryFind (fun mean -> mean.Error <= MeanAccuracy)

/// Where the mean is sampled, its error covers the rare values of lists.
let private withRareValues (result: SimulationResult) (variation: Variation) : SimulationResult =
    let plan, single = LawNodes.plan variation, Array.create variation.Laws.Length 1
    if
        Array.contains true plan.IsList
        && result.Paths > 1
        && LawNodes.size plan single <= NodeModel.room plan
    then
        MeanStep.coveringRare variation (LawNodes.create plan (Resolution.Gauss single)) result
    else
        result

let private ofDynamics
    (settings: Settings)
    (request: SimulationRequest)
    (model: LinearModel)
    : Result<SimulationResult, Problem list> =
    let ofMatrices (mean: MeanStep option) =
        counted request.Count (PathView.Stages model)
        |> Result.map (MatrixSimulation.run settings request mean model)
    match model.Dynamics with
    | Dynamics.Matrices succession ->
        Variation.attempt (fun () ->
            let mean =
                model.Variation
                |> Option.filter (fun found -> not found.IsCrowded && (found.HasLaws || succession.IsRandom))
                |> Option.filter (fun found -> model.Sites.IsNone && not (Variation.isAutocorrelated found))
                |> Option.bind meanStep
            ofMatrices mean
            |> Result.map (fun result ->
                if mean.IsSome && MatrixSimulation.keepsMean model then
                    result
                else
                    Option.fold withRareValues result model.Variation))
        |> Result.bind id
    | Dynamics.RandomPeriods _ -> ofMatrices None
    | Dynamics.Pulses pulsed -> PulseSimulation.run settings request pulsed model.Start
    | Dynamics.Ages aged -> AgeSimulation.run settings request aged model.Start

/// Whether the paths of a `view` differ from each other.
let isRandom (request: SimulationRequest) (view: PathView) : bool =
    match view with
    | PathView.Flows system -> Epidemic.isSampled request.Individuals system
    | PathView.Stages model -> request.Individuals || model.Dynamics.IsPulses || MatrixSimulation.isRandom model

/// The way to start a path of a `view`, random or not. It keeps the least total of any `watched` stages between the reported times.
let starter
    (settings: Settings)
    (request: SimulationRequest)
    (watched: int[] option)
    (view: PathView)
    : RandomStream -> Path =
    match followed request view with
    | PathView.Flows system ->
        let tallies = Array.map snd (FlowSimulation.namedFlows system)
        FlowSimulation.sampler request.Individuals watched system
        |> Option.defaultValue (fun _ ->
            let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
            EpidemicOde(system, course, watched, tallies, Epidemic.Coarse))
    | PathView.Stages model ->
        match model.Dynamics with
        | Dynamics.Matrices _
        | Dynamics.RandomPeriods _ -> MatrixSimulation.starter request watched model
        | Dynamics.Pulses pulsed ->
            let mortality = PulseGrowth.mortality pulsed
            fun random -> PulsePath(settings, pulsed, mortality, model.Start.Population[0], random)
        | Dynamics.Ages aged when request.Individuals ->
            AgeSimulation.sampler watched.IsSome aged (AgeRates.ofModel aged) model.Start ignore
        | Dynamics.Ages aged ->
            fun _ ->
                match AgeSimulation.meanPath settings request (AgeRates.ofModel aged) model.Start with
                | Ok(path, _) -> path
                | Error problems -> raise (ImpossibleRateException problems.Head)

/// The paths of a `view` of the model. A risk does without the details.
let draw
    (settings: Settings)
    (isDetailed: bool)
    (request: SimulationRequest)
    (model: Model)
    (view: PathView)
    : Result<SimulationResult, Problem list> =
    // Generations are those of a rare infection, so they come from the linear model.
    let withGenerations (linear: LinearModel) (full: SimulationResult) =
        ofDynamics
            settings
            { request with Until = 0.0; After = 0.0; Individuals = false; Count = []; Below = None }
            linear
        |> Result.map (fun rare -> {
            full with
                Generations = rare.Generations
                GenerationEstimate = rare.GenerationEstimate
                Warnings = full.Warnings @ rare.Warnings
        })
    let ofFlows (system: CompartmentSystem) =
        counted request.Count view
        |> Result.bind (fun stages -> FlowSimulation.run settings isDetailed request stages system)
    match followed request view, request.Generations |> Option.map (fun _ -> LinearView.ofModel model) with
    | _, Some(Error problems) -> Error problems
    | PathView.Flows system, Some(Ok linear) -> ofFlows system |> Result.bind (withGenerations linear)
    | PathView.Flows system, None -> ofFlows system
    | PathView.Stages linear, _ -> ofDynamics settings request linear
