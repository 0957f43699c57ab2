namespace PopFun.Core

#nowarn "9" "51"

open System
open Microsoft.FSharp.NativeInterop

/// Doubles that never move and begin on a cache line. Keep the object alive while its address is in use.
[<Sealed>]
type internal Aligned(count: int) =
    let memory = GC.AllocateArray<float>(count + 8, true)

    member _.Address: nativeptr<float> = NativePtr.ofNativeInt ((NativePtr.toNativeInt &&memory[0] + 63n) &&& ~~~63n)

    /// One table for each entry, with `stride` places of which `width` are filled.
    static member OfTables(entries: int, stride: int, width: int, value: Func<int, int, float>) : Aligned =
        let tables = Aligned(entries * stride)
        for entry in 0 .. entries - 1 do
            for place in 0 .. width - 1 do
                NativePtr.set tables.Address (entry * stride + place) (value.Invoke(entry, place))
        tables

/// A scoring, laid out for the vector kernel: each number of the model becomes a table over the environments.
[<Sealed>]
type internal KernelTables(scoring: Scoring) =
    let chain, size = scoring.Walk.Chain, scoring.Walk.Size
    let count = chain.Count
    let stride = (count + 7) / 8 * 8
    let isIndependent = chain.Rows.Length = 1
    let columns = scoring.Walk.Matrices |> Array.reduce Dense.add |> Dense.transpose |> Graph.ofMatrix
    let rows = columns |> Array.mapi (fun row -> Array.map (fun _ -> row)) |> Array.concat
    let flat = Array.concat columns

    let byEnvironment (entries: int) (value: int -> int -> float) =
        Aligned.OfTables(entries, stride, count, Func<_, _, _> value)

    // Independent years have one row, which every lane reads alike.
    let byLast (entries: int) (value: int -> int -> float) =
        if isIndependent then
            Aligned.OfTables(entries, 1, 1, fun entry _ -> value entry 0)
        else
            byEnvironment entries (fun entry last -> value entry chain.RowOf[last])

    member _.Size: int = size
    member _.Count: int = count
    member _.Stride: int = stride
    member _.IsIndependent: bool = isIndependent

    /// The columns of the cells that any environment fills, row after row.
    member _.Columns: int[] = flat

    member val RowEnds: int[] = columns |> Array.scan (fun total row -> total + row.Length) 0 |> Array.tail
    member val Cells: Aligned =
        byEnvironment flat.Length (fun cell environment -> scoring.Walk.Matrices[environment][rows[cell], flat[cell]])
    member val Values: Aligned = byEnvironment size (fun stage last -> scoring.Values[chain.RowOf[last]][stage])
    member val Controls: Aligned = byEnvironment size (fun stage last -> scoring.Controls[last][stage])
    member val Thresholds: Aligned =
        byLast (count - 1) (fun next row -> BitConverter.Int64BitsToDouble(scoring.Thresholds[row][next]))
    member val Chances: Aligned = byLast count (fun next row -> chain.Rows[row][next])

    /// For each environment and stage, the gain and then minus the drift.
    member val Scores: Aligned =
        Aligned.OfTables(
            count,
            2 * size,
            2 * size,
            fun next place -> if place % 2 = 0 then scoring.Gains[next][place / 2] else -scoring.Drifts[next][place / 2]
        )
