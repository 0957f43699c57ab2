// The uninfected follow their equations along one course of a random environment, and drive the linear equations of a
// rare infection. The log of its total grows at the top Lyapunov exponent (Benaïm & Strickler 2019).
namespace PopFun.Core

open System

/// Equations whose Jacobian, which only steers an implicit step, is taken by differences.
[<AbstractClass>]
type internal DifferencedEquations(size: int) =
    inherit Equations()

    override this.Jacobian(time: float, state: float[]) : Matrix =
        let here, moved, least = Array.zeroCreate<float> size, Vec.copy state, Array.zeroCreate<float> size
        this.Slope(time, state, here)
        this.Floors(state, 1e-6, least)
        let column (index: int) =
            let step, there = 1e-7 * (abs state[index] + least[index]), Array.zeroCreate<float> size
            moved[index] <- state[index] + step
            this.Slope(time, moved, there)
            moved[index] <- state[index]
            Vec.init size (fun row -> (there[row] - here[row]) / step)
        let columns = Array.init size column
        Matrix.init size size (fun row index -> columns[index][row])

/// The events of a rare infection, and its strongly connected classes of stages, each of which has a growth rate.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal RareInfection = {
    /// For each environment or recorded period.
    Rates: InfectionRates[]
    Successors: int[][]
    Classes: int[][]
    ClassOf: int[]
}

[<RequireQualifiedAccess>]
module internal RareInfection =
    /// The events whose rates are not zero throughout, each with the position of its rate on the tape.
    let eventsOf (rates: InfectionRates) : (InfectionEvent * int)[] =
        Array.zip rates.Events rates.Tape.Outputs
        |> Array.filter (fun (_, position) -> rates.Tape.Operations[position] <> Operation.Constant 0.0)

    let ofSystem (system: CompartmentSystem) : RareInfection =
        let rates, targets =
            InfectionRates.ofSystem system, Array.init system.Infected.Length (fun _ -> ResizeArray<int>())
        for event, _ in Array.collect eventsOf rates do
            event.Into |> ValueOption.iter targets[event.Stage].Add
        let stageAt = Network.stageOf system.Network
        for move in system.Actions.Among system.Names do
            for source, target in Seq.zip move.Sources move.Targets do
                match stageAt (Some source), stageAt (Some target |> Option.filter (fun state -> state >= 0)) with
                | Some stage, Some next -> targets[stage].Add next
                | _ -> ()
        let successors = targets |> Array.map (Seq.distinct >> Array.ofSeq)
        let classes, classOf = Graph.classes successors, Array.zeroCreate<int> successors.Length
        for index, members in Array.indexed classes do
            for stage in members do
                classOf[stage] <- index
        { Rates = rates; Successors = successors; Classes = classes; ClassOf = classOf }

/// A factor on the new infections that enter some stages.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal BirthScaling = { IsScaled: bool[]; LogFactor: float }

/// What is integrated beside the hosts.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal HostLoad =
    | Nothing
    /// The integral of each size.
    | Sizes
    /// The growth of each class, and with a scaling also its derivative in the log of the factor.
    | Growth of RareInfection * BirthScaling option

    member this.Width(hosts: int) : int =
        match this with
        | Nothing -> 0
        | Sizes -> hosts
        | Growth(infection, scaling) -> infection.ClassOf.Length * (if scaling.IsSome then 2 else 1)

/// One cell of the linear equations: a weight times a value on the tape.
[<Struct; RequireQualifiedAccess>]
type internal RareTerm = { Target: int; Source: int; Position: int; Weight: float; IsScaled: bool }

