/// The chance of an outbreak, against branching processes.
module PopFun.Tests.OutbreakChanceTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private key: string = "outbreakProbability"
let private reaching (cases: int) : Question =
    Question.ofKey key |> Question.withCases cases |> Question.withPaths 1000
let private ask (question: Question) (model: Model) : Answers = ok (Answers.ask Settings.defaults question model)

let private sir (hosts: float) (beta: float) (contact: string) : string =
    flows $"S: {hosts}, I: 1, R: 0" "I" [
        $"from: S, to: I, rate: '{contact} * S * I / {hosts}'"
        "from: I, to: R, each: 0.2"
    ]
    + $"parameters: {{beta: {beta}}}\n"

let private summer (time: int) : Model =
    modelOf (sir 1e5 0.5 "if(t >= 120 and t < 240, beta, 0)" + $"period: 365\ninitial: {{time: {time}}}")

[<Fact>]
let ``it falls with the cases, and tends to the chance of emergence in a large population`` () =
    forMost 3 (Gen.choose (30, 90) |> Arb.fromGen) (fun percent ->
        provided true (fun () ->
            let model = modelOf (sir 1e8 (float percent / 100.0) "beta")
            let chances = [ for cases in [ 1; 3; 10; 80 ] -> asked (reaching cases) key model ]
            Assert.All(List.pairwise chances, fun (fewer, more) -> Assert.True(more.Value <= fewer.Value))
            honest 0.06 (float percent / float (percent + 20)) chances.Head
            agree (number "emergenceProbability" model) (List.last chances)))

[<Fact>]
let ``a summer that cannot sustain the infection has outbreaks, and the overviews say so`` () =
    honest 0.06 0.6 (asked (reaching 20) key (summer 150))
    honest 0.06 0.3054 (asked (reaching 20) key (summer 232))
    // An overview's other keys cost by the length of the year.
    let brief (time: int) =
        modelOf (sir 1e5 1.0 "if(t < 7, beta, 0)" + $"period: 40\ninitial: {{time: {time}}}")
    for question in [ Question.analysis; Question.extinction ] do
        Assert.Contains("passing-outbreak", codes (ask question (brief 0)).Warnings)
        Assert.DoesNotContain("passing-outbreak", codes (ask question (brief 8)).Warnings)

let private vectors (written: string) : Model =
    modelOf (
        flows $"Sv: {written}, Iv: 0, Sh: 1e6, Ih: 1" "Iv, Ih" [
            "to: Sv, rate: 1e6"
            "from: [Sv, Iv], each: 0.1"
            "from: Sv, to: Iv, rate: 0.1 * Sv * Ih / 1e6"
            "from: Sh, to: Ih, rate: 0.1 * Iv * Sh / 1e6"
            "from: Ih, each: 0.2"
        ]
    )

[<Fact>]
let ``ten million mosquitoes start settled, and only the counted cases count`` () =
    honest 0.06 (2.0 / 3.0) (asked (reaching 15 |> Question.withCount [ "Ih" ]) key (vectors "10"))
    // The first host infects a mosquito with the chance 5/6, and each of those a host with 1/2.
    honest 0.05 (5.0 / 6.0) (asked (reaching 1) key (vectors "1e7"))
    honest 0.05 (5.0 / 7.0) (asked (reaching 1 |> Question.withCount [ "Ih" ]) key (vectors "1e7"))
    refused "not infected" (Answers.ask Settings.defaults (reaching 1 |> Question.withCount [ "Sh" ]) (vectors "1e7"))

[<Fact>]
let ``a last time limits the cases, and imported ones need it only where their fate stays open`` () =
    honest
        0.06
        (5.0 / 7.0 * (1.0 - exp -0.7))
        (asked (reaching 1 |> Question.withUntil 1) key (modelOf (sir 1e6 0.5 "beta")))
    let imports = modelOf (flows "S: 0, I: 0" "I" [ "to: I, rate: 2, new: true"; "from: I, each: 1" ])
    honest 0.06 (1.0 - 3.0 * exp -2.0) (asked (reaching 2 |> Question.withUntil 1) key imports)
    Assert.Equal(1.0, (asked (reaching 2) key imports).Value)

[<Fact>]
let ``the means are over the outbreaks that reach the cases`` () =
    // One case and two others: the first infection has the chance 2/3, and the second then 3/4.
    let few = modelOf (flows "S: 2, I: 1" "I" [ "from: S, to: I, rate: S * I"; "from: I, each: 1" ])
    honest 0.05 1.75 (asked (reaching 1) "infections" few)
    Assert.Contains("no-outbreak", codes (ask (Question.withKeys [ "peak" ] (reaching 3)) few).Warnings)
    let city = modelOf (sir 1e6 0.5 "beta")
    honest 2e3 (number "infections" city).Value (asked (reaching 100 |> Question.withPaths 50) "infections" city)

[<Fact>]
let ``its derivative and its threshold are those of 1 - 1 / R0`` () =
    let text = sir 1e8 0.5 "beta"
    let found = ok (Sensitivity.ask Settings.defaults (reaching 10 |> Question.withPaths 1500) (modelOf text))
    near 0.25 (2.0 / 3.0) (snd found.Parameters.Head).Value.Elasticity
    let family = Build.family (modelOf text)
    honest
        0.06
        0.4
        (ok (
            Threshold.ask Settings.defaults (reaching 15 |> Question.withPaths 500) 0.5 "beta" (Some(0.25, 1.0)) family
        ))
            .Threshold

[<Theory>]
[<InlineData("time: continuous\nenvironments: {e: {births: 3, losses: 1}}", 1, 0.75)>]
[<InlineData("time: continuous\nenvironments: {e: {births: 3, losses: 1}}", 50, 0.6667)>]
[<InlineData("environments: {e: {births: 2, survival: 0}}", 1, 0.8647)>]
[<InlineData("environments: {e: {births: 2, survival: 0}}", 500, 0.7968)>]
[<InlineData("time: continuous\nage: {oldest: 30, fertility: 3, mortality: 1}", 30, 0.6667)>]
let ``without flows the cases are births`` (text: string) (cases: int) (truth: float) =
    honest 0.06 truth (asked (reaching cases) key (modelOf text))
