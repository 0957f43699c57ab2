/// Populations with sizes or a ceiling, from their own start.
module PopFun.Tests.CrowdingTests

open Xunit
open FsCheck
open PopFun.Core
open PopFun.Tests.Reading

let private settings = { Settings.defaults with Threads = 1 }
let private model (text: string) = ok (ModelFile.parse text)
let private analysis (text: string) = ok (Analysis.run settings Analysis.standard (model text))
let private size (text: string) = ok (Answers.number settings "longRunSize" (model text))

let private scalar (births: string) (survival: string) (start: float) =
    $"sizes: {{n: [1]}}\nenvironments: {{e: {{births: '{births}', survival: '{survival}'}}}}\ninitial: {{population: {start}}}\n"

let private alleeBirths = "0.6 * n / (n + 20) / (1 + n / 500)"

/// The Allee model balances where n² - 480 n + 10000 = 0.
let private tipping, capacity = 240.0 - sqrt 47600.0, 240.0 + sqrt 47600.0

let private quota (taken: float) (start: float) =
    scalar "0.6 / (1 + n / 500)" "0.7 * max(0, 1 - quota / max(n, 1e-9))" start
    + $"parameters: {{quota: {taken}}}\n"

/// The quota that a herd of this size just replaces, and the size at which that is largest.
let private sustained (herd: float) = herd * (0.6 / (1.0 + herd / 500.0) - 0.3) / 0.7
let private fold = 500.0 * (sqrt 2.0 - 1.0)

let private inRandomYears (births: string) =
    $"sizes: {{n: [1]}}\nswitching: independent\nenvironments:\n  good: {{births: '1.2 * {births}', survival: 0.7}}\n  bad: {{births: '0.8 * {births}', survival: 0.7}}\ninitial: {{population: 300}}\n"

let private threshold (between: (float * float) option) (parameter: string) (text: string) =
    Threshold.find settings parameter between (ok (ModelFile.parseFamily text))

[<Seeded(MaxTest = 20)>]
let ``the tipping point divides the starts, however near to it they are`` (NonNegativeInt digits) (isAbove: bool) =
    let start = tipping * (1.0 + (if isAbove then 0.9 else -0.9) * 10.0 ** -float(digits % 10))
    honest 1e-8 (if isAbove then capacity else 0.0) (known (size (scalar alleeBirths "0.7" start)))

[<Fact>]
let ``an Allee effect depends on the start, and has both equilibria`` () =
    let found = analysis (scalar alleeBirths "0.7" 5.0)
    same (Verdict.DependsOnStart, PathFate.DiesOut) (found.Verdict, (known found.Outlook).Fate)
    same [ false; true ] (known found.Equilibria |> List.map _.IsStable)
    List.iter2 (honest 1e-8) [ tipping; capacity ] (known found.Equilibria |> List.map _.Size)

[<Theory>]
[<InlineData(1e-2)>]
[<InlineData(1e-6)>]
[<InlineData(1e-10)>]
let ``the fate is right on both sides of a fold`` (gap: float) =
    let under, over =
        analysis (quota (sustained fold * (1.0 - gap)) 500.0), analysis (quota (sustained fold * (1.0 + gap)) 500.0)
    let settled = (known (known under.Outlook).Size).Value
    Assert.True(settled > fold)
    near 1e-10 (sustained fold * (1.0 - gap)) (sustained settled)
    same (Verdict.DependsOnStart, Verdict.Declines) (under.Verdict, over.Verdict)
    same PathFate.DiesOut (known over.Outlook).Fate

[<Theory>]
[<InlineData(500.0, 0.0)>]
[<InlineData(500.0, 90.0)>]
[<InlineData(100.0, 20.0)>]
let ``the largest quota is the fold, or what a smaller herd replaces`` (start: float, present: float) =
    for between in [ None; Some(0.0, 100.0) ] do
        let found = ok (threshold between "quota" (quota present start))
        honest 1e-6 (sustained (min start fold)) found.Threshold
        same (true, false) (found.IsFromStart, found.GrowsAbove)

[<Fact>]
let ``mere crowding keeps the root of r`` () =
    let found = ok (threshold None "b" (scalar "b / (1 + n / 500)" "0.7" 3000.0 + "parameters: {b: 0.6}"))
    honest 1e-12 0.3 found.Threshold
    Assert.False found.IsFromStart

[<Theory>]
[<InlineData(1e-6, 37.0)>]
[<InlineData(0.5, 500.0)>]
[<InlineData(1.99, 37.0)>]
[<InlineData(2.1, 37.0)>]
[<InlineData(2.6, 500.0)>]
[<InlineData(3.0, 37.0)>]
[<InlineData(3.13, 37.0)>]
let ``Ricker's map has a mean of K, at rest, on a cycle or in chaos`` (rate: float, start: float) =
    let found = known (size (scalar $"exp({rate} * (1 - n / 500))" "0" start))
    honest (if found.Method.IsSampled then 1.0 else 1e-3) 500.0 found

[<Fact>]
let ``seasons give the mean over their cycle`` () =
    let found =
        analysis
            "sizes: {n: [1]}\nswitching: cycle\nenvironments:\n  summer: {births: 4 / (1 + n / 100)}\n  winter: {survival: 0.5}"
    let outlook = known found.Outlook
    same (PathFate.Cycles, 2) (outlook.Fate, outlook.Period)
    honest 1e-9 150.0 (known outlook.Size)
    honest 1e-9 100.0 (known found.Equilibrium).Size

