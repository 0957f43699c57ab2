namespace PopFun.Core

/// All that a path needs to score its steps with the noise taken out. With x scaled so that v · x = 1,
/// the step after environment k scores c_k · x + Σ_h P_kh (log a_h - b_h / a_h), where a_h = v_h X_h x and
/// b_h = c_h X_h x. Its stationary mean is r for any c, and a good c makes it nearly constant.
[<NoEquality; NoComparison>]
type internal ControlVariates = {
    RandomProduct: RandomProduct
    Matrices: Sparse[]
    /// v, by row of the chain.
    Values: float[][]
    /// c, by environment. Even in independent years that pays: the last year tells where x lies.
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

/// The scalar form of the sampling kernel.
[<RequireQualifiedAccess>]
module internal ControlVariates =
    /// Stands in for a total of zero, so that an impossible switch times its log is 0 rather than NaN.
    [<Literal>]
    let Tiny = 1e-300

    let thresholds (chances: float[]) : int64[] =
        let last = chances |> Array.findIndexBack (fun chance -> chance > 0.0)
        let sums = Array.scan (+) 0.0 chances
        Array.init (chances.Length - 1) (fun index ->
            if index >= last then
                System.Int64.MaxValue
            else
                int64 (min sums[index + 1] (1.0 - 2e-16) * 9.223372036854775808e18))

    let withControls (controls: float[][]) (scoring: ControlVariates) : ControlVariates = {
        scoring with
            Controls = controls
            Drifts = Array.map2 Dense.applyLeft controls scoring.RandomProduct.Matrices
    }

    /// With no controls yet.
    let create (walk: RandomProduct) (values: float[][]) : ControlVariates =
        let none = Array.create walk.Chain.Count (Array.zeroCreate walk.Size)
        {
            RandomProduct = walk
            Matrices = Array.map Sparse walk.Matrices
            Values = values
            Controls = none
            Gains = Array.map2 (Array.get values >> Dense.applyLeft) walk.Chain.RowOf walk.Matrices
            Drifts = none
            Thresholds = Array.map thresholds walk.Chain.Rows
            Successors =
                walk.Chain.Rows
                |> Array.map (fun row -> Array.init row.Length id |> Array.filter (fun next -> row[next] > 0.0))
        }

    /// Each environment's matrix with its gain as a row above and its drift as a row below. One product then gives
    /// a step's growth, the next population, and the control that the next score needs.
    let bordered (scoring: ControlVariates) : Matrix[] =
        scoring.RandomProduct.Matrices
        |> Array.mapi (fun own matrix ->
            Matrix(
                matrix.Rows + 2,
                matrix.Columns,
                Array.concat [ scoring.Gains[own]; matrix.Cells; scoring.Drifts[own] ]
            ))

    /// A path at its start.
    let lane (paths: Process) (random: RandomStream) : Lane =
        let leg, population = paths.Begin random
        Vec.divide (Vec.dot paths.Values[paths.RowOf[leg.Environment]] population) population
        { Random = random; Last = leg.Environment; Population = population }

    let draw (thresholds: int64[]) (random: RandomStream) : int =
        let bits = int64 (random.NextBits() >>> 1)
        let mutable low = 0
        let mutable high = thresholds.Length
        while low < high do
            let middle = (low + high) / 2
            if bits >= thresholds[middle] then low <- middle + 1 else high <- middle
        low

    /// Moves a population in place, and returns the growth of its reproductive value.
    let advance (scoring: ControlVariates) (environment: int) (population: float[]) (scratch: float[]) : float =
        scoring.Matrices[environment].ApplyInto(population, scratch)
        let growth = max Tiny (Vec.dot scoring.Values[scoring.RandomProduct.Chain.RowOf[environment]] scratch)
        for i in 0 .. population.Length - 1 do
            population[i] <- scratch[i] / growth
        growth

    let private score (scoring: ControlVariates) (last: int) (population: float[]) : float =
        let row = scoring.RandomProduct.Chain.RowOf[last]
        let mutable sum = Vec.dot scoring.Controls[last] population
        for next in scoring.Successors[row] do
            let gain = max Tiny (Vec.dot scoring.Gains[next] population)
            sum <-
                sum
                + scoring.RandomProduct.Chain.Rows[row][next]
                  * (log gain - Vec.dot scoring.Drifts[next] population / gain)
        sum

    /// The mean log growth of `plain` steps, and the mean score of the `scored` steps after them.
    let run (scoring: ControlVariates) (plain: int) (scored: int) (lane: Lane) : float * float =
        let population, scratch = Vec.copy lane.Population, Array.zeroCreate lane.Population.Length
        let mutable last = lane.Last
        let mutable growth = 0.0
        let mutable total = 0.0
        for step in 0 .. plain + scored - 1 do
            if step >= plain then
                total <- total + score scoring last population
            last <- draw scoring.Thresholds[scoring.RandomProduct.Chain.RowOf[last]] lane.Random
            let factor = advance scoring last population scratch
            if step < plain then
                growth <- growth + log factor
        growth / float (max plain 1), total / float (max scored 1)

    /// How many environments can follow one, on average.
    let choices (scoring: ControlVariates) : float =
        scoring.Successors |> Array.averageBy (fun each -> float each.Length)

    /// Multiply-adds in one scored step.
    let cost (scoring: ControlVariates) : float =
        20.0
        + (scoring.Matrices |> Array.averageBy _.Cost)
        + choices scoring * (25.0 + 2.0 * float scoring.RandomProduct.Size)
