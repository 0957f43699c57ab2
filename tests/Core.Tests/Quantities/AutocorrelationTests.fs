/// Names whose normal scores run on from step to step.
module PopFun.Tests.AutocorrelationTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1; Tolerance = Some 1e-3 }
let private tryModel (text: string) = read [ file "model.yaml" text ]
let private number (key: string) (text: string) =
    Answers.number settings key (ok (tryModel text)) |> ok |> known

let private normal (name: string) (sd: float) (lag: float) =
    $"{name}: {{law: normal, mean: 0, sd: {sd}, autocorrelation: {lag}}}"

let private scalar (laws: string) (births: string) =
    $"varying: {{{laws}}}\nenvironments: {{e: {{births: '{births}', survival: 0}}}}\n"

let private linked (value: float) = $"correlations: [{{between: [x, y], value: {value}}}]\n"

/// The mean grows at half the long-run variance of the log rate.
[<Theory>]
[<InlineData(0.6, 0.3, 0.5)>]
[<InlineData(0.7, 0.0, -0.4)>]
[<InlineData(-0.5, -0.2, 0.0)>]
let ``runs of years change the growth of the mean, and not r`` (first: float) (second: float) (together: float) =
    let text = scalar (normal "x" 0.3 first + ", " + normal "y" 0.2 second) "exp(x + y)" + linked together
    let later (lag: float) = lag / (1.0 - lag)
    let variance =
        0.09 * (1.0 + 2.0 * later first)
        + 0.04 * (1.0 + 2.0 * later second)
        + 0.12 * together * (1.0 + later first + later second)
    honest 1e-3 (0.5 * variance) (number "meanGrowthRate" text)
    honest 1e-3 0.0 (number "growthRate" text)

[<Fact>]
let ``a chain on nodes agrees with paths of the scores`` () =
    let text (slow: float) =
        "varying: {x: {values: [0.3, 1.5], chances: [0.2, 0.8], autocorrelation: 0.7}, "
        + normal "y" slow 0.999
        + "}\n"
        + "switching: {from-rows: [[0.7, 0.3], [0.5, 0.5]]}\nenvironments:\n"
        + "  a: {births: [[0, x * exp(y)], [0, 0]], survival: [[0, 0], [0.4, 0.5]]}\n"
        + "  b: {births: [[0, 1], [0, 0]], survival: [[0, 0], [0.4, 0.7]]}"
    agree (number "growthRate" (text 0.0)) (number "growthRate" (text 1e-9))
    Assert.Contains("only along paths", problems (Answers.number settings "meanR0" (ok (tryModel (text 1e-9)))))

[<Fact>]
let ``paths draw a stationary series from the first step`` () =
    let text = scalar (normal "x" 0.5 0.8) "exp(x)" + "initial: {population: [1000000]}"
    let question =
        Question.ofKey "declineRisk"
        |> Question.withDecline 0.6
        |> Question.withUntil 3
        |> Question.withPaths 20000
    let found = ok (Answers.ask { settings with Tolerance = None } question (ok (tryModel text)))
    let spread = 0.5 * sqrt (3.0 + 4.0 * 0.8 + 2.0 * 0.64)
    honest 0.02 (Quantile.normalChance (log 0.4 / spread)) (known (found.Evaluated.Number "declineRisk"))

[<Fact>]
let ``a restored path goes on from its scores`` () =
    let view = ok (PathView.ofModel None (ok (tryModel (scalar (normal "x" 1.0 0.999999) "exp(x)"))))
    let start = PathSolver.starter settings PathSolver.standard None view
    let first, second = start (RandomStream(1UL, "a", 0L)), start (RandomStream(1UL, "a", 1L))
    first.Advance(0.0, 1.0)
    second.Restore first.State
    second.Advance(1.0, 2.0)
    near 0.02 (2.0 * log first.Sizes[0]) (log second.Sizes[0])

[<Fact>]
let ``a mean that rests on years beyond the nodes is not given`` () =
    let found = Answers.number settings "meanGrowthRate" (ok (tryModel (scalar (normal "x" 2.0 0.9) "exp(x)")))
    Assert.True((ok found).IsMissing)

[<Fact>]
let ``scores that cannot exist are refused`` () =
    Assert.Contains("stationary", problems (tryModel (scalar (normal "x" 1.0 1.0) "exp(x)")))
    Assert.Contains(
        "±0.866",
        problems (tryModel (scalar (normal "x" 1.0 0.5 + ", " + normal "y" 1.0 0.0) "exp(x + y)" + linked 0.9))
    )
    Assert.Contains(
        "autocorrelation",
        problems (
            tryModel ("parameters: {x: 1}\nuncertain: {" + normal "x" 1.0 0.5 + "}\nenvironments: {e: {births: 1}}")
        )
    )
