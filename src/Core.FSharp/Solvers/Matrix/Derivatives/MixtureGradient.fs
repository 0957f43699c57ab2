/// The derivatives of r as E[Vᵀ xᵀ / (V X x)], in which V and x are independent given the environment. The weights of a
/// fitted mixture are a quadrature rule for V, and those of the same fit on the reversed walk are one for x. For Λ(θ)
/// the weights are those of the eigenfunctions, and the power of V X x is θ - 1.
/// Every environment is summed by its known chance, so a rare one has as many digits as any.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MixtureGradient

/// Independent fits, whose spread gives the error.
[<Literal>]
let private Replicates = 5

/// Vectors in the rows of a matrix, and their weights.
[<NoEquality; NoComparison>]
type private Rule = { Nodes: Matrix; Weights: float[] }

/// A derivative looks off the states that paths reach, so the fit must hold a little way off them too.
let private nudged (walk: ProjectiveWalk) (random: RandomStream) (visit: Visit) : Visit =
    let row =
        if not walk.IsDiscrete && random.NextDouble() < 0.2 then
            random.Next walk.Rows
        else
            visit.Row
    let state, stage = Vec.copy visit.State, random.Next walk.Size
    let share = 0.1 * 0.01 ** random.NextDouble()
    state[stage] <- state[stage] + share * Vec.dot walk.Values[row] state / walk.Values[row][stage]
    { visit with Row = row; Weight = 1.0; State = state }

