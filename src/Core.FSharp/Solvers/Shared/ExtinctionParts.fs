namespace PopFun.Core

/// The probabilities of ultimate extinction and survival. They add up to 1, and each keeps its own digits.
type internal UltimateExtinction = { Extinction: Estimate; Emergence: Estimate }

/// What a kind of model can say about extinction. Each part is worked out only when it is asked for.
[<NoEquality; NoComparison>]
type internal ExtinctionParts = {
    /// The regime, the growth rates, theta, the bound of pulses and the warnings. The fields below override its own.
    Outline: Lazy<ExtinctionResult>
    Probability: Lazy<Answer<Estimate>>
    Emergence: Lazy<Answer<Estimate>>
    Rate: Lazy<Answer<Estimate>>
    MeanTime: Lazy<Answer<Estimate>>
    QuasiStationary: Lazy<Answer<QuasiStationary>>
    /// At the times that were asked for.
    Survival: Lazy<Estimate list>
    /// Why nothing but the rate can be had, where the model is too large.
    Problems: Lazy<Problem list>
}
