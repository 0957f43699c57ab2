/// On data simulated from a known truth, a 95% range must hold it in 92 to 99% of trials, and be no wider than it need be.
/// POPFUN_LONG=1 runs more trials, on larger models too, and prints the shares.
module PopFun.Tests.CoverageTests

open System
open System.IO
open System.Text
open PopFun.Core
open PopFun.Tests
open Xunit

let private isLong = Environment.GetEnvironmentVariable "POPFUN_LONG" = "1"
let private keys = [ "growthRate"; "r0" ]

let private truthOf (text: string) : float list =
    let model = ok (ModelFile.parse text)
    [ for key in keys -> (known (ok (Answers.number (Settings.within 1e-4) key model))).Value ]

/// `trial` gives the range of each key, r first. Each must hold its truth in at least the share `least` of the trials.
let private assertCoversAtLeast
    (least: float)
    (subject: string)
    (trials: int)
    (truth: float list)
    (trial: Settings -> RandomStream -> (float * float) list)
    =
    let ranges =
        List.init trials (fun index ->
            trial { Settings.defaults with Threads = 1; Seed = uint64 index } (RandomStream(7UL, subject, int64 index)))
        |> List.transpose
    let share (test: float * float -> bool) =
        List.averageBy (fun range -> if test range then 1.0 else 0.0)
    // The quick run has few trials, and allows two of their standard errors.
    let noise = if isLong then 0.0 else 2.0 * sqrt (least * (1.0 - least) / float trials)
    for key, value, found in Seq.zip3 keys truth ranges do
        let above, below = share (fun (low, _) -> low > value) found, share (fun (_, high) -> high < value) found
        if isLong then
            Console.WriteLine $"{subject}: the range of {key} lay above in %.3f{above}, and below in %.3f{below}"
        Assert.InRange(1.0 - above - below, least - noise, (if isLong && trials >= 400 then 0.99 else 1.0))
    // Few trials cannot tell 95% from 100%. But the middle quarter of a fair range misses in 40 to 60% of them.
    let missed = ranges.Head |> share (fun (low, high) -> abs (0.5 * (low + high) - truth.Head) > (high - low) / 8.0)
    Assert.InRange(missed, 0.2, 1.0)

let private assertCovers = assertCoversAtLeast 0.92

/// The kinds of year that the truth holds: an even grid of pairs of normal scores.
let private kinds: (float * float)[] =
    let levels =
        Array.init 15 (fun place -> MathNet.Numerics.Distributions.Normal.InvCDF(0.0, 1.0, (float place + 0.5) / 15.0))
    Array.allPairs levels levels

let private ratesOf (forBirths: float, forSurvival: float) : float * float =
    0.5 * exp (0.4 * forBirths), 1.0 / (1.0 + exp (-0.4 * forSurvival))

let private bootstrap (settings: Settings) (model: Model) : (float * float) list =
    let question = Question.ofKey "bootstrap" |> Question.withBootstrap 1000
    let answers = ok (Answers.ask { settings with Tolerance = Some 1e-3 } question model)
    let found = known (Analysis.ofAnswers answers).Bootstrap
    [ found.GrowthRate; found.R0.Value ]

/// Independent years of so many stages, each given by two normal scores: for births, and for survival.
let private ofYears (stages: int) (scores: (float * float) list) : string =
    let year (index: int) (kind: float * float) =
        let births, survival = ratesOf kind
        if stages = 1 then
            $"  y{index}: {{births: %f{births}, survival: %f{survival}}}\n"
        else
            $"  y{index}: {{births: [[0, %f{2.0 * births}], [0, 0]], survival: [[0, 0], [%f{0.8 * survival}, %f{0.2 + 0.8 * survival}]]}}\n"
    "switching: independent\nenvironments:\n" + String.Concat(List.mapi year scores)

