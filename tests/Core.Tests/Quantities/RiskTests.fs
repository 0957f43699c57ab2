/// Crowding, ceilings, trends, a stable start, and the risk that paths give.
module PopFun.Tests.RiskTests

open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private model (text: string) = ok (read [ file "model.yaml" text ])
let private ask (question: Question) (found: Model) = Answers.ask settings question found
let private under (size: float) (time: int) =
    Question.ofKey "risk" |> Question.withBelow size |> Question.withUntil time
let private risk (question: Question) (found: Model) = known ((ok (ask question found)).Number "risk")
let private equilibrium (found: Model) =
    (ok (Analysis.run settings Analysis.standard found)).Equilibrium
let private crowded (growth: string) =
    model $"sizes: {{n: [1]}}\nenvironments: {{e: {{births: '{growth}'}}}}\ninitial: {{population: 10}}"
let private paths (request: SimulationRequest) (found: Model) = Simulation.run settings request found

let private walk (good: string) =
    model
        $"parameters: {{p: 0.6}}\nenvironments: {{good: {{matrix: 2}}, bad: {{matrix: 0.5}}}}\nswitching: {{independent: ['{good}', '1 - ({good})']}}\ninitial: {{population: 100}}"

/// The chance that a walk has ever been four steps down, by a sum over its lattice.
let private lattice (steps: int) (up: int -> float) =
    let next (alive: float[]) (time: int) =
        let at (height: int) = Array.tryItem height alive |> Option.defaultValue 0.0
        Array.init (alive.Length + 1) (fun height -> up time * at (height - 1) + (1.0 - up time) * at (height + 1))
    1.0 - Array.sum (List.fold next [| 0.0; 0.0; 0.0; 1.0 |] [ 0 .. steps - 1 ])

[<Theory>]
[<InlineData("exp(1.9 * (1 - n / 500))", 500.0, true)>]
[<InlineData("exp(2.1 * (1 - n / 500))", 500.0, false)>]
[<InlineData("2.9 * (1 - n / 1e-3)", 6.551724137931034e-4, true)>]
[<InlineData("3 / (1 + n / 1e12)", 2e12, true)>]
[<InlineData("0.5 + n / 40", 20.0, false)>]
[<InlineData("1.0001 * exp(-log(n / 110 + 1e-99)^2)", 108.9055089, false)>]
let ``The equilibrium is the least positive balance`` (growth: string, size: float, isStable: bool) =
    let found = known (equilibrium (crowded growth))
    near (1e-6 * size) size found.Size.Value
    same isStable found.IsStable

[<Theory>]
[<InlineData("0.9 / (1 + n)")>]
[<InlineData("2 + 1 / (1 + n)")>]
[<InlineData("if(n < 123, 2, 0.5)")>]
let ``There may be no equilibrium`` (growth: string) =
    same [ "no-equilibrium" ] (codes (Answer.warnings (equilibrium (crowded growth))))

[<Fact>]
let ``Sizes and a ceiling built in code balance where the first of them binds`` () =
    let withLimit (limit: string) =
        Draft.discrete
        |> Draft.withStages [ "young"; "adult" ]
        |> Draft.withSize "breeders" [ "adult" ]
        |> Draft.withRates "e" [ [ "0"; "2 / (1 + breeders / 500)" ]; [ "0"; "0" ] ] [ [ "0"; "0" ]; [ "0.4"; "0.7" ] ]
        |> Draft.withCeiling limit [ "adult" ]
        |> Draft.family
        |> Result.bind Family.model
        |> ok
    honest 1e-8 (4375.0 / 3.0) (known (equilibrium (withLimit "5000"))).Size
    honest 1e-8 1000.0 (known (equilibrium (withLimit "500"))).Size
    Assert.Contains("density-dependent", codes (ok (ask (Question.ofKey "r0") (withLimit "500"))).Warnings)
    refused "risk" (ask Question.extinction (withLimit "500"))

