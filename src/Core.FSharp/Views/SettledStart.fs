namespace PopFun.Core

/// Where the uninfected stand when an infection arrives.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SettledStart = {
    /// The flows, with the settled compartments at the disease-free state of the starting date.
    System: CompartmentSystem
    /// For each of the uninfected, whether it starts on the disease-free course.
    IsSettled: bool[]
}

/// Tells the uninfected that settle within a few generations, such as mosquitoes, from those that carry their starting
/// sizes for long, such as the immune. Compartments that exchange individuals are judged together, so nobody is lost.
[<RequireQualifiedAccess>]
module internal SettledStart =
    /// Compartments settle if their distance from the disease-free course falls to the share `Left` in so many generations.
    [<Literal>]
    let private Generations = 5.0

    [<Literal>]
    let private Left = 0.2

    /// A distance under this share of a size is the error of the searches.
    [<Literal>]
    let private Resolution = 1e-9

    /// The disease-free sizes at a time after the start.
    let courseOf (system: CompartmentSystem) (state: DiseaseFree) : float -> float[] =
        let sizes = Array.map Expr.compile state.Sizes
        fun elapsed -> sizes |> Array.map (fun size -> size.Invoke(system.Start.Time + elapsed, 0.0))

    /// The sets of the uninfected that flows join, by their positions among the uninfected.
    let joined (system: CompartmentSystem) : int[][] =
        let position = Network.positionAmong system.Network system.Uninfected
        let neighbours = Array.init system.Uninfected.Length (fun _ -> ResizeArray<int>())
        for flow in system.Transfers do
            match position flow.From, position flow.To with
            | Some from, Some into ->
                neighbours[from].Add into
                neighbours[into].Add from
            | _ -> ()
        Graph.classes (neighbours |> Array.map _.ToArray())

    let private distances (state: DiseaseFree) (sizes: float[]) (course: float[]) : float[] =
        let noise = Resolution + 10.0 * state.Error
        Array.map2 (fun size (target: float) -> max 0.0 (abs (size - target) - noise * target)) sizes course

    /// For how long compartments are followed, and the share of their distance that those which settle have left then.
    /// Seasons are followed for whole periods, so that the answer hardly depends on the date.
    let horizon (period: float option) (generation: float) : float * float =
        let few = Generations * generation
        let time = period |> Option.fold (fun _ length -> length * ceil (few / length)) few
        time, max 1e-7 (Left ** (time / few))

    /// For each of the uninfected, whether it has forgotten its start.
    let private forgetting (system: CompartmentSystem) (state: DiseaseFree) (generation: float) : bool[] =
        let horizon, left = horizon (snd (DiseaseFreeState.equations system) |> Option.map _.Length) generation
        let course = courseOf system state
        let path = UninfectedPath(system, DiseaseFreeState.startOf system, 1e-11)
        if path.Reach horizon then
            let at (share: float) =
                distances state (path.At(share * horizon)) (course (share * horizon))
            let gaps = Array.init 9 (fun part -> at (float part / 8.0))
            // A compartment that only passes individuals on is far from its course at times other than the start.
            Array.init state.Means.Length (fun index ->
                gaps[8][index] <= left * (gaps |> Array.map (fun own -> own[index]) |> Array.max))
        else
            Array.create state.Means.Length false

    let private byPace (system: CompartmentSystem) (state: DiseaseFree) (gaps: float[]) : bool[] =
        let start = DiseaseFreeState.startOf system
        let hasForgotten =
            lazy
                (InfectionRates.generation
                    system
                    (InfectionRates.ofSystem system)
                    (DiseaseFreeState.at state >> Array.map2 max start)
                 |> Option.fold (fun _ -> forgetting system state) (Array.create gaps.Length false))
        let settled = Array.create gaps.Length false
        for members in joined system do
            let settles =
                members |> Array.forall (fun index -> gaps[index] = 0.0)
                || state.Trend.IsSettled && members |> Array.forall (Array.get hasForgotten.Value)
            for index in members do
                settled[index] <- settles
        settled

    let private asWritten (system: CompartmentSystem) : SettledStart = {
        System = system
        IsSettled = Array.create system.Uninfected.Length false
    }

    let private towards (system: CompartmentSystem) (state: DiseaseFree) : SettledStart =
        // The actions of the starting time are still to come.
        let before = CompartmentSystem.pulses system |> Option.filter (fun _ -> system.Actions.AtStart.Length > 0)
        let start, course =
            DiseaseFreeState.startOf system,
            courseOf system state (before |> Option.fold (fun _ own -> -1e-13 * own.Period) 0.0)
        // Of hosts that grow or shrink for ever only the shares settle.
        let target = if state.Trend.IsSettled then course else Vec.scale (Vec.sum start) (Vec.shares course)
        let gaps = distances state start target
        let isSettled =
            match system.Settled with
            | Some chosen -> system.Uninfected |> Array.map (Set.ofArray chosen).Contains
            | None -> byPace system state gaps
        let moved = Array.init start.Length id |> Array.filter (fun index -> isSettled[index] && gaps[index] > 0.0)
        let sizes = Vec.copy system.Start.Population
        for index in moved do
            sizes[system.Uninfected[index]] <- target[index]
        {
            System = {
                system with
                    Start = { system.Start with Population = sizes }
                    Moved = Array.map (Array.get system.Uninfected) moved
            }
            IsSettled = isSettled
        }

    let private noState (model: Model) (problems: Problem list) : Problem list = [
        Problem.at
            (model.Blueprint.Start.Settled |> Option.fold (fun _ plan -> plan.Place) model.Blueprint.Source)
            ("`settled` starts compartments at the disease-free state, and there is no one such state. "
             + problems.Head.Cause)
            "Leave `settled` out, and give the starting sizes under `compartments`."
    ]

    /// Imported cases leave no linear model, but the uninfected still settle.
    let private stateOf (model: Model) (system: CompartmentSystem) : Result<DiseaseFree, Problem list> =
        let isLate (action: TimedAction) = action.IsLasting && not (system.Actions.IsInForce action)
        let begun (pulses: FlowPulses, blueprint: Blueprint) = pulses.Where system.Actions.IsInForce, blueprint
        match LinearisedFlows.ofModel model system with
        // Shares that begin later have done nothing yet.
        | _ when Array.exists isLate system.Actions.Actions ->
            DiseaseFreeState.settled {
                system with
                    Pulses = Ok(system.Pulses |> Result.defaultValue None |> Option.map begun)
            }
        | Ok found -> Ok found.DiseaseFree
        | Error problems when List.exists NoLongRun.isRandom problems -> Error problems
        | Error _ when system.History.IsSome ->
            DiseaseFreeState.settled (CompartmentSystem.frozenAt system.Start.Time system)
        | Error _ -> DiseaseFreeState.settled system

    /// The start for the chances of extinction and of an outbreak. `system` is the model's own. Without `settled`,
    /// a history or a model with no disease-free state starts as it was written.
    let ofModel (model: Model) (system: CompartmentSystem) : Result<SettledStart, Problem list> =
        model.Views.Get(
            "settled start",
            fun () ->
                match system.Settled with
                | Some [||] -> Ok(asWritten system)
                | Some _ -> stateOf model system |> Result.map (towards system) |> Result.mapError (noState model)
                | None when system.History.IsSome || system.Infected.Length = 0 -> Ok(asWritten system)
                | None ->
                    stateOf model system |> Result.map (towards system) |> Result.defaultValue (asWritten system) |> Ok
        )

    /// The same start without the bias of the phases of delays, for individuals.
    let unphased (model: Model) (start: SettledStart) : SettledStart =
        let fine = start.System
        let grids () = [|
            fine
            for coarse in PhasedStart.coarser model do
                match coarse.System with
                | WrittenSystem.Flows system ->
                    for state in Result.toList (stateOf coarse system) do
                        (towards (PhasedStart.settlingAs fine fine.Moved system) state).System
                | WrittenSystem.Stages _
                | WrittenSystem.History _ -> ()
        |]
        match if fine.Moved.Length = 0 then [||] else model.Views.Get("settled grids", grids) with
        | [| _; _; _ |] as all ->
            let limit = PhasedStart.extrapolated (all |> Array.map (fun own -> own, DiseaseFreeState.startOf own))
            let sizes = Vec.copy fine.Start.Population
            for index, state in Array.indexed fine.Uninfected do
                if start.IsSettled[index] then
                    sizes[state] <- limit[index]
            { start with System = { fine with Start = { fine.Start with Population = sizes } } }
        | _ -> start

    /// The start of paths, which is settled only where `initial` names a time or has `settled`.
    let ofPaths (model: Model) (system: CompartmentSystem) : Result<SettledStart, Problem list> =
        let isOfOrigin = model.Blueprint.Observations |> Option.exists _.SetsStart
        if model.Blueprint.Start.Time.IsSome && not isOfOrigin || system.Settled.IsSome then
            // A likelihood extrapolates the whole path, with this model as its finest level.
            ofModel model system
            |> Result.map (if model.Blueprint.Observations.IsSome then id else unphased model)
        else
            Ok(asWritten system)

    /// The flows with the sizes that were moved rounded to whole individuals. The phases of a delay keep their total.
    let inWholeNumbers (system: CompartmentSystem) : CompartmentSystem =
        let sizes = Vec.copy system.Start.Population
        for _, phases in Array.groupBy (Array.get system.Axes.Owners) system.Moved do
            let sums = phases |> Array.scan (fun sum state -> sum + sizes[state]) 0.0 |> Array.map round
            phases |> Array.iteri (fun index state -> sizes[state] <- sums[index + 1] - sums[index])
        { system with Start = { system.Start with Population = sizes } }

    /// Says which compartments do not start at their written sizes.
    let notes (system: CompartmentSystem) : Warning list = [
        let sizes =
            Array.map (Array.get system.Start.Population) system.Moved
            |> CompartmentSystem.totals system system.Moved
        if system.Moved.Length > 0 && system.Settled.IsNone then
            {
                Code = "settled-start"
                Message =
                    "Compartments that settle within a few generations start at the disease-free state of that date: "
                    + Say.list [ for name, size in sizes -> name + " = " + Show.number size ]
                    + ". To start them as written, add `initial: {settled: false}`."
            }
    ]
