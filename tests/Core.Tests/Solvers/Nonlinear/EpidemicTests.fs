/// The full epidemic, against closed forms.
module PopFun.Tests.EpidemicTests

open FsCheck.FSharp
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
            flows "S: 0, I: 1" "I" [
                "to: I, rate: 'if(t < 0.3, 0, 3 + 2 * sin(9 * mod(t, 1))) * I'"
                "from: I, each: 2"
            ]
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
[<InlineData("to: S, rate: 1 - S / 2, new: false", true, "no chance can be")>]
let ``a model that cannot be followed says why`` (flow: string) (individuals: bool) (words: string) =
    let model = modelOf (flows "S: 5, I: 2" "I" [ flow; "from: I, each: 1" ])
    refused words (Simulation.run Settings.defaults { Simulation.standard with Individuals = individuals } model)

let private whole: Question = Question.ofKey "peak"

let private reasons (question: Question) (key: string) (model: Model) : string list =
    let answers = ok (Answers.ask Settings.defaults (Question.withKeys [ key ] question) model)
    Assert.True((answers.Number key).IsMissing)
    codes answers.Warnings

/// A million people, one case, a recovery rate of 0.2, and more flows.
let private town (contact: string) (others: string list) : string =
    flows "S: 1000000, I: 1, R: 0" "I" ([ $"from: S, to: I, rate: '{contact} * S * I / 1e6'" ] @ others)

let private recovery: string = "from: I, to: R, each: 0.2"

[<Theory>]
[<InlineData(1.001)>]
[<InlineData(1.5)>]
[<InlineData(18.0)>]
let ``an outbreak is followed to its end, however slow`` (r0: float) =
    let model = modelOf (town $"0.2 * {r0}" [ recovery ])
    let infected = Seq.fold (fun total _ -> 1e6 * (1.0 - exp (-r0 * (total + 1.0) / 1e6))) 1e6 (seq { 1..50_000 })
    honest 1e-3 (1e6 + 1.0 - 1e6 / r0 * (1.0 + log r0)) (number "peak" model)
    near 1e-3 infected (number "infections" model).Value

[<Fact>]
let ``an infection that stays has a peak, and no total`` () =
    let rising = modelOf (town "0.3" [ "from: I, to: S, each: 0.2" ])
    honest 0.01 (1e6 + 1.0 - 2e6 / 3.0) (number "peak" rising)
    Assert.Contains("needs-until", reasons whole "infections" rising)
    Assert.Contains("no-peak-time", reasons whole "peakTime" rising)
    for contact in [ "3"; "3 * (1 + 0.1 * cos(2 * pi * t / 365))" ] do
        let text = town contact [ recovery; "to: S, rate: 40"; "from: [S, I, R], each: 4e-5" ]
        let renewed = modelOf (text + "period: 365")
        agree (asked (until 100) "peak" renewed) (number "peak" renewed)
        Assert.Contains("needs-until", reasons whole "infections" renewed)

[<Fact>]
let ``a wave after a trough that would underflow is found`` () =
    // Nobody is susceptible at first. The infected fall to exp(-1534), and are back at 1 near the time 1,594.
    let model =
        modelOf (
            flows "S: 0, I: 1, R: 1e12" "I" [
                "from: R, to: S, each: 0.001"
                "from: S, to: I, rate: 1e-11 * S * I"
                "from: I, to: R, each: 5"
            ]
        )
    let request = { Simulation.standard with Until = 1590; Count = [ "I" ] }
    let last = List.last (ok (Simulation.run Settings.defaults request model)).Series
    near 1e-6 (5.0 * 1590.0 - 1e4 * (1.0 - exp -1.59)) last.LogMean
    agree (asked (until 1700) "peak" model) (number "peak" model)
    Assert.InRange((number "peakTime" model).Value, 1594.0, 1620.0)

[<Fact>]
let ``a second season's wave counts`` () =
    let model = modelOf (town "if(t < 10, 1, 0)" [ recovery ] + "period: 60")
    let again =
        modelOf (
            town "if(t < 20, 0.8, 0)" [ "from: I, to: R, each: 'if(t < 20, 0.2, if(t < 60, 1, 0.2))'" ]
            + "period: 60"
        )
    for own in [ model; again ] do
        agree (asked (until 6000) "infections" own) (number "infections" own)

