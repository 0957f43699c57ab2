/// What a listing asks of paths, and paths that hold the doubt about a model.
module PopFun.Tests.ForecastTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private model (text: string) = ok (read [ file "model.yaml" text ])
let private upTo (time: float) (key: string) = Question.ofKey key |> Question.withUntil time
let private number (key: string) (question: Question) (found: Model) =
    known ((ok (Answers.ask settings question found)).Number key)

let private walk =
    model
        "parameters: {up: 1.25}\nenvironments: {good: {matrix: up}, bad: {matrix: 0.8}}\nswitching: {independent: [0.6, 0.4]}\ninitial: {population: 100}"

/// The mean of a score over all the paths of eight steps.
let private overAllPaths (up: float) (score: float list -> float) =
    let rec extend (left: int) (sizes: float list) =
        if left = 0 then
            score (List.rev sizes)
        else
            0.6 * extend (left - 1) (up * sizes.Head :: sizes)
            + 0.4 * extend (left - 1) (0.8 * sizes.Head :: sizes)
    extend 8 [ 100.0 ]

[<Theory>]
[<InlineData 0>]
[<InlineData 3>]
[<InlineData 8>]
let ``The risk and the minimum from some time on are those of all paths`` (after: int) =
    let least = List.skip after >> List.min
    let asked (key: string) =
        upTo 8.0 key |> Question.withAfter after |> Question.withPaths 4000
    honest 4.0 (overAllPaths 1.25 least) (number "expectedMinimum" (asked "expectedMinimum") walk)
    let risk = number "risk" (asked "risk" |> Question.withBelow 90.0) walk
    honest 0.02 (overAllPaths 1.25 (fun sizes -> if least sizes < 90.0 then 1.0 else 0.0)) risk
    let request = { Simulation.standard with Until = 8.0; After = after; Below = Some 90.0; Paths = 4000 }
    near 1e-12 risk.Value (List.last (ok (Simulation.run settings request walk)).Series).Below.Value

[<Fact>]
let ``A decline of exactly the share counts`` () =
    let truth = overAllPaths 1.25 (fun sizes -> if List.last sizes < 64.1 then 1.0 else 0.0)
    honest
        0.02
        truth
        (number "declineRisk" (upTo 8.0 "declineRisk" |> Question.withDecline 0.36 |> Question.withPaths 4000) walk)
    refused "0.3 for a decline of 30%" (Answers.ask settings (upTo 8.0 "declineRisk" |> Question.withDecline 30.0) walk)

[<Fact>]
let ``The slope of the expected minimum is that of all paths`` () =
    let found = ok (Sensitivity.ask settings (upTo 8.0 "expectedMinimum" |> Question.withPaths 2000) walk)
    let slope = (snd found.Parameters.Head).Value
    near
        (min 8.0 (2.0 * slope.Error))
        ((overAllPaths 1.26 List.min - overAllPaths 1.24 List.min) / 0.02)
        slope.Sensitivity

[<Theory>]
[<InlineData("time: continuous\nperiod: 1\nenvironments: {e: {births: 1 - 0.9 * sin(2 * pi * t), losses: 1}}\ninitial: {population: 100}")>]
[<InlineData("time: continuous\nperiod: 1\ncompartments: {N: 100}\nflows: [{to: N, rate: (1 - 0.9 * sin(2 * pi * t)) * N}, {from: N, each: 1}]")>]
let ``The minimum of one path may lie between whole times`` (text: string) =
    let size (time: float) =
        100.0 * exp (0.9 * (cos (2.0 * System.Math.PI * time) - 1.0) / (2.0 * System.Math.PI))
    honest
        1e-2
        (size 0.5)
        (number "expectedMinimum" (upTo 3.0 "expectedMinimum" |> Question.withoutIndividuals) (model text))
    let late = upTo 1.2 "expectedMinimum" |> Question.withoutIndividuals |> Question.withAfter 0.7
    honest 1e-2 (size 0.7) (number "expectedMinimum" late (model text))

