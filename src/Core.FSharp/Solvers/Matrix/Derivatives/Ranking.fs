/// The cells that matter most, in the user's own names.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Ranking

[<Literal>]
let private Places = 10

let private describe (table: DerivativeTable) (row: int) (column: int) : string =
    let source, target = table.ColumnNames[column], table.RowNames[row]
    match table.Part with
    | "births" when table.RowNames.Length = 1 && table.ColumnNames.Length = 1 -> "births"
    | "births" -> "births of " + target + " from " + source
    | part when table.RowNames.Length = 1 && table.ColumnNames.Length = 1 -> if part = "matrix" then "growth" else part
    | "survival" when source = target -> "survival as " + source
    | "survival" -> "survival from " + source + " to " + target
    | "losses" when source = target -> "losses of " + source
    | "losses" -> "flow from " + source + " into " + target
    | _ -> source + " to " + target

/// `tables` holds each environment's tables of births and of the rest, or of its whole matrix alone.
let best (birthFactor: float) (parts: Part[]) (sheets: Responses[]) (tables: DerivativeTable list[]) : Influence list =
    let kept = System.Collections.Generic.PriorityQueue<struct (int * DerivativeTable * int * int), float>()
    let mutable least = 0.0
    for index in 0 .. sheets.Length - 1 do
        let sheet, others = sheets[index], List.last tables[index]
        let births = tables[index] |> List.tryFind (fun table -> table.Part = "births") |> Option.defaultValue others
        for table, factor, share in [ births, birthFactor, sheet.BirthShare; others, 1.0, sheet.OtherShare ] do
            let shareAt = OptimizedClosures.FSharpFunc<int, int, float>.Adapt share
            for row in 0 .. sheet.Slopes.Rows - 1 do
                for column in 0 .. sheet.Slopes.Columns - 1 do
                    let size = abs (factor * shareAt.Invoke(row, column))
                    if size > least then
                        kept.Enqueue(struct (index, table, row, column), size)
                        if kept.Count > Places then
                            kept.Dequeue() |> ignore
                            least <- let _, _, lowest = kept.TryPeek() in lowest
    kept.UnorderedItems
    |> Seq.sortBy (fun (struct (struct (index, _, row, column), size)) -> -size, index, column, row)
    |> Seq.choose (fun (struct (struct (index, table, row, column), _)) ->
        let place = if parts.Length > 1 then " in " + parts[index].Name else ""
        table[row, column]
        |> Option.map (fun derivative -> { Name = describe table row column + place; Derivative = derivative }))
    |> List.ofSeq
