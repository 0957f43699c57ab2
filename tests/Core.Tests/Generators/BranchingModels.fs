/// Generated models whose individuals are well defined: one class of stages, with deaths in each.
module PopFun.Tests.BranchingModels

open FsCheck.FSharp
open PopFun.Core

/// A model's text, so that a failure can be read and replayed.
type Specimen = {
    Text: string
} with

    member this.Model = ok (ModelFile.parse this.Text)

let parse (text: string) = ok (ModelFile.parse text)

let private between (low: float) (high: float) =
    Gen.choose (int (100.0 * low), int (100.0 * high)) |> Gen.map (fun n -> float n / 100.0)

let private listed (items: string seq) = "[" + String.concat ", " items + "]"

let private matrix (size: int) (cell: int -> int -> string) =
    listed (Seq.init size (fun row -> listed (Seq.init size (cell row))))

let private environment (isContinuous: bool) (isSeasonal: bool) (size: int) (fertility: float) =
    gen {
        let! births = between 0.1 1.0 |> Gen.arrayOfLength size
        let! moves = between 0.2 0.5 |> Gen.arrayOfLength size
        let! stays = between 0.05 0.45 |> Gen.arrayOfLength size
        let season = if isSeasonal then " * (1 + 0.8 * sin(2 * pi * t))" else ""
        let born = matrix size (fun row column -> if row = 0 then $"{fertility} * {births[column]}{season}" else "0")
        let fate (row: int) (column: int) =
            match row - column, isContinuous with
            | 0, true -> $"{moves[column]} + 2 * {stays[column]}"
            | 0, false -> $"{stays[column]}"
            | 1, true -> $"-{moves[column]}"
            | 1, false -> $"{moves[column]}"
            | _ -> "0"
        let key = if isContinuous then "losses" else "survival"
        return $"{{births: {born}, {key}: {matrix size fate}}}"
    }

/// Continuous or discrete, random or cyclic, with up to `stages` stages.
let specimen (isContinuous: bool) (isRandom: bool) (isSeasonal: bool) (stages: int) =
    gen {
        let! size = Gen.choose (1, stages)
        let! first = between 0.2 2.0 |> Gen.bind (environment isContinuous isSeasonal size)
        let! second = between 0.05 0.9 |> Gen.bind (environment isContinuous false size)
        let! leave = between 0.2 0.9
        let! back = between 0.2 0.9
        let! founders = Gen.choose (1, 3)
        let! start = Gen.elements [ "a"; "b" ]
        let switching =
            match isRandom, isContinuous with
            | false, _ -> "cycle"
            | true, true -> $"{{from-rows: [[0, {leave}], [{back}, 0]]}}"
            | true, false -> $"{{from-rows: [[1 - {leave}, {leave}], [{back}, 1 - {back}]]}}"
        let population = listed (Seq.init size (fun stage -> if stage = 0 then $"{founders}" else "0"))
        let lines = [
            if isContinuous then
                "time: continuous"
            if isSeasonal then
                "period: 2"
            $"environments:\n  a: {first}\n  b: {second}\nswitching: {switching}"
            $"initial: {{population: {population}, environment: {start}}}"
        ]
        return { Text = String.concat "\n" lines }
    }

let anyKind (stages: int) =
    gen {
        let! isContinuous, isSeasonal = Gen.elements [ false, false; true, false; true, true ]
        let! isRandom = Gen.elements [ false; true ]
        return! specimen isContinuous isRandom isSeasonal stages
    }

let randomKind (stages: int) =
    Gen.elements [ false; true ]
    |> Gen.bind (fun isContinuous -> specimen isContinuous true false stages)

let forAll (models: FsCheck.Gen<Specimen>) (check: Model -> unit) =
    Prop.forAll (Arb.fromGen models) (fun found -> check found.Model)

/// Bacaër 2018, section 3.3.
let measles (contact: float) =
    parse
        $"""
time: continuous
environments:
  low: {{births: [[0, 4 * {contact}], [0, 0]], losses: [[3.75, 0], [-3.75, 6]]}}
  high: {{births: [[0, 8 * {contact}], [0, 0]], losses: [[3.75, 0], [-3.75, 6]]}}
switching: {{from-rows: [[0, 1], [1, 0]]}}
initial: {{population: [0, 1]}}"""

let birthDeath (births: string) (deaths: string) =
    parse $"time: continuous\nenvironments:\n  e: {{births: {births}, losses: {deaths}}}"

let litters () =
    parse
        """
time: continuous
stages: [female]
environments:
  good:
    events:
      - {stage: female, rate: 1, becomes: dead}
      - {stage: female, rate: 0.9, births: {female: {table: [0, 4/9, 0, 5/9]}}}
  bad:
    events:
      - {stage: female, rate: 1.5, becomes: dead}
      - {stage: female, rate: 0.1, births: {female: 2}}
switching: {from-rows: [[0, 1], [0.8, 0]]}
initial: {population: [2], environment: good}"""

/// Bacaër & Khaladi 2013, second example.
let leslie () =
    parse
        """
environments:
  a: {births: [[0.1, 2], [0, 0]], survival: [[0, 0], [0.1, 0]]}
  b: {births: [[1, 0.3], [0, 0]], survival: [[0, 0], [0.7, 0]]}
switching: independent"""
