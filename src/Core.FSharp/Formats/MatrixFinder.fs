namespace PopFun.Core

open System

/// Where a matrix stands among the titles, labels and notes of a sheet.
[<NoEquality; NoComparison>]
type internal Frame = {
    Body: SheetRow[]
    Columns: int[]
    RowLabels: string[] option
    ColumnLabels: string[] option
}

/// Finds the one matrix of a sheet. Numbers are left out only where they are plainly a title, a note or a total.
[<RequireQualifiedAccess>]
module internal MatrixFinder =
    /// A row with the kind of each cell.
    [<NoEquality; NoComparison>]
    type private Line = { Index: int; Row: SheetRow; Kinds: CellKind[] }

    let private kindAt (column: int) (line: Line) : CellKind =
        if column >= 0 && column < line.Kinds.Length then line.Kinds[column] else CellKind.Empty

    let private isValue (kind: CellKind) : bool = kind.IsNumber || kind.IsMissing
    let private values (line: Line) : int =
        line.Kinds |> Array.sumBy (fun kind -> if isValue kind then 1 else 0)
    let private texts (line: Line) : int =
        line.Kinds |> Array.sumBy (fun kind -> if kind.IsText then 1 else 0)
    let private isSquare (frame: Frame) : bool = frame.Body.Length = frame.Columns.Length

    let private isTotal (label: string) : bool =
        let words = (Names.key label).Split([| ' '; ':'; '.'; '_' |])
        words
        |> Array.exists (fun word ->
            List.contains word [
                "total"
                "totals"
                "sum"
                "sums"
                "colsums"
                "rowsums"
                "summe"
                "suma"
                "somme"
                "lambda"
                "\u03BB"
            ])

    let private counts (labels: string[]) : bool =
        [ 0; 1 ]
        |> List.exists (fun first ->
            labels |> Array.indexed |> Array.forall (fun (index, label) -> label = string<int>(index + first)))

    /// Labels that a program made up, such as V1, X1, [,1] or 1, say nothing about the stages.
    let private meaningful (labels: string[]) : string[] option =
        let bare = labels |> Array.map (fun label -> label.Trim('[', ']', ',').TrimStart('V', 'X').Replace("ar", ""))
        if counts bare then None else Some labels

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
    let private withCorner (rows: SheetRow[]) : SheetRow[] =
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
    let private runs (lines: Line[]) : Line[] list =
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
    let private withoutNotes (lines: Line[]) (run: Line[]) : Line[] =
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
            let isWordy = (kindAt firstValue line).IsText && texts line >= values line
            line.Index <> fullest.Index
            && not (isNamedAbove line)
            && (isWordy || isApart && values line <= max 1 (texts line))
        run |> Array.skipWhile isNote |> Array.rev |> Array.skipWhile isNote |> Array.rev

    /// Among the few rows above the body, the one that names its columns.
    let private headerOf (lines: Line[]) (body: Line[]) (columns: int[]) (labels: string[]) : Line option =
        let find = Names.labelFinder labels
        let cells (line: Line) =
            columns |> Array.filter (fun column -> (kindAt column line).IsText) |> Array.map line.Row.At
        let matches (line: Line) = (Array.choose find (cells line)).Length
        let above = lines[.. body[0].Index - 1] |> Array.filter (fun line -> not line.Row.IsBlank) |> Array.rev
        let near = above |> Array.filter (fun line -> texts line > 0) |> Array.truncate (3 + columns.Length)
        let covers (line: Line) = (Array.distinct (cells line)).Length = columns.Length
        match near |> Array.sortBy (fun line -> -matches line, -line.Index) |> Array.tryHead with
        | Some best when 2 * matches best >= min columns.Length labels.Length && matches best > 0 -> Some best
        | _ ->
            near
            |> Array.truncate 2
            |> Array.tryFind covers
            |> Option.filter (fun line -> columns.Length > 1 || labels.Length > 0 || line.Index = body[0].Index - 1)

    /// Rows or columns left wholly empty are zeros, where exactly they make an unlabelled matrix square.
    let private completed (count: int) (present: int[]) (exists: int -> bool) : int[] =
        let first, last = present[0], Array.last present
        let inner = [| first..last |] |> Array.filter exists
        let before = Seq.initInfinite (fun step -> first - 1 - step) |> Seq.takeWhile exists |> Seq.rev |> Seq.toArray
        let after = Seq.initInfinite (fun step -> last + 1 + step) |> Seq.takeWhile exists |> Seq.toArray
        [ present; inner; Array.concat [ before; inner; after ] ]
        |> List.tryFind (fun choice -> choice.Length = count)
        |> Option.defaultValue present

    let private frameOf (lines: Line[]) (run: Line[]) : Frame =
        let width = run |> Array.map _.Kinds.Length |> Array.max
        let tally (test: CellKind -> bool) (column: int) =
            run |> Array.sumBy (fun line -> if test (kindAt column line) then 1 else 0)
        let isWords (column: int) = tally _.IsText column > tally isValue column
        let numeric =
            [| 0 .. width - 1 |]
            |> Array.filter (fun column -> tally isValue column > 0 && not (isWords column))
        let all = if numeric.Length = 0 then [| Array.FindIndex(run[0].Kinds, isValue) |] else numeric
        // Past a gap, numbers beside a matrix that is already wide enough are notes, if words stand with them.
        let isAside (index: int) =
            index >= run.Length && all[index] > all[index - 1] + 1 && isWords (all[index] - 1)
        let valued = Array.take (Seq.init all.Length id |> Seq.tryFind isAside |> Option.defaultValue all.Length) all
        let labelsIn (column: int) = run |> Array.map (fun line -> line.Row.At column)
        let wordy = [ valued[0] - 1 .. -1 .. 0 ] @ [ Array.last valued + 1 .. width - 1 ] |> List.filter isWords
        let matched (column: int) =
            headerOf lines run valued (labelsIn column)
            |> Option.exists (fun header ->
                valued |> Array.exists (header.Row.At >> Names.labelFinder (labelsIn column) >> Option.isSome))
        let onLeft =
            wordy
            |> List.filter (fun column -> column < valued[0])
            |> List.sortBy (labelsIn >> Names.firstRepeated >> Option.isSome)
        let labelColumn = wordy |> List.tryFind matched |> Option.orElse (List.tryHead onLeft)
        let header = headerOf lines run valued (labelColumn |> Option.map labelsIn |> Option.defaultValue [||])
        let heads = header |> Option.map _.Row.Cells |> Option.defaultValue [||]
        let findHead = Names.labelFinder heads
        let labelOf (line: Line) = line.Row.At(defaultArg labelColumn -1)
        let isStage (label: string) = label <> "" && (findHead label).IsSome
        let body =
            lines
            |> Array.filter (fun line ->
                let isInside = line.Index >= run[0].Index && line.Index <= (Array.last run).Index
                let isEmptyStage =
                    values line = 0
                    && texts line = 1
                    && labelOf line <> ""
                    && (if header.IsSome then
                            line.Index > header.Value.Index && isStage (labelOf line)
                        else
                            isInside)
                (isInside && values line > 0 || isEmptyStage)
                && not (
                    line.Index > run[0].Index
                    && isTotal (labelOf line)
                    && (isTotal (Array.last (Array.append [| "" |] heads)) || not (isStage (labelOf line)))
                ))
        let findRow = Names.labelFinder (Array.map labelOf body)
        let headOf (column: int) = if column < heads.Length then heads[column] else ""
        let isEmptyStage (column: int) =
            headOf column <> ""
            && Some column <> labelColumn
            && tally _.IsEmpty column = run.Length
            && (labelColumn.IsNone && valued.Length < body.Length || (findRow (headOf column)).IsSome)
        let isPresent = Collections.Generic.HashSet valued
        let columns =
            [| 0 .. max width heads.Length - 1 |]
            |> Array.filter (fun column ->
                (isPresent.Contains column || isEmptyStage column)
                && not (column > valued[0] && isTotal (headOf column)))
        let isSpare (column: int) =
            column > defaultArg labelColumn -1 && column < width && not (isWords column)
        let isBlankRow (index: int) =
            index >= 0
            && index < lines.Length
            && (lines[index].Row.IsBlank && lines[index].Kinds.Length > 1
                || index >= run[0].Index && index <= (Array.last run).Index && values lines[index] > 0)
        let rows =
            if labelColumn.IsNone && body.Length < columns.Length then
                completed columns.Length (Array.map _.Index body) isBlankRow |> Array.map (Array.get lines)
            else
                body
        let kept =
            if header.IsNone && columns.Length < rows.Length then
                completed rows.Length columns isSpare
            else
                columns
        {
            Body = rows |> Array.map _.Row
            Columns = kept
            RowLabels = labelColumn |> Option.bind (fun _ -> meaningful (Array.map labelOf rows))
            ColumnLabels = header |> Option.bind (fun _ -> meaningful (Array.map headOf kept))
        }

    let private classify (rows: SheetRow[]) : Line[] =
        let lines =
            rows
            |> Array.mapi (fun index row -> { Index = index; Row = row; Kinds = Array.map CellText.kind row.Cells })
        markNumberedLabels lines
        lines

    /// Whether any cell is a label.
    let hasLabels (rows: SheetRow[]) : bool =
        classify rows |> Array.exists (fun line -> line.Kinds.Length > 0 && texts line > 0)

    let find (sheet: Sheet) : Result<Frame, Problem list> =
        let rows =
            if sheet.Separator = ' ' then ConsoleText.aligned sheet.Rows
            elif sheet.Name.IsNone then withCorner sheet.Rows
            else sheet.Rows
        let lines = classify rows
        let size (run: Line[]) = Array.sumBy values run
        let lineOf (run: Line[]) = string<int> run[0].Row.Number
        match runs lines |> List.sortByDescending size with
        | [] when Array.forall (fun (row: SheetRow) -> row.IsBlank) rows ->
            Problem.fail sheet.Place "It is empty." "Put a matrix of numbers in it, one row on each line."
        | [] ->
            Problem.fail
                sheet.Place
                "It holds no matrix of numbers."
                "Put one row on each line, with commas, semicolons, tabs or spaces between the cells."
        | first :: second :: _ when
            2 * size second > size first
            && (second.Length = first.Length || Array.exists (fun line -> values line > 1) second)
            ->
            Problem.fail
                sheet.Place
                ("It holds more than one block of numbers, from rows " + lineOf first + " and " + lineOf second + ".")
                "Keep one matrix in each file or sheet, or pick each with `range` in a model file."
        | run :: _ ->
            let trimmed = withoutNotes lines run
            let frame = frameOf lines trimmed
            if isSquare frame || trimmed.Length = run.Length then
                Ok frame
            else
                Ok(Some(frameOf lines run) |> Option.filter isSquare |> Option.defaultValue frame)
