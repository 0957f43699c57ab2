/// The rows of a sheet, sorted into those that hold a matrix and those that hold titles and notes.
module internal PopFun.Core.SheetLines

open System

/// A row with the kind of each cell.
[<NoEquality; NoComparison>]
type Line = { Index: int; Row: SheetRow; Kinds: CellKind[] }

let kindAt (column: int) (line: Line) : CellKind =
    if column >= 0 && column < line.Kinds.Length then line.Kinds[column] else CellKind.Empty

let isValue (kind: CellKind) : bool = kind.IsNumber || kind.IsMissing
let values (line: Line) : int =
    line.Kinds |> Array.sumBy (fun kind -> if isValue kind then 1 else 0)
let texts (line: Line) : int =
    line.Kinds |> Array.sumBy (fun kind -> if kind.IsText then 1 else 0)

let private numberOf (text: string) : float option =
    ValueOption.toOption (ExprText.plainNumber ((String.map CellText.plainLetter text).Replace(',', '.').AsSpan()))

/// Whether all the texts are numbers, each above the last.
let rises (texts: string[]) : bool =
    let numbers = Array.choose numberOf texts
    numbers.Length = texts.Length
    && numbers |> Array.pairwise |> Array.forall (fun (lower, higher) -> lower < higher)

/// A label as it is compared with those of the other side: 10, 10.0 and R's X10 are one.
let private spelling (label: string) : string =
    let bare =
        if label.Length > 1 && label[0] = 'X' && Char.IsAsciiDigit label[1] then
            label.Substring 1
        else
            label
    match numberOf bare with
    | Some number -> ExprText.number number
    // R writes 2+ as X2., which reads as a number.
    | None when bare.Length > 1 && Char.IsAsciiDigit bare[0] && bare.EndsWith '+' -> bare.TrimEnd '+'
    | None -> Names.key bare

/// How many cells of `head`, right of `column`, label the columns of the lines below it, whose labels are in `column`.
let private labelCount (head: Line) (below: Line[]) (column: int) : int option =
    let written = head.Row.Cells[column + 1 ..] |> Array.takeWhile (fun cell -> cell <> "")
    let corner = kindAt column head
    let fits (count: int) =
        let across, lines = written[.. count - 1], Array.truncate count below
        let down = lines |> Array.map (fun line -> line.Row.At column)
        let cell (row: int) (other: int) = lines[row].Row.At(column + 1 + other)
        // A symmetric matrix with a blank diagonal, such as one of distances, also repeats its first row down its side.
        let isSymmetric () =
            not (rises across)
            && Seq.allPairs [ 0 .. count - 1 ] [ 0 .. count - 1 ]
               |> Seq.forall (fun (row, other) -> cell row other = (if row = other then "" else cell other row))
        let isRepeated () =
            let spelled = Array.map spelling across
            Array.sort spelled = Array.sort (Array.map spelling down)
            && (Array.exists CellText.isText across
                || (Array.distinct spelled).Length = count
                   && not (isValue corner)
                   && (count > 1 || corner.IsText)
                   && not (corner.IsEmpty && isSymmetric ()))
        let goesOn = count = 1 && below.Length > 1 && (kindAt column below[1]).IsNumber
        let isIndex () =
            corner.IsEmpty
            && CellRoles.counts down
            && not goesOn
            && (across = down || Array.forall CellText.isText across)
        down.Length = count && (isIndex () || isRepeated ())
    // Headings of totals and notes may follow the labels.
    let words = written |> Array.rev |> Array.takeWhile CellText.isText |> Array.length
    [ written.Length .. -1 .. max 1 (written.Length - min words 3) ]
    |> List.tryFind (fun count -> (count = written.Length || count > 1) && fits count)

/// Marks numbers as labels: where the side repeats the top, or counts the rows under an empty corner.
let private markNumberedLabels (lines: Line[]) : unit =
    let filled = lines |> Array.filter (fun line -> not line.Row.IsBlank)
    for at in 0 .. min filled.Length 50 - 2 do
        let head, first = filled[at], Array.FindIndex(filled[at + 1].Kinds, fun kind -> not kind.IsEmpty)
        let columns = if filled[at + 1].Kinds[first].IsText then [ first; first + 1 ] else [ first ]
        let found =
            columns
            |> List.tryPick (fun column ->
                labelCount head filled[at + 1 .. at + head.Kinds.Length] column
                |> Option.map (fun count -> column, count))
        for column, count in Option.toList found do
            if at = 0 || values filled[at - 1] < max 2 count then
                let across = head.Row.Cells[column + 1 .. column + count]
                Array.fill head.Kinds (column + 1) count CellKind.Text
                for line in filled[at + 1 .. at + count] do
                    let label = line.Row.At column
                    let twin =
                        if (numberOf label).IsSome then
                            across |> Array.tryFind (fun other -> numberOf other = numberOf label)
                        else
                            None
                    line.Kinds[column] <- CellKind.Text
                    for other in Option.toList twin do
                        lines[line.Index] <- {
                            line with
                                Row = { line.Row with Cells = Array.updateAt column other line.Row.Cells }
                        }

