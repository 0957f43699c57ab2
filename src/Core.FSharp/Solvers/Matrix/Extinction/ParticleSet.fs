// The particles of a filter, resampled as a weighted ensemble (Huber & Kim 1996): they are binned by survival
// probability, and every bin keeps a particle however small its weight, so rare extremes are not lost. Within a bin
// resampling is systematic (Kitagawa 1996).
namespace PopFun.Core

open System

/// The importance function: roughly the survival probability of a typical population, to the power `Theta`. The
/// estimate is unbiased for any such function.
[<NoEquality; NoComparison>]
type internal Importance = {
    Theta: float
    /// Positive weights on the stages, near their typical shares.
    Shares: float[]
    Founders: float
}

/// The particles in order of survival probability, divided into bins.
[<NoEquality; NoComparison>]
type internal Bins = {
    /// Each bin's first and last rank.
    Ranges: struct (int * int)[]
    /// The cumulative allocation of draws to the bins, beyond one for each.
    Quotas: float[]
    /// By rank: the probability of being drawn within the bin, and its cumulative sum.
    Chances: float[]
    Totals: float[]
}

/// The distribution of the survival probabilities given the present environment. A particle is one sequence of future
/// environments, held as its weight and the survival probabilities that it gives.
[<Sealed>]
type internal ParticleSet(capacity: int, width: int, terminalCount: int, importance: Importance) =
    let survivals = Array.init (capacity * terminalCount) (fun _ -> SurvivalProbabilities width)
    let logWeights, logSizes = Array.zeroCreate<float> capacity, Array.zeroCreate<float> capacity
    let sortKeys, order = Array.zeroCreate<float> capacity, Array.zeroCreate<int> capacity
    let layouts: Bins option[] = Array.create 7 None
    let mutable count = 0

    /// Writes weight × survival probability ^ `power` for some ranks, normalised, and returns the log of their sum.
    let logWeightedSum (power: float) (first: int) (last: int) (shares: float[]) : float =
        let mutable largest = -infinity
        for rank in first..last do
            shares[rank] <- logWeights[order[rank]] + (if power > 0.0 then power * logSizes[order[rank]] else 0.0)
            largest <- max largest shares[rank]
        let mutable sum = 0.0
        for rank in first..last do
            shares[rank] <- if largest = -infinity then 0.0 else exp (shares[rank] - largest)
            sum <- sum + shares[rank]
        for rank in first..last do
            shares[rank] <- shares[rank] / max sum 1.0
        largest + log sum

    /// Bins of equal width in `sortKeys`. Particles with a survival probability of zero have a bin of their own.
    let ranges (cells: int) : struct (int * int)[] =
        let mutable living = 0
        while living < count - 1 && sortKeys[living] = -infinity do
            living <- living + 1
        let low, spread = sortKeys[living], sortKeys[count - 1] - sortKeys[living]
        let cellOf (rank: int) =
            if cells = 1 then
                0
            elif sortKeys[rank] = -infinity then
                -1
            elif spread > 0.0 then
                min (cells - 1) (int (float cells * (sortKeys[rank] - low) / spread))
            else
                0
        let found = ResizeArray()
        let mutable first = 0
        for rank in 1..count do
            if rank = count || cellOf rank <> cellOf first then
                found.Add(struct (first, rank - 1))
                first <- rank
        found.ToArray()

    let layout (cells: int) : Bins =
        let chances, totals = Array.zeroCreate count, Array.zeroCreate count
        let ofBin (struct (first, last): struct (int * int)) =
            let logValue, logSize =
                logWeightedSum importance.Theta first last chances, logWeightedSum 1.0 first last totals
            // In a wide bin either the typical particles or the best may dominate, so the two proposals are mixed.
            let isWide = logSizes[order[last]] - logSizes[order[first]] > 2.0
            let mutable sum = 0.0
            for rank in first..last do
                if isWide then
                    chances[rank] <- 0.7 * chances[rank] + 0.3 * totals[rank]
                sum <- sum + chances[rank]
                totals[rank] <- sum
            struct (first, last), logValue, logSize
        let kept, logValues, sizes =
            ranges cells
            |> Array.map ofBin
            |> Array.filter (fun (_, logValue, _) -> logValue > -infinity)
            |> Array.unzip3
        let byValue, bySize = ParticleSet.SharesOf logValues, ParticleSet.SharesOf sizes
        let quota (bin: int) =
            0.75 * byValue[bin] + 0.15 * bySize[bin] + 0.1 / float kept.Length
        {
            Ranges = kept
            Quotas = Cumulative.sums (Vec.init kept.Length quota)
            Chances = chances
            Totals = totals
        }

    /// Shares that sum to 1, from their logs; equal ones where all are zero.
    static member SharesOf(logs: float[]) : float[] =
        let largest = Array.fold max -infinity logs
        Vec.shares (logs |> Array.map (fun own -> if largest = -infinity then 1.0 else exp (own - largest)))

    /// The number of terminal conditions that each particle propagates. The first one sets its bin.
    member val Terminals: int = terminalCount with get, set

    /// The log of the weighted sum of the importance function. `Sort` sets it.
    member val LogValue: float = -infinity with get, set

    member _.Count: int = count
    member _.LogWeight(index: int) : float = logWeights[index]
    member _.Survival(index: int, terminal: int) : SurvivalProbabilities = survivals[index * terminalCount + terminal]
    member _.Clear() : unit = count <- 0

    /// Adds a particle, and returns its index. The caller writes its survival probabilities.
    member _.Add(logWeight: float) : int =
        logWeights[count] <- logWeight
        count <- count + 1
        count - 1

    /// Adds a copy of a particle of a later time, to be propagated back, and returns its index.
    member this.Extend(later: ParticleSet, index: int, logWeight: float) : int =
        let own = this.Add logWeight
        for terminal in 0 .. this.Terminals - 1 do
            this.Survival(own, terminal).CopyFrom(later.Survival(index, terminal))
        own

    /// Sorts the particles. It must be called after any change, before the next `Draw`.
    member this.Sort() : unit =
        for index in 0 .. count - 1 do
            let survival = survivals[index * terminalCount]
            let chance = Vec.dotAt importance.Shares 0 survival.Chances 0 importance.Shares.Length
            let logOdds = log (chance / max (1.0 - chance) Estimate.Epsilon) + survival.LogScale
            logSizes[index] <-
                log (importance.Founders * chance / (1.0 + importance.Founders * chance)) + survival.LogScale
            sortKeys[index] <- Math.Asinh(0.25 * logOdds)
            order[index] <- index
        Array.Sort(sortKeys, order, 0, count)
        Array.Clear layouts
        this.LogValue <- logWeightedSum importance.Theta 0 (count - 1) (Array.zeroCreate count)

    /// Resamples `number` particles, and gives `take` the index and the new log weight of each, in sorted order. It
    /// gives none if the importance function is zero for all.
    member this.Draw(number: int, random: RandomStream, take: int -> float -> unit) : unit =
        if this.LogValue > -infinity then
            let level = if number < 4 then 0 else Math.Clamp(Int32.Log2(number / 3), 1, layouts.Length - 1)
            if layouts[level].IsNone then
                layouts[level] <- Some(layout (1 <<< level))
            let bins = layouts[level].Value
            let spare = float (number - bins.Ranges.Length) / Array.last bins.Quotas
            let mutable given = 0
            for bin in 0 .. bins.Ranges.Length - 1 do
                let struct (first, last) = bins.Ranges[bin]
                let own = 1 + int (Math.Round(spare * bins.Quotas[bin])) - given
                let gap, offset = bins.Totals[last] / float own, 1.0 - random.NextDouble()
                let mutable rank = first
                for draw in 0 .. own - 1 do
                    let target = min ((float draw + offset) * gap) bins.Totals[last]
                    while bins.Totals[rank] < target do
                        rank <- rank + 1
                    take order[rank] (logWeights[order[rank]] + log (gap / bins.Chances[rank]))
                given <- given + own - 1
