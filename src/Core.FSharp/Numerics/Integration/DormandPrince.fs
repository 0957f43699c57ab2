namespace PopFun.Core

open System

/// Adaptive steps of the explicit method DOP853, with its dense output of order 7 and its estimate of stiffness
/// (Hairer, Nørsett & Wanner 1993). The tolerance is relative in each component. A step allocates nothing.
[<Sealed>]
type internal DormandPrince(size: int, tolerance: float) =
    [<Literal>]
    static let Stages = 16

    let rule = DormandPrinceRule.Shared
    let nodes, weights = rule.Nodes, rule.Weights
    let vector () : float[] = Array.zeroCreate size
    // The slopes of one component at all stages lie together.
    let slopes = Array.zeroCreate<float>(size * Stages)
    let start, probe, slope, lastProbe, floors = vector (), vector (), vector (), vector (), vector ()
    let mutable proposed = nan
    let mutable knowsSlope = false
    let mutable began = 0.0
    let mutable span = 0.0
    let mutable stiffness = 0.0

    let combination (row: float[]) (index: int) : float =
        let own = ReadOnlySpan(slopes, index * Stages, row.Length)
        let mutable sum = 0.0
        for stage in 0 .. own.Length - 1 do
            sum <- sum + row[stage] * own[stage]
        sum

    /// Leaves the stage's state in `probe`.
    let evaluate (equations: Equations) (stretch: SmoothSpan) (stage: int) : unit =
        let row = weights[stage]
        for i in 0 .. size - 1 do
            probe[i] <- start[i] + span * combination row i
        equations.Slope(stretch.Inside(began + nodes[stage] * span), probe, slope)
        for i in 0 .. size - 1 do
            slopes[i * Stages + stage] <- slope[i]

    /// Tries a step, and gives its error as a share of the tolerance.
    let attempt (equations: Equations) (stretch: SmoothSpan) : float =
        Stop.spend (float (100 * size))
        for stage in 1..11 do
            evaluate equations stretch stage
        Array.Copy(probe, lastProbe, size)
        evaluate equations stretch 12
        let mutable fifth = 0.0
        let mutable third = 0.0
        let mutable slopeGap = 0.0
        let mutable stateGap = 0.0
        for i in 0 .. size - 1 do
            let weight = 1.0 / (Math.Max(abs start[i], abs probe[i]) + floors[i])
            fifth <- Math.Max(fifth, weight * abs (combination rule.Fifth i))
            third <- Math.Max(third, weight * abs (combination rule.Third i))
            // The last two stages are at one time, so their slopes differ by the Jacobian times their states.
            slopeGap <- Math.Max(slopeGap, weight * abs (slope[i] - slopes[i * Stages + 11]))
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
        if knowsSlope then
            for i in 0 .. size - 1 do
                slopes[i * Stages] <- slopes[i * Stages + 12]
        else
            evaluate equations stretch 0
        if not (proposed > 0.0) then
            proposed <- Double.MinNumber(until - time, 0.05 * (Vec.maxAbs state + 1e-6) / Vec.maxAbs slope)
        let smallest = 4e-15 * (abs time + 1e-6 * (until - time))
        let mutable reached = nan
        let mutable mostGrowth = 6.0
        while Double.IsNaN reached && proposed >= smallest do
            let isLast = time + 1.05 * proposed >= until
            span <- if isLast then until - time else time + proposed - time
            let error = attempt equations stretch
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
        for stage in 0..12 do
            let mutable total = 0.0
            for i in components do
                total <- total + slopes[i * Stages + stage]
            rises <- rises || total > 0.0
            falls <- falls || total < 0.0
        not (rises && falls)

    /// Fills in each component over the last step as Chebyshev coefficients, for three more evaluations.
    member _.Interpolate(equations: Equations, stretch: SmoothSpan, panels: float[][]) : unit =
        for stage in 13..15 do
            evaluate equations stretch stage
        for i in 0 .. size - 1 do
            let panel, gain = panels[i], span * combination weights[12] i
            let first, last = span * slopes[i * Stages], span * slopes[i * Stages + 12]
            Array.Clear panel
            Vec.add gain rule.Basis[0] panel
            Vec.add (first - gain) rule.Basis[1] panel
            Vec.add (2.0 * gain - first - last) rule.Basis[2] panel
            for term in 0..3 do
                Vec.add (span * combination rule.Dense[term] i) rule.Basis[3 + term] panel
            panel[0] <- panel[0] + start[i]
