namespace PopFun.Core

/// Which paths to draw.
type SimulationRequest = {
    /// The last time. In discrete time it is a whole number.
    Until: float
    /// The time between reports, which only continuous time can change from 1.
    Step: float
    Paths: int
    /// Whether to insist on demographic chance. With `Below`, a model without flows has it wherever it can.
    Individuals: bool
    /// Whether to leave demographic chance out even then.
    NoIndividuals: bool
    /// A threshold of quasi-extinction.
    Below: float option
    /// The time from which `Below` is watched. It must be one of the reported times.
    After: float
    /// Whether to hold the model's numbers at their values. Otherwise each path draws its own from `uncertain` and from a census.
    BestEstimate: bool
    /// The stages that count, as names, 1-based positions or ranges such as `3-6`; empty for all.
    Count: string list
    /// How many generations to split the population into.
    Generations: int option
}

/// One path at one time after the start.
[<RequireQualifiedAccess>]
type PathPoint = {
    Time: float
    /// Of the counted stages.
    Total: float
    /// Each stage's name and size.
    Stages: (string * float) list
    /// Each name of flows, with their amount since the point before.
    Flows: (string * float) list
}

/// The highest total of some stages on a path, which may lie between the reported times.
[<RequireQualifiedAccess>]
type PathPeak = { Stages: string list; Time: float; Size: float }

/// Infected compartments that flows join to each other and to no others, such as those of hosts or of vectors.
[<RequireQualifiedAccess>]
type InfectedPopulation = {
    /// As they were written.
    Compartments: string list
    /// The same in each group.
    Stages: string list
}

/// The counted stages of one group at one time after the start.
[<RequireQualifiedAccess>]
type GroupSnapshot = {
    Name: string
    /// Those that make up its total.
    Stages: string list
    Mean: float
    /// The error of `Mean`.
    Error: float
    /// The share of paths on which it now holds the threshold or more, or with no threshold anyone.
    Occupied: float
    /// Discrete time: the share of paths on which it has been under the threshold by now.
    Below: float option
}

/// The population at one time after the start.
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
    /// Each group that has a counted stage.
    Groups: GroupSnapshot list
    /// Levels, such as 0.025, with the total at each.
    Quantiles: (float * float) list
    /// The share of paths with nobody left in the counted stages.
    Extinct: float
    /// The share of paths that have been under the threshold by now.
    Below: float option
    /// Pulses: the size in the deterministic model.
    Deterministic: float option
    /// Each name of flows, with their mean amount since the snapshot before.
    Flows: (string * float) list
    /// Flows with one path: R0 with the rates and the compartments as they are now.
    EffectiveR: float option
}

/// Paths of a population.
[<StructuredFormatDisplay("{Display}")>]
type SimulationResult = {
    Series: Snapshot list
    /// 1 where nothing was sampled.
    Paths: int
    Method: Method
    /// What each path drew for itself: parameters by name, and `the census`. Empty where the model's numbers were held.
    Drawn: string list
    /// Flows with one path: the peak of the infected of each population; or of the counted total, where stages are
    /// counted, a threshold is watched or nobody is infected.
    Peaks: PathPeak list
    /// The log size of each generation, averaged over the paths.
    Generations: float list
    /// R0 from the growth of the generations (Bacaër & Khaladi 2013).
    GenerationEstimate: Answer<Estimate>
    Warnings: Warning list
} with

    member private this.Display: string =
        let isSampled, isWatched = this.Paths > 1, this.Series |> List.exists _.Below.IsSome
        let headings = [
            "time"
            if isSampled then yield! [ "mean"; "2.5%"; "97.5%"; "extinct" ] else "total"
            if isWatched then
                "below"
        ]
        let row (point: Snapshot) = [
            point.Time
            point.Mean
            if isSampled then
                yield! [ snd point.Quantiles.Head; snd (List.last point.Quantiles); point.Extinct ]
            yield! Option.toList point.Below
        ]
        Printed.withWarnings this.Warnings [
            $"Paths = {this.Paths} ({this.Method.Name}), at {this.Series.Length} times"
            yield! Printed.table headings (Printed.spaced this.Series |> List.map row)
            for peak in this.Peaks do
                "Peak of "
                + String.concat " + " (List.truncate 6 peak.Stages)
                + (if peak.Stages.Length > 6 then " + ... = " else " = ")
                + Show.number peak.Size
                + " at time "
                + Show.number peak.Time
            yield! Printed.known "GenerationEstimate" this.GenerationEstimate
        ]
