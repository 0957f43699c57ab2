namespace PopFun.Core

/// One trip round a cycle or a period, from a positive vector y that is given by its logs.
[<NoEquality; NoComparison>]
type internal PeriodPass = {
    /// The log of each entry's growth.
    Gains: float[]
    /// Where asked for: the share of each final entry (row) that descends from each first one.
    /// It is the monodromy matrix balanced by y, so it cannot overflow however long the cycle.
    Mixing: Matrix
    /// The product of the mixing with a vector, where that costs no more than the trip.
    Mix: (float[] -> float[]) option
    /// On the gains.
    Error: float
}

/// A periodic linear system: its size, and a trip from given logs, with or without the mixing.
[<NoEquality; NoComparison>]
type internal PeriodMap = {
    Size: int
    /// Whether the dominant vector is better found by products with vectors than from the mixing.
    HasProducts: bool
    Travel: bool -> float[] -> PeriodPass
}

/// The growth of a periodic linear system over one whole cycle.
[<RequireQualifiedAccess>]
module internal Monodromy =
    /// From this size on, the monodromy matrix is not formed unless products with vectors fail.
    [<Literal>]
    let ManyStages = 16

    [<NoEquality; NoComparison>]
    type Dominant = {
        LogRoot: float
        Error: float
        /// The logs of the dominant vector.
        Logs: float[]
        /// The monodromy matrix over its root, balanced by that vector, so that its rows sum to 1.
        Balanced: Lazy<Matrix>
        /// The product of that matrix with a vector, which does not form it.
        Apply: float[] -> float[]
    }

    /// The monodromy matrix divided by exp(logRoot), balanced by the trip's start.
    let balanced (logRoot: float) (pass: PeriodPass) : Matrix =
        let factors = pass.Gains |> Array.map (fun gain -> exp (gain - logRoot))
        Matrix.init factors.Length factors.Length (fun row column -> factors[row] * pass.Mixing[row, column])

    let private levelled (logs: float[]) : float[] =
        let top = Array.max logs
        logs |> Array.map (fun entry -> entry - top)

    /// An uneven start stirs every mode, so that an adaptive integrator resolves them all.
    let uneven (size: int) : float[] = Vec.init size (fun i -> -0.3 * (float i * 0.618 % 1.0))

    /// One trip, and the dominant pair of its product. The error holds only if the trip began near that vector.
    let private attempt (vectorOf: Matrix -> float[]) (periodMap: PeriodMap) (logs: float[]) : Dominant =
        let pass = periodMap.Travel true logs
        let top, bottom = Array.max pass.Gains, Array.min pass.Gains
        let matrix = balanced top pass
        if top - bottom > 500.0 then
            {
                LogRoot = top
                Error = infinity
                Logs = levelled (Array.map2 (+) logs pass.Gains)
                Balanced = lazy matrix
                Apply = Dense.apply matrix
            }
        else
            let vector = vectorOf matrix
            let pair = Perron.bracket vector (Dense.apply matrix vector)
            let rescaled (row: int) (column: int) =
                matrix[row, column] * vector[column] / (vector[row] * pair.Value)
            let whole = lazy (Matrix.init periodMap.Size periodMap.Size rescaled)
            {
                LogRoot = top + log pair.Value
                Error = pair.Error / pair.Value + 1.1 * pass.Error + 4.0 * Estimate.Epsilon
                Logs = levelled (Array.map2 (fun entry factor -> entry + log factor) logs vector)
                Balanced = whole
                Apply = fun weights -> Dense.apply whole.Value weights
            }

    /// Improves a vector with `vectorOf` until its least and greatest gains, which bracket the root, meet.
    let dominantBy (vectorOf: Matrix -> float[]) (start: float[]) (periodMap: PeriodMap) : Dominant =
        let rec improve (logs: float[]) (previous: Dominant option) (left: int) =
            let next = attempt vectorOf periodMap logs
            let found, unavoidable =
                if Vec.maxAbs (Array.map2 (-) next.Logs (levelled logs)) < 0.01 && next.Error < 1e-9 then
                    next, next.Error
                else
                    let check = periodMap.Travel false next.Logs
                    let low, high = Array.min check.Gains, Array.max check.Gains
                    { next with LogRoot = 0.5 * (low + high); Error = 0.5 * (high - low) + check.Error }, check.Error
            match previous with
            | Some earlier when found.Error < 1e-6 && not (found.Error < 0.5 * earlier.Error) ->
                if found.Error < earlier.Error then found else earlier
            | _ when found.Error <= 4.0 * unavoidable + 1e-13 || left = 0 -> found
            | _ -> improve found.Logs (Some found) (left - 1)
        improve start None 8

    let private populationVector (matrix: Matrix) : float[] =
        // Underflow, or an integrator's rounding, must not cut the life cycle in two.
        let cells = Vec.init matrix.Cells.Length (fun index -> max matrix.Cells[index] 1e-280)
        (Perron.ofMatrix (Matrix(matrix.Rows, matrix.Columns, cells))).Vector

    /// Power steps while they converge quickly, and else cycles of Arnoldi's method, until the gains are within the `aim`
    /// for their root, or their own error. It gives up, with its best vector, once it has cost more than the matrix would.
    let private byProducts (aim: float -> float) (start: float[]) (periodMap: PeriodMap) : Result<Dominant, float[]> =
        let rec improve (logs: float[]) (previous: float) (depth: int) (left: int) =
            let pass = periodMap.Travel false logs
            let low, high = Array.min pass.Gains, Array.max pass.Gains
            let root, spread = 0.5 * (low + high), 0.5 * (high - low)
            let factors = pass.Gains |> Array.map (fun gain -> exp (gain - root))
            let moved (change: float[]) = levelled (Array.map2 (+) logs change)
            match pass.Mix |> Option.map (fun mix -> mix >> Array.map2 (*) factors) with
            | Some apply when spread <= aim root + pass.Error + 2e-14 && pass.Error < 1e-6 ->
                Ok {
                    LogRoot = root
                    Error = spread + pass.Error
                    Logs = levelled logs
                    Balanced = lazy (balanced root (periodMap.Travel true logs))
                    Apply = apply
                }
            | Some _ when left > 0 && (spread < 0.02 * previous && depth = 0 || spread > 100.0) ->
                improve (moved pass.Gains) spread depth (left - 1)
            | Some apply when left > 0 && spread <= 100.0 ->
                let deeper = if spread < 1e-4 * previous then depth else min (min 48 logs.Length) (max 8 (2 * depth))
                let vector = Eigen.arnoldi apply (Vec.ones logs.Length) deeper |> Perron.positive
                // One more product restores the digits of small entries.
                let change = apply vector |> Perron.positive |> Array.map log
                improve (moved change) spread deeper (left - deeper - 2)
            | _ -> Error(if spread < 1.0 then logs else start)
        if periodMap.HasProducts then
            improve start infinity 0 (2 * periodMap.Size)
        else
            Error start

    /// For an irreducible system of a population.
    let dominantFrom (start: float[]) (periodMap: PeriodMap) : Dominant =
        byProducts (fun _ -> 0.0) start periodMap
        |> Result.defaultWith (fun logs -> dominantBy populationVector logs periodMap)

    let dominant (periodMap: PeriodMap) : Dominant = dominantFrom (uneven periodMap.Size) periodMap

    /// The share of its log root by which a glimpse may miss.
    [<Literal>]
    let GlimpseShare = 1e-4

    /// The log root to about `aim` or that share, with no certificate: good enough to steer a search for zero.
    let glimpse (aim: float) (start: float[]) (periodMap: PeriodMap) : Dominant =
        byProducts (fun root -> max aim (GlimpseShare * abs root)) start periodMap
        |> Result.defaultWith (attempt populationVector periodMap)

    /// The dominant vector of a reducible system from that of its strictly fastest class, which holds `members`.
    /// Other stages have what flows to them from that class.
    let extend (whole: PeriodMap) (members: int[]) (leader: Dominant) : float[] =
        let vector = Array.zeroCreate whole.Size
        members |> Array.iteri (fun index stage -> vector[stage] <- exp leader.Logs[index])
        let others = Array.except members (Array.init whole.Size id)
        if others.Length > 0 then
            let matrix = balanced leader.LogRoot (whole.Travel true (Array.zeroCreate whole.Size))
            let inflow = Dense.apply matrix vector
            let factors = Lu.factorInBlocks 1 (Dense.fromIdentity 1.0 (Dense.select others others matrix))
            Lu.solve factors (others |> Array.map (fun stage -> inflow[stage]))
            |> Array.iteri (fun index entry -> vector[others[index]] <- if entry > 1e-130 then entry else 0.0)
        vector

    /// One season, on a vector of logs whose largest is 0: the next logs, and the season's mixing if it is wanted.
    let private season (matrix: Matrix) (logs: float[]) (mixing: Matrix option) : float[] =
        Stop.spend (200.0 + 4.0 * float matrix.Cells.Length)
        let plain = Array.map exp logs
        Vec.init matrix.Rows (fun row ->
            let start = row * matrix.Columns
            let direct = Vec.dotAt matrix.Cells start plain 0 plain.Length
            let offset, entries =
                if direct > 1e-100 && direct < 1e300 then
                    0.0, plain
                else
                    let live = Vec.init logs.Length (fun column -> logs[column] + log matrix[row, column])
                    let top = max -1e300 (Array.max live)
                    top,
                    Vec.init logs.Length (fun column ->
                        if live[column] > -infinity then exp (logs[column] - top) else 0.0)
            let total = if offset = 0.0 then direct else Vec.dotAt matrix.Cells start entries 0 entries.Length
            match mixing with
            | Some shares when total > 0.0 ->
                for column in 0 .. matrix.Columns - 1 do
                    shares.Cells[start + column] <- matrix.Cells[start + column] * entries[column] / total
            | _ -> ()
            log total + offset)

    /// The logs as each season begins and after the last, each levelled to a largest of 0, with the log factor taken out.
    let private throughSeasons
        (seasons: Matrix[])
        (logs: float[])
        (visit: Matrix -> Matrix option)
        (after: Matrix option -> unit)
        =
        seasons
        |> Array.scan
            (fun (current: float[], _) matrix ->
                let shares = visit matrix
                let next = season matrix current shares
                after shares
                let top = max -1e300 (Array.max next)
                next |> Array.map (fun entry -> entry - top), top)
            (levelled logs, Array.max logs)

    /// The logs of a vector as each season begins, and after the last, each with the log factor of its step.
    let path (seasons: Matrix[]) (logs: float[]) : (float[] * float)[] =
        throughSeasons seasons logs (fun _ -> None) ignore

    /// A cycle of non-negative, possibly rectangular matrices.
    let ofSeasons (seasons: Matrix[]) : PeriodMap =
        let hasProducts = seasons[0].Columns >= ManyStages
        let travel (withMixing: bool) (logs: float[]) =
            let product = ref None
            let blank (matrix: Matrix) =
                if withMixing then Some(Dense.zeros matrix.Rows matrix.Columns) else None
            let gather (shares: Matrix option) =
                product.Value <- Option.map2 Dense.multiply shares product.Value |> Option.orElse shares
            let steps = throughSeasons seasons logs blank gather
            let total = steps |> Array.sumBy snd
            let rounding = steps |> Array.sumBy (fun (_, top) -> 4.0 + abs top)
            let vectors = lazy (steps |> Array.map (fst >> Array.map exp))
            let mix (weights: float[]) =
                let next (current: float[]) (index: int) =
                    Dense.apply seasons[index] current |> Vec.scale (exp -(snd steps[index + 1]))
                let image = Seq.fold next (Array.map2 (*) weights vectors.Value[0]) (seq { 0 .. seasons.Length - 1 })
                Array.map2 (/) image (Array.last vectors.Value)
            // Without logs, the products have only the range of a double.
            let isInRange (entries: float[], top: float) = Array.min entries > -500.0 && abs top < 100.0
            {
                Mix = if hasProducts && Array.forall isInRange steps then Some mix else None
                Gains = Array.map2 (fun last first -> last - first + total) (fst (Array.last steps)) logs
                Mixing = defaultArg product.Value (Dense.zeros 0 0)
                Error = Estimate.Epsilon * (rounding + abs total * sqrt (float seasons.Length) + 2.0 * Vec.maxAbs logs)
            }
        { Size = seasons[0].Columns; HasProducts = hasProducts; Travel = travel }

    /// For an irreducible cycle. Products converge slowly on a long life cycle, so one large matrix is factored instead.
    let dominantOfSeasons (seasons: Matrix[]) : Dominant =
        let periodMap = ofSeasons seasons
        if seasons.Length = 1 && periodMap.HasProducts then
            dominantFrom (Array.map log (Perron.ofMatrix seasons[0]).Vector) periodMap
        else
            dominant periodMap
