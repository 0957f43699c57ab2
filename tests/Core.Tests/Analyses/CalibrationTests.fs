/// Maximum likelihood against closed forms, and on simulated data. POPFUN_LONG=1 runs more trials of coverage, and prints the shares.
module PopFun.Tests.CalibrationTests

open System
open PopFun.Core
open PopFun.Tests.Reading
open Xunit

let private settings: Settings = { Settings.defaults with Threads = 1 }
let private familyOf (yaml: string) : Family = Build.family (ok (read [ file "model.yaml" yaml ]))
let private listed (values: float seq) : string = YamlText.list (Seq.map ExprText.number values)

let private observing (times: float list) (law: string) (values: float seq) : string =
    "observations: {times: "
    + listed times
    + ", columns: {seen: {"
    + law
    + ", values: "
    + listed values
    + "}}}\n"

let private fit (names: string list) (keys: string list) (family: Family) : CalibrationResult =
    ok (Calibration.run settings names (Question.ofKeys keys) family)

let private setting (values: (string * float) list) (family: Family) : Family =
    values |> List.fold (fun own (name, value) -> ok (Family.set name value own)) family

/// The means of the observations of a model at its own parameters.
let private meansOf (yaml: string) (times: float list) (mean: string) : float[] =
    let model =
        ok (
            Family.model (
                familyOf (yaml + observing times ("law: normal, sd: 1, mean: " + mean) [ for _ in times -> 0.0 ])
            )
        )
    (ok (FittedLaws.alongPath settings (ok (ObservedModels.ofModel false model)))).[0]
    |> Array.map _.Mean

let private sir (infection: string) (more: string) : string =
    "time: continuous\ncompartments: {S: 2000, I: seed, R: 0}\ninfected: [I]\nparameters: {beta: 0.8, gamma: 0.25, seed: 4, q: 1, day: 7.3, low: 0.3}\n"
    + "flows:\n- {from: S, to: I, name: cases, rate: '"
    + infection
    + " * S * I / 2000'}\n- {from: I, to: R, each: gamma}\n"
    + more

let private stages: string =
    "stages: [young, old]\ninitial: {population: [30, 10]}\nparameters: {beta: 1.4, gamma: 0.6}\nsizes: {N: [old]}\n"
    + "environments: {e: {births: [[0, beta * exp(-N / 200)], [0, 0]], survival: [[0, 0], [0.5, gamma]]}}\n"

let private grouped: string =
    "time: continuous\ngroups: [a, b]\ncompartments: {S: [1000, 500], I: [3, 0]}\ninfected: [I]\nparameters: {beta: [0.5, 1.1], gamma: 0.25, c: [[1, 0.3], [0.2, 1]]}\n"
    + "flows:\n- {from: S, to: I, name: cases, rate: 'beta * S * mix(c, I) / 1000'}\n- {from: I, each: gamma}\n"

/// Each model with the mean that is observed, and the true values of the parameters to estimate.
let private models: Map<string, string * string * (string * float) list> =
    Map [
        "a start", (sir "beta" "", "I", [ "beta", 0.8; "gamma", 0.25; "seed", 4.0 ])
        "a date", (sir "if(t < day, beta, low)" "", "cases", [ "beta", 0.8; "day", 7.3; "low", 0.3 ])
        "a series",
        (sir "rate(t)" "series: {rate: {times: [0, 6.5, 12], values: [beta, low, 0.5]}}\n",
         "cases",
         [ "beta", 0.8; "low", 0.3 ])
        "seasons",
        (sir "beta * (1 + low * sin(2 * pi * t / 8))" "period: 8\n", "q * cases", [ "beta", 0.8; "low", 0.3; "q", 1.0 ])
        "a corner", (sir "beta * min(1, 100 / I)" "", "I", [ "beta", 0.8; "gamma", 0.25 ])
        "a threshold", (sir "if(R < 100, beta, low)" "", "I", [ "beta", 0.8; "low", 0.3 ])
        "groups", (grouped, "cases.a + 2 * I.b", [ "beta.a", 0.5; "beta.b", 1.1 ])
        "crowding", (stages, "old", [ "beta", 1.4; "gamma", 0.6 ])
    ]

