namespace PopFun.Core

open System

/// dy/ds = f(s, y), for chances: y is not negative, and no component falls when another rises.
[<AbstractClass>]
type internal Field() =
    abstract Slope: at: float * state: float[] * slope: float[] -> unit
    abstract Jacobian: at: float * state: float[] -> Matrix

    /// A bound on the fastest rate.
    abstract Speed: float

    /// How far rounding may put the rates from their true values. No shorter step would remove that error.
    member val Noise: float = 0.0 with get, set

    /// Called after each step, to put the state back in its range.
    abstract Settle: state: float[] -> unit

/// An adaptive integrator by extrapolation (Hairer & Wanner 1996): of the midpoint rule while steps are short
/// against the fastest rate, and of the linearly implicit Euler rule once that rate has done its work.
/// The tolerance is relative in each component, so tiny chances keep their digits.
[<Sealed>]
type internal Ode(size: int, tolerance: float) =
    let implicitCounts = if tolerance < 1e-10 then [| 1; 2; 3; 4; 6; 8; 12; 16 |] else [| 1; 2; 3; 4; 6 |]
    let explicitCounts = if tolerance < 1e-10 then [| 2; 4; 6; 8; 10; 12; 14 |] else [| 2; 4; 6; 8 |]
    let table = Array.init 8 (fun _ -> Array.zeroCreate<float> size)
    let first, slope, probe = Array.zeroCreate<float> size, Array.zeroCreate<float> size, Array.zeroCreate<float> size
    let older = Array.zeroCreate<float> size
    let mutable step = infinity
    let mutable isStiff = false
    let mutable evaluations = 0.0
    let mutable error = 0.0
    let mutable column = 0

    // Both rules give the increment rather than the new state, which extrapolation would round.
    let midpoint (field: Field) (at: float) (span: float) (state: float[]) (count: int) (gain: float[]) : unit =
        let width = span / float count
        for i in 0 .. size - 1 do
            older[i] <- 0.0
            gain[i] <- width * first[i]
            probe[i] <- state[i] + gain[i]
        for part in 1 .. count - 1 do
            field.Slope(at + float part * width, probe, slope)
            for i in 0 .. size - 1 do
                let next = older[i] + 2.0 * width * slope[i]
                older[i] <- gain[i]
                gain[i] <- next
                probe[i] <- state[i] + next
        evaluations <- evaluations + float count

    let euler
        (field: Field)
        (jacobian: Matrix)
        (at: float)
        (span: float)
        (state: float[])
        (count: int)
        (gain: float[])
        : unit =
        let width = span / float count
        match Perron.factorShifted (1.0 / width) jacobian with
        | None -> Array.fill gain 0 size nan
        | Some factors ->
            Array.Clear gain
            for part in 1..count do
                for i in 0 .. size - 1 do
                    probe[i] <- state[i] + gain[i]
                field.Slope(at + float part * width, probe, slope)
                Vec.add 1.0 (Dense.substitute factors slope) gain
        evaluations <- evaluations + float (3 * count + size)

    /// Neville's scheme. It leaves the best increment in the table's first row, and returns its relative error.
    /// The first column has nothing to be compared with, so all of it is in doubt.
    let extrapolate (counts: int[]) (state: float[]) : float =
        for row in column - 1 .. -1 .. 0 do
            let ratio = float counts[column] / float counts[row]
            let weight = 1.0 / ((if isStiff then ratio else ratio * ratio) - 1.0)
            let finer, coarser = table[row + 1], table[row]
            for i in 0 .. size - 1 do
                coarser[i] <- finer[i] + weight * (finer[i] - coarser[i])
        let best, second = table[0], table[1]
        let negligible = 1e-30 * Vec.maxAbs state + 1e-300
        let mutable worst = 0.0
        for i in 0 .. size - 1 do
            worst <-
                max
                    worst
                    (abs (if column = 0 then best[i] else best[i] - second[i]) / (abs (state[i] + best[i]) + negligible))
        if Double.IsNaN worst then infinity else worst

    let attempt (field: Field) (at: float) (span: float) (state: float[]) (allowed: float) : float =
        let counts = if isStiff then implicitCounts else explicitCounts
        let jacobian = if isStiff then Some(field.Jacobian(at, state)) else None
        field.Slope(at, state, first)
        let mutable found = infinity
        let mutable previous = infinity
        let mutable expected = 0.0
        column <- -1
        while column < counts.Length - 1 && found > allowed do
            column <- column + 1
            match jacobian with
            | Some matrix -> euler field matrix at span state counts[column] table[column]
            | None -> midpoint field at span state counts[column] table[column]
            let estimate = extrapolate counts state
            // Two answers can agree by chance: crude ones unless the step is short, and any that beat the trend by far.
            if column >= 2 || column = 1 && span * field.Speed < 1.0 then
                found <- max estimate (0.03 * expected)
            expected <- if estimate < previous then estimate * (estimate / previous) else estimate
            previous <- estimate
        found

    /// Calls of the field so far, or their worth.
    member _.Evaluations: float = evaluations

    /// The relative errors of all steps so far. These systems do not magnify a relative error, so they add up.
    member _.Error: float = error

    /// Advances `state` in place from s = 0 to `span`.
    member _.Advance(field: Field, span: float, state: float[]) : unit =
        let speed = field.Speed
        let mutable at = 0.0
        let mutable tries = 0
        let mutable nextProbe = 12
        let mutable allowed = tolerance
        while at < span do
            tries <- tries + 1
            let before = evaluations
            // Rounding can put the tolerance out of reach. Giving way keeps the run short, and `Error` shows it.
            if tries % 2000 = 0 then
                allowed <- 2.0 * allowed
            if tries >= nextProbe && not isStiff && (span - at) * speed > 60.0 then
                isStiff <- true
                step <- 20.0 / speed
                nextProbe <- tries + 12 + tries / 4
            isStiff <- isStiff && min step (span - at) * speed > 6.0
            let width = min (span - at) (if isStiff then step else min step (3.0 / speed))
            let noise = field.Noise * width
            let limit = allowed + 4.0 * noise
            let found = attempt field at width state limit
            Stop.spend ((evaluations - before) * float (40 + 30 * size))
            let isLast = width >= span - at
            if found <= limit then
                Vec.add 1.0 table[0] state
                field.Settle state
                error <- error + found + noise + 2.0 * Estimate.Epsilon
                at <- if isLast then span else at + width
            if found > limit || not isLast then
                let order = float (if isStiff then column + 1 else 2 * column + 1)
                let isEasy = column < (if isStiff then implicitCounts else explicitCounts).Length - 1
                step <- width * Math.Clamp(0.85 * (limit / found) ** (1.0 / order), (if isEasy then 1.5 else 0.2), 4.0)
