/// Posteriors against closed forms and quadrature, and simulation-based calibration (Talts et al. 2018).
/// POPFUN_LONG=1 runs more trials, on more models, and prints the shares.
module PopFun.Tests.PosteriorTests

open System
open MathNet.Numerics.Distributions
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.ParticleFilterTests
open Xunit

let private isLong = Environment.GetEnvironmentVariable "POPFUN_LONG" = "1"
let private settings = { Settings.defaults with Threads = 1 }
let private draws (count: int) =
    UncertaintyOptions.withDraws count UncertaintyOptions.standard

let private ranges (count: int) (question: Question) (text: string) : UncertaintyResult =
    ok (Uncertainty.run settings (draws count) question (ok (ModelFile.parseFamily text)))

/// A steady population of 100, of which a share is seen. The counts sum to 142.
let private seen (share: string) (priors: string) : string =
    $"stages: [n]\ninitial: {{population: [100]}}\nparameters: {{p: 0.5, q: 1}}\nuncertain: {{{priors}}}\nenvironments: {{e: {{survival: 1}}}}"
    + observations $"law: poisson, mean: {share} * n" [ 1.0 .. 4.0 ] [ 43.0; 36.0; 30.0; 33.0 ]

let private conjugate = seen "p" "p: {law: gamma, mean: 0.5, sd: 0.25}"

let private valuesOf (result: UncertaintyResult) : float[][] = [|
    for row in result.Rows -> [| for _, value in row.Parameters -> value |]
|]

[<Fact>]
let ``a gamma prior gives a gamma posterior, and a negative binomial forecast`` () =
    let result = ranges 2000 (Question.ofKey "p" |> Question.withUntil 6.0) conjugate
    let shape, rate = 4.0 + 142.0, 8.0 + 400.0
    near 0.002 (shape / rate) result["p"].Value.Mean.Value
    near 0.005 (Gamma.InvCDF(shape, rate, 0.975)) result["p"].Value.High
    Assert.InRange(result.EffectiveDraws.Value, 1000.0, 2000.0)
    Assert.Equal<float>([ 5.0; 6.0 ], result.Forecast |> List.map _.Time)
    let under (count: float) = NegativeBinomial.CDF(shape, rate / (rate + 100.0), count)
    Assert.InRange(under result.Forecast.Head.Low, 0.015, 0.05)
    Assert.InRange(under result.Forecast.Head.High, 0.96, 0.99)
    Assert.DoesNotContain("option-unused", codes result.Warnings)

[<Fact>]
let ``two modes each have their share of the draws`` () =
    let values = valuesOf (ranges 1000 (Question.ofKey "p") (seen "p^2" "p: {law: normal, mean: 0.2, sd: 0.5}"))
    let mass (sign: float) =
        [ 0.4..0.001..0.8 ]
        |> List.sumBy (fun p -> Normal.PDF(0.2, 0.5, sign * p) * Poisson.PMF(400.0 * p * p, 142))
    near
        0.05
        (mass 1.0 / (mass 1.0 + mass -1.0))
        (values |> Array.averageBy (fun own -> if own[0] > 0.0 then 1.0 else 0.0))

[<Fact>]
let ``the draws run the length of a curved ridge`` () =
    let result =
        ranges
            1000
            (Question.ofKey "p")
            (seen "p * q" "p: {law: uniform, min: 0, max: 4}, q: {law: uniform, min: 0, max: 4}")
    // Given the product, the log of p is uniform between those of product / 4 and 4.
    let levels =
        [| for own in valuesOf result -> log (4.0 / own[0]) / log (16.0 / (own[0] * own[1])) |]
        |> Array.sort
    for level in [ 0.05; 0.25; 0.5; 0.75; 0.95 ] do
        near 0.06 level (Ranks.quantile level levels)
    Assert.True result.Converged

[<Fact>]
let ``a listed prior is weighted by the likelihood`` () =
    let values = valuesOf (ranges 1000 (Question.ofKey "p") (seen "p" "p: {values: [0.32, 0.37, 0.9]}"))
    let low, high = Poisson.PMF(128.0, 142), Poisson.PMF(148.0, 142)
    near 0.05 (low / (low + high)) (values |> Array.averageBy (fun own -> if own[0] = 0.32 then 1.0 else 0.0))

