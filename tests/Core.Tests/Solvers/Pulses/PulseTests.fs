/// Pulsed models against closed forms, and against a chain solved in arithmetic of 80 to 300 digits.
module PopFun.Tests.PulseTests

open PopFun.Core
open PopFun.Tests.PulseModels
open Xunit

let private crowded (mortality: string) = parse 1.0 mortality (poisson 2.0) 5

let private equilibrium (mortality: string) = PulseGrowth.equilibrium (fst (crowded mortality))

[<Theory; InlineData(0.3, 0.04); InlineData(0.1, 1e-7); InlineData(0.69, 0.5)>]
let ``Verhulst mortality settles at the Beverton-Holt level`` (alone: float, slope: float) =
    let found = known (equilibrium $"{alone} + {slope} * x")
    let level = (2.0 * exp -alone - 1.0) * alone / (slope * (1.0 - exp -alone))
    honest (1e-10 * level) level found.Size
    Assert.True found.IsStable

[<Fact>]
let ``Gompertz and stepped mortality settle at their closed forms`` () =
    honest 1e-9 (exp (log 2.0 / (1.0 - exp -0.25) - 0.4)) (known (equilibrium "0.1 + 0.25 * log(x)")).Size
    honest 1e-9 (50.0 * exp (2.0 * (log 2.0 - 0.2) / 1.8)) (known (equilibrium "if(x < 50, 0.2, 2)")).Size

[<Fact>]
let ``a declining population settles at zero and an unregulated one nowhere`` () =
    for mortality in [ "0.9"; "0.8 + 0.1 * x" ] do
        Assert.Equal(0.0, (known (equilibrium mortality)).Size.Value)
    for mortality in [ "0.4"; "0.1 + 0.5 * x / (x + 5)"; "log(2)" ] do
        Assert.Equal<string list>([ "no-equilibrium" ], codes (Answer.warnings (equilibrium mortality)))

[<Theory>]
[<InlineData("0.4 + 0.6 * x / (x + 5)", 1.0)>]
[<InlineData("2 - exp(-x / 10)", 2.0)>]
[<InlineData("3 * exp(x / 9) / (1 + exp(x / 9))", 3.0)>]
[<InlineData("1 / (1 + 0.5^x)", 1.0)>]
[<InlineData("min(0.1 * x, 0.6)", 0.6)>]
[<InlineData("if(x < 1e30, 0.1, 0.2)", 0.2)>]
[<InlineData("sqrt(4 * x^2 + 1) / (x + 9)", 2.0)>]
[<InlineData("1 - 1 / log(x + 9)", 1.0)>]
[<InlineData("0.1 + 1e-9 * log(1 + log(x))", System.Double.PositiveInfinity)>]
[<InlineData("2 * x + sin(x)", System.Double.PositiveInfinity)>]
let ``the limit of the mortality is read from its tree`` (mortality: string, limit: float) =
    near 1e-14 limit (Limit.atInfinity (fst (crowded mortality)).Mortality).Value

[<Theory; InlineData("log(2) * x / (x + 1)"); InlineData("0.3 + 0.1 * (log(x) - log(x + 1))")>]
let ``the boundary and a limit that fails are undecided`` (mortality: string) =
    let result = crowded mortality |> extinction [ 2.0 ]
    Assert.Equal(Regime.Undecided, result.Regime)
    Assert.Equal<string list>([ "undecided" ], codes (Answer.warnings result.Probability))
    Assert.True(result.Survival.Head.Probability.Error < 1e-9)

[<Theory>]
[<InlineData("0.3 + 0.04 * x", 2.0, 52.63800415268814)>]
[<InlineData("0.1 + 0.004 * x", 2.0, 4.136876681913265e32)>]
[<InlineData("0.1 + (x / 10)^8", 3.0, 1389287.6758369915)>]
let ``mean times keep their digits`` (mortality: string, mean: float, time: float) =
    let found = known (parse 1.0 mortality (poisson mean) 5 |> extinction []).MeanTime
    honest (1e-9 * time) time found
    Assert.True(found.Error < 1e-8 * time)

[<Fact>]
let ``an established population dies at one over its mean time, however long that is`` () =
    let model = parse 1.0 "0.01 + 0.006 * x" "{table: [0, 0, 0, 1]}" 250
    let time = (known (extinction [] model).MeanTime).Value
    let result = extinction [ time; 200.0 * time ] model
    Assert.True(time > 1e100, $"{time}")
    near 1e-9 -1.0 (time * (known result.Rate).Value)
    near 1e-9 (exp -1.0) result.Survival[0].Probability.Value
    near 1e-7 -200.0 (log result.Survival[1].Probability.Value)

