/// Binds compiled flows to the values of their parameters, and validates their environments and their start.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowSystem

/// The series of each recorded period, or else the model's own. None after a fault.
let records (faults: Faults) (blueprint: Blueprint) : SeriesPlan list list =
    match blueprint.DrawsPeriods with
    | Some place -> RecordedPeriods.seriesOfEach faults place blueprint
    | None -> [ blueprint.Series ]

/// The chain, and its table as it was written.
let private chainOf
    (scope: Scope)
    (blueprint: Blueprint)
    (period: float option)
    (names: string[])
    (switching: SwitchingPlan)
    : (FlowEnvironments * FormulaMatrix option) option =
    let times = period |> Option.fold (fun _ length -> TimeRange.Between(0.0, length)) Signs.noPeriod
    let none = FormulaMatrix.ofMatrix (Dense.zeros 0 0)
    let chain (rates: FormulaMatrix) : Switched =
        let formulas = [ for cell in rates.Formulas -> cell.Formula ]
        {
            Stages = [||]
            Environments = [| for name in names -> { Name = name; Births = none; Losses = none; Events = None } |]
            Switching = rates
            Stops =
                match period with
                | Some length when not formulas.IsEmpty ->
                    Array.concat [ [| 0.0 |]; Breakpoints.stops 0.0 length formulas; [| length |] ]
                | _ -> [||]
        }
    SwitchingRules.table scope.Faults blueprint.Source names switching
    |> Option.bind (SwitchingRules.asRates scope.Faults)
    |> Option.bind (fun table ->
        SwitchingRules.rates scope times names table
        |> Option.map (fun rates -> FlowEnvironments.ByChain(chain rates), Some table.Plan.Cells))

let private environmentsOf
    (scope: Scope)
    (blueprint: Blueprint)
    (period: float option)
    (names: string[])
    (matrices: MatrixPlan)
    : (FlowEnvironments * FormulaMatrix option) option =
    match blueprint.DrawsPeriods with
    | Some place when names.Length > 1 ->
        scope.Faults.Add(RecordedPeriods.notOneEnvironment place)
        None
    | Some _ -> period |> Option.map (fun length -> FlowEnvironments.ByPeriod length, None)
    | None when names.Length = 1 || matrices.Switching.IsCycle ->
        Some(FlowEnvironments.ByCalendar(ContinuousRules.boundsOf scope blueprint matrices.Environments), None)
    | None -> chainOf scope blueprint period names matrices.Switching

let private startingSizes (scope: Scope) (compiled: CompiledFlows) : float[] =
    compiled.Starts
    |> Array.map (fun term ->
        if Expr.namesIn term.Formula |> List.exists (compiled.Network.StateOf >> Option.isSome) then
            scope.Faults.Unknown(
                term.Place,
                "A starting size cannot depend on the compartments.",
                "Write it with numbers and constant parameters."
            )
        elif compiled.Plan.AllowsNegative then
            scope.Constant term
        else
            scope.NotNegative term)

/// The actions with the full names of their compartments, and with numbers in which only plain parameters are left.
let private actionsOf (faults: Faults) (blueprint: Blueprint) (axes: Axes) : ActionPlan list =
    let states = dict [ for name in axes.Compartments -> name, (fun (_: int) -> Expr.Size) ]
    let formulas = lazy (GroupFormulas(faults, blueprint, states, false))
    let inGroup (group: int) (term: Term) =
        if term.Formula.IsNumber then
            term
        else
            { term with Formula = formulas.Value.In(0, group, term) }
    if axes.Groups.IsEmpty then
        List.map (ActionPlan.map (inGroup 0)) blueprint.Actions
    else
        ActionGroups.expand faults axes.Groups axes.Compartments inGroup blueprint.Actions

/// Whether an action is written that brings the infection in.
let private isIntroduced (system: CompartmentSystem) (actions: ActionPlan list) : bool =
    let find = lazy (Names.finder (system.Infected |> Array.map (Array.get system.Names) |> Array.distinct))
    let isInfected (word: Word) = (find.Value word.Text).IsSome
    actions
    |> List.exists (fun plan -> List.exists isInfected plan.To && not (List.exists isInfected plan.From))

