/// Interval arithmetic: a range holds every value, and is tight where it can be.
module PopFun.Tests.IntervalTests

open System
open FsCheck.FSharp
open PopFun.Core
open Xunit

let private series isLinear = {
    Times = [| 0.0; 0.5; 1.75 |]
    Values = [| 1.0; -2.0; 4.0 |]
    Period = 3.0
    IsLinear = isLinear
    Curve = None
}

let private unaries =
    Gen.elements [
        Unary.Negate
        Unary.Exp
        Unary.Log
        Unary.Sqrt
        Unary.Sin
        Unary.Cos
        Unary.Abs
        Unary.Floor
        Unary.Logistic
        Unary.Logit
        Unary.NormalChance
    ]

let private binaries =
    Gen.elements [
        Binary.Add
        Binary.Subtract
        Binary.Multiply
        Binary.Divide
        Binary.Min
        Binary.Max
        Binary.Mod
        Binary.Power
    ]

let rec private formulas (depth: int) : FsCheck.Gen<Expr> =
    let numbers = Gen.elements [ -2.0; -1.0; 0.5; 2.0; 3.0 ] |> Gen.map Expr.Number
    if depth = 0 then
        Gen.oneof [ Gen.constant Expr.Time; Gen.constant Expr.Size; numbers ]
    else
        let inner = Gen.oneof [ formulas 0; formulas (depth - 1) ]
        let comparisons = Gen.elements [ Comparison.Less; Comparison.AtMost; Comparison.Equal ]
        Gen.frequency [
            3, Gen.map2 Expr.unary unaries inner
            1, Gen.map2 (Expr.binary Binary.Power) inner numbers
            1, Gen.map2 (Expr.unary Unary.Abs >> Expr.binary Binary.Power) inner inner
            1, Gen.map2 (fun bottom top -> Expr.binary Binary.Power bottom (Expr.unary Unary.Floor top)) inner inner
            5, Gen.map3 Expr.binary binaries inner inner
            1, Gen.map2 (fun kind (a, b, yes, no) -> Expr.choose kind a b yes no) comparisons (Gen.four inner)
            1, Gen.map2 (fun isLinear at -> Expr.Lookup(series isLinear, at)) (Gen.elements [ false; true ]) inner
        ]

let private ranges =
    Gen.map2
        (fun low width -> float low / 8.0, float low / 8.0 + width)
        (Gen.choose (-30, 40))
        (Gen.elements [ 0.0; 0.01; 0.7; 2.5; 8.0 ])

let rec private parts (expr: Expr) = expr :: List.collect parts (Expr.operands expr)

[<Fact>]
let ``a range holds every value of its formula`` () =
    forMost 2000 (Arb.fromGen (Gen.zip3 (formulas 3) ranges ranges)) (fun (formula, time, size) ->
        let points (low, high) =
            List.init 8 (fun step -> min high (low + (high - low) * float step / 7.0))
        let values (expr: Expr) =
            let compiled = Expr.compile expr
            List.allPairs (points time) (points size) |> List.map compiled.Invoke
        let range = Interval.over (time ||> Interval.between) (size ||> Interval.between) formula
        let isDefined = parts formula |> List.forall (values >> List.forall Double.IsFinite)
        // The whole line holds anything.
        provided (isDefined && (Double.IsFinite range.Low || Double.IsFinite range.High)) (fun () ->
            for value in values formula do
                let rounding = 1e-9 * max 1.0 (abs value)
                Assert.InRange(value, range.Low - rounding, range.High + rounding)))

[<Theory>]
[<InlineData("t^2", -1.0, 2.0, 0.0, 4.0)>]
[<InlineData("t^3", -1.0, 2.0, -1.0, 8.0)>]
[<InlineData("1 / t", 2.0, 4.0, 0.25, 0.5)>]
[<InlineData("1 / t", -1.0, 1.0, Double.NegativeInfinity, Double.PositiveInfinity)>]
[<InlineData("cos(pi * t)", 0.5, 1.5, -1.0, 0.0)>]
[<InlineData("sin(pi * t)", 0.0, 1.0, 0.0, 1.0)>]
[<InlineData("abs(t - 1)", 0.0, 3.0, 0.0, 2.0)>]
[<InlineData("mod(t, 2)", 4.5, 5.0, 0.5, 1.0)>]
[<InlineData("mod(t, 2)", 3.5, 5.0, 0.0, 2.0)>]
[<InlineData("if(t < 1, 5, 7)", 0.0, 0.5, 5.0, 5.0)>]
[<InlineData("if(t < 1, 5, 7)", 0.0, 1.5, 5.0, 7.0)>]
let ``a formula that names t once gets its exact range`` (text: string, from, until, low, high) =
    let formula = ExprText.parse text |> Result.defaultWith (fst >> failwith) |> (Scope(Faults())).Bind
    let range = Interval.along from until formula
    near 1e-14 low range.Low
    near 1e-14 high range.High
