/// What R makes of matrix(), rbind(), cbind() and the structure() that dput writes.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RCode

open System

/// The cells by rows, and the names of the rows and of the columns. `Corner` is what `dimnames` calls its two sides.
type Grid = {
    Cells: string[][]
    RowNames: string[] option
    ColumnNames: string[] option
    Corner: string
}

let makers () : string list = [ "matrix"; "structure"; "rbind"; "cbind" ]

/// The function and the arguments, each with its name or none, of a text that is one call.
let private call (text: string) : (string * (string * string)[]) option =
    let opening = text.IndexOf '('
    if
        opening > 0
        && CodeText.isName (text.Substring(0, opening).Trim())
        && CodeText.closing text opening = Some(text.Length - 1)
    then
        let argument (_: int, piece: string) =
            let name, start = if piece.Contains '=' then CodeText.assignment piece else "", 0
            name.Trim('"', '\'', '`'), piece.Substring(start).Trim()
        Some(
            text.Substring(0, opening).Trim(),
            text[opening + 1 .. text.Length - 2] |> CodeText.pieces ((=) ',') |> Array.map argument
        )
    else
        None

let private whole (known: CodeText.Definitions) (text: string) : int option =
    Selector.position (known.Cell text) |> Option.map ((+) 1) |> Option.filter (fun count -> count > 0)

/// The texts of a vector's elements. It stops just past the largest matrix.
let private vector (known: CodeText.Definitions) (text: string) : string[] =
    let rec elements (depth: int) (part: string) : string seq =
        match (if depth < 8 then call part else None), part.Split ':' with
        | Some("c", arguments), _ -> arguments |> Seq.collect (snd >> elements (depth + 1))
        | Some("rep", [| "", value; ("" | "times"), count |]), _ when (whole known count).IsSome ->
            Seq.replicate (whole known count).Value value |> Seq.collect (elements (depth + 1))
        | _, [| first; last |] when (whole known first).IsSome && whole known first <= whole known last ->
            seq { (whole known first).Value .. (whole known last).Value } |> Seq.map string<int>
        | _ when depth < 8 && CodeText.isName part && (known.Find part).IsSome ->
            elements (depth + 1) (known.Find part).Value
        | _ -> Seq.singleton part
    elements 0 text |> Seq.truncate (InputLimit.Stages * InputLimit.Stages + 1) |> Seq.toArray

/// A vector of strings or numbers, as labels.
let labels (known: CodeText.Definitions) (text: string) : string[] option =
    let isLiteral (item: string) =
        item.Length > 0 && (item[0] = '"' || item[0] = '\'' || Char.IsAsciiDigit item[0])
    Some(vector known text)
    |> Option.filter (Array.forall isLiteral)
    |> Option.map (Array.map (fun item -> item.Trim('"', '\'').Trim()))

/// The two sides of `dimnames`.
let sides (known: CodeText.Definitions) (text: string) : string[] option * string[] option =
    match call text with
    | Some("list", [| _, rows; _, columns |]) -> labels known rows, labels known columns
    | _ -> None, None

/// What `dimnames` calls its sides, as in from/to.
let corner (text: string) : string =
    match call text with
    | Some("list", [| rows, _; columns, _ |]) when rows <> "" -> rows + "/" + columns
    | _ -> ""

let private filled
    (known: CodeText.Definitions)
    (data: string[])
    (rows: int, columns: int)
    (byRow: bool)
    (names: string option)
    : Result<Grid, string> =
    if int64 rows * int64 columns <> int64 data.Length then
        Error("It has " + Say.counted data.Length "number" + " for " + Say.shape rows columns + ".")
    else
        let rowNames, columnNames = names |> Option.fold (fun _ text -> sides known text) (None, None)
        Ok {
            Cells =
                Array.init rows (fun row ->
                    Array.init columns (fun column ->
                        known.Cell data[if byRow then row * columns + column else column * rows + row]))
            RowNames = rowNames
            ColumnNames = columnNames
            Corner = corner (defaultArg names "")
        }

let private unread (name: string, value: string) : Result<Grid, string> =
    Error(
        "The argument "
        + Say.quoted (if name = "" then value else name + " = " + value)
        + " is not understood."
    )