[<Fact>]
let ``Individuals are thinned to a ceiling without favour`` () =
    let random = RandomStream(1UL, "thinning", 0L)
    let kept =
        Array.init 4000 (fun _ ->
            let sizes = [| 30.0; 7.0; 70.0 |]
            Individuals.thin random 40.0 [| 0; 2 |] sizes
            same (40.0, 7.0) (sizes[0] + sizes[2], sizes[1])
            sizes[0])
        |> Tally.ofValues
    near 0.15 12.0 kept.Mean
    near 0.4 (40.0 * 0.21 * 60.0 / 99.0) (kept.Squares / kept.Count)

[<Fact>]
let ``A chaotic path owns up to its rounding`` () =
    let series = (ok (paths { Simulation.standard with Until = 200 } (crowded "exp(3 * (1 - n / 500))"))).Series
    Assert.True(series[5].Error < 1e-8 && series[200].Error > 0.1 * series[200].Mean)

[<Fact>]
let ``A rate that goes negative on a path is refused there`` () =
    refused "negative|n = " (paths Simulation.standard (crowded "5 * (1 - n / 100)"))
    let good (time: int) = 0.8 - 0.02 * float time
    honest 0.02 (lattice 30 good) (risk (under 10.0 30) (walk "0.8 - 0.02 * t"))
    refused "negative|t = 41" (ask (under 10.0 60) (walk "0.8 - 0.02 * t"))

[<Fact>]
let ``A trend has a long run only where it is frozen`` () =
    let trend, question =
        model "varying: {b: {law: lognormal, mean: 1 + t, sd: 1 + t}}\nenvironments: {e: {births: b}}",
        Question.ofKey "growthRate"
    refused "`At`" (ask question trend)
    honest 1e-9 (log 4.0 - 0.5 * log 2.0) (known ((ok (ask (Question.withAt 3.0 question) trend)).Number "growthRate"))

[<Fact>]
let ``The risk is the share of the paths of a simulation, on any number of threads`` () =
    let found, question = walk "p - 0.001 * t", under 10.0 30 |> Question.withPaths 3000
    let simulated = ok (paths { Simulation.standard with Until = 30; Paths = 3000; Below = Some 10.0 } found)
    same (List.last simulated.Series).Below.Value (risk question found).Value
    same (risk question found) (known ((ok (Answers.ask { settings with Threads = 3 } question found)).Number "risk"))

[<Fact>]
let ``A risk that no path meets has an error that covers it`` () =
    let found = risk (under 10.0 30 |> Question.withPaths 500) (walk "0.95")
    same 0.0 found.Value
    Assert.True(found.Error > lattice 30 (fun _ -> 0.95) && found.Error < 0.01)

[<Fact>]
let ``The risk has derivatives and thresholds`` () =
    let exact (chance: float) = lattice 20 (fun _ -> chance)
    let slope = (snd (ok (Sensitivity.ask settings (under 10.0 20) (walk "p"))).Parameters.Head).Value
    near (2.0 * slope.Error) ((exact 0.6001 - exact 0.5999) / 2e-4) slope.Sensitivity
    Assert.True(slope.Error < 0.15 * abs slope.Sensitivity)
    let found =
        ok (
            Threshold.ask
                settings
                (under 10.0 20 |> Question.withPaths 8000)
                (exact 0.75)
                "p"
                (Some(0.3, 0.95))
                (Build.family (walk "p"))
        )
    honest 0.02 0.75 found.Threshold
    Assert.False found.GrowsAbove

[<Fact>]
let ``A threshold of the risk reaches its tolerance whatever the seed`` () =
    for seed in 1UL .. 3UL do
        let settings = { Settings.within 6e-3 with Seed = seed }
        let found = Threshold.ask settings (under 10.0 20) 0.05 "p" (Some(0.4, 0.9)) (Build.family (walk "p"))
        Assert.InRange((ok found).Threshold.Error, 0.0, 6e-3)

[<Fact>]
let ``A stable start is that of the mean matrix, and whole for individuals`` () =
    let found =
        model
            "varying: {f: {law: lognormal, mean: 8, sd: 6}}\nenvironments: {e: {births: [[0, f], [0, 0]], survival: [[0, 0], [0.5, 0]]}}"
        |> Build.withStablePopulation 101.0
        |> ok
    near 1e-6 80.8 found.Start.Population[0]
    same 101.0 (Array.sum found.Start.Population)
    let start = (ok (paths { Simulation.standard with Until = 0; Individuals = true } found)).Series.Head
    same [ 81.0; 20.0 ] (List.map snd start.Stages)

