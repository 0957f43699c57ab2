namespace PopFun.Core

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
