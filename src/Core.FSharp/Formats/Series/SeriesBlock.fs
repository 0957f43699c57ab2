/// Finds the rows of a series in a sheet, among its titles, units and notes.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesBlock

open System

/// The rows of a series, blank ones included, under their header.
[<NoEquality; NoComparison>]
type Block = {
    Header: SheetRow
    Body: SheetRow[]
    /// The columns of numbers or dates.
    Data: int list
    Label: int option
}

let private isDatum (cell: string) : bool = CellText.isValue cell || Dates.isDateLike cell

/// Text that stands where a number should, such as <0.1 or "trace".
let private isStandIn (cell: string) : bool =
    CellRoles.isAnnotated cell
    || cell.Length > 1 && "<>~\u2264\u2265\u2248".Contains cell[0]
    || cell.Length > 0 && Char.IsAsciiDigit cell[0] && not (cell.Contains ' ')
    || List.contains (CellRoles.bare cell) [
        "trace"
        "tr"
        "nd"
        "missing"
        "none"
        "nil"
        "nodata"
        "unknown"
        "lost"
    ]

let isTimeName (heading: string) : bool =
    let word = CellRoles.firstWord heading
    (Dates.unitOf word).IsSome
    || List.contains word [ "t"; "time"; "times"; "date"; "dates"; "datetime"; "doy"; "yday"; "hour" ]

/// One column of decimal commas splits as two columns of whole numbers; a heading of one cell gives it away.
let private rejoined (sheet: Sheet) : SheetRow[] =
    let filled = sheet.Rows |> Array.filter (fun row -> not row.IsBlank)
    let isSplitNumber (row: SheetRow) =
        row.Cells.Length <= 2 && Array.forall (String.forall Char.IsDigit) row.Cells
    let first, last = Array.FindIndex(filled, isSplitNumber), Array.FindLastIndex(filled, isSplitNumber)
    if
        sheet.Separator = ','
        && first > 0
        && filled[first - 1].Cells.Length = 1
        && (first = 1 || filled[first - 1].Number + 1 = filled[first].Number)
        && Array.forall isSplitNumber filled[first..last]
    then
        sheet.Rows
        |> Array.map (fun row ->
            if isSplitNumber row then { row with Cells = [| String.Join(',', row.Cells) |] } else row)
    else
        sheet.Rows

/// Between spaces, a date such as 1 June 2023 or 2023-06-01 12:00 is one cell.
let private withWholeDates (sheet: Sheet) (rows: SheetRow[]) : SheetRow[] =
    let join (row: SheetRow) =
        let joined (count: int) = String.Join(' ', row.Cells[.. count - 1])
        let isDate (count: int) =
            count < row.Cells.Length
            && not (CellText.isValue (row.At 0) && CellText.isValue (row.At 1))
            && ((row.At(count - 1)).Contains ':' || CellRoles.isYear (row.At(count - 1)))
            && Dates.isDateLike (joined count)
        match List.tryFind isDate [ 4; 3; 2 ] with
        | Some count -> { row with Cells = Array.append [| joined count |] row.Cells[count..] }
        | None -> row
    if sheet.Separator = ' ' then Array.map join rows else rows

/// Gives R's header the corner that it leaves out. Between spaces, a sentence or a label of several words is one cell.
let private squared (sheet: Sheet) (rows: SheetRow[]) : SheetRow[] =
    let widths = rows |> Array.filter (fun row -> Array.exists isDatum row.Cells) |> Array.countBy _.Cells.Length
    let width = widths |> Array.fold (fun best (width, count) -> max best (count, width)) (0, 0) |> snd
    rows
    |> Array.mapi (fun index row ->
        let isNamesBelow = index + 1 < rows.Length && rows[index + 1].Cells.Length = width
        let isWords = row.Cells.Length > 0 && not (Array.exists isDatum row.Cells)
        if
            sheet.Name.IsNone
            && isWords
            && isNamesBelow
            && row.Cells.Length = width - 1
            && (width > 2 || rows[index + 1].At 0 = "1" && sheet.Separator = ' ')
        then
            { row with Cells = Array.append [| "" |] row.Cells }
        elif
            sheet.Separator = ' '
            && row.Cells.Length > width
            && CellText.isText (row.At 0)
            && CellText.isText (row.At 1)
        then
            let extra = row.Cells.Length - width
            {
                row with
                    Cells = Array.append [| String.Join(' ', row.Cells[..extra]) |] row.Cells[extra + 1 ..]
            }
        else
            row)

