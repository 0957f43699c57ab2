/// The mixture where paths alone would miss what matters. Two stages have an exact answer, and keep it when split.
module PopFun.Tests.RareEventTests

open PopFun.Core
open Xunit

let private seeded seed = { Settings.defaults with Seed = uint64 seed; Threads = 1 }

/// Each environment is its births and then the rest of its matrix, by rows.
let private twoStages isContinuous (environments: (float * float list) list) switching = {
    IsContinuous = isContinuous
    BirthCells = [ for births, _ in environments -> [ [ 0.0; births ]; [ 0.0; 0.0 ] ] ]
    OtherCells = [ for _, rest in environments -> [ [ rest[0]; 0.0 ]; [ rest[1]; rest[2] ] ] ]
    Kind = Markov switching
}

let private hardModels =
    Map [
        "a disaster",
        twoStages true [ 2.25, [ -1.3; 1.0; -1.1 ]; 0.05, [ -3.3; 1.0; -3.0 ] ] [ [ 0.0; 1e-7 ]; [ 0.01; 0.0 ] ]
        "a boom in a long stay",
        twoStages true [ 1.37e-6, [ -3.09; 3.09; -56.5 ]; 0.0113, [ -4.62; 0.161; -0.39 ] ] [
            [ 0.0; 5.24 ]
            [ 8.95; 0.0 ]
        ]
        "a second switch after a rare one",
        twoStages true [ 3.2, [ -1.6; 0.65; -0.9 ]; 1590.0, [ -13.9; 13.9; -0.1 ]; 1.0, [ -0.35; 8.5e-5; -0.3 ] ] [
            [ 0.0; 6.54; 6.89e-5 ]
            [ 0.0; 0.0; 6.85 ]
            [ 0.0135; 0.0; 0.0 ]
        ]
        "a seed bank",
        twoStages false [ 3.0, [ 0.995; 0.004; 0.1 ]; 0.01, [ 0.999; 1e-4; 0.01 ] ] [
            [ 0.999; 1e-3 ]
            [ 1e-4; 0.9999 ]
        ]
    ]

[<Theory>]
[<InlineData("a disaster")>]
[<InlineData("a boom in a long stay")>]
[<InlineData("a second switch after a rare one")>]
[<InlineData("a seed bank")>]
let ``a split twin has the same r, R0 and moment`` name =
    let whole, split = Specimen.model hardModels[name], Specimen.model (Specimen.split 2 hardModels[name])
    let rate = GrowthRate.estimate (Settings.within 1e-9) whole
    for seed in 1..3 do
        agree rate (GrowthRate.estimate (seeded seed) split)
    agree (known (ReproductionNumber.estimate (seeded 1) whole)) (known (ReproductionNumber.estimate (seeded 1) split))
    agree (known (Moments.rate (seeded 1) 0.5 whole)) (known (Moments.rate (seeded 1) 0.5 split))

[<Fact>]
let ``a tight tolerance gives thirteen digits`` () =
    let specimen = twoStages false [ 2.0, [ 0.1; 0.3; 0.5 ]; 0.4, [ 0.2; 0.6; 0.7 ] ] [ [ 0.6; 0.4 ]; [ 0.3; 0.7 ] ]
    let found = GrowthRate.estimate (Settings.within 1e-13) (Specimen.model (Specimen.split 3 specimen))
    Assert.True(found.Converged && found.Method.IsSampling)
    honest 3e-13 (GrowthRate.estimate Settings.defaults (Specimen.model specimen)).Value found

/// Splitting a stage changes no derivative in the chain, whose rows are rescaled to sum to 1.
[<Theory>]
[<InlineData("growthRate", false)>]
[<InlineData("growthRate", true)>]
[<InlineData("extinctionRate", false)>]
[<InlineData("extinctionRate", true)>]
let ``a split twin has the same sensitivities to switching`` key isContinuous =
    let specimen =
        if isContinuous then
            twoStages true [ 4.0, [ -1.3; 1.0; -1.1 ]; 0.05, [ -2.3; 1.0; -2.0 ] ] [ [ 0.0; 0.5 ]; [ 0.3; 0.0 ] ]
        else
            twoStages false [ 4.0, [ 0.1; 0.5; 0.5 ]; 0.1, [ 0.1; 0.3; 0.3 ] ] [ [ 0.7; 0.3 ]; [ 0.2; 0.8 ] ]
    let target = if key = "growthRate" then Target.GrowthRate else Target.ExtinctionRate
    let slope each =
        (ok (Sensitivity.run (seeded 1) target (Specimen.model each))).Switching.Value[0, 1].Value
    let exact, found = slope specimen, slope (Specimen.split 2 specimen)
    Assert.InRange(found.Error, 0.0, 0.01 * abs exact.Sensitivity)
    near (2.0 * (found.Error + exact.Error)) exact.Sensitivity found.Sensitivity

