/// Derivatives of rates that are dominant roots: v wᵀ / (v · w), summed over the cycle (Bacaër 2009).
[<RequireQualifiedAccess>]
module internal PopFun.Core.StableGradient

/// The times at which the integrator stops on its way forwards and backwards, and a few evenly spaced ones.
let private mesh (flow: LinearOde) (stable: DominantSolution) : float[] =
    let stopsOf (along: LinearOde) (start: float[]) =
        let vector, found = Vec.shares start, ResizeArray [ 0.0 ]
        for segment in along.Segments do
            LinearRadau.run
                { LinearRadau.coarse with Tolerance = 1e-7 }
                segment
                segment.From
                segment.Until
                vector
                (fun step -> found.Add step.Until)
        found.ToArray()
    let backward = stopsOf (LinearOde.adjoint flow) stable.Left |> Array.map (fun time -> flow.Period - time)
    // A faint peak hardly moves the integrator, but may be all of a parameter's derivative.
    let parts = if flow.Segments.Length <= 100 then 4 else 1
    let quarters = [|
        for segment in flow.Segments do
            for part in 1 .. parts - 1 -> segment.From + (segment.Until - segment.From) * float part / float parts
    |]
    Array.concat [
        stopsOf flow stable.Right
        backward
        quarters
        Vec.init 16 (fun index -> flow.Period * float index / 16.0)
    ]
    |> Array.sort

let private ofPeriodicOde (grids: FormulaMatrix[]) (pieces: Piece[]) (stable: DominantSolution) : Slice[][] =
    let flow, size = DominantSolution.flowOf grids pieces, grids[0].Numbers.Rows
    let nothing = Dense.zeros size size
    let slice (environment: int) (time: float) (weight: float) (state: StableState) =
        let own = Dense.zeros size size
        Dense.addOuter weight state.Values state.Shares own
        {
            Time = time
            Cells = Array.init grids.Length (fun index -> if index = environment then own else nothing)
            Switching = Gradient.noSwitching
        }
    if flow.IsConstant then
        [| DominantSolution.throughTimes flow [| 0.0 |] stable |> Array.map (slice 0 0.0 1.0) |]
    else
        let panels =
            Array.pairwise (mesh flow stable)
            |> Array.filter (fun (from, until) -> until - from > 1e-13 * flow.Period)
            |> Array.map (fun (from, until) -> {
                From = from
                Until = until
                Environment = pieces[flow.SegmentAt(0.5 * (from + until))].Environment
            })
        let version (count: int) =
            let nodes = Linear.nodes count panels
            let states = DominantSolution.throughTimes flow (nodes |> Array.map (fun (_, time, _) -> time)) stable
            Array.map2
                (fun (piece: Piece, time, weight) -> slice piece.Environment time (weight / flow.Period))
                nodes
                states
        [| version 6; version 4 |]

let ofStable (whole: Linear) (stable: DominantSolution) : Gradient =
    match whole with
    | Linear.PeriodicOde(grids, pieces) ->
        let versions = ofPeriodicOde grids pieces stable
        let isConstant = versions.Length = 1
        {
            Versions = versions
            Bias = stable.Doubt + (if isConstant then 0.0 else 1e-10)
            Method = if isConstant then Method.PerronRoot else Method.Floquet
        }
    | Linear.PeriodicProduct seasons ->
        let slopes = Entropy.slopes seasons (DominantSolution.throughSeasons seasons stable)
        {
            Versions = [| Gradient.steady slopes Gradient.noSwitching |]
            Bias = stable.Doubt
            Method = Method.PerronRoot
        }
    | _ -> invalidArg (nameof whole) "A random environment has no stable population."

/// The mean of a random model is a deterministic model of its own, on (environment, stage).
let private ofBlocks (succession: Succession) : Gradient option =
    Demography.linearOf succession
    |> Option.bind (fun whole ->
        Demography.stableOf whole (Decomposition.all succession)
        |> Answer.toOption
        |> Option.map (fun (_, _, stable) -> ofStable whole stable))

