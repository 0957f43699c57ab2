/// The matrices of a model file: written in it, or kept in other files.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixEntry

[<Literal>]
let private Forms =
    "Write a list of rows such as [[0, 2], [0.5, 0]], one number, \"[0 2; 0.5 0]\" or {file: PATH}."

/// A matrix from its rows of scalars. `widest` bounds both of its sides.
let private ofRows (widest: int) (noun: string) (entry: Entry) (rows: Tree[][]) : FormulaMatrixPlan option =
    let faults = entry.Reading.Faults
    let columns = if rows.Length = 0 then 0 else rows[0].Length
    match rows |> Array.tryFindIndex (fun row -> row.Length <> columns) with
    | _ when columns = 0 ->
        entry.Fail("The matrix is empty.", Forms)
        None
    | Some uneven ->
        let line = if rows[uneven].Length = 0 then entry.Line else rows[uneven].[0].Line
        let cause =
            "Row "
            + string<int>(uneven + 1)
            + " has "
            + Say.counted rows[uneven].Length "cell"
            + ", but row 1 has "
            + string<int> columns
            + "."
        faults.Add(
            entry.PlaceAt(line, ""),
            cause,
            "Make the rows equally long, with commas between cells and points for decimals."
        )
        None
    | None when faults.Within(entry.Place, max rows.Length columns, widest, noun) ->
        let lines = rows |> Array.map (fun row -> row[0].Line, row[columns - 1].Line - row[0].Line = columns - 1)
        let named = { entry with Tree = Tree.Scalar(entry.Line, "") }
        let isSingle = rows.Length = 1 && columns = 1
        let placeOf (row: int) (column: int) =
            let line, isOnePerLine = lines[row]
            named.PlaceAt(
                (if isOnePerLine then line + column else line),
                (if isSingle then "" else ", " + FormulaMatrixPlan.cellName row column)
            )
        let formulas = ResizeArray<Cell>()
        let cell (row: int) (column: int) =
            let formula =
                match rows[row][column] with
                | Tree.Scalar(_, "0") -> Expr.zero
                | Tree.Scalar(_, text) -> ExprText.read faults entry.Reading.Known (fun () -> placeOf row column) text
                | _ -> Expr.Number(faults.Unknown(placeOf row column, "A cell holds one number or expression.", Forms))
            match formula with
            | Expr.Number value -> value
            | _ ->
                formulas.Add { Row = row; Column = column; Formula = formula }
                0.0
        let numbers = Matrix.init rows.Length columns cell
        Some(FormulaMatrixPlan.unlabelled entry.Place placeOf { Numbers = numbers; Formulas = formulas.ToArray() })
    | None -> None

let private rowOfText (line: int) (text: string) : Tree[] =
    Brackets.cells text |> Array.map (fun cell -> Tree.Scalar(line, cell))

let private ofBrackets (widest: int) (noun: string) (entry: Entry) (text: string) : FormulaMatrixPlan option =
    let faults, rows = entry.Reading.Faults, Brackets.rows text
    let columns = if rows.Length = 0 then 0 else (Brackets.cells rows[0]).Length
    if faults.Within(entry.Place, max rows.Length columns, widest, noun) then
        ofRows widest noun entry (Array.map (rowOfText entry.Tree.Line) rows)
    else
        None

let private sheetsOf (widest: int) (noun: string) (file: Word) (reading: Reading) : Sheet list option =
    match reading.Opened with
    | Some(path, sheets) when path = file.Text -> Some sheets
    | _ ->
        let named (problem: Problem) = { problem with Place = file.Place + ", " + problem.Place }
        let bytes = reading.Load file.Text |> Result.mapError (List.map named)
        let sheets = reading.Faults.Take(Result.bind (SheetReader.sheets file.Text widest noun) bytes)
        reading.Opened <- sheets |> Option.map (fun found -> file.Text, found)
        sheets

/// The sheet that the fields `file` and `sheet` name.
let sheetOf (widest: int) (noun: string) (field: string -> Entry option) (entry: Entry) : Sheet option =
    let pick (sheets: Sheet list) =
        let names = sheets |> List.choose _.Name |> Array.ofList
        let holdsNumbers (sheet: Sheet) =
            not sheet.IsHidden
            && sheet.Rows |> Array.exists (fun row -> Array.exists CellText.isValue row.Cells)
        match field "sheet" |> Option.bind Entry.word, List.filter holdsNumbers sheets with
        | Some word, _ ->
            Selector.single entry.Reading.Faults "sheet" names word |> Option.map (fun index -> sheets[index])
        | None, [] -> Some sheets.Head
        | None, [ only ] -> Some only
        | None, _ ->
            entry.Fail(sheets.Head.File + " has several sheets: " + Say.list names + ".", "Choose one with `sheet`.")
            None
    if (field "file").IsNone then
        entry.Fail("`file` is missing.", Forms)
    field "file"
    |> Option.bind Entry.word
    |> Option.bind (fun file -> sheetsOf widest noun file entry.Reading)
    |> Option.bind pick

