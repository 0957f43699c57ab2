/// Exact standard normal scores, by the ziggurat of Marsaglia and Tsang (2000). A score's layer and its place in that layer
/// come from separate bits (Doornik 2005).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Ziggurat

open System
open System.Runtime.InteropServices

[<Literal>]
let private Layers = 256

/// Where the tail begins, and the area of each layer.
[<Literal>]
let private Tail = 3.6541528853610088

[<Literal>]
let private Area = 0.004928673233974655

let private density (score: float) : float = exp (-0.5 * score * score)

/// The right edges of the layers from the lowest up, and lastly 0. The lowest is widened to hold the tail's area.
let private edges: float[] =
    let found = Array.zeroCreate<float>(Layers + 1)
    found[0] <- Area / density Tail
    found[1] <- Tail
    for layer in 2 .. Layers - 1 do
        found[layer] <- sqrt (-2.0 * log (Area / found[layer - 1] + density found[layer - 1]))
    found

let private heights: float[] = Array.map density edges

let inline private layerOf (bits: uint64) : int = int (bits &&& uint64 (Layers - 1))

/// Uniform in (-1, 1).
let inline private placeOf (bits: uint64) : float = float ((int64 bits >>> 11) ||| 1L) * 2.220446049250313e-16

let rec private inTail (random: RandomStream) : float =
    let excess = random.Wait Tail
    if 2.0 * random.Wait 1.0 > excess * excess then Tail + excess else inTail random

let rec private ofBits (random: RandomStream) (bits: uint64) : float =
    let layer = layerOf bits
    let score = placeOf bits * edges[layer]
    if abs score < edges[layer + 1] then
        score
    elif layer = 0 then
        Math.CopySign(inTail random, score)
    elif heights[layer] + random.NextDouble() * (heights[layer + 1] - heights[layer]) < density score then
        score
    else
        ofBits random (random.NextBits())

let fill (random: RandomStream) (scores: Span<float>) : unit =
    let words = MemoryMarshal.Cast<float, uint64> scores
    let rights = edges
    random.Fill words
    for index in 0 .. scores.Length - 1 do
        let bits = words[index]
        let layer = layerOf bits
        let score = placeOf bits * rights[layer]
        scores[index] <- if abs score < rights[layer + 1] then score else ofBits random bits
