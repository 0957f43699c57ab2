// The transfer operator of a product of random matrices (Furstenberg 1963; Le Page 1982), discretised by Chebyshev
// collocation (Trefethen 2013).
namespace PopFun.Core

/// The transfer operator or generator of a model with one or two stages, on a mesh for each row of its chain.
[<NoEquality; NoComparison>]
type internal Transfer = {
    Meshes: Mesh[]
    IsDiscrete: bool
    /// At an order θ, a row of the chain and a structure: the operator's weights on all nodes, and the mean log growth.
    Row: float -> int -> float[] -> float[] * float
}

[<RequireQualifiedAccess>]
module internal Transfer =
    /// Where each mesh's nodes begin among all nodes, and their total last.
    let offsets (meshes: Mesh[]) : int[] =
        meshes |> Array.scan (fun offset mesh -> offset + mesh.Nodes.Length) 0

    /// A margin on the log ratio. No matrix stretches log ratios, so padded intervals stay invariant.
    [<Literal>]
    let private Margin = 0.1

    /// For each row of the chain, an interval of log ratios that paths never leave.
    let intervalsOfProduct (system: RandomProduct) : (float * float)[] =
        let images (matrix: Matrix) (least: float, most: float) =
            [ least; most ]
            |> List.map (Mesh.sharesAt >> Dense.apply matrix)
            |> List.filter (fun image -> Vec.sum image > 0.0)
            |> List.map Mesh.logRatio
        let shrink (intervals: (float * float)[]) =
            Stop.spend (100.0 * float intervals.Length * float system.Chain.Count)
            let found = intervals |> Array.map (fun _ -> infinity, -infinity)
            for row in 0 .. intervals.Length - 1 do
                for next in 0 .. system.Chain.Count - 1 do
                    if system.Chain.Rows[row][next] > 0.0 then
                        for ratio in images system.Matrices[next] intervals[row] do
                            let least, most = found[system.Chain.RowOf[next]]
                            found[system.Chain.RowOf[next]] <- min least ratio, max most ratio
            Array.map2 (fun (least, most) before -> if least <= most then least, most else before) found intervals
        let everything = system.Chain.Rows |> Array.map (fun _ -> -infinity, infinity)
        Seq.fold (fun intervals _ -> shrink intervals) everything (seq { 1..40 })
        |> Array.map (fun (least, most) -> least - Margin, most + Margin)

    /// The interval spanned by the structures that the environments, frozen at any time, lead to.
    let intervalOfSwitched (ode: SwitchedOde) : float * float =
        let resting (rates: Matrix) =
            let half = 0.5 * (rates[0, 0] - rates[1, 1])
            let root = sqrt (half * half + max 0.0 (rates[0, 1] * rates[1, 0]))
            if root = 0.0 && rates[0, 1] <= 0.0 then
                [ -infinity; (if rates[1, 0] > 0.0 then -infinity else infinity) ]
            elif root = 0.0 then
                [ infinity ]
            elif half >= 0.0 then
                [ log (half + root) - log (max 0.0 rates[1, 0]) ]
            else
                [ log (max 0.0 rates[0, 1]) - log (root - half) ]
        let ratiosOf (formulas: FormulaMatrix) =
            if FormulaMatrix.isConstant formulas then
                resting formulas.Numbers
            else
                let at = FormulaMatrix.compile formulas
                Linear.nodes 64 ode.Pieces |> Seq.collect (fun (_, time, _) -> resting (at time)) |> List.ofSeq
        let ratios = ode.Rates |> Seq.collect ratiosOf |> List.ofSeq
        let isVarying = ode.Rates |> Array.exists (FormulaMatrix.isConstant >> not)
        let least, most = List.min ratios - Margin, List.max ratios + Margin
        // A rate that touches zero between the samples would take the structure to the very end.
        if isVarying && most - least > 5.0 then -infinity, infinity else least, most

    let ofRandomProduct (system: RandomProduct) (meshes: Mesh[]) : Transfer =
        let starts = offsets meshes
        let row (order: float) (from: int) (state: float[]) =
            let weights = Array.zeroCreate (Array.last starts)
            Stop.spend (float system.Chain.Count * (100.0 + 10.0 * float meshes[from].Nodes.Length))
            let mutable growth = 0.0
            for next in 0 .. system.Chain.Count - 1 do
                let chance, target = system.Chain.Rows[from][next], system.Chain.RowOf[next]
                if chance > 0.0 then
                    let image = Dense.apply system.Matrices[next] state
                    let total = Vec.normalise image
                    growth <- growth + chance * log total
                    if total > 0.0 then
                        let own = Mesh.weights meshes[target] image
                        Vec.addAt (chance * total ** order) own 0 weights starts[target] own.Length
            weights, growth
        { Meshes = meshes; IsDiscrete = true; Row = row }

    /// The generator for given matrices of switching and of rates. All environments share one mesh.
    let ofSwitchedOde (mesh: Mesh) : Matrix -> Matrix[] -> Transfer =
        let differentiation, count = Mesh.differentiation mesh, mesh.Nodes.Length
        fun generator rates ->
            let row (order: float) (from: int) (state: float[]) =
                let weights = Array.zeroCreate (rates.Length * count)
                Stop.spend (200.0 + 10.0 * float weights.Length)
                let own, change = Mesh.weights mesh state, Dense.apply rates[from] state
                let growth = Vec.sum change
                Vec.addAt
                    (Vec.dot (Mesh.steepness mesh state) change)
                    (Dense.applyLeft own differentiation)
                    0
                    weights
                    (from * count)
                    count
                for next in 0 .. rates.Length - 1 do
                    Vec.addAt
                        (generator[from, next] + (if next = from then order * growth else 0.0))
                        own
                        0
                        weights
                        (next * count)
                        count
                weights, growth
            { Meshes = Array.create rates.Length mesh; IsDiscrete = false; Row = row }

    /// The operator at the nodes, and the mean log growth at each.
    let assemble (order: float) (transfer: Transfer) : Matrix * float[] =
        let rows =
            transfer.Meshes
            |> Array.mapi (fun from mesh -> mesh.States |> Array.map (transfer.Row order from))
            |> Array.concat
        Matrix(rows.Length, rows.Length, Array.collect fst rows), Array.map snd rows
