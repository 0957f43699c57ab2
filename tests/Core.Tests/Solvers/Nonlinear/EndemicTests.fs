/// Where the full model settles, and what can invade it there.
module PopFun.Tests.EndemicTests

open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private answersOf (settings: Settings) (text: string) : Answers =
    ok (Answers.ask { settings with Threads = 1 } (Question.ofKey "endemic") (modelOf text))

let private meanOf (name: string) (answers: Answers) : Estimate =
    ((known answers["endemic"]).Fields.Value |> List.find (fst >> (=) name) |> snd).Estimate.Value

let private settled: string -> Answers = answersOf Settings.defaults

/// Measles, in years.
let private measles (sizes: string) (swing: string) : string =
    flows sizes "E, I" [
        "to: S, rate: 0.02"
        "from: [S, E, I], each: 0.02"
        $"from: S, to: E, rate: 1800 * (1 + {swing}) * S * I"
        "from: E, to: I, each: 35.84"
        "from: I, each: 100"
    ]

[<Fact>]
let ``slowly damped waves come to the equilibrium, through a first trough of many digits`` () =
    let found = settled (measles "S: 1, E: 0, I: 1e-6" "0")
    honest 1e-9 (35.86 * 100.02 / 35.84 / 1800.0) (meanOf "S" found)
    same [] (codes found.Warnings)

[<Fact>]
let ``a cycle of two years is named, and its means balance the births`` () =
    let found = settled (measles "S: 0.06, E: 1e-3, I: 1e-3" "0.2 * cos(2 * pi * t)" + "period: 1")
    Assert.Contains("2 periods", (found.Warnings |> List.find (fun own -> own.Code = "multi-period-cycle")).Message)
    near 1e-8 0.02 (0.02 * (meanOf "S" found).Value + 35.86 * (meanOf "E" found).Value)

[<Fact>]
let ``an infection that dies out leaves the final size, and a counter of deaths has no mean`` () =
    let sir = [ "from: S, to: I, rate: 0.5 * S * I / 1000"; "from: I, to: R, each: 0.2" ]
    let found = settled (flows "S: 999, I: 1, R: 0" "I" sir)
    let left = (meanOf "S" found).Value
    near 1e-6 left (999.0 * exp (-2.5 * (1.0 - left / 1000.0)))
    same (0.0, [ "dies-out" ]) ((meanOf "I" found).Value, codes found.Warnings)
    let counted = settled (flows "S: 999, I: 1, R: 0" "I" ("to: S, rate: 0.01 * (1000 - S)" :: sir))
    honest 1e-5 400.0 (meanOf "S" counted)
    same infinity (meanOf "R" counted).Value

[<Fact>]
let ``the means over a closed orbit are those of Volterra's law`` () =
    let found =
        settled (flows "S: 5, I: 1" "I" [ "to: S, rate: S"; "from: S, to: I, rate: 0.5 * S * I"; "from: I, each: 1.5" ])
    honest 1e-5 3.0 (meanOf "S" found)
    honest 1e-5 2.0 (meanOf "I" found)
    same [ "limit-cycle" ] (codes found.Warnings)

[<Theory; InlineData(0.1, 0.0); InlineData(0.3, 0.75)>]
let ``the start decides between two long runs`` (start: float) (expected: float) =
    let text =
        flows $"S: {1.0 - start}, I: {start}" "I" [ "from: S, to: I, rate: 16 * S * I^2"; "from: I, to: S, each: 3" ]
    honest 1e-7 expected (meanOf "I" (settled text))

let private strains (residents: string) (more: string) : string =
    flows "S: 990, A: 10, B: 3" "A, B" [
        $"from: S, to: A, rate: {residents} * S * A / 1000"
        "from: S, to: B, rate: b * S * B / 1000"
        "from: A, to: S, each: 0.2"
        "from: B, to: S, each: 0.1"
    ]
    + "parameters: {a: 0.8, b: 0.5}\n"
    + more

let private invading: Question = Question.ofKey "invasionR0" |> Question.withInvader [ "B" ]

[<Fact>]
let ``an invader meets the susceptibles that the resident leaves`` () =
    honest 1e-7 1.25 (asked invading "invasionR0" (modelOf (strains "a" "")))
    let superinfecting =
        (strains "a" "").Replace("flows:\n", "flows:\n- {from: A, to: B, rate: 0.1 * A * B / 1000}\n")
    honest 1e-7 2.0 (asked invading "invasionR0" (modelOf superinfecting))
    honest 1e-7 5.0 (asked invading "invasionR0" (modelOf (strains "0.1" "")))

