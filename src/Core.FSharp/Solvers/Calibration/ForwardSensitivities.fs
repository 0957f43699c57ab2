// The derivatives of a path of flows in its parameters, integrated beside it: s' = (df/dx) s + df/dp, both read from the
// tape in forward mode (Griewank & Walther 2008). Where a parameter moves the date of a jump in the rates, s jumps by the
// difference of the slopes times that move (Hiskens & Pai 2000).
namespace PopFun.Core

open System

/// A tape whose last variables are parameters, with its working space. `slopes` are their derivatives in their coordinates.
[<Sealed>]
type internal TangentTape(tape: Tape, count: int, parameters: float[], slopes: float[]) =
    let variables, direction =
        Array.append (Array.zeroCreate count) parameters, Array.zeroCreate<float>(count + parameters.Length)
    let values, changes =
        Array.zeroCreate<float> tape.Operations.Length, Array.zeroCreate<float> tape.Operations.Length

    member _.Values: float[] = values

    /// Runs the tape on the first entries of `state`.
    member _.Run(time: float, state: float[]) : float[] =
        Array.Copy(state, variables, count)
        tape.Run(time, variables, Array.Empty(), values)
        values

    /// The changes of the last run as the variables move by the entries of `moves` from `first`, with one coordinate
    /// unless `axis` is negative, and as time moves at `pace`.
    member _.Along(pace: float, moves: float[], first: int, axis: int) : float[] =
        Array.Copy(moves, first, direction, 0, count)
        Array.Clear(direction, count, parameters.Length)
        if axis >= 0 then
            direction[count + axis] <- slopes[axis]
        tape.Derivatives(pace, direction, Array.Empty(), values, changes)
        changes

/// The equations of the states and the tallies, followed by those of their derivatives in each coordinate.
[<Sealed>]
type internal SensitivityEquations
    (system: CompartmentSystem, tallies: int[][], tape: Tape, parameters: float[], slopes: float[]) =
    inherit Equations()

    let states, width = system.Names.Length, system.Names.Length + tallies.Length
    let tangent = TangentTape(tape, states, parameters, slopes)
    let sources, targets =
        system.Transfers |> Array.map (fun flow -> defaultArg flow.From -1),
        system.Transfers |> Array.map (fun flow -> defaultArg flow.To -1)

    let gather (rates: float[]) (slope: float[]) (first: int) : unit =
        let outputs = tape.Outputs
        Array.Clear(slope, first, width)
        for flow in 0 .. outputs.Length - 1 do
            if sources[flow] >= 0 then
                slope[first + sources[flow]] <- slope[first + sources[flow]] - rates[outputs[flow]]
            if targets[flow] >= 0 then
                slope[first + targets[flow]] <- slope[first + targets[flow]] + rates[outputs[flow]]
        for tally in 0 .. tallies.Length - 1 do
            for flow in tallies[tally] do
                slope[first + states + tally] <- slope[first + states + tally] + rates[outputs[flow]]

    /// The slope of the states and the tallies alone.
    member _.PathSlope(time: float, state: float[]) : float[] =
        let slope = Array.zeroCreate width
        gather (tangent.Run(time, state)) slope 0
        slope

    /// How each coordinate moves the date of a switch that stands at its threshold, if one does.
    member _.DateMoves(switches: Switch[], time: float, state: float[]) : float[] option =
        let values, still = tangent.Run(time, state), Array.zeroCreate states
        switches
        |> Array.tryPick (fun switch ->
            let argument, speed = switch.Argument values, switch.Argument(tangent.Along(1.0, still, 0, -1))
            let gap = if switch.Right.IsSome then argument else argument - round argument
            let moves =
                Vec.init parameters.Length (fun axis -> -switch.Argument(tangent.Along(0.0, still, 0, axis)) / speed)
            if abs gap < 1e-9 * abs speed * (1.0 + abs time) && Vec.maxAbs moves > 0.0 then
                Some moves
            else
                None)

    override _.Slope(time: float, state: float[], slope: float[]) : unit =
        Stop.spendOnCells (8 * tape.Operations.Length * parameters.Length)
        gather (tangent.Run(time, state)) slope 0
        for axis in 0 .. parameters.Length - 1 do
            gather (tangent.Along(0.0, state, (axis + 1) * width, axis)) slope ((axis + 1) * width)

    /// Each block has the Jacobian of the states. How the states drive their derivatives is a second derivative of the
    /// rates. It only steers Newton's iteration, which stalls without it on a fast rate, so a difference serves.
    override this.Jacobian(time: float, state: float[]) : Matrix =
        let size, column = width * (1 + parameters.Length), Array.zeroCreate width
        let whole = Dense.zeros size size
        let slope, other = Array.zeroCreate size, Array.zeroCreate size
        this.Slope(time, state, slope)
        for from in 0 .. states - 1 do
            let step = 1e-6 * abs state[from] + 1e-12 * Vec.maxAbs state
            this.Slope(time, Array.updateAt from (state[from] + step) state, other)
            for row in width .. size - 1 do
                let change = (other[row] - slope[row]) / step
                whole.Cells[row * size + from] <- if Double.IsFinite change then change else 0.0
        tangent.Run(time, state) |> ignore
        for from in 0 .. states - 1 do
            gather (tangent.Along(0.0, Vec.unit states from, 0, -1)) column 0
            for first in 0..width .. size - 1 do
                for row in 0 .. width - 1 do
                    whole.Cells[(first + row) * size + first + from] <-
                        if Double.IsFinite column[row] then column[row] else 0.0
        whole

    /// The infected keep their digits in a trough. A derivative may pass through 0, so it is judged against its own state,
    /// and far more loosely: the steps that the states need are enough for a gradient.
    override _.Floors(state: float[], share: float, floors: float[]) : unit =
        base.Floors(state, share, floors)
        if share = Equations.LeastFloor then
            let mutable largest = 0.0
            for compartment in system.Infected do
                largest <- Math.Max(largest, abs state[compartment])
            for compartment in system.Infected do
                floors[compartment] <- share * largest + 1e-290
        for place in width .. floors.Length - 1 do
            floors[place] <- 1e4 * (abs state[place % width] + floors[place % width])

