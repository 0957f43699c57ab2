/// Conditions on the lines of a table, such as year!=pooled or MatrixDimension>=3.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Conditions

/// The columns of a table. `Keys` are those that hold no matrix, and `Sample` its first lines.
[<NoEquality; NoComparison>]
type Columns = { File: string; Headings: string[]; Keys: int list; Sample: SheetRow[] }

/// The column that a setting names.
let column (faults: Faults) (columns: Columns) (word: Word) : int option =
    let found = Names.finder columns.Headings word.Text
    if found.IsNone then
        faults.Add(
            word.Place,
            columns.File + " has no column " + Say.quoted word.Text + ".",
            Names.suggest "columns" (List.map (Array.get columns.Headings) columns.Keys) word.Text
        )
    found

/// A cell that is no number meets no comparison.
let private comparison
    (faults: Faults)
    (columns: Columns)
    (at: int)
    (holds: float -> float -> bool)
    (bound: string)
    : (SheetRow -> bool) option =
    let cells = columns.Sample |> Array.map (fun row -> row.At at)
    let marks = CellText.marks (Sheet.ofText columns.File ',' [||]) cells
    match CellText.number { Point = true; Comma = false; IsWorkbook = false } bound with
    | Error _ ->
        faults.Add(
            "`Where`",
            Say.quoted bound + " is not a number.",
            "Only numbers are compared with < and >; use = or != for text."
        )
        None
    | Ok _ when Array.exists CellText.isText cells && not (cells |> Array.exists (CellText.kind >> _.IsNumber)) ->
        faults.Add(
            "`Where`",
            "The column " + Say.quoted columns.Headings[at] + " holds text.",
            "Only numbers are compared with < and >; use = or != for text."
        )
        None
    | Ok limit -> Some(fun row -> CellText.number marks (row.At at) |> Result.exists (fun value -> holds value limit))

let read (faults: Faults) (columns: Columns) (text: string) : (SheetRow -> bool) option =
    let find (name: string) = column faults columns { Text = name; Place = "`Where`" }
    // A heading may itself hold < or >.
    let equals = text.IndexOf '='
    let isHeading = equals > 0 && (Names.finder columns.Headings (text.Substring(0, equals).TrimEnd '!')).IsSome
    match if isHeading then equals else text.IndexOfAny [| '='; '<'; '>' |] with
    | cut when cut > 0 && text[cut] = '=' ->
        let isNegated, wanted = text[cut - 1] = '!', Names.tidy (text.Substring(cut + 1).TrimStart '=')
        find (text.Substring(0, if isNegated then cut - 1 else cut))
        |> Option.map (fun at -> fun (row: SheetRow) -> (Names.tidy (row.At at) = wanted) <> isNegated)
    | cut when cut > 0 ->
        let rest = text.Substring(cut + 1)
        let holds (value: float) (limit: float) =
            value = limit && rest.StartsWith '=' || (if text[cut] = '<' then value < limit else value > limit)
        find (text.Substring(0, cut))
        |> Option.bind (fun at -> comparison faults columns at holds (rest.TrimStart('=').Trim()))
    | _ ->
        faults.Add(
            "`Where`",
            Say.quoted text + " is not a condition.",
            "Write COLUMN=VALUE or COLUMN!=VALUE, or compare numbers with <, <=, > or >=."
        )
        None
