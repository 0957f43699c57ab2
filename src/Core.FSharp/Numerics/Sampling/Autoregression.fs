/// Normal scores that each follow a stationary AR(1), z' = ρ z + e, and have given correlations within a step
/// (Lütkepohl 2005, section 2.1).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Autoregression

/// The covariances of the innovations e that keep the correlations as they are.
let private covariances (lags: float[]) (correlations: Matrix) : Matrix =
    Matrix.init lags.Length lags.Length (fun row column -> correlations[row, column] * (1.0 - lags[row] * lags[column]))

let private spreads (lags: float[]) : float[] = lags |> Array.map (fun lag -> sqrt (1.0 - lag * lag))

/// The correlations of the innovations. No such scores exist unless this matrix is a possible one.
let innovationCorrelations (lags: float[]) (correlations: Matrix) : Matrix =
    let found, spread = covariances lags correlations, spreads lags
    Matrix.init lags.Length lags.Length (fun row column ->
        if row = column then 1.0 else found[row, column] / (spread[row] * spread[column]))

/// The lower factor of the innovations' covariances, for scores that exist.
let innovationFactor (lags: float[]) (correlations: Matrix) : Matrix =
    let lower, spread = Correlation.factorOfPossible (innovationCorrelations lags correlations), spreads lags
    Matrix.init lags.Length lags.Length (fun row column -> spread[row] * lower[row, column])

/// The independent standard parts u of scores z = L u. A score that the earlier ones settle has the part 0.
let parts (lower: Matrix) (scores: float[]) : float[] =
    let found = Array.zeroCreate scores.Length
    for row in 0 .. scores.Length - 1 do
        if lower[row, row] > 0.0 then
            found[row] <- (scores[row] - Vec.dotAt lower.Cells (row * lower.Columns) found 0 row) / lower[row, row]
    found

/// The law of the last step's parts given those of this one, u: normal with the mean `Back` u.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Past = {
    Back: Matrix
    /// The lower factor of its covariances.
    Lower: Matrix
}

/// `lower` is the factor of the correlations. None where this step settles some part of the last.
let tryPast (lags: float[]) (lower: Matrix) : Past option =
    let size = lags.Length
    let rows = Array.init size (fun part -> parts lower (Vec.init size (fun row -> lags[row] * lower[row, part])))
    let back = Matrix(size, size, Array.concat rows)
    Correlation.factor (Dense.fromIdentity 1.0 (Dense.multiply back (Dense.transpose back)))
    |> Option.filter (fun found -> Seq.init size (fun row -> found[row, row]) |> Seq.forall (fun own -> own > 1e-4))
    |> Option.map (fun found -> { Past.Back = back; Lower = found })

/// For each part, the factor by which each further Gauss-Hermite node lessens the error in an integral of the
/// transition density. For exp(-a u² / 2) it is a / (a + 2).
let quadratureRates (past: Past) : float[] =
    let size, forward = past.Back.Rows, Dense.transpose past.Back
    let precision (direction: float[]) =
        let whitened = parts past.Lower direction
        Vec.dot whitened whitened
    Vec.init size (fun part ->
        let curvature = max (precision (Dense.row part forward)) (precision (Vec.unit size part) - 1.0)
        curvature / (curvature + 2.0))