[<Fact>]
let ``a mean time past the range of a double is named`` () =
    let result = parse 1.0 "1e-9 + 0.0015 * max(0, x - 100)" "{table: [0, 0, 1]}" 50 |> extinction [ 1e9 ]
    Assert.Equal(infinity, (known result.MeanTime).Value)
    Assert.Contains("out-of-range", codes result.Warnings)
    near 1e-9 1.0 result.Survival.Head.Probability.Value

[<Fact>]
let ``a size past the limit is refused by name`` () =
    Assert.Contains("mortality: The population reaches about", crowded "0.1 + 1e-7 * x" |> tryExtinction [] |> problems)
    Assert.Contains("initial.population", parse 1.0 "0.1 * x" (poisson 2.0) 1_000_000 |> tryExtinction [] |> problems)

[<Fact>]
let ``before the first pulse individuals die independently`` () =
    let result = parse 1.0 "200" (poisson 2.0) 3 |> extinction [ 0.0; 0.5 ]
    Assert.Equal(1.0, result.Survival[0].Probability.Value)
    near 1e-12 1.0 (result.Survival[1].Probability.Value / (3.0 * exp -100.0))
    honest 1e-12 ((1.0 + 1.0 / 2.0 + 1.0 / 3.0) / 200.0) (known result.MeanTime)

[<Fact>]
let ``geometric offspring have the linear-fractional laws`` () =
    let geometric (mortality: string) = parse 1.0 mortality "{law: geometric, mean: 2}" 1
    honest 1e-13 (1.0 - (exp -0.2 - 0.5)) (known (extinction [] (geometric "0.2")).Probability)
    let critical = extinction [ 10.0; 1e12 ] (geometric "log(2)")
    Assert.Equal(Regime.Critical, critical.Regime)
    honest 1e-13 (1.0 / 21.0) critical.Survival[0].Probability
    near 1e-3 1.0 (critical.Survival[1].Probability.Value * 2e12)
    let growth = 2.0 * exp -1.0
    honest 1e-9 (1.0 + 2.0 / (1.0 - growth)) (known (extinction [] (geometric "1")).QuasiStationary).Mean

[<Fact>]
let ``without offspring the first pulse ends everything`` () =
    for mortality in [ "0.5"; "0.5 * x" ] do
        let result = parse 1.0 mortality "{table: [1]}" 1 |> extinction [ 0.5; 1.0; 9.0 ]
        Assert.Equal(-infinity, (known result.Rate).Value)
        honest 1e-12 (2.0 * (1.0 - exp -0.5)) (known result.MeanTime)
        List.iter2 (honest 1e-13) [ exp -0.25; 0.0; 0.0 ] (result.Survival |> List.map _.Probability)

[<Fact>]
let ``the deterministic path is the mean only without crowding`` () =
    for row in (parse 2.0 "0.4" (poisson 2.5) 3 |> simulate (paths 7)).Series do
        let exact = 3.0 * exp (-0.4 * row.Time) * 2.5 ** floor (row.Time / 2.0)
        near 1e-9 exact row.Mean
        near 1e-12 exact row.Deterministic.Value
    let last = List.last (crowded "0.3 + 0.04 * x" |> simulate (paths 100)).Series
    near 1e-9 (known (equilibrium "0.3 + 0.04 * x")).Size.Value last.Deterministic.Value
    Assert.True(last.Mean < 0.2 * last.Deterministic.Value)

[<Fact>]
let ``a population that explodes is sampled without overflow`` () =
    let request = { paths 3000 with Paths = 20 }
    let result = parse 1.0 "0.1 + 0.2 * x / (x + 5)" (poisson 2.0) 500 |> simulate request
    Assert.Contains("sampled", codes result.Warnings)
    near 0.1 (log 500.0 + 3000.0 * (log 2.0 - 0.3)) (List.last result.Series).LogMean

[<Fact>]
let ``a large population follows the deterministic path`` () =
    let request = { paths 12 with Paths = 20; Individuals = true }
    for row in (parse 1.0 "0.1 + 1e-7 * x" (poisson 2.0) 1_000_000 |> simulate request).Series do
        near 1e-3 1.0 (row.Mean / row.Deterministic.Value)
