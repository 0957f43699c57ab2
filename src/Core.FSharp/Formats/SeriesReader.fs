/// Reads a series from a sheet: a column of values, with a column of times or dates if it has one; or one row of values.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesReader

open System

/// What a model file says of its series.
type Choice = {
    Column: Word option
    /// A column, or `none` for values that are evenly spaced.
    Time: Word option
    /// The model's unit of time, in which dates count.
    Unit: string option
}

/// The rows of a series, blank ones included, under their header.
[<NoEquality; NoComparison>]
type private Block = {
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

let private isTimeName (heading: string) : bool =
    let word = CellRoles.firstWord heading
    (Dates.unitOf word).IsSome
    || List.contains word [ "t"; "time"; "times"; "date"; "dates"; "datetime"; "doy"; "hour" ]

let private isSummary (label: string) : bool =
    List.contains (CellRoles.firstWord label) [
        "mean"
        "average"
        "avg"
        "median"
        "sd"
        "se"
        "n"
        "min"
        "max"
        "minimum"
        "maximum"
        "annual"
        "source"
    ]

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

let private columnsWhere (test: string -> bool) (rows: SheetRow[]) : (int * int) list = [
    for column in 0 .. (rows |> Array.fold (fun widest row -> max widest row.Cells.Length) 0) - 1 ->
        column, rows |> Array.sumBy (fun row -> if test (row.At column) then 1 else 0)
]

let private isMonthly (labels: string[]) : bool =
    2 * (Array.choose Dates.monthOf labels).Length > labels.Length

/// The index of the header, or -1, and that of the first row of data.
let private topOf (rows: SheetRow[]) (main: int list) (isSolid: SheetRow -> bool) : int * int =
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
    let isUnits (index: int) =
        Array.contains (index - 1) above && "([".Contains (rows[index].At last).[0]
    match above |> Array.filter (isBelowData >> not) |> Array.tryLast with
    | Some index -> (if isUnits index then index - 1 else index), index + 1
    | None -> -1, Array.tryHead solid |> Option.defaultValue 0

let private blockOf (rows: SheetRow[]) : Block option =
    let counts = columnsWhere isDatum rows
    let most = counts |> List.fold (fun most (_, count) -> max most count) 0
    match counts |> List.filter (fun (_, count) -> count > 0 && 2 * count > most) |> List.map fst with
    | [] -> None
    | main ->
        let isSolid (row: SheetRow) =
            main |> List.exists (fun column -> isDatum (row.At column) || isStandIn (row.At column))
        let head, first = topOf rows main isSolid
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

let private cellsOf (block: Block) (column: int) : string[] =
    block.Body |> Array.filter (fun row -> not row.IsBlank) |> Array.map (fun row -> row.At column)

let private holdsDates (block: Block) (column: int) : bool =
    let cells = cellsOf block column
    2 * (cells |> Array.filter (fun cell -> Dates.isDateLike cell || Dates.isPacked cell)).Length > cells.Length

/// The columns of times and of values. Where nothing tells them apart, it asks.
let private rolesOf (faults: Faults) (sheet: Sheet) (choice: Choice) (block: Block) : (int option * int) option =
    let refuse (cause: string) (remedy: string) =
        faults.Add(sheet.Place, cause, remedy)
        None
    let width = block.Body |> Array.fold (fun widest row -> max widest row.Cells.Length) block.Header.Cells.Length
    let headings = Array.init width block.Header.At
    let title (column: int) =
        if headings[column] = "" then
            "column " + string<int>(column + 1)
        else
            Say.quoted headings[column]
    let find (word: Word) =
        Names.labelFinder headings word.Text
        |> Option.orElseWith (fun () -> Selector.single faults "column" headings word)
    let isUnnamed (column: int) =
        block.Header.Number > 0
        && List.contains (CellRoles.bare headings[column]) [ ""; "unnamed0"; "index" ]
        && not (holdsDates block column)
    let isRowNumbers (column: int) =
        column = block.Data.Head
        && block.Data.Length > 1
        && isUnnamed column
        && (block.Data.Length > 2 || CellRoles.counts (cellsOf block column))
    let isTimes (column: int) = holdsDates block column || isTimeName headings[column]
    let rises (column: int) =
        cellsOf block column
        |> Array.choose (fun cell -> ValueOption.toOption (ExprText.plainNumber (cell.AsSpan())))
        |> Array.pairwise
        |> Array.forall (fun (earlier, later) -> later > earlier)
    let ask = "Name the column of times with `time`, or write `time: none` for evenly spaced values."
    let unnamedTimes (times: int) (values: int) =
        match Dates.unitOf (CellRoles.firstWord headings[times]), Option.bind Dates.unitOf choice.Unit with
        | _ when holdsDates block times -> Some(Some times, values)
        | _ when isUnnamed times ->
            refuse
                "Its first column has no heading, and may hold times or the numbers of rows."
                (ask + " `time: 1` is the first.")
        | Some own, Some unit when own <> unit ->
            refuse
                ("The column "
                 + title times
                 + " seems to count in "
                 + own
                 + "s, and the model counts in "
                 + unit
                 + "s.")
                ask
        | _ -> Some(Some times, values)
    let before = faults.Count
    let isEven =
        choice.Time
        |> Option.exists (fun word -> word.Text = "none" && not (Array.contains "none" headings))
    let times = if isEven then None else Option.bind find choice.Time
    let values = Option.bind find choice.Column
    let others =
        block.Data
        |> List.filter (fun column -> Some column <> times && Some column <> values && not (isRowNumbers column))
    let dated = List.filter (holdsDates block) others
    match values, others with
    | _ when faults.Count > before -> None
    | Some column, _ when choice.Time.IsSome -> Some(times, column)
    | Some column, _ ->
        match if dated.IsEmpty then List.filter isTimes others else dated with
        | [ only ] -> unnamedTimes only column
        | [] when not (others |> List.exists (fun other -> other < column && rises other)) -> Some(None, column)
        | _ -> refuse "It is not plain which column holds the times." ask
    | None, [ only ] when dated.IsEmpty -> Some(times, only)
    | None, [ first; second ] when dated.Length < 2 && (choice.Time.IsNone || isEven && isTimes first) ->
        let isTurned = dated = [ second ] || isTimes second && not (isTimes first) && rises second && not (rises first)
        if isEven then Some(None, second)
        elif isTurned then unnamedTimes second first
        else unnamedTimes first second
    | None, _ when others.Length = dated.Length ->
        refuse "It holds no column of values." "Put a number beside each time."
    | None, _ ->
        refuse
            ("It has "
             + Say.counted others.Length "column"
             + " of numbers: "
             + Say.list (List.map title others)
             + ".")
            "Name that of the values with `column`, and that of any times with `time`."

/// The rows without the totals and summaries at their end, which are returned apart unless they add up.
let private withoutSummaries (marks: Marks) (block: Block) (times: int option) (values: int) : SheetRow[] * SheetRow[] =
    let labelOf (row: SheetRow) =
        row.At(
            times
            |> Option.filter (fun column -> row.At column <> "")
            |> Option.orElse block.Label
            |> Option.defaultValue 0
        )
    let labels = Array.map labelOf block.Body
    let isMonths = isMonthly (Array.filter ((<>) "") labels)
    let isExtra (index: int) =
        let label = labels[index]
        block.Body[index].IsBlank
        || CellText.isText label
           && not (Dates.isDateLike label)
           && (isSummary label && label.Length > 1
               || CellRoles.isTotalName label
               || (times.IsSome || isMonths && (Dates.monthOf label).IsNone)
                  && index > 0
                  && (block.Body[index - 1].IsBlank || isSummary label))
    let count =
        1
        + ([| 0 .. labels.Length - 1 |]
           |> Array.tryFindIndexBack (isExtra >> not)
           |> Option.defaultValue (labels.Length - 1))
    // Among other names, such as those of seasons, a Sum that is no total is a value.
    let addsUp (rows: SheetRow[]) (total: SheetRow) =
        CellRoles.addsUp marks (rows |> Array.map (fun other -> other.At values)) (total.At values)
    let isSummed (index: int) =
        index + 1 < labels.Length
        && CellRoles.isTotalName labels[index + 1]
        && addsUp block.Body[..index] block.Body[index + 1]
    let sort (kept: SheetRow[], apart: SheetRow list) (index: int) =
        let row = block.Body[index]
        if not (CellRoles.isTotalName labels[index]) then kept, row :: apart
        elif addsUp kept row && not (isSummed index) then kept, apart
        elif times.IsNone && not isMonths then Array.append kept [| row |], apart
        else kept, row :: apart
    let kept, apart = List.fold sort (block.Body[.. count - 1], []) [ count .. labels.Length - 1 ]
    kept, Array.ofList apart

/// Refuses a row with a cell too many, where that shows that its cells were parted in the wrong places.
let private checkWidths (faults: Faults) (sheet: Sheet) (block: Block) (values: int) : unit =
    let isSplit (row: SheetRow) =
        sheet.Separator = ','
        && block.Header.At(values + 1) = ""
        && row.At(values + 1) <> ""
        && Char.IsAsciiDigit (row.At(values + 1)).[0]
        && not (List.contains (values + 1) block.Data)
    let isNumbered =
        sheet.Separator = ' '
        && block.Header.Number > 0
        && CellRoles.counts (Array.truncate 3 (cellsOf block 0))
    for row in
        block.Body
        |> Array.tryFind (fun row ->
            isSplit row
            || isNumbered && row.Cells.Length > block.Header.Cells.Length && CellText.isValue (row.At 0))
        |> Option.toList do
        faults.Add(
            sheet.File + ", line " + string<int> row.Number,
            "The line has more cells than there are columns.",
            "Give each column a heading and one cell. A decimal comma needs another separator, such as ;."
        )

let private timesOf
    (faults: Faults)
    (sheet: Sheet)
    (unit: string option)
    (column: int)
    (rows: SheetRow[])
    : float[] option =
    let cells = rows |> Array.map (fun row -> row.At column)
    let placeOf (index: int) = Sheet.placeOf sheet rows[index].Number column
    let refuse (place: string) (cause: string) (remedy: string) =
        faults.Add(place, cause, remedy)
        None
    if Array.exists Dates.isDateLike cells || Array.forall Dates.isPacked cells then
        match Dates.column cells, Option.bind Dates.unitOf unit with
        | Error(index, cause), _ ->
            refuse
                (placeOf index)
                cause
                "Write dates with the year first, as in 2023-06-15, or `time: none` for evenly spaced values."
        | Ok _, None ->
            refuse
                sheet.Place
                "Its times are dates, which count in the model's `unit`."
                "Set `unit` to day, week, month or year, or write `time: none` for evenly spaced values."
        | Ok dates, Some known -> Some(Array.map (Dates.since (Array.min dates).Year known) dates)
    elif isMonthly cells then
        refuse
            (placeOf 0)
            "Names of months are labels, not times."
            "Leave `time` out, and the values are evenly spaced; or give dates."
    else
        let parse = MatrixCells.numbers faults sheet cells
        Some(cells |> Array.mapi (fun index -> parse (fun () -> placeOf index)))

let private ofColumns
    (faults: Faults)
    (sheet: Sheet)
    (choice: Choice)
    (block: Block)
    (times: int option, values: int)
    : (float[] option * Term[]) option =
    let shown = List.toArray (values :: Option.toList times) |> Array.collect (cellsOf block)
    let rows, apart = withoutSummaries (CellText.marks sheet shown) block times values
    checkWidths faults sheet { block with Body = rows } values
    let written = rows |> Array.filter (fun row -> not row.IsBlank)
    let isDoubleSpaced =
        rows.Length > 4
        && rows |> Array.indexed |> Array.forall (fun (index, row) -> row.IsBlank = (index % 2 = 1))
    // Without times or labels, skipping a blank row would move every later value.
    let kept, gaps =
        if times.IsSome then
            written |> Array.partition (fun row -> not (CellText.isGap (row.At values)))
        elif isDoubleSpaced || block.Label |> Option.exists (cellsOf block >> isMonthly) then
            written, [||]
        else
            rows, [||]
    let inBody, isApart = Set.ofArray (block.Body |> Array.map _.Number), Set.ofArray (apart |> Array.map _.Number)
    let hasRole (index: int) (column: int) =
        let number = sheet.Rows[index].Number
        number = block.Header.Number
        || inBody.Contains number
           && not (isApart.Contains number)
           && (choice.Column.IsSome || List.contains column block.Data || Some column = block.Label)
    CellRoles.warn faults sheet "the series" (CellRoles.leftOver sheet hasRole)
    if gaps.Length > 0 then
        let cells = CellRoles.addresses sheet (gaps |> Array.map (fun row -> row, values))
        faults.NoteEach(
            "values-missing",
            "In "
            + sheet.Place
            + " the series leaves out "
            + Say.counted gaps.Length "time"
            + " without a value: "
            + cells
            + "."
        )
    let marks = CellText.marks sheet shown
    let term (row: SheetRow) =
        let place = Sheet.placeOf sheet row.Number values
        match CellText.number marks (row.At values) with
        | Ok value -> Blueprint.number place value
        | Error(cause, _) when CellText.isGap (row.At values) ->
            Blueprint.number
                place
                (faults.Unknown(place, cause, "Write its value: only a series with times can leave one out."))
        | Error(cause, remedy) -> Blueprint.number place (faults.Unknown(place, cause, remedy))
    match times with
    | _ when kept.Length = 0 ->
        faults.Add(sheet.Place, "The series has no values.", "Put a number beside each time.")
        None
    | None -> Some(None, Array.map term kept)
    | Some column ->
        // The origin of dates is that of the first, whether or not it has a value.
        let dated =
            written
            |> Array.filter (fun row -> not (CellText.isGap (row.At column) && CellText.isGap (row.At values)))
        timesOf faults sheet choice.Unit column dated
        |> Option.map (fun all ->
            Some(
                Array.zip all dated
                |> Array.filter (fun (_, row) -> not (CellText.isGap (row.At values)))
                |> Array.map fst
            ),
            Array.map term kept)

/// Values that stand side by side.
let private ofRow (faults: Faults) (sheet: Sheet) (block: Block) : (float[] option * Term[]) option =
    let row, last = block.Body[0], List.last block.Data
    let isHeaded (column: int) = (Dates.monthOf (block.Header.At column)).IsSome
    let wanted = block.Data @ List.filter isHeaded [ 0 .. block.Header.Cells.Length - 1 ]
    let all = [| List.min wanted .. List.max wanted |]
    let isTotal =
        CellRoles.isTotalName (block.Header.At last)
        && CellRoles.addsUp
            (CellText.marks sheet row.Cells)
            (all |> Array.filter ((<>) last) |> Array.map row.At)
            (row.At last)
    let columns = all |> Array.filter (fun column -> not (isTotal && column = last))
    let parse = MatrixCells.numbers faults sheet (Seq.map row.At columns)
    CellRoles.warn
        faults
        sheet
        "the series"
        (CellRoles.leftOver sheet (fun index _ -> sheet.Rows[index].Number = row.Number))
    Some(
        None,
        [|
            for column in columns do
                let place = Sheet.placeOf sheet row.Number column
                Blueprint.number place (parse (fun () -> place) (row.At column))
        |]
    )

/// The times, where there are any, and the values. Times are kept as they are, however far they reach.
let read (faults: Faults) (choice: Choice) (written: Sheet) : (float[] option * Term[]) option =
    let sheet = { written with Rows = rejoined written |> withWholeDates written |> squared written }
    match blockOf sheet.Rows with
    | None ->
        faults.Add(
            sheet.Place,
            "It holds no numbers.",
            "A series is a column of values, or a column of times and one of values."
        )
        None
    | Some block when block.Body.Length = 1 && block.Data.Length > 2 && choice.Column.IsNone -> ofRow faults sheet block
    | Some block -> rolesOf faults sheet choice block |> Option.bind (ofColumns faults sheet choice block)
