namespace PopFun.Core

/// The uninfected of flows, whose path chance drives, in their stationary regime.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal RandomHosts = {
    System: CompartmentSystem
    /// With the environment at its stationary law, at the beginning of the period.
    Choice: RateChoice
    /// Makes the equations in an environment.
    Equations: int -> FlowEquations
    /// The period, or else the longest mean stay in an environment. Paths are followed for whole multiples of it.
    Unit: float
    /// Sizes that a long path has reached, at the beginning of a period.
    Sizes: float[]
    /// After so many units a path has forgotten which of such sizes it began with.
    Memory: int
}

/// What two paths with different pasts show on one course of the environment.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Coupled = {
    /// The largest share of its gap that any size has kept.
    Kept: float
    /// For each total of the load, how far apart the two came.
    Effects: float[]
    /// The hosts on the longer path.
    Reached: float[]
    Spent: float
}

/// Finds the stationary regime by coupling: paths with different pasts are followed on one course of the environment,
/// for times that double until they agree (Lindvall 1992). Both keep every conserved total.
[<RequireQualifiedAccess>]
module internal RandomHosts =
    /// A past is forgotten when it has kept no more than this share of its gap.
    [<Literal>]
    let Forgotten = 1e-3

    [<Literal>]
    let private Tolerance = 1e-10

    /// The time after which the rates and the actions repeat, if any of them has one.
    let period (system: CompartmentSystem) : float option =
        let ofRates, repeating = CompartmentSystem.seasonalPeriod system, system.Actions.Repeating 0.0
        if repeating.IsEmpty then
            ofRates
        else
            ActionPeriod.common ofRates repeating |> Result.toOption |> Option.orElse ofRates

    /// A path from the beginning of a period.
    let walk (hosts: RandomHosts) (load: HostLoad) (tolerance: float) : HostWalk =
        let system = { hosts.System with Actions = hosts.System.Actions.Repeating -hosts.System.Start.Time }
        HostWalk(system, hosts.Equations, load, tolerance, hosts.Sizes)

    /// A path of the hosts alone, from some sizes at the starting date.
    let fromDate (hosts: RandomHosts) (tolerance: float) (sizes: float[]) : HostWalk =
        HostWalk(hosts.System, hosts.Equations, HostLoad.Nothing, tolerance, sizes)

    /// A course from the beginning of a period. Its first environments are `given`, or else drawn.
    let course (hosts: RandomHosts) (given: int[]) (random: RandomStream) : EnvironmentCourse =
        EnvironmentCourse(hosts.System, hosts.Choice, Beginning.given given, 0.0, random)

    /// The sizes under which a compartment counts as empty.
    let private floorsOf (hosts: RandomHosts) : float[] =
        let written = DiseaseFreeState.startOf hosts.System
        written |> Array.map (fun size -> 1e-9 * max size (1e-3 * Vec.maxAbs written) + 1e-200)

    /// One path begins at the hosts' sizes, and the other has a past of so many units. No seed changes them.
    let couple (hosts: RandomHosts) (load: HostLoad) (tolerance: float) (units: int) : Coupled =
        let time, floors = float units * hosts.Unit, floorsOf hosts
        let gaps (one: float[]) (other: float[]) =
            Vec.init one.Length (fun i ->
                abs (one[i] - other[i]) / (max one[i] other[i] + (if i < floors.Length then floors[i] else 1e-6)))
        let ofPair (pair: int) : Coupled =
            let fresh, older = walk hosts load tolerance, walk hosts load tolerance
            let random (purpose: string) = RandomStream(0UL, purpose, int64 pair)
            older.Follow(course hosts [| pair |] (random "pasts"), time) |> ignore
            let before, offsets = gaps fresh.Position older.Position, Array.map2 (-) fresh.Totals older.Totals
            for own in [ fresh; older ] do
                own.Follow(course hosts [||] (random "coupling"), time) |> ignore
            let kept (first: float) (last: float) = max 0.0 (last - 20.0 * tolerance) / (first + tolerance)
            {
                Kept = Vec.maxAbs (Array.map2 kept before (gaps fresh.Position older.Position))
                Effects =
                    Array.map3 (fun one other offset -> abs (one - other - offset)) fresh.Totals older.Totals offsets
                Reached = older.Hosts
                Spent = fresh.Spent + older.Spent
            }
        let first, second = ofPair 0, ofPair 1
        {
            first with
                Kept = max first.Kept second.Kept
                Effects = Array.map2 max first.Effects second.Effects
                Spent = first.Spent + second.Spent
        }

    /// The first doubling of `units` at which the past is forgotten, or else the last that `budget` allows.
    let rec forget
        (hosts: RandomHosts)
        (load: HostLoad)
        (tolerance: float)
        (budget: float)
        (units: int)
        : int * Coupled =
        let found = couple hosts load tolerance units
        if found.Kept <= Forgotten || found.Spent > budget || units > 1_000_000 then
            units, found
        else
            forget hosts load tolerance budget (2 * units)

    let private unitOf (system: CompartmentSystem) (choice: RateChoice) : float =
        let stay =
            match choice with
            | RateChoice.ByChain switching ->
                Array.zip switching.First (Switching.leaving switching.Average)
                |> Array.map (fun (chance, rate) -> if chance > 0.0 && rate > 0.0 then 1.0 / rate else 0.0)
                |> Vec.maxAbs
            | RateChoice.ByCalendar
            | RateChoice.ByPeriod _ -> 0.0
        match period system with
        | Some length -> length * max 1.0 (round (stay / length))
        | None -> if stay > 0.0 then stay else 1.0

    /// The hosts at their written sizes, before they have settled.
    let ofWritten (system: CompartmentSystem) : RandomHosts =
        let choice = Epidemic.choiceOf { system with Start = { system.Start with Environment = None; Time = 0.0 } }
        {
            System = system
            Choice = choice
            Equations = DiseaseFreeState.equationsInEach system
            Unit = unitOf system choice
            Sizes = DiseaseFreeState.startOf system
            Memory = 1
        }

    /// None where the hosts do not forget their past.
    let settle (written: RandomHosts) : RandomHosts option =
        let longEnough (hosts: RandomHosts) =
            Some(forget hosts HostLoad.Nothing Tolerance Work.Budget 1)
            |> Option.filter (fun (_, found) -> found.Kept <= Forgotten)
        longEnough written
        |> Option.bind (fun (units, found) ->
            let further = walk { written with Sizes = found.Reached } HostLoad.Nothing Tolerance
            further.Follow(course written [||] (RandomStream(0UL, "settling", 0L)), float units * written.Unit)
            |> ignore
            let hosts = { written with Sizes = further.Hosts }
            longEnough hosts |> Option.map (fun (memory, _) -> { hosts with Memory = memory }))

    /// Whether the rates of infection hang on the ratios of sizes that are on their way to zero.
    let private hasVanished (hosts: RandomHosts) (infection: RareInfection) : bool =
        let cleared = Array.map2 (fun size floor -> if size <= floor then 0.0 else size) hosts.Sizes (floorsOf hosts)
        let jumps (rates: InfectionRates) =
            InfectionRates.dates hosts.System
            |> Array.exists (fun time ->
                let near = rates.Tape.At(time, hosts.Sizes)
                not (Vec.maxAbs (Array.map2 (-) near (rates.Tape.At(time, cleared))) <= 1e-3 * Vec.maxAbs near))
        cleared <> hosts.Sizes && Array.exists jumps infection.Rates

    /// Why the flows have no first order at some sizes of the hosts.
    let faultsAt (system: CompartmentSystem) (sizes: float[]) : Problem list =
        let orders, state = (LinearisedFlows.derivatives system).Orders, DiseaseFreeState.constant (sizes, 0.0)
        let trialOf (tape: int) : LinearisationChecks.Trial = {
            System = system
            Tape = tape
            Orders = orders[tape % orders.Length]
            State = state
        }
        [ LinearisationChecks.arrivals; LinearisationChecks.slopes ]
        |> Seq.map (fun check -> List.init system.Rates.Length trialOf |> List.collect check |> List.distinctBy _.Place)
        |> Seq.tryFind (List.isEmpty >> not)
        |> Option.defaultValue []

    /// An action that brings anyone into the infected from outside, or takes a number of them: no rare infection is linear in it.
    let nonlinearAction (system: CompartmentSystem) : TimedAction option =
        let isInfected = CompartmentSystem.isAmong system system.Infected
        system.Actions.Actions
        |> Array.tryFind (fun action ->
            ActionEffects.feeds isInfected action || action.IsQuota && Array.exists isInfected action.From)

    /// The long run has the shares that repeat, and no other actions.
    let private checkedFor (written: CompartmentSystem) : Result<RandomHosts * RareInfection, Problem list> =
        let system = { written with Actions = written.Actions.Lasting 0.0 }
        let infection, sizes =
            RareInfection.ofSystem system, DiseaseFreeState.certainPart system (SettledStart.joined system)
        match Epidemic.following (fun () -> settle { ofWritten system with Sizes = sizes }) with
        | Ok(Some hosts) when hasVanished hosts infection -> Error [ NoLongRun.emptied system.Place ]
        | Ok(Some hosts) ->
            match faultsAt system hosts.Sizes with
            | [] -> Ok(hosts, infection)
            | problems -> Error problems
        | Ok None
        | Error _ -> Error [ NoLongRun.unforgetting system.Place ]

    /// The flows of a model whose disease-free state is random.
    let systemOf (model: Model) : CompartmentSystem option =
        match model.System with
        | WrittenSystem.Flows system when model.Refusals.IsEmpty && not system.Environments.IsByCalendar ->
            match LinearisedFlows.ofModel model system with
            | Error [ problem ] when NoLongRun.isRandom problem -> Some system
            | _ -> None
        | WrittenSystem.Flows _
        | WrittenSystem.Stages _
        | WrittenSystem.History _ -> None

    /// The hosts of such a model, with its rare infection. They are worked out once, and can be stopped.
    let ofModel (model: Model) (system: CompartmentSystem) : Result<RandomHosts * RareInfection, Problem list> =
        match nonlinearAction { system with Actions = system.Actions.Where _.IsLasting } with
        | Some share ->
            Problem.failAs
                "no-long-run"
                share.Place
                "This share moves the uninfected into the infected, so infection arrives with nobody infected."
                "Ask for outbreakProbability, peak or infections, or use `simulate`."
        | None -> model.Views.Get("random hosts", fun () -> checkedFor system)
