namespace PopFun.Core

open MathNet.Numerics

/// A law of the next trait that has a density.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TraitLaw = {
    Density: float -> float
    /// The chance of lying between two values, with its own digits in either tail.
    Mass: float -> float -> float
    /// Within the trait's range, the density is negligible outside these two values.
    From: float
    Until: float
}

[<RequireQualifiedAccess>]
module internal TraitLaw =
    /// A normal density is left out where it is under exp(-Tail / 2) of its height in the range.
    [<Literal>]
    let private Tail = 90.0

    /// The values of a law that has no density, each with its chance.
    let tryAtoms (law: Distribution<float>) : (float * float)[] option =
        match law, Distribution.support law with
        | Distribution.Listed(values, chances), _ -> Some(Distribution.atoms values chances)
        | _, (low, high) -> if low = high then Some [| low, 1.0 |] else None

    /// The scores that hold all of a normal law that matters between two others.
    let private reach (first: float) (last: float) : float * float =
        let nearest = max 0.0 (max first -last)
        let far = sqrt (nearest * nearest + Tail)
        max first -far, min last far

    let private normal (mean: float) (sd: float) (least: float, most: float) (low: float, high: float) : TraitLaw =
        let score (value: float) = (System.Math.Clamp(value, least, most) - mean) / sd
        let whole = Quantile.normalMass (score least) (score most)
        let height, (first, last) = 1.0 / (sd * whole * sqrt System.Math.Tau), reach (score low) (score high)
        {
            Density = fun value -> height * exp (-0.5 * (value - mean) * (value - mean) / (sd * sd))
            Mass = fun from until -> Quantile.normalMass (score from) (score until) / whole
            From = mean + sd * first
            Until = mean + sd * last
        }

    let private lognormal (mean: float) (sd: float) (low: float, high: float) : TraitLaw =
        let spread = sqrt (Precise.log1p (sd * sd / (mean * mean)))
        let centre = log mean - 0.5 * spread * spread
        let score (value: float) = (log (max 0.0 value) - centre) / spread
        let first, last = reach (score low) (score high)
        {
            Density = fun value -> if value > 0.0 then Quantile.normalDensity (score value) / (spread * value) else 0.0
            Mass = fun from until -> if until > 0.0 then Quantile.normalMass (score from) (score until) else 0.0
            From = exp (centre + spread * first)
            Until = exp (centre + spread * last)
        }

    /// From the chances of lying under and over a value.
    let private between
        (mean: float)
        (under: float -> float)
        (over: float -> float)
        (from: float)
        (until: float)
        : float =
        max 0.0 (if from > mean then over from - over until else under until - under from)

    let private gamma (mean: float) (sd: float) : TraitLaw =
        let shape, rate = mean * mean / (sd * sd), mean / (sd * sd)
        let logHeight = log rate - SpecialFunctions.GammaLn shape
        let under (value: float) =
            if value <= 0.0 then 0.0
            elif value = infinity then 1.0
            else SpecialFunctions.GammaLowerRegularized(shape, rate * value)
        let over (value: float) =
            if value = infinity then
                0.0
            else
                SpecialFunctions.GammaUpperRegularized(shape, rate * value)
        {
            Density =
                fun value ->
                    if value > 0.0 then
                        exp (logHeight + (shape - 1.0) * log (rate * value) - rate * value)
                    else
                        0.0
            Mass = between mean under over
            From = max 0.0 (mean - sqrt Tail * sd)
            Until = mean + sqrt Tail * sd + 0.5 * Tail / rate
        }

    let private weibull (shape: float) (scale: float) : TraitLaw =
        let hazard (value: float) = min 1e3 ((max 0.0 value / scale) ** shape)
        {
            Density = fun value -> if value > 0.0 then shape / value * hazard value * exp -(hazard value) else 0.0
            Mass = fun from until -> max 0.0 (exp -(hazard from) * -Precise.expm1(hazard from - hazard until))
            From = scale * exp (-0.5 * Tail / shape)
            Until = scale * (0.5 * Tail) ** (1.0 / shape)
        }

    let private beta (mean: float) (sd: float) (least: float, most: float) : TraitLaw =
        let a, b = Distribution.betaShapes mean sd (least, most)
        let share (value: float) =
            System.Math.Clamp((value - least) / (most - least), 0.0, 1.0)
        let logHeight = -SpecialFunctions.BetaLn(a, b) - log (most - least)
        let density (part: float) =
            if part > 0.0 && part < 1.0 then
                exp (logHeight + (a - 1.0) * log part + (b - 1.0) * log (1.0 - part))
            else
                0.0
        {
            Density = share >> density
            Mass =
                between mean (fun value -> SpecialFunctions.BetaRegularized(a, b, share value)) (fun value ->
                    SpecialFunctions.BetaRegularized(b, a, 1.0 - share value))
            From = least
            Until = most
        }

    /// For a valid law without atoms, and a trait with this range.
    let create (range: float * float) (law: Distribution<float>) : TraitLaw =
        let least, most = Distribution.support law
        match law with
        | Distribution.Normal(mean, sd, _, _) -> normal mean sd (least, most) range
        | Distribution.Lognormal(mean, sd) -> lognormal mean sd range
        | Distribution.Gamma(mean, sd) -> gamma mean sd
        | Distribution.Weibull(shape, scale) -> weibull shape scale
        | Distribution.Beta(mean, sd, _, _) -> beta mean sd (least, most)
        | Distribution.Uniform _
        | Distribution.Listed _ -> {
            Density = fun _ -> 1.0 / (most - least)
            Mass = fun from until -> max 0.0 (min until most - max from least) / (most - least)
            From = least
            Until = most
          }

    /// The chance that any law gives a value within a range.
    let within (low: float, high: float) (law: Distribution<float>) : float =
        match tryAtoms law with
        | Some atoms ->
            atoms |> Array.sumBy (fun (value, chance) -> if value >= low && value <= high then chance else 0.0)
        | None -> (create (low, high) law).Mass low high
