namespace PopFun.Core

open System
open MathNet.Numerics.Providers.LinearAlgebra

/// The coefficients of Radau IIA collocation with nine nodes (Hairer & Wanner 1996).
[<Sealed>]
type internal RadauRule private () =
    static let shared = Stop.lasting RadauRule

    let count = 9
    let scheme = LinearRadau.scheme count
    let nodes, weights = scheme.Nodes, scheme.Weights

    let inverse (matrix: Matrix) : Matrix =
        let factors = Lu.factor (Dense.scale 1.0 matrix)
        let columns = Array.init matrix.Rows (Vec.unit matrix.Rows >> Lu.solve factors)
        Matrix.init matrix.Rows matrix.Rows (fun row column -> columns[column][row])

    let chebyshev =
        let points = Array.append nodes [| 0.0 |]
        inverse (Matrix.init (count + 1) (count + 1) (fun row k -> cos (float k * acos (2.0 * points[row] - 1.0))))

    let blocks =
        Stop.lasting (fun () ->
            let vectors, values = Array.zeroCreate (count * count), Array.zeroCreate<Numerics.Complex> count
            let byColumns = (Dense.transpose weights).Cells
            ManagedLinearAlgebraProvider.Instance.EigenDecomp(
                false,
                count,
                byColumns,
                vectors,
                values,
                Array.zeroCreate (count * count)
            )
            let basis = Dense.transpose (Matrix(count, count, vectors))
            let back = inverse basis
            let diagonal = Dense.inTurn [| basis; weights; back |]
            let block (first: int) =
                let members = if values[first].Imaginary = 0.0 then [| first |] else [| first; first + 1 |]
                (first, Dense.select members members diagonal), first + members.Length
            basis, back, Array.unfold (fun first -> if first < count then Some(block first) else None) 0)

    static member Shared: RadauRule = shared.Value
    member _.Nodes: float[] = nodes
    member _.Weights: Matrix = weights

    /// From the gains at the nodes to the Chebyshev coefficients of the gain over the step.
    member _.Chebyshev: Matrix = chebyshev

    /// A basis in which the weights fall into blocks of one or two rows, its inverse, and each block with its first row.
    member _.Blocks: Matrix * Matrix * (int * Matrix)[] = blocks.Value

