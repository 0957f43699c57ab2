namespace PopFun.Core

#nowarn "9"

open System.Runtime.CompilerServices
open Microsoft.FSharp.NativeInterop
open Slots

/// Multiplies each path by its own matrix, one cell at a time: every lane picks the cell from a table over the
/// environments. It costs by the cells that any environment fills.
[<Sealed>]
type internal PickedProduct(matrices: Matrix[], stride: int) =
    let filled = PickedProduct.Filled matrices
    let columns, rows =
        Array.concat filled, filled |> Array.mapi (fun row -> Array.map (fun _ -> row)) |> Array.concat
    let rowEnds = filled |> Array.scan (fun total row -> total + row.Length) 0 |> Array.tail

    let cells =
        Aligned.OfTables(
            columns.Length,
            stride,
            matrices.Length,
            fun cell own -> matrices[own][rows[cell], columns[cell]]
        )

    /// For each row, the columns where any of the matrices is not zero.
    static member Filled(matrices: Matrix[]) : int[][] =
        let support = Dense.zeros matrices[0].Rows matrices[0].Columns
        for matrix in matrices do
            for index in 0 .. support.Cells.Length - 1 do
                support.Cells[index] <- support.Cells[index] + abs matrix.Cells[index]
        Graph.ofMatrix (Dense.transpose support)

    /// Writes the image of `source` to `target`, with every row but the first divided by the first.
    [<MethodImpl(MethodImplOptions.NoInlining)>]
    member _.Apply<'V, 'L, 'P when 'L :> ILanes<'V> and 'P :> IPick<'V>>
        (lanes: 'L, pick: 'P, selectors: nativeptr<float>, source: nativeptr<float>, target: nativeptr<float>)
        : unit =
        optimiseAtOnce ()
        let width, columns, rowEnds, stride = Unsafe.SizeOf<'V>() / 8, columns, rowEnds, stride
        let first, second, third, fourth =
            read<'V> selectors 0, read<'V> selectors 1, read<'V> selectors 2, read<'V> selectors 3
        let mutable scale0 = lanes.Fill 1.0
        let mutable scale1 = scale0
        let mutable scale2 = scale0
        let mutable scale3 = scale0
        let mutable table = cells.Address
        let mutable cell = 0
        for row in 0 .. rowEnds.Length - 1 do
            let mutable sum0 = lanes.Fill(if row = 0 then ControlVariates.Tiny else 0.0)
            let mutable sum1 = sum0
            let mutable sum2 = sum0
            let mutable sum3 = sum0
            let finish = rowEnds[row]
            while cell < finish do
                let stage = at source columns[cell] width
                sum0 <- lanes.MultiplyAdd(pick.Pick(table, first), read<'V> stage 0, sum0)
                sum1 <- lanes.MultiplyAdd(pick.Pick(table, second), read<'V> stage 1, sum1)
                sum2 <- lanes.MultiplyAdd(pick.Pick(table, third), read<'V> stage 2, sum2)
                sum3 <- lanes.MultiplyAdd(pick.Pick(table, fourth), read<'V> stage 3, sum3)
                table <- NativePtr.add table stride
                cell <- cell + 1
            let image = at target row width
            write image 0 (lanes.Multiply(sum0, scale0))
            write image 1 (lanes.Multiply(sum1, scale1))
            write image 2 (lanes.Multiply(sum2, scale2))
            write image 3 (lanes.Multiply(sum3, scale3))
            if row = 0 then
                scale0 <- lanes.Divide(scale0, sum0)
                scale1 <- lanes.Divide(scale1, sum1)
                scale2 <- lanes.Divide(scale2, sum2)
                scale3 <- lanes.Divide(scale3, sum3)
