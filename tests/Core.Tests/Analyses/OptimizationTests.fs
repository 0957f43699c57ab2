module PopFun.Tests.OptimizationTests

open Xunit
open FsCheck
open PopFun.Core

let private alone = { Settings.defaults with Threads = 1 }
let private parse (text: string) = ModelFile.parseFamily text |> ok
let private range (name: string) (low: float) (high: float) = Decision.Between(name, low, high)
let private solve (family: Family) (request: OptimizationRequest) =
    Optimization.run alone (Question.ofKeys []) request family
let private under (comparison: string) = Optimization.subjectTo comparison
let private codes (result: OptimizationResult) = result.Warnings |> List.map _.Code

let private withBirths (parameters: string) (births: string) =
    parse $"parameters: {{{parameters}}}\nenvironments: {{e: {{births: '{births}', survival: 0.5}}}}"

let private malaria = withBirths "nets: 0, drugs: 0, cost: nets + 2 * drugs" "3 / (1 + nets) / (1 + drugs)"
let private measures = [ range "nets" 0.0 20.0; range "drugs" 0.0 20.0 ]

let private towns (contacts: string) (season: string) =
    parse
        $"time: continuous\nperiod: 1\ngroups: [a, b, c]\ncompartments: {{S: 1 - v, I: 0}}\ninfected: [I]
flows: [{{from: S, to: I, rate: 'S * mix(C, I){season}', name: cases}}, {{from: I, each: 1}}]
parameters: {{v: [0, 0, 0], C: {contacts}, doses: 'mix(1, v)'}}"

let private doses (budget: float) =
    Optimization.minimize "r0" [ range "v" 0.0 1.0 ] |> under $"doses <= {budget}"

[<Fact>]
let ``a budget is split as Lagrange says, and that is proved`` () =
    let best =
        solve malaria { (Optimization.minimize "r0" measures |> under "cost <= 6") with Frontier = true }
        |> ok
    honest 1e-12 (48.0 / 81.0) best.Value
    Assert.Equal(3.5, best["nets"].Value, 1e-4)
    Assert.Equal(-96.0 / 729.0, best.Constraints.Head.ShadowPrice.Value, 1e-5)
    Assert.True(best.IsGlobal && best.Constraints.Head.Binds)
    honest 1e-12 (6.0 - 48.0 / 81.0) best.Gain.Value
    for point in best.Frontier |> List.filter (fun point -> point.Limit >= 1.0) do
        Assert.Equal(48.0 / (point.Limit + 3.0) ** 2.0, point.Value, 1e-3)
    let low, high = best.Parameters.Head.NearBest.Value
    for nets in [ low; high ] do
        Assert.InRange(6.0 / (1.0 + nets) / (4.0 - nets / 2.0) - best.Value.Value, 0.5 * best.Margin, best.Margin)

[<Fact>]
let ``ranges and choices mix, and a slack constraint has no price`` () =
    let over = [ range "nets" 0.0 20.0; Decision.Among("drugs", [ 0.0; 1.0; 2.0 ]) ]
    let best = solve malaria (Optimization.minimize "r0" over |> under "cost <= 6" |> under "nets >= 1") |> ok
    honest 1e-12 0.6 best.Value
    Assert.Equal<bool list>([ true; false ], best.Constraints |> List.map _.Binds)
    Assert.Equal(Some 0.0, best.Constraints[1].ShadowPrice)
    Assert.False best.IsGlobal

[<Fact>]
let ``towns that never meet are brought to the same R0, at a corner`` () =
    let best = solve (towns "[[3, 0, 0], [0, 2, 0], [0, 0, 2.5]]" "") (doses 1.2) |> ok
    let weight = 1.0 / 3.0 + 0.5 + 0.4
    honest 1e-9 (1.8 / weight) best.Value
    Assert.True best.Converged
    Assert.Equal(-1.0 / weight, best.Constraints.Head.ShadowPrice.Value, 1e-3)

[<Fact>]
let ``a larger budget never gives a worse plan`` () =
    let cases = FSharp.Gen.choose (0, 30) |> FSharp.Gen.arrayOfLength 11 |> FSharp.Arb.fromGen
    forMost 12 cases (fun numbers ->
        let row (first: int) =
            numbers[first .. first + 2] |> Array.map (fun own -> $"{own / 4} + 0.01") |> String.concat ", "
        let family, less = towns $"[[{row 0}], [{row 3}], [{row 6}]]" "", float numbers[9] / 20.0
        let small, large = ok (solve family (doses less)), ok (solve family (doses (less + float numbers[10] / 100.0)))
        Assert.True(large.Value.Value <= small.Value.Value + large.Value.Error + small.Value.Error)
        Checked)

