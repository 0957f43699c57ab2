/// Which parameters the data cannot separate. Fisher's information is singular along a ridge on which the model's
/// predictions do not change (Rothenberg 1971), and a profile that never falls shows a parameter which the data do not
/// bound (Raue et al. 2009).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Identifiability

/// An eigenvalue of the information, scaled to a unit diagonal, under which it is only rounding.
[<Literal>]
let private Singular = 1e-11

/// A coordinate further from 0 than this has its parameter on a bound.
[<Literal>]
let OnBound = 11.0

/// The directions along which the likelihood does not change, each with the parameters that it moves.
let ridges (peak: LikelihoodPeak) : (int list * float[]) list =
    let count = peak.Top.Point.Length
    let scales =
        Vec.init count (fun axis ->
            if peak.Curvature[axis, axis] > 0.0 then 1.0 / sqrt peak.Curvature[axis, axis] else 1.0)
    [
        if peak.HasInformation then
            for value, vector in
                Climb.axes (
                    Matrix.init count count (fun row column ->
                        peak.Curvature[row, column] * scales[row] * scales[column])
                ) do
                if value < Singular then
                    List.filter (fun axis -> abs vector[axis] > 1e-3) [ 0 .. count - 1 ], Array.map2 (*) vector scales
    ]

/// Whether a quantity with this gradient changes along a ridge.
let changesAlong (slopes: float[]) (direction: float[]) : bool =
    let terms = Array.map2 (*) slopes direction
    abs (Vec.sum terms) > 1e-3 * Array.sumBy abs terms
    && abs (Vec.sum terms) > 1e-6 * Vec.maxAbs slopes * Vec.maxAbs direction

/// The parameters that the profiles leave unbounded on both sides, or that run off together. `ends` are the two ends of
/// each profile that was followed.
let unbounded (peak: LikelihoodPeak) (ends: ProfileEnd list[]) : int list =
    let opens (axis: int) = ends[axis] |> List.filter _.Value.IsNone
    let reach (axis: int) (point: float[]) =
        abs (
            System.Math.Clamp(point[axis], -OnBound, OnBound)
            - System.Math.Clamp(peak.Top.Point[axis], -OnBound, OnBound)
        )
    let companions (axis: int) = [
        for other in 0 .. ends.Length - 1 do
            let follows (own: ProfileEnd) = reach other own.Point > 3.0
            if other <> axis && not (opens other).IsEmpty && List.exists follows (opens axis) then
                other
    ]
    [
        for axis in 0 .. ends.Length - 1 do
            if (opens axis).Length = 2 || not (companions axis).IsEmpty then
                yield! axis :: companions axis
    ]
    |> List.distinct
    |> List.sort