/// The sheet with one cell for each number, date and label, and each under its heading.
let aligned (sheet: Sheet) : Sheet = { sheet with Rows = rejoined sheet |> withWholeDates sheet |> squared sheet }

/// Whether a cell is one of some texts, whatever its case, or one of some numbers, however it is written.
let isAmong (marks: Marks) (listed: string list) : string -> bool =
    let texts = List.map Names.key listed
    let numbers = listed |> List.choose (fun text -> ValueOption.toOption (ExprText.plainNumber (text.AsSpan())))
    fun cell ->
        not listed.IsEmpty
        && match CellText.number marks cell with
           | Ok value when not numbers.IsEmpty -> List.contains value numbers
           | _ -> List.contains (Names.key cell) texts

/// Keeps the lines that have one of the `wanted` texts or numbers under a heading, and all that stands above them.
let where (faults: Faults) (sheet: Sheet) (heading: Word, wanted: string list) : Sheet option =
    let top = Array.truncate 1000 sheet.Rows
    let columnIn (index: int) =
        Names.labelFinder top[index].Cells heading.Text |> Option.map (fun column -> index, column)
    let firstData =
        top
        |> Array.tryFindIndex (fun row -> Array.exists isDatum row.Cells && Array.exists isDatum (Array.tail row.Cells))
    let headers = [ 0 .. top.Length - 1 ] |> List.choose columnIn
    // A title may name the column too, so the header is the last of the rows that do.
    match List.tryLast headers with
    | None ->
        let headings =
            firstData
            |> Option.filter (fun index -> index > 0)
            |> Option.map (fun index -> top[index - 1].Cells)
        faults.Add(
            heading.Place,
            sheet.Place + " has no column " + Say.quoted heading.Text + ".",
            Names.suggest "columns" (defaultArg headings [||]) heading.Text
        )
        None
    | Some(index, column) ->
        let below = sheet.Rows[index + 1 ..]
        let present = below |> Array.map (fun row -> row.At column) |> Array.distinct |> Array.filter ((<>) "")
        let isWanted = isAmong (CellText.marks sheet present) wanted
        let chosen = Collections.Generic.HashSet(Array.filter isWanted present)
        if chosen.Count = 0 then
            faults.Add(
                heading.Place,
                "No line of "
                + sheet.Place
                + " has "
                + Say.list (List.map Say.quoted wanted)
                + " under "
                + Say.quoted heading.Text
                + ".",
                "The column holds: " + Say.list (Seq.map Say.quoted present) + "."
            )
            None
        else
            Some {
                sheet with
                    Rows =
                        Array.append
                            sheet.Rows[..index]
                            (below |> Array.filter (fun row -> chosen.Contains(row.At column)))
            }

let private columnsWhere (test: string -> bool) (rows: SheetRow[]) : (int * int) list = [
    for column in 0 .. (rows |> Array.fold (fun widest row -> max widest row.Cells.Length) 0) - 1 ->
        column, rows |> Array.sumBy (fun row -> if test (row.At column) then 1 else 0)
]

let isMonthly (labels: string[]) : bool =
    2 * (Array.choose Dates.monthOf labels).Length > labels.Length

