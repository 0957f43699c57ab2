namespace PopFun.Core

open System
open System.IO

/// A table with a header of names and a record on each line below it. Its lines are read once, by `PlainTable.rows`.
[<NoEquality; NoComparison>]
type internal PlainTable = {
    /// The file and sheet, without rows.
    Origin: Sheet
    /// One for each column. That of R's or pandas' row names is empty.
    Headings: string[]
    Marks: Marks
    /// The first records, which may be looked at freely.
    Sample: SheetRow[]
    Lines: SheetRow seq
    /// The numbers of the lines of units below the header.
    UnitLines: int list
} with

    member this.Place: string = this.Origin.Place

/// Streams any plain table: delimited text in any dialect, or a sheet of a workbook.
[<RequireQualifiedAccess>]
module internal PlainTable =
    [<Literal>]
    let private SampleRows = 200

    /// Excel's hint at the separator, a code fence, or a rule of a Markdown table.
    let private isLayout (row: SheetRow) : bool =
        (row.At 0).StartsWith("sep=", StringComparison.Ordinal)
        || Decoding.isFence (row.At 0)
        || (row.At 1).Contains "--"
           && row.Cells |> Array.forall (String.forall (fun letter -> "-:+".Contains letter))

    let private isWritten (row: SheetRow) : bool = not (row.IsBlank || isLayout row)

    let private isPlain (row: SheetRow) : bool = isWritten row && not (TableLines.looksLikeComment row)

    /// The first separator that parts most lines alike, and a line of words too. A tab stands in for one column.
    let private separatorOf (text: string) : char =
        let parts (separator: char) =
            let all =
                Delimited.sample separator text
                |> Seq.filter isWritten
                |> Seq.truncate (2 * SampleRows)
                |> Seq.toArray
            // Comments say nothing of the separator, unless all lines look like them.
            let rows = if Array.exists isPlain all then Array.filter isPlain all else all
            let width =
                rows
                |> Array.countBy _.Cells.Length
                |> Array.fold (fun best (width, count) -> max best (count, width)) (0, 1)
                |> snd
            // Only R leaves a heading out, and it writes quotes. Otherwise 1,5 under a lone heading is one number.
            let least = if width > 2 || text.Contains '"' then width - 1 else width
            width > 1
            && (rows
                |> Array.exists (fun row -> row.Cells.Length >= least && Array.exists CellText.isText row.Cells)
                || (TableLines.hashedHeaders separator all rows[0]).Length > 0)
        Delimited.separators () @ [ ' ' ]
        |> List.tryFind (fun separator -> text.Contains separator && parts separator)
        |> Option.defaultValue '\t'

    /// The first row that holds most of the wanted names; failing that, the first with words over the columns in use.
    /// It may stand behind a #, as numpy writes it.
    let private headerOf (wanted: string list) (separator: char) (written: SheetRow[]) : SheetRow option =
        let sample, filled = Array.filter isPlain written, TableLines.filled
        let hashed =
            match Array.tryHead sample with
            | Some first -> TableLines.hashedHeaders separator written first |> Array.rev
            | None -> [||]
        let holds (row: SheetRow) =
            let find = Names.labelFinder row.Cells
            wanted |> List.sumBy (fun name -> if (find name).IsSome then 1 else 0)
        let usual =
            if sample.Length = 0 then
                0
            else
                (sample |> Array.map filled |> Array.sort)[sample.Length / 2]
        let isFull (row: SheetRow) =
            let isAboveNumbers =
                sample
                |> Array.exists (fun next -> next.Number = row.Number + 1 && Array.exists CellText.isValue next.Cells)
            let lacksCorner = row.At 0 = "" || isAboveNumbers && not (Array.exists CellText.isValue row.Cells)
            filled row >= usual || filled row = usual - 1 && lacksCorner
        match Array.truncate 50 sample with
        | [||] -> None
        | top when Array.append top hashed |> Array.exists (fun row -> holds row > 0) ->
            Some(Array.maxBy holds (Array.append top hashed))
        | top when hashed.Length > 0 && TableLines.beginWithRecord top -> Some hashed[0]
        | top -> top |> Array.tryFind isFull |> Option.filter (fun row -> Array.exists CellText.isText row.Cells)

    let private ofRows
        (wanted: string list)
        (origin: Sheet)
        (opening: SheetRow seq)
        (all: SheetRow seq)
        : Result<PlainTable, Problem list> =
        let plain = ref 0
        let isWanted (row: SheetRow) =
            plain.Value <- plain.Value + (if isPlain row then 1 else 0)
            plain.Value <= SampleRows
        let top = opening |> Seq.filter isWritten |> Seq.takeWhile isWanted |> Seq.toArray
        match headerOf wanted origin.Separator top with
        | None when top.Length = 0 ->
            Problem.fail
                origin.Place
                "The table is empty."
                "Put the names of its columns on the first line, and its rows below."
        | None -> Problem.fail origin.Place "No line names the columns." "Put their names on the first line."
        | Some header ->
            let written = top |> Array.find (fun row -> row.Number = header.Number)
            let isBelow (row: SheetRow) =
                row.Number > header.Number
                && isWritten row
                && not (row.At 0 = written.At 0 && row.Cells = written.Cells)
            let others = top |> Array.filter (fun row -> isBelow row && not (TableLines.looksLikeComment row))
            let units = TableLines.unitLines others
            let isRecord = TableLines.isRecordAmong origin.Separator header.Cells.Length others[units.Length ..]
            let records (rows: SheetRow seq) =
                rows
                |> Seq.filter (fun row ->
                    isBelow row
                    && not (List.contains row.Number units)
                    && (not (TableLines.isHashed row) || isRecord row))
            let sample = Seq.toArray (records top)
            // R's write.table gives its row names no heading.
            let lacksCorner =
                origin.Name.IsNone
                && sample.Length > 0
                && sample
                   |> Array.truncate 5
                   |> Array.forall (fun row -> row.Cells.Length = header.Cells.Length + 1 && Array.last row.Cells <> "")
            Ok {
                Origin = { origin with Rows = [||] }
                Headings = if lacksCorner then Array.append [| "" |] header.Cells else header.Cells
                Marks = CellText.marks origin (Array.collect _.Cells sample)
                Sample = sample
                Lines = records all
                UnitLines = units
            }

    let private ofWorkbook
        (wanted: string list)
        (sheet: Word option)
        (sheets: Sheet list)
        : Result<PlainTable, Problem list> =
        let read (one: Sheet) = ofRows wanted one one.Rows one.Rows
        let fits (one: Sheet) =
            read one
            |> Result.exists (fun table ->
                table.Sample.Length > 0 && List.forall (Names.labelFinder table.Headings >> Option.isSome) wanted)
        match sheet, List.filter Sheet.holdsCells sheets with
        | Some word, _ ->
            let faults = Faults()
            faults.Result(Sheet.named faults word sheets) |> Result.bind read
        | None, [] -> read sheets.Head
        | None, shown ->
            match List.filter fits shown with
            | [] -> read (shown |> List.maxBy _.Rows.Length)
            | [ only ] -> read only
            | several ->
                Problem.fail
                    sheets.Head.File
                    ("Several sheets hold a table: "
                     + Say.list (List.choose (fun (one: Sheet) -> one.Name) several)
                     + ".")
                    "Choose one with `sheet`, or save it as CSV."

    /// As `ofStream`, once the `opening` has been taken from the stream.
    let ofOpened
        (wanted: string list)
        (sheet: Word option)
        (name: string)
        (opening: byte[])
        (stream: Stream)
        : Result<PlainTable, Problem list> =
        if Workbook.isWorkbook opening then
            Decoding.whole opening stream
            |> Workbook.sheets name (fun _ rows -> Ok(rows |> Seq.filter (fun row -> not row.IsBlank) |> Seq.toArray))
            |> Result.bind (ofWorkbook wanted sheet)
        else
            Decoding.openingText name opening
            |> Result.bind (fun text ->
                let separator = separatorOf text
                let origin = Sheet.ofText name separator [||]
                let faults = Faults()
                faults.Take(Delimited.checkOpening name separator (Decoding.isWhole opening) text) |> ignore
                faults.Result(sheet |> Option.fold (fun _ word -> Sheet.named faults word [ origin ]) (Some origin))
                |> Result.bind (fun _ ->
                    ofRows
                        wanted
                        origin
                        (Delimited.sample separator text)
                        (Delimited.rows name separator (Decoding.reader name opening stream))))

    /// Reads the header. `wanted` are names that it should hold, if any are known: they tell it from titles, and its sheet
    /// from others. Keep the stream open until the rows have been read; text is then streamed in flat memory.
    let ofStream
        (wanted: string list)
        (sheet: Word option)
        (name: string)
        (stream: Stream)
        : Result<PlainTable, Problem list> =
        ofOpened wanted sheet name (Decoding.opening stream) stream

    let ofBytes
        (wanted: string list)
        (sheet: Word option)
        (name: string)
        (bytes: byte[])
        : Result<PlainTable, Problem list> =
        ofStream wanted sheet name (new MemoryStream(bytes))

    let placeOfRow (table: PlainTable) (row: SheetRow) : string =
        table.Place + (if table.Origin.Name.IsSome then ", row " else ", line ") + string<int> row.Number

    /// As in "plants.csv, line 7, cell C7 (fate)".
    let placeOf (table: PlainTable) (row: SheetRow) (column: int) : string =
        Sheet.placeOf table.Origin row.Number column + " (" + table.Headings[column] + ")"

    /// The column that a word names, whatever its case, or R's changes to it.
    let column (faults: Faults) (table: PlainTable) (word: Word) : int option =
        let found = Names.labelFinder table.Headings word.Text
        let alike = table.Headings |> Array.filter (fun heading -> Names.key heading = Names.key word.Text)
        if found.IsNone && alike.Length > 1 then
            faults.Add(
                word.Place,
                table.Place + " has several columns called " + Say.quoted word.Text + ".",
                "Rename all but one."
            )
        elif found.IsNone then
            faults.Add(
                word.Place,
                table.Place + " has no column " + Say.quoted word.Text + ".",
                Names.suggest "columns" (Array.filter ((<>) "") table.Headings) word.Text
            )
        found

    /// The records, without blank lines, comments, repeats of the header and notes below the table.
    /// Rows of units and of totals are passed over with a warning.
    /// A line whose cells do not fit the header is reported and left out.
    let rows (faults: Faults) (table: PlainTable) : SheetRow seq =
        let width = table.Headings.Length
        let isNote (row: SheetRow) =
            width > 1
            && (row.At 0).Contains ' '
            && TableLines.filled row = 1
            && CellText.isText (row.At 0)
            && table.Sample |> Array.forall (fun other -> TableLines.filled other = 1 || other.At 0 <> row.At 0)
        let fits (row: SheetRow) =
            let isLong = row.Cells.Length > width && row.Cells[width..] |> Array.exists (fun cell -> cell <> "")
            // Between spaces, nothing shows which cell is the missing one.
            let isShort = table.Origin.Separator = ' ' && row.Cells.Length < width
            if isLong || isShort then
                faults.Add(
                    placeOfRow table row,
                    "The line has "
                    + Say.counted row.Cells.Length "cell"
                    + ", and the header "
                    + string<int> width
                    + ".",
                    "Give each column one cell, and put a text or number that holds the separator in quotes."
                )
            not (isLong || isShort)
        let passOver (line: int) (content: string) =
            let note = TableLines.passedOver (placeOfRow table { Number = line; Cells = [||] }) content
            faults.NoteEach(note.Code, note.Message)
        let holdsTotals = Totals.finder table.Marks width table.Sample
        let isKept (row: SheetRow) =
            if isNote row then
                false
            elif holdsTotals row then
                passOver row.Number "totals"
                false
            else
                fits row
        for line in table.UnitLines do
            passOver line "units"
        table.Lines |> Unreadable.upToFault faults.Add |> Seq.filter isKept

    /// The number in a cell. Any other content, a gap too, is reported, and gives the stand-in of `Faults.Unknown`.
    let number (faults: Faults) (table: PlainTable) (row: SheetRow) (column: int) : float =
        match CellText.number table.Marks (row.At column) with
        | Ok value -> value
        | Error(cause, _) when CellText.isGap (row.At column) ->
            faults.Unknown(placeOf table row column, cause, "Write its value, or remove the line.")
        | Error(cause, remedy) -> faults.Unknown(placeOf table row column, cause, remedy)

    /// As `number`, but none where the cell is empty, NA or the like.
    let tryNumber (faults: Faults) (table: PlainTable) (row: SheetRow) (column: int) : float voption =
        match CellText.number table.Marks (row.At column) with
        | Ok value -> ValueSome value
        | Error _ when CellText.isGap (row.At column) -> ValueNone
        | Error _ -> ValueSome(number faults table row column)
