namespace PopFun.Core

/// Where random hosts stand when an infection arrives, and the course of the environment from then on.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal HostArrival = {
    /// For each of the uninfected, whether it is drawn from the stationary regime, and not as written.
    IsSettled: bool[]
    /// The greatest relative distance from that regime of any of the others that exchange individuals.
    Gap: float
    /// The course and the sizes of the uninfected, with the work that they took.
    Draw: RandomStream -> EnvironmentCourse * float[] * float
}

/// The start of an infection among random hosts. Those that settle within a few generations are drawn together with
/// the environment, by following both from long before.
[<RequireQualifiedAccess>]
module internal HostArrival =
    /// An environment that is rarer than this is not waited for: it begins among hosts that have not met it.
    [<Literal>]
    let private Rarest = 1e-4

    let private writtenCourse
        (system: CompartmentSystem)
        (choice: RateChoice)
        (random: RandomStream)
        : EnvironmentCourse =
        EnvironmentCourse(system, choice, Beginning.given [||], system.Start.Time, random)

    /// Stationary hosts at the starting date, with their course.
    let private stationary (hosts: RandomHosts) (random: RandomStream) : EnvironmentCourse * HostWalk =
        let walk, course = RandomHosts.walk hosts HostLoad.Nothing 1e-6, RandomHosts.course hosts [||] random
        walk.Follow(course, float hosts.Memory * hosts.Unit + hosts.System.Start.Time) |> ignore
        course, walk

    /// For each of the uninfected, whether a path from the written sizes soon comes near to a stationary one.
    let private forgetting (hosts: RandomHosts) (infection: RareInfection) (typical: float[]) : bool[] =
        let system = hosts.System
        let written, choice = DiseaseFreeState.startOf system, Epidemic.choiceOf system
        let within (generation: float) =
            let horizon, left = SettledStart.horizon (CompartmentSystem.seasonalPeriod system) generation
            let pathOf (sizes: float[]) =
                let walk = RandomHosts.fromDate hosts 1e-10 sizes
                let course = writtenCourse system choice (RandomStream(0UL, "arrival", 1L))
                Array.init 9 (fun part ->
                    walk.Follow(course, (if part = 0 then 0.0 else horizon / 8.0)) |> ignore
                    walk.Hosts)
            let gap (size: float) (target: float) = max 0.0 (abs (size - target) - 1e-8 * target)
            Array.map2 (Array.map2 gap) (pathOf written) (pathOf typical)
            |> Array.transpose
            |> Array.map (fun gaps -> Array.last gaps <= left * Array.max gaps)
        InfectionRates.generation system infection.Rates (fun _ -> Array.map2 max written typical)
        |> Option.fold (fun _ -> within) (Array.create written.Length false)

    /// `actions` are those of the model as written. Shares that begin later have done nothing yet.
    let create (actions: ActionSchedule) (lasting: RandomHosts, infection: RareInfection) : HostArrival =
        let system = { lasting.System with Actions = (actions.Where actions.IsInForce).Lasting 0.0 }
        let hosts = { lasting with System = system }
        let written, choice = DiseaseFreeState.startOf system, Epidemic.choiceOf system
        let typical = (snd (stationary hosts (RandomStream(0UL, "arrival", 0L)))).Hosts
        let isSettled, sets = Array.create written.Length false, SettledStart.joined system
        let hasForgotten = lazy (forgetting hosts infection typical)
        for members in sets do
            for index in members do
                isSettled[index] <-
                    match system.Settled with
                    | Some chosen -> Array.contains system.Uninfected[index] chosen
                    | None -> Array.forall (Array.get hasForgotten.Value) members
        let gapOf (members: int[]) =
            let gap (index: int) =
                if isSettled[index] then 0.0 else abs (written[index] - typical[index])
            Array.sumBy gap members / (Array.sumBy (Array.get typical) members + 1e-300)
        let first, isRare =
            match hosts.Choice, system.Start.Environment with
            | RateChoice.ByChain switching, Some given -> Some given, switching.First[given] < Rarest
            | _ -> None, false
        let rec draw (spent: float) (random: RandomStream) =
            let course, walk = stationary hosts random
            let sizes = walk.Hosts |> Array.mapi (fun index size -> if isSettled[index] then size else written[index])
            if isRare then writtenCourse system choice random, sizes, walk.Spent
            elif first |> Option.forall ((=) course.Present) then course, sizes, spent + walk.Spent
            else draw (spent + walk.Spent) random
        {
            IsSettled = isSettled
            Gap = Vec.maxAbs (Array.map gapOf sets)
            Draw =
                if Array.contains true isSettled then
                    draw 0.0
                else
                    fun random -> writtenCourse system choice random, written, 0.0
        }

    /// The same arrival without the bias of the phases of delays, for individuals. Coarser phases meet the same weather.
    let unphased (model: Model) (hosts: RandomHosts) (arrival: HostArrival) : HostArrival =
        let fine = hosts.System
        let settled = Array.zip fine.Uninfected arrival.IsSettled |> Array.filter snd |> Array.map fst
        let alike (coarse: Model) (own: RandomHosts, infection: RareInfection) =
            let system = PhasedStart.settlingAs fine settled own.System
            let same = { own with System = system; Memory = hosts.Memory; Unit = hosts.Unit }
            system, create coarse.Actions (same, infection)
        let grids =
            lazy
                [|
                    fine, arrival
                    for coarse in PhasedStart.coarser model do
                        for system in Option.toList (RandomHosts.systemOf coarse) do
                            yield! RandomHosts.ofModel coarse system |> Result.toList |> List.map (alike coarse)
                |]
        let draw (random: RandomStream) =
            if settled.Length = 0 || grids.Value.Length < 3 then
                arrival.Draw random
            else
                let seed = random.NextBits()
                let courses, sizes, work =
                    grids.Value
                    |> Array.map (fun (_, own) -> own.Draw(RandomStream(seed, "arrivals", 0L)))
                    |> Array.unzip3
                courses[0], PhasedStart.extrapolated (Array.zip (Array.map fst grids.Value) sizes), Vec.sum work
        { arrival with Draw = draw }

    /// The hosts with those that do not settle held at their written sizes, and out of reach of the actions.
    let held (hosts: RandomHosts) (arrival: HostArrival) : RandomHosts =
        let system, written = hosts.System, DiseaseFreeState.startOf hosts.System
        let isHeld =
            system.Uninfected
            |> Array.indexed
            |> Array.filter (fst >> Array.get arrival.IsSettled >> not)
            |> Array.map snd
            |> CompartmentSystem.isAmong system
        {
            hosts with
                System = { system with Actions = system.Actions.Where(_.From >> Array.exists isHeld >> not) }
                Equations = DiseaseFreeState.equationsOfSome (Array.get arrival.IsSettled) system
                Sizes =
                    hosts.Sizes
                    |> Array.mapi (fun index size -> if arrival.IsSettled[index] then size else written[index])
        }

    /// Says which compartments do not start at their written sizes.
    let notes (hosts: RandomHosts) (arrival: HostArrival) : Warning list = [
        let system, written = hosts.System, DiseaseFreeState.startOf hosts.System
        let moved = [
            for index, state in Array.indexed system.Uninfected do
                if arrival.IsSettled[index] && abs (hosts.Sizes[index] - written[index]) > 1e-8 * written[index] then
                    system.Names[state]
        ]
        if not moved.IsEmpty && system.Settled.IsNone then
            {
                Code = "settled-start"
                Message =
                    "Compartments that settle within a few generations start as the random disease-free state may stand at that date: "
                    + Say.list moved
                    + ". To start them as written, add `initial: {settled: false}`."
            }
    ]