[<Fact>]
let ``the gradient through the formulas is that of differences, with seasons too`` () =
    let family = towns "[[1, 2, 0.5], [0.3, 1, 1], [2, 0.1, 0.4]]" " * (1 + v * cos(2 * pi * t))"
    for key in [ "r0"; "growthRate"; "lambda" ] do
        let job =
            (PlanSetup.create alone (Question.ofKeys []) (Optimization.minimize key [ range "v" 0.0 1.0 ]) family
             |> ok)
                .Job
        let at (middle: float) = PlanObjective.exactly job [| 0.2; middle; 0.0 |] |> ok
        Assert.Equal(((at 0.501).Values[0] - (at 0.499).Values[0]) / 0.002, (at 0.5).Slopes.Value.[0].[1], 1e-4)
        let sketched, slopes =
            (SeasonalSketch.solve job.Growth.Value job.Statement.Keys[0].Row.Formula.Value [| 0.2; 0.5; 0.0 |]).Value
        Assert.Equal((at 0.5).Values[0], sketched.Value, 0.01)
        Assert.Equal((at 0.5).Slopes.Value.[0].[1], slopes.Value[1], 0.01)

[<Fact>]
let ``choices are enumerated, and priced by the next better one`` () =
    let family = withBirths "a: 0, b: 0, c: 0, cost: 6 * a + 4 * b + 5 * c" "0.1 + 0.3 * a + 0.22 * b + 0.21 * c"
    let request =
        Optimization.maximize "lambda" [ for name in [ "a"; "b"; "c" ] -> Decision.Among(name, [ 0.0; 1.0 ]) ]
    let best = solve family (request |> under "cost <= 9") |> ok
    honest 1e-12 1.03 best.Value
    Assert.True(best.IsGlobal && best.Constraints.Head.Binds)
    Assert.Equal(0.09, best.Constraints.Head.ShadowPrice.Value, 1e-9)
    honest 1e-12 0.9 (ok (solve family (request |> under "cost < 9"))).Value

[<Fact>]
let ``too many combinations are searched, and nothing is claimed`` () =
    let family = withBirths "a: 0, b: 0, c: 0" "(1 + a) * (1 + b) * (1 + c)"
    let over = [ for name in [ "a"; "b"; "c" ] -> Decision.Among(name, [ 0.0 .. 30.0 ]) ]
    let best = solve family (Optimization.maximize "r0" over |> under "a + b + c <= 21") |> ok
    honest 1e-9 1024.0 best.Value
    Assert.False best.IsGlobal
    Assert.Contains("not-enumerated", codes best)

[<Theory>]
[<InlineData("2 + cos(9 * p) - 0.1 * p", 2.0, 0.8254)>]
[<InlineData("3 - floor(p) + 0.1 * p", 2.5, 1.2)>]
[<InlineData("if(p < 0.7, 1 - p, 2)", 3.0, 0.3)>]
[<InlineData("1 + p - sqrt(p)", 1.0, 0.75)>]
let ``hills, steps and jumps are searched`` (births: string) (high: float) (least: float) =
    let best = solve (withBirths "p: 0" births) (Optimization.minimize "lambda - 0.5" [ range "p" 0.0 high ]) |> ok
    Assert.Equal(least, best.Value.Value, 1e-4)
    Assert.True(best.Value.Error < 1e-5)

[<Theory>]
[<InlineData("if(a > 0, 1, 0) + if(b > 0, 1, 0) + a + b <= 2.2", 1.2)>]
[<InlineData("sqrt(a) + sqrt(b) <= 1.5", 2.25)>]
let ``where the first unit of each measure is dear, one of them gets all`` (budget: string) (spent: float) =
    let request = Optimization.minimize "r0" [ range "a" 0.0 5.0; range "b" 0.0 5.0 ] |> under budget
    let best = solve (withBirths "a: 0, b: 0" "2 * exp(-a) + 2 * exp(-b)") request |> ok
    honest 1e-8 (4.0 + 4.0 * exp -spent) best.Value
    Assert.True best.Converged

[<Fact>]
let ``a plan stays where the model is valid and possible`` () =
    let family = parse "parameters: {a: 0, b: 0, s: 0.5}\nenvironments: {e: {births: 1 - a - b, survival: s}}"
    let slanted =
        solve family (Optimization.minimize "r0 + a^2 + 2 * b^2" [ range "a" 0.0 1.0; range "b" 0.0 1.0 ])
        |> ok
    honest 1e-9 (2.0 / 3.0) slanted.Value
    Assert.Contains("range-invalid", codes slanted)
    honest 1e-8 2.0 (ok (solve family (Optimization.maximize "lambda" [ range "s" 0.0 3.0 ]))).Value

