/// A table with {"key": {...}, "model": {...}} on each line. The YAML parser would take most of the time, so it is not used.
[<RequireQualifiedAccess>]
module internal PopFun.Core.JsonLines

open System
open System.IO
open System.Text.Json

/// One line: the names and texts of its key, and its model as a model file would give it.
[<NoEquality; NoComparison>]
type Line = { Number: int; Key: (string * string) list; Model: Result<Tree, Problem list> }

[<Literal>]
let private Form = "Write {\"key\": {...}, \"model\": {...}} on each line."

let private textOf (value: JsonElement) : string =
    match value.ValueKind with
    | JsonValueKind.String -> string<string | null>(value.GetString())
    | JsonValueKind.Null -> ""
    | _ -> value.GetRawText()

let rec private treeOf (faults: Faults) (place: string) (line: int) (value: JsonElement) : Tree =
    match value.ValueKind with
    | JsonValueKind.Array when value.GetArrayLength() > TableLimit.Items ->
        faults.Add(TableLimit.longList place)
        Tree.Items(line, [||])
    | JsonValueKind.Array ->
        let items = Array.zeroCreate (value.GetArrayLength())
        let mutable index = 0
        for item in value.EnumerateArray() do
            items[index] <- treeOf faults place line item
            index <- index + 1
        Tree.Items(line, items)
    | JsonValueKind.Object ->
        let fields = ResizeArray()
        for field in value.EnumerateObject() do
            fields.Add { Key = field.Name.Trim(); KeyLine = line; Value = treeOf faults place line field.Value }
        if fields.Count > 1 then
            for name in Option.toList (Names.firstRepeated (fields |> Seq.map _.Key)) do
                faults.Add(place, Say.quoted name + " is given twice.", "Remove or rename one of them.")
        Tree.Fields(line, fields.ToArray())
    | _ -> Tree.Scalar(line, textOf value)

let private keyOf (value: JsonElement) : (string * string) list =
    match value.ValueKind with
    | JsonValueKind.Object -> [ for field in value.EnumerateObject() -> field.Name, textOf field.Value ]
    | JsonValueKind.Null -> []
    // R writes an empty list as [].
    | JsonValueKind.Array when value.GetArrayLength() = 0 -> []
    | _ -> [ "key", textOf value ]

let private ofObject (place: string) (number: int) (root: JsonElement) : Line =
    let faults = Faults()
    let mutable key = []
    let mutable model = None
    for field in root.EnumerateObject() do
        if field.NameEquals "key" then
            key <- keyOf field.Value
        elif field.NameEquals "model" && model.IsNone then
            model <- Some(treeOf faults place number field.Value)
        else
            faults.Add(place, "There is no place for the field " + Say.quoted field.Name + " here.", Form)
    if model.IsNone then
        faults.Add(place, "`model` is missing.", Form)
    { Number = number; Key = key; Model = faults.Result model }

let private parse (place: string) (number: int) (text: string) : Result<Line, string> =
    try
        use document =
            JsonDocument.Parse(text, JsonDocumentOptions(MaxDepth = InputLimit.Nesting + 1, AllowTrailingCommas = true))
        if document.RootElement.ValueKind = JsonValueKind.Object then
            Ok(ofObject place number document.RootElement)
        else
            Error "it is no object."
    with
    | :? JsonException as error -> Error(error.Message.Split(" LineNumber:").[0])
    // Half of a surrogate pair, written out or as an escape.
    | :? InvalidOperationException
    | :? ArgumentException -> Error "a text in it is not valid Unicode."

let private lineOf (file: string) (number: int) (text: string) : Line =
    let place = TableLimit.placeOfLine file number
    // A model with a NaN is no JSON, but the key before it still names the row.
    let failed (problem: Problem) =
        let beforeModel = text.Substring(0, max 0 (text.IndexOf("\"model\"", StringComparison.Ordinal))) + "}"
        {
            Number = number
            Key = parse place number beforeModel |> Result.map _.Key |> Result.defaultValue []
            Model = Error [ problem ]
        }
    if (TableLimit.findLongList text).IsSome then
        failed (TableLimit.longList place)
    else
        parse place number text
        |> Result.defaultWith (fun reason -> failed (Problem.at place ("This is not a line of JSON: " + reason) Form))

/// The lines that are not blank, read as they are asked for.
let read (file: string) (text: TextReader) : Line seq =
    Decoding.lines text
    |> Seq.indexed
    |> Seq.filter (snd >> String.IsNullOrWhiteSpace >> not)
    |> Seq.map (fun (index, line) -> lineOf file (index + 1) line)