let private blockOf (size: int) (row: int) (column: int) (matrix: Matrix) : Matrix =
    Matrix.init size size (fun i j -> matrix[row * size + i, column * size + j])

let private ofProductMean (walk: RandomProduct) : Gradient option =
    let chain, size, blocks = walk.Chain, walk.Size, MeanProcess.matrix walk
    let fold (slice: Slice) =
        let part (row: int) (next: int) = blockOf size chain.RowOf[next] row slice.Cells[0]
        let cellsOf (next: int) =
            Array.init chain.Rows.Length id
            |> Array.fold
                (fun sum row -> Dense.addScaled (chain.Rows[row][next]) (part row next) sum)
                (Dense.zeros size size)
        let free =
            Matrix.init chain.Rows.Length chain.Count (fun row next ->
                Vec.dot (part row next).Cells walk.Matrices[next].Cells)
        {
            slice with
                Cells = Array.init chain.Count cellsOf
                Switching = Gradient.centred chain free
        }
    Succession.Cycle [|
        {
            Name = ""
            Stages = [||]
            Births = Dense.zeros blocks.Rows blocks.Rows
            Survival = blocks
            BySurvivors = false
            Broods = [||]
            Founders = [||]
            Acted = None
            Events = None
        }
    |]
    |> ofBlocks
    |> Option.map (Gradient.map fold)

let private ofSwitchedMean (jumps: SwitchedOde) : Gradient option =
    let size, count, blocks = jumps.Size, jumps.Rates.Length, MeanProcess.blocks jumps.Generator jumps.Rates
    let fold (slice: Slice) =
        let trace (from: int) (next: int) =
            Vec.sum (Vec.init size (fun stage -> slice.Cells[0][next * size + stage, from * size + stage]))
        {
            slice with
                Cells = Array.init count (fun index -> blockOf size index index slice.Cells[0])
                Switching = Gradient.balanced (Matrix.init count count trace)
        }
    let rates = {
        Name = ""
        Births = FormulaMatrix.ofMatrix (Dense.zeros (size * count) (size * count))
        Losses = FormulaMatrix.scale -1.0 blocks
        Events = None
    }
    Succession.Periodic {
        Stages = [||]
        Environments = [| rates |]
        Pieces = LinearOde.piecesBetween jumps.Stops
        Period = jumps.Period
    }
    |> ofBlocks
    |> Option.map (Gradient.map fold)

/// The largest mean, in environments times stages, whose derivatives are worked out.
[<Literal>]
let MeanLimit = 2000

/// Of log μ or ω₁; none where two classes tie or the system is too large.
let ofMean (linear: Linear) : Gradient option =
    match linear with
    | Linear.RandomProduct walk when walk.Size * walk.Chain.Rows.Length <= MeanLimit -> ofProductMean walk
    | Linear.SwitchedOde jumps when jumps.Size * jumps.Rates.Length <= MeanLimit -> ofSwitchedMean jumps
    | _ -> None

/// One stage under seasonal switching: Λ(θ) is the mean's rate with θ times the rates, and r is its slope at 0.
let ofScalarSwitched (order: float) (jumps: SwitchedOde) : Gradient option =
    let weighted (weight: float) (theta: float) =
        ofSwitchedMean { jumps with Rates = Array.map (FormulaMatrix.scale theta) jumps.Rates }
        |> Option.map (
            Gradient.map (fun slice -> {
                slice with
                    Cells = Array.map (Dense.scale (weight * theta)) slice.Cells
                    Switching = Dense.scale weight slice.Switching
            })
        )
    if order > 0.0 then
        weighted 1.0 order
    else
        let clock = SeasonalRates.fastestLeaving jumps
        let step =
            1e-4 * clock
            / (clock
               + ((Linear.averaged jumps).Rates |> Array.map (fun grid -> Dense.norm grid.Numbers) |> Array.max))
        let join (above: Gradient) (below: Gradient) = {
            above with
                Versions = Array.map2 Array.append above.Versions below.Versions
                Bias = 1e-7 + above.Bias / step
        }
        Option.map2 join (weighted (0.5 / step) step) (weighted (-0.5 / step) -step)
