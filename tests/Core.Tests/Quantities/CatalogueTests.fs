/// A key means the same, has the same digits and meets the same refusals, whichever question names it.
module PopFun.Tests.CatalogueTests

open FsCheck.FSharp
open PopFun.Core
open Xunit

/// Models of every kind that are quick to solve, each with a parameter b on its births.
let private kinds = [
    "environments: {e: {births: [[0, b], [0, 0]], survival: [[0, 0], [0.5, 0.4]]}}"
    "environments: {e: {matrix: [[0, b], [0.5, 0.4]]}}"
    "environments: {e: {births: [[0, b], [0, 0]], survival: [[0.7, 0], [0.5, 0.4]]}}"
    "environments: {wet: {births: b, survival: 0.5}, dry: {births: 0.1, survival: 0.3}}\nswitching: cycle"
    "environments: {wet: {births: b / 9, survival: 0.2}, dry: {births: 0.1, survival: 0.1}}\nswitching: independent"
    "time: continuous\nenvironments: {e: {births: b, losses: 1}}"
    "time: continuous\nperiod: 1\nenvironments: {e: {births: b * (1 + cos(2 * pi * t)), losses: 1}}"
    "time: continuous\nage: {oldest: 3, fertility: b, mortality: 1}"
    "time: pulsed\ninterval: 1\nmortality: 0.3 + 0.2 * x\noffspring: {law: poisson, mean: 1 + b}"
]

let private settings = { Settings.defaults with Threads = 1 }

/// The number, or None where it is lacking; or the causes of a refusal.
let private outcome (result: Result<Answer<Estimate>, Problem list>) =
    result |> Result.map Answer.toOption |> Result.mapError (List.map _.Cause)

let private agreeOn (key: Key) (family: Family) (b: float) =
    let model, question = Family.model family |> ok, Question.ofKey key.Name
    let alone = Answers.number settings key.Name model |> outcome
    let inCompany = Answers.ask settings (Question.ofKeys [ "lambda"; key.Name; "r0" ]) model
    Assert.Equal(alone, inCompany |> Result.map _.Number(key.Name) |> outcome)
    let row =
        Sweep.ask settings RowOptions.all question [ Axis.Listed("b", [ b ]) ] family
        |> ok
        |> Seq.exactlyOne
    Assert.Equal(alone, row.Outcome |> Result.map _.Number(key.Name) |> outcome)
    let threshold (level: float) =
        Threshold.ask settings question level "b" (Some(b, 1.0001 * b)) family
    match alone, Sensitivity.ask settings question model with
    | Ok(Some estimate), derivatives ->
        Assert.Equal(estimate, (ok derivatives).Value)
        if System.Double.IsFinite estimate.Value then
            let beyond = estimate.Value + 1.0 + abs estimate.Value
            Assert.Contains(estimate.Rounded 4 + " at b", problems (threshold beyond))
    | Ok None, derivatives ->
        Assert.EndsWith(problems derivatives |> _.Split(": ", 2) |> Array.last, problems (threshold 1.0))
    | Error causes, derivatives ->
        Assert.Contains(causes.Head, problems derivatives)
        Assert.Contains(causes.Head, problems (threshold 1.0))

[<Seeded(MaxTest = 200)>]
let ``every question gives a key the same answer or the same refusal`` () =
    let numbers = Keys.all () |> List.filter _.IsNumber
    Gen.zip3 (Gen.elements kinds) (Gen.elements numbers) (Gen.elements [ 0.4; 0.7; 1.9; 3.0 ])
    |> Arb.fromGen
    |> Prop.forAll
    <| fun (kind, key, b) -> agreeOn key (ModelFile.parseFamily $"parameters: {{b: {b}}}\n{kind}" |> ok) b

[<Fact>]
let ``a key that a model lacks comes with its reason`` () =
    for kind in kinds do
        let model = ModelFile.parse $"parameters: {{b: 0.7}}\n{kind}" |> ok
        for key in [ "diseaseFree"; "ages"; "bootstrap"; "entropy"; "equilibrium"; "cycleGrowth"; "birthStages" ] do
            let answers = Answers.ask settings (Question.ofKey key) model |> ok
            let reasons = answers.Warnings |> List.filter (fun warning -> warning.Code = "inapplicable")
            Assert.Equal(answers[key].IsInapplicable, reasons |> List.exists _.Message.Contains(key + " needs"))

[<Fact>]
let ``every option serves only keys that exist`` () =
    for key in QuestionOptions.all |> List.collect _.Keys do
        Assert.Equal(key, (ok (Keys.find key)).Name)

[<Theory>]
[<InlineData("r0", "`From` `Until` `Paths` `NoIndividuals` `At`")>]
[<InlineData("lifeExpectancy", "`Until` `Paths` `NoIndividuals` `At`")>]
let ``every question warns of the options that its key does not use`` (key: string) (expected: string) =
    let family =
        ModelFile.parseFamily
            "parameters: {s: 0.4}\nenvironments: {e: {births: [[0, 0.7], [0, 0]], survival: [[0, 0], [0.5, s]]}}"
        |> ok
    let model = Family.model family |> ok
    let question =
        Question.ofKey key
        |> Question.withFrom "2"
        |> Question.withUntil 5
        |> Question.withPaths 7
        |> Question.withoutIndividuals
        |> Question.withAt 3.0
    let named (warnings: Warning list) =
        String.concat " " [
            for own in warnings do
                if own.Code = "option-unused" then
                    own.Message.Split(' ')[0]
        ]
    Assert.Equal(expected, named (ok (Answers.ask settings question model)).Warnings)
    Assert.Equal(expected, named (ok (Sensitivity.ask settings question model)).Warnings)
    Assert.Equal(expected, named (ok (Compare.parameters settings question [ "s", 0.5 ] family)).Warnings)
    Assert.Equal(expected, named (ok (Threshold.ask settings question 2.0 "s" (Some(0.1, 0.9)) family)).Warnings)

[<Fact>]
let ``the released records hold the catalogue's numbers`` () =
    let model = ModelFile.parse $"parameters: {{b: 0.7}}\n{kinds.Head}" |> ok
    let number (key: string) = Answers.number settings key model |> ok
    let analysis = Analysis.run settings Analysis.standard model |> ok
    let extinction = Extinction.run settings Extinction.standard model |> ok
    Assert.Equal(number "growthRate", Known analysis.GrowthRate)
    Assert.Equal(number "r0", analysis.R0)
    Assert.Equal(number "dampingRatio", analysis.DampingRatio)
    Assert.Equal(number "meanTime", extinction.MeanTime)
    Assert.Equal(number "extinctionRate", extinction.Rate)