let private days: float list = [ 1.0 .. 16.0 ]

[<Theory>]
[<InlineData "a start">]
[<InlineData "a date">]
[<InlineData "a series">]
[<InlineData "seasons">]
[<InlineData "a threshold">]
[<InlineData "groups">]
[<InlineData "crowding">]
let ``data without noise give their parameters back`` (name: string) =
    let yaml, mean, truth = models[name]
    let family = familyOf (yaml + observing days ("law: normal, sd: 3, mean: " + mean) (meansOf yaml days mean))
    let space =
        ok (
            EstimatedParameters.space
                settings
                false
                (List.map fst truth)
                (setting [ for name, value in truth -> name, 1.4 * value ] family)
        )
    let peak = ok (MaximumLikelihood.search settings space)
    Assert.True peak.Top.Converged
    Seq.iter2 (fun (_, value) -> near (1e-3 * value) value) truth (space.ValuesAt peak.Top.Point)

[<Theory>]
[<InlineData("a start", "law: poisson, mean: ")>]
[<InlineData("a date", "law: negative-binomial, dispersion: 10 * low, mean: ")>]
[<InlineData("a series", "law: negative-binomial, dispersion: 1e5 * low, mean: ")>]
[<InlineData("seasons", "law: binomial, chance: low, size: 500 + ")>]
[<InlineData("a corner", "law: lognormal, sdlog: gamma, mean: ")>]
[<InlineData("groups", "law: normal, sd: 9 * beta.a, mean: ")>]
[<InlineData("crowding", "law: negative-binomial, dispersion: gamma, mean: ")>]
let ``the gradient is the slope of the log likelihood`` (name: string, law: string) =
    let yaml, mean, truth = models[name]
    let counts = meansOf yaml days mean |> Array.map (fun own -> ceil (1.2 * own))
    let space =
        ok (
            EstimatedParameters.space
                settings
                false
                (List.map fst truth)
                (familyOf (yaml + observing days (law + mean) counts))
        )
    let point = space.Parameters |> Array.map (fun own -> own.CoordinateOf own.Written + 0.02)
    let shape = ((fst (LikelihoodSurface.exact settings space (ok (space.ObservedAt point)))).ShapeAt point).Value
    let height (axis: int) (step: float) =
        (ok (Likelihood.estimate settings (ok (space.ObservedAt(Array.updateAt axis (point[axis] + step) point)))))
            .Value
    near 1e-5 (height 0 0.0) shape.Height
    shape.Gradient
    |> Array.iteri (fun axis slope ->
        near (1e-4 * (1.0 + abs slope)) ((height axis 1e-4 - height axis -1e-4) / 2e-4) slope)

let private steady (parameters: string) : string =
    "stages: [n]\ninitial: {population: [100]}\nenvironments: {e: {survival: 1}}\nparameters: {"
    + parameters
    + "}\n"
let private counted (parameters: string) (mean: string) (counts: float list) : Family =
    familyOf (steady parameters + observing [ 1.0 .. float counts.Length ] ("law: poisson, mean: " + mean) counts)

[<Fact>]
let ``a profile ends where the log likelihood has fallen by 1.92, on any scale`` () =
    let found = fit [ "p" ] [ "odds" ] (counted "p: 0.5, odds: p / (1 + p)" "p * n" [ 3.0; 7.0; 2.0 ])
    let rate, odds = found.Parameters.Head, found.Quantities.Head
    near 1e-5 0.04 rate.Estimate
    for limit, other in [ rate.Range.Low.Value, odds.Range.Low.Value; rate.Range.High.Value, odds.Range.High.Value ] do
        near 1e-3 1.9207 (12.0 * log (0.04 / limit) + 300.0 * (limit - 0.04))
        near 1e-5 (limit / (1.0 + limit)) other
    near
        1e-9
        found.LogLikelihood.Value
        (known (ok (Answers.number settings "logLikelihood" (ok (Family.model found.Family))))).Value

