/// r, the almost sure growth rate: per step (in a cycle, per season) or per unit of time.
[<RequireQualifiedAccess>]
module PopFun.Core.GrowthRate

/// r by the best method for the model: a certified root, a closed form, collocation, or sampling with the noise taken out.
val estimate: settings: Settings -> model: Model -> Estimate

/// Better and better estimates of r, computed as they are drawn. The caller decides when to stop:
/// a sampled sequence does not end.
val refine: settings: Settings -> model: Model -> Estimate seq

/// r with all births divided by a positive `divisor`. It is zero when the divisor is R0.
val dividingBirths: settings: Settings -> divisor: float -> model: Model -> Estimate

/// The growth rate of the expected population, which is never under r.
val ofMean: settings: Settings -> model: Model -> Estimate
