namespace PopFun.Core

/// Where a sampled Λ is least, from a polynomial through a few orders. The real work then goes to that one order.
[<NoEquality; NoComparison>]
type internal Survey = {
    Curve: float -> float
    Theta: Estimate
    /// Λ' at the last order surveyed, which has the sign of Λ'(1).
    LastSlope: Estimate
    /// How far Λ at `Theta` may lie above its minimum.
    Missed: float
}

[<RequireQualifiedAccess>]
module internal Survey =
    /// Where a convex curve is least on [0, 1].
    let lowest (curve: float -> float) : float =
        let narrow (low: float, high: float) _ =
            let left, right = low + 0.38 * (high - low), high - 0.38 * (high - low)
            if curve left < curve right then low, right else left, high
        let low, high = Seq.fold narrow (0.0, 1.0) (seq { 1..36 })
        if high = 1.0 then 1.0 else 0.5 * (low + high)

    /// `weight` times the polynomial through `heights`, which stand at evenly spaced orders from 0 to `top`.
    let private fit (top: float) (weight: float -> float) (heights: Estimate[]) : Survey =
        let all, values = Array.init heights.Length id, heights |> Array.map _.Value
        let through (kept: int[]) (own: float[]) (order: float) =
            let nodes = kept |> Array.map (fun index -> top * float index / float (heights.Length - 1))
            weight order
            * Vec.sum (kept |> Array.mapi (fun place index -> own[index] * Quadrature.lagrange nodes place order))
        let curve = through all values
        let estimate (measure: (float -> float) -> float) =
            let change (other: float -> float) = abs (measure other - measure curve)
            let shaken (index: int) =
                change (through all (Array.updateAt index (values[index] + heights[index].Error) values))
            let coarser = change (through (Array.removeAt (heights.Length / 2) all) values)
            {
                Value = measure curve
                Error = sqrt (all |> Array.sumBy (fun index -> shaken index ** 2.0)) + 0.5 * coarser
                Method = Method.WeightedPaths
                Converged = true
            }
        let theta = estimate (fun line -> top * lowest (fun share -> line (top * share)))
        let above (side: float) =
            curve (System.Math.Clamp(theta.Value + side * theta.Error, 0.0, top)) - curve theta.Value
        {
            Curve = curve
            Theta = theta
            LastSlope = estimate (fun line -> (line (1.0001 * top) - line (0.9999 * top)) / (2e-4 * top))
            Missed = max (above -1.0) (above 1.0)
        }

    /// With a tolerance the orders are refined until the doubt about θ takes under a third of it.
    let ofLineage (settings: Settings) (lineage: LineageClass) (mean: Estimate) : Survey =
        let isFatal, quiet = lineage.Fate.IsFatal, { settings with Tolerance = None }
        // Where Λ(0) = 0 the polynomial is fitted to Λ / θ, whose value at 0 is r.
        let source (order: float) =
            if isFatal then Exponent.moment quiet (max order 1e-9) lineage
            elif order = 0.0 then Exponent.growth quiet 1.0 lineage
            else Exponent.moment quiet order lineage |> Work.mapRounds (Estimate.scale (1.0 / order))
        let upTo (work: float) (rounds: Round<Estimate> seq) =
            let isEnough (round: Round<Estimate>) =
                round.Spent > work || round.Result.Error < 1e-5 || settings.ShouldStop()
            (Seq.tryFind isEnough rounds |> Option.defaultWith (fun () -> Seq.last rounds)).Result
        // Λ is negative at its minimum, so the survey stops at the least power of a half where it is positive.
        let rec narrow (top: float) (last: Round<Estimate> seq) =
            let middle = Seq.cache (source (0.5 * top))
            let height = upTo (0.02 * Work.Budget) middle
            if height.Value > 0.0 && top > 1e-6 then narrow (0.5 * top) middle else top, middle, last
        let top, middle, last = narrow 1.0 (Work.finished mean)
        let sources = [|
            Seq.cache (source 0.0)
            Seq.cache (source (0.25 * top))
            middle
            Seq.cache (source (0.75 * top))
            last
        |]
        let rec refine (work: float) =
            let found = fit top (fun order -> if isFatal then 1.0 else order) (Array.map (upTo work) sources)
            match settings.Tolerance with
            | Some tolerance when
                found.Missed > tolerance / 3.0 && work < 20.0 * Work.Budget && not (settings.ShouldStop())
                ->
                refine (2.0 * work)
            | _ -> found
        refine (0.05 * Work.Budget)
