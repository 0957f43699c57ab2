/// The one reader of matrix files, for the command line and for model files alike.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SheetReader

open System

/// The sheets of a workbook, or the one of a text file. `widest` and `noun` are as in `Sheet.gather`.
let sheets (file: string) (widest: int) (noun: string) (bytes: byte[]) : Result<Sheet list, Problem list> =
    if Workbook.isWorkbook bytes then
        Workbook.sheets file (fun place -> Sheet.gather place widest noun) bytes
    else
        Decoding.text file bytes
        |> Result.bind (Delimited.sheet file widest noun)
        |> Result.map List.singleton

/// Reads cells of a sheet as numbers, by the decimal mark that `cells` show. NaN after a fault.
let numbers (faults: Faults) (sheet: Sheet) (cells: string seq) : (unit -> string) -> string -> float =
    let marks = CellText.marks sheet cells
    fun place text ->
        match CellText.number marks text with
        | Ok value -> value
        | Error(cause, remedy) -> faults.Unknown(place (), cause, remedy)

let private checkShape (faults: Faults) (sheet: Sheet) (frame: Frame) : bool =
    let before, last = faults.Count, Array.max frame.Columns
    let isShort (row: SheetRow) =
        sheet.Name.IsNone
        && row.Cells.Length <= last
        && frame.Columns |> Array.exists (fun column -> row.At column <> "")
    for row in Option.toList (Array.tryFind isShort frame.Body) do
        let cells = frame.Columns |> Array.filter (fun column -> column < row.Cells.Length) |> Array.length
        let cause =
            "The row has "
            + Say.counted cells "cell"
            + ", but others have "
            + string<int> frame.Columns.Length
            + "."
        faults.Add(
            sheet.File + ", line " + string<int> row.Number,
            cause,
            "Make the rows equally long. A decimal comma needs another separator, such as ;."
        )
    for labels in Option.toList frame.RowLabels @ Option.toList frame.ColumnLabels do
        match Names.firstRepeated labels with
        | _ when Array.contains "" labels ->
            faults.Add(
                sheet.Place,
                "A row or column of numbers has no label, beside " + Say.list (Array.filter ((<>) "") labels) + ".",
                "Label it, or remove it."
            )
        | Some label ->
            faults.Add(
                sheet.Place,
                "The label " + Say.quoted label + " is used twice.",
                "Give each stage its own name, and each matrix its own file or sheet."
            )
        | None -> ()
    faults.Count = before

let private ofFrame
    (faults: Faults)
    (widest: int)
    (noun: string)
    (sheet: Sheet)
    (frame: Frame)
    : FormulaMatrixPlan option =
    let rows, columns = frame.Body.Length, frame.Columns.Length
    if faults.Within(sheet.Place, max rows columns, widest, noun) && checkShape faults sheet frame then
        let numbered = frame.Body |> Array.map _.Number
        let origin = { sheet with Rows = [||] }
        let placeOf (row: int) (column: int) =
            let name (labels: string[] option) (index: int) =
                labels
                |> Option.map (fun names -> Say.quoted names[index])
                |> Option.defaultValue (string<int>(index + 1))
            Sheet.placeOf origin numbered[row] frame.Columns[column]
            + " (row "
            + name frame.RowLabels row
            + ", column "
            + name frame.ColumnLabels column
            + ")"
        let read = numbers faults sheet (frame.Body |> Seq.collect (fun row -> Seq.map row.At frame.Columns))
        let isSparse = sheet.Rows |> Array.exists (fun row -> row.At 3 = "sparse")
        let cell (row: int) (column: int) =
            match frame.Body[row].At frame.Columns[column] with
            | ""
            | "0" -> 0.0
            | "." when isSparse -> 0.0
            | text -> read (fun () -> placeOf row column) text
        Some {
            Cells = FormulaMatrix.ofMatrix (Matrix.init rows columns cell)
            Place = sheet.Place
            PlaceOf = placeOf
            RowLabels = frame.RowLabels
            ColumnLabels = frame.ColumnLabels
        }
    else
        None

