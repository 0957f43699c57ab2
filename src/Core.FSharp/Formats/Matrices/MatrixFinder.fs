namespace PopFun.Core

open System
open PopFun.Core.SheetLines

/// Where a matrix stands among the titles, labels and notes of a sheet.
[<NoEquality; NoComparison>]
type internal Frame = {
    Body: Line[]
    Columns: int[]
    Head: Line option
    LabelColumn: int option
} with

    member this.IsSquare: bool = this.Body.Length = this.Columns.Length

    member this.SideLabels: string[] option =
        this.LabelColumn
        |> Option.map (fun column -> this.Body |> Array.map (fun line -> line.Row.At column))
        |> Option.filter (Array.exists ((<>) ""))

    member this.TopLabels: string[] option = this.Head |> Option.map (fun head -> Array.map head.Row.At this.Columns)

    /// Whether the side repeats most labels of the top.
    member this.IsMirrored: bool =
        match this.SideLabels, this.TopLabels with
        | Some side, Some top ->
            2 * (Array.choose (Names.labelFinder side) (Array.filter ((<>) "") top)).Length > min side.Length top.Length
        | _ -> false

/// Finds the likeliest frame of a matrix on a sheet. `MatrixCells` then accounts for all that it leaves out.
[<RequireQualifiedAccess>]
module internal MatrixFinder =
    /// A result that people write under or beside a matrix.
    let private isResult (label: string) : bool = List.contains (CellRoles.bare label) [ "lambda"; "\u03BB" ]

    /// Among the few rows above the body, the one that names its columns.
    let private headerOf (lines: Line[]) (body: Line[]) (columns: int[]) (labels: string[]) : Line option =
        let find = Names.labelFinder labels
        let cells (line: Line) =
            columns |> Array.filter (fun column -> (kindAt column line).IsText) |> Array.map line.Row.At
        let matches (line: Line) = (Array.choose find (cells line)).Length
        let above = lines[.. body[0].Index - 1] |> Array.filter (fun line -> not line.Row.IsBlank) |> Array.rev
        let near = above |> Array.filter (fun line -> texts line > 0) |> Array.truncate (3 + columns.Length)
        // Some labels may be numbers, but only in the row just above: further up, such a row is about the data.
        let covers (line: Line) =
            let written = columns |> Array.map line.Row.At |> Array.filter ((<>) "")
            (Array.distinct written).Length = columns.Length
            && (values line = 0 || line.Index = body[0].Index - 1)
            && lines[line.Index + 1 .. body[0].Index - 1]
               |> Array.forall (fun between -> not (between.Kinds |> Array.exists _.IsNumber))
        match near |> Array.sortBy (fun line -> -matches line, -line.Index) |> Array.tryHead with
        | Some best when 2 * matches best >= min columns.Length labels.Length && matches best > 0 -> Some best
        | _ ->
            near
            |> Array.truncate 2
            |> Array.tryFind covers
            |> Option.filter (fun line -> columns.Length > 1 || labels.Length > 0 || line.Index = body[0].Index - 1)

    /// Rows or columns left wholly empty are zeros, where exactly they make an unlabelled matrix square. At its edges they
    /// may as well be margins, so `before` and `after` say whether those count.
    let private completed (count: int) (present: int[]) (exists: int -> bool) (before: bool, after: bool) : int[] =
        let first, last = present[0], Array.last present
        let inner = [| first..last |] |> Array.filter exists
        let beyond (counts: bool) (start: int) (step: int) =
            Seq.initInfinite (fun taken -> start + step * taken)
            |> Seq.takeWhile (fun index -> counts && exists index)
            |> Seq.toArray
        [
            present
            inner
            Array.concat [ Array.rev (beyond before (first - 1) -1); inner; beyond after (last + 1) 1 ]
        ]
        |> List.tryFind (fun choice -> choice.Length = count)
        |> Option.defaultValue present

    /// Whether empty lines before and after a block are part of it. `edge` is its first row or column, which is otherwise one
    /// too many: it may be labels on one side only.
    let private emptyEdges (lines: Line[]) (body: Line[]) (columns: int[]) (edge: string[]) : bool * bool =
        let writesZerosEmpty = body |> Array.exists (fun line -> columns |> Array.exists (line.Row.At >> (=) ""))
        let isAlone = lines |> Array.filter (fun line -> not line.Row.IsBlank) |> Array.length = body.Length
        let mayBeLabels = edge.Length > 1 && rises edge && (edge[0] <> "0" || CellRoles.counts edge)
        writesZerosEmpty && not mayBeLabels, (writesZerosEmpty || isAlone) && not mayBeLabels

    let private tally (test: CellKind -> bool) (run: Line[]) (column: int) : int =
        run |> Array.sumBy (fun line -> if test (kindAt column line) then 1 else 0)

    let private isWords (run: Line[]) (column: int) : bool = tally _.IsText run column > tally isValue run column

    let private widthOf (run: Line[]) : int = run |> Array.map _.Kinds.Length |> Array.max

    let private valueColumns (run: Line[]) : int[] =
        match
            [| 0 .. widthOf run - 1 |]
            |> Array.filter (fun column -> tally isValue run column > 0 && not (isWords run column))
        with
        | [||] -> [| Array.FindIndex(run[0].Kinds, isValue) |]
        | all ->
            // Beside a matrix that is already wide enough, numbers that follow words are notes.
            let isAside (index: int) = index >= run.Length && isWords run (all[index] - 1)
            let last =
                all[([| 0 .. all.Length - 1 |] |> Array.tryFindIndex isAside |> Option.defaultValue all.Length) - 1]
            // Words between the numbers are faulty cells, and must not be stepped over.
            [| all[0] .. last |] |> Array.filter (fun column -> tally _.IsEmpty run column < run.Length)

    /// The column of words that the header repeats; failing that, the nearest on the left, with distinct words if any has.
    let private labelColumnOf (lines: Line[]) (run: Line[]) (valued: int[]) : int option =
        let labelsIn (column: int) = run |> Array.map (fun line -> line.Row.At column)
        let left = List.filter (isWords run) [ valued[0] - 1 .. -1 .. 0 ]
        let right = List.filter (isWords run) [ Array.last valued + 1 .. widthOf run - 1 ]
        let isRepeated (column: int) =
            let find = Names.labelFinder (labelsIn column)
            headerOf lines run valued (labelsIn column)
            |> Option.exists (fun header -> valued |> Array.exists (header.Row.At >> find >> Option.isSome))
        List.tryFind isRepeated (left @ right)
        |> Option.orElse (left |> List.sortBy (labelsIn >> Names.firstRepeated >> Option.isSome) |> List.tryHead)

    /// The rows of the run, with those of stages whose cells are all empty, and without results or units.
    let private bodyOf (lines: Line[]) (run: Line[]) (header: Line option) (labelOf: Line -> string) : Line[] =
        let findHead = Names.labelFinder (header |> Option.map _.Row.Cells |> Option.defaultValue [||])
        let isInside (line: Line) =
            line.Index >= run[0].Index && line.Index <= (Array.last run).Index
        let isEmptyStage (line: Line) =
            match header with
            | _ when values line > 0 || texts line <> 1 || labelOf line = "" -> false
            | Some head -> line.Index > head.Index && (findHead (labelOf line)).IsSome
            | None -> isInside line
        let isUnits (line: Line) =
            labelOf line = "" && labelOf (Array.last run) <> "" && not (line.Kinds |> Array.exists _.IsNumber)
        let isExtra (line: Line) =
            if line.Index = run[0].Index then
                isUnits line
            else
                values line = 1 && isResult (labelOf line) && (findHead (labelOf line)).IsNone
        match
            lines
            |> Array.filter (fun line -> (isInside line && values line > 0 || isEmptyStage line) && not (isExtra line))
        with
        | [||] -> run
        | body -> body

    /// The columns with values, with those of stages whose cells are all empty, and without results.
    let private columnsOf (body: Line[]) (valued: int[]) (head: SheetRow) (labels: string[] option) : int[] =
        let namesStage =
            match labels with
            | Some names -> Names.labelFinder names >> Option.isSome
            | None -> fun _ -> valued.Length < body.Length
        let isEmptyStage (column: int) =
            head.At column <> "" && tally _.IsEmpty body column = body.Length && namesStage (head.At column)
        let empty = Array.filter isEmptyStage [| 0 .. head.Cells.Length - 1 |]
        Array.append valued empty
        |> Array.distinct
        |> Array.sort
        |> Array.filter (fun column ->
            column <= valued[0]
            || not (isResult (head.At column))
            || labels.IsSome && namesStage (head.At column))

    let private frameOf (lines: Line[]) (run: Line[]) : Frame =
        let valued = valueColumns run
        let labelColumn = labelColumnOf lines run valued
        let labelOf (line: Line) = line.Row.At(defaultArg labelColumn -1)
        let header = headerOf lines run valued (if labelColumn.IsSome then Array.map labelOf run else [||])
        let head = header |> Option.map _.Row |> Option.defaultValue { Number = 0; Cells = [||] }
        let body = bodyOf lines run header labelOf
        let labels = labelColumn |> Option.map (fun _ -> Array.map labelOf body)
        let named = columnsOf body valued head labels
        let mayBeRow (index: int) =
            Array.tryItem index lines
            |> Option.exists (fun line ->
                line.Row.IsBlank && line.Kinds.Length > 1
                || Array.exists (fun (kept: Line) -> kept.Index = index) body)
        let mayBeColumn (column: int) =
            column > defaultArg labelColumn -1 && column < widthOf run && not (isWords run column)
        let rows =
            if labels.IsNone && body.Length < named.Length then
                emptyEdges lines body named (body |> Array.map (fun line -> line.Row.At named[0]))
                |> completed named.Length (Array.map _.Index body) mayBeRow
                |> Array.map (Array.get lines)
            else
                body
        let columns =
            if header.IsNone && named.Length < rows.Length then
                completed rows.Length named mayBeColumn (emptyEdges lines rows named (Array.map rows[0].Row.At named))
            // A sheet written from right to left has its labels last, and its first stage beside them.
            elif labelColumn > Some named[0] && labels = Some(Array.map head.At (Array.rev named)) then
                Array.rev named
            else
                named
        { Body = rows; Columns = columns; Head = header; LabelColumn = labelColumn }

    /// Whether any cell is a label.
    let hasLabels (rows: SheetRow[]) : bool = classify rows |> Array.exists (fun line -> texts line > 0)

    let private ofRun (lines: Line[]) (run: Line[]) : Frame =
        let trimmed = withoutNotes lines run
        let frame = frameOf lines trimmed
        let whole = if frame.IsSquare || trimmed.Length = run.Length then frame else frameOf lines run
        if whole.IsSquare then whole else frame

    [<Literal>]
    let PickOne = "Pick the matrix with `Range`, or each one with `range` in a model file."

    /// The frame of the largest block of numbers, or of the only one whose labels show it to be a matrix.
    let find (sheet: Sheet) (lines: Line[]) : Result<Frame, Problem list> =
        let size (run: Line[]) = Array.sumBy values run
        let lineOf (run: Line[]) = string<int> run[0].Row.Number
        match runs lines |> List.sortByDescending size with
        | [] when lines |> Array.forall _.Row.IsBlank ->
            Problem.fail sheet.Place "It is empty." "Put a matrix of numbers in it, one row on each line."
        | [] ->
            Problem.fail
                sheet.Place
                "It holds no matrix of numbers."
                "Put one row on each line, with commas, semicolons, tabs or spaces between the cells."
        | [ only ] -> Ok(ofRun lines only)
        | first :: second :: _ as all ->
            let frames = all |> List.truncate 10 |> List.map (ofRun lines)
            match frames |> List.filter (fun frame -> frame.IsMirrored && frame.Body.Length > 1) with
            | [ only ] -> Ok only
            | mirrored when
                mirrored.Length > 1
                || 2 * size second > size first
                   && (second.Length = first.Length || Array.exists (fun line -> values line > 1) second)
                ->
                Problem.fail
                    sheet.Place
                    ("It holds more than one block of numbers, from rows "
                     + lineOf first
                     + " and "
                     + lineOf second
                     + ".")
                    PickOne
            | _ -> Ok frames.Head
