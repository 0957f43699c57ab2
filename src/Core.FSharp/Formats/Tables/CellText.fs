namespace PopFun.Core

open System

/// What a file's numbers show of its decimal mark. It settles 1,234 and 1.234.
[<Struct>]
type internal Marks = {
    Point: bool
    Comma: bool
    /// A workbook's own numbers come with a point, which says nothing about those that it holds as text.
    IsWorkbook: bool
}

[<RequireQualifiedAccess; Struct>]
type internal CellKind =
    | Empty
    | Number
    /// NA, a spreadsheet's error, or the like: it stands where a number should.
    | Missing
    | Text

/// The text of one cell, as people and spreadsheets write numbers.
[<RequireQualifiedAccess>]
module internal CellText =
    let private isGrouped (mark: char) (whole: string) : bool =
        let groups = whole.TrimStart('-', '+').Split mark
        groups[0].Length >= 1
        && groups[0].Length <= 3
        && groups[0].[0] <> '0'
        && groups |> Array.skip 1 |> Array.forall (fun group -> group.Length = 3)
        && groups |> Array.forall (String.forall Char.IsAsciiDigit)

    /// The number, if `point` is its decimal mark and any other mark parts thousands.
    let private withMark (point: char) (text: string) : float voption =
        let cut = if text.Contains point then text.IndexOf point else text.Length
        let whole, fraction = text.Substring(0, cut), text.Substring(min text.Length (cut + 1))
        let digits =
            match whole.IndexOfAny [| '.'; ','; ' '; '\'' |] with
            | -1 -> whole
            | at when isGrouped whole[at] whole -> whole.Replace(whole.Substring(at, 1), "")
            | _ -> "?"
        ExprText.plainNumber ((if cut < text.Length then digits + "." + fraction else digits).AsSpan())

    let plainLetter (letter: char) : char =
        match letter with
        | '\u2019' -> '\''
        | _ when letter >= '\uFF01' && letter <= '\uFF5E' -> char (int letter - 0xFEE0)
        | _ when Char.IsWhiteSpace letter -> ' '
        | _ -> letter

    /// The number with a decimal point, and with a decimal comma. Percentages and fractions count too.
    let private readings (cell: string) : struct (float voption * float voption) =
        let text = ExprText.plainSigns (String.map plainLetter cell)
        let read (point: char) =
            match text.Split('/', StringSplitOptions.TrimEntries) with
            | [| one |] when one.EndsWith '%' ->
                withMark point (one.TrimEnd('%', ' ')) |> ValueOption.map (fun value -> value / 100.0)
            | [| one |] -> withMark point one
            | [| above; below |] ->
                ValueOption.map2 (/) (withMark point above) (withMark point below)
                |> ValueOption.filter Double.IsFinite
            | _ -> ValueNone
        if cell.Length <= 400 && String.exists Char.IsDigit cell then
            struct (read '.', read ',')
        else
            struct (ValueNone, ValueNone)

    let private isMissing (text: string) : bool =
        match text.ToLowerInvariant() with
        | "na"
        | "n/a"
        | "n.a."
        | "<na>"
        | "nan"
        | "null"
        | "inf"
        | "-inf"
        | "infinity"
        | "-infinity"
        | "?"
        | "."
        | "-"
        | "--"
        | "\u2013"
        | "\u2014" -> true
        | lower ->
            lower.StartsWith '#'
            && lower.Length > 2
            && (lower = "#n/a"
                || lower = "#nv"
                || lower.Trim '#' = ""
                || not (lower.Contains ' ') && "!?".Contains lower[lower.Length - 1])

    /// Whether a cell says that nothing was observed: it is empty, or NA or the like. An error value or infinity is no gap.
    let isGap (text: string) : bool =
        text.Length = 0
        || isMissing text
           && not (text.Contains("inf", StringComparison.OrdinalIgnoreCase))
           && (text[0] <> '#' || text = "#N/A" || text = "#NV")

    let kind (text: string) : CellKind =
        Stop.spend 50.0
        if text.Length = 0 then
            CellKind.Empty
        elif (ExprText.plainNumber (text.AsSpan())).IsSome then
            CellKind.Number
        else
            match readings text with
            | struct (ValueNone, ValueNone) -> if isMissing text then CellKind.Missing else CellKind.Text
            | _ -> CellKind.Number

    let isValue (text: string) : bool =
        let found = kind text
        found.IsNumber || found.IsMissing

    let isText (text: string) : bool = (kind text).IsText

    /// Where the cells show nothing, semicolons as separators speak for a decimal comma.
    let marks (sheet: Sheet) (cells: string seq) : Marks =
        let mutable point = false
        let mutable comma = false
        for cell in cells do
            if not point && cell.Contains '.' || not comma && cell.Contains ',' then
                match readings cell with
                | struct (ValueSome _, ValueNone) -> point <- true
                | struct (ValueNone, ValueSome _) -> comma <- true
                | _ -> ()
        let isImplied = not point && sheet.Separator = ';' && not (cells |> Seq.exists (fun cell -> cell.Contains '.'))
        { Point = point; Comma = comma || isImplied; IsWorkbook = sheet.Name.IsSome }

    let private unusual (marks: Marks) (text: string) : Result<float, string * string> =
        match readings text with
        | struct (ValueSome withPoint, ValueSome withComma) when withPoint <> withComma ->
            let isSettled = if marks.IsWorkbook then marks.Comma && text.Contains ',' else marks.Point <> marks.Comma
            if isSettled then
                Ok(if marks.Comma then withComma else withPoint)
            else
                let both = Show.number (min withPoint withComma) + " or " + Show.number (max withPoint withComma)
                Error(
                    Say.quoted text + " may mean " + both + ".",
                    "Use one decimal mark throughout, and no thousands marks."
                )
        | struct (ValueSome value, _)
        | struct (_, ValueSome value) -> Ok value
        | _ when text = "" -> Error("The cell is empty.", "Write its value, or 0.")
        | _ when text = Sheet.Uncalculated ->
            Error("The formula has no saved value.", "Open the workbook in a spreadsheet program and save it again.")
        | _ when isMissing text ->
            Error(
                "The cell holds " + Say.quoted text + " in place of a number.",
                "Write its value, or 0 where there is no such transition."
            )
        | _ -> Error(Say.quoted text + " is not a number.", "Leave only the number in the cell.")

    /// The number, or the cause and remedy of its fault.
    let number (marks: Marks) (text: string) : Result<float, string * string> =
        Stop.spend 50.0
        match if marks.Comma then ValueNone else ExprText.plainNumber (text.AsSpan()) with
        | ValueSome value -> Ok value
        | ValueNone -> unusual marks text
