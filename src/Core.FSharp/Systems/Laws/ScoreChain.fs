namespace PopFun.Core

/// How the nodes of one step follow those of the last. Nodes whose autocorrelated scores agree are in one state, and
/// have the same future.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ScoreChain = {
    /// The state of each node, through all environments in turn.
    StateOf: int[]
    /// After each state: the chance of each node, given that its environment comes next.
    Weights: float[][]
}

/// AR(1) scores as a Markov chain on quadrature nodes, weighted by the transition density (Tauchen & Hussey 1991).
/// Sinkhorn's (1967) scaling then makes the nodes' own weights its stationary law.
[<RequireQualifiedAccess>]
module internal ScoreChain =
    [<Literal>]
    let private Sweeps = 40

    /// The log of the least weight of a step, beside the largest from its state. It keeps the chain in one class.
    [<Literal>]
    let private LeastLog = -230.0

    /// The chances of one environment's nodes after each state. `states` holds the parts and the chance of each.
    let private transitions
        (past: Autoregression.Past)
        (states: (float[] * float)[])
        (nodes: (float[] * float)[])
        : float[][] =
        let means = nodes |> Array.map (fst >> Dense.apply past.Back >> Autoregression.parts past.Lower)
        let row (parts: float[], _: float) =
            let from = Autoregression.parts past.Lower parts
            let logs =
                Vec.init nodes.Length (fun node ->
                    Vec.dot from means[node] - 0.5 * Vec.dot means[node] means[node] + log (snd nodes[node]))
            let top = Array.max logs
            Vec.shares (Vec.init nodes.Length (fun node -> exp (max LeastLog (logs[node] - top))))
        let rows = Array.map row states
        for _ in 1..Sweeps do
            Stop.spend (8.0 * float states.Length * float nodes.Length)
            let reached = Array.zeroCreate nodes.Length
            Array.iter2 (fun (_, chance) (own: float[]) -> Vec.add chance own reached) states rows
            let factors = Vec.init nodes.Length (fun node -> snd nodes[node] / reached[node])
            for own in rows do
                for node in 0 .. own.Length - 1 do
                    own[node] <- own[node] * factors[node]
                Vec.normalise own |> ignore
        rows

    /// For the nodes of Gauss's rules. Without autocorrelation there is one state.
    let create (plan: NodePlan) (nodes: LawNode[][]) : ScoreChain =
        let all, lags = Array.concat nodes, Variation.autocorrelations plan.Variation
        let remembered = Array.init lags.Length id |> Array.filter (fun law -> lags[law] <> 0.0)
        if remembered.Length = 0 then
            { StateOf = Array.zeroCreate all.Length; Weights = [| all |> Array.map _.Weight |] }
        else
            let key (node: LawNode) = Array.map (Array.get node.Scores) remembered
            let states = nodes[0] |> Array.groupBy key
            let places = states |> Array.mapi (fun index (scores, _) -> scores, index) |> dict
            let ofEnvironment (used: UsedLaws) (own: LawNode[]) =
                let partsOf (node: LawNode) =
                    Autoregression.parts used.Lower (Array.map (Array.get node.Scores) used.Order)
                let ofState (_: float[], members: LawNode[]) =
                    partsOf members[0] |> Array.mapi (fun depth part -> if depth < remembered.Length then part else 0.0),
                    members |> Array.sumBy _.Weight
                own
                |> Array.map (fun node -> partsOf node, node.Weight)
                |> transitions (NodePlan.tryPast plan used).Value (Array.map ofState states)
            {
                StateOf = all |> Array.map (fun node -> places[key node])
                Weights = Array.map2 ofEnvironment plan.Used nodes |> Array.transpose |> Array.map Array.concat
            }
