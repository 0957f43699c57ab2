/// A table of environments, with a line for each and a column for each parameter that they replace.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EnvironmentTable

/// What a column holds.
[<RequireQualifiedAccess>]
type private Column =
    | Names
    | Parameter of string
    | Duration
    /// The row numbers of R or pandas, or nothing at all.
    | Idle

/// An environment may itself be called `file`, but it then holds a map.
let isTable (entry: Entry) : bool =
    match entry.Tree with
    | Tree.Fields(_, fields) ->
        fields
        |> Array.exists (fun field ->
            match field.Value with
            | Tree.Scalar(_, text) -> field.Key = "file" && text <> ""
            | _ -> false)
    | _ -> false

let private openTable (parameters: string[]) (entry: Entry) : PlainTable option =
    let field = Entry.fields [ "file"; "sheet" ] entry >> Option.bind Entry.word
    field "file"
    |> Option.bind (fun file ->
        let named (problem: Problem) = { problem with Place = file.Place + ", " + problem.Place }
        // A sheet is chosen by holding all the wanted names, and a table need not replace every parameter.
        let read (bytes: byte[]) =
            let wanted = if Workbook.isWorkbook bytes then [] else List.ofArray parameters
            PlainTable.ofBytes wanted (field "sheet") file.Text bytes
        entry.Reading.Load file.Text
        |> Result.mapError (List.map named)
        |> Result.bind read
        |> entry.Reading.Faults.Take)

let private refuseColumn (faults: Faults) (parameters: string[]) (table: PlainTable) (column: int) : unit =
    let heading = table.Headings[column]
    faults.Add(
        table.Place,
        (if heading = "" then
             "Column " + string<int>(column + 1) + " has no heading."
         else
             "The column " + Say.quoted heading + " is no parameter of the model."),
        "Only the first column may hold names. Remove this one, or give it a usual value under `parameters`. "
        + Names.suggest "parameters" parameters heading
    )

/// Names that are fractions look like the values of a parameter whose heading is misspelt.
let private checkNames (faults: Faults) (parameters: string[]) (table: PlainTable) (column: int) : unit =
    let heading = table.Headings[column]
    let isFraction (row: SheetRow) =
        CellText.number table.Marks (row.At column) |> Result.exists (System.Double.IsInteger >> not)
    if Array.exists isFraction table.Sample then
        if heading <> "" && (Names.nearest parameters heading).IsSome then
            refuseColumn faults parameters table column
        else
            faults.NoteEach(
                "cells-ignored",
                "The first column of "
                + table.Place
                + ", "
                + Say.quoted heading
                + ", is no parameter, so its numbers only name the environments."
            )

let private roles
    (faults: Faults)
    (hasDurations: bool)
    (parameters: string[])
    (table: PlainTable)
    (rows: SheetRow[])
    : Column[] =
    let find, headings = Names.labelFinder parameters, table.Headings
    let known (heading: string) =
        match find heading with
        | Some index when heading <> "" -> Some(Column.Parameter parameters[index])
        | _ when hasDurations && Names.key heading = "duration" -> Some Column.Duration
        | _ -> None
    let isEmpty (column: int) =
        headings[column] = "" && rows |> Array.forall (fun row -> row.At column = "")
    let used = Array.init headings.Length id |> Array.filter (isEmpty >> not)
    let hasRowNumbers = used.Length > 1 && headings[used[0]] = "" && (known headings[used[1]]).IsNone
    let first = Array.tryItem (if hasRowNumbers then 1 else 0) used
    headings
    |> Array.mapi (fun column heading ->
        match known heading with
        | Some role -> role
        | None when Some column = first ->
            checkNames faults parameters table column
            Column.Names
        | None when isEmpty column || Some column < first -> Column.Idle
        | None ->
            refuseColumn faults parameters table column
            Column.Idle)

let private checkColumns (faults: Faults) (parameters: string[]) (table: PlainTable) (columns: Column[]) : unit =
    let given = columns |> Array.indexed |> Array.filter (fun (_, role) -> role.IsParameter || role.IsDuration)
    for _, alike in Array.groupBy snd given |> Array.filter (fun (_, alike) -> alike.Length > 1) do
        faults.Add(
            table.Place,
            "Several columns give " + Say.quoted table.Headings[fst alike[0]] + ".",
            "Keep one of them."
        )
    if given.Length = 0 then
        faults.Add(
            table.Place,
            "No column is a parameter of the model.",
            "Give each environment a line, and each parameter a column. "
            + Names.suggest "parameters" parameters table.Headings[0]
        )

/// The name of each line. Without a column of names they are numbered.
let private namesOf (faults: Faults) (table: PlainTable) (columns: Column[]) (rows: SheetRow[]) : string[] =
    match Array.tryFindIndex (fun (role: Column) -> role.IsNames) columns with
    | None -> Names.numbered rows.Length
    | Some column ->
        let seen = System.Collections.Generic.HashSet<string>()
        rows
        |> Array.map (fun row ->
            let name, place = Names.tidy (row.At column), PlainTable.placeOf table row column
            if name = "" then
                faults.Add(place, "The environment has no name.", "Name it, or remove the line.")
            elif not (seen.Add name) then
                faults.Add(
                    place,
                    Say.quoted name + " names an earlier line too.",
                    "Give each environment one line, and a name of its own."
                )
            name)

/// One line, as it would be written in the model file at its `line`.
let private environment (faults: Faults) (line: int) (table: PlainTable) (columns: Column[]) (row: SheetRow) : Tree =
    let field (key: string) (value: Tree) : TreeField = { Key = key; KeyLine = line; Value = value }
    let cell (key: string) (column: int) =
        let value = PlainTable.number faults table row column
        field key (Tree.Scalar(line, ExprText.number (if System.Double.IsFinite value then value else 1.0)))
    let replaced = [|
        for column, role in Array.indexed columns do
            match role with
            | Column.Parameter name -> cell name column
            | _ -> ()
    |]
    let duration = columns |> Array.tryFindIndex _.IsDuration |> Option.map (cell "duration")
    Tree.Fields(line, Array.append [| field "parameters" (Tree.Fields(line, replaced)) |] (Option.toArray duration))

/// The entry of a table, with its environments written out. After a fault there is none. Only environments of
/// continuous time have durations.
let expand (hasDurations: bool) (parameters: string[]) (entry: Entry) : Entry option =
    let faults = entry.Reading.Faults
    let before = faults.Count
    let unlessFaulty (next: 'T) = if faults.Count = before then Some next else None
    openTable parameters entry
    |> Option.bind (fun table ->
        let rows = PlainTable.rows faults table |> Seq.truncate (InputLimit.Environments + 1) |> Seq.toArray
        if rows.Length = 0 then
            faults.Add(table.Place, "The table has no lines below its header.", "Give each environment a line.")
        elif rows.Length > InputLimit.Environments then
            faults.Add(
                table.Place,
                "The table is over the limit of 10,000 environments.",
                "Use fewer, or laws under `varying`."
            )
        unlessFaulty (table, rows))
    |> Option.bind (fun (table, rows) ->
        let columns = roles faults hasDurations parameters table rows
        checkColumns faults parameters table columns
        unlessFaulty (table, rows, columns))
    |> Option.bind (fun (table, rows, columns) ->
        let field (name: string) (row: SheetRow) : TreeField = {
            Key = name
            KeyLine = entry.Line
            Value = environment faults entry.Line table columns row
        }
        let fields = Array.map2 field (namesOf faults table columns rows) rows
        unlessFaulty { entry with Tree = Tree.Fields(entry.Line, fields) })