[<Fact>]
let ``counts of 0 set no lower limit`` () =
    let found = fit [ "p" ] [] (counted "p: 0.5" "p * n" [ 0.0; 0.0 ])
    same None found.Parameters.Head.Range.Low
    near 1e-5 (1.9207 / 200.0) found.Parameters.Head.Range.High.Value
    same [ "at-bound" ] (codes found.Warnings)

[<Fact>]
let ``a product is identified, and its factors are not`` () =
    let found =
        fit
            [ "a"; "b"; "idle" ]
            [ "product"; "ratio" ]
            (counted "a: 0.5, b: 2, idle: 1, product: a * b, ratio: a / b" "a * b * n" [ 3.0; 7.0; 2.0 ])
    same [ "not-identified"; "not-identified" ] (codes found.Warnings)
    Assert.Contains("a and b", found.Warnings.Head.Message)
    Assert.All(found.Parameters, fun own -> same (None, None) (own.Range.Low, own.Range.High))
    near 1e-4 0.06700 found.Quantities[0].Range.High.Value
    same None found.Quantities[1].Range.High

[<Fact>]
let ``a dispersion is not named among the parameters that cannot be separated`` () =
    let laws =
        "uncertain: {q: {law: uniform, min: 0, max: 1}, seed: {law: uniform, min: 0.01, max: 5}, low: {law: uniform, min: 0.1, max: 1000}}\n"
    let counts =
        observing [ 1.0 .. 5.0 ] "law: negative-binomial, mean: q * cases, dispersion: low" [ 1.0; 2.0; 3.0; 6.0; 9.0 ]
    let found = fit [] [] (familyOf (sir "beta" (laws + counts)))
    Assert.Contains("cannot separate q and seed:", found.Warnings.Head.Message)

[<Fact>]
let ``a mirror image is another optimum, and the range covers both`` () =
    let found = fit [ "a" ] [] (counted "a: 1" "a^2 * n" [ 30.0; 20.0; 25.0 ])
    same [ "several-optima" ] (codes found.Warnings)
    near 1e-3 -found.Parameters.Head.Range.Low.Value found.Parameters.Head.Range.High.Value

[<Fact>]
let ``residuals that are too large or run together are a poor fit`` () =
    let message (counts: float list) =
        ((fit [ "p" ] [] (counted "p: 0.5" "p * n" counts)).Warnings
         |> List.find (fun own -> own.Code = "poor-fit"))
            .Message
    Assert.Contains("negative-binomial", message [ 20.0; 90.0; 45.0; 70.0; 15.0; 60.0 ])
    Assert.Contains("run together", message [ for day in 1.0 .. 30.0 -> round (50.0 + 9.0 * sin (day / 4.0)) ])

[<Fact>]
let ``a run that is stopped gives its best so far, and says so`` () =
    let asked = ref 0
    let stop () = Threading.Interlocked.Increment(&asked.contents) > 20
    let found =
        ok (
            Calibration.run
                { settings with ShouldStop = stop }
                [ "p" ]
                (Question.ofKeys [])
                (counted "p: 0.5" "p * n" [ 3.0; 7.0 ])
        )
    Assert.False(found.Converged || found.Parameters.Head.Range.IsKnown)
    Assert.Contains("stopped", found.Warnings.Head.Message)

[<Fact>]
let ``threads never change a fit`` () =
    let family = counted "a: 0.5, b: 1" "a * n + exp(b) * t" [ 30.0; 37.0; 52.0; 55.0 ]
    same
        (fit [ "a"; "b" ] [] family).Parameters
        (ok (Calibration.run { settings with Threads = 3 } [ "a"; "b" ] (Question.ofKeys []) family)).Parameters

