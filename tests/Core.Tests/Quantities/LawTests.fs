/// Rates that are drawn from laws: the theorems, closed forms, and laws that coarse nodes would get wrong.
module PopFun.Tests.LawTests

open System
open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private tryModel (text: string) = read [ file "model.yaml" text ]
let private model (text: string) = ok (tryModel text)
let private number (key: string) (found: Model) = Answers.number settings key found |> ok |> known
let private rough (key: string) (found: Model) =
    Answers.number { settings with Tolerance = Some 1e-3 } key found |> ok |> known

let private scalar (laws: string) (births: string) =
    $"varying: {{{laws}}}\nenvironments: {{e: {{births: '{births}', survival: 0}}}}\n"

/// Two stages whose births are f, and whose adults survive with s.
let private rates (f: string) (s: string) (young: float) =
    $"{{births: [[0, {f}], [0, 0]], survival: [[0.1, 0], [{young}, {s}]]}}"

let private numbers =
    let between (low: float) (high: float) =
        Gen.choose (0, 100) |> Gen.map (fun step -> low + (high - low) * float step / 100.0)
    Gen.map4
        (fun f s young spread -> f, s, young, spread)
        (between 0.3 3.0)
        (between 0.2 0.8)
        (between 0.1 0.8)
        (between 0.05 0.6)
    |> Arb.fromGen

let private always (check: 'T -> unit) (case: 'T) = provided true (fun () -> check case)

[<Fact>]
let ``A law with no spread is its constant`` () =
    forMost
        12
        numbers
        (always (fun (f, s, young, _) ->
            let plain = model ("environments: {e: " + rates $"{f}" $"{s}" young + "}")
            for law in
                [
                    $"law: lognormal, mean: {f}, sd: 0"
                    $"law: gamma, mean: {f}, sd: 0"
                    $"law: uniform, min: {f}, max: {f}"
                    $"values: [{f}, {f}]"
                ] do
                let drawn =
                    model (
                        $"varying: {{f: {{{law}}}, s: {{law: beta, mean: {s}, sd: 0}}}}\nenvironments: {{e: "
                        + rates "f" "s" young
                        + "}"
                    )
                for key in [ "growthRate"; "r0"; "extinctionProbability" ] do
                    agree (number key plain) (number key drawn)))

[<Fact>]
let ``With independent years r is under the rate of the mean matrix, which is that of the mean`` () =
    forMost
        6
        numbers
        (always (fun (f, s, young, spread) ->
            let laws =
                $"varying: {{f: {{law: gamma, mean: {f}, sd: {f * spread}}}, s: {{law: beta, mean: {s}, sd: {0.2 * spread}}}}}\n"
            let drawn =
                model (
                    laws
                    + "correlations: [{between: [f, s], value: -0.4}]\nenvironments: {e: "
                    + rates "f" "s" young
                    + "}"
                )
            let ofMean = number "growthRate" (model ("environments: {e: " + rates $"{f}" $"{s}" young + "}"))
            atMost (rough "growthRate" drawn) ofMean
            honest 1e-6 ofMean.Value (number "meanGrowthRate" drawn)))

[<Fact>]
let ``A list law equals the same environments`` () =
    forMost
        6
        numbers
        (always (fun (f, s, young, spread) ->
            let drawn =
                model (
                    $"varying: {{f: {{values: [{f}, {f * spread}], chances: [0.7, 0.3]}}}}\nenvironments: {{e: "
                    + rates "f" $"{s}" young
                    + "}"
                )
            let listed =
                model (
                    "environments: {a: "
                    + rates $"{f}" $"{s}" young
                    + ", b: "
                    + rates $"{f * spread}" $"{s}" young
                    + "}\nswitching: {independent: [0.7, 0.3]}"
                )
            for key in [ "growthRate"; "r0"; "meanR0"; "lifeExpectancy" ] do
                agree (number key listed) (number key drawn)
            let overall (found: Model) =
                (ok (Sensitivity.run settings Target.GrowthRate found)).Overall
                |> List.collect (_.Cells >> List.concat)
                |> List.choose id
            for one, other in List.zip (overall listed) (overall drawn) do
                near (2.0 * (one.Error + other.Error) + 1e-9) one.Sensitivity other.Sensitivity
                near 1e-4 one.Elasticity other.Elasticity))

