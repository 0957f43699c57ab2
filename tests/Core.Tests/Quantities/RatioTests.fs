/// Two sexes, and other rates that depend on the ratios of sizes.
module PopFun.Tests.RatioTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private textOf (births: string) (more: string) : string =
    $"stages: [young, female, male]
sizes: {{F: [female], M: [male]}}
parameters: {{k: 3}}
transitions:
- {{from: female, to: young, births: '{births}'}}
- {{from: young, to: female, survival: 0.25}}
- {{from: young, to: male, survival: 0.25}}
- {{from: female, to: female, survival: 0.8}}
- {{from: male, to: male, survival: 0.6}}
{more}"

let private modelOf (births: string) (more: string) : Model = ok (ModelFile.parse (textOf births more))
let private settings: Settings = { Settings.defaults with Threads = 1 }
let private ask (key: string) (model: Model) : Answers = ok (Answers.ask settings (Question.ofKey key) model)
let private number (key: string) (model: Model) : Estimate = known ((ask key model).Number key)
let private codes (answers: Answers) : string list = answers.Warnings |> List.map _.Code

/// In the stable population M / F is (lambda - 0.8) / (lambda - 0.6), which leaves one equation in lambda.
let private lambdaOf (clutch: float) : float =
    let excess (x: float) = 0.25 * clutch * (x - 0.8) / (2.0 * x - 1.4) - x * (x - 0.8)
    fst (Root.bisect 60 (fun x -> excess x > 0.0) (0.81, 10.0))

/// A plain projection with these clutches in turn: the mean log growth after the first thousand steps.
let private projected (steps: int) (clutch: int -> float) : float =
    let step (young: float, female: float, male: float, sum: float) (time: int) =
        let y, f, m =
            clutch time * female * male / (female + male), 0.25 * young + 0.8 * female, 0.25 * young + 0.6 * male
        y / (y + f + m), f / (y + f + m), m / (y + f + m), (if time < 1000 then 0.0 else sum + log (y + f + m))
    let _, _, _, sum = Seq.fold step (0.4, 0.3, 0.3, 0.0) (seq { 0 .. steps + 999 })
    sum / float steps

[<Theory>]
[<InlineData("k * M / (F + M)", false)>]
[<InlineData("if(F + M > 0, k * M / (F + M), 0)", false)>]
[<InlineData("k / (1 + (F^2 / M^2)^0.5)", false)>]
[<InlineData("k * M / (F + M) * exp(-(F + M) / 100)", true)>]
[<InlineData("k * M / (F + M + (F + M)^2)", true)>]
let ``r and R0 are those of the projected population, while it is rare`` (births: string, isCrowded: bool) =
    let model = modelOf births ""
    honest 1e-10 (lambdaOf 3.0) (number "lambda" model)
    // With lambda at 1 a third of the adults are male.
    honest 1e-9 1.25 (number "r0" model)
    let found = codes (ask "r0" model)
    same (true, isCrowded) (List.contains "frequency-dependent" found, List.contains "density-dependent" found)

[<Fact>]
let ``ratios alone set no size, and a ceiling does`` () =
    let verdict (model: Model) = (known ((ask "verdict" model)["verdict"])).Word
    same (Some "declines") (verdict (modelOf "2 * M / (F + M)" ""))
    Assert.False(((ask "longRunSize" (modelOf "k * M / (F + M)" "")).Number "longRunSize").IsKnown)
    same (Some "declines") (verdict (modelOf "2 * M / (F + M)" "ceiling: {size: 50}"))
    honest 1e-8 50.0 (number "longRunSize" (modelOf "k * M / (F + M)" "ceiling: {size: 50}"))

[<Fact>]
let ``a rate that needs many mates is no ratio`` () =
    honest 1e-12 0.8 (number "lambda" (modelOf "k * M / (F + M + 1)" ""))

[<Fact>]
let ``females alone die out, and a stable start grows at once by lambda`` () =
    let alone = modelOf "k * M / (F + M)" "initial: {population: {female: 10}}"
    honest 1e-10 0.8 (number "lambda" alone)
    near 1e-12 0.0 (number "r0" alone).Value
    let start = (ok (LinearView.ofModel (modelOf "k * M / (F + M)" "initial: {stable: 100}"))).Start.Population
    near 1e-10 (lambdaOf 3.0) (0.25 * start[0] / start[1] + 0.8)

let private inYears (switching: string) : string =
    "environments: {good: {parameters: {k: 5}}, bad: {parameters: {k: 1}}}\nswitching: " + switching

[<Fact>]
let ``seasons are projected in turn, and R0 stops their growth`` () =
    let model, clutch =
        modelOf "k * M / (F + M)" (inYears "cycle"), fun (time: int) -> if time % 2 = 0 then 5.0 else 1.0
    honest 1e-10 (projected 2 clutch) (number "growthRate" model)
    let r0 = (number "r0" model).Value
    near 1e-10 0.0 (projected 2 (fun time -> clutch time / r0))

[<Theory>]
[<InlineData(false)>]
[<InlineData(true)>]
let ``random years and laws agree with one long projection`` (isLaw: bool) =
    let model =
        if isLaw then
            modelOf "c * M / (F + M)" "varying: {c: {values: [5, 1]}}"
        else
            modelOf "k * M / (F + M)" (inYears "independent")
    let rough = { settings with Tolerance = Some 2e-3 }
    let long (divisor: float) =
        let random = System.Random 1
        projected 400_000 (fun _ -> (if random.Next 2 = 0 then 5.0 else 1.0) / divisor)
    let rate = GrowthRate.estimate rough model
    near (rate.Error + 4e-4) (long 1.0) rate.Value
    near 1e-3 0.0 (long (known (ReproductionNumber.estimate { rough with Tolerance = Some 5e-3 } model)).Value)
    Assert.False(((ask "meanGrowthRate" model).Number "meanGrowthRate").IsKnown)

[<Fact>]
let ``derivatives follow the ratios, and keys of one matrix are missing`` () =
    let model = modelOf "k * M / (F + M)" ""
    let slope = (ok (Sensitivity.run settings Target.Lambda model)).Parameters.Head |> snd
    near 1e-7 ((lambdaOf 3.0001 - lambdaOf 2.9999) / 2e-4) slope.Value.Sensitivity
    honest 1e-9 2.875 (number "lifeExpectancy" model)
    for key in [ "reproductiveValue"; "dampingRatio"; "elasticityMatrix"; "typeR0"; "inertia" ] do
        Assert.False(
            Answers.ask settings (Question.ofKey key) model |> Result.exists (fun found -> found[key].IsKnown),
            key
        )
