/// Taylor's method for dx/dt = (M₀ + Σ fₖ(t) Mₖ) x, where no cell off the diagonal is negative (Corliss & Chang 1982).
/// In each step the factors are replaced by their Chebyshev interpolants, so a term of the series costs one product
/// with each matrix. The diagonal is lifted, as in Jensen's (1953) uniformisation, so the terms hardly cancel.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Taylor

open System
open System.Numerics
open System.Runtime.CompilerServices
open System.Runtime.InteropServices

/// The points at which a factor is interpolated.
[<Literal>]
let private Points = 14

/// The latest terms that are kept; a power of two, and no fewer than the points.
[<Literal>]
let private Window = 16

[<Literal>]
let private MostTerms = 400

/// The greatest norm of the lifted matrix times a step.
[<Literal>]
let private Reach = 24.0

/// The most that the change of the matrix within a step may add to that. It is what makes terms cancel.
[<Literal>]
let private Variation = 2.0

let private angle (point: int) : float = Math.PI * (float point + 0.5) / float Points

let private nodes: float[] = [| for point in 0 .. Points - 1 -> 0.5 + 0.5 * cos (angle point) |]

/// From values at the nodes to Chebyshev coefficients.
let private transform: float[] =
    Vec.init (Points * Points) (fun cell ->
        let degree, point = cell / Points, cell % Points
        let turn = Math.PI * float (degree * (2 * point + 1) % (4 * Points)) / float (2 * Points)
        (if degree = 0 then 1.0 else 2.0) * cos turn / float Points)

/// Row n holds the powers of s in the Chebyshev polynomial of degree n on [0, 1].
let private powers: float[] =
    let table = Array.zeroCreate (Points * Points)
    for degree in 0 .. Points - 1 do
        table[degree * Points] <- if degree % 2 = 0 then 1.0 else -1.0
        for power in 1..degree do
            let rise = float (-2 * (degree + power - 1) * (degree - power + 1))
            table[degree * Points + power] <-
                table[degree * Points + power - 1] * rise / float (power * (2 * power - 1))
    table

/// One factor over a step.
[<NoEquality; NoComparison>]
type private Fit = {
    /// By the powers of the share of the step that has passed.
    Coefficients: float[]
    /// The part of the error that a shorter step would remove.
    Unresolved: float
    Error: float
    /// The least and the greatest magnitude among the samples.
    Least: float
    Most: float
}

let private fit (tolerance: float) (times: float[]) (blur: float) (term: SeparatedTerm) : Fit =
    let values = Vec.init Points (fun point -> term.Factor times[point])
    let mutable low = infinity
    let mutable high = -infinity
    for value in values do
        low <- Math.Min(low, value)
        high <- Math.Max(high, value)
    let most, centre = max (abs low) (abs high), values[Points / 2]
    let rounding = term.Rounding times[Points / 2] + Estimate.Epsilon * most + blur * (high - low)
    let series = Array.zeroCreate<float> Points
    if low <> high then
        for degree in 0 .. Points - 1 do
            let mutable sum = 0.0
            for point in 0 .. Points - 1 do
                sum <- sum + transform[degree * Points + point] * (values[point] - centre)
            series[degree] <- sum
    series[0] <- series[0] + centre
    let negligible = max (0.5 * rounding) (1e-4 * tolerance * most)
    let mutable last = Points - 1
    while last > 0 && abs series[last] <= negligible do
        last <- last - 1
    let coefficients = Array.zeroCreate (last + 1)
    for degree in last .. -1 .. 0 do
        for power in 0..degree do
            coefficients[power] <- coefficients[power] + series[degree] * powers[degree * Points + power]
    let tail = abs series[Points - 1] + abs series[Points - 2]
    {
        Coefficients = coefficients
        Unresolved = if tail <= 4.0 * rounding then 0.0 else tail
        Error = rounding + tail + (if low = high then 0.0 else negligible)
        Least = max 0.0 (max low -high)
        Most = most
    }

/// The equation over one step.
[<NoEquality; NoComparison>]
type private Expansion = { Rates: SeparatedMatrix; Fits: Fit[]; Span: float; Lift: float; Degree: int }

/// Numbers near underflow are very slow, and far below anything that is followed.
[<Literal>]
let private Negligible = 1e-280

/// A series so far. `Next` begins as the lift times the latest term.
[<NoEquality; NoComparison>]
type private Partial = {
    Term: float[]
    Next: float[]
    Sum: float[]
    Magnitudes: float[]
    Lift: float
    Cut: float
    Floor: float
}