[<Theory>]
[<InlineData("r0", "r0 <= 0.1", "The nearest is nets = 3.5, drugs = 1.25, which misses 'r0 <= 0.1'")>]
[<InlineData("2 + 0 * r0", "r0 <= 9", "does not depend on the choice of nets, drugs")>]
[<InlineData("r00", "r0 <= 9", "Did you mean 'r0'?")>]
[<InlineData("verdict", "r0 <= 9", "verdict is not one number")>]
[<InlineData("r0", "1 <= r0 <= 2", "is not one comparison")>]
[<InlineData("risk", "r0 <= 9", "`Below`")>]
let ``what cannot be done is said`` (aim: string) (comparison: string) (words: string) =
    Assert.Contains(
        words,
        problems (solve malaria (Optimization.minimize aim measures |> under "cost <= 6" |> under comparison))
    )

[<Fact>]
let ``the amount of a flow in one group is that of the final size equation`` () =
    let family =
        parse
            "time: continuous\ngroups: [a, 65+]\ncompartments: {S: 1 - v, I: 1e-6}\ninfected: [I]\nparameters: {v: [0, 0]}
flows: [{from: S, to: I, rate: 4 * S * I, name: cases}, {from: I, each: 1}]"
    let request = Optimization.minimize "cases[65+] + 0 * peak.a" [ Decision.Among("v", [ 0.0; 0.5 ]) ]
    let best = Optimization.run alone (Question.ofKeys [] |> Question.withUntil 80.0) request family |> ok
    let size = best.Value.Value
    Assert.Equal(0.5 * (1.0 - exp (-4.0 * (size + 1e-6))), size, 1e-7)

[<Fact>]
let ``with draws a key is its mean, judged on fresh ones`` () =
    let family =
        parse
            "parameters: {p: 0, k: 1}\nuncertain: {k: {law: uniform, min: 0, max: 4}}\nenvironments: {e: {births: (p - k)^2, survival: 0.5}}"
    let best =
        solve family {
            (Optimization.minimize "r0" [ range "p" 0.0 4.0 ] |> under "k <= 3") with
                Draws = Some 100
        }
        |> ok
    honest 1.5 (8.0 / 3.0) best.Value
    Assert.InRange(best["p"].Value, 1.5, 2.5)
    Assert.InRange(best.Constraints.Head.ShareOfDraws.Value, 0.55, 0.95)
    Assert.False best.IsGlobal

[<Fact>]
let ``the date of a release is whole, and so is its number among individuals`` () =
    let family =
        parse
            "stages: [a]\nparameters: {day: 0, n: 0}\nenvironments: {e: {births: 0, survival: 0.5}}\ninitial: {population: [1]}
actions: [{at: day, to: a, number: n}]"
    let question = Question.ofKeys [] |> Question.withUntil 3.0
    let request = Optimization.maximize "a" [ range "day" 0.5 2.5; range "n" 0.0 3.0 ] |> under "n <= 2.5"
    let mean = Optimization.run alone question request family |> ok
    honest 1e-8 1.375 mean.Value
    let whole =
        Optimization.run alone (Question.withIndividuals question |> Question.withPaths 300) request family
        |> ok
    Assert.Equal((Some 2.0, Some 2.0), (whole["day"], whole["n"]))

[<Fact>]
let ``on a flat top the plan still has its prices`` () =
    let best =
        solve malaria (Optimization.maximize "nets" measures |> under "r0 <= 0.1" |> under "nets <= 9")
        |> ok
    Assert.Equal(1.0, best.Constraints[1].ShadowPrice.Value, 1e-4)

/// One founder, which leaves nobody after a step with the chance exp(-births) / 2.
let private founder () =
    let family = withBirths "p: 0" "1 - (p - 0.6)^2"
    let question = Question.ofKeys [] |> Question.withBelow 0.5 |> Question.withUntil 1.0
    fun (settings: Settings) ->
        Optimization.run settings question (Optimization.minimize "risk" [ range "p" 0.0 1.5 ]) family

[<Fact>]
let ``a sampled aim is not flattered, and threads do not change it`` () =
    let best = ok (founder () alone)
    honest 0.02 (0.5 * exp -1.0) best.Value
    Assert.Equal(best.Value, (ok (founder () { alone with Threads = 3 })).Value)