[<Theory>]
[<InlineData("law: lognormal, mean: 1.1, sd: 0.7", 1.1, 0.7)>]
[<InlineData("law: gamma, mean: 1, sd: 4", 1.0, 4.0)>]
[<InlineData("law: gamma, mean: 1, sd: 0.002", 1.0, 0.002)>]
[<InlineData("law: beta, mean: 0.9, sd: 0.25", 0.9, 0.25)>]
[<InlineData("law: beta, mean: 1e-9, sd: 5e-10", 1e-9, 5e-10)>]
[<InlineData("law: beta, mean: 3, sd: 0.5, min: 2, max: 6", 3.0, 0.5)>]
[<InlineData("law: normal, mean: 0, sd: 1, min: 0", 0.7978845608028654, 0.6028102749890869)>]
[<InlineData("law: uniform, min: 1, max: 4", 2.5, 0.8660254037844386)>]
let ``A law has its mean and spread`` (law: string, mean: float, sd: float) =
    let drawn = model (scalar $"b: {{{law}}}" "b")
    honest 1e-5 (log mean) (number "meanGrowthRate" drawn)
    honest 1e-4 (log (mean * mean + sd * sd)) (known (Moments.rate settings 2.0 drawn))

[<Fact>]
let ``A rare disaster within a law is not missed`` () =
    let uniform = "u: {law: uniform, min: 0, max: 1}"
    honest
        1e-9
        (1e-7 * log 1e-30 + (1.0 - 1e-7) * log 1.1)
        (number "growthRate" (model (scalar uniform "if(u < 1e-7, 1e-30, 1.1)")))
    same -infinity (number "growthRate" (model (scalar uniform "if(u > 0.999999, 0, 1.1)"))).Value
    // A smooth one is found by its interval bounds.
    let narrow =
        number "meanGrowthRate" (model (scalar "z: {law: normal, mean: 0, sd: 1}" "1 + 1000 * exp(-50 * (z - 3)^2)"))
    near (2.0 * narrow.Error) (log (1.0 + 1000.0 / sqrt 101.0 * exp (-450.0 / 101.0))) narrow.Value

let private shares = "u: {law: uniform, min: 0, max: 1}, v: {law: uniform, min: 0, max: 1}"

/// The mean of log(1 - depth * exp(-x^2)) over the line, or with `power` 2 over the plane, divided by its scale.
let private logOfDip (depth: float) (power: float) =
    -(Seq.sum (seq { for k in 1.0 .. 5000.0 -> depth ** k / k * (Math.PI / k) ** (0.5 * power) }))

[<Fact>]
let ``Dips and notches of any width are integrated, alone or with another law`` () =
    let random = Random 21
    for _ in 1..6 do
        let at, width = 0.2 + 0.6 * random.NextDouble(), 10.0 ** (-2.0 - 5.0 * random.NextDouble())
        let dip, ofDip = $"(1 - 0.99 * exp(-((u - {at}) / {width})^2))", width * logOfDip 0.99 1.0
        let side (length: float) =
            (length + width) * log (length + width) - width * log width - length
        honest 1e-6 ofDip (number "growthRate" (model (scalar shares dip)))
        honest 1e-4 (ofDip + log 4.0 - 1.0) (number "growthRate" (model (scalar shares $"{dip} * (1 + v)")))
        honest 1e-6 (side at + side (1.0 - at)) (number "growthRate" (model (scalar shares $"abs(u - {at}) + {width}")))

[<Theory>]
[<InlineData(0.05)>]
[<InlineData(0.001)>]
let ``The error covers a dip in two laws at once`` (width: float) =
    let found =
        number "growthRate" (model (scalar shares $"1 - 0.99 * exp(-((u - 0.3)^2 + (v - 0.6)^2) / {width}^2)"))
    near (2.0 * found.Error) (width * width * logOfDip 0.99 2.0) found.Value
    Assert.InRange(found.Error, 0.0, 0.05)

[<Fact>]
let ``A million jumps are sampled`` () =
    honest
        1e-4
        (log 4.0 - 1.0 - 5e-7 * log 2.0)
        (number "growthRate" (model (scalar shares "1 + floor(u * 1e6) / 1e6")))

[<Fact>]
let ``The distance from any bound of a beta law keeps its digits`` () =
    let random = Random 21
    for _ in 1..4 do
        let a, b, low = 0.3 + random.NextDouble(), 0.04 + 0.1 * random.NextDouble(), float (random.Next 4)
        let sd, truth =
            sqrt (a * b / (a + b + 1.0)) / (a + b), SpecialFunction.polygamma 0 b - SpecialFunction.polygamma 0 (a + b)
        let law (share: float) =
            $"u: {{law: beta, mean: {low + share}, sd: {sd}, min: {low}, max: {low + 1.0}}}"
        let high = law (a / (a + b))
        honest 1e-4 truth (number "growthRate" (model (scalar high $"{low + 1.0} - u")))
        honest 1e-3 (2.0 * truth) (number "growthRate" (model (scalar high $"({low + 1.0} - u)^2")))
        honest 1e-4 truth (number "growthRate" (model (scalar (law (b / (a + b))) $"u - {low}")))

