namespace PopFun.Core

open System
open System.Numerics

/// Arrays that are worked on a vector at a time.
[<RequireQualifiedAccess>]
module internal Padded =
    /// A length with room for `count` numbers, and a whole number of pairs of the widest vectors.
    let length (count: int) : int = (count + 15) / 16 * 16

    let zeros (count: int) : float[] = Array.zeroCreate (length count)

    /// Fills one with standard normal scores, by the transform of Box and Muller (1958).
    let fillNormal (random: RandomStream) (scores: float[]) : unit =
        let half = scores.Length / 2
        random.Fill scores
        for at in 0 .. Vector<float>.Count .. half - 1 do
            let radius = Vector.SquareRoot(Vector.Log(Vector<float>.One - Vector(scores, at)) * -2.0)
            let struct (sine, cosine) = Vector.SinCos(Vector(scores, half + at) * Math.Tau)
            (radius * sine).CopyTo(scores, at)
            (radius * cosine).CopyTo(scores, half + at)

    let isAny (sizes: float[]) : bool =
        MemoryExtensions.ContainsAnyExcept(
            Runtime.InteropServices.MemoryMarshal.Cast<float, int64>(ReadOnlySpan sizes),
            0L
        )

    /// target += left * right, entry by entry.
    let addProducts (left: float[]) (right: float[]) (target: float[]) : unit =
        for at in 0 .. Vector<float>.Count .. target.Length - 1 do
            (Vector(target, at) + Vector(left, at) * Vector(right, at)).CopyTo(target, at)

/// Exact draws of large counts, by Hörmann's (1993) transformed rejection.
[<RequireQualifiedAccess>]
module internal LargeCount =
    let private table: float[] = Vec.init 1024 MathNet.Numerics.SpecialFunctions.FactorialLn

    let private logFactorial (count: float) : float =
        if count < 1024.0 then
            table[int count]
        else
            (count + 0.5) * log count - count
            + 0.9189385332046728
            + (1.0 - 1.0 / (30.0 * count * count)) / (12.0 * count)

    /// Past this, differences of log factorials lose their digits.
    [<Literal>]
    let private Largest = 1e8

    /// For a chance up to one half.
    let binomial (random: RandomStream) (trials: float) (chance: float) : float =
        let spread = sqrt (trials * chance * (1.0 - chance))
        let b = 1.15 + 2.53 * spread
        let a, quick = -0.0873 + 0.0248 * b + 0.01 * chance, 0.92 - 4.2 / b
        let mutable found =
            if trials > Largest || trials * chance < 10.0 then
                Draw.binomial random trials chance
            else
                -1.0
        while found < 0.0 do
            let u, v = random.NextDouble() - 0.5, random.NextDouble()
            let edge = 0.5 - abs u
            let count = floor ((2.0 * a / edge + b) * u + trials * chance + 0.5)
            if edge >= 0.07 && v <= quick then
                found <- count
            elif count >= 0.0 && count <= trials then
                let mode = floor ((trials + 1.0) * chance)
                let height =
                    logFactorial mode + logFactorial (trials - mode)
                    - logFactorial count
                    - logFactorial (trials - count)
                    + (count - mode) * log (chance / (1.0 - chance))
                if log (v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)) <= height then
                    found <- count
        found

    /// For a mean of 10 or more.
    let poisson (random: RandomStream) (mean: float) : float =
        let b = 0.931 + 2.53 * sqrt mean
        let a, quick = -0.059 + 0.02483 * b, 0.9277 - 3.6224 / (b - 2.0)
        let mutable found = if mean > Largest then Draw.poisson random mean else -1.0
        while found < 0.0 do
            let u, v = random.NextDouble() - 0.5, random.NextDouble()
            let edge = 0.5 - abs u
            let count = floor ((2.0 * a / edge + b) * u + mean + 0.43)
            if edge >= 0.07 && v <= quick then
                found <- count
            elif count >= 0.0 && (edge >= 0.013 || v <= edge) then
                if
                    log (v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b))
                    <= count * log mean - mean - logFactorial count
                then
                    found <- count
        found

