namespace PopFun.Core

open System.Collections.Generic

/// Gauss-Legendre nodes on [0, 1], with the polynomials that interpolate at them.
[<NoEquality; NoComparison>]
type internal GaussRule = {
    Nodes: float[]
    Weights: float[]
    /// The leading coefficients of the Lagrange polynomials.
    Leading: float[]
    /// Row i holds the weights of the integral from 0 to node i.
    Partial: Matrix
} with

    member this.Order: int = this.Nodes.Length

[<RequireQualifiedAccess>]
module internal GaussRule =
    /// Writes the value of every Lagrange polynomial at a point into `values`, in one pass and with no division.
    let basis (rule: GaussRule) (at: float) (values: float[]) : unit =
        let nodes = rule.Nodes
        let mutable before = 1.0
        for i in 0 .. nodes.Length - 1 do
            values[i] <- before * rule.Leading[i]
            before <- before * (at - nodes[i])
        let mutable after = 1.0
        for i in nodes.Length - 1 .. -1 .. 0 do
            values[i] <- values[i] * after
            after <- after * (at - nodes[i])

    let ofOrder (order: int) : GaussRule =
        let nodes, weights = Array.unzip (if order = 1 then [| 0.5, 1.0 |] else Quadrature.gauss order)
        let leading (node: float) =
            nodes
            |> Array.fold (fun product other -> if other = node then product else product / (node - other)) 1.0
        let rule = {
            Nodes = nodes
            Weights = weights
            Leading = Array.map leading nodes
            Partial = Dense.zeros order order
        }
        let values = Array.zeroCreate order
        for row in 0 .. order - 1 do
            for point in 0 .. order - 1 do
                basis rule (nodes[row] * nodes[point]) values
                Vec.addAt (nodes[row] * weights[point]) values 0 rule.Partial.Cells (row * order) order
        rule

    let integrate (rule: GaussRule) (integrand: float -> float) (from: float) (until: float) : float =
        let mutable sum = 0.0
        for i in 0 .. rule.Order - 1 do
            sum <- sum + rule.Weights[i] * integrand (from + (until - from) * rule.Nodes[i])
        sum * (until - from)

    /// An integral, with the edges of the parts on which the rule was found to be accurate.
    [<NoEquality; NoComparison>]
    type Refined = { Value: float; Error: float; Edges: float[] }

    /// Halves the worst part between `edges`, at most `splits` times, until each is `accepted` for its integral
    /// and error.
    let refine (accepted: float -> float -> bool) (splits: int) (integrand: float -> float) (edges: float[]) : Refined =
        let over = integrate (ofOrder 8) integrand
        let waiting = PriorityQueue<float * float * float * float, float>()
        let settled = ResizeArray()
        let assess (from: float, until: float) =
            let middle = 0.5 * (from + until)
            let value = over from middle + over middle until
            let error = abs (value - over from until)
            if accepted value error || until - from <= 1e-8 * abs middle || not (error < infinity) then
                settled.Add(from, until, value, error)
            else
                waiting.Enqueue((from, until, value, error), -error)
        Array.iter assess (Array.pairwise edges)
        let mutable left = splits
        while waiting.Count > 0 do
            let from, until, _, _ as part = waiting.Dequeue()
            if left > 0 then
                left <- left - 1
                assess (from, 0.5 * (from + until))
                assess (0.5 * (from + until), until)
            else
                settled.Add part
        {
            Value = settled |> Seq.sumBy (fun (_, _, value, _) -> value)
            Error = settled |> Seq.sumBy (fun (_, _, _, error) -> error)
            Edges =
                settled
                |> Seq.map (fun (_, until, _, _) -> until)
                |> Seq.append [ edges[0] ]
                |> Seq.sort
                |> Array.ofSeq
        }

    /// An integral to about 13 digits, of a function that is smooth between `edges`.
    let adaptive (integrand: float -> float) (edges: float[]) : Refined =
        refine (fun value error -> error <= 1e-13 * abs value) 60 integrand edges
