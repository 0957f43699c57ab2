namespace PopFun.Core

open System

/// What a history is likely to add to the answer: the chance that a usual population is alive, to the power `Theta`.
/// Any such function gives an unbiased answer.
[<NoEquality; NoComparison>]
type internal Importance = {
    Theta: float
    /// Positive weights on the stages, near their usual shares.
    Shares: float[]
    Founders: float
}

/// Histories in order of their chance of being alive, cut into bins.
[<NoEquality; NoComparison>]
type internal Bins = {
    /// Each bin's first and last rank.
    Ranges: struct (int * int)[]
    /// The running share of the draws that go to each bin, beyond its first.
    Quotas: float[]
    /// By rank: the chance of being drawn within the bin, and its running total.
    Chances: float[]
    Totals: float[]
}

/// The law of a lineage given the present environment, as weighted histories of the environments to come.
/// It is thinned as a weighted ensemble (Huber & Kim 1996): every bin of the chance of being alive keeps a history,
/// however little it weighs, so a rare disaster or refuge is carried along and not lost.
[<Sealed>]
type internal Histories(capacity: int, width: int, ends: int, importance: Importance) =
    let lineages = Array.init (capacity * ends) (fun _ -> SurvivalProbabilities width)
    let logWeights, logSizes = Array.zeroCreate<float> capacity, Array.zeroCreate<float> capacity
    let places, order = Array.zeroCreate<float> capacity, Array.zeroCreate<int> capacity
    let layouts: Bins option[] = Array.create 7 None
    let mutable count = 0

    /// Writes the shares of weight times size to a power over some ranks, and returns the log of their sum.
    let weigh (power: float) (first: int) (last: int) (shares: float[]) : float =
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

    /// Bins of equal width on the scale of `places`. Histories that leave nobody have one of their own.
    let ranges (cells: int) : struct (int * int)[] =
        let mutable living = 0
        while living < count - 1 && places[living] = -infinity do
            living <- living + 1
        let low, spread = places[living], places[count - 1] - places[living]
        let cellOf (rank: int) =
            if cells = 1 then 0
            elif places[rank] = -infinity then -1
            elif spread > 0.0 then min (cells - 1) (int (float cells * (places[rank] - low) / spread))
            else 0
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
            let logValue, logSize = weigh importance.Theta first last chances, weigh 1.0 first last totals
            // In a wide bin it is open whether the usual histories or the best ones will matter.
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
        let byValue, bySize = Histories.SharesOf logValues, Histories.SharesOf sizes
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

    /// How many lineages each history carries. They differ only in how the history ends, and the first sets its bin.
    member val Ends: int = ends with get, set

    /// The log of what all the histories are worth by the importance, once they are sorted.
    member val LogValue: float = -infinity with get, set

    member _.Count: int = count
    member _.LogWeight(index: int) : float = logWeights[index]
    member _.Lineage(index: int, ending: int) : SurvivalProbabilities = lineages[index * ends + ending]
    member _.Clear() : unit = count <- 0

    /// Adds a history, and returns its index. Its lineages are still to be written.
    member _.Add(logWeight: float) : int =
        logWeights[count] <- logWeight
        count <- count + 1
        count - 1

    /// Adds a copy of a later history, to be carried back, and returns its index.
    member this.Extend(later: Histories, index: int, logWeight: float) : int =
        let own = this.Add logWeight
        for ending in 0 .. this.Ends - 1 do
            this.Lineage(own, ending).CopyFrom(later.Lineage(index, ending))
        own

    /// Must follow any change, before the next `Draw`.
    member this.Sort() : unit =
        for index in 0 .. count - 1 do
            let lineage = lineages[index * ends]
            let chance = Vec.dotAt importance.Shares 0 lineage.Chances 0 importance.Shares.Length
            let logOdds = log (chance / max (1.0 - chance) Estimate.Epsilon) + lineage.LogScale
            logSizes[index] <-
                log (importance.Founders * chance / (1.0 + importance.Founders * chance)) + lineage.LogScale
            places[index] <- Math.Asinh(0.25 * logOdds)
            order[index] <- index
        Array.Sort(places, order, 0, count)
        Array.Clear layouts
        this.LogValue <- weigh importance.Theta 0 (count - 1) (Array.zeroCreate count)

    /// Gives `take` the index and the log weight of each of `number` histories, in order, which together stand for all.
    /// It gives none where none is worth anything.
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