[<Fact>]
let ``in seasons and in random years it meets their mean`` () =
    let alone (text: string) = text.Replace("B: 3", "B: 0")
    let seasonal = strains "a * (1 + 0.9 * cos(2 * pi * t / 50))" "period: 50"
    agree
        (Estimate.scale 0.005 (meanOf "S" (settled (alone seasonal))))
        (asked invading "invasionR0" (modelOf seasonal))
    let random =
        strains
            "a"
            "environments: {good: {}, bad: {parameters: {a: 0.4}}}\nswitching: {from-rows: [[0, 0.3], [0.1, 0]]}"
    let invasion = (ok (Answers.ask (Settings.within 0.02) invading (modelOf random))).Number "invasionR0"
    agree (Estimate.scale 0.005 (meanOf "S" (answersOf (Settings.within 5.0) (alone random)))) (known invasion)

[<Fact>]
let ``both have thresholds and derivatives`` () =
    let family = ok (ModelFile.parseFamily (strains "a" ""))
    honest 1e-6 0.4 (ok (Threshold.ask Settings.defaults invading 1.0 "b" None family)).Threshold
    let found = ok (Sensitivity.ask Settings.defaults (Question.ofKey "endemic.S") (ok (Family.model family)))
    near 1e-4 -1.0 (found.Parameters |> List.find (fst >> (=) "b") |> snd).Value.Elasticity

[<Fact>]
let ``an invader must be named, be infected, and arise only from itself`` () =
    let ask (question: Question) (text: string) = Answers.ask Settings.defaults question (modelOf text)
    refused "none is named|A, B" (ask (Question.ofKey "invasionR0") (strains "a" ""))
    refused "not listed as infected" (ask (Question.withInvader [ "S" ] invading) (strains "a" ""))
    let mutating = (strains "a" "").Replace("flows:\n", "flows:\n- {from: A, to: B, each: 1e-3}\n")
    Assert.Contains("no-invasion", codes (ok (ask invading mutating)).Warnings)

[<Fact>]
let ``many seasonal ages settle where their means balance`` () =
    let text =
        flows "S: 100, I: 0" "I" [
            "to: S g1, rate: 1 + cos(2 * pi * t / 365)"
            "from: S, to: next group, each: 0.01"
            "from: S, each: 0.001"
            "from: S, to: I, rate: S * I / 1000"
            "from: I, each: 0.2"
        ]
        + "period: 365\ngroups: ["
        + String.concat ", " [ for age in 1..40 -> $"g{age}" ]
        + "]"
    let model = modelOf text
    let state = ok (DiseaseFreeState.settled (systemOf model))
    for age in 0..38 do
        let expected = pown (0.01 / 0.011) age / 0.011
        near (2.0 * state.Error * expected) expected state.Means[age]

[<Fact>]
let ``a share that repeats acts on the residents and on the invader`` () =
    let culled (from: string) =
        strains "a" $"actions: [{{at: 3, every: 10, from: {from}, to: S, share: 0.5}}]"
    honest 1e-6 (0.125 / (0.1 + log 2.0 / 10.0)) (asked invading "invasionR0" (modelOf (culled "B")))
    let susceptibles = (0.2 + log 2.0 / 10.0) / 0.8
    honest 1e-4 (1000.0 * susceptibles) (meanOf "S" (settled ((culled "A").Replace("B: 3", "B: 0"))))
    honest 1e-6 (5.0 * susceptibles) (asked invading "invasionR0" (modelOf (culled "A")))

/// Immunity lasts for 60 days, and B is the weaker of two strains that differ only in their rate of infection.
let private waning (invader: string) (beta: float) (immunity: string) : string =
    flows "S: 990, A: 10, B: 0, R: 0" "A, B" [
        $"from: S, to: A, rate: {beta} * S * A / 1000"
        $"from: S, to: B, rate: {invader} * S * B / 1000"
        "from: [A, B], to: R, each: 0.2 + A / 1000"
        "from: R, to: S, after: " + immunity
    ]

/// By the method of steps, the delay itself keeps up a cycle at 0.6 and none at 0.3.
[<Theory; InlineData(0.6, true); InlineData(0.3, false)>]
let ``phases that damp the cycle of a delay are seen through`` (beta: float) (swings: bool) =
    let model = modelOf (waning "0" beta "60")
    let states = [|
        for level in 5..7 -> known (EndemicState.ofSystem Settings.defaults (systemOf (Phasing.model level model)))
    |]
    Assert.True(states |> Array.forall _.Regime.IsSteady)
    same swings (PhasedRegime.doubt states).IsOpen

[<Fact>]
let ``an invader among residents that swing has the ratio of their rates`` () =
    let text = (waning "0.5" 0.6 "{law: gamma, mean: 60, shape: 25}").Replace(" + A / 1000", "")
    let answers = ok (Answers.ask Settings.defaults invading (modelOf text))
    honest 1e-4 (0.5 / 0.6) (known (answers.Number "invasionR0"))
    same [ "limit-cycle" ] (codes answers.Warnings)