[<Theory; InlineData 3; InlineData 5; InlineData 10>]
let ``the range from a few years holds the truth`` (count: int) =
    for stages, trials in (if isLong then [ 1, 2000; 2, 400 ] else [ 1, 200 ]) do
        assertCovers
            $"{count} years, {stages} stages"
            trials
            (truthOf (ofYears stages (List.ofArray kinds)))
            (fun settings random ->
                let model =
                    ok (ModelFile.parse (ofYears stages (List.init count (fun _ -> kinds[random.Next kinds.Length]))))
                bootstrap settings model)

[<Theory; InlineData 30; InlineData 100; InlineData 1000>]
let ``the range from a census holds the truth`` (size: int) =
    let bird = [| [| 0.0; 0.5; 0.5 |]; [| 0.0; 0.7; 0.3 |] |], [| 0.0; 0.8 |]
    let plant =
        [| [| 0.0; 0.4; 0.0; 0.6 |]; [| 0.0; 0.4; 0.35; 0.25 |]; [| 0.0; 0.1; 0.7; 0.2 |] |], [| 0.0; 0.0; 1.5 |]
    for (fates, births), trials, draws in (if isLong then [ bird, 500, 400; plant, 500, 400 ] else [ bird, 60, 81 ]) do
        let count = births.Length
        let matrix (cell: int -> int -> float) =
            "\"["
            + String.Join(
                "; ",
                List.init count (fun row -> String.Join(' ', List.init count (fun column -> $"%f{cell row column}")))
            )
            + "]\""
        let born, moved =
            matrix (fun row column -> if row = 0 then births[column] else 0.0),
            matrix (fun row column -> fates[column][row])
        let truth = truthOf $"environments: {{e: {{births: {born}, survival: {moved}}}}}"
        assertCovers $"{size} individuals, {count} stages" trials truth (fun settings random ->
            let row (index: int) =
                let stage = index % count
                $"{stage},{random.Choose(fates[stage], 1.0)},{Draw.poisson random births[stage]}\n"
            let table = new MemoryStream(Encoding.UTF8.GetBytes("stage,fate,born\n" + String.init size row))
            let columns =
                CensusColumns.standard
                |> CensusColumns.withDead [ string<int> count ]
                |> CensusColumns.withOffspring "0" "born"
            let found =
                Census.read columns "census" table
                |> Result.bind (Census.family ReadOptions.none)
                |> Result.bind (
                    Uncertainty.run
                        settings
                        (UncertaintyOptions.withDraws draws UncertaintyOptions.standard)
                        (Question.ofKeys keys)
                )
                |> ok
            [ for key in keys -> found[key].Value.Low, found[key].Value.High ])

[<Theory; InlineData(3, 30); InlineData(5, 100); InlineData(10, 30)>]
let ``the range from a census of a few years holds the truth`` (count: int) (size: int) =
    let columns = CensusColumns.standard |> CensusColumns.withBy "year" |> CensusColumns.withOffspring "a" "born"
    assertCovers
        $"{count} years of {size}"
        (if isLong then 500 else 20)
        (truthOf (ofYears 1 (List.ofArray kinds)))
        (fun settings random ->
            let year (index: int) =
                let births, survival = ratesOf kinds[random.Next kinds.Length]
                let fate () = if random.NextDouble() < survival then "a" else "dead"
                String.init size (fun _ -> $"{index},a,{fate ()},{Draw.poisson random births}\n")
            new MemoryStream(Encoding.UTF8.GetBytes("year,stage,fate,born\n" + String.init count year))
            |> Census.read columns "census"
            |> Result.bind (Census.family ReadOptions.none)
            |> Result.bind Family.model
            |> ok
            |> bootstrap settings)

