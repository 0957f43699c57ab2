namespace PopFun.Core

#nowarn "9"

open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open System.Runtime.Intrinsics.X86
open Microsoft.FSharp.NativeInterop
open Slots

/// Addresses and distances here are in bytes, which spares the inner loop its index arithmetic.
module internal Bands =
    /// The rows of one band: two vectors of four.
    [<Literal>]
    let Height = 8

    /// For each band, the columns where any of its rows is `filled`.
    let columns (filled: int[][]) : int[][] =
        filled |> Array.chunkBySize Height |> Array.map (Array.concat >> Array.distinct >> Array.sort)

    let inline load (address: nativeint) : Vector256<float> = Vector256.Load(NativePtr.ofNativeInt<float> address)

    let inline spread (address: nativeint) : Vector256<float> =
        Vector256.Create(NativePtr.read (NativePtr.ofNativeInt<float> address))

    let inline store (address: nativeint) (value: Vector256<float>) : unit =
        value.Store(NativePtr.ofNativeInt<float> address)

    /// Turns four rows of each of four paths into four paths of each row, and hands those on in order.
    let inline transpose
        (a: Vector256<float>, b: Vector256<float>, c: Vector256<float>, d: Vector256<float>)
        ([<InlineIfLambda>] take: Vector256<float> -> Vector256<float> -> Vector256<float> -> Vector256<float> -> unit)
        : unit =
        let even, odd = Avx.UnpackLow(a, b), Avx.UnpackHigh(a, b)
        let laterEven, laterOdd = Avx.UnpackLow(c, d), Avx.UnpackHigh(c, d)
        take
            (Avx.InsertVector128(even, laterEven.GetLower(), 1uy))
            (Avx.InsertVector128(odd, laterOdd.GetLower(), 1uy))
            (Avx.Permute2x128(even, laterEven, 0x31uy))
            (Avx.Permute2x128(odd, laterOdd, 0x31uy))

    /// One band, or its upper half, for four paths whose cells begin at `a` to `d`. `offsets` lead from `source` to
    /// each column's slot. The first band leaves the paths' scales at `scales` for the later ones.
    let inline multiply
        (isTall: bool, isFirst: bool)
        (a: nativeint, b: nativeint, c: nativeint, d: nativeint)
        (offsets: nativeint[])
        (source: nativeint, target: nativeint, scales: nativeint, slot: nativeint)
        : unit =
        let mutable upperA = Vector256<float>.Zero
        let mutable upperB = Vector256<float>.Zero
        let mutable upperC = Vector256<float>.Zero
        let mutable upperD = Vector256<float>.Zero
        let mutable lowerA = Vector256<float>.Zero
        let mutable lowerB = Vector256<float>.Zero
        let mutable lowerC = Vector256<float>.Zero
        let mutable lowerD = Vector256<float>.Zero
        let mutable column = 0n
        for offset in offsets do
            let stage = source + offset
            let ofA, ofB, ofC, ofD = spread stage, spread (stage + 8n), spread (stage + 16n), spread (stage + 24n)
            upperA <- Fma.MultiplyAdd(ofA, load (a + column), upperA)
            upperB <- Fma.MultiplyAdd(ofB, load (b + column), upperB)
            upperC <- Fma.MultiplyAdd(ofC, load (c + column), upperC)
            upperD <- Fma.MultiplyAdd(ofD, load (d + column), upperD)
            if isTall then
                lowerA <- Fma.MultiplyAdd(ofA, load (a + column + 32n), lowerA)
                lowerB <- Fma.MultiplyAdd(ofB, load (b + column + 32n), lowerB)
                lowerC <- Fma.MultiplyAdd(ofC, load (c + column + 32n), lowerC)
                lowerD <- Fma.MultiplyAdd(ofD, load (d + column + 32n), lowerD)
            column <- column + nativeint (8 * Height)
        transpose (upperA, upperB, upperC, upperD) (fun top second third fourth ->
            if isFirst then
                let growth = top + Vector256.Create ControlVariates.Tiny
                store target growth
                store scales (Vector256<float>.One / growth)
            else
                store target (top * load scales)
            let scale = load scales
            store (target + slot) (second * scale)
            store (target + 2n * slot) (third * scale)
            store (target + 3n * slot) (fourth * scale)
            if isTall then
                transpose (lowerA, lowerB, lowerC, lowerD) (fun fifth sixth seventh eighth ->
                    store (target + 4n * slot) (fifth * scale)
                    store (target + 5n * slot) (sixth * scale)
                    store (target + 6n * slot) (seventh * scale)
                    store (target + 7n * slot) (eighth * scale)))

/// Multiplies each path by its own matrix, eight rows at a time, and then turns the paths back into lanes.
/// No cell has to be picked, so it suits full matrices and any number of environments. A slot holds `paths` numbers.
[<Sealed>]
type internal BandedProduct(matrices: Matrix[], paths: int) =
    let rows, bands = matrices[0].Rows, Bands.columns (PickedProduct.Filled matrices)
    let offsets = bands |> Array.map (Array.map (fun column -> nativeint (8 * paths * column)))

    let cells =
        bands
        |> Array.mapi (fun band columns ->
            let cell (own: int) (place: int) =
                let row = Bands.Height * band + place % Bands.Height
                if row < rows then matrices[own][row, columns[place / Bands.Height]] else 0.0
            Aligned.OfTables(matrices.Length, Bands.Height * columns.Length, Bands.Height * columns.Length, cell))

    static member IsSupported: bool = Avx2.X64.IsSupported && Fma.IsSupported

    [<MethodImpl(MethodImplOptions.NoInlining)>]
    member private _.Band(band: int, drawn: nativeint, scales: nativeint, source: nativeint, target: nativeint) : unit =
        optimiseAtOnce ()
        let own, start, slot = offsets[band], NativePtr.toNativeInt cells[band].Address, nativeint (8 * paths)
        let apart, image = nativeint (8 * Bands.Height * own.Length), target + nativeint (Bands.Height * band) * slot
        let inline each (isTall: bool) =
            let mutable path = 0n
            while path < slot do
                let environments = NativePtr.ofNativeInt<nativeint>(drawn + path)
                let inline cellsOf (lane: int) = start + apart * NativePtr.get environments lane
                Bands.multiply
                    (isTall, band = 0)
                    (cellsOf 0, cellsOf 1, cellsOf 2, cellsOf 3)
                    own
                    (source + path, image + path, scales + path, slot)
                path <- path + 32n
        if rows - Bands.Height * band > 4 then each true else each false

    /// As `PickedProduct.Apply`. The target needs room for whole bands, and `scales` is one slot to work in.
    member this.Apply
        (drawn: nativeptr<float>, scales: nativeptr<float>, source: nativeptr<float>, target: nativeptr<float>)
        : unit =
        optimiseAtOnce ()
        let inline address (slot: nativeptr<float>) = NativePtr.toNativeInt slot
        for band in 0 .. offsets.Length - 1 do
            this.Band(band, address drawn, address scales, address source, address target)
