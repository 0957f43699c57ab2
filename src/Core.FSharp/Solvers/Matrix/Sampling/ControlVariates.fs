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

    let withControls (controls: float[][]) (variates: ControlVariates) : ControlVariates = {
        variates with
            Controls = controls
            Drifts = Array.map2 Dense.applyLeft controls variates.RandomProduct.Matrices
    }

    /// With no controls yet.
    let create (system: RandomProduct) (values: float[][]) : ControlVariates =
        let none = Array.create system.Chain.Count (Array.zeroCreate system.Size)
        {
            RandomProduct = system
            Matrices = Array.map Sparse system.Matrices
            Values = values
            Controls = none
            Gains = Array.map2 (Array.get values >> Dense.applyLeft) system.Chain.RowOf system.Matrices
            Drifts = none
            Thresholds = Array.map thresholds system.Chain.Rows
            Successors =
                system.Chain.Rows
                |> Array.map (fun row -> Array.init row.Length id |> Array.filter (fun next -> row[next] > 0.0))
        }

    /// Each environment's matrix with its gain as a row above and its drift as a row below. One product then gives
    /// a step's growth, the next population, and the control that the next score needs.
    let bordered (variates: ControlVariates) : Matrix[] =
        variates.RandomProduct.Matrices
        |> Array.mapi (fun own matrix ->
            Matrix(
                matrix.Rows + 2,
                matrix.Columns,
                Array.concat [ variates.Gains[own]; matrix.Cells; variates.Drifts[own] ]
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
    let advance (variates: ControlVariates) (environment: int) (population: float[]) (scratch: float[]) : float =
        variates.Matrices[environment].ApplyInto(population, scratch)
        let growth = max Tiny (Vec.dot variates.Values[variates.RandomProduct.Chain.RowOf[environment]] scratch)
        for i in 0 .. population.Length - 1 do
            population[i] <- scratch[i] / growth
        growth

    let private score (variates: ControlVariates) (last: int) (population: float[]) : float =
        let row = variates.RandomProduct.Chain.RowOf[last]
        let mutable sum = Vec.dot variates.Controls[last] population
        for next in variates.Successors[row] do
            let gain = max Tiny (Vec.dot variates.Gains[next] population)
            sum <-
                sum
                + variates.RandomProduct.Chain.Rows[row][next]
                  * (log gain - Vec.dot variates.Drifts[next] population / gain)
        sum

    /// The mean log growth of `plain` steps, and the mean score of the `scored` steps after them.
    let run (variates: ControlVariates) (plain: int) (scored: int) (lane: Lane) : float * float =
        let population, scratch = Vec.copy lane.Population, Array.zeroCreate lane.Population.Length
        let mutable last = lane.Last
        let mutable growth = 0.0
        let mutable total = 0.0
        for step in 0 .. plain + scored - 1 do
            if step >= plain then
                total <- total + score variates last population
            last <- draw variates.Thresholds[variates.RandomProduct.Chain.RowOf[last]] lane.Random
            let factor = advance variates last population scratch
            if step < plain then
                growth <- growth + log factor
        growth / float (max plain 1), total / float (max scored 1)

    /// How many environments can follow one, on average.
    let choices (variates: ControlVariates) : float =
        variates.Successors |> Array.averageBy (fun each -> float each.Length)

    /// Multiply-adds in one scored step.
    let cost (variates: ControlVariates) : float =
        20.0
        + (variates.Matrices |> Array.averageBy _.Cost)
        + choices variates * (25.0 + 2.0 * float variates.RandomProduct.Size)
