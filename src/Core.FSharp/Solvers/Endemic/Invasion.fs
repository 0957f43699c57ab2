/// The invasion reproduction number: R0 of some infected compartments, among hosts in which the others are endemic
/// (Zhang, Feng & Milner 2007; in seasons, Mitchell & Kribs 2019). The residents count as hosts.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Invasion

/// The flows in which only the invader's states are infected. Whoever enters them from a resident is newly infected.
let private asHosts (invader: int[]) (system: CompartmentSystem) : CompartmentSystem =
    let isInside = Option.exists (Set.ofArray invader).Contains
    let judged (flow: CompartmentFlow) = {
        flow with
            IsNew = isInside flow.To && (flow.IsNew || not (isInside flow.From) && flow.Written.IsNew <> Some false)
    }
    {
        system with
            Network = {
                system.Network with
                    Infected = invader
                    Uninfected = Array.init system.Names.Length id |> Array.filter (Some >> isInside >> not)
                    Transfers = Array.map judged system.Transfers
            }
    }

/// The infected states that do not invade.
let residents (invader: int[]) (system: CompartmentSystem) : int[] = Array.except invader system.Infected

/// The start without the invader, or any single release of it. Where it has no residents either, there is a trace of each.
let withoutInvader (invader: int[]) (system: CompartmentSystem) : CompartmentSystem =
    let sizes, others = Vec.copy system.Start.Population, residents invader system
    let trace =
        if others |> Array.forall (fun state -> sizes[state] = 0.0) then
            1e-12 * Vec.maxAbs sizes
        else
            0.0
    for state in invader do
        sizes[state] <- 0.0
    for state in others do
        sizes[state] <- max sizes[state] trace
    let bringsInvader (action: TimedAction) =
        action.Every.IsNone && ActionEffects.feeds (CompartmentSystem.isAmong system invader) action
    {
        system with
            Start = { system.Start with Population = sizes }
            Actions = system.Actions.Where(bringsInvader >> not)
    }

/// The radius of the next-generation matrix among hosts that stand still.
let private atRest (infection: RareInfection) (hosts: float[]) : Estimate option =
    let size, rates = infection.ClassOf.Length, infection.Rates[0]
    let births, decay = Dense.zeros size size, Dense.zeros size size
    let add (matrix: Matrix) (row: int) (column: int) (rate: float) =
        matrix.Cells[row * size + column] <- matrix[row, column] + rate
    for event, rate in Array.zip rates.Events (rates.Tape.At(0.0, hosts)) do
        if not event.Stays then
            add decay event.Stage event.Stage -rate
        for next in ValueOption.toList event.Into do
            add (if event.IsNew then births else decay) next event.Stage rate
    if Dense.isZero births then
        Some(Estimate.exact Method.Structure 0.0)
    else
        R0Search.ofConstant births decay 0.0

/// Each class's growth rate over a cycle of the hosts, by following cycles until that no longer changes.
let private overCycle
    (system: CompartmentSystem)
    (infection: RareInfection)
    (cycle: float)
    (factor: float)
    : Estimate[] =
    let scaling: BirthScaling = { IsScaled = Array.create infection.ClassOf.Length true; LogFactor = log factor }
    let load, start = HostLoad.Growth(infection, Some scaling), DiseaseFreeState.startOf system
    let walk = HostWalk(system, DiseaseFreeState.equationsInEach system, load, Epidemic.Fine, start)
    let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    let rec from (earlier: float[]) (cycles: float) =
        let before, steps, time = walk.Totals, walk.Steps, cycles * cycle
        walk.Follow(course, time) |> ignore
        let after = walk.Totals
        let rates = Vec.init infection.Classes.Length (fun index -> (after[index] - before[index]) / time)
        let changes, noise =
            Array.map2 (fun one other -> abs (one - other)) rates earlier, Epidemic.Fine * (walk.Steps - steps) / time
        if Vec.maxAbs changes <= 10.0 * noise || walk.Spent > 0.2 * Work.Budget then
            Array.map2
                (fun rate change -> Estimate.deterministic Method.Floquet rate (2.0 * change + noise))
                rates
                changes
        else
            from rates (ceil (1.3 * cycles))
    from (Array.create infection.Classes.Length infinity) 1.0

let private inCycle (system: CompartmentSystem) (infection: RareInfection) (cycle: float) : Answer<Estimate> =
    let rate = overCycle system infection cycle >> List.ofArray >> Estimate.largest
    if (Criticality.verdict (rate 0.0)).IsDeclines then
        if Array.contains true (HostGrowth.hasBirths infection (Array.create infection.ClassOf.Length true)) then
            Known(R0Search.ofRate 1.0 rate)
        else
            Known(Estimate.exact Method.Structure 0.0)
    else
        HostGrowth.immortal ()

let private among
    (settings: Settings)
    (refines: bool)
    (system: CompartmentSystem)
    (state: EndemicState)
    : Answer<Estimate> =
    let infection, sizes = RareInfection.ofSystem system, DiseaseFreeState.startOf system
    let withState (found: Estimate) =
        if found.Method.IsStructure then
            found
        else
            Estimate.deterministic found.Method found.Value (found.Error + 2.0 * state.Error * found.Value)
    let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    match state.Regime with
    | EndemicRegime.Steady ->
        atRest infection sizes
        |> Option.map Known
        |> Option.defaultWith (fun () -> inCycle system infection (Outbreak.firstSpan system course))
        |> Answer.map withState
    | EndemicRegime.Repeats periods ->
        inCycle system infection (float periods * (RandomHosts.period system).Value) |> Answer.map withState
    | EndemicRegime.Random ->
        match RandomHosts.settle { RandomHosts.ofWritten system with Sizes = sizes } with
        | Some hosts ->
            HostGrowth.divisor settings refines (hosts, infection) (Array.create infection.ClassOf.Length true)
            |> HostGrowth.r0Of
        | None ->
            Answer.missing
                "not-settled"
                "Paths of the residents do not come together in the same random environment, so there is no one state to invade. `simulate` follows both infections."
    | EndemicRegime.Swings
    | EndemicRegime.Irregular -> SwingingInvasion.r0 system infection state

/// `state` is where the flows settle without the invader.
let r0 (settings: Settings) (refines: bool) (invader: int[]) (state: EndemicState) : Answer<Estimate> =
    let system = asHosts invader state.Reached
    let places = [
        for action in Option.toList (RandomHosts.nonlinearAction system) -> action.Place
        for problem in RandomHosts.faultsAt system (DiseaseFreeState.startOf system) -> problem.Place
    ]
    match places with
    | [] -> among settings refines system state
    | place :: _ ->
        Answer.missing
            "no-invasion"
            ("What is written at "
             + place
             + " is not proportional to the invader when that is rare, so it has no R0. "
             + "Name under `Invader` every compartment that carries it, the coinfected included, and set mutation and imported cases to 0.")
