namespace PopFun.Core

open System

/// The law of a real number, with numbers or formulas for its fields. A mean and a deviation are those of the value itself.
[<RequireQualifiedAccess>]
type internal Distribution<'T> =
    | Lognormal of mean: 'T * sd: 'T
    | Gamma of mean: 'T * sd: 'T
    | Weibull of shape: 'T * scale: 'T
    /// Between 0 and 1, unless it has other bounds.
    | Beta of mean: 'T * sd: 'T * low: 'T option * high: 'T option
    /// The mean and deviation are those before it is truncated at its bounds.
    | Normal of mean: 'T * sd: 'T * low: 'T option * high: 'T option
    | Uniform of low: 'T * high: 'T
    /// The chances are equal unless they are given.
    | Listed of values: 'T[] * chances: 'T[] option

/// A name that is drawn from a law, and where that was written.
type internal NamedLaw<'T> = {
    Drawn: string
    Distribution: Distribution<'T>
    /// For a name that varies: the correlation of its normal scores in two steps running.
    Autocorrelation: 'T option
    LawPlace: string
}

/// The correlation of the normal scores of two names.
type internal Correlated<'T> = { Between: string * string; Coefficient: 'T; PairPlace: string }

/// A value of a law. Close to a bound it is also given as that bound plus an offset; elsewhere the offset is 0.
[<Struct; RequireQualifiedAccess>]
type internal LawValue = { Value: float; Bound: float; Offset: float }