/// As `gather`, for the stages that fill whole vectors of the processor. It gives their number too.
[<MethodImpl(MethodImplOptions.NoInlining ||| MethodImplOptions.AggressiveOptimization)>]
let private wideGather (series: Partial) (factor: float) : struct (bool * int) =
    let terms = MemoryMarshal.Cast<float, Vector<float>>(Span series.Term)
    let nexts = MemoryMarshal.Cast<float, Vector<float>>(Span series.Next)
    let sums = MemoryMarshal.Cast<float, Vector<float>>(Span series.Sum)
    let magnitudes = MemoryMarshal.Cast<float, Vector<float>>(Span series.Magnitudes)
    let lift, cut, floor = Vector<float> series.Lift, Vector<float> series.Cut, Vector<float> series.Floor
    let mutable loud = Vector<int64>.Zero
    for i in 0 .. terms.Length - 1 do
        let isLost = Vector.LessThan(Vector.Abs nexts[i], Vector<float> Negligible)
        let value = Vector.AndNot(nexts[i], Vector.AsVectorDouble isLost) * Vector<float> factor
        let sum, size = sums[i] + value, Vector.Abs value
        terms[i] <- value
        nexts[i] <- lift * value
        sums[i] <- sum
        magnitudes[i] <- magnitudes[i] + size
        loud <- Vector.BitwiseOr(loud, Vector.GreaterThan(size, cut * (Vector.Abs sum + floor)))
    struct (Vector.Sum loud <> 0L, terms.Length * Vector<float>.Count)

/// Makes `factor` times `Next` the latest term, and tells whether it matters to any entry.
let private gather (series: Partial) (factor: float) : bool =
    let next, sum, magnitudes = series.Next, series.Sum, series.Magnitudes
    let struct (hasMattered, first) =
        if next.Length >= Vec.WideFrom then wideGather series factor else struct (false, 0)
    let mutable matters = hasMattered
    for stage in first .. next.Length - 1 do
        let value = if abs next[stage] < Negligible then 0.0 else factor * next[stage]
        series.Term[stage] <- value
        next[stage] <- series.Lift * value
        sum[stage] <- sum[stage] + value
        magnitudes[stage] <- magnitudes[stage] + abs value
        if abs value > series.Cut * (abs sum[stage] + series.Floor) then
            matters <- true
    matters

/// The term of an order in the product of a factor with the stages that it acts on, whose latest terms `history` keeps in turn.
let private convolve (factor: Fit) (columns: int[]) (order: int) (term: float[]) (history: float[]) (entries: float[]) =
    let count, coefficients = columns.Length, factor.Coefficients
    let latest = (order &&& (Window - 1)) * count
    for column in 0 .. count - 1 do
        history[latest + column] <- term[columns[column]]
    if count >= Vec.WideFrom then
        Array.Clear(entries, 0, count)
        for power in 0 .. min order (coefficients.Length - 1) do
            Vec.addAt coefficients[power] history (((order - power) &&& (Window - 1)) * count) entries 0 count
    else
        for column in 0 .. count - 1 do
            let mutable mixed = 0.0
            for power in 0 .. coefficients.Length - 1 do
                mixed <- mixed + coefficients[power] * history[((order - power) &&& (Window - 1)) * count + column]
            entries[column] <- mixed

/// Sums at most `most` terms of the lifted series, and stops once every entry has settled to `cut` of itself and `floor`.
/// Gives the sum, the sum of magnitudes, and the number of terms that mattered.
let private series (step: Expansion) (most: int) (cut: float, floor: float) (start: float[]) : float[] * float[] * int =
    let size, terms = start.Length, step.Rates.Terms
    let found = {
        Term = Vec.copy start
        Next = Vec.scale step.Lift start
        Sum = Vec.copy start
        Magnitudes = Vec.copy start
        Lift = step.Lift
        Cut = cut
        Floor = floor
    }
    let entries, scratch = Array.zeroCreate size, Array.zeroCreate size
    let histories = terms |> Array.map (fun own -> Array.zeroCreate<float>(Window * own.Cells.Columns.Length))
    let mutable order = 0
    let mutable quiet = 0
    // A term draws on as many earlier ones as the degree, so that many must be small in a row.
    while order < most && quiet <= step.Degree + 1 do
        step.Rates.Constant.AddProduct(found.Term, scratch, found.Next)
        for index in 0 .. terms.Length - 1 do
            convolve step.Fits[index] terms[index].Cells.Columns order found.Term histories[index] entries
            terms[index].Cells.AddProduct(entries, scratch, found.Next)
        order <- order + 1
        quiet <- if gather found (step.Span / float order) then 0 else quiet + 1
    Stop.spend (float order * float (40 + 16 * size + 12 * terms.Length))
    found.Sum, found.Magnitudes, order - quiet

