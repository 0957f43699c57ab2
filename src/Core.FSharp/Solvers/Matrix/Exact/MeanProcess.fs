/// The growth rate of the expected population in a Markov environment: the Perron root of one linear system on
/// (environment, stage) (Cohen 1977; Bacaër & Khaladi 2013).
[<RequireQualifiedAccess>]
module internal PopFun.Core.MeanProcess

/// Larger systems are never stored as full matrices.
[<Literal>]
let private DenseLimit = 600

/// A large system is factored where its links are few: Arnoldi's method stalls on a chain that mixes slowly.
let private ofLarge
    (size: int)
    (links: float)
    (terms: struct (int * int * float) seq)
    (apply: float[] -> float[])
    (lift: float)
    : Perron.Pair =
    (if links <= 100.0 * float size then SparsePerron.tryLeft size terms else None)
    |> Option.defaultWith (fun () -> Eigen.dominant apply size lift)

let private filled (values: float[]) : float =
    float (values.Length - System.MemoryExtensions.Count(System.ReadOnlySpan values, 0.0))

/// Carries values on (row of the chain, stage) back through one step of the mean.
let private stepBack (system: RandomProduct) (values: float[]) : float[] =
    Stop.spend (float system.Chain.Count * (100.0 + 10.0 * float system.Size))
    let chain, size = system.Chain, system.Size
    let ahead, image, own = Dense.zeros size chain.Count, Array.zeroCreate values.Length, Array.zeroCreate size
    for next in 0 .. chain.Count - 1 do
        System.Array.Clear own
        for stage in 0 .. size - 1 do
            let value = values[chain.RowOf[next] * size + stage]
            if value <> 0.0 then
                Vec.addAt value system.Matrices[next].Cells (stage * size) own 0 size
        for stage in 0 .. size - 1 do
            ahead.Cells[stage * chain.Count + next] <- own[stage]
    for row in 0 .. chain.Rows.Length - 1 do
        Dense.applyInto ahead chain.Rows[row] own
        Array.blit own 0 image (row * size) size
    image

let matrix (system: RandomProduct) : Matrix =
    let chain, size = system.Chain, system.Size
    let width = chain.Rows.Length * size
    let blocks = Dense.zeros width width
    for row in 0 .. chain.Rows.Length - 1 do
        Stop.spend (float chain.Count * float size * float size)
        for next in 0 .. chain.Count - 1 do
            if chain.Rows[row][next] > 0.0 then
                for stage in 0 .. size - 1 do
                    let into = (chain.RowOf[next] * size + stage) * width + row * size
                    Vec.addAt (chain.Rows[row][next]) system.Matrices[next].Cells (stage * size) blocks.Cells into size
    blocks

/// The root of the mean of one lineage, and its left vector on (row of the chain, stage).
let dominant (system: RandomProduct) : Estimate * float[] =
    let chain, size = system.Chain, system.Size
    let width = chain.Rows.Length * size
    let entered, left = Array.zeroCreate width, stepBack system (Vec.ones width)
    for next in 0 .. chain.Count - 1 do
        if chain.Rows |> Array.exists (fun chances -> chances[next] > 0.0) then
            Vec.addAt 1.0 (Dense.apply system.Matrices[next] (Vec.ones size)) 0 entered (chain.RowOf[next] * size) size
    let live = Array.init width id |> Array.filter (fun node -> entered[node] > 0.0 && left[node] > 0.0)
    let spread (part: float[]) =
        let whole = Array.zeroCreate width
        for index in 0 .. live.Length - 1 do
            whole[live[index]] <- part[index]
        whole
    let large () =
        let places, cells =
            Array.create width -1, Array.map (FormulaMatrix.ofMatrix >> FormulaMatrix.cells) system.Matrices
        live |> Array.iteri (fun index node -> places[node] <- index)
        let terms =
            seq {
                for row in 0 .. chain.Rows.Length - 1 do
                    for next in 0 .. chain.Count - 1 do
                        for cell in (if chain.Rows[row][next] > 0.0 then cells[next] else [||]) do
                            let target, source =
                                places[chain.RowOf[next] * size + cell.Row], places[row * size + cell.Column]
                            if target >= 0 && source >= 0 then
                                struct (target,
                                        source,
                                        chain.Rows[row][next] * system.Matrices[next][cell.Row, cell.Column])
            }
        let links = Array.sumBy filled chain.Rows * (cells |> Array.averageBy (fun own -> float own.Length))
        let step (part: float[]) =
            let image = stepBack system (spread part)
            Vec.init live.Length (fun index -> image[live[index]])
        ofLarge live.Length links terms step 0.0
    let pair =
        if width <= DenseLimit || chain.Rows.Length = 1 then
            Perron.ofMatrix (Dense.transpose (Dense.select live live (matrix system)))
        else
            large ()
    Estimate.deterministic Method.PerronRoot pair.Value pair.Error, spread pair.Vector

