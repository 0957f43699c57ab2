namespace PopFun.Core

/// A number fitted to counts, with the 95% range that they leave. An end is None where they set no limit.
type CountEstimate = { Estimate: float; Low: float option; High: float option }

/// How growth falls with size in Ricker's model, where the log of a step's growth is growthRate - strength × size.
type RickerCrowding = {
    Strength: CountEstimate
    /// The size at which growth is 0. None unless growth is positive in a rare population and falls with size.
    CarryingCapacity: CountEstimate option
    /// The share of simulated series without crowding that seem at least as crowded (Dennis & Taper 1994).
    PValue: float
}

/// What one way of fitting counts gives.
[<NoEquality; NoComparison>]
type internal CountEstimates = {
    GrowthRate: CountEstimate
    Variance: CountEstimate
    ObservationVariance: CountEstimate option
    Crowding: RickerCrowding option
    /// The steps that were used, each with its residual. Under the model those are independent, with one variance.
    Residuals: (CountStep * float)[]
    /// The fields of a model file that give its `parameters`, their doubt and its start. They define `growth` and `variance`.
    ModelFields: string list
    Notes: Warning list
}