/// A rule for each row of the chain, from the weights of a mixture's members and that of the walk's own value.
let private rulesOf (mixture: Mixture) (weights: float[]) (own: float[] -> float) (scales: float[]) : Rule[] =
    mixture.Members
    |> Array.mapi (fun row members ->
        let part = Array.sub weights mixture.Offsets[row] members.Rows
        {
            Nodes = Matrix(members.Rows + 1, members.Columns, Array.append members.Cells mixture.Walk.Values[row])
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

/// What a start in each row adds to the log size for ever, from Poisson's equation for the levels of the score.
let private advantages (walk: ProjectiveWalk) (levels: float[]) : float[] =
    let system = Dense.zeros walk.Rows walk.Rows
    for row in 0 .. walk.Rows - 1 do
        for move in walk.Choices[row].Moves do
            if move.Target <> row then
                system.Cells[row * walk.Rows + move.Target] <- system[row, move.Target] - move.Chance
                system.Cells[row * walk.Rows + row] <- system[row, row] + move.Chance
        // r takes the place of the first row's advantage, which is 0.
        system.Cells[row * walk.Rows] <- 1.0
    Lu.solve (Lu.factor system) levels |> Array.updateAt 0 0.0

/// Fits of any size, as rules and what a start in each row adds to their value. None where a fit failed.
let private fitter (order: float) (sampler: Sampler) : int -> RandomStream -> (Rule[] * float[]) option =
    let walk = sampler.Walk
    if order = 0.0 then
        fun count random ->
            let mixture = Mixture.choose walk count (Sampler.candidates sampler count random)
            let visits = DesignPoints.visits walk sampler.Memory 3.0 (pilotSize walk count) random
            let score = Score.fit sampler mixture (Array.map (nudged walk random) visits)
            Some(
                rulesOf score.Mixture score.Weights (fun part -> 1.0 - Vec.sum part) (Vec.ones walk.Rows),
                advantages walk score.Levels
            )
    else
        let problem = Eigenfunction.prepare order sampler
        fun count random ->
            let visits =
                Eigenfunction.designPoints problem (pilotSize walk count) random |> Array.map (nudged walk random)
            let found = Eigenfunction.fit problem count None visits random
            // Fits that got nowhere would all agree.
            let pace = if walk.IsDiscrete then 1.0 else 1.0 / problem.Tilted.Memory.Time
            let isNear (ratios: float[]) =
                Array.max ratios - Array.min ratios
                <= 1e-3 * min 1.0 order * (if walk.IsDiscrete then ratios[0] else pace)
            Eigenfunction.ratios problem found visits
            |> Option.filter isNear
            |> Option.map (fun _ ->
                rulesOf found.Mixture found.Weights (fun _ -> Array.last found.Weights) problem.Worths,
                Array.zeroCreate walk.Rows)

let private version
    (sampler: Sampler)
    (order: float)
    (values: Rule[], advantage: float[])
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
        let worthOf (move: Move) =
            let matrix = if walk.IsDiscrete then Some sampler.Cells[move.Environment] else None
            let slopes, worth = expected sampler.Kernels order matrix values[move.Target] states[row]
            if move.Chance > 0.0 then
                Vec.add (share * move.Chance) slopes.Cells cells[move.Environment].Cells
            worth + advantage[move.Target]
        let worths = Array.map worthOf moves
        let usual = Vec.dot worths (moves |> Array.map _.Chance)
        moves
        |> Array.iteri (fun index move ->
            switching.Cells[row * cells.Length + move.Environment] <- share * (worths[index] - usual))
        share * usual
    let total = Vec.sum (Vec.init walk.Rows addRow)
    if order = 0.0 then
        Gradient.steady cells switching
    else
        Gradient.steady (Array.map (Dense.scale (order / total)) cells) (Dense.scale (1.0 / total) switching)

/// The largest error of a sampled gradient's cells, relative to its largest cell.
let doubt (gradient: Gradient) : float =
    let first = gradient.Versions[0]
    let mutable widest = 0.0
    let mutable largest = 1e-300
    for slice in 0 .. first.Length - 1 do
        for own in 0 .. first[slice].Cells.Length - 1 do
            for cell in 0 .. first[slice].Cells[own].Cells.Length - 1 do
                let tally =
                    Tally.ofValues (
                        gradient.Versions |> Array.map (fun version -> version[slice].Cells[own].Cells[cell])
                    )
                widest <- max widest (Tally.halfWidth tally)
                largest <- max largest (abs tally.Mean)
    if System.Double.IsFinite(widest + largest) then
        widest / largest + gradient.Bias
    else
        infinity

/// Gradients from ever larger mixtures, while that pays. None where the walk does not forget its start. Order 0 is r.
let rounds (settings: Settings) (order: float) (walk: ProjectiveWalk) : Round<Gradient> seq =
    let from (forward: Sampler) (backward: Sampler) =
        let moves, size = walk.Choices |> Array.sumBy (fun own -> float own.Moves.Length), float walk.Size
        let price (count: int) =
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
                        fitPopulations count random |> Option.map (fst >> version forward order values))
                let versions, total = Work.map settings Replicates one |> Array.choose id, spent + price count
                let gradient = { Versions = versions; Bias = 1e-12; Method = Method.Sampling }
                let found = if versions.Length = Replicates then doubt gradient else infinity
                if found < infinity then
                    { Result = gradient; Spent = total }
                let stalled = if found < 0.7 * least then 0 else stalls + 1
                let isAffordable = settings.Tolerance.IsSome || total + price (2 * count) < Work.Budget
                if
                    stalled < (if least = infinity then 4 else 2)
                    && found > 1e-11
                    && 2 * count <= Sampler.MostMembers
                    && isAffordable
                then
                    yield! grow (2 * count) (min least found) total stalled
            }
        // With too few members every replicate could miss the same direction.
        let first = max (Sampler.firstCount forward) ((8 + min 40 walk.Size) * walk.Rows)
        let isSound = forward.Memory.Spread.IsNone && backward.Memory.Spread.IsNone
        if isSound && first <= Sampler.MostMembers && price first < Work.Budget then
            grow first infinity 0.0 0
        else
            Seq.empty
    seq {
        if 8 * walk.Rows <= Sampler.MostMembers then
            let forward = Sampler.create { settings with Threads = 1 } walk
            yield! from forward (Sampler.reversed forward)
    }
