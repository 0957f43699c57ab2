// Polynomial interpolation and differentiation on Chebyshev nodes (Trefethen 2013), for functions of the structure of
// two stages.
namespace PopFun.Core

/// Chebyshev nodes on an interval of structures of two stages, or the single structure of one stage.
/// The coordinate is log((x₀ + Low) / (x₁ + High)) for shares x, which treats stages of very different sizes alike.
[<NoEquality; NoComparison>]
type internal Mesh = {
    Nodes: float[]
    /// Offsets that keep the coordinate finite at an end where a stage is empty.
    Low: float
    High: float
    /// The shares at each node.
    States: float[][]
}

[<RequireQualifiedAccess>]
module internal Mesh =
    let single (state: float[]) : Mesh = { Nodes = [| 0.0 |]; Low = 0.0; High = 0.0; States = [| state |] }

    /// The shares whose log ratio is `ratio`, which may be infinite.
    let sharesAt (ratio: float) : float[] = [| 1.0 / (1.0 + exp -ratio); 1.0 / (1.0 + exp ratio) |]

    let logRatio (state: float[]) : float = log state[0] - log state[1]

    let private coordinate (low: float) (high: float) (shares: float[]) : float =
        log ((shares[0] + low) / (shares[1] + high))

    let private stateAt (low: float) (high: float) (at: float) : float[] =
        let plain = sharesAt at
        [|
            max 0.0 (plain[0] * (1.0 + high) - plain[1] * low)
            max 0.0 (plain[1] * (1.0 + low) - plain[0] * high)
        |]

    /// `count` nodes between two log ratios.
    let between (offset: float) (count: int) (least: float, most: float) : Mesh =
        if least = most then
            single (sharesAt least)
        else
            let nearest = sharesAt (System.Math.Clamp(0.0, least, most))
            let low = if least = -infinity then offset * nearest[0] else 0.0
            let high = if most = infinity then offset * nearest[1] else 0.0
            let first, last = coordinate low high (sharesAt least), coordinate low high (sharesAt most)
            let nodes =
                Vec.init count (fun i ->
                    first + (last - first) * 0.5 * (1.0 - cos (System.Math.PI * float i / float (count - 1))))
            { Nodes = nodes; Low = low; High = high; States = Array.map (stateAt low high) nodes }

    /// Structures between the nodes, where a solution is checked.
    let checkpoints (mesh: Mesh) : float[][] =
        Array.pairwise mesh.Nodes
        |> Array.collect (fun (left, right) -> [| 0.7 * left + 0.3 * right; 0.4 * left + 0.6 * right |])
        |> Array.map (stateAt mesh.Low mesh.High)
        |> Array.append mesh.States

    let private barycentric (mesh: Mesh) (node: int) : float =
        (if node % 2 = 0 then 1.0 else -1.0)
        * (if node = 0 || node = mesh.Nodes.Length - 1 then 0.5 else 1.0)

    /// The weights of the nodes' values in the value at `shares`.
    let weights (mesh: Mesh) (shares: float[]) : float[] =
        if mesh.Nodes.Length = 1 then
            [| 1.0 |]
        else
            let at = coordinate mesh.Low mesh.High shares
            match System.Array.IndexOf(mesh.Nodes, at) with
            | -1 ->
                Vec.shares (Vec.init mesh.Nodes.Length (fun node -> barycentric mesh node / (at - mesh.Nodes[node])))
            | hit -> Vec.unit mesh.Nodes.Length hit

    /// From values at the nodes to derivatives in the coordinate there.
    let differentiation (mesh: Mesh) : Matrix =
        let count = mesh.Nodes.Length
        let apart (row: int) (node: int) =
            if row = node then
                0.0
            else
                barycentric mesh node / barycentric mesh row / (mesh.Nodes[row] - mesh.Nodes[node])
        Matrix.init count count (fun row node ->
            if row = node then -Vec.sum(Vec.init count (apart row)) else apart row node)

    /// The gradient of the coordinate in the population, at a total of 1.
    let steepness (mesh: Mesh) (shares: float[]) : float[] =
        if mesh.Nodes.Length = 1 then
            Array.zeroCreate shares.Length
        else
            let slope = 1.0 / (shares[0] + mesh.Low) + 1.0 / (shares[1] + mesh.High)
            [| slope * shares[1]; -slope * shares[0] |]
