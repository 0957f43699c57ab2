/// A period in discrete time, against the same model written out step by step.
module PopFun.Tests.StepPeriodTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private model (text: string) = ok (read [ file "model.yaml" text ])
let private number (key: string) (text: string) =
    known ((ok (Answers.ask settings (Question.ofKey key) (model text))).Number key)
let private derivatives (text: string) =
    ok (Sensitivity.ask settings (Question.ofKey "growthRate") (model text))
let private slope (name: string) (found: SensitivityResult) =
    (found.Parameters |> List.find (fst >> (=) name) |> snd).Value.Sensitivity

let private rates (births: string) (burn: string) =
    $"{{births: [[0, '{births} * (1 + flush * {burn})'], [0, 0]], survival: [[0.1, 0], [0.4, '0.8 - 0.2 * {burn}']]}}"

let private burnt (births: string) = rates births "if(t == 1, 1, 0)"

[<Theory>]
[<InlineData "growthRate">]
[<InlineData "r0">]
[<InlineData "meanGrowthRate">]
[<InlineData "extinctionProbability">]
[<InlineData "cycleGrowth">]
let ``One environment with a period is a cycle`` (key: string) =
    let plain, burn = rates "0.6" "0", rates "0.6" "1"
    let cycle = $"parameters: {{flush: 3}}\nswitching: cycle\nenvironments: {{a: {plain}, b: {burn}, c: {plain}}}"
    let periodic = "parameters: {flush: 3}\nperiod: 3\nenvironments: {e: " + burnt "0.6" + "}"
    agree (number key cycle) (number key periodic)
    near 1e-7 (slope "flush" (derivatives cycle)) (slope "flush" (derivatives periodic))

[<Theory>]
[<InlineData("{independent: [p, 1 - p]}", "p", "1 - p")>]
[<InlineData("{from-rows: [[p, 1 - p], [0.5, 0.5]]}", "0.5", "0.5")>]
let ``Random years with a period are a chain on years and steps`` (switching: string, wet: string, dry: string) =
    let opening = "parameters: {flush: 3, p: 0.3}\n"
    let periodic =
        opening
        + $"period: 2\nswitching: {switching}\ninitial: {{environment: dry}}\nenvironments: {{wet: "
        + burnt "0.9"
        + ", dry: "
        + burnt "0.4"
        + "}"
    let chain =
        opening
        + $"switching: {{from-rows: [[0, 0, p, 1 - p], [0, 0, {wet}, {dry}], [p, 1 - p, 0, 0], [{wet}, {dry}, 0, 0]]}}\ninitial: {{environment: b}}\n"
        + $"""environments: {{a: {rates "0.9" "0"}, b: {rates "0.4" "0"}, c: {rates "0.9" "1"}, d: {rates "0.4" "1"}}}"""
    for key in [ "growthRate"; "r0" ] do
        agree (number key chain) (number key periodic)
    let found, written = derivatives periodic, derivatives chain
    same [ "wet"; "dry" ] (found.Environments |> List.map _.Environment)
    for name in [ "flush"; "p" ] do
        near 1e-5 (slope name written) (slope name found)
    let cell (result: SensitivityResult) (index: int) =
        result.Environments[index].Tables.Head[0, 1].Value.Sensitivity
    near 1e-5 (cell written 0 + cell written 2) (cell found 0)
    let chance (result: SensitivityResult) (row: int) (column: int) =
        result.Switching.Value[row, column].Value.Sensitivity
    near 1e-5 (slope "p" found) (chance found 0 0 - chance found 0 1)

[<Fact>]
let ``Laws and chances may follow the period`` () =
    let laws =
        "varying: {b: {law: lognormal, meanlog: '0.1 * mod(t, 3)', sdlog: 0.4}}\nenvironments: {e: {births: 'if(mod(t + 1, 2) == 0, b, 1)'}}"
    honest 1e-6 0.05 (number "growthRate" laws)
    let chances =
        "period: 2\nswitching: {independent: [0.2 + 0.6 * t, 0.8 - 0.6 * t]}\nenvironments: {a: {births: 2 + t}, b: {births: 0.5}}"
    honest 1e-9 (0.5 * (0.2 * log 2.0 + 0.8 * log 3.0 + log 0.5)) (number "growthRate" chances)
    let drawn =
        "period: 2\nvarying: {u: {values: [0, 0.6]}}\nswitching: {independent: [0.2 + u * t, 0.8 - u * t]}\nenvironments: {a: {births: 2 + t}, b: {births: 0.5}}"
    honest 1e-9 (0.5 * (0.2 * log 2.0 + 0.5 * log 3.0 + 1.3 * log 0.5)) (number "growthRate" drawn)

