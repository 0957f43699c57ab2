namespace PopFun.Core

/// The 95% profile range of a parameter or a quantity.
[<RequireQualifiedAccess>]
type ProfileRange = {
    /// None where the data set no limit, or where the range is not known.
    Low: float option
    /// Likewise.
    High: float option
    /// False where the run was stopped before both ends were found.
    IsKnown: bool
}

/// A parameter at the maximum of the likelihood.
[<RequireQualifiedAccess>]
type FittedParameter = {
    /// As in the model, or as `beta.child` for one element.
    Name: string
    /// The value at which the likelihood is highest.
    Estimate: float
    /// The values that the data leave open.
    Range: ProfileRange
}

/// A key, or a parameter that is defined from the estimated ones, at the estimate.
[<RequireQualifiedAccess>]
type FittedQuantity = {
    /// As in JSON results.
    Name: string
    /// As a sentence would name it.
    Label: string
    /// Its error is that of the computation. None where the fitted model has no such quantity.
    Estimate: Estimate option
    /// The values that the data leave open.
    Range: ProfileRange
}

/// One cell of the observations, beside what the fitted model says of it. Where the model has chance in it, that is the
/// prediction from the lines before.
[<RequireQualifiedAccess>]
type FittedValue = {
    /// In the model's unit, on the clock of the observations' `origin`.
    Time: float
    /// As it was written, where the times are dates.
    Date: string option
    /// The heading of its column.
    Column: string
    /// None for an empty cell.
    Observed: float option
    /// The mean of what could be observed.
    Mean: float
    /// With `High`, the range that holds 95% of what could be observed, at the estimate.
    Low: float
    /// See `Low`.
    High: float
    /// About standard normal where the model is right.
    Residual: float option
}

/// A model fitted to its observations.
[<RequireQualifiedAccess; NoEquality; NoComparison; StructuredFormatDisplay("{Display}")>]
type CalibrationResult = {
    /// At the estimate, with all its constants.
    LogLikelihood: Estimate
    /// Akaike's criterion: twice the number of estimated parameters, less twice the log likelihood.
    Aic: float
    /// How many values were observed.
    Observations: int
    /// In the order in which they were named.
    Parameters: FittedParameter list
    /// Those of the question.
    Quantities: FittedQuantity list
    /// By column, and then by time.
    Fitted: FittedValue list
    /// The model with its parameters at their estimates.
    Family: Family
    /// False when the search was stopped or did not end at a maximum, or a tolerance was not reached.
    Converged: bool
    /// Those that make the ranges doubtful come first: `poor-fit`, `not-identified` and `several-optima`.
    Warnings: Warning list
} with

    member private this.Display: string = this.ToString()

    override this.ToString() : string =
        let line (name: string) (value: float) (range: ProfileRange) =
            let limit = Option.fold (fun _ -> Show.number) (if range.IsKnown then "no limit" else "unknown")
            name + " = " + Show.number value + " (" + limit range.Low + " to " + limit range.High + ")"
        [
            "logLikelihood = " + this.LogLikelihood.ToString()
            for own in this.Parameters do
                line own.Name own.Estimate own.Range
            for own in this.Quantities do
                for estimate in Option.toList own.Estimate do
                    line own.Name estimate.Value own.Range
        ]
        |> Printed.withWarnings this.Warnings
