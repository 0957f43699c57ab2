namespace PopFun.Core

/// The law of a count or a measurement, given the state of the model. Each has two arguments, of which Poisson's uses the first.
[<RequireQualifiedAccess>]
type internal ObservedLaw =
    /// The mean.
    | Poisson
    /// The mean and the dispersion k. The variance is mean + mean² / k.
    | NegativeBinomial
    /// The size and the chance.
    | Binomial
    /// The mean and the standard deviation.
    | Normal
    /// The mean and the standard deviation of the log.
    | Lognormal

    member this.IsOfCounts: bool = not (this.IsNormal || this.IsLognormal)

    /// As a model file names it.
    member this.Name: string =
        match this with
        | Poisson -> "poisson"
        | NegativeBinomial -> "negative-binomial"
        | Binomial -> "binomial"
        | Normal -> "normal"
        | Lognormal -> "lognormal"

/// One column of observations.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ObservedColumn<'T> = {
    Name: string
    Law: ObservedLaw
    /// The fields of the law, as they were written.
    Fields: (string * 'T) list
    /// One for each line, with NaN where nothing was observed.
    Values: float[]
    Place: string
}

/// Counts or measurements over time. The lines are in the order of their times.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ObservationPlan<'T> = {
    /// In the model's unit, on the clock of `Origin`.
    Times: float[]
    /// The time at which the model starts, where that was given.
    Origin: float option
    /// Whether the origin has set the start's time in the period or in a history.
    SetsStart: bool
    /// The times as they were written, where they are dates.
    Dates: string[] option
    Columns: ObservedColumn<'T>[]
    /// Where a line was written.
    PlaceOf: int -> string
    Place: string
} with

    /// The time of a line after the start.
    member this.Elapsed(line: int) : float = this.Times[line] - defaultArg this.Origin 0.0

    /// The cells that hold a value.
    member this.Count: int =
        this.Columns
        |> Array.sumBy (fun column ->
            column.Values |> Array.sumBy (fun value -> if System.Double.IsNaN value then 0 else 1))