/// `initial` replaces the sizes of the infected, or of all where none is. An infection that nothing else would start
/// begins with one individual of its first stage.
let private startOf
    (scope: Scope)
    (names: string[])
    (plan: StartPlan, actions: ActionPlan list)
    (system: CompartmentSystem)
    : Start =
    let sizes = Vec.copy system.Start.Population
    let stages = if system.Infected.Length > 0 then system.Infected else system.Uninfected
    if plan.Population.IsSome then
        Starts.population scope (Array.map (Array.get system.Names) stages) plan
        |> Array.iter2 (fun state size -> sizes[state] <- size) stages
    elif
        system.Infected.Length > 0
        && not (system.HasImports || isIntroduced system actions)
        && Array.sumBy (Array.get sizes) stages = 0.0
    then
        sizes[stages[0]] <- 1.0
    match system.Environments with
    | FlowEnvironments.ByCalendar bounds when system.History.IsNone -> {
        Starts.inCycle scope [| "" |] names bounds { plan with Population = None } with
            Population = sizes
      }
    | FlowEnvironments.ByCalendar _
    | FlowEnvironments.ByChain _
    | FlowEnvironments.ByPeriod _ -> {
        Population = sizes
        Environment = Starts.environment scope names plan
        FirstLaw = None
        Time =
            if system.History.IsSome then
                Starts.inHistory scope plan
            else
                Starts.time scope system.Period plan
      }

/// A compartment stands for itself in every group, and a label for all its compartments.
let private settledStates (faults: Faults) (network: Network) (plan: SettledPlan) : int[] =
    let statesOf (word: Word) =
        let states =
            match Axes.select network.Axes word.Text with
            | [||] -> Selector.single faults "compartment" network.Names word |> Option.toArray
            | all -> all
        if states |> Array.exists (fun state -> Array.contains state network.Infected) then
            faults.Add(
                word.Place,
                Say.quoted word.Text + " is infected, so it is empty at the disease-free state.",
                "List only compartments that are not infected."
            )
        states
    plan.Chosen |> Option.fold (fun _ -> Array.ofList >> Array.collect statesOf) network.Uninfected

/// A cycle of seasons repeats, so a t in it needs the period to be named.
let private historyOf
    (scope: Scope)
    (blueprint: Blueprint)
    (matrices: MatrixPlan)
    (system: CompartmentSystem)
    : History option =
    let clocks = system.Rates |> Array.collect _.Clocks
    match Signs.withoutPeriod matrices with
    | _ when clocks.Length = 0 || blueprint.Period.IsSome -> None
    | TimeRange.Timeless(cause, remedy) ->
        scope.Faults.Add(system.Place, cause, remedy)
        None
    | TimeRange.Between _ -> Some(History(clocks, blueprint.Series |> List.exists _.Until.IsSome))

let private calendarsOf (scope: Scope) (system: CompartmentSystem) : CutPeriod option[] =
    let cut (tapes: Tape[]) =
        CompartmentSystem.calendar system.Environments system.Period tapes
        |> Option.filter (fun period -> Signs.isTame scope system.Place (period.Pieces.Length - 1))
    if system.Environments.IsByPeriod then
        Array.map (Array.singleton >> cut) system.Rates
    else
        Array.create system.Rates.Length (cut system.Rates)

let private hasImports (compiled: CompiledFlows) (index: int) (own: RateFormulas) : bool =
    let suspects = compiled.MayImport[index % compiled.MayImport.Length]
    suspects.Length > 0
    && (let tape = RateFormulas.tapeWithoutInfected compiled.Network own suspects
        tape.Outputs |> Array.exists (fun output -> tape.Operations[output] <> Operation.Constant 0.0))

/// In a model that allows negative sizes, the faults of its rates are kept for questions about individuals.
let private check (scope: Scope) (compiled: CompiledFlows) (system: CompartmentSystem) : CompartmentSystem =
    let ofRates = if system.AllowsNegative then Scope(Faults()) else scope
    for tape in 0 .. system.Rates.Length - 1 do
        FlowRules.check ofRates system tape compiled.MayDrain[tape % compiled.MayDrain.Length]
    for length in Option.toList system.Period do
        if system.Rates.Length = 1 || not system.Environments.IsByCalendar then
            Repetition.check scope.Faults length (system.Rates |> Seq.collect _.Clocks)
    let negative = [
        for size, term in Array.zip system.Start.Population compiled.Starts do
            if size < 0.0 then
                Problem.at term.Place "The starting size is negative." ""
    ]
    if system.AllowsNegative then
        { system with Drains = ofRates.Faults.Problems @ negative }
    else
        system

/// `again` validates another blueprint, and is told whether that has the same flows.
/// The terms that belong to no group and no flow.
let private outsideTerms (blueprint: Blueprint) (matrices: MatrixPlan) : Term list = [
    yield! Option.toList blueprint.Period @ Option.toList blueprint.Start.Time
    yield! List.choose (fun (own: EnvironmentPlan) -> own.Duration) matrices.Environments
    for series in blueprint.Series do
        yield! series.Values |> Array.filter (fun value -> not value.Formula.IsNumber)
    match matrices.Switching with
    | SwitchingPlan.Independent(Some table)
    | SwitchingPlan.FromRows table
    | SwitchingPlan.FromColumns table ->
        for cell in table.Cells.Formulas do
            { Formula = cell.Formula; Place = table.PlaceOf cell.Row cell.Column }
    | _ -> ()
    match blueprint.Start.Population with
    | Some(PopulationPlan.InOrder(terms, _)) -> yield! terms
    | Some(PopulationPlan.ByStage(entries, _)) -> yield! List.map snd entries
    | Some(PopulationPlan.Stable(total, _)) -> total
    | None -> ()
]

