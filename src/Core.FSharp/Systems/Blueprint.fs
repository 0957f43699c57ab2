namespace PopFun.Core

// What a user describes, as it was written: parameters are still free and stages are still words.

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

/// Some cells of a matrix. An empty list stands for all rows, or all columns.
type internal CellChoice = { Rows: Word list; Columns: Word list; Place: string }

[<RequireQualifiedAccess>]
type internal ScaledPart =
    | Births
    /// Survival, or losses.
    | Rest
    | All
    /// The chance of dying, in discrete time.
    | Mortality

[<RequireQualifiedAccess>]
module internal ScaledPart =
    /// What a model file calls each part.
    let names (isContinuous: bool) : (string * ScaledPart) list = [
        "births", ScaledPart.Births
        (if isContinuous then "losses" else "survival"), ScaledPart.Rest
        if not isContinuous then
            "mortality", ScaledPart.Mortality
        "all", ScaledPart.All
    ]

/// Without a part, the factor is on all, unless it reaches losses.
type internal ScalePlan = { Cells: CellChoice; By: Term; Environments: Word list; Part: ScaledPart option }

type internal LawPlan = { Law: OffspringLaw<Term>; Place: string }

type internal EventPlan = { Stage: Word; Rate: Term; Births: (Word * LawPlan) list; Becomes: Word option }

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Content =
    | Whole of FormulaMatrixPlan
    /// Births, and survival or losses. One that is left out is zero.
    | Split of births: FormulaMatrixPlan option * rest: FormulaMatrixPlan option
    | Events of EventPlan list
    | Seasons of EnvironmentPlan list
    /// Matrices for each combination of labels along some axes.
    | ByGroup of along: int[] * Content[]
    /// Its fault has been reported.
    | Unreadable

and [<NoEquality; NoComparison>] internal EnvironmentPlan = {
    Name: string
    Place: string
    Stages: string[] option
    Duration: Term option
    /// Whether only those who survive a step breed at its end, as in a life table.
    BySurvivors: bool
    /// Who has its births, where transitions say so.
    Broods: Brood<Term> list
    /// The length of a step, where a life table shows it.
    AgeStep: string option
    Content: Content
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SwitchingPlan =
    | Unstated
    | Cycle
    /// One row of weights, unless they are equal.
    | Independent of FormulaMatrixPlan option
    | FromRows of FormulaMatrixPlan
    | FromColumns of FormulaMatrixPlan
    /// Its fault has been reported.
    | Unreadable

/// What the file of a series shows beside its times and values.
[<RequireQualifiedAccess>]
type internal SeriesOrigin =
    | Plain
    /// Its times are regular, such as daily. Each is given as it was written.
    | Regular of stamps: string[]
    /// It has no times, but a column shows how many years it spans. `perYear` is a year in the model's unit.
    | Untimed of place: string * years: float * perYear: float option

/// Without times, the values are evenly spaced over the period.
type internal SeriesPlan = {
    Name: string
    Place: string
    Times: float[] option
    Values: Term[]
    IsLinear: bool
    /// After how long it repeats, where that is not the period.
    Span: float option
    /// When the last value of a regular record ends.
    Until: float option
    /// For dates: the year whose 1st of January is the time 0.
    FirstYear: int option
    Origin: SeriesOrigin
}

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
    /// So many in some stages, or with none named in all, at the stable structure of the mean matrix.
    | Stable of total: Term * stages: Word list

/// A weighted total of stages, which rates may depend on.
[<RequireQualifiedAccess>]
type internal SizePlan = { Name: string; Weights: (Word * Term) list }

/// No stages stand for all.
[<RequireQualifiedAccess>]
type internal CeilingPlan = { Size: Term; Stages: Word list }

/// The correlations of a varying name's normal scores between groups.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SynchronyPlan =
    | Even of Term
    /// In the order of the groups.
    | ByPair of FormulaMatrixPlan

/// What may change from one step of discrete time to the next, besides the environment.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal VariationPlan = {
    Laws: NamedLaw<Term> list
    /// By name, for the laws whose groups do not share one score.
    Synchronies: Map<string, SynchronyPlan>
    Sizes: SizePlan list
    /// They act in turn.
    Ceilings: CeilingPlan list
    /// The step at which t is held.
    FrozenAt: float option
}

