/// Arrays that are worked on a vector at a time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Padded

open System
open System.Numerics
open System.Runtime.InteropServices

/// A length with room for `count` numbers, and a whole number of pairs of the widest vectors.
let length (count: int) : int = (count + 15) / 16 * 16

let zeros (count: int) : float[] = Array.zeroCreate (length count)

let inline vectors (numbers: float[]) : Span<Vector<float>> = MemoryMarshal.Cast<float, Vector<float>>(Span numbers)

let isAny (sizes: float[]) : bool =
    MemoryExtensions.ContainsAnyExcept(MemoryMarshal.Cast<float, int64>(ReadOnlySpan sizes), 0L)

/// target += left * right, entry by entry.
let addProducts (left: float[]) (right: float[]) (target: float[]) : unit =
    let lefts = vectors left
    let rights = vectors right
    let sums = vectors target
    for at in 0 .. sums.Length - 1 do
        sums[at] <- sums[at] + lefts[at] * rights[at]

/// The same on stretches of any arrays: all of `factors`, times `source` from one place on, into `target` from another.
let addProductsAt (factors: float[]) (source: float[], from: int) (target: float[], into: int) : unit =
    let lefts = vectors factors
    let rights = MemoryMarshal.Cast<float, Vector<float>>(Span(source, from, factors.Length))
    let sums = MemoryMarshal.Cast<float, Vector<float>>(Span(target, into, factors.Length))
    for at in 0 .. lefts.Length - 1 do
        sums[at] <- sums[at] + lefts[at] * rights[at]
    for at in lefts.Length * Vector<float>.Count .. factors.Length - 1 do
        target[into + at] <- target[into + at] + factors[at] * source[from + at]

/// Takes some amounts from one array, and adds them to another.
let move (amounts: float[]) (from: float[]) (into: float[]) : unit =
    let moved = vectors amounts
    let sources = vectors from
    let targets = vectors into
    for at in 0 .. moved.Length - 1 do
        sources[at] <- sources[at] - moved[at]
        targets[at] <- targets[at] + moved[at]
