// The decay rate of the survival probability, as the minimum of the moment exponent Λ(θ) over [0, 1] (D'Souza & Hambly
// 1997; Bacaër 2017). For several types in a Markov environment that is a conjecture.
namespace PopFun.Core

open System

/// The decay of the survival probability, for the stages that the start can reach.
[<NoEquality; NoComparison>]
type internal Decay = {
    GrowthRate: Estimate
    MeanGrowthRate: Estimate
    Rate: Answer<Estimate>
    Theta: Answer<Estimate>
    Regime: Regime
    Warnings: Warning list
}

/// α = min of Λ(θ) over [0, 1] in each lineage, and then the largest (Bacaër 2017 for one type).
[<RequireQualifiedAccess>]
module internal Decay =
    /// The least of one lineage's Λ.
    [<NoEquality; NoComparison>]
    type Least = {
        Lineage: LineageClass
        Rate: Estimate
        Theta: Estimate
        /// Λ'(1), which sets the regime.
        LastSlope: Estimate
        Curve: float -> float
    }

    let private atOne (lineage: LineageClass) (rate: Estimate) (slope: Estimate) (curve: float -> float) : Least = {
        Lineage = lineage
        Rate = rate
        Theta = Estimate.exact rate.Method 1.0
        LastSlope = slope
        Curve = curve
    }

    let private tryExact (lineage: LineageClass) (linear: Linear) : Least option =
        let failed = ref false
        let at (order: float) =
            match
                (if failed.Value then
                     None
                 else
                     LyapunovExponent.tryExactMoment (if order = 0.0 then 1e-13 else order) linear)
            with
            | Some rate -> rate
            | None ->
                failed.Value <- true
                Estimate.deterministic Method.Collocation 0.0 infinity
        let slope (order: float) =
            let above, below = at (order + 1e-4), at (order - 1e-4)
            {
                above with
                    Value = (above.Value - below.Value) / 2e-4
                    Error = (above.Error + below.Error) / 2e-4 + 1e-8 * (abs above.Value + 1e-2)
            }
        let last, curve = slope 1.0, fun order -> (at order).Value
        let found =
            if last.Value <= last.Error then
                atOne lineage (at 1.0) last curve
            else
                let first = slope 0.0
                let theta, steepest =
                    if first.Value >= 0.0 then
                        Estimate.exact first.Method 0.0, 0.0
                    else
                        let root = Root.between slope { At = 0.0; Height = first } { At = 1.0; Height = last }
                        root.Root, abs root.Slope * root.Root.Error
                let rate = at theta.Value
                {
                    Lineage = lineage
                    Rate = { rate with Error = rate.Error + steepest * theta.Error }
                    Theta = theta
                    LastSlope = last
                    Curve = curve
                }
        if failed.Value then None else Some found

    let private sampled (settings: Settings) (lineage: LineageClass) (mean: Estimate) : Least =
        let minimum = MomentMinimum.ofLineage settings lineage mean
        if minimum.LastSlope.Value + minimum.LastSlope.Error < 0.0 then
            atOne lineage mean minimum.LastSlope minimum.Curve
        else
            let aimed = {
                settings with
                    Tolerance =
                        settings.Tolerance
                        |> Option.map (fun tolerance -> max (0.5 * tolerance) (tolerance - minimum.Missed))
            }
            let rate =
                LyapunovExponent.moment aimed (max minimum.Theta.Value 1e-9) lineage
                |> Work.settle aimed "extinction rate"
            let bounded = {
                rate with
                    Value = min rate.Value (min mean.Value 0.0)
                    Error = rate.Error + minimum.Missed
                    Method = (if rate.Method.IsSampled then rate.Method else minimum.Theta.Method)
            }
            {
                Lineage = lineage
                Rate = bounded
                Theta = minimum.Theta
                LastSlope = minimum.LastSlope
                Curve = minimum.Curve
            }

    let private least (settings: Settings) (lineage: LineageClass) : Least =
        match lineage.At 1.0 with
        | Linear.PeriodicProduct _
        | Linear.PeriodicOde _ as linear ->
            let rate = MeanProcess.rate linear
            atOne lineage rate rate ((*) rate.Value)
        | linear ->
            tryExact lineage linear
            |> Option.defaultWith (fun () -> sampled settings lineage (MeanProcess.rate linear))

    let reached (decomposed: DecomposedModel) : LineageClass list =
        decomposed.Lineages |> List.filter (fun lineage -> lineage.IsReachedFrom decomposed.Model.Start)

    /// Each lineage's minimum, the slowest decay first.
    let ranked (settings: Settings) (lineages: LineageClass list) : Least list =
        lineages |> List.map (least settings) |> List.sortByDescending _.Rate.Value

    /// Where lineages feed each other, the rate lies between the largest minimum and the minimum of the largest Λ. The
    /// upper end is the likelier when a lineage that can grow fast feeds one that declines slowly. Returns that
    /// estimate and the gap.
    let private bracketed (succession: Succession) (found: Least list) : Least * float =
        let highest (order: float) = found |> List.maxBy (fun own -> own.Curve order)
        let upper (order: float) = (highest order).Curve order
        let feeds (source: Least, target: Least) =
            not (Object.ReferenceEquals(source, target))
            && LineageClass.feeds (Linear.stagesIn succession >> Array.length) source.Lineage target.Lineage
        let leader = { found.Head with Rate = Estimate.largest (found |> List.map _.Rate) }
        if
            found.Length > 1
            && upper leader.Theta.Value > leader.Curve leader.Theta.Value
            && List.exists feeds (List.allPairs found found)
        then
            let order = MomentMinimum.lowest upper
            let gap = max 0.0 (upper order - leader.Rate.Value)
            if feeds (highest (order + 1e-4), highest (order - 1e-4)) then
                {
                    leader with
                        Rate = { leader.Rate with Value = upper order }
                        Theta = { leader.Theta with Value = order; Error = abs (order - leader.Theta.Value) }
                },
                gap
            else
                leader, gap
        else
            leader, 0.0

    let private isUnproved (lineage: LineageClass) : bool =
        match lineage.At 1.0 with
        | Linear.RandomProduct walk -> walk.Size > 1 && walk.Chain.Rows.Length > 1
        | Linear.SwitchedOde jumps -> jumps.Size > 1
        | _ -> false

    let private ofSubcritical (settings: Settings) (succession: Succession) (found: Least list) (known: Decay) : Decay =
        let leader, width = bracketed succession found
        let rate, slope = leader.Rate, leader.LastSlope
        {
            known with
                Rate = Known(Work.judge settings { rate with Error = rate.Error + width })
                Theta = Known leader.Theta
                Regime =
                    if leader.Theta.Value + (if width > 0.0 then 0.0 else leader.Theta.Error) < 1.0 then
                        Regime.WeaklySubcritical
                    elif abs slope.Value <= slope.Error then
                        Regime.IntermediatelySubcritical
                    elif slope.Value < 0.0 then
                        Regime.StronglySubcritical
                    else
                        Regime.WeaklySubcritical
                Warnings = [
                    if found |> List.exists (fun own -> isUnproved own.Lineage) then
                        {
                            Code = "conjecture"
                            Message =
                                "For several types in a Markov environment the rate of decay is a conjecture: it is proved to be an upper bound, and simulations agree with it."
                        }
                    if width > 0.0 then
                        {
                            Code = "reducible"
                            Message =
                                "Classes of stages feed each other, so the rate of decay is only bracketed; the error holds the gap."
                        }
                ]
        }

    let ofModel (settings: Settings) (decomposed: DecomposedModel) : Decay =
        let lineages, quiet = reached decomposed, { settings with Tolerance = None }
        let rate = LyapunovExponent.ofAll quiet 1.0 lineages |> Work.settle quiet "growth rate"
        let without (regime: Regime) (answer: Answer<Estimate>) = {
            GrowthRate = rate
            MeanGrowthRate = LyapunovExponent.meanOfAll 1.0 lineages
            Rate = answer
            Theta = Inapplicable
            Regime = regime
            Warnings = []
        }
        let settled (regime: Regime) (value: float) (theta: float) = {
            without regime (Known(Estimate.exact Method.Structure value)) with
                Theta = Known(Estimate.exact Method.Structure theta)
        }
        match Criticality.verdict rate with
        | Verdict.Grows -> without Regime.Supercritical (ExtinctionSummary.noDecay ())
        | Verdict.DependsOnStart
        | Verdict.Undecided ->
            "The growth rate cannot be told from zero, so extinction may or may not be certain."
            |> Answer.missing "not-converged"
            |> without Regime.Undecided
        | Verdict.Critical -> settled Regime.Critical 0.0 0.0
        | Verdict.Declines when lineages.IsEmpty -> settled Regime.StronglySubcritical -infinity 1.0
        | Verdict.Declines ->
            ofSubcritical settings decomposed.Succession (ranked settings lineages) (settled Regime.Critical 0.0 0.0)