/// The binomial laws of one chance, up to one half, for inversion by a guide table (Chen & Asau 1974).
[<Sealed>]
type internal BinomialTable(chance: float) =
    [<Literal>]
    static let Size = 128

    /// The levels are cut into so many equal parts.
    [<Literal>]
    static let Parts = 256

    /// For each number of trials, the running totals of the chances. The last is raised past any level.
    let totals =
        let found, odds = Array.zeroCreate<float>(Size * Size), chance / (1.0 - chance)
        for trials in 0 .. Size - 1 do
            let mutable own = (1.0 - chance) ** float trials
            let mutable sum = 0.0
            for count in 0..trials do
                sum <- sum + own
                own <- own * odds * float (trials - count) / float (count + 1)
                found[trials * Size + count] <- if count = trials then 2.0 else sum
        found

    /// For each number of trials and each part, the count at its start. `Size` is added where the part holds several.
    let guides =
        let found = Array.zeroCreate<byte>(Size * Parts)
        for trials in 0 .. Size - 1 do
            let mutable count = 0
            for part in 0 .. Parts - 1 do
                while totals[trials * Size + count] < float part / float Parts do
                    count <- count + 1
                let isMixed = totals[trials * Size + count] < float (part + 1) / float Parts
                found[trials * Parts + part] <- byte (if isMixed then count + Size else count)
        found

    /// The count that the guide leaves open, or of too many trials for the table.
    [<System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.NoInlining)>]
    let search (random: RandomStream) (trials: float) (level: float) : float =
        if trials < float Size then
            let row = int trials * Size
            let mutable at = row + int guides[int trials * Parts + int (level * float Parts)] % Size
            while totals[at] < level do
                at <- at + 1
            float (at - row)
        else
            LargeCount.binomial random trials chance

    /// Draws the counts at some `places`, each from its uniform level.
    member _.Draw(random: RandomStream, places: int[], trials: float[], levels: float[], counts: float[]) : unit =
        let starts = guides
        for place in places do
            let at = Double.ConvertToIntegerNative<int64>((trials[place] + levels[place]) * float Parts)
            let guide = if uint64 at < uint64 starts.Length then int starts[int at] else Size
            counts[place] <- if guide < Size then float guide else search random trials[place] levels[place]

/// The chances of a batch of binomial draws, with what follows from them alone.
[<Sealed>]
type internal BatchChances(count: int) =
    /// More tables than these would not stay in the cache.
    [<Literal>]
    static let MostTables = 8

    /// Each with its places in the batch. Empty where the chances have none.
    member val Tables: (BinomialTable * int[])[] = [||] with get, set

    /// Of each chance and its complement, the smaller.
    member val Smaller: float[] = Padded.zeros count

    member val Odds: float[] = Padded.zeros count
    member val LogOfNone: float[] = Padded.zeros count

    /// 1 where the complement is the smaller, and else 0.
    member val Turned: float[] = Padded.zeros count

    member this.Set(chances: float[]) : unit =
        let one = Vector<float>.One
        for at in 0 .. Vector<float>.Count .. this.Odds.Length - 1 do
            let chance = Vector.Min(Vector(chances, at), one)
            let smaller = Vector.Min(chance, one - chance)
            smaller.CopyTo(this.Smaller, at)
            (smaller / (one - smaller)).CopyTo(this.Odds, at)
            Vector.Log(one - smaller).CopyTo(this.LogOfNone, at)
            Vector
                .ConditionalSelect(Vector.GreaterThan(chance, smaller), one, Vector<float>.Zero)
                .CopyTo(this.Turned, at)

    /// Makes tables for chances that will not be set again, if few of them differ.
    member this.Keep() : unit =
        let kinds = Array.init count id |> Array.groupBy (Array.get this.Smaller)
        if kinds.Length <= MostTables then
            this.Tables <- [| for chance, places in kinds -> BinomialTable chance, places |]

