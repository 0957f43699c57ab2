// Control variates for r from an approximate solution of Poisson's equation (Henderson & Glynn 2002), with coefficients
// fitted by weighted least squares on a pilot sample (Glasserman 2004).
namespace PopFun.Core

/// A walk with its adjoint and its burn-in, which fits of every size share.
[<NoEquality; NoComparison>]
type internal Sampler = {
    Settings: Settings
    Kernels: IKernels
    Walk: ProjectiveWalk
    Reversed: ProjectiveWalk
    Mixing: MixingTime
    Cells: FilledCells[]
}

/// The drift of u(x) = log(v x) + Σ c log(V x / v x), whose stationary mean is r for any coefficients c. These are
/// fitted to make it constant in each row, and then held fixed on independent samples, so they add no bias.
[<NoEquality; NoComparison>]
type internal ControlVariate = {
    Mixture: Mixture
    Weights: float[]
    /// By row, the fitted constant. The stationary mean of these is exact, so only the residuals are sampled.
    Intercepts: float[]
}

[<RequireQualifiedAccess>]
module internal Sampler =
    let private cellsOf (walk: ProjectiveWalk) : FilledCells[] =
        if walk.IsDiscrete then Array.map Tile.filledCells walk.Matrices else [||]

    let create (settings: Settings) (walk: ProjectiveWalk) : Sampler = {
        Settings = settings
        Kernels = Kernels.widest ()
        Walk = walk
        Reversed = ProjectiveWalk.reversed walk
        Mixing = MixingTime.measure settings.Seed walk
        Cells = cellsOf walk
    }

    /// The sampler of the adjoint walk, whose basis vectors are population structures.
    let reversed (sampler: Sampler) : Sampler = {
        sampler with
            Walk = sampler.Reversed
            Reversed = sampler.Walk
            Mixing = MixingTime.measure sampler.Settings.Seed sampler.Reversed
            Cells = cellsOf sampler.Reversed
    }

    /// Sampled reproductive values, from which a basis of `count` is chosen.
    let candidates (sampler: Sampler) (count: int) (random: RandomStream) : Sample[] =
        let samples = DesignPoints.samples sampler.Reversed sampler.Mixing 3.0 (3 * count) random
        // The adjoint walk leaves out the seasons, so random factors stand in for the variation that they add.
        let perturbed (sample: Sample) = {
            sample with
                State = sample.State |> Array.map (fun value -> value * exp (1.5 * random.NextDouble()))
        }
        if sampler.Walk.Seasons.IsSome then Array.map perturbed samples else samples

    /// The most basis vectors. A fit of this size takes a few seconds.
    [<Literal>]
    let LargestBasis = 1536

    /// The size of the pilot sample for `count` basis vectors.
    let pilotSize (walk: ProjectiveWalk) (count: int) : int =
        let isSticky (choices: Choices) =
            choices.Stay |> Option.exists (fun move -> move.Chance > 0.3)
        // Where there are many rows and all are soon left, a small fit gives them one intercept.
        let sharesIntercept =
            walk.Rows > 64 && count < 48 && walk.IsDiscrete && not (Array.exists isSticky walk.Choices)
        5 * count + 24 + (if sharesIntercept then 0 else 3 * walk.Rows)

    /// The work of a fit, in scalar multiply-adds.
    let fitCost (sampler: Sampler) (count: int) : float =
        let walk = sampler.Walk
        float (pilotSize walk count)
        * (Drifts.cost walk sampler.Cells count + 4.0 * walk.Cost + 0.2 * float count ** 2.0)
        + 40.0 * sampler.Mixing.Steps * walk.Cost

    /// The first size of the basis, at which a small life cycle often meets the tolerance.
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
module internal ControlVariate =
    /// Fills a tile with the drift of each basis function at some samples, followed by the growth of log(v x).
    let private drifts (sampler: Sampler) (mixture: Mixture) : Sample[] -> Tile -> unit =
        match sampler.Walk.Seasons with
        | Some seasonal -> SeasonalDrifts.ofLogs seasonal mixture
        | None ->
            let own = Drifts(sampler.Kernels, mixture, sampler.Cells)
            fun samples target -> own.OfLogs(samples, target)

    /// The controlled growth at each sample, less the intercept of its row.
    let residuals (settings: Settings) (sampler: Sampler) (control: ControlVariate) (samples: Sample[]) : float[] =
        let mixture, found = control.Mixture, Array.zeroCreate samples.Length
        let tiles, weights =
            Drifts.tiles mixture samples, Matrix(1, mixture.Terms + 1, Array.append control.Weights [| 1.0 |])
        Drifts.inParallel settings (Drifts.cost sampler.Walk sampler.Cells mixture.Terms) tiles.Length (fun () ->
            let fill, terms = drifts sampler mixture, Tile.create (mixture.Terms + 2)
            let sums = terms.From(mixture.Terms + 1)
            fun tile ->
                fill (tiles[tile] |> Array.map (fun index -> samples[index])) terms
                sampler.Kernels.Multiply(weights, 0, 1, terms, sums, false)
                tiles[tile]
                |> Array.iteri (fun lane index ->
                    found[index] <- sums.Get(0, lane) - control.Intercepts[samples[index].Row]))
        found

    /// Subtracts each row's weighted mean from a column, scales its entries, and returns the means. A row with no
    /// sample gets the overall mean. So does every row if samples are few, or under seasons, where the rows' shares are
    /// not exact.
    let private centre
        (walk: ProjectiveWalk)
        (rows: int[], totals: float[])
        (scales: float[])
        (column: Tile)
        : float[] =
        let sums = Array.zeroCreate<float> walk.Rows
        let mutable next = 0
        while next < rows.Length do
            let row = rows[next]
            let mutable sum = sums[row]
            while next < rows.Length && rows[next] = row do
                sum <- sum + scales[next] * scales[next] * column.Get(0, next)
                next <- next + 1
            sums[row] <- sum
        let overall = Vec.sum sums / max 1e-300 (Vec.sum totals)
        let isByRow = walk.Seasons.IsNone && rows.Length >= 2 * walk.Rows
        let means =
            Vec.init walk.Rows (fun row -> if totals[row] > 0.0 && isByRow then sums[row] / totals[row] else overall)
        for index in 0 .. rows.Length - 1 do
            column.Set(0, index, scales[index] * (column.Get(0, index) - means[rows[index]]))
        means

    /// Weighted least squares over the samples. Every row has a free intercept, so no basis function can lower the
    /// residual by cancelling r itself where the structure hardly varies.
    let fit (sampler: Sampler) (mixture: Mixture) (samples: Sample[]) : ControlVariate =
        let walk, count = sampler.Walk, mixture.Terms
        let tiles, columns = Drifts.tiles mixture samples, LeastSquares.columns (max 1 samples.Length) (count + 1)
        let starts = tiles |> Array.scan (fun start own -> start + own.Length) 0
        let ordered = Array.concat tiles |> Array.map (fun index -> samples[index])
        Drifts.inParallel sampler.Settings (Drifts.cost walk sampler.Cells count) tiles.Length (fun () ->
            let fill, terms = drifts sampler mixture, Tile.create (count + 1)
            fun tile ->
                fill (Array.sub ordered starts[tile] tiles[tile].Length) terms
                LeastSquares.place terms tiles[tile].Length starts[tile] columns)
        let scales, speeds =
            ordered |> Array.map (fun sample -> sqrt sample.Weight), Vec.init walk.Rows (ProjectiveWalk.speed walk)
        let rows = ordered |> Array.map _.Row
        let totals = Array.zeroCreate<float> walk.Rows
        for index in 0 .. rows.Length - 1 do
            totals[rows[index]] <- totals[rows[index]] + scales[index] * scales[index]
        let means = Array.init (count + 1) (fun index -> centre walk (rows, totals) scales (columns.Column index))
        let rounding = ordered |> Array.sumBy (fun sample -> sample.Weight * speeds[sample.Row] * speeds[sample.Row])
        let weights =
            LeastSquares.solve sampler.Settings sampler.Kernels (2e-15 * sqrt rounding) columns
            |> Vec.scale -1.0
        let intercepts = means[count]
        weights |> Array.iteri (fun index weight -> Vec.add weight means[index] intercepts)
        let used, kept = if walk.Seasons.IsSome then mixture, weights else Mixture.pruned mixture weights
        { Mixture = used; Weights = kept; Intercepts = intercepts }