[<Fact>]
let ``Paths keep the distance from a bound too`` () =
    let drawn = model (scalar "u: {law: beta, mean: 0.9, sd: 0.25}" "1 - u")
    let options = {
        Simulation.standard with
            Until = 1
            Paths = 20000
            Below = Some 1e-30
            NoIndividuals = true
    }
    let last = List.last (ok (Simulation.run settings options drawn)).Series
    // The tail of the law is x^b / (b B(a, b)).
    let scale = SpecialFunction.gamma 0.44 / (SpecialFunction.gamma 1.044 * SpecialFunction.gamma 0.396)
    near 0.006 (scale * 1e-30 ** 0.044) last.Below.Value

[<Fact>]
let ``The error covers values that are too small for a double`` () =
    let laws = "u: {law: gamma, mean: 1, sd: 10}"
    let found = number "growthRate" (model (scalar laws "u"))
    near found.Error (SpecialFunction.polygamma 0 0.01 + log 100.0) found.Value
    Assert.InRange((number "growthRate" (model (scalar laws "0.5 + u"))).Error, 0.0, 1e-4)

[<Theory>]
[<InlineData("u: {law: lognormal, mean: 0.7, sd: 0.1}", "exp(u)")>]
[<InlineData("u: {law: gamma, mean: 1, sd: 0.5}", "exp(4 * u)")>]
[<InlineData("u: {law: normal, mean: 0, sd: 1}, v: {law: normal, mean: 0, sd: 1}", "exp(1.1 * u * v)")>]
[<InlineData("u: {law: beta, mean: 0.8, sd: 0.2}", "u / (1 - u)")>]
[<InlineData("u: {law: uniform, min: 0, max: 1}", "1 / abs(u - 0.37)")>]
let ``An infinite mean is never given as a number, and r still is`` (laws: string, births: string) =
    let drawn = model (scalar laws births)
    match ok (Answers.number settings "meanGrowthRate" drawn) with
    | Missing reason -> same "not-converged" reason.Code
    | found -> Assert.Fail $"{found}"
    Assert.InRange((number "growthRate" drawn).Error, 0.0, 0.01)

[<Fact>]
let ``A heavy tail keeps the moments that it has`` () =
    let drawn = model (scalar shares "u^-0.6")
    honest 1e-4 (log 2.5) (number "meanGrowthRate" drawn)
    Assert.True (Moments.rate settings 2.0 drawn).IsMissing

[<Fact>]
let ``A condition on two laws that no node meets is not called converged`` () =
    let laws = "a: {law: normal, mean: 0, sd: 1}, b: {law: normal, mean: 0, sd: 1}"
    Assert.False (number "growthRate" (model (scalar laws "if(a + b > 7, 0, 1.1)"))).Converged
    honest 0.02 (0.5 * log 2.0) (number "growthRate" (model (scalar laws "if(a > b, 2, 1)")))

[<Fact>]
let ``With many laws the error covers the law and not one sample of it`` () =
    let names = [ for index in 1..12 -> $"b{index}" ]
    let laws = String.Join(", ", [ for name in names -> $"{name}: {{law: lognormal, mean: m, sd: 0.2}}" ])
    let drawn =
        model (
            "parameters: {m: 1}\n"
            + scalar laws (String.Join(" * ", names))
            + "correlations: [{between: [b1, b2], value: 0.8}]"
        )
    let variance = log 1.04
    honest 1e-9 (-6.0 * variance) (number "growthRate" drawn)
    for seed in 1UL .. 4UL do
        honest
            0.02
            (0.8 * variance)
            (Answers.number { settings with Seed = seed } "meanGrowthRate" drawn |> ok |> known)
    let slope = (snd (ok (Sensitivity.run settings Target.GrowthRate drawn)).Parameters.Head).Value
    near (2.0 * slope.Error + 1e-7) (12.0 * (1.0 + 0.04 / 1.04)) slope.Sensitivity

[<Fact>]
let ``Correlated lists follow their normal scores`` () =
    let drawn =
        model (
            scalar "a: {values: [0, 1]}, b: {values: [0, 1]}" "exp(a * b)"
            + "correlations: [{between: [a, b], value: 0.5}]"
        )
    honest 1e-6 (1.0 / 3.0) (number "growthRate" drawn)