/// Outside the flows, the name of such a parameter would be read as its factor of 1.
let private refuseFactors (faults: Faults) (factors: Set<string>) (blueprint: Blueprint) (matrices: MatrixPlan) : unit =
    for term in (if factors.IsEmpty then [] else outsideTerms blueprint matrices) do
        for name in Option.toList (Expr.namesIn term.Formula |> List.tryFind factors.Contains) do
            faults.Refuse(
                term.Place,
                Say.quoted name
                + " is made from groups, environments or compartments, so only flows and starting sizes can use it.",
                "Write this with numbers, plain parameters, or single elements such as v.child."
            )

let private bind
    (again: bool -> Blueprint -> CompartmentSystem option)
    (faults: Faults)
    (blueprint: Blueprint)
    (matrices: MatrixPlan)
    (compiled: CompiledFlows)
    (periods: SeriesPlan list list)
    : CompartmentSystem option =
    let unlessFaulty (next: 'T -> 'U) (found: 'T option) = if faults.Count = 0 then Option.map next found else None
    refuseFactors faults compiled.Factors blueprint matrices
    let bare = GroupValue.plain compiled.Factors blueprint
    let scopes = [ for series in periods -> Definitions.bind faults { bare with Series = series } ]
    let scope, definitions = scopes.Head
    let names = matrices.Environments |> List.map _.Name |> Array.ofList
    let period, sizes = Option.map scope.Positive blueprint.Period, startingSizes scope compiled
    let formulas: RateFormulas[] = [|
        for own, _ in scopes do
            for rates in compiled.Rates ->
                { Rates = rates; Products = compiled.Products; Bind = fun expr -> own.Bind expr }
    |]
    let actions = actionsOf faults blueprint compiled.Network.Axes
    environmentsOf scope blueprint period names matrices
    |> unlessFaulty (fun (environments, switching) ->
        let untimed = {
            Network = compiled.Network
            Environments = environments
            Period = period
            Formulas = formulas
            Rates =
                formulas
                |> Array.mapi (fun index own -> compiled.Templates[index % compiled.Templates.Length].Bind own.Bind)
            Calendars = [||]
            History = None
            Start = { Population = sizes; Environment = None; FirstLaw = None; Time = 0.0 }
            Actions = ActionSchedule.None
            Pulses = Ok None
            Settled = blueprint.Start.Settled |> Option.map (settledStates faults compiled.Network)
            Moved = [||]
            Starts = compiled.Starts |> Array.map _.Formula
            HasImports = formulas |> Array.mapi (hasImports compiled) |> Array.contains true
            AllowsNegative = compiled.Plan.AllowsNegative
            Drains = []
            Factors = compiled.Factors
            Symbols = {
                Definitions = definitions
                Bind = fun expr -> scope.Bind expr
                Environments = [||]
                Switching = switching
                Age = None
                Others = []
            }
            Place = compiled.Plan.Place
            Delays = None
        }
        { untimed with History = historyOf scope blueprint matrices untimed })
    |> unlessFaulty (fun system -> {
        system with
            Calendars = calendarsOf scope system
            Start = startOf scope names (blueprint.Start, actions) system
    })
    |> unlessFaulty (fun system ->
        let subject: ActionRules.Subject = {
            IsDiscrete = false
            Stages = [| system.Names |]
            Phase = system.Start.Time
        }
        { system with Actions = ActionRules.bind scope blueprint subject actions })
    |> unlessFaulty (PulsedFlows.apply blueprint)
    |> Option.bind (fun pulsed ->
        match pulsed with
        | PulsedFlows.Ready system ->
            Some(
                check scope compiled system
                |> DelayRules.phased scope blueprint compiled.Rates.Length compiled.Delays
            )
        | PulsedFlows.Longer(longer, hasSameFlows) -> again hasSameFlows longer)

/// None after a fault.
let rec validate
    (faults: Faults)
    (compiler: FlowCompiler)
    (blueprint: Blueprint)
    (plan: CompartmentPlan)
    (matrices: MatrixPlan)
    : CompartmentSystem option =
    let again (hasSameFlows: bool) (other: Blueprint) =
        match other.Body with
        | Body.Matrices own ->
            validate faults (if hasSameFlows then compiler else FlowCompiler()) other other.Compartments.Value own
        | _ -> None
    match records faults blueprint with
    | [] -> None
    | periods ->
        compiler.Compile(faults, blueprint, plan)
        |> Option.bind (fun compiled -> bind again faults blueprint matrices compiled periods)
