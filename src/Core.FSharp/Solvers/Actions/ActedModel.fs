namespace PopFun.Core

/// A linear model whose repeating shares have become a part of its matrices, so that every solver meets them.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ActedModel = {
    Linear: LinearModel
    /// From a gradient in its cells to the gradient in those of the model as written.
    PullBack: Slice -> Slice
    /// Its time after the start, at a time of the model as written and after the actions of that time.
    Elapsed: float -> float
    /// The stretches of one period, as times after the start, each with the real time that passes in a unit of its own.
    /// Empty where its time is the real one.
    Paces: (float * float * float)[]
} with

    static member Of(linear: LinearModel) : ActedModel = { Linear = linear; PullBack = id; Elapsed = id; Paces = [||] }
