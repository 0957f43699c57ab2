namespace PopFun.Core

#nowarn "9"

open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open Microsoft.FSharp.NativeInterop

/// Arithmetic on tiles. Counts are in rows of a tile.
type internal IKernels =
    /// target = some rows of `left` times source; with `intoProduct`, target is multiplied by that cell by cell.
    abstract Multiply: left: Matrix * first: int * rows: int * source: Tile * target: Tile * intoProduct: bool -> unit
    /// target = left * source.
    abstract MultiplySparse: left: FilledCells * source: Tile * target: Tile -> unit
    /// target = source, with each lane over its divisor.
    abstract Divide: source: Tile * rows: int * divisors: Tile * target: Tile -> unit
    /// target += each lane's factor * log source.
    abstract AddLogs: source: Tile * rows: int * factors: Tile * target: Tile -> unit
    /// target += factor * source ^ order, with a factor for each cell or else for each lane.
    abstract AddPowers: order: float * source: Tile * rows: int * factors: Tile * isByCell: bool * target: Tile -> unit
    /// The image of one vector, scaled to a sum of 1, under a small matrix that is laid out by `Tile.byColumns`.
    abstract Step: columns: float[] * vector: float[] -> float[]
    abstract Dot: first: Tile * second: Tile * rows: int -> float
    /// target += factor * source.
    abstract Add: factor: float * source: Tile * rows: int * target: Tile -> unit