[<Fact>]
let ``Paths count t within the period`` () =
    let found = model "period: 2\nenvironments: {e: {births: 1 + t}}"
    near 1e-12 8.0 (List.last (ok (Simulation.run settings { Simulation.standard with Until = 6.0 } found)).Series).Mean

[<Seeded(MaxTest = 10)>]
let ``A period of 1 changes nothing`` () =
    Prop.forAll (Arb.fromGen (Gen.two (Gen.choose (1, 20)))) (fun (wet, dry) ->
        let text (extra: string) =
            $"switching: independent\nenvironments: {{wet: {{births: {wet} / 20{extra}, survival: 0.5}}, dry: {{births: {dry} / 40, survival: 0.6}}}}"
        for key in [ "growthRate"; "r0"; "meanR0" ] do
            same (number key (text "")) (number key ("period: 1\n" + text " + t")))

[<Theory>]
[<InlineData("environments: {e: {births: '1 + mod(t, 3) + t / 100'}}", "Add `period`")>]
[<InlineData("environments: {e: {births: '1 + mod(t, 2.5)'}}", "whole number")>]
[<InlineData("period: 4\nenvironments: {e: {births: 2 - t}}", "t = 3")>]
[<InlineData("period: 4\nenvironments: {e: {births: 1 + sin(t)}}", "cuts off a sine")>]
[<InlineData("period: 2\nswitching: {from-rows: [[0, 1], [1, 0]]}\nenvironments: {a: {births: 1 + t}, b: {births: 1}}",
             "where it starts")>]
let ``What has no one long run is refused`` (text: string, words: string) =
    refused words (Answers.ask settings (Question.ofKey "growthRate") (model text))

[<Fact>]
let ``Crowding follows the period`` () =
    let sized (rest: string) = "sizes: {n: [1]}\ninitial: {population: 10}\n" + rest
    let cycle =
        sized "switching: cycle\nenvironments: {a: {births: 2 / (1 + n / 100)}, b: {births: 3 / (1 + n / 100)}}"
    agree
        (number "longRunSize" cycle)
        (number "longRunSize" (sized "period: 2\nenvironments: {e: {births: (2 + t) / (1 + n / 100)}}"))

[<Theory>]
[<InlineData("ceiling: {size: 100 + 100 * t}", 1e-6)>]
[<InlineData("varying: {room: {values: [90 + 100 * t, 110 + 100 * t]}}\nceiling: {size: room}", 1.0)>]
let ``A ceiling follows the period`` (ceiling: string, aim: float) =
    let capped = model ("period: 3\nenvironments: {e: {births: 3}}\n" + ceiling)
    honest aim 200.0 (known (ok (Answers.number { settings with Tolerance = Some aim } "longRunSize" capped)))

[<Fact>]
let ``A ceiling that falls with the period can take a herd under its tipping point`` () =
    let herd =
        "parameters: {refuge: 80}\nsizes: {n: [1]}\ninitial: {population: 100}\nceiling: {size: 'if(mod(t, 4) == 3, refuge, 500)'}\n"
        + "environments: {e: {births: 2 * n / (n + 50)}}"
    let found = ok (Threshold.find settings "refuge" (Some(10.0, 200.0)) (ok (ModelFile.parseFamily herd)))
    honest 1e-6 50.0 found.Threshold

[<Fact>]
let ``The mean size in random years is over whole periods`` () =
    // The ceiling binds in every step, and is high in one of each 25.
    let text =
        "switching: independent\nenvironments: {a: {births: 200}, b: {births: 300}}\nceiling: {size: 'if(mod(t, 25) == 3, 1010, 10)'}"
    near 1e-9 50.0 (known (ok (Answers.number { settings with Tolerance = Some 1.0 } "longRunSize" (model text)))).Value
