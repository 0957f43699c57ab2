/// Every derivative that comes from a formula, against differences.
module PopFun.Tests.Derivatives

open FsCheck.FSharp
open PopFun.Core
open Xunit

let private valueOf target model = Answers.ofTarget Settings.defaults target model |> known

let private matches (difference: Estimate) (derivative: Derivative) =
    near (2.0 * (difference.Error + derivative.Error) + 1e-6) difference.Value derivative.Sensitivity

/// Checks one cell of births, one of the rest and one switch, against differences on `plain` models of the same value.
let private checkCells settings targets (plain: Specimen) parts =
    let specimen = if parts = 1 then plain else Specimen.split parts plain
    for target in targets do
        let result = Sensitivity.run settings target (Specimen.model specimen) |> ok
        let along change =
            Slope.central (change >> Specimen.model >> valueOf target) 2e-3
        let k = plain.BirthCells.Length - 1
        let i = plain.BirthCells[k].Length - 1
        let bump step =
            Specimen.mapCells (fun season row column cell ->
                if (season, row, column) = (k, i, 0) then cell * (1.0 + step) else cell)
        // Scaling a cell of the plain model scales a block of the split one.
        let block part (cells: float list list list) =
            let table = result.Environments[k].Tables |> List.find (fun own -> List.contains own.Part part)
            let terms = [
                for row in i * parts .. (i + 1) * parts - 1 do
                    for column in 0 .. parts - 1 -> cells.[k].[row].[column], table[row, column].Value
            ]
            let sign = if table.Part = "losses" then -1.0 else 1.0
            {
                Sensitivity = terms |> List.sumBy (fun (cell, own) -> sign * cell * own.Sensitivity)
                Elasticity = 0.0
                Error = terms |> List.sumBy (fun (cell, own) -> abs cell * own.Error)
            }
        matches
            (along (fun step -> { plain with BirthCells = bump step plain.BirthCells }))
            (block [ "births" ] specimen.BirthCells)
        if i > 0 || parts = 1 then
            matches
                (along (fun step -> { plain with OtherCells = bump step plain.OtherCells }))
                (block [ "survival"; "losses" ] specimen.OtherCells)
        let firstSwitch = result.Switching |> Option.bind (fun table -> table[0, 1])
        let raised step (row: float list) =
            let more = List.updateAt 1 (row[1] + step) row
            if plain.IsContinuous then more else List.map (fun chance -> chance / List.sum more) more
        match plain.Kind with
        | Markov rows ->
            matches
                (along (fun step -> { plain with Kind = Markov(raised step rows.Head :: rows.Tail) }))
                firstSwitch.Value
        | Independent weights ->
            matches (along (fun step -> { plain with Kind = Independent(raised step weights) })) firstSwitch.Value
        | Cycle -> ()

let private rates = [ Target.GrowthRate; Target.Lambda; Target.R0; Target.MeanGrowthRate; Target.MeanR0 ]

[<Seeded(MaxTest = 25)>]
let ``in a cycle`` () =
    Prop.forAll (Specimens.positive false false [ 1; 2; 3; 4 ]) (fun specimen ->
        checkCells Settings.defaults (Target.Entropy :: Target.CycleGrowth :: rates) specimen 1)

[<Seeded(MaxTest = 8)>]
let ``in continuous seasons`` () =
    Prop.forAll (Specimens.positive true false [ 1; 2; 3 ]) (fun specimen ->
        checkCells Settings.defaults [ Target.CycleGrowth; Target.R0 ] specimen 1)

[<Seeded(MaxTest = 16)>]
let ``in a random environment, by collocation`` () =
    Prop.forAll Specimens.twoStages (fun specimen -> checkCells Settings.defaults rates specimen 1)

[<Seeded(MaxTest = 6)>]
let ``in a random environment, by sampling`` () =
    Prop.forAll Specimens.twoStages (fun specimen ->
        checkCells (Settings.within 2e-2) [ Target.GrowthRate; Target.R0 ] specimen 3)

/// Good years grow and the rest decline, so that the minimum of the moment function is inside [0, 1].
let private weaklySubcritical specimen =
    let uneven = {
        specimen with
            BirthCells = Specimen.mapCells (fun k _ _ cell -> if k = 0 then 8.0 * cell else cell) specimen.BirthCells
    }
    Specimen.scaleBirths (0.93 / (known (Specimen.rough uneven).R0).Value) uneven

[<Seeded(MaxTest = 10)>]
let ``of the rate of extinction`` () =
    Prop.forAll Specimens.twoStages (fun specimen ->
        checkCells Settings.defaults [ Target.ExtinctionRate ] (weaklySubcritical specimen) 1)

