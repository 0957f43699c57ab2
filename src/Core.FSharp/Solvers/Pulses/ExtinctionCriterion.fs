// Applies the first theorem of Nagaev et al. (1999), which compares the limit of the mortality with the growth at
// pulses.
namespace PopFun.Core

/// What the first theorem of Nagaev et al. (1999) says of a pulsed model.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ExtinctionCriterion =
    /// Mortality passes log(mean offspring) / interval, so extinction is certain.
    | Certain
    /// Mortality never passes this value, which is below that threshold: the population can escape.
    | Escapes of highestMortality: float
    | Undecided of reason: string

[<RequireQualifiedAccess>]
module internal ExtinctionCriterion =
    let ofModel (model: Pulsed) : ExtinctionCriterion =
        let threshold, mortality = PulseGrowth.breakEven model, PulseGrowth.mortality model
        let slack = PulseGrowth.rounding model (abs threshold)
        let quoted = "log(mean offspring) / interval = " + Show.number threshold
        let highest = (Interval.along 1.0 infinity model.Mortality).High
        match Limit.atInfinity model.Mortality with
        | _ when threshold <= 0.0 -> ExtinctionCriterion.Certain
        | Some limit when limit > threshold + slack -> ExtinctionCriterion.Certain
        | Some limit when limit < threshold - slack -> ExtinctionCriterion.Escapes(max limit (mortality 1.0))
        // The boundary is closed for a Galton-Watson process.
        | _ when PulseGrowth.isConstant model -> ExtinctionCriterion.Certain
        | Some _ ->
            ExtinctionCriterion.Undecided
                $"The mortality tends to exactly {quoted}, the boundary that the theorem leaves open."
        // Mortality never falls, so one size past the threshold is enough. Far larger sizes would be lost to rounding.
        | None when mortality 1e6 > threshold * (1.0 + 1e-6) -> ExtinctionCriterion.Certain
        | None when highest < threshold - slack -> ExtinctionCriterion.Escapes highest
        | None ->
            ExtinctionCriterion.Undecided
                $"The limit of the mortality could not be taken from its formula, to compare with {quoted}."
