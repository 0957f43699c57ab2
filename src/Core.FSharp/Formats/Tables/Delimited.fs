/// Splits text into rows of cells, whatever parts them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Delimited

open System
open System.IO
open CsvHelper

/// R's write.table writes a quote inside quotes as \", where CSV doubles it. A path may end in a backslash, too.
[<Sealed>]
type private EscapedQuotes(separator: char, text: TextReader) =
    inherit TextReader()
    let block = Array.zeroCreate<char> 16_448
    let mutable next = 0
    let mutable filled = 0
    let mutable isInsideEscapes = false

    let mend () =
        let at (index: int) = if index < filled then block[index] else '\n'
        let endsLine (index: int) = at index = '\n' || at index = '\r'
        for index in 0 .. filled - 1 do
            if endsLine index then
                isInsideEscapes <- false
            elif block[index] = '\\' && at (index + 1) = '"' && not (endsLine (index + 2)) then
                let isEscape =
                    if at (index + 2) = separator then isInsideEscapes || separator = ' '
                    elif at (index + 2) = '"' then at (index + 3) = separator || endsLine (index + 3)
                    else true
                if isEscape then
                    block[index] <- '"'
                    isInsideEscapes <- not isInsideEscapes

    let fill () =
        next <- 0
        filled <- text.Read(block, 0, 16_384)
        // What follows a backslash decides, so a block does not end just after one.
        let mutable more = 1
        while more > 0
              && filled < block.Length
              && Array.IndexOf(block, '\\', max 0 (filled - 3), min 3 filled) >= 0 do
            more <- text.Read(block, filled, 1)
            filled <- filled + more
        if isInsideEscapes || Array.IndexOf(block, '\\', 0, filled) >= 0 then
            mend ()

    override _.Read(buffer: char[], offset: int, count: int) : int =
        if next = filled then
            fill ()
        let taken = min count (filled - next)
        Array.Copy(block, next, buffer, offset, taken)
        next <- next + taken
        taken

/// Most cells of a large matrix are zeros, which can share one string.
let private cellOf (reader: CsvReader) (index: int) : string =
    let bytes = reader.GetSpan index
    if bytes.Length = 1 && bytes[0] = '0'B then "0" else reader.GetString(index).Trim()

/// Whether a field opens a quote that runs to the end of the text, or over a line's end to some other field's quote.
let private isUnclosed (field: ReadOnlySpan<byte>) : bool =
    let text = field.Trim(ReadOnlySpan " \t"B)
    text.Length > 0
    && text[0] = '"'B
    && (text.Count '"'B = 1
        || text.IndexOfAny('\n'B, '\r'B) >= 0 && (text.Count '"'B % 2 = 1 || text[text.Length - 1] <> '"'B))

/// Whether a quote in the current record never closes. Two stray ones may pair up, but then every line between them
/// is a whole record.
let private hasOpenQuote (separator: char) (reader: CsvReader) : bool =
    let width = reader.FieldCount
    if reader.RawRecord.IndexOfAny('\n'B, '\r'B) < 0 then
        width > 0 && isUnclosed (reader.GetRawSpan(width - 1))
    else
        let lines =
            Text.Encoding.UTF8
                .GetString(reader.RawRecord)
                .Split([| '\n'; '\r' |], 100, StringSplitOptions.RemoveEmptyEntries)
        Seq.exists (fun (index: int) -> isUnclosed (reader.GetRawSpan index)) (seq { 0 .. width - 1 })
        || width > 2
           && lines |> Array.truncate 99 |> Array.forall (fun line -> line.AsSpan().Count separator = width - 1)

let private openQuote (file: string) (line: int) : Problem =
    Problem.at
        (TableLimit.placeOfLine file line)
        "A quote opens on this line and never closes."
        "Close it, or remove it. Within quotes, write a quote twice."

/// With `file`, a fault raises `UnreadableException`. Without it, the rows end at a line that is too long.
let private split (file: string option) (separator: char) (text: TextReader) : SheetRow seq =
    seq {
        let settings =
            CsvReaderOptions(
                Separator = Nullable separator,
                HasHeader = false,
                SkipEmptyLines = false,
                TrackLineNumbers = true,
                TrimWhitespace = (separator <> ' '),
                MaxRecordSize = TableLimit.LineBytes + 1_000_000
            )
        use reader = CsvReader.Create(new EscapedQuotes(separator, text), settings, true)
        let refuse (problem: string -> int -> Problem) (line: int64) =
            file |> Option.iter (fun name -> raise (UnreadableException(problem name (int line))))
        // Single lines are within their limit, so only a quote can make a record outgrow it.
        let advance () =
            try
                reader.Read()
            with :? CsvFormatException as fault ->
                refuse openQuote fault.LineNumber
                false
        while advance () do
            if hasOpenQuote separator reader then
                refuse openQuote reader.LineNumber
            let cells = ResizeArray<string>(min reader.FieldCount TableLimit.Columns)
            let mutable index = 0
            while index < reader.FieldCount && cells.Count <= TableLimit.Columns do
                let cell = cellOf reader index
                if separator <> ' ' || cell <> "" then
                    cells.Add cell
                index <- index + 1
            if cells.Count > TableLimit.Columns then
                refuse TableLimit.wideLine reader.LineNumber
            Stop.spend (100.0 + 40.0 * float index)
            yield { Number = int reader.LineNumber; Cells = cells.ToArray() }
    }

