namespace PopFun.Core

/// Extrapolates a lineage's chance u of being alive, step by step. When u is small, or has settled, its inverse
/// follows 1/u' = exp(-Growth)/u + Bend. That holds near criticality too, where u itself settles very slowly.
[<Struct; NoEquality; NoComparison>]
type internal TailExtrapolation = { Chance: float; Growth: float; Bend: float }

[<RequireQualifiedAccess>]
module internal TailExtrapolation =
    /// From the log of the mean's growth in one step, and the last two chances.
    let fit (growth: float) (before: float) (latest: float) : TailExtrapolation =
        let bend = 1.0 / latest - exp -growth / before
        {
            Chance = latest
            Growth = growth
            Bend = if bend > 0.0 && bend < infinity then bend else 0.0
        }

    /// The chance after more steps, which may be infinitely many.
    let after (steps: float) (extrapolation: TailExtrapolation) : float =
        let exponent = -extrapolation.Growth * steps
        let bends =
            if extrapolation.Growth = 0.0 then
                steps
            else
                Precise.expm1 exponent / Precise.expm1 -extrapolation.Growth
        if steps = 0.0 then
            extrapolation.Chance
        elif extrapolation.Chance = 0.0 || exponent > 750.0 then
            0.0
        elif extrapolation.Growth = 0.0 then
            1.0 / (1.0 / extrapolation.Chance + extrapolation.Bend * steps)
        elif extrapolation.Bend = 0.0 || exponent > 700.0 then
            min 1.0 (extrapolation.Chance * exp -exponent)
        else
            min 1.0 (1.0 / (exp exponent / extrapolation.Chance + extrapolation.Bend * bends))

    /// The sum of all later chances, where the mean declines.
    let remainder (extrapolation: TailExtrapolation) : float =
        let geometric = extrapolation.Chance / Precise.expm1 -extrapolation.Growth
        let curved = extrapolation.Bend * geometric
        if curved > 0.0 then geometric * Precise.log1p curved / curved else geometric
