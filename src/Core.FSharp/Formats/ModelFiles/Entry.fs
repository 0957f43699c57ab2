namespace PopFun.Core

/// What the reading of one model file needs throughout.
[<NoEquality; NoComparison>]
type internal Reading = {
    Faults: Faults
    Source: string
    Known: Vocabulary
    Load: string -> Result<byte[], Problem list>
    /// For a file that is read as a stream, and then closed.
    Open: string -> Result<System.IO.Stream, Problem list>
    /// The last file that was opened, since the ranges of one workbook tend to follow each other.
    mutable Opened: (string * Sheet list) option
    /// Counts the cells that were read, in a tally apart from that of the model's own.
    Cells: Faults
}

/// A value of a model file, and the way to it.
[<NoEquality; NoComparison>]
type internal Entry = {
    Reading: Reading
    Key: string
    /// As in environments.wet.births.
    Path: string
    Line: int
    Tree: Tree
} with

    member this.PlaceAt(line: int, detail: string) : string =
        this.Reading.Source
        // A model that was built in code has no lines.
        + (if line > 0 then ", line " + string<int> line else "")
        + (if this.Path = "" then "" else " (" + this.Path + detail + ")")

    member this.Place: string = this.PlaceAt(this.Line, "")

    member this.Fail(cause: string, remedy: string) : unit = this.Reading.Faults.Add(this.Place, cause, remedy)

/// Reads the plain kinds of value. Each reports what is wrong and goes on with what it has.
[<RequireQualifiedAccess>]
module internal Entry =
    let private describe (tree: Tree) : string =
        match tree with
        | Tree.Scalar(_, "") -> "nothing"
        | Tree.Scalar(_, text) -> Say.quoted text
        | Tree.Items(_, [||]) -> "an empty list"
        | Tree.Items _ -> "a list"
        | Tree.Fields(_, [||]) -> "an empty map"
        | Tree.Fields _ -> "a map"

    let private mismatch (expected: string) (entry: Entry) : string =
        "Here is " + describe entry.Tree + ", where " + expected + " is expected."

    let unexpected (expected: string) (remedy: string) (entry: Entry) : unit =
        entry.Fail(mismatch expected entry, remedy)

    let isBlank (entry: Entry) : bool =
        match entry.Tree with
        | Tree.Scalar(_, text) -> text = ""
        | _ -> false

    /// The entries of a map whose keys the user chooses.
    let named (entry: Entry) : Entry list =
        match entry.Tree with
        | Tree.Fields(_, fields) -> [
            for field in fields ->
                {
                    entry with
                        Key = field.Key
                        Path = (if entry.Path = "" then field.Key else entry.Path + "." + field.Key)
                        Line = field.KeyLine
                        Tree = field.Value
                }
          ]
        | _ ->
            unexpected "a map" "Write `name: value`, with a space after the colon." entry
            []

    /// The entries of a map with fixed keys, by key. A blank one counts as absent.
    let fields (known: string list) (entry: Entry) : string -> Entry option =
        let entries = named entry
        for field in entries do
            if not (List.contains field.Key known) then
                field.Fail(
                    "There is no field " + Say.quoted field.Key + " here.",
                    Names.suggestListing (String.concat ", ") "fields" known field.Key
                )
        fun key -> entries |> List.tryFind (fun field -> field.Key = key && not (isBlank field))

    /// The entries of a list. Anything else is a list of one.
    let items (entry: Entry) : Entry list =
        match entry.Tree with
        | Tree.Items(_, items) -> [
            for index in 0 .. items.Length - 1 ->
                {
                    entry with
                        Path = entry.Path + "[" + string<int>(index + 1) + "]"
                        Line = items[index].Line
                        Tree = items[index]
                }
          ]
        | _ -> [ entry ]

    let text (entry: Entry) : string option =
        match entry.Tree with
        | Tree.Scalar(_, text) when text.Trim() <> "" -> Some(text.Trim())
        | _ ->
            unexpected "a name" "Write one word or phrase, in quotes if it holds punctuation." entry
            None

    let word (entry: Entry) : Word option =
        text entry |> Option.map (fun found -> { Text = found; Place = entry.Place })

    let key (entry: Entry) : Word = { Text = entry.Key; Place = entry.Place }

    let words (entry: Entry) : Word list =
        match items entry with
        | [] ->
            unexpected "at least one name" "Name some, or leave the field out." entry
            []
        | found -> List.choose word found

    /// One of a few fixed words.
    let choice (choices: (string * 'T) list) (entry: Entry) : 'T option =
        text entry
        |> Option.bind (fun typed ->
            let found = choices |> List.tryFind (fun (name, _) -> name = Names.key typed)
            if found.IsNone then
                entry.Fail(
                    "There is no choice " + Say.quoted typed + ".",
                    Names.suggest "choices" (List.map fst choices) typed
                )
            Option.map snd found)

    let term (entry: Entry) : Term =
        let faults, place = entry.Reading.Faults, entry.Place
        match entry.Tree with
        | Tree.Scalar(_, text) -> {
            Formula = ExprText.read faults entry.Reading.Known (fun () -> place) text
            Place = place
          }
        | _ -> {
            Formula = Expr.Number(faults.Unknown(place, mismatch "a number" entry, "Write one number or expression."))
            Place = place
          }

    /// The stand-in for a number that `entry` lacks.
    let lacking (key: string) (meaning: string) (entry: Entry) : Term = {
        Formula =
            Expr.Number(
                entry.Reading.Faults.Unknown(entry.Place, "`" + key + "` is missing.", "Add it: " + meaning + ".")
            )
        Place = entry.Place
    }

    let requiredTerm (field: string -> Entry option) (key: string) (meaning: string) (entry: Entry) : Term =
        field key |> Option.map term |> Option.defaultWith (fun () -> lacking key meaning entry)
