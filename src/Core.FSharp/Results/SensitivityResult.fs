namespace PopFun.Core

/// A quantity whose derivatives can be asked for.
[<RequireQualifiedAccess>]
type Target =
    | GrowthRate
    | Lambda
    | CycleGrowth
    | R0
    | Entropy
    | MeanGrowthRate
    | MeanR0
    | ExtinctionRate

/// How a quantity Q responds to one number x of the model.
type Derivative = {
    /// ∂Q/∂x; may be infinite.
    Sensitivity: float
    /// x ∂Q/∂x, divided by Q for lambda, the growth per cycle and the R0s.
    Elasticity: float
    /// The error of the sensitivity.
    Error: float
}

/// Derivatives in the cells of one matrix; None where one does not exist.
[<Sealed; StructuredFormatDisplay("{Part}: {Cells}")>]
type DerivativeTable
    internal (part: string, rows: string list, columns: string list, cell: int -> int -> Derivative option) =
    /// `matrix`, `births`, `survival`, `losses`, `switching`, `fertility` or `mortality`.
    member _.Part: string = part

    /// The names of the rows.
    member _.RowNames: string list = rows

    /// The names of the columns.
    member _.ColumnNames: string list = columns

    /// The cell at a zero-based row and column.
    member _.Item
        with get (row: int, column: int): Derivative option = cell row column

    /// Every cell, row by row.
    member _.Cells: Derivative option list list = List.init rows.Length (fun row -> List.init columns.Length (cell row))

/// Derivatives in the numbers of one environment. A season within a year is named `year.season`.
[<NoComparison>]
type EnvironmentDerivatives = {
    Environment: string
    Tables: DerivativeTable list
    /// In the rate of each event, in the model's order.
    Events: Derivative option list
}

/// One of the numbers that matter most, in the user's own names.
type Influence = { Name: string; Derivative: Derivative }

module internal Influence =
    let lines (ranking: Influence list) : string list =
        Printed.leading [
            for { Name = name; Derivative = own } in ranking ->
                $"{name}: elasticity {Show.number own.Elasticity}, sensitivity {Show.number own.Sensitivity} ± {own.Error:g2}"
        ]

/// Which rate matters most.
[<NoComparison; StructuredFormatDisplay("{Display}")>]
type SensitivityResult = {
    Target: Target
    /// The quantity itself.
    Value: Estimate
    Environments: EnvironmentDerivatives list
    /// The sum over the environments; empty where their shapes differ.
    Overall: DerivativeTable list
    Parameters: (string * Derivative option) list
    /// Rows are the environment now. In discrete time a chance is raised and its row rescaled to sum to 1.
    Switching: DerivativeTable option
    /// The age model: densities, with times as rows and ages as columns.
    Age: DerivativeTable list
    /// The cells with the largest elasticities, largest first.
    Ranking: Influence list
    Method: Method
    Converged: bool
    Warnings: Warning list
} with

    member private this.Display: string =
        Printed.withWarnings this.Warnings [ $"%A{this.Target} = {this.Value}"; yield! Influence.lines this.Ranking ]
