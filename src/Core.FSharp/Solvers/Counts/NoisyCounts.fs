/// A random walk of the log size, counted with lognormal error (Dennis et al. 2006), by restricted maximum likelihood
/// (Staples, Taper & Dennis 2004). The changes in the log count have a tridiagonal covariance. The two standard
/// deviations are a radius and an angle, and at each angle the rest is a regression, so only the angle is searched.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NoisyCounts

open System
open MathNet.Numerics
open MathNet.Numerics.Distributions

/// Half of the 95% point of chi-square on one degree of freedom.
[<Literal>]
let private ProfileDrop = 1.920729410347062

/// Angles whose log likelihood is this far under the best have no weight.
[<Literal>]
let private Negligible = 20.0

[<Literal>]
let private Nodes = 256

/// The regression at one angle. Variances are multiples of `Scale`, the square of the radius.
[<NoEquality; NoComparison>]
type private Split = {
    Angle: float
    Process: float
    Observation: float
    Scale: float
    LogLikelihood: float
    Rate: float
    RateVariance: float
    /// The last true log size less the last log count: its mean and its variance.
    Offset: float
    OffsetVariance: float
    OffsetWithRate: float
}

/// Decorrelates the lengths and the changes by Cholesky's factor, whose squared diagonal comes third.
let private whiten (steps: CountStep[]) (walk: float) (observation: float) : float[] * float[] * float[] =
    Stop.spend (50.0 * float steps.Length)
    let lengths, changes, pivots =
        steps |> Array.map _.Length, steps |> Array.map _.Change, Array.zeroCreate steps.Length
    for at in 0 .. steps.Length - 1 do
        let link = if at = 0 then 0.0 else observation / sqrt pivots[at - 1]
        pivots[at] <- walk * steps[at].Length + 2.0 * observation - link * link
        lengths[at] <- (lengths[at] + link * lengths[max 0 (at - 1)]) / sqrt pivots[at]
        changes[at] <- (changes[at] + link * changes[max 0 (at - 1)]) / sqrt pivots[at]
    lengths, changes, pivots

let private dot (first: float[]) (second: float[]) : float =
    Array.fold2 (fun sum one other -> sum + one * other) 0.0 first second

/// The angle runs from 0, where the counts are exact, to 1, where all the scatter is theirs.
let private regress (steps: CountStep[]) (angle: float) : Split * float[] =
    let observation = pown (Double.SinPi(0.5 * angle)) 2
    let walk = (1.0 - observation) / (steps |> Array.averageBy _.Length)
    let lengths, changes, pivots = whiten steps walk observation
    let information, freedom = dot lengths lengths, float (steps.Length - 1)
    let rate = dot lengths changes / information
    let residuals = Array.map2 (fun change length -> change - rate * length) changes lengths
    let scale, gain = dot residuals residuals / freedom, observation / sqrt (Array.last pivots)
    let pull = gain * Array.last lengths
    {
        Angle = angle
        Process = walk
        Observation = observation
        Scale = scale
        LogLikelihood = -0.5 * (freedom * log scale + Array.sumBy log pivots + log information)
        Rate = rate
        RateVariance = 1.0 / information
        Offset = -gain * Array.last residuals
        OffsetVariance = observation - gain * gain + pull * pull / information
        OffsetWithRate = pull / information
    },
    residuals

let private grid (at: float -> Split) (low: float, high: float) : Split[] =
    Array.init (Nodes + 1) (fun node -> at (low + (high - low) * float node / float Nodes))

/// The angles that enclose the splits within `drop` of the best.
let private around (drop: float) (splits: Split[]) : float * float =
    let best = splits |> Array.map _.LogLikelihood |> Array.max
    let isNear (split: Split) = split.LogLikelihood >= best - drop
    splits[max 0 (Array.findIndex isNear splits - 1)].Angle,
    splits[min Nodes (Array.findIndexBack isNear splits + 1)].Angle

/// The likelihood is level at both ends, so an end that is as good to within rounding is the maximum.
let private maximum (at: float -> Split) (splits: Split[]) : Split =
    let best = splits |> around 0.0 |> grid at |> around 0.0 |> grid at |> Array.maxBy _.LogLikelihood
    [ at 0.0; at 1.0 ]
    |> List.tryFind (fun edge -> edge.LogLikelihood >= best.LogLikelihood - 1e-10)
    |> Option.defaultValue best

/// The profile range of one variance: its extremes over the region in which the log likelihood is within 1.92 of the best.
let private profile (freedom: float) (best: Split) (splits: Split[]) (part: Split -> float) : CountEstimate =
    let extremes (split: Split) =
        let slack = split.LogLikelihood - best.LogLikelihood + ProfileDrop
        let isInside (logRatio: float) = 0.5 * freedom * (logRatio + exp -logRatio - 1.0) <= slack
        [|
            if slack >= 0.0 then
                for far in [ -10.0; 10.0 ] do
                    part split * split.Scale * exp (fst (Root.bisect 60 isInside (0.0, far)))
        |]
    let reached = Array.collect extremes (Array.append [| best |] splits)
    {
        Estimate = part best * best.Scale
        Low = Some(Array.min reached)
        High = Some(Array.max reached)
    }

