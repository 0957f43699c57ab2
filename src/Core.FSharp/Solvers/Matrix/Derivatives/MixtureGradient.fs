/// The derivatives of r as E[Vᵀ xᵀ / (V X x)] (Tuljapurkar 1990), in which the reproductive value V and the structure x
/// are independent given the environment. The coefficients of a fitted control variate are a quadrature rule for V, and
/// those of the same fit on the adjoint walk are one for x; these rules are PopFun's own. For Λ(θ) the coefficients are
/// those of the eigenfunctions, and the power of V X x is θ - 1. Environments are summed with their exact
/// probabilities, so a rare one has as many digits as any.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MixtureGradient

/// Independent fits, whose spread gives the error.
[<Literal>]
let private Replicates = 5

/// Vectors in the rows of a matrix, and their weights.
[<NoEquality; NoComparison>]
type private Rule = { Nodes: Matrix; Weights: float[] }

/// A derivative depends on structures near those that paths reach, so the design points are perturbed.
let private perturbed (walk: ProjectiveWalk) (random: RandomStream) (sample: Sample) : Sample =
    let row =
        if not walk.IsDiscrete && random.NextDouble() < 0.2 then
            random.Next walk.Rows
        else
            sample.Row
    let state, stage = Vec.copy sample.State, random.Next walk.Size
    let share = 0.1 * 0.01 ** random.NextDouble()
    state[stage] <- state[stage] + share * Vec.dot walk.Values[row] state / walk.Values[row][stage]
    { sample with Row = row; Weight = 1.0; State = state }

/// A quadrature rule for each row of the chain, from the coefficients of the basis vectors and that of the walk's own
/// v.
let private rulesOf (mixture: Mixture) (weights: float[]) (own: float[] -> float) (scales: float[]) : Rule[] =
    mixture.Basis
    |> Array.mapi (fun row basis ->
        let part = Array.sub weights mixture.Offsets[row] basis.Rows
        {
            Nodes = Matrix(basis.Rows + 1, basis.Columns, Array.append basis.Cells mixture.Walk.Values[row])
            Weights = Vec.scale scales[row] (Array.append part [| own part |])
        })

let private pilotSize (walk: ProjectiveWalk) (count: int) : int =
    Sampler.pilotSize walk count + 6 * walk.Size * walk.Rows

/// A rule's nodes in tiles, each followed by a row of their weights.
let private tilesOf (rule: Rule) : Tile[] =
    let size = rule.Nodes.Columns
    Array.init ((rule.Nodes.Rows + Tile.Lanes - 1) / Tile.Lanes) (fun index ->
        let tile = Tile.create (size + 1)
        for lane in 0 .. Tile.Lanes - 1 do
            let node = min (index * Tile.Lanes + lane) (rule.Nodes.Rows - 1)
            for stage in 0 .. size - 1 do
                tile.Set(stage, lane, rule.Nodes[node, stage])
            tile.Set(size, lane, (if node = index * Tile.Lanes + lane then rule.Weights[node] else 0.0))
        tile)

/// E[Vᵀ xᵀ (V y)^(θ - 1)], and E[(V y)^θ] or at order 0 E[log (V y)], for y = X x, or y = x where there is no matrix.
let private expected
    (kernels: IKernels)
    (order: float)
    (matrix: FilledCells option)
    (values: Rule)
    (states: Tile[])
    : Matrix * float =
    let count, size = values.Nodes.Rows, values.Nodes.Columns
    let weighted =
        Matrix.init (size + 1) count (fun stage node ->
            values.Weights[node] * (if stage < size then values.Nodes[node, stage] else 1.0))
    let image, products, terms, sums = Tile.create size, Tile.create count, Tile.create count, Tile.create size
    let slopes = Dense.zeros size size
    let mutable total = 0.0
    for tile in states do
        Stop.spend (float (count * (8 * size + 200) + 30 * size * size))
        matrix |> Option.iter (fun cells -> kernels.MultiplySparse(cells, tile, image))
        kernels.Multiply(values.Nodes, 0, count, (if matrix.IsSome then image else tile), products, false)
        (terms.Span count).Clear()
        kernels.AddPowers(order - 1.0, products, count, tile.From size, false, terms)
        kernels.Multiply(weighted, 0, size, terms, sums, false)
        for row in 0 .. size - 1 do
            for column in 0 .. size - 1 do
                slopes.Cells[row * size + column] <-
                    slopes[row, column] + kernels.Dot(sums.From row, tile.From column, 1)
        (terms.Span count).Clear()
        if order = 0.0 then
            kernels.AddLogs(products, count, tile.From size, terms)
        else
            kernels.AddPowers(order, products, count, tile.From size, false, terms)
        kernels.Multiply(weighted, size, 1, terms, sums, false)
        total <- total + Vec.sum (Array.sub sums.Cells sums.Origin Tile.Lanes)
    slopes, total

