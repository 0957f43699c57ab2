/// Ricker's model, by regression of the log growth on the count (Morris & Doak 2002, chapter 4). Any random walk seems
/// to return to its mean, so crowding is tested against simulated walks (Dennis & Taper 1994).
[<RequireQualifiedAccess>]
module internal PopFun.Core.RickerRegression

open MathNet.Numerics.Distributions

[<Literal>]
let private Walks = 1999

/// An interval within this factor of one unit of time is a step.
[<Literal>]
let private Uneven = 1.25

/// The change in the log count is `Mean` at the count `Centre`, and falls by `Strength` for each one more.
type private Line = { Centre: float; Spread: float; Mean: float; Strength: float; Variance: float }

let private residual (line: Line) (size: float) (change: float) : float =
    change - line.Mean + line.Strength * (size - line.Centre)

let private regress (sizes: float[]) (changes: float[]) : Line =
    let centre, mean = Array.average sizes, Array.average changes
    let total (term: float -> float -> float) =
        Array.fold2 (fun sum size change -> sum + term size change) 0.0 sizes changes
    let spread = total (fun size _ -> (size - centre) * (size - centre))
    let strength = total (fun size change -> (centre - size) * (change - mean)) / spread
    let line = { Centre = centre; Spread = spread; Mean = mean; Strength = strength; Variance = 0.0 }
    {
        line with
            Variance = total (fun size change -> pown (residual line size change) 2) / float (sizes.Length - 2)
    }

let private statistic (line: Line) : float = line.Strength / sqrt (line.Variance / line.Spread)

/// The one-sided test. Each walk has the times of the counts, and is regressed on the same steps.
let private pValue (seed: uint64) (series: CountSeries) (used: CountStep[]) (line: Line) : float =
    let walk = CountRegression.fit series
    let rate, deviation = walk.GrowthRate.Estimate, sqrt walk.Variance.Estimate
    let lengths = CountSeries.steps series |> Array.map _.Length
    let seemsAsCrowded (index: int) =
        Stop.spend (50.0 * float lengths.Length)
        let random = RandomStream(seed, "counts without crowding", int64 index).AsRandom
        let next (level: float) (length: float) =
            level + Normal.Sample(random, rate * length, deviation * sqrt length)
        let levels = Array.scan next 0.0 lengths
        // The statistic does not depend on the unit of size, which is chosen so that nothing overflows.
        let top = Array.max levels
        let sizes = used |> Array.map (fun step -> exp (levels[step.Last - 1] - top))
        let changes = used |> Array.map (fun step -> levels[step.Last] - levels[step.Last - 1])
        not (statistic (regress sizes changes) < statistic line)
    float (1 + (Seq.init Walks seemsAsCrowded |> Seq.filter id |> Seq.length)) / float (1 + Walks)

/// Fieller's range holds the sizes at which a growth of 0 is not rejected. It has limits only where crowding is shown.
let private capacity (count: int) (line: Line) (isShown: bool) : CountEstimate =
    let allowed = pown (CountRegression.student (count - 2)) 2 * line.Variance
    let square, half = line.Strength * line.Strength - allowed / line.Spread, line.Mean * line.Strength
    let reach = sqrt (max 0.0 (half * half - square * (line.Mean * line.Mean - allowed / float count)))
    let limit (side: float) =
        Some(line.Centre + (half + side * reach) / square)
        |> Option.filter (fun size -> isShown && square > 0.0 && size > 0.0)
    { Estimate = line.Centre + line.Mean / line.Strength; Low = limit -1.0; High = limit 1.0 }

/// The growth at the mean count is independent of the slope, so a slope that is cut off at 0 leaves it right.
let private modelFields (series: CountSeries) (count: int) (line: Line) : string list =
    let written = CountRegression.written
    let doubted (value: float) (error: string) (weight: float) =
        written value + " + " + error + " * sqrt(variance / " + written weight + ")"
    [
        "parameters:"
        "  precision: 1"
        "  trendError: 0"
        "  crowdingError: 0"
        CountRegression.varianceField line.Variance
        "  crowding: max(0, " + doubted line.Strength "crowdingError" line.Spread + ")"
        "  growth: " + doubted line.Mean "trendError" (float count) + " + crowding * " + written line.Centre
        "uncertain:"
        CountRegression.precisionLaw (count - 2)
        CountRegression.standardNormal "trendError"
        CountRegression.standardNormal "crowdingError"
        "sizes: {N: [counted]}"
        "initial: {population: " + written (Array.last series.Totals) + "}"
    ]

let private notes (series: CountSeries) (skipped: CountStep[]) (line: Line) : Warning list = [
    if skipped.Length > 0 then
        {
            Code = "intervals-skipped"
            Message =
                "Ricker's model goes by steps of one unit of time, so these intervals are left out: "
                + Say.list (Seq.map (CountSeries.between series) skipped)
                + "."
        }
    if line.Strength > 0.0 then
        {
            Code = "crowding-overstated"
            Message =
                "A short series and errors of counting both make crowding look stronger than it is, and so the risk lower. "
                + "The growth rate of a rare population is extrapolated from counts of "
                + Show.number (Array.min series.Totals)
                + " or more."
        }
    else
        {
            Code = "no-crowding"
            Message = "Growth does not fall as the count rises, so the fitted model has a crowding of 0."
        }
]

let private estimates (seed: uint64) (series: CountSeries) (used: CountStep[]) (skipped: CountStep[]) : CountEstimates =
    let line = regress (used |> Array.map _.From) (used |> Array.map _.Change)
    let freedom, rare = used.Length - 2, line.Mean + line.Strength * line.Centre
    let chance = pValue seed series used line
    let leverage = 1.0 / float used.Length + line.Centre * line.Centre / line.Spread
    {
        GrowthRate = CountRegression.studentRange freedom rare (sqrt (line.Variance * leverage))
        Variance = CountRegression.chiSquareRange freedom line.Variance
        ObservationVariance = None
        Crowding =
            Some {
                Strength = CountRegression.studentRange freedom line.Strength (sqrt (line.Variance / line.Spread))
                CarryingCapacity =
                    if line.Strength > 0.0 && rare > 0.0 then
                        Some(capacity used.Length line (chance <= 0.05))
                    else
                        None
                PValue = chance
            }
        Residuals = used |> Array.map (fun step -> step, residual line step.From step.Change)
        ModelFields = modelFields series used.Length line
        Notes = notes series skipped line
    }

let fit (seed: uint64) (series: CountSeries) : Result<CountEstimates, Problem list> =
    let used, skipped =
        CountSeries.steps series
        |> Array.partition (fun step -> step.Length <= Uneven && step.Length * Uneven >= 1.0)
    if used.Length < 3 then
        Problem.fail
            series.Place
            ("Ricker's model needs 3 intervals of one unit of time, and there are "
             + string<int> used.Length
             + ".")
            "If the counts are evenly spaced, number them 1, 2, 3. Otherwise leave out `Crowding`."
    elif used |> Array.forall (fun step -> step.From = used[0].From) then
        Problem.fail
            series.Place
            "Every step starts from the same count, so crowding cannot show."
            "Leave out `Crowding`."
    else
        Ok(estimates seed series used skipped)
