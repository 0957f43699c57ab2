/// Correlations between groups, and models of many sites against the same as one matrix.
module PopFun.Tests.ManySitesTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private tryModel (text: string) = read [ file "model.yaml" text ]
let private model (text: string) = ok (tryModel text)
let private listed (count: int) (item: int -> string) = "[" + String.concat ", " (List.init count item) + "]"
let private groups (count: int) = "groups: " + listed count (fun site -> $"s{site}") + "\n"
let private rough (key: string) (found: Model) =
    Answers.number { settings with Tolerance = Some 3e-3 } key found |> ok |> known

/// Three stages on a ring of 40 sites, which differ. Some die as they disperse.
let private ring (births: string) (more: string) =
    let link (index: int) =
        let site = index / 3
        $"{{from: s{site}, to: s{(site + index % 3 * 19) % 40}, share: {List.item (index % 3) [ 0.7; 0.15; 0.1 ]}}}"
    groups 40
    + "stages: [a, b, c]\n"
    + "parameters: {clutch: "
    + listed 40 (fun site -> $"{0.25 * float (site % 7)}")
    + ", room: "
    + listed 40 (fun site -> $"{20 + 30 * (site % 9)}")
    + "}\n"
    + $"dispersal: [{{stages: [a, c], links: {listed 120 link}}}]\n"
    + "environments:\n"
    + $"  e: {{births: [[0, 0.1, '{births}'], [0, 0, 0], [0, 0, 0]], survival: [[0, 0, 0], [0.6, 0.2, 0], [0, 0.6, 0.8]]}}\n"
    + more

let private second =
    "  f: {births: [[0, 0, 2], [0, 0, 0], [0, 0, 0]], survival: [[0, 0, 0], [0.3, 0, 0], [0, 0.7, 0.6]]}\n"

let private asOneMatrix (key: string) (found: Model) =
    let row = ok (Catalogue.find "" key)
    ok (Evaluation.number ((Evaluation.context settings (Question.ofKey key) Effort.Full [ row ] found).Dense()) row)
    |> known

[<Theory>]
[<InlineData("clutch", "")>]
[<InlineData("clutch * (1 + mod(t, 3))", "")>]
[<InlineData("clutch", "cycle")>]
[<InlineData("clutch",
             "actions: [{at: 1, every: 2, from: c, share: 0.3}, {at: 0, every: 1, from: b s6, to: c s7, share: 0.5}]")>]
let ``sparse roots are those of the one matrix`` (births: string) (more: string) =
    let found = model (ring births (if more = "cycle" then second + "switching: cycle" else more))
    Assert.True found.Sites.IsSome
    for key in [ "growthRate"; "r0" ] do
        agree (asOneMatrix key found) (Answers.number settings key found |> ok |> known)

let private ends (view: Result<PathView, Problem list>) (individuals: bool) (paths: int) =
    let start = PathSolver.starter settings { PathSolver.standard with Individuals = individuals } None (ok view)
    Array.init paths (fun index ->
        let path = start (RandomStream(1UL, "test", int64 index))
        for time in 0..2 do
            path.Advance(float time, float time + 1.0)
        path.Sizes)

let private crowded =
    "sizes: {n: [b, c]}\nceiling: [{size: room, stages: [a, b]}, {size: 150, stages: [c s3]}]\ninitial: {population: [5, 30, 300]}\n"
    + "actions: [{at: [0, 2], to: b s1, number: 7}, {at: 1, every: 1, from: c, share: 0.1}]"

[<Fact>]
let ``crowded sites follow the path of the one matrix, and start at its stable structure`` () =
    for text in
        [
            ring "clutch * exp(-n / 500) * if(t < 1, 1, 2)" (second + "switching: cycle\n" + crowded)
            ring "clutch" "initial: {stable: 500, of: [c]}"
        ] do
        let found = model text
        Array.iter2
            (near 1e-7)
            (ends (PathView.ofModel None found) false 1).[0]
            (ends (PathView.structured None found) false 1).[0]

