/// Statistics of ranks: quantiles, and partial rank correlations (Blower & Dowlatabadi 1994).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Ranks

open System

/// Interpolated as in R and numpy. Beside an infinite value it is the nearer one.
let quantile (level: float) (sorted: float[]) : float =
    let position = level * float (sorted.Length - 1)
    let below = int position
    let share, low, high = position - float below, sorted[below], sorted[min (below + 1) (sorted.Length - 1)]
    if Double.IsFinite(high - low) then low + share * (high - low)
    elif share < 0.5 then low
    else high

/// Ranks with mean 0 and length 1, ties sharing theirs. None where all values are equal.
let private standardised (values: float[]) : float[] option =
    let sorted, order = Array.copy values, Array.init values.Length id
    Array.Sort(sorted, order)
    let ranks = Array.zeroCreate<float> values.Length
    let mutable first = 0
    for beyond in 1 .. values.Length do
        if beyond = values.Length || sorted[beyond] <> sorted[first] then
            for place in first .. beyond - 1 do
                ranks[order[place]] <- 0.5 * float (first + beyond - values.Length)
            first <- beyond
    let length = sqrt (Vec.dot ranks ranks)
    if length > 0.0 then Some(Vec.scale (1.0 / length) ranks) else None

/// Keeps the correlations of inputs that move in step from being singular.
[<Literal>]
let private Ridge = 1e-10

/// Each input's rank correlation with the output, once the other inputs are allowed for. None for an input that is
/// constant or follows from the others, and for all where the output is constant or the draws are too few.
let partialCorrelations (inputs: float[][]) (output: float[]) : float option[] =
    let found = Array.create inputs.Length None
    let varied =
        inputs
        |> Array.indexed
        |> Array.choose (fun (index, input) -> standardised input |> Option.map (fun ranks -> index, ranks))
    match standardised output with
    | Some response when varied.Length > 0 && output.Length > varied.Length + 2 ->
        let size, ranks = varied.Length, Array.map snd varied
        let factors =
            Matrix.init size size (fun row column ->
                if row = column then 1.0 + Ridge else Vec.dot ranks[row] ranks[column])
            |> Lu.factor
        let plain = ranks |> Array.map (Vec.dot response)
        let slopes = Lu.solve factors plain
        let unexplained = max Ridge (1.0 - Vec.dot slopes plain)
        for place in 0 .. size - 1 do
            let inflation, slope = (Lu.solve factors (Vec.unit size place))[place], slopes[place]
            if inflation < 0.01 / Ridge then
                found[fst varied[place]] <- Some(slope / sqrt (slope * slope + unexplained * inflation))
    | _ -> ()
    found
