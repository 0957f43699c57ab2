/// The age model as a renewal equation: births(t) is the integral over ages x of K(t, x) births(t - x).
[<RequireQualifiedAccess>]
module PopFun.Core.RenewalKernel

/// <summary>
/// K(t, x): the fertility at time t and age x, times the chance that someone born at t - x is still alive then
/// (Bacaër 2009). It is 0 at ages outside a life.
/// </summary>
/// <returns>A function of the time and the age, or a problem for a model without ages.</returns>
val ofModel: model: Model -> Result<(float -> float -> Estimate), Problem list>
