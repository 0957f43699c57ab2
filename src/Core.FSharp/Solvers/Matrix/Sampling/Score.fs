namespace PopFun.Core

/// A walk with all that fits of any size share.
[<NoEquality; NoComparison>]
type internal Sampler = {
    Settings: Settings
    Kernels: IKernels
    Walk: ProjectiveWalk
    Opposite: ProjectiveWalk
    Memory: MixingTime
    Cells: FilledCells[]
}

/// A function of the state whose stationary mean is r: the drift of u(x) = log(v x) + Σ c log(V x / v x), which holds
/// for any weights c. They are fitted to make it constant in each row, and then frozen, so they add no bias.
[<NoEquality; NoComparison>]
type internal Score = {
    Mixture: Mixture
    Weights: float[]
    /// By row, the constant that it is near. Their stationary mean is known, so paths need only find the rest.
    Levels: float[]
}

[<RequireQualifiedAccess>]
module internal Sampler =
    let private cellsOf (walk: ProjectiveWalk) : FilledCells[] =
        if walk.IsDiscrete then Array.map Tile.filledCells walk.Matrices else [||]

    let create (settings: Settings) (walk: ProjectiveWalk) : Sampler = {
        Settings = settings
        Kernels = Kernels.widest ()
        Walk = walk
        Opposite = ProjectiveWalk.reversed walk
        Memory = MixingTime.measure settings.Seed walk
        Cells = cellsOf walk
    }

    /// The sampler of the reversed walk, whose mixture is one of populations.
    let reversed (sampler: Sampler) : Sampler = {
        sampler with
            Walk = sampler.Opposite
            Opposite = sampler.Walk
            Memory = MixingTime.measure sampler.Settings.Seed sampler.Opposite
            Cells = cellsOf sampler.Opposite
    }

    /// Reproductive values from which to choose `count` members.
    let candidates (sampler: Sampler) (count: int) (random: RandomStream) : Visit[] =
        let visits = DesignPoints.visits sampler.Opposite sampler.Memory 3.0 (3 * count) random
        // The reversed walk has no seasons, which would spread its values further.
        let shaken (visit: Visit) = {
            visit with
                State = visit.State |> Array.map (fun value -> value * exp (1.5 * random.NextDouble()))
        }
        if sampler.Walk.Seasons.IsSome then Array.map shaken visits else visits

    /// The most members that a mixture may have. Its fit then takes a few seconds.
    [<Literal>]
    let MostMembers = 1536

    /// How many visits a fit of `count` members takes.
    let pilotSize (walk: ProjectiveWalk) (count: int) : int =
        let isSticky (choices: Choices) =
            choices.Stay |> Option.exists (fun move -> move.Chance > 0.3)
        // Many rows that are soon left are much alike, so at first they share one level.
        let sharesLevel = walk.Rows > 64 && count < 48 && walk.IsDiscrete && not (Array.exists isSticky walk.Choices)
        5 * count + 24 + (if sharesLevel then 0 else 3 * walk.Rows)

    /// The work of a fit, in scalar multiply-adds.
    let fitCost (sampler: Sampler) (count: int) : float =
        let walk = sampler.Walk
        float (pilotSize walk count)
        * (Drifts.cost walk sampler.Cells count + 4.0 * walk.Cost + 0.2 * float count ** 2.0)
        + 40.0 * sampler.Memory.Legs * walk.Cost

    /// A first size at which a small life cycle often meets the aim.
    let firstCount (sampler: Sampler) : int =
        let digits = -log10(Work.aim sampler.Settings)
        let rec afford (count: int) =
            if count > 6 && fitCost sampler count > 2e7 then afford (count / 2) else count
        afford (
            int (System.Math.Clamp(6.0 * 2.0 ** (0.5 * digits - 1.5), 6.0, 96.0))
            * min 4 sampler.Walk.Rows
            * (if sampler.Walk.Seasons.IsSome then 3 else 1)
        )

