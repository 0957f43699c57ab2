/// Ranges from laws, tables, censuses and years.
module PopFun.Tests.UncertaintyTests

open System.IO
open System.Text
open MathNet.Numerics.Distributions
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private alone = { Settings.defaults with Threads = 1 }
let private stream (text: string) =
    new MemoryStream(Encoding.UTF8.GetBytes(text.Replace('|', '\n')))
let private draws (count: int) =
    UncertaintyOptions.withDraws count UncertaintyOptions.standard
let private years = UncertaintyOptions.withYears UncertaintyOptions.standard
let private scalar (more: string) =
    ok (
        ModelFile.parseFamily (
            "parameters: {b: 0.5, s: 0.5, idle: 1}\nenvironments: {e: {births: b, survival: s}}\n" + more
        )
    )
let private ranges (options: UncertaintyOptions) (family: Family) =
    ok (Uncertainty.run alone options Uncertainty.standard family)

let private census (columns: CensusColumns) (text: string) =
    let named = columns |> CensusColumns.withCount "n" |> CensusColumns.withOffspring "a" "born"
    Census.read named "c.csv" (stream text) |> Result.bind (Census.family ReadOptions.none) |> ok

let private ofYears (factors: float list) =
    let listed =
        factors
        |> List.mapi (fun year factor -> $"y{year}: {{births: {factor - 0.5}, survival: 0.5}}")
        |> String.concat ", "
    ok (ModelFile.parseFamily ("switching: independent\ninitial: {population: [100]}\nenvironments: {" + listed + "}"))

let private laws =
    "uncertain: {b: {law: lognormal, mean: b, sd: 0.2}, s: {law: beta, mean: s, sd: 0.02}, idle: {law: uniform, min: 0, max: 1}}\n"

[<Fact>]
let ``a law passes through to its own quantiles`` () =
    let found = ranges (draws 4000) (scalar "uncertain: {b: {law: uniform, min: 0.2, max: 0.7}}")
    let r0 = found["r0"].Value
    List.iter2 (near 0.015) [ 0.425; 0.9; 1.375; 0.9; sqrt (1.0 / 12.0) ] [
        r0.Low
        r0.Median
        r0.High
        r0.Mean.Value
        r0.Sd.Value
    ]
    near 0.025 0.6 found.ChanceOfDecline.Value
    near 1e-12 1.0 r0.Estimate.Value.Value

[<Fact>]
let ``influence allows for the other parameters, even one that moves with them`` () =
    let found = ranges (draws 1000) (scalar (laws + "correlations: [{between: [b, idle], value: 0.8}]"))
    let influence = Map found["lambda"].Value.Influence
    Assert.InRange(influence["b"].Value, 0.95, 1.0)
    Assert.InRange(influence["s"].Value, 0.5, influence["b"].Value)
    near 0.1 0.0 influence["idle"].Value
    let drawn = found.Rows |> Seq.map (fun row -> Map row.Parameters) |> Seq.toArray
    let ranked =
        MathNet.Numerics.Statistics.Correlation.Spearman(Seq.map (Map.find "b") drawn, Seq.map (Map.find "idle") drawn)
    near 0.04 (6.0 / System.Math.PI * asin 0.4) ranked

[<Fact>]
let ``a draw depends on neither the threads nor the shard`` () =
    let rows (threads: int) (shard: Shard) =
        ok (
            Uncertainty.run
                { alone with Threads = threads }
                (UncertaintyOptions.withShard shard (draws 50))
                Uncertainty.standard
                (scalar laws)
        )
        |> _.Rows
        |> Seq.map (fun row -> row.Number, row.Parameters, row.Outcome)
        |> List.ofSeq
    same (rows 1 { Index = 1; Count = 1 }) (List.collect (fun index -> rows 3 { Index = index; Count = 3 }) [ 1; 2; 3 ])

[<Fact>]
let ``each row of a table is used once, and an invalid one fails alone`` () =
    let table = ok (ParameterTable.read "d.csv" (stream "chain,b|one,0.1|one,0.2|two,-1|two,0.9"))
    let found = ranges (UncertaintyOptions.withTable table UncertaintyOptions.standard) (scalar "")
    same (4, 1) (found.Draws, found.Failed)
    near 1e-12 0.8 found["r0"].Value.Mean.Value
    Assert.Superset(
        System.Collections.Generic.HashSet [ "draws-failed"; "cells-ignored" ],
        System.Collections.Generic.HashSet(codes found.Warnings)
    )
    let rows =
        ok (Sweep.askAt alone RowOptions.all (Question.ofKey "r0") table [ Axis.Listed("s", [ 0.0; 0.5 ]) ] (scalar ""))
        |> List.ofSeq
    same [ "b", 0.9; "s", 0.5 ] (List.last rows).Key
    same 2 (rows |> List.filter _.Outcome.IsError).Length