/// Arguments match by the start of their names, and the others take the places that are left.
let private ofMatrix (known: CodeText.Definitions) (arguments: (string * string)[]) : Result<Grid, string> =
    let places = [ "data"; "nrow"; "ncol"; "byrow"; "dimnames" ]
    let placeOf (name: string) =
        places |> List.tryFind (fun place -> name <> "" && place.StartsWith(name, StringComparison.Ordinal))
    let named =
        arguments
        |> Array.choose (fun (name, value) -> placeOf name |> Option.map (fun place -> place, value))
    let bare = arguments |> Array.filter (fun (name, _) -> name = "") |> Array.map snd
    let given =
        Seq.zip (List.except (Array.map fst named) places) bare
        |> Seq.append named
        |> Seq.filter (fun (_, value) -> value <> "")
        |> Map.ofSeq
    let size (place: string) =
        given.TryFind place
        |> Option.map (fun text ->
            match call text with
            | Some("length", [| _, items |]) -> Some (vector known items).Length
            | _ -> whole known text)
    let data = vector known (defaultArg (given.TryFind "data") "NA")
    let fill (shape: int * int) =
        match defaultArg (given.TryFind "byrow") "FALSE" with
        | "TRUE"
        | "T"
        | "1" -> filled known data shape true (given.TryFind "dimnames")
        | "FALSE"
        | "F"
        | "0" -> filled known data shape false (given.TryFind "dimnames")
        | other -> unread ("byrow", other)
    match
        arguments |> Array.tryFind (fun (name, _) -> name <> "" && (placeOf name).IsNone), size "nrow", size "ncol"
    with
    | Some strange, _, _ -> unread strange
    | _, Some None, _ -> unread ("nrow", given["nrow"])
    | _, _, Some None -> unread ("ncol", given["ncol"])
    | _ when data.Length = 1 && data[0].Contains "c(" -> unread ("", data[0])
    | _, Some(Some rows), Some(Some columns) -> fill (rows, columns)
    | _, Some(Some rows), None -> fill (rows, (data.Length - 1) / rows + 1)
    | _, None, Some(Some columns) -> fill ((data.Length - 1) / columns + 1, columns)
    | _, None, None -> fill (data.Length, 1)

let private ofStructure (known: CodeText.Definitions) (arguments: (string * string)[]) : Result<Grid, string> =
    let find (wanted: string) =
        arguments
        |> Array.tryFind (fun (name, _) -> name.TrimStart('.').ToLowerInvariant() = wanted)
        |> Option.map snd
    match find "dim" |> Option.map (vector known >> Array.map (whole known)) with
    | Some [| Some rows; Some columns |] ->
        filled known (vector known (snd arguments[0])) (rows, columns) false (find "dimnames")
    | Some _ -> Error "It is an array whose `dim` is not two numbers."
    | None -> Error "It is a list or a data frame, and no matrix."

let private bound (known: CodeText.Definitions) (byRow: bool) (arguments: (string * string)[]) : Result<Grid, string> =
    let first = vector known (snd arguments[0])
    let fits = int64 first.Length * int64 arguments.Length <= int64 InputLimit.Cells
    let parts =
        arguments
        |> Seq.map (snd >> vector known)
        |> Seq.takeWhile (fun part -> fits && part.Length = first.Length)
        |> Seq.toArray
    let names = Some(Array.map fst arguments) |> Option.filter (Array.forall ((<>) ""))
    if parts.Length < arguments.Length then
        Error "Its vectors are not equally long."
    else
        let cells = Array.map (Array.map known.Cell) parts
        Ok(
            if byRow then
                { Cells = cells; RowNames = names; ColumnNames = None; Corner = "" }
            else
                { Cells = Array.transpose cells; RowNames = None; ColumnNames = names; Corner = "" }
        )

/// The matrix of one call of a function among `makers`, or the cause of its fault.
let read (known: CodeText.Definitions) (text: string) : Result<Grid, string> =
    match call text with
    | Some("matrix", arguments) -> ofMatrix known arguments
    | Some("structure", arguments) -> ofStructure known arguments
    | Some(name, arguments) -> bound known (name = "rbind") arguments
    | None -> Error "Its brackets do not match."
