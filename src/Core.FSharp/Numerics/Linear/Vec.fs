/// Vectors as plain arrays.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Vec

open System
open System.Numerics
open System.Runtime.CompilerServices
open System.Runtime.InteropServices

// Vector<T> code cannot be compiled ahead of time, so the smallest models must never reach it.
// It is optimised at its first call, since a short run would end before the runtime came back to it.
[<Literal>]
let WideFrom = 12

[<MethodImpl(MethodImplOptions.NoInlining ||| MethodImplOptions.AggressiveOptimization)>]
let private wideDot (left: Span<float>) (right: Span<float>) : float =
    let lefts = MemoryMarshal.Cast<float, Vector<float>> left
    let rights = MemoryMarshal.Cast<float, Vector<float>> right
    let mutable sums = Vector<float>.Zero
    for i in 0 .. lefts.Length - 1 do
        sums <- Vector.MultiplyAddEstimate(lefts[i], rights[i], sums)
    let mutable sum = Vector.Sum sums
    for i in lefts.Length * Vector<float>.Count .. left.Length - 1 do
        sum <- sum + left[i] * right[i]
    sum

/// target = rows * vector, for rows of at least `WideFrom` cells. It gives what `dotAt` gives for each, but takes
/// four at a time, so that no sum waits for its last addition.
[<MethodImpl(MethodImplOptions.NoInlining ||| MethodImplOptions.AggressiveOptimization)>]
let dotRows (cells: float[]) (count: int) (width: int) (vector: float[]) (target: float[]) : unit =
    let entries = MemoryMarshal.Cast<float, Vector<float>>(Span(vector, 0, width))
    for first in 0..4 .. count - 1 do
        let second, third, fourth =
            min (first + 1) (count - 1), min (first + 2) (count - 1), min (first + 3) (count - 1)
        let rowA = MemoryMarshal.Cast<float, Vector<float>>(Span(cells, first * width, width))
        let rowB = MemoryMarshal.Cast<float, Vector<float>>(Span(cells, second * width, width))
        let rowC = MemoryMarshal.Cast<float, Vector<float>>(Span(cells, third * width, width))
        let rowD = MemoryMarshal.Cast<float, Vector<float>>(Span(cells, fourth * width, width))
        let mutable sumsA = Vector<float>.Zero
        let mutable sumsB = Vector<float>.Zero
        let mutable sumsC = Vector<float>.Zero
        let mutable sumsD = Vector<float>.Zero
        for i in 0 .. entries.Length - 1 do
            sumsA <- Vector.MultiplyAddEstimate(rowA[i], entries[i], sumsA)
            sumsB <- Vector.MultiplyAddEstimate(rowB[i], entries[i], sumsB)
            sumsC <- Vector.MultiplyAddEstimate(rowC[i], entries[i], sumsC)
            sumsD <- Vector.MultiplyAddEstimate(rowD[i], entries[i], sumsD)
        target[first] <- Vector.Sum sumsA
        target[second] <- Vector.Sum sumsB
        target[third] <- Vector.Sum sumsC
        target[fourth] <- Vector.Sum sumsD
    for i in entries.Length * Vector<float>.Count .. width - 1 do
        for row in 0 .. count - 1 do
            target[row] <- target[row] + cells[row * width + i] * vector[i]

[<MethodImpl(MethodImplOptions.NoInlining ||| MethodImplOptions.AggressiveOptimization)>]
let private wideAdd (factor: float) (source: Span<float>) (target: Span<float>) : unit =
    let sources = MemoryMarshal.Cast<float, Vector<float>> source
    let targets = MemoryMarshal.Cast<float, Vector<float>> target
    for i in 0 .. sources.Length - 1 do
        targets[i] <- Vector.MultiplyAddEstimate(sources[i], Vector<float> factor, targets[i])
    for i in sources.Length * Vector<float>.Count .. source.Length - 1 do
        target[i] <- target[i] + factor * source[i]

