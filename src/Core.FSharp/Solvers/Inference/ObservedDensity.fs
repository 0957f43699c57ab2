/// The log densities of the laws of observations, with all their constants. Each law takes its two arguments in the
/// order of `ObservedLaw`. A value that the law cannot give has minus infinity, and impossible arguments give NaN.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ObservedDensity

open System
open MathNet.Numerics

/// From this dispersion on, differences of log gamma come from Stirling's series, which keeps their digits.
[<Literal>]
let LargeDispersion = 1e3

let private logFactorial (count: float) : float =
    if count < 170.0 && Double.IsInteger count then
        SpecialFunctions.FactorialLn(int count)
    else
        SpecialFunctions.GammaLn(count + 1.0)

/// count * log rate, which is 0 for a count of 0.
let private timesLog (count: float) (rate: float) : float = if count = 0.0 then 0.0 else count * log rate

let private negativeBinomial (mean: float) (dispersion: float) (count: float) : float =
    // The log of gamma(count + k) / (gamma(k) k^count).
    let rising =
        if dispersion < LargeDispersion then
            SpecialFunctions.GammaLn(count + dispersion)
            - SpecialFunctions.GammaLn dispersion
            - count * log dispersion
        else
            (dispersion + count - 0.5) * SpecialFunctions.Log1p(count / dispersion)
            - count
            - count / (12.0 * dispersion * (dispersion + count))
    rising - logFactorial count + timesLog count mean
    - (dispersion + count) * SpecialFunctions.Log1p(mean / dispersion)

/// The size need not be whole, since a path without chance is not.
let private binomial (size: float) (chance: float) (count: float) : float =
    if count > size * (1.0 + 1e-12) then
        -infinity
    else
        let unseen = max 0.0 (size - count)
        let missed = if unseen = 0.0 then 0.0 else unseen * SpecialFunctions.Log1p -chance
        logFactorial size - logFactorial count - logFactorial unseen + timesLog count chance + missed

let private normal (mean: float) (sd: float) (value: float) : float =
    let score = (value - mean) / sd
    -0.5 * score * score - log sd - Constants.LogSqrt2Pi

/// Whether a law exists with these arguments.
let isPossible (law: ObservedLaw) (first: float) (second: float) : bool =
    match law with
    | ObservedLaw.Poisson -> first >= 0.0
    | ObservedLaw.NegativeBinomial -> first >= 0.0 && second > 0.0
    | ObservedLaw.Binomial -> first >= 0.0 && second >= 0.0 && second <= 1.0
    | ObservedLaw.Normal -> not (Double.IsNaN first) && second > 0.0
    | ObservedLaw.Lognormal -> not (Double.IsNaN first) && second > 0.0

let logOf (law: ObservedLaw) (first: float) (second: float) (value: float) : float =
    match law with
    | _ when Double.IsInfinity first -> -infinity
    | _ when not (isPossible law first second) -> nan
    | ObservedLaw.NegativeBinomial when second < infinity -> negativeBinomial first second value
    | ObservedLaw.Poisson
    | ObservedLaw.NegativeBinomial -> timesLog value first - first - logFactorial value
    | ObservedLaw.Binomial -> binomial first second value
    | ObservedLaw.Normal -> normal first second value
    | ObservedLaw.Lognormal -> normal first second (log value) - log value

/// The mean of what is observed.
let mean (law: ObservedLaw) (first: float) (second: float) : float =
    match law with
    | ObservedLaw.Poisson
    | ObservedLaw.NegativeBinomial
    | ObservedLaw.Normal -> first
    | ObservedLaw.Binomial -> first * second
    | ObservedLaw.Lognormal -> exp (first + 0.5 * second * second)

/// The two arguments as messages name them.
let describe (law: ObservedLaw) (first: float) (second: float) : string =
    let both (one: string) (other: string) =
        one + " " + Show.number first + " and " + other + " " + Show.number second
    match law with
    | ObservedLaw.Poisson -> "a mean of " + Show.number first
    | ObservedLaw.NegativeBinomial -> both "a mean of" "a dispersion of"
    | ObservedLaw.Binomial -> both "a size of" "a chance of"
    | ObservedLaw.Normal -> both "a mean of" "an sd of"
    | ObservedLaw.Lognormal -> both "a meanlog of" "an sdlog of"
