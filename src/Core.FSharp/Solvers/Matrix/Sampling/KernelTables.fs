namespace PopFun.Core

open System

/// One form of the vector kernel.
type internal KernelShape = {
    /// The width of a vector.
    Bits: int
    IsBanded: bool
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Product =
    | Picked of PickedProduct
    | Banded of BandedProduct

/// A scoring, laid out for the vector kernel: each number of the model becomes a table over the environments.
[<Sealed>]
type internal KernelTables(controls: ControlVariates, shape: KernelShape) =
    let chain, size = controls.RandomProduct.Chain, controls.RandomProduct.Size
    let count = chain.Count
    let stride = (count + 7) / 8 * 8
    let isIndependent = chain.Rows.Length = 1

    // Independent years have one row, which every lane reads alike.
    let byLast (entries: int) (value: int -> int -> float) =
        if isIndependent then
            Aligned.OfTables(entries, 1, 1, fun entry _ -> value entry 0)
        else
            Aligned.OfTables(entries, stride, count, fun entry last -> value entry chain.RowOf[last])

    member _.ControlVariates: ControlVariates = controls
    member _.Bits: int = shape.Bits
    member _.Size: int = size
    member _.Count: int = count
    member _.Stride: int = stride
    member _.IsIndependent: bool = isIndependent

    member val Product: Product =
        if shape.IsBanded then
            Product.Banded(BandedProduct(ControlVariates.bordered controls, shape.Bits / 16))
        else
            Product.Picked(PickedProduct(ControlVariates.bordered controls, stride))

    member val Thresholds: Aligned =
        byLast (count - 1) (fun next row -> BitConverter.Int64BitsToDouble(controls.Thresholds[row][next]))

    member val Chances: Aligned = byLast count (fun next row -> chain.Rows[row][next])

    /// For each environment and stage, the gain and then minus the drift.
    member val Scores: Aligned =
        Aligned.OfTables(
            count,
            2 * size,
            2 * size,
            fun next place ->
                if place % 2 = 0 then
                    controls.Gains[next][place / 2]
                else
                    -controls.Drifts[next][place / 2]
        )
