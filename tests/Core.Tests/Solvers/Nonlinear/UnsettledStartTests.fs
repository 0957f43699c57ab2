/// Flows answered from their own start: immunity, a rollout, and vectors that settle.
module PopFun.Tests.UnsettledStartTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private quiet: Settings = { Settings.defaults with Threads = 1 }

/// A thousand people, of whom the infected recover at the rate 0.2.
let private town (susceptible: int) (contact: string) (more: string list) : string =
    flows
        $"S: {susceptible}, I: 1, R: {1000 - susceptible}"
        "I"
        ([ $"from: S, to: I, rate: '{contact} * S * I / 1000'"; "from: I, to: R, each: 0.2" ] @ more)

let private waning (susceptible: int) (contact: string) : string =
    town susceptible contact [ "from: R, to: S, each: 0.002" ]
let private rollout: string = town 1000 "0.5" [ "from: S, to: R, each: 0.01" ]

let private mosquitoes (number: int) (start: string) : string =
    flows $"Sv: {number}, Iv: 0, Sh: 1000, Ih: 1" "Iv, Ih" [
        "to: Sv, rate: 1000 * (1 + 0.8 * cos(2 * pi * t / 365))"
        "from: [Sv, Iv], each: 0.1"
        "from: Sv, to: Iv, rate: 0.1 * Sv * Ih / 1000"
        "from: Sh, to: Ih, rate: 0.1 * Iv * Sh / 1000"
        "from: Ih, each: 0.2"
    ]
    + $"period: 365\ninitial: {{{start}}}\n"

let private verdict (text: string) : Verdict =
    (ok (Analysis.run quiet Analysis.standard (modelOf text))).Verdict

let private fate (times: float list) (text: string) : ExtinctionResult =
    ok (Extinction.run quiet { Extinction.standard with Times = times } (modelOf text))

/// Kendall's (1948) chance of being alive, for deaths at 0.2 and births whose integral is `born`: 1 / (1 + 0.2 ∫ exp(0.2 s - born s) ds).
let private kendall (born: float -> float) (time: float) : float =
    let edges = Array.init 41 (fun part -> time * float part / 40.0)
    1.0 / (1.0 + 0.2 * (GaussRule.adaptive (fun now -> exp (0.2 * now - born now)) edges).Value)

let private bornWaning (susceptible: int) (contact: float) (time: float) : float =
    contact * (time - (1.0 - float susceptible / 1000.0) * (1.0 - exp (-0.002 * time)) / 0.002)

[<Fact>]
let ``under waning immunity the chances are Kendall's, and the verdict follows the start`` () =
    forMost 8 (Arb.fromGen (Gen.zip (Gen.choose (0, 900)) (Gen.choose (5, 12)))) (fun (susceptible, tenths) ->
        let contact = float tenths / 10.0
        let text, born = waning susceptible (string contact), bornWaning susceptible contact
        let found = fate [ 30.0 ] text
        honest 1e-8 (kendall born 30.0) found.Survival.Head.Probability
        near 1e-7 1.0 ((number "emergenceProbability" (modelOf text)).Value / kendall born 2000.0)
        honest 1e-9 (contact * float susceptible / 1000.0 - 0.2) (number "startGrowthRate" (modelOf text))
        same (if susceptible * tenths < 2000 then Verdict.DependsOnStart else Verdict.Grows) (verdict text)
        Checked)

[<Fact>]
let ``a rollout ends an outbreak only after it has grown`` () =
    let found = fate [] rollout
    let born (time: float) = 50.0 * (1.0 - exp (-0.01 * time))
    same Verdict.DependsOnStart (verdict rollout)
    same 1.0 (known found.Probability).Value
    honest
        1e-4
        (GaussRule.adaptive (kendall born) [| 0.0; 20.0; 150.0; 200.0; 250.0; 300.0; 600.0 |]).Value
        (known found.MeanTime)
    Assert.Contains("depends-on-start", codes found.Warnings)

