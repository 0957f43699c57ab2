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

let counts (labels: string[]) : bool =
    [ 0; 1 ]
    |> List.exists (fun first ->
        labels |> Array.indexed |> Array.forall (fun (index, label) -> label = string<int>(index + first)))

/// Marks numbers as labels: where both sides count from an empty corner, or repeat each other as 0, 1, 2+ do.
let private markNumberedLabels (lines: Line[]) : unit =
    let filled = lines |> Array.filter (fun line -> not line.Row.IsBlank)
    for at in 0 .. min filled.Length 50 - 2 do
        let head, column = filled[at], Array.FindIndex(filled[at + 1].Kinds, fun kind -> not kind.IsEmpty)
        let across = head.Row.Cells[column + 1 ..] |> Array.takeWhile (fun cell -> cell <> "")
        let below = filled[at + 1 .. at + across.Length]
        let down = below |> Array.map (fun line -> line.Row.At column)
        let isTop = at = 0 || values filled[at - 1] < max 2 across.Length
        let hasWords, isOpen = Array.exists CellText.isText across, (kindAt column head).IsEmpty
        let isIndex = isOpen && counts down && (across = down || Array.forall CellText.isText across)
        if
            isTop
            && across.Length > 0
            && down.Length = across.Length
            && (isIndex || hasWords && Array.sort across = Array.sort down)
        then
            Array.fill head.Kinds (column + 1) across.Length CellKind.Text
            for line in below do
                line.Kinds[column] <- CellKind.Text

/// R's write.table leaves the corner out, so its header stands one cell too far left.
let withCorner (rows: SheetRow[]) : SheetRow[] =
    let width (row: SheetRow) = row.Cells.Length
    rows
    |> Array.mapi (fun index row ->
        let isShort =
            index + 1 < rows.Length
            && width rows[index + 1] = width row + 1
            && row.At 0 <> ""
            && (counts row.Cells || Array.forall CellText.isText row.Cells)
        let below =
            if isShort then
                rows[index + 1 .. index + width row] |> Array.map (fun next -> next.At 0)
            else
                [||]
        if
            isShort
            && rows[index + 1].At(width row) <> ""
            && below.Length = width row
            && (counts below || Array.forall CellText.isText below)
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
        line.Index <> fullest.Index
        && not (isNamedAbove line)
        && (isWordy || isApart && values line <= max 1 (texts line) || isUnnamed)
    run |> Array.skipWhile isNote |> Array.rev |> Array.skipWhile isNote |> Array.rev

let classify (rows: SheetRow[]) : Line[] =
    let lines =
        rows
        |> Array.mapi (fun index row -> { Index = index; Row = row; Kinds = Array.map CellText.kind row.Cells })
    markNumberedLabels lines
    lines
