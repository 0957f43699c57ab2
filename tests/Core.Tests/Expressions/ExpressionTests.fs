module PopFun.Tests.ExpressionTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private tree (text: string) : Expr = ExprText.parse text |> Result.defaultWith (fst >> failwith)
let private bound (text: string) : Expr = (Scope(Faults())).Bind(tree text)

[<Theory>]
[<InlineData("1 + 2 * 3 - 4 / 8", 6.5)>]
[<InlineData("8 / 4 / 2 - 1 - 1", -1.0)>]
[<InlineData("-t^2", -4.0)>]
[<InlineData("t^-1 + t**3^2", 512.5)>]
[<InlineData("- -.5e1 + 1.", 6.0)>]
[<InlineData("mod(-1, 3) + floor(-0.5) + abs(-t)", 3.0)>]
[<InlineData("min(4, t, 3) * max(x, 1)", 6.0)>]
[<InlineData("log(exp(t)) + sqrt(9) + cos(pi) + sin(0)", 4.0)>]
[<InlineData("if(t > 2, 1, 2) + if(t >= 2, 10, 20) + if(t != x, 100, 200) + if(t == 2, 0, 7)", 112.0)>]
[<InlineData("3 \u2212 2 \u00D7 t", -1.0)>]
let ``expressions have the usual precedence`` (text: string, value: float) =
    near 1e-14 value ((Expr.compile (bound text)).Invoke(2.0, 3.0))

// The values are those that R prints for the same text, with t = 2 and x = 3.
[<Theory>]
[<InlineData("plogis(-300 * t) * qlogis(0.5 + t / 64)", 3.3173196264848328e-262)>]
[<InlineData("plogis(t, x, 0.5) + qlogis(1 / x, scale = t, lower.tail = FALSE)", 1.5054972831420086)>]
[<InlineData("pnorm(12 * x, lower.tail = FALSE) * pnorm(sd = x, t, 1, log.p = TRUE)", -1.9288132856071874e-284)>]
[<InlineData("dnorm(t, 1, x) + dnorm(50 * t, log = TRUE)", -5000.793144123973)>]
[<InlineData("sign(t - x) + sign(t - 2) + ifelse(t < x & x < 4, pmin(t, x, 7), 0) * pmax(t, x)", 5.0)>]
let ``R's functions give R's values, far into the tails`` (text: string, value: float) =
    for written in [ text; ExprText.write (tree text) ] do
        near 1e-12 1.0 ((Expr.compile (bound written)).Invoke(2.0, 3.0) / value)

[<Theory>]
[<InlineData("pnorm(t, sigma = 2)", "pnorm(q, mean, sd, lower.tail, log.p)")>]
[<InlineData("dnorm(t, sd = 1, sd = 2)", "at most once")>]
[<InlineData("dnorm(t, 0, -1)", "above 0")>]
[<InlineData("plogis(t, lower.tail = x)", "TRUE or FALSE")>]
[<InlineData("pmin(t, 1, na.rm = TRUE)", "no named arguments")>]
[<InlineData("sign(sign(sign(sign(sign(sign(sign(sign(sign(sign(sign(sign(t))))))))))))", "too long")>]
let ``a wrong call of one of R's functions is explained`` (text: string, reason: string) =
    Assert.Contains(reason, ExprText.parse text |> Result.map ExprText.write |> Result.defaultWith fst)

let private birthsOf (definitions: string) (formula: string) =
    ModelFile.parse
        $"time: continuous\nperiod: 1\n{definitions}\nenvironments: {{e: {{births: '{formula}', losses: 1}}}}"

[<Theory>]
[<InlineData("", "ln(exp(2)) + pow(2, 3)", 10.0)>]
[<InlineData("", "gamma(5) + gamma(0.5)^2 / pi", 25.0)>]
[<InlineData("", "tanh(ln(3)) + erf(0.5)", 1.3204998778130466)>]
[<InlineData("", "if(t > 0.2 and t < 0.5, 1, 0)", 0.3)>]
[<InlineData("", "if(t < 0.1 or t > 0.2 and t < 0.5, 1 + 0 * t, 0 * t)", 0.4)>]
[<InlineData("", "if((t < 0.1 | t > 0.2) && (t + 1) * 2 < 3, 2 * t, 0)", 0.22)>]
[<InlineData("", "if(t > 0.5 and ln(t - 0.4) < 0 or (if(t < 0.1, 1, 0) > 0), 1, 0)", 0.6)>]
[<InlineData("parameters: {and: 0.5, or: 3}", "if(t < and and or > and, or, 0)", 1.5)>]
[<InlineData("series: {ln: {values: [4]}, pow: {values: [1]}}", "ln(t) + pow(t)", 5.0)>]
[<InlineData("series: {sign: {values: [4]}, plogis: {values: [1]}, ifelse: {values: [2]}}",
             "sign(t) + plogis(t) + ifelse(t)",
             7.0)>]
[<InlineData("parameters: {s: 1e-4, pmin: 1}", "dnorm(t, 0.3, s) + plogis(t, 0.75, s) + pmin + sign(t - 0.4)", 2.45)>]
let ``functions and conditions have their usual meaning, unless the model takes their names``
    (definitions: string, formula: string, mean: float)
    =
    honest 1e-9 mean (birthsOf definitions formula |> ok |> ReproductionNumber.estimate Settings.defaults |> known)

