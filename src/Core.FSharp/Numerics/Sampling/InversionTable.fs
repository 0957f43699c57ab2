namespace PopFun.Core

open System
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

/// Many laws of counts, for exact inversion by a guide table (Chen & Asau 1974). The first 16 bits of a uniform level
/// settle nearly every draw without a branch, and the others are drawn only when they matter.
[<Sealed>]
type internal InversionTable(laws: float[][]) =
    /// The levels are cut into so many equal parts, and each part into as many again.
    [<Literal>]
    static let Parts = 256

    /// The count that stands for one which the guide leaves open.
    [<Literal>]
    static let Open = 127

    /// The running totals of each law's chances. The last is raised past any level.
    let totals =
        laws
        |> Array.map (fun chances ->
            let found = Vec.copy chances
            for count in 1 .. found.Length - 1 do
                found[count] <- found[count - 1] + found[count]
            found[found.Length - 1] <- 2.0
            found)

    /// For each law and part, the count at its start, above nine bits. Twice the level's place in the part is added to
    /// those. They carry into the count where it is past the part's one total, and are all set where it may be either side.
    /// A last law leaves every count open.
    let guides =
        let found = Array.create ((laws.Length + 1) * Parts) (uint16 (Open <<< 9))
        for law in 0 .. laws.Length - 1 do
            let own = totals[law]
            let mutable count = 0
            for part in 0 .. Parts - 1 do
                let start, finish = float part / float Parts, float (part + 1) / float Parts
                while own[count] <= start do
                    count <- count + 1
                found[law * Parts + part] <-
                    if count >= Open - 1 || own[count] < finish && own[count + 1] < finish then
                        uint16 (Open <<< 9)
                    elif own[count] < finish then
                        uint16 ((count <<< 9) + 511 - 2 * int ((own[count] - start) * float (Parts * Parts)))
                    else
                        uint16 (count <<< 9)
        found

    /// A whole number that is added to this is then the low bits of the sum.
    [<Literal>]
    static let Shift = 4503599627370496.0

    let locate (firsts: int[], rows: float[], limit: int) (levels: uint16[]) (places: int[]) : unit =
        let sizes = MemoryMarshal.Cast<float, Vector256<float>>(Span rows)
        let bases = MemoryMarshal.Cast<int, Vector256<int>>(Span firsts)
        let bits = MemoryMarshal.Cast<uint16, Vector128<uint16>>(Span levels)
        let found = MemoryMarshal.Cast<int, Vector256<int>>(Span places)
        let most, shift, beyond = Vector256.Create(float limit), Vector256.Create Shift, Vector256.Create laws.Length
        for at in 0 .. found.Length - 1 do
            let low, high =
                Vector256.MinNative(sizes[2 * at], most) + shift, Vector256.MinNative(sizes[2 * at + 1], most) + shift
            let row = Vector256.Narrow(low.AsInt64(), high.AsInt64())
            let law =
                Vector256.ConditionalSelect(Vector256.Equals(row, Vector256.Create limit), beyond, bases[at] + row)
            let level = Vector256.WidenLower(bits[at].ToVector256Unsafe()).AsInt32()
            found[at] <- Vector256.ShiftLeft(law, 8) + Vector256.ShiftRightLogical(level, 8)

    let read (levels: uint16[]) (counts: float[]) (left: int[]) : int =
        let bits = MemoryMarshal.Cast<uint16, Vector128<uint16>>(Span levels)
        let found = MemoryMarshal.Cast<int, Vector256<int>>(Span left)
        let drawn = MemoryMarshal.Cast<float, Vector256<float>>(Span counts)
        let nine, shift = Vector256.Create 511, Vector256.Create Shift
        let mutable unsettled = 0
        for first in 0..8 .. found.Length - 1 do
            let mutable opened = 0UL
            for at in first .. min found.Length (first + 8) - 1 do
                let level = Vector256.WidenLower(bits[at].ToVector256Unsafe()).AsInt32()
                let sum = found[at] + ((level + level) &&& nine)
                let count = Vector256.ShiftRightLogical(sum, 9)
                drawn[2 * at] <- (Vector256.WidenLower(count).AsDouble() ||| shift) - shift
                drawn[2 * at + 1] <- (Vector256.WidenUpper(count).AsDouble() ||| shift) - shift
                let isOpen = Vector256.Equals(sum &&& nine, nine) ||| Vector256.Equals(count, Vector256.Create Open)
                opened <- opened ||| (uint64 (isOpen.ExtractMostSignificantBits()) <<< 8 * (at - first))
            while opened <> 0UL do
                left[unsettled] <- 8 * first + Numerics.BitOperations.TrailingZeroCount opened
                unsettled <- unsettled + 1
                opened <- opened &&& (opened - 1UL)
        unsettled

    /// Draws from the laws `firsts[i] + rows[i]`, where that row is under `limit`, at levels of 16 bits. It lists the places
    /// that are still to be drawn in `left`, and gives their number. All arrays are padded, with rows of 0.
    member _.Draw(firsts: int[], rows: float[], limit: int, levels: uint16[], counts: float[], left: int[]) : int =
        // `left` holds each draw's place in the guides, and then what is found there.
        locate (firsts, rows, limit) levels left
        let entries, found = guides, left
        for place in 0 .. found.Length - 1 do
            found[place] <- int entries[found[place]]
        read levels counts left

    /// The count of one law at a level whose first 16 bits are given.
    member _.Search(random: RandomStream, law: int, bits: uint16) : float =
        let own, level = totals[law], (float bits + random.NextDouble()) / float (Parts * Parts)
        let mutable count = 0
        let mutable span = own.Length
        while span > 1 do
            let half = span >>> 1
            count <- count + (half &&& ~~~(int (BitConverter.DoubleToInt64Bits(level - own[count + half - 1]) >>> 63)))
            span <- span - half
        float count
