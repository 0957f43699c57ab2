/// The one reader of matrix files, for the command line and for model files alike. It first recognises what a file is.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SheetReader

open System

let private batchFault (place: string) : Problem =
    Problem.at
        place
        "This is a table with a matrix on each line, and no single matrix."
        "`popfun batch` reads it, and can join its lines into one model with `GroupBy`."

/// The words of the first lines of a text, whatever parts them.
let private firstLines (text: string) : string[][] =
    text.Substring(0, min text.Length 262_144).Split([| '\n'; '\r' |], 51, StringSplitOptions.RemoveEmptyEntries)
    |> Array.truncate 50
    |> Array.map (fun line -> line.Split([| ','; ';'; '\t'; '|'; ' '; '"' |], StringSplitOptions.RemoveEmptyEntries))

let private ofText (file: string) (widest: int) (noun: string) (written: string) : Result<Sheet, Problem list> =
    if TableHeadings.beginTable (firstLines written) then
        Error [ batchFault file ]
    else
        let text = PastedCode.withoutOutputMarks written
        PastedCode.tryRead file text |> Option.defaultWith (fun () -> Delimited.sheet file widest noun text)

/// The sheets of a workbook, or the one of a text file. `widest` and `noun` are as in `Sheet.gather`.
let sheets (file: string) (widest: int) (noun: string) (bytes: byte[]) : Result<Sheet list, Problem list> =
    if Workbook.isWorkbook bytes then
        Workbook.sheets file (fun place -> Sheet.gather place widest noun) bytes
    else
        let faults = Faults()
        faults.Within(file, ReadOnlySpan(bytes).Count '\n'B, TableLimit.Lines, "line") |> ignore
        faults.Result(faults.Take(TableLimit.checkLines file bytes))
        |> Result.bind (fun () -> Decoding.text file bytes)
        |> Result.bind (ofText file widest noun)
        |> Result.map List.singleton

let private ofCode
    (faults: Faults)
    (limit: int * string)
    (sheet: Sheet)
    (parts: PastedParts)
    : FormulaMatrixPlan option =
    let heading, rows = sheet.Rows |> Array.partition (fun row -> row.Number = 0)
    let width = rows |> Array.fold (fun widest row -> max widest row.Cells.Length) 1
    CellRoles.warn
        faults
        sheet
        "the matrix"
        (parts.Unread |> Array.map (fun line -> { Number = line; Cells = [||] }, 0))
    let labels =
        Option.bind MatrixCells.meaningful parts.RowLabels, Option.bind MatrixCells.meaningful parts.ColumnLabels
    MatrixCells.read faults limit sheet (rows, [| 0 .. width - 1 |]) labels
    |> Option.map (MatrixDirection.apply (String.concat "" (Array.collect _.Cells heading)))

let private ofGrid (faults: Faults) (widest: int, noun: string) (sheet: Sheet) : FormulaMatrixPlan option =
    let isFactor (row: SheetRow) =
        row.At 1 = "*" && row.Cells.Length = 2 && CellText.isValue (row.At 0)
    let tall = sheet.Rows |> Array.sumBy (fun row -> if row.IsBlank then 0 else 1)
    let isHeaded =
        sheet.Rows
        |> Array.truncate 20
        |> Array.exists (fun row -> (Array.filter CellText.isText row.Cells).Length > 1)
    match sheet.Rows |> Array.truncate 20 |> Array.tryFind isFactor with
    | Some row ->
        faults.Add(
            sheet.File + ", line " + string<int> row.Number,
            "The matrix is printed with the common factor " + row.At 0 + ", and so without its small digits.",
            "In MATLAB, save it with writematrix, or print it after `format long g`."
        )
        None
    | None when tall <= widest + 1000 -> MatrixCells.ofSheet faults (widest, noun) sheet
    | None ->
        // Its top is enough to show that it is a table, which says more than its size.
        let top = Faults()
        if isHeaded then
            MatrixCells.ofSheet top (widest, noun) { sheet with Rows = Array.truncate 200 sheet.Rows } |> ignore
        if isHeaded && top.Count > 0 then
            faults.Add top.Problems.Head
        else
            faults.Within(sheet.Place, tall, widest, noun) |> ignore
        None

