/// Correlated normal scores, by Cholesky's factor. The nearest possible matrix is found by Higham's (2002) alternating projections.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Correlation

open MathNet.Numerics.Providers.LinearAlgebra

/// A variance this close to zero is what rounding leaves of a score that the earlier ones settle.
[<Literal>]
let private Rounding = 1e-12

/// The lower triangle L with L Lᵀ equal to the matrix; None where no scores can have these correlations.
let factor (matrix: Matrix) : Matrix option =
    let size = matrix.Rows
    let lower = Dense.zeros size size
    let mutable isPossible = true
    for row in 0 .. size - 1 do
        for column in 0..row do
            let rest = matrix[row, column] - Vec.dotAt lower.Cells (row * size) lower.Cells (column * size) column
            if column = row then
                isPossible <- isPossible && rest > -1e3 * Rounding
                lower.Cells[row * size + row] <- if rest > Rounding then sqrt rest else 0.0
            elif lower[column, column] > 0.0 then
                lower.Cells[row * size + column] <- rest / lower[column, column]
            else
                isPossible <- isPossible && abs rest < sqrt Rounding
    if isPossible then Some lower else None

/// The factor of a matrix that is known to be possible. One on the very edge may fall over it by rounding when its
/// rows change places, and is then drawn back in.
let factorOfPossible (matrix: Matrix) : Matrix =
    let eased (share: float) =
        Dense.addScaled (1.0 - share) matrix (Dense.scale share (Dense.identity matrix.Rows))
    [ 0.0; 1e-8; 1e-5 ] |> List.pick (eased >> factor)

/// One draw of the scores. It always takes one uniform number for each, so that models which differ a little draw alike.
let scoresOf (lower: Matrix) (uniform: unit -> float) : float[] =
    let size = lower.Rows
    let drawn = Vec.init size (fun _ -> Quantile.normalScore (uniform () + 0.25 * Estimate.Epsilon))
    for row in size - 1 .. -1 .. 0 do
        drawn[row] <- Vec.dotAt lower.Cells (row * size) drawn 0 (row + 1)
    drawn

let scores (lower: Matrix) (random: RandomStream) : float[] = scoresOf lower random.NextDouble

/// The eigenvalues of a symmetric matrix, each with its unit vector.
let spectrum (matrix: Matrix) : (float * float[])[] =
    let size = matrix.Rows
    let values, vectors = Array.zeroCreate<System.Numerics.Complex> size, Array.zeroCreate<float>(size * size)
    Stop.spend (10.0 * float size ** 3.0)
    ManagedLinearAlgebraProvider.Instance.EigenDecomp(
        true,
        size,
        Vec.copy matrix.Cells,
        vectors,
        values,
        Array.zeroCreate<float>(size * size)
    )
    values |> Array.mapi (fun index value -> value.Real, Array.sub vectors (index * size) size)

let private withUnitDiagonal (change: float -> float) (matrix: Matrix) : Matrix =
    Matrix.init matrix.Rows matrix.Rows (fun row column ->
        if row = column then 1.0 else change matrix[max row column, min row column])

/// The largest factor, up to 1, by which all the correlations can be multiplied to make them possible.
let shrinkage (matrix: Matrix) : float =
    1.0 / (1.0 - min 0.0 (spectrum matrix |> Array.map fst |> Array.min))

/// The possible matrix with the least sum of squared changes, rounded to three decimals in a way that keeps it possible.
let nearest (matrix: Matrix) : Matrix =
    let size = matrix.Rows
    let rec project (latest: Matrix) (correction: Matrix) (left: int) =
        let shifted, removed = Dense.addScaled -1.0 correction latest, Dense.zeros size size
        for value, vector in spectrum shifted do
            if value < 0.0 then
                Dense.addOuter -value vector vector removed
        let next = withUnitDiagonal id (Dense.add shifted removed)
        if left = 0 || Vec.maxAbs (Dense.addScaled -1.0 next latest).Cells < 1e-6 then
            next
        else
            project next removed (left - 1)
    let found =
        project matrix (Dense.zeros size size) (System.Math.Clamp(100_000_000 / (size * size * size), 10, 500))
    let scale = shrinkage found
    Seq.init 2001 (fun step ->
        withUnitDiagonal (fun value -> System.Math.Round(value * scale * (1.0 - 5e-4 * float step), 3)) found)
    |> Seq.find (factor >> Option.isSome)
