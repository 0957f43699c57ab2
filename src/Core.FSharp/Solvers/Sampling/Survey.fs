namespace PopFun.Core

/// Where a sampled Λ is least, from a polynomial through a few orders. The real work then goes to that one order.
[<NoEquality; NoComparison>]
type internal Survey = {
    Curve: float -> float
    Theta: Estimate
    /// Λ'(1).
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

    /// `weight` times the polynomial through `heights`, which stand at evenly spaced orders from 0 to 1.
    let private fit (weight: float -> float) (heights: Estimate[]) : Survey =
        let all, values = Array.init heights.Length id, heights |> Array.map _.Value
        let through (kept: int[]) (own: float[]) (order: float) =
            let nodes = kept |> Array.map (fun index -> float index / float (heights.Length - 1))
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
        let theta = estimate lowest
        let above (side: float) =
            curve (System.Math.Clamp(theta.Value + side * theta.Error, 0.0, 1.0)) - curve theta.Value
        {
            Curve = curve
            Theta = theta
            LastSlope = estimate (fun line -> (line 1.0001 - line 0.9999) / 2e-4)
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
        let sources = [| 0.0; 0.25; 0.5; 0.75 |] |> Array.map (source >> Seq.cache)
        let rec refine (work: float) =
            let upTo (rounds: Round<Estimate> seq) =
                let isEnough (round: Round<Estimate>) =
                    round.Spent > work || round.Result.Error < 1e-5 || settings.ShouldStop()
                (Seq.tryFind isEnough rounds |> Option.defaultWith (fun () -> Seq.last rounds)).Result
            let found =
                fit (fun order -> if isFatal then 1.0 else order) (Array.append (Array.map upTo sources) [| mean |])
            match settings.Tolerance with
            | Some tolerance when
                found.Missed > tolerance / 3.0 && work < 20.0 * Work.Budget && not (settings.ShouldStop())
                ->
                refine (2.0 * work)
            | _ -> found
        refine (0.1 * Work.Budget)
