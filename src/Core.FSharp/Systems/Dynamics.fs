namespace PopFun.Core

// Validated models, as the solvers see them. Every formula here is bound: it holds only t and x.

/// Something that happens to one individual.
[<NoEquality; NoComparison>]
type internal Event = {
    Stage: int
    /// In discrete time a probability, and a number. A stage's events then exclude each other,
    /// and with the chance that is left the individual stays as it is.
    Rate: Expr
    /// The stages of the newborn, with a law for each. In continuous time its numbers may depend on t.
    Births: (int * OffspringLaw<Expr>)[]
    /// The individual's stage afterwards; None when it dies.
    Becomes: int option
}

/// One step of discrete time. Its matrices may be rectangular.
[<NoEquality; NoComparison>]
type internal Season = {
    Name: string
    /// As the season begins: the columns.
    Stages: string[]
    /// Zero where no births are named.
    Births: Matrix
    Survival: Matrix
    /// Where the model is written as events; the matrices are then their means.
    Events: Event[] option
    /// Whether only those who survive the step breed. `Births` are still the means over all who begin it.
    BySurvivors: bool
    /// Who has the births, where they are not simply Poisson for all. They then cover every birth.
    Broods: Brood<float>[]
    /// Stages that nobody enters, whose individuals are each in truth of another stage, with these chances.
    Founders: (int * float[])[]
    /// Where shares are moved after a season whose births are not simply Poisson: that season, and the moves. The matrices
    /// are then only the means of both together.
    Acted: (Season * StateMove[]) option
} with

    member this.Whole: Matrix = Dense.add this.Births this.Survival

/// One kind of year in a chain: its seasons in order, which together make one step.
[<NoEquality; NoComparison>]
type internal Year = { Name: string; Seasons: Season[] }

/// One environment of continuous time: dp/dt = (births - losses) p.
[<NoEquality; NoComparison>]
type internal Rates = {
    Name: string
    Births: FormulaMatrix
    Losses: FormulaMatrix
    Events: Event[] option
} with

    member this.Whole: FormulaMatrix = FormulaMatrix.subtract this.Births this.Losses

/// Continuous time with a constant or periodic environment.
[<NoEquality; NoComparison>]
type internal Periodic = {
    Stages: string[]
    Environments: Rates[]
    /// They cover [0, Period] in order.
    Pieces: Piece[]
    /// 1 for a constant model that names none.
    Period: float
} with

    member this.IsConstant: bool =
        this.Environments.Length = 1
        && FormulaMatrix.isConstant this.Environments[0].Births
        && FormulaMatrix.isConstant this.Environments[0].Losses

/// Continuous time with a Markov environment that has one closed class.
[<NoEquality; NoComparison>]
type internal Switched = {
    Stages: string[]
    Environments: Rates[]
    /// Row k holds the rates of leaving environment k; the diagonal is zero.
    Switching: FormulaMatrix
    /// Where anything depends on t: 0, each time at which a formula is not smooth, and the period. Otherwise empty.
    Stops: float[]
} with

    /// None where nothing depends on t.
    member this.Seasons: CutPeriod option = CutPeriod.tryBetween this.Stops

    member this.IsSeasonal: bool = this.Seasons.IsSome

/// McKendrick's equation. The formulas are in t and the age x.
[<NoEquality; NoComparison>]
type internal Aged = {
    Oldest: float
    Fertility: Expr
    Mortality: Expr
    /// None when neither rate depends on t.
    Period: float option
}

/// Deaths in continuous time, at a rate per head that is a formula in the size x, and births at each pulse.
[<NoEquality; NoComparison>]
type internal Pulsed = { Interval: float; Mortality: Expr; Offspring: OffspringLaw<float> }

/// How the environments of a matrix model follow each other.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Succession =
    /// Discrete time; a constant environment is a cycle of one season.
    | Cycle of Season[]
    /// Discrete time, with independent or Markov years.
    | Random of Year[] * Chain
    | Periodic of Periodic
    | Switched of Switched

    member this.IsDiscrete: bool = this.IsCycle || this.IsRandom

    /// Whether chance picks the environments, in either kind of time.
    member this.IsStochastic: bool = this.IsRandom || this.IsSwitched

    /// The length of a whole cycle or period; none in a random environment.
    member this.CycleLength: float option =
        match this with
        | Cycle seasons -> Some(float seasons.Length)
        | Periodic periodic -> Some periodic.Period
        | Random _
        | Switched _ -> None

/// What lives: stages that matrices move, ages, or individuals that breed in pulses.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Dynamics =
    | Matrices of Succession
    /// Whole periods of continuous time, such as years of weather, drawn independently with equal chances.
    /// Each has one environment. They are apart from `Matrices` because their births act on a period's matrix nonlinearly.
    | RandomPeriods of Periodic[]
    | Ages of Aged
    | Pulses of Pulsed

    /// None where there are no matrices, or no one set of them.
    member this.Succession: Succession option =
        match this with
        | Matrices succession -> Some succession
        | RandomPeriods _
        | Ages _
        | Pulses _ -> None

/// Where paths begin.
[<NoEquality; NoComparison>]
type internal Start = {
    /// By the stages of the first step. One number for pulses, and for the age model (newborns).
    Population: float[]
    /// The environment of the first step or instant. None stands for a chain's stationary law; a cycle always has one.
    Environment: int option
    /// In place of that, the chance of each environment: a start in one that stands as many nodes of its laws.
    FirstLaw: float[] option
    /// The point in the period, in [0, period).
    Time: float
}

[<RequireQualifiedAccess>]
module internal Succession =
    /// The stages at the times 0, 1, ... of one cycle.
    let stagesFrom (start: Start) (succession: Succession) : string[][] =
        match succession with
        | Succession.Cycle seasons ->
            let first = defaultArg start.Environment 0
            Array.init seasons.Length (fun time -> seasons[(first + time) % seasons.Length].Stages)
        | Succession.Random(years, _) -> [| years[0].Seasons[0].Stages |]
        | Succession.Periodic periodic -> [| periodic.Stages |]
        | Succession.Switched switched -> [| switched.Stages |]