/// Whether a map is a matrix, and no list by name: it has a `file`, the `text` of one, or `values` with their labels.
let isMatrixMap (tree: Tree) : bool =
    let isOwn (field: TreeField) =
        match field.Key, field.Value with
        | "file", _
        | "values", Tree.Items _ -> true
        | "text", Tree.Scalar(_, text) -> text.Contains '\n'
        | _ -> false
    match tree with
    | Tree.Fields(_, fields) -> Array.exists isOwn fields
    | _ -> false

let private fileFields (entry: Entry) : string -> Entry option = Entry.fields [ "file"; "text"; "sheet"; "range" ] entry

let private sheetOrText (widest: int) (noun: string) (entry: Entry) : Sheet option =
    let faults, field = entry.Reading.Faults, fileFields entry
    match field "text" |> Option.map _.Tree, field "file", field "sheet" with
    | Some(Tree.Scalar(_, text)), None, None ->
        faults.Take(SheetReader.sheets "text" widest noun (System.Text.Encoding.UTF8.GetBytes text))
        |> Option.map List.head
    | Some _, _, _ ->
        entry.Fail("`text` is the content of a text file, and stands in place of `file` and `sheet`.", Forms)
        None
    | None, _, _ -> sheetOf widest noun field entry

/// Whether a map holds the matrix itself, with its labels, in place of a file.
let private holdsValues (tree: Tree) : bool =
    match tree with
    | Tree.Fields(_, fields) -> fields |> Array.exists (fun field -> field.Key = "values" && field.Value.IsItems)
    | _ -> false

/// Where a matrix is a life table: the length of its step, if that is known.
let tryLifeTable (entry: Entry) : string option option =
    let part (sheet: Sheet) =
        match fileFields entry "range" |> Option.bind Entry.word with
        | Some range -> SheetReader.within entry.Reading.Faults range sheet |> Option.map fst
        | None -> Some sheet
    if entry.Tree.IsFields && not (holdsValues entry.Tree) then
        sheetOrText InputLimit.Stages "stage" entry |> Option.bind part |> Option.bind LifeTable.tryStep
    else
        None

let private ofFile (widest: int) (noun: string) (entry: Entry) : FormulaMatrixPlan option =
    let faults, field = entry.Reading.Faults, fileFields entry
    sheetOrText widest noun entry
    |> Option.bind (fun sheet ->
        SheetReader.matricesIn faults widest noun (field "range" |> Option.bind Entry.word) sheet
        |> SheetReader.single faults sheet)
    |> Option.map (fun grid -> { grid with Place = entry.Place + ", " + grid.Place })

/// Labels that end in a total, as R's addmargins leaves them, are read as a file's would be.
let private withoutTotals
    (faults: Faults)
    (limit: int * string)
    (corner: string)
    (plan: FormulaMatrixPlan)
    : FormulaMatrixPlan option =
    match plan.RowLabels, plan.ColumnLabels with
    | Some rows, Some columns when
        FormulaMatrix.isConstant plan.Cells
        && List.exists (Array.last >> CellRoles.isTotalName) [ rows; columns ]
        ->
        let line (index: int) (label: string) =
            Array.append [| label |] (Dense.row index plan.Cells.Numbers |> Array.map ExprText.number)
        Array.append [| Array.append [| corner |] columns |] (Array.mapi line rows)
        |> Array.mapi (fun index cells -> { Number = index + 1; Cells = cells })
        |> Sheet.ofText plan.Place ','
        |> MatrixCells.ofSheet faults limit
    | _ -> Some(MatrixDirection.apply corner plan)

