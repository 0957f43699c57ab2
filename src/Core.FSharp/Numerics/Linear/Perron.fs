/// The dominant eigenvalue of an irreducible matrix whose off-diagonal cells are not negative.
/// For any positive x the ratios (Ax)_i / x_i bracket it (Collatz, Wielandt), so every answer is certified.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Perron

open System

[<NoEquality; NoComparison>]
type Pair = {
    Low: float
    High: float
    /// Positive, with a largest entry of 1.
    Vector: float[]
} with

    member this.Value: float = 0.5 * this.Low + 0.5 * this.High
    member this.Error: float = 0.5 * this.High - 0.5 * this.Low

/// The bracket that `vector` and its `image` certify, before rounding.
let bracket (vector: float[]) (image: float[]) : Pair =
    let mutable low = infinity
    let mutable high = -infinity
    for i in 0 .. vector.Length - 1 do
        let ratio = image[i] / vector[i]
        low <- min low ratio
        high <- max high ratio
    if Double.IsNaN(high - low) then
        { Low = -Double.MaxValue; High = Double.MaxValue; Vector = vector }
    else
        { Low = low; High = high; Vector = vector }

/// A positive copy with a largest entry of 1.
let positive (vector: float[]) : float[] =
    let largest = Vec.maxAbs vector
    Vec.init vector.Length (fun i -> if largest > 0.0 then max (abs vector[i] / largest) 1e-300 else 1.0)

/// The LU factors of shift * I - matrix, without pivoting. They exist exactly when the shift is above the root,
/// and solving with them only ever adds terms of one sign.
let factorShifted (shift: float) (matrix: Matrix) : Matrix option =
    let triangles = Dense.fromIdentity shift matrix
    let mutable pivot = 0
    while pivot < matrix.Rows && triangles[pivot, pivot] > 0.0 do
        Dense.eliminate pivot triangles
        pivot <- pivot + 1
    if pivot = matrix.Rows then Some triangles else None

/// Whether a matrix is large and has so few cells that work should go by those.
let private isSparse (matrix: Matrix) : bool =
    matrix.Rows >= 150
    && 20 * (matrix.Cells.Length - MemoryExtensions.Count(ReadOnlySpan matrix.Cells, 0.0)) < matrix.Cells.Length

/// For each shift above the root, a solver of (shift * I - matrix) x = b.
let shiftedSolver (matrix: Matrix) : float -> (float[] -> float[]) option =
    (if isSparse matrix then SparseLu.tryShifted matrix else None)
    |> Option.defaultValue (fun shift -> factorShifted shift matrix |> Option.map Dense.substitute)

let private midpoint (low: float) (high: float) : float =
    if low >= 0.0 && high > 4.0 * low then
        sqrt (max low (1e-30 * high)) * sqrt high
    else
        0.5 * low + 0.5 * high

/// Noda's inverse iteration from `start`, with bisection of the shift where that is slow (badly scaled cycles).
let ofMatrixFrom (start: float[]) (matrix: Matrix) : Pair =
    let size = matrix.Rows
    let lift = Vec.maxAbs (Vec.init size (fun i -> min 0.0 matrix.Cells[i * size + i]))
    let apply = if isSparse matrix then (Sparse matrix).Apply else Dense.apply matrix
    let solverAt = lazy (shiftedSolver matrix)
    let certify (vector: float[]) = bracket vector (apply vector)
    let rounding (pair: Pair) =
        (2.0 + sqrt (float size)) * Estimate.Epsilon * (abs pair.Value + 2.0 * lift)
    let mutable current = certify (positive start)
    // Power steps are far cheaper than a factorisation, and often enough for a large matrix.
    let mutable steps = 0
    while steps < 2 + size / 3 && current.Error > rounding current do
        let image = apply current.Vector
        Vec.add (1.01 * lift + 0.05 * max 0.0 current.Low) current.Vector image
        current <- certify (positive image)
        steps <- steps + 1
    let mutable best = current
    let mutable low = current.Low
    let mutable high = current.High
    let mutable bisect = false
    let mutable idle = 0
    while best.Error > rounding best && idle < 4 && steps < 400 + size / 3 do
        let width = high - low
        let margin = 0.25 * (2.0 + sqrt (float size)) * Estimate.Epsilon * (abs high + 2.0 * lift)
        let isPinned = width <= 4.0 * margin
        let shift =
            if bisect && not isPinned then
                midpoint low high
            else
                high + margin * float (1 <<< 2 * idle)
        let before = high
        match solverAt.Value shift with
        | None -> low <- min shift high
        | Some solve ->
            let solution = solve current.Vector
            if Double.IsFinite(Vec.sum solution) then
                current <- certify (positive solution)
            high <- min (min high shift) current.High
            low <- min high (max low current.Low)
        if current.Error < 0.9 * best.Error then
            idle <- 0
        elif isPinned then
            idle <- idle + 1
        if current.Error < best.Error then
            best <- current
        bisect <- high - low > 0.5 * width && (not bisect || high < before)
        steps <- steps + 1
    { best with Low = best.Low - rounding best; High = best.High + rounding best }

let ofMatrix (matrix: Matrix) : Pair = ofMatrixFrom (Vec.ones matrix.Rows) matrix

/// The dominant eigenvalue of a matrix that may be reducible: the largest over its classes.
let spectralBound (matrix: Matrix) : Estimate =
    Graph.classes (Graph.ofMatrix matrix)
    |> Array.map (fun members ->
        let pair = ofMatrix (Dense.select members members matrix)
        Estimate.deterministic Method.PerronRoot pair.Value pair.Error)
    |> List.ofArray
    |> Estimate.largest

/// The dominant vector of a matrix of any signs that stands for a positive operator, as a collocation does:
/// inverse iteration, shifted to just above the upper bound. The caller certifies it.
let ofSigned (matrix: Matrix) : float[] =
    let gap = 1e-12 * Dense.norm matrix + 1e-300
    let rec improve (vector: float[]) (previous: float) (left: int) =
        let pair = bracket vector (Dense.apply matrix vector)
        if left = 0 || pair.Error < 1e-3 * gap || pair.Error < 1e3 * gap && pair.Error > 0.5 * previous then
            vector
        else
            let factors = Lu.shifted (pair.High + gap) matrix
            improve (positive (Lu.solve factors (positive (Lu.solve factors vector)))) pair.Error (left - 1)
    improve (Vec.ones matrix.Rows) infinity 15