/// The terms of the transposed generator ⊗ I plus the block diagonal of `rates`, on (environment, stage).
let private blockTerms (generator: FormulaMatrix) (rates: FormulaMatrix[]) : Cell seq =
    let size = rates[0].Numbers.Rows
    seq {
        for environment in 0 .. rates.Length - 1 do
            for cell in FormulaMatrix.cells rates[environment] do
                {
                    cell with
                        Row = environment * size + cell.Row
                        Column = environment * size + cell.Column
                }
        for cell in FormulaMatrix.cells generator do
            for stage in 0 .. size - 1 do
                { cell with Row = cell.Column * size + stage; Column = cell.Row * size + stage }
    }

/// The rates of the mean in continuous time.
let blocks (generator: FormulaMatrix) (rates: FormulaMatrix[]) : FormulaMatrix =
    let width = rates.Length * rates[0].Numbers.Rows
    FormulaMatrix.withTerms (Dense.zeros width width) (blockTerms generator rates)

/// The root and left vector of the mean of one lineage with constant rates, on (environment, stage).
let dominantOfSwitched (ode: SwitchedOde) : Perron.Pair =
    let size, count = ode.Size, ode.Rates.Length
    if size * count <= DenseLimit then
        Perron.ofMatrix (Dense.transpose (blocks ode.Generator ode.Rates).Numbers)
    else
        let rates, mixing = ode.Rates |> Array.map _.Numbers, ode.Generator.Numbers
        let step (vector: float[]) =
            let image = (Dense.multiply mixing (Matrix(count, size, vector))).Cells
            rates
            |> Array.iteri (fun index own ->
                Vec.addAt 1.0 (Dense.applyLeft (Array.sub vector (index * size) size) own) 0 image (index * size) size)
            image
        let terms =
            blockTerms ode.Generator ode.Rates
            |> Seq.choose (fun cell ->
                match cell.Formula with
                | Expr.Number value -> Some(struct (cell.Row, cell.Column, value))
                | _ -> None)
        let links = float size * filled mixing.Cells + (rates |> Array.sumBy (fun own -> filled own.Cells))
        ofLarge (size * count) links terms step (Dense.norm mixing + (rates |> Array.map Dense.norm |> Array.max))

/// The differential equation of the mean, in continuous time.
let flow (linear: Linear) : LinearOde =
    match linear with
    | Linear.PeriodicOde(formulaMatrices, pieces) -> Floquet.flowOf formulaMatrices pieces
    | Linear.SwitchedOde ode -> LinearOde.ofGridWith LinearRadau.fine (blocks ode.Generator ode.Rates) ode.Seasons
    | Linear.PeriodicProduct _
    | Linear.RandomProduct _ -> invalidArg (nameof linear) "Discrete time has no differential equation."

/// Whether the mean's rate takes an integration.
let isIntegrated (linear: Linear) : bool =
    match linear with
    | Linear.PeriodicOde(formulaMatrices, pieces) ->
        pieces.Length > 1 || not (FormulaMatrix.isConstant formulaMatrices[0])
    | Linear.SwitchedOde ode -> ode.IsSeasonal
    | Linear.PeriodicProduct _
    | Linear.RandomProduct _ -> false

/// log μ or ω₁ of one lineage.
let rate (linear: Linear) : Estimate =
    match linear with
    | Linear.PeriodicProduct seasons -> Floquet.ofSeasons seasons
    | Linear.PeriodicOde _ -> Floquet.ofFlow (flow linear)
    | Linear.RandomProduct system -> Floquet.logOf (fst (dominant system))
    | Linear.SwitchedOde ode when ode.IsSeasonal -> Floquet.ofFlow (flow linear)
    | Linear.SwitchedOde ode ->
        let pair = dominantOfSwitched ode
        Estimate.deterministic Method.PerronRoot pair.Value pair.Error