/// In SIR, log S falls with R at a rate in proportion to the contact. So a window in R that takes away an `area` of
/// relative contact raises S by a known factor, and the peak follows.
[<Fact>]
let ``no window in a compartment is stepped over`` () =
    let windows =
        gen {
            let! centre, power, shape = Gen.zip3 (Gen.choose (20_000, 250_000)) (Gen.choose (0, 3)) (Gen.choose (0, 6))
            let half = pown 10.0 power
            let off = $"(R - {centre}) / {half}"
            return
                [
                    $"if(R > {float centre - half} and R < {float centre + half}, 1, 0)", 2.0
                    $"if(({off})^2 < 1, 1, 0)", 2.0
                    $"max(0, 1 - abs({off}))", 1.0
                    $"exp(-({off})^2)", sqrt System.Math.PI
                    $"0.5 * (tanh({off} + 1) - tanh({off} - 1))", 2.0
                    $"if(exp(-({off})^2) > exp(-1), 1, 0)", 2.0
                    $"1 / (1 + ({off})^8)", 0.25 * System.Math.PI / sin (System.Math.PI / 8.0)
                ]
                |> List.item shape
                |> fun (window, area) -> window, area * half
        }
    forMost 60 (Arb.fromGen windows) (fun (window, area) ->
        let model = modelOf (town $"0.4 * (1 - 0.5 * {window})" [ recovery ])
        honest 1e-3 (5e5 + 1.0 - 5e5 * log 2.0 - 0.5 * area) (number "peak" model)
        Checked)

[<Fact>]
let ``a narrow dip in time is not stepped over`` () =
    let model =
        modelOf (flows "S: 0, I: 1" "I" [ "to: I, rate: (1 - exp(-((t - 3.3) / 1e-4)^2)) * I" ] + "period: 10")
    honest 1e-6 (exp (5.0 - 1e-4 * sqrt System.Math.PI)) (asked (until 5) "peak" model)

[<Fact>]
let ``a path slides along a threshold, and leaves it`` () =
    // The infected are held at 50,000 until the susceptible are down to half; before and after, it is plain SIR.
    let model = modelOf (town "if(I > 50000, 0.1, 0.4)" [ recovery ])
    let left = Seq.fold (fun spared _ -> 5e5 * exp ((spared - 5.5e5) / 5e5)) 0.0 (seq { 1..500 })
    honest 1e-3 5e4 (number "peak" model)
    honest 1e-2 (1e6 - left) (number "infections" model)

[<Fact>]
let ``a flow stops when its source is empty, and then takes what arrives`` () =
    let model =
        modelOf (
            flows "S: 10, I: 1, R: 0" "I" [
                "from: S, to: R, rate: 'if(S > 0 and I > 0, 3, 0)'"
                "to: S, rate: 'if(I > 0, 1, 0)'"
                "from: I, each: 0.1"
            ]
        )
    let rows = (ok (Simulation.run Settings.defaults { Simulation.standard with Until = 9 } model)).Series
    for time, waiting, dosed in [ 4, 2.0, 12.0; 9, 0.0, 19.0 ] do
        near 1e-9 waiting (snd rows[time].Stages[0])
        near 1e-9 dosed (snd rows[time].Stages[2])

[<Fact>]
let ``a path reaches any time, with the totals of its flows`` () =
    let system = systemOf sir
    let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    let path = EpidemicOde(system, course, None, [| [| 1 |] |], 1e-11)
    for time in [ 0.25; 17.3 ] do
        path.AdvanceTo time
        near 1e-8 path.Sizes[2] (path.Tally 0)
        near 1e-6 (9990.0 * exp (-path.Tally 0 / 4000.0)) path.Sizes[0]

/// The infected are renewed at the rate b, which is 0 or `high`, so the infections measure the time spent at `high`.
[<Fact>]
let ``a mean of paths holds its error, however rare the switches`` () =
    let chains =
        Gen.zip3
            (Gen.choose (-9, 0))
            (Gen.choose (-9, 0))
            (Gen.zip (Gen.elements [ 1; 10; 200 ]) (Gen.elements [ true; false ]))
    forMost 30 (Arb.fromGen chains) (fun (first, second, (paths, startsDry)) ->
        let wetting, drying = 10.0 ** float first, 10.0 ** float second
        let model =
            modelOf (
                flows "S: 0, I: 1" "I" [ "to: I, rate: b * I"; "from: I, each: b" ]
                + "environments: {dry: {parameters: {b: 0}}, wet: {parameters: {b: 1000}}}\n"
                + $"switching: {{from-rows: [[0, {wetting}], [{drying}, 0]]}}\n"
                + (if startsDry then "initial: {environment: dry}" else "")
            )
        let both = wetting + drying
        let waited = if both < 1e-5 then 8.0 * both else 4.0 - (1.0 - exp (-4.0 * both)) / both
        let truth = 1000.0 * wetting / both * (if startsDry then waited else 4.0)
        let found = asked (until 4 |> Question.withPaths paths) "infections" model
        near (found.Error + 1e-5 * truth) truth found.Value
        Assert.True(paths < 200 || found.Error < 0.3 * truth, $"{found} says too little of {truth}")
        Checked)

[<Fact>]
let ``a few drawn periods are summed, not sampled`` () =
    let model =
        modelOf (
            flows "S: 0, I: 1" "I" [ "to: I, rate: w(t) * I" ]
            + "period: 1\nseries: {w: {times: [0, 1, 2], values: [0, 1, 3]}}\nswitching: independent-periods"
        )
    honest 1e-6 (pown ((1.0 + exp 1.0 + exp 3.0) / 3.0) 2) (asked (until 2) "peak" model)