[<Fact>]
let ``seasons act on the hosts of the start, from the date of arrival`` () =
    let text = waning 250 "(1 + 0.5 * cos(2 * pi * t / 100))" + "period: 100\ninitial: {time: 30}\n"
    let births (time: float) =
        (1.0 + 0.5 * cos (2.0 * System.Math.PI * (30.0 + time) / 100.0))
        * (1.0 - 0.75 * exp (-0.002 * time))
    let born (time: float) =
        (GaussRule.adaptive births [| 0.0; 0.5 * time; time |]).Value
    honest 1e-8 (kendall born 400.0) (number "emergenceProbability" (modelOf text))

[<Fact>]
let ``environments that hardly differ give the chances of a constant one`` () =
    let text =
        waning 300 "b"
        + "parameters: {b: 1}\nenvironments: {low: {parameters: {b: 0.9999}}, high: {parameters: {b: 1.0001}}}\n"
        + "switching: {from-rows: [[-0.2, 0.2], [0.2, -0.2]]}\n"
    let answers =
        ok (Answers.ask { quiet with Tolerance = Some 0.01 } (Question.ofKey "emergenceProbability") (modelOf text))
    honest 1e-4 (kendall (bornWaning 300 1.0) 2000.0) (known (answers.Number "emergenceProbability"))

[<Fact>]
let ``with a settled start nothing changes`` () =
    forMost 6 (Arb.fromGen (Gen.zip (Gen.choose (0, 999)) (Gen.choose (3, 30)))) (fun (susceptible, tenths) ->
        let contact = float tenths / 10.0
        for text in
            [ waning 1000 (string contact); waning susceptible (string contact) + "initial: {settled: true}\n" ] do
            let found = fate [] text
            honest 1e-8 (0.2 / contact) (known found.Probability)
            same Verdict.Grows (verdict text)
            Assert.DoesNotContain("depends-on-start", codes found.Warnings)
        Checked)

[<Fact>]
let ``mosquitoes start at their number of that date, unless the model says otherwise`` () =
    let atStart (start: string) =
        let path = ok (Simulation.run quiet { Simulation.standard with Until = 1 } (modelOf (mosquitoes 7 start)))
        snd path.Series.Head.Stages.Head, codes path.Warnings
    let turn = 2.0 * System.Math.PI / 365.0
    let settled = 1e4 + 800.0 * (0.1 * cos (200.0 * turn) + turn * sin (200.0 * turn)) / (0.01 + turn * turn)
    near 1e-5 settled (fst (atStart "time: 200"))
    near 1e-5 settled (fst (atStart "time: 200, settled: [Sv]"))
    Assert.Contains("settled-start", snd (atStart "time: 200"))
    for start in [ ""; "time: 200, settled: false"; "time: 200, settled: [Sh]" ] do
        same 7.0 (fst (atStart start))
    let chance (count: int) =
        number "emergenceProbability" (modelOf (mosquitoes count ""))
    agree (chance 7) (chance 50_000)
    same Verdict.Grows (verdict (mosquitoes 7 ""))
    same Verdict.DependsOnStart (verdict (mosquitoes 7 "settled: false"))

[<Fact>]
let ``settled is written back, and names only the uninfected of flows`` () =
    for choice in [ "true"; "false"; "[Sv]" ] do
        Assert.Contains(
            "settled: " + choice,
            ModelFile.write (ok (ModelFile.parseFamily (mosquitoes 7 ("settled: " + choice))))
        )
    refused "infected" (ModelFile.parse (mosquitoes 7 "settled: [Iv]"))
    refused "no compartment" (ModelFile.parse (mosquitoes 7 "settled: [Sw]"))
    refused "compartment model" (ModelFile.parse "environments: {e: {matrix: 1.1}}\ninitial: {settled: true}\n")

[<Fact>]
let ``a threshold that only the start has is named`` () =
    let text = (waning 300 "0.5").Replace("S: 300", "S: 1000 * (1 - v)").Replace("R: 700", "R: 1000 * v")
    let family = ok (ModelFile.parseFamily (text + "parameters: {v: 0.7}\n"))
    refused "effectiveR" (Threshold.find quiet "v" (Some(0.0, 0.99)) family)

[<Fact>]
let ``the generation interval is the mean age of parents`` () =
    let seir =
        flows "S: 1000, E: 0, I: 1" "E, I" [
            "from: S, to: E, rate: 0.0005 * S * I"
            "from: E, to: I, each: 1 / 8"
            "from: I, each: 0.2"
        ]
    honest 1e-7 13.0 (number "generationInterval" (modelOf seir))
    let leslie = "environments: {e: {births: [[1, 6], [0, 0]], survival: [[0, 0], [0.5, 0]]}}\n"
    honest 1e-7 1.75 (number "generationInterval" (modelOf leslie))

