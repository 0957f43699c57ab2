/// Pasted R, MATLAB or Python, cut into statements and arguments. Nothing in it is ever run.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CodeText

open System
open System.Collections.Generic

/// `Target` is what is assigned to, if anything. `Value` keeps its line breaks, and begins on `Line`.
type Statement = { Line: int; Target: string; Value: string }

let isNameLetter (letter: char) : bool = Char.IsLetterOrDigit letter || letter = '_' || letter = '.'

let isName (text: string) : bool =
    text.Length > 0 && not (Char.IsDigit text[0]) && String.forall isNameLetter text

/// The index of the quote that ends a string which begins at `index`; otherwise `index`. After a value, ' transposes.
let private pastString (text: string) (index: int) : int =
    let followsValue () =
        index > 0 && (isNameLetter text[index - 1] || ")]'".Contains text[index - 1])
    if text[index] = '"' || text[index] = '\'' && not (followsValue ()) then
        match text.IndexOfAny([| text[index]; '\n' |], index + 1) with
        | close when close > 0 && text[close] <> '\n' -> close
        | _ -> index
    else
        index

/// The indices from `start` on at which `isWanted` holds, outside strings and outside brackets that open after `start`.
let outside (isWanted: char -> bool) (start: int) (text: string) : int seq =
    seq {
        let mutable depth = 0
        let mutable index = start
        while index < text.Length do
            let letter = text[index]
            if depth = 0 && isWanted letter then
                yield index
            if letter = '(' || letter = '[' then
                depth <- depth + 1
            elif letter = ')' || letter = ']' then
                depth <- max 0 (depth - 1)
            index <- pastString text index + 1
    }

/// The index of the bracket that closes the one at `opening`.
let closing (text: string) (opening: int) : int option =
    outside (fun letter -> letter = ')' || letter = ']') (opening + 1) text
    |> Seq.tryHead
    |> Option.filter (fun index -> (text[index] = ']') = (text[opening] = '['))

/// The pieces between the separators that stand outside brackets, each with its offset.
let pieces (isSeparator: char -> bool) (text: string) : (int * string)[] =
    [| -1; yield! outside isSeparator 0 text; text.Length |]
    |> Array.pairwise
    |> Array.map (fun (before, after) -> before + 1, text.Substring(before + 1, after - before - 1))

let private withoutPrompt (isTranscript: bool) (line: string) : string =
    let bare = line.TrimStart()
    let starts (prompt: string) = bare.StartsWith(prompt, StringComparison.Ordinal)
    match
        [ ">>> "; ">> "; "> "; "julia> " ] @ (if isTranscript then [ "+ "; "... "; "...: " ] else [])
        |> List.tryFind starts
    with
    | Some prompt -> bare.Substring prompt.Length
    | None when (starts "In [" || starts "Out[") && bare.Contains "]:" ->
        bare.Substring(bare.IndexOf("]:", StringComparison.Ordinal) + 2)
    | None when Decoding.isFence bare || starts "//" -> ""
    | None -> line

let private withoutComment (isR: bool) (line: string) : string =
    let mutable index = 0
    while index < line.Length && line[index] <> '#' && (isR || line[index] <> '%') do
        index <- pastString line index + 1
    line.Substring(0, index).TrimEnd()

/// Stands for the end of a line that goes on in the next, so that it still counts as a line.
[<Literal>]
let Continued = '\f'

let linesIn (text: ReadOnlySpan<char>) : int = text.Count '\n' + text.Count Continued

let private plain (text: string) : string =
    let lines = text.ReplaceLineEndings("\n").Replace('\u00A0', ' ').Split '\n'
    let isTranscript =
        lines
        |> Array.exists (fun line -> line.StartsWith '>' || line.StartsWith("In [", StringComparison.Ordinal))
    let isR = text.Contains "<-" || text.Contains "c("
    let isNested = text.Contains "[["
    let ended (line: string) =
        if
            not isNested
            && line.Length > 3
            && line.EndsWith("...", StringComparison.Ordinal)
            && line.Trim() <> "..."
        then
            line.Substring(0, line.Length - 3) + String(Continued, 1)
        elif line.EndsWith '\\' then
            line.TrimEnd '\\' + String(Continued, 1)
        elif
            line.EndsWith '='
            || line.EndsWith("<-", StringComparison.Ordinal)
            || line.EndsWith '*' && not (line.StartsWith '*')
        then
            line + String(Continued, 1)
        else
            line + "\n"
    String.Concat(lines |> Array.map (withoutPrompt isTranscript >> withoutComment isR >> ended))