[<Fact>]
let ``what cannot be drawn is refused`` () =
    let refusal (options: UncertaintyOptions) (family: Family) =
        problems (Uncertainty.run alone options Uncertainty.standard family)
    let table (text: string) =
        UncertaintyOptions.withTable (ok (ParameterTable.read "d.csv" (stream text))) UncertaintyOptions.standard
    Assert.Contains("Nothing in the model is in doubt", refusal UncertaintyOptions.standard (scalar ""))
    Assert.Contains("1e7", refusal (draws 10_000_001) (scalar laws))
    Assert.Contains("independent years", refusal years (scalar laws))
    Assert.Contains("line 3", refusal (table "b,s|1,0.5|NA,0.5") (scalar ""))
    Assert.Contains("both a column and a law", refusal (table "b|1") (scalar laws))
    Assert.Contains("draws failed, so", refusal (draws 100) (scalar "uncertain: {b: {law: uniform, min: -9, max: 1}}"))
    Assert.Contains("Every draw failed", refusal (table "b|-1") (scalar ""))
    Assert.Contains(
        "no parameter 'x'",
        problems (ModelFile.parse "environments: {e: {matrix: 1}}\nuncertain: {x: {values: [1]}}")
    )

[<Fact>]
let ``a run that is stopped gives the draws so far`` () =
    let reports = ref 0
    let settings = {
        alone with
            Report = (fun _ -> reports.Value <- reports.Value + 1)
            ShouldStop = fun () -> reports.Value > 40
    }
    let found = ok (Uncertainty.run settings (draws 1_000_000) Uncertainty.standard (scalar laws))
    Assert.InRange(found.Draws, 30, 41)
    Assert.False found.Converged

[<Fact>]
let ``five survivors of five leave the doubt of Jeffreys's posterior`` () =
    let lambda = (ranges (draws 4000) (census CensusColumns.standard "stage,fate,born,n|a,a,1,5")).["lambda"].Value
    near 0.03 (1.0 + Beta.InvCDF(5.5, 0.5, 0.025)) lambda.Low
    near 0.01 (1.0 + Beta.InvCDF(5.5, 0.5, 0.5)) lambda.Median

[<Fact>]
let ``no births among a few do not rule out growth`` () =
    let high (count: int) =
        (ranges (draws 400) (census CensusColumns.standard $"stage,fate,born,n|a,a,0,{4 * count}|a,dead,0,{count}"))
            .["lambda"].Value.High
    Assert.InRange(high 1, 1.0, 1.6)
    Assert.InRange(high 100, 0.8, 0.86)

[<Fact>]
let ``offspring keep their link to the parent's fate`` () =
    // Each leaves exactly one, itself or its offspring, so lambda is hardly in doubt.
    let linked =
        (ranges (draws 400) (census CensusColumns.standard "stage,fate,born,n|a,a,0,200|a,dead,1,200")).["lambda"].Value
    Assert.InRange(linked.High - linked.Low, 0.0, 0.02)

[<Fact>]
let ``a move that a small census missed does not make R0 zero for sure`` () =
    let found = ranges (draws 400) (census CensusColumns.standard "stage,fate,born,n|a,dead,0,4|b,b,3,4|b,dead,3,1")
    Assert.InRange(found["r0"].Value.High, 1.0, infinity)
    Assert.Contains("unseen-transition", codes found.Warnings)

[<Fact>]
let ``the years give Student's interval, in draws and in the bootstrap`` () =
    let factors = [ 0.85; 1.2; 1.0; 0.7 ]
    let family, logs = ofYears factors, Tally.ofValues (factors |> List.map log |> Array.ofList)
    let reach = StudentT.InvCDF(0.0, 1.0, 3.0, 0.975) * sqrt (logs.Squares / 3.0 / 4.0)
    let drawn = ranges years family
    let direct =
        known
            (ok (Analysis.run alone { Analysis.standard with Bootstrap = Some 20 } (ok (Family.model family))))
                .Bootstrap
    List.iter2 (near 1e-9) [ logs.Mean - reach; logs.Mean + reach ] [ fst direct.GrowthRate; snd direct.GrowthRate ]
    List.iter2 (near 1e-3) [ logs.Mean - reach; logs.Mean + reach ] [
        drawn["growthRate"].Value.Low
        log drawn["lambda"].Value.High
    ]
    List.iter2 (near 1e-3) [ fst direct.R0.Value; snd direct.R0.Value ] [
        drawn["r0"].Value.Low
        drawn["r0"].Value.High
    ]
    Assert.Contains("few-years", codes drawn.Warnings)

