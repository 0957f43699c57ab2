/// Peaks of any shape, width and place, on a slope, against the integrals of their rates.
module PopFun.Tests.PeakTests

open System
open FsCheck.FSharp
open PopFun.Core
open Xunit

/// A peak whose integral over one period is `Area`. Its width and place are shares of the period.
type Peak = { Shape: int; Period: float; Width: float; Place: float; Area: float }

/// Each is a formula in u, with its integral.
let private shapes = [|
    "exp(-u^2)", sqrt Math.PI
    "max(0, 1 - abs(u))", 1.0
    "max(0, 1 - u^2)", 4.0 / 3.0
    "sqrt(max(0, 1 - u^2))", 0.5 * Math.PI
    "(tanh(u + 3) - tanh(u - 3))", 12.0
    "if(abs(u) < 1, 1, 0)", 2.0
    "1 / (1 + u^2)^8", 429.0 * Math.PI / 2048.0
|]

let private peaks (narrowest: int) =
    gen {
        let! shape, period = Gen.zip (Gen.choose (0, shapes.Length - 1)) (Gen.elements [ 1.0; 12.0; 365.0 ])
        let! width, place, area =
            Gen.zip3 (Gen.choose (25, 10 * narrowest)) (Gen.choose (150, 850)) (Gen.choose (-50, 5))
        return {
            Shape = shape
            Period = period
            Width = 10.0 ** (-0.1 * float width)
            Place = 0.001 * float place
            Area = 10.0 ** (0.1 * float area)
        }
    }

let private formula (variable: string) (peak: Peak) =
    let text, integral = shapes[peak.Shape]
    let width = peak.Width * peak.Period
    let scaled = text.Replace("u", $"(({variable} - {peak.Place * peak.Period}) / {width})")
    $"{peak.Area / (integral * width)} * {scaled}"

/// Its integral over the period is 2 and the peak's area.
let private onSine (peak: Peak) =
    $"""(2 + sin(2 * pi * t / {peak.Period})) / {peak.Period} + {formula "t" peak}"""

let private model (text: string) = ModelFile.parse ("time: continuous\n" + text) |> ok

let private analyse (text: string) =
    Analysis.run Settings.defaults Analysis.standard (model text) |> ok

let private r0Of (text: string) =
    known (ReproductionNumber.estimate Settings.defaults (model text))

[<Seeded(MaxTest = 40)>]
let ``one stage grows by the integral of its rate, wherever a peak hides`` () =
    Prop.forAll (Arb.fromGen (peaks 9)) (fun peak ->
        let found =
            analyse
                $"period: {peak.Period}\nenvironments: {{e: {{births: '{onSine peak}', losses: 3 / {peak.Period}}}}}"
        honest 1e-6 ((peak.Area - 1.0) / peak.Period) found.GrowthRate
        honest 1e-6 ((2.0 + peak.Area) / 3.0) (known found.R0))

[<Seeded(MaxTest = 8)>]
let ``so do two stages that differ only in name, however fast one becomes the other`` () =
    Prop.forAll (Arb.fromGen (Gen.zip (peaks 9) (Gen.elements [ 0.1; 30.0; 1e6 ]))) (fun (peak, speed) ->
        let found =
            analyse
                $"period: {peak.Period}
parameters: {{b: '{onSine peak}', k: {speed / peak.Period}, d: 3 / {peak.Period}}}
environments: {{e: {{births: [[b, b], [0, 0]], losses: [[d + k, 0], [-k, d]]}}}}"
        honest 1e-6 ((peak.Area - 1.0) / peak.Period) found.GrowthRate
        honest 1e-6 ((2.0 + peak.Area) / 3.0) (known found.R0))

[<Seeded(MaxTest = 30)>]
let ``a peak of fertility in age counts in R0`` () =
    Prop.forAll (Arb.fromGen (peaks 9)) (fun peak ->
        r0Of $"""age: {{oldest: {peak.Period}, fertility: 'x / {peak.Period}^2 + {formula "x" peak}', mortality: 0}}"""
        |> honest 1e-6 (0.5 + peak.Area))

[<Seeded(MaxTest = 15)>]
let ``a peak of mortality in age thins those who pass it`` () =
    Prop.forAll (Arb.fromGen (peaks 9)) (fun peak ->
        let fertility = $"if(x > 0.99 * {peak.Period}, 100 / {peak.Period}, 0)"
        r0Of $"""age: {{oldest: {peak.Period}, fertility: '{fertility}', mortality: '{formula "x" peak}'}}"""
        |> honest 1e-6 (exp -peak.Area))

[<Fact>]
let ``a peak in time counts in the age model`` () =
    // Rates that ignore age are those of one stage, since hardly anyone lives for a whole period.
    let peak = { Shape = 2; Period = 1.0; Width = 5e-4; Place = 0.83; Area = 0.1 }
    r0Of $"period: 1\nage: {{oldest: 1, fertility: '{onSine peak}', mortality: 40}}"
    |> honest 1e-9 (2.1 / 40.0)

