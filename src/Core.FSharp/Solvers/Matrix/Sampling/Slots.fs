namespace PopFun.Core

#nowarn "9" "51"

open System
open System.Runtime.CompilerServices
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

/// The kernel's memory is in slots. A slot holds one number of every path, as four vectors.
module internal Slots =
    let inline at (memory: nativeptr<float>) (slot: int) (width: int) : nativeptr<float> =
        NativePtr.add memory (4 * width * slot)

    let inline read<'V> (slot: nativeptr<float>) (vector: int) : 'V =
        Unsafe.Read<'V>(Unsafe.Add<'V>(NativePtr.toVoidPtr slot, vector))

    let inline write (slot: nativeptr<float>) (vector: int) (value: 'V) : unit =
        Unsafe.Write<'V>(Unsafe.Add<'V>(NativePtr.toVoidPtr slot, vector), value)

    /// The runtime cannot patch a running method that takes stack memory, so it optimises one from the first call,
    /// in `dotnet fsi` and in users' programs too. F# drops AggressiveOptimization, which would say the same.
    let inline optimiseAtOnce () : unit = NativePtr.write (NativePtr.stackalloc<int> 1) 0
