/// The account that every reader gives of a sheet: what is no number of the model must be a label, a note or a total.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CellRoles

open System

/// A label's letters and digits, in lower case.
let bare (label: string) : string =
    String.filter Char.IsLetterOrDigit (label.ToLowerInvariant())

/// The runs of letters and the runs of digits in a name, in lower case. A capital after a small letter begins a word.
let words (name: string) : string list =
    let spaced (index: int) (letter: char) =
        let before = if index = 0 then ' ' else name[index - 1]
        if not (Char.IsLetterOrDigit letter) then
            " "
        elif Char.IsDigit letter <> Char.IsDigit before || Char.IsUpper letter && Char.IsLower before then
            " " + string<char> letter
        else
            string<char> letter
    (name |> Seq.mapi spaced |> String.concat "").ToLowerInvariant().Split(' ', StringSplitOptions.RemoveEmptyEntries)
    |> List.ofArray

/// The first word of a heading, in lower case.
let firstWord (heading: string) : string =
    String(
        heading.ToLowerInvariant()
        |> Seq.skipWhile (Char.IsLetter >> not)
        |> Seq.takeWhile Char.IsLetter
        |> Seq.toArray
    )

let isTotalName (label: string) : bool =
    // Every line of a table is asked, so most are turned away at a glance.
    let has (part: string) = label.Contains(part, StringComparison.OrdinalIgnoreCase)
    let rest () =
        [ "grand"; "annual"; "columns"; "column"; "col"; "rows"; "row" ]
        |> List.fold (fun (text: string) word -> text.Replace(word, "")) (bare label)
    (has "tota" || has "sum" || has "somme" || has "gesamt")
    && List.contains (rest ()) [
        "total"
        "totals"
        "sum"
        "sums"
        "summe"
        "suma"
        "somme"
        "totale"
        "totaal"
        "gesamt"
    ]

/// Half a unit in the last decimal place that a cell shows.
let private rounding (text: string) : float =
    match text.LastIndexOfAny [| '.'; ',' |] with
    | -1 -> 0.0
    | mark -> 0.5 * 0.1 ** float (text.Substring(mark + 1) |> Seq.takeWhile Char.IsAsciiDigit |> Seq.length)

/// Whether `total` is the sum of `parts`, as far as their rounding shows. Gaps count as 0.
let addsUp (marks: Marks) (parts: string[]) (total: string) : bool =
    let value (text: string) =
        if CellText.isGap text then Some 0.0 else Result.toOption (CellText.number marks text)
    let values = Array.choose value parts
    let size = Array.sumBy abs values
    let slack = min (rounding total + Array.sumBy rounding parts) (0.02 * size) + 1e-9 * size
    values.Length = parts.Length
    && value total |> Option.exists (fun sum -> abs (sum - Array.sum values) <= slack)

/// A number with something attached, such as 0.3 (0.02), 0.3* or 0.3 ± 0.1. It is no label, and no plain number.
let isAnnotated (text: string) : bool =
    let length =
        text
        |> Seq.takeWhile (fun letter -> Char.IsAsciiDigit letter || letter = '.' || letter = ',')
        |> Seq.length
    length > 0
    && length < text.Length
    && Char.IsAsciiDigit text[length - 1]
    && (let rest = text.Substring(length).TrimStart()
        rest.Length > 0
        && not (String.exists Char.IsLetter (rest.Replace("SE", "").Replace("SD", "").Replace("n", "")))
        && ("*\u00B1\u2020\u2021".Contains rest[0]
            || rest.StartsWith("+/-", StringComparison.Ordinal)
            || "([".Contains rest[0] && String.exists Char.IsAsciiDigit rest))

/// Whether labels count from 0 or from 1.
let counts (labels: string[]) : bool = Names.counts labels

let private holdsNumber (text: string) : bool =
    text <> "" && (text = Sheet.Uncalculated || (CellText.kind text).IsNumber || isAnnotated text)

let isYear (text: string) : bool =
    text.Length = 4 && Selector.position text |> Option.exists (fun year -> year >= 1800 && year < 2200)

/// The rows and columns of the cells that hold a number and have no role. `hasRole` takes a row's index and a column.
/// Numbers within a sentence are a note, and so is a year in a title.
let leftOver (sheet: Sheet) (hasRole: int -> int -> bool) : (SheetRow * int)[] = [|
    for index in 0 .. sheet.Rows.Length - 1 do
        let row = sheet.Rows[index]
        let columns = [|
            for column in 0 .. row.Cells.Length - 1 do
                if not (hasRole index column) && holdsNumber row.Cells[column] then
                    column
        |]
        if columns.Length > 0 then
            let words =
                (row.Cells |> Array.filter (fun cell -> CellText.isText cell && String.exists Char.IsLetter cell))
                    .Length
            let isCaption () =
                words = columns.Length
                && columns[0] > 0
                && columns |> Array.forall (row.At >> String.forall Char.IsAsciiDigit)
            let isSentence = sheet.Separator = ' ' && (words > columns.Length || isCaption ())
            if not (isSentence || words > 0 && columns.Length = 1 && isYear (row.At columns[0])) then
                for column in columns -> row, column
|]

/// As in "B7:D7, F9", or "line 7" where spaces part the cells.
let addresses (sheet: Sheet) (cells: (SheetRow * int)[]) : string =
    let ofRow (number: int, found: (SheetRow * int)[]) =
        let at (column: int) = Sheet.letters column + string<int> number
        let columns = Array.map snd found
        if sheet.Separator = ' ' then [| "line " + string<int> number |]
        elif columns.Length > 4 then [| at columns[0] + ":" + at (Array.last columns) |]
        else Array.map at columns
    cells |> Array.groupBy (fun (row, _) -> row.Number) |> Seq.collect ofRow |> Say.list

/// Warns of numbers that were passed over. `what` is the thing that was read, such as "the matrix".
let warn (faults: Faults) (sheet: Sheet) (what: string) (cells: (SheetRow * int)[]) : unit =
    if cells.Length > 0 then
        faults.NoteEach(
            "cells-ignored",
            "In "
            + sheet.Place
            + " these numbers are no part of "
            + what
            + ", and were left out: "
            + addresses sheet cells
            + "."
        )
