namespace PopFun.Core

/// A walk with all that fits of any size share.
[<NoEquality; NoComparison>]
type internal Sampler = {
    Settings: Settings
    Kernels: IKernels
    Walk: Walk
    Opposite: Walk
    Memory: Forgetting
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
    let create (settings: Settings) (walk: Walk) : Sampler = {
        Settings = settings
        Kernels = Kernels.widest ()
        Walk = walk
        Opposite = Walk.reversed walk
        Memory = Forgetting.measure settings.Seed walk
        Cells = if walk.IsDiscrete then Array.map Tile.filledCells walk.Matrices else [||]
    }

    /// The most members that a mixture may have. Its fit then takes a few seconds.
    [<Literal>]
    let MostMembers = 1536

    /// How many visits a fit of `count` members takes.
    let pilotSize (walk: Walk) (count: int) : int = 5 * count + 24 + 3 * walk.Rows

    /// The work of a fit, in scalar multiply-adds.
    let fitCost (sampler: Sampler) (count: int) : float =
        let walk = sampler.Walk
        float (pilotSize walk count)
        * (Drifts.cost walk sampler.Cells count + 4.0 * walk.Cost + 0.2 * float count ** 2.0)
        + 40.0 * sampler.Memory.Legs * walk.Cost

[<RequireQualifiedAccess>]
module internal Score =
    /// The score of each visit, less the level of its row.
    let residuals (settings: Settings) (sampler: Sampler) (score: Score) (visits: Visit[]) : float[] =
        let mixture, found = score.Mixture, Array.zeroCreate visits.Length
        let tiles, weights =
            Drifts.tiles mixture visits, Matrix(1, mixture.Count + 1, Array.append score.Weights [| 1.0 |])
        Drifts.inParallel settings (Drifts.cost sampler.Walk sampler.Cells mixture.Count) tiles.Length (fun () ->
            let drifts, terms = Drifts(sampler.Kernels, mixture, sampler.Cells), Tile.create (mixture.Count + 2)
            let sums = terms.From(mixture.Count + 1)
            fun tile ->
                drifts.OfLogs(tiles[tile] |> Array.map (fun index -> visits[index]), terms)
                sampler.Kernels.Multiply(weights, 0, 1, terms, sums, false)
                tiles[tile]
                |> Array.iteri (fun lane index -> found[index] <- sums.Get(0, lane) - score.Levels[visits[index].Row]))
        found

    /// Takes each row's weighted mean from a column and scales its entries. Returns the means; a row that was not
    /// visited gets that of all.
    let private centre (rows: int) (visits: Visit[]) (scales: float[]) (column: Tile) : float[] =
        let sums, totals = Array.zeroCreate<float> rows, Array.zeroCreate<float> rows
        for index in 0 .. visits.Length - 1 do
            let row, weight = visits[index].Row, scales[index] * scales[index]
            sums[row] <- sums[row] + weight * column.Get(0, index)
            totals[row] <- totals[row] + weight
        let overall = Vec.sum sums / max 1e-300 (Vec.sum totals)
        let means = Vec.init rows (fun row -> if totals[row] > 0.0 then sums[row] / totals[row] else overall)
        for index in 0 .. visits.Length - 1 do
            column.Set(0, index, scales[index] * (column.Get(0, index) - means[visits[index].Row]))
        means

    /// Least squares over the visits, by their weights. Every row has a free constant, so no member can gain by
    /// cancelling r itself where the state hardly moves.
    let fit (sampler: Sampler) (mixture: Mixture) (visits: Visit[]) : Score =
        let walk, count = sampler.Walk, mixture.Count
        let tiles, columns = Drifts.tiles mixture visits, LeastSquares.columns (max 1 visits.Length) (count + 1)
        let starts = tiles |> Array.scan (fun start own -> start + own.Length) 0
        let ordered = Array.concat tiles |> Array.map (fun index -> visits[index])
        Drifts.inParallel sampler.Settings (Drifts.cost walk sampler.Cells count) tiles.Length (fun () ->
            let drifts, terms = Drifts(sampler.Kernels, mixture, sampler.Cells), Tile.create (count + 1)
            fun tile ->
                drifts.OfLogs(Array.sub ordered starts[tile] tiles[tile].Length, terms)
                for index in 0..count do
                    let into = ((columns.Column index).Span columns.Height).Slice starts[tile]
                    ((terms.From index).Span 1).Slice(0, tiles[tile].Length).CopyTo into)
        let scales, speeds = ordered |> Array.map (fun visit -> sqrt visit.Weight), Vec.init walk.Rows (Walk.speed walk)
        let means = Array.init (count + 1) (fun index -> centre walk.Rows ordered scales (columns.Column index))
        let noise = ordered |> Array.sumBy (fun visit -> visit.Weight * speeds[visit.Row] * speeds[visit.Row])
        let weights = LeastSquares.solve sampler.Settings sampler.Kernels (2e-15 * sqrt noise) columns |> Vec.scale -1.0
        let levels = means[count]
        weights |> Array.iteri (fun index weight -> Vec.add weight means[index] levels)
        let used, kept = Mixture.pruned mixture weights
        { Mixture = used; Weights = kept; Levels = levels }