/// An end that is left out lies outside the model.
type internal FlowPlan = {
    From: Word list
    To: Word option
    Rate: Term
    IsPerHead: bool
    /// The law of the time spent in the source before this flow. The rate, per head, is then the pace of that time.
    After: NamedLaw<Term> option
    IsNew: bool option
    /// Under which paths report its amount.
    FlowName: string option
    /// Whether it happens together with other flows, or moves several at once, as the parts of a reaction do.
    IsCoupled: bool
    Place: string
}

[<RequireQualifiedAccess>]
module internal FlowPlan =
    /// A flow with no ends yet, at the place of its rate.
    let ofRate (rate: Term) : FlowPlan = {
        From = []
        To = None
        Rate = rate
        IsPerHead = false
        After = None
        IsNew = None
        FlowName = None
        IsCoupled = false
        Place = rate.Place
    }

    /// The refusal of a question about individuals, which `asker` puts to a model with this coupled flow.
    let coupled (asker: string) (flow: FlowPlan) : Problem =
        Problem.at
            asker
            ("The flow at "
             + flow.Place
             + " is coupled: its reaction moves several individuals at once, and they are drawn only one by one.")
            "Follow the equations alone, or remove `coupled` from the model file to let each flow happen by itself."

/// Flows between compartments. The blueprint's matrices then name only the stages, the environments and their switching.
[<NoEquality; NoComparison>]
type internal CompartmentPlan = {
    /// Each with its starting size: one, or a row by group.
    Compartments: (string * FormulaMatrixPlan) list
    Groups: Grouping
    Infected: Word list
    /// With any equations turned into flows, and the flows that were copied term by term joined and split.
    Flows: FlowPlan list
    /// The parameters whose definitions were written out to find those flows.
    WrittenOut: string list
    /// Whether rates are followed as written, even where they drain an empty compartment.
    AllowsNegative: bool
    /// The parameters that paths report beside the compartments.
    Reported: Word list
    /// For each environment, the parameters that it replaces, each with the one that holds its value there, as `wet.beta`.
    Replacements: (string * string) list list
    /// Where the flows were written.
    Place: string
}

/// A move of survivors, or births, in one step of discrete time. A model of one stage need not name it.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TransitionPlan = {
    From: Word option
    To: Word option
    /// The chance of the move, or the mean number of births.
    Rate: Term
    IsBirths: bool
    By: Breeders
    /// The share of all who breed.
    Chance: Term option
    /// The steps that a survivor spends in its stage, of which the last makes the move.
    After: int option
    /// The law of the trait after the step.
    Next: NamedLaw<Term> option
    Place: string
}

/// What becomes of those whose trait would pass a bound of its range.
[<RequireQualifiedAccess>]
type internal Eviction =
    /// The law is conditioned on the range.
    | Truncate
    /// They stand at the bound.
    | Edge
    | Lost

/// A continuous trait, such as size.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TraitPlan = {
    Name: string
    Min: Term
    Max: Term
    /// The stages that have it. None stand for all.
    Stages: Word list
    Eviction: Eviction option
    /// The cells of a published midpoint rule, which is then taken as exact.
    Mesh: int option
    /// Its law at the start.
    Start: NamedLaw<Term> option
    Place: string
}

/// A life cycle as transitions. The blueprint's matrices then name only the stages, the environments and their switching.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LifeCyclePlan = {
    Transitions: TransitionPlan list
    Trait: TraitPlan option
    /// For each environment, the parameters that it replaces, each with the one that holds its value there, as `wet.beta`.
    Replacements: (string * string) list list
    /// Where the transitions were written.
    Place: string
}

/// The share of one group that stands in another, or stays, when dispersal is over.
[<RequireQualifiedAccess>]
type internal DispersalLink = { From: int; Into: int; Chance: Term }

