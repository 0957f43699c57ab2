namespace PopFun.Core

/// Which paths to draw.
type SimulationRequest = {
    /// The last whole time.
    Until: int
    Paths: int
    /// Whether to insist on demographic chance. With `Below`, a model without flows has it wherever it can.
    Individuals: bool
    /// Whether to leave demographic chance out even then.
    NoIndividuals: bool
    /// A threshold of quasi-extinction.
    Below: float option
    /// The stages that count, as names, 1-based positions or ranges such as `3-6`; empty for all.
    Count: string list
    /// How many generations to split the population into.
    Generations: int option
}

/// The population at one whole time after the start.
type Snapshot = {
    Time: float
    /// Of the total of the counted stages.
    Mean: float
    /// The natural log of `Mean`, which stays finite where that passes the range of a double.
    LogMean: float
    /// The error of `Mean`.
    Error: float
    /// Each stage's name and mean.
    Stages: (string * float) list
    /// Levels, such as 0.025, with the total at each.
    Quantiles: (float * float) list
    /// The share of paths with nobody left in the counted stages.
    Extinct: float
    /// The share of paths that have been under the threshold by now.
    Below: float option
    /// Pulses: the size in the deterministic model.
    Deterministic: float option
}

/// Paths of a population.
[<StructuredFormatDisplay("{Display}")>]
type SimulationResult = {
    Series: Snapshot list
    /// 1 where nothing was sampled.
    Paths: int
    Method: Method
    /// The log size of each generation, averaged over the paths.
    Generations: float list
    /// R0 from the growth of the generations (Bacaër & Khaladi 2013).
    GenerationEstimate: Answer<Estimate>
    Warnings: Warning list
} with

    member private this.Display: string =
        Printed.withWarnings this.Warnings [
            $"Paths = {this.Paths} ({this.Method.Name}), at {this.Series.Length} times"
            for last in Option.toList (List.tryLast this.Series) do
                $"The last = %A{last}"
            yield! Printed.known "GenerationEstimate" this.GenerationEstimate
        ]
