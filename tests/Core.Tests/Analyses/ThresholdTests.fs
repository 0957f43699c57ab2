module PopFun.Tests.ThresholdTests

open Xunit
open FsCheck
open PopFun.Core

/// One stage that keeps half of itself, so that it breaks even where its births are 0.5.
let private withBirths (births: string) (present: float) =
    ModelFile.parseFamily
        $"parameters: {{p: {present}}}\nenvironments: {{always: {{births: '{births}', survival: 0.5}}}}"
    |> ok

let private search (family: Family) = Threshold.find Settings.defaults "p" None family

[<Theory>]
[<InlineData("p", 0.0, 0.5, true)>]
[<InlineData("p", 0.5, 0.5, true)>]
[<InlineData("1e7 * p", 1.0, 5e-8, true)>]
[<InlineData("p / 1e5", 1.0, 5e4, true)>]
[<InlineData("500 * (1 - p)", 0.0, 0.999, false)>]
[<InlineData("500 * (0.7 - p)", 0.1, 0.699, false)>]
[<InlineData("2 / p", 0.001, 4.0, false)>]
[<InlineData("exp(p + 20) / 2", 3.0, -20.0, true)>]
[<InlineData("max(p - 30, 0.1)", 1.0, 30.5, true)>]
let ``a bracket is found near walls, across flats and at any scale`` births present (truth: float) (growsAbove: bool) =
    let result = search (withBirths births present) |> ok
    honest (1e-10 * abs truth) truth result.Threshold
    Assert.Equal(growsAbove, result.GrowsAbove)
    Assert.True result.Threshold.Converged

[<Seeded>]
let ``the threshold of a factor on births is 1 over R0`` (PositiveInt good) (PositiveInt bad) =
    let family =
        ModelFile.parseFamily
            $"parameters: {{p: 1}}\nswitching: independent\nenvironments:
  good: {{births: [[0, {good} * p], [0, 0]], survival: [[0.1, 0], [0.6, 0.7]]}}
  bad: {{births: [[0, p / {bad}], [0, 0]], survival: [[0.2, 0], [0.3, 0.4]]}}"
        |> ok
    let r0 = Family.model family |> ok |> ReproductionNumber.estimate Settings.defaults |> known
    let found = (ok (search family)).Threshold
    near (1e-9 + 2.0 * (found.Error * r0.Value + r0.Error * found.Value)) 1.0 (found.Value * r0.Value)

[<Fact>]
let ``a sampled threshold is honest and meets its tolerance`` () =
    let family =
        ModelFile.parseFamily
            "parameters: {p: 1}\nswitching: independent\nenvironments:
  a: {matrix: [[0, p, 4 * p], [0.6 * p, 0, 0], [0, 0.7 * p, 0.5 * p]]}
  b: {matrix: [[0, 0.1 * p, p], [0.1 * p, 0, 0], [0, 0.2 * p, 0.6 * p]]}"
        |> ok
    let rate = Family.model family |> ok |> GrowthRate.estimate { Settings.within 2e-6 with Seed = 7UL }
    let found = (Threshold.find (Settings.within 3e-5) "p" None family |> ok).Threshold
    Assert.True(found.Method.IsSampled && found.Converged)
    Assert.InRange(found.Error, 1e-12, 3e-5)
    near (found.Error + 2.0 * rate.Error) (exp -rate.Value) found.Value

[<Fact>]
let ``a jump across zero is found and named`` () =
    let result = search (withBirths "if(p < 3, 0.1, 2)" 1.0) |> ok
    honest 1e-12 3.0 result.Threshold
    Assert.Contains("jump", codes result.Warnings)

[<Fact>]
let ``with no change of sign, both ends are quoted`` () =
    let given = Threshold.find Settings.defaults "p" (Some(0.1, 0.2)) (withBirths "p" 1.0) |> problems
    Assert.Contains("-0.5108 at p = 0.1, and -0.3567 at p = 0.2", given)
    let searched = search (withBirths "0.4 * (1 - p) * p" 0.5) |> problems
    for words in [ "-0.6931 at p = 0,"; "-0.6931 at p = 1."; "negative" ] do
        Assert.Contains(words, searched)

[<Fact>]
let ``an invalid value inside the range is an error, not a root`` () =
    let family = withBirths "if(abs(p - 0.5) < 0.1, -1, p)" 1.0
    Assert.Contains("negative", Threshold.find Settings.defaults "p" (Some(0.0, 1.0)) family |> problems)

[<Seeded>]
let ``the error of a flat crossing holds`` (NonNegativeInt place) (NonNegativeInt flatness) (isGiven: bool) =
    let truth, power = 0.1 + 0.013 * float (place % 60), 3 + 2 * (flatness % 4)
    let family = withBirths $"0.5 + 0.4 * (p - {truth})^{power}" (truth + 10.0 ** -float(1 + place % 6))
    let found =
        (Threshold.find Settings.defaults "p" (if isGiven then Some(0.0, 1.0) else None) family |> ok).Threshold
    near found.Error truth found.Value
    Assert.InRange(found.Error, 0.0, 30.0 * 1e-15 ** (1.0 / float power))

let private aided (births: float) (more: string) =
    ModelFile.parseFamily
        $"stages: [young, adult]\nparameters: {{p: 0}}\n{more}
environments: {{e: {{births: [[0, {births}], [0, 0]], survival: [[0.1, 0], [grown, 0.7]]}}}}
scale: {{part: survival, rows: adult, columns: young, by: 1 + p}}"
    |> ok

[<Theory>]
[<InlineData(true)>]
[<InlineData(false)>]
let ``a threshold past a survival of one is refused with the best that can be reached`` (isGiven: bool) =
    let find = Threshold.find Settings.defaults "p" (if isGiven then Some(0.0, 9.0) else None)
    let steady = "varying: {grown: {values: [0.3]}}"
    // At p = 2 the matrix is [0.1 0.2; 0.9 0.7], whose root is 0.4 + sqrt 0.27.
    for words in [ "survival of stage 'young'"; "-0.0838 at p = 2" ] do
        Assert.Contains(words, problems (find (aided 0.2 steady)))
    honest 1e-10 0.8 (ok (find (aided 0.5 steady))).Threshold
    Assert.Contains("Past p = 0.5,", problems (find (aided 0.5 "varying: {grown: {values: [0.1, 0.6]}}")))

[<Fact>]
let ``two crossings between the ends are found, and the nearer is given`` () =
    for present, truth in [ 0.7, 0.45; 0.05, 0.25 ] do
        let family = withBirths "0.1 + max(0, 0.8 - 4 * abs(p - 0.35))" present
        for between in [ None; Some(0.0, 1.0) ] do
            let result = Threshold.find Settings.defaults "p" between family |> ok
            honest 1e-9 truth result.Threshold
            Assert.Contains("several-thresholds", codes result.Warnings)