/// The equations of so many hosts, followed by those of their load, in one environment.
[<Sealed>]
type internal LoadedEquations(hosts: FlowEquations, count: int, load: HostLoad, environment: int) =
    inherit DifferencedEquations(count + load.Width count)

    let width = load.Width count

    // Links between classes are left out, so that each grows at its own rate.
    let termsOf (infection: RareInfection) (scaling: BirthScaling option) : RareTerm[] = [|
        for event, position in RareInfection.eventsOf infection.Rates[environment] do
            let term (target: int) (weight: float) (isScaled: bool) : RareTerm = {
                Target = count + target
                Source = count + event.Stage
                Position = position
                Weight = weight
                IsScaled = isScaled
            }
            if not event.Stays then
                term event.Stage -1.0 false
            for next in ValueOption.toList event.Into do
                if infection.ClassOf[next] = infection.ClassOf[event.Stage] then
                    match scaling with
                    | Some own when event.IsNew && own.IsScaled[next] -> term next (exp own.LogFactor) true
                    | _ -> term next 1.0 false
    |]

    let tape, terms, classes, stages =
        match load with
        | HostLoad.Growth(infection, scaling) ->
            infection.Rates[environment].Tape, termsOf infection scaling, infection.Classes, infection.ClassOf.Length
        | HostLoad.Nothing
        | HostLoad.Sizes -> Tape([||], [||], [||]), [||], [||], 0

    let values, program = Array.zeroCreate<float> tape.Operations.Length, tape.Pruned tape.Outputs
    let cost = float (100 + 6 * (hosts.Values.Length + program.Length + terms.Length) + 12 * (count + width))
    let mutable evaluations = 0.0

    do tape.Run(0.0, Vec.ones count, Array.Empty(), values)

    /// In the units of `Work.Budget`.
    member _.Spent: float = evaluations * cost

    override _.Slope(time: float, state: float[], slope: float[]) : unit =
        evaluations <- evaluations + 1.0
        hosts.Slope(time, state, slope)
        if stages = 0 then
            Array.Copy(state, 0, slope, count, width)
        else
            Array.Clear(slope, count, width)
            tape.Execute(program, time, state, Array.Empty(), values)
            for term in terms do
                let rate = term.Weight * values[term.Position]
                let flow = rate * state[term.Source]
                slope[term.Target] <- slope[term.Target] + flow
                if width > stages then
                    let gain = rate * state[stages + term.Source] + (if term.IsScaled then flow else 0.0)
                    slope[stages + term.Target] <- slope[stages + term.Target] + gain

    // The derivatives and the integrals take the steps of the sizes that they belong to.
    override _.Floors(state: float[], share: float, floors: float[]) : unit =
        let mutable largest = 0.0
        for index in 0 .. count - 1 do
            largest <- max largest state[index]
        Array.Fill(floors, share * largest + 1e-290, 0, count)
        Array.Fill(floors, largest + 1e-290, count, width)
        for members in classes do
            let mutable total = 0.0
            for stage in members do
                total <- total + state[count + stage]
            for stage in members do
                floors[count + stage] <- max share 1e-12 * total
                if width > stages then
                    floors[count + stages + stage] <- total

/// The hosts through one span: the edges of its steps, and for each step each size as Chebyshev coefficients.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal HostSpan = { Span: RateSpan; Edges: ResizeArray<float>; Panels: ResizeArray<float[][]> }

