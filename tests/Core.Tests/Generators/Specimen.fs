namespace PopFun.Tests

open System.Globalization
open PopFun.Core

type Kind =
    | Cycle
    | Independent of float list
    /// Chances in discrete time, rates in continuous time.
    | Markov of float list list

/// A matrix model as plain numbers, which tests change and FsCheck shrinks.
type Specimen = {
    IsContinuous: bool
    BirthCells: float list list list
    /// Survival, or minus the losses.
    OtherCells: float list list list
    Kind: Kind
}

module Specimen =
    let number (value: float) = value.ToString("R", CultureInfo.InvariantCulture)
    let listed (items: string seq) = "[" + String.concat ", " items + "]"
    let private row values = listed (List.map number values)
    let private matrix rows = listed (List.map row rows)

    let mapCells change matrices =
        matrices |> List.mapi (fun k -> List.mapi (fun i -> List.mapi (change k i)))

    let text specimen =
        let environment index births (others: float list list) =
            let stages = List.init others.Head.Length (fun stage -> $"s{stage}") |> String.concat ", "
            if specimen.IsContinuous then
                let losses = matrix (List.map (List.map (fun rate -> 0.0 - rate)) others)
                $"  e{index}: {{births: {matrix births}, losses: {losses}}}"
            elif specimen.Kind.IsCycle then
                $"  e{index}: {{stages: [{stages}], births: {matrix births}, survival: {matrix others}}}"
            else
                $"  e{index}: {{births: {matrix births}, survival: {matrix others}}}"
        String.concat "\n" [
            if specimen.IsContinuous then
                "time: continuous"
            "environments:"
            yield! List.mapi2 environment specimen.BirthCells specimen.OtherCells
            match specimen.Kind with
            | Cycle -> "switching: cycle"
            | Independent weights -> $"switching: {{independent: {row weights}}}"
            | Markov rows -> $"switching: {{from-rows: {matrix rows}}}"
        ]

    let model specimen = ModelFile.parse (text specimen) |> ok

    let analysis specimen =
        Analysis.run Settings.defaults Analysis.standard (model specimen) |> ok

    let rough specimen =
        Analysis.run { Settings.defaults with Threads = 1 } { Analysis.standard with Details = false } (model specimen)
        |> ok

    let scaleBirths factor specimen = {
        specimen with
            BirthCells = mapCells (fun _ _ _ cell -> factor * cell) specimen.BirthCells
    }

    /// Counts stage i in units of `size i`.
    let rescale (size: int -> float) specimen =
        let change = mapCells (fun _ i j cell -> if i = j then cell else cell * size j / size i)
        {
            specimen with
                BirthCells = change specimen.BirthCells
                OtherCells = change specimen.OtherCells
        }

    let reverseStages specimen =
        let flip = List.map (List.rev >> List.map List.rev)
        {
            specimen with
                BirthCells = flip specimen.BirthCells
                OtherCells = flip specimen.OtherCells
        }

    /// Splits each stage in `parts` that mix, in shares that depend on the environment and on where one comes from.
    let split parts specimen =
        let share k column part =
            let weight index = 1.5 + sin (float (7 * k + 3 * column + 5 * index))
            weight part / List.sumBy weight [ 0 .. parts - 1 ]
        let spread isFlow k (rows: float list list) =
            List.init (rows.Length * parts) (fun i ->
                List.init (rows.Head.Length * parts) (fun j ->
                    let cell = rows[i / parts][j / parts]
                    if isFlow && i / parts = j / parts then
                        share k j (i % parts) + (if i = j then cell - 1.0 else 0.0)
                    else
                        cell * share k j (i % parts)))
        {
            specimen with
                BirthCells = List.mapi (spread false) specimen.BirthCells
                OtherCells = List.mapi (spread specimen.IsContinuous) specimen.OtherCells
        }

    let wholes specimen =
        List.map2 (List.map2 (List.map2 (+))) specimen.BirthCells specimen.OtherCells
        |> List.map Matrix.ofRows
