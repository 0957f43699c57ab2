/// The law of a delay. A fixed delay is a list of one value.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DelayLaw

open MathNet.Numerics

/// A law without a bound is cut off at this normal score, which leaves out 4e-11 of it.
[<Literal>]
let private LastScore = 6.5

/// The formula of a fixed delay.
let tryFixed (law: Distribution<'T>) : 'T option =
    match law with
    | Distribution.Listed([| only |], None) -> Some only
    | _ -> None

/// The same law as a fixed delay, if it has no spread to speak of, and a normal law cut off at zero.
let tidy (law: Distribution<float>) : Distribution<float> =
    match law, Distribution.support law with
    | _, (low, high) when low = high -> Distribution.Listed([| low |], None)
    | (Distribution.Lognormal(mean, sd) | Distribution.Gamma(mean, sd)), _ when sd < 1e-6 * mean ->
        Distribution.Listed([| mean |], None)
    | Distribution.Normal(mean, sd, low, high), _ ->
        Distribution.Normal(mean, sd, Some(max 0.0 (defaultArg low 0.0)), high)
    | _ -> law

/// The values that it takes with a positive chance, each with that chance.
let atoms (law: Distribution<float>) : (float * float)[] =
    match law with
    | Distribution.Listed(values, chances) -> Distribution.atoms values chances
    | _ -> [||]

/// The mean, or for a Weibull or a truncated normal law the median. It sets the scale of the phases.
let typical (law: Distribution<float>) : float =
    match law with
    | Distribution.Lognormal(mean, _)
    | Distribution.Gamma(mean, _)
    | Distribution.Beta(mean, _, _, _) -> mean
    | Distribution.Weibull _
    | Distribution.Normal _
    | Distribution.Uniform _ -> Distribution.quantile law 0.0
    | Distribution.Listed _ -> atoms law |> Array.sumBy (fun (value, chance) -> value * chance)

/// The least and the greatest delay that matter. A heavy tail is followed until it holds as little of the mean.
let range (law: Distribution<float>) : float * float =
    let low, high = Distribution.support law
    match law with
    | Distribution.Lognormal(mean, sd) ->
        let spread = sqrt (Precise.log1p ((sd / mean) ** 2.0))
        Distribution.quantile law -LastScore, Distribution.quantile law (LastScore + spread)
    | Distribution.Gamma _ -> Distribution.quantile law -LastScore, Distribution.quantile law LastScore
    | Distribution.Weibull(shape, _) ->
        Distribution.quantile law -LastScore, Distribution.quantile law (LastScore + 0.6 / shape)
    | Distribution.Normal(mean, sd, _, _) ->
        max low (min mean high - LastScore * sd), min high (max mean low + LastScore * sd)
    | Distribution.Beta(mean, sd, _, _) -> max low (mean - 12.0 * sd - 1e3 * sd * sd / (high - mean)), high
    | Distribution.Uniform _
    | Distribution.Listed _ -> low, high

/// Whether the tail is heavier than that of any exponential law.
let isHeavy (law: Distribution<float>) : bool =
    match law with
    | Distribution.Weibull(shape, _) -> shape < 1.0
    | _ -> law.IsLognormal

/// The chance that the delay is longer than a time.
let survival (law: Distribution<float>) : float -> float =
    let low, high = Distribution.support law
    let inside: float -> float =
        match law with
        | Distribution.Lognormal(mean, sd) ->
            let variance = Precise.log1p ((sd / mean) ** 2.0)
            fun time -> Quantile.normalChance (-(log (time / mean) + 0.5 * variance) / sqrt variance)
        | Distribution.Gamma(mean, sd) ->
            fun time -> SpecialFunctions.GammaUpperRegularized((mean / sd) ** 2.0, time * mean / (sd * sd))
        | Distribution.Weibull(shape, scale) -> fun time -> exp -((time / scale) ** shape)
        | Distribution.Beta(mean, sd, _, _) ->
            let first, second = Distribution.betaShapes mean sd (low, high)
            fun time -> SpecialFunctions.BetaRegularized(second, first, (high - time) / (high - low))
        | Distribution.Normal(mean, sd, _, _) ->
            let above (time: float) =
                Quantile.normalMass ((time - mean) / sd) ((high - mean) / sd)
            fun time -> above time / above low
        | Distribution.Uniform _ -> fun time -> (high - time) / (high - low)
        | Distribution.Listed _ ->
            let all = atoms law
            fun time -> all |> Array.sumBy (fun (value, chance) -> if value > time then chance else 0.0)
    fun time ->
        if time >= high then 0.0
        elif time < low then 1.0
        else inside time

/// Whether two laws differ at most in their unit of time.
let isAlike (one: Distribution<float>) (other: Distribution<float>) : bool =
    let scaled (law: Distribution<float>) = [
        for score in -3.0 .. 0.25..3.0 -> Distribution.quantile law score / typical law
    ]
    one = other
    || List.forall2 (fun first second -> abs (first - second) <= 1e-9) (scaled one) (scaled other)
