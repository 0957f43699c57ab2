namespace PopFun.Core

open System

/// The rows of a sheet below a header, without blank ones and repeats of the header.
[<NoEquality; NoComparison>]
type internal Headed = { Sheet: Sheet; Header: SheetRow; Headings: string[]; Below: SheetRow[] }

/// The matrices of a sheet. Where a column tells them apart, `KeyColumn` is its heading, and each has its key.
[<NoEquality; NoComparison>]
type internal SheetMatrices = { KeyColumn: string option; Matrices: (string option * Content) list }

[<RequireQualifiedAccess>]
module internal SheetMatrices =
    let one (content: Content) : SheetMatrices = { KeyColumn = None; Matrices = [ None, content ] }

    let whole (plan: FormulaMatrixPlan option) : Content =
        plan |> Option.fold (fun _ grid -> Content.Whole grid) Content.Unreadable

[<RequireQualifiedAccess>]
module internal Headed =
    /// The first of the top rows of which `recognise` makes something, taken as a header.
    let tryPick (recognise: Headed -> 'T option) (sheet: Sheet) : 'T option =
        let rows = sheet.Rows |> Array.filter (fun row -> not row.IsBlank)
        seq { 0 .. min rows.Length 50 - 2 }
        |> Seq.filter (fun index -> rows[index].Cells.Length > 2 && not (CellText.isValue (rows[index].At 0)))
        |> Seq.tryPick (fun index ->
            let header, next = rows[index], rows[index + 1]
            // R gives its row names no heading.
            let lacksCorner =
                sheet.Name.IsNone
                && next.Cells.Length = header.Cells.Length + 1
                && Array.last next.Cells <> ""
                && header.At 0 <> ""
            let headings = if lacksCorner then Array.append [| "" |] header.Cells else header.Cells
            recognise {
                Sheet = sheet
                Header = header
                Headings = headings
                Below =
                    rows[index + 1 ..]
                    |> Array.filter (fun row -> row.At 0 <> header.At 0 || row.Cells <> header.Cells)
            })

    /// The rows from the first record to the last, without lines of one note. Whatever else stands between is a faulty record.
    let records (isRecord: SheetRow -> bool) (table: Headed) : SheetRow[] =
        let isNote (row: SheetRow) =
            match Array.filter ((<>) "") row.Cells with
            | [| only |] -> CellText.isText only && only.Contains ' '
            | _ -> false
        match Array.FindIndex(table.Below, isRecord) with
        | -1 -> [||]
        | first ->
            let isTooLong (row: SheetRow) =
                row.Cells.Length > table.Headings.Length && CellText.isValue (Array.last row.Cells)
            let edges = table.Below |> Array.indexed |> Array.filter (snd >> isTooLong) |> Array.map fst
            table.Below[Array.fold min first edges .. Array.fold max (Array.FindLastIndex(table.Below, isRecord)) edges]
            |> Array.filter (fun row -> isRecord row || not (isNote row))

    /// Refuses records that have more cells than the header, or fewer where only spaces part them.
    let checkWidths (faults: Faults) (table: Headed) (rows: SheetRow[]) : bool =
        let width = table.Headings.Length
        let isUneven (row: SheetRow) =
            table.Sheet.Name.IsNone && row.Cells.Length > width && row.At width <> ""
            || table.Sheet.Separator = ' ' && row.Cells.Length < width
        let uneven = Array.tryFind isUneven rows
        for row in Option.toList uneven do
            faults.Add(
                table.Sheet.File + ", line " + string<int> row.Number,
                "The line has "
                + Say.counted row.Cells.Length "cell"
                + ", and the header "
                + string<int> width
                + ".",
                "Give each column one cell. A decimal comma needs another separator, such as ;."
            )
        uneven.IsNone

    /// Warns of the numbers outside the header and the columns in use of the records. Totals and numbers of rows have a role.
    let account (faults: Faults) (what: string) (table: Headed) (rows: SheetRow[]) (isUsed: int -> bool) : unit =
        let numbers = Collections.Generic.HashSet(rows |> Seq.map _.Number)
        let hasRole (index: int) (column: int) =
            let row = table.Sheet.Rows[index]
            let number = row.Number
            let isTotal () =
                Array.exists CellRoles.isTotalName row.Cells
                && CellRoles.addsUp
                    (CellText.marks table.Sheet row.Cells)
                    (rows |> Array.map (fun record -> record.At column))
                    (row.At column)
            number = table.Header.Number
            || not (numbers.Contains number) && isTotal ()
            || numbers.Contains number && (isUsed column || column = 0 && table.Headings[0] = "")
        CellRoles.warn faults table.Sheet what (CellRoles.leftOver table.Sheet hasRole)

/// Matrices that are listed in a table: long, with a cell on each line, or stacked, with a row on each line.
[<RequireQualifiedAccess>]
module internal ListedMatrices =
    let private isRemark (heading: string) : bool =
        List.contains (CellRoles.firstWord heading) [
            "note"
            "notes"
            "comment"
            "comments"
            "remark"
            "remarks"
            "source"
            "se"
            "sd"
            "n"
            "lower"
            "upper"
            "ci"
            "total"
            "sum"
        ]

    /// The texts of a column, where an empty cell repeats the one above it, as merged cells do.
    let private filledDown (rows: SheetRow[]) (column: int) : string[] =
        rows
        |> Array.scan (fun above row -> if row.At column = "" then above else row.At column) ""
        |> Array.tail

    /// The column that tells the matrices apart, if it takes one, and the columns that never change.
    /// `cells` say where in its matrix each record belongs.
    let private keyOf (table: Headed) (rows: SheetRow[]) (used: int[]) (cells: 'Cell[]) : int option * int list =
        let others =
            [ 0 .. table.Headings.Length - 1 ]
            |> List.except used
            |> List.filter (fun column -> rows[0].At column <> "" && not (isRemark table.Headings[column]))
            |> List.map (fun column -> column, filledDown rows column)
            |> List.map (fun (column, keys) -> column, keys, (Array.distinct keys).Length)
        // A column that differs on every line may only number the lines, so it takes more to make it a key.
        let namesEnvironments (column: int) (keys: string[]) =
            let headings = "year yr season month week period date time environment env site plot population treatment"
            Array.contains (CellRoles.firstWord table.Headings[column]) (headings.Split ' ')
            || Array.forall CellRoles.isYear keys
            || table.Headings[column] <> "" && (Array.distinct cells).Length = 1
        let tellsApart (column: int, keys: string[], count: int) =
            count > 1
            && (count < rows.Length || namesEnvironments column keys)
            && (Array.distinct (Array.zip keys cells)).Length = rows.Length
        let isMeasured (_: int, keys: string[], _: int) =
            keys |> Array.exists (fun key -> key.Contains '.' && CellText.isValue key)
        let isRepeated = (Array.distinct cells).Length < cells.Length
        others
        |> List.filter (fun other -> tellsApart other && (isRepeated || not (isMeasured other)))
        |> List.sortBy (fun (_, _, count) -> count)
        |> List.tryHead
        |> Option.map (fun (column, _, _) -> column),
        others |> List.filter (fun (_, _, count) -> count = 1) |> List.map (fun (column, _, _) -> column)

    /// Makes a matrix of each key's records. `cells` are as in `keyOf`, and `describe` words one of them.
    let private grouped
        (faults: Faults)
        (table: Headed)
        (rows: SheetRow[], used: int[], stages: int)
        (cells: 'Cell[], describe: 'Cell -> string)
        (make: string -> (SheetRow * 'Cell)[] -> FormulaMatrixPlan option)
        : SheetMatrices =
        let sheet = table.Sheet
        let key, constants = keyOf table rows used cells
        let keys = key |> Option.fold (fun _ column -> filledDown rows column) (Array.create rows.Length "")
        let groups = Array.zip3 keys rows cells |> Array.groupBy (fun (name, _, _) -> name)
        let fits () =
            let tally = Faults()
            tally.Reserve(sheet.Place, int64 groups.Length * int64 stages * int64 stages) |> ignore
            (faults.Take(tally.Result(Some()))).IsSome
        let seen = Collections.Generic.HashSet()
        match Array.zip keys cells |> Array.tryFindIndex (seen.Add >> not) with
        | Some index ->
            faults.Add(
                Sheet.placeOf sheet rows[index].Number used[0],
                Say.sentence (describe cells[index])
                + " is given twice, and no one column tells the matrices apart.",
                "Give it once; or add one column, such as year, that names each matrix; or pick one with `Range`."
            )
            SheetMatrices.one Content.Unreadable
        | None when faults.Within(sheet.Place, groups.Length, InputLimit.Environments, "environment") && fits () ->
            Headed.account faults "a matrix" table rows (fun column ->
                Array.contains column used || Some column = key || List.contains column constants)
            let heading =
                key
                |> Option.map (fun column -> if table.Headings[column] = "" then "key" else table.Headings[column])
            let matrix (name: string, records: (string * SheetRow * 'Cell)[]) =
                let place =
                    heading |> Option.fold (fun whole word -> whole + ", " + word + " " + Say.quoted name) sheet.Place
                key |> Option.map (fun _ -> name),
                make place (records |> Array.map (fun (_, row, cell) -> row, cell)) |> SheetMatrices.whole
            { KeyColumn = heading; Matrices = groups |> Array.map matrix |> List.ofArray }
        | None ->

            SheetMatrices.one Content.Unreadable

    /// A name without what differs when people type it twice.
    let private spelling (name: string) : string =
        (Names.key (String.map CellText.plainLetter name)).TrimEnd '.'

    let private ofLong
        (faults: Faults)
        (widest: int, noun: string)
        (table: Headed)
        (from: int, into: int, value: int)
        : SheetMatrices =
        let sheet, before = table.Sheet, faults.Count
        let isWhole (row: SheetRow) =
            row.At from <> ""
            && row.At into <> ""
            && (CellText.isValue (row.At value) || CellRoles.isAnnotated (row.At value))
        let known =
            Collections.Generic.HashSet(
                table.Below |> Seq.filter isWhole |> Seq.collect (fun row -> [ row.At from; row.At into ])
            )
        let rows =
            table
            |> Headed.records (fun row -> isWhole row || known.Contains(row.At from) || known.Contains(row.At into))
        let met = rows |> Array.collect (fun row -> [| row.At from; row.At into |]) |> Array.distinctBy spelling
        let rising = met |> Array.sortBy (fun name -> name.Length, name)
        let stages = if CellRoles.counts rising then rising else met
        for row in rows do
            for column in [ from; into ] |> List.filter (row.At >> (=) "") do
                faults.Add(
                    Sheet.placeOf sheet row.Number column,
                    "The cell is empty.",
                    "Name a " + noun + " under both `from` and `to`."
                )
        let stagesIn (part: SheetRow[]) =
            part |> Array.collect (fun row -> [| row.At from; row.At into |]) |> Set.ofArray
        for last in
            [| 1 .. rows.Length - 1 |]
            |> Array.tryFindBack (fun index -> rows[index].Number > rows[index - 1].Number + 1)
            |> Option.toList do
            if (Set.intersect (stagesIn rows[.. last - 1]) (stagesIn rows[last..])).IsEmpty then
                faults.Add(
                    Sheet.placeOf sheet rows[last].Number from,
                    "These lines stand apart, and share no " + noun + " with those above.",
                    "If they are notes, pick the table with `Range`; if not, remove the gap."
                )
        if rows.Length = 0 then
            faults.Add(sheet.Place, "The table has no line with a number.", "Put a cell of the matrix on each line.")
        if
            faults.Count = before
            && Headed.checkWidths faults table rows
            && faults.Within(sheet.Place, stages.Length, widest, noun)
        then
            let index = stages |> Array.mapi (fun at name -> spelling name, at) |> dict
            let cells = rows |> Array.map (fun row -> index[spelling (row.At into)], index[spelling (row.At from)])
            let describe (row: int, column: int) =
                "the cell from " + Say.quoted stages[column] + " to " + Say.quoted stages[row]
            let parse = MatrixCells.numbers faults sheet (rows |> Seq.map (fun row -> row.At value))
            if Array.forall CellText.isValue stages && not (SheetLines.rises stages) then
                faults.NoteEach(
                    "reordered",
                    "In " + sheet.Place + " positions count the stages as they first appear: " + Say.list stages + "."
                )
            grouped faults table (rows, [| from; into; value |], stages.Length) (cells, describe) (fun place records ->
                let lines, values =
                    dict (records |> Array.map (fun (row, cell) -> cell, row.Number)),
                    Array.zeroCreate (stages.Length * stages.Length)
                let origin = { sheet with Rows = [||] }
                let placeOf (row: int) (column: int) =
                    match lines.TryGetValue((row, column)) with
                    | true, line -> Sheet.placeOf origin line value
                    | _ -> place + ", " + describe (row, column)
                for record, (row, column) in records do
                    values[row * stages.Length + column] <- parse (fun () -> placeOf row column) (record.At value)
                // Ages from 0 are the table's own words, and no program's.
                let labels = if stages[0] = "0" && noun = "stage" then Some stages else MatrixCells.meaningful stages
                Some {
                    FormulaMatrixPlan.unlabelled
                        place
                        placeOf
                        (FormulaMatrix.ofMatrix (Matrix(stages.Length, stages.Length, values))) with
                        RowLabels = labels
                        ColumnLabels = labels
                        StatedFrom = Some MatrixSide.Columns
                })
        else
            SheetMatrices.one Content.Unreadable

    /// The two columns of labels in a table that has one line for each pair of them, as R's melt makes of a matrix.
    let private melted (table: Headed) : (int * int) option =
        match [ 0 .. table.Headings.Length - 1 ] |> List.filter (fun column -> table.Headings[column] <> "") with
        | [ first; second; value ] as columns when columns |> List.forall (Array.get table.Headings >> CellText.isText) ->
            let rows = table.Below |> Array.filter (fun row -> CellText.isValue (row.At value))
            let labels (column: int) = rows |> Array.map (fun row -> row.At column)
            let count = (Array.distinct (labels first)).Length
            if
                count > 1
                && rows.Length = count * count
                && Set.ofArray (labels first) = Set.ofArray (labels second)
                && (Array.distinct (Array.zip (labels first) (labels second))).Length = rows.Length
            then
                Some(first, second)
            else
                None
        | _ -> None

    /// The matrices of a table with the columns from, to and value. One that lacks only those headings is refused.
    let tryLong (faults: Faults) (limit: int * string) (table: Headed) : SheetMatrices option =
        let find (names: string list) =
            names
            |> List.tryPick (fun name ->
                table.Headings
                |> Array.tryFindIndex (fun heading -> heading.Length < 20 && CellRoles.bare heading = name))
        let side (word: string) =
            let isNamed (heading: string) =
                CellRoles.words heading |> List.except [ "stage"; "state"; "class"; "age"; "group" ] = [ word ]
            find [ word ] |> Option.orElse (Array.tryFindIndex isNamed table.Headings)
        if table.Headings.Length > 100 then
            None
        else
            match side "from", side "to", find [ "value"; "rate"; "probability"; "contacts" ] with
            | Some from, Some into, Some value -> Some(ofLong faults limit table (from, into, value))
            | _ ->
                melted table
                |> Option.map (fun (first, second) ->
                    faults.Add(
                        table.Sheet.Place,
                        "This is a matrix with a cell on each line, by "
                        + Say.quoted table.Headings[first]
                        + " and "
                        + Say.quoted table.Headings[second]
                        + ", but its headings do not say how to read it.",
                        "Call the columns from, to and value. The value is a rate, not a count, and `from` is "
                        + (if snd limit = "group" then
                               "the group that is left, or that infects."
                           else
                               "the " + snd limit + " now.")
                    )
                    SheetMatrices.one Content.Unreadable)

    /// The column of stages, the columns that they head, and the records, if the table is stacked.
    let private stacking (table: Headed) (side: int) : (int * int[] * SheetRow[]) option =
        let headings = table.Headings[side + 1 ..]
        let find = Names.labelFinder headings
        let stageOf (row: SheetRow) = if row.At side = "" then None else find (row.At side)
        if
            CellText.isValue table.Headings[side]
            || (Names.firstRepeated (Array.filter ((<>) "") headings)).IsSome
            || table.Below |> Array.truncate 2 |> Array.forall (stageOf >> Option.isNone)
        then
            None
        else
            let rows = Headed.records (stageOf >> Option.isSome) table
            let stages = rows |> Array.choose stageOf
            let columns = stages |> Array.distinct |> Array.sort |> Array.map ((+) (side + 1))
            let others =
                [ 0 .. table.Headings.Length - 1 ]
                |> List.filter (fun column -> column <> side && (column < side || column > Array.last columns))
            let isKeyed =
                others
                |> List.exists (fun column ->
                    rows[0].At column <> "" && (table.Headings[column] <> "" || column < side))
            let isOneYear =
                side > 0
                && table.Headings[0] <> ""
                && CellText.isValue (rows[0].At 0)
                && rows |> Array.forall (fun row -> row.At 0 = rows[0].At 0)
            let isSolid = Array.last columns - columns[0] = columns.Length - 1 && columns[0] = side + 1
            if columns.Length > 1 && isSolid && isKeyed && (stages.Length > columns.Length || isOneYear) then
                Some(side, columns, rows)
            else
                None

    /// The matrices of a table with a key column, a stage column, and a column for each stage.
    let tryStacked (faults: Faults) (limit: int * string) (table: Headed) : SheetMatrices option =
        [ 0 .. min 5 (table.Headings.Length - 3) ]
        |> List.tryPick (stacking table)
        |> Option.map (fun (side, columns, written) ->
            let sheet, stages, before = table.Sheet, Array.map (Array.get table.Headings) columns, faults.Count
            let find = Names.labelFinder stages
            let rows, strange = written |> Array.partition (fun row -> (find (row.At side)).IsSome)
            for row in
                strange |> Array.filter (fun row -> not (CellRoles.isTotalName (row.At side))) |> Array.truncate 3 do
                faults.Add(
                    Sheet.placeOf sheet row.Number side,
                    "No column is headed " + Say.quoted (row.At side) + ".",
                    Names.suggest "stages" stages (row.At side)
                )
            if faults.Count = before && Headed.checkWidths faults table rows then
                let cells = rows |> Array.map (fun row -> (find (row.At side)).Value)
                let describe (stage: int) = "the row of " + Say.quoted stages[stage]
                let marked = { sheet with Rows = [||] }
                grouped
                    faults
                    table
                    (rows, Array.append [| side |] columns, stages.Length)
                    (cells, describe)
                    (fun place records ->
                        match Array.except (Array.map snd records) [| 0 .. stages.Length - 1 |] with
                        | [||] ->
                            let labels = MatrixCells.meaningful stages
                            MatrixCells.read
                                faults
                                limit
                                marked
                                (records |> Array.sortBy snd |> Array.map fst, columns)
                                (labels, labels)
                            |> Option.map (fun plan ->
                                MatrixDirection.apply table.Headings[side] { plan with Place = place })
                        | lacking ->
                            faults.Add(
                                place,
                                Say.sentence (describe lacking[0]) + " is missing.",
                                "Give each matrix a row for every stage, zeros too."
                            )
                            None)
            else
                SheetMatrices.one Content.Unreadable)
