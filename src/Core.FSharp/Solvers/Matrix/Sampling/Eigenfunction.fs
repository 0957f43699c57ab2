namespace PopFun.Core

open System

/// The operator L whose dominant eigenvalue gives Λ(θ): the expected value of a function of the population, one step or
/// one instant later.
[<NoEquality; NoComparison>]
type internal Eigenproblem = {
    Order: float
    /// By row, about what a population is worth beyond the power of its value.
    Worths: float[]
    Plain: Sampler
    /// The same matrices on the paths that rule the moment.
    Tilted: Sampler
}

/// e(x) = worth * Σ c (V x)^θ, near the eigenfunction. The last weight is that of the walk's own value.
[<NoEquality; NoComparison>]
type internal Eigenfunction = { Mixture: Mixture; Weights: float[] }

[<RequireQualifiedAccess>]
module internal Eigenfunction =
    /// By row, what a population is worth beyond the power of its value, if it is the usual one; and the walk whose chances
    /// favour the moves that then rule the moment.
    let private tilted (order: float) (walk: ProjectiveWalk) (visits: Visit[]) : float[] * ProjectiveWalk =
        let usual = Array.init walk.Rows (fun row -> Array.create walk.Size (1e-150 / Vec.sum walk.Values[row]))
        for visit in visits do
            Vec.add
                (max 1e-100 visit.Weight / max 1e-300 (Vec.dot walk.Values[visit.Row] visit.State))
                visit.State
                usual[visit.Row]
        let flows = Dense.zeros walk.Rows walk.Rows
        let favoured (row: int) (choices: Choices) =
            let state = Vec.scale (1.0 / Vec.dot walk.Values[row] usual[row]) usual[row]
            if not walk.IsDiscrete then
                flows.Cells[row * walk.Rows + row] <-
                    order * Vec.dot walk.Values[row] (Dense.apply walk.Matrices[row] state) - walk.Leaving[row]
            choices.Moves
            |> Array.map (fun move ->
                let image = if walk.IsDiscrete then Dense.apply walk.Matrices[move.Environment] state else state
                let flow = Math.Clamp(move.Chance * Vec.dot walk.Values[move.Target] image ** order, 1e-100, 1e100)
                flows.Cells[row * walk.Rows + move.Target] <- flows[row, move.Target] + flow
                flow)
        let gains = Array.mapi favoured walk.Choices
        let worths =
            if Double.IsFinite(Vec.sum flows.Cells) then
                (Perron.ofMatrix flows).Vector |> Array.map (max 1e-100)
            else
                Vec.ones walk.Rows
        let chancesOf (row: int) (choices: Choices) =
            let own =
                choices.Moves
                |> Array.mapi (fun index move -> gains[row][index] * worths[move.Target] / worths[row])
            (if walk.IsDiscrete then Vec.shares own else own)
            |> Array.map (fun chance -> if chance > 1e-30 then chance else 1e-30)
        worths, ProjectiveWalk.withChances (Array.mapi chancesOf walk.Choices) walk

    /// Each function, and the operator on it, at every visit: one column for each member, and one for the walk's own value.
    let private tabulate
        (sampler: Sampler)
        (order: float)
        (worths: float[])
        (mixture: Mixture)
        (visits: Visit[])
        : Columns * Columns =
        let tiles, count = Drifts.tiles mixture visits, mixture.Count + 1
        let now, next = LeastSquares.columns visits.Length count, LeastSquares.columns visits.Length count
        let starts = tiles |> Array.scan (fun start own -> start + own.Length) 0
        Drifts.inParallel sampler.Settings (3.0 * Drifts.cost sampler.Walk sampler.Cells count) tiles.Length (fun () ->
            let drifts, before, after =
                Drifts(sampler.Kernels, mixture, sampler.Cells), Tile.create count, Tile.create count
            fun tile ->
                drifts.OfPowers(order, worths, tiles[tile] |> Array.map (fun index -> visits[index]), before, after)
                LeastSquares.place before tiles[tile].Length starts[tile] now
                LeastSquares.place after tiles[tile].Length starts[tile] next)
        now, next

    let private combined (kernels: IKernels) (entries: int) (weights: float[]) (columns: Columns) : float[] =
        let sum = Tile.create columns.Height
        for index in 0 .. weights.Length - 1 do
            kernels.Add(weights[index], columns.Column index, columns.Height, sum)
        Array.sub sum.Cells sum.Origin entries

    /// Le / e at each visit; none unless e is positive at all of them.
    let private ratiosIn
        (kernels: IKernels)
        (entries: int)
        (now: Columns, next: Columns)
        (weights: float[])
        : float[] option =
        let values = combined kernels entries weights now
        let found = Array.map2 (/) (combined kernels entries weights next) values
        if Array.min values > 0.0 && Double.IsFinite(Vec.sum found) then Some found else None

    /// One step of Newton's method on e and the eigenvalue, by least squares. The mean of the new e over the old is 1.
    let private improve
        (sampler: Sampler)
        (entries: int)
        (now: Columns, next: Columns)
        (root: float)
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
                let miss = (after.Get(0, entry) - root * before.Get(0, entry)) * inverses[entry]
                column.Set(0, entry, sizes[index] * miss - (ratio[entry] - root))
            centre column
        for entry in 0 .. entries - 1 do
            (columns.Column count).Set(0, entry, root - ratio[entry])
        centre (columns.Column count)
        let speed =
            if sampler.Walk.IsDiscrete then
                root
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
        let rec step (root: float) (weights: float[]) (ratio: float[]) (left: int) =
            let full = improve sampler entries table root weights ratio
            // A whole step can overshoot into negative values.
            let shortened =
                [ 1.0; 0.7; 0.3 ]
                |> List.tryPick (fun share ->
                    let trial = Array.map2 (fun (old: float) next -> old + share * (next - old)) weights full
                    ratiosOf trial |> Option.map (fun found -> trial, found))
            match shortened with
            | Some(trial, found) when width found < width ratio || left > 4 ->
                let next = Array.average found
                let isSettled =
                    width found <= 0.05 * Work.aim sampler.Settings
                    || (abs (next - root) < width found && width found > 0.1 * width ratio)
                if left = 0 || isSettled then trial else step next trial found (left - 1)
            | _ -> weights
        let plain = Vec.unit count (count - 1)
        match ratiosOf plain with
        | Some ratio -> step (defaultArg guess (Array.average ratio)) plain ratio 6
        | None -> plain

    let prepare (order: float) (sampler: Sampler) : Eigenproblem =
        let walk, random = sampler.Walk, RandomStream(sampler.Settings.Seed, "worths", 0L)
        let worths, favoured =
            DesignPoints.visits walk sampler.Memory 1.5 (32 + 8 * walk.Rows) random |> tilted order walk
        {
            Order = order
            Worths = worths
            Plain = sampler
            Tilted = Sampler.create sampler.Settings favoured
        }

    /// About `count` visits, half of them on tilted paths.
    let designPoints (problem: Eigenproblem) (count: int) (random: RandomStream) : Visit[] =
        [| problem.Plain; problem.Tilted |]
        |> Array.collect (fun own -> DesignPoints.visits own.Walk own.Memory 3.0 (count / 2) random)

    /// The work of a fit of `count` members and of its test.
    let cost (problem: Eigenproblem) (count: int) : float =
        3.0 * (Sampler.fitCost problem.Plain count + Sampler.fitCost problem.Tilted count)

    /// A function of about `count` members, fitted at some visits. `guess` is near the eigenvalue.
    let fit
        (problem: Eigenproblem)
        (count: int)
        (guess: float option)
        (pilot: Visit[])
        (random: RandomStream)
        : Eigenfunction =
        let mixture =
            [| problem.Plain; problem.Tilted |]
            |> Array.collect (fun own -> Sampler.candidates own (count / 2) random)
            |> Mixture.choose problem.Plain.Walk count
        let table = tabulate problem.Plain problem.Order problem.Worths mixture pilot
        { Mixture = mixture; Weights = weightsFor problem.Plain pilot.Length table guess }

    /// Le / e at each visit, in no order; none unless e is positive at all of them.
    let ratios (problem: Eigenproblem) (found: Eigenfunction) (visits: Visit[]) : float[] option =
        ratiosIn
            problem.Plain.Kernels
            visits.Length
            (tabulate problem.Plain problem.Order problem.Worths found.Mixture visits)
            found.Weights