[<Fact>]
let ``a parameter before a bracket is a missing product, not a function`` () =
    Assert.Contains("A product needs *", problems (birthsOf "parameters: {gamma: 2}" "gamma (3 - t)"))

[<Fact>]
let ``special functions have their derivatives`` () =
    let model = birthsOf "parameters: {p: 1}" "gamma(p) + tanh(p) + erf(p)" |> ok
    let slope = (Sensitivity.run Settings.defaults Target.GrowthRate model |> ok).Parameters.Head |> snd
    near 1e-12 (-0.5772156649015329 + 0.41997434161402614 + 0.4151074974205947) slope.Value.Sensitivity
    near 1e-13 (System.Math.PI ** 2.0 / 6.0) (SpecialFunction.polygamma 1 1.0)
    near 1e-13 -2.4041138063191885 (SpecialFunction.polygamma 2 1.0)

[<Fact>]
let ``R's functions have their derivatives`` () =
    let model = birthsOf "parameters: {p: 1}" "plogis(p) + qlogis(0.75 * p) + pnorm(p) + dnorm(0, 0, p)" |> ok
    let slope = (Sensitivity.run Settings.defaults Target.GrowthRate model |> ok).Parameters.Head |> snd
    near 1e-12 (0.19661193324148185 + 4.0 + 0.24197072451914337 - 0.3989422804014327) slope.Value.Sensitivity

[<Fact>]
let ``a lognormal law may be given by its log`` () =
    let model (sdlog: string) =
        ModelFile.parse (
            "parameters: {s: "
            + sdlog
            + "}\nvarying: {f: {law: lognormal, meanlog: 0.1, sdlog: s}}\n"
            + "environments: {e: {births: 'exp(log(f)^2)', survival: 0}}"
        )
    honest 1e-8 0.1 (model "0.3" |> ok |> GrowthRate.estimate Settings.defaults)
    Assert.Contains("-0.3 is negative", problems (model "-0.3"))

let rec private trees (depth: int) : FsCheck.Gen<Expr> =
    let leaf = Gen.elements [ Expr.Name "a"; Expr.Name "t"; Expr.Number -1.5; Expr.Number 2.0; Expr.Number 1e-3 ]
    if depth = 0 then
        leaf
    else
        let inner = trees (depth - 1)
        let binaries =
            Gen.elements [
                Binary.Add
                Binary.Subtract
                Binary.Multiply
                Binary.Divide
                Binary.Power
                Binary.Min
                Binary.Mod
            ]
        Gen.frequency [
            1, leaf
            2, Gen.map2 Expr.unary (Gen.elements [ Unary.Negate; Unary.Cos; Unary.Abs ]) inner
            5, Gen.map3 Expr.binary binaries inner inner
            1, Gen.map3 (Expr.choose Comparison.AtMost (Expr.Name "t")) inner inner inner
        ]

[<Seeded(MaxTest = 500)>]
let ``a written expression reads back as the same tree`` () =
    let isFinite (expr: Expr) =
        not (
            expr
            |> Expr.exists (fun node ->
                node.IsNumber && not (System.Double.IsFinite((Expr.compile node).Invoke(0.0, 0.0))))
        )
    Prop.forAll (Arb.fromGen (Gen.filter isFinite (trees 4))) (fun expr -> same expr (tree (ExprText.write expr)))

[<Fact>]
let ``a long sum is kept shallow`` () =
    near 1e-9 20_000.0 ((Expr.compile (bound (String.replicate 10_000 "t + 2 * t - t + " + "0"))).Invoke(1.0, 0.0))

[<Theory>]
[<InlineData("1 + if(abs(t - 0.3) < 1e-7, 1e6, 0)", 0.2)>]
[<InlineData("1 + 1e6 * (floor(t + 0.7) - floor(t + 0.7 - 1e-6))", 1.0)>]
[<InlineData("1 + if(mod(t, 0.1) < 1e-6, 1e5, 0)", 1.0)>]
[<InlineData("1 + 1e5 * exp(-((t - 0.37) / 1e-5)^2)", 1.7724538509)>]
let ``the pieces of a period step over no short pulse`` (rate: string, extra: float) =
    let model = ok (ModelFile.parse $"time: continuous\nperiod: 1\nenvironments: {{e: {{matrix: '{rate}'}}}}")
    near 1e-7 (1.0 + extra) (GrowthRate.estimate Settings.defaults model).Value

[<Theory>]
[<InlineData("if(abs(t - 0.3) < 1e-8, -1, 1)")>]
[<InlineData("1 - 1.5 * exp(-((t - 0.37) / 1e-6)^2)")>]
[<InlineData("0.9999 + cos(2 * pi * (t - 0.123))")>]
let ``a rate that is negative for a moment is refused`` (rate: string) =
    refused
        "negative at t = "
        (ModelFile.parse $"time: continuous\nperiod: 1\nenvironments: {{e: {{births: '{rate}', losses: 1}}}}")
