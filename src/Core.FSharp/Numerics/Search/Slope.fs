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

/// The derivative at 0 from the side of `step` alone: forward differences at `step`, a half and a quarter of it,
/// extrapolated twice (Richardson). None where they do not settle, as at a jump or an infinite slope.
let tryOneSided (height: float -> Estimate option) (atZero: Estimate) (step: float) : Estimate option =
    let forward (reach: float) =
        height reach
        |> Option.map (fun found -> {
            found with
                Value = (found.Value - atZero.Value) / reach
                Error = (found.Error + atZero.Error) / abs reach
        })
    match List.choose forward [ step; 0.5 * step; 0.25 * step ] with
    | [ wide; middle; narrow ] ->
        let coarse, fine = 2.0 * middle.Value - wide.Value, 2.0 * narrow.Value - middle.Value
        let correction, noise = (fine - coarse) / 3.0, (8.0 * narrow.Error + 6.0 * middle.Error + wide.Error) / 3.0
        let hasSettled = abs correction <= noise + 0.1 * abs (narrow.Value - middle.Value)
        Some { narrow with Value = fine + correction; Error = abs correction + noise }
        |> Option.filter (fun slope -> hasSettled && System.Double.IsFinite slope.Value)
    | _ -> None
