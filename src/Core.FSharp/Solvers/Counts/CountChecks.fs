/// Whether the residuals of a fit to counts are as its ranges assume: independent, without a trend, and without
/// outliers (Morris & Doak 2002, chapter 3). Each test is at the level of 1%.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CountChecks

open MathNet.Numerics.Distributions
open MathNet.Numerics.Statistics

[<Literal>]
let private Level = 0.01

/// Fewer steps than this are few, and too few to test.
[<Literal>]
let private FewSteps = 9

let private twoSided (freedom: int) (statistic: float) : float =
    if System.Double.IsNaN statistic then
        1.0
    else
        2.0 * StudentT.CDF(0.0, 1.0, float freedom, -abs statistic)

let private isCorrelated (count: int) (correlation: float) : bool =
    twoSided (count - 2) (correlation * sqrt (float (count - 2) / max 1e-300 (1.0 - correlation * correlation))) < Level

let private runs (found: CountEstimates) : string option =
    let pairs =
        Array.pairwise found.Residuals
        |> Array.filter (fun ((first, _), (next, _)) -> next.Last = first.Last + 1)
    let correlation = Correlation.Pearson(Seq.map (fst >> snd) pairs, Seq.map (snd >> snd) pairs)
    // Independent residuals have a mean correlation of -1 / n.
    if
        pairs.Length < FewSteps - 1
        || not (isCorrelated pairs.Length (correlation + 1.0 / float pairs.Length))
    then
        None
    elif correlation > 0.0 then
        Some "Good and bad steps come in runs, so the ranges are too narrow and a risk may be too low."
    elif found.ObservationVariance.IsNone && found.Crowding.IsNone then
        Some
            "Rises and falls alternate, as with errors of counting or crowding, so the variance is too high. Try `ObservationError` or `Crowding`."
    else
        Some "Rises and falls alternate more than the model allows."

let private trend (series: CountSeries) (found: CountEstimates) : string option =
    let times = found.Residuals |> Array.map (fun (step, _) -> series.Times[step.Last])
    let correlation = Correlation.Pearson(times, Seq.map snd found.Residuals)
    if isCorrelated times.Length correlation then
        let change = if correlation > 0.0 then "risen" else "fallen"
        Some(
            "Growth has "
            + change
            + " over time, so its mean is a poor guide to the future. Fit the recent counts alone too."
        )
    else
        None

/// The largest residual against the scatter of the others, with Bonferroni's correction.
let private outlier (series: CountSeries) (found: CountEstimates) : string option =
    let step, largest = found.Residuals |> Array.maxBy (snd >> abs)
    let count = float found.Residuals.Length
    let freedom = found.Residuals.Length - (if found.Crowding.IsSome then 3 else 2)
    let own = largest * largest * count / (count - 1.0)
    let others =
        max 0.0 (Array.sumBy (fun (_, residual) -> residual * residual) found.Residuals - own)
        / float freedom
    if count * twoSided freedom (sqrt (own / max others (1e-12 * own))) < Level then
        let change = if largest > 0.0 then "The rise " else "The fall "
        Some(
            change
            + CountSeries.between series step
            + " is far outside the others. Check those counts: if they are right, the model has such steps too seldom."
        )
    else
        None

/// Whether the counts follow the fitted curve to within rounding.
let isExact (found: CountEstimates) : bool =
    found.Residuals |> Array.forall (fun (step, residual) -> abs residual * sqrt step.Length < 1e-12)

let warnings (series: CountSeries) (found: CountEstimates) : Warning list =
    let faults =
        if isExact found then
            [ "The counts have no scatter at all, as if they were interpolated, so the ranges have no width." ]
        elif found.Residuals.Length < FewSteps then
            []
        else
            List.choose id [ trend series found; runs found; outlier series found ]
    [
        if not faults.IsEmpty then
            { Code = "poor-fit"; Message = String.concat " " faults }
        if found.Residuals.Length < FewSteps then
            {
                Code = "few-years"
                Message =
                    "With only "
                    + Say.counted found.Residuals.Length "interval"
                    + " the fit cannot be checked, and a catastrophe that was never seen is in no range."
            }
    ]