[<Theory>]
[<InlineData("environments: {e: {births: [[0, 'exp(p) / sqrt(1 + p^2)'], [0, 0]], survival: [[0, 0], ['min(p, 2) * abs(-p)', '0.5^q']]}}")>]
[<InlineData("environments: {a: {matrix: 2}, b: {matrix: q / 3}}\nswitching: {from-columns: [[1 - p, 0.2], [p, 0.8]]}")>]
[<InlineData("environments: {a: {seasons: {s: {births: q, survival: 0.5}, w: {births: 0.1, survival: p}}}, b: {births: 0.2, survival: p}}\nswitching: independent")>]
[<InlineData("time: continuous\nperiod: 1\nenvironments: {e: {births: [[0, 'q * (1 + p * sin(2 * pi * t))'], [0, 0]], losses: [[3, 0], [-3, '1 + p * cos(2 * pi * t)^2']]}}")>]
[<InlineData("time: continuous\nperiod: 1\nenvironments: {e: {births: 'if(t < p, 5, q)', losses: 2}}")>]
[<InlineData("time: continuous\nenvironments: {a: {duration: p, births: 3, losses: 1}, b: {births: q, losses: 2}}\nswitching: cycle")>]
[<InlineData("time: continuous\nperiod: 1\nenvironments: {a: {births: 3, losses: 1}, b: {births: q, losses: 2}}\nswitching: {from-rows: [[0, '2 + p * cos(2 * pi * t)'], [p, 0]]}")>]
[<InlineData("time: continuous\nstages: [E, I]\nenvironments: {e: {events: [{stage: I, rate: 2, births: {E: {law: poisson, mean: q}}}, {stage: E, rate: p, becomes: I}, {stage: I, rate: 1, becomes: dead}]}}")>]
[<InlineData("time: continuous\nperiod: 1\nage: {oldest: 3, fertility: 'q * x * (1 + p * cos(2 * pi * t))', mortality: p}")>]
[<InlineData("time: pulsed\ninterval: q\nmortality: p + 0.01 * x\noffspring: {law: poisson, mean: 3}")>]
let ``in a parameter, wherever it appears`` (body: string) =
    let at step =
        ModelFile.parse $"parameters: {{p: 0.4 + {Show.number step}, q: 3 * p}}\n{body}" |> ok
    for target in (if (at 0.0).BirthsNamed then [ Target.GrowthRate; Target.R0 ] else [ Target.GrowthRate ]) do
        let result = Sensitivity.run Settings.defaults target (at 0.0) |> ok
        let derivative = (List.find (fst >> (=) "p") result.Parameters |> snd).Value
        near 1e-6 (Slope.central (at >> valueOf target) 2e-3).Value derivative.Sensitivity
        near
            1e-9
            (0.4 * derivative.Sensitivity / (if target.IsR0 then result.Value.Value else 1.0))
            derivative.Elasticity

[<Fact>]
let ``two classes that tie have none`` () =
    let result =
        ModelFile.parse "environments: {e: {matrix: [[0.9, 0], [0.3, 0.9]]}}"
        |> ok
        |> Sensitivity.run Settings.defaults Target.Lambda
        |> ok
    Assert.Equal(None, result.Overall.Head[0, 0])
    Assert.Equal(0.0, result.Overall.Head[1, 0].Value.Sensitivity)
    Assert.Contains("tie", codes result.Warnings)

[<Fact>]
let ``entropy rises infinitely fast at a zero cell`` () =
    let result =
        ModelFile.parse "environments: {e: {matrix: [[0, 2], [0.5, 0.3]]}}"
        |> ok
        |> Sensitivity.run Settings.defaults Target.Entropy
        |> ok
    Assert.Equal(infinity, result.Overall.Head[0, 0].Value.Sensitivity)
    Assert.Equal(0.0, result.Overall.Head[0, 0].Value.Elasticity)

[<Fact>]
let ``a stage past breeding has a derivative in births that it does not yet have`` () =
    let text cell =
        $"environments: {{a: {{matrix: [[1.5, {cell}], [0.3, 0.4]]}}, b: {{matrix: [[0.8, 0], [0.5, 0.2]]}}}}\nswitching: independent"
    let rate cell =
        (GrowthRate.estimate Settings.defaults (ModelFile.parse (text cell) |> ok)).Value
    let result = ModelFile.parse (text "0") |> ok |> Sensitivity.run Settings.defaults Target.GrowthRate |> ok
    near 1e-4 ((rate "1e-5" - rate "0") / 1e-5) result.Environments.Head.Tables.Head[0, 1].Value.Sensitivity