[<Fact>]
let ``a sampled maximum is within 0.01 of that of the Kalman filter`` () =
    let logs = [ 0.3; 0.1; 0.5; 0.9; 0.6; 0.5; 1.1; 1.2 ]
    let exact (trend: float) =
        let step (mean: float, variance: float, sum: float) (seen: float) =
            let ahead, spread = mean + trend, variance + 0.09
            let gain = spread / (spread + 0.04)
            ahead + gain * (seen - ahead),
            (1.0 - gain) * spread,
            sum + MathNet.Numerics.Distributions.Normal.PDFLn(ahead, sqrt (spread + 0.04), seen)
        let _, _, sum = List.fold step (0.0, 0.0, 0.0) logs
        sum
    let yaml =
        "stages: [n]\nparameters: {trend: 0}\nvarying: {luck: {law: normal, mean: trend, sd: 0.3}}\nenvironments: {e: {births: exp(luck), survival: 0}}\n"
    let family = familyOf (yaml + observing [ 1.0 .. 8.0 ] "law: normal, mean: log(n), sd: 0.2" logs)
    let found = ok (Calibration.run { settings with Tolerance = Some 0.1 } [ "trend" ] (Question.ofKeys []) family)
    let top, trend = List.max (List.map exact [ 0.0..0.001..0.3 ]), found.Parameters.Head
    near 0.01 top (exact trend.Estimate)
    near 0.4 (top - 1.92) (exact trend.Range.High.Value)
    near 0.02 trend.Estimate found.Fitted.Head.Mean

type Coverage(output: Abstractions.ITestOutputHelper) =
    [<Fact>]
    member _.``95% profile ranges hold the truth``() =
        let isLong, yaml, truth =
            Environment.GetEnvironmentVariable "POPFUN_LONG" = "1", sir "beta" "", [ 0.8; 0.25; 3.2 ]
        let means, trials = meansOf yaml days "0.5 * I", (if isLong then 1000 else 24)
        let trial (index: int) =
            let random = RandomStream(7UL, "coverage", int64 index)
            let found =
                fit
                    [ "beta"; "gamma" ]
                    [ "r0" ]
                    (familyOf (
                        yaml + observing days "law: poisson, mean: 0.5 * I" (Array.map (Draw.poisson random) means)
                    ))
            let holds (value: float) (range: ProfileRange) = range.Low.Value <= value && value <= range.High.Value
            List.map2 holds truth ((found.Parameters |> List.map _.Range) @ [ found.Quantities.Head.Range ])
            @ [ found.Warnings.IsEmpty ]
        let shares =
            List.init trials trial
            |> List.transpose
            |> List.map (List.averageBy (fun held -> if held then 1.0 else 0.0))
        output.WriteLine("beta, gamma, R0 and no warning: " + listed shares)
        for share in List.take 3 shares do
            Assert.InRange(share, (if isLong then 0.92 else 0.8), (if isLong then 0.98 else 1.0))
        Assert.InRange(shares[3], (if isLong then 0.98 else 0.9), 1.0)

[<Fact>]
let ``the digits of an estimate do not depend on the starts`` () =
    let family =
        familyOf (
            "time: continuous\ninitial: {population: 1}\nparameters: {rate: 0.1, effort: 5}\n"
            + "environments: {always: {births: rate, losses: 0}}\n"
            + "uncertain: {rate: {law: uniform, min: 0, max: 1}, effort: {law: uniform, min: 1, max: 50}}\nstages: [birds]\n"
            + observing [ 1; 2; 3; 5; 6; 7; 8 ] "law: poisson, mean: effort * birds" [ 11; 17; 15; 29; 31; 44; 50 ]
        )
    for seed in [ 1UL; 3UL; 7UL ] do
        let found = ok (Calibration.run { settings with Seed = seed } [] (Question.ofKeys []) family)
        // From R's glm.
        Assert.Equal(9.4538947, (List.last found.Parameters).Estimate, 5e-6)