[<Theory>]
[<InlineData("time: continuous\nenvironments: {e: {births: 1, losses: 1}}")>]
[<InlineData("time: continuous\nage: {oldest: 40, fertility: 1, mortality: 1}")>]
let ``A critical lineage falls under 2 as often with ages as without`` (text: string) =
    // Two lineages ever number one as soon as a walk with no drift has stepped down; by t = 1 that has this chance.
    let rec alive (law: float[]) (left: int) =
        let at (size: int) =
            if size < 2 || size >= law.Length then 0.0 else float size * law[size]
        if left = 0 then
            Array.sum law
        else
            alive
                (law
                 |> Array.mapi (fun size chance ->
                     if size < 2 then 0.0 else chance + 1e-3 * (at (size - 1) + at (size + 1) - 2.0 * at size)))
                (left - 1)
    let truth = 1.0 - alive (Array.init 40 (fun size -> if size = 2 then 1.0 else 0.0)) 1000
    let question = upTo 1.0 "risk" |> Question.withBelow 2.0 |> Question.withPaths 4000
    honest 0.02 truth (number "risk" question (model (text + "\ninitial: {population: 2}")))

[<Fact>]
let ``The exact risk of pulses from some time on is that of their paths`` () =
    let pulses =
        model "time: pulsed\ninterval: 1\nmortality: 0.5\noffspring: {law: poisson, mean: 2}\ninitial: {population: 4}"
    let asked = upTo 5.0 "risk" |> Question.withBelow 4.0 |> Question.withAfter 2.5
    agree
        (number "risk" asked pulses)
        (number "risk" (asked |> Question.withIndividuals |> Question.withPaths 4000) pulses)

let private doubtful (body: string) =
    model ("parameters: {b: 0.5}\nuncertain: {b: {law: uniform, min: 0.2, max: 0.6}}\n" + body)

[<Theory>]
[<InlineData("environments: {e: {births: exp(b - 0.4)}}\ninitial: {population: 100}")>]
[<InlineData("time: continuous\nenvironments: {e: {births: b, losses: 0.4}}\ninitial: {population: 100}")>]
[<InlineData("time: continuous\ncompartments: {N: 100}\nflows: [{to: N, rate: b * N}, {from: N, each: 0.4}]")>]
let ``A forecast has the quantiles and the risk of its parameter's law`` (body: string) =
    let request = {
        Simulation.standard with
            Until = 5.0
            Below = Some(100.0 * exp -0.5)
            NoIndividuals = true
            Paths = 600
    }
    let found = ok (Simulation.run settings request (doubtful body))
    let last = List.last found.Series
    same [ "b" ] found.Drawn
    near (2.0 * last.Error) (100.0 * sinh 1.0) last.Mean
    near 0.05 0.25 last.Below.Value
    near 0.05 0.95 (log (snd (List.last last.Quantiles) / 100.0))
    let best = ok (Simulation.run settings { request with BestEstimate = true } (doubtful body))
    same [] best.Drawn
    near 1e-6 (100.0 * exp 0.5) (List.last best.Series).Mean

[<Fact>]
let ``The paths of a forecast are those of its summary on any threads, and invalid draws are counted`` () =
    let found, request =
        doubtful "environments: {e: {births: b - 0.3, survival: 0.8}}",
        { Simulation.standard with Until = 3.0; Paths = 300 }
    let summary = ok (Simulation.run { settings with Threads = 2 } request found)
    same [ "draws-failed" ] (codes summary.Warnings)
    near
        1e-12
        (Simulation.each settings request found |> Seq.averageBy (ok >> List.last >> _.Total))
        (List.last summary.Series).Mean
    refused
        "draws failed"
        (Simulation.run settings request (doubtful "environments: {e: {births: b - 0.5, survival: 0.8}}"))
