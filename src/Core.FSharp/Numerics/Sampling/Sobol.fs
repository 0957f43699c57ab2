/// Sobol's (1967) points under Owen's (1995) nested scrambling: each is uniform in the cube, and together they fill it evenly.
/// The first direction numbers are drawn at random, as Jäckel (2002) advises.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Sobol

open System.Numerics

/// Whether the powers of x, modulo this polynomial over two elements, run through every remainder but zero.
let private isPrimitive (polynomial: int) : bool =
    let top = 1 <<< BitOperations.Log2(uint32 polynomial)
    let timesX (power: int) =
        if 2 * power >= top then (2 * power) ^^^ polynomial else 2 * power
    let rec order (power: int) (steps: int) =
        if power = 1 then steps else order (timesX power) (steps + 1)
    order (timesX 1) 1 = top - 1

/// The odd numbers m, the kth under 2^(k+1), that follow a polynomial's recurrence.
let private directions (random: RandomStream) (bits: int) (polynomial: int) : int[] =
    let degree, numbers = BitOperations.Log2(uint32 polynomial), Array.create bits 1
    for index in 0 .. (if degree = 0 then -1 else bits - 1) do
        if index < degree then
            numbers[index] <- 2 * random.Next(1 <<< index) + 1
        else
            numbers[index] <- numbers[index - degree]
            for back in 1..degree do
                if (polynomial >>> (degree - back)) &&& 1 = 1 then
                    numbers[index] <- numbers[index] ^^^ (numbers[index - back] <<< back)
    numbers

/// 2^bits points strictly inside the cube, as one array for each coordinate.
let coordinates (random: RandomStream) (dimensions: int) (bits: int) : float[][] =
    let count = 1 <<< bits
    let coordinate (polynomial: int) =
        Stop.spend (4.0 * float (count * bits))
        let numbers, flips = directions random bits polynomial, Array.init count (fun _ -> random.Next 2)
        Vec.init count (fun point ->
            let mutable digits = 0
            for bit in 0 .. bits - 1 do
                if (point >>> bit) &&& 1 = 1 then
                    digits <- digits ^^^ (numbers[bit] <<< (bits - 1 - bit))
            // Each digit is flipped by a coin that belongs to the digits before it.
            let mutable scrambled = digits
            for bit in 0 .. bits - 1 do
                scrambled <- scrambled ^^^ (flips[(count + digits) >>> (bit + 1)] <<< bit)
            (float scrambled + 1e-10 + (1.0 - 2e-10) * random.NextDouble()) / float count)
    Seq.initInfinite (fun index -> 2 * index + 1)
    |> Seq.filter (fun polynomial -> polynomial = 1 || isPrimitive polynomial)
    |> Seq.take dimensions
    |> Seq.map coordinate
    |> Array.ofSeq
