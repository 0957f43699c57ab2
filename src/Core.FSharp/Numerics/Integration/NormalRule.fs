/// Gauss's rules for a standard normal variable, or for one that is held between two scores. The recurrence of the
/// orthogonal polynomials is Hermite's, or else comes from Stieltjes's procedure (Gautschi 2004).
[<RequireQualifiedAccess>]
module internal PopFun.Core.NormalRule

let private fine: Lazy<(float * float)[]> = lazy (Quadrature.gauss 256)

/// The diagonal of Jacobi's matrix, and the entries beside it, for some points with weights.
let private recurrence (count: int) (points: float[]) (weights: float[]) : float[] * float[] =
    let diagonal, beside = Array.zeroCreate count, Array.zeroCreate count
    let rec extend (degree: int) (older: float[]) (last: float[]) =
        if degree < count then
            let moved = Array.map2 (*) points last
            diagonal[degree] <- Vec.dot moved last
            Vec.add -diagonal[degree] last moved
            Vec.add -(Vec.dot moved older) older moved
            beside[degree] <- sqrt (Vec.dot moved moved)
            extend (degree + 1) last (Vec.scale (1.0 / beside[degree]) moved)
    extend 0 (Array.zeroCreate points.Length) (Array.map sqrt (Vec.shares weights))
    diagonal, beside

/// Gauss's rule of any law, from Jacobi's matrix. The weights are Christoffel's numbers, which keep their digits however small they are.
let ofRecurrence (diagonal: float[], beside: float[]) : (float * float)[] =
    let count = diagonal.Length
    let cell (row: int) (column: int) =
        if row = column then diagonal[row]
        elif abs (row - column) = 1 then beside[min row column]
        else 0.0
    let weight (node: float) =
        let next (older: float, last: float, squares: float) (degree: int) =
            let back = if degree = 0 then 0.0 else beside[degree - 1] * older
            let value = ((node - diagonal[degree]) * last - back) / beside[degree]
            last, value, squares + value * value
        let _, _, squares = Seq.fold next (0.0, 1.0, 1.0) (seq { 0 .. count - 2 })
        1.0 / squares
    let nodes =
        if count = 1 then
            diagonal
        else
            Correlation.spectrum (Matrix.init count count cell) |> Array.map fst |> Array.sort
    Array.zip nodes (Vec.shares (Array.map weight nodes))

/// Rising nodes strictly between two scores, which may be infinite, with weights that sum to 1.
let between (count: int) (low: float) (high: float) : (float * float)[] =
    if low = -infinity && high = infinity then
        ofRecurrence (Array.zeroCreate count, Vec.init count (fun degree -> sqrt (float (degree + 1))))
    else
        let mode = System.Math.Clamp(0.0, low, high)
        let reach = sqrt (mode * mode + 80.0 + 6.0 * float count)
        let from, width = max low -reach, min high reach - max low -reach
        let density (at: float, weight: float) =
            weight * exp (0.5 * (mode * mode - (from + width * at) ** 2.0))
        recurrence count (Array.map fst fine.Value) (Array.map density fine.Value)
        |> ofRecurrence
        |> Array.map (fun (at, weight) -> from + width * at, weight)
