namespace PopFun.Core

// The numbers, names and matrices of a model, each with the place where it was written.

/// A number of the model, and where it was written.
type internal Term = { Formula: Expr; Place: string }

/// A name, position or range, and where it was written.
type internal Word = { Text: string; Place: string }

[<RequireQualifiedAccess>]
type internal MatrixSide =
    | Rows
    | Columns

/// A matrix of the model, and where it and each of its cells were written.
[<NoEquality; NoComparison>]
type internal FormulaMatrixPlan = {
    Cells: FormulaMatrix
    Place: string
    PlaceOf: int -> int -> string
    RowLabels: string[] option
    ColumnLabels: string[] option
    /// The side that its labels called `from` as it was written. It has then been turned, if need be, to have that in columns.
    StatedFrom: MatrixSide option
}

/// A list by group, as one row, or a square matrix of groups. It runs along some axes, the last varying fastest.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal GroupTable = {
    Along: int[]
    Plan: FormulaMatrixPlan
} with

    member this.IsMatrix: bool = this.Plan.Cells.Numbers.Rows > 1

[<RequireQualifiedAccess>]
module internal FormulaMatrixPlan =
    let unlabelled (place: string) (placeOf: int -> int -> string) (grid: FormulaMatrix) : FormulaMatrixPlan = {
        Cells = grid
        Place = place
        PlaceOf = placeOf
        RowLabels = None
        ColumnLabels = None
        StatedFrom = None
    }

    let cellName (row: int) (column: int) : string =
        "row " + string<int>(row + 1) + ", column " + string<int>(column + 1)

    let ofMatrix (place: string) (matrix: Matrix) : FormulaMatrixPlan =
        unlabelled place (fun row column -> place + ", " + cellName row column) (FormulaMatrix.ofMatrix matrix)

    let ofRow (place: string) (formulas: Expr[]) : FormulaMatrixPlan =
        formulas
        |> Array.mapi (fun column formula -> { Row = 0; Column = column; Formula = formula })
        |> FormulaMatrix.withTerms (Dense.zeros 1 formulas.Length)
        |> unlabelled place (fun _ _ -> place)

    /// Looks up cells by their row and column.
    let formulaAt (plan: FormulaMatrixPlan) : int -> int -> Expr =
        let formulas = plan.Cells.Formulas |> Array.map (fun cell -> (cell.Row, cell.Column), cell.Formula) |> dict
        fun row column ->
            match formulas.TryGetValue((row, column)) with
            | true, formula -> formula
            | _ -> Expr.Number plan.Cells.Numbers[row, column]

    let rows (plan: FormulaMatrixPlan) : int = plan.Cells.Numbers.Rows
    let columns (plan: FormulaMatrixPlan) : int = plan.Cells.Numbers.Columns

    let transpose (plan: FormulaMatrixPlan) : FormulaMatrixPlan = {
        plan with
            Cells = FormulaMatrix.transpose plan.Cells
            PlaceOf = fun row column -> plan.PlaceOf column row
            RowLabels = plan.ColumnLabels
            ColumnLabels = plan.RowLabels
    }

    /// The part on the given rows and columns, in their order, without its labels.
    let select (rows: int[]) (columns: int[]) (plan: FormulaMatrixPlan) : FormulaMatrixPlan =
        unlabelled
            plan.Place
            (fun row column -> plan.PlaceOf rows[row] columns[column])
            (FormulaMatrix.select rows columns plan.Cells)
