/// Gives every cell of a sheet its role around a frame, and reads the matrix. Numbers without a role are refused where
/// they may be rates, and otherwise warned of.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixCells

open System
open PopFun.Core.SheetLines

/// Reads cells of a sheet as numbers, by the decimal mark that `cells` show. NaN after a fault.
let numbers (faults: Faults) (sheet: Sheet) (cells: string seq) : (unit -> string) -> string -> float =
    let marks = CellText.marks sheet cells
    fun place text ->
        match CellText.number marks text with
        | Ok value -> value
        | Error(cause, remedy) -> faults.Unknown(place (), cause, remedy)

let private cellsOf (rows: SheetRow[]) (columns: int[]) : string seq =
    rows |> Seq.collect (fun row -> Seq.map row.At columns)

let private checkShape
    (faults: Faults)
    (sheet: Sheet)
    (body: SheetRow[])
    (columns: int[])
    (sides: string[] list)
    : bool =
    let before, last = faults.Count, Array.max columns
    let isShort (row: SheetRow) =
        sheet.Name.IsNone
        && row.Cells.Length <= last
        && columns |> Array.exists (fun column -> row.At column <> "")
    for row in Option.toList (Array.tryFind isShort body) do
        let cells = columns |> Array.filter (fun column -> column < row.Cells.Length) |> Array.length
        faults.Add(
            sheet.File + ", line " + string<int> row.Number,
            "The row has " + Say.counted cells "cell" + ", but others have " + string<int> columns.Length + ".",
            "Make the rows equally long. A decimal comma needs another separator, such as ;."
        )
    for labels in sides do
        match Names.firstRepeated labels with
        | _ when Array.contains "" labels ->
            faults.Add(
                sheet.Place,
                "A row or column of numbers has no label, beside " + Say.list (Array.filter ((<>) "") labels) + ".",
                "Label it, or remove it, or pick the matrix with `Range`."
            )
        | Some label ->
            faults.Add(
                sheet.Place,
                "The label " + Say.quoted label + " is used twice.",
                "Give each stage its own name, and pick one matrix among several with `Range`."
            )
        | None -> ()
    faults.Count = before

/// The matrix in these rows and columns. An empty cell is 0.
let read
    (faults: Faults)
    (widest: int, noun: string)
    (sheet: Sheet)
    (body: SheetRow[], columns: int[])
    (rowLabels: string[] option, columnLabels: string[] option)
    : FormulaMatrixPlan option =
    if
        faults.Within(sheet.Place, max body.Length columns.Length, widest, noun)
        && checkShape faults sheet body columns (Option.toList rowLabels @ Option.toList columnLabels)
    then
        let numbered = body |> Array.map _.Number
        let origin = { sheet with Rows = [||] }
        let placeOf (row: int) (column: int) =
            let name (labels: string[] option) (index: int) =
                labels
                |> Option.map (fun names -> Say.quoted names[index])
                |> Option.defaultValue (string<int>(index + 1))
            Sheet.placeOf origin numbered[row] columns[column]
            + " (row "
            + name rowLabels row
            + ", column "
            + name columnLabels column
            + ")"
        let parse = numbers faults sheet (cellsOf body columns)
        let isSparse = sheet.Rows |> Array.exists (fun row -> row.At 3 = "sparse")
        let cell (row: int) (column: int) =
            match body[row].At columns[column] with
            | ""
            | "0" -> 0.0
            | "." when isSparse -> 0.0
            | text -> parse (fun () -> placeOf row column) text
        Some {
            Cells = FormulaMatrix.ofMatrix (Matrix.init body.Length columns.Length cell)
            Place = sheet.Place
            PlaceOf = placeOf
            RowLabels = rowLabels
            ColumnLabels = columnLabels
            StatedFrom = None
        }
    else
        None

/// The position in a label that a program made up, such as V1, X1, [,1] or 1.
let private position (label: string) : string =
    label.Trim('[', ']', ',').Replace("Var", "").TrimStart('V', 'X')

/// Labels that only count say nothing about the stages.
let meaningful (labels: string[]) : string[] option =
    if CellRoles.counts (Array.map position labels) then None else Some labels

