// Minimises a sampled convex function Λ(θ) by polynomial interpolation through five orders, which close in on the
// minimum. The method is PopFun's own.
namespace PopFun.Core

/// The estimated minimum of a sampled Λ. The accurate run is then made at that one order.
[<NoEquality; NoComparison>]
type internal MomentMinimum = {
    Curve: float -> float
    Theta: Estimate
    /// It has the sign of Λ'(1).
    LastSlope: Estimate
    /// How far Λ at `Theta` may lie above its minimum.
    Missed: float
}

[<RequireQualifiedAccess>]
module internal MomentMinimum =
    /// Where a convex curve is least on [0, 1].
    let lowest (curve: float -> float) : float =
        let narrow (low: float, high: float) _ =
            let left, right = low + 0.38 * (high - low), high - 0.38 * (high - low)
            if curve left < curve right then low, right else left, high
        let low, high = Seq.fold narrow (0.0, 1.0) (seq { 1..36 })
        if high = 1.0 then 1.0 else 0.5 * (low + high)

    /// The interpolation error of a polynomial through five values, estimated from their fourth difference as far as
    /// sampling error allows. Slow switching gives Λ a corner, which only this detects.
    let private roughness (heights: Estimate[]) : float =
        let terms = Array.map2 Estimate.scale [| 1.0; -4.0; 6.0; -4.0; 1.0 |] heights
        let noise = sqrt (terms |> Array.sumBy (fun term -> term.Error ** 2.0))
        0.25 * max 0.0 (abs (terms |> Array.sumBy _.Value) - noise)

    /// `weight` times the polynomial through `heights`, which stand at five evenly spaced `orders`.
    let private fit (orders: float[]) (weight: float -> float) (heights: Estimate[]) (rough: float) : MomentMinimum =
        let all, values = Array.init heights.Length id, heights |> Array.map _.Value
        let low, high = orders[0], Array.last orders
        let method =
            if heights |> Array.exists _.Method.IsWeightedPaths then
                Method.WeightedPaths
            else
                Method.Sampling
        let through (kept: int[]) (own: float[]) (order: float) =
            let nodes = Array.map (Array.get orders) kept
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
                Method = method
                Converged = true
            }
        let along (share: float) = low + share * (high - low)
        let theta = estimate (fun line -> along (lowest (along >> line)))
        let above (side: float) =
            curve (System.Math.Clamp(theta.Value + side * theta.Error, low, high)) - curve theta.Value
        let slope = estimate (fun line -> (line (along 1.0001) - line (along 0.9999)) / (2e-4 * (high - low)))
        {
            Curve = curve
            Theta = theta
            LastSlope =
                if high < 1.0 then
                    Estimate.exact method 1.0
                else
                    { slope with Error = slope.Error + 16.0 * rough / (high - low) }
            Missed = max (above -1.0) (above 1.0) + rough
        }

    /// Straight lines between points (order, Λ), which lie above a convex curve.
    let private chords (points: (float * float)[]) (order: float) : float =
        let (left, start), (right, finish) =
            Array.pairwise points |> Array.find (fun (_, (right, _)) -> right >= min order 1.0)
        start + (finish - start) * (order - left) / (right - left)

    /// The orders close in on the minimum while the interpolation error is large. Their values are refined until the
    /// uncertainty in θ accounts for under a third of the tolerance, or the budget is spent.
    let ofLineage (settings: Settings) (lineage: LineageClass) (mean: Estimate) : MomentMinimum =
        let isFatal, quiet = lineage.Persistence.IsFatal, { settings with Tolerance = None }
        // Where Λ(0) = 0 the polynomial is fitted to Λ / θ, whose value at 0 is r.
        let weight (order: float) = if isFatal then 1.0 else order
        let source (order: float) =
            if order = 1.0 then
                Work.finished mean
            elif isFatal then
                LyapunovExponent.moment quiet (max order 1e-9) lineage
            elif order = 0.0 then
                LyapunovExponent.growth quiet 1.0 lineage
            else
                LyapunovExponent.moment quiet order lineage |> Work.mapRounds (Estimate.scale (1.0 / order))
        let sources = System.Collections.Generic.SortedDictionary<float, Round<Estimate> seq>()
        let heightAt (work: float) (order: float) =
            if not (sources.ContainsKey order) then
                sources[order] <- Seq.cache (source order)
            Work.upTo settings (0.1 * min Work.DefaultAim (Work.aim settings)) work sources[order]
        // Λ is negative at its minimum, so the search stops at the least power of a half where it is positive.
        let rec narrow (top: float) =
            if (heightAt (0.02 * Work.Budget) (0.5 * top)).Value > 0.0 && top > 1e-6 then
                narrow (0.5 * top)
            else
                top
        let most = (if settings.Tolerance.IsSome then 20.0 else 0.3) * Work.Budget
        let rec refine (low: float, high: float) (work: float) =
            let orders = Vec.init 5 (fun index -> low + 0.25 * float index * (high - low))
            let heights = Array.map (heightAt work) orders
            let rough = weight high * roughness heights
            let noise = weight high * (heights |> Array.map _.Error |> Array.max)
            let found = fit orders weight heights rough
            let isKnown = found.Missed <= Work.aim settings / 3.0 || found.LastSlope.Value + found.LastSlope.Error < 0.0
            if isKnown || settings.ShouldStop() then
                low, high, found
            elif (rough > 0.5 * found.Missed || 30.0 * noise < found.Missed) && high - low > 1e-3 * high then
                let least = [ 1..3 ] |> List.minBy (fun index -> weight orders[index] * heights[index].Value)
                refine (orders[least - 1], orders[least + 1]) work
            elif work < most then
                refine (low, high) (2.0 * work)
            else
                low, high, found
        let low, high, found = refine (0.0, narrow 1.0) (0.05 * Work.Budget)
        let outside =
            Seq.append sources.Keys [ 1.0 ]
            |> Seq.distinct
            |> Array.ofSeq
            |> Array.map (fun order -> order, weight order * (heightAt (0.02 * Work.Budget) order).Value)
            |> chords
        {
            found with
                Curve = fun order -> if order >= low && order <= high then found.Curve order else outside order
        }
