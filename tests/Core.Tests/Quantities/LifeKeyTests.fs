/// Life history against simulated individuals, and the short run and the elasticities against their definitions.
module PopFun.Tests.LifeKeyTests

open System
open PopFun.Core
open Xunit

let private settings = { Settings.defaults with Threads = 1 }
let private parse (text: string) = ModelFile.parse text |> ok
let private ask (question: Question) (model: Model) = Answers.ask settings question model |> ok
let private number (key: string) (model: Model) = Answers.number settings key model |> ok |> known

let private entries (key: string) (model: Model) =
    (known (Answers.ask { settings with Tolerance = Some 1e-3 } (Question.ofKey key) model |> ok).[key]).Entries
    |> List.map _.Estimate.Value

let private lifeKeys = [ "lifeExpectancy"; "lifespanSd"; "chanceOfMaturity"; "ageAtMaturity" ]

/// The index that `weights` pick, or None with what they leave of `total`.
let private pick (random: Random) (total: float) (weights: float[]) =
    let point = random.NextDouble() * total
    weights |> Array.scan (+) 0.0 |> Array.tail |> Array.tryFindIndex (fun sum -> point < sum)

/// One life from the first stage and environment, by the specimen's own numbers: its length and its age at maturity.
let private live (specimen: Specimen) : Random -> float * float option =
    let arrays (rows: float list list) = rows |> List.map Array.ofList |> Array.ofList
    let moves = specimen.OtherCells |> List.map (List.transpose >> arrays) |> Array.ofList
    let births = List.concat specimen.BirthCells
    let isMature = Array.init moves[0].Length (fun stage -> births |> List.exists (fun row -> row[stage] > 0.0))
    let switching =
        match specimen.Kind with
        | Cycle ->
            Array.init moves.Length (fun now ->
                Array.init moves.Length (fun next -> if next = (now + 1) % moves.Length then 1.0 else 0.0))
        | Independent weights -> Array.create moves.Length (Array.ofList weights)
        | Markov rows -> arrays rows
    let without (index: int) =
        Array.mapi (fun other rate -> if other = index then 0.0 else rate)
    let rec next (random: Random) (age: float) (environment: int) (stage: int) (matured: float option) =
        let reached = if matured.IsNone && isMature[stage] then Some age else matured
        let own, changes = moves[environment][stage], switching[environment]
        let following () = (pick random (Array.sum changes) changes).Value
        if specimen.IsContinuous then
            let wait (rate: float) =
                if rate > 0.0 then -log(1.0 - random.NextDouble()) / rate else infinity
            let others = without environment changes
            let moved = age + wait -own[stage]
            let switched = if specimen.Kind.IsCycle then floor age + 1.0 else age + wait (Array.sum others)
            if switched < moved then
                let entered =
                    if specimen.Kind.IsCycle then
                        following ()
                    else
                        (pick random (Array.sum others) others).Value
                next random switched entered stage reached
            else
                match pick random -own[stage] (without stage own) with
                | Some later -> next random moved environment later reached
                | None -> moved, reached
        else
            match pick random 1.0 own with
            | Some later -> next random (age + 1.0) (following ()) later reached
            | None -> age + 1.0, reached
    fun random -> next random 0.0 0 0 None

/// Within five standard errors of the sample's mean. `unseen` allows for what so many draws may miss.
let private fits (unseen: float) (expected: float) (sample: float[]) =
    let mean = Array.average sample
    let spread = sqrt (sample |> Array.averageBy (fun value -> (value - mean) ** 2.0))
    near (5.0 * spread / sqrt (float sample.Length) + 5.0 * unseen / float sample.Length) expected mean

[<Fact>]
let ``simulated individuals live and mature as the keys say, in cycles and chains and either kind of time`` () =
    forMost 60 Specimens.square (fun generated ->
        // Without this nearly everyone would start mature.
        let specimen = {
            generated with
                BirthCells =
                    generated.BirthCells |> Specimen.mapCells (fun _ _ parent cell -> if parent = 0 then 0.0 else cell)
        }
        let model = parse (Specimen.text specimen + "\ninitial: {environment: e0}")
        let found = ask (Question.ofKeys lifeKeys |> Question.withFrom "1") model
        match found.Number "lifeExpectancy" with
        | Known mean when mean.Value < 40.0 ->
            let random, one = Random 2009, live specimen
            let lives = Array.init 3000 (fun _ -> one random)
            let deviation, ages = (known (found.Number "lifespanSd")).Value, Array.choose snd lives
            let reach = mean.Value + 5.0 * deviation
            fits reach mean.Value (Array.map fst lives)
            fits
                (4.0 * reach * reach)
                (deviation * deviation)
                (lives |> Array.map (fun (length, _) -> (length - mean.Value) ** 2.0))
            fits
                1.0
                (known (found.Number "chanceOfMaturity")).Value
                (lives |> Array.map (snd >> Option.count >> float))
            if ages.Length > 100 then
                fits reach (known (found.Number "ageAtMaturity")).Value ages
            Checked
        | _ -> Skipped)

