/// The expected population in a random environment follows one linear system on (environment, stage).
[<RequireQualifiedAccess>]
module internal PopFun.Core.MeanProcess

/// Larger systems are never stored, only applied.
[<Literal>]
let DenseLimit = 600

/// One step of the mean on (row of the chain, stage), or its transpose.
let apply (isTransposed: bool) (walk: Walk) : float[] -> float[] =
    let chain, size = walk.Chain, walk.Size
    let sources =
        Array.init chain.Count (fun next ->
            Array.init chain.Rows.Length id |> Array.filter (fun row -> chain.Rows[row][next] > 0.0))
    let chances = sources |> Array.mapi (fun next -> Array.map (fun row -> chain.Rows[row][next]))
    fun vector ->
        let image = Array.zeroCreate vector.Length
        for next in 0 .. chain.Count - 1 do
            let rows, weights, own = sources[next], chances[next], chain.RowOf[next] * size
            if isTransposed then
                let value = Dense.applyLeft (Array.sub vector own size) walk.Matrices[next]
                for index in 0 .. rows.Length - 1 do
                    Vec.addAt weights[index] value 0 image (rows[index] * size) size
            else
                let mixed = Array.zeroCreate size
                for index in 0 .. rows.Length - 1 do
                    Vec.addAt weights[index] vector (rows[index] * size) mixed 0 size
                Vec.addAt 1.0 (Dense.apply walk.Matrices[next] mixed) 0 image own size
        image

let matrix (walk: Walk) : Matrix =
    let chain, size = walk.Chain, walk.Size
    let width = chain.Rows.Length * size
    let blocks = Dense.zeros width width
    for row in 0 .. chain.Rows.Length - 1 do
        for next in 0 .. chain.Count - 1 do
            if chain.Rows[row][next] > 0.0 then
                for stage in 0 .. size - 1 do
                    let into = (chain.RowOf[next] * size + stage) * width + row * size
                    Vec.addAt (chain.Rows[row][next]) walk.Matrices[next].Cells (stage * size) blocks.Cells into size
    blocks

/// The root of the mean of one lineage, and its right or left vector on (row of the chain, stage).
let dominant (isLeft: bool) (walk: Walk) : Estimate * float[] =
    let width = walk.Chain.Rows.Length * walk.Size
    let forward, backward = apply false walk, apply true walk
    let entered, left = forward (Vec.ones width), backward (Vec.ones width)
    let live = Array.init width id |> Array.filter (fun node -> entered[node] > 0.0 && left[node] > 0.0)
    let spread (part: float[]) =
        let whole = Array.zeroCreate width
        live |> Array.iteri (fun index node -> whole[node] <- part[index])
        whole
    let pair =
        if width <= DenseLimit || walk.Chain.Rows.Length = 1 then
            Dense.select live live (matrix walk) |> (if isLeft then Dense.transpose else id) |> Perron.ofMatrix
        else
            let step = if isLeft then backward else forward
            Eigen.dominant (spread >> step >> fun image -> live |> Array.map (Array.get image)) live.Length 0.0
    Estimate.deterministic Method.PerronRoot pair.Value pair.Error, spread pair.Vector

/// The transposed generator ⊗ I plus the block diagonal of `rates`, on (environment, stage).
let blocks (generator: Grid) (rates: Grid[]) : Grid =
    let size = rates[0].Numbers.Rows
    let terms =
        seq {
            for environment in 0 .. rates.Length - 1 do
                for cell in Grid.cells rates[environment] do
                    {
                        cell with
                            Row = environment * size + cell.Row
                            Column = environment * size + cell.Column
                    }
            for cell in Grid.cells generator do
                for stage in 0 .. size - 1 do
                    { cell with Row = cell.Column * size + stage; Column = cell.Row * size + stage }
        }
    Grid.withTerms (Dense.zeros (rates.Length * size) (rates.Length * size)) terms

/// The dominant pair of the mean of one lineage with constant rates, on (environment, stage).
let dominantOfJumps (isLeft: bool) (jumps: Jumps) : Perron.Pair =
    let size, count = jumps.Size, jumps.Rates.Length
    let oriented (matrix: Matrix) = if isLeft then Dense.transpose matrix else matrix
    if size * count <= DenseLimit then
        Perron.ofMatrix (oriented (blocks jumps.Generator jumps.Rates).Numbers)
    else
        let rates = jumps.Rates |> Array.map (fun grid -> oriented grid.Numbers)
        let mixing = oriented (Dense.transpose jumps.Generator.Numbers)
        let step (vector: float[]) =
            let image = (Dense.multiply mixing (Matrix(count, size, vector))).Cells
            rates
            |> Array.iteri (fun index own ->
                Vec.addAt 1.0 (Dense.apply own (Array.sub vector (index * size) size)) 0 image (index * size) size)
            image
        Eigen.dominant step (size * count) (Dense.norm mixing + (rates |> Array.map Dense.norm |> Array.max))

/// The differential equation of the mean, in continuous time.
let flow (linear: Linear) : Flow =
    match linear with
    | Linear.Orbit(grids, pieces) -> Floquet.flowOf grids pieces
    | Linear.Jumps jumps -> Flow.ofGridWith Radau.fine (blocks jumps.Generator jumps.Rates) jumps.Stops
    | _ -> invalidArg (nameof linear) "Discrete time has no differential equation."

/// Whether the mean's rate takes an integration.
let isIntegrated (linear: Linear) : bool =
    match linear with
    | Linear.Orbit(grids, pieces) -> pieces.Length > 1 || not (Grid.isConstant grids[0])
    | Linear.Jumps jumps -> jumps.IsSeasonal
    | _ -> false

/// log μ or ω₁ of one lineage.
let rate (linear: Linear) : Estimate =
    match linear with
    | Linear.Seasons seasons -> Floquet.ofSeasons seasons
    | Linear.Orbit _ -> Floquet.ofFlow (flow linear)
    | Linear.Walk walk -> Floquet.logOf (fst (dominant false walk))
    | Linear.Jumps jumps when jumps.IsSeasonal -> Floquet.ofFlow (flow linear)
    | Linear.Jumps jumps ->
        let pair = dominantOfJumps false jumps
        Estimate.deterministic Method.PerronRoot pair.Value pair.Error