[<RequireQualifiedAccess>]
module internal Distribution =
    let map (change: 'T -> 'U) (law: Distribution<'T>) : Distribution<'U> =
        let bound = Option.map change
        match law with
        | Distribution.Lognormal(mean, sd) -> Distribution.Lognormal(change mean, change sd)
        | Distribution.Gamma(mean, sd) -> Distribution.Gamma(change mean, change sd)
        | Distribution.Weibull(shape, scale) -> Distribution.Weibull(change shape, change scale)
        | Distribution.Beta(mean, sd, low, high) -> Distribution.Beta(change mean, change sd, bound low, bound high)
        | Distribution.Normal(mean, sd, low, high) -> Distribution.Normal(change mean, change sd, bound low, bound high)
        | Distribution.Uniform(low, high) -> Distribution.Uniform(change low, change high)
        | Distribution.Listed(values, chances) ->
            Distribution.Listed(Array.map change values, Option.map (Array.map change) chances)

    /// The word for the law in a model file, and its fields by name. A list has no word, and each of its fields is a list.
    let fields (law: Distribution<'T>) : string option * (string * 'T list) list =
        let spread (mean: 'T) (sd: 'T) = [ "mean", [ mean ]; "sd", [ sd ] ]
        let bounds (low: 'T option) (high: 'T option) =
            [ "min", Option.toList low; "max", Option.toList high ] |> List.filter (snd >> List.isEmpty >> not)
        match law with
        | Distribution.Lognormal(mean, sd) -> Some "lognormal", spread mean sd
        | Distribution.Gamma(mean, sd) -> Some "gamma", spread mean sd
        | Distribution.Weibull(shape, scale) -> Some "weibull", [ "shape", [ shape ]; "scale", [ scale ] ]
        | Distribution.Beta(mean, sd, low, high) -> Some "beta", spread mean sd @ bounds low high
        | Distribution.Normal(mean, sd, low, high) -> Some "normal", spread mean sd @ bounds low high
        | Distribution.Uniform(low, high) -> Some "uniform", bounds (Some low) (Some high)
        | Distribution.Listed(values, chances) ->
            None,
            ("values", List.ofArray values)
            :: [ for given in Option.toList chances -> "chances", List.ofArray given ]

    let terms (law: Distribution<'T>) : 'T list = fields law |> snd |> List.collect snd

    /// The distinct values that a list can give, rising, each with its chance.
    let atoms (values: float[]) (chances: float[] option) : (float * float)[] =
        Array.zip values (Vec.shares (defaultArg chances (Vec.ones values.Length)))
        |> Array.filter (fun (_, chance) -> chance > 0.0)
        |> Array.groupBy fst
        |> Array.map (fun (value, equal) -> value, Array.sumBy snd equal)
        |> Array.sortBy fst

    /// The scores at which a list steps from each of its atoms to the next.
    let steps (atoms: (float * float)[]) : float[] =
        let chances = Array.map snd atoms
        let under, over = Array.scan (+) 0.0 chances, Array.scanBack (+) chances 0.0
        Vec.init (atoms.Length - 1) (fun index ->
            Quantile.normalWithin -infinity infinity under[index + 1] over[index + 1])

    /// The least and the greatest value, which may be infinite. They are equal where the law has no spread.
    let support (law: Distribution<float>) : float * float =
        match law with
        | Distribution.Lognormal(mean, 0.0)
        | Distribution.Gamma(mean, 0.0)
        | Distribution.Beta(mean, 0.0, _, _)
        | Distribution.Normal(mean, 0.0, _, _) -> mean, mean
        | Distribution.Lognormal _
        | Distribution.Gamma _
        | Distribution.Weibull _ -> 0.0, infinity
        | Distribution.Beta(_, _, low, high) -> defaultArg low 0.0, defaultArg high 1.0
        | Distribution.Normal(_, _, low, high) -> defaultArg low -infinity, defaultArg high infinity
        | Distribution.Uniform(low, high) -> low, high
        | Distribution.Listed(values, chances) ->
            let possible = atoms values chances
            fst possible[0], fst (Array.last possible)

    /// The two shapes of a beta law between some bounds.
    let betaShapes (mean: float) (sd: float) (low: float, high: float) : float * float =
        let total = min 1e40 ((mean - low) * (high - mean) / (sd * sd) - 1.0)
        total * (mean - low) / (high - low), total * (high - mean) / (high - low)

    /// Whether a moment is infinite, given the least order at which one is. That order is known to a few digits.
    let lacksMoment (order: float) (leastInfinite: float) : bool = order >= leastInfinite * (1.0 - 1e-4)

    /// A value by its distances from the bounds. A law with a density never gives its bounds, and a rate of exactly
    /// zero would change the life cycle.
    let private inside (low: float, high: float) (value: float) (overLow: float) (underHigh: float) : LawValue =
        let bound, distance = if overLow <= underHigh then low, overLow else high, underHigh
        let isNear = distance < 1e-5 * (if bound = 0.0 then 1.0 else abs bound)
        {
            Value =
                min
                    (min (Math.BitDecrement high) (high - 1e-300))
                    (max (max (Math.BitIncrement low) (low + 1e-300)) value)
            Bound = bound
            Offset = if isNear then (if bound = low then 1.0 else -1.0) * max 1e-300 distance else 0.0
        }

    /// Close to a bound the value is measured from that bound, where the density is nearly level.
    let private truncated (mean: float) (sd: float) (low: float, high: float) : float -> LawValue =
        let first, last = (low - mean) / sd, (high - mean) / sd
        let mass = Quantile.normalMass first last
        let atFirst, atLast = mass / Quantile.normalDensity first, mass / Quantile.normalDensity last
        fun score ->
            let under, over = Quantile.normalChance score, Quantile.normalChance -score
            if under * atFirst < 1e-8 then
                inside (low, high) (low + sd * under * atFirst) (sd * under * atFirst) infinity
            elif over * atLast < 1e-8 then
                inside (low, high) (high - sd * over * atLast) infinity (sd * over * atLast)
            else
                let value = mean + sd * Quantile.normalWithin first last under over
                inside (low, high) value (value - low) (high - value)

    /// `prepare` may replace a costly smooth function of the score by a quicker one.
    let private drawBy (prepare: (float -> float) -> float -> float) (law: Distribution<float>) : float -> LawValue =
        let low, high = support law
        let plain (value: float) : LawValue = { Value = value; Bound = 0.0; Offset = 0.0 }
        let positive (value: float) = inside (low, high) value value infinity
        let ofShares (under: float) (over: float) =
            inside (low, high) (low + (high - low) * under) ((high - low) * under) ((high - low) * over)
        match law with
        | _ when low = high -> fun _ -> plain low
        | Distribution.Lognormal(mean, sd) ->
            let variance = Precise.log1p ((sd / mean) * (sd / mean))
            fun score -> positive (mean * exp (sqrt variance * score - 0.5 * variance))
        | Distribution.Gamma(mean, sd) ->
            let shape = min 1e40 ((mean / sd) * (mean / sd))
            let logarithm = prepare (Quantile.logGamma shape)
            fun score -> positive (mean / shape * exp (logarithm score))
        | Distribution.Weibull(shape, scale) ->
            fun score ->
                let tail = max 1e-300 (Quantile.normalChance -(abs score))
                positive (scale * (-(if score < 0.0 then Precise.log1p -tail else log tail)) ** (1.0 / shape))
        | Distribution.Beta(mean, sd, _, _) ->
            let logit = prepare (betaShapes mean sd (low, high) ||> Quantile.logitBeta)
            fun score ->
                let odds = exp -(logit score)
                ofShares (1.0 / (1.0 + odds)) (1.0 / (1.0 + 1.0 / odds))
        | Distribution.Normal(mean, sd, None, None) -> fun score -> plain (mean + sd * score)
        | Distribution.Normal(mean, sd, _, _) -> truncated mean sd (low, high)
        | Distribution.Uniform _ ->
            fun score ->
                let tail = Quantile.normalChance -(abs score)
                if score < 0.0 then ofShares tail (1.0 - tail) else ofShares (1.0 - tail) tail
        | Distribution.Listed(values, chances) ->
            let possible = atoms values chances
            let edges = steps possible
            fun score ->
                let found = Array.BinarySearch(edges, score)
                plain (fst possible[if found >= 0 then found else ~~~found])

    /// The value of a valid law at a standard normal score. It never falls as the score rises.
    let draw (law: Distribution<float>) : float -> LawValue = drawBy id law

    /// As `draw`, to about nine digits, and quicker after some hundreds of draws.
    let drawForMany (law: Distribution<float>) : float -> LawValue = drawBy Quantile.tabulated law

    /// As `draw`, for the value alone.
    let quantile (law: Distribution<float>) : float -> float = draw law >> _.Value

    let private spreadFault (name: string) (mean: float) (sd: float) : (string * string) option =
        if mean < 0.0 || mean = 0.0 && sd > 0.0 then
            Some(
                "The mean of a " + name + " law is positive, and this is " + Show.number mean + ".",
                "Give a `mean` above 0, of the value itself and not of its log."
            )
        else
            None

    let private betaFault (mean: float) (sd: float) (low: float, high: float) : (string * string) option =
        let range = Show.number low + " and " + Show.number high
        let widest = sqrt ((mean - low) * (high - mean))
        if mean < low || mean > high then
            Some(
                "The mean " + Show.number mean + " is not between " + range + ".",
                "Change the `mean`, or give the law its own `min` and `max`."
            )
        elif sd > 0.0 && sd >= widest * (1.0 - 1e-12) then
            Some(
                "No beta law between "
                + range
                + " has the mean "
                + Show.number mean
                + " and the sd "
                + Show.number sd
                + ".",
                "With this mean the `sd` must be under " + Show.number widest + "."
            )
        else
            None

    let private listFault (values: float[]) (chances: float[]) : (string * string) option =
        if chances.Length <> values.Length then
            Some(
                "The numbers of `values` and of `chances` differ.",
                "Give one chance for each value, or none for equal chances."
            )
        elif Array.min chances < 0.0 then
            Some("The chance " + Show.number (Array.min chances) + " is negative.", "Chances lie between 0 and 1.")
        elif abs (Vec.sum chances - 1.0) > 1e-6 then
            Some(
                "The chances sum to " + Show.number (Vec.sum chances) + ", not 1.",
                "Make them sum to 1; fractions such as 1/3 are allowed."
            )
        else
            None

    /// Why there is no such law, and the way out.
    let fault (law: Distribution<float>) : (string * string) option =
        let disordered (low: float) (high: float) =
            Some(
                "The `min`, " + Show.number low + ", is not under the `max`, " + Show.number high + ".",
                "Give the lower bound as `min`."
            )
        match law with
        | _ when not (List.forall Double.IsFinite (terms law)) ->
            Some(
                "A field of the law is not a finite number.",
                "Look for a division by zero, an overflow, or the log or root of a negative number."
            )
        | Distribution.Lognormal(_, sd)
        | Distribution.Gamma(_, sd)
        | Distribution.Beta(_, sd, _, _)
        | Distribution.Normal(_, sd, _, _) when sd < 0.0 ->
            Some("The sd " + Show.number sd + " is negative.", "Give an `sd` that is 0 or more.")
        | Distribution.Lognormal(mean, sd) -> spreadFault "lognormal" mean sd
        | Distribution.Gamma(mean, sd) -> spreadFault "gamma" mean sd
        | Distribution.Weibull(shape, scale) ->
            if shape >= 0.1 && scale > 0.0 then
                None
            else
                Some(
                    "This Weibull law has the shape " + Show.number shape + " and the scale " + Show.number scale + ".",
                    "Give a `shape` of at least 0.1 and a `scale` above 0."
                )
        | Distribution.Beta(mean, sd, low, high) ->
            let low, high = defaultArg low 0.0, defaultArg high 1.0
            if low >= high then disordered low high else betaFault mean sd (low, high)
        | Distribution.Normal(mean, sd, low, high) ->
            let low, high = defaultArg low -infinity, defaultArg high infinity
            if low >= high then
                disordered low high
            elif
                (if sd = 0.0 then
                     mean < low || mean > high
                 else
                     Quantile.normalMass ((low - mean) / sd) ((high - mean) / sd) < 1e-12)
            then
                Some(
                    "Next to nothing of this normal law lies between its bounds.",
                    "Move the `mean` towards `min` and `max`."
                )
            else
                None
        | Distribution.Uniform(low, high) -> if low > high then disordered low high else None
        | Distribution.Listed([||], _) -> Some("The list has no values.", "Give at least one.")
        | Distribution.Listed(values, chances) -> Option.bind (listFault values) chances
