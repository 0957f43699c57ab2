/// Derivatives by differences, for the few functions that have no formula for theirs.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Slope

/// The derivative at 0 from central differences at `step` and half of it, extrapolated (Richardson).
let central (height: float -> Estimate) (step: float) : Estimate =
    let across (reach: float) =
        let above, below = height reach, height -reach
        {
            above with
                Value = (above.Value - below.Value) / (2.0 * reach)
                Error = (above.Error + below.Error) / (2.0 * reach)
        }
    let wide, narrow = across step, across (0.5 * step)
    let correction = (narrow.Value - wide.Value) / 3.0
    // The extrapolation leaves about the square of the relative correction.
    let left = abs correction * min 1.0 (1e-3 + 100.0 * abs correction / (abs narrow.Value + 1e-300))
    {
        narrow with
            Value = narrow.Value + correction
            Error = left + (4.0 * narrow.Error + wide.Error) / 3.0
    }

/// As `central`, for a function that need not exist, or be finite, on both sides.
let tryCentral (height: float -> Estimate option) (step: float) : Estimate option =
    let reaches = [ step; -step; 0.5 * step; -0.5 * step ]
    let heights = reaches |> Seq.map height |> Seq.takeWhile Option.isSome |> Seq.choose id |> List.ofSeq
    if heights.Length < reaches.Length then
        None
    else
        Some(central (fun reach -> heights[List.findIndex ((=) reach) reaches]) step)
        |> Option.filter (fun slope -> System.Double.IsFinite slope.Value)