[<Fact>]
let ``Parameters act through a law's mean, its spread, its chances and a threshold`` () =
    let laws =
        "b: {law: lognormal, mean: m, sd: spread}, u: {law: uniform, min: 0, max: 1}, l: {values: [1, 3], chances: [1 - p, p]}"
    let drawn =
        model (
            "parameters: {m: 1.1, spread: 0.7, p: 0.2, fire: 0.1}\n"
            + scalar laws "b * l * if(u < fire, 0.5, 1)"
        )
    let found = ok (Sensitivity.run settings Target.GrowthRate drawn)
    for (_, derivative), truth in List.zip found.Parameters [ (1.0 + 0.49 / 1.7) / 1.1; -0.7 / 1.7; log 3.0; log 0.5 ] do
        near (min 1e-5 (2.0 * derivative.Value.Error + 1e-7)) truth derivative.Value.Sensitivity
    same [ "e" ] (found.Environments |> List.map _.Environment)
    near 1e-6 1.0 (found.Overall.Head.Item(0, 0)).Value.Elasticity

[<Fact>]
let ``Seasons of different widths each draw afresh, from the season of the start`` () =
    let seasons (b: string) =
        $"environments:\n  spring: {{births: [[{b}], [0]], survival: [[0], [0.5]]}}\n  autumn: {{births: [[0, 0]], survival: [[0.3, 0.6]]}}\nswitching: cycle\n"
    let drawn = model ("varying: {b: {values: [1, 3]}}\n" + seasons "b")
    honest 1e-9 (0.25 * (log 0.6 + log 1.2)) (number "growthRate" drawn)
    let alive =
        (ok (Extinction.run { settings with Tolerance = Some 1e-3 } { Times = [ 1.0 ]; Truncations = [] } drawn))
            .Survival.Head
    honest 3e-3 (1.0 - 0.25 * (exp -1.0 + exp -3.0)) alive.Probability

[<Fact>]
let ``Paths draw from the law itself, with its correlation`` () =
    let laws = "a: {law: lognormal, mean: 1, sd: 0.3}, b: {law: lognormal, mean: 1, sd: 0.3}"
    let drawn = model (scalar laws "a * b" + "correlations: [{between: [a, b], value: 0.5}]")
    let last =
        List.last
            (ok (
                Simulation.run
                    settings
                    {
                        Simulation.standard with
                            Until = 1
                            Paths = 20000
                            Below = Some 0.5
                            NoIndividuals = true
                    }
                    drawn
            ))
                .Series
    near (2.0 * last.Error) (sqrt 1.09) last.Mean
    near 0.01 (Quantile.normalChance ((log 0.5 + log 1.09) / sqrt (3.0 * log 1.09))) last.Below.Value

[<Theory>]
[<InlineData("s: {law: beta, mean: 0.9, sd: 0.4}", "s", "sd|0.3")>]
[<InlineData("s: {law: normal, mean: 0.5, sd: 0.01}", "s", "negative|min")>]
[<InlineData("s: {law: lognormal, mean: 0.5, sd: 0.1}", "1 - s", "negative|max")>]
[<InlineData("s: {law: gamma, mean: 1, sd: 1}, u: {law: gamma, mean: s, sd: 1}", "u", "cannot depend on 's'")>]
[<InlineData("s: {values: [1, 2], chances: [0.5, 0.6]}", "s", "sum to 1.1")>]
[<InlineData("s: {law: lognormal, mean: 1, sd: 1, max: 2}", "s", "no field 'max'")>]
let ``Impossible laws are refused`` (laws: string, births: string, words: string) =
    refused words (tryModel (scalar laws births))

[<Fact>]
let ``Impossible correlations are refused with the nearest possible ones`` () =
    let text (ab: float) (ac: float) =
        scalar "a: {values: [1, 2]}, b: {values: [1, 2]}, c: {values: [1, 2]}" "a + b + c"
        + $"correlations: [[1, {ab}, {ac}], [{ab}, 1, {ab}], [{ac}, {ab}, 1]]"
    refused "nearest|0.76 between a and b|0.157 between a and c" (tryModel (text 1.0 0.0))
    honest 1e-9 (log 4.5) (number "meanGrowthRate" (model (text 0.0 0.0)))
    Assert.True (tryModel (text 0.76 0.157)).IsOk

[<Fact>]
let ``More than 200 varying names are refused`` () =
    refused
        "201|200"
        (tryModel (scalar (String.Join(", ", [ for index in 0..200 -> $"b{index}: {{values: [1]}}" ])) "b0"))