/// Marks as labels the numbers that R or pandas put before a column of labels, under an empty heading.
let private markRowNumbers (lines: Line[]) : unit =
    let filled = lines |> Array.filter (fun line -> values line > 0)
    let isNumbered (line: Line) = (kindAt 0 line).IsNumber && (kindAt 1 line).IsText
    if
        filled.Length > 1
        && Array.forall isNumbered filled
        && CellRoles.counts (filled |> Array.map (fun line -> line.Row.At 0))
    then
        for line in filled do
            line.Kinds[0] <- CellKind.Text

/// R's write.table leaves the corner out, so its header stands one cell too far left.
let withCorner (rows: SheetRow[]) : SheetRow[] =
    let width (row: SheetRow) = row.Cells.Length
    rows
    |> Array.mapi (fun index row ->
        let isShort =
            index + 1 < rows.Length
            && width rows[index + 1] = width row + 1
            && row.At 0 <> ""
            && (CellRoles.counts row.Cells
                || Array.forall CellText.isText row.Cells
                || row.At 0 = rows[index + 1].At 0)
        let below =
            if isShort then
                rows[index + 1 .. index + width row] |> Array.map (fun next -> next.At 0)
            else
                [||]
        if
            isShort
            && rows[index + 1].At(width row) <> ""
            && below.Length = width row
            // One word over several rows is a title.
            && (width row > 1 || index + 2 = rows.Length || rows[index + 2].IsBlank)
            && (below = row.Cells
                || (CellRoles.counts row.Cells || Array.forall CellText.isText row.Cells)
                   && (CellRoles.counts below
                       || Array.forall CellText.isText below
                       || Array.map spelling below = Array.map spelling row.Cells))
        then
            { row with Cells = Array.append [| "" |] row.Cells }
        else
            row)

/// Runs of rows with numbers. A row of several words, such as a header, ends a run.
let runs (lines: Line[]) : Line[] list =
    let found = ResizeArray [ ResizeArray<Line>() ]
    for line in lines do
        if values line > 0 then
            found[found.Count - 1].Add line
        elif texts line > 1 && found[found.Count - 1].Count > 0 then
            found.Add(ResizeArray())
    [
        for run in found do
            if run.Count > 0 then
                run.ToArray()
    ]

/// The run without the rows at its ends that are set apart, or wordy, and hold a stray number.
let withoutNotes (lines: Line[]) (run: Line[]) : Line[] =
    let fullest = run |> Array.maxBy values
    let firstValue = Array.FindIndex(fullest.Kinds, isValue)
    let headerWords =
        lines[.. run[0].Index - 1]
        |> Array.filter (fun line -> texts line > 1)
        |> Array.collect _.Row.Cells
        |> Array.map Names.key
        |> Collections.Generic.HashSet
    let isNamedAbove (line: Line) =
        line.Row.Cells
        |> Array.exists (fun cell -> CellText.isText cell && headerWords.Contains(Names.key cell))
    let isNote (line: Line) =
        let isApart =
            lines[min line.Index fullest.Index .. max line.Index fullest.Index]
            |> Array.exists (fun between -> values between = 0)
        let isUnnamed =
            isNamedAbove fullest
            && texts line > 0
            && (isApart || values line = 1 && line.Kinds.Length < fullest.Kinds.Length)
        let isWordy = (kindAt firstValue line).IsText && texts line >= values line
        // A short row under a name of its own, below a gap in rows that have none.
        let isFootnote () =
            isApart
            && line.Kinds |> Array.tryFind (fun kind -> not kind.IsEmpty) |> Option.exists _.IsText
            && (values line < values fullest || texts fullest = 0)
            && run.Length > 2
            && line.Index = (Array.last run).Index
            && run[run.Length - 2].Index - run[0].Index = run.Length - 2
        line.Index <> fullest.Index
        && not (isNamedAbove line)
        && (isWordy || isFootnote () || isApart && values line <= max 1 (texts line) || isUnnamed)
    run |> Array.skipWhile isNote |> Array.rev |> Array.skipWhile isNote |> Array.rev

let classify (rows: SheetRow[]) : Line[] =
    let kind (cell: string) =
        match CellText.kind cell with
        | CellKind.Text when CellRoles.isAnnotated cell -> CellKind.Missing
        | found -> found
    let lines = rows |> Array.mapi (fun index row -> { Index = index; Row = row; Kinds = Array.map kind row.Cells })
    markRowNumbers lines
    markNumberedLabels lines
    lines