/// An adaptive Radau IIA integrator for nonlinear equations. The last coefficients of each step's polynomial set the
/// step, so the solution is as good inside a step as at its end. The tolerance is relative in each component, which
/// keeps the digits of an epidemic's troughs. Stages are found by sweeps until those prove too slow, then by Newton's method.
[<Sealed>]
type internal NonlinearRadau(size: int, tolerance: float) =
    /// Tries in one call, after which the solution is taken to have blown up or to chatter at a switch.
    static let mostTries = 20_000

    let rule = RadauRule.Shared
    let count = rule.Nodes.Length
    let rows () = Array.init count (fun _ -> Array.zeroCreate<float> size)
    let gains, slopes, changes, turned = rows (), rows (), rows (), rows ()
    let coefficients = Array.init (count + 1) (fun _ -> Array.zeroCreate<float> size)
    let first, probe, scales =
        Array.zeroCreate<float> size, Array.zeroCreate<float> size, Array.zeroCreate<float> size
    let mutable step = infinity
    let mutable steps = 0
    let mutable sweepFailures = 0
    let mutable jacobian: Matrix option = None
    let mutable factors: (float * Lu.Factors[]) option = None
    let mutable speed = 0.0
    let mutable tries = 0
    let mutable floorShare = Equations.LeastFloor
    let floors = Array.zeroCreate<float> size

    let combine (weights: Matrix) (factor: float) (sources: float[][]) (targets: float[][]) : unit =
        for row in 0 .. targets.Length - 1 do
            Array.Clear targets[row]
            for column in 0 .. count - 1 do
                Vec.add (factor * weights.Cells[row * weights.Columns + column]) sources[column] targets[row]

    let factorise (matrix: Matrix) (span: float) (_: int, block: Matrix) : Lu.Factors =
        let width = block.Rows
        let system = Dense.identity (size * width)
        for row in 0 .. size - 1 do
            for column in 0 .. size - 1 do
                let rate = span * matrix.Cells[row * size + column]
                if rate <> 0.0 then
                    for cell in 0 .. width * width - 1 do
                        let index = (row * width + cell / width) * size * width + column * width + cell % width
                        system.Cells[index] <- system.Cells[index] - rate * block.Cells[cell]
        Lu.factorInBlocks width system

    /// Turns the residuals in `changes` into Newton's corrections.
    let correct (matrix: Matrix) (span: float) : unit =
        let basis, back, blocks = rule.Blocks
        if not (factors |> Option.exists (fun (own, _) -> abs (own - span) <= 1e-3 * span)) then
            factors <- Some(span, Array.map (factorise matrix span) blocks)
        combine back 1.0 changes turned
        for index in 0 .. blocks.Length - 1 do
            let top, block = blocks[index]
            let width = block.Rows
            let solved =
                Lu.solve
                    ((snd factors.Value)[index])
                    (Vec.init (size * width) (fun i -> turned[top + i % width][i / width]))
            for i in 0 .. size * width - 1 do
                turned[top + i % width][i / width] <- solved[i]
        combine basis 1.0 turned changes

    /// One sweep or Newton step, and its relative size.
    let improve (equations: Equations) (timeAt: float -> float) (span: float) (state: float[]) : float =
        Stop.spend (float (size * count * count))
        for node in 0 .. count - 1 do
            for i in 0 .. size - 1 do
                probe[i] <- state[i] + gains[node][i]
            equations.Slope(timeAt rule.Nodes[node], probe, slopes[node])
        combine rule.Weights span slopes changes
        for node in 0 .. count - 1 do
            Vec.add -1.0 gains[node] changes[node]
        jacobian |> Option.iter (fun matrix -> correct matrix span)
        let mutable worst = 0.0
        for i in 0 .. size - 1 do
            let mutable scale = abs state[i]
            let mutable change = 0.0
            for node in 0 .. count - 1 do
                gains[node][i] <- gains[node][i] + changes[node][i]
                scale <- max scale (abs (state[i] + gains[node][i]))
                change <- max change (abs (changes[node][i]))
            scales[i] <- scale + floors[i]
            worst <- max worst (change / scales[i])
        worst

    let solve (equations: Equations) (timeAt: float -> float) (span: float) (state: float[]) (allowed: float) : bool =
        for node in 0 .. count - 1 do
            Array.Clear gains[node]
            if jacobian.IsNone then
                Vec.add (span * rule.Nodes[node]) first gains[node]
        let rec iterate (left: int) (before: float) =
            let change = improve equations timeAt span state
            if change <= 1e-4 * tolerance || change <= 0.1 * allowed && change > 0.7 * before then
                true
            elif left = 0 || not (Double.IsFinite change) then
                false
            else
                iterate (left - 1) change
        iterate (if jacobian.IsSome then 10 else 24) infinity

    /// The tail of the polynomial, and its mismatch with the slope at the start, which shows a switch before the first node.
    let error (span: float) : float =
        combine rule.Chebyshev 1.0 gains coefficients
        let reach = rule.Nodes[0]
        let mutable worst = 0.0
        for i in 0 .. size - 1 do
            let mutable opening = 0.0
            for k in 1..count do
                opening <- opening + float (if k % 2 = 1 then 2 * k * k else -2 * k * k) * coefficients[k][i]
            let mismatch = reach * abs (opening - span * first[i]) / (1.0 + reach * span * speed)
            let tail = max (abs (coefficients[count][i])) (0.03 * abs (coefficients[count - 1][i]))
            worst <- max worst (max tail mismatch / scales[i])
        worst

    let refresh (equations: Equations) (time: float) (state: float[]) : unit =
        let matrix = equations.Jacobian(time, state)
        jacobian <- Some matrix
        factors <- None
        speed <- Vec.maxAbs (Vec.init size (fun i -> matrix[i, i]))

    /// Accepted steps so far.
    member _.Steps: int = steps

    /// A component over the step that is being visited, as Chebyshev coefficients.
    member _.Panel(index: int) : float[] = Vec.init (count + 1) (fun k -> coefficients[k][index])

    /// Sets the length of the next try.
    member _.Propose(span: float) : unit = step <- span

    /// Takes one step from `time` towards `until`, and gives its end; or NaN where the solution cannot be followed.
    member _.Step
        (equations: Equations, stretch: SmoothSpan, time: float, until: float, share: float, state: float[])
        : float =
        let smallest = 4e-15 * max (abs stretch.From) (abs until)
        let mutable reached = nan
        let mutable isStuck = false
        let mutable isFresh = false
        equations.Floors(state, share, floors)
        while Double.IsNaN reached && not isStuck do
            tries <- tries + 1
            let isLast = time + 1.05 * step >= until
            let span = if isLast then until - time else step
            let timeAt (part: float) = stretch.Inside(time + part * span)
            let allowed = tolerance + min 1e-8 (Estimate.Epsilon * span * speed)
            equations.Slope(timeAt 0.0, state, first)
            let isSolved, isTiny = solve equations timeAt span state allowed, span <= 1.1 * smallest
            let found = if isSolved || isTiny then error span else infinity
            if found <= allowed || isTiny && Double.IsFinite found then
                for i in 0 .. size - 1 do
                    coefficients[0][i] <- coefficients[0][i] + state[i]
                    let next = state[i] + gains[count - 1][i]
                    state[i] <- if next < 0.0 && -next <= 100.0 * allowed * scales[i] then 0.0 else next
                reached <- if isLast then until else time + span
                steps <- steps + 1
                isFresh <- false
            elif isTiny then
                isStuck <- true
            let change = Math.Clamp(0.85 * (allowed / found) ** (1.0 / float count), 0.2, 4.0)
            if not isSolved then
                sweepFailures <- sweepFailures + (if steps > 0 then 1 else 0)
                // Elimination costs by the cube of the size, so a large system keeps to sweeps for longer.
                if not isFresh && (jacobian.IsSome || sweepFailures > 3 + min 500 (size * size / 200)) then
                    refresh equations (timeAt 0.0) state
                    isFresh <- true
                    step <- span
                else
                    step <- max smallest (0.4 * span)
            elif Double.IsNaN found then
                step <- max smallest (0.2 * span)
            elif found > allowed || not isLast && (jacobian.IsNone || change < 0.9 || change > 1.4) then
                step <- max smallest (span * change)
        reached

    /// Advances `state` in place over a stretch on which the equations are smooth in t, and shows the start and end
    /// of each step to `visit`. False where the solution cannot be followed.
    member this.Advance
        (equations: Equations, from: float, until: float, state: float[], visit: float -> float -> unit)
        : bool =
        let mutable time = from
        tries <- 0
        while time < until && tries < mostTries do
            let now, earlier = time, tries
            time <- this.Step(equations, SmoothSpan(from, until), now, until, floorShare, state)
            // Rounding in a rate can hide the digits of a size that has all but vanished.
            if tries / 2000 > earlier / 2000 then
                floorShare <- min 1e-6 (1e4 * floorShare)
            if not (Double.IsNaN time) then
                visit now time
        time >= until