[<Fact>]
let ``with chance in the model, the posterior and the forecast are Kalman's`` () =
    let text = walk 0.0 0.2 + "\nuncertain: {trend: {law: normal, mean: 0, sd: 0.1}}"
    let result = ranges 600 (Question.ofKey "trend" |> Question.withUntil 12.0) text
    let nodes = [
        for trend in -0.4 .. 0.005..0.4 do
            let logLikelihood, mean, variance = kalman trend 0.2
            Normal.PDF(0.0, 0.1, trend) * exp logLikelihood, trend, Normal(mean + trend, sqrt (variance + 0.04 + 0.01))
    ]
    let expected (value: float -> Normal -> float) =
        List.sumBy (fun (weight, trend, next) -> weight * value trend next) nodes
        / List.sumBy (fun (weight, _, _) -> weight) nodes
    let mean = expected (fun trend _ -> trend)
    near 0.008 mean result["trend"].Value.Mean.Value
    near 0.006 (sqrt (expected (fun trend _ -> (trend - mean) ** 2.0))) result["trend"].Value.Sd.Value
    let under (count: float) =
        expected (fun _ next -> next.CumulativeDistribution(log count))
    let band = List.exactlyOne result.Forecast
    near 0.06 0.5 (under band.Median)
    near 0.03 0.95 (under band.High - under band.Low)

[<Fact>]
let ``neither threads nor shards change a draw, and shards join to the whole`` () =
    let question, family =
        Question.ofKeys [ "p"; "lambda" ] |> Question.withUntil 5.0, ok (ModelFile.parseFamily conjugate)
    let whole = ok (Uncertainty.run settings (draws 120) question family)
    let part (index: int) =
        Uncertainty.run
            { settings with Threads = 2 }
            (UncertaintyOptions.withShard { Index = index; Count = 2 } (draws 120))
            question
            family
        |> ok
        |> SavedDraws.ofResult
    let joined = ok (SavedDraws.join [ part 1; part 2 ])
    Assert.Equal<float[]>(valuesOf whole, valuesOf joined)
    Assert.Equal(whole.EffectiveDraws, joined.EffectiveDraws)
    Assert.Equal(whole["p"].Value.Median, joined["p"].Value.Median)
    Assert.Equal(whole.Forecast.Head.Mean, joined.Forecast.Head.Mean)

[<Fact>]
let ``simulated paths follow the posterior, and not the prior`` () =
    let text =
        "stages: [n]\ninitial: {population: [100]}\nparameters: {g: 1}\nuncertain: {g: {law: uniform, min: 0.5, max: 3}}\nenvironments: {e: {births: g}}"
        + observations "law: normal, mean: n, sd: 1" [ 1.0 ] [ 120.0 ]
    let result =
        ok (Simulation.run settings { Simulation.standard with Until = 2.0; Paths = 200 } (ok (ModelFile.parse text)))
    near 1.0 144.0 (List.last result.Series).Mean

/// `simulated` gives a model with data from the true values of a and b, whose priors are uniform on 0 to 1.
let private assertRanksUniform (subject: string) (trials: int) (simulated: RandomStream -> float -> float -> string) =
    let trial (index: int) =
        let random = RandomStream(11UL, subject, int64 index)
        let truth = [| random.NextDouble(); random.NextDouble() |]
        let text =
            simulated random truth[0] truth[1]
            + "\nparameters: {a: 0.5, b: 0.5}\nuncertain: {a: {law: uniform, min: 0, max: 1}, b: {law: uniform, min: 0, max: 1}}"
        let drawn =
            ok (
                DrawnModels.create
                    { settings with Seed = uint64 index }
                    (draws 600).Parts
                    (ok (ModelFile.parseFamily text))
            )
        truth
        |> Array.mapi (fun axis value ->
            Array.init 600 drawn.Values |> Array.averageBy (fun own -> if own[axis] < value then 1.0 else 0.0))
    for ranks in Array.init trials trial |> Array.transpose |> Array.map Array.sort do
        let distance =
            ranks |> Array.mapi (fun place rank -> abs (rank - (float place + 0.5) / float trials)) |> Array.max
        let held = ranks |> Array.averageBy (fun rank -> if rank > 0.025 && rank < 0.975 then 1.0 else 0.0)
        if isLong then
            Console.WriteLine
                $"{subject}: {trials} trials, the range held the truth in %.3f{held}, Kolmogorov's distance %.3f{distance}"
        // Kolmogorov's bound at the level 1%.
        Assert.InRange(distance + 0.5 / float trials, 0.0, 1.63 / sqrt (float trials))
        near (3.0 * sqrt (0.95 * 0.05 / float trials)) 0.95 held

