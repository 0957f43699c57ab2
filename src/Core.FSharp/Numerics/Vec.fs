/// Vectors as plain arrays.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Vec

open System.Numerics
open System.Runtime.CompilerServices

// Vector<T> code cannot be compiled ahead of time, so small models must never reach it.
[<Literal>]
let private WideFrom = 16

[<MethodImpl(MethodImplOptions.NoInlining)>]
let private wideDot (left: float[]) (leftStart: int) (right: float[]) (rightStart: int) (count: int) : float =
    let width = Vector<float>.Count
    let mutable sums = Vector<float>.Zero
    let mutable i = 0
    while i + width <= count do
        sums <- sums + Vector<float>(left, leftStart + i) * Vector<float>(right, rightStart + i)
        i <- i + width
    let mutable sum = Vector.Sum sums
    for j in i .. count - 1 do
        sum <- sum + left[leftStart + j] * right[rightStart + j]
    sum

[<MethodImpl(MethodImplOptions.NoInlining)>]
let private wideAdd (factor: float) (source: float[]) (from: int) (target: float[]) (into: int) (count: int) : unit =
    let width = Vector<float>.Count
    let mutable i = 0
    while i + width <= count do
        (Vector<float>(target, into + i) + Vector<float>(source, from + i) * factor).CopyTo(target, into + i)
        i <- i + width
    for j in i .. count - 1 do
        target[into + j] <- target[into + j] + factor * source[from + j]

let dotAt (left: float[]) (leftStart: int) (right: float[]) (rightStart: int) (count: int) : float =
    if count >= WideFrom then
        wideDot left leftStart right rightStart count
    else
        let mutable sum = 0.0
        for i in 0 .. count - 1 do
            sum <- sum + left[leftStart + i] * right[rightStart + i]
        sum

let dot (left: float[]) (right: float[]) : float = dotAt left 0 right 0 left.Length

/// target[into ..] += factor * source[from ..], over `count` entries.
let addAt (factor: float) (source: float[]) (from: int) (target: float[]) (into: int) (count: int) : unit =
    if count >= WideFrom then
        wideAdd factor source from target into count
    else
        for i in 0 .. count - 1 do
            target[into + i] <- target[into + i] + factor * source[from + i]

/// target += factor * source.
let add (factor: float) (source: float[]) (target: float[]) : unit = addAt factor source 0 target 0 source.Length

let inline init (count: int) ([<InlineIfLambda>] entry: int -> float) : float[] =
    let vector = Array.zeroCreate<float> count
    for i in 0 .. count - 1 do
        vector[i] <- entry i
    vector

let ones (count: int) : float[] = init count (fun _ -> 1.0)

let scale (factor: float) (vector: float[]) : float[] = init vector.Length (fun i -> factor * vector[i])

let sum (vector: float[]) : float =
    let mutable total = 0.0
    for entry in vector do
        total <- total + entry
    total

let maxAbs (vector: float[]) : float =
    let mutable largest = 0.0
    for entry in vector do
        largest <- max largest (abs entry)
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
    let copy = Array.copy vector
    normalise copy |> ignore
    copy