/// The rows of a file, read as they are asked for. A space as separator stands for any run of spaces.
/// An open quote, or a line over the limits, raises `UnreadableException`.
let rows (file: string) (separator: char) (text: TextReader) : SheetRow seq = split (Some file) separator text

/// The rows of a text that may be cut short, or whose separator is only a guess. Nothing is refused.
let sample (separator: char) (text: string) : SheetRow seq =
    Seq.delay (fun () -> split None separator (new StringReader(text)))

/// Refuses at once what is wrong in the text of an opening. A quote may still close after it, unless it is the whole file.
let checkOpening (file: string) (separator: char) (isWhole: bool) (text: string) : Result<unit, Problem list> =
    if isWhole then
        Unreadable.catch (fun () -> Ok(Seq.iter ignore (rows file separator (new StringReader(text)))))
    else
        match sample separator text |> Seq.tryFind (fun row -> row.Cells.Length > TableLimit.Columns) with
        | Some row -> Error [ TableLimit.wideLine file row.Number ]
        | None -> Ok()

/// In order of preference: a comma may be a decimal mark, and the others may not.
let separators () : char list = [ '\t'; ';'; '|'; ',' ]

/// A line that is a comment, a code fence, a rule of a Markdown table, or Excel's hint at the separator.
let isNoise (line: string) : bool =
    let first () =
        line.Substring(0, (line + " ").IndexOfAny [| ' '; '\t'; ';'; ','; '|' |])
    let starts (prefix: string) = line.StartsWith(prefix, StringComparison.OrdinalIgnoreCase)
    starts "#" && not (CellText.isValue (first ()))
    || starts "%"
    || starts "//"
    || starts "sep="
    || Decoding.isFence line
    || line.Contains "---" && String.forall (fun letter -> "-|:+ ".Contains letter) line

/// Whether a cell looks like several numbers that another separator would part.
let private isUnsplit (mayBeLabel: bool) (cell: string) : bool =
    let parts = cell.Split([| ' '; '\t'; ';'; ','; '|' |], StringSplitOptions.RemoveEmptyEntries)
    let values = (Array.filter CellText.isValue parts).Length
    values > 1 && (values = parts.Length || not mayBeLabel && not (Dates.isDateLike cell))

/// How well a separator turns a text into rows of numbers.
let private score (opening: string) (separator: char) : int =
    let ofRow (row: SheetRow) =
        let numbers = row.Cells |> Array.sumBy (fun cell -> if (CellText.kind cell).IsNumber then 1 else 0)
        let unsplit =
            (row.Cells |> Array.filter (fun cell -> CellText.isText cell && isUnsplit (numbers > 1) cell)).Length
        if row.Cells.Length > 1 && numbers > 0 then numbers - 2 * unsplit else -unsplit
    if opening.Contains separator then
        sample separator opening |> Seq.truncate 200 |> Seq.sumBy ofRow
    else
        0

/// The separator that parts all of several lines into the same number of cells, under a header of as many words.
/// Notes in quotes may hold more numbers than the rest of the table, which would mislead `score`.
let private partsEvenly (opening: string) (separator: char) : bool =
    let top =
        sample separator opening
        |> Seq.filter (fun row -> not row.IsBlank)
        |> Seq.truncate 20
        |> Seq.toArray
    top.Length > 1
    && top[0].Cells.Length > 1
    && top[0].Cells |> Array.forall (fun cell -> CellText.isText cell && not (isUnsplit false cell))
    && top |> Array.forall (fun row -> row.Cells.Length = top[0].Cells.Length)
    && top[1..] |> Array.exists (fun row -> Array.exists CellText.isValue row.Cells)

let private separatorOf (text: string) : char =
    let opening = text.Substring(0, min text.Length 20_000)
    let best, points =
        separators () |> List.map (fun separator -> separator, score opening separator) |> List.maxBy snd
    if points > 0 then
        best
    else
        separators () |> List.tryFind (partsEvenly opening) |> Option.defaultValue ' '

