namespace PopFun.Core

open System
open System.Numerics

/// A source of bits as a System.Random, for a library's samplers. Every member draws on those bits alone.
[<Sealed>]
type internal RandomAdapter(nextBits: unit -> uint64) =
    inherit Random(0)

    /// Uniform in [least, limit), by the high word of a product (Lemire 2019).
    let between (least: int64) (limit: int64) : int64 =
        ArgumentOutOfRangeException.ThrowIfLessThan(limit, least)
        let mutable low = 0UL
        least + int64 (Math.BigMul(nextBits (), uint64 (limit - least), &low))

    /// The top 53 bits, as a number in [0, 1).
    static member Uniform(bits: uint64) : float = float (int64 (bits >>> 11)) * 1.1102230246251565e-16

    override _.NextDouble() : float = RandomAdapter.Uniform(nextBits ())
    override this.Sample() : float = this.NextDouble()
    override _.NextSingle() : float32 = float32 (nextBits () >>> 40) / 16777216.0f
    override _.Next() : int = int (between 0L (int64 Int32.MaxValue))
    override _.Next(limit: int) : int = int (between 0L (int64 limit))
    override _.Next(least: int, limit: int) : int = int (between (int64 least) (int64 limit))
    override _.NextInt64() : int64 = between 0L Int64.MaxValue
    override _.NextInt64(limit: int64) : int64 = between 0L limit
    override _.NextInt64(least: int64, limit: int64) : int64 = between least limit
    override this.NextBytes(buffer: byte[]) : unit = this.NextBytes(Span buffer)

    override _.NextBytes(buffer: Span<byte>) : unit =
        for index in 0 .. buffer.Length - 1 do
            buffer[index] <- byte (nextBits () >>> 56)

/// A xoshiro256++ generator named by a seed, a purpose and a path's index, so that threads cannot change a result.
/// Each lives inside one path.
[<Sealed>]
type internal RandomStream(seed: uint64, purpose: string, index: int64) =
    static let mix (value: uint64) : uint64 =
        let start = value + 0x9E3779B97F4A7C15UL
        let once = (start ^^^ (start >>> 30)) * 0xBF58476D1CE4E5B9UL
        let twice = (once ^^^ (once >>> 27)) * 0x94D049BB133111EBUL
        twice ^^^ (twice >>> 31)

    static let key (seed: uint64) (purpose: string) (index: int64) : uint64 =
        let mutable mixed = mix seed
        for letter in purpose do
            mixed <- mix (mixed ^^^ uint64 letter)
        mix (mixed ^^^ mix (uint64 index))

    let mutable a = key seed purpose index
    let mutable b = mix a
    let mutable c = mix b
    let mutable d = mix c
    let mutable adapter: RandomAdapter option = None

    /// The four words of the state, for a vector kernel to carry on from.
    member _.State: uint64[] = [| a; b; c; d |]

    member _.NextBits() : uint64 =
        let bits = BitOperations.RotateLeft(a + d, 23) + a
        let shifted = b <<< 17
        c <- c ^^^ a
        d <- d ^^^ b
        b <- b ^^^ c
        a <- a ^^^ d
        c <- c ^^^ shifted
        d <- BitOperations.RotateLeft(d, 45)
        bits

    member this.NextDouble() : float = RandomAdapter.Uniform(this.NextBits())

    /// As `NextBits` for each entry in turn, with the state kept in registers.
    member _.Fill(words: Span<uint64>) : unit =
        let mutable first = a
        let mutable second = b
        let mutable third = c
        let mutable fourth = d
        for index in 0 .. words.Length - 1 do
            words[index] <- BitOperations.RotateLeft(first + fourth, 23) + first
            let shifted = second <<< 17
            third <- third ^^^ first
            fourth <- fourth ^^^ second
            second <- second ^^^ third
            first <- first ^^^ fourth
            third <- third ^^^ shifted
            fourth <- BitOperations.RotateLeft(fourth, 45)
        a <- first
        b <- second
        c <- third
        d <- fourth

    /// Fills a padded array with numbers in [0, 1), each from the top 52 bits.
    member this.Fill(levels: float[]) : unit =
        this.Fill(Runtime.InteropServices.MemoryMarshal.Cast<float, uint64>(Span levels))
        let all = Padded.vectors levels
        for at in 0 .. all.Length - 1 do
            let fraction = Vector.ShiftRightLogical(Vector.AsVectorUInt64 all[at], 12)
            all[at] <- (Vector.AsVectorDouble fraction ||| Vector<float>.One) - Vector<float>.One

    member this.Next(limit: int) : int = int (this.NextDouble() * float limit)

    /// The same stream, for a library's samplers. Few paths need it, so it is made on first use.
    member this.AsRandom: Random =
        if adapter.IsNone then
            adapter <- Some(RandomAdapter this.NextBits)
        adapter.Value

    /// The wait for an event of the given rate.
    member this.Wait(rate: float) : float = -log(1.0 - this.NextDouble()) / rate

    /// An index drawn in proportion to `weights`, which sum to `total`.
    member this.Choose(weights: float[], total: float) : int =
        let mutable left = this.NextDouble() * total
        let mutable chosen = 0
        let mutable next = 0
        while left >= 0.0 && next < weights.Length do
            if weights[next] > 0.0 then
                chosen <- next
                left <- left - weights[next]
            next <- next + 1
        chosen
