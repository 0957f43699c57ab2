/// The root finder, on functions whose roots are known.
module PopFun.Tests.RootTests

open FsCheck.FSharp
open PopFun.Core
open Xunit

let private exactly (f: float -> float) (at: float) = Estimate.exact Method.ClosedForm (f at)

let private solve (height: float -> Estimate) (low: float) (high: float) =
    Root.between height { At = low; Height = height low } { At = high; Height = height high }

let private roots = Gen.choose (-900, 900) |> Gen.map (fun step -> float step / 101.0)

/// Each rises through zero at zero: straight, steep, flat, saturating, kinked, and infinite on one side.
let private shapes: (float -> float)[] = [|
    id
    fun x -> exp (5.0 * x) - 1.0
    fun x -> x * x * x + 1e-3 * x
    fun x -> tanh (50.0 * x)
    fun x -> max x (1e-4 * x)
    fun x -> if x <= -1.0 then -infinity else log (1.0 + x)
|]

let private cases = Arb.fromGen (Gen.zip (Gen.choose (0, shapes.Length - 1)) roots)

[<Seeded(MaxTest = 200)>]
let ``a bracketed root is found from either end, without leaving the bracket`` () =
    Prop.forAll cases (fun (shape, root) ->
        for sign, first, second in [ 1.0, -10.0, 10.0; -1.0, -10.0, 10.0; 1.0, 10.0, -10.0 ] do
            let height at =
                Assert.InRange(at, -10.0, 10.0)
                exactly (fun x -> sign * shapes[shape](x - root)) at
            honest 1e-12 root (solve height first second).Root)

[<Seeded(MaxTest = 200)>]
let ``the root of a rising function is found with no bracket`` () =
    Prop.forAll cases (fun (shape, root) ->
        match Root.ofIncreasing (exactly (fun x -> shapes[shape](x - root))) 0.5 0.1 20.0 with
        | Ok found -> honest 1e-12 root found.Root
        | Error last -> Assert.Fail $"The search ended at {last.At}.")

[<Seeded(MaxTest = 200)>]
let ``the error covers the noise in the function`` () =
    Prop.forAll (Arb.fromGen (Gen.zip roots (Gen.elements [ 0.01; 1.0; 300.0 ]))) (fun (root, slope) ->
        let height at =
            Estimate.deterministic Method.Sampling (slope * sinh (at - root) + 1e-6 * sin (1e9 * at)) 1e-6
        let found = (solve height -10.0 10.0).Root
        near found.Error root found.Value
        Assert.InRange(found.Error, 0.0, 1e-5 / slope))

[<Fact>]
let ``a smooth root takes far fewer steps than halving, and comes with its slope`` () =
    let calls = ref 0
    let square at =
        calls.Value <- calls.Value + 1
        at * at - 2.0
    let found = solve (fun at -> Estimate.deterministic Method.ClosedForm (square at) 1e-15) 1.0 2.0
    honest 1e-14 (sqrt 2.0) found.Root
    near 1e-4 (sqrt 8.0) found.Slope
    Assert.InRange(calls.Value, 3, 12)

[<Fact>]
let ``a jump across zero is located`` () =
    honest 1e-14 0.3 (solve (exactly (fun at -> if at < 0.3 then -1.0 else 2.0)) 0.0 1.0).Root

[<Fact>]
let ``an end that is nearly zero, but far from the root, is not taken for it`` () =
    honest 1e-14 0.7 (solve (exactly (fun at -> (at * at - 0.49) * (at + 1e-40))) 0.0 1.0).Root

[<Fact>]
let ``a root at an end of the bracket is kept`` () = honest 0.0 1.0 (solve (exactly log) 1.0 5.0).Root

[<Theory>]
[<InlineData(2.0, -50.0)>]
[<InlineData(-2.0, 50.0)>]
let ``with no root the search ends at its limit`` (offset: float, limit: float) =
    match Root.ofIncreasing (exactly (fun at -> tanh at + offset)) 0.0 1.0 50.0 with
    | Ok found -> Assert.Fail $"It found {found.Root}."
    | Error last -> Assert.Equal(limit, last.At)