let private twoKinds =
    "{births: [[0, 0, 1.5], [0, 0.3, 0.5], [0, 0, 0]], survival: [[0.1, 0, 0], [0.3, 0.2, 0], [0, 0.5, 0.8]]}"

let private twoFlows =
    "{births: [[0, 1, 2], [0, 0.5, 0], [0, 0, 0]], losses: [[3, 0, 0], [-1, 2, 0], [0, -1, 0.5]]}"

[<Theory>]
[<InlineData(false, "cycle")>]
[<InlineData(false, "{from-rows: [[0.9, 0.1], [0.3, 0.7]]}")>]
[<InlineData(true, "cycle")>]
[<InlineData(true, "{from-rows: [[0, 0.4], [2, 0]]}")>]
let ``two equal environments give what one does`` (isContinuous: bool) (switching: string) =
    let head, own = if isContinuous then "time: continuous\n", twoFlows else "", twoKinds
    let one = parse $"{head}environments: {{a: {own}}}"
    let two = parse $"{head}environments: {{a: {own}, b: {own}}}\nswitching: {switching}"
    let shortRun =
        if switching = "cycle" then
            [ "reactivity"; "attenuation"; "inertiaHigh"; "inertiaLow"; "inertia" ]
        else
            []
    for key in lifeKeys @ [ "parentAge"; "birthElasticity"; "survivalElasticity" ] @ shortRun do
        agree (number key one) (number key two)
    List.iter2 agree (entries "newborns" one) (entries "newborns" two)
    if switching <> "cycle" then
        let stable = (known (Analysis.run settings Analysis.standard one |> ok).Structure).Head.Shares
        List.iter2 (honest 1e-6) stable (entries "meanStructure" two)

[<Fact>]
let ``newborns are the next-generation matrix's eigenvector`` () =
    let model = parse $"environments: {{a: {twoKinds}}}"
    let analysis, shares = Analysis.run settings Analysis.standard model |> ok, entries "newborns" model
    let next = (known analysis.NextGeneration).Matrix
    for row in 0..1 do
        near
            1e-12
            ((known analysis.R0).Value * shares[row].Value)
            (next[row, 0] * shares[0].Value + next[row, 1] * shares[1].Value)

[<Fact>]
let ``a seasonal death rate is met from the starting time`` () =
    let model =
        parse
            "time: continuous\nperiod: 1\nenvironments: {e: {births: 1, losses: 2 + 2 * cos(2 * pi * t)}}\ninitial: {time: 0.3}"
    let hazard (time: float) = 2.0 * time + sin (2.0 * Math.PI * time) / Math.PI
    let alive (age: float) = exp (hazard 0.3 - hazard (0.3 + age))
    let integral = MathNet.Numerics.Integrate.GaussLegendre(Func<float, float> alive, 0.0, 1.0, 64)
    honest 1e-9 (integral / (1.0 - exp -2.0)) (number "lifeExpectancy" model)

[<Fact>]
let ``the age model's lives end at the oldest age`` () =
    let model = parse "time: continuous\nage: {oldest: 3, fertility: 2, mortality: 0.5}"
    honest 1e-9 (2.0 * (1.0 - exp -1.5)) (number "lifeExpectancy" model)
    let rate = (number "growthRate" model).Value + 0.5
    honest 1e-6 (2.0 * (1.0 - exp (-3.0 * rate) * (1.0 + 3.0 * rate)) / (rate * rate)) (number "parentAge" model)

[<Fact>]
let ``inertia is where a projection ends, from the starting season`` () =
    let model =
        parse
            "environments: {a: {matrix: [[0, 3], [0.4, 0.5]]}, b: {matrix: [[0.2, 0], [0.5, 0.9]]}}\nswitching: cycle\ninitial: {population: [1, 3], environment: b}"
    let cycle (young: float, old: float) _ =
        let later, older = 0.2 * young, 0.5 * young + 0.9 * old
        3.0 * older, 0.4 * later + 0.5 * older
    let after (start: float * float) = Seq.fold cycle start (seq { 1..200 })
    let total (young: float, old: float) = young + old
    let far = after (1.0, 1.0)
    let stable = total (after (fst far / total far, snd far / total far))
    honest 1e-10 (total (after (0.25, 0.75)) / stable) (number "inertia" model)
    honest 1e-10 (total (after (0.0, 1.0)) / stable) (number "inertiaHigh" model)
    honest 1e-10 (0.9 / (number "lambda" model).Value) (number "reactivity" model)

[<Fact>]
let ``summed elasticities add up to 1, and are the overall ones`` () =
    forMost 12 (Specimens.positive false true [ 1; 2 ]) (fun specimen ->
        let model = Specimen.model specimen
        let births, survival = number "birthElasticity" model, number "survivalElasticity" model
        near (2.0 * (births.Error + survival.Error) + 1e-12) 1.0 (births.Value + survival.Value)
        let found = Sensitivity.ask settings (Question.ofKey "lambda") model |> ok
        let elasticities (table: DerivativeTable) = List.concat table.Cells |> List.map _.Value.Elasticity
        let overall = elasticities found.Overall.Head
        List.iter2
            (near 1e-12)
            overall
            (List.map2
                (+)
                (elasticities (fst found.MeanAndSpread.Value))
                (elasticities (snd found.MeanAndSpread.Value)))
        List.iter2 (honest 1e-4) overall (entries "elasticityMatrix" model)
        Checked)