/// What a whole sheet holds: pasted code, a long or stacked table, a life table, or a matrix.
let matrices (faults: Faults) (widest: int) (noun: string) (sheet: Sheet) : SheetMatrices =
    let limit = widest, noun
    let listed (table: Headed) =
        ListedMatrices.tryLong faults limit table
        |> Option.orElseWith (fun () -> LifeTable.tryRead faults table |> Option.map SheetMatrices.one)
        |> Option.orElseWith (fun () -> ListedMatrices.tryStacked faults limit table)
    match sheet.Code with
    | Some parts -> SheetMatrices.one (SheetMatrices.whole (ofCode faults limit sheet parts))
    | None when sheet.Name.IsSome && TableHeadings.beginTable (sheet.Rows |> Array.truncate 50 |> Array.map _.Cells) ->
        faults.Add(batchFault sheet.Place)
        SheetMatrices.one Content.Unreadable
    | None ->
        Headed.tryPick listed sheet
        |> Option.defaultWith (fun () -> SheetMatrices.one (SheetMatrices.whole (ofGrid faults limit sheet)))

/// The part of a sheet in a range such as G2:K6, with each cell still in its own column; and those columns.
let within (faults: Faults) (range: Word) (sheet: Sheet) : (Sheet * int[]) option =
    let fail (cause: string) (remedy: string) =
        faults.Add(range.Place, cause, remedy)
        None
    match Sheet.range faults range with
    | Some((top, left), (bottom, right)) ->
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
                            Code = None
                            Separator = if sheet.Separator = ' ' then '\t' else sheet.Separator
                    },
                    [| left..right |]
                )
    | None -> None

/// As `matrices`, for a sheet or a range of it. A range without labels is all numbers of one matrix.
let matricesIn (faults: Faults) (widest: int) (noun: string) (range: Word option) (sheet: Sheet) : SheetMatrices =
    match range |> Option.map (fun word -> within faults word sheet) with
    | None -> matrices faults widest noun sheet
    | Some None -> SheetMatrices.one Content.Unreadable
    | Some(Some(part, columns)) ->
        let isLabel (cells: string[]) =
            2 * (Array.filter CellText.isText cells).Length >= max 2 cells.Length
            || cells.Length > 1 && not (CellText.isValue cells[0]) && MatrixFinder.hasLabels part.Rows
        if
            isLabel (Array.map part.Rows[0].At columns)
            || isLabel (part.Rows |> Array.map (fun row -> row.At columns[0]))
        then
            matrices faults widest noun part
        else
            SheetMatrices.one (
                SheetMatrices.whole (MatrixCells.read faults (widest, noun) part (part.Rows, columns) (None, None))
            )

/// The one matrix, where a model file asks for one. A life table's births and survival are added up.
let single (faults: Faults) (sheet: Sheet) (found: SheetMatrices) : FormulaMatrixPlan option =
    match found.Matrices with
    | [ _, Content.Whole only ] -> Some only
    | [ _, Content.Split(Some births, Some survival) ] ->
        Some {
            survival with
                Cells = FormulaMatrix.ofMatrix (Dense.add births.Cells.Numbers survival.Cells.Numbers)
        }
    | [ _ ] -> None
    | several ->
        faults.Add(
            sheet.Place,
            "It holds "
            + string<int> several.Length
            + " matrices, one for each "
            + Say.quoted (defaultArg found.KeyColumn "")
            + ", where one is expected.",
            "Pick one with `range`; or give the file to `popfun check`, whose YAML is a model of them all."
        )
        None
