/// Finds the rows of totals among a table's records.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Totals

open System

/// Total, or a subtotal as spreadsheets name it: "north Total".
let private isLabel (cell: string) : bool =
    cell.Length >= 3
    && cell.Length <= 60
    && (CellRoles.isTotalName cell
        || cell.Contains("total", StringComparison.OrdinalIgnoreCase)
           && cell.Split ' '
              |> Array.exists (fun word -> List.contains (CellRoles.bare word) [ "total"; "totals"; "subtotal" ]))

let private labelOf (row: SheetRow) : int =
    Array.FindIndex(row.Cells, 0, min 4 row.Cells.Length, Predicate isLabel)

/// Tells whether a line holds totals: it is named so, and has only numbers beside its name. A name that could be a
/// record's, such as Sum for summer, must also add up or leave empty a column of words that the first records all fill.
let finder (marks: Marks) (width: int) (sample: SheetRow[]) : SheetRow -> bool =
    let records = sample |> Array.filter (fun row -> labelOf row < 0)
    let columns = TableLines.columnsOf records
    let addsUp (row: SheetRow) =
        let above = sample |> Array.filter (fun other -> other.Number < row.Number)
        let sinceLast = above[Array.FindLastIndex(above, fun other -> labelOf other >= 0) + 1 ..]
        let numbers = [| 0 .. width - 1 |] |> Array.filter (fun column -> (CellText.kind (row.At column)).IsNumber)
        [ sinceLast; above |> Array.filter (fun other -> labelOf other < 0) ]
        |> List.exists (fun parts ->
            parts.Length > 1
            && numbers.Length > 0
            && numbers
               |> Array.forall (fun column ->
                   CellRoles.addsUp marks (parts |> Array.map (fun part -> part.At column)) (row.At column)))
    fun (row: SheetRow) ->
        match labelOf row with
        | -1 -> false
        | at ->
            let label = row.At at
            let isLeftEmpty (column: int) =
                row.At column = "" && (columns column).IsAlwaysFilled && not (columns column).IsNumeric
            let isUnknownWord (column: int) (cell: string) =
                cell <> label && CellText.isText cell && (column > at || not ((columns column).Texts.Contains cell))
            let isPlainlyNamed =
                CellRoles.isTotalName label && label.Contains("tota", StringComparison.OrdinalIgnoreCase)
            let isRecorded (column: int) = (columns column).Texts.Contains(row.At column)
            if Seq.exists isLeftEmpty (seq { 0 .. width - 1 }) then
                not (Seq.exists isRecorded (seq { at + 1 .. width - 1 })) && (at = 0 || (columns at).IsAlwaysFilled)
            else
                not (Array.exists id (Array.mapi isUnknownWord row.Cells))
                && (isPlainlyNamed && (at = 0 || (columns at).IsAlwaysFilled) || addsUp row)