/// The relative value of each row: what starting there adds to the log size in the long run. It solves Poisson's
/// equation for the intercepts.
let private relativeValues (walk: ProjectiveWalk) (intercepts: float[]) : float[] =
    let system = Dense.zeros walk.Rows walk.Rows
    for row in 0 .. walk.Rows - 1 do
        for move in walk.Choices[row].Moves do
            if move.Target <> row then
                system.Cells[row * walk.Rows + move.Target] <- system[row, move.Target] - move.Chance
                system.Cells[row * walk.Rows + row] <- system[row, row] + move.Chance
        // r takes the place of the first row's relative value, which is 0.
        system.Cells[row * walk.Rows] <- 1.0
    Lu.solve (Lu.factor system) intercepts |> Array.updateAt 0 0.0

/// A function that fits a basis of any size, and gives the quadrature rules and the rows' relative values, or None if
/// the fit fails.
let private fitter (order: float) (sampler: Sampler) : int -> RandomStream -> (Rule[] * float[]) option =
    let walk = sampler.Walk
    if order = 0.0 then
        fun count random ->
            let mixture = Mixture.choose walk count (Sampler.candidates sampler count random)
            let samples = DesignPoints.samples walk sampler.Mixing 3.0 (pilotSize walk count) random
            let control = ControlVariate.fit sampler mixture (Array.map (perturbed walk random) samples)
            Some(
                rulesOf control.Mixture control.Weights (fun part -> 1.0 - Vec.sum part) (Vec.ones walk.Rows),
                relativeValues walk control.Intercepts
            )
    else
        let problem = Eigenfunction.prepare order sampler
        fun count random ->
            let samples =
                Eigenfunction.designPoints problem (pilotSize walk count) random
                |> Array.map (perturbed walk random)
            let found = Eigenfunction.fit problem count None samples random
            // Fits that stayed at their starting point would all agree, so the residual is checked.
            let pace = if walk.IsDiscrete then 1.0 else 1.0 / problem.Tilted.Mixing.Time
            let isNear (ratios: float[]) =
                Array.max ratios - Array.min ratios
                <= 1e-3 * min 1.0 order * (if walk.IsDiscrete then ratios[0] else pace)
            Eigenfunction.ratios problem found samples
            |> Option.filter isNear
            |> Option.map (fun _ ->
                rulesOf found.Mixture found.Weights (fun _ -> Array.last found.Weights) problem.RowFactors,
                Array.zeroCreate walk.Rows)

let private replicate
    (sampler: Sampler)
    (order: float)
    (values: Rule[], relativeValue: float[])
    (populations: Rule[])
    : Slice[] =
    let walk, states = sampler.Walk, Array.map tilesOf populations
    let cells = walk.Matrices |> Array.map (fun _ -> Dense.zeros walk.Size walk.Size)
    let switching = Matrix.init walk.Rows cells.Length (fun _ _ -> nan)
    let addRow (row: int) =
        let share = walk.Shares[row]
        let moves =
            if walk.IsDiscrete then
                walk.Choices[row].Moves
            else
                Array.init walk.Rows (fun next -> {
                    Environment = next
                    Target = next
                    Chance = (if next = row then 1.0 else 0.0)
                })
        let valueOf (move: Move) =
            let matrix = if walk.IsDiscrete then Some sampler.Cells[move.Environment] else None
            let slopes, value = expected sampler.Kernels order matrix values[move.Target] states[row]
            if move.Chance > 0.0 then
                Vec.add (share * move.Chance) slopes.Cells cells[move.Environment].Cells
            value + relativeValue[move.Target]
        let outcomes = Array.map valueOf moves
        let mean = Vec.dot outcomes (moves |> Array.map _.Chance)
        moves
        |> Array.iteri (fun index move ->
            switching.Cells[row * cells.Length + move.Environment] <- share * (outcomes[index] - mean))
        share * mean
    let total = Vec.sum (Vec.init walk.Rows addRow)
    if order = 0.0 then
        Gradient.steady cells switching
    else
        Gradient.steady (Array.map (Dense.scale (order / total)) cells) (Dense.scale (1.0 / total) switching)

