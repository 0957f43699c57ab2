/// Quantiles as functions of a standard normal score, so that both tails keep their digits. Those of the gamma and
/// beta laws are found by Newton's method on the log of a tail, which is concave in the log or logit of the value.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Quantile

open System
open MathNet.Numerics

/// Past this shape the expansion of Cornish and Fisher (1938) is better than the incomplete functions.
[<Literal>]
let private LargeShape = 1e5

/// The chance that a standard normal variable is under `score`.
let normalChance (score: float) : float = 0.5 * SpecialFunctions.Erfc(-score / sqrt 2.0)

/// The score under which a standard normal variable lies with this chance.
let normalScore (chance: float) : float =
    -sqrt 2.0 * SpecialFunctions.ErfcInv(2.0 * Math.Clamp(chance, 1e-300, 1.0 - 0.5 * Estimate.Epsilon))

let normalDensity (score: float) : float = exp (-0.5 * score * score) / sqrt Math.Tau

/// The chance that a standard normal variable lies between two scores.
let normalMass (low: float) (high: float) : float =
    if low > 0.0 then
        normalChance -low - normalChance -high
    else
        normalChance high - normalChance low

/// The score that leaves the shares `under` and `over`, which sum to 1, of the chance between `low` and `high`.
let normalWithin (low: float) (high: float) (under: float) (over: float) : float =
    let mass = normalMass low high
    let lower, upper = normalChance low + under * mass, normalChance -high + over * mass
    Math.Clamp((if lower < upper then normalScore lower else -(normalScore upper)), low, high)

/// The root of a rising function, which gives its height and slope. Steps that leave the bracket are halvings.
let private solve (height: float -> struct (float * float)) (start: float) : float =
    let rec step (at: float) (low: float) (high: float) (reach: float) (left: int) =
        let struct (value, slope) = height at
        let low, high = if value < 0.0 then at, high else low, at
        let guess = at - Math.Clamp(value / slope, -reach, reach)
        if value = 0.0 || left = 0 then at
        elif abs (guess - at) <= 1e-11 * (1.0 + abs at) then guess
        elif guess > low && guess < high then step guess low high (2.0 * reach) (left - 1)
        elif Double.IsInfinity low then step (at - reach) low high (2.0 * reach) (left - 1)
        elif Double.IsInfinity high then step (at + reach) low high (2.0 * reach) (left - 1)
        else step (0.5 * (low + high)) low high reach (left - 1)
    step start -infinity infinity 1.0 200

/// The point at which a law has the score's chance. `logTail` gives the log of its lower tail, or else of its upper.
let private ofTails
    (logTail: bool -> float -> float)
    (logDensity: float -> float)
    (start: float)
    (score: float)
    : float =
    let isLower = score <= 0.0
    let target, sign = log (max 1e-300 (normalChance -(abs score))), (if isLower then 1.0 else -1.0)
    let height (at: float) =
        let tail = logTail isLower at
        struct (sign * (tail - target), exp (logDensity at - tail))
    solve height start

let private cornishFisher (skewness: float) (kurtosis: float) (z: float) : float =
    z + skewness * (z * z - 1.0) / 6.0 + kurtosis * z * (z * z - 3.0) / 24.0
    - skewness * skewness * z * (2.0 * z * z - 5.0) / 36.0

/// The log of the quantile of a gamma law with scale 1.
let logGamma (shape: float) (score: float) : float =
    if shape > LargeShape then
        log (shape + sqrt shape * cornishFisher (2.0 / sqrt shape) (6.0 / shape) score)
    else
        let constant = SpecialFunctions.GammaLn shape
        let logTail (isLower: bool) (at: float) =
            // The library takes a value under 1e-15 for zero, and one term of the series is enough there.
            let first = shape * at - constant - log shape
            match isLower, at < -30.0 with
            | true, true -> first
            | false, true -> log -(Precise.expm1 first)
            | true, false -> log (SpecialFunctions.GammaLowerRegularized(shape, exp at))
            | false, false -> log (SpecialFunctions.GammaUpperRegularized(shape, exp at))
        let start = log shape + Math.Clamp(score / sqrt shape, -5.0, 1.0)
        ofTails logTail (fun at -> shape * at - exp at - constant) start score

/// The logit of the quantile of a beta law on [0, 1].
let rec logitBeta (a: float) (b: float) (score: float) : float =
    let total = a + b
    if min a b > LargeShape then
        let skewness = 2.0 * (b - a) * sqrt (total + 1.0) / ((total + 2.0) * sqrt (a * b))
        let kurtosis = 1.5 * skewness * skewness - 6.0 / (total + 3.0)
        let shift = sqrt (a * b / (total + 1.0)) * cornishFisher skewness kurtosis score
        log ((a + shift) / (b - shift))
    elif a > b then
        -(logitBeta b a -score)
    elif b > 1e8 then
        // The second of the two gamma variables hardly varies.
        log (Precise.expm1 (exp (logGamma a score) / (b + 0.5 * (a - 1.0))))
    else
        let constant = SpecialFunctions.BetaLn(a, b)
        let logShare (at: float) = min at 0.0 - Precise.log1p (exp -(abs at))
        let logUnder (first: float) (second: float) (at: float) =
            if at < -60.0 then
                first * at - constant - log first
            else
                log (SpecialFunctions.BetaRegularized(first, second, exp (logShare at)))
        let logTail (isLower: bool) (at: float) =
            let first, second, point = if isLower then a, b, at else b, a, -at
            // A share this close to 1 has lost its digits, so the other tail is taken.
            if point > 18.0 && second < 1.0 then
                log -(Precise.expm1 (logUnder second first -point))
            else
                logUnder first second point
        let start = log (a / b) + Math.Clamp(score * sqrt (1.0 / a + 1.0 / b), -2.0, 2.0)
        ofTails logTail (fun at -> a * logShare at + b * logShare -at - constant) start score

/// A smooth function of the score, by polynomials of degree five through a table. Far out it is the function itself.
let tabulated (exact: float -> float) : float -> float =
    let perUnit, reach = 16.0, 6.0
    let table =
        lazy (Vec.init (int (2.0 * reach * perUnit) + 7) (fun index -> exact (float (index - 2) / perUnit - reach)))
    fun score ->
        if abs score < reach then
            let values, position = table.Value, (score + reach) * perUnit
            let first = int position
            let x = position - float first
            let a, b, c, d, e, f = x + 2.0, x + 1.0, x, x - 1.0, x - 2.0, x - 3.0
            let left =
                d
                * e
                * f
                * (-values[first] * b * c / 120.0 + values[first + 1] * a * c / 24.0 - values[first + 2] * a * b / 12.0)
            left
            + a
              * b
              * c
              * (values[first + 3] * e * f / 12.0 - values[first + 4] * d * f / 24.0
                 + values[first + 5] * d * e / 120.0)
        else
            exact score
