/// What matters most, and derivatives at a parameter's bound.
module PopFun.Tests.InfluenceTests

open Xunit
open PopFun.Core

let private ofR0 (text: string) =
    ModelFile.parse text |> ok |> Sensitivity.ask Settings.defaults (Question.ofKey "r0") |> ok

let private epidemic (parameters: string) (start: string) (infection: string) (removal: string) =
    ofR0
        $"time: continuous\nparameters: {{{parameters}}}\ncompartments: {{{start}, I: 1}}\ninfected: [I]\nflows:
- {{from: S, to: I, rate: '{infection} * S * I / 1000'}}\n- {{from: I, to: R, each: 0.15}}\n- {{from: I, each: {removal}}}"

[<Fact>]
let ``what matters most is a parameter, or else a flow, or else a cell`` () =
    let start = "S: 1000, R: 0"
    Assert.Equal("beta", (epidemic "beta: 0.5" start "beta" "0.05").MattersMost.Value.Name)
    let unnamed = epidemic "mu: 0.05" start "0.5" "mu"
    Assert.Equal("the flow from S to I", unnamed.MattersMost.Value.Name)
    Assert.Equal<string>([ "mu" ], List.map fst unnamed.Parameters)
    List.iter2 (near 1e-9) [ 1.0; -0.75; -0.25 ] (unnamed.Flows |> List.map _.Derivative.Elasticity)
    let matrix (births: string) (survival: string) =
        (ofR0 $"parameters: {{p: 0.2}}\nenvironments: {{e: {{births: {births}, survival: {survival}}}}}")
            .MattersMost.Value
    Assert.Equal("p", (matrix "p" "0.3").Name)
    Assert.Equal("births", (matrix "0.3" "p").Name)

[<Theory>]
[<InlineData("v: 0", "S: 1000 * (1 - v), R: 1000 * v", "0.05", -2.5)>]
[<InlineData("v: 1", "S: 1000 * v^2, R: 1000 * (1 - v)", "0.05", 5.0)>]
[<InlineData("v: 0", "S: 1000, R: 0", "v", -22.2222222222)>]
let ``at a bound the derivative is one-sided`` (parameter: string, start: string, removal: string, truth: float) =
    let found = epidemic parameter start "0.5" removal
    let derivative = (snd found.Parameters.Head).Value
    near 1e-6 truth derivative.Sensitivity
    near (2.0 * derivative.Error + 1e-9) truth derivative.Sensitivity
    Assert.Contains("one-sided", codes found.Warnings)

[<Fact>]
let ``an infinite slope at a bound is no derivative`` () =
    let found = epidemic "v: 0" "S: 1000 * (1 - sqrt(v)), R: 0" "0.5" "0.05"
    Assert.True((snd found.Parameters.Head).IsNone)
    Assert.DoesNotContain("one-sided", codes found.Warnings)
