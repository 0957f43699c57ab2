/// Rates and laws of births that change with the season.
module PopFun.Tests.SeasonalRateTests

open PopFun.Core
open Xunit

let private seasonal (environment: string) =
    ModelFile.parse $"time: continuous\nperiod: 360\nstages: [case]\nenvironments: {{e: {environment}}}"

let private ofEvents (events: string) = seasonal $"{{events: [{events}]}}"

[<Theory>]
[<InlineData("1 + cos(2 * pi * t / 365)", true)>]
[<InlineData("1 + sin(pi * t / 360)", true)>]
[<InlineData("if(cos(t / 58) > 0, 1, 0)", true)>]
[<InlineData("t / 100", true)>]
[<InlineData("1 + cos(2 * pi * t / 360)", false)>]
[<InlineData("sin(pi * t / 360)^2", false)>]
[<InlineData("exp(-((t - 180) / 10)^2)", false)>]
[<InlineData("if(t < 100, sin(pi * t / 100), 0.5)", false)>]
let ``a rate that does not repeat with the period is warned of`` (rate: string, isWarned: bool) =
    Assert.Equal(
        isWarned,
        List.contains "not-periodic" (codes (seasonal $"{{births: '{rate}', losses: 1}}" |> ok).Notes)
    )

[<Fact>]
let ``a law that changes with the season is a mixture of two that do not`` () =
    let share = "(1 + cos(2 * pi * t / 360)) / 2"
    let event (rate: string) (law: string) =
        $"{{stage: case, rate: '{rate}', becomes: dead, births: {{case: {law}}}}}"
    let changing = ofEvents (event "0.02" $"{{table: ['1 - {share}', 0, 0, '{share}']}}") |> ok
    let mixed = ofEvents (event $"0.02 * {share}" "3" + ", " + event $"0.02 * (1 - {share})" "0") |> ok
    for key in [ "r0"; "emergenceProbability" ] do
        let number = Answers.number Settings.defaults key >> ok >> known
        honest 1e-8 (number mixed).Value (number changing)
    let alive =
        (Extinction.run Settings.defaults { Extinction.standard with Times = [ 200.0 ] } changing |> ok).Survival.Head
    let drawn =
        Simulation.run
            Settings.defaults
            { Simulation.standard with Individuals = true; Until = 200; Paths = 2000 }
            changing
        |> ok
    near 0.035 alive.Probability.Value (1.0 - drawn.Series[200].Extinct)

[<Theory>]
[<InlineData("{law: poisson, mean: 'cos(2 * pi * t / 360)'}", "negative")>]
[<InlineData("{table: ['t / 360', 0.5]}", "sums to")>]
[<InlineData("'1 + t / 360'", "not a whole number")>]
let ``a law must be one at every time`` (law: string, mention: string) =
    Assert.Contains(mention, problems (ofEvents $"{{stage: case, rate: 1, becomes: dead, births: {{case: {law}}}}}"))

[<Theory>]
[<InlineData("growthRate",
             "environments: {e: {births: [[0, b * wave], [0.4, 0]], losses: [[d, 0], [0, 'if(t < 0.3, 1, 2)']]}}")>]
[<InlineData("r0", "environments: {e: {births: [[0, b * wave], [0.4, 0]], losses: [[d, 0], [0, 1]]}}")>]
[<InlineData("emergenceProbability", "environments: {e: {births: b * wave, losses: d}}")>]
[<InlineData("growthRate",
             "environments: {x: {births: b * wave, losses: d}, y: {births: b, losses: 1}}\nswitching: {from-rows: [[0, 1], [2, 0]]}")>]
let ``the phases' shares add up to the elasticity`` (key: string, body: string) =
    let model =
        ModelFile.parse
            $"time: continuous\nperiod: 1\nparameters: {{b: 3, d: 0.7, wave: 1 + 0.8 * sin(2 * pi * t)}}\n{body}"
        |> ok
    let found = Sensitivity.ask Settings.defaults (Question.ofKey key |> Question.withPhases 3) model |> ok
    Assert.Equal(3, found.ByPhase.Length)
    for index, (_, whole) in List.indexed found.Parameters do
        near
            1e-5
            whole.Value.Elasticity
            (found.ByPhase |> List.sumBy (fun phase -> (snd phase.Elasticities[index]).Value.Value))

[<Fact>]
let ``with one stage a phase's share is the integral of the rate over it`` () =
    let model =
        ModelFile.parse
            "time: continuous\nperiod: 1\nparameters: {b: 1}\nenvironments: {e: {births: b * (1 + sin(2 * pi * t)), losses: 1}}"
        |> ok
    let first =
        (Sensitivity.ask Settings.defaults (Question.ofKey "growthRate" |> Question.withPhases 2) model |> ok)
            .ByPhase.Head
    honest 1e-9 (0.5 + 1.0 / System.Math.PI) (snd first.Elasticities.Head).Value
