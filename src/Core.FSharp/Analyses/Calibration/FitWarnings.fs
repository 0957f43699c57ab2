/// What the reader of a fit must know before trusting its ranges.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FitWarnings

let private brief (value: float) : string =
    value.ToString("g4", System.Globalization.CultureInfo.InvariantCulture)

let private listed (space: SearchSpace) (axes: int list) : string =
    match axes |> List.map (fun axis -> space.Parameters[axis].Name) |> List.rev with
    | last :: (_ :: _ as others) -> Say.list (List.rev others) + " and " + last
    | names -> Say.list names

/// A dispersion drifts freely where the counts are nearly Poisson's, and holding it would not separate the others.
let private unbounded (blueprint: Blueprint) (space: SearchSpace) (fit: ProfiledFit) : int list =
    let dispersions = [
        for plan in Option.toList blueprint.Observations do
            for key, term in plan.Columns |> Seq.collect _.Fields do
                if key = "dispersion" then
                    term.Formula
    ]
    let all = Identifiability.unbounded fit.Peak fit.Ends
    match
        all
        |> List.filter (fun axis -> not (List.contains (Expr.Name space.Parameters[axis].Name) dispersions))
    with
    | _ :: _ :: _ as others -> others
    | _ -> all

let notIdentified (blueprint: Blueprint) (space: SearchSpace) (fit: ProfiledFit) : Warning list =
    let idle, ridged = fit.Ridges |> List.map fst |> List.partition (fun axes -> axes.Length = 1)
    let named (groups: int list list) = List.concat groups |> List.distinct |> List.sort
    let loose = unbounded blueprint space fit
    let advice = " Hold one at a value that is known from elsewhere, or observe something more."
    [
        if not ridged.IsEmpty then
            "The data cannot separate "
            + listed space (named ridged)
            + ": other values of them fit exactly as well, so their estimates mean nothing alone."
            + advice
        if not idle.IsEmpty then
            "The data say nothing of "
            + listed space (named idle)
            + ": near the estimate no observation depends on the value. Leave it out of `Estimate`, or observe something that it changes."
        if loose.Length > 1 then
            "The data cannot separate "
            + listed space loose
            + ": very different values fit nearly as well, as far as their bounds."
            + advice
        if loose.Length = 1 then
            "The data set no limit to "
            + listed space loose
            + " within its bounds, so its estimate means little. Widen its law, or observe something more."
    ]
    |> List.map (fun message -> { Code = "not-identified"; Message = message })

let severalOptima (space: SearchSpace) (peak: LikelihoodPeak) : Warning list = [
    for rival in List.truncate 1 peak.Rivals do
        let values =
            Array.map2
                (fun (own: EstimatedParameter) value -> own.Name + " = " + brief value)
                space.Parameters
                (space.ValuesAt rival.Point)
        let gap = peak.Top.Height - rival.Height
        {
            Code = "several-optima"
            Message =
                "Another optimum fits "
                + (if gap < 0.005 then
                       "as well"
                   else
                       "nearly as well, with a log likelihood lower by " + brief gap)
                + ": "
                + Say.list values
                + "."
                + (if peak.Rivals.Length > 1 then " There are more." else "")
                + (if gap < ProfileRanges.Fall then
                       " The ranges reach over both."
                   else
                       " It lies just outside the ranges.")
                + " Narrow the laws of `uncertain` to what is plausible."
        }
]

let atBounds (blueprint: Blueprint) (space: SearchSpace) (fit: ProfiledFit) : Warning list = [
    let loose = unbounded blueprint space fit
    for axis, own in Array.indexed space.Parameters do
        let coordinate = fit.Peak.Top.Point[axis]
        let bound, isOpen =
            (if coordinate > 0.0 then own.High else own.Low),
            fit.Ends[axis] |> List.tryItem (if coordinate > 0.0 then 1 else 0) |> Option.exists _.Value.IsNone
        if
            abs coordinate > (if fit.Peak.Surface.IsNoisy then 4.0 else 8.0)
            && isOpen
            && not (List.contains axis loose)
        then
            {
                Code = "at-bound"
                Message =
                    if System.Double.IsFinite bound then
                        "The estimate of "
                        + own.Name
                        + " lies on its bound, "
                        + brief bound
                        + ". If a value beyond it is possible, widen the law: the other estimates rest on this one."
                    else
                        "The likelihood keeps rising as "
                        + own.Name
                        + " goes to infinity, so its estimate only stands for a value that is very large."
            }
]

/// `shift` is how far half as many phases of the delays would move the estimates, in standard errors.
let shortfalls (isStopped: bool) (shift: float) (fit: ProfiledFit) (ranges: ProfileRange list) : Warning list =
    [
        if isStopped && not fit.Peak.Top.Converged then
            "The run was stopped before the search had ended, so these are only the best values so far, and ranges that are missing are unknown. Allow more time."
        elif isStopped && ranges |> List.exists (fun own -> not own.IsKnown) then
            "The run was stopped before all ranges were found, so those that are missing are unknown. Allow more time."
        elif not fit.Peak.Top.Converged then
            "The search did not settle at a maximum, so better values may exist. Start from these estimates, narrow the laws of `uncertain`, or estimate fewer parameters."
        yield! Option.toList (ObservedModels.biasOfPhases shift)
        if not (fit.Peak.Noise <= 0.3) then
            "The sampled log likelihood has a deviation of "
            + brief fit.Peak.Noise
            + ", so the ranges are rough. Wider laws of the observations would lessen that."
    ]
    |> List.map (fun message -> { Code = "not-converged"; Message = message })
