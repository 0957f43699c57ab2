namespace PopFun.Core

open System

/// Where the lines of a table keep their matrices.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TableColumns =
    /// The column of each cell, row by row.
    | Cells of stages: int * columns: int[]
    /// COMPADRE's matA.
    | Whole of int
    /// COMPADRE's matU, matF and matC.
    | Parts of survival: int * births: int * clonal: int option

/// Reads the matrix on one line of a table.
[<RequireQualifiedAccess>]
module internal TableColumns =
    /// The zero-based row and column of a heading such as a12 or a1_10.
    let private cellOf (heading: string) : (int * int) option =
        let index (text: string) = Selector.position text |> Option.filter (fun at -> at >= 0)
        if heading.Length >= 3 && (heading[0] = 'a' || heading[0] = 'A') then
            match
                heading
                    .Substring(1)
                    .Split([| '_'; '.'; ','; '['; ']'; '('; ')' |], StringSplitOptions.RemoveEmptyEntries)
            with
            | [| both |] when both.Length = 2 ->
                Option.map2 (fun row column -> row, column) (index both[..0]) (index both[1..])
            | [| row; column |] -> Option.map2 (fun row column -> row, column) (index row) (index column)
            | _ -> None
        else
            None

    let private partOf (heading: string) : string option =
        Some(String.filter Char.IsLetter (heading.ToLowerInvariant()))
        |> Option.filter (fun name ->
            heading.Length <= 5
            && List.contains name [ "mata"; "matu"; "matf"; "matc" ]
            && not (String.exists Char.IsDigit heading))

    let isMatrix (heading: string) : bool = (cellOf heading).IsSome || (partOf heading).IsSome

    let isHeader (row: SheetRow) : bool =
        row.Cells |> Array.exists (fun heading -> cellOf heading = Some(0, 0) || (partOf heading).IsSome)

    let private ofCells (place: string) (found: ((int * int) * int)[]) : Result<TableColumns, Problem list> =
        let faults, columns = Faults(), dict found
        let stages = 1 + (found |> Array.map (fun ((row, column), _) -> max row column) |> Array.max)
        let name (row: int, column: int) =
            "a" + string<int>(row + 1) + (if max row column >= 9 then "_" else "") + string<int>(column + 1)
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

    let ofHeader (place: string) (headings: string[]) : Result<TableColumns, Problem list> =
        let part (name: string) =
            headings |> Array.tryFindIndex (fun heading -> partOf heading = Some name)
        let cells =
            headings
            |> Array.indexed
            |> Array.choose (fun (index, heading) -> cellOf heading |> Option.map (fun cell -> cell, index))
        let repeated =
            headings
            |> Array.filter isMatrix
            |> Array.groupBy (fun heading -> cellOf heading, partOf heading)
            |> Array.tryFind (fun (_, same) -> same.Length > 1)
        let runTogether =
            headings
            |> Array.tryFind (fun heading -> heading.Equals("a110", StringComparison.OrdinalIgnoreCase))
        match repeated, part "matu", part "matf", part "mata" with
        | Some(_, same), _, _, _ ->
            Problem.fail place ("The column " + Say.quoted same[0] + " comes twice.") "Remove or rename one of them."
        | _, Some survival, Some births, _ -> Ok(TableColumns.Parts(survival, births, part "matc"))
        | _, _, _, Some whole -> Ok(TableColumns.Whole whole)
        | _ when runTogether.IsSome ->
            Problem.fail
                place
                "Names such as a110 do not say where the row ends and the column begins."
                "Past nine, write a1_10."
        | _ when cells.Length > 0 -> ofCells place cells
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
        | TableColumns.Parts(survival, births, _) -> Array.append (words (row.At survival)) (words (row.At births))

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
        | TableColumns.Parts(survivalColumn, birthColumn, clonalColumn) ->
            let isGiven (column: int) =
                words (row.At column) |> Array.exists (fun word -> not (CellText.kind (word.TrimEnd ',')).IsMissing)
            match read survivalColumn, read birthColumn, clonalColumn |> Option.filter isGiven |> Option.bind read with
            | Some survival, Some births, Some clonal when clonalIsSurvival ->
                Content.Split(Some births, Some(plus faults survival clonal))
            | Some survival, Some births, Some clonal -> Content.Split(Some(plus faults births clonal), Some survival)
            | Some survival, Some births, None -> Content.Split(Some births, Some survival)
            | _ -> Content.Unreadable
