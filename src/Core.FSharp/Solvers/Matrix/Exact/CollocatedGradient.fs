/// The derivatives of a collocated rate, by the adjoint method: the derivative of the operator, applied to the solution
/// and integrated against the stationary distribution. It is the eigenvalue sensitivity formula (Caswell 1978) for the
/// operator of `Collocation`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CollocatedGradient

/// The solution extended to populations of any total, as log |y| + u or |y|^θ φ: its value and its gradient.
let private extended (order: float) (solution: Collocation.Solution) : int -> float[] -> float * float[] =
    let meshes = solution.Transfer.Meshes
    let starts = Transfer.offsets meshes
    let values = meshes |> Array.mapi (fun row mesh -> Array.sub solution.Values starts[row] mesh.Nodes.Length)
    let slopes = Array.map2 (Mesh.differentiation >> Dense.apply) meshes values
    fun row population ->
        let total, shares = Vec.sum population, Vec.shares population
        let weights = Mesh.weights meshes[row] shares
        let value, slope = Vec.dot weights values[row], Vec.dot weights slopes[row]
        let turning = Vec.scale slope (Mesh.steepness meshes[row] shares)
        if total = 0.0 then
            0.0, Array.create population.Length (if order < 1.0 then nan else 0.0)
        elif order = 0.0 then
            log total + value, turning |> Array.map (fun entry -> (1.0 + entry) / total)
        else
            total ** order * value, turning |> Array.map (fun entry -> total ** (order - 1.0) * (order * value + entry))

let private ofSolution (order: float) (linear: Linear) (solution: Collocation.Solution) : Slice[] =
    let meshes, at = solution.Transfer.Meshes, extended order solution
    let starts, size = Transfer.offsets meshes, meshes[0].States[0].Length
    let count =
        match linear with
        | Linear.RandomProduct system -> system.Chain.Count
        | Linear.PeriodicProduct _
        | Linear.PeriodicOde _
        | Linear.SwitchedOde _ -> meshes.Length
    let cells, free = Array.init count (fun _ -> Dense.zeros size size), Dense.zeros meshes.Length count
    for row in 0 .. meshes.Length - 1 do
        for node, state in Array.indexed meshes[row].States do
            let weight = solution.Law.Value[starts[row] + node]
            for next in 0 .. count - 1 do
                let value, share, gradient =
                    match linear with
                    | Linear.RandomProduct system ->
                        let value, gradient = at system.Chain.RowOf[next] (Dense.apply system.Matrices[next] state)
                        value, system.Chain.Rows[row][next], gradient
                    | Linear.PeriodicProduct _
                    | Linear.PeriodicOde _
                    | Linear.SwitchedOde _ ->
                        let value, gradient = at next state
                        value, (if next = row then 1.0 else 0.0), gradient
                free.Cells[row * count + next] <- free[row, next] + weight * value
                if share > 0.0 then
                    Dense.addOuter (weight * share) gradient state cells[next]
    match linear with
    | Linear.RandomProduct system ->
        // A switch that never happens leads outside the interval on which the solution is known.
        let known = Gradient.centred system.Chain free
        Gradient.steady
            cells
            (Matrix.init free.Rows count (fun row next ->
                if size = 1 || system.Chain.Rows[row][next] > 0.0 then known[row, next] else nan))
    | Linear.PeriodicProduct _
    | Linear.PeriodicOde _
    | Linear.SwitchedOde _ -> Gradient.steady cells (Gradient.balanced free)

let tryOf (order: float) (linear: Linear) : Gradient option =
    match Collocation.solutions order linear with
    | [] -> None
    // A mesh of one structure cannot tell what leaving it would do.
    | best :: _ when best.Transfer.Meshes |> Array.exists (fun mesh -> mesh.Nodes.Length < mesh.States[0].Length) ->
        None
    | best :: _ as found ->
        Some {
            Versions = found |> List.map (ofSolution order linear) |> Array.ofList
            Bias = 1e-13 + 10.0 * best.Rate.Error
            Method = best.Rate.Method
        }