[<Fact>]
let ``Laws, sizes, a ceiling and a stable start survive being written`` () =
    let first =
        model
            "stages: [a, b]\nparameters: {k: 30}\nvarying: {f: {law: normal, mean: 2, sd: 1, min: 0}, s: {values: [0.5, 0.7], chances: [0.25, 0.75]}}\n\
             correlations: [{between: [f, s], value: 0.3}]\nsizes: {n: {a: 0.5, b: 1}}\nceiling: {size: k + t, stages: [b]}\n\
             environments: {e: {births: [[0, f / (1 + n / 50)], [0, 0]], survival: [[0, 0], [0.4, s]]}}\ninitial: {stable: 40}"
    let second = model (ModelFile.write (Build.family first))
    let request = { Simulation.standard with Until = 10; Paths = 20; Individuals = true }
    same (ok (paths request first)).Series (ok (paths request second)).Series
    same "f / (1 + n / 50)" (Description.ofModel second).Environments.Head.Matrices.Head.Formulas[(0, 1)]

let private herd (survival: string) (start: string) (more: string) =
    model
        $"parameters: {{s: 0.7, n: 12}}\nenvironments: {{e: {{births: 0.32, survival: '{survival}'}}}}\ninitial: {{population: '{start}'}}\n{more}"

[<Fact>]
let ``A few animals have the chance of single births and deaths by default`` () =
    let found = herd "s" "n" ""
    honest 0.012 0.29961438655896 (risk (under 2.0 50) found)
    let simulated = ok (paths { Simulation.standard with Below = Some 2.0; Paths = 8000 } found)
    near 0.02 0.29961438655896 (List.last simulated.Series).Below.Value
    let without = ok (ask (Question.withoutIndividuals (under 2.0 50)) found)
    same 0.0 (known (without.Number "risk")).Value
    Assert.Contains("no-individuals", codes without.Warnings)

[<Fact>]
let ``In continuous time the default risk is that of the birth and death process`` () =
    let found = model "time: continuous\nenvironments: {e: {births: 1.2, losses: 1}}\ninitial: {population: 3}"
    let growth = exp (0.2 * 5.0)
    honest 0.012 (((growth - 1.0) / (1.2 * growth - 1.0)) ** 3.0) (risk (under 1.0 5) found)

[<Theory>]
[<InlineData("1.1", "12", "", "at most 1")>]
[<InlineData("u", "12", "varying: {u: {law: lognormal, mean: 0.9, sd: 0.3}}", "at most 1")>]
[<InlineData("s", "12.5", "", "whole")>]
let ``A model that cannot be drawn as individuals says why``
    (survival: string, start: string, more: string, cause: string)
    =
    let found = herd survival start more
    let note = (ok (ask (under 2.0 5) found)).Warnings |> List.find (fun note -> note.Code = "no-individuals")
    Assert.Contains(cause, note.Message)
    refused "" (ask (Question.withIndividuals (under 2.0 5)) found)

[<Fact>]
let ``A law that seldom passes one is held there`` () =
    let found = ok (ask (under 2.0 50) (herd "u" "n" "varying: {u: {law: lognormal, mean: 0.7, sd: 0.001}}"))
    near 0.015 0.2996 (known (found.Number "risk")).Value
    Assert.DoesNotContain("no-individuals", codes found.Warnings)

[<Fact>]
let ``Individuals are decided once for a sweep`` () =
    let sweep (axis: Axis) (size: float) =
        ok (Sweep.ask settings RowOptions.all (under size 1) [ axis ] (Build.family (herd "s" "n" "")))
        |> Seq.map (fun row -> ok row.Outcome)
        |> Seq.exactlyOne
    let held = sweep (Axis.Listed("s", [ 1.2 ])) 12.0
    Assert.Contains("survival-held", codes held.Warnings)
    same 0.0 (known (held.Number "risk")).Value
    let dying = 0.3 * exp -0.32
    honest 0.01 (0.5 * (dying + dying * dying)) (known ((sweep (Axis.Listed("n", [ 1.5 ])) 1.0).Number "risk"))
