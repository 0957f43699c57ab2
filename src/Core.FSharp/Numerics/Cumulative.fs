/// Drawing from a fixed law in logarithmic time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Cumulative

let sums (weights: float[]) : float[] = Array.scan (+) 0.0 weights |> Array.tail

/// The first index at which running `totals` pass a share of their last.
let pick (totals: float[]) (share: float) : int =
    let target = share * totals[totals.Length - 1]
    let mutable low = 0
    let mutable high = totals.Length - 1
    while low < high do
        let middle = (low + high) / 2
        if totals[middle] > target then high <- middle else low <- middle + 1
    low
