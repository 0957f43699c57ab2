/// A census with an individual and its fate on each line. It is read in one pass, in flat memory.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusFates

open System
open System.Collections.Generic

let private countOf (faults: Faults) (table: PlainTable) (row: SheetRow) (column: int) : float =
    let before = faults.Count
    let count = PlainTable.number faults table row column
    if faults.Count = before && not (count >= 0.0 && count <= 1e15 && Double.IsInteger count) then
        faults.Add(
            PlainTable.placeOf table row column,
            Say.quoted (row.At column) + " is not a number of individuals.",
            "Give a whole number, 0 or more."
        )
    count

/// The unused columns that may say how many a row stands for: by their names, or because no two rows have the same
/// stage, fate and other labels, as rows of individuals would.
let private possibleCounts (table: PlainTable) (labels: int list) (offspring: int list) : int list =
    let cells (column: int) = table.Sample |> Array.map (fun row -> row.At column)
    let unused = List.init table.Headings.Length id |> List.except (labels @ offspring)
    let repeated, varied =
        unused
        |> List.partition (fun column -> 2 * (Array.distinct (cells column)).Length <= table.Sample.Length)
    let isSummary =
        (table.Sample |> Array.distinctBy (fun row -> List.map row.At (labels @ repeated))).Length = table.Sample.Length
    let holdsCounts (column: int) =
        let numbers = cells column |> Array.choose Selector.position
        numbers.Length = table.Sample.Length
        && numbers |> Array.pairwise |> Array.exists (fun (first, next) -> next < first)
    let isNamed (column: int) =
        List.contains (Names.key table.Headings[column]) [ "count"; "n"; "freq"; "frequency"; "number" ]
    List.filter isNamed unused @ (if isSummary then List.filter holdsCounts varied else [])

let private remarkOnCounts (faults: Faults) (plan: CensusPlan) (table: PlainTable) (column: int) : unit =
    faults.Note(
        "cells-ignored",
        "Each line of "
        + table.Place
        + " was taken for one individual. If the column "
        + Say.quoted table.Headings[column]
        + " says how many, name it in "
        + plan.Setting "count"
        + "."
    )

/// Years in rising order; any other names as they first appear.
let private inOrder (steps: OrderedDictionary<string, StepTally>) : (string * StepTally) list =
    let number (name: string) = ExprText.plainNumber (name.AsSpan())
    let listed = [ for KeyValue(name, tally) in steps -> name, tally ]
    if List.forall (fst >> number >> ValueOption.isSome) listed then
        List.sortBy (fst >> number) listed
    else
        listed

let read (faults: Faults) (plan: CensusPlan) (table: PlainTable) : CensusCounts option =
    let before, find = faults.Count, PlainTable.column faults table
    let by, count = Option.bind find plan.By, Option.bind find plan.Count
    let columns = plan.Offspring |> List.choose (snd >> find)
    match find (plan.Column("stage", plan.Stage)), find (plan.Column("fate", plan.Fate)) with
    | Some stageColumn, Some fateColumn when stageColumn = fateColumn ->
        faults.Add(
            plan.Place,
            "The stage and the fate are one column.",
            "Name the column of the stage one step later in " + plan.Setting "fate" + "."
        )
        None
    | Some stageColumn, Some fateColumn when faults.Count = before ->
        let stages, offspring = CensusStages(faults, plan, table), OffspringColumns(faults, table, Array.ofList columns)
        let steps = OrderedDictionary<string, StepTally>()
        let stepOf (row: SheetRow) =
            let name = if plan.IsPooled || by.IsNone then CensusPlan.Pooled else row.At by.Value
            if not (steps.ContainsKey name) then
                steps[name] <- StepTally()
                faults.Within(table.Place, steps.Count, InputLimit.Environments, "environment") |> ignore
                if CellText.isGap name then
                    faults.Add(
                        PlainTable.placeOf table row by.Value,
                        "The environment is missing.",
                        "Fill it in, or remove the line."
                    )
            steps[name]
        let add (row: SheetRow) (stage: int) (fate: int voption) =
            let many = if count.IsSome then countOf faults table row count.Value else 1.0
            let cells, step = offspring.Read row, stepOf row
            if many > 0.0 && faults.Count = before then
                stages.Start stage
                step.Add(stage, fate, many, offspring.Take(stage, row.Number, cells))
        for row in CensusPlan.rows faults table do
            match stages.Read(row, stageColumn, "stage") with
            | CensusLabel.Dead when CellText.isGap (row.At fateColumn) || stages.Read(row, fateColumn, "fate").IsDead ->
                faults.Note(
                    "already-dead",
                    "Lines of those who were already dead were left out. The first is "
                    + PlainTable.placeOfRow table row
                    + "."
                )
            | CensusLabel.Dead ->
                faults.Add(
                    PlainTable.placeOfRow table row,
                    "The stage "
                    + Say.quoted (row.At stageColumn)
                    + " means death, and yet the fate is "
                    + Say.quoted (row.At fateColumn)
                    + ".",
                    "Remove the line if it is a newcomer's. If it was alive but unseen, give it a stage such as dormant."
                )
            | start ->
                match start, stages.Read(row, fateColumn, "fate") with
                | CensusLabel.Stage stage, CensusLabel.Stage fate -> add row stage (ValueSome fate)
                | CensusLabel.Stage stage, CensusLabel.Dead -> add row stage ValueNone
                | _ -> ()
        offspring.Finish stages
        if count.IsNone then
            possibleCounts table (stageColumn :: fateColumn :: Option.toList by) columns
            |> List.iter (remarkOnCounts faults plan table)
        if faults.Count = before then
            [ for name, tally in inOrder steps -> name, tally, Array.create columns.Length None ]
            |> CensusPlan.counts faults plan table stages
        else
            None
    | Some _, None when plan.Fate.IsNone ->
        faults.Add(
            plan.Place,
            "The table gives no fates.",
            "If each line is a sighting, give "
            + plan.Setting "individual"
            + " and "
            + plan.Setting "time"
            + "."
        )
        None
    | _ -> None