/// target[into ..] += factors * source, entry by entry, for long vectors.
[<MethodImpl(MethodImplOptions.NoInlining ||| MethodImplOptions.AggressiveOptimization)>]
let addProducts (factors: float[]) (source: float[]) (target: float[]) (into: int) : unit =
    let lefts = MemoryMarshal.Cast<float, Vector<float>>(Span factors)
    let rights = MemoryMarshal.Cast<float, Vector<float>>(Span(source, 0, factors.Length))
    let targets = MemoryMarshal.Cast<float, Vector<float>>(Span(target, into, factors.Length))
    for i in 0 .. lefts.Length - 1 do
        targets[i] <- Vector.MultiplyAddEstimate(lefts[i], rights[i], targets[i])
    for i in lefts.Length * Vector<float>.Count .. factors.Length - 1 do
        target[into + i] <- target[into + i] + factors[i] * source[i]

[<MethodImpl(MethodImplOptions.AggressiveInlining)>]
let dotAt (left: float[]) (leftStart: int) (right: float[]) (rightStart: int) (count: int) : float =
    let first = Span(left, leftStart, count)
    let second = Span(right, rightStart, count)
    if count >= WideFrom then
        wideDot first second
    else
        let mutable sum = 0.0
        for i in 0 .. first.Length - 1 do
            sum <- sum + first[i] * second[i]
        sum

let dot (left: float[]) (right: float[]) : float = dotAt left 0 right 0 left.Length

/// target[into ..] += factor * source[from ..], over `count` entries.
[<MethodImpl(MethodImplOptions.AggressiveInlining)>]
let addAt (factor: float) (source: float[]) (from: int) (target: float[]) (into: int) (count: int) : unit =
    let added = Span(source, from, count)
    let sums = Span(target, into, count)
    if count >= WideFrom then
        wideAdd factor added sums
    else
        for i in 0 .. added.Length - 1 do
            sums[i] <- sums[i] + factor * added[i]

/// Several times faster than `Array.copy` on short vectors.
let copy (vector: float[]) : float[] = Span(vector).ToArray()

/// target += factor * source.
let add (factor: float) (source: float[]) (target: float[]) : unit = addAt factor source 0 target 0 source.Length

let inline init (count: int) ([<InlineIfLambda>] entry: int -> float) : float[] =
    let vector = Array.zeroCreate<float> count
    for i in 0 .. count - 1 do
        vector[i] <- entry i
    vector

let ones (count: int) : float[] = init count (fun _ -> 1.0)

/// 1 at one place, and 0 elsewhere.
let unit (count: int) (place: int) : float[] = init count (fun i -> if i = place then 1.0 else 0.0)

let scale (factor: float) (vector: float[]) : float[] = init vector.Length (fun i -> factor * vector[i])

let sum (vector: float[]) : float =
    let mutable total = 0.0
    for entry in vector do
        total <- total + entry
    total

let maxAbs (vector: float[]) : float =
    let mutable largest = 0.0
    for entry in vector do
        largest <- Math.Max(largest, Math.Abs entry)
    largest

/// Divides by `divisor` in place, unless it is zero.
let divide (divisor: float) (vector: float[]) : unit =
    if divisor <> 0.0 then
        for i in 0 .. vector.Length - 1 do
            vector[i] <- vector[i] / divisor

/// Scales in place to a sum of 1, and returns the former sum.
let normalise (vector: float[]) : float =
    let total = sum vector
    divide total vector
    total

/// A copy with a sum of 1.
let shares (vector: float[]) : float[] =
    let scaled = copy vector
    normalise scaled |> ignore
    scaled

/// Hilbert's projective distance, which unlike a difference of shares also sees entries that are small for now.
/// Entries that have underflowed are left out.
let hilbertDistance (first: float[]) (second: float[]) : float =
    let mutable least = infinity
    let mutable most = 0.0
    for i in 0 .. first.Length - 1 do
        if first[i] > 1e-200 && second[i] > 1e-200 then
            least <- min least (first[i] / second[i])
            most <- max most (first[i] / second[i])
    if most > 0.0 then log (most / least) else 0.0
