/// The likelihood of models with chance, against Kalman's filter, sums over all paths, and plain averages over paths.
module PopFun.Tests.ParticleFilterTests

open System
open MathNet.Numerics.Distributions
open PopFun.Core
open PopFun.Tests
open Xunit

let private settings = { Settings.within 0.05 with Threads = 1 }

let observations (law: string) (times: float list) (values: float list) : string =
    let listed (numbers: float list) = String.Join(", ", numbers)
    $"\nobservations: {{times: [{listed times}], columns: {{seen: {{{law}, values: [{listed values}]}}}}}}"

let private observedOf (individuals: bool) (text: string) =
    ok (ObservedModels.ofModel individuals (ok (ModelFile.parse text)))

let walkTimes = [ 1.0; 2.0; 3.0; 6.0; 7.0; 8.0; 10.0; 11.0 ]
let walkCounts = [ 105.6; 106.5; 83.2; 80.8; 89.2; 62.0; 70.6; 89.3 ]

/// A random walk of the log, seen with a normal error of 0.1.
let walk (trend: float) (spread: float) : string =
    $"stages: [n]\ninitial: {{population: [100]}}\nparameters: {{trend: {trend}}}\n"
    + $"varying: {{luck: {{law: normal, mean: trend, sd: {spread}}}}}\nenvironments: {{e: {{births: exp(luck), survival: 0}}}}"
    + observations "law: lognormal, meanlog: log(n), sdlog: 0.1" walkTimes walkCounts

/// Its log likelihood, and the mean and variance of the last log size.
let kalman (trend: float) (spread: float) : float * float * float =
    let step (sum: float, mean: float, variance: float) (gap: float, count: float) =
        let ahead, wider = mean + gap * trend, variance + gap * spread * spread
        let gain = wider / (wider + 0.01)
        sum + LogNormal.PDFLn(ahead, sqrt (wider + 0.01), count),
        ahead + gain * (log count - ahead),
        (1.0 - gain) * wider
    let gaps = List.pairwise (0.0 :: walkTimes) |> List.map (fun (earlier, later) -> later - earlier)
    List.zip gaps walkCounts |> List.fold step (0.0, log 100.0, 0.0)

[<Fact>]
let ``the error of a filtered likelihood covers Kalman's`` () =
    let exact, _, _ = kalman 0.01 0.2
    let observed = observedOf false (walk 0.01 0.2)
    let found = [
        for seed in 1UL .. 20UL -> ok (Likelihood.estimate { settings with Seed = seed; Tolerance = Some 0.2 } observed)
    ]
    List.iter (honest 0.3 exact) found
    Assert.InRange(found |> List.filter (fun own -> abs (own.Value - exact) > own.Error) |> List.length, 0, 3)

[<Fact>]
let ``under one seed, the filter's error changes little with a parameter`` () =
    let miss (trend: float) =
        let exact, _, _ = kalman trend 0.2
        ok (Likelihood.trial settings 4096 (observedOf false (walk trend 0.2))) - exact
    let misses = List.map miss [ 0.0; 0.002; 0.01; 0.02 ]
    Assert.InRange(List.max misses - List.min misses, 0.0, 0.03)

[<Fact>]
let ``a hidden chain is summed exactly, and the filter agrees`` () =
    let counts, chances = [ 118.0; 175.0; 123.0; 73.0; 55.0; 81.0 ], [| [| 0.8; 0.2 |]; [| 0.4; 0.6 |] |]
    let rec sum (law: float[]) (size: float) (left: float list) =
        match left with
        | [] -> 1.0
        | count :: rest ->
            [ 0, 1.3 * size; 1, 0.7 * size ]
            |> List.sumBy (fun (next, grown) ->
                law[next] * Poisson.PMF(grown, int count) * sum chances[next] grown rest)
    let exact = log (sum [| 2.0 / 3.0; 1.0 / 3.0 |] 100.0 counts)
    let observed =
        "stages: [n]\ninitial: {population: [100]}\nenvironments: {good: {births: 1.3}, bad: {births: 0.7}}\nswitching: {from-rows: [[0.8, 0.2], [0.4, 0.6]]}"
        + observations "law: poisson, mean: n" [ 1.0 .. 6.0 ] counts
        |> observedOf false
    honest 1e-9 exact (ok (Likelihood.estimate settings observed))
    honest 0.1 exact (ok (ParticleFilter.estimate settings observed))

let private switching = "\nswitching: {from-rows: [[-0.3, 0.3], [0.3, -0.3]]}"

let private kinds: Map<string, bool * string> =
    let flows =
        "time: continuous\ncompartments: {S: 60, n: 10}\ninfected: [n]\nflows: [{from: S, to: n, rate: b * S * n / 60}, {from: n, each: 0.3}]\nparameters: {b: 0.5}"
    let rates =
        "time: continuous\nstages: [n]\ninitial: {population: [10]}\nenvironments: {up: {births: 0.6, losses: 0.2}, down: {births: 0.1, losses: 0.4}}"
        + switching
    Map [
        "trend",
        (true,
         "stages: [n]\ninitial: {population: [10]}\nvarying: {u: {law: uniform, min: 0, max: 1}}\nenvironments: {e: {births: u * (0.2 + 0.4 * t), survival: 0.7}}")
        "cycle",
        (true,
         "stages: [n]\ninitial: {population: [10]}\nenvironments: {a: {births: 0.9, survival: 0.7}, b: {births: 0, survival: 0.7}}\nswitching: cycle")
        "rates", (false, rates)
        "events", (true, rates)
        "equations",
        (false, flows + "\nenvironments: {up: {parameters: {b: 0.9}}, down: {parameters: {b: 0.1}}}" + switching)
        "infections", (true, flows)
    ]

/// Resampling would bias the filter if a path's future depended on anything that its state leaves out.
[<Theory>]
[<InlineData "trend">]
[<InlineData "cycle">]
[<InlineData "rates">]
[<InlineData "events">]
[<InlineData "equations">]
[<InlineData "infections">]
let ``the filter agrees with an average over whole paths`` (kind: string) =
    let individuals, text = kinds[kind]
    let observed =
        observedOf
            individuals
            (text + observations "law: poisson, mean: n + 0.5" [ 1.0; 2.0; 3.0 ] [ 15.0; 18.0; 22.0 ])
    let start = ParticleFilter.starter settings observed
    let plain =
        Array.init 1500 (fun index ->
            start (RandomStream(3UL, kind, int64 index))
            |> PathLikelihood.along observed (fun _ _ -> ())
            |> ok
            |> exp)
        |> Tally.ofValues
    let found = ok (Likelihood.estimate { settings with Tolerance = Some 0.15 } observed)
    near (found.Error + Tally.halfWidth plain / plain.Mean) (log plain.Mean) found.Value

[<Fact>]
let ``a line far beyond every path is refused, and not given a number`` () =
    let text = (walk 0.0 0.05).Replace("62", "6200")
    let stopped = ParticleFilter.estimate { settings with Tolerance = None } (observedOf false text)
    Assert.Contains("beyond nearly all", problems stopped)