/// The equation over a step, with its lifted norm and its variation.
let private expand (tolerance: float) (segment: Segment) (rates: SeparatedMatrix) (from: float) (span: float) =
    Stop.spend (1500.0 * float rates.Terms.Length)
    let times = Vec.init Points (fun point -> segment.Inside(from + nodes[point] * span))
    let moved =
        max (abs (times[0] - from - nodes[0] * span)) (abs (times[Points - 1] - from - nodes[Points - 1] * span))
    let blur = min 1.0 ((SeparatedMatrix.timeRounding rates (from + span) + moved) / span)
    let fits = Array.map (fit tolerance times blur) rates.Terms
    let diagonal, sums, changes =
        Array.zeroCreate rates.Size, Array.zeroCreate rates.Size, Array.zeroCreate rates.Size
    rates.Constant.AddOutline(1.0, diagonal, sums)
    let mutable degree = 0
    for index in 0 .. fits.Length - 1 do
        let coefficients, cells = fits[index].Coefficients, rates.Terms[index].Cells
        cells.AddOutline(coefficients[0], diagonal, sums)
        degree <- max degree (coefficients.Length - 1)
        let mutable change = 0.0
        for power in 1 .. coefficients.Length - 1 do
            change <- change + abs coefficients[power] / float (power + 1)
        for column in cells.Columns do
            changes[column] <- changes[column] + change * cells.Norm
    let mutable lift = -infinity
    let mutable fastest = -infinity
    for stage in 0 .. rates.Size - 1 do
        lift <- Math.Max(lift, -diagonal[stage])
        fastest <- Math.Max(fastest, sums[stage])
    let step: Expansion = { Rates = rates; Fits = fits; Span = span; Lift = lift; Degree = degree }
    step, span * abs (fastest + lift), span * Vec.maxAbs changes

/// What the fits' errors do to each entry of `next`, and the part of that which a shorter step would remove.
let private misfits (step: Expansion) (order: int) (start: float[]) (next: float[]) : float[] * float[] =
    let errors, unresolved = Array.zeroCreate next.Length, Array.zeroCreate next.Length
    let larger = Vec.init next.Length (fun stage -> max start[stage] next[stage])
    for index in 0 .. step.Fits.Length - 1 do
        let found, cells = step.Fits[index], step.Rates.Terms[index].Cells
        let flows = cells.Flows larger
        // A relative change of some rates moves an entry by at most that, for each time that they act.
        let relative = (float order + step.Span * cells.Norm * found.Most) / found.Least
        for row in 0 .. flows.Length - 1 do
            let stage, direct = cells.Rows[row], step.Span * flows[row]
            let effect = if relative * abs next[stage] < direct then relative * abs next[stage] else direct
            errors[stage] <- errors[stage] + found.Error * effect
            unresolved[stage] <- unresolved[stage] + found.Unresolved * effect
    errors, unresolved

/// About how many multiply-adds a segment takes. That grows with the fastest rate, so stiff equations need Radau's method.
let cost (segment: Segment) (rates: SeparatedMatrix) : float =
    let span = segment.Until - segment.From
    let normAt (share: float) =
        SeparatedMatrix.norm rates (segment.Inside(segment.From + share * span))
    let mutable each = 40.0 + rates.Constant.Cost
    for term in rates.Terms do
        each <- each + term.Cells.Cost + 8.0 * float term.Cells.Columns.Length
    each * (30.0 + span * (normAt 0.05 + normAt 0.5 + normAt 0.95))

/// As `LinearRadau.run`, for a segment with these rates.
let run
    (accuracy: LinearRadau.Accuracy)
    (segment: Segment, rates: SeparatedMatrix)
    (from: float)
    (until: float)
    (vector: float[])
    (visit: LinearRadau.Step -> unit)
    : unit =
    let tolerance, smallest = min accuracy.Tolerance 1e-9, 1e-15 * max (abs until) (until - from)
    let mutable time = from
    let mutable span = until - from
    while time < until do
        let finish = if time + 1.02 * span >= until then until else time + span
        let length = finish - time
        let step, reach, variation = expand tolerance segment rates time length
        let isForced = not (span > smallest)
        let mutable room = min (Reach / reach) (sqrt (Variation / variation))
        if room >= 1.0 || isForced then
            let next, magnitudes, order = series step MostTerms (1e-5 * tolerance, accuracy.Floor) vector
            let total = Vec.normalise next
            let errors, unresolved = misfits step order vector next
            let mutable excess = if order < MostTerms - Window && total > 0.0 then 0.0 else infinity
            for stage in 0 .. next.Length - 1 do
                excess <- Math.Max(excess, unresolved[stage] / (tolerance * (abs next[stage] + accuracy.Floor)))
            room <- min room (excess ** (-1.0 / float (Points - 2)))
            if excess <= 1.0 || isForced then
                let rounding = Estimate.Epsilon * (4.0 + reach + abs (step.Lift * length)) / total
                for stage in 0 .. next.Length - 1 do
                    vector[stage] <- max 0.0 next[stage]
                    errors[stage] <-
                        errors[stage]
                        + rounding * magnitudes[stage]
                        + 1e-5 * tolerance * (vector[stage] + accuracy.Floor / total)
                let growth = log total - step.Lift * length
                let carry (other: float[]) =
                    let image, _, _ = series step (order + 2) (0.0, 0.0) other
                    Vec.divide total image
                    image
                time <- if Double.IsNaN growth then until else finish
                visit { Until = time; LogGrowth = growth; Carry = carry; Errors = errors }
        span <- max smallest (length * (if room > 0.0 then Math.Clamp(0.85 * room, 0.02, 4.0) else 0.1))