module private Inlined =
    /// Stands in for zero under a log or a division, so that a lane whose factor is zero stays finite.
    [<Literal>]
    let Tiny = 1e-300

    let inline read<'V> (address: nativeptr<float>) (vector: int) : 'V =
        Unsafe.ReadUnaligned<'V>(Unsafe.Add<'V>(NativePtr.toVoidPtr address, vector))

    let inline write (address: nativeptr<float>) (vector: int) (value: 'V) : unit =
        Unsafe.WriteUnaligned<'V>(Unsafe.Add<'V>(NativePtr.toVoidPtr address, vector), value)

    /// The runtime cannot patch a running method that takes stack memory, so it optimises one from the first call,
    /// in `dotnet fsi` and in users' programs too. F# drops AggressiveOptimization, which would say the same.
    let inline optimiseAtOnce () : unit = NativePtr.write (NativePtr.stackalloc<int> 1) 0

    let inline store
        (lanes: 'L :> ILanes<'V>)
        (intoProduct: bool)
        (address: nativeptr<float>)
        (vector: int)
        (value: 'V)
        : unit =
        write address vector (if intoProduct then lanes.Multiply(value, read<'V> address vector) else value)

    /// The log of a positive, normal number, as 2 atanh((m - 1) / (m + 1)) for its mantissa m between √½ and √2.
    /// The library's also handles zeros, infinities and subnormals, and takes three times as long.
    let inline logOf (lanes: 'L :> ILanes<'V>) (value: 'V) : 'V =
        let moved = lanes.AddBits(value, 0x3FF0000000000000L - 0x3FE6A09E667F3BCDL)
        let exponent =
            lanes.Add(lanes.AddBits(lanes.Right(moved, 52), 0x4330000000000000L), lanes.Fill -4503599627371519.0)
        let mantissa = lanes.AddBits(lanes.Right(lanes.Left(moved, 12), 12), 0x3FE6A09E667F3BCDL)
        let ratio = lanes.Divide(lanes.Add(mantissa, lanes.Fill -1.0), lanes.Add(mantissa, lanes.Fill 1.0))
        let square = lanes.Multiply(ratio, ratio)
        let mutable series = lanes.MultiplyAdd(square, lanes.Fill(2.0 / 21.0), lanes.Fill(2.0 / 19.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 17.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 15.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 13.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 11.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 9.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 7.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 5.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill(2.0 / 3.0))
        series <- lanes.MultiplyAdd(square, series, lanes.Fill 2.0)
        lanes.MultiplyAdd(exponent, lanes.Fill 0.6931471805599453, lanes.Multiply(ratio, series))

open Inlined

/// The kernels for one width. Spans check the bounds once, and four vectors are in flight at a time.
[<Sealed>]
type internal Kernels<'V, 'L when 'L: struct and 'L :> ILanes<'V>>() =
    interface IKernels with
        member _.Multiply(left, first, rows, source, target, intoProduct) =
            optimiseAtOnce ()
            let lanes, size, step = Unchecked.defaultof<'L>, left.Columns, Unsafe.SizeOf<'V>() / 2
            use weights = fixed System.Span(left.Cells, first * size, rows * size)
            use sources = fixed source.Span size
            use targets = fixed target.Span rows
            let mutable lane = 0
            while lane < Tile.Lanes do
                let mutable row = 0
                while row < rows do
                    let upper = NativePtr.add weights (row * size)
                    let lower = if row + 1 < rows then NativePtr.add upper size else upper
                    let mutable upper0 = lanes.Fill 0.0
                    let mutable upper1 = upper0
                    let mutable upper2 = upper0
                    let mutable upper3 = upper0
                    let mutable lower0 = upper0
                    let mutable lower1 = upper0
                    let mutable lower2 = upper0
                    let mutable lower3 = upper0
                    let mutable from = NativePtr.add sources lane
                    for inner in 0 .. size - 1 do
                        let above = lanes.Fill(NativePtr.get upper inner)
                        let below = lanes.Fill(NativePtr.get lower inner)
                        let entry0 = read<'V> from 0
                        let entry1 = read<'V> from 1
                        let entry2 = read<'V> from 2
                        let entry3 = read<'V> from 3
                        upper0 <- lanes.MultiplyAdd(above, entry0, upper0)
                        upper1 <- lanes.MultiplyAdd(above, entry1, upper1)
                        upper2 <- lanes.MultiplyAdd(above, entry2, upper2)
                        upper3 <- lanes.MultiplyAdd(above, entry3, upper3)
                        lower0 <- lanes.MultiplyAdd(below, entry0, lower0)
                        lower1 <- lanes.MultiplyAdd(below, entry1, lower1)
                        lower2 <- lanes.MultiplyAdd(below, entry2, lower2)
                        lower3 <- lanes.MultiplyAdd(below, entry3, lower3)
                        from <- NativePtr.add from Tile.Lanes
                    let into = NativePtr.add targets (row * Tile.Lanes + lane)
                    store lanes intoProduct into 0 upper0
                    store lanes intoProduct into 1 upper1
                    store lanes intoProduct into 2 upper2
                    store lanes intoProduct into 3 upper3
                    if row + 1 < rows then
                        let next = NativePtr.add into Tile.Lanes
                        store lanes intoProduct next 0 lower0
                        store lanes intoProduct next 1 lower1
                        store lanes intoProduct next 2 lower2
                        store lanes intoProduct next 3 lower3
                    row <- row + 2
                lane <- lane + step

        member _.MultiplySparse(left, source, target) =
            optimiseAtOnce ()
            let lanes, size, step = Unchecked.defaultof<'L>, left.RowEnds.Length, Unsafe.SizeOf<'V>() / 2
            use sources = fixed source.Span size
            use targets = fixed target.Span size
            let mutable lane = 0
            while lane < Tile.Lanes do
                let mutable cell = 0
                for row in 0 .. size - 1 do
                    let mutable sum0 = lanes.Fill 0.0
                    let mutable sum1 = sum0
                    let mutable sum2 = sum0
                    let mutable sum3 = sum0
                    while cell < left.RowEnds[row] do
                        let weight = lanes.Fill left.Values[cell]
                        let from = NativePtr.add sources (left.Columns[cell] * Tile.Lanes + lane)
                        sum0 <- lanes.MultiplyAdd(weight, read<'V> from 0, sum0)
                        sum1 <- lanes.MultiplyAdd(weight, read<'V> from 1, sum1)
                        sum2 <- lanes.MultiplyAdd(weight, read<'V> from 2, sum2)
                        sum3 <- lanes.MultiplyAdd(weight, read<'V> from 3, sum3)
                        cell <- cell + 1
                    let into = NativePtr.add targets (row * Tile.Lanes + lane)
                    write into 0 sum0
                    write into 1 sum1
                    write into 2 sum2
                    write into 3 sum3
                lane <- lane + step

        member _.Divide(source, rows, divisors, target) =
            optimiseAtOnce ()
            let lanes, across = Unchecked.defaultof<'L>, 8 * Tile.Lanes / Unsafe.SizeOf<'V>()
            use sources = fixed source.Span rows
            use under = fixed divisors.Span 1
            use targets = fixed target.Span rows
            for vector in 0 .. across - 1 do
                let factor = lanes.Divide(lanes.Fill 1.0, lanes.Max(read<'V> under vector, lanes.Fill Tiny))
                for row in 0 .. rows - 1 do
                    let place = row * across + vector
                    write targets place (lanes.Multiply(factor, read<'V> sources place))

        member _.AddLogs(source, rows, factors, target) =
            optimiseAtOnce ()
            let lanes, across = Unchecked.defaultof<'L>, 8 * Tile.Lanes / Unsafe.SizeOf<'V>()
            use sources = fixed source.Span rows
            use weights = fixed factors.Span 1
            use targets = fixed target.Span rows
            for place in 0 .. rows * across - 1 do
                let logs = logOf lanes (lanes.Max(read<'V> sources place, lanes.Fill Tiny))
                let factor = read<'V> weights (place &&& (across - 1))
                write targets place (lanes.MultiplyAdd(factor, logs, read<'V> targets place))

        member _.AddPowers(order, source, rows, factors, isByCell, target) =
            optimiseAtOnce ()
            let lanes, across = Unchecked.defaultof<'L>, 8 * Tile.Lanes / Unsafe.SizeOf<'V>()
            use sources = fixed source.Span rows
            use weights = fixed factors.Span(if isByCell then rows else 1)
            use targets = fixed target.Span rows
            let mask = if isByCell then -1 else across - 1
            for place in 0 .. rows * across - 1 do
                let entry = lanes.Max(read<'V> sources place, lanes.Fill Tiny)
                let power =
                    if order = -1.0 then
                        lanes.Divide(lanes.Fill 1.0, entry)
                    else
                        lanes.Exp(lanes.Multiply(lanes.Fill order, logOf lanes entry))
                let factor = read<'V> weights (place &&& mask)
                write targets place (lanes.MultiplyAdd(factor, power, read<'V> targets place))

        member _.Step(columns, vector) =
            let lanes, size, width = Unchecked.defaultof<'L>, vector.Length, Unsafe.SizeOf<'V>() / 8
            let across, sums = (size + 7) / 8 * 8 / width, NativePtr.stackalloc<float> Tile.Lanes
            use cells = fixed System.Span(columns, 0, size * across * width)
            let parts = min across (Tile.Lanes / width)
            let mutable total = lanes.Fill 0.0
            let mutable part = 0
            // Two vectors of rows share each factor, and overlap their latencies.
            while part < parts do
                let second = min (part + 1) (parts - 1)
                let mutable low = lanes.Fill 0.0
                let mutable high = low
                let mutable place = 0
                for entry in vector do
                    let factor = lanes.Fill entry
                    low <- lanes.MultiplyAdd(factor, read<'V> cells (place + part), low)
                    high <- lanes.MultiplyAdd(factor, read<'V> cells (place + second), high)
                    place <- place + across
                write sums part low
                write sums second high
                total <- if second > part then lanes.Add(lanes.Add(total, low), high) else lanes.Add(total, low)
                part <- part + 2
            let image, factor =
                Array.zeroCreate<float>(min size Tile.Lanes), 1.0 / System.Math.Max(Tiny, lanes.Sum total)
            for row in 0 .. image.Length - 1 do
                image[row] <- factor * NativePtr.get sums row
            image

        member _.Dot(first, second, rows) =
            optimiseAtOnce ()
            let lanes, count = Unchecked.defaultof<'L>, rows * (8 * Tile.Lanes / Unsafe.SizeOf<'V>())
            use lefts = fixed first.Span rows
            use rights = fixed second.Span rows
            let mutable sum0 = lanes.Fill 0.0
            let mutable sum1 = sum0
            let mutable sum2 = sum0
            let mutable sum3 = sum0
            let mutable place = 0
            while place < count do
                sum0 <- lanes.MultiplyAdd(read<'V> lefts place, read<'V> rights place, sum0)
                sum1 <- lanes.MultiplyAdd(read<'V> lefts (place + 1), read<'V> rights (place + 1), sum1)
                sum2 <- lanes.MultiplyAdd(read<'V> lefts (place + 2), read<'V> rights (place + 2), sum2)
                sum3 <- lanes.MultiplyAdd(read<'V> lefts (place + 3), read<'V> rights (place + 3), sum3)
                place <- place + 4
            lanes.Sum(lanes.Add(lanes.Add(sum0, sum1), lanes.Add(sum2, sum3)))

        member _.Add(factor, source, rows, target) =
            optimiseAtOnce ()
            let lanes, count = Unchecked.defaultof<'L>, rows * (8 * Tile.Lanes / Unsafe.SizeOf<'V>())
            use sources = fixed source.Span rows
            use targets = fixed target.Span rows
            let factors = lanes.Fill factor
            for place in 0 .. count - 1 do
                write targets place (lanes.MultiplyAdd(factors, read<'V> sources place, read<'V> targets place))

[<RequireQualifiedAccess>]
module internal Kernels =
    /// The forms that this processor can run: the fastest first, and the scalar twin last.
    let all () : IKernels list = [
        if Vector512.IsHardwareAccelerated then
            Kernels<Vector512<float>, Lanes512>()
        if Vector256.IsHardwareAccelerated then
            Kernels<Vector256<float>, Lanes256>()
        if Arm.AdvSimd.Arm64.IsSupported then
            Kernels<VectorPair, PairedLanes128>()
        if Vector128.IsHardwareAccelerated then
            Kernels<Vector128<float>, Lanes128>()
        Kernels<float, OneLane>()
    ]

    let widest () : IKernels = (all ()).Head