/// Many independent counts at once, into padded arrays. Small counts are found by inversion (Devroye 1986, chapter 10) in
/// all lanes of a vector together. A stream gives the same draws whatever the width of the vectors.
[<Sealed>]
type internal DrawBatch(count: int) =
    /// Up to this mean, inversion is the quickest way.
    [<Literal>]
    static let SmallMean = 64.0

    static let reciprocals: float[] = Vec.init 256 (fun step -> 1.0 / float (step + 1))

    let length = Padded.length count
    let levels, firsts, scales, none = Padded.zeros count, Padded.zeros count, Padded.zeros count, Padded.zeros count

    /// Walks up laws in which the chance of k is that of k - 1 times (scale / k - offset), from `firsts` at 0.
    let invert (random: RandomStream) (offsets: float[]) (counts: float[]) : unit =
        random.Fill levels
        for pair in 0 .. length / (2 * Vector<float>.Count) - 1 do
            let i = 2 * pair * Vector<float>.Count
            let j = i + Vector<float>.Count
            let scaleI, scaleJ, offsetI, offsetJ =
                Vector(scales, i), Vector(scales, j), Vector(offsets, i), Vector(offsets, j)
            let mutable chanceI = Vector(firsts, i)
            let mutable chanceJ = Vector(firsts, j)
            let mutable leftI = chanceI - Vector(levels, i)
            let mutable leftJ = chanceJ - Vector(levels, j)
            let mutable countI = Vector<int64>.Zero
            let mutable countJ = Vector<int64>.Zero
            let mutable step = 0
            while step < reciprocals.Length
                  && Vector.LessThanAny(Vector.AsVectorInt64 leftI ||| Vector.AsVectorInt64 leftJ, Vector<int64>.Zero) do
                let reciprocal = Vector reciprocals[step]
                countI <- countI - Vector.LessThan(leftI, Vector<float>.Zero)
                countJ <- countJ - Vector.LessThan(leftJ, Vector<float>.Zero)
                chanceI <- chanceI * (scaleI * reciprocal - offsetI)
                chanceJ <- chanceJ * (scaleJ * reciprocal - offsetJ)
                leftI <- leftI + chanceI
                leftJ <- leftJ + chanceJ
                step <- step + 1
            Vector.ConvertToDouble(countI).CopyTo(counts, i)
            Vector.ConvertToDouble(countJ).CopyTo(counts, j)

    let invertBinomials (random: RandomStream) (trials: float[]) (chances: BatchChances) (counts: float[]) : unit =
        let mutable large = Vector<int64>.Zero
        for at in 0 .. Vector<float>.Count .. length - 1 do
            let all = Vector(trials, at)
            let isLarge =
                Vector.GreaterThan(all * Vector(chances.Smaller, at), Vector SmallMean)
                ||| Vector.GreaterThan(all, Vector 1e6)
            let small = Vector.ConditionalSelect(isLarge, Vector<float>.Zero, all)
            large <- large ||| isLarge
            Vector.Exp(small * Vector(chances.LogOfNone, at)).CopyTo(firsts, at)
            ((small + Vector<float>.One) * Vector(chances.Odds, at)).CopyTo(scales, at)
        invert random chances.Odds counts
        if large <> Vector<int64>.Zero then
            for index in 0 .. count - 1 do
                if trials[index] * chances.Smaller[index] > SmallMean || trials[index] > 1e6 then
                    counts[index] <- LargeCount.binomial random trials[index] chances.Smaller[index]

    member _.Binomials(random: RandomStream, trials: float[], chances: BatchChances, counts: float[]) : unit =
        if chances.Tables.Length = 0 then
            invertBinomials random trials chances counts
        else
            random.Fill levels
            for table, places in chances.Tables do
                table.Draw(random, places, trials, levels, counts)
        for at in 0 .. Vector<float>.Count .. length - 1 do
            let all = Vector(trials, at)
            let drawn = Vector.Min(Vector(counts, at), all)
            (drawn + Vector(chances.Turned, at) * (all - drawn - drawn)).CopyTo(counts, at)

    member _.Poissons(random: RandomStream, means: float[], counts: float[]) : unit =
        let mutable large = Vector<int64>.Zero
        for at in 0 .. Vector<float>.Count .. length - 1 do
            let isLarge = Vector.GreaterThan(Vector(means, at), Vector SmallMean)
            let small = Vector.ConditionalSelect(isLarge, Vector<float>.Zero, Vector(means, at))
            large <- large ||| isLarge
            Vector.Exp(-small).CopyTo(firsts, at)
            small.CopyTo(scales, at)
        invert random none counts
        if large <> Vector<int64>.Zero then
            for index in 0 .. count - 1 do
                if means[index] > SmallMean then
                    counts[index] <- LargeCount.poisson random means[index]