/// The mean over the posterior of the angle, under flat priors on it, the rate and the log radius. The trapezoid rule.
let private averaging (best: Split) (splits: Split[]) : (Split -> float) -> float =
    let weights =
        splits
        |> Array.mapi (fun node split ->
            exp (split.LogLikelihood - best.LogLikelihood) * (if node % Nodes = 0 then 0.5 else 1.0))
    fun value -> dot weights (Array.map value splits) / Array.sum weights

/// The rate at the best angle alone would be too sure, above all where that gives the walk no variance. So its range is
/// that of the mixture of Student's laws over the angles.
let private rateRange (freedom: float) (best: Split) (mean: (Split -> float) -> float) : CountEstimate =
    let error (split: Split) = sqrt (split.Scale * split.RateVariance)
    let distribution (rate: float) =
        mean (fun split -> StudentT.CDF(split.Rate, error split, freedom, rate))
    let reach = 1000.0 * mean (fun split -> error split + abs (split.Rate - best.Rate))
    let limit = CountRegression.quantile distribution (best.Rate - reach, best.Rate + reach)
    {
        Estimate = best.Rate
        Low = Some(min best.Rate (limit 0.025))
        High = Some(max best.Rate (limit 0.975))
    }

/// Laws with the posterior's first two moments, about the estimates.
let private modelFields
    (series: CountSeries)
    (freedom: float)
    (best: Split)
    (mean: (Split -> float) -> float)
    : string list =
    let written, span = CountRegression.written, Array.last series.Times - series.Times[0]
    let square (split: Split) = split.Scale * freedom / (freedom - 2.0)
    let meanRadius =
        sqrt (0.5 * freedom)
        * exp (SpecialFunctions.GammaLn(0.5 * (freedom - 1.0)) - SpecialFunctions.GammaLn(0.5 * freedom))
    let deviation = meanRadius * mean (fun split -> sqrt (split.Process * split.Scale))
    let variance = mean (fun split -> split.Process * square split)
    let ofRate = mean (fun split -> split.RateVariance * square split + pown (split.Rate - best.Rate) 2)
    let ofStart = mean (fun split -> split.OffsetVariance * square split + pown (split.Offset - best.Offset) 2)
    let ofBoth =
        mean (fun split ->
            split.OffsetWithRate * square split + (split.Rate - best.Rate) * (split.Offset - best.Offset))
    let rateError = "sqrt(variance / " + written span + " + " + written (max 0.0 (ofRate - variance / span)) + ")"
    let start = written (Array.last series.Totals * exp best.Offset)
    [
        "parameters:"
        "  deviation: " + written (sqrt (best.Process * best.Scale))
        "  trendError: 0"
        "  startError: 0"
        "  variance: deviation^2    # of the log growth in a step, without the errors of counting"
        "  growth: " + written best.Rate + " + trendError * " + rateError
        "  start: "
        + start
        + " * exp(startError * "
        + written (sqrt ofStart)
        + ")    # the true size at the last count"
        "uncertain:"
        "  deviation: {law: gamma, mean: "
        + written deviation
        + ", sd: "
        + written (sqrt (variance - deviation * deviation))
        + "}"
        CountRegression.standardNormal "trendError"
        CountRegression.standardNormal "startError"
        "correlations: [{between: [trendError, startError], value: "
        + written (ofBoth / sqrt (ofRate * ofStart))
        + "}]"
        "initial: {population: start}"
    ]

let private notes (walk: CountEstimate) (observation: CountEstimate) : Warning list = [
    if walk.Low = Some 0.0 then
        {
            Code = "not-identified"
            Message =
                (if observation.Low = Some 0.0 then
                     "The counts cannot tell variation in growth from errors of counting: either could be all of the scatter. "
                 else
                     "The counts cannot show that growth varies at all: errors of counting could be all of the scatter. ")
                + "A risk at the estimates may be far too low, so ask `uncertainty` for it."
        }
]

let fit (series: CountSeries) : CountEstimates =
    let steps = CountSeries.steps series
    let at, freedom = regress steps >> fst, float (steps.Length - 1)
    let splits = grid at (0.0, 1.0) |> around Negligible |> grid at
    let best = maximum at splits
    let mean, inside = averaging best splits, splits |> around ProfileDrop |> grid at
    let walk, observation = profile freedom best inside _.Process, profile freedom best inside _.Observation
    {
        GrowthRate = rateRange freedom best mean
        Variance = walk
        ObservationVariance = Some observation
        Crowding = None
        Residuals = Array.zip steps (snd (regress steps best.Angle))
        ModelFields = modelFields series freedom best mean
        Notes = notes walk observation
    }