/// Hosts and their load on one path. `hostsIn` makes the hosts' equations in an environment. The times of the system's
/// actions count from the start of the path, and those that take from the infected are shares. Not thread-safe.
[<Sealed>]
type internal HostWalk
    (system: CompartmentSystem, hostsIn: int -> FlowEquations, load: HostLoad, tolerance: float, start: float[]) =
    /// A path is given up after so many steps in one span.
    [<Literal>]
    static let MostSteps = 300_000

    let count = start.Length
    let classes, stages, hasSlopes =
        match load with
        | HostLoad.Growth(infection, scaling) -> infection.Classes, infection.ClassOf.Length, scaling.IsSome
        | HostLoad.Nothing
        | HostLoad.Sizes -> [||], 0, false
    let state = Array.concat [ start; Vec.ones stages; Array.zeroCreate (load.Width count - stages) ]
    let integrator = Integrator(state.Length, tolerance, StaysExplicit = (state.Length > 40))
    let equations = Array.init system.Rates.Length (fun own -> lazy (LoadedEquations(hostsIn own, count, load, own)))
    let logs = Array.zeroCreate<float> classes.Length
    let mutable steps = 0.0
    let mutable elapsed = 0.0

    /// Scales each class to a total of 1, and clears what rounding has left below zero.
    let normalise () : unit =
        for index in 0 .. state.Length - 1 do
            if state[index] < 1e-280 then
                state[index] <- 0.0
        for index in 0 .. classes.Length - 1 do
            let mutable total = 0.0
            for stage in classes[index] do
                total <- total + state[count + stage]
            logs[index] <- logs[index] + log total
            for stage in classes[index] do
                state[count + stage] <- state[count + stage] / total
                if hasSlopes then
                    state[count + stages + stage] <- state[count + stages + stage] / total
        integrator.Restart()

    let giveUp () : unit =
        Problem.at
            system.Place
            "The compartments cannot be followed through the random environment: a size grows without bound or falls below zero, a rate is not a number, or a rate switches back and forth ever faster."
            "Balance births by deaths or by crowding, and smooth an `if` on a compartment with tanh."
        |> UnfollowedException
        |> raise

    let isSound () : bool =
        let largest = Vec.maxAbs state
        let mutable least = 0.0
        for index in 0 .. count - 1 do
            least <- min least state[index]
        largest < 1e140 && least >= -1e-5 * largest

    let cross (span: RateSpan) (record: HostSpan option) : unit =
        let own, stretch = equations[span.Rates].Value, SmoothSpan(span.From, span.Until)
        let mutable time = span.From
        let mutable taken = 0
        while time < span.Until do
            let reached = integrator.Step(own, stretch, time, span.Until, state)
            taken <- taken + 1
            if Double.IsNaN reached || taken > MostSteps || not (isSound ()) then
                giveUp ()
            if record.IsSome then
                record.Value.Edges.Add reached
                record.Value.Panels.Add(Array.map Vec.copy (integrator.Panels own))
            if taken % 16 = 0 || reached >= span.Until then
                normalise ()
            time <- reached
        steps <- steps + float taken

    /// Of those whom a share takes from the infected, only those who stay in their class are still counted.
    let act (due: int[]) : unit =
        let all = Array.zeroCreate<float> system.Names.Length
        system.Uninfected |> Array.iteri (fun index own -> all[own] <- state[index])
        ActionEffects.applyAll system.Actions system.Names due all
        system.Uninfected |> Array.iteri (fun index own -> state[index] <- all[own])
        for first in (if hasSlopes then [ count; count + stages ] else [ count ]) do
            for members in classes do
                Array.Clear all
                for stage in members do
                    all[system.Infected[stage]] <- state[first + stage]
                for move in Array.map (Array.get (system.Actions.Among system.Names)) due do
                    if move.IsShare then
                        ActionEffects.apply 1.0 move all
                for stage in members do
                    state[first + stage] <- all[system.Infected[stage]]
        normalise ()

    do normalise ()

    /// Where each span is kept, if anywhere.
    member val Record: ResizeArray<HostSpan> option = None with get, set

    member _.Hosts: float[] = Array.sub state 0 count

    /// The hosts, and then the shares of the stages within their classes.
    member _.Position: float[] = Array.sub state 0 (count + stages)

    member _.Steps: float = steps
    member _.Spent: float =
        500.0 * steps
        + (equations |> Array.sumBy (fun own -> if own.IsValueCreated then own.Value.Spent else 0.0))

    /// What the load has added up so far: the integrals, or the log growth of each class followed by any derivatives.
    member _.Totals: float[] =
        if stages = 0 then
            state[count..]
        elif hasSlopes then
            Array.append logs (classes |> Array.map (Array.sumBy (fun stage -> state[count + stages + stage])))
        else
            Vec.copy logs

    /// Moves through one span.
    member this.Cross(span: RateSpan) : unit =
        if span.Until > span.From && state.Length > 0 then
            let kept (spans: ResizeArray<HostSpan>) =
                spans.Add { Span = span; Edges = ResizeArray [ span.From ]; Panels = ResizeArray() }
                spans[spans.Count - 1]
            cross span (Option.map kept this.Record)

    /// Moves along a course for a time, and gives the time that it spent in each environment.
    member this.Follow(course: EnvironmentCourse, time: float) : float[] =
        let spent = Array.zeroCreate<float> system.Rates.Length
        let finish = elapsed + time
        while elapsed < finish do
            let from, stop = elapsed, system.Actions.Stop(elapsed, finish)
            let mutable left = stop - from
            while left > 0.0 do
                let struct (span, length) = course.Next left
                this.Cross span
                spent[span.Rates] <- spent[span.Rates] + length
                left <- if length >= left then 0.0 else left - length
            elapsed <- stop
            match (if system.Actions.IsEmpty then [||] else system.Actions.Due(from, stop)) with
            | [||] -> ()
            | due -> act due
        spent
