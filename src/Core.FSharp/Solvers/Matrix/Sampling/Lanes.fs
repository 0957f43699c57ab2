namespace PopFun.Core

#nowarn "9"

open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open System.Runtime.Intrinsics.X86
open Microsoft.FSharp.NativeInterop

/// The vector instructions that the kernel needs, for one width. Whole numbers travel as the bits of doubles.
/// Implementations are structs, so the runtime compiles the kernel once for each, with every call inlined.
type internal ILanes<'V> =
    abstract Fill: float -> 'V
    /// first * second + third.
    abstract MultiplyAdd: 'V * 'V * 'V -> 'V
    abstract Multiply: 'V * 'V -> 'V
    abstract Divide: 'V * 'V -> 'V
    abstract Log: 'V -> 'V
    abstract Xor: 'V * 'V -> 'V
    abstract AddWhole: 'V * 'V -> 'V
    abstract Left: 'V * int -> 'V
    abstract Right: 'V * int -> 'V
    /// -1 in the lanes where the first whole number is the greater, else 0.
    abstract Exceeds: 'V * 'V -> 'V

/// A way for each lane to read its own environment's entry of a table.
type internal IPick<'V> =
    /// Turns environments into the form that `Pick` takes.
    abstract Selector: 'V -> 'V
    abstract Pick: nativeptr<float> * 'V -> 'V

[<Struct; NoEquality; NoComparison>]
type internal Lanes512 =
    interface ILanes<Vector512<float>> with
        member _.Fill value = Vector512.Create value
        member _.MultiplyAdd(first, second, third) = Vector512.MultiplyAddEstimate(first, second, third)
        member _.Multiply(first, second) = first * second
        member _.Divide(first, second) = first / second
        member _.Log value = Vector512.Log value
        member _.Xor(first, second) = first ^^^ second
        member _.AddWhole(first, second) = (first.AsInt64() + second.AsInt64()).AsDouble()
        member _.Left(value, bits) = Vector512.ShiftLeft(value.AsUInt64(), bits).AsDouble()
        member _.Right(value, bits) =
            Vector512.ShiftRightLogical(value.AsUInt64(), bits).AsDouble()
        member _.Exceeds(first, second) =
            Vector512.GreaterThan(first.AsInt64(), second.AsInt64()).AsDouble()

[<Struct; NoEquality; NoComparison>]
type internal Lanes256 =
    interface ILanes<Vector256<float>> with
        member _.Fill value = Vector256.Create value
        member _.MultiplyAdd(first, second, third) = Vector256.MultiplyAddEstimate(first, second, third)
        member _.Multiply(first, second) = first * second
        member _.Divide(first, second) = first / second
        member _.Log value = Vector256.Log value
        member _.Xor(first, second) = first ^^^ second
        member _.AddWhole(first, second) = (first.AsInt64() + second.AsInt64()).AsDouble()
        member _.Left(value, bits) = Vector256.ShiftLeft(value.AsUInt64(), bits).AsDouble()
        member _.Right(value, bits) =
            Vector256.ShiftRightLogical(value.AsUInt64(), bits).AsDouble()
        member _.Exceeds(first, second) =
            Vector256.GreaterThan(first.AsInt64(), second.AsInt64()).AsDouble()

[<Struct; NoEquality; NoComparison>]
type internal Lanes128 =
    interface ILanes<Vector128<float>> with
        member _.Fill value = Vector128.Create value
        member _.MultiplyAdd(first, second, third) = Vector128.MultiplyAddEstimate(first, second, third)
        member _.Multiply(first, second) = first * second
        member _.Divide(first, second) = first / second
        member _.Log value = Vector128.Log value
        member _.Xor(first, second) = first ^^^ second
        member _.AddWhole(first, second) = (first.AsInt64() + second.AsInt64()).AsDouble()
        member _.Left(value, bits) = Vector128.ShiftLeft(value.AsUInt64(), bits).AsDouble()
        member _.Right(value, bits) =
            Vector128.ShiftRightLogical(value.AsUInt64(), bits).AsDouble()
        member _.Exceeds(first, second) =
            Vector128.GreaterThan(first.AsInt64(), second.AsInt64()).AsDouble()

/// Up to 8 environments, with one shuffle.
[<Struct; NoEquality; NoComparison>]
type internal Shuffle512 =
    interface IPick<Vector512<float>> with
        member _.Selector environments = environments

        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Pick(table, selector) =
            Avx512F.PermuteVar8x64(Vector512.Load table, selector.AsInt64())

/// Up to 16 environments, with one shuffle of two registers.
[<Struct; NoEquality; NoComparison>]
type internal DoubleShuffle512 =
    interface IPick<Vector512<float>> with
        member _.Selector environments = environments

        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Pick(table, selector) =
            Avx512F.PermuteVar8x64x2(Vector512.Load table, selector.AsInt64(), Vector512.Load(NativePtr.add table 8))

/// Any number of environments.
[<Struct; NoEquality; NoComparison>]
type internal Gather512 =
    interface IPick<Vector512<float>> with
        member _.Selector environments = environments

        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Pick(table, selector) =
            let indices = selector.AsInt64()
            Vector512.Create(
                Avx2.GatherVector256(table, indices.GetLower(), 8uy),
                Avx2.GatherVector256(table, indices.GetUpper(), 8uy)
            )

/// Up to 4 environments. AVX2 shuffles by a variable only in halves of doubles, so entry k is halves 2k and 2k + 1.
[<Struct; NoEquality; NoComparison>]
type internal Shuffle256 =
    interface IPick<Vector256<float>> with
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Selector environments =
            let lower = Vector256.ShiftLeft(environments.AsInt64(), 1)
            (lower + Vector256.ShiftLeft(lower + Vector256<int64>.One, 32)).AsDouble()

        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Pick(table, selector) =
            Avx2.PermuteVar8x32((Vector256.Load table).AsSingle(), selector.AsInt32()).AsDouble()

/// Any number of environments.
[<Struct; NoEquality; NoComparison>]
type internal Gather256 =
    interface IPick<Vector256<float>> with
        member _.Selector environments = environments

        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Pick(table, selector) = Avx2.GatherVector256(table, selector.AsInt64(), 8uy)

/// Any number of environments, on any processor.
[<Struct; NoEquality; NoComparison>]
type internal Gather128 =
    interface IPick<Vector128<float>> with
        member _.Selector environments = environments

        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Pick(table, selector) =
            let indices = selector.AsInt64()
            Vector128.Create(
                NativePtr.get table (int (indices.GetElement 0)),
                NativePtr.get table (int (indices.GetElement 1))
            )
