/// Named flows, stages and parts of keys stand wherever a key may.
module PopFun.Tests.ModelNameTests

open PopFun.Core
open PopFun.Tests.Reading
open Xunit

let private settings: Settings = { Settings.defaults with Threads = 1 }

/// Of 10 young and 100 old, each dies at the rate k.
let private dying: Family =
    "time: continuous\ngroups: [young, old]\ncompartments: {A: people, D: 0}\nparameters: {k: 1, people: [10, 100]}\n"
    + "flows: [{from: A, to: D, each: k, name: deaths}]"
    |> ModelFile.parseFamily
    |> ok

let private byOne (names: string list) : Question = Question.ofKeys names |> Question.withUntil 1.0

[<Theory>]
[<InlineData("deaths.old", 100.0)>]
[<InlineData("D.young", 10.0)>]
[<InlineData("D", 110.0)>]
let ``a flow or a stage has a value, a threshold and a derivative`` (name: string, people: float) =
    let model, question = ok (Family.model dying), byOne [ name ]
    let answers = ok (Answers.ask settings question model)
    honest 1e-6 (people * (1.0 - exp -1.0)) (answers.Number name |> Answer.toOption).Value
    Assert.Empty answers.Warnings
    honest 1e-6 (log 2.0) (ok (Threshold.ask settings question (0.5 * people) "k" (Some(0.1, 2.0)) dying)).Threshold
    let slopes = dict (ok (Sensitivity.ask settings question model)).Parameters
    near 1e-3 (people * exp -1.0) slopes["k"].Value.Sensitivity

[<Fact>]
let ``a part of a key counts its own stages, beside the whole`` () =
    let model =
        "time: continuous\ngroups: [young, old]\ncompartments: {S: 1, I: [10, 100]}\ninfected: [I]\n"
        + "flows: [{from: S, to: I, rate: 1e-3 * S * I}, {from: I, each: 1}]"
        |> ModelFile.parse
        |> ok
    let answers = ok (Answers.ask settings (Question.ofKeys [ "peak.young"; "peak" ]) model)
    honest 1e-6 10.0 (answers.Number "peak.young" |> Answer.toOption).Value
    honest 1e-6 110.0 (answers.Number "peak" |> Answer.toOption).Value
    refused "'peak.middle'|I young" (Answers.ask settings (Question.ofKey "peak.middle") model)
    refused "has no parts" (Answers.ask settings (Question.ofKey "r0.old") model)

[<Fact>]
let ``a name that is misspelt, or lacks its time, is refused with the way out`` () =
    let model = ok (Family.model dying)
    refused "Did you mean 'deaths'|D old" (Answers.ask settings (byOne [ "deths" ]) model)
    refused "Until" (Answers.ask settings (Question.ofKey "D") model)

[<Fact>]
let ``a threshold says that it makes a list one number`` () =
    let codes (parameter: string) =
        (ok (Threshold.ask settings (byOne [ "D" ]) 80.0 parameter (Some(0.1, 200.0)) dying)).Warnings
        |> List.map _.Code
    Assert.Contains("made-constant", codes "people")
    Assert.DoesNotContain("made-constant", codes "people.old")
