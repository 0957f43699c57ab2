// The drift of a function f of the walk is P f - f in discrete time, for the transition operator P, and the generator
// applied to f in continuous time. Its stationary mean is zero, which makes it a control variate (Henderson & Glynn
// 2002).
namespace PopFun.Core

open System

/// The drifts of the basis functions: the inner loop of the sampler. Structures x are scaled to v x = 1, and taken a
/// tile of vector lanes at a time. Not thread-safe.
[<Sealed>]
type internal Drifts(kernels: IKernels, mixture: Mixture, cells: FilledCells[]) =
    /// The number of basis vectors taken at once, so that their tile stays in the L1 cache.
    [<Literal>]
    let Chunk = 32

    /// Moves of equal probability share one logarithm, of the product of up to this many terms.
    [<Literal>]
    let Shared = 8

    let walk, size = mixture.Walk, mixture.Walk.Size
    let values = walk.Values |> Array.map (fun own -> Matrix(1, size, own))
    let sharesBasis = walk.Rows > 1 && mixture.Basis.Length = 1
    let inTime (rows: int) : Tile = Tile.create (if walk.IsDiscrete then 0 else rows)
    let chunkRows, together =
        min Chunk mixture.Count, (if walk.Rows = 1 then min Shared walk.Choices[0].Moves.Length else 1)
    let states, changes, images = Tile.create size, inTime size, Tile.create (together * size)
    let products, slopes, gains, factors = Tile.create chunkRows, inTime chunkRows, Tile.create 1, Tile.create 1
    let chances = Tile.create (if sharesBasis then walk.Matrices.Length else 1)
    let targets = Array.create (if sharesBasis then walk.Matrices.Length else 0) -1

    /// Loads the scaled structures into their tile. In continuous time it also stores their growth rates and their time
    /// derivatives.
    let load (samples: Sample[]) (growths: Tile) =
        for lane in 0 .. Tile.Lanes - 1 do
            let sample = samples[min lane (samples.Length - 1)]
            let state, tile = sample.State, states
            let factor = 1.0 / Math.Max(1e-300, Vec.dot walk.Values[sample.Row] state)
            for stage in 0 .. state.Length - 1 do
                tile.Set(stage, lane, factor * state[stage])
            if not walk.IsDiscrete then
                let change = Dense.apply walk.Matrices[sample.Row] sample.State
                let growth = factor * Vec.dot walk.Values[sample.Row] change
                growths.Set(0, lane, growth)
                for stage in 0 .. size - 1 do
                    changes.Set(stage, lane, factor * (change[stage] - growth * sample.State[stage]))

    /// Calls `action` with each move that some lane can make, and its probability in each lane.
    let eachMove (samples: Sample[]) (action: Move -> Tile -> unit) =
        if sharesBasis then
            (chances.Span targets.Length).Clear()
            Array.Fill(targets, -1)
            for lane in 0 .. samples.Length - 1 do
                for move in walk.Choices[samples[lane].Row].Moves do
                    chances.Set(move.Environment, lane, move.Chance)
                    targets[move.Environment] <- move.Target
            for next in 0 .. targets.Length - 1 do
                if targets[next] >= 0 then
                    action { Environment = next; Target = targets[next]; Chance = 0.0 } (chances.From next)
        else
            for move in walk.Choices[samples[0].Row].Moves do
                (chances.Span 1).Fill move.Chance
                action move chances

    /// Writes the structures after a move, scaled to v x = 1, and leaves the scale factors in `gains`.
    let moveInto (move: Move) (image: Tile) =
        if walk.IsDiscrete then
            kernels.MultiplySparse(cells[move.Environment], states, image)
        let moved = if walk.IsDiscrete then image else states
        kernels.Multiply(values[move.Target], 0, 1, moved, gains, false)
        kernels.Divide(moved, size, gains, image)

    let addLogs (row: int) (source: Tile) (count: int) (weights: Tile) (target: Tile) =
        let group = mixture.GroupOf row
        let basis = mixture.Basis[group]
        for chunk in 0 .. (basis.Rows + Chunk - 1) / Chunk - 1 do
            let first = chunk * Chunk
            let rows = min Chunk (basis.Rows - first)
            for index in 0 .. count - 1 do
                kernels.Multiply(basis, first, rows, source.From(index * size), products, index > 0)
            kernels.AddLogs(products, rows, weights, target.From(mixture.Offsets[group] + first))

    let addPowers (order: float) (row: int) (source: Tile) (weights: Tile) (target: Tile) =
        let group = mixture.GroupOf row
        let basis = mixture.Basis[group]
        for chunk in 0 .. (basis.Rows + Chunk - 1) / Chunk - 1 do
            let first = chunk * Chunk
            let rows = min Chunk (basis.Rows - first)
            kernels.Multiply(basis, first, rows, source, products, false)
            kernels.AddPowers(order, products, rows, weights, false, target.From(mixture.Offsets[group] + first))

    /// Adds (V x)^(order - 1) V x' for the change x' in `changes`.
    let addSlopes (order: float) (row: int) (target: Tile) =
        let group = mixture.GroupOf row
        let basis = mixture.Basis[group]
        for chunk in 0 .. (basis.Rows + Chunk - 1) / Chunk - 1 do
            let first = chunk * Chunk
            let rows = min Chunk (basis.Rows - first)
            kernels.Multiply(basis, first, rows, states, products, false)
            kernels.Multiply(basis, first, rows, changes, slopes, false)
            kernels.AddPowers(order - 1.0, products, rows, slopes, true, target.From(mixture.Offsets[group] + first))

    /// Writes the drift of log(V x / v x) for each basis vector V, followed by the expected growth of log(v x).
    member _.OfLogs(samples: Sample[], target: Tile) : unit =
        (target.Span(mixture.Count + 1)).Clear()
        let own, waiting = target.From mixture.Count, ref 0
        load samples own
        let flush () =
            if waiting.Value > 0 then
                addLogs 0 images waiting.Value factors target
            waiting.Value <- 0
        eachMove samples (fun move weights ->
            if waiting.Value = Shared || move.Chance <> factors.Get(0, 0) then
                flush ()
            moveInto move (images.From(waiting.Value * size))
            kernels.AddLogs(gains, 1, weights, own)
            if walk.Rows = 1 then
                (factors.Span 1).Fill move.Chance
                waiting.Value <- waiting.Value + 1
            else
                addLogs move.Target images 1 weights target)
        flush ()
        for lane in 0 .. samples.Length - 1 do
            factors.Set(0, lane, -walk.Leaving[samples[lane].Row])
        addLogs samples[0].Row states 1 factors target
        if not walk.IsDiscrete then
            addSlopes 0.0 samples[0].Row target

    /// Writes (V x)^order for each basis vector V into `now`, and the transfer operator or generator applied to it into
    /// `next`. The same for v comes last. Every function is multiplied by the factor of its row, relative to that of
    /// the sample's row.
    member _.OfPowers(order: float, rowFactors: float[], samples: Sample[], now: Tile, next: Tile) : unit =
        (now.Span(mixture.Count + 1)).Clear()
        (next.Span(mixture.Count + 1)).Clear()
        let own, row = next.From mixture.Count, samples[0].Row
        load samples own
        ((now.From mixture.Count).Span 1).Fill 1.0
        addPowers order row states (now.From mixture.Count) now
        if not walk.IsDiscrete then
            for lane in 0 .. samples.Length - 1 do
                own.Set(0, lane, order * own.Get(0, lane) - walk.Leaving[samples[lane].Row])
                for stage in 0 .. size - 1 do
                    changes.Set(stage, lane, order * changes.Get(stage, lane))
            addPowers order row states own next
            addSlopes order row next
        eachMove samples (fun move weights ->
            moveInto move images
            for lane in 0 .. samples.Length - 1 do
                let gain = gains.Get(0, lane) ** order * rowFactors[move.Target] / rowFactors[samples[lane].Row]
                factors.Set(0, lane, weights.Get(0, lane) * gain)
            kernels.Add(1.0, factors, 1, own)
            addPowers order move.Target images factors next)

