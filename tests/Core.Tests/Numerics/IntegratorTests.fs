/// Quadrature, the matrix exponential and both integrators of differential equations, against closed forms.
module PopFun.Tests.IntegratorTests

open System
open FsCheck.FSharp
open PopFun.Core
open Xunit

/// From 0.01 to a million, so that about half are stiff.
let private speeds = Gen.choose (-20, 60) |> Gen.map (fun power -> 10.0 ** (float power / 10.0))

[<Theory>]
[<InlineData 1>]
[<InlineData 5>]
[<InlineData 12>]
let ``Gauss's rule is exact for polynomials under twice its order`` (count: int) =
    for degree in 0 .. 2 * count - 1 do
        let sum = Quadrature.gauss count |> Array.sumBy (fun (at, weight) -> weight * pown at degree)
        near 1e-14 (1.0 / float (degree + 1)) sum

[<Fact>]
let ``three Radau nodes are those of the tables`` () =
    Array.iter2 (near 1e-15) [| 0.4 - sqrt 0.06; 0.4 + sqrt 0.06; 1.0 |] (Quadrature.radau 3)

[<Fact>]
let ``adaptive quadrature follows a peak, a kink at an edge, an oscillation and an infinite slope`` () =
    let integrands = [
        (fun x -> 1e-3 / (1e-6 + (x - 0.6) ** 2.0)), atan 400.0 + atan 600.0
        (fun x -> abs (x - 0.25)), 0.3125
        (fun x -> 2.0 * x + cos (200.0 * x)), 1.0 + sin 200.0 / 200.0
        sqrt, 2.0 / 3.0
    ]
    for integrand, truth in integrands do
        let found = GaussRule.adaptive integrand [| 0.0; 0.25; 1.0 |]
        honest 1e-11 truth (Estimate.deterministic Method.ClosedForm found.Value found.Error)

[<Seeded>]
let ``the exponential of a chain of stages is Poisson's law, in its tiny cells too`` () =
    Prop.forAll (Arb.fromGen (Gen.choose (-30, 25))) (fun power ->
        let span, size = 10.0 ** (float power / 10.0), 5
        let rates =
            Matrix.init size size (fun i j ->
                if i = j then -1.0
                elif i = j + 1 then 1.0
                else 0.0)
        let matrix, logScale = Exponential.ofMetzler rates span
        let vector = Array.init size (fun stage -> if stage = 0 then 1.0 else 0.0)
        let growth = Exponential.advancer rates span vector
        for stage in 0 .. size - 1 do
            let truth = float stage * log span - span - List.sumBy (float >> log) [ 1..stage ]
            near 1e-10 truth (log matrix[stage, 0] + logScale)
            near 1e-10 truth (log vector[stage] + growth))

/// The log of the total after the segment, the shares, and the number of steps.
let private radau (accuracy: LinearRadau.Accuracy) (until: float) (start: float[]) (rates: float -> Matrix) =
    let shares, growths = Array.copy start, ResizeArray<float>()
    let segment = {
        From = 0.0
        Until = until
        Scale = until
        Rates = rates
        IsConstant = false
        Separated = None
    }
    LinearRadau.run accuracy segment 0.0 until shares (fun step -> growths.Add step.LogGrowth)
    Seq.sum growths, shares, growths.Count

[<Seeded>]
let ``Radau's method follows a seasonal exchange in few steps, however stiff`` () =
    Prop.forAll (Arb.fromGen speeds) (fun speed ->
        // The total grows at cos t. The first share s obeys s' = speed (1/2 + sin(t) / 4 - s).
        let rates time =
            let back = speed * (0.5 + 0.25 * sin time)
            Matrix.ofRows [ [ cos time - speed + back; back ]; [ speed - back; cos time - back ] ]
        let settled time =
            0.5 + 0.25 * speed * (speed * sin time - cos time) / (1.0 + speed * speed)
        for accuracy, within in [ LinearRadau.fine, 1e-11; LinearRadau.coarse, 1e-7 ] do
            let growth, shares, steps = radau accuracy 5.0 [| 1.0; 0.0 |] rates
            near (within + 1e-14 * speed) (sin 5.0) growth
            near within (settled 5.0 + (1.0 - settled 0.0) * exp (-5.0 * speed)) shares[0]
            Assert.InRange(steps, 1, 500))

[<Theory>]
[<InlineData 3>]
[<InlineData 14>]
let ``Radau's method keeps the digits of small stages, by elimination and by iteration`` (size: int) =
    // Each stage feeds the next at the rate 2t, so stage k holds 1 / k! at t = 1.
    let rates time =
        Matrix.init size size (fun i j -> if i = j + 1 then 2.0 * time else 0.0)
    let growth, shares, _ =
        radau LinearRadau.fine 1.0 (Array.init size (fun stage -> if stage = 0 then 1.0 else 0.0)) rates
    for stage in 0 .. size - 1 do
        near 1e-9 -(List.sumBy (float >> log) [ 1..stage ]) (growth + log shares[stage])

/// The chance that a line with these birth and death rates is alive after a time, and the work that it took.
let private alive (tolerance: float) (births: float) (deaths: float) (span: float) =
    let field = {
        new Field() with
            member _.Slope(_, state, slope) =
                slope[0] <- (births - deaths - births * state[0]) * state[0]
            member _.Jacobian(_, state) =
                Matrix.init 1 1 (fun _ _ -> births - deaths - 2.0 * births * state[0])
            member _.Speed = births + deaths
            member _.Settle state = state[0] <- Math.Clamp(state[0], 0.0, 1.0)
    }
    let ode, state = Ode(1, tolerance), [| 1.0 |]
    ode.Advance(field, span, state)
    Estimate.deterministic Method.GeneratingFunctions state[0] (ode.Error * state[0]), ode.Evaluations

/// Kendall's formula.
let private aliveExactly births deaths span =
    (births - deaths) / (births - deaths * exp ((deaths - births) * span))

[<Seeded>]
let ``extrapolation solves the birth-death equation with little work, however stiff`` () =
    Prop.forAll (Arb.fromGen (Gen.zip speeds (Gen.elements [ 1e-7; 1e-12 ]))) (fun (speed, tolerance) ->
        let found, work = alive tolerance (3.0 * speed) speed 2.0
        honest (100.0 * tolerance) (aliveExactly (3.0 * speed) speed 2.0) found
        Assert.InRange(work, 1.0, 2e4))

[<Fact>]
let ``extrapolation keeps the digits of a tiny chance`` () =
    let found, _ = alive 1e-12 1.0 2.0 300.0
    honest 1e-8 1.0 (Estimate.scale (1.0 / aliveExactly 1.0 2.0 300.0) found)