/// The largest error of a sampled gradient's cells, relative to its largest cell.
let relativeError (gradient: Gradient) : float =
    let first = gradient.Versions[0]
    let mutable widest = 0.0
    let mutable largest = 1e-300
    for slice in 0 .. first.Length - 1 do
        for own in 0 .. first[slice].Cells.Length - 1 do
            for cell in 0 .. first[slice].Cells[own].Cells.Length - 1 do
                let tally =
                    Tally.ofValues (
                        gradient.Versions |> Array.map (fun replicate -> replicate[slice].Cells[own].Cells[cell])
                    )
                widest <- max widest (Tally.halfWidth tally)
                largest <- max largest (abs tally.Mean)
    if System.Double.IsFinite(widest + largest) then
        widest / largest + gradient.Bias
    else
        infinity

/// Gradients from a basis that doubles while the error falls. There are none if the walk never mixes. Order 0 is r.
let rounds (settings: Settings) (order: float) (walk: ProjectiveWalk) : Round<Gradient> seq =
    let from (forward: Sampler) (backward: Sampler) =
        let moves, size = walk.Choices |> Array.sumBy (fun own -> float own.Moves.Length), float walk.Size
        let costOf (count: int) =
            let each, fits = float (count / walk.Rows), Sampler.fitCost forward count + Sampler.fitCost backward count
            let sums = moves * (each + 32.0) * (0.2 * each * (size + 25.0) + size * size)
            float Replicates * ((if order = 0.0 then fits else 5.0 * fits) + sums)
        let fitValues, fitPopulations = fitter order forward, fitter order backward
        let rec grow (count: int) (least: float) (spent: float) (stalls: int) =
            seq {
                let one (index: int) =
                    let random = RandomStream(settings.Seed, "gradient", int64 (count * Replicates + index))
                    fitValues count random
                    |> Option.bind (fun values ->
                        fitPopulations count random |> Option.map (fst >> replicate forward order values))
                let versions, total = Work.map settings Replicates one |> Array.choose id, spent + costOf count
                let gradient = { Versions = versions; Bias = 1e-12; Method = Method.Sampling }
                let found = if versions.Length = Replicates then relativeError gradient else infinity
                if found < infinity then
                    { Result = gradient; Spent = total }
                let stalled = if found < 0.7 * least then 0 else stalls + 1
                let isAffordable = settings.Tolerance.IsSome || total + costOf (2 * count) < Work.Budget
                if
                    stalled < (if least = infinity then 4 else 2)
                    && found > 1e-11
                    && 2 * count <= Sampler.LargestBasis
                    && isAffordable
                then
                    yield! grow (2 * count) (min least found) total stalled
            }
        // With too small a basis every replicate could lack the same direction.
        let first = max (Sampler.firstCount forward) ((8 + min 40 walk.Size) * walk.Rows)
        let mixes = forward.Mixing.Bracket.IsNone && backward.Mixing.Bracket.IsNone
        if mixes && first <= Sampler.LargestBasis && costOf first < Work.Budget then
            grow first infinity 0.0 0
        else
            Seq.empty
    seq {
        if 8 * walk.Rows <= Sampler.LargestBasis then
            let forward = Sampler.create { settings with Threads = 1 } walk
            yield! from forward (Sampler.reversed forward)
    }