/// Moves along some axes. No stages stand for all, and so do no environments.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal DispersalPlan = {
    Stages: Word list
    Environments: Word list
    Along: int[]
    Links: DispersalLink[]
    Place: string
}

/// The groups of a model in discrete time. The rest of its blueprint describes one of them.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SitePlan = {
    Groups: Grouping
    /// They act in turn.
    Dispersal: DispersalPlan list
    /// In a draw of the years: the log of the factor on each environment's matrices.
    YearChanges: float[] option
    Place: string
}

/// The compartments that start at the disease-free state. None stands for all that are not infected.
type internal SettledPlan = { Chosen: Word list option; Place: string }

type internal StartPlan = {
    Population: PopulationPlan option
    Environment: Word option
    Time: Term option
    Settled: SettledPlan option
    /// Whether a release can start the population.
    MayBeEmpty: bool
}

/// A release, a cull or a move, at some times.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ActionPlan = {
    At: Term list
    Every: Term option
    /// Empty in a release.
    From: Word list
    /// Empty in a cull. Otherwise one stage, or one for each of `From`.
    To: Word list
    IsShare: bool
    Amount: Term
    Place: string
}

[<RequireQualifiedAccess>]
module internal ActionPlan =
    let terms (plan: ActionPlan) : Term list = plan.Amount :: Option.toList plan.Every @ plan.At

    let map (change: Term -> Term) (plan: ActionPlan) : ActionPlan = {
        plan with
            At = List.map change plan.At
            Every = Option.map change plan.Every
            Amount = change plan.Amount
    }

/// One of a model's `plans`: the values that it gives to parameters, or to their elements.
[<RequireQualifiedAccess>]
type internal NamedPlan = { Name: string; Values: (string * Term) list }

[<NoEquality; NoComparison>]
type internal Blueprint = {
    /// The file, or whatever else the model came from.
    Source: string
    TimeUnit: string option
    Parameters: (string * Term) list
    /// The lists and matrices by group. In the definition of such a parameter, its own name stands for its table.
    Tables: (string * GroupTable) list
    Series: SeriesPlan list
    Period: Term option
    /// Where it was written that whole periods of the series are drawn at random.
    DrawsPeriods: string option
    /// The counts that the environments were fitted to.
    Census: CensusCounts option
    /// Laws of parameters, drawn once for each model.
    Uncertain: NamedLaw<Term> list
    Correlations: Correlated<Term> list
    Plans: NamedPlan list
    Variation: VariationPlan
    Body: Body
    Compartments: CompartmentPlan option
    /// The level of the phases that stand in for delays, once a refinement has chosen one.
    PhaseLevel: int option
    LifeCycle: LifeCyclePlan option
    Sites: SitePlan option
    Start: StartPlan
    Actions: ActionPlan list
    /// Counts over time, with their laws.
    Observations: ObservationPlan<Term> option
    /// Why its questions are refused whatever the parameters, although it opens.
    Refusals: Problem list
}

/// One environment, or one season of a year, in terms of the parameters. `scale`, the choice of births and events
/// are already worked into its two formula matrices.
[<NoEquality; NoComparison>]
type internal Formulas = { Births: FormulaMatrix; SurvivalOrLosses: FormulaMatrix }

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