[<RequireQualifiedAccess>]
module internal Score =
    /// Fills a tile with the drift of each term at some visits, and then with that of the walk's own value.
    let private drifts (sampler: Sampler) (mixture: Mixture) : Visit[] -> Tile -> unit =
        match sampler.Walk.Seasons with
        | Some seasonal -> SeasonalDrifts.ofLogs seasonal mixture
        | None ->
            let own = Drifts(sampler.Kernels, mixture, sampler.Cells)
            fun visits target -> own.OfLogs(visits, target)

    /// The score of each visit, less the level of its row.
    let residuals (settings: Settings) (sampler: Sampler) (score: Score) (visits: Visit[]) : float[] =
        let mixture, found = score.Mixture, Array.zeroCreate visits.Length
        let tiles, weights =
            Drifts.tiles mixture visits, Matrix(1, mixture.Terms + 1, Array.append score.Weights [| 1.0 |])
        Drifts.inParallel settings (Drifts.cost sampler.Walk sampler.Cells mixture.Terms) tiles.Length (fun () ->
            let fill, terms = drifts sampler mixture, Tile.create (mixture.Terms + 2)
            let sums = terms.From(mixture.Terms + 1)
            fun tile ->
                fill (tiles[tile] |> Array.map (fun index -> visits[index])) terms
                sampler.Kernels.Multiply(weights, 0, 1, terms, sums, false)
                tiles[tile]
                |> Array.iteri (fun lane index -> found[index] <- sums.Get(0, lane) - score.Levels[visits[index].Row]))
        found

    /// Takes each row's weighted mean from a column and scales its entries. Returns the means; a row that was not
    /// visited gets that of all. So does every row if visits are few, or under seasons, where shares are not exact.
    let private centre (walk: ProjectiveWalk) (visits: Visit[]) (scales: float[]) (column: Tile) : float[] =
        let sums, totals = Array.zeroCreate<float> walk.Rows, Array.zeroCreate<float> walk.Rows
        for index in 0 .. visits.Length - 1 do
            let row, weight = visits[index].Row, scales[index] * scales[index]
            sums[row] <- sums[row] + weight * column.Get(0, index)
            totals[row] <- totals[row] + weight
        let overall = Vec.sum sums / max 1e-300 (Vec.sum totals)
        let isByRow = walk.Seasons.IsNone && visits.Length >= 2 * walk.Rows
        let means =
            Vec.init walk.Rows (fun row -> if totals[row] > 0.0 && isByRow then sums[row] / totals[row] else overall)
        for index in 0 .. visits.Length - 1 do
            column.Set(0, index, scales[index] * (column.Get(0, index) - means[visits[index].Row]))
        means

    /// Least squares over the visits, by their weights. Every row has a free constant, so no member can gain by
    /// cancelling r itself where the state hardly moves.
    let fit (sampler: Sampler) (mixture: Mixture) (visits: Visit[]) : Score =
        let walk, count = sampler.Walk, mixture.Terms
        let tiles, columns = Drifts.tiles mixture visits, LeastSquares.columns (max 1 visits.Length) (count + 1)
        let starts = tiles |> Array.scan (fun start own -> start + own.Length) 0
        let ordered = Array.concat tiles |> Array.map (fun index -> visits[index])
        Drifts.inParallel sampler.Settings (Drifts.cost walk sampler.Cells count) tiles.Length (fun () ->
            let fill, terms = drifts sampler mixture, Tile.create (count + 1)
            fun tile ->
                fill (Array.sub ordered starts[tile] tiles[tile].Length) terms
                LeastSquares.place terms tiles[tile].Length starts[tile] columns)
        let scales, speeds =
            ordered |> Array.map (fun visit -> sqrt visit.Weight), Vec.init walk.Rows (ProjectiveWalk.speed walk)
        let means = Array.init (count + 1) (fun index -> centre walk ordered scales (columns.Column index))
        let noise = ordered |> Array.sumBy (fun visit -> visit.Weight * speeds[visit.Row] * speeds[visit.Row])
        let weights = LeastSquares.solve sampler.Settings sampler.Kernels (2e-15 * sqrt noise) columns |> Vec.scale -1.0
        let levels = means[count]
        weights |> Array.iteri (fun index weight -> Vec.add weight means[index] levels)
        let used, kept = if walk.Seasons.IsSome then mixture, weights else Mixture.pruned mixture weights
        { Mixture = used; Weights = kept; Levels = levels }