[<Theory>]
[<InlineData("y2001: {matrix: k * 0.8}, y2002: {matrix: k * 1.2}", "{independent: [0.4, 0.6]}", true)>]
[<InlineData("a: {matrix: 0.8}, b: {matrix: 1.2}", "independent", true)>]
[<InlineData("a: {matrix: 0.8}, b: {matrix: 1.2}", "{independent: [0.5, 0.5]}", false)>]
[<InlineData("a: {matrix: k * 0.8}, b: {matrix: k * 1.2}", "independent", false)>]
let ``observed years count by default, and made-up ones do not`` (listed: string) (switching: string) (counts: bool) =
    let family =
        $"parameters: {{k: 1}}\nuncertain: {{k: {{values: [1]}}}}\nenvironments: {{{listed}}}\nswitching: {switching}"
        |> ModelFile.parseFamily
        |> ok
    let isWide (options: UncertaintyOptions) =
        let found = ranges options family
        same found.Years.IsNone found.YearsLeftOut
        found["growthRate"].Value.High - found["growthRate"].Value.Low > 1.0
    same
        [ counts; true; false ]
        (List.map isWide [
            draws 41
            UncertaintyOptions.withYears (draws 41)
            UncertaintyOptions.withoutYears (draws 41)
        ])

[<Theory>]
[<InlineData("min: b - 0.1, max: b + 0.1", 0.1)>]
[<InlineData("min: twice / 2 - 0.1, max: twice / 2 + 0.1", 0.1)>]
[<InlineData("min: 0.4, max: 0.6", 0.0)>]
let ``a value that is set moves a law that uses it, and is otherwise held`` (bounds: string) (reach: float) =
    let family =
        "parameters: {b: 0.5, s: 0.5, twice: 2 * b}\nenvironments: {e: {births: b, survival: s}}\n"
        + $"uncertain: {{b: {{law: uniform, {bounds}}}, s: {{values: [0.5]}}}}\ncorrelations: [{{between: [b, s], value: 0.5}}]"
        |> ModelFile.parseFamily
        |> Result.bind (Family.set "b" 0.9)
        |> ok
    for own in [ family; ok (ModelFile.parseFamily (ModelFile.write family)) ] do
        let lambda = (ranges (draws 400) own).["lambda"].Value
        List.iter2 (near 0.01) [ 1.4 - 0.95 * reach; 1.4 + 0.95 * reach ] [ lambda.Low; lambda.High ]
    same (reach = 0.0) (List.contains "held-fixed" (codes (ranges (draws 2) family).Warnings))

[<Fact>]
let ``no law or column undoes a value that is set`` () =
    let table =
        UncertaintyOptions.withTable
            (ok (ParameterTable.read "d.csv" (stream "b,s|0.1,0.2|0.3,0.4")))
            UncertaintyOptions.standard
    near 1e-12 1.2 (ranges table (ok (Family.set "b" 0.9 (scalar "")))).["lambda"].Value.Mean.Value
    let spread = "uncertain: {b: {law: gamma, mean: 0.5, sd: b / 5}, s: {values: [0.5]}}"
    near 1e-12 1.4 (ranges (draws 9) (ok (Family.set "b" 0.9 (scalar spread)))).["lambda"].Value.Low
    let derived (more: string) =
        ModelFile.parseFamily (
            "parameters: {care: 1, b: care / 2, s: 0.5}\nenvironments: {e: {births: b, survival: s}}\n" + more
        )
        |> Result.bind (Family.set "care" 2.0)
        |> ok
    refused
        "mean: b"
        (Uncertainty.run alone (draws 9) Uncertainty.standard (derived "uncertain: {b: {values: [0.4, 0.6]}}"))
    refused "which was set" (Uncertainty.run alone table Uncertainty.standard (derived ""))

