/// Counts as a random walk of the log size: the regression through the origin of Dennis, Munholland & Scott (1991).
/// A change over a time h is normal, with mean growthRate × h and variance variance × h.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CountRegression

open MathNet.Numerics
open MathNet.Numerics.Distributions

/// The quantile of a law that is given by its distribution function, which passes `level` between the `ends`.
let quantile (distribution: float -> float) (ends: float * float) (level: float) : float =
    Root.bisect 60 (fun value -> distribution value < level) ends |> fst

/// The multiple of a standard error that gives a 95% range.
let student (freedom: int) : float =
    quantile (fun value -> StudentT.CDF(0.0, 1.0, float freedom, value)) (1.0, 13.0) 0.975

let studentRange (freedom: int) (estimate: float) (standardError: float) : CountEstimate =
    let reach = student freedom * standardError
    { Estimate = estimate; Low = Some(estimate - reach); High = Some(estimate + reach) }

let chiSquareRange (freedom: int) (variance: float) : CountEstimate =
    let size = float freedom
    let distribution (value: float) =
        SpecialFunctions.GammaLowerRegularized(0.5 * size, 0.5 * value)
    let limit (level: float) =
        Some(size * variance / quantile distribution (0.0, size + 4.0 * sqrt (2.0 * size)) level)
    { Estimate = variance; Low = limit 0.975; High = limit 0.025 }

/// A number as a model file has it, with all its digits.
let written (value: float) : string = ExprText.number value

/// The parameter `variance`, as the estimate over a chi-square divided by its degrees of freedom.
let varianceField (variance: float) : string =
    "  variance: " + written variance + " / precision    # of the log growth in a step"

/// The law of that divisor.
let precisionLaw (freedom: int) : string =
    "  precision: {law: gamma, mean: 1, sd: sqrt(2 / " + string<int> freedom + ")}"

let standardNormal (name: string) : string = "  " + name + ": {law: normal, mean: 0, sd: 1}"

/// The model's draws are the exact posterior under flat priors on the rate and the log variance, whose ranges are these.
let fit (series: CountSeries) : CountEstimates =
    let steps = CountSeries.steps series
    let span, freedom = Array.last series.Times - series.Times[0], steps.Length - 1
    let rate = (log (Array.last series.Totals) - log series.Totals[0]) / span
    let residuals = steps |> Array.map (fun step -> (step.Change - rate * step.Length) / sqrt step.Length)
    let variance = Array.sumBy (fun residual -> residual * residual) residuals / float freedom
    {
        GrowthRate = studentRange freedom rate (sqrt (variance / span))
        Variance = chiSquareRange freedom variance
        ObservationVariance = None
        Crowding = None
        Residuals = Array.zip steps residuals
        ModelFields = [
            "parameters:"
            "  precision: 1"
            "  trendError: 0"
            varianceField variance
            "  growth: " + written rate + " + trendError * sqrt(variance / " + written span + ")"
            "uncertain:"
            precisionLaw freedom
            standardNormal "trendError"
            "initial: {population: " + written (Array.last series.Totals) + "}"
        ]
        Notes = []
    }
