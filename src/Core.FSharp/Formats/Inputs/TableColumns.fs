namespace PopFun.Core

open System

/// Where the lines of a table keep their matrices.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TableColumns =
    /// The column of each cell, row by row.
    | Cells of stages: int * columns: int[]
    /// COMPADRE's matA.
    | Whole of int
    /// COMPADRE's matU, matF and matC, and the matA that they are held to.
    | Parts of survival: int * births: int * clonal: int option * whole: int option

/// Reads the matrix on one line of a table.
[<RequireQualifiedAccess>]
module internal TableColumns =
    /// COMPADRE rounds each part by itself.
    [<Literal>]
    let private SplitTolerance = 0.002

    let private ofCells
        (place: string)
        (first: int)
        (found: ((int * int) * int)[])
        : Result<TableColumns, Problem list> =
        let faults, columns = Faults(), dict found
        let stages = 1 + (found |> Array.map (fun ((row, column), _) -> max row column) |> Array.max)
        let name (row: int, column: int) =
            "a"
            + string<int>(row + first)
            + (if max row column + first > 9 then "_" else "")
            + string<int>(column + first)
        if faults.Within(place, stages, InputLimit.Stages, "stage") then
            let cells = Array.init (stages * stages) (fun index -> index / stages, index % stages)
            match cells |> Array.filter (columns.ContainsKey >> not) with
            | [||] -> Ok(TableColumns.Cells(stages, cells |> Array.map (fun cell -> columns[cell])))
            | lacking ->
                let cause =
                    "For "
                    + Say.counted stages "stage"
                    + " the table lacks the columns "
                    + Say.list (Seq.map name lacking)
                    + "."
                Problem.fail place cause "Give every cell a column, zeros too. Past nine, write a1_10."
        else
            Error faults.Problems

    /// With `usesSplit`, matA is left aside.
    let ofHeader (usesSplit: bool) (place: string) (headings: string[]) : Result<TableColumns, Problem list> =
        let part (name: string) =
            headings |> Array.tryFindIndex (fun heading -> TableHeadings.partOf heading = Some name)
        let first = TableHeadings.origin headings
        let own = TableHeadings.ofMatrix headings |> Array.indexed |> Array.filter snd |> Array.map fst
        let cells =
            own
            |> Array.choose (fun index ->
                TableHeadings.cellOf headings[index]
                |> Option.map (fun (row, column) -> (row - first, column - first), index))
        let repeated =
            Array.map (Array.get headings) own
            |> Array.groupBy (fun heading -> TableHeadings.cellOf heading, TableHeadings.partOf heading)
            |> Array.tryFind (fun (_, same) -> same.Length > 1)
        let fromZero = headings |> Array.tryFind (fun heading -> first = 1 && TableHeadings.cellOf heading = Some(0, 1))
        let runTogether =
            headings
            |> Array.tryFind (fun heading -> heading.Equals("a110", StringComparison.OrdinalIgnoreCase))
        match repeated, part "matu", part "matf", part "mata" with
        | Some(_, same), _, _, _ ->
            Problem.fail place ("The column " + Say.quoted same[0] + " comes twice.") "Remove or rename one of them."
        | _, Some survival, Some births, whole ->
            Ok(TableColumns.Parts(survival, births, part "matc", (if usesSplit then None else whole)))
        | _ when usesSplit ->
            Problem.fail "`Use`" (place + " has no split into matU and matF.") "Leave this option out."
        | _, _, _, Some whole -> Ok(TableColumns.Whole whole)
        | _ when runTogether.IsSome ->
            Problem.fail
                place
                "Names such as a110 do not say where the row ends and the column begins."
                "Past nine, write a1_10."
        | _ when fromZero.IsSome ->
            Problem.fail
                place
                "The column a01 counts cells from 0, but there is no a00."
                "Give every cell a column, zeros too."
        | _ when cells.Length > 0 -> ofCells place first cells
        | _ -> Problem.fail place "The table has only a part of each matrix." "Give both matU and matF, or matA."

    /// The numbers of a bracketed cell, as texts. Most are zeros, and share one string.
    let private words (cell: string) : string[] =
        let found = ResizeArray<string>(cell.Length / 2 + 1)
        let mutable start = 0
        for index in 0 .. cell.Length do
            let letter = if index < cell.Length then cell[index] else ' '
            if letter <= ' ' || letter = ';' || letter = '[' || letter = ']' then
                if index > start then
                    found.Add(
                        if index = start + 1 && cell[start] = '0' then
                            "0"
                        else
                            cell.Substring(start, index - start)
                    )
                start <- index + 1
        found.ToArray()

    /// The texts of the numbers on a line.
    let texts (columns: TableColumns) (row: SheetRow) : string[] =
        match columns with
        | TableColumns.Cells(_, cells) -> Array.map row.At cells
        | TableColumns.Whole whole -> words (row.At whole)
        | TableColumns.Parts(survival, births, _, _) -> Array.append (words (row.At survival)) (words (row.At births))

    let private square
        (faults: Faults)
        (marks: Marks)
        (place: string)
        (placeOf: int -> int -> string)
        (stages: int)
        (texts: string[])
        : FormulaMatrixPlan =
        let values = Array.zeroCreate texts.Length
        for index in 0 .. texts.Length - 1 do
            if texts[index] <> "0" then
                values[index] <-
                    match CellText.number marks texts[index] with
                    | Ok value -> value
                    | Error(cause, remedy) -> faults.Unknown(placeOf (index / stages) (index % stages), cause, remedy)
        FormulaMatrixPlan.unlabelled place placeOf (FormulaMatrix.ofMatrix (Matrix(stages, stages, values)))

    /// A cell such as [0 1.5; 0.5 0] or [0 1.5 0.5 0]. Commas part its numbers too, unless spaces already do.
    let private bracketed (faults: Faults) (marks: Marks) (place: string) (written: string) : FormulaMatrixPlan option =
        let isListed =
            written.Contains ", "
            || not (written.Contains ' ')
               && (written.Contains ';' || written.Contains '.' || written.AsSpan().Count ',' > 1)
        let cell = if isListed then written.Replace(',', ' ') else written
        let texts = words cell
        let stages = int (Math.Round(sqrt (float texts.Length)))
        let fail (cause: string) =
            faults.Add(place, cause, "Write a square matrix row by row, as in [0 1.5; 0.5 0].")
            None
        if texts.Length = 0 then
            fail "The matrix is missing."
        elif stages * stages <> texts.Length then
            fail ("The matrix has " + Say.counted texts.Length "number" + ", so it is not square.")
        elif cell.Contains ';' && Brackets.rows cell |> Array.exists (fun row -> (words row).Length <> stages) then
            fail "The rows of the matrix do not make a square."
        elif faults.Within(place, stages, InputLimit.Stages, "stage") then
            Some(
                square
                    faults
                    marks
                    place
                    (fun row column -> place + ", " + FormulaMatrixPlan.cellName row column)
                    stages
                    texts
            )
        else
            None

    let private plus (faults: Faults) (part: FormulaMatrixPlan) (clonal: FormulaMatrixPlan) : FormulaMatrixPlan =
        // A negative cell would hide in the sum.
        let rule = SignRule.NotNegative "Births and survival are 0 or more."
        let check (plan: FormulaMatrixPlan) =
            (Signs.grid (Scope faults) Signs.discrete rule rule plan).Numbers
        if FormulaMatrixPlan.rows part = FormulaMatrixPlan.rows clonal then
            { part with Cells = FormulaMatrix.ofMatrix (Dense.add (check part) (check clonal)) }
        else
            faults.Add(
                clonal.Place,
                "It has "
                + Say.counted (FormulaMatrixPlan.rows clonal) "stage"
                + ", and the other matrices "
                + string<int>(FormulaMatrixPlan.rows part)
                + ".",
                "Give them all the same stages."
            )
            part

    /// The largest difference between a cell of the whole and the sum of its parts; none if their sizes differ.
    let private mismatch (whole: FormulaMatrixPlan) (parts: FormulaMatrixPlan list) : float option =
        let cells = whole.Cells.Numbers.Cells
        if parts |> List.forall (fun part -> part.Cells.Numbers.Cells.Length = cells.Length) then
            let left = Array.copy cells
            for part in parts do
                for index in 0 .. left.Length - 1 do
                    left[index] <- left[index] - part.Cells.Numbers.Cells[index]
            Some(left |> Array.fold (fun most cell -> max most (abs cell)) 0.0)
        else
            None

    /// matA is the published matrix, so it replaces a split that is missing or is not its own.
    let private published
        (faults: Faults)
        (whole: FormulaMatrixPlan)
        (isComplete: bool, lacksClonal: bool)
        (parts: FormulaMatrixPlan list)
        : Content option =
        let instead (code: string) (cause: string) =
            faults.Note(code, cause + " The row is matA, with no births named.")
            Some(Content.Whole whole)
        match mismatch whole parts with
        | _ when not isComplete -> instead "split-missing" "Some of matU, matF and matC is missing."
        | Some gap when gap <= SplitTolerance + 1e-12 -> None
        | found ->
            let by = found |> Option.fold (fun _ gap -> "by " + Show.number gap + " in a cell") "in size"
            let sum = if lacksClonal then "matU + matF" else "matU + matF + matC"
            instead "split-differs" (sum + " differs from matA " + by + "; `Use` split takes it all the same.")

    /// The matrix of a line, which stands at `place`.
    let content
        (faults: Faults)
        (marks: Marks)
        (clonalIsSurvival: bool)
        (headings: string[])
        (columns: TableColumns)
        (place: string)
        (row: SheetRow)
        : Content =
        let read (column: int) =
            bracketed faults marks (place + ", " + headings[column]) (row.At column)
        match columns with
        | TableColumns.Cells(stages, cells) ->
            Content.Whole(
                square
                    faults
                    marks
                    place
                    (fun row column -> place + ", " + headings[cells[row * stages + column]])
                    stages
                    (texts columns row)
            )
        | TableColumns.Whole whole -> read whole |> Option.map Content.Whole |> Option.defaultValue Content.Unreadable
        | TableColumns.Parts(survivalColumn, birthColumn, clonalColumn, wholeColumn) ->
            let isGiven (column: int) =
                words (row.At column) |> Array.exists (fun word -> not (CellText.kind (word.TrimEnd ',')).IsMissing)
            // Faults count only once it is known which of the two is used.
            let ofSplit, ofWhole = Faults(), Faults()
            let attempt (found: Faults) (column: int) =
                bracketed found marks (place + ", " + headings[column]) (row.At column)
            let survival, births = attempt ofSplit survivalColumn, attempt ofSplit birthColumn
            let clonal = clonalColumn |> Option.filter isGiven |> Option.bind (attempt ofSplit)
            let split () =
                if ofSplit.Count > 0 then
                    List.iter faults.Add ofSplit.Problems
                match survival, births, clonal with
                | _ when ofSplit.Count > 0 -> Content.Unreadable
                | Some rest, _, Some copies when clonalIsSurvival ->
                    Content.Split(births, Some(plus faults rest copies))
                | _, Some sexual, Some copies -> Content.Split(Some(plus faults sexual copies), survival)
                | _ -> Content.Split(births, survival)
            wholeColumn
            |> Option.bind (attempt ofWhole)
            |> Option.filter (fun _ -> ofWhole.Count = 0)
            |> Option.bind (fun whole ->
                published faults whole (ofSplit.Count = 0, clonal.IsNone) (List.choose id [ survival; births; clonal ]))
            |> Option.defaultWith split

    /// The rows without those of totals: rows so named, whose cells are empty or the sums of the rows above.
    /// Only two cells in use are summed, since this work is not shared among threads.
    let withoutTotals
        (marks: Marks)
        (keys: int list)
        (sample: SheetRow[])
        (columns: TableColumns)
        (passOver: SheetRow -> unit)
        (rows: SheetRow seq)
        : SheetRow seq =
        let value (text: string) =
            if text = "0" then 0.0 else CellText.number marks text |> Result.defaultValue 0.0
        let cells =
            match columns with
            | TableColumns.Cells(_, all) ->
                all
                |> Seq.filter (fun column -> sample |> Array.exists (fun row -> value (row.At column) <> 0.0))
                |> Seq.truncate 2
                |> Seq.toArray
            | _ -> [||]
        let firstKeys = List.truncate 3 keys
        seq {
            // Of all rows, and of those since the last total.
            let all, recent = Array.zeroCreate<float> cells.Length, Array.zeroCreate<float> cells.Length
            let holds (row: SheetRow) (sums: float[]) =
                (cells, sums)
                ||> Array.forall2 (fun column sum ->
                    row.At column = Sheet.Uncalculated || abs (value (row.At column) - sum) <= 0.005 * abs sum)
            for row in rows do
                let isNamed (column: int) =
                    (row.At column).Length <= 12 && CellRoles.isTotalName (row.At column)
                if
                    List.exists isNamed firstKeys
                    && (texts columns row |> Array.forall ((=) "")
                        || Array.exists ((<>) 0.0) all && (holds row all || holds row recent))
                then
                    Array.Clear recent
                    passOver row
                else
                    for index in 0 .. cells.Length - 1 do
                        let cell = value (row.At cells[index])
                        all[index] <- all[index] + cell
                        recent[index] <- recent[index] + cell
                    yield row
        }