[<RequireQualifiedAccess>]
module internal Drifts =
    /// The indices of the samples in each tile. Those of one tile use the same basis.
    let tiles (mixture: Mixture) (samples: Sample[]) : int[][] =
        let byRow = Array.init mixture.Walk.Rows (fun _ -> ResizeArray<int>())
        for index in 0 .. samples.Length - 1 do
            byRow[samples[index].Row].Add index
        let places = byRow |> Array.map _.ToArray()
        (if mixture.Basis.Length = 1 then [| Array.concat places |] else places)
        |> Array.collect (fun all ->
            Array.init ((all.Length + Tile.Lanes - 1) / Tile.Lanes) (fun tile ->
                all.AsSpan(tile * Tile.Lanes, min Tile.Lanes (all.Length - tile * Tile.Lanes)).ToArray()))

    /// The work for one sample and `count` basis vectors, in equivalent scalar multiply-adds.
    let cost (walk: ProjectiveWalk) (cells: FilledCells[]) (count: int) : float =
        let moves = walk.Choices |> Array.averageBy (fun own -> float own.Moves.Length)
        let basis = float (if count < 4 * walk.Rows then count else count / walk.Rows)
        let filled =
            if walk.IsDiscrete then
                cells |> Array.averageBy (fun own -> float own.Values.Length)
            else
                0.0
        let all = walk.Choices[0].Moves
        let isEven = walk.Rows = 1 && all |> Array.forall (fun move -> move.Chance = all[0].Chance)
        let perMember = float walk.Size + (if isEven then 6.0 else 30.0)
        0.1 * (moves + 1.0) * (filled + 60.0 + basis * perMember)
        + 0.2 * float count
        + 30.0
        + 3.0 * float walk.Size

    /// Calls a `worker`'s function with the index of each tile, in parallel where there is enough work.
    let inParallel (settings: Settings) (cost: float) (tiles: int) (worker: unit -> int -> unit) : unit =
        let parts = if cost * float (tiles * Tile.Lanes) > 1e6 then min tiles (4 * settings.Threads) else 1
        Work.map settings parts (fun part ->
            let take = worker ()
            for tile in part..parts .. tiles - 1 do
                Stop.spend (cost * float Tile.Lanes)
                take tile)
        |> ignore
