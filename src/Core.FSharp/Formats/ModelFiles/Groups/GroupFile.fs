/// Tables with a line for each group: the groups themselves, and a column for each parameter.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupFile

/// Whether a map names a file. An axis or a group may itself be called `file`, but an axis then holds a list.
let isFile (entry: Entry) : bool = EnvironmentTable.isTable entry

/// The table that the fields `file` and `sheet` name. `wanted` are headings by which its header is known.
let tryOpen (wanted: string list) (field: string -> Entry option) (entry: Entry) : Result<PlainTable, Problem list> =
    match field "file" |> Option.bind Entry.word with
    | None -> Problem.fail entry.Place "`file` is missing." "Name the table, as in {file: sites.csv}."
    | Some file ->
        let read (bytes: byte[]) =
            let headings = if Workbook.isWorkbook bytes then [] else wanted
            PlainTable.ofBytes headings (field "sheet" |> Option.bind Entry.word) file.Text bytes
        entry.Reading.Load file.Text
        |> Result.mapError (List.map (fun problem -> { problem with Place = file.Place + ", " + problem.Place }))
        |> Result.bind read

let private linesOf (faults: Faults) (table: PlainTable) : SheetRow[] =
    let rows = PlainTable.rows faults table |> Seq.truncate (InputLimit.States + 1) |> Seq.toArray
    if rows.Length = 0 then
        faults.Add(table.Place, "The table has no lines below its header.", "Give each group a line.")
    elif rows.Length > InputLimit.States then
        faults.Add(table.Place, "The table is over the limit of 20,000 groups.", "Use fewer groups.")
    if rows.Length > InputLimit.States then [||] else rows

/// A column as it would be written in the model file: a map by label.
let private asMap (entry: Entry) (table: PlainTable) (lines: (string * SheetRow)[]) (column: int) : Tree =
    let cell (label: string, row: SheetRow) : TreeField =
        let value = PlainTable.number entry.Reading.Faults table row column
        let text = ExprText.number (if System.Double.IsFinite value then value else 1.0)
        { Key = label; KeyLine = entry.Line; Value = Tree.Scalar(entry.Line, text) }
    Tree.Fields(entry.Line, Array.map cell lines)

let private labelled (faults: Faults) (table: PlainTable) (columns: int[]) (rows: SheetRow[]) : (string * SheetRow)[] =
    let seen = System.Collections.Generic.HashSet<string>()
    rows
    |> Array.choose (fun row ->
        let label, place =
            Names.tidy (String.concat " " (Array.map row.At columns)), PlainTable.placeOf table row columns[0]
        if label = "" then
            faults.Add(place, "The group has no name.", "Name it, or remove the line.")
            None
        elif seen.Add label then
            Some(label, row)
        else
            faults.Add(place, Say.quoted label + " names an earlier line too.", "Give each group one line.")
            None)

/// The first column names the groups, unless it holds only the row numbers of R or pandas, or numbers beside a column
/// that is headed as the groups.
let private namingColumn (faults: Faults) (table: PlainTable) (rows: SheetRow[]) : int =
    let isText (column: int) =
        rows |> Array.exists (fun row -> CellText.isText (row.At column))
    let isFraction (row: SheetRow) =
        CellText.number table.Marks (row.At 0) |> Result.exists (System.Double.IsInteger >> not)
    let headed = List.tryPick (Names.labelFinder table.Headings) [ "site"; "group"; "patch"; "population" ]
    if not (isText 0) && Option.exists isText headed && Names.key table.Headings[0] <> "id" then
        headed.Value
    elif table.Headings.Length > 1 && table.Headings[0] = "" && not (isText 0) && isText 1 then
        1
    else
        if not (isText 0) && Array.exists isFraction rows then
            faults.Add(
                table.Place,
                "The first column holds fractions, and must name the groups.",
                "Put their names first."
            )
        0

