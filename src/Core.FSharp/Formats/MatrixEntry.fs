/// The matrices and series of a model file: written in it, or kept in other files.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixEntry

[<Literal>]
let private Forms = "Write a list of rows such as [[0, 2], [0.5, 0]], one number, \"[0 2; 0.5 0]\" or {file: PATH}."

/// A matrix from its rows of scalars. `widest` bounds both of its sides.
let private ofRows (widest: int) (noun: string) (entry: Entry) (rows: Tree[][]) : GridPlan option =
    let faults = entry.Reading.Faults
    let columns = if rows.Length = 0 then 0 else rows[0].Length
    match rows |> Array.tryFindIndex (fun row -> row.Length <> columns) with
    | _ when columns = 0 ->
        entry.Fail("The matrix is empty.", Forms)
        None
    | Some uneven ->
        let line = if rows[uneven].Length = 0 then entry.Line else rows[uneven].[0].Line
        let cause = "Row " + string<int> (uneven + 1) + " has " + Say.counted rows[uneven].Length "cell" + ", but row 1 has " + string<int> columns + "."
        faults.Add(entry.PlaceAt(line, ""), cause, "Make the rows equally long, with commas between cells and points for decimals.")
        None
    | None when faults.Within(entry.Place, max rows.Length columns, widest, noun) ->
        let lines = rows |> Array.map (fun row -> row[0].Line, row[columns - 1].Line - row[0].Line = columns - 1)
        let named = { entry with Tree = Tree.Scalar(entry.Line, "") }
        let isSingle = rows.Length = 1 && columns = 1
        let placeOf (row: int) (column: int) =
            let line, isOnePerLine = lines[row]
            named.PlaceAt((if isOnePerLine then line + column else line), (if isSingle then "" else ", " + GridPlan.cellName row column))
        let formulas = ResizeArray<Cell>()
        let cell (row: int) (column: int) =
            let formula =
                match rows[row][column] with
                | Tree.Scalar(_, text) -> ExprText.read faults entry.Reading.Known (fun () -> placeOf row column) text
                | _ -> Expr.Number(faults.Unknown(placeOf row column, "A cell holds one number or expression.", Forms))
            match formula with
            | Expr.Number value -> value
            | _ ->
                formulas.Add { Row = row; Column = column; Formula = formula }
                0.0
        let numbers = Matrix.init rows.Length columns cell
        Some(GridPlan.unlabelled entry.Place placeOf { Numbers = numbers; Formulas = formulas.ToArray() })
    | None -> None

let private rowOfText (line: int) (text: string) : Tree[] = Brackets.cells text |> Array.map (fun cell -> Tree.Scalar(line, cell))

let private ofBrackets (widest: int) (noun: string) (entry: Entry) (text: string) : GridPlan option =
    let faults, rows = entry.Reading.Faults, Brackets.rows text
    let columns = if rows.Length = 0 then 0 else (Brackets.cells rows[0]).Length
    if faults.Within(entry.Place, max rows.Length columns, widest, noun) then
        ofRows widest noun entry (Array.map (rowOfText entry.Tree.Line) rows)
    else
        None

let private ofFile (_: int) (_: string) (entry: Entry) : GridPlan option =
    entry.Fail("Files cannot be read here.", Forms)
    None

let private read (widest: int) (noun: string) (entry: Entry) : GridPlan option =
    let isBrackets (text: string) = text.TrimStart().StartsWith '[' || text.Contains ';' || text.Trim().Contains '\n' && (ExprText.parse text).IsError
    let rowOf (item: Tree) =
        match item with
        | Tree.Items(_, [| Tree.Scalar(line, text) |])
        | Tree.Scalar(line, text) -> if text.Contains ' ' && (ExprText.parse text).IsError then rowOfText line text else [| Tree.Scalar(line, text) |]
        | Tree.Items(_, cells) -> cells
        | Tree.Fields _ -> [| item |]
    match entry.Tree with
    | Tree.Fields _ -> ofFile widest noun entry
    | Tree.Scalar(_, text)
    | Tree.Items(_, [| Tree.Scalar(_, text) |]) when isBrackets text -> ofBrackets widest noun entry text
    | Tree.Scalar _ -> ofRows widest noun entry [| [| entry.Tree |] |]
    | Tree.Items(_, items) when items |> Array.forall (fun item -> item.IsScalar && (rowOf item).Length = 1) -> ofRows widest noun entry [| items |]
    | Tree.Items(_, items) -> ofRows widest noun entry (Array.map rowOf items)

/// A matrix of stages.
let ofStages (entry: Entry) : GridPlan option = read InputLimit.Stages "stage" entry

/// A chain, or a row of weights.
let ofEnvironments (entry: Entry) : GridPlan option = read InputLimit.Environments "environment" entry

let series (entry: Entry) : SeriesPlan option =
    let field = Entry.fields [ "values"; "times"; "file"; "sheet"; "range"; "interpolate" ] entry
    let isLinear = field "interpolate" |> Option.bind (Entry.choice [ "step", false; "linear", true ]) |> Option.defaultValue false
    field "values" |> Option.map (fun values -> { Name = entry.Key; Place = entry.Place; Times = None; Values = Entry.items values |> List.map Entry.term |> Array.ofList; IsLinear = isLinear })
