/// The disease-free state, against closed forms.
module PopFun.Tests.DiseaseFreeTests

open System
open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

/// A model of S, V and I, with more flows between semicolons.
let private text (sizes: string) (more: string) : string =
    flows
        (sizes + ", I: 1")
        "I"
        ([ "from: S, to: I, rate: S * I / 1000"; "from: I, each: 0.2" ] @ List.ofArray (more.Split ';'))
    + "period: 365\nparameters: {wave: 1 + cos(2 * pi * t / 365), mu: 0.08}\n"

let private meanOf (name: string) (model: Model) : Estimate =
    let found = known (ok (Answers.ask Settings.defaults (Question.ofKey "diseaseFree") model)).["diseaseFree"]
    (found.Fields.Value |> List.find (fst >> (=) name) |> snd).Estimate.Value

[<Theory>]
// Fast exchange under slow demography, with the total set by the births or conserved.
[<InlineData("S: 10, V: 0",
             "to: S, rate: 1e-3; from: [S, V], each: 1e-6; from: S, to: V, each: 3; from: V, to: S, each: 1",
             250.00018749995313)>]
[<InlineData("S: 1, V: 999",
             "to: S, rate: 1e-6 * (S + V); from: [S, V], each: 1e-6; from: S, to: V, each: 3; from: V, to: S, each: 1",
             250.00018749995313)>]
// Thousands of periods to settle, straight and curved.
[<InlineData("S: 10, V: 0", "to: S, rate: 1e-3 * wave; from: S, each: 1e-6", 1000.0)>]
[<InlineData("S: 1, V: 0", "to: S, rate: 1e-5 * wave * S; from: S, each: 1e-8 * S", 1000.0)>]
// The start decides between two states.
[<InlineData("S: 21, V: 0", "to: S, rate: S * (S / 20 - 1) * (1 - S / 100)", 100.0)>]
[<InlineData("S: 19, V: 1", "to: S, rate: S * (S / 20 - 1) * (1 - S / 100)", 0.0)>]
[<InlineData("S: 20.5, V: 0", "to: S, rate: 1e-5 * wave * S * (S / 20 - 1) * (1 - S / 100)", 100.0)>]
// A winter that leaves next to nobody, and a stage that lasts seconds.
[<InlineData("S: 1, V: 0", "to: S, rate: 'if(t < 146, 0.6, 0) * S'; from: S, each: 0.2 + S / 1000", 40.0)>]
[<InlineData("S: 1, V: 0", "to: V, rate: 50 * wave; from: V, to: S, each: 1e4; from: S, each: 0.1", 500.0)>]
let ``the mean state is found`` (sizes: string) (more: string) (expected: float) =
    honest 1e-6 expected (meanOf "S" (modelOf (text sizes more)))

[<Fact>]
let ``a total is kept that only the mean of the births conserves`` () =
    let model = modelOf (text "S: 400, V: 600" "to: S, rate: 3e-6 * (S + V) * wave; from: [S, V], each: 3e-6")
    // The total is 1000 exp(a sin), whose mean is a Bessel function.
    let swing = 3e-6 * 365.0 / Math.Tau
    honest 1e-6 (1000.0 * (1.0 + swing * swing / 4.0)) (meanOf "S" model)
    same 0.0 (meanOf "V" model).Value

[<Fact>]
let ``the course is that of the closed form, and a parameter acts through it`` () =
    let model = modelOf (text "S: 1, V: 0" "to: S, rate: 50 * wave; from: S, each: mu")
    let question = Question.ofKey "diseaseFreeProfile" |> Question.withPhases 17
    let entries = (known (ok (Answers.ask Settings.defaults question model)).["diseaseFreeProfile"]).Entries
    let pace = Math.Tau / 365.0
    for entry in entries |> List.filter (fun entry -> entry.Stage = Some "S") do
        let angle = pace * entry.At.Value
        near 1e-8 (50.0 / 0.08 + 50.0 * (0.08 * cos angle + pace * sin angle) / (0.0064 + pace * pace)) entry.Value
    same 51 entries.Length
    honest 1e-9 3.125 (number "r0" model)
    let found = ok (Sensitivity.ask Settings.defaults (Question.ofKey "r0") model)
    near 1e-6 -1.0 (found.Parameters |> List.find (fst >> (=) "mu") |> snd).Value.Elasticity

[<Theory>]
[<InlineData("to: S, rate: 0.1 * S")>]
[<InlineData("to: S, rate: 1")>]
[<InlineData("to: S, rate: wave")>]
[<InlineData("to: S, rate: -1")>]
[<InlineData("to: S, rate: 1e-5 * wave * S; from: S, each: 0.99e-5")>]
[<InlineData("to: S, rate: S / 500 * wave; from: S, to: V, rate: S * V / 500; from: V, each: 1 / 500")>]
let ``a state that never settles is refused`` (more: string) =
    refused "no disease-free state" (longRun (text "S: 1, V: 2" more))