/// The labels of an axis from the first column of a table, and the entry of a parameter for each column of numbers.
/// A space in its heading is an underscore in its name.
let axis (entry: Entry) : string[] * Entry list =
    let faults = entry.Reading.Faults
    let read (table: PlainTable) =
        let rows = linesOf faults table
        let first = namingColumn faults table rows
        let lines = labelled faults table [| first |] rows
        let holds (test: string -> bool) (column: int) = rows |> Array.exists (fun row -> test (row.At column))
        let nameOf (column: int) = (Names.tidy table.Headings[column]).Replace(' ', '_')
        let numbers, others =
            [ (if table.Headings[0] = "" then 1 else 0) .. table.Headings.Length - 1 ]
            |> List.except [ first ]
            |> List.filter (holds ((<>) ""))
            |> List.partition (fun column -> ExprWords.isName (nameOf column) && holds CellText.isValue column)
        for heading in Option.toList (Names.firstRepeated (List.map nameOf numbers)) do
            faults.Add(table.Place, "Several columns give " + Say.quoted heading + ".", "Keep one of them.")
        if not others.IsEmpty then
            faults.NoteEach(
                "cells-ignored",
                "These columns of "
                + table.Place
                + " hold no numbers, or have no name that a formula can use, and were passed over: "
                + Say.list [ for column in others -> Say.quoted table.Headings[column] ]
                + "."
            )
        Array.map fst lines,
        [
            for column in List.distinctBy nameOf numbers do
                let heading = table.Headings[column]
                {
                    entry with
                        Key = nameOf column
                        Path = table.Place + ", " + heading
                        Tree = asMap entry table lines column
                }
        ]
    faults.Take(tryOpen [] (Entry.fields [ "file"; "sheet" ] entry) entry)
    |> Option.fold (fun _ -> read) ([||], [])

/// The columns that hold the labels of an axis, one for each axis that has one.
let private labelColumns (groups: Grouping) (table: PlainTable) (rows: SheetRow[]) (except: int) : int[] =
    let axisOf (column: int) =
        match rows |> Array.map (fun row -> groups.Find(Names.tidy (row.At column)) |> Option.map fst) with
        | found when column = except || 2 * (Array.choose id found).Length < found.Length -> None
        | found -> Array.tryPick id found |> Option.map (fun axis -> axis, column)
    Array.init table.Headings.Length id |> Array.choose axisOf |> Array.distinctBy fst |> Array.map snd

/// One column of a table with a line for each group, as a map by label. It is the one that `column` names, or else the one
/// that is headed by the parameter's name. None where the file is no such table, and after a fault.
let tryColumn (groups: Grouping) (entry: Entry) : Entry option =
    let fields, faults = Entry.named entry, entry.Reading.Faults
    let field (key: string) = fields |> List.tryFind (fun own -> own.Key = key)
    let asked = field "column" |> Option.bind Entry.word
    let read (found: Faults) (heading: Word) (table: PlainTable) =
        let rows = linesOf found table
        PlainTable.column found table heading
        |> Option.bind (fun column ->
            match labelColumns groups table rows column with
            | [||] ->
                found.Add(
                    table.Place,
                    "No column holds the names of the groups.",
                    "Add one: " + Say.list groups.Names + "."
                )
                None
            | labels -> Some(table, labelled found table labels rows, column))
    let heading = defaultArg asked (Entry.key entry)
    let found = if asked.IsSome then faults else Faults()
    found.Take(tryOpen [ heading.Text ] field entry)
    |> Option.bind (read found heading)
    |> Option.filter (fun (_, lines, _) ->
        asked.IsSome
        || found.Count = 0
           && (field "range").IsNone
           && lines |> Array.forall (fun (label, _) -> groups.Labels(' ', label).IsSome))
    |> Option.map (fun (table, lines, column) ->
        Entry.fields [ "file"; "sheet"; "column" ] entry |> ignore
        {
            entry with
                Path = entry.Path + ", " + table.Place
                Tree = asMap entry table lines column
        })