/// What is assigned to, and the offset of the value.
let assignment (text: string) : string * int =
    let isSign (index: int) =
        let at (other: int) =
            if other >= 0 && other < text.Length then text[other] else ' '
        if text[index] = '<' then
            at (index + 1) = '-'
        else
            at (index + 1) <> '=' && not ("=<>!~".Contains(at (index - 1)))
    match outside (fun letter -> letter = '=' || letter = '<') 0 text |> Seq.filter isSign |> Seq.tryLast with
    | Some index -> text.Substring(0, index).Trim(), index + (if text[index] = '<' then 2 else 1)
    | None -> "", 0

let statements (text: string) : Statement[] =
    let code = plain text
    let line, counted = ref 1, ref 0
    [|
        for offset, piece in pieces (fun letter -> letter = '\n' || letter = ';') code do
            let target, start = assignment piece
            let value = piece.Substring(start).TrimStart()
            let first = offset + piece.Length - value.Length
            line.Value <- line.Value + linesIn (code.AsSpan(counted.Value, first - counted.Value))
            counted.Value <- first
            if value <> "" then
                { Line = line.Value; Target = target; Value = value.TrimEnd() }
    |]

/// Where a name stands as a word of its own, or before a dot.
let mentions (name: string) (text: string) : int list =
    let next (start: int) =
        match text.IndexOf(name, start, StringComparison.Ordinal) with
        | -1 -> None
        | index -> Some(index, index + name.Length)
    let isAlone (index: int) =
        let after = index + name.Length
        (index = 0 || not (isNameLetter text[index - 1]))
        && (after = text.Length || text[after] = '.' || not (isNameLetter text[after]))
    if name = "" then [] else List.unfold next 0 |> List.filter isAlone

/// The names that are given a value exactly once. It remembers which of them were asked for.
[<Sealed>]
type Definitions(all: Statement[]) =
    let once =
        all
        |> Array.filter (fun statement -> statement.Target <> "")
        |> Array.groupBy (fun statement -> String(statement.Target |> Seq.takeWhile isNameLetter |> Seq.toArray))
        |> Array.choose (fun (name, same) ->
            if same.Length = 1 && same[0].Target = name then Some(name, same[0].Value) else None)
        |> Map.ofArray
    let used = HashSet<string>()
    let values = Dictionary<string, Expr>()

    member _.IsUsed(name: string) : bool = used.Contains name

    member _.Find(name: string) : string option =
        used.Add name |> ignore
        once.TryFind name

    member private this.Value(depth: int, text: string) : Expr option =
        let resolve (node: Expr) =
            match node with
            | Expr.Name name when depth < 20 ->
                if values.TryAdd(name, node) then
                    values[name] <-
                        this.Find name
                        |> Option.bind (fun written -> this.Value(depth + 1, written))
                        |> Option.defaultValue node
                values[name]
            | _ -> node
        ExprText.parse (text.Replace(Continued, ' '))
        |> Result.toOption
        |> Option.map (Expr.rewrite resolve)
        |> Option.filter _.IsNumber

    /// A cell with its arithmetic done. One that is more than arithmetic on known numbers stays as it is.
    member this.Cell(written: string) : string =
        let text = written.Trim()
        let bare =
            if text.Length > 1 && text.EndsWith 'L' && Char.IsAsciiDigit text[0] then
                text.TrimEnd 'L'
            else
                text
        if (ExprText.plainNumber (bare.AsSpan())).IsSome then
            bare
        else
            match this.Value(0, bare) with
            | Some(Expr.Number value) when Double.IsFinite value -> ExprText.number value
            | _ -> if text = "" then "?" else text
