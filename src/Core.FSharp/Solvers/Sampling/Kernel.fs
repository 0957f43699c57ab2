/// The vector form of `Scoring.run`: one path in each lane, four vectors in flight.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Kernel

#nowarn "9"

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open System.Runtime.Intrinsics.X86
open Microsoft.FSharp.NativeInterop

// The kernel's memory is in slots of four vectors. These come first, then the two populations, then the products.
[<Literal>]
let private Generator = 0 // four slots

[<Literal>]
let private Last = 4

[<Literal>]
let private Total = 5

[<Literal>]
let private Growth = 6 // a product: its mantissa and its exponent

[<Literal>]
let private Populations = 8

let inline private at (memory: nativeptr<float>) (slot: int) (width: int) : nativeptr<float> =
    NativePtr.add memory (4 * width * slot)

let inline private read<'V> (slot: nativeptr<float>) (vector: int) : 'V =
    Unsafe.Read<'V>(Unsafe.Add<'V>(NativePtr.toVoidPtr slot, vector))

let inline private write (slot: nativeptr<float>) (vector: int) (value: 'V) : unit =
    Unsafe.Write<'V>(Unsafe.Add<'V>(NativePtr.toVoidPtr slot, vector), value)

let inline private whole (lanes: 'L :> ILanes<'V>) (value: int64) : 'V =
    lanes.Fill(BitConverter.Int64BitsToDouble value)

