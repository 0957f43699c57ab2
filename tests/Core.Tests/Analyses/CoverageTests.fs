/// On data simulated from a known truth, a 95% range must hold it in 92 to 99% of trials.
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

/// `trial` gives the range of each key.
let private assertCovers
    (subject: string)
    (trials: int)
    (truth: float list)
    (trial: Settings -> RandomStream -> (float * float) list)
    =
    let ranges =
        List.init trials (fun index ->
            trial { Settings.defaults with Threads = 1; Seed = uint64 index } (RandomStream(7UL, subject, int64 index)))
    let shares =
        List.transpose ranges
        |> List.map2
            (fun value -> List.averageBy (fun (low, high) -> if low <= value && value <= high then 1.0 else 0.0))
            truth
    if isLong then
        Console.WriteLine $"{subject}: r %.3f{shares[0]}, R0 %.3f{shares[1]}"
    // The quick run has few trials, and allows two of their standard errors.
    let noise = if isLong then 0.0 else 2.0 * sqrt (0.95 * 0.05 / float trials)
    for share in shares do
        Assert.InRange(share, 0.92 - noise, 0.99 + noise)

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