/// Adding to the whole diagonal of an environment raises r by its share of time.
[<Theory>]
[<InlineData("1", 1e-4)>]
[<InlineData("1 + 0.5 * sin(2 * pi * t)", 0.6)>]
let ``a rare environment has its share of the sensitivity`` (season: string) within =
    let text =
        $"""
time: continuous
period: 1
environments:
  usual: {{births: [[0, 0, 2 * ({season})], [0, 0, 0], [0, 0, 0]], losses: [[1.2, 0, 0], [-1, 1.2, 0], [0, -1, 1]]}}
  rare: {{births: [[0, 0, 0.1], [0, 0, 0], [0, 0, 0]], losses: [[3, 0, 0], [-1, 3, 0], [0, -1, 3]]}}
switching: {{from-rows: [[0, 1e-7], [0.1, 0]]}}
"""
    let result =
        ok (Sensitivity.run { Settings.within 30.0 with Threads = 1 } Target.GrowthRate (ok (ModelFile.parse text)))
    let table, share = result.Environments[1].Tables.Head, 1e-7 / (0.1 + 1e-7)
    let diagonal = [ for stage in 0..2 -> table[stage, stage].Value ]
    near (min (within * share) (2.0 * (diagonal |> List.sumBy _.Error))) share (diagonal |> List.sumBy _.Sensitivity)

/// One stage grows at the mean of its rate, however narrow the peak and however rare the switch.
[<Theory>]
[<InlineData(0.1, 1.0)>]
[<InlineData(0.01, 1e-7)>]
let ``seasons in a random environment keep a peak and a rare switch`` (width: float) (entering: float) =
    let peak = $"exp(-((t - 0.4) / {Specimen.number width})^2) / {Specimen.number (width * sqrt System.Math.PI)}"
    let text =
        $"""
time: continuous
period: 1
environments:
  a: {{births: [[{peak}, 0, 0], [0, {peak}, 0], [0, 0, {peak}]], losses: [[2, 0, -1], [-1, 2, 0], [0, -1, 2]]}}
  b: {{births: [[0, 0, 0], [0, 0, 0], [0, 0, 0]], losses: [[5, -2, 0], [0, 5, -2], [-2, 0, 5]]}}
switching: {{from-rows: [[0, {Specimen.number entering}], [0.5, 0]]}}
"""
    let found = GrowthRate.estimate { Settings.within 0.05 with Threads = 1 } (ok (ModelFile.parse text))
    near (2.0 * found.Error + 1e-7) (-3.0 * entering / (0.5 + entering)) found.Value
    informative found

/// r of two stages that exchange a share `leak`, in two environments that end at the rates `ends`, from a simulation of
/// whole sojourns. The growth of the faster stage is a control variate, whose mean is known.
let private bySojourns isContinuous leak (diagonals: (float * float)[]) (ends: float[]) =
    let random, state = System.Random 7, [| 0.5; 0.5 |]
    let logRoot sign (a, d) =
        let root = 0.5 * (a + d) + sign * sqrt (0.25 * (a - d) ** 2.0 + leak * leak)
        if isContinuous then root else log root
    let sojourn index =
        let (a, d), wait = diagonals[index], -log(1.0 - random.NextDouble())
        let length = if isContinuous then wait / ends[index] else ceil (wait / -log(1.0 - ends[index]))
        let angle = 0.5 * atan (2.0 * leak / abs (a - d))
        let c, s = if a > d then cos angle, sin angle else sin angle, cos angle
        let slow = exp (length * (logRoot -1.0 (a, d) - logRoot 1.0 (a, d)))
        let cross = c * s * (1.0 - slow)
        let first = (c * c + slow * s * s) * state[0] + cross * state[1]
        state[1] <- cross * state[0] + (s * s + slow * c * c) * state[1]
        state[0] <- first
        log (Vec.normalise state)
    sojourn 0 + sojourn 1 |> ignore
    let cycles, period =
        Tally.ofValues (Array.init 100_000 (fun _ -> sojourn 0 + sojourn 1)), 1.0 / ends[0] + 1.0 / ends[1]
    let leading = logRoot 1.0 diagonals[0] / ends[0] + logRoot 1.0 diagonals[1] / ends[1]
    (leading + cycles.Mean) / period, Tally.halfWidth cycles / period

[<Theory>]
[<InlineData(false)>]
[<InlineData(true)>]
let ``a nearly empty stage that takes over late in a long sojourn is within the error`` isContinuous =
    let random, shift = System.Random 21, (if isContinuous then -2.0 else 0.0)
    let between low high = low + (high - low) * random.NextDouble()
    for seed in 1..4 do
        let leak, ends = 10.0 ** -(between 5.0 8.0), [| 10.0 ** -(between 2.5 3.0); 10.0 ** -(between 2.5 3.0) |]
        let diagonals = [| between 1.3 1.7 + shift, 1.0 + shift; 0.9 + shift, between 0.91 0.93 + shift |]
        let specimen =
            twoStages isContinuous [ for a, d in diagonals -> leak, [ a; leak; d ] ] [
                [ (if isContinuous then 0.0 else 1.0 - ends[0]); ends[0] ]
                [ ends[1]; (if isContinuous then 0.0 else 1.0 - ends[1]) ]
            ]
        let truth, noise = bySojourns isContinuous leak diagonals ends
        let found = GrowthRate.estimate (seeded seed) (Specimen.model (Specimen.split 2 specimen))
        Assert.InRange(found.Error, 0.0, 2e-4)
        near (2.0 * (found.Error + noise)) truth found.Value
