/// Flows with `after`, against closed forms of the delays themselves.
module PopFun.Tests.DelayTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.Reading
open PopFun.Tests.FlowTests
open Xunit

let private latent (after: string) (others: string list) : string =
    flows "S: 1000, E: 1, I: 0" "E, I" [
        "from: S, to: E, rate: 0.5 * S * I / 1000"
        "from: E, to: I, after: " + after
        "from: I, each: 0.2"
        yield! others
    ]

let private number (key: string) (text: string) : Estimate = number key (modelOf text)

let private root (rising: float -> float) (low: float) (high: float) : float =
    MathNet.Numerics.RootFinding.Brent.FindRoot(System.Func<float, float> rising, low, high, 1e-14)

/// Lotka's equation, with the Laplace transform of the latency.
let private lotka (transform: float -> float) : float =
    root (fun rate -> rate + 0.2 - 0.5 * transform rate) 1e-6 1.0

/// A law with a mean and a relative spread, and its Laplace transform.
let private lawOf (kind: int) (mean: float) (spread: float) : string * (float -> float) =
    let low, high, sd = mean * (1.0 - spread), mean * (1.0 + spread), mean * spread
    let written (law: string) =
        "{law: " + law + ", mean: " + string mean + ", sd: " + string sd + "}"
    match kind with
    | 0 -> string mean, (fun rate -> exp (-rate * mean))
    | 1 -> written "gamma", (fun rate -> (1.0 + rate * sd * sd / mean) ** -(1.0 / (spread * spread)))
    | 2 ->
        "{law: uniform, min: " + string low + ", max: " + string high + "}",
        (fun rate -> (exp (-rate * low) - exp (-rate * high)) / (rate * (high - low)))
    | 3 ->
        "{values: [" + string low + ", " + string high + "], chances: [0.3, 0.7]}",
        (fun rate -> 0.3 * exp (-rate * low) + 0.7 * exp (-rate * high))
    | _ ->
        let variance = log (1.0 + spread * spread)
        let at (rate: float) (score: float) =
            exp (-rate * mean * exp (sqrt variance * score - 0.5 * variance) - 0.5 * score * score)
        written "lognormal", (fun rate -> 0.05 * List.sumBy (at rate) [ -9.0 .. 0.05..9.0 ] / sqrt System.Math.Tau)

let private laws: FsCheck.Arbitrary<int * float * float> =
    Gen.zip3 (Gen.choose (0, 4)) (Gen.choose (5, 120)) (Gen.choose (10, 90))
    |> Gen.map (fun (kind, mean, spread) -> kind, float mean / 10.0, float spread / 100.0)
    |> Arb.fromGen

[<Fact>]
let ``without deaths the law of a latency changes r and not R0`` () =
    forMost 10 laws (fun (kind, mean, spread) ->
        provided true (fun () ->
            let law, transform = lawOf kind mean spread
            honest 1e-5 (lotka transform) (number "growthRate" (latent law []))
            honest 1e-8 2.5 (number "r0" (latent law []))))

[<Fact>]
let ``an exponential delay is a rate, and a whole shape a chain`` () =
    forMost 3 laws (fun (_, mean, _) ->
        provided true (fun () ->
            let delayed = latent ("{law: exponential, mean: " + string mean + "}") [ "from: E, each: 0.03" ]
            let plain = (latent "@" [ "from: E, each: 0.03" ]).Replace("after: @", "each: 1 / " + string mean)
            for key in [ "growthRate"; "r0"; "emergenceProbability" ] do
                honest 1e-9 (number key plain).Value (number key delayed)))
    honest
        1e-12
        (lotka (fun rate -> (1.0 + rate) ** -4.0))
        (number "growthRate" (latent "{law: gamma, mean: 4, sd: 2}" []))

[<Theory>]
[<InlineData("gamma, shape: 3, scale: 2");
  InlineData("gamma, shape: 3, rate: 0.5");
  InlineData("gamma, shape: 3, mean: 6")>]
let ``a gamma law may be given by its shape`` (law: string) =
    honest
        1e-12
        (lotka (fun rate -> (1.0 + 2.0 * rate) ** -3.0))
        (number "growthRate" (latent ("{law: " + law + "}") []))

/// The Laplace transform is an integral over the log of the cumulative hazard.
[<Theory; InlineData(0.7); InlineData(2.8)>]
let ``a Weibull delay solves Lotka's equation`` (shape: float) =
    let at (rate: float) (log: float) = exp (log - exp log - rate * 5.0 * exp (log / shape))
    honest
        1e-4
        (lotka (fun rate -> 0.05 * List.sumBy (at rate) [ -30.0 .. 0.05..4.0 ]))
        (number "growthRate" (latent ("{law: weibull, scale: 5, shape: " + string shape + "}") []))

[<Fact>]
let ``a pace divides the delay, and the first of two delays decides`` () =
    honest 1e-6 (lotka (fun rate -> exp (-6.0 * rate))) (number "growthRate" (latent "60, pace: 10" []))
    honest 1e-5 (2.5 * 0.25) (number "r0" (latent "6" [ "from: E, after: {law: uniform, min: 0, max: 8}" ]))

