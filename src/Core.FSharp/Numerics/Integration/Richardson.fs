namespace PopFun.Core

/// A polynomial through the last of some values, read at a step of zero.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Extrapolation = {
    /// One for each value. They sum to 1.
    Weights: float[]
    /// What the polynomial may miss of some values, apart from their own errors.
    Truncation: float[] -> float
}

/// Richardson's (1927) extrapolation of values whose error is a series in a falling step. The error of each degree comes
/// from how far that degree moved with the last two steps, since it may stand still once by accident.
[<RequireQualifiedAccess>]
module internal Richardson =
    /// Lagrange's weights at zero, for the polynomial of a degree that ends at the step `last`.
    let weights (steps: float[]) (last: int) (degree: int) : float[] =
        let used = steps[last - degree .. last]
        Vec.init steps.Length (fun index ->
            if index < last - degree || index > last then
                0.0
            else
                Quadrature.lagrange used (index - last + degree) 0.0)

    /// Each degree whose error can be told. The least of several estimates of an error is too small more often than one
    /// is, so each is generous: it holds where the error falls only as the root of the step. Between values that are
    /// `isSampled`, noise already widens every move.
    let candidates (isSampled: bool) (steps: float[]) : Extrapolation list =
        let last = steps.Length - 1
        let ofDegree (degree: int) : Extrapolation =
            let own, ratio = weights steps last degree, steps[last - 1] / steps[last]
            let move (at: int) =
                Array.map2 (-) (weights steps at degree) (weights steps (at - 1) degree)
            let moves = [
                move last
                if last - degree >= 2 then
                    Vec.scale (if isSampled then steps[last - 1] / steps[last - 2 - degree] else 0.5) (move (last - 1))
                if degree > 0 && not isSampled then
                    Array.map2 (-) own (weights steps last (degree - 1))
            ]
            let factor = if isSampled then 1.5 / (ratio - 1.0) else 2.2 / (sqrt ratio - 1.0)
            {
                Weights = own
                Truncation =
                    fun values ->
                        let gaps = values |> Array.map (fun value -> value - values[last])
                        factor * (moves |> List.map (Vec.dot gaps >> abs) |> List.max)
            }
        if last = 0 then
            [ { Weights = [| 1.0 |]; Truncation = fun _ -> infinity } ]
        else
            List.map ofDegree [ 0 .. min 8 (max 0 (last - (if isSampled then 1 else 2))) ]

    /// Equal values give exactly that value.
    let value (chosen: Extrapolation) (values: float[]) : float =
        let last = Array.last values
        last
        + Vec.dot chosen.Weights (values |> Array.map (fun own -> if own = last then 0.0 else own - last))

    /// What the values' own errors may add up to.
    let noise (chosen: Extrapolation) (errors: float[]) : float =
        Array.fold2
            (fun sum weight error -> if weight = 0.0 then sum else sum + abs weight * error)
            0.0
            chosen.Weights
            errors

    /// The candidate with the least error.
    let best (all: Extrapolation list) (values: float[]) (errors: float[]) : Extrapolation =
        all |> List.minBy (fun own -> own.Truncation values + noise own errors)
