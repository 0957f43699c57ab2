/// Eigenvalues beyond the dominant one, and the dominant one of operators too large to store.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Eigen

open System.Numerics
open MathNet.Numerics.Providers.LinearAlgebra

/// Every eigenvalue of a matrix, which should be balanced; empty when the iteration fails.
let values (matrix: Matrix) : Complex[] =
    let size = matrix.Rows
    let found = Array.zeroCreate<Complex> size
    let space () = Array.zeroCreate<float>(size * size)
    try
        // The provider is called directly, because MathNet's matrix types take tens of milliseconds to start.
        let provider, cells = ManagedLinearAlgebraProvider.Instance, Array.copy matrix.Cells
        Stop.abandoning (25.0 * float size ** 3.0) (fun () ->
            provider.EigenDecomp(false, size, cells, space (), found, space ()))
        found
    with :? MathNet.Numerics.NonConvergenceException -> [||]

/// One cycle of Arnoldi's method on the operator rescaled by `guess`, so that small entries keep their digits.
let arnoldi (apply: float[] -> float[]) (guess: float[]) (depth: int) : float[] =
    let size = guess.Length
    let basis = ResizeArray [ Vec.init size (fun _ -> 1.0 / sqrt (float size)) ]
    let projected = Dense.zeros (depth + 1) depth
    // The dominant vector of the projection on the first few directions, and its eigenvalue.
    let ritz (count: int) =
        let leading = Array.init count id
        let small = Dense.select leading leading projected
        let root = values small |> Array.fold (fun largest value -> max largest value.Real) -infinity
        let factors = Lu.shifted (root + 1e-13 * Dense.norm small) small
        Lu.solve factors (Lu.solve factors (Vec.ones count)), root
    let isSettled (count: int) (length: float) =
        let weights, root = ritz count
        length * abs weights[count - 1] <= 1e-16 * abs root * Vec.maxAbs weights
    let mutable steps = 0
    // The residual is about this over the gaps between the eigenvalues, so it is worked out only once this is small.
    let mutable shrunk = 1.0
    while steps < depth && basis.Count > steps do
        Stop.spend (float size * float (4 * steps + 20))
        let image = Array.map2 (/) (apply (Array.map2 (*) basis[steps] guess)) guess
        let before = sqrt (Vec.dot image image)
        for _ in 1..2 do
            for row in 0..steps do
                let overlap = Vec.dot basis[row] image
                projected.Cells[row * depth + steps] <- projected[row, steps] + overlap
                Vec.add -overlap basis[row] image
        let length = sqrt (Vec.dot image image)
        projected.Cells[(steps + 1) * depth + steps] <- length
        shrunk <- shrunk * length / before
        if length > 1e-15 * before && not (shrunk < 1e-15 && steps % 3 = 2 && isSettled (steps + 1) length) then
            basis.Add(Vec.scale (1.0 / length) image)
        steps <- steps + 1
    let weights = fst (ritz steps)
    let combined = Array.zeroCreate size
    weights |> Array.iteri (fun index weight -> Vec.add weight basis[index] combined)
    Array.map2 (*) combined guess

/// The certified dominant pair of an irreducible operator that becomes non-negative when `lift` * I is added.
let dominant (apply: float[] -> float[]) (size: int) (lift: float) : Perron.Pair =
    let smooth (vector: float[]) =
        let image = apply vector
        Vec.add (lift + 0.05 * Vec.maxAbs image) vector image
        Perron.positive image
    let certify (vector: float[]) = Perron.bracket vector (apply vector)
    let rounding (pair: Perron.Pair) =
        (8.0 + sqrt (float size)) * Estimate.Epsilon * (abs pair.Value + 2.0 * lift)
    let rec improve (best: Perron.Pair) (latest: float[]) (idle: int) (left: int) =
        if best.Error <= rounding best || idle = 8 || left = 0 then
            { best with Low = best.Low - rounding best; High = best.High + rounding best }
        else
            let next = arnoldi apply latest (min size (20 + 10 * idle)) |> Perron.positive |> smooth |> certify
            let better = if next.Error < best.Error then next else best
            improve better next.Vector (if next.Error < 0.7 * best.Error then 0 else idle + 1) (left - 1)
    let start = Seq.fold (fun vector _ -> smooth vector) (Vec.ones size) (seq { 1..4 })
    improve (certify start) start 0 100