/// One path with its derivatives. `start` holds the starting sizes and then their derivatives in each coordinate.
[<Sealed>]
type internal SensitivityPath
    (system: CompartmentSystem, tapes: ParameterTapes, parameters: float[], slopes: float[], start: float[][]) =
    /// A stretch that takes more steps than this is left to a search without gradients.
    [<Literal>]
    static let MostSteps = 10_000

    let tallies, states = Array.map snd (FlowSimulation.namedFlows system), system.Names.Length
    let width = states + tallies.Length
    let state = start |> Array.collect (fun sizes -> Array.append sizes (Array.zeroCreate tallies.Length))
    let integrator, course =
        Integrator(state.Length, Epidemic.Coarse),
        Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    let equations =
        tapes.Rates
        |> Array.map (fun tape -> SensitivityEquations(system, tallies, tape, parameters, slopes))
    // The slope just before a date that the parameters move, and those moves.
    let mutable pending: (float[] * float[]) option = None

    let cross (span: RateSpan) : bool =
        let own, stretch = equations[span.Rates], SmoothSpan(span.From, span.Until)
        for before, moves in Option.toList pending do
            let jump = Array.map2 (-) before (own.PathSlope(stretch.Inside span.From, state))
            moves |> Array.iteri (fun axis move -> Vec.addAt move jump 0 state ((axis + 1) * width) width)
        integrator.Restart()
        let mutable time = span.From
        let mutable steps = 0
        while time < span.Until && steps < MostSteps do
            time <- integrator.Step(own, stretch, time, span.Until, state)
            steps <- steps + 1
        if tapes.Dates[span.Rates].Length > 0 then
            let last = stretch.Inside span.Until
            pending <-
                own.DateMoves(tapes.Dates[span.Rates], last, state)
                |> Option.map (fun moves -> own.PathSlope(last, state), moves)
        time >= span.Until

    /// Moves on by a time, with its tallies from 0. False where the path cannot be followed.
    member _.Advance(length: float) : bool =
        for first in 0..width .. state.Length - 1 do
            Array.Clear(state, first + states, tallies.Length)
        let rec onward (left: float) : bool =
            let struct (span, covered) = course.Next left
            (span.Until <= span.From || cross span) && (covered >= left || onward (left - covered))
        length <= 0.0 || onward length

    /// The sizes and the tallies at block 0, and their derivatives in a coordinate at later blocks.
    member _.Block(block: int) : float[] * float[] =
        Array.sub state (block * width) states, Array.sub state (block * width + states) tallies.Length

    member _.Axes: Axes = system.Axes

[<RequireQualifiedAccess>]
module internal ForwardSensitivities =
    /// A block of the path that is blended from those of some levels of phases.
    let private blockOf (paths: SensitivityPath[]) (weights: float[]) (block: int) : float[] * float[] =
        let across (index: int) =
            paths
            |> Array.map (fun path ->
                let sizes, flows = path.Block index
                Array.append (PhaseBlend.totals path.Axes sizes) flows)
            |> Array.transpose
        if paths.Length = 1 then
            paths[0].Block block
        else
            let axes = (Array.last paths).Axes
            let totals, flows =
                (if block = 0 then
                     Array.map (PhaseBlend.value weights) (across 0)
                 else
                     Array.map2 (PhaseBlend.slope weights) (across 0) (across block))
                |> Array.splitAt (axes.Firsts.Length - 1)
            PhaseBlend.spread axes totals, flows

    /// The log likelihood of flows with its gradient and information, at `parameters` whose derivatives in their
    /// coordinates are `slopes`. There is one path, or one for each level of phases with its weight.
    let shape
        (tapes: ParameterTapes)
        (observed: ObservedModel)
        (parameters: float[], slopes: float[])
        (paths: SensitivityPath[], weights: float[])
        : LocalShape option =
        let sum = ScoreSum(observed.Plan, parameters.Length)
        let laws, outputs =
            TangentTape(tapes.Arguments, observed.Gauges.Length, parameters, slopes), tapes.Arguments.Outputs
        let argument (index: int) = laws.Values[outputs[index]]
        let read (block: int) =
            let sizes, flows = blockOf paths weights block
            Vec.init observed.Gauges.Length (fun index ->
                let reading = ObservationReader.Gauge(observed.Gauges[index], 0.0, sizes, 0.0, flows)
                if block = 0 then max 0.0 reading else reading)
        let rec from (line: int) : LocalShape option =
            if line = observed.Plan.Times.Length || not sum.IsFinite then
                sum.Shape
            elif paths |> Array.forall (fun path -> path.Advance(observed.TimeOf line - observed.TimeOf(line - 1))) then
                laws.Run(observed.Clock(observed.TimeOf line), read 0) |> ignore
                for axis in 0 .. parameters.Length - 1 do
                    let changes = laws.Along(0.0, read (axis + 1), 0, axis)
                    for index in 0 .. outputs.Length - 1 do
                        sum.Slopes[index][axis] <- changes[outputs[index]]
                sum.Add(line, argument)
                from (line + 1)
            else
                None
        from 0