[<Fact>]
let ``individuals at sites have the means and the spread of those of the one matrix`` () =
    let found = model (ring "clutch * exp(-n / 500)" crowded)
    let dense, sparse = ends (PathView.ofModel None found) true 300, ends (PathView.structured None found) true 3000
    for state in 0..119 do
        let tally (paths: float[][]) = Tally.ofValues (paths |> Array.map (Array.item state))
        let one, other = tally dense, tally sparse
        near (2.5 * (Tally.halfWidth one + Tally.halfWidth other) + 0.02) one.Mean other.Mean
        near (0.3 * sqrt (other.Squares / 3000.0) + 0.1) (sqrt (one.Squares / 300.0)) (sqrt (other.Squares / 3000.0))

[<Fact>]
let ``paths of like years give the sparse root, with the shares that repeat`` () =
    let cull = "actions: [{at: 1, every: 2, from: c, share: 0.3}]\n"
    let drawn =
        model (ring "clutch * u" (cull + "varying: {u: {law: lognormal, mean: 1, sd: 1e-6, between-groups: 0}}"))
    agree (rough "growthRate" (model (ring "clutch" cull))) (rough "growthRate" drawn)

/// Sites that mix wholly, so that each step's growth is the mean of their rates.
let private mixed (count: int) (law: string) =
    groups count
    + $"varying: {{luck: {{law: normal, mean: -0.05, sd: 0.8, {law}}}}}\nenvironments: {{e: {{births: exp(luck), survival: 0}}}}\n"
    + "dispersal: [{from-rows: "
    + listed count (fun _ -> listed count (fun _ -> $"1/{count}"))
    + "}]"

[<Fact>]
let ``two sinks persist where their years differ`` () =
    for between in [ "0.3"; "[[1, 0.3], [0.3, 1]]" ] do
        honest 1e-3 0.0520818053764832 (rough "growthRate" (model (mixed 2 $"between-groups: {between}")))

[<Fact>]
let ``paths of many scores give the mean log of the mean rate`` () =
    let random = RandomStream(1UL, "test", 0L)
    let draw _ =
        log (Array.average (Array.init 8 (fun _ -> exp (0.8 * sqrt 0.7 * Quantile.normalScore (random.NextDouble())))))
        - 0.05
    let tally = Tally.ofValues (Array.init 200_000 draw)
    let truth = { Estimate.exact Method.Sampling tally.Mean with Error = Tally.halfWidth tally }
    let pairs = listed 8 (fun row -> listed 8 (fun column -> if row = column then "1" else "0.3"))
    for law in [ "between-groups: 0.3, autocorrelation: 0.5"; $"between-groups: {pairs}" ] do
        let found = model (mixed 8 law)
        agree truth (rough "growthRate" found)
        agree (Estimate.exponential truth) (rough "r0" found)

[<Fact>]
let ``scores have their correlations, within a step and from one to the next`` () =
    let scores: GroupScores = {
        Groups = 3
        Between = [| Synchrony.Even 0.6; Synchrony.Even -0.2; Synchrony.Even 1.0 |]
        Autocorrelations = [| 0.5; 0.2; 0.0 |]
        Correlations = Matrix(3, 3, [| 1.0; 0.4; 0.3; 0.4; 1.0; 0.0; 0.3; 0.0; 1.0 |])
    }
    let (length, create), random = GroupScores.sampler scores, RandomStream(1UL, "test", 0L)
    let next, memory = create (), Array.zeroCreate length
    let steps = Array.init 40_000 (fun step -> next (random, step = 0, memory) |> Array.map Array.copy)
    let all = List.allPairs [ 0..2 ] [ 0..2 ]
    for (name, group), (other, site) in List.allPairs all all do
        near
            0.04
            (GroupScores.correlation scores (name, group) (other, site))
            (steps |> Array.averageBy (fun own -> own[name][group] * own[other][site]))
    near 1e-12 -0.2 (GroupScores.correlation scores (1, 0) (1, 2))
    near 0.04 0.5 (Array.pairwise steps |> Array.averageBy (fun (last, own) -> last[0][1] * own[0][1]))