[<Fact>]
let ``a random state has no linear model, unless random demography leaves the state alone`` () =
    let random (births: string) =
        text "S: 500, V: 0" $"to: S, rate: {births}; from: S, each: mu"
        + "environments: {wet: {parameters: {mu: 0.1}}, dry: {}}\nswitching: {from-rows: [[0, 1], [2, 0]]}"
    refused "state is random: 'S'" (LinearView.ofModel (modelOf (random "40")))
    honest 1e-9 2.5 (number "r0" (modelOf (random "500 * mu")))

[<Fact>]
let ``recorded periods leave a linear model unless they drive the state`` () =
    let drawn (flow: string) =
        flows "S: 2, I: 1" "I" [ flow; "from: S, to: I, rate: w(t) * S * I"; "from: I, each: 1"; "from: S, each: 1" ]
        + "period: 2\nseries: {w: {times: [0, 1, 2, 3], values: [1, 2, 3, 4]}}\nswitching: independent-periods"
    honest 1e-6 4.0 (number "growthRate" (modelOf (drawn "to: S, rate: 2")))
    refused "state is random" (LinearView.ofModel (modelOf (drawn "to: S, rate: w(t)")))

[<Fact>]
let ``groups age into each other`` () =
    let model =
        modelOf (
            flows "S: 100, I: 0" "I" [
                "to: S young, rate: 'mix(1, S) / 80'"
                "from: [S, I], to: next group, each: 1 / 20"
                "from: [S, I], each: 1 / 80"
            ]
            + "groups: [young, old]"
        )
    honest 1e-9 40.0 (meanOf "S young" model)
    honest 1e-9 160.0 (meanOf "S old" model)

/// Seasonal births into thirty age groups. Nobody enters V.
let private ages (count: int) (sizes: string) : Family =
    text sizes "to: S g1, rate: wave; from: [S, V], to: next group, each: 1 / 400; from: [S, V], each: 1e-4"
    + "groups: ["
    + String.concat ", " [ for age in 1..count -> $"g{age}" ]
    + "]\nuncertain: {mu: {law: uniform, min: 0.07, max: 0.09}}"
    |> ModelFile.parseFamily
    |> ok

[<Fact>]
let ``compartments that empty one after another cost little more work`` () =
    let counted (sizes: string) =
        let questions = ref 0
        let shouldStop () =
            questions.Value <- questions.Value + 1
            false
        let model = ok (Family.model (ages 30 sizes))
        ok (Description.prepare { Settings.defaults with ShouldStop = shouldStop } model)
        model, questions.Value
    let (model, work), (_, least) = counted "S: 100, V: 10", counted "S: 100, V: 0"
    honest 1e-6 (1e4 * (25.0 / 26.0) ** 29.0) (meanOf "S g30" model)
    same 0.0 (meanOf "V g30" model).Value
    Assert.InRange(work, max 1 least, 5 * least)

[<Fact>]
let ``a few who leave slowly are followed beside a great many`` () =
    let model =
        modelOf (text "S: 1, V: 1" "to: S, rate: 1e7 * wave; from: S, each: 1e-3; from: V, each: 1e-6 + 1e-16 * S")
    honest 1e-1 1e10 (meanOf "S" model)
    same 0.0 (meanOf "V" model).Value

[<Fact>]
let ``compartments that feed each other drain together`` () =
    let model =
        text
            "S: 30, V: 1, X: 0, Y: 1, Z: 0"
            ("from: V, to: S, each: 0.4; from: V, to: X, each: 2e-3 * wave * (1 + S / 1000); from: V, to: Z, each: 5e-4; "
             + "from: X, to: S, each: 6e-4; from: X, to: V, each: 1e-4 * wave; from: X, to: Y, each: 5e-4; "
             + "from: Y, to: X, each: 2e-5 * wave; from: Z, to: Y, each: 2e-4 * wave")
        |> modelOf
    honest 1e-6 32.0 (meanOf "S" model)
    same 0.0 (meanOf "Z" model).Value

[<Fact>]
let ``the search can be stopped, for ranges and in a row too`` () =
    let family, stopped = ages 150 "S: 100, V: 10", { Settings.defaults with ShouldStop = fun () -> true }
    refused "stopped while the model" (Family.model family |> Result.bind (Description.prepare stopped))
    refused "stopped while the model" (Uncertainty.run stopped UncertaintyOptions.standard Uncertainty.standard family)
    let options = RowOptions.withLimit (fun () -> stopped.ShouldStop) RowOptions.all
    let rows =
        ok (Sweep.ask Settings.defaults options (Question.ofKey "growthRate") [ Axis.Listed("mu", [ 1.0 ]) ] family)
    refused "stopped while the model" (Seq.exactlyOne rows).Outcome

[<Fact>]
let ``a lasting value is not lost to a run that was stopped`` () =
    let spend () =
        Stop.spend 1e9
        1
    let stopped, lasting = { Settings.defaults with ShouldStop = fun () -> true }, Stop.lasting spend
    same None (Stop.attempt stopped spend)
    same (Some 1) (Stop.attempt stopped lasting.Force)

[<Fact>]
let ``a count that no rate reads is followed where it settles`` () =
    let closed =
        flows "S: 9, I: 1, V: 0" "I" [ "from: S, to: I, rate: S * I"; "from: I, each: 2"; "from: S, to: V, each: 1" ]
    near 1e-8 9.0 (meanOf "V" (modelOf closed)).Value
