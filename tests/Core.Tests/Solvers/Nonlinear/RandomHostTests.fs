/// A random disease-free state, against closed forms.
module PopFun.Tests.RandomHostTests

open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private within (tolerance: float) : Settings = { Settings.within tolerance with Threads = 1 }

let private sampled (tolerance: float) (key: string) (model: Model) : Estimate =
    known (ok (Answers.number (within tolerance) key model))

/// Logistic vectors, which decline when it is dry. Their mean is that of `growth` over `crowding`, here 1.5. Every rate
/// of the infected is in proportion to them, so they only change its clock.
let private clocked (weather: string) : string =
    flows "V: 1, S: 1000, E: 0, I: 1" "E, I" [
        "to: V, rate: growth * V"
        "from: V, each: 0.2 + crowding * V"
        "from: S, to: E, rate: beta * V * S * I / 1000"
        "from: E, to: I, each: 0.3 * V"
        "from: I, to: S, each: 0.2 * V"
    ]
    + weather

let private chain: string =
    "parameters: {beta: 0.5, crowding: 0.2, growth: 0.1}\nenvironments: {dry: {}, wet: {parameters: {growth: 0.7}}}\n"
    + "switching: {from-rows: [[0, 0.4], [0.2, 0]]}\n"

let private years: string =
    "parameters: {beta: 0.5, crowding: 0.2, growth: rain(t)}\nperiod: 4\nswitching: independent-periods\n"
    + "series: {rain: {times: [0, 2, 4, 6, 8, 10], values: [1, 0.4, 0.1, 0.1, 0.9, 0.5]}}\n"

let private weatherOf (isChain: bool) : Model = modelOf (clocked (if isChain then chain else years))

[<Theory; InlineData(true); InlineData(false)>]
let ``r, R0 and the mean follow vectors that crowd`` (isChain: bool) =
    let model, rate = weatherOf isChain, 0.5 * (sqrt (0.01 + 4.0 * 0.15) - 0.5)
    honest 4e-3 (1.5 * rate) (sampled 2e-3 "growthRate" model)
    honest 2e-2 2.5 (sampled 1e-2 "r0" model)
    let means = known (ok (Answers.ask (within 0.02) (Question.ofKey "diseaseFree") model)).["diseaseFree"]
    honest 0.04 1.5 (snd means.Fields.Value.Head).Estimate.Value

[<Fact>]
let ``a clock leaves the chance of emergence as it is`` () =
    honest 0.02 0.6 (sampled 0.01 "emergenceProbability" (weatherOf false))
    let given = modelOf (clocked chain + "initial: {environment: dry}")
    honest 0.04 0.4 (sampled 0.02 "extinctionProbability" given)

[<Fact>]
let ``outbreaks begin among stationary vectors, not the written ones`` () =
    let text =
        flows "V: 0, S: 1e6, I: 1" "I" [
            "to: V, rate: hatch"
            "from: V, each: 0.4"
            "from: S, to: I, rate: V * S * I / 1e11"
            "from: I, each: 0.2"
        ]
        + "parameters: {hatch: 24000}\nenvironments: {dry: {}, wet: {parameters: {hatch: 40000}}}\n"
        + "switching: {from-rows: [[0, 1e-2], [1e-2, 0]]}\ninitial: {environment: wet}"
    let model = modelOf text
    agree (sampled 0.03 "outbreakProbability" model) (sampled 0.02 "emergenceProbability" model)

[<Fact>]
let ``derivatives share their random numbers`` () =
    let found = ok (Sensitivity.ask (within 0.05) (Question.ofKey "growthRate") (weatherOf false))
    let crowding = (found.Parameters |> List.find (fst >> (=) "crowding") |> snd).Value
    near (2.0 * crowding.Error) (-7.5 * 0.5 * (sqrt 0.61 - 0.5)) crowding.Sensitivity
    Assert.InRange(crowding.Error, 0.0, 0.05)

[<Fact>]
let ``threads change nothing`` () =
    let at (threads: int) =
        Answers.number { within 0.01 with Threads = threads } "growthRate" (weatherOf true) |> ok
    same (at 1) (at 3)

[<Fact>]
let ``the error covers an environment that no path met`` () =
    let text =
        flows "V: 1, I: 1" "I" [ "to: V, rate: hatch"; "from: V, each: 1"; "to: I, rate: V * I"; "from: I, each: 2" ]
        + "parameters: {hatch: 1}\nenvironments: {usual: {}, other: {}, flood: {parameters: {hatch: 30}}}\n"
        + "switching: {from-rows: [[0, 1, 2e-6], [1, 0, 0], [1, 0, 0]]}"
    honest 1e-3 (-1.0 + 29e-6) (sampled 0.01 "growthRate" (modelOf text))

[<Fact>]
let ``what has no answer says so`` () =
    match ok (Answers.number Settings.defaults "meanR0" (weatherOf true)) with
    | Missing reason -> same "random-hosts" reason.Code
    | other -> failwith $"%A{other}"
    let uncrowded = clocked (chain.Replace("crowding: 0.2", "crowding: 0"))
    refused "no disease-free state" (longRun uncrowded)

[<Theory; InlineData(true); InlineData(false)>]
let ``a cull that repeats lowers the mean of the vectors`` (isChain: bool) =
    let text = clocked (if isChain then chain else years) + "actions: [{at: 1, every: 4, from: V, share: 0.3}]"
    let mean = 1.5 + log 0.7 / 4.0 / 0.2
    honest 4e-3 (mean * 0.5 * (sqrt 0.61 - 0.5)) (sampled 2e-3 "growthRate" (modelOf text))

[<Fact>]
let ``immunity that wanes slowly makes the verdict depend on the start`` () =
    let immune =
        (clocked years)
            .Replace("S: 1000,", "S: 200, R: 800,")
            .Replace("flows:\n", "flows:\n- {from: R, to: S, each: 1e-3}\n")
    let answers = ok (Answers.ask (within 2e-3) (Question.ofKeys [ "verdict"; "startGrowthRate" ]) (modelOf immune))
    same (Some "depends-on-start") (known answers["verdict"]).Word
    honest 4e-3 (1.5 * 0.5 * (sqrt 0.13 - 0.5)) (known (answers.Number "startGrowthRate"))

[<Fact>]
let ``recorded periods may have uncertain parameters`` () =
    let doubted = clocked years + "uncertain: {beta: {law: uniform, min: 0.4, max: 0.6}}"
    honest 2e-2 2.5 (sampled 1e-2 "r0" (modelOf doubted))

[<Fact>]
let ``births that are divided by R0 break even`` () =
    honest 4e-3 0.0 (GrowthRate.dividingBirths (within 2e-3) 2.5 (weatherOf false))
