namespace PopFun.Core

open System.Numerics

/// A xoshiro256++ generator named by a seed, a purpose and a path's index, so that threads cannot change a result.
/// It is a System.Random for the sake of MathNet's samplers. Each lives inside one path.
[<Sealed>]
type internal RandomStream(seed: uint64, purpose: string, index: int64) =
    inherit System.Random(0)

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

    override this.NextDouble() : float =
        float (int64 (this.NextBits() >>> 11)) * 1.1102230246251565e-16

    override this.Sample() : float = this.NextDouble()

    override this.Next(limit: int) : int = int (this.NextDouble() * float limit)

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
