/// The age model against closed forms, fine Leslie cycles, differences and individuals.
module PopFun.Tests.AgeTests

open FsCheck.FSharp
open MathNet.Numerics.RootFinding
open PopFun.Core
open Xunit

let private parse (oldest: float) (fertility: string) (mortality: string) =
    let period =
        if System.Text.RegularExpressions.Regex.IsMatch(fertility + " " + mortality, @"\bt\b") then
            "period: 1\n"
        else
            ""
    ModelFile.parse
        $"time: continuous\n{period}age:\n  oldest: {oldest}\n  fertility: {fertility}\n  mortality: {mortality}"
    |> ok

let private aged (oldest: float) (fertility: string) (mortality: string) =
    match (parse oldest fertility mortality).Dynamics with
    | Dynamics.Ages model -> model
    | _ -> failwith "The model has no ages."

let private rate (model: Aged) = AgeGrowth.growthRate 1.0 model

let private newborns (count: float) (time: float) = {
    Population = [| count |]
    Environment = None
    FirstLaw = None
    Time = time
}

let private extinction (times: float list) (start: Start) (model: Aged) =
    PulseModels.extinctionOf times (Dynamics.Ages model) start |> ok

let private simulate (individuals: bool) (until: int) (start: Start) (model: Aged) =
    let request = { PulseModels.paths until with Individuals = individuals }
    (AgeSimulation.run Settings.defaults request model start |> ok).Series

/// r for births at a constant rate between two ages, without deaths.
let private lotka (fertility: float) (from: float) (until: float) =
    Bisection.FindRoot((fun r -> fertility * (exp (-r * from) - exp (-r * until)) / r - 1.0), -5.123, 99.0, 1e-13, 500)

/// r of the Leslie cycle with this many seasons, by the midpoint rule, whose error is of second order.
let private leslie (seasons: int) (model: Aged) =
    let step, ages = 1.0 / float seasons, int (round (model.Oldest * float seasons))
    let fertility, mortality =
        AgeRates.compile model.Period model.Fertility, AgeRates.compile model.Period model.Mortality
    // Those born in one step are half an age class younger for the first half of it, hence the two quarters.
    let mean (rate: System.Func<float, float, float>) (time: float) (age: float) =
        let at (shift: float) =
            if age + shift > 0.0 && age + shift < model.Oldest then
                rate.Invoke(time, age + shift)
            else
                0.0
        0.5 * (at (-0.25 * step) + at (0.25 * step))
    let table (cell: float -> float -> float) =
        Array.init seasons (fun season ->
            Array.init (ages + 1) (fun age -> cell ((float season + 0.5) * step) (float age * step)))
    let births = table (fun time age -> step * mean fertility time age)
    let halves = table (fun time age -> exp (-0.5 * step * mean mortality time age))
    let cohorts = Vec.ones (ages + 1)
    let year () =
        for season in 0 .. seasons - 1 do
            let half, born = halves[season], births[season]
            for age in ages .. -1 .. 1 do
                cohorts[age] <- cohorts[age - 1] * half[age]
            cohorts[0] <- 0.0
            cohorts[0] <- Vec.dot born cohorts / (1.0 - born[0])
            for age in 0..ages do
                cohorts[age] <- cohorts[age] * half[age] * (if age = 0 then half[0] else 1.0)
        log (Vec.normalise cohorts)
    List.init 40 (fun _ -> year ()) |> List.last

[<Theory;
  InlineData(2.0, 0.0, 3.0, 0.5);
  InlineData(0.3, 1.7, 4.0, 0.1);
  InlineData(50.0, 0.0, 2.0, 900.0);
  InlineData(0.05, 15.0, 45.0, 0.01)>]
let ``without seasons r solves Lotka's equation`` (fertility: float, from: float, until: float, mortality: float) =
    let model = aged until $"if(x < {from}, 0, {fertility})" $"{mortality}"
    honest 1e-10 (lotka fertility from until - mortality) (rate model)
    honest 1e-10 (fertility * (exp (-mortality * from) - exp (-mortality * until)) / mortality) (AgeGrowth.r0 model)

[<Theory>]
[<InlineData("2 / (3.000001 - x)", 1.000000333333333)>]
[<InlineData("exp(20 * (x - 2))", 2.120925830432622)>]
[<InlineData("1.5 * sqrt(x)", 0.900725429509500)>]
let ``R0 holds for steep and singular mortality`` (mortality: string, lifetime: float) =
    near 1e-10 lifetime (AgeGrowth.r0 (aged 3.0 "1" mortality)).Value

