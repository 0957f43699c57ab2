namespace PopFun.Core

/// All that a path needs to score its steps with the noise taken out. With x scaled so that v · x = 1,
/// a step from row g scores c_g · x + Σ_h P_gh (log a_h - b_h / a_h), where a_h = v X_h x and b_h = c X_h x
/// with the v and c of h's row. Its stationary mean is r for any c, and a good c makes it nearly constant.
[<NoEquality; NoComparison>]
type internal Scoring = {
    Walk: Walk
    Matrices: Sparse[]
    /// v, by row of the chain.
    Values: float[][]
    /// c, by row of the chain.
    Controls: float[][]
    /// v X_h, by environment.
    Gains: float[][]
    /// c X_h, by environment.
    Drifts: float[][]
    /// By row: the next environment is the number of these that 63 random bits reach.
    Thresholds: int64[][]
    Successors: int[][]
}

/// One path between two steps.
[<NoEquality; NoComparison>]
type internal Lane = { Random: RandomStream; Last: int; Population: float[] }

/// The scalar form of the sampling kernel, and the fit of its controls.
[<RequireQualifiedAccess>]
module internal Scoring =
    /// Stands in for a total of zero, so that an impossible switch times its log is 0 rather than NaN.
    [<Literal>]
    let Tiny = 1e-300

    let private thresholds (chances: float[]) : int64[] =
        let last = chances |> Array.findIndexBack (fun chance -> chance > 0.0)
        let sums = Array.scan (+) 0.0 chances
        Array.init (chances.Length - 1) (fun index ->
            if index >= last then
                System.Int64.MaxValue
            else
                int64 (min sums[index + 1] (1.0 - 2e-16) * 9.223372036854775808e18))

    let private through (walk: Walk) (vectors: float[][]) : float[][] =
        walk.Matrices
        |> Array.mapi (fun index matrix -> Dense.applyLeft vectors[walk.Chain.RowOf[index]] matrix)

    let withControls (controls: float[][]) (scoring: Scoring) : Scoring = {
        scoring with
            Controls = controls
            Drifts = through scoring.Walk controls
    }

    /// With no controls yet.
    let create (walk: Walk) (values: float[][]) : Scoring =
        let none = values |> Array.map (fun row -> Array.zeroCreate row.Length)
        {
            Walk = walk
            Matrices = Array.map Sparse walk.Matrices
            Values = values
            Controls = none
            Gains = through walk values
            Drifts = through walk none
            Thresholds = Array.map thresholds walk.Chain.Rows
            Successors =
                walk.Chain.Rows
                |> Array.map (fun row -> Array.init row.Length id |> Array.filter (fun next -> row[next] > 0.0))
        }

    /// A path at its start.
    let lane (paths: Process) (random: RandomStream) : Lane =
        let leg, population = paths.Begin random
        Vec.divide (Vec.dot paths.Values[paths.RowOf[leg.Environment]] population) population
        { Random = random; Last = leg.Environment; Population = population }

    let private draw (thresholds: int64[]) (random: RandomStream) : int =
        let bits = int64 (random.NextBits() >>> 1)
        let mutable low = 0
        let mutable high = thresholds.Length
        while low < high do
            let middle = (low + high) / 2
            if bits >= thresholds[middle] then low <- middle + 1 else high <- middle
        low

    let private advance (scoring: Scoring) (environment: int) (population: float[]) (scratch: float[]) : float =
        scoring.Matrices[environment].ApplyInto(population, scratch)
        let growth = max Tiny (Vec.dot scoring.Values[scoring.Walk.Chain.RowOf[environment]] scratch)
        for i in 0 .. population.Length - 1 do
            population[i] <- scratch[i] / growth
        growth

    let private score (scoring: Scoring) (row: int) (population: float[]) : float =
        let mutable sum = Vec.dot scoring.Controls[row] population
        for next in scoring.Successors[row] do
            let gain = max Tiny (Vec.dot scoring.Gains[next] population)
            sum <-
                sum
                + scoring.Walk.Chain.Rows[row][next] * (log gain - Vec.dot scoring.Drifts[next] population / gain)
        sum

    /// The mean log growth of `plain` steps, and the mean score of the `scored` steps after them.
    let run (scoring: Scoring) (plain: int) (scored: int) (lane: Lane) : float * float =
        let population, scratch = Vec.copy lane.Population, Array.zeroCreate lane.Population.Length
        let mutable row = scoring.Walk.Chain.RowOf[lane.Last]
        let mutable growth = 0.0
        let mutable total = 0.0
        for step in 0 .. plain + scored - 1 do
            if step >= plain then
                total <- total + score scoring row population
            let next = draw scoring.Thresholds[row] lane.Random
            let factor = advance scoring next population scratch
            if step < plain then
                growth <- growth + log factor
            row <- scoring.Walk.Chain.RowOf[next]
        growth / float (max plain 1), total / float (max scored 1)

    /// Multiply-adds in one scored step.
    let cost (scoring: Scoring) : float =
        let successors = scoring.Successors |> Array.averageBy (fun each -> float each.Length)
        20.0
        + (scoring.Matrices |> Array.averageBy _.Cost)
        + successors * (25.0 + 2.0 * float scoring.Walk.Size)

    /// The sums over one batch of the score without controls, and of what each control would take from it.
    let private batch
        (scoring: Scoring)
        (slot: int -> int)
        (sizes: float[])
        (length: int)
        (step: int -> int)
        (row: int ref)
        (population: float[])
        =
        let size, chain = population.Length, scoring.Walk.Chain
        let features, image = Array.zeroCreate sizes.Length, Array.zeroCreate size
        let weighted = Array.zeroCreate<float>(chain.Count * size)
        let mutable total = 0.0
        for _ in 1..length do
            for next in scoring.Successors[row.Value] do
                let gain, chance = max Tiny (Vec.dot scoring.Gains[next] population), chain.Rows[row.Value][next]
                total <- total + chance * log gain
                Vec.addAt (chance / gain) population 0 weighted (next * size) size
            Vec.addAt -1.0 population 0 features (slot row.Value) size
            Vec.addAt 1.0 population 0 sizes (slot row.Value) size
            row.Value <- step row.Value
        for next in 0 .. chain.Count - 1 do
            let own = Array.sub weighted (next * size) size
            if Vec.sum own > 0.0 then
                scoring.Matrices[next].ApplyInto(own, image)
                Vec.addAt 1.0 image 0 features (slot chain.RowOf[next]) size
        total, features

    /// Fits the controls on the batch sums of a pilot run of about `work` multiply-adds, and freezes them.
    /// Also returns the size of the terms that they add, which bounds their rounding.
    let fitted (seed: uint64) (burnIn: int) (work: float) (paths: Process) (scoring: Scoring) : Scoring * float =
        let chain, size = scoring.Walk.Chain, scoring.Walk.Size
        let isShared = chain.Rows.Length * size > 320
        let width = if isShared then size else chain.Rows.Length * size
        let slot (row: int) = if isShared then 0 else row * size
        let products = scoring.Matrices |> Array.sumBy _.Cost
        let batches =
            int (
                System.Math.Clamp(
                    work / (32.0 * cost scoring + products),
                    20.0 + 4.0 * float width,
                    600.0 + 10.0 * float width
                )
            )
            / 8
        // A prime length shows the fit the rhythm of a periodic class.
        let length =
            [ 31; 17; 11; 7 ]
            |> List.tryFind (fun steps -> 8.0 * float (batches * steps) * cost scoring <= work)
            |> Option.defaultValue 5
        if 8.0 * float batches * (float (width * width) + products + float length * cost scoring) > 1.5e9 then
            scoring, 0.0
        else
            // The pilot meets rare switches more often than paths do, so that the controls fit what follows them.
            let boosted =
                Array.map2
                    (fun (chances: float[]) (next: int[]) ->
                        chances
                        |> Array.map (fun chance ->
                            if chance > 0.0 then max chance (0.02 / float next.Length) else 0.0)
                        |> Vec.shares
                        |> thresholds)
                    chain.Rows
                    scoring.Successors
            let sizes = Array.zeroCreate width
            let pilot (index: int) =
                let start = lane paths (RandomStream(seed, "pilot", int64 index))
                let row, scratch = ref chain.RowOf[start.Last], Array.zeroCreate size
                let step (from: int) =
                    let next = draw boosted[from] start.Random
                    advance scoring next start.Population scratch |> ignore
                    chain.RowOf[next]
                for _ in 1 .. burnIn / 2 do
                    row.Value <- step row.Value
                Array.init batches (fun _ -> batch scoring slot sizes length step row start.Population)
            let rows = Array.collect pilot (Array.init 8 id)
            let weights = Regression.fit rows (Vec.scale (1.0 / float rows.Length) sizes)
            let controls = Array.init chain.Rows.Length (fun row -> Array.sub weights (slot row) size)
            withControls controls scoring, Vec.dot (Array.map abs weights) sizes / float (rows.Length * length)
