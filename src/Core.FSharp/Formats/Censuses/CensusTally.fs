namespace PopFun.Core

open System
open System.Collections.Generic

/// The individuals of one stage with one fate, in memory that does not grow with their number. Those with the same
/// offspring share a group. When there are too many groups the last binary digit is ignored, and sums stay exact.
/// Offspring that were not counted come as NaN, and never share a group with those that were.
[<Sealed>]
type internal FateTally() =
    static let mostGroups = 128

    /// The count, then the sum of each column of offspring.
    let mutable groups = Dictionary<uint64, float[]>()
    let mutable ignoredBits = 0

    let add (count: float) (offspring: float[]) : unit =
        let mutable key = 0UL
        for value in offspring do
            let bits =
                if Double.IsNaN value then
                    UInt64.MaxValue
                else
                    BitConverter.DoubleToUInt64Bits value >>> ignoredBits
            let mixed = (key ^^^ bits) * 0x9E3779B97F4A7C15UL
            key <- mixed ^^^ (mixed >>> 29)
        if not (groups.ContainsKey key) then
            groups[key] <- Array.zeroCreate (1 + offspring.Length)
        let sums = groups[key]
        sums[0] <- sums[0] + count
        Vec.addAt count offspring 0 sums 1 offspring.Length

    static let perHead (sums: float[]) : float[] =
        Vec.init (sums.Length - 1) (fun kind -> sums[kind + 1] / sums[0])

    member _.Add(count: float, offspring: float[]) : unit =
        add count offspring
        while groups.Count > mostGroups && ignoredBits < 63 do
            let finer = groups.Values
            groups <- Dictionary()
            ignoredBits <- ignoredBits + 1
            for sums in finer do
                add sums[0] (perHead sums)

    member _.Groups(fate: int option) : CensusGroup seq =
        groups.Values
        |> Seq.map (fun sums -> {
            Fate = fate
            Count = sums[0]
            Offspring = perHead sums |> Array.map (fun born -> if Double.IsNaN born then 0.0 else born)
            IsCounted = perHead sums |> Array.map (Double.IsNaN >> not)
        })

/// The individuals of one step of a census, as they are read.
[<Sealed>]
type internal StepTally() =
    let tallies = Dictionary<struct (int * CensusLabel), FateTally>()
    let mutable known = 0.0
    let mutable unknown = 0.0

    /// The fate is a stage, death or unknown.
    member _.Add(stage: int, fate: CensusLabel, count: float, offspring: float[]) : unit =
        if fate.IsUnknown then unknown <- unknown + count else known <- known + count
        match tallies.TryGetValue(struct (stage, fate)) with
        | true, tally -> tally.Add(count, offspring)
        | _ ->
            let tally = FateTally()
            tallies[struct (stage, fate)] <- tally
            tally.Add(count, offspring)

    /// Whether nobody's fate is known.
    member _.IsEmpty: bool = known = 0.0

    /// How many fates are unknown.
    member _.Unknown: float = unknown

    /// The groups of each stage: those whose fate is known, and the others. `place` gives the final position of each
    /// stage, which is one of `count`.
    member _.Stages(count: int, place: int -> int) : CensusGroup[][] * CensusGroup[][] =
        let traced, untraced = Array.init count (fun _ -> ResizeArray()), Array.init count (fun _ -> ResizeArray())
        for KeyValue(struct (stage, fate), tally) in tallies do
            let into, next =
                match fate with
                | CensusLabel.Stage next -> traced, Some(place next)
                | CensusLabel.Dead -> traced, None
                | _ -> untraced, None
            into[place stage].AddRange(tally.Groups next)
        traced |> Array.map _.ToArray(), untraced |> Array.map _.ToArray()