/// Multiplies a running product, whose exponent is moved to a whole number so that one log serves a whole path.
let inline private accumulate (lanes: 'L :> ILanes<'V>) (product: nativeptr<float>) (vector: int) (factor: 'V) : unit =
    let next = lanes.Multiply(read<'V> product vector, factor)
    let exponent = lanes.AddWhole(lanes.Right(next, 52), whole lanes -1023L)
    write product vector (lanes.Xor(lanes.Right(lanes.Left(next, 12), 12), lanes.Fill 1.0))
    write product (vector + 4) (lanes.AddWhole(read<'V> product (vector + 4), exponent))

/// Adds one possible environment to a score. Its chance never changes, so its logs can wait in a product.
let inline private addIndependent
    (lanes: 'L :> ILanes<'V>)
    (totals: nativeptr<float>)
    (product: nativeptr<float>)
    (vector: int)
    (chance: 'V)
    (gain: 'V)
    (drift: 'V)
    : unit =
    accumulate lanes product vector gain
    write totals vector (lanes.MultiplyAdd(chance, lanes.Divide(drift, gain), read<'V> totals vector))

let inline private addMarkov
    (lanes: 'L :> ILanes<'V>)
    (totals: nativeptr<float>)
    (vector: int)
    (chance: 'V)
    (gain: 'V)
    (drift: 'V)
    : unit =
    let own = lanes.MultiplyAdd(lanes.Fill 1.0, lanes.Log gain, lanes.Divide(drift, gain))
    write totals vector (lanes.MultiplyAdd(chance, own, read<'V> totals vector))

/// 63 bits from xoshiro256++, as `RandomStream` gives them.
let inline private nextBits (lanes: 'L :> ILanes<'V>) (state: nativeptr<float>) (vector: int) : 'V =
    let a = read<'V> state vector
    let b = read<'V> state (vector + 4)
    let c = lanes.Xor(read<'V> state (vector + 8), a)
    let d = read<'V> state (vector + 12)
    let sum = lanes.AddWhole(a, d)
    let mixed = lanes.Xor(d, b)
    write state vector (lanes.Xor(a, mixed))
    write state (vector + 4) (lanes.Xor(b, c))
    write state (vector + 8) (lanes.Xor(c, lanes.Left(b, 17)))
    write state (vector + 12) (lanes.Xor(lanes.Left(mixed, 45), lanes.Right(mixed, 19)))
    lanes.Right(lanes.AddWhole(lanes.Xor(lanes.Left(sum, 23), lanes.Right(sum, 41)), a), 1)

// Each loop below is a method that takes stack memory. The runtime cannot patch such a method while it runs,
// so it optimises it from the first call, in `dotnet fsi` and in users' programs too. F# drops AggressiveOptimization.

[<MethodImpl(MethodImplOptions.NoInlining)>]
let private advance
    (lanes: 'L :> ILanes<'V>)
    (pick: 'P :> IPick<'V>)
    (tables: KernelTables)
    (memory: nativeptr<float>)
    (isCounted: bool)
    : unit =
    NativePtr.write (NativePtr.stackalloc<int> 1) 0
    let width, size, stride = Unsafe.SizeOf<'V>() / 8, tables.Size, tables.Stride
    let last, now, next = at memory Last width, at memory Populations width, at memory (Populations + size) width
    let thresholds, values, columns, rowEnds =
        tables.Thresholds.Address, tables.Values.Address, tables.Columns, tables.RowEnds
    for vector in 0..3 do
        let bits = nextBits lanes (at memory Generator width) vector
        let mutable drawn = whole lanes (int64 (tables.Count - 1))
        if tables.IsIndependent then
            for index in 0 .. tables.Count - 2 do
                drawn <- lanes.AddWhole(drawn, lanes.Exceeds(lanes.Fill(NativePtr.get thresholds index), bits))
        else
            for index in 0 .. tables.Count - 2 do
                drawn <-
                    lanes.AddWhole(
                        drawn,
                        lanes.Exceeds(pick.Pick(NativePtr.add thresholds (index * stride), read<'V> last vector), bits)
                    )
        write last vector (pick.Selector drawn)
    let first, second, third, fourth = read<'V> last 0, read<'V> last 1, read<'V> last 2, read<'V> last 3
    let mutable growth0 = lanes.Fill Scoring.Tiny
    let mutable growth1 = growth0
    let mutable growth2 = growth0
    let mutable growth3 = growth0
    let mutable table = tables.Cells.Address
    let mutable cell = 0
    for row in 0 .. size - 1 do
        let mutable sum0 = lanes.Fill 0.0
        let mutable sum1 = sum0
        let mutable sum2 = sum0
        let mutable sum3 = sum0
        let finish = rowEnds[row]
        while cell < finish do
            let source = at now columns[cell] width
            sum0 <- lanes.MultiplyAdd(pick.Pick(table, first), read<'V> source 0, sum0)
            sum1 <- lanes.MultiplyAdd(pick.Pick(table, second), read<'V> source 1, sum1)
            sum2 <- lanes.MultiplyAdd(pick.Pick(table, third), read<'V> source 2, sum2)
            sum3 <- lanes.MultiplyAdd(pick.Pick(table, fourth), read<'V> source 3, sum3)
            table <- NativePtr.add table stride
            cell <- cell + 1
        let target, value = at next row width, NativePtr.add values (row * stride)
        write target 0 sum0
        write target 1 sum1
        write target 2 sum2
        write target 3 sum3
        growth0 <- lanes.MultiplyAdd(pick.Pick(value, first), sum0, growth0)
        growth1 <- lanes.MultiplyAdd(pick.Pick(value, second), sum1, growth1)
        growth2 <- lanes.MultiplyAdd(pick.Pick(value, third), sum2, growth2)
        growth3 <- lanes.MultiplyAdd(pick.Pick(value, fourth), sum3, growth3)
    let one = lanes.Fill 1.0
    let scale0, scale1, scale2, scale3 =
        lanes.Divide(one, growth0), lanes.Divide(one, growth1), lanes.Divide(one, growth2), lanes.Divide(one, growth3)
    for row in 0 .. size - 1 do
        let source, target = at next row width, at now row width
        write target 0 (lanes.Multiply(read<'V> source 0, scale0))
        write target 1 (lanes.Multiply(read<'V> source 1, scale1))
        write target 2 (lanes.Multiply(read<'V> source 2, scale2))
        write target 3 (lanes.Multiply(read<'V> source 3, scale3))
    if isCounted then
        accumulate lanes (at memory Growth width) 0 growth0
        accumulate lanes (at memory Growth width) 1 growth1
        accumulate lanes (at memory Growth width) 2 growth2
        accumulate lanes (at memory Growth width) 3 growth3

[<MethodImpl(MethodImplOptions.NoInlining)>]
let private score
    (lanes: 'L :> ILanes<'V>)
    (pick: 'P :> IPick<'V>)
    (tables: KernelTables)
    (memory: nativeptr<float>)
    : unit =
    NativePtr.write (NativePtr.stackalloc<int> 1) 0
    let width, size, stride = Unsafe.SizeOf<'V>() / 8, tables.Size, tables.Stride
    let last, now, totals = at memory Last width, at memory Populations width, at memory Total width
    let controls, chances, scores = tables.Controls.Address, tables.Chances.Address, tables.Scores.Address
    let isIndependent, products = tables.IsIndependent, at memory (Populations + 2 * size) width
    for vector in 0..3 do
        let selector = read<'V> last vector
        let mutable sum = read<'V> totals vector
        for stage in 0 .. size - 1 do
            sum <-
                lanes.MultiplyAdd(
                    pick.Pick(NativePtr.add controls (stage * stride), selector),
                    read<'V> (at now stage width) vector,
                    sum
                )
        write totals vector sum
    for next in 0 .. tables.Count - 1 do
        let weights = NativePtr.add scores (2 * size * next)
        let mutable gain0 = lanes.Fill Scoring.Tiny
        let mutable drift0 = lanes.Fill 0.0
        let mutable gain1 = gain0
        let mutable drift1 = drift0
        let mutable gain2 = gain0
        let mutable drift2 = drift0
        let mutable gain3 = gain0
        let mutable drift3 = drift0
        for stage in 0 .. size - 1 do
            let source = at now stage width
            let gain = lanes.Fill(NativePtr.get weights (2 * stage))
            let drift = lanes.Fill(NativePtr.get weights (2 * stage + 1))
            gain0 <- lanes.MultiplyAdd(gain, read<'V> source 0, gain0)
            drift0 <- lanes.MultiplyAdd(drift, read<'V> source 0, drift0)
            gain1 <- lanes.MultiplyAdd(gain, read<'V> source 1, gain1)
            drift1 <- lanes.MultiplyAdd(drift, read<'V> source 1, drift1)
            gain2 <- lanes.MultiplyAdd(gain, read<'V> source 2, gain2)
            drift2 <- lanes.MultiplyAdd(drift, read<'V> source 2, drift2)
            gain3 <- lanes.MultiplyAdd(gain, read<'V> source 3, gain3)
            drift3 <- lanes.MultiplyAdd(drift, read<'V> source 3, drift3)
        if isIndependent then
            let chance, product = lanes.Fill(NativePtr.get chances next), at products (2 * next) width
            addIndependent lanes totals product 0 chance gain0 drift0
            addIndependent lanes totals product 1 chance gain1 drift1
            addIndependent lanes totals product 2 chance gain2 drift2
            addIndependent lanes totals product 3 chance gain3 drift3
        else
            let table = NativePtr.add chances (next * stride)
            addMarkov lanes totals 0 (pick.Pick(table, read<'V> last 0)) gain0 drift0
            addMarkov lanes totals 1 (pick.Pick(table, read<'V> last 1)) gain1 drift1
            addMarkov lanes totals 2 (pick.Pick(table, read<'V> last 2)) gain2 drift2
            addMarkov lanes totals 3 (pick.Pick(table, read<'V> last 3)) gain3 drift3

let private runGroup
    (lanes: 'L :> ILanes<'V>)
    (pick: 'P :> IPick<'V>)
    (tables: KernelTables)
    (plain: int)
    (scored: int)
    (group: Lane[])
    : (float * float)[] =
    let width, products = Unsafe.SizeOf<'V>() / 8, Populations + 2 * tables.Size
    let space = Aligned(4 * width * (products + 2 * tables.Count))
    let memory = space.Address
    let set (slot: int) (lane: int) (value: float) = NativePtr.set (at memory slot width) lane value
    let get (slot: int) (lane: int) = NativePtr.get (at memory slot width) lane
    for index, lane in Array.indexed group do
        lane.Random.State
        |> Array.iteri (fun word bits -> set (Generator + word) index (BitConverter.UInt64BitsToDouble bits))
        lane.Population |> Array.iteri (fun stage entry -> set (Populations + stage) index entry)
        set Last index (BitConverter.Int64BitsToDouble(int64 lane.Last))
        set Growth index 1.0
        for next in 0 .. tables.Count - 1 do
            set (products + 2 * next) index 1.0
    for vector in 0..3 do
        write (at memory Last width) vector (pick.Selector(read<'V> (at memory Last width) vector))
    for _ in 1..plain do
        advance lanes pick tables memory true
    for _ in 1..scored do
        score lanes pick tables memory
        advance lanes pick tables memory false
    let logOf (slot: int) (lane: int) =
        log (get slot lane) + log 2.0 * float (BitConverter.DoubleToInt64Bits(get (slot + 1) lane))
    let result (lane: int) =
        let gains =
            if tables.IsIndependent then
                Vec.init tables.Count (fun next ->
                    NativePtr.get tables.Chances.Address next * logOf (products + 2 * next) lane)
            else
                [||]
        logOf Growth lane / float (max plain 1), (get Total lane + Vec.sum gains) / float (max scored 1)
    let results = Array.init group.Length result
    GC.KeepAlive space
    GC.KeepAlive tables
    results

/// The widths that this processor can run, in bits, widest first.
let widths () : int list = [
    if Vector512.IsHardwareAccelerated && Avx512F.IsSupported then
        512
    if Avx2.IsSupported then
        256
    128
]

/// As `Scoring.run` for each lane. The number of lanes is a multiple of 32.
let run (bits: int) (tables: KernelTables) (plain: int) (scored: int) (lanes: Lane[]) : (float * float)[] =
    let each (group: Lane[]) =
        match bits with
        | 512 when tables.Count <= 8 -> runGroup (Lanes512()) (Shuffle512()) tables plain scored group
        | 512 when tables.Count <= 16 -> runGroup (Lanes512()) (DoubleShuffle512()) tables plain scored group
        | 512 -> runGroup (Lanes512()) (Gather512()) tables plain scored group
        | 256 when tables.Count <= 4 -> runGroup (Lanes256()) (Shuffle256()) tables plain scored group
        | 256 -> runGroup (Lanes256()) (Gather256()) tables plain scored group
        | _ -> runGroup (Lanes128()) (Gather128()) tables plain scored group
    lanes |> Array.chunkBySize (bits / 16) |> Array.collect each