[<RequireQualifiedAccess>]
module internal Blueprint =
    let ofBody (source: string) (body: Body) : Blueprint = {
        Source = source
        TimeUnit = None
        Parameters = []
        Tables = []
        Series = []
        Period = None
        DrawsPeriods = None
        Census = None
        Uncertain = []
        Correlations = []
        Plans = []
        Variation = { Laws = []; Synchronies = Map.empty; Sizes = []; Ceilings = []; FrozenAt = None }
        Body = body
        Compartments = None
        PhaseLevel = None
        LifeCycle = None
        Sites = None
        Start = { Population = None; Environment = None; Time = None; Settled = None; MayBeEmpty = false }
        Actions = []
        Observations = None
        Refusals = []
    }

    /// Whether it is a population without flows, from which a number is removed again and again.
    let hasQuota (blueprint: Blueprint) : bool =
        blueprint.Compartments.IsNone
        && blueprint.Actions
           |> List.exists (fun plan -> not (plan.IsShare || plan.From.IsEmpty) && plan.To.IsEmpty && plan.Every.IsSome)

    let groups (blueprint: Blueprint) : Grouping =
        match blueprint.Compartments, blueprint.Sites with
        | Some plan, _ -> plan.Groups
        | None, Some sites -> sites.Groups
        | None, None -> Grouping.None

    /// For each environment, the parameters that it replaces, with their holders. Matrices have one empty list.
    let replacements (blueprint: Blueprint) : (string * string) list list =
        match blueprint.Compartments, blueprint.LifeCycle with
        | Some plan, _ -> plan.Replacements
        | None, Some cycle -> cycle.Replacements
        | None, None -> [ [] ]

    let environment (name: string) (place: string) (content: Content) : EnvironmentPlan = {
        Name = name
        Place = place
        Stages = None
        Duration = None
        BySurvivors = false
        Broods = []
        AgeStep = None
        Content = content
    }

    /// The environments of a census, from the births and survival of each step in each of its `CensusCounts.parts`.
    let ofCensus (census: CensusCounts) (matrices: (Matrix * Matrix)[][]) : EnvironmentPlan list = [
        for index, step in Array.indexed census.Steps do
            let place = census.File + " (" + step.Name + ")"
            let part = FormulaMatrixPlan.ofMatrix place >> Some
            let contents =
                matrices |> Array.map (fun own -> Content.Split(part (fst own[index]), part (snd own[index])))
            environment
                step.Name
                place
                (census.ByGroup |> Option.fold (fun _ (along, _) -> Content.ByGroup(along, contents)) contents[0])
    ]

    /// Discrete time, with nothing said but the environments.
    let matrices (environments: EnvironmentPlan list) : MatrixPlan = {
        IsContinuous = false
        Stages = None
        Environments = environments
        Births = None
        Scale = []
        Switching = SwitchingPlan.Unstated
    }

    let rec grids (content: Content) : FormulaMatrixPlan list =
        match content with
        | Content.Whole whole -> [ whole ]
        | Content.Split(births, rest) -> Option.toList rest @ Option.toList births
        | Content.ByGroup(_, contents) -> List.collect grids (List.ofArray contents)
        | _ -> []

    /// The model's unit of time: the one that it names, or else the step of its life tables.
    let timeUnit (blueprint: Blueprint) : string option =
        match blueprint.TimeUnit, blueprint.Body with
        | None, Body.Matrices plan -> plan.Environments |> List.choose _.AgeStep |> List.distinct |> List.tryExactlyOne
        | named, _ -> named

    /// Changes every matrix of an environment.
    let rec mapGrids (change: FormulaMatrixPlan -> FormulaMatrixPlan) (plan: EnvironmentPlan) : EnvironmentPlan =
        match plan.Content with
        | Content.Whole whole -> { plan with Content = Content.Whole(change whole) }
        | Content.Split(births, rest) -> {
            plan with
                Content = Content.Split(Option.map change births, Option.map change rest)
          }
        | Content.Seasons seasons -> { plan with Content = Content.Seasons(List.map (mapGrids change) seasons) }
        | Content.ByGroup(along, contents) ->
            let changed (own: Content) = (mapGrids change { plan with Content = own }).Content
            { plan with Content = Content.ByGroup(along, Array.map changed contents) }
        | Content.Events _
        | Content.Unreadable -> plan

    /// Turns the matrices whose labels do not say which way round they are.
    let transpose (plan: MatrixPlan) : MatrixPlan =
        let turn (grid: FormulaMatrixPlan) =
            if grid.StatedFrom.IsSome then grid else FormulaMatrixPlan.transpose grid
        { plan with Environments = List.map (mapGrids turn) plan.Environments }

    let number (place: string) (value: float) : Term = { Formula = Expr.Number value; Place = place }

    let population (place: string) (counts: float list) : PopulationPlan =
        PopulationPlan.InOrder(List.map (number place) counts, place)
