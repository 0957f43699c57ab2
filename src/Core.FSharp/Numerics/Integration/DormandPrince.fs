namespace PopFun.Core

open System
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

/// Adaptive steps of the explicit method DOP853, with its dense output of order 7 and its estimate of stiffness
/// (Hairer, Nørsett & Wanner 1993). The tolerance is relative in each component. A step allocates nothing.
[<Sealed>]
type internal DormandPrince(size: int, tolerance: float) =
    [<Literal>]
    static let Stages = 16

    let rule = DormandPrinceRule.Shared
    let nodes, weights = rule.Nodes, rule.Weights
    // Components are combined eight at a time, so the vectors of this type end in zeros.
    let stride = (size + 7) / 8 * 8
    let vector () : float[] = Array.zeroCreate stride
    // The slopes of one stage lie together.
    let slopes = Array.zeroCreate<float>(stride * Stages)
    let start, probe, lastProbe, zeros, sums, coarseSums =
        vector (), vector (), vector (), vector (), vector (), vector ()
    let slope, floors = Array.zeroCreate<float> size, Array.zeroCreate<float> size
    let mutable proposed = nan
    let mutable knowsSlope = false
    let mutable began = 0.0
    // The times of the stretch at which the equations may be read.
    let mutable earliest = 0.0
    let mutable latest = 0.0
    let mutable span = 0.0
    let mutable stiffness = 0.0

    /// target = origin + factor * the sum of the stages' slopes under some weights.
    let combine (origin: float[]) (factor: float) (row: float[]) (target: float[]) : unit =
        let stages = &MemoryMarshal.GetArrayDataReference slopes
        let from = &MemoryMarshal.GetArrayDataReference origin
        let into = &MemoryMarshal.GetArrayDataReference target
        let scale, step = Vector256.Create factor, unativeint stride
        let mutable first = 0un
        while first < step do
            let mutable low = Vector256<float>.Zero
            let mutable high = Vector256<float>.Zero
            let mutable place = first
            for weight in row do
                let both = Vector256.Create weight
                low <- low + both * Vector256.LoadUnsafe(&stages, place)
                high <- high + both * Vector256.LoadUnsafe(&stages, place + 4un)
                place <- place + step
            Vector256.StoreUnsafe(Vector256.LoadUnsafe(&from, first) + scale * low, &into, first)
            Vector256.StoreUnsafe(Vector256.LoadUnsafe(&from, first + 4un) + scale * high, &into, first + 4un)
            first <- first + 8un

    /// Leaves the stage's state in `probe`.
    let evaluate (equations: Equations) (stage: int) : unit =
        combine start span weights[stage] probe
        let time, found = began + nodes[stage] * span, slope
        equations.Slope(
            (if time < earliest then earliest
             elif time > latest then latest
             else time),
            probe,
            found
        )
        let own = Span(slopes, stage * stride, found.Length)
        for i in 0 .. found.Length - 1 do
            own[i] <- found[i]

    /// Tries a step, and gives its error as a share of the tolerance.
    let attempt (equations: Equations) : float =
        Stop.spend (float (100 * size))
        for stage in 1..11 do
            evaluate equations stage
        Array.Copy(probe, lastProbe, size)
        evaluate equations 12
        combine zeros 1.0 rule.Fifth sums
        combine zeros 1.0 rule.Third coarseSums
        let mutable fifth = 0.0
        let mutable third = 0.0
        let mutable slopeGap = 0.0
        let mutable stateGap = 0.0
        for i in 0 .. size - 1 do
            let weight = 1.0 / (Math.Max(abs start[i], abs probe[i]) + floors[i])
            fifth <- Math.Max(fifth, weight * abs sums[i])
            third <- Math.Max(third, weight * abs coarseSums[i])
            // The last two stages are at one time, so their slopes differ by the Jacobian times their states.
            slopeGap <- Math.Max(slopeGap, weight * abs (slope[i] - slopes[11 * stride + i]))
            stateGap <- Math.Max(stateGap, weight * abs (probe[i] - lastProbe[i]))
        stiffness <- if stateGap > 0.0 then slopeGap / stateGap else 0.0
        if Double.IsNaN(fifth + slopeGap + stateGap) then infinity
        elif fifth = 0.0 then 0.0
        else span * fifth / (tolerance * sqrt (1.0 + 0.01 * (third / fifth) * (third / fifth)))

    /// About the largest eigenvalue of the Jacobian in the last step, in absolute value.
    member _.Stiffness: float = stiffness

    /// To be called when the next step does not begin where the last ended, with the same equations.
    member _.Restart() : unit = knowsSlope <- false

    /// Takes one step from `time` towards `until`, and gives its end; or NaN where no step is short enough.
    member _.Step
        (equations: Equations, stretch: SmoothSpan, time: float, until: float, floorShare: float, state: float[])
        : float =
        Array.Copy(state, start, size)
        equations.Floors(state, floorShare, floors)
        began <- time
        earliest <- stretch.Inside stretch.From
        latest <- stretch.Inside stretch.Until
        if knowsSlope then
            Array.Copy(slopes, 12 * stride, slopes, 0, size)
        else
            evaluate equations 0
        if not (proposed > 0.0) then
            proposed <- Double.MinNumber(until - time, 0.05 * (Vec.maxAbs state + 1e-6) / Vec.maxAbs slope)
        let smallest = 4e-15 * (abs time + 1e-6 * (until - time))
        let mutable reached = nan
        let mutable mostGrowth = 6.0
        while Double.IsNaN reached && proposed >= smallest do
            let isLast = time + 1.05 * proposed >= until
            span <- if isLast then until - time else time + proposed - time
            let error = attempt equations
            let change =
                if error < infinity then
                    Math.Clamp(0.8 / sqrt (sqrt (sqrt error)), 0.2, mostGrowth)
                else
                    0.1
            if error <= 1.0 then
                reached <- if isLast then until else time + span
                proposed <- if isLast && change >= 1.0 then Math.Max(proposed, span * change) else span * change
                Array.Copy(probe, state, size)
            else
                proposed <- span * change
                mostGrowth <- 1.0
        knowsSlope <- not (Double.IsNaN reached)
        if not knowsSlope then
            proposed <- nan
        reached

    /// Whether the total of some components moved one way at every stage of the last step.
    member _.IsMonotone(components: int[]) : bool =
        let mutable rises = false
        let mutable falls = false
        let all = slopes
        for first in 0..stride .. 12 * stride do
            let mutable total = 0.0
            for i in components do
                total <- total + all[first + i]
            rises <- rises || total > 0.0
            falls <- falls || total < 0.0
        not (rises && falls)

    /// Fills in each component over the last step as Chebyshev coefficients, for three more evaluations.
    member _.Interpolate(equations: Equations, panels: float[][]) : unit =
        for stage in 13..15 do
            evaluate equations stage
        combine zeros span weights[12] sums
        for i in 0 .. size - 1 do
            let panel, gain = panels[i], sums[i]
            let first, last = span * slopes[i], span * slopes[12 * stride + i]
            Array.Clear panel
            Vec.add gain rule.Basis[0] panel
            Vec.add (first - gain) rule.Basis[1] panel
            Vec.add (2.0 * gain - first - last) rule.Basis[2] panel
        for term in 0..3 do
            combine zeros span rule.Dense[term] sums
            for i in 0 .. size - 1 do
                Vec.add sums[i] rule.Basis[3 + term] panels[i]
        for i in 0 .. size - 1 do
            panels[i][0] <- panels[i][0] + start[i]