/// The index of the header, or -1, and that of the first row of data. `named` are headings that the model asks for.
let private topOf (named: string list) (rows: SheetRow[]) (main: int list) (isSolid: SheetRow -> bool) : int * int =
    let last = List.last main
    let isHeader (row: SheetRow) =
        let isNamed (column: int) =
            CellText.isText (row.At column) && not (isDatum (row.At column) || isStandIn (row.At column))
        ((Dates.monthOf (row.At 0)).IsNone || (Dates.monthOf (row.At 1)).IsSome)
        && (isNamed last && (main.Length = 1 || not (isSolid row))
            // A heading may be a number, such as a year, or pandas' 0.
            || last > 0
               && row.At last <> ""
               && (List.contains (CellRoles.bare (row.At 0)) [ "month"; "week"; "day"; "date"; "time"; "season" ]
                   || main.Length > 1 && row.At main.Head = "" && row.At last = "0"))
    let solid =
        Array.init rows.Length id
        |> Array.filter (fun index -> isSolid rows[index] && not (isHeader rows[index]))
    let middle = if solid.Length = 0 then 0 else solid[solid.Length / 2]
    let above = [| 0 .. middle - 1 |] |> Array.filter (fun index -> isHeader rows[index])
    // Above a header stand titles, with at most a number or two. A word below more numbers than that is a faulty value.
    let isBelowData (index: int) =
        let before = solid |> Array.filter (fun other -> other < index)
        before.Length > 0
        && (Array.last before = index - 1 || before.Length > 2 && not rows[index - 1].IsBlank)
    let names (index: int) =
        named |> List.exists (fun name -> (Names.labelFinder rows[index].Cells name).IsSome)
    let namesTime (index: int) = Array.exists isTimeName rows[index].Cells
    // The last line of words may give the units of a header above it. A logger writes two such lines.
    let headsUnits (lowest: int) (index: int) =
        Array.contains index above
        && not (names lowest)
        && (names index
            || namesTime index && not (namesTime lowest)
            || index = lowest - 1 && "([".Contains (rows[lowest].At last).[0])
    match above |> Array.filter (isBelowData >> not) |> Array.tryLast with
    | Some lowest ->
        let units = if main.Length > 1 then TableLines.unitLines rows[lowest + 1 .. lowest + 22] else []
        List.tryFind (headsUnits lowest) [ lowest - 1; lowest - 2 ] |> Option.defaultValue lowest,
        lowest + 1 + units.Length
    | None -> -1, Array.tryHead solid |> Option.defaultValue 0

/// `named` are the headings that the model asks for.
let find (named: string list) (rows: SheetRow[]) : Block option =
    let counts = columnsWhere isDatum rows
    let most = counts |> List.fold (fun most (_, count) -> max most count) 0
    match counts |> List.filter (fun (_, count) -> count > 0 && 2 * count > most) |> List.map fst with
    | [] -> None
    | main ->
        let isSolid (row: SheetRow) =
            main |> List.exists (fun column -> isDatum (row.At column) || isStandIn (row.At column))
        let head, first = topOf named rows main isSolid
        let header = if head < 0 then { Number = 0; Cells = [||] } else rows[head]
        let last = Array.FindLastIndex(rows, isSolid)
        let core = rows[first..last] |> Array.filter isSolid
        let label =
            columnsWhere CellText.isText core
            |> List.tryFind (fun (column, count) -> column < main.Head && 2 * count > core.Length)
            |> Option.map fst
        // At either end, a row with a label like the others and no number is a gap, not a note.
        let isGap (index: int) =
            let words (row: SheetRow) = (row.At label.Value).Split(' ').Length
            label.IsSome
            && index > head
            && index < rows.Length
            && rows[index].At label.Value <> ""
            && (if isMonthly (core |> Array.map (fun row -> row.At label.Value)) then
                    (Dates.monthOf (rows[index].At label.Value)).IsSome
                else
                    index > last && core |> Array.exists (fun row -> words row >= words rows[index]))
        let beyond (start: int) (step: int) =
            Seq.initInfinite (fun count -> start + step * count) |> Seq.find (isGap >> not)
        let body = rows[beyond (first - 1) -1 + 1 .. beyond (last + 1) 1 - 1] |> Array.skipWhile _.IsBlank
        let words = Map.ofList (columnsWhere (fun cell -> CellText.isText cell && not (isDatum cell)) body)
        let isData (column: int, count: int) =
            List.contains column main || header.At column <> "" && count > words[column]
        let data = columnsWhere isDatum body |> List.filter isData |> List.map fst
        if body.Length = 0 then
            None
        else
            Some { Header = header; Body = body; Data = data; Label = label }

let cellsOf (block: Block) (column: int) : string[] =
    block.Body |> Array.filter (fun row -> not row.IsBlank) |> Array.map (fun row -> row.At column)

let holdsDates (block: Block) (column: int) : bool =
    let cells = Array.truncate 1000 (cellsOf block column)
    2 * (cells |> Array.filter (fun cell -> Dates.isDateLike cell || Dates.isPacked cell)).Length > cells.Length

/// A column as messages call it.
let title (block: Block) (column: int) : string =
    match block.Header.At column with
    | "" -> "column " + string<int>(column + 1)
    | heading -> Say.quoted heading

let width (block: Block) : int =
    block.Body |> Array.fold (fun widest row -> max widest row.Cells.Length) block.Header.Cells.Length
