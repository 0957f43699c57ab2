namespace PopFun.Core

open System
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
    abstract Log: 'V -> 'V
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
        member _.Log value = Vector512.Log value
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
        member _.Log value = Vector256.Log value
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
        member _.Log value = Vector128.Log value
        member _.Exp value = Vector128.Exp value
        member _.Sum value = Vector128.Sum value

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
        member _.Log value = Math.Log value
        member _.Exp value = Math.Exp value
        member _.Sum value = value