[<Theory>]
[<InlineData("0.5 + 0.4 * cos(2 * pi * t)", 0.5)>]
[<InlineData("if(t < 0.31, 2, 0.1)", 0.689)>]
[<InlineData("floor(12 * t) / 11", 0.5)>]
[<InlineData("floor(365 * t) / 364", 0.5)>]
[<InlineData("if(abs(t - 0.4) < 0.0001, 3000, 0)", 0.6)>]
let ``seasonal mortality that spares no age lowers r by its mean`` (mortality: string, mean: float) =
    let found = rate (aged 2.6 "if(x < 0.73, 0, 1.5)" mortality)
    honest 1e-9 (lotka 1.5 0.73 2.6 - mean) found
    Assert.True(found.Converged, $"{found}")

[<Fact>]
let ``a short life in a long season, and a long life, keep their digits`` () =
    honest 1e-8 (lotka 60.0 0.02 0.06 - 25.0) (rate (aged 0.06 "if(x < 0.02, 0, 60)" "25 + 20 * sin(2 * pi * t)"))
    honest
        1e-10
        (lotka 0.5 10.0 20.0 - 0.1)
        (rate (aged 60.0 "if(abs(x - 15) < 5, 0.5, 0)" "0.1 + 0.1 * sin(2 * pi * t)"))

[<Fact>]
let ``a life of a hundredth of the period keeps its digits through a swing of many powers of ten`` () =
    let found = rate (aged 0.01 "120" "30 + 30 * cos(2 * pi * t)")
    honest 1e-8 (lotka 120.0 0.0 0.01 - 30.0) found
    Assert.True(found.Converged, $"{found}")

[<Fact>]
let ``cohorts that barely mix still give their rate`` () =
    honest 1e-8 (lotka 40.0 1.97 2.03 - 0.5) (rate (aged 2.03 "if(x < 1.97, 0, 40)" "0.5 + 0.4 * cos(2 * pi * t)"))

[<Theory>]
[<InlineData("0.6 * x * (3 - x) * (1 + 0.8 * cos(2 * pi * t))", "0.5 + 0.2 * x * sin(2 * pi * t)^2")>]
[<InlineData("if(t < 0.25, if(x < 0.8, 0, 5), 0)", "if(t < 0.6, 0.2, 0.5 + x / 3)")>]
[<InlineData("if(x < 1 + 0.5 * t, 0, 2)", "0.3")>]
let ``fine Leslie cycles tend to the continuous rate`` (fertility: string, mortality: string) =
    let model = aged 3.0 fertility mortality
    let found = rate model
    near 2e-4 (leslie 800 model) found.Value
    Assert.True(found.Error < 1e-5, $"{found}")

[<Fact>]
let ``a lineage that cannot last has no growth rate`` () =
    for model in [ aged 3.0 "0" "1"; aged 0.5 "if(t < 0.2, 9, 0)" "1" ] do
        Assert.Equal(-infinity, (rate model).Value)
        Assert.Equal(0.0, (AgeGrowth.r0 model).Value)

[<Seeded(MaxTest = 12)>]
let ``dividing the fertility by R0 makes r zero, and R0 - 1 has the sign of r`` () =
    Prop.forAll
        (Arb.fromGen (Gen.zip3 PulseModels.share PulseModels.share PulseModels.share))
        (fun (peak, season, mortality) ->
            let model = aged (2.0 + season) $"{4.0 * peak} * x * if(t < {season}, 1, 0.1)" $"{mortality} * (1 + x)"
            let r0 = AgeGrowth.r0 model
            near 1e-9 0.0 (AgeGrowth.growthRate (1.0 / r0.Value) model).Value
            Assert.Equal(r0.Value > 1.0, (rate model).Value > 0.0))

let private seasonal (shift: float) =
    aged 3.0 $"x * (3 - x) * (0.6 + ({shift} + 0.4) * cos(2 * pi * t))" $"0.5 + (0.3 + {shift}) * x * sin(pi * t)^2"

[<Fact>]
let ``the gradient agrees with differences, and its densities with the gradient`` () =
    let gradient = AgeGradient.at 1.0 (seasonal 0.0)
    let change = aged 3.0 "x * (3 - x) * (1 + cos(2 * pi * t))" "x * sin(pi * t)^2"
    let fertility = Expr.subtract change.Fertility (aged 3.0 "x * (3 - x)" "1").Fertility
    near
        1e-7
        (((rate (seasonal 1e-4)).Value - (rate (seasonal -1e-4)).Value) / 2e-4)
        (gradient.Along fertility change.Mortality).Value
    honest 1e-9 -1.0 (gradient.Along Expr.zero Expr.one)
    near 5e-3 -1.0 ((Array.sum gradient.Mortality.Cells - 0.5 * (Dense.columnSums gradient.Mortality).[0]) * 0.1 / 12.0)

