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

/// Rows that stand for many would otherwise be taken for one each.
let private remarkOnCounts (faults: Faults) (plan: CensusPlan) (table: PlainTable) (used: int list) : unit =
    for column, heading in Array.indexed table.Headings do
        if
            List.contains (Names.key heading) [ "count"; "n"; "freq"; "frequency"; "number" ]
            && not (List.contains column used)
        then
            faults.Note(
                "cells-ignored",
                "Each line of "
                + table.Place
                + " was taken for one individual. If the column "
                + Say.quoted heading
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
            remarkOnCounts faults plan table (stageColumn :: fateColumn :: Option.toList by @ columns)
        if faults.Count = before then
            [ for name, tally in inOrder steps -> name, tally, Array.create columns.Length None ]
            |> CensusPlan.counts faults plan table stages
        else
            None
    | _ -> None
