/// Whole periods of a record, drawn at random. With one stage each period has a closed form.
module PopFun.Tests.RandomPeriodTests

open PopFun.Core
open Xunit

let private recorded (series: string) (environment: string) =
    ModelFile.parseFamily
        $"time: continuous\nperiod: 2\nparameters: {{scale: 1}}\nseries: {{b: {series}}}\nenvironments: {{e: {environment}}}\nswitching: independent-periods"
    |> ok

/// A good period with births of 2 and 4, and a bad one with none and then 1.
let private goodAndBad =
    recorded "{times: [0, 1, 2, 3], values: [2, 4, 0, 1], interpolate: step}" "{births: scale * b(t), losses: 1}"

let private number (key: string) (family: Family) =
    Family.model family |> ok |> Answers.number Settings.defaults key |> ok |> known

[<Fact>]
let ``the rates are those of the periods' factors`` () =
    honest 1e-9 0.75 (number "growthRate" goodAndBad)
    honest 1e-9 1.75 (number "r0" goodAndBad)
    honest 1e-9 (log (0.5 * (exp 4.0 + exp -1.0)) / 2.0) (number "meanGrowthRate" goodAndBad)
    honest 1e-7 (1.0 / 1.75) (Threshold.find Settings.defaults "scale" None goodAndBad |> ok).Threshold
    let derivatives = Sensitivity.run Settings.defaults Target.GrowthRate (Family.model goodAndBad |> ok) |> ok
    near 1e-6 1.75 (snd derivatives.Parameters.Head).Value.Sensitivity

[<Fact>]
let ``periods that are alike are the seasonal model`` () =
    let rates = "{births: [[0, b(t)], [0.5, 0]], losses: [[1, 0], [0, 0.3]]}"
    let drawn = recorded "{times: [0, 1, 2, 3], values: [0.2, 3, 0.2, 3], interpolate: step}" rates
    let seasonal =
        ModelFile.parseFamily
            $"time: continuous\nperiod: 2\nseries: {{b: {{values: [0.2, 3], interpolate: step}}}}\nenvironments: {{e: {rates}}}"
        |> ok
    for key in [ "growthRate"; "r0"; "meanR0"; "emergenceProbability" ] do
        honest 1e-5 (number key seasonal).Value (number key drawn)

[<Fact>]
let ``a remainder is dropped with a warning, and a lag reaches back into the period before`` () =
    let family =
        recorded
            "{times: [1, 2, 3, 4, 5, 6], values: [7, 1, 2, 3, 9, 100], interpolate: step}"
            "{births: b(t - 1), losses: 1}"
    Assert.Contains("remainder-dropped", codes (Family.model family |> ok).Notes)
    honest 1e-9 (13.0 / 4.0) (number "r0" family)

[<Fact>]
let ``a linear series runs on into the next period`` () =
    honest
        1e-9
        (7.5 / 4.0)
        (number
            "r0"
            (recorded "{times: [0, 1, 2, 3], values: [0, 1, 2, 3], interpolate: linear}" "{births: b(t), losses: 1}"))

[<Fact>]
let ``extinction agrees with simulated individuals`` () =
    let model = Family.model goodAndBad |> ok |> Build.startingAt 0.5 |> ok
    let solved = Extinction.run (Settings.within 0.01) { Extinction.standard with Times = [ 1.0; 4.0 ] } model |> ok
    let drawn =
        Simulation.run Settings.defaults { Simulation.standard with Individuals = true; Until = 4; Paths = 4000 } model
        |> ok
    for point in solved.Survival do
        near (point.Probability.Error + 0.025) (1.0 - drawn.Series[int point.Time].Extinct) point.Probability.Value
    Assert.InRange((known solved.Probability).Value, drawn.Series[4].Extinct - 0.03, drawn.Series[4].Extinct + 0.06)

[<Fact>]
let ``the model is written back whole`` () =
    Assert.Equal(number "r0" goodAndBad, number "r0" (ModelFile.write goodAndBad |> ModelFile.parseFamily |> ok))

[<Fact>]
let ``a record of one period leaves nothing to draw`` () =
    Assert.Contains(
        "No series is longer",
        problems (Family.model (recorded "{values: [1, 2]}" "{births: b(t), losses: 1}"))
    )
