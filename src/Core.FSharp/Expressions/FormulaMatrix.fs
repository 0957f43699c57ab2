namespace PopFun.Core

type internal Cell = { Row: int; Column: int; Formula: Expr }

/// A matrix of which a few cells are formulas. `Numbers` is zero at those, and a cell has at most one formula.
[<NoEquality; NoComparison>]
type internal FormulaMatrix = { Numbers: Matrix; Formulas: Cell[] }

[<RequireQualifiedAccess>]
module internal FormulaMatrix =
    let ofMatrix (numbers: Matrix) : FormulaMatrix = { Numbers = numbers; Formulas = [||] }

    let isConstant (grid: FormulaMatrix) : bool = grid.Formulas.Length = 0

    /// The cells that are not zero.
    let cells (grid: FormulaMatrix) : Cell[] = [|
        for row in 0 .. grid.Numbers.Rows - 1 do
            for column in 0 .. grid.Numbers.Columns - 1 do
                if grid.Numbers[row, column] <> 0.0 then
                    { Row = row; Column = column; Formula = Expr.Number grid.Numbers[row, column] }
        yield! grid.Formulas
    |]

    /// Adds terms to a matrix. Terms of one cell are summed, and those that are numbers join `Numbers`.
    let withTerms (numbers: Matrix) (terms: Cell seq) : FormulaMatrix =
        let values = Vec.copy numbers.Cells
        let formulas = System.Collections.Generic.Dictionary<int, Expr>()
        for term in terms do
            let index = term.Row * numbers.Columns + term.Column
            match term.Formula, formulas.TryGetValue index with
            | Expr.Number value, _ -> values[index] <- values[index] + value
            | formula, (true, earlier) -> formulas[index] <- Expr.add earlier formula
            | formula, _ -> formulas[index] <- formula
        let lift (index: int) (formula: Expr) =
            let number = values[index]
            values[index] <- 0.0
            {
                Row = index / numbers.Columns
                Column = index % numbers.Columns
                Formula = Expr.add (Expr.Number number) formula
            }
        let places = Array.zeroCreate formulas.Count
        formulas.Keys.CopyTo(places, 0)
        System.Array.Sort places
        let lifted = places |> Array.map (fun index -> lift index formulas[index])
        { Numbers = Matrix(numbers.Rows, numbers.Columns, values); Formulas = lifted }

    /// Changes each formula; those that become numbers join `Numbers`.
    let mapFormulas (change: Cell -> Expr) (grid: FormulaMatrix) : FormulaMatrix =
        if isConstant grid then
            grid
        else
            withTerms grid.Numbers (grid.Formulas |> Array.map (fun cell -> { cell with Formula = change cell }))

    let scale (factor: float) (grid: FormulaMatrix) : FormulaMatrix =
        { grid with Numbers = Dense.scale factor grid.Numbers }
        |> mapFormulas (fun cell -> Expr.multiply (Expr.Number factor) cell.Formula)

    /// left - right.
    let subtract (left: FormulaMatrix) (right: FormulaMatrix) : FormulaMatrix =
        let numbers = Dense.addScaled -1.0 right.Numbers left.Numbers
        withTerms numbers (Array.append left.Formulas (scale -1.0 right).Formulas)

    let transpose (grid: FormulaMatrix) : FormulaMatrix = {
        Numbers = Dense.transpose grid.Numbers
        Formulas = grid.Formulas |> Array.map (fun cell -> { cell with Row = cell.Column; Column = cell.Row })
    }

    /// The cells on the chosen rows and columns, and the others.
    let partition (rows: bool[], columns: bool[]) (grid: FormulaMatrix) : FormulaMatrix * FormulaMatrix =
        let source = grid.Numbers
        let chosen, others = Array.zeroCreate source.Cells.Length, Array.copy source.Cells
        for row in 0 .. source.Rows - 1 do
            for column in 0 .. source.Columns - 1 do
                if rows[row] && columns[column] then
                    chosen[row * source.Columns + column] <- others[row * source.Columns + column]
                    others[row * source.Columns + column] <- 0.0
        let inside, outside = grid.Formulas |> Array.partition (fun cell -> rows[cell.Row] && columns[cell.Column])
        { Numbers = Matrix(source.Rows, source.Columns, chosen); Formulas = inside },
        { Numbers = Matrix(source.Rows, source.Columns, others); Formulas = outside }

    /// The part on the given rows and columns, in their order.
    let select (rows: int[]) (columns: int[]) (grid: FormulaMatrix) : FormulaMatrix = {
        Numbers = Dense.select rows columns grid.Numbers
        Formulas =
            grid.Formulas
            |> Array.map (fun cell -> {
                cell with
                    Row = System.Array.IndexOf(rows, cell.Row)
                    Column = System.Array.IndexOf(columns, cell.Column)
            })
            |> Array.filter (fun cell -> cell.Row >= 0 && cell.Column >= 0)
    }

    /// The cells that are formulas, grouped by shape. Each has the number by which it multiplies that shape.
    let byShape (cells: Cell[]) : (Expr * (Cell * Factors.Product)[])[] =
        cells
        |> Array.map (fun cell -> cell, Factors.split cell.Formula)
        |> Factors.groupBy (snd >> _.Shape)

    /// The terms of a cell, unless they could cancel: a rate of moving that falls to zero must be exactly zero there.
    let private termsOf (rangeOf: Expr -> Interval.Range) (cell: Cell) : Factors.Product list =
        let terms = Factors.terms cell.Formula
        let isSafe () =
            let ranges =
                terms
                |> List.map (fun term ->
                    Interval.binary Binary.Multiply (Interval.between term.Number term.Number) (rangeOf term.Shape))
            List.forall (fun (range: Interval.Range) -> range.Low >= 0.0) ranges
            || (ranges |> List.sumBy _.Low) > 1e-3 * (ranges |> List.sumBy (fun range -> max -range.Low range.High))
        if cell.Row = cell.Column || isSafe () then terms else [ Factors.split cell.Formula ]

    /// As `byShape`, with sums taken apart where that leaves fewer shapes, as it does for a[i, j] + b[i, j] cos t.
    let private byFewestShapes (cells: Cell[]) : (Expr * (Cell * Factors.Product)[])[] =
        let whole, ranges = byShape cells, System.Collections.Generic.Dictionary<Expr, Interval.Range>(Factors.comparer)
        let rangeOf (shape: Expr) =
            if not (ranges.ContainsKey shape) then
                ranges[shape] <- Interval.along 0.0 infinity shape
            ranges[shape]
        let apart (_, members: (Cell * Factors.Product)[]) =
            if members.Length > 2 then
                members
            else
                [|
                    for cell, _ in members do
                        for term in termsOf rangeOf cell -> cell, term
                |]
        if whole.Length <= 8 then
            whole
        else
            List.minBy Array.length [ whole; whole |> Array.collect apart |> Factors.groupBy (snd >> _.Shape) ]

    /// A bound square formula matrix as a sum of fixed matrices times functions of time.
    let separate (grid: FormulaMatrix) : SeparatedMatrix =
        let size = grid.Numbers.Rows
        let numbers, terms = Vec.copy grid.Numbers.Cells, ResizeArray<SeparatedTerm>()
        for shape, members in byFewestShapes grid.Formulas do
            Stop.spend (100.0 * float members.Length)
            if shape.IsNumber then
                for cell, product in members do
                    numbers[cell.Row * size + cell.Column] <- numbers[cell.Row * size + cell.Column] + product.Number
            else
                let used (line: Cell -> int) =
                    let lines = Array.ofSeq (System.Collections.Generic.HashSet(Array.map (fst >> line) members))
                    System.Array.Sort lines
                    lines
                let rows, columns = used _.Row, used _.Column
                let cells, compiled = Array.zeroCreate (rows.Length * columns.Length), Expr.compile shape
                for cell, product in members do
                    let place =
                        System.Array.BinarySearch(rows, cell.Row) * columns.Length
                        + System.Array.BinarySearch(columns, cell.Column)
                    cells[place] <- cells[place] + product.Number
                terms.Add {
                    Cells = Submatrix(rows, columns, Matrix(rows.Length, columns.Length, cells))
                    Factor = fun time -> compiled.Invoke(time, 0.0)
                    Rounding = Smoothness.rounding shape
                }
        let all = Array.init size id
        {
            Size = size
            Constant = Submatrix(all, all, Matrix(size, size, numbers))
            Terms = terms.ToArray()
            TimeRounding = 0.0
        }

    /// A bound formula matrix as a function of time. Its formulas are compiled once, here.
    let compile (grid: FormulaMatrix) : float -> Matrix =
        let numbers = grid.Numbers
        let formulas = grid.Formulas |> Array.map (fun cell -> Expr.compile cell.Formula)
        let places = grid.Formulas |> Array.map (fun cell -> cell.Row * numbers.Columns + cell.Column)
        if isConstant grid then
            fun _ -> numbers
        else
            fun time ->
                let values = Vec.copy numbers.Cells
                for index in 0 .. places.Length - 1 do
                    values[places[index]] <- formulas[index].Invoke(time, 0.0)
                Matrix(numbers.Rows, numbers.Columns, values)
