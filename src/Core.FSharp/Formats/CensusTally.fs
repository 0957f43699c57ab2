namespace PopFun.Core

open System
open System.Collections.Generic

/// The individuals of one stage with one fate, in memory that does not grow with their number. Those with the same
/// offspring share a group. When there are too many groups the last binary digit is ignored, and sums stay exact.
[<Sealed>]
type internal FateTally() =
    static let mostGroups = 128

    /// The count, then the sum of each column of offspring.
    let mutable groups = Dictionary<uint64, float[]>()
    let mutable ignoredBits = 0

    let add (count: float) (offspring: float[]) : unit =
        let mutable key = 0UL
        for value in offspring do
            let mixed = (key ^^^ (BitConverter.DoubleToUInt64Bits value >>> ignoredBits)) * 0x9E3779B97F4A7C15UL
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
        while groups.Count > mostGroups do
            let finer = groups.Values
            groups <- Dictionary()
            ignoredBits <- ignoredBits + 1
            for sums in finer do
                add sums[0] (perHead sums)

    member _.Groups(fate: int option) : CensusGroup seq =
        groups.Values |> Seq.map (fun sums -> { Fate = fate; Count = sums[0]; Offspring = perHead sums })

/// The individuals of one step of a census, as they are read.
[<Sealed>]
type internal StepTally() =
    let tallies = Dictionary<struct (int * int voption), FateTally>()

    /// The fate is a stage, or nothing for death.
    member _.Add(stage: int, fate: int voption, count: float, offspring: float[]) : unit =
        if count > 0.0 then
            match tallies.TryGetValue(struct (stage, fate)) with
            | true, tally -> tally.Add(count, offspring)
            | _ ->
                let tally = FateTally()
                tallies[struct (stage, fate)] <- tally
                tally.Add(count, offspring)

    member _.IsEmpty: bool = tallies.Count = 0

    /// The groups of each stage. `place` gives the final position of each stage, which is one of `count`.
    member _.Stages(count: int, place: int -> int) : CensusGroup[][] =
        let stages = Array.init count (fun _ -> ResizeArray())
        for KeyValue(struct (stage, fate), tally) in tallies do
            stages[place stage].AddRange(tally.Groups(fate |> ValueOption.map place |> ValueOption.toOption))
        stages |> Array.map _.ToArray()
