/// Nodes and weights on [0, 1].
[<RequireQualifiedAccess>]
module internal PopFun.Core.Quadrature

open MathNet.Numerics.Integration

/// Gauss-Legendre nodes, rising, each with its weight.
let gauss (count: int) : (float * float)[] =
    let rule = GaussLegendreRule(0.0, 1.0, count)
    Array.zip rule.Abscissas rule.Weights |> Array.sortBy fst

/// The polynomial that is 1 at one node and 0 at the others.
let lagrange (nodes: float[]) (index: int) (at: float) : float =
    let mutable value = 1.0
    for other in 0 .. nodes.Length - 1 do
        if other <> index then
            value <- value * (at - nodes[other]) / (nodes[index] - nodes[other])
    value

/// The nodes of Radau's rule that includes 1: the roots of P_count - P_(count-1), one between each two of Gauss's.
let radau (count: int) : float[] =
    let difference (at: float) =
        let x = 2.0 * at - 1.0
        let next (older: float, last: float) (n: int) =
            last, (float (2 * n - 1) * x * last - float (n - 1) * older) / float n
        let older, last = Seq.fold next (1.0, x) (seq { 2..count })
        last - older
    let height (at: float) = Estimate.exact Method.ClosedForm (difference at)
    let point (at: float) : Root.Point = { At = at; Height = height at }
    let roots =
        gauss count
        |> Array.pairwise
        |> Array.map (fun ((left, _), (right, _)) -> (Root.between height (point left) (point right)).Root.Value)
    Array.append roots [| 1.0 |]
