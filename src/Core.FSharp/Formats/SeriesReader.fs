/// Reads a series from a file: one column of values, or a column of times and one of values.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesReader

open System

/// One column of decimal commas splits as two columns of whole numbers; a heading of one cell gives it away.
let private rejoined (sheet: Sheet) : SheetRow[] =
    let filled = sheet.Rows |> Array.filter (fun row -> not row.IsBlank)
    let isSplitNumber (row: SheetRow) =
        row.Cells.Length <= 2 && Array.forall (String.forall Char.IsDigit) row.Cells
    if
        sheet.Separator = ','
        && filled.Length > 1
        && filled[0].Cells.Length = 1
        && Array.forall isSplitNumber filled[1..]
    then
        sheet.Rows |> Array.map (fun row -> { row with Cells = [| String.Join(',', row.Cells) |] })
    else
        sheet.Rows

let private isData (row: SheetRow) : bool =
    match Array.filter CellText.isValue row.Cells with
    | [||] -> false
    | [| _ |] -> CellText.isValue (Array.findBack ((<>) "") row.Cells)
    | _ -> true

/// The columns that mostly hold numbers, but for the one under an empty heading in which R numbers its rows.
let private columnsOf (heading: SheetRow option) (body: SheetRow[]) : int list =
    let width = body |> Array.fold (fun widest row -> max widest row.Cells.Length) 0
    let isNumeric (column: int) =
        2 * (body |> Array.filter (fun row -> CellText.isValue (row.At column))).Length > body.Length
    match List.filter isNumeric [ 0 .. width - 1 ], heading with
    | first :: (second :: _ as rest), Some row when row.At first = "" && row.At second <> "" -> rest
    | all, _ -> all

/// The times, where there are any, and the values.
let read (faults: Faults) (sheet: Sheet) : (float[] option * Term[]) option =
    let rows = rejoined sheet
    let first = Array.FindIndex(rows, isData)
    let spanned = if first < 0 then [||] else rows[first .. Array.FindLastIndex(rows, isData)]
    let body = spanned |> Array.filter (fun row -> not row.IsBlank)
    let columns = columnsOf (Array.tryItem (first - 1) rows) body
    let parse = SheetReader.numbers faults sheet (body |> Seq.collect (fun row -> Seq.map row.At columns))
    let number (column: int) (row: SheetRow) =
        parse (fun () -> Sheet.placeOf sheet row.Number column) (row.At column)
    let term (column: int) (row: SheetRow) =
        Blueprint.number (Sheet.placeOf sheet row.Number column) (number column row)
    match columns with
    | _ :: _ :: _ :: _ when body.Length = 1 -> Some(None, [| for column in columns -> term column body[0] |])
    // Without times, skipping a blank row would move every later value.
    | [ values ] -> Some(None, Array.map (term values) spanned)
    | [ times; values ] -> Some(Some(Array.map (number times) body), Array.map (term values) body)
    | _ ->
        faults.Add(
            sheet.Place,
            "It has " + Say.counted columns.Length "column" + " of numbers.",
            "A series is one column of values, or a column of times and one of values; `range` picks them."
        )
        None
