namespace PopFun.Core

/// The value of a parameter at which the population breaks even.
type ThresholdResult = {
    Parameter: string
    /// Where the growth rate changes sign, or the fate from the start changes.
    Threshold: Estimate
    /// Whether the population grows, or lasts, at larger values, rather than at smaller ones.
    GrowsAbove: bool
    /// Whether it is where the path from the start ceases to last, rather than where a key passes a level.
    IsFromStart: bool
    Warnings: Warning list
}

/// How much vaccination, harvest or protection is enough.
[<RequireQualifiedAccess>]
module Threshold =
    /// Solves r = 0 for a parameter between two values. With None, the search spreads out from the present value,
    /// as far as the model stays valid and at most a million times that value away. The tolerance is on the parameter.
    /// Where no change of sign is found, the problem quotes both ends. Where a survival would have to pass one, it gives
    /// the best that can be reached. With `sizes` it finds where the path from the start ceases to last, if that is elsewhere.
    val find:
        settings: Settings ->
        parameter: string ->
        between: (float * float) option ->
        family: Family ->
            Result<ThresholdResult, Problem list>

    /// As `find`, with the options of a question about `growthRate`, such as `At`.
    val findWith:
        settings: Settings ->
        question: Question ->
        parameter: string ->
        between: (float * float) option ->
        family: Family ->
            Result<ThresholdResult, Problem list>

    /// As `find`, for the value at which the one key of a question equals `level`. `GrowsAbove` is then whether the key
    /// rises through that level. Where it equals the level over a whole interval, the warning `not-unique` gives its ends.
    val ask:
        settings: Settings ->
        question: Question ->
        level: float ->
        parameter: string ->
        between: (float * float) option ->
        family: Family ->
            Result<ThresholdResult, Problem list>
