namespace PopFun.Core

open System

/// Quantiles of sizes in fixed memory: a histogram on the leading bits of a double, which is to say in log space.
/// Its bins double in width until they span the data, so the order of the values does not matter.
/// A bin keeps its least and greatest value, and is exact while they are equal, as for small whole numbers.
[<Sealed>]
type internal Sketch(capacity: int) =
    let mutable counts = Array.zeroCreate<int> capacity
    let mutable least = Array.zeroCreate<float> capacity
    let mutable greatest = Array.zeroCreate<float> capacity
    let mutable shift = 0
    let mutable lowest = Int64.MaxValue
    let mutable highest = 0L
    let mutable zeros = 0
    let mutable total = 0
    // The sizes under zero, without their sign. Only rates that are followed as written lead to any.
    let mutable negatives: Sketch option = None

    // The bins form a ring, so the range can grow either way without moving them.
    let slotOf (bits: int64) : int = int ((bits >>> shift) &&& int64 (capacity - 1))

    let put (count: int) (low: float) (high: float) : unit =
        let slot = slotOf (BitConverter.DoubleToInt64Bits low)
        if counts[slot] = 0 || low < least[slot] then
            least[slot] <- low
        if high > greatest[slot] then
            greatest[slot] <- high
        counts[slot] <- counts[slot] + count

    let isTooNarrow () : bool = (highest >>> shift) - (lowest >>> shift) >= int64 capacity

    let widen () : unit =
        let oldCounts, oldLeast, oldGreatest = counts, least, greatest
        while isTooNarrow () do
            shift <- shift + 1
        counts <- Array.zeroCreate capacity
        least <- Array.zeroCreate capacity
        greatest <- Array.zeroCreate capacity
        for slot in 0 .. capacity - 1 do
            if oldCounts[slot] > 0 then
                put oldCounts[slot] oldLeast[slot] oldGreatest[slot]

    /// Adds sizes. `capacity` must be a power of two.
    member _.Add(sizes: float[]) : unit =
        for size in sizes do
            if size > 0.0 then
                lowest <- min lowest (BitConverter.DoubleToInt64Bits size)
                highest <- max highest (BitConverter.DoubleToInt64Bits size)
        if isTooNarrow () then
            widen ()
        for size in sizes do
            if size > 0.0 then put 1 size size else zeros <- zeros + 1
        total <- total + sizes.Length
        if sizes |> Array.exists (fun size -> size < 0.0) then
            negatives <- negatives |> Option.orElseWith (fun () -> Some(Sketch capacity))
            negatives.Value.Add(sizes |> Array.filter (fun size -> size < 0.0) |> Array.map abs)

    member private _.Count: int = total

    /// The least size that at least this share of the values do not exceed.
    member _.Quantile(level: float) : float =
        let rec find (slot: int) (rank: int) =
            if rank > counts[slot] then
                find ((slot + 1) % capacity) (rank - counts[slot])
            elif rank = 1 || least[slot] = greatest[slot] then
                least[slot]
            elif rank = counts[slot] then
                greatest[slot]
            else
                let share = float (rank - 1) / float (counts[slot] - 1)
                least[slot] ** (1.0 - share) * greatest[slot] ** share
        let rank = max 1 (int (ceil (level * float total - 1e-9)))
        match negatives with
        | Some under when rank <= under.Count -> -under.Quantile(float (under.Count + 1 - rank) / float under.Count)
        | _ -> if rank <= zeros then 0.0 else find (slotOf lowest) (rank - zeros)