let private spaced (file: string) (text: string) : SheetRow seq =
    let isRemark (cell: string) =
        (cell.StartsWith '#' || cell.StartsWith '%' && cell <> "%") && CellText.isText cell
    let plain = text.Replace('\t', ' ').Replace('\u00A0', ' ').Replace(";", " ; ")
    seq {
        for row in rows file ' ' (new StringReader(plain)) do
            let cells = Array.takeWhile (isRemark >> not) row.Cells
            let ends = [|
                -1
                yield! Seq.filter (fun index -> cells[index] = ";") (Seq.init cells.Length id)
                cells.Length
            |]
            for before, after in Array.pairwise ends do
                if after > before + 1 || cells.Length = 0 then
                    yield { row with Cells = cells[before + 1 .. after - 1] }
    }

/// The lines behind # that are no comments: a header above the first record, and records whose label begins so.
/// A matrix needs no header, so a line of prose above one stays a comment.
let private behindHashes (isMatrix: bool) (separator: char) (written: string) (rows: SheetRow[]) : SheetRow[] =
    let plain = rows |> Seq.filter (fun row -> not row.IsBlank) |> Seq.truncate 200 |> Seq.toArray
    let lines =
        Decoding.lines (new StringReader(written))
        |> Seq.mapi (fun index line -> index + 1, line.Trim())
        |> Seq.filter (fun (_, line) -> line.StartsWith '#' && isNoise line)
        |> dict
    let comments = [|
        for line in lines do
            for row in sample separator (if separator = ' ' then line.Value.Replace('\t', ' ') else line.Value) do
                { row with Number = line.Key }
    |]
    let isProse (row: SheetRow) =
        (separator = ' '
         || separator <> '\t' && lines[row.Number].Split(String [| separator; ' ' |]).Length = row.Cells.Length)
        && not (row.Cells |> Array.exists (fun cell -> List.contains (cell.ToLowerInvariant()) [ "lx"; "value" ]))
    let headers =
        if TableLines.beginWithRecord plain then
            TableLines.hashedHeaders separator comments plain[0]
            |> Array.filter (fun row -> not (isMatrix && isProse row))
        else
            [||]
    let records = plain |> Array.filter (fun row -> Array.exists CellText.isValue row.Cells)
    let width = records |> Array.fold (fun widest row -> max widest row.Cells.Length) 0
    let hasLabels, isRecord =
        not (TableLines.columnsOf records 0).IsNumeric, TableLines.isRecordAmong separator width records
    let isData (row: SheetRow) =
        hasLabels
        && row.Cells.Length = width
        && Array.exists CellText.isValue row.Cells
        && row.Number > plain[0].Number
        && isRecord row
        && not (isMatrix && records.Length <= width && TableLines.looksLikeComment row)
    // Of names above their units, the names are the header.
    let header =
        headers
        |> Array.tryFindBack (fun row ->
            not (row.Cells |> Array.exists (fun cell -> cell.StartsWith '(' || cell.StartsWith '[')))
    Array.append (Option.toArray header) (Array.filter isData comments)

/// The cells of a text file. `widest` and `noun` are as in `Sheet.gather`.
let sheet (file: string) (widest: int) (noun: string) (written: string) : Result<Sheet, Problem list> =
    let faults, lines = Faults(), written.AsSpan().Count '\n'
    let isBareNumbers () =
        let opening = written.Substring(0, 20_000)
        not (String.exists (fun letter -> Char.IsLetter letter && letter <> 'e' && letter <> 'E') opening)
    if lines > widest + 100_000 && isBareNumbers () then
        faults.Within(file, lines, widest, noun) |> ignore
    if faults.Count > 0 then
        Error faults.Problems
    else
        let text = Decoding.blankLines isNoise written
        let separator = separatorOf text
        let withHashed (found: SheetRow[]) =
            match
                if written.Contains '#' then
                    behindHashes (noun = "stage") separator written found
                else
                    [||]
            with
            | [||] -> found
            | more ->
                let numbers = more |> Array.map _.Number |> Collections.Generic.HashSet
                found
                |> Array.filter (fun row -> not (numbers.Contains row.Number))
                |> Array.append more
                |> Seq.sortBy _.Number
                |> Seq.toArray
        Unreadable.catch (fun () ->
            (if separator = ' ' then spaced file text else rows file separator (new StringReader(text)))
            |> Sheet.gather file widest noun)
        |> Result.map (withHashed >> Sheet.ofText file separator)
