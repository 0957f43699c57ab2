// The dominant eigenfunction of the transfer operator whose eigenvalue gives Λ(θ) (Le Page 1982), approximated in the
// basis (V x)^θ by Gauss-Newton steps on the relative residual at design points. The approximation is PopFun's own.
namespace PopFun.Core

open System

/// The transfer operator L of order θ: the expected value one step later of a function of the population that is
/// homogeneous of degree θ. In continuous time L is the generator.
[<NoEquality; NoComparison>]
type internal Eigenproblem = {
    Order: float
    /// By row, the factor h of the first approximation h (v x)^θ to the eigenfunction.
    RowFactors: float[]
    Plain: Sampler
    /// The walk under the tilted chain, whose paths dominate the moment.
    Tilted: Sampler
}

/// The approximate eigenfunction e(x) = h Σ c (V x)^θ. The last coefficient is that of the walk's own v.
[<NoEquality; NoComparison>]
type internal Eigenfunction = { Mixture: Mixture; Weights: float[] }

[<RequireQualifiedAccess>]
module internal Eigenfunction =
    /// With more rows than this, their factors are all 1.
    [<Literal>]
    let MostRows = 300

    /// The factors h that would make h (v x)^θ the eigenfunction if every structure were the mean one of its row, and
    /// the walk under Doob's h-transform by that function.
    let hTransform
        (seed: uint64)
        (order: float)
        (walk: ProjectiveWalk)
        (mixing: MixingTime)
        : float[] * ProjectiveWalk =
        let samples = DesignPoints.samples walk mixing 1.5 (32 + 8 * walk.Rows) (RandomStream(seed, "worths", 0L))
        let typical = Array.init walk.Rows (fun row -> Array.create walk.Size (1e-150 / Vec.sum walk.Values[row]))
        for sample in samples do
            Vec.add
                (max 1e-100 sample.Weight / max 1e-300 (Vec.dot walk.Values[sample.Row] sample.State))
                sample.State
                typical[sample.Row]
        let flows = Dense.zeros walk.Rows walk.Rows
        let proposal (row: int) (choices: Choices) =
            let state = Vec.scale (1.0 / Vec.dot walk.Values[row] typical[row]) typical[row]
            if not walk.IsDiscrete then
                flows.Cells[row * walk.Rows + row] <-
                    order * Vec.dot walk.Values[row] (Dense.apply walk.Matrices[row] state) - walk.Leaving[row]
            choices.Moves
            |> Array.map (fun move ->
                let image = if walk.IsDiscrete then Dense.apply walk.Matrices[move.Environment] state else state
                let flow = Math.Clamp(move.Chance * Vec.dot walk.Values[move.Target] image ** order, 1e-100, 1e100)
                flows.Cells[row * walk.Rows + move.Target] <- flows[row, move.Target] + flow
                flow)
        let gains = Array.mapi proposal walk.Choices
        let rowFactors =
            if walk.Rows <= MostRows && Double.IsFinite(Vec.sum flows.Cells) then
                (Perron.ofMatrix flows).Vector |> Array.map (max 1e-100)
            else
                Vec.ones walk.Rows
        let chancesOf (row: int) (choices: Choices) =
            let own =
                choices.Moves
                |> Array.mapi (fun index move -> gains[row][index] * rowFactors[move.Target] / rowFactors[row])
            (if walk.IsDiscrete then Vec.shares own else own)
            |> Array.map (fun chance -> if chance > 1e-30 then chance else 1e-30)
        rowFactors, ProjectiveWalk.withChances (Array.mapi chancesOf walk.Choices) walk

    /// Each basis function, and L applied to it, at every sample. There is a column for each basis vector, and a last
    /// one for v.
    let private tabulate
        (sampler: Sampler)
        (order: float)
        (rowFactors: float[])
        (mixture: Mixture)
        (samples: Sample[])
        : Columns * Columns =
        let tiles, count = Drifts.tiles mixture samples, mixture.Count + 1
        let now, next = LeastSquares.columns samples.Length count, LeastSquares.columns samples.Length count
        let starts = tiles |> Array.scan (fun start own -> start + own.Length) 0
        Drifts.inParallel sampler.Settings (3.0 * Drifts.cost sampler.Walk sampler.Cells count) tiles.Length (fun () ->
            let drifts, before, after =
                Drifts(sampler.Kernels, mixture, sampler.Cells), Tile.create count, Tile.create count
            fun tile ->
                drifts.OfPowers(
                    order,
                    rowFactors,
                    tiles[tile] |> Array.map (fun index -> samples[index]),
                    before,
                    after
                )
                LeastSquares.place before tiles[tile].Length starts[tile] now
                LeastSquares.place after tiles[tile].Length starts[tile] next)
        now, next

    let private combined (kernels: IKernels) (entries: int) (weights: float[]) (columns: Columns) : float[] =
        let sum = Tile.create columns.Height
        for index in 0 .. weights.Length - 1 do
            kernels.Add(weights[index], columns.Column index, columns.Height, sum)
        Array.sub sum.Cells sum.Origin entries

    /// Le / e at each sample, or None unless e is positive at all of them.
    let private ratiosIn
        (kernels: IKernels)
        (entries: int)
        (now: Columns, next: Columns)
        (weights: float[])
        : float[] option =
        let values = combined kernels entries weights now
        let found = Array.map2 (/) (combined kernels entries weights next) values
        if Array.min values > 0.0 && Double.IsFinite(Vec.sum found) then Some found else None

    /// One Gauss-Newton step on e and the eigenvalue, normalised so that the new e over the old has a mean of 1.
    let private newtonStep
        (sampler: Sampler)
        (entries: int)
        (now: Columns, next: Columns)
        (eigenvalue: float)
        (weights: float[])
        (ratio: float[])
        : float[] =
        let values, count = combined sampler.Kernels entries weights now, weights.Length
        let inverses, columns, means =
            values |> Array.map (fun value -> 1.0 / value),
            LeastSquares.columns entries (count + 1),
            Array.zeroCreate count
        let centre (column: Tile) =
            let mean = Vec.sum (Array.sub column.Cells column.Origin entries) / float entries
            for entry in 0 .. entries - 1 do
                column.Set(0, entry, column.Get(0, entry) - mean)
        let sizes = Array.zeroCreate<float> count
        for index in 0 .. count - 1 do
            Stop.spend (8.0 * float entries)
            let before, after, column = now.Column index, next.Column index, columns.Column index
            means[index] <- Vec.dotAt before.Cells before.Origin inverses 0 entries / float entries
            sizes[index] <- 1.0 / max 1e-200 means[index]
            for entry in 0 .. entries - 1 do
                let residual = (after.Get(0, entry) - eigenvalue * before.Get(0, entry)) * inverses[entry]
                column.Set(0, entry, sizes[index] * residual - (ratio[entry] - eigenvalue))
            centre column
        for entry in 0 .. entries - 1 do
            (columns.Column count).Set(0, entry, eigenvalue - ratio[entry])
        centre (columns.Column count)
        let speed =
            if sampler.Walk.IsDiscrete then
                eigenvalue
            else
                Vec.maxAbs (Vec.init sampler.Walk.Rows (ProjectiveWalk.speed sampler.Walk))
        let steps = LeastSquares.solve sampler.Settings sampler.Kernels (4e-15 * speed * sqrt (float entries)) columns
        let kept = 1.0 - Vec.sum steps
        Vec.init count (fun index -> kept * weights[index] + steps[index] * sizes[index])

    let private weightsFor
        (sampler: Sampler)
        (entries: int)
        (table: Columns * Columns)
        (guess: float option)
        : float[] =
        let ratiosOf, count = ratiosIn sampler.Kernels entries table, (fst table).Count
        let width (ratio: float[]) = Array.max ratio - Array.min ratio
        let rec step (eigenvalue: float) (weights: float[]) (ratio: float[]) (left: int) =
            let full = newtonStep sampler entries table eigenvalue weights ratio
            // The step is damped where it would make e negative.
            let shortened =
                [ 1.0; 0.7; 0.3 ]
                |> List.tryPick (fun share ->
                    let trial = Array.map2 (fun (old: float) next -> old + share * (next - old)) weights full
                    ratiosOf trial |> Option.map (fun found -> trial, found))
            match shortened with
            | Some(trial, found) when width found < width ratio || left > 4 ->
                let next = Array.average found
                let hasConverged =
                    width found <= 0.05 * Work.aim sampler.Settings
                    || (abs (next - eigenvalue) < width found && width found > 0.1 * width ratio)
                if left = 0 || hasConverged then trial else step next trial found (left - 1)
            | _ -> weights
        let plain = Vec.unit count (count - 1)
        match ratiosOf plain with
        | Some ratio -> step (defaultArg guess (Array.average ratio)) plain ratio 6
        | None -> plain

    let prepare (order: float) (sampler: Sampler) : Eigenproblem =
        let rowFactors, proposal = hTransform sampler.Settings.Seed order sampler.Walk sampler.Mixing
        {
            Order = order
            RowFactors = rowFactors
            Plain = sampler
            Tilted = Sampler.create sampler.Settings proposal
        }

    /// About `count` design points, half of them from the tilted walk.
    let designPoints (problem: Eigenproblem) (count: int) (random: RandomStream) : Sample[] =
        [| problem.Plain; problem.Tilted |]
        |> Array.collect (fun own -> DesignPoints.samples own.Walk own.Mixing 3.0 (count / 2) random)

    /// The work of fitting and validating `count` basis functions.
    let cost (problem: Eigenproblem) (count: int) : float =
        3.0 * (Sampler.fitCost problem.Plain count + Sampler.fitCost problem.Tilted count)

    /// Fits about `count` basis functions on the `pilot` sample. `guess` is near the eigenvalue.
    let fit
        (problem: Eigenproblem)
        (count: int)
        (guess: float option)
        (pilot: Sample[])
        (random: RandomStream)
        : Eigenfunction =
        let mixture =
            [| problem.Plain; problem.Tilted |]
            |> Array.collect (fun own -> Sampler.candidates own (count / 2) random)
            |> Mixture.choose problem.Plain.Walk count
        let table = tabulate problem.Plain problem.Order problem.RowFactors mixture pilot
        { Mixture = mixture; Weights = weightsFor problem.Plain pilot.Length table guess }

    /// Le / e at each sample, in no particular order, or None unless e is positive at all of them.
    let ratios (problem: Eigenproblem) (found: Eigenfunction) (samples: Sample[]) : float[] option =
        ratiosIn
            problem.Plain.Kernels
            samples.Length
            (tabulate problem.Plain problem.Order problem.RowFactors found.Mixture samples)
            found.Weights
