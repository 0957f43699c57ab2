namespace PopFun.Core

/// The values that one parameter takes in a sweep.
[<RequireQualifiedAccess>]
type Axis =
    /// Evenly spaced, with both ends.
    | Evenly of parameter: string * first: float * last: float * count: int
    | Listed of parameter: string * values: float list

/// The answers on a grid of parameters.
[<RequireQualifiedAccess>]
module Sweep =
    /// The rows of the grid in order, the last axis running fastest. They are computed in parallel as they are read,
    /// and end early once `ShouldStop` is true. A point at which the model is invalid fails alone.
    /// A grid of over 10,000,000 points is refused.
    val ask:
        settings: Settings ->
        options: RowOptions ->
        question: Question ->
        axes: Axis list ->
        family: Family ->
            Result<AnsweredRow<float> seq, Problem list>

    /// As `ask`, at each row of a table of parameters. With axes too, each row has their whole grid.
    val askAt:
        settings: Settings ->
        options: RowOptions ->
        question: Question ->
        points: ParameterTable ->
        axes: Axis list ->
        family: Family ->
            Result<AnsweredRow<float> seq, Problem list>