[<Theory>]
[<InlineData(0.3)>]
[<InlineData(1e-9)>]
let ``the mean structure covers an environment however rare`` (chance: float) =
    // Each year leaves its own shares, whatever it found.
    let model =
        parse
            $"environments: {{a: {{matrix: [[1, 1], [3, 3]]}}, b: {{matrix: [[1, 1], [0, 0]]}}}}\nswitching: {{independent: [1 - {Specimen.number chance}, {Specimen.number chance}]}}"
    honest 2e-3 (0.25 + 0.75 * chance) (entries "meanStructure" model).Head

[<Theory>]
[<InlineData("{e: {births: [[0, 1], [0, 0]], survival: [[0.3, 0.1], [0.7, 0.9]]}}", "lifeExpectancy", "immortal")>]
[<InlineData("{e: {births: [[0, 1], [0, 0]], survival: [[0.3, 0], [0, 0.9]]}}", "ageAtMaturity", "never-matures")>]
[<InlineData("{e: {births: [[0, 4], [0, 0]], survival: [[0, 0], [0.5, 0]]}}", "inertiaHigh", "cohorts-never-mix")>]
[<InlineData("{e: {matrix: [[0, 4], [0.5, 0.1]]}}", "parentAge", "no-births-named")>]
[<InlineData("{e: {births: 1, survival: 1.2}}", "lifespanSd", "survival-above-one")>]
[<InlineData("{a: {matrix: [[0, 4], [0.5, 0]]}, b: {matrix: [[0, 1], [0.2, 0]]}}\nswitching: independent",
             "meanStructure",
             "cohorts-never-mix")>]
[<InlineData("{a: {matrix: [[2, 0], [0, 0.5]]}, b: {matrix: [[0, 1], [1, 0]]}}\nswitching: independent",
             "meanStructure",
             "cohorts-never-mix")>]
let ``what does not exist is missing, with its reason`` (environments: string) (key: string) (code: string) =
    match (ask (Question.ofKey key) (parse $"environments: {environments}")).[key] with
    | Missing reason -> Assert.Equal(code, reason.Code)
    | other -> Assert.Fail $"%A{other}"

[<Fact>]
let ``a life far shorter than the unit of time keeps its digits`` () =
    let model =
        parse "time: continuous\nenvironments: {e: {births: [[0, 1], [0, 0]], losses: [[4e8, 0], [-4e8, 3e8]]}}"
    near 1e-20 (5e-8 / 12.0) (number "lifespanSd" model).Value
    near 1e-20 2.5e-9 (number "ageAtMaturity" model).Value

[<Fact>]
let ``survival that is over 1 by rounding is rescaled`` () =
    let model = parse "environments: {e: {births: [[0, 1], [0, 0]], survival: [[0, 0], [1.001, 0.5]]}}"
    let found = ask (Question.ofKey "lifeExpectancy") model
    honest 1e-12 3.0 (known (found.Number "lifeExpectancy"))
    Assert.Contains("rescaled", codes found.Warnings)

[<Fact>]
let ``a law has no largest first step`` () =
    let model =
        parse "varying: {b: {law: lognormal, mean: 1, sd: 0.5}}\nenvironments: {e: {births: b, survival: 0.5}}"
    Assert.True((Answers.number settings "reactivity" model |> ok).IsMissing)
    honest 1e-6 2.0 (number "lifeExpectancy" model)

[<Fact>]
let ``a stage where nobody dies matters only to those who can reach it`` () =
    let model = parse "environments: {e: {births: [[1, 0], [0, 0]], survival: [[0.5, 0], [0, 1]]}}"
    honest 1e-12 2.0 (number "lifeExpectancy" model)
    Assert.Contains(
        "no stage 'adult'",
        problems (Answers.ask settings (Question.ofKeys lifeKeys |> Question.withFrom "adult") model)
    )

[<Fact>]
let ``a newborn's life begins in the season that has newborns, unless the start is named`` () =
    let life (start: string) =
        "environments: {spring: {births: 2, survival: 0.8}, winter: {survival: 0.5}}\nswitching: cycle\n"
        + start
        |> ModelFile.parse
        |> ok
        |> Answers.number Settings.defaults "lifeExpectancy"
        |> ok
        |> known
    honest 1e-12 (1.5 / 0.6) (life "")
    honest 1e-12 (1.8 / 0.6) (life "initial: {environment: spring}")

[<Fact>]
let ``newborns whose trait follows their parent's have a life expectancy`` () =
    let model =
        parse
            "trait: {name: z, min: 0, max: 1}
transitions:
- {survival: 0.6, next: {law: normal, mean: 0.2 + 0.7 * z, sd: 0.1}}
- {births: z, next: {law: normal, mean: 0.2 + 0.3 * z, sd: 0.1}}"
    honest 1e-8 2.5 (number "lifeExpectancy" model)
