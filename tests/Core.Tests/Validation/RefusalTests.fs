/// Models that open, and whose questions are refused until they say what is meant.
module PopFun.Tests.RefusalTests

open Xunit
open FsCheck
open PopFun.Core

let private rate (model: Model) = Answers.number Settings.defaults "growthRate" model
let private written (model: Model) =
    ModelFile.write (Build.family model) |> ModelFile.parse |> ok

[<Fact>]
let ``a factor that reaches losses needs its part, and is written with it`` () =
    let text = "time: continuous\nparameters: {p: 0.5}\nenvironments: {e: {births: 2, losses: 1.2}}\nscale: {by: p}"
    let model, family = ok (ModelFile.parse text), ok (ModelFile.parseFamily text)
    for refusal in
        [
            problems (rate model)
            problems (rate (ok (Build.withPopulation [ 3.0 ] model)))
            problems (Simulation.run Settings.defaults Simulation.standard model)
            problems (Sensitivity.run Settings.defaults Target.R0 model)
            problems (Threshold.find Settings.defaults "p" None family)
            problems (Sweep.ask Settings.defaults RowOptions.all Question.analysis [ Axis.Listed("p", [ 1.0 ]) ] family)
        ] do
        Assert.Contains("part: all", refusal)
    Assert.Contains("refused", codes (Description.ofModel model).Warnings)
    honest 1e-12 0.4 (rate (written model) |> ok |> known)

[<Theory>]
[<InlineData("environments: {e: {births: 1 + 0.5 * cos(2 * pi * t / 365), losses: 1.2}}")>]
[<InlineData("parameters: {a: 2 * pi * t / 365}\nenvironments: {e: {births: 1, losses: 1.2}}\nscale: {by: 1 + 0.5 * cos(a), part: births}")>]
[<InlineData("age: {oldest: 24, fertility: 1 + 0.5 * cos(2 * pi * t / 365), mortality: 1.2}")>]
[<InlineData("compartments: {S: 1, I: 0}\ninfected: [I]\nflows: [{from: S, to: I, rate: (1 + 0.5 * cos(2 * pi * t / 365)) * S * I}, {from: I, each: 1.2}]")>]
let ``a cosine that the period cuts off is refused, and is written with mod`` (body: string) =
    let model = ok (ModelFile.parse ("time: continuous\nperiod: 12\n" + body))
    Assert.Contains("mod(t, 12)", problems (rate model))
    Assert.Empty(Description.refusals (written model))
    let angle = 2.0 * System.Math.PI * 12.0 / 365.0
    honest 1e-6 (0.5 * sin angle / angle - 0.2) (rate (written model) |> ok |> known)

[<Theory>]
[<InlineData("1 + sin(2 * pi * t / 12.5)", true)>]
[<InlineData("rain(t / 2)", true)>]
[<InlineData("if(t < 6, 0.2, 1 + sin(t / 10))", true)>]
[<InlineData("1 + cos(2 * pi * t / 12.2)", false)>]
[<InlineData("sin(pi * t / 12)", false)>]
[<InlineData("rain(t)", false)>]
[<InlineData("rain(t - 3) * (1 + cos(2 * pi * t / 12))", false)>]
[<InlineData("if(t < 6, 1 + sin(t / 10), 0.2)", false)>]
[<InlineData("if(t < 6, 0.2, 2 + sin(2 * pi * t / 12))", false)>]
[<InlineData("if(t < 7, 0, sin(pi * (t - 7) / 5))", false)>]
[<InlineData("1 + sin(mod(t, 12) / 10)", false)>]
[<InlineData("t / 12", false)>]
let ``only a jump that comes from a cut wave is refused`` (births: string, isRefused: bool) =
    let head = "time: continuous\nperiod: 12\nseries: {rain: {values: [1, 2, 9, 4]}}\n"
    let model = ok (ModelFile.parse $"{head}environments: {{e: {{births: '{births}', losses: 1}}}}")
    Assert.Equal(isRefused, not (Description.refusals model).IsEmpty)

let private withMortality (by: float) (rates: string) =
    ModelFile.parse $"parameters: {{by: {by}, none: 0}}\n{rates}\nscale: {{part: mortality, by: by}}"

[<Seeded>]
let ``a factor on mortality scales the chance of dying, and keeps the survivors' shares`` (NonNegativeInt tenths) =
    let by = float (tenths % 15) / 10.0
    for rates in
        [
            "environments: {e: {births: '[0 2 3; 0 0 0; 0 0 0]', survival: [[0.1, 0, 0], [0.3, 0.7, 0], [0, 0, none]]}}"
            "environments: {e: {matrix: '[0.1 2 3; 0.3 0.7 0; 0 0 0]'}}\nbirths: {rows: 1, columns: 2-3}"
        ] do
        let model = written (ok (withMortality by rates))
        let survival = (Description.ofModel model).Environments.Head.Matrices[1].Values
        near 1e-14 (0.25 * (1.0 - 0.6 * by)) survival[0, 0]
        near 1e-14 (0.75 * (1.0 - 0.6 * by)) survival[1, 0]
        near 1e-14 (1.0 - 0.3 * by) survival[1, 1]
        Assert.Equal(0.0, survival[2, 2])

[<Fact>]
let ``a factor on mortality must leave a chance`` () =
    let rates = "environments: {e: {births: 1, survival: 0.4}}"
    Assert.Contains("1.2, over 1", problems (withMortality 2.0 rates))
    Assert.Contains("negative", problems (withMortality -0.1 rates))
    Assert.Contains("`columns`", problems (ModelFile.parse (rates + "\nscale: {part: mortality, rows: 1, by: 1}")))

[<Fact>]
let ``hosts that die out with nobody infected have paths and no long run`` () =
    let model =
        "time: continuous\ncompartments: {S: 1000, I: 1}\ninfected: [I]
flows: [{from: S, to: I, rate: 0.001 * S * I}, {from: [S, I], each: 0.1}]"
        |> ModelFile.parse
        |> ok
    Assert.Contains("Add births", problems (rate model))
    Assert.True((Answers.number Settings.defaults "peak" model |> ok |> known).Value > 100.0)
