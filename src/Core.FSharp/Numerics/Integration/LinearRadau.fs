namespace PopFun.Core

/// A stretch of time on which dx/dt = Rates(t) x is smooth.
[<NoEquality; NoComparison>]
type internal Segment = {
    From: float
    Until: float
    /// The ends are placed to a rounding of this.
    Scale: float
    Rates: float -> Matrix
    IsConstant: bool
    /// The same rates, where they are those of a population and are given by formulas.
    Separated: Lazy<SeparatedMatrix> option
} with

    /// A time kept off the ends of a stretch, where a formula may jump. Jumps are placed to a rounding of `scale`.
    static member OffEnds(from: float, until: float, scale: float, time: float) : float =
        // A short stretch may be steep, so it is kept off only as far as a single jump may be misplaced.
        let inset = min (max (1e-15 * scale) (min (4e-14 * scale) (1e-11 * (until - from)))) (0.25 * (until - from))
        max (from + inset) (min (until - inset) time)

    member this.Inside(time: float) : float = Segment.OffEnds(this.From, this.Until, this.Scale, time)

/// Adaptive Radau IIA collocation for linear equations. It is L-stable, so stiff rates cost nothing
/// once their transient has passed.
[<RequireQualifiedAccess>]
module internal LinearRadau =
    [<NoEquality; NoComparison>]
    type Scheme = { Nodes: float[]; Weights: Matrix }

    [<NoEquality; NoComparison>]
    type Accuracy = {
        /// The scheme that is used, and the one that it is compared with.
        Schemes: Lazy<Scheme * Scheme>
        /// On each entry, relative to itself, in each step.
        Tolerance: float
        /// Entries under this share of the total are not followed closely.
        Floor: float
        /// Whether the matrices have the signs of a population model.
        IsMetzler: bool
    }

    /// One accepted step. The vector's sum is 1 before and after it.
    [<NoEquality; NoComparison>]
    type Step = {
        Until: float
        LogGrowth: float
        /// Carries any vector across the step, on the scale of the main one.
        Carry: float[] -> float[]
        Errors: float[]
    }

    let scheme (count: int) : Scheme =
        let nodes, gauss = Quadrature.radau count, Quadrature.gauss count
        let integral (row: int) (column: int) =
            gauss
            |> Array.sumBy (fun (at, weight) ->
                nodes[row] * weight * Quadrature.lagrange nodes column (nodes[row] * at))
        { Nodes = nodes; Weights = Matrix.init count count integral }

    let fine: Accuracy = {
        Schemes = Stop.lasting (fun () -> scheme 7, scheme 5)
        Tolerance = 5e-12
        Floor = 1e-30
        IsMetzler = true
    }

    /// For paths, whose sampling error is far larger. The scheme in use errs by about 1e-10 a step.
    let coarse: Accuracy = {
        Schemes = Stop.lasting (fun () -> scheme 5, scheme 3)
        Tolerance = 1e-6
        Floor = 1e-9
        IsMetzler = true
    }

    let private byElimination (accuracy: Accuracy) (scheme: Scheme) (scaled: Matrix[]) : float[] -> float[] =
        let size, count = scaled[0].Rows, scheme.Nodes.Length
        let width = size * count
        let system = Dense.identity width
        for node in 0 .. count - 1 do
            for row in 0 .. size - 1 do
                for column in 0 .. size - 1 do
                    let rate = scaled[node].Cells[row * size + column]
                    if rate <> 0.0 then
                        for other in 0 .. count - 1 do
                            let index = (row * count + other) * width + column * count + node
                            system.Cells[index] <-
                                system.Cells[index] - scheme.Weights.Cells[other * count + node] * rate
        let factors = Lu.factorInBlocks (if accuracy.IsMetzler then count else width) system
        fun vector ->
            let right = Array.zeroCreate width
            for row in 0 .. size - 1 do
                System.Span(right, row * count, count).Fill vector[row]
            let values = Lu.solve factors right
            Vec.init size (fun row -> values[row * count + count - 1])

    /// Sweeps in place of elimination, which is far cheaper for many stages but needs a step that is not stiff.
    let private byIteration (scheme: Scheme) (scaled: Sparse[]) (vector: float[]) : float[] =
        let count = scheme.Nodes.Length
        let slopes = Array.init count (fun _ -> Array.zeroCreate vector.Length)
        for node in 0 .. count - 1 do
            scaled[node].ApplyInto(vector, slopes[node])
        let mutable last = vector
        let mutable sweeps = 0
        while sweeps < 60 do
            let before = last
            for node in 0 .. count - 1 do
                last <- Vec.copy vector
                for other in 0 .. count - 1 do
                    Vec.add scheme.Weights[node, other] slopes[other] last
                scaled[node].ApplyInto(last, slopes[node])
            let isSettled = Array.forall2 (fun old now -> abs (now - old) <= 1e-15 * abs now) before last
            sweeps <- if isSettled then 60 else sweeps + 1
        last

    let private propagator
        (accuracy: Accuracy)
        (scheme: Scheme)
        (segment: Segment)
        (from: float)
        (span: float)
        (shift: float)
        =
        let scaledAt (node: float) =
            let rates = Dense.scale span (segment.Rates(segment.Inside(from + node * span)))
            for i in 0 .. rates.Rows - 1 do
                rates.Cells[i * rates.Rows + i] <- rates.Cells[i * rates.Rows + i] - span * shift
            rates
        let scaled = Array.map scaledAt scheme.Nodes
        if scaled[0].Rows >= 10 && scaled |> Array.forall (fun rates -> Dense.norm rates <= 3.0) then
            byIteration scheme (Array.map Sparse scaled)
        else
            byElimination accuracy scheme scaled

    /// What rounding alone may do to a step, where fast flows nearly cancel.
    let private noise (rates: Matrix) (vector: float[]) (span: float) : float =
        let mutable flows = 0.0
        for i in 0 .. vector.Length - 1 do
            flows <- flows + abs (rates[i, i] * vector[i])
        4.0 * Estimate.Epsilon * span * flows

    /// What the rounding of formulas, and of the times at which they are read, may add to each entry in a step.
    /// It rules an entry that a rate fills as it rises from zero, and no shorter step would remove it.
    let private inputNoise (segment: Segment) (from: float) (span: float) (vector: float[]) : float[] =
        let noise = Array.zeroCreate vector.Length
        for rates in Option.toList segment.Separated do
            // The last node is kept off the end of the segment, and has about a twentieth of the weight.
            let kept = abs (from + span - segment.Inside(from + span)) + abs (from - segment.Inside from)
            let blur = SeparatedMatrix.timeRounding rates.Value (from + span) + 0.05 * min kept span
            for term in rates.Value.Terms do
                let change = abs (term.Factor(segment.Inside(from + span)) - term.Factor(segment.Inside from))
                let doubt = span * term.Rounding(segment.Inside(from + 0.5 * span)) + blur * change
                term.Cells.Flows vector
                |> Array.iteri (fun row flow ->
                    noise[term.Cells.Rows[row]] <- noise[term.Cells.Rows[row]] + doubt * flow)
        noise

    /// Advances `vector`, whose sum is 1, in place from `from` to `until`, and shows each step to `visit`.
    let run
        (accuracy: Accuracy)
        (segment: Segment)
        (from: float)
        (until: float)
        (vector: float[])
        (visit: Step -> unit)
        : unit =
        let high, low = accuracy.Schemes.Value
        let exponent = 1.0 / float (2 * low.Nodes.Length)
        let typical = segment.Rates(0.5 * (from + until))
        let smallest = 1e-15 * max (abs until) (until - from)
        let mutable time = from
        let mutable span = min (until - from) (2.0 / Dense.norm typical)
        // The equation is solved relative to the growth of the last step, which lets steps be long.
        let mutable shift = 0.0
        while time < until do
            Stop.spend (4000.0 + 400.0 * float vector.Length * float vector.Length)
            let isLast = time + 1.02 * span >= until
            let length = if isLast then until - time else span
            let carry = propagator accuracy high segment time length shift
            let next, check = carry vector, propagator accuracy low segment time length shift vector
            let total = Vec.sum next
            let inputs =
                inputNoise segment time length (Vec.init next.Length (fun i -> max vector[i] (next[i] / total)))
            let allowed = accuracy.Tolerance + noise typical vector length + Vec.sum inputs
            // What enters a stage that is left quickly does not stay there.
            let own = Vec.init next.Length (fun i -> inputs[i] / (1.0 + length * abs typical[i, i]))
            let errors = Vec.init next.Length (fun i -> abs (next[i] - check[i]) / total)
            let excess =
                Vec.init next.Length (fun i ->
                    errors[i] / (allowed * (abs next[i] / total + accuracy.Floor) + 4.0 * own[i]))
                |> Vec.maxAbs
            if excess <= 1.0 && total > 0.0 || not (length > smallest) then
                let growth = log total + shift * length
                for i in 0 .. next.Length - 1 do
                    vector[i] <- max 0.0 (next[i] / total)
                    errors[i] <-
                        errors[i] + own[i] + (allowed - accuracy.Tolerance + 4.0 * Estimate.Epsilon) * vector[i]
                time <- if isLast || System.Double.IsNaN growth then until else time + length
                shift <- growth / length
                visit {
                    Until = time
                    LogGrowth = growth
                    Carry = carry >> Vec.scale (1.0 / total)
                    Errors = errors
                }
            let change =
                if excess >= 0.0 && total > 0.0 then
                    System.Math.Clamp(0.8 * excess ** -exponent, 0.1, 4.0)
                else
                    0.1
            span <- max smallest (length * change)