[<Fact>]
let ``each cohort meets a peak in age that moves with the season`` () =
    let fertility = "1 + 1000 * exp(-((x - 0.5 - 0.1 * sin(2 * pi * (t - x))) / 0.0002)^2)"
    match (model $"period: 1\nage: {{oldest: 1, fertility: '{fertility}', mortality: 0}}").Dynamics with
    | Dynamics.Ages aged ->
        let mesh = BirthTimeMesh.single (AgeRates.ofModel aged) 3
        for birth in [ 0.0; 0.21; 0.66; 0.93 ] do
            let cohort = Cohort.follow mesh birth (0.0, infinity)
            Cohort.integrate mesh [| 1.0 |] (fun point _ -> cohort.Fertility[point]) cohort
            |> near 1e-9 (1.0 + 0.2 * sqrt Math.PI)
    | _ -> Assert.Fail "The model has no ages."

[<Fact>]
let ``one stage in a random environment grows by the mean of a peak, to many digits`` () =
    let births = onSine { Shape = 0; Period = 1.0; Width = 1e-6; Place = 0.6; Area = 1.5 }
    model
        $"period: 1
environments: {{e: {{births: '{births}', losses: 2}}, f: {{births: '{births}', losses: 3}}}}
switching: {{from-rows: [[0, 1], [1, 0]]}}"
    |> GrowthRate.estimate Settings.defaults
    |> honest 1e-8 1.0

[<Theory>]
[<InlineData 0.0>]
[<InlineData 1e-9>]
[<InlineData 1e5>]
let ``the derivative in a peak's height is its area, however faint the peak`` (height: float) =
    let births = "2 + sin(2 * pi * t) + h * exp(-((t - 0.3) / 1e-5)^2)"
    let text = $"period: 1\nparameters: {{h: {height}}}\nenvironments: {{e: {{births: '{births}', losses: 1}}}}"
    let found = (snd (Sensitivity.run Settings.defaults Target.GrowthRate (model text) |> ok).Parameters.Head).Value
    Estimate.deterministic Method.Floquet found.Sensitivity found.Error
    |> Estimate.scale 1e5
    |> honest 1e-6 (sqrt Math.PI)

[<Fact>]
let ``a steep rise of pulsed mortality is passed in the right time`` () =
    // From 100 the size falls at the rate 2 down to 99.9, and then at the rate 1.
    let pulsed = { Interval = 1.0; Mortality = Expr.one; Offspring = OffspringLaw.Poisson 2.0 }
    let front = Expr.unary Unary.Tanh (Expr.multiply (Expr.Number 1e5) (Expr.subtract Expr.Size (Expr.Number 99.9)))
    let mortality = Expr.add (Expr.Number 1.5) (Expr.multiply (Expr.Number 0.5) front)
    let fast = 0.5 * log (100.0 / 99.9)
    near 1e-7 (log 99.9 - (1.0 - fast)) (PulseGrowth.afterDeaths { pulsed with Mortality = mortality } 1.0 (log 100.0))

[<Theory>]
[<InlineData(3000.0, 0.123)>]
[<InlineData(1e5, 0.123)>]
[<InlineData(1e5, 0.0)>]
[<InlineData(1e9, 0.9999)>]
let ``a steep season has the mean of a Bessel function`` (steepness: float, date: float) =
    let series =
        1.0
        + 1.0 / (8.0 * steepness)
        + 9.0 / (128.0 * steepness ** 2.0)
        + 75.0 / (1024.0 * steepness ** 3.0)
    let mean = 1000.0 * series / sqrt (Math.Tau * steepness)
    let found =
        analyse
            $"period: 1\nenvironments: {{e: {{births: 1000 * exp({steepness} * (cos(2 * pi * (t - {date})) - 1)), losses: 1}}}}"
    honest 1e-8 (mean - 1.0) found.GrowthRate
    honest 1e-8 mean (known found.R0)

[<Fact>]
let ``each of hundreds of short daily bouts is found`` () =
    let half = acos 0.9999
    (analyse "period: 365\nenvironments: {e: {births: 'if(cos(2 * pi * (t - 0.3)) > 0.9999, 1, 0)', losses: 1}}")
        .GrowthRate
    |> honest 1e-10 (half / Math.PI - 1.0)

[<Fact>]
let ``a thermal curve on daily data is cut only where it kinks`` () =
    let days = List.init 1461 (fun day -> 20.0 + 9.0 * sin (0.0172 * float day) + 4.0 * sin (1.3 * float day))
    let temperature =
        Expr.Lookup(
            {
                Times = Array.init 1461 float
                Values = Array.ofList days
                Period = 1461.0
                IsLinear = true
                Curve = None
            },
            Expr.Time
        )
    let curve =
        ExprText.parse "if(T > 13.35 and T < 40.08, 2.02e-4 * T * (T - 13.35) * sqrt(40.08 - T), 0)"
        |> Result.defaultWith (fst >> failwith)
        |> Expr.rewrite (fun node -> if node = Expr.Name "T" then temperature else node)
    let crossings =
        List.pairwise (days @ [ days.Head ])
        |> List.filter (fun (first, second) -> (first > 13.35) <> (second > 13.35))
    Assert.Equal(1460 + crossings.Length, (Breakpoints.stops 0.0 1461.0 [ curve ]).Length)
