namespace PopFun.Core

// What a user describes, as it was written: parameters are still free and stages are still words.

/// A number of the model, and where it was written.
type internal Term = { Formula: Expr; Place: string }

/// A name, position or range, and where it was written.
type internal Word = { Text: string; Place: string }

/// A matrix of the model, and where it and each of its cells were written.
[<NoEquality; NoComparison>]
type internal GridPlan = {
    Grid: Grid
    Place: string
    PlaceOf: int -> int -> string
    RowLabels: string[] option
    ColumnLabels: string[] option
}

/// Some cells of a matrix. An empty list stands for all rows, or all columns.
type internal CellChoice = { Rows: Word list; Columns: Word list; Place: string }

type internal ScalePlan = { Cells: CellChoice; By: Term; Environments: Word list }

type internal LawPlan = { Law: Law<Term>; Place: string }

type internal EventPlan = { Stage: Word; Rate: Term; Births: (Word * LawPlan) list; Becomes: Word option }

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Content =
    | Whole of GridPlan
    /// Births, and survival or losses. One that is left out is zero.
    | Split of births: GridPlan option * rest: GridPlan option
    | Events of EventPlan list
    | Seasons of EnvironmentPlan list
    /// Its fault has been reported.
    | Unreadable

and [<NoEquality; NoComparison>] internal EnvironmentPlan = {
    Name: string
    Place: string
    Stages: string[] option
    Duration: Term option
    Content: Content
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SwitchingPlan =
    | Unstated
    | Cycle
    /// One row of weights, unless they are equal.
    | Independent of GridPlan option
    | FromRows of GridPlan
    | FromColumns of GridPlan
    /// Its fault has been reported.
    | Unreadable

/// Without times, the values are evenly spaced over the period.
type internal SeriesPlan = { Name: string; Place: string; Times: float[] option; Values: Term[]; IsLinear: bool }

[<NoEquality; NoComparison>]
type internal MatrixPlan = {
    IsContinuous: bool
    Stages: string[] option
    Environments: EnvironmentPlan list
    Births: CellChoice option
    Scale: ScalePlan list
    Switching: SwitchingPlan
}

type internal AgePlan = { Oldest: Term; Fertility: Term; Mortality: Term }

type internal PulsePlan = { Interval: Term; Mortality: Term; Offspring: LawPlan }

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Body =
    | Matrices of MatrixPlan
    | Age of AgePlan
    | Pulses of PulsePlan

[<RequireQualifiedAccess>]
type internal PopulationPlan =
    | InOrder of Term list * place: string
    | ByStage of (Word * Term) list * place: string

type internal StartPlan = { Population: PopulationPlan option; Environment: Word option; Time: Term option }

[<NoEquality; NoComparison>]
type internal Blueprint = {
    /// The file, or whatever else the model came from.
    Source: string
    TimeUnit: string option
    Parameters: (string * Term) list
    Series: SeriesPlan list
    Period: Term option
    Body: Body
    Start: StartPlan
}

/// One environment, or one season of a year, in terms of the parameters. `scale`, the choice of births and events
/// are already worked into its two grids.
[<NoEquality; NoComparison>]
type internal Formulas = { Births: Grid; SurvivalOrLosses: Grid }

[<RequireQualifiedAccess>]
module internal GridPlan =
    let unlabelled (place: string) (placeOf: int -> int -> string) (grid: Grid) : GridPlan = {
        Grid = grid
        Place = place
        PlaceOf = placeOf
        RowLabels = None
        ColumnLabels = None
    }

    let cellName (row: int) (column: int) : string =
        "row " + string<int>(row + 1) + ", column " + string<int>(column + 1)

    let ofMatrix (place: string) (matrix: Matrix) : GridPlan =
        unlabelled place (fun row column -> place + ", " + cellName row column) (Grid.ofMatrix matrix)

    let rows (plan: GridPlan) : int = plan.Grid.Numbers.Rows
    let columns (plan: GridPlan) : int = plan.Grid.Numbers.Columns

    let transpose (plan: GridPlan) : GridPlan = {
        plan with
            Grid = Grid.transpose plan.Grid
            PlaceOf = fun row column -> plan.PlaceOf column row
            RowLabels = plan.ColumnLabels
            ColumnLabels = plan.RowLabels
    }

    /// The part on the given rows and columns, in their order, without its labels.
    let select (rows: int[]) (columns: int[]) (plan: GridPlan) : GridPlan =
        unlabelled
            plan.Place
            (fun row column -> plan.PlaceOf rows[row] columns[column])
            (Grid.select rows columns plan.Grid)

[<RequireQualifiedAccess>]
module internal Blueprint =
    let ofBody (source: string) (body: Body) : Blueprint = {
        Source = source
        TimeUnit = None
        Parameters = []
        Series = []
        Period = None
        Body = body
        Start = { Population = None; Environment = None; Time = None }
    }

    let environment (name: string) (place: string) (content: Content) : EnvironmentPlan = {
        Name = name
        Place = place
        Stages = None
        Duration = None
        Content = content
    }

    /// Discrete time, with nothing said but the environments.
    let matrices (environments: EnvironmentPlan list) : MatrixPlan = {
        IsContinuous = false
        Stages = None
        Environments = environments
        Births = None
        Scale = []
        Switching = SwitchingPlan.Unstated
    }

    let grids (content: Content) : GridPlan list =
        match content with
        | Content.Whole whole -> [ whole ]
        | Content.Split(births, rest) -> Option.toList rest @ Option.toList births
        | _ -> []

    /// Changes every matrix of an environment.
    let rec mapGrids (change: GridPlan -> GridPlan) (plan: EnvironmentPlan) : EnvironmentPlan =
        match plan.Content with
        | Content.Whole whole -> { plan with Content = Content.Whole(change whole) }
        | Content.Split(births, rest) -> {
            plan with
                Content = Content.Split(Option.map change births, Option.map change rest)
          }
        | Content.Seasons seasons -> { plan with Content = Content.Seasons(List.map (mapGrids change) seasons) }
        | Content.Events _
        | Content.Unreadable -> plan

    let transpose (plan: MatrixPlan) : MatrixPlan = {
        plan with
            Environments = List.map (mapGrids GridPlan.transpose) plan.Environments
    }

    let number (place: string) (value: float) : Term = { Formula = Expr.Number value; Place = place }

    let population (place: string) (counts: float list) : PopulationPlan =
        PopulationPlan.InOrder(List.map (number place) counts, place)