/// Aquilegia chrysantha in 1996 to 2002 (Stubben & Milligan 2007): how many of each stage went to each stage or died,
/// and the fruits of a flowering plant.
let private aquilegia: (string * float) list = [
    "0 6 0 0 6, 0 54 32 0 48, 0 3 8 2 4, 0 19 30 5 8", 3.18
    "0 32 0 0 255, 0 20 13 30 12, 0 3 20 44 1, 0 0 1 5 0", 2.00
    "0 35 0 1 150, 0 19 8 5 28, 0 4 11 22 4, 0 4 32 38 6", 2.94
    "0 0 0 0 76, 0 37 5 2 40, 0 8 26 14 9, 0 8 26 32 8", 2.93
    "0 1 0 0 4, 0 24 4 2 28, 0 4 21 2 32, 0 2 35 1 14", 2.06
    "0 0 0 0 5, 0 6 0 0 25, 0 6 12 0 40, 0 1 4 0 3", 0.62
    "0 0 0 0 0, 0 4 0 0 9, 0 2 4 0 10, 0 0 0 0 0", 0.00
]

/// The truth is the model of those years. Where their fewness counts, each trial observes a random sample of them.
/// `size` replaces the real sizes of the samples, and alike years all have the pooled rates.
[<Theory>]
[<InlineData(0, false, false);
  InlineData(0, false, true);
  InlineData(6, false, false);
  InlineData(5, true, false);
  InlineData(5, true, true)>]
let ``the range from a sparse yearly census misses in at most a tenth`` (size: int) (areAlike: bool) (withYears: bool) =
    let counts = [|
        for text, _ in aquilegia -> [| for stage in text.Split ", " -> Array.map float (stage.Split ' ') |]
    |]
    let pooled =
        Array.init 4 (fun stage -> Array.init 5 (fun fate -> counts |> Array.sumBy (fun year -> year[stage][fate])))
    let years = [ 0 .. (if areAlike then 11 else 6) ]
    let fatesOf (year: int) (stage: int) =
        Vec.shares (
            if areAlike || Array.sum counts[year].[stage] = 0.0 then
                pooled[stage]
            else
                counts[year][stage]
        )
    let fruitsOf (year: int) (stage: int) =
        if stage < 3 then 0.0
        elif areAlike || snd aquilegia[year] = 0.0 then 1.5
        else snd aquilegia[year]
    let columns =
        CensusColumns.standard
        |> CensusColumns.withBy "year"
        |> CensusColumns.withCount "n"
        |> CensusColumns.withDead [ "4" ]
        |> CensusColumns.withOffspring "0" "born"
    let familyOf (lines: string list) =
        new MemoryStream(Encoding.UTF8.GetBytes("year,stage,fate,born,n\n" + String.concat "\n" lines))
        |> Census.read columns "census"
        |> Result.bind (Census.family ReadOptions.none)
        |> ok
    let cells = List.allPairs years [ 0..3 ]
    let truth =
        familyOf [
            for year, stage in cells do
                for fate, share in Array.indexed (fatesOf year stage) do
                    if share > 0.0 then
                        $"{year},{stage},{fate},%f{fruitsOf year stage},{int (1e6 * share)}"
        ]
    let options =
        UncertaintyOptions.withDraws (if isLong then 121 else 41) UncertaintyOptions.standard
        |> (if withYears then id else UncertaintyOptions.withoutYears)
    assertCoversAtLeast
        0.9
        $"samples of {size}, alike {areAlike}, years {withYears}"
        (if isLong then 100 else 12)
        [ (truthOf (ModelFile.write truth)).Head ]
        (fun settings random ->
            let kinds = [| for year in years -> if withYears then random.Next years.Length else year |]
            let found =
                familyOf [
                    for place, stage in cells do
                        let year = kinds[place]
                        for _ in 1 .. (if size > 0 then size else int (Array.sum counts[year].[stage])) do
                            $"{place},{stage},{random.Choose(fatesOf year stage, 1.0)},{Draw.poisson random (fruitsOf year stage)},1"
                ]
                |> Uncertainty.run settings options (Question.ofKey "growthRate")
                |> ok
            [ found["growthRate"].Value.Low, found["growthRate"].Value.High ])
