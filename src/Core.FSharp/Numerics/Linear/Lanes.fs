namespace PopFun.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics

/// The vector instructions that the kernels need, for one width. Implementations are structs, so the kernels are
/// compiled once for each, with every call inlined.
type internal ILanes<'V> =
    abstract Fill: float -> 'V
    abstract Add: 'V * 'V -> 'V
    abstract Multiply: 'V * 'V -> 'V
    /// first * second + third.
    abstract MultiplyAdd: 'V * 'V * 'V -> 'V
    abstract Divide: 'V * 'V -> 'V
    abstract Max: 'V * 'V -> 'V
    /// Shifts the bits of each number.
    abstract Left: 'V * int -> 'V
    abstract Right: 'V * int -> 'V
    /// Adds bits as whole numbers.
    abstract AddBits: 'V * int64 -> 'V
    abstract Exp: 'V -> 'V
    abstract Sum: 'V -> float

[<Struct; NoEquality; NoComparison>]
type internal Lanes512 =
    interface ILanes<Vector512<float>> with
        member _.Fill value = Vector512.Create value
        member _.Add(first, second) = first + second
        member _.Multiply(first, second) = first * second
        member _.MultiplyAdd(first, second, third) = Vector512.MultiplyAddEstimate(first, second, third)
        member _.Divide(first, second) = first / second
        member _.Max(first, second) = Vector512.MaxNative(first, second)
        member _.Left(value, bits) = Vector512.ShiftLeft(value.AsUInt64(), bits).AsDouble()
        member _.Right(value, bits) =
            Vector512.ShiftRightLogical(value.AsUInt64(), bits).AsDouble()
        member _.AddBits(value, bits) = (value.AsInt64() + Vector512.Create bits).AsDouble()
        member _.Exp value = Vector512.Exp value
        member _.Sum value = Vector512.Sum value

[<Struct; NoEquality; NoComparison>]
type internal Lanes256 =
    interface ILanes<Vector256<float>> with
        member _.Fill value = Vector256.Create value
        member _.Add(first, second) = first + second
        member _.Multiply(first, second) = first * second
        member _.MultiplyAdd(first, second, third) = Vector256.MultiplyAddEstimate(first, second, third)
        member _.Divide(first, second) = first / second
        member _.Max(first, second) = Vector256.MaxNative(first, second)
        member _.Left(value, bits) = Vector256.ShiftLeft(value.AsUInt64(), bits).AsDouble()
        member _.Right(value, bits) =
            Vector256.ShiftRightLogical(value.AsUInt64(), bits).AsDouble()
        member _.AddBits(value, bits) = (value.AsInt64() + Vector256.Create bits).AsDouble()
        member _.Exp value = Vector256.Exp value
        member _.Sum value = Vector256.Sum value

[<Struct; NoEquality; NoComparison>]
type internal Lanes128 =
    interface ILanes<Vector128<float>> with
        member _.Fill value = Vector128.Create value
        member _.Add(first, second) = first + second
        member _.Multiply(first, second) = first * second
        member _.MultiplyAdd(first, second, third) = Vector128.MultiplyAddEstimate(first, second, third)
        member _.Divide(first, second) = first / second
        member _.Max(first, second) = Vector128.MaxNative(first, second)
        member _.Left(value, bits) = Vector128.ShiftLeft(value.AsUInt64(), bits).AsDouble()
        member _.Right(value, bits) =
            Vector128.ShiftRightLogical(value.AsUInt64(), bits).AsDouble()
        member _.AddBits(value, bits) = (value.AsInt64() + Vector128.Create bits).AsDouble()
        member _.Exp value = Vector128.Exp value
        member _.Sum value = Vector128.Sum value

/// Two 128-bit vectors, which the compiler keeps in two registers.
[<Struct; NoEquality; NoComparison>]
type internal VectorPair =
    val Low: Vector128<float>
    val High: Vector128<float>
    new(low, high) = { Low = low; High = high }

/// For 64-bit Arm, whose vectors have 128 bits but which has 32 registers and up to four multiply-add units. Working on
/// pairs keeps 16 sums of a product in flight, which four units with a latency of four cycles need, and halves the
/// loads of weights and the loop's own instructions.
[<Struct; NoEquality; NoComparison>]
type internal PairedLanes128 =
    interface ILanes<VectorPair> with
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Fill value =
            let half = Vector128.Create value
            VectorPair(half, half)
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Add(first, second) =
            VectorPair(first.Low + second.Low, first.High + second.High)
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Multiply(first, second) =
            VectorPair(first.Low * second.Low, first.High * second.High)
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.MultiplyAdd(first, second, third) =
            VectorPair(
                Vector128.MultiplyAddEstimate(first.Low, second.Low, third.Low),
                Vector128.MultiplyAddEstimate(first.High, second.High, third.High)
            )
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Divide(first, second) =
            VectorPair(first.Low / second.Low, first.High / second.High)
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Max(first, second) =
            VectorPair(Vector128.MaxNative(first.Low, second.Low), Vector128.MaxNative(first.High, second.High))
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Left(value, bits) =
            VectorPair(
                Vector128.ShiftLeft(value.Low.AsUInt64(), bits).AsDouble(),
                Vector128.ShiftLeft(value.High.AsUInt64(), bits).AsDouble()
            )
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Right(value, bits) =
            VectorPair(
                Vector128.ShiftRightLogical(value.Low.AsUInt64(), bits).AsDouble(),
                Vector128.ShiftRightLogical(value.High.AsUInt64(), bits).AsDouble()
            )
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.AddBits(value, bits) =
            let added = Vector128.Create bits
            VectorPair((value.Low.AsInt64() + added).AsDouble(), (value.High.AsInt64() + added).AsDouble())
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Exp value =
            VectorPair(Vector128.Exp value.Low, Vector128.Exp value.High)
        [<MethodImpl(MethodImplOptions.AggressiveInlining)>]
        member _.Sum value = Vector128.Sum(value.Low + value.High)

/// The scalar twin.
[<Struct; NoEquality; NoComparison>]
type internal OneLane =
    interface ILanes<float> with
        member _.Fill value = value
        member _.Add(first, second) = first + second
        member _.Multiply(first, second) = first * second
        member _.MultiplyAdd(first, second, third) = Double.MultiplyAddEstimate(first, second, third)
        member _.Divide(first, second) = first / second
        member _.Max(first, second) = Math.Max(first, second)
        member _.Left(value, bits) =
            BitConverter.UInt64BitsToDouble(BitConverter.DoubleToUInt64Bits value <<< bits)
        member _.Right(value, bits) =
            BitConverter.UInt64BitsToDouble(BitConverter.DoubleToUInt64Bits value >>> bits)
        member _.AddBits(value, bits) =
            BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits value + bits)
        member _.Exp value = Math.Exp value
        member _.Sum value = value
