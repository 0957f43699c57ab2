namespace PopFun.Core

open System

/// Looks between the stages of a step for what its error estimate cannot see: a threshold that is crossed and crossed
/// back, or a narrow peak of a rate. The compartments are bounded from the dense output, and the rates from those by
/// interval arithmetic (Moore 1966). The arguments of switches are interpolated, as in Shampine, Gladwell & Brankin (1991).
/// A place in a step is a point from -1 to 1.
[<Sealed>]
type internal StepInspector(system: CompartmentSystem, equations: SwitchedEquations, tolerance: float) =
    static let shared = Stop.lasting (fun () -> ChebyshevGrid 16)

    let grid, size = shared.Value, system.Names.Length
    let tape, held = equations.Tape, equations.Flows.Held
    let switches, length = tape.Structure.Switches, tape.Operations.Length
    let intervals (count: int) : Interval.Range[] = Array.zeroCreate count
    let sizes, middles, ranges, hidden = intervals size, intervals size, intervals length, intervals length
    let state, values = Array.zeroCreate<float> size, Array.zeroCreate<float> length
    let samples = Array.init switches.Length (fun _ -> Array.zeroCreate<float> grid.Points.Length)
    let scales, coefficients = Array.zeroCreate<float> switches.Length, Array.zeroCreate<float> grid.Points.Length
    let isSingular = Array.zeroCreate<bool> tape.Outputs.Length
    let mutable crossed: struct (int * float) voption = ValueNone

    let timeAt (step: SmoothSpan) (point: float) : float =
        step.Inside(step.From + 0.5 * (point + 1.0) * (step.Until - step.From))

    /// Fills `ranges` for the step as far as a point.
    let bound (panels: float[][]) (step: SmoothSpan) (last: float) : unit =
        Stop.spend (float (100 * size + 40 * length))
        for i in 0 .. size - 1 do
            let struct (low, high) = Chebyshev.range panels[i] -1.0 last
            sizes[i] <- Interval.between low high
            middles[i] <- Interval.between (0.5 * (low + high)) (0.5 * (low + high))
        tape.Bound(Interval.between (timeAt step -1.0) (timeAt step last), sizes, held, ranges)

    /// Whether a few samples follow an operation over the `ranges` of its operands.
    let isResolved (index: int) : bool =
        match tape.Operations[index] with
        | _ when not tape.Structure.IsSharp[index] -> true
        | Operation.Divide(_, right) -> Smoothness.resolves Unary.Log ranges[right]
        | Operation.Apply(Expr.Unary(operation, _), operand, _) -> Smoothness.resolves operation ranges[operand]
        | Operation.Apply(Expr.Binary(Binary.Power, _, _), left, right) ->
            Smoothness.resolvesPower ranges[left] ranges[right]
        | Operation.Apply(Expr.Lookup(series, _), operand, _) ->
            Series.segment series ranges[operand].High - Series.segment series ranges[operand].Low <= 1.0
        | _ -> false

    /// Fills `hidden` with how far the operations that are not resolved can move the others, as far as a point.
    let boundHidden (panels: float[][]) (step: SmoothSpan) (last: float) : unit =
        bound panels step last
        let middle = timeAt step (0.5 * (last - 1.0))
        for index in 0 .. length - 1 do
            hidden[index] <-
                if isResolved index then
                    tape.RangeOf(index, Interval.between middle middle, middles, held, hidden)
                else
                    ranges[index]

    let sizeOf (compartment: int option) : float =
        if compartment.IsSome then abs sizes[compartment.Value].High else infinity

    /// Whether a flow could move more than the tolerance allows, unseen, in a time.
    let mayHide (flow: int) (span: float) : bool =
        let rate, ends = hidden[tape.Outputs[flow]], system.Transfers[flow]
        (rate.High - rate.Low) * span > tolerance * min (sizeOf ends.From) (sizeOf ends.To) + 1e-290

    /// Whether what is not resolved could take the argument of a switch across its threshold.
    let mayTrip (switch: int) : bool =
        let isWide (index: int) =
            hidden[index].High - hidden[index].Low > tolerance * abs ranges[index].High + 1e-290
        let own = switches[switch]
        own.Right.IsSome
        && (isWide own.Left || isWide own.Right.Value)
        && ranges[own.Left].Low <= ranges[own.Right.Value].High
        && ranges[own.Left].High >= ranges[own.Right.Value].Low

    let hidesNothing (panels: float[][]) (step: SmoothSpan) (last: float) (withSwitches: bool) : bool =
        boundHidden panels step last
        let mutable isClear = true
        for flow in 0 .. isSingular.Length - 1 do
            isClear <- isClear && (isSingular[flow] || not (mayHide flow (timeAt step last - step.From)))
        for switch in 0 .. switches.Length - 1 do
            isClear <- isClear && not (withSwitches && mayTrip switch)
        isClear

    /// The point as far as which the stages can be trusted to see every peak of a rate.
    let resolvedPart (panels: float[][]) (step: SmoothSpan) : float =
        Array.Clear isSingular
        if hidesNothing panels step 1.0 true then
            1.0
        else
            // No shorter step resolves a rate that is singular where the step begins, as a root is at zero.
            let shortest = max 1e-9 (1e-13 * abs step.Until / (step.Until - step.From))
            boundHidden panels step (min 1.0 (shortest - 1.0))
            for flow in 0 .. isSingular.Length - 1 do
                let rate = hidden[tape.Outputs[flow]]
                isSingular[flow] <- mayHide flow (step.Until - step.From) && rate.Low < rate.High
            let withSwitches = not (Seq.exists mayTrip (seq { 0 .. switches.Length - 1 }))
            let mutable width = 2.0
            while width > shortest && not (hidesNothing panels step (width - 1.0) withSwitches) do
                width <- 0.5 * width
            width - 1.0

    /// The argument at which a switch leaves its branch, upwards for a `sign` of 1 and downwards for -1.
    let threshold (switch: int) (sign: float) : float =
        let level = held[switch] + max 0.0 sign
        if switches[switch].Right.IsSome && level <> 0.0 then sign * infinity else level

    let mayLeave (switch: int) : bool =
        let own = switches[switch]
        let range =
            if own.Right.IsSome then
                Interval.binary Binary.Subtract ranges[own.Left] ranges[own.Right.Value]
            else
                ranges[own.Left]
        not (Double.IsNaN held[switch] || equations.IsSliding switch)
        && (range.Low < threshold switch -1.0 || range.High > threshold switch 1.0)

    let sample (panels: float[][]) (step: SmoothSpan) : unit =
        Array.Clear scales
        for point in 0 .. grid.Points.Length - 1 do
            for i in 0 .. size - 1 do
                state[i] <- Chebyshev.at panels[i] grid.Points[point]
            tape.Run(timeAt step grid.Points[point], state, held, values)
            for switch in 0 .. switches.Length - 1 do
                let argument = switches[switch].Argument values
                samples[switch][point] <- argument
                scales[switch] <- max scales[switch] (abs argument + abs values[switches[switch].Left])

    /// The point at which the first switch leaves its branch, or the middle where an argument is too rough to tell.
    let firstCrossing (panels: float[][]) (step: SmoothSpan) : float =
        bound panels step 1.0
        let mutable first = infinity
        let mutable isSampled = false
        let mutable isRough = false
        for switch in 0 .. switches.Length - 1 do
            if mayLeave switch then
                if not isSampled then
                    sample panels step
                    isSampled <- true
                grid.Fit(samples[switch], coefficients)
                let tail = abs coefficients[coefficients.Length - 1] + abs coefficients[coefficients.Length - 2]
                isRough <- isRough || tail > tolerance * scales[switch]
                for side in 0..1 do
                    let sign = float (1 - 2 * side)
                    // Just after a crossing, rounding may leave the argument on the wrong side.
                    let level = max (sign * threshold switch sign) (sign * samples[switch][0]) + 1e-13 * scales[switch]
                    let point = Chebyshev.firstOver level coefficients
                    if point < first then
                        first <- point
                        crossed <- ValueSome(struct (switch, held[switch] + min 0.0 sign))
                    Vec.divide -1.0 coefficients
        if isRough && step.Until - step.From > 1e-9 * abs step.Until then
            crossed <- ValueNone
            0.0
        else
            min 1.0 first

    /// After `Inspect`, the switch that leaves its branch at that time, with the branch just below its threshold.
    member _.Crossed: struct (int * float) voption = crossed

    /// The time as far as which a step holds.
    member _.Inspect(panels: float[][], step: SmoothSpan) : float =
        crossed <- ValueNone
        let resolved = if tape.Structure.HasSharp then resolvedPart panels step else 1.0
        let point = if resolved < 1.0 || switches.Length = 0 then resolved else firstCrossing panels step
        if point >= 1.0 then
            step.Until
        else
            step.From + 0.5 * (point + 1.0) * (step.Until - step.From)
