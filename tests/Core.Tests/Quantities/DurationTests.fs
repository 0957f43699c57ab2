/// Stages that last a fixed number of steps.
module PopFun.Tests.DurationTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private life: string =
    "stages: [egg, young, adult]
parameters: {s: 0.8}
transitions:
- {from: egg, to: young, survival: 0.5}
- {from: young, to: adult, survival: s, after: 4}
- {from: adult, to: adult, survival: 0.75}
- {from: adult, to: egg, births: 2}
"

let private modelOf (more: string) : Model = ok (ModelFile.parse (life + more))

let private numberOf (key: string) (model: Model) : Estimate = known (ok (Answers.number Settings.defaults key model))

[<Fact>]
let ``a duration gives the roots of the Euler-Lotka equation, and is written back`` () =
    let reaching = 0.5 * 0.8 ** 4.0
    for model in [ modelOf ""; ok (ModelFile.parse (ModelFile.write (ok (ModelFile.parseFamily life)))) ] do
        let lambda = (numberOf "lambda" model).Value
        near 1e-12 (2.0 * reaching) (lambda ** 5.0 * (lambda - 0.75))
        honest 1e-12 (8.0 * reaching) (numberOf "r0" model)
        honest 1e-10 5.0 (numberOf "ageAtMaturity" model)

[<Fact>]
let ``another way out acts at every step, and two durations add up`` () =
    let r0 (more: string) = numberOf "r0" (modelOf more)
    honest
        1e-12
        (4.0 * (0.8 ** 4.0 + 0.1 * (1.0 + 0.8 + 0.64 + 0.512)))
        (r0 "- {from: young, to: adult, survival: 0.1}")
    honest 1e-12 (4.0 * 0.9 ** 4.0) (r0 "- {from: young, to: adult, survival: 0.1, after: 4}")

[<Fact>]
let ``results are by stage`` () =
    let model, stages = modelOf "initial: {population: [1, 2, 3]}", [ "egg"; "young"; "adult" ]
    same stages (stagesOf model)
    same [| 1.0; 2.0; 0.0; 0.0; 0.0; 3.0 |] (ok (LinearView.ofModel model)).Start.Population
    same stages (known (ok (Analysis.run Settings.defaults Analysis.standard model)).Structure).Head.Stages
    let found = ok (Sensitivity.run Settings.defaults Target.Lambda model)
    let cell, named = ((List.last found.Overall)[2, 1]).Value, (snd found.Parameters.Head).Value
    near 1e-10 named.Sensitivity cell.Sensitivity
    near 1e-10 named.Elasticity cell.Elasticity
    Assert.Contains("each step in the young stage", found.Ranking.Head.Name)

[<Theory>]
[<InlineData("- {from: adult, to: egg, births: 1, after: 2}", "births")>]
[<InlineData("- {from: egg, to: adult, survival: 0.1, after: 2.5}", "whole number")>]
[<InlineData("- {from: egg, to: adult, survival: 0.1, after: s}", "whole number")>]
[<InlineData("- {from: egg, to: adult, survival: 0.1, after: 1999}", "limit")>]
[<InlineData("- {from: young, to: young, survival: 0.1}", "fixed time")>]
let ``a duration that has no meaning is refused`` (more: string, words: string) =
    refused words (ModelFile.parse (life + more))
