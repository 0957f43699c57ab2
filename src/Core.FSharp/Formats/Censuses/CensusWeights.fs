namespace PopFun.Core

open System

/// How many individuals each line of a census stands for. Where no `count` is named, a line is one, and a column among
/// the `suspects` refuses the census as soon as it holds another number.
[<Sealed>]
type internal CensusWeights(faults: Faults, plan: CensusPlan, table: PlainTable, suspects: int list) =
    let column =
        if plan.DeclinesCount && (Names.finder table.Headings "none").IsNone then
            None
        else
            Option.bind (PlainTable.column faults table) plan.Count

    let mutable watched = if plan.Count.IsNone then suspects else []

    let watch (row: SheetRow) (suspect: int) : unit =
        if CellText.number table.Marks (row.At suspect) |> Result.exists (fun value -> value <> 1.0) then
            watched <- List.except [ suspect ] watched
            faults.Refuse(
                PlainTable.placeOf table row suspect,
                "The column "
                + Say.quoted table.Headings[suspect]
                + " may say how many individuals a line stands for.",
                "If so, name it in "
                + plan.Setting "count"
                + ". If each line is one individual, set "
                + plan.Setting "count"
                + " to none."
            )

    member _.Column: int option = column

    member _.Of(row: SheetRow) : float =
        match column with
        | None ->
            for suspect in watched do
                watch row suspect
            1.0
        | Some named ->
            let before = faults.Count
            let count = PlainTable.number faults table row named
            if faults.Count = before && not (count >= 0.0 && count <= 1e15 && Double.IsInteger count) then
                faults.Add(
                    PlainTable.placeOf table row named,
                    Say.quoted (row.At named) + " is not a number of individuals.",
                    "Give a whole number, 0 or more."
                )
            count