[<Fact>]
let ``a fixed illness has Poisson offspring, for the equations and for individuals`` () =
    let text = flows "S: 1e9, I: 1" "I" [ "from: S, to: I, rate: 0.5 * S * I / 1e9"; "from: I, after: 3" ]
    let chance = root (fun own -> own - 1.0 + exp (-1.5 * own)) 0.1 1.0
    honest 1e-5 chance (number "emergenceProbability" text)
    let sampled =
        asked (Question.ofKey "outbreakProbability" |> Question.withPaths 2000) "outbreakProbability" (modelOf text)
    near (3.0 * sampled.Error) chance sampled.Value

[<Fact>]
let ``the verdict is that of the delay, where few phases would give the other`` () =
    let model = modelOf (latent "10" [ "from: E, each: 0.093" ])
    let answers = ok (Answers.ask Settings.defaults (Question.ofKeys [ "verdict"; "extinctionProbability" ]) model)
    Assert.Equal(Some "declines", (known answers["verdict"]).Word)
    honest 1e-6 1.0 (known (answers.Number "extinctionProbability"))

[<Theory; InlineData("6"); InlineData("6.1")>]
let ``the error of a path covers the jump of a cohort`` (delay: string) =
    let model = modelOf (flows "E: 100, I: 0" "E, I" [ "from: E, to: I, after: " + delay; "from: I, each: 0.1" ])
    let request = { Simulation.standard with Until = 12.0; Count = [ "I" ] }
    let truth (time: float) =
        if time >= float delay then 100.0 * exp (-0.1 * (time - float delay)) else 0.0
    let blurred = ok (Simulation.run Settings.defaults request model)
    Assert.Contains("blurred-delay", codes blurred.Warnings)
    Assert.True((List.last blurred.Series).Error < 0.1)
    for row in blurred.Series do
        Assert.Equal<string list>([ "E"; "I" ], List.map fst row.Stages)
        Assert.InRange(row.Mean, truth row.Time - row.Error - 1e-9, truth row.Time + row.Error + 1e-9)
    for row in (ok (Simulation.run Settings.defaults { request with Individuals = true; Paths = 20 } model)).Series do
        Assert.Equal((if row.Time >= float delay then 0.0 else 100.0), snd row.Stages.Head)

[<Fact>]
let ``a change of group keeps the clock`` () =
    let text =
        "groups: [a, b]\n"
        + flows "E: {a: 50}, I: 0" "E, I" [
            "from: E, to: I, after: {law: gamma, mean: 4, sd: 2}"
            "from: E a, to: E b, each: 1"
        ]
    for individuals in [ false; true ] do
        let request = {
            Simulation.standard with
                Until = 4.0
                Count = [ "E" ]
                Individuals = individuals
                Paths = 100
        }
        let last = List.last (ok (Simulation.run Settings.defaults request (modelOf text))).Series
        let truth = 50.0 * exp -4.0 * (1.0 + 4.0 + 8.0 + 64.0 / 6.0)
        Assert.InRange(last.Mean, truth - 3.0 * last.Error - 1e-7, truth + 3.0 * last.Error + 1e-7)

/// The reference is the next-generation operator in a Fourier basis.
[<Fact>]
let ``a fixed delay shifts infections against the season`` () =
    let text =
        "period: 100\n"
        + (latent "30" [ "from: E, each: 0.01" ]).Replace("0.5 *", "0.5 * (1 + 0.8 * cos(2 * pi * t / 100)) *")
    let found = known (ok (Answers.number { Settings.defaults with Tolerance = Some 1e-3 } "r0" (modelOf text)))
    honest 1e-3 1.51037988 found

[<Fact>]
let ``the stable population is by compartment`` () =
    let rate = lotka (fun own -> exp (-6.0 * own))
    let waiting = 0.5 * (1.0 - exp (-6.0 * rate)) / rate
    let stable =
        (known (ok (Analysis.run Settings.defaults Analysis.standard (modelOf (latent "6" [])))).Structure).Head
    Assert.Equal<string list>([ "E"; "I" ], stable.Stages)
    near 1e-5 (waiting / (1.0 + waiting)) stable.Shares.Head

/// Arrivals at 10 a day wait for 4 days and then die at the rate 0.5.
[<Fact>]
let ``data without noise give a fixed delay back`` () =
    let line (day: int) =
        string day + "," + string (20.0 * (1.0 - exp (-0.5 * (float day - 4.0))))
    let data = file "seen.csv" (String.concat "\n" ("day,seen" :: List.map line [ 7..12 ]))
    let text =
        flows "E: 0, I: 0" "E, I" [ "to: E, rate: 10"; "from: E, to: I, after: wait"; "from: I, each: 0.5" ]
        + "parameters: {wait: 3}\nobservations: {file: seen.csv, time: day, origin: 0, columns: {seen: {law: normal, mean: I, sd: 0.5}}}"
    let family = Family.ofModel (ok (readWith ReadOptions.none [ data ] [ file "model.yaml" text ]))
    let fitted = ok (Calibration.run { Settings.defaults with Threads = 1 } [ "wait" ] (Question.ofKeys []) family)
    near 0.03 4.0 fitted.Parameters.Head.Estimate

