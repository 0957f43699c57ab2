namespace PopFun.Core

open System
open System.Numerics
open System.Runtime.InteropServices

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

/// The laws that are drawn from tables: of fewer trials than `Trials`, and of whole means under `Means`.
[<RequireQualifiedAccess>]
module internal SmallCount =
    [<Literal>]
    let Trials = 128

    [<Literal>]
    let Means = 100

    let binomial (chance: float) (trials: int) : float[] =
        let smaller = min chance (1.0 - chance)
        let found, odds = Array.create (trials + 1) ((1.0 - smaller) ** float trials), smaller / (1.0 - smaller)
        for count in 1..trials do
            found[count] <- found[count - 1] * odds * float (trials - count + 1) / float count
        if smaller < chance then Array.rev found else found

    /// What lies past the last count has a chance far under 1e-16.
    let poissons: Lazy<InversionTable> =
        let law (mean: int) =
            let found = Array.create (40 + 2 * mean) (exp (-float mean))
            for count in 1 .. found.Length - 1 do
                found[count] <- found[count - 1] * float mean / float count
            found
        lazy (InversionTable(Array.init Means law))

/// The random numbers of a path's counts. Each batch takes a fixed number of `Levels`, and any more from `Extra`, so that
/// paths of models which differ a little stay together.
[<Struct; RequireQualifiedAccess; NoEquality; NoComparison>]
type internal DrawStreams = { Levels: RandomStream; Extra: RandomStream }

/// The chances of a batch of binomial draws, with what follows from them alone.
[<Sealed>]
type internal BatchChances(count: int) =
    /// More tables than these would not stay in the cache.
    [<Literal>]
    static let MostTables = 8

    /// Where the chances have a table: it, and the first of its laws for each draw.
    member val Table: (InversionTable * int[]) option = None with get, set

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

    /// Sets chances that will not be set again, and makes a table if few of them differ.
    member this.Keep(chances: float[]) : unit =
        let own = Vec.init count (fun place -> min 1.0 chances[place])
        let kinds = Array.distinct own
        this.Set chances
        if kinds.Length <= MostTables then
            this.Table <-
                Some(
                    InversionTable(kinds |> Array.collect (SmallCount.binomial >> Array.init SmallCount.Trials)),
                    Array.init (Padded.length count) (fun place ->
                        if place < count then SmallCount.Trials * Array.IndexOf(kinds, own[place]) else 0)
                )

/// Many independent counts at once, into padded arrays. Small counts are found by inversion (Devroye 1986, chapter 10), from
/// a table or in all lanes of a vector together. A stream gives the same draws whatever the width of the vectors.
[<Sealed>]
type internal DrawBatch(count: int) =
    /// Up to this mean, inversion is the quickest way.
    [<Literal>]
    static let SmallMean = 64.0

    static let reciprocals: float[] = Vec.init 256 (fun step -> 1.0 / float (step + 1))

    let length = Padded.length count
    let levels, firsts, scales, wholes =
        Padded.zeros count, Padded.zeros count, Padded.zeros count, Padded.zeros count
    let bits, unsettled, noFirsts =
        Array.zeroCreate<uint16> length, Array.zeroCreate<int> length, Array.zeroCreate<int> length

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

    let invertBinomials (random: DrawStreams) (trials: float[]) (chances: BatchChances) (counts: float[]) : unit =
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
        invert random.Levels chances.Odds counts
        if large <> Vector<int64>.Zero then
            for index in 0 .. count - 1 do
                if trials[index] * chances.Smaller[index] > SmallMean || trials[index] > 1e6 then
                    counts[index] <- LargeCount.binomial random.Extra trials[index] chances.Smaller[index]
        for at in 0 .. Vector<float>.Count .. length - 1 do
            let all = Vector(trials, at)
            let drawn = Vector.Min(Vector(counts, at), all)
            (drawn + Vector(chances.Turned, at) * (all - drawn - drawn)).CopyTo(counts, at)

    /// Adds Poisson counts whose means are the `scales`, all under 1. So few steps are mostly enough that all take them.
    let addFractions (random: RandomStream) (counts: float[]) : unit =
        random.Fill levels
        let means = Padded.vectors scales
        let ofZero = Padded.vectors firsts
        let uniforms = Padded.vectors levels
        let sums = Padded.vectors counts
        for at in 0 .. means.Length - 1 do
            ofZero[at] <- Vector.Exp(-means[at])
        for at in 0 .. means.Length - 1 do
            let mean, one = means[at], Vector<float>.One
            let mutable chance = ofZero[at]
            let mutable left = uniforms[at] - chance
            let mutable sum = sums[at]
            let mutable step = 0
            while step < 4 || step < 20 && Vector.GreaterThanAny(left, Vector<float>.Zero) do
                sum <- sum + (Vector.AsVectorDouble(Vector.GreaterThan(left, Vector<float>.Zero)) &&& one)
                chance <- chance * (mean * reciprocals[step])
                left <- left - chance
                step <- step + 1
            sums[at] <- sum

    member _.Binomials(random: DrawStreams, trials: float[], chances: BatchChances, counts: float[]) : unit =
        match chances.Table with
        | None -> invertBinomials random trials chances counts
        | Some(table, laws) ->
            random.Levels.Fill(MemoryMarshal.Cast<uint16, uint64>(Span bits))
            for index in 0 .. table.Draw(laws, trials, SmallCount.Trials, bits, counts, unsettled) - 1 do
                let place = unsettled[index]
                let all = trials[place]
                if all < float SmallCount.Trials then
                    counts[place] <- table.Search(random.Extra, laws[place] + int all, bits[place])
                else
                    let drawn = LargeCount.binomial random.Extra all chances.Smaller[place]
                    counts[place] <- if chances.Turned[place] = 0.0 then drawn else all - drawn

    /// Each is the sum of two: one for the whole part of its mean, and one for the fraction.
    member _.Poissons(random: DrawStreams, means: float[], counts: float[]) : unit =
        let table = SmallCount.poissons.Value
        let given = Padded.vectors means
        let floors = Padded.vectors wholes
        let fractions = Padded.vectors scales
        for at in 0 .. given.Length - 1 do
            floors[at] <- Vector.Floor given[at]
            fractions[at] <- given[at] - floors[at]
        random.Levels.Fill(MemoryMarshal.Cast<uint16, uint64>(Span bits))
        for index in 0 .. table.Draw(noFirsts, wholes, SmallCount.Means, bits, counts, unsettled) - 1 do
            let place = unsettled[index]
            counts[place] <-
                if wholes[place] < float SmallCount.Means then
                    table.Search(random.Extra, int wholes[place], bits[place])
                else
                    LargeCount.poisson random.Extra wholes[place]
        addFractions random.Levels counts
