namespace PopFun.Core

open System
open MathNet.Numerics

/// The derivatives of a log density in the two arguments of its law, and Fisher's information about them.
[<Struct; RequireQualifiedAccess>]
type internal LawScore = { InFirst: float; InSecond: float; OfFirst: float; OfBoth: float; OfSecond: float }

[<RequireQualifiedAccess>]
module internal LawScores =
    let private over (top: float) (bottom: float) : float = if top = 0.0 then 0.0 else top / bottom

    /// The first terms of the series of Fisher (1941). A search is only steered by it.
    let private ofDispersion (mean: float) (dispersion: float) : float =
        let share = mean / (mean + dispersion)
        let mutable term = share / dispersion
        let mutable sum = 0.0
        for order in 1..24 do
            term <- term * float order * share / (dispersion + float order)
            sum <- sum + term / float (order + 1)
        sum

    let private negativeBinomial (mean: float) (dispersion: float) (count: float) : LawScore =
        let total = dispersion + count
        let rising =
            if dispersion < ObservedDensity.LargeDispersion then
                SpecialFunctions.DiGamma total - SpecialFunctions.DiGamma dispersion
            else
                SpecialFunctions.Log1p(count / dispersion)
                + count / (2.0 * dispersion * total)
                + (1.0 / (dispersion * dispersion) - 1.0 / (total * total)) / 12.0
        {
            InFirst = over count mean - total / (dispersion + mean)
            InSecond = rising - SpecialFunctions.Log1p(mean / dispersion) + (mean - count) / (dispersion + mean)
            OfFirst = 1.0 / max 1e-100 (mean + mean * mean / dispersion)
            OfBoth = 0.0
            OfSecond = ofDispersion mean dispersion
        }

    /// The information is that of a normal law with the same mean and variance.
    let private binomial (size: float) (chance: float) (count: float) : LawScore =
        let unseen, variance = max 0.0 (size - count), max 1e-100 (size * chance * (1.0 - chance))
        let ofVariance = 0.5 / ((size + 1.0) * (size + 1.0))
        {
            InFirst =
                SpecialFunctions.DiGamma(size + 1.0) - SpecialFunctions.DiGamma(unseen + 1.0)
                + log (max 1e-100 (1.0 - chance))
            InSecond = over count chance - over unseen (1.0 - chance)
            OfFirst = chance * chance / variance + ofVariance
            OfBoth = size * chance / variance
            OfSecond = size * size / variance
        }

    let private normal (mean: float) (sd: float) (value: float) : LawScore =
        let score, precision = (value - mean) / sd, 1.0 / (sd * sd)
        {
            InFirst = score / sd
            InSecond = (score * score - 1.0) / sd
            OfFirst = precision
            OfBoth = 0.0
            OfSecond = 2.0 * precision
        }

    let at (law: ObservedLaw) (first: float) (second: float) (value: float) : LawScore =
        match law with
        | ObservedLaw.Poisson -> {
            InFirst = over value first - 1.0
            InSecond = 0.0
            OfFirst = 1.0 / max 1e-100 first
            OfBoth = 0.0
            OfSecond = 0.0
          }
        | ObservedLaw.NegativeBinomial -> negativeBinomial first second value
        | ObservedLaw.Binomial -> binomial first second value
        | ObservedLaw.Normal -> normal first second value
        | ObservedLaw.Lognormal -> normal first second (log value)

/// Sums the log likelihood, its gradient and Fisher's information over the lines, in so many coordinates.
[<Sealed>]
type internal ScoreSum(plan: ObservationPlan<Term>, count: int) =
    let gradient, information = Array.zeroCreate<float> count, Array.zeroCreate<float>(count * count)
    let slopes = Array.init (2 * plan.Columns.Length) (fun _ -> Array.zeroCreate<float> count)
    let mutable height = 0.0

    /// For the caller to fill before each line: the derivatives of each column's two arguments in the coordinates.
    member _.Slopes: float[][] = slopes

    /// False once the sum cannot be finite.
    member _.IsFinite: bool = Double.IsFinite height

    /// `argument` gives the two arguments of each column's law in turn.
    member _.Add(line: int, argument: int -> float) : unit =
        for index in 0 .. plan.Columns.Length - 1 do
            let law, value = plan.Columns[index].Law, plan.Columns[index].Values[line]
            if not (Double.IsNaN value) then
                let first, second, ones, others =
                    argument (2 * index), argument (2 * index + 1), slopes[2 * index], slopes[2 * index + 1]
                height <- height + ObservedDensity.logOf law first second value
                if Double.IsFinite height then
                    let score = LawScores.at law first second value
                    for row in 0 .. count - 1 do
                        gradient[row] <- gradient[row] + score.InFirst * ones[row] + score.InSecond * others[row]
                        Vec.addAt
                            (score.OfFirst * ones[row] + score.OfBoth * others[row])
                            ones
                            0
                            information
                            (row * count)
                            count
                        Vec.addAt
                            (score.OfBoth * ones[row] + score.OfSecond * others[row])
                            others
                            0
                            information
                            (row * count)
                            count

    /// None unless all of it is finite.
    member _.Shape: LocalShape option =
        let symmetric (row: int) (column: int) = information[max row column * count + min row column]
        if Double.IsFinite(height + Vec.sum gradient + Vec.sum information) then
            Some { Height = height; Gradient = gradient; Curvature = Matrix.init count count symmetric }
        else
            None