[<Seeded(MaxTest = 15)>]
let ``the long-run size of stages under a ceiling is where their path ends`` (PositiveInt lambs) (PositiveInt room) =
    let text =
        $"stages: [lamb, ewe]\nsizes: {{n: {{lamb: 0.5, ewe: 1}}}}\nceiling: {{size: {20 * room}, stages: [ewe]}}\ninitial: {{population: [6, 14]}}\nenvironments:\n  e: {{births: [[0, '{1.0 + 0.05 * float lambs} * n / (n + 5) / (1 + n / 90)'], [0, 0]], survival: [[0, 0], [0.55, 0.8]]}}"
    let ewes = Question.ofKey "longRunSize" |> Question.withCount [ "ewe" ]
    let path = ok (Simulation.run settings { Simulation.standard with Until = 600; Count = [ "ewe" ] } (model text))
    near
        1e-6
        (List.last path.Series).Mean
        (known ((ok (Answers.ask settings ewes (model text))).Number "longRunSize")).Value

[<Fact>]
let ``random years have the mean of their stationary law`` () =
    // A ceiling of 8 over steps that double or halve: the chance of being k steps under it is (3/4) / 4^k.
    let walk =
        "environments: {up: {matrix: 2}, down: {matrix: 0.5}}\nswitching: {independent: [0.8, 0.2]}\nceiling: 8"
    let found = ok (Answers.number { settings with Tolerance = Some 0.05 } "longRunSize" (model walk))
    honest 0.05 (8.0 * 0.75 / 0.875) (known found)

[<Fact>]
let ``an Allee effect in random years is left to the risk`` () =
    let found = analysis (inRandomYears alleeBirths)
    same Verdict.DependsOnStart found.Verdict
    same [ "undecided" ] (codes (Answer.warnings (known found.Outlook).Size))
    refused "risk" (threshold None "b" (inRandomYears $"b * {alleeBirths}" + "parameters: {b: 1}"))
    let hopeless = analysis (inRandomYears $"0.5 * {alleeBirths}")
    same (Verdict.Declines, PathFate.DiesOut) (hopeless.Verdict, (known hopeless.Outlook).Fate)

[<Fact>]
let ``a path that meets an impossible rate has no size, and r is still given`` () =
    let found = analysis (scalar "5 * (1 - n / 100)" "0" 10.0)
    same Verdict.Grows found.Verdict
    Assert.Contains("impossible-rate", codes found.Warnings)

[<Seeded(MaxTest = 10)>]
let ``with no sizes nothing depends on the start`` (PositiveInt births) (PositiveInt start) =
    let found =
        analysis
            $"environments: {{e: {{births: {0.07 * float births}, survival: 0.5}}}}\ninitial: {{population: {start}}}"
    same (if births > 7 then Verdict.Grows else Verdict.Declines) found.Verdict
    Assert.True(found.Outlook.IsInapplicable && found.Equilibria.IsInapplicable)

[<Fact>]
let ``the chance of decline is that of the herd, and not of a rare one`` () =
    let family =
        ok (ModelFile.parseFamily (quota 20.0 500.0 + "uncertain: {quota: {law: uniform, min: 10, max: 50}}"))
    let found =
        ok (
            Uncertainty.run
                settings
                (UncertaintyOptions.standard |> UncertaintyOptions.withDraws 30)
                Uncertainty.standard
                family
        )
    let lost =
        found.Rows
        |> Seq.averageBy (fun draw -> if snd draw.Parameters.Head > sustained fold then 1.0 else 0.0)
    Assert.InRange(lost, 0.1, 0.9)
    same (Some lost) found.ChanceOfDecline

[<Theory>]
[<InlineData("environments: {e: {births: [[0, 0.5], [0, 0]], survival: [[0, 0], [0.5, SHOT]]}}")>]
[<InlineData("switching: independent\nenvironments: {a: {births: [[0, 0.4], [0, 0]], survival: [[0, 0], [0.5, SHOT]]}, b: {births: [[0, 0.6], [0, 0]], survival: [[0, 0], [0.5, SHOT]]}}")>]
[<InlineData("switching: cycle\nenvironments: {a: {matrix: [[2, 0], [0, 2]]}, b: {matrix: [[0, 0.25], [0.25, '0.5 * (1 - 50 / max(n / 2, 50))']]}}")>]
let ``a stable start under a quota has the structure of a herd of its size`` (years: string) =
    // With 200 adults, 3/4 survive, lambda is 1, and there are 100 calves. A rare herd would have as many calves as adults.
    let text =
        "stages: [calf, adult]\nsizes: {n: [adult]}\ninitial: {stable: 300}\n"
        + years.Replace("SHOT", "'1 - 50 / max(n, 50)'")
    Array.iter2 (near 1e-9) [| 100.0; 200.0 |] (linearOf (model text)).Start.Population

[<Fact>]
let ``a stable start may count only some stages`` () =
    let starting (initial: string) =
        ModelFile.parse
            $"stages: [young, adult, old]\ninitial: {initial}\nenvironments:\n  e: {{births: [[0, 2.5, 0], [0, 0, 0], [0, 0, 0]], survival: [[0, 0, 0], [0.4, 0, 0], [0, 0.3, 0]]}}"
    let grown = ok (starting "{stable: 131, of: [adult, old]}")
    let linear = linearOf (model (ModelFile.write (Build.family grown)))
    Array.iter2 (near 1e-9) (Vec.scale (131.0 / 1.3) [| 2.5; 1.0; 0.3 |]) linear.Start.Population
    same [| 252.0; 101.0; 30.0 |] (StableStart.inWholeNumbers linear).Start.Population
    refused
        "nobody in these stages"
        (Simulation.run
            settings
            Simulation.standard
            (model "initial: {stable: 10, of: [1]}\nenvironments: {e: {matrix: [[0.1, 0], [0.5, 0.9]]}}"))
    refused "adlt" (starting "{stable: 10, of: [adlt]}")
    refused "stable" (starting "{population: [1, 2, 3], of: [adult]}")