[<Fact>]
let ``a run that is stopped gives its best feasible plan`` () =
    let reports = ref 0
    let settings = {
        alone with
            Report = (fun _ -> reports.Value <- reports.Value + 1)
            ShouldStop = fun () -> reports.Value > 2
    }
    let best =
        Optimization.run
            settings
            (Question.ofKeys [])
            (Optimization.minimize "r0" measures |> under "cost <= 6")
            malaria
        |> ok
    Assert.False(best.Converged || best.IsGlobal)
    Assert.InRange(best.Constraints.Head.Value.Value, 0.0, 6.0 + 1e-9)
    Assert.Contains("not-converged", codes best)

[<Fact>]
let ``a parameter is reported as a key is, unless a released key has its name`` () =
    let family = withBirths "cost: 2 * r0, r0: 3, logLikelihood: 7" "1"
    let answers =
        Family.model family
        |> Result.bind (Answers.ask alone (Question.ofKeys [ "cost"; "r0"; "logLikelihood" ]))
        |> ok
    for key, truth in [ "cost", 6.0; "r0", 2.0; "logLikelihood", 7.0 ] do
        honest 1e-12 truth (known (answers.Number key))

[<Fact>]
let ``a sweep keeps the other columns of its points`` () =
    let text = new System.IO.MemoryStream("site,nets,plot,year\nfen,1,007,2020\nmoor,2,12,2021\n"B)
    let options = RowOptions.withShard { Index = 2; Count = 4 } RowOptions.all
    let rows =
        Sweep.askAt
            alone
            options
            (Question.ofKey "cost")
            (ok (ParameterTable.read "points" text))
            [ Axis.Listed("drugs", [ 0.0; 1.0 ]) ]
            malaria
    let row = Assert.Single(ok rows)
    Assert.Equal<string list>(
        [ "site fen"; "plot 007"; "year 2020" ],
        [ for name, value in row.Labels -> $"{name} {value}" ]
    )
    honest 0.0 3.0 (known ((ok row.Outcome).Number "cost"))

[<Fact>]
let ``a range need not hold a whole number`` () =
    let over = [ range "nets" 0.2 0.5; Decision.Among("drugs", [ 0.1; 0.2 ]) ]
    honest 1e-12 (6.0 / 1.5 / 1.2) (solve malaria (Optimization.minimize "r0" over) |> ok).Value

/// The next size is the larger of two rates, whose ridge crosses both axes, and far from it no plan has a slope.
[<Fact>]
let ``a corner of a key without a gradient is found, in the aim or in a constraint`` () =
    let family =
        parse
            "stages: [n]\nparameters: {x: 0, y: 0}\ninitial: {population: [1]}
environments: {e: {births: 'min(0.5, max(exp(-x - 2 * y), 0.2 * exp(3 * x - y)))', survival: 0}}"
    let over = [ range "x" 0.0 1.0; range "y" 0.0 2.0 ]
    let best (request: OptimizationRequest) =
        ok (Optimization.run alone (Question.ofKeys [] |> Question.withUntil 1.0) request family)
    // On the ridge y = log 5 - 4 x, so that the size is exp(7 x) / 25.
    let x = log 3.0 / 7.0
    let y = log 5.0 - 4.0 * x
    let cost, price = x * x + y * y, (2.0 * x - 8.0 * y) / (7.0 * 0.12)
    let cheapest = best (Optimization.minimize "x^2 + y^2" over |> under "n <= 0.12")
    let lowest = best (Optimization.minimize "n" over |> under $"x^2 + y^2 <= {cost}")
    Assert.True(cheapest.Converged && lowest.Converged)
    honest 1e-4 cost cheapest.Value
    honest 1e-5 0.12 lowest.Value
    Assert.Equal(price, cheapest.Constraints.Head.ShadowPrice.Value, 0.01)
    Assert.Equal(1.0 / price, lowest.Constraints.Head.ShadowPrice.Value, 1e-3)

/// A lockdown is best timed where the waves before and after it are equally high. Nelder and Mead's search in scipy
/// gives a peak of 0.10557017 for a cost of 0.5.
[<Fact>]
let ``the lockdown with the lowest peak is found`` () =
    let family =
        parse
            "time: continuous\ncompartments: {S: 0.999, I: 0.001}\ninfected: [I]\nparameters: {cut: 0.1, start: 0, days: 0.5 / cut^2}
flows: [{from: S, to: I, rate: '2.5 * (1 - if(t > start, if(t < start + days, cut, 0), 0)) * S * I'}, {from: I, each: 1}]"
    let best = solve family (Optimization.minimize "peak" [ range "start" 1.0 5.0; range "cut" 0.2 0.6 ]) |> ok
    Assert.True best.Converged
    Assert.Equal(0.10557017, best.Value.Value, best.Value.Error + 1e-8)
