/// Drawing by running totals of weights.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Cumulative

let sums (weights: float[]) : float[] = Array.scan (+) 0.0 weights |> Array.tail

/// The first index at which running `totals` pass a share of their last.
let pick (totals: float[]) (share: float) : int =
    let target = share * totals[totals.Length - 1]
    let mutable low = 0
    let mutable high = totals.Length - 1
    while high - low > 8 do
        let middle = (low + high) / 2
        if totals[middle] > target then high <- middle else low <- middle + 1
    // The last few are counted, since a random branch is guessed wrong half the time.
    let mutable found = low
    for index in low .. high - 1 do
        found <- found + int (System.Runtime.CompilerServices.Unsafe.BitCast<bool, byte>(totals[index] <= target))
    found

/// Systematic resampling: gives `take` each new place and the old one that it copies. One `offset` in (0, 1] places
/// every pointer, which adds the least noise.
let inline resample (weights: float[]) (offset: float) ([<InlineIfLambda>] take: int -> int -> unit) : unit =
    let gap, last = Vec.sum weights / float weights.Length, Array.findIndexBack (fun weight -> weight > 0.0) weights
    let mutable source = 0
    let mutable passed = weights[0]
    for index in 0 .. weights.Length - 1 do
        while passed < (float index + offset) * gap && source < last do
            source <- source + 1
            passed <- passed + weights[source]
        take index source
