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

/// The shares of the parameters' elasticities that belong to one part of the period. Over all parts they add up to the whole.
[<Sealed; StructuredFormatDisplay("{Time}: {Elasticities}")>]
type PhaseDerivatives internal (time: float, elasticities: (string * Estimate option) list) =
    /// When the part begins.
    member _.Time: float = time

    /// By parameter; None for one that cannot change with the season, such as a duration.
    member _.Elasticities: (string * Estimate option) list = elasticities

/// Which rate matters most.
[<NoComparison; StructuredFormatDisplay("{Display}")>]
type SensitivityResult = {
    /// The name of what was differentiated.
    Key: string
    /// The key's own value.
    Value: Estimate
    /// Empty where the key has no formula for its derivatives in the cells.
    Environments: EnvironmentDerivatives list
    /// The sum over the environments; empty where their shapes differ.
    Overall: DerivativeTable list
    /// In a random environment: the overall derivatives in the long-run mean of each cell of the whole matrix, and in a
    /// factor on its departures from that mean. The two elasticities add up to the overall one.
    MeanAndSpread: (DerivativeTable * DerivativeTable) option
    /// In the model's order; None where a derivative does not exist.
    Parameters: (string * Derivative option) list
    /// With `Question.withPhases`: the elasticities of the parameters, by equal parts of the period.
    ByPhase: PhaseDerivatives list
    /// Rows are the environment now. In discrete time a chance is raised and its row rescaled to sum to 1.
    Switching: DerivativeTable option
    /// The age model: densities, with times as rows and ages as columns.
    Age: DerivativeTable list
    /// The cells with the largest elasticities, largest first.
    Ranking: Influence list
    /// The flows into and out of the infected compartments, largest elasticity first. Each is the derivative in a factor on the flow.
    Flows: Influence list
    /// Discrete time: the groups, largest elasticity first. Each is the derivative in a factor on all who stand in it as a step ends.
    Groups: Influence list
    /// The links of dispersal, likewise. Each is the derivative in a factor on those who arrive by it, with the others held.
    Links: Influence list
    /// Those of `Parameters` that are single elements of a list or a matrix by group. Only the whole is ranked.
    Elements: string list
    Method: Method
    Converged: bool
    Warnings: Warning list
} with

    /// A parameter whose elasticity is as large as any rate's, or else the first flow, or else the first cell.
    member this.MattersMost: Influence option =
        let size (own: Influence) = abs own.Derivative.Elasticity
        let doubt (own: Influence) =
            let share = own.Derivative.Error / abs own.Derivative.Sensitivity
            size own * (1e-9 + (if share < 0.1 then share else 0.0))
        let parameter =
            this.Parameters
            |> List.filter (fst >> (Set.ofList this.Elements).Contains >> not)
            |> List.choose (fun (name, own) -> own |> Option.map (fun known -> { Name = name; Derivative = known }))
            |> List.sortByDescending size
            |> List.tryHead
        match parameter, List.tryHead (this.Flows @ this.Ranking) with
        | Some named, Some rate when size named + doubt named + doubt rate < size rate -> Some rate
        | _, rate -> Option.orElse rate parameter

    member private this.Display: string =
        Printed.withWarnings this.Warnings [ $"{this.Key} = {this.Value}"; yield! Influence.lines this.Ranking ]
