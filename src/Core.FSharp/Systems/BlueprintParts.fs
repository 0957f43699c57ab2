namespace PopFun.Core

// The fields of a model as they were written, which together make a blueprint.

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
type internal DispersalLink = {
    From: int
    Into: int
    Chance: Term
} with

    /// Whether it keeps some in their own group.
    member this.IsStaying: bool = this.From = this.Into && not (Expr.isZero this.Chance.Formula)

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
