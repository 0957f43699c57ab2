namespace PopFun.Core

/// What a kind of model can say about extinction. Each part is worked out only when it is asked for.
[<NoEquality; NoComparison>]
type internal ExtinctionParts = {
    /// The regime, the growth rates, theta, the laws of pulses and the warnings. The fields below override its own.
    Outline: Lazy<ExtinctionResult>
    Probability: Lazy<Answer<Estimate>>
    Rate: Lazy<Answer<Estimate>>
    MeanTime: Lazy<Answer<Estimate>>
    /// At the times that were asked for.
    Survival: Lazy<Estimate list>
    /// Why nothing but the rate can be had, where the model is too large.
    Problems: Lazy<Problem list>
}
