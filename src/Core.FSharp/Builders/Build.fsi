namespace PopFun.Core

/// The rates of one environment or season. Columns are the stage now, and rows the stage next.
[<RequireQualifiedAccess>]
type VitalRates =
    /// One matrix in which births are not told apart, so that the model has no R0.
    | Whole of matrix: Matrix
    /// Births, and survival in discrete time or losses in continuous time.
    | Split of births: Matrix * survivalOrLosses: Matrix

/// The law of a number of offspring.
[<RequireQualifiedAccess>]
type Litter =
    /// Always this many.
    | Fixed of count: int
    /// The chances of 0, 1, 2, ...
    | Table of chances: float list
    /// Poisson's law.
    | Poisson of mean: float
    /// The geometric law on 0, 1, 2, ...
    | Geometric of mean: float
    /// The variance is mean + mean² / dispersion.
    | NegativeBinomial of mean: float * dispersion: float

/// Models made in code. They are validated exactly as model files are. Environments are given with their names.
[<RequireQualifiedAccess>]
module Build =
    /// Discrete time, in one unchanging environment.
    val constant: rates: VitalRates -> Result<Model, Problem list>

    /// Discrete time, with seasons that come in order. Their matrices may be rectangular.
    val cycle: seasons: (string * VitalRates) list -> Result<Model, Problem list>

    /// Discrete time, with each step's environment drawn afresh. No weights mean equal chances.
    val independent: weights: float list -> environments: (string * VitalRates) list -> Result<Model, Problem list>

    /// Discrete time, with a Markov chain whose rows are the environment now.
    val markovByRows: chances: Matrix -> environments: (string * VitalRates) list -> Result<Model, Problem list>

    /// Discrete time, with a Markov chain whose columns are the environment now.
    val markovByColumns: chances: Matrix -> environments: (string * VitalRates) list -> Result<Model, Problem list>

    /// Continuous time, dp/dt = (births - losses) p, in one unchanging environment.
    val continuous: rates: VitalRates -> Result<Model, Problem list>

    /// Continuous time, with seasons that come in order: each has a name, a duration and rates.
    val continuousCycle: seasons: (string * float * VitalRates) list -> Result<Model, Problem list>

    /// Continuous time, with rates of switching whose rows are the environment now. A diagonal of 0 stands for minus the rest.
    val continuousMarkov: switching: Matrix -> environments: (string * VitalRates) list -> Result<Model, Problem list>

    /// Birth pulses. The mortality is an expression of the population's size x, such as "0.3 + 0.04 * x".
    val pulsed: interval: float -> mortality: string -> offspring: Litter -> Result<Model, Problem list>

    /// McKendrick's equation. The rates are expressions of the age x and, where there is a period, of the time t.
    val age:
        period: float option -> oldest: float -> fertility: string -> mortality: string -> Result<Model, Problem list>

    /// The same model with its stages named; in a cycle, those of the first season.
    val withStages: names: string list -> model: Model -> Result<Model, Problem list>

    /// The same model with these cells of its whole matrices as births: stage names, 1-based positions or ranges.
    /// An empty list means all rows, or all columns.
    val withBirths: rows: string list -> columns: string list -> model: Model -> Result<Model, Problem list>

    /// The same model, starting from this population by stage.
    val withPopulation: population: float list -> model: Model -> Result<Model, Problem list>

    /// The same model, starting with this many in all at the stable structure of the mean matrix.
    val withStablePopulation: total: float -> model: Model -> Result<Model, Problem list>

    /// The same model, starting in the environment of this name.
    val startingIn: environment: string -> model: Model -> Result<Model, Problem list>

    /// The same model, starting at this point of its period.
    val startingAt: time: float -> model: Model -> Result<Model, Problem list>

    /// The same model, with these compartments alone starting at the disease-free state. None stands for all the uninfected.
    val startingSettled: compartments: string list option -> model: Model -> Result<Model, Problem list>

    /// A model's family, to write it as a file or to set its parameters.
    val family: model: Model -> Family
