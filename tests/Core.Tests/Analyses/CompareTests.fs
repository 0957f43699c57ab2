/// Contributions add up to the difference, and change sign when the two models are exchanged.
module PopFun.Tests.CompareTests

open PopFun.Core
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private parse (text: string) = ModelFile.parse text |> ok
let private compared (key: string) (first: Model) (second: Model) =
    Compare.models settings (Question.ofKey key) first second

let private amountOf (name: string) (result: ComparisonResult) =
    (result.Ranking |> List.find (fun cause -> cause.Name = name)).Amount

/// The same shape, with other rates and chances.
let private changed (specimen: Specimen) =
    let factor (seed: int) (k: int) (i: int) (j: int) = 0.7 + 0.25 * sin (float (seed + 7 * k + 3 * i + 5 * j))
    let other k i j cell =
        if specimen.IsContinuous && i = j then cell / factor 2 k i j else cell * factor 2 k i j
    let evened (row: float list) =
        row |> List.map (fun chance -> 0.5 * chance + 0.5 / float row.Length)
    {
        specimen with
            BirthCells = specimen.BirthCells |> Specimen.mapCells (fun k i j cell -> 2.0 * cell * factor 1 k i j)
            OtherCells = Specimen.mapCells other specimen.OtherCells
            Kind =
                match specimen.Kind with
                | Cycle -> Cycle
                | Independent weights -> Independent(evened weights)
                | Markov rows when specimen.IsContinuous -> Markov(List.map (List.map ((*) 1.5)) rows)
                | Markov rows -> Markov(List.map evened rows)
    }

[<Theory>]
[<InlineData(false, false, "lambda", 4)>]
[<InlineData(false, false, "r0", 3)>]
[<InlineData(false, false, "lifeExpectancy", 2)>]
[<InlineData(false, true, "lambda", 1)>]
[<InlineData(false, true, "r0", 1)>]
[<InlineData(false, true, "meanGrowthRate", 3)>]
[<InlineData(true, false, "growthRate", 1)>]
[<InlineData(true, true, "r0", 1)>]
let ``contributions add up, and change sign with the order of the models``
    (isContinuous: bool)
    (isRandom: bool)
    (key: string)
    (stages: int)
    =
    forMost 3 (Specimens.positive isContinuous isRandom [ 1..stages ]) (fun specimen ->
        let first, second = Specimen.model specimen, Specimen.model (changed specimen)
        let there, back = compared key first second |> ok, compared key second first |> ok
        near 1e-13 there.Difference.Value (there.Ranking |> List.sumBy _.Amount.Value)
        for cause in there.Ranking do
            // What the slopes leave unexplained is in the errors, so small ones show that the sum is not merely forced.
            Assert.InRange(cause.Amount.Error, 0.0, 1e-6 * max 1.0 there.Second.Value)
            agree cause.Amount { amountOf cause.Name back with Value = -(amountOf cause.Name back).Value }
        Checked)

[<Fact>]
let ``a chance of switching has the closed form's share`` () =
    let model (good: float) (chance: float) =
        parse
            $"environments: {{a: {{matrix: {good}}}, b: {{matrix: 1}}}}\nswitching: {{independent: [{chance}, 1 - {chance}]}}"
    let found = compared "growthRate" (model 1.0 0.25) (model 2.0 0.75) |> ok
    // The integral of (1/4 + s/2) / (1 + s).
    honest 1e-10 (0.5 - 0.25 * log 2.0) (amountOf "growth, during a" found)
    near 1e-10 (log 2.0 - 0.5) (found.Switching.Value.Values[0, 0] + found.Switching.Value.Values[0, 1])

[<Fact>]
let ``stages and environments are matched by name`` () =
    let first =
        parse
            "stages: [y, a]\nenvironments: {wet: {matrix: [[0, 2], [0.5, 0.6]]}, dry: {matrix: [[0, 1], [0.2, 0.5]]}}\nswitching: {independent: [0.7, 0.3]}"
    let second =
        parse
            "stages: [a, y]\nenvironments: {dry: {matrix: [[0.5, 0.2], [1, 0]]}, wet: {matrix: [[0.6, 0.5], [3, 0]]}}\nswitching: {independent: [0.3, 0.7]}"
    Assert.Equal<string>(
        [ "the rate at which the a stage adds to the y stage, during wet" ],
        (compared "lambda" first second |> ok).Ranking |> List.map _.Name
    )
    Assert.Contains(
        "The stages differ",
        problems (compared "lambda" first (parse "stages: [y, b]\nenvironments: {e: {matrix: [[0, 1], [1, 1]]}}"))
    )

[<Fact>]
let ``the lead may pass from one class to another on the way`` () =
    let model (one: float) (other: float) =
        parse $"environments: {{e: {{matrix: [[{one}, 0], [0, {other}]]}}}}"
    let found = compared "lambda" (model 2.0 1.0) (model 1.0 4.5) |> ok
    honest 1e-8 (-2.0 / 9.0) (amountOf "the rate at which stage 1 renews itself" found)
    honest 1e-8 (3.5 * 7.0 / 9.0) (amountOf "the rate at which stage 2 renews itself" found)

[<Fact>]
let ``parameters have their integrals, also one that depends on time`` () =
    let family =
        ModelFile.parseFamily
            "time: continuous\nperiod: 1\nparameters: {b: 2 + cos(2 * pi * t), d: 1}\nenvironments: {e: {births: b, losses: d}}"
        |> ok
    let found = Compare.parameters settings (Question.ofKey "r0") [ "b", 5.0; "d", 2.0 ] family |> ok
    honest 1e-6 (3.0 * log 2.0) (amountOf "b" found)
    honest 1e-6 (0.5 - 3.0 * log 2.0) (amountOf "d" found)

[<Fact>]
let ``what no sensitivities explain is refused`` () =
    let model (early: float) (start: string) =
        parse
            $"environments: {{e: {{births: [[{early}, 2], [0, 0]], survival: [[0, 0], [0.5 + {early}, 0.5]]}}}}\ninitial: {{population: {start}}}"
    Assert.Contains("jumps", problems (compared "ageAtMaturity" (model 0.0 "[1, 0]") (model 0.25 "[1, 0]")))
    Assert.Contains("in their starts", problems (compared "inertia" (model 0.0 "[1, 0]") (model 0.25 "[0, 1]")))