/// Where both sides count in some other order, puts them in order, since those labels are then dropped.
let private inOrder (frame: Frame) : Frame =
    let sorted (labels: string[]) (items: 'T[]) =
        let pairs = Array.zip (Array.map position labels) items |> Array.sortBy (fun (label, _) -> label.Length, label)
        if CellRoles.counts (Array.map fst pairs) then Some(Array.map snd pairs) else None
    match
        frame.SideLabels |> Option.bind (fun side -> sorted side frame.Body),
        frame.TopLabels |> Option.bind (fun top -> sorted top frame.Columns)
    with
    | Some body, Some columns -> { frame with Body = body; Columns = columns }
    | _ -> frame

/// Whether the cells of a total are the sums of those of `parts`. Formulas that were never calculated show nothing against it.
let private sums (marks: Marks) (parts: int -> string[]) (totals: string[]) : bool =
    totals
    |> Array.indexed
    |> Array.forall (fun (index, total) -> total = Sheet.Uncalculated || CellRoles.addsUp marks (parts index) total)

/// The frame without its totals. A row or column so named is a total if it holds the sums. Otherwise only "sum" may be a stage.
let private withoutTotals (faults: Faults) (sheet: Sheet) (frame: Frame) : Frame option =
    let named (labels: string[] option) =
        labels
        |> Option.filter (fun all -> all.Length > 1)
        |> Option.bind (Array.tryFindIndexBack CellRoles.isTotalName)
    match named frame.SideLabels, named frame.TopLabels with
    | None, None -> Some frame
    | row, column ->
        let without (index: int option) (items: 'T[]) =
            index |> Option.fold (fun all at -> Array.removeAt at all) items
        let inner = { frame with Body = without row frame.Body; Columns = without column frame.Columns }
        let rows = inner.Body |> Array.map _.Row
        let marks = CellText.marks sheet (cellsOf (frame.Body |> Array.map _.Row) frame.Columns)
        let down (at: int) = rows |> Array.map (fun other -> other.At at)
        let below, beside =
            row |> Option.map (fun at -> frame.Body[at].Row), Option.map (Array.get frame.Columns) column
        let isTotal =
            below
            |> Option.forall (fun total ->
                sums marks (Array.get inner.Columns >> down) (Array.map total.At inner.Columns))
            && beside |> Option.forall (down >> sums marks (fun index -> Array.map rows[index].At inner.Columns))
            && Option.map2
                (fun (total: SheetRow) at -> total.At at = "" || sums marks (fun _ -> down at) [| total.At at |])
                below
                beside
               |> Option.defaultValue true
        let label =
            if row.IsSome then
                frame.SideLabels.Value[row.Value]
            else
                frame.TopLabels.Value[column.Value]
        let doubt =
            (if row.IsSome then "The row " else "The column ")
            + Say.quoted label
            + " does not hold the sums of the others"
        // Zeros add up whatever they are.
        let isEmpty () =
            cellsOf rows inner.Columns |> Seq.forall (fun cell -> cell = "" || cell = "0")
        if isTotal && (not frame.IsSquare || inner.IsSquare && not (isEmpty ())) then
            Some inner
        elif inner.IsSquare && not frame.IsSquare then
            faults.Add(
                sheet.Place,
                doubt + ", and as a stage it leaves the matrix not square.",
                "Mend or remove it, or pick the matrix with `Range`."
            )
            None
        else
            if not isTotal && (CellRoles.bare label).Contains "tota" then
                faults.Refuse(sheet.Place, doubt + ".", "Mend or remove it; if it is a stage, give it another name.")
            Some frame

/// Whether an empty corner may head labels that differ, as well as be a zero: both sides rise, or mostly agree.
let private hasDoubtfulCorner (frame: Frame) : bool =
    let rows = frame.Body |> Array.map _.Row
    let isDoubtful () =
        let top, side =
            Array.map rows[0].At frame.Columns[1..], rows[1..] |> Array.map (fun row -> row.At frame.Columns[0])
        let isWhole = Array.append top side |> Array.forall (String.forall Char.IsAsciiDigit)
        let agreeing = Array.zip top side |> Array.filter (fun (one, other) -> one = other && one <> "" && one <> "0")
        let writesZeros = cellsOf rows frame.Columns |> Seq.contains "0"
        let mostlyAgree = agreeing.Length > 1 && 2 * agreeing.Length > top.Length && top <> side
        (rises top && rises side || mostlyAgree) && (isWhole || writesZeros)
    frame.Head.IsNone
    && frame.LabelColumn.IsNone
    && rows.Length > 2
    && frame.IsSquare
    && rows[0].At frame.Columns[0] = ""
    && isDoubtful ()

/// Why the numbers that a frame leaves out may be rates of the model.
let private rivalry (lines: Line[]) (frame: Frame) (left: (SheetRow * int)[]) : string option =
    let count (part: SheetRow * int -> int) = (Array.distinctBy part left).Length
    let size = max 2 (min frame.Body.Length frame.Columns.Length)
    let rows, columns =
        left |> Array.map (fun (row, _) -> row.Number) |> Set.ofArray, left |> Array.map snd |> Set.ofArray
    let isBirths (cell: string) =
        let word = CellRoles.firstWord cell
        cell.Length < 30
        && [ "fecund"; "fertil"; "births"; "offspring" ]
           |> List.exists (fun start -> word.StartsWith(start, StringComparison.Ordinal))
    let isOwn (line: Line) (column: int) =
        Some column = frame.LabelColumn && frame.Body |> Array.exists (fun own -> own.Index = line.Index)
        || frame.Head |> Option.exists (fun head -> head.Index = line.Index)
           && Array.contains column frame.Columns
    let namesBirths (line: Line) =
        line.Kinds
        |> Array.indexed
        |> Array.exists (fun (column, kind) ->
            kind.IsText
            && isBirths (line.Row.At column)
            && not (isOwn line column)
            && (rows.Contains line.Row.Number
                || columns.Contains column
                || line.Row.Number < rows.MinimumElement && line.Index > frame.Body[0].Index
                || column > Array.max frame.Columns))
    if left.Length = 0 then
        None
    elif count (fun (row, _) -> row.Number) >= size && count snd >= size && 2 * left.Length > size * size then
        Some "It holds more than one block of numbers: another is at "
    elif Array.exists namesBirths lines then
        Some "Births seem to stand apart from the matrix, at "
    else
        None

/// A stage that heads a row and a column, neither of which is in the frame, since words stand in them.
let private lostStage (lines: Line[]) (frame: Frame) : string option =
    match frame.Head, frame.LabelColumn, frame.IsMirrored with
    | Some head, Some side, true ->
        let last = frame.Body |> Array.maxBy _.Index
        let next =
            lines[head.Index + 1 .. last.Index + 1]
            |> Array.filter (fun line -> frame.Body |> Array.forall (fun own -> own.Index <> line.Index))
        let edges = [|
            head.Row.At(Array.max frame.Columns + 1)
            (if Array.min frame.Columns - 1 > side then
                 head.Row.At(Array.min frame.Columns - 1)
             else
                 "")
        |]
        next
        |> Array.map (fun line -> line.Row.At side)
        |> Array.tryFind (fun label ->
            label <> ""
            && Array.contains label edges
            && not (
                CellRoles.isTotalName label
                || (CellRoles.firstWord label).StartsWith("note", StringComparison.Ordinal)
            ))
    | _ -> None

/// Whether a line that was not taken for the header lists the labels of the rows in another order.
let private hasLostHeader (rows: SheetRow[]) (frame: Frame) : bool =
    match frame.Head, frame.SideLabels with
    | None, Some labels when labels.Length > 1 ->
        rows
        |> Array.takeWhile (fun row -> row.Number < frame.Body[0].Row.Number)
        |> Array.exists (fun row ->
            let text = " " + String.Join(' ', row.Cells) + " "
            let places = labels |> Array.map (fun label -> text.IndexOf(" " + label + " ", StringComparison.Ordinal))
            Array.min places >= 0 && places <> Array.sort places)
    | _ -> false

/// A line that was taken for a note, although it touches the matrix and begins like one of its rows.
let private lostRow (notes: SheetRow[]) (frame: Frame) : SheetRow option =
    let numbers, width = frame.Body |> Array.map _.Row.Number, frame.Columns.Length
    notes
    |> Array.tryFind (fun row ->
        width > 1
        && (row.Number = Array.min numbers - 1 || row.Number = Array.max numbers + 1)
        && CellText.isText (row.At 0)
        && [ 1..width ] |> List.forall (row.At >> CellText.isValue))

/// The numbers that have no role. `frame` still has its totals.
let private leftOver (sheet: Sheet) (lines: Line[]) (notes: SheetRow[]) (frame: Frame) : (SheetRow * int)[] =
    let isColumn, isRow = Array.create (Array.max frame.Columns + 1) false, Array.create lines.Length false
    frame.Columns |> Array.iter (fun column -> isColumn[column] <- true)
    Array.append (Option.toArray frame.Head) frame.Body
    |> Array.iter (fun line -> isRow[line.Index] <- true)
    let body = frame.Body |> Array.map _.Row
    // A total may stand apart, below a blank row.
    for line in lines do
        if not isRow[line.Index] && CellRoles.isTotalName (line.Row.At(defaultArg frame.LabelColumn 0)) then
            let down (index: int) = body |> Array.map (fun row -> row.At frame.Columns[index])
            isRow[line.Index] <-
                sums (CellText.marks sheet (cellsOf body frame.Columns)) down (Array.map line.Row.At frame.Columns)
    let hasRole (index: int) (column: int) =
        isRow[index] && (column < isColumn.Length && isColumn[column] || Some column = frame.LabelColumn)
        || (kindAt column lines[index]).IsText
    Array.append
        (CellRoles.leftOver { sheet with Rows = lines |> Array.map _.Row } hasRole)
        (CellRoles.leftOver { sheet with Rows = notes } (fun _ _ -> false))

/// What the sheet calls its rows and its columns: the corner, and a lone word over the header.
let private cornerOf (sheet: Sheet) (lines: Line[]) (frame: Frame) : string =
    let corner, above =
        match frame.Head, frame.LabelColumn, frame.SideLabels with
        // R and pandas print these words on the two lines over the rows, where they have no column.
        | _, _, Some labels when sheet.Separator = ' ' ->
            let first, words = frame.Body |> Array.map _.Row.Number |> Array.min, labels |> Array.collect _.Split(' ')
            let over = sheet.Rows |> Array.filter (fun row -> row.Number < first && not row.IsBlank) |> Array.rev
            let rest (index: int) =
                Array.tryItem index over
                |> Option.fold (fun _ row -> String.Join(' ', Array.except words row.Cells)) ""
            rest 0, rest 1
        | Some head, Some side, _ ->
            let over = lines[head.Index - 1 .. head.Index - 1]
            head.Row.At side, String.Join(' ', over |> Array.collect (fun line -> Array.map line.Row.At frame.Columns))
        | _ -> "", ""
    match CellRoles.words above |> List.except [ "stage"; "state"; "class" ] with
    | [ "from" ] -> "to from"
    | [ "to" ] -> "from to"
    | [ "fate" ] -> corner + " fate"
    | _ -> corner

let private linesOf (sheet: Sheet) : Line[] * SheetRow[] =
    let rows, notes =
        if sheet.Separator = ' ' then ConsoleText.aligned sheet.Rows
        elif sheet.Name.IsNone then withCorner sheet.Rows, [||]
        else sheet.Rows, [||]
    classify rows, notes

/// The side of the square matrix that a sheet seems to hold; otherwise 0.
let sideOf (sheet: Sheet) : int =
    match MatrixFinder.find sheet (fst (linesOf sheet)) with
    | Ok frame when frame.IsSquare -> frame.Body.Length
    | _ -> 0

/// The one matrix of a sheet, with a row and a column for each `noun`.
let ofSheet (faults: Faults) (widest: int, noun: string) (sheet: Sheet) : FormulaMatrixPlan option =
    let lines, notes = linesOf sheet
    let refuse (cause: string) (remedy: string) =
        faults.Add(sheet.Place, cause, remedy)
        None
    let matrixOf (frame: Frame) =
        read
            faults
            (widest, noun)
            sheet
            (frame.Body |> Array.map _.Row, frame.Columns)
            (Option.bind meaningful frame.SideLabels, Option.bind meaningful frame.TopLabels)
        |> Option.map (MatrixDirection.apply (cornerOf sheet lines frame))
    faults.Take(MatrixFinder.find sheet lines |> OtherTables.unlessAnnotated sheet)
    |> Option.bind (fun found ->
        let left = leftOver sheet lines notes found
        let table = if noun = "stage" then OtherTables.refusal sheet lines found else None
        match rivalry lines found left, lostStage lines found with
        | _ when table.IsSome -> faults.Take(Error [ table.Value ])
        | Some cause, _ -> refuse (cause + CellRoles.addresses sheet left + ".") MatrixFinder.PickOne
        | _, Some stage ->
            refuse
                ("The row and column of " + Say.quoted stage + " hold words in place of numbers.")
                "Write their numbers. Expressions belong in a model file."
        | _ when hasLostHeader sheet.Rows found ->
            refuse
                "A line above lists its stages in another order, but does not stand over its columns."
                "Save it as CSV, with each heading over its column."
        | _ when (lostRow notes found).IsSome ->
            refuse
                ("Line " + string<int> (lostRow notes found).Value.Number + " may be a row or a note.")
                "Save it as CSV, or put # before each note."
        | _ when hasDoubtfulCorner found ->
            refuse
                "Its first row and column may be labels, but differ; or its first cell is an empty zero."
                "Make the labels agree, or write the 0; or pick the numbers with `Range`."
        | _ ->
            CellRoles.warn faults sheet "the matrix" left
            withoutTotals faults sheet found)
    |> Option.bind (inOrder >> matrixOf)