[<Theory>]
[<InlineData("-0.6", "from -0.5 to 1")>]
[<InlineData("[[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]", "impossible")>]
[<InlineData("[[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]", "both halves")>]
[<InlineData("[[1, 0], [0, 1]]", "for 3 groups")>]
let ``impossible correlations between groups are refused`` (between: string) (words: string) =
    Assert.Contains(words, problems (tryModel (mixed 3 $"between-groups: {between}")))

[<Fact>]
let ``between-groups needs groups, and is written back`` () =
    Assert.Contains(
        "no groups",
        problems (
            tryModel "varying: {u: {law: uniform, min: 0, max: 1, between-groups: 0}}\nenvironments: {e: {births: u}}"
        )
    )
    let written =
        ModelFile.write (
            ok (ModelFile.parseFamily (mixed 2 "between-groups: [[1, 0.3], [0.3, 1]], autocorrelation: 0.1"))
        )
    Assert.Contains("autocorrelation: 0.1, between-groups: [[1, 0.3], [0.3, 1]]", written)

[<Fact>]
let ``past the limit of one matrix, other keys are refused and growth is not`` () =
    let found = model (groups 2100 + "environments: {e: {births: 0.5, survival: 0.6}}")
    honest 1e-9 1.25 (Answers.number settings "r0" found |> ok |> known)
    Assert.Contains("Ask for growthRate", problems (Answers.number settings "lifeExpectancy" found))

[<Fact>]
let ``along paths of scores, derivatives are as sharp as their paired differences`` () =
    // Sites that mix fully at each step, and share their years, have r = log (mean clutch) + E log luck.
    let found =
        model (
            "groups: [a, b]\nparameters: {clutch: [0.6, 1.8]}\n"
            + "varying: {luck: {law: lognormal, mean: 1, sd: 0.3, autocorrelation: 0.99}}\n"
            + "environments: {e: {births: clutch * luck, survival: 0}}\n"
            + "dispersal: {from-rows: [[0.5, 0.5], [0.5, 0.5]]}"
        )
    let result = ok (Sensitivity.run settings Target.GrowthRate found)
    let slope = (Map.ofList result.Parameters).["clutch.b"].Value
    near 1e-4 (1.0 / 2.4) slope.Sensitivity
    Assert.InRange(slope.Error, 0.0, 1e-3)
    for group in result.Groups do
        near 1e-4 (if group.Name = "a" then 0.25 else 0.75) group.Derivative.Elasticity
    Assert.DoesNotContain("one-sided", result.Warnings |> List.map _.Code)

[<Fact>]
let ``a few sites that hardly mix have as close an r as many`` () =
    // The one matrix never forgets its start. Each site's rate is the shared luck times its own number.
    let found =
        model (
            "groups: [a, b]\nparameters: {own: [1.1, 1.1000001]}\nstages: [x, y]\n"
            + "varying: {luck: {law: lognormal, meanlog: 0, sdlog: 0.4}}\n"
            + "environments: {e: {births: [[0, own * luck], [0, 0]], survival: [[0, 0], [0.5, 0.5]]}}\n"
            + "dispersal: {from-rows: [[0.9999999, 0.0000001], [0.0000001, 0.9999999]]}"
        )
    let alone =
        model (
            "varying: {luck: {law: lognormal, meanlog: 0, sdlog: 0.4}}\n"
            + "environments: {e: {births: [[0, 1.1 * luck], [0, 0]], survival: [[0, 0], [0.5, 0.5]]}}"
        )
    let rate = Answers.number { settings with Tolerance = Some 5e-4 } "growthRate" found |> ok |> known
    Assert.InRange(rate.Error, 0.0, 5e-4)
    agree (Answers.number settings "growthRate" alone |> ok |> known) rate
