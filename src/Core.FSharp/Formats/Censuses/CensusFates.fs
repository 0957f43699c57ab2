/// A census with an individual and its fate on each line. It is read in one pass, in flat memory.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusFates

open System
open System.Collections.Generic

/// Years in rising order; any other names as they first appear.
let private inOrder (steps: OrderedDictionary<string, StepTally>) : (string * StepTally) list =
    let number (name: string) = ExprText.plainNumber (name.AsSpan())
    let listed = [ for KeyValue(name, tally) in steps -> name, tally ]
    if List.forall (fst >> number >> ValueOption.isSome) listed then
        List.sortBy (fst >> number) listed
    else
        listed

/// Finds the tally of a line's environment, and keeps each under its first spelling.
let private environments
    (faults: Faults)
    (table: PlainTable)
    (by: int option)
    (steps: OrderedDictionary<string, StepTally>)
    : SheetRow -> StepTally =
    let byText, byKey = Dictionary<string, StepTally>(), Dictionary<string, StepTally>()
    let marks = StrayMarks(faults, "environment", "If they are two environments, give them names that differ more.")
    let add (row: SheetRow) (name: string) =
        steps[name] <- byKey[CensusNames.key name]
        faults.Within(table.Place, steps.Count, InputLimit.Environments, "environment") |> ignore
        for column in Option.toList by do
            let place = PlainTable.placeOf table row column
            marks.Check(place, name)
            if CellText.isGap name then
                faults.Add(place, "The environment is missing.", "Fill it in, or remove the line.")
    fun row ->
        let name = if by.IsSome then row.At by.Value else CensusPlan.Pooled
        if not (byText.ContainsKey name) then
            if byKey.TryAdd(CensusNames.key name, StepTally()) then
                add row name
            byText[name] <- byKey[CensusNames.key name]
        byText[name]

let private readLines
    (faults: Faults)
    (plan: CensusPlan)
    (table: PlainTable)
    (stageColumn: int, fateColumn: int, by: int option)
    (columns: int[])
    : CensusCounts option =
    let before, labels = faults.Count, stageColumn :: fateColumn :: Option.toList by
    let unused = CensusHeadings.unused table (labels @ List.ofArray columns)
    let suspects = CensusHeadings.namedCounts table unused @ CensusHeadings.unnamedCounts table labels unused
    let weights = CensusWeights(faults, plan, table, List.distinct suspects)
    let stages, offspring = CensusStages(faults, plan, table), CensusOffspring(faults, plan, table)
    let steps = OrderedDictionary<string, StepTally>()
    let stepOf = environments faults table (if plan.IsPooled then None else by) steps
    let add (row: SheetRow) (stage: int) (fate: CensusLabel) =
        let many, born, step =
            weights.Of row, columns |> Array.map (fun column -> offspring.Read(row, column)), stepOf row
        if many > 0.0 && faults.Count = before then
            if not fate.IsUnknown then
                stages.Start stage
            offspring.Add(row.Number, stage, fate, born)
            step.Add(stage, fate, many, born)
    let leaveOut (code: string) (whose: string) (row: SheetRow) =
        faults.Note(
            code,
            "Lines of those " + whose + " were left out. The first is " + PlainTable.placeOfRow table row + "."
        )
    for row in CensusPlan.rows faults table 1 do
        match stages.Require(row, stageColumn, "stage") with
        | CensusLabel.Stage stage ->
            let fate = stages.Require(row, fateColumn, "fate")
            if not (fate.IsMissing || fate.IsUnreadable) then
                add row stage fate
        | CensusLabel.Unknown -> leaveOut "stage-unknown" "whose stage is unknown" row
        | CensusLabel.Dead when stages.Read(row, fateColumn).IsStage ->
            faults.Add(
                PlainTable.placeOfRow table row,
                "The stage "
                + Say.quoted (row.At stageColumn)
                + " means death, and yet the fate is "
                + Say.quoted (row.At fateColumn)
                + ".",
                "Remove the line if it is a newcomer's. If it was alive but unseen, give it a stage such as dormant."
            )
        | CensusLabel.Dead -> leaveOut "already-dead" "who were already dead" row
        | CensusLabel.Missing
        | CensusLabel.Unreadable -> stages.Read(row, fateColumn) |> ignore
    offspring.Finish stages
    if faults.Count = before then
        [ for name, tally in inOrder steps -> name, tally, Array.create columns.Length None ]
        |> CensusSteps.counts faults plan table (List.except (Option.toList weights.Column) unused) stages
    else
        None

let read (faults: Faults) (plan: CensusPlan) (table: PlainTable) : CensusCounts option =
    let before, find = faults.Count, PlainTable.column faults table
    let by, columns = Option.bind find plan.By, plan.Offspring |> List.choose (snd >> find)
    match find (plan.Column("stage", plan.Stage)), find (plan.Column("fate", plan.Fate)) with
    | Some stageColumn, Some fateColumn when stageColumn = fateColumn ->
        faults.Add(
            plan.Place,
            "The stage and the fate are one column.",
            "Name the column of the stage one step later in " + plan.Setting "fate" + "."
        )
        None
    | Some stageColumn, Some fateColumn when faults.Count = before ->
        readLines faults plan table (stageColumn, fateColumn, by) (Array.ofList columns)
    | Some _, None when plan.Fate.IsNone ->
        faults.Add(
            plan.Place,
            "The table gives no fates.",
            "If each line is a sighting, give "
            + plan.Setting "individual"
            + " and "
            + plan.Setting "time"
            + ". If each census has a column, list them in "
            + plan.Setting "wide"
            + "."
        )
        None
    | _ -> None
