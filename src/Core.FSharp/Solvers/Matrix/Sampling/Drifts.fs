namespace PopFun.Core

/// What the next step, or the next instant, is expected to do to functions of a state: the inner loop of the mixture.
/// States are scaled to a value of 1, and taken a tile at a time. An instance serves one thread.
[<Sealed>]
type internal Drifts(kernels: IKernels, mixture: Mixture, cells: FilledCells[]) =
    /// Members that are worked on at once, so that their tile stays in the first cache.
    [<Literal>]
    let Chunk = 32

    /// Moves of equal chance share one log, of the product of up to this many terms.
    [<Literal>]
    let Shared = 8

    let walk, size = mixture.Walk, mixture.Walk.Size
    let values = walk.Values |> Array.map (fun own -> Matrix(1, size, own))
    let isMixed = walk.Rows > 1 && mixture.Members.Length = 1
    let states, changes, images = Tile.create size, Tile.create size, Tile.create (Shared * size)
    let products, slopes, gains, factors = Tile.create Chunk, Tile.create Chunk, Tile.create 1, Tile.create 1
    let chances = Tile.create (if isMixed then walk.Matrices.Length else 1)
    let targets = Array.create (if isMixed then walk.Matrices.Length else 0) -1

    /// Scales the states into their tile, and gives each its growth and its change beyond that in continuous time.
    let load (visits: Visit[]) (growths: Tile) =
        for lane in 0 .. Tile.Lanes - 1 do
            let visit = visits[min lane (visits.Length - 1)]
            let factor = 1.0 / max 1e-300 (Vec.dot walk.Values[visit.Row] visit.State)
            for stage in 0 .. size - 1 do
                states.Set(stage, lane, factor * visit.State[stage])
            if not walk.IsDiscrete then
                let change = Dense.apply walk.Matrices[visit.Row] visit.State
                let growth = factor * Vec.dot walk.Values[visit.Row] change
                growths.Set(0, lane, growth)
                for stage in 0 .. size - 1 do
                    changes.Set(stage, lane, factor * (change[stage] - growth * visit.State[stage]))

    /// Calls `visit` with each move that a lane can make, and the chances of the lanes.
    let eachMove (visits: Visit[]) (visit: Move -> Tile -> unit) =
        if isMixed then
            (chances.Span targets.Length).Clear()
            System.Array.Fill(targets, -1)
            for lane in 0 .. visits.Length - 1 do
                for move in walk.Choices[visits[lane].Row].Moves do
                    chances.Set(move.Environment, lane, move.Chance)
                    targets[move.Environment] <- move.Target
            for next in 0 .. targets.Length - 1 do
                if targets[next] >= 0 then
                    visit { Environment = next; Target = targets[next]; Chance = 0.0 } (chances.From next)
        else
            for move in walk.Choices[visits[0].Row].Moves do
                (chances.Span 1).Fill move.Chance
                visit move chances

    /// The states after a move, scaled to a value of 1, and in `gains` the values that they had.
    let moveInto (move: Move) (image: Tile) =
        if walk.IsDiscrete then
            kernels.MultiplySparse(cells[move.Environment], states, image)
        let moved = if walk.IsDiscrete then image else states
        kernels.Multiply(values[move.Target], 0, 1, moved, gains, false)
        kernels.Divide(moved, size, gains, image)

    let addLogs (row: int) (source: Tile) (count: int) (weights: Tile) (target: Tile) =
        let group = mixture.GroupOf row
        let members = mixture.Members[group]
        for chunk in 0 .. (members.Rows + Chunk - 1) / Chunk - 1 do
            let first = chunk * Chunk
            let rows = min Chunk (members.Rows - first)
            for index in 0 .. count - 1 do
                kernels.Multiply(members, first, rows, source.From(index * size), products, index > 0)
            kernels.AddLogs(products, rows, weights, target.From(mixture.Offsets[group] + first))

    let addPowers (order: float) (row: int) (source: Tile) (weights: Tile) (target: Tile) =
        let group = mixture.GroupOf row
        let members = mixture.Members[group]
        for chunk in 0 .. (members.Rows + Chunk - 1) / Chunk - 1 do
            let first = chunk * Chunk
            let rows = min Chunk (members.Rows - first)
            kernels.Multiply(members, first, rows, source, products, false)
            kernels.AddPowers(order, products, rows, weights, false, target.From(mixture.Offsets[group] + first))

    /// Adds (V x)^(order - 1) V x' for the change x' in `changes`.
    let addSlopes (order: float) (row: int) (target: Tile) =
        let group = mixture.GroupOf row
        let members = mixture.Members[group]
        for chunk in 0 .. (members.Rows + Chunk - 1) / Chunk - 1 do
            let first = chunk * Chunk
            let rows = min Chunk (members.Rows - first)
            kernels.Multiply(members, first, rows, states, products, false)
            kernels.Multiply(members, first, rows, changes, slopes, false)
            kernels.AddPowers(order - 1.0, products, rows, slopes, true, target.From(mixture.Offsets[group] + first))

    /// The drift of each member's log(V x) beyond that of the walk's own value, and then that drift itself.
    member _.OfLogs(visits: Visit[], target: Tile) : unit =
        (target.Span(mixture.Count + 1)).Clear()
        let own, waiting = target.From mixture.Count, ref 0
        load visits own
        let flush () =
            if waiting.Value > 0 then
                addLogs 0 images waiting.Value factors target
            waiting.Value <- 0
        eachMove visits (fun move weights ->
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
        for lane in 0 .. visits.Length - 1 do
            factors.Set(0, lane, -walk.Leaving[visits[lane].Row])
        addLogs visits[0].Row states 1 factors target
        if not walk.IsDiscrete then
            addSlopes 0.0 visits[0].Row target

    /// Each member's (V x)^order into `now`, and the transfer operator or generator on it into `next`. Last in each comes
    /// the same for the walk's own value. Every function is multiplied by the worth of its row, over that of the visit's.
    member _.OfPowers(order: float, worths: float[], visits: Visit[], now: Tile, next: Tile) : unit =
        (now.Span(mixture.Count + 1)).Clear()
        (next.Span(mixture.Count + 1)).Clear()
        let own, row = next.From mixture.Count, visits[0].Row
        load visits own
        ((now.From mixture.Count).Span 1).Fill 1.0
        addPowers order row states (now.From mixture.Count) now
        if not walk.IsDiscrete then
            for lane in 0 .. visits.Length - 1 do
                own.Set(0, lane, order * own.Get(0, lane) - walk.Leaving[visits[lane].Row])
                for stage in 0 .. size - 1 do
                    changes.Set(stage, lane, order * changes.Get(stage, lane))
            addPowers order row states own next
            addSlopes order row next
        eachMove visits (fun move weights ->
            moveInto move images
            for lane in 0 .. visits.Length - 1 do
                let gain = gains.Get(0, lane) ** order * worths[move.Target] / worths[visits[lane].Row]
                factors.Set(0, lane, weights.Get(0, lane) * gain)
            kernels.Add(1.0, factors, 1, own)
            addPowers order move.Target images factors next)

[<RequireQualifiedAccess>]
module internal Drifts =
    /// The places of visits that can share a tile, for each tile.
    let tiles (mixture: Mixture) (visits: Visit[]) : int[][] =
        let byRow = Array.init mixture.Walk.Rows (fun _ -> ResizeArray<int>())
        for index in 0 .. visits.Length - 1 do
            byRow[visits[index].Row].Add index
        let places = byRow |> Array.map _.ToArray()
        (if mixture.Members.Length = 1 then [| Array.concat places |] else places)
        |> Array.collect (Array.chunkBySize Tile.Lanes)

    /// The work of one visit with `count` members, in the scalar multiply-adds that take as long.
    let cost (walk: ProjectiveWalk) (cells: FilledCells[]) (count: int) : float =
        let moves = walk.Choices |> Array.averageBy (fun own -> float own.Moves.Length)
        let members = float (if count < 4 * walk.Rows then count else count / walk.Rows)
        let filled =
            if walk.IsDiscrete then
                cells |> Array.averageBy (fun own -> float own.Values.Length)
            else
                0.0
        let all = walk.Choices[0].Moves
        let isEven = walk.Rows = 1 && all |> Array.forall (fun move -> move.Chance = all[0].Chance)
        let perMember = float walk.Size + (if isEven then 6.0 else 30.0)
        0.1 * (moves + 1.0) * (filled + 60.0 + members * perMember)
        + 0.2 * float count
        + 30.0
        + 3.0 * float walk.Size

    /// Calls `take` for each tile with its number, on all threads where the work is worth sharing.
    let inParallel (settings: Settings) (cost: float) (tiles: int) (worker: unit -> int -> unit) : unit =
        let parts = if cost * float (tiles * Tile.Lanes) > 1e6 then min tiles (4 * settings.Threads) else 1
        Work.map settings parts (fun part ->
            let take = worker ()
            for tile in part..parts .. tiles - 1 do
                Stop.spend (cost * float Tile.Lanes)
                take tile)
        |> ignore