[<Theory>]
[<InlineData("0.2 * cos(2 * pi * t / 10)", 0.03, "period: 10")>]
[<InlineData("0.2 * cos(2 * pi * t / 10)", 0.0, "period: 10")>]
[<InlineData("luck",
             0.03,
             "parameters: {luck: 0.2}\nenvironments: {a: {}, b: {parameters: {luck: -0.2}}}\nswitching: {from-rows: [[-0.3, 0.3], [0.3, -0.3]]}")>]
let ``a late collapse of the hosts ends a line that had grown large``
    (swing: string)
    (born: float)
    (environment: string)
    =
    // A line gains 0.3 a day until about the day 230, and then loses 0.5 a day until the day 690 or later.
    let text =
        flows "A: 1000, I: 1" "I" [
            $"to: I, rate: '0.8 * (1 + {swing}) * I * (1 / (1 + (A / 125)^20) + A^20 / (A^20 + 500^20))'"
            "from: I, each: 0.5"
            "from: A, each: 0.003"
            $"to: A, rate: {born}"
        ]
    let found = number "emergenceProbability" (modelOf (text + environment))
    Assert.InRange(found.Value + found.Error, 0.0, 1e-9)

[<Fact>]
let ``a threshold of the long run says where the start differs`` () =
    let find (susceptible: int) =
        ok (
            Threshold.find
                quiet
                "beta"
                None
                (Build.family (modelOf (waning susceptible "beta" + "parameters: {beta: 1}")))
        )
    honest 1e-8 0.2 (find 100).Threshold
    Assert.Contains("r is -0.18.", (find 100).Warnings |> List.find (_.Code >> (=) "depends-on-start") |> _.Message)
    Assert.Empty (find 1000).Warnings

[<Fact>]
let ``a lucky spell's outbreak is told where only the start declines`` () =
    let text = waning 150 "if(t < 40, 4, 0.3)" + "period: 365\n"
    same Verdict.DependsOnStart (verdict text)
    Assert.Contains("passing-outbreak", codes (ok (Analysis.run quiet Analysis.standard (modelOf text))).Warnings)

[<Fact>]
let ``the generation interval has its sweep, threshold, derivative and range`` () =
    let model =
        modelOf (
            flows "S: 1000, E: 0, I: 1" "E, I" [
                "from: S, to: E, rate: S * I / 1000"
                "from: E, to: I, rate: E / latent"
                "from: I, each: 0.2"
            ]
            + "parameters: {latent: 3}\nuncertain: {latent: {law: uniform, min: 2, max: 4}}"
        )
    let key, family = "generationInterval", Build.family model
    let question = Question.ofKey key
    honest 1e-6 7.0 (ok (Threshold.ask quiet question 12.0 "latent" None family)).Threshold
    near 1e-6 (3.0 / 8.0) (snd (ok (Sensitivity.ask quiet question model)).Parameters.Head).Value.Elasticity
    let swept = ok (Sweep.ask quiet RowOptions.all question [ Axis.Listed("latent", [ 10.0 ]) ] family)
    honest 1e-6 15.0 (known ((ok (Seq.exactlyOne swept).Outcome).Number key))
    let ranges =
        ok (Uncertainty.run quiet (UncertaintyOptions.withDraws 40 UncertaintyOptions.standard) question family)
    near 0.15 7.05 ranges[key].Value.Low
    near 0.15 8.95 ranges[key].Value.High

[<Fact>]
let ``growing hosts are followed from their total, where the rates depend on it`` () =
    let text =
        flows "S: 100, I: 1" "I" [
            "from: S, to: I, rate: I * S / (900 + S)"
            "from: I, each: 0.2"
            "to: S, rate: 0.01 * S"
        ]
    let born (time: float) = 100.0 * log (0.9 + 0.1 * exp (0.01 * time))
    same Verdict.DependsOnStart (verdict text)
    near 1e-6 (kendall born 1000.0) (number "emergenceProbability" (modelOf text)).Value