[<Fact>]
let ``random outbreaks are followed to their ends`` () =
    let few = modelOf (flows "S: 2, I: 1" "I" [ "from: S, to: I, rate: S * I / 1000"; "from: I, each: 0.001" ])
    honest 0.1 (2.0 / 3.0 * 1.75) (asked (Question.withIndividuals whole) "infections" few)
    let weather =
        "environments: {low: {parameters: {b: 0.25}}, high: {parameters: {b: 0.35}}}\nswitching: {from-rows: [[0, 0.1], [0.1, 0]]}"
    let some = Question.withPaths 40 whole
    let closed = modelOf (town "b" [ recovery ] + weather)
    let found = asked some "infections" closed
    near found.Error (asked (Question.withUntil 3000 some) "infections" closed).Value found.Value
    Assert.InRange(found.Value, 5e5, 6.5e5)
    Assert.Contains(
        "needs-until",
        reasons some "infections" (modelOf (town "b" [ "from: I, to: S, each: 0.2" ] + weather))
    )

[<Fact>]
let ``a lockdown that acts through the latent holds the infectious at its trigger`` () =
    let model =
        modelOf (
            flows "S: 1999990, E: 0, I: 10, R: 0" "E, I" [
                "from: S, to: E, rate: 'if(I > 20000, 0.15, 0.5) * S * I / 2e6'"
                "from: E, to: I, each: 0.25"
                "from: I, to: R, each: 0.2"
            ]
        )
    // The path leaves the trigger at the threshold of herd immunity, with 16,000 latent.
    let left = Seq.fold (fun spared _ -> 8e5 * exp ((spared - 836000.0) / 8e5)) 0.0 (seq { 1..500 })
    honest 1.0 (1999990.0 - left) (asked (Question.ofKey "peak") "infections" model)

[<Fact>]
let ``a campaign that empties the susceptibles has no R0, and smooth vaccination keeps its own`` () =
    let vaccinated (rate: string) =
        modelOf (
            flows "S: 99990, I: 10, R: 0, V: 0" "I" [
                "from: S, to: I, rate: 0.4 * S * I / (S + I + R + V)"
                recovery
                $"from: S, to: V, rate: '{rate}'"
            ]
        )
    for doses in [ 500; 5000 ] do
        Answers.ask Settings.defaults (Question.ofKey "r0") (vaccinated $"if(S > 0, {doses}, 0)")
        |> refused "emptied by a flow that then switches off"
    near 1e-12 0.0 (number "r0" (vaccinated "0.01 * S")).Value

[<Fact>]
let ``an outbreak in a town that grows for ever needs a last time`` () =
    let growing =
        flows "S: 10000, I: 10, R: 0" "I" [
            "to: S, rate: 0.04 * (S + I + R)"
            "from: S, to: I, rate: 1.5 * S * I / (S + I + R)"
            recovery
        ]
    Assert.Contains("needs-until", reasons whole "peak" (modelOf growing))

[<Fact>]
let ``a time to freeze at is said to be unused by the peak of a history`` () =
    let model = modelOf (town "if(t < 50, 0.5, 0.1)" [ recovery ])
    let answers = ok (Answers.ask Settings.defaults (until 100 |> Question.withAt 70.0) model)
    Assert.Contains("option-unused", codes answers.Warnings)

[<Seeded>]
let ``Taylor's series agree with Runge-Kutta steps, within their errors`` (first: byte, second: byte, third: byte) =
    let written (factor: string) =
        "time: continuous\ncompartments: {S: 1e5, E: 0, I: 3, R: 0}\ninfected: [E, I]\nparameters: {N: S + E + I + R}\nflows:\n"
        + $"- {{from: S, to: E, rate: {factor}{int first + 1} / 100 * S * I / N}}\n"
        + $"- {{from: E, to: I, each: 1 / {1 + int second % 9}}}\n- {{from: I, to: R, each: 0.2}}\n"
        + $"- {{from: R, to: S, each: {int third} / 5000}}\n"
    // A rate with a root in it is not rational.
    let rational, other = modelOf (written ""), modelOf (written "sqrt(N / 100003) * ")
    for key in [ "peak"; "infections" ] do
        let series, steps = asked (until 300) key rational, asked (until 300) key other
        Assert.Equal((Method.TaylorSeries, Method.RungeKutta), (series.Method, steps.Method))
        Assert.Equal(steps.Value, series.Value, series.Error + steps.Error)

[<Fact>]
let ``a slow epidemic, whose steps are long beside its stages, keeps its digits`` () =
    for contact in 0.27..0.005..0.33 do
        let rates = [
            $"from: S, to: E, rate: {contact} * S * I / 10000"
            "from: E, to: I, each: 1 / 3"
            "from: I, each: 0.25"
        ]
        let answers = Answers.ask Settings.defaults (until 300) (modelOf (flows "S: 10000, E: 0, I: 1" "E, I" rates))
        let peak = ((ok answers).Number "peak" |> Answer.toOption).Value
        Assert.InRange(peak.Error, 0.0, 1e-6 * peak.Value)
