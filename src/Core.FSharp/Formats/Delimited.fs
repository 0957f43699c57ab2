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

/// The rows of a text, read as they are asked for. A space as separator stands for any run of spaces.
let rows (separator: char) (text: TextReader) : SheetRow seq =
    seq {
        let settings =
            CsvReaderOptions(
                Separator = Nullable separator,
                HasHeader = false,
                SkipEmptyLines = false,
                TrackLineNumbers = true,
                TrimWhitespace = (separator <> ' '),
                MaxRecordSize = 3 * InputLimit.FileBytes
            )
        use reader = CsvReader.Create(new EscapedQuotes(separator, text), settings, true)
        while reader.Read() do
            let cells = Array.zeroCreate<string> reader.FieldCount
            for index in 0 .. cells.Length - 1 do
                cells[index] <- cellOf reader index
            yield {
                Number = int reader.LineNumber
                Cells = if separator = ' ' then Array.filter (fun cell -> cell <> "") cells else cells
            }
    }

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
let private score (sample: string) (separator: char) : int =
    let ofRow (row: SheetRow) =
        let numbers = row.Cells |> Array.sumBy (fun cell -> if (CellText.kind cell).IsNumber then 1 else 0)
        let unsplit =
            (row.Cells |> Array.filter (fun cell -> CellText.isText cell && isUnsplit (numbers > 1) cell)).Length
        if row.Cells.Length > 1 && numbers > 0 then numbers - 2 * unsplit else -unsplit
    if sample.Contains separator then
        rows separator (new StringReader(sample)) |> Seq.truncate 200 |> Seq.sumBy ofRow
    else
        0

let private separatorOf (text: string) : char =
    let sample = text.Substring(0, min text.Length 20_000)
    let best, points =
        separators () |> List.map (fun separator -> separator, score sample separator) |> List.maxBy snd
    if points > 0 then best else ' '

let private spaced (text: string) : SheetRow seq =
    let isRemark (cell: string) =
        (cell.StartsWith '#' || cell.StartsWith '%' && cell <> "%") && CellText.isText cell
    let plain = text.Replace('\t', ' ').Replace('\u00A0', ' ').Replace(";", " ; ")
    seq {
        for row in rows ' ' (new StringReader(plain)) do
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

/// The cells of a text file. `widest` and `noun` are as in `Sheet.gather`.
let sheet (file: string) (widest: int) (noun: string) (written: string) : Result<Sheet, Problem list> =
    let faults = Faults()
    let marks = separators () |> List.sumBy (fun separator -> int64 (written.AsSpan().Count separator))
    if faults.Reserve(file, marks) then
        let text = Decoding.blankLines isNoise written
        let separator = separatorOf text
        (if separator = ' ' then spaced text else rows separator (new StringReader(text)))
        |> Sheet.gather file widest noun
        |> Result.map (Sheet.ofText file separator)
    else
        Error faults.Problems