[<Fact>]
let ``doubt about a parameter that every environment replaces is refused, and its replacements take laws`` () =
    let family (more: string) =
        "time: continuous\ncompartments: {S: 1, I: 1}\ninfected: [I]\nflows: [{from: S, to: I, rate: k * S * I / (S + I)}, {from: I, each: 1}]\n"
        + "parameters: {k: 1}\nswitching: cycle\nenvironments: {low: {duration: 1, parameters: {k: 1}}, high: {duration: 1, parameters: {k: 3}}}\n"
        + more
        |> ModelFile.parseFamily
        |> ok
    let table = ok (ParameterTable.read "d.csv" (stream "k|2"))
    refused
        "low.k, high.k"
        (Uncertainty.run alone (draws 2) Uncertainty.standard (family "uncertain: {k: {values: [2]}}"))
    refused
        "low.k, high.k"
        (Uncertainty.run alone (UncertaintyOptions.withTable table (draws 1)) Uncertainty.standard (family ""))
    refused "low.k, high.k" (Sweep.askAt alone RowOptions.all (Question.ofKey "r0") table [] (family ""))
    near 1e-6 4.0 (ranges (draws 2) (family "uncertain: {low.k: {values: [5]}}")).["r0"].Value.Median

[<Fact>]
let ``years that happen to agree leave the doubt of their individuals, once`` () =
    let rows = [ for year in 1..4 -> $"{year},a,a,0.3,35|{year},a,dead,0.3,15" ] |> String.concat "|"
    let family = census (CensusColumns.withBy "year" CensusColumns.standard) ("year,stage,fate,born,n|" + rows)
    let rate = (ranges years family).["growthRate"].Value
    near 0.02 (1.96 * sqrt (0.21 / 200.0)) rate.High

[<Fact>]
let ``a year in which all of a few died does not settle the population's fate`` () =
    let table = "year,stage,fate,born,n|1,a,a,1,8|1,a,dead,1,2|2,a,a,1,7|2,a,dead,0,3|3,a,dead,0,2"
    let rate = (ranges years (census (CensusColumns.withBy "year" CensusColumns.standard) table)).["growthRate"].Value
    same -infinity rate.Estimate.Value.Value
    Assert.True(rate.Low > -infinity && rate.High > 0.0)

[<Fact>]
let ``a fate that every subset of the years agrees on is still in doubt`` () =
    let family, options = ofYears [ 0.7; 0.98; 0.9 ], UncertaintyOptions.withDraws 100 years
    let question = Question.ofKey "risk" |> Question.withBelow 10.0 |> Question.withUntil 100 |> Question.withPaths 50
    let found = ok (Uncertainty.run alone options question family)
    let ending =
        ok (
            Uncertainty.run
                (Settings.within 0.05)
                (UncertaintyOptions.withDraws 8 years)
                (Question.ofKey "extinctionProbability")
                family
        )
    for range in [ found["risk"].Value; ending["extinctionProbability"].Value ] do
        near 0.0 1.0 range.Estimate.Value.Value
        Assert.InRange(range.Low, 0.0, 0.5)
    let last =
        ok (RiskBand.run alone options { Simulation.standard with Below = Some 10.0; Until = 100; Paths = 50 } family)
        |> List.last
    near 0.03 found["risk"].Value.Mean.Value last.Mean
    near 0.06 found.ChanceOfDecline.Value last.Mean

[<Fact>]
let ``The fate of events is not given as that of their means`` () =
    let year (chance: float) =
        $"{{events: [{{stage: a, probability: {chance}, births: {{a: 5}}}}]}}"
    let family =
        ok (
            ModelFile.parseFamily
                $"stages: [a]\nswitching: independent\nenvironments: {{'2001': {year 0.3}, '2002': {year 0.4}, '2003': {year 0.2}}}"
        )
    refused "`NoYears`" (Uncertainty.run alone (draws 10) (Question.ofKey "extinctionProbability") family)

[<Fact>]
let ``joined shards have the ranges of one run, and a gap among them is refused`` () =
    let family = scalar laws
    let saved (index: int) =
        ranges (UncertaintyOptions.withShard { Index = index; Count = 3 } (draws 40)) family
        |> SavedDraws.ofResult
    let whole, joined = ranges (draws 40) family, ok (SavedDraws.join [ saved 1; saved 2; saved 3 ])
    let shown (result: UncertaintyResult) =
        let range = result["r0"].Value
        range.Estimate, range.Low, range.High, range.Influence, result.ChanceOfDecline, result.Warnings
    Assert.Equal(shown whole, shown joined)
    Assert.True((SavedDraws.join [ saved 1; saved 3 ]).IsError)
    Assert.True((SavedDraws.join [ saved 1; saved 2 ]).IsError)
    Assert.Equal(Reflection.FSharpType.GetUnionCases(typeof<Method>).Length, Method.All.Length)