[<Fact>]
let ``the ranks of the truth are uniform, for growth and the share that is seen`` () =
    assertRanksUniform "growth" (if isLong then 400 else 12) (fun random a b ->
        let counts = [ for year in 1.0 .. 6.0 -> Draw.poisson random (50.0 * (0.1 + b) * (0.7 + 0.6 * a) ** year) ]
        "stages: [n]\ninitial: {population: [50]}\nenvironments: {e: {births: 0.7 + 0.6 * a}}"
        + observations "law: poisson, mean: (0.1 + b) * n" [ 1.0 .. 6.0 ] counts)

[<Extremes.ExtremeTests.LongHunt>]
let ``the ranks of the truth are uniform, for an epidemic`` () =
    assertRanksUniform "epidemic" 400 (fun random a b ->
        let day (s: float, i: float) =
            let slope (s: float, i: float) =
                -(1.0 + a) * s * i / 500.0, (1.0 + a) * s * i / 500.0 - (0.2 + 0.5 * b) * i
            let halfway (s: float, i: float) _ =
                let first, second = slope (s, i)
                let ds, di = slope (s + 0.005 * first, i + 0.005 * second)
                s + 0.01 * ds, i + 0.01 * di
            List.fold halfway (s, i) [ 1..100 ]
        let counts =
            List.scan (fun state _ -> day state) (499.0, 1.0) [ 1..14 ]
            |> List.tail
            |> List.map (snd >> Draw.poisson random)
        "time: continuous\ncompartments: {S: 499, I: 1}\ninfected: [I]\nflows: [{from: S, to: I, rate: (1 + a) * S * I / 500}, {from: I, each: 0.2 + 0.5 * b}]"
        + observations "law: poisson, mean: I" [ 1.0 .. 14.0 ] counts)

[<Extremes.ExtremeTests.LongHunt>]
let ``the ranks of the truth are uniform, for random years`` () =
    assertRanksUniform "random years" 200 (fun random a b ->
        let sizes =
            List.scan (fun size _ -> size * LogNormal.Sample(random.AsRandom, 0.2 * a - 0.1, 0.05 + 0.2 * b)) 50.0 [
                1..10
            ]
        "stages: [n]\ninitial: {population: [50]}\nvarying: {luck: {law: normal, mean: 0.2 * a - 0.1, sd: 0.05 + 0.2 * b}}\nenvironments: {e: {births: exp(luck)}}"
        + observations "law: poisson, mean: n" [ 1.0 .. 10.0 ] (List.map (Draw.poisson random) sizes.Tail))

/// One count, without noise, of those who have passed a delay of 4. Its standard error in the delay is 0.009.
[<Extremes.ExtremeTests.LongHunt>]
let ``the posterior of a fixed delay is not biased by its phases`` () =
    let text =
        "time: continuous\ncompartments: {E: 0, I: 0}\ninfected: [E, I]\nparameters: {wait: 3.5}\n"
        + "flows: [{to: E, rate: 10}, {from: E, to: I, after: wait}, {from: I, each: 0.5}]\n"
        + "uncertain: {wait: {law: uniform, min: 3, max: 5}}"
        + observations "law: normal, mean: I, sd: 0.02" [ 7.0 ] [ 20.0 * (1.0 - exp -1.5) ]
    near 0.004 4.0 (valuesOf (ranges 200 (Question.ofKey "wait") text) |> Array.averageBy Array.head)