/// The matrix of a whole sheet.
let matrix (faults: Faults) (widest: int) (noun: string) (sheet: Sheet) : FormulaMatrixPlan option =
    let isFactor (row: SheetRow) =
        String.Join(' ', row.Cells).EndsWith(" *", StringComparison.Ordinal)
        && (row.At 0).StartsWith("1.0e", StringComparison.Ordinal)
    let tall = sheet.Rows |> Array.sumBy (fun row -> if row.IsBlank then 0 else 1)
    match sheet.Rows |> Array.truncate 20 |> Array.tryFind isFactor with
    | Some row ->
        faults.Add(
            sheet.File + ", line " + string<int> row.Number,
            "MATLAB printed this matrix with a common factor, and without its small digits.",
            "Save it with writematrix, or print it after `format long g`."
        )
        None
    | None when tall > widest + 1000 && not (faults.Within(sheet.Place, tall, widest, noun)) -> None
    | None -> faults.Take(MatrixFinder.find sheet) |> Option.bind (ofFrame faults widest noun sheet)

/// The part of a sheet in a range such as G2:K6, with each cell still in its own column; and those columns.
let within (faults: Faults) (range: Word) (sheet: Sheet) : (Sheet * int[]) option =
    let fail (cause: string) (remedy: string) =
        faults.Add(range.Place, cause, remedy)
        None
    match range.Text.Split ':' |> Array.map Sheet.address |> List.ofArray with
    | [ Some(top, left) as only ]
    | [ Some(top, left); only ] when only |> Option.exists (fun (bottom, right) -> bottom >= top && right >= left) ->
        let bottom, right = only.Value
        let written =
            sheet.Rows
            |> Array.filter (fun row -> row.Number >= top && row.Number <= bottom)
            |> Array.map (fun row -> row.Number, row)
            |> dict
        let cut (number: int) =
            match written.TryGetValue number with
            | true, row -> {
                row with
                    Cells = Array.init (right + 1) (fun column -> if column < left then "" else row.At column)
              }
            | _ -> { Number = number; Cells = [||] }
        if int64 (bottom - top + 1) * int64 (right + 1) > int64 InputLimit.Cells || bottom > 1_048_576 then
            fail
                ("The range "
                 + range.Text
                 + " is over the limit of 50,000,000 (5e7) cells, or past the end of a sheet.")
                "Give the range of the numbers alone."
        else
            let rows = Array.map cut [| top..bottom |]
            if Array.forall (fun (row: SheetRow) -> row.IsBlank) rows then
                fail ("The range " + range.Text + " of " + sheet.Place + " is empty.") "Check the range and the sheet."
            else
                // A range counts the words of a line as columns, so spaces need no further lining up.
                Some(
                    {
                        sheet with
                            Rows = rows
                            Separator = if sheet.Separator = ' ' then '\t' else sheet.Separator
                    },
                    [| left..right |]
                )
    | _ -> fail (Say.quoted range.Text + " is not a range.") "Give its top left and bottom right cells, as in G2:K6."

/// The matrix that fills a range. Its first row and column may be labels.
let matrixIn (faults: Faults) (widest: int) (noun: string) (part: Sheet, columns: int[]) : FormulaMatrixPlan option =
    let isLabel (cells: string[]) =
        2 * (Array.filter CellText.isText cells).Length >= max 2 cells.Length
        || cells.Length > 1 && cells[0] = "" && MatrixFinder.hasLabels part.Rows
    if
        isLabel (Array.map part.Rows[0].At columns)
        || isLabel (part.Rows |> Array.map (fun row -> row.At columns[0]))
    then
        matrix faults widest noun part
    else
        ofFrame faults widest noun part { Body = part.Rows; Columns = columns; RowLabels = None; ColumnLabels = None }