[<Fact>]
let ``the profile is the stable law, and the value that of Fisher`` () =
    let ages, phases = AgeGrowth.profile 4 (aged 3.0 "2" "0.5 + 0.4 * cos(2 * pi * t)")
    let decay = lotka 2.0 0.0 3.0
    for phase in phases do
        for age, share, value in List.zip3 ages phase.Structure phase.ReproductiveValue do
            near 1e-7 (exp (-decay * age)) (share / phase.Structure.Head)
            near 1e-7 (2.0 * (1.0 - exp (-decay * (3.0 - age))) / decay) (value / phase.ReproductiveValue.Head)
    near 1e-12 1.0 (List.sum (List.map2 (*) phases.Head.Structure phases.Head.ReproductiveValue))

[<Fact>]
let ``the renewal kernel is fertility times survival`` () =
    let kernel = RenewalKernel.ofModel (parse 3.0 "x * (1 + t)" "if(t < 0.5, 1, 0)") |> ok
    honest 1e-12 (1.5 * 1.25 * exp -0.75) (kernel 7.25 1.5)
    Assert.Equal(0.0, (kernel 0.0 3.5).Value)

[<Fact>]
let ``rates that ignore age give Kendall's birth and death process`` () =
    let alive (births: float) (time: float) = (births - 1.0) / (births - exp ((1.0 - births) * time))
    let growing = aged 40.0 "1.25" "1" |> extinction [ 2.5 ] (newborns 2.0 0.0)
    honest 1e-8 0.64 (known growing.Probability)
    honest 1e-8 (1.0 - (1.0 - alive 1.25 2.5) ** 2.0) growing.Survival.Head.Probability
    let declining = aged 60.0 "0.5" "1" |> extinction [ 400.0 ] (newborns 1.0 0.0)
    near 1e-5 1.0 (declining.Survival.Head.Probability.Value / alive 0.5 400.0)
    honest 1e-8 (2.0 * log 2.0) (known declining.MeanTime)

[<Fact>]
let ``a life of fixed length has Poisson offspring, also near criticality`` () =
    for mean in [ 1.001; 3.0 ] do
        let lasting = Brent.FindRoot((fun u -> (1.0 - exp (-mean * u)) / u - 1.0), 1e-5, 1.0, 1e-14, 500)
        near 1e-8 (1.0 - lasting) (known (aged 1.0 $"{mean}" "0" |> extinction [] (newborns 1.0 0.0)).Probability).Value

[<Fact>]
let ``the mean follows its closed form past the range of a double`` () =
    for row in aged 30.0 "2" "1 + cos(2 * pi * t)" |> simulate false 20 (newborns 3.0 0.25) do
        near 1e-8 (log 3.0 + row.Time) row.LogMean
    let series = aged 1.0 "6" "0.5" |> simulate false 200 (newborns 1.0 0.0)
    near 1e-7 (lotka 6.0 0.0 1.0 - 0.5) (series[200].LogMean - series[199].LogMean)

[<Theory; InlineData(0.0); InlineData(0.6)>]
let ``individuals follow the mean and the chance of being alive`` (time: float) =
    let model, start = aged 2.5 "if(t < 0.4, 1.6 * x, 0.1)" "0.3 + 0.2 * x * (1 + sin(2 * pi * t))", newborns 2.0 time
    let result, drawn = extinction [ 0.0 .. 6.0 ] start model, simulate true 6 start model
    for mean, sample, alive in List.zip3 (simulate false 6 start model) drawn result.Survival do
        near (2.0 * sample.Error + 1e-12) mean.Mean sample.Mean
        near 0.03 (1.0 - alive.Probability.Value) sample.Extinct
        Assert.True(alive.Probability.Converged && mean.Error < 1e-6, $"{alive} {mean.Error}")

[<Fact>]
let ``the mean time is the integral of the chance of being alive`` () =
    let model = aged 2.0 "0.4 * (1 + cos(2 * pi * t))" "0.8 + 0.5 * sin(2 * pi * t)"
    let points = [
        for year in 0..9 do
            for node, weight in Quadrature.gauss 5 -> float year + node, weight
    ]
    let result = extinction (List.map fst points) (newborns 2.0 0.3) model
    let parts =
        List.map2 (fun (_, weight) (alive: Survival) -> weight * alive.Probability.Value) points result.Survival
    near 2e-3 (List.sum parts) (known result.MeanTime).Value

[<Fact>]
let ``subsampling an exploding population keeps its mean`` () =
    let request = { PulseModels.paths 12 with Individuals = true; Paths = 20 }
    let result = AgeSimulation.run Settings.defaults request (aged 20.0 "2" "0.5") (newborns 200.0 0.0) |> ok
    Assert.Contains("subsampled", codes result.Warnings)
    near 0.2 (log 200.0 + 18.0) (List.last result.Series).LogMean
