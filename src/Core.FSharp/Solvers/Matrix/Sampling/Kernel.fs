/// The vector form of `ControlVariates.run`: one path in each lane, four vectors in flight.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Kernel

#nowarn "9"

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open System.Runtime.Intrinsics.X86
open Microsoft.FSharp.NativeInterop
open Slots

// These slots come first, then two for each environment's gain, then two states that take turns.
[<Literal>]
let private Generator = 0 // four slots

/// The last environment, and the same in the form that picks by it.
[<Literal>]
let private Drawn = 4

[<Literal>]
let private Last = 5

[<Literal>]
let private Total = 6

[<Literal>]
let private Scales = 7

[<Literal>]
let private Growth = 8 // a product: its mantissa and its exponent

[<Literal>]
let private Gains = 10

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

/// Draws each path's next environment.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let private draw
    (lanes: 'L :> ILanes<'V>)
    (pick: 'P :> IPick<'V>)
    (tables: KernelTables)
    (memory: nativeptr<float>)
    : unit =
    optimiseAtOnce ()
    let width, stride, thresholds = Unsafe.SizeOf<'V>() / 8, tables.Stride, tables.Thresholds.Address
    let last, generator = at memory Last width, at memory Generator width
    let bits0, bits1, bits2, bits3 =
        nextBits lanes generator 0, nextBits lanes generator 1, nextBits lanes generator 2, nextBits lanes generator 3
    let mutable drawn0 = whole lanes (int64 (tables.Count - 1))
    let mutable drawn1 = drawn0
    let mutable drawn2 = drawn0
    let mutable drawn3 = drawn0
    if tables.IsIndependent then
        for index in 0 .. tables.Count - 2 do
            let threshold = lanes.Fill(NativePtr.get thresholds index)
            drawn0 <- lanes.AddWhole(drawn0, lanes.Exceeds(threshold, bits0))
            drawn1 <- lanes.AddWhole(drawn1, lanes.Exceeds(threshold, bits1))
            drawn2 <- lanes.AddWhole(drawn2, lanes.Exceeds(threshold, bits2))
            drawn3 <- lanes.AddWhole(drawn3, lanes.Exceeds(threshold, bits3))
    else
        for index in 0 .. tables.Count - 2 do
            let table = NativePtr.add thresholds (index * stride)
            drawn0 <- lanes.AddWhole(drawn0, lanes.Exceeds(pick.Pick(table, read<'V> last 0), bits0))
            drawn1 <- lanes.AddWhole(drawn1, lanes.Exceeds(pick.Pick(table, read<'V> last 1), bits1))
            drawn2 <- lanes.AddWhole(drawn2, lanes.Exceeds(pick.Pick(table, read<'V> last 2), bits2))
            drawn3 <- lanes.AddWhole(drawn3, lanes.Exceeds(pick.Pick(table, read<'V> last 3), bits3))
    let drawn = at memory Drawn width
    write drawn 0 drawn0
    write drawn 1 drawn1
    write drawn 2 drawn2
    write drawn 3 drawn3
    for vector in 0..3 do
        write last vector (pick.Selector(read<'V> drawn vector))

/// One step from the state `now` to the state `next`. A state is the image under `ControlVariates.bordered`:
/// the growth of the last step, the population, and its control.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let private advance
    (lanes: 'L :> ILanes<'V>)
    (pick: 'P :> IPick<'V>)
    (tables: KernelTables)
    (memory: nativeptr<float>)
    (now: nativeptr<float>)
    (next: nativeptr<float>)
    (isCounted: bool)
    : unit =
    optimiseAtOnce ()
    let width = Unsafe.SizeOf<'V>() / 8
    draw lanes pick tables memory
    match tables.Product with
    | Product.Picked product -> product.Apply<'V, 'L, 'P>(lanes, pick, at memory Last width, at now 1 width, next)
    | Product.Banded product -> product.Apply(at memory Drawn width, at memory Scales width, at now 1 width, next)
    if isCounted then
        for vector in 0..3 do
            accumulate lanes (at memory Growth width) vector (read<'V> next vector)

[<MethodImpl(MethodImplOptions.NoInlining)>]
let private score
    (lanes: 'L :> ILanes<'V>)
    (tables: KernelTables)
    (memory: nativeptr<float>)
    (state: nativeptr<float>)
    : unit =
    optimiseAtOnce ()
    let width, size = Unsafe.SizeOf<'V>() / 8, tables.Size
    let now, totals = at state 1 width, at memory Total width
    let chances, scores = tables.Chances.Address, tables.Scores.Address
    let isIndependent, products = tables.IsIndependent, at memory Gains width
    for vector in 0..3 do
        let control = read<'V> (at now size width) vector
        write totals vector (lanes.MultiplyAdd(lanes.Fill 1.0, control, read<'V> totals vector))
    for next in 0 .. tables.Count - 1 do
        let weights = NativePtr.add scores (2 * size * next)
        let mutable gain0 = lanes.Fill ControlVariates.Tiny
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
        let product = at products (2 * next) width
        if isIndependent then
            let chance = lanes.Fill(NativePtr.get chances next)
            addIndependent lanes totals product 0 chance gain0 drift0
            addIndependent lanes totals product 1 chance gain1 drift1
            addIndependent lanes totals product 2 chance gain2 drift2
            addIndependent lanes totals product 3 chance gain3 drift3
        else
            write product 0 gain0
            write product 1 gain1
            write product 2 gain2
            write product 3 gain3
            write product 4 drift0
            write product 5 drift1
            write product 6 drift2
            write product 7 drift3

/// In a Markov chain each path weights the environments by its own chances, so the logs cannot wait. They are taken
/// apart from `score`, where a call would push every running sum out of its register.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let private weigh
    (lanes: 'L :> ILanes<'V>)
    (pick: 'P :> IPick<'V>)
    (tables: KernelTables)
    (memory: nativeptr<float>)
    : unit =
    optimiseAtOnce ()
    let width = Unsafe.SizeOf<'V>() / 8
    let last, totals = at memory Last width, at memory Total width
    for next in 0 .. tables.Count - 1 do
        let chances, sums =
            NativePtr.add tables.Chances.Address (next * tables.Stride), at memory (Gains + 2 * next) width
        for vector in 0..3 do
            let logGain = lanes.Log(read<'V> sums vector)
            let own =
                lanes.MultiplyAdd(
                    lanes.Fill 1.0,
                    logGain,
                    lanes.Divide(read<'V> sums (vector + 4), read<'V> sums vector)
                )
            write
                totals
                vector
                (lanes.MultiplyAdd(pick.Pick(chances, read<'V> last vector), own, read<'V> totals vector))

let private runGroup
    (lanes: 'L :> ILanes<'V>)
    (pick: 'P :> IPick<'V>)
    (tables: KernelTables)
    (plain: int)
    (scored: int)
    (group: Lane[])
    : (float * float)[] =
    let width, first = Unsafe.SizeOf<'V>() / 8, Gains + 2 * tables.Count
    let second = first + tables.Size + 2 + Bands.Height
    let space = Aligned(4 * width * (2 * second - first))
    let memory = space.Address
    let set (slot: int) (lane: int) (value: float) = NativePtr.set (at memory slot width) lane value
    let get (slot: int) (lane: int) = NativePtr.get (at memory slot width) lane
    for index, lane in Array.indexed group do
        lane.Random.State
        |> Array.iteri (fun word bits -> set (Generator + word) index (BitConverter.UInt64BitsToDouble bits))
        lane.Population |> Array.iteri (fun stage entry -> set (first + 1 + stage) index entry)
        set (first + 1 + tables.Size) index (Vec.dot tables.ControlVariates.Controls[lane.Last] lane.Population)
        set Last index (BitConverter.Int64BitsToDouble(int64 lane.Last))
        set Growth index 1.0
        for next in 0 .. tables.Count - 1 do
            set (Gains + 2 * next) index 1.0
    for vector in 0..3 do
        write (at memory Last width) vector (pick.Selector(read<'V> (at memory Last width) vector))
    for step in 0 .. plain + scored - 1 do
        if step % 32 = 31 then
            Stop.spend (64.0 * float (tables.Size + 4) * float (tables.Size + 4 * tables.Count))
        let now = at memory (if step % 2 = 0 then first else second) width
        let next = at memory (if step % 2 = 0 then second else first) width
        if step >= plain then
            score lanes tables memory now
            if not tables.IsIndependent then
                weigh lanes pick tables memory
        advance lanes pick tables memory now next (step < plain)
    let logOf (slot: int) (lane: int) =
        log (get slot lane) + log 2.0 * float (BitConverter.DoubleToInt64Bits(get (slot + 1) lane))
    let result (lane: int) =
        let gains =
            if tables.IsIndependent then
                Vec.init tables.Count (fun next ->
                    NativePtr.get tables.Chances.Address next * logOf (Gains + 2 * next) lane)
            else
                [||]
        logOf Growth lane / float (max plain 1), (get Total lane + Vec.sum gains) / float (max scored 1)
    let results = Array.init group.Length result
    GC.KeepAlive space
    GC.KeepAlive tables
    results

/// The forms that this processor can run.
let shapes () : KernelShape list = [
    for isBanded in (if BandedProduct.IsSupported then [ false; true ] else [ false ]) do
        if Vector512.IsHardwareAccelerated && Avx512F.IsSupported then
            { Bits = 512; IsBanded = isBanded }
        if Avx2.IsSupported then
            { Bits = 256; IsBanded = isBanded }
    { Bits = 128; IsBanded = false }
]

/// The widest form, with the product that takes fewer cycles. It follows from counts, so that runs can be repeated.
let fastest (controls: ControlVariates) : KernelShape =
    let bits, filled = (shapes ()).Head.Bits, PickedProduct.Filled(ControlVariates.bordered controls)
    let eachCell =
        match bits with
        | 512 when controls.RandomProduct.Chain.Count <= 16 -> 0.15
        | 256 when controls.RandomProduct.Chain.Count <= 4 -> 0.43
        | _ -> 2.0
    let picked = filled |> Array.sumBy (fun row -> 0.25 + eachCell * float row.Length)
    let banded = Bands.columns filled |> Array.sumBy (fun band -> 7.0 + 1.45 * float band.Length)
    { Bits = bits; IsBanded = BandedProduct.IsSupported && banded < picked }

/// As `ControlVariates.run` for each lane. The number of lanes is a multiple of 32.
let run (tables: KernelTables) (plain: int) (scored: int) (lanes: Lane[]) : (float * float)[] =
    let each (group: Lane[]) =
        match tables.Bits with
        | 512 when tables.Count <= 8 -> runGroup (Lanes512()) (Shuffle512()) tables plain scored group
        | 512 when tables.Count <= 16 -> runGroup (Lanes512()) (DoubleShuffle512()) tables plain scored group
        | 512 -> runGroup (Lanes512()) (Gather512()) tables plain scored group
        | 256 when tables.Count <= 4 -> runGroup (Lanes256()) (Shuffle256()) tables plain scored group
        | 256 -> runGroup (Lanes256()) (Gather256()) tables plain scored group
        | _ -> runGroup (Lanes128()) (Gather128()) tables plain scored group
    lanes |> Array.chunkBySize (tables.Bits / 16) |> Array.collect each