/// The matrix with the labels in the fields `rows`, `columns` and `corner`.
let private labelled
    (limit: int * string)
    (field: string -> Entry option)
    (plan: FormulaMatrixPlan)
    (faults: Faults)
    : FormulaMatrixPlan option =
    let before = faults.Count
    let side (key: string) (count: int) =
        field key
        |> Option.map (fun entry ->
            let labels = Entry.words entry |> List.map _.Text |> Array.ofList
            if labels.Length <> count then
                entry.Fail(
                    "There are " + Say.counted labels.Length "label" + " for " + string<int> count + " " + key + ".",
                    "Give each one its label."
                )
            for label in Option.toList (Names.firstRepeated labels) do
                entry.Fail(
                    "The label " + Say.quoted label + " is used twice.",
                    "Give each " + snd limit + " its own name."
                )
            labels)
    // A side that a program numbered gives way to one that has other names.
    let kept (own: string[] option) (other: string[] option) =
        match own, other with
        | Some labels, Some names when labels |> Array.forall (Names.labelFinder names >> Option.isNone) ->
            MatrixCells.meaningful labels
        | _ -> own
    let rows, columns = side "rows" (FormulaMatrixPlan.rows plan), side "columns" (FormulaMatrixPlan.columns plan)
    let corner = field "corner" |> Option.bind Entry.text |> Option.defaultValue ""
    if faults.Count = before then
        withoutTotals faults limit corner { plan with RowLabels = kept rows columns; ColumnLabels = kept columns rows }
    else
        None

let rec private read (widest: int) (noun: string) (entry: Entry) : FormulaMatrixPlan option =
    let isBrackets (text: string) =
        text.TrimStart().StartsWith '['
        || text.Contains ';'
        || text.Trim().Contains '\n' && (ExprText.parse text).IsError
    let isRow (text: string) =
        text.Contains ' '
        && (Brackets.cells text
            |> Array.forall (fun cell -> (ExprText.plainNumber (System.MemoryExtensions.AsSpan cell)).IsSome)
            || (ExprText.parse text).IsError)
    let rowOf (item: Tree) =
        match item with
        | Tree.Items(_, [| Tree.Scalar(line, text) |])
        | Tree.Scalar(line, text) -> if isRow text then rowOfText line text else [| Tree.Scalar(line, text) |]
        | Tree.Items(_, cells) -> cells
        | Tree.Fields _ -> [| item |]
    match entry.Tree with
    | Tree.Fields _ when holdsValues entry.Tree ->
        let field = Entry.fields [ "values"; "rows"; "columns"; "corner" ] entry
        read widest noun { entry with Tree = (field "values").Value.Tree }
        |> Option.bind (fun plan -> labelled (widest, noun) field plan entry.Reading.Faults)
    | Tree.Fields _ -> ofFile widest noun entry
    | Tree.Scalar(_, text)
    | Tree.Items(_, [| Tree.Scalar(_, text) |]) when isBrackets text -> ofBrackets widest noun entry text
    | Tree.Scalar _ -> ofRows widest noun entry [| [| entry.Tree |] |]
    | Tree.Items(_, items) when items |> Array.forall (fun item -> item.IsScalar && (rowOf item).Length = 1) ->
        ofRows widest noun entry [| items |]
    | Tree.Items(_, items) -> ofRows widest noun entry (Array.map rowOf items)

/// Files and aliases can bring in far more cells than the text shows, so reading stops at the limit.
let private counted (widest: int) (noun: string) (entry: Entry) : FormulaMatrixPlan option =
    let cells = entry.Reading.Cells
    let found = if cells.Count = 0 then read widest noun entry else None
    if
        found
        |> Option.exists (fun grid -> not (cells.Reserve(entry.Place, grid.Cells.Numbers.Cells.LongLength)))
    then
        List.iter entry.Reading.Faults.Add cells.Problems
    found |> Option.filter (fun _ -> cells.Count = 0)

/// A matrix of stages.
let ofStages (entry: Entry) : FormulaMatrixPlan option = counted InputLimit.Stages "stage" entry

/// A list by group, or a matrix of groups.
let ofGroups (count: int) (entry: Entry) : FormulaMatrixPlan option =
    counted (max count InputLimit.Stages) "group" entry

/// A row of weights, or a chain the way round that its key says. Labels that say from and to overrule the key.
let ofEnvironments (entry: Entry) : FormulaMatrixPlan option =
    counted InputLimit.Environments "environment" entry
    |> Option.map (fun plan ->
        if plan.StatedFrom.IsSome && entry.Key = "from-rows" then
            FormulaMatrixPlan.transpose plan
        else
            plan)

/// A row of weights, or a map of them by environment.
let weights (entry: Entry) : FormulaMatrixPlan option =
    match entry.Tree with
    | Tree.Fields(line, fields) when not (isMatrixMap entry.Tree) ->
        ofEnvironments {
            entry with
                Tree = Tree.Items(line, [| Tree.Items(line, fields |> Array.map _.Value) |])
        }
        |> Option.map (fun plan -> { plan with ColumnLabels = Some(fields |> Array.map _.Key) })
    | _ -> ofEnvironments entry