/// The same from one exact count, whose standard error in the delay is 0.05, and from four phases.
[<Fact>]
let ``a fit goes to finer phases while they move its estimate`` () =
    let text =
        flows "E: 0, I: 0" "E, I" [ "to: E, rate: 10"; "from: E, to: I, after: wait"; "from: I, each: 0.5" ]
        + "parameters: {wait: 3.5}\nobservations: {origin: 0, times: [10], columns: {seen: {law: normal, mean: I, sd: 0.025, values: ["
        + string (20.0 * (1.0 - exp -3.0))
        + "]}}}"
    let settings = { Settings.defaults with Threads = 1 }
    let space = ok (EstimatedParameters.space settings false [ "wait" ] (Family.ofModel (modelOf text)))
    let start = [| space.Parameters[0].CoordinateOf 3.5 |]
    let coarse, surface = (LikelihoodSurface.atLevel settings space start 3).Value
    let first: LikelihoodPeak = {
        Surface = surface
        Top = Climb.ascend settings.ShouldStop surface start
        Curvature = Dense.identity 1
        HasInformation = false
        Rivals = []
        Noise = 0.0
    }
    let fine, peak, shift = PhasedFit.refine settings coarse first
    Assert.True(fine.Level > coarse.Level)
    Assert.InRange(shift, 0.0, ObservedModels.Slight)
    near (0.05 * ObservedModels.Slight) 4.0 ((space.ValuesAt peak.Top.Point)[0])

[<Theory>]
[<InlineData("4", true)>]
[<InlineData("{law: gamma, shape: 2, scale: 2}", false)>]
let ``in a random environment a fit tells of the bias of its phases`` (after: string, isTold: bool) =
    let text =
        flows "E: 0, I: 0" "E, I" [ "to: E, rate: cases"; "from: E, to: I, after: " + after; "from: I, each: 0.5" ]
        + "parameters: {cases: 10}\nenvironments: {low: {parameters: {cases: 5}}, high: {}}\nswitching: {from-rows: [[-1, 1], [1, -1]]}\n"
        + "observations: {origin: 0, times: [10], columns: {seen: {law: poisson, mean: I, values: [19]}}}"
    let shift = ObservedModels.untriedShift (ok (ObservedModels.ofModel false (modelOf text)))
    Assert.Equal(isTold, (ObservedModels.biasOfPhases shift).IsSome)

[<Theory>]
[<InlineData("{law: gamma, shape: 2, scale: 1, rate: 1}", "both `scale` and `rate`")>]
[<InlineData("{law: weibull, shape: 0, scale: 1}", "`shape`")>]
[<InlineData("0", "not positive")>]
[<InlineData("6, each: 1", "both `after` and a rate")>]
[<InlineData("6 + t", "`pace`")>]
[<InlineData("I", "`pace`")>]
[<InlineData("{law: normal, mean: 2, sd: 2}", "`min: 0`")>]
[<InlineData("6}\n- {from: E, after: 3, pace: 2", "different paces")>]
[<InlineData("6}\n- {from: E, to: I, rate: E - I, new: false", "backwards")>]
let ``a delay that means nothing is refused`` (after: string) (words: string) =
    refused words (read [ file "model.yaml" (latent after []) ])

/// Larvae mature after 20 days, and e^-4 of them live so long. With 128 phases there would be 6% too many adults.
let private maturing (births: string) : string =
    flows "L: 100, M: 100, I: 1" "I" [
        "to: L, rate: " + births
        "from: L, to: M, after: 20"
        "from: L, each: 0.2"
        "from: M, each: 0.15"
        "to: I, rate: 1e-4 * M * I"
        "from: I, each: 0.02"
    ]

[<Fact>]
let ``a settled start of individuals has no bias from the phases, and keeps its level`` () =
    let request = { Simulation.standard with Until = 20.0; Count = [ "M" ]; Individuals = true; Paths = 4 }
    let model, adults = modelOf (maturing "2e4" + "initial: {settled: true}"), 2e4 * exp -4.0 / 0.15
    let series = (ok (Simulation.run Settings.defaults request model)).Series
    near 2.0 adults series.Head.Mean
    near (2.5 * sqrt adults) adults (List.last series).Mean

[<Fact>]
let ``random hosts are drawn without the bias of the phases`` () =
    let weather =
        "environments: {wet: {parameters: {rain: 100.01}}, dry: {parameters: {rain: 99.99}}}\n"
        + "parameters: {rain: 100}\nswitching: {from-rows: [[0, 0.1], [0.1, 0]]}\ninitial: {settled: true}"
    let model = modelOf (maturing "rain" + weather)
    let view = ok (RandomHosts.ofModel model (RandomHosts.systemOf model).Value)
    let arrival = HostArrival.create model.Actions view |> HostArrival.unphased model (fst view)
    let _, sizes, _ = arrival.Draw(RandomStream(1UL, "test", 0L))
    near 0.01 (100.0 * exp -4.0 / 0.15) (Array.last sizes)
