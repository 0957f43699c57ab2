/// The full epidemic, against closed forms.
module PopFun.Tests.EpidemicTests

open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private until (time: int) : Question = Question.ofKey "peak" |> Question.withUntil time

let private sir: Model =
    modelOf (flows "S: 9990, I: 10, R: 0" "I" [ "from: S, to: I, rate: S * I / 20000"; "from: I, to: R, each: 0.2" ])

[<Fact>]
let ``the peak and the size are those of Kermack and McKendrick, behind a stiff stage too`` () =
    let stiff =
        modelOf (
            flows "S: 9990, E: 0, I: 10, R: 0" "E, I" [
                "from: S, to: E, rate: S * I / 20000"
                "from: E, to: I, each: 1e7"
                "from: I, to: R, each: 0.2"
            ]
        )
    let left = Seq.fold (fun spared _ -> 9990.0 * exp ((spared - 10000.0) / 4000.0)) 0.0 (seq { 1..200 })
    for model in [ sir; stiff ] do
        honest 1e-6 (10000.0 - 4000.0 * (1.0 + log (9990.0 / 4000.0))) (asked (until 400) "peak" model)
        honest 1e-6 (9990.0 - left) (asked (until 400) "infections" model)

[<Fact>]
let ``a peak between whole times is found at its time`` () =
    let model =
        modelOf (flows "S: 0, I: 1" "I" [ "to: I, rate: (1 + cos(t)) * I"; "from: I, each: 1" ] + "period: 2 * pi")
    honest 1e-9 (exp 1.0) (asked (until 4) "peak" model)
    honest 1e-8 (System.Math.PI / 2.0) (asked (until 4) "peakTime" model)

[<Fact>]
let ``a trough keeps its digits`` () =
    let rows =
        (ok (Simulation.run Settings.defaults { Simulation.standard with Until = 380; Count = [ "I" ] } sir)).Series
    let spared = snd rows[380].Stages.Head
    near 1e-9 (spared / 20000.0 - 0.2) (rows[380].LogMean - rows[379].LogMean)
    Assert.InRange(rows[380].Mean, 1e-22, 1e-15)

[<Fact>]
let ``individuals have the final size of their chain, whatever the threads`` () =
    // One case and two others: the first infection has the chance 2/3, and the second then 3/4.
    let model = modelOf (flows "S: 2, I: 1" "I" [ "from: S, to: I, rate: S * I"; "from: I, each: 1" ])
    let question = until 30 |> Question.withIndividuals |> Question.withPaths 4000
    let found = asked question "infections" model
    honest 0.05 (2.0 / 3.0 * 1.75) found
    same
        found
        (known (
            (ok (Answers.ask { Settings.defaults with Threads = 2 } (Question.withKeys [ "infections" ] question) model))
                .Number
                "infections"
        ))

[<Fact>]
let ``seasonal individuals die out as the branching process does`` () =
    let model =
        modelOf (
            flows "S: 0, I: 1" "I" [ "to: I, rate: 'if(t < 0.3, 0, 3 + 2 * sin(9 * t)) * I'"; "from: I, each: 2" ]
            + "period: 1\ninitial: {time: 0.2}"
        )
    let request = { Simulation.standard with Until = 2; Paths = 4000; Individuals = true; Count = [ "I" ] }
    let rows = (ok (Simulation.run Settings.defaults request model)).Series
    let exact = (ok (Simulation.run Settings.defaults { request with Individuals = false } model)).Series
    near (2.0 * rows[2].Error) exact[2].Mean rows[2].Mean
    let survival =
        (known
            (ok (Answers.ask Settings.defaults (Question.ofKey "survival" |> Question.withTimes [ 2.0 ]) model))
                .["survival"])
            .Entries
    near 0.025 (1.0 - survival.Head.Value) rows[2].Extinct

[<Fact>]
let ``in a random environment the mean of the paths is that of the chain`` () =
    // The infected are renewed at the rate b, so the infections count the time spent where b is 1.
    let model =
        modelOf (
            flows "S: 0, I: 1" "I" [ "to: I, rate: b * I"; "from: I, each: b" ]
            + "environments: {wet: {parameters: {b: 1}}, dry: {parameters: {b: 0}}}\nswitching: {from-rows: [[0, 3], [1, 0]]}"
        )
    honest 0.1 1.0 (asked (until 4 |> Question.withPaths 400) "infections" model)

[<Theory>]
[<InlineData("to: I, rate: I * I", false, "cannot be followed")>]
[<InlineData("to: S, rate: 1 - S / 2", true, "no chance can be")>]
let ``a model that cannot be followed says why`` (flow: string) (individuals: bool) (words: string) =
    let model = modelOf (flows "S: 5, I: 2" "I" [ flow; "from: I, each: 1" ])
    refused words (Simulation.run Settings.defaults { Simulation.standard with Individuals = individuals } model)
