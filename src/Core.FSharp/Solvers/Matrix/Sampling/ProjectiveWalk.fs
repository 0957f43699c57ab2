// A random matrix model as a Markov process on (environment, population structure), whose stationary distribution gives
// the Lyapunov exponent (Furstenberg 1963; Tuljapurkar 1990). Every sampler of growth rates draws its paths from this
// one description. A row is a distinct row of the chain's transition matrix: environments with the same future share
// one, so independent years have a single row.
namespace PopFun.Core

/// A transition from a row: the next year's environment, or in continuous time a switch.
[<Struct>]
type internal Move = {
    Environment: int
    /// The row that it leads to.
    Target: int
    /// Its probability. In continuous time it is a rate, and under seasons an upper bound on the rate.
    Chance: float
}

/// The moves from one row.
[<NoEquality; NoComparison>]
type internal Choices = {
    Moves: Move[]
    /// The cumulative sums of their probabilities.
    Totals: float[]
    Total: float
    /// A move with a smaller probability counts as rare.
    RareBelow: float
    Rare: Move[]
    /// A move that is not rare and leads back to the row.
    Stay: Move option
}

/// A matrix model in a Markov environment, in discrete or continuous time. Forwards in time it propagates populations,
/// and reversed it propagates reproductive values.
[<NoEquality; NoComparison>]
type internal ProjectiveWalk = {
    IsDiscrete: bool
    /// By environment. Under seasons they are averaged over the period.
    Matrices: Matrix[]
    Seasons: SeasonalRates option
    Choices: Choices[]
    /// The moves of the time-reversed chain.
    Backwards: Lazy<Choices[]>
    /// By row, the whole rate of leaving in continuous time, and 1 in discrete time.
    Leaving: float[]
    /// The stationary distribution of the rows.
    Shares: float[]
    /// By row, the weights v of the norm v x in which growth is measured. Forwards they are the reproductive values of
    /// the mean process.
    Values: float[][]
    /// By row, the cyclic class of each stage, as in `LineageClass`.
    Cohort: int[][]
    Propagation: Propagator.Propagation
    /// The multiply-adds in one call of `Carry`.
    Cost: float
    /// The inverse of the fastest rate, and 1 in discrete time.
    TimeScale: float
} with

    /// Propagates a vector from a time over a span. The result sums to 1 unless it is zero.
    member this.Carry (environment: int) (time: float) (span: float) (vector: float[]) : float[] =
        this.Propagation.Invoke(environment, time, span, vector)

    member this.Size: int = this.Matrices[0].Rows
    member this.Rows: int = this.Choices.Length

[<RequireQualifiedAccess>]
module internal ProjectiveWalk =
    let private choicesOf (row: int) (moves: Move[]) : Choices =
        let totals, rare = Array.zeroCreate<float> moves.Length, ResizeArray<Move>()
        let mutable total = 0.0
        for index in 0 .. moves.Length - 1 do
            total <- total + moves[index].Chance
            totals[index] <- total
        let rareBelow = 0.05 * total / float (max 1 moves.Length)
        let mutable stay = None
        for move in moves do
            if move.Chance < rareBelow then
                rare.Add move
            elif move.Target = row && stay.IsNone then
                stay <- Some move
        {
            Moves = moves
            Totals = totals
            Total = total
            RareBelow = rareBelow
            Rare = rare.ToArray()
            Stay = stay
        }

    /// The moves of the chain in reversed time.
    let private backwards (isDiscrete: bool) (shares: float[]) (choices: Choices[]) : Choices[] =
        let moves = choices |> Array.map (fun own -> ResizeArray<Move> own.Moves.Length)
        for row in 0 .. choices.Length - 1 do
            for move in choices[row].Moves do
                moves[move.Target].Add {
                    Environment = (if isDiscrete then move.Environment else row)
                    Target = row
                    Chance = move.Chance * max 1e-150 shares[row] / max 1e-150 shares[move.Target]
                }
        moves |> Array.mapi (fun row own -> choicesOf row (own.ToArray()))

    let private timeScaleOf (isDiscrete: bool) (matrices: Matrix[]) : float =
        if isDiscrete then
            1.0
        else
            1.0 / max 1e-100 (matrices |> Array.map Dense.norm |> Array.max)

    /// Splits a vector by rows. Any scale of a row's values gives the same rate, so one near underflow is scaled up.
    let private byRows (size: int) (vector: float[]) : float[][] =
        Array.chunkBySize size vector
        |> Array.map (fun row -> Vec.scale (max 1.0 (1e-100 / max 1e-300 (Vec.maxAbs row))) row)

    let private valuesOfProduct (system: RandomProduct) : float[][] =
        byRows system.Size (snd (MeanProcess.dominant system))

    let private valuesOfSwitched (ode: SwitchedOde) : float[][] =
        byRows ode.Size (MeanProcess.dominantOfSwitched (Linear.averaged ode)).Vector

    let private create
        (isDiscrete: bool)
        (matrices: Matrix[])
        (chain: Chain)
        (values: float[][])
        (cohort: int[][])
        : ProjectiveWalk =
        let shares, (carry, cost) = Array.zeroCreate chain.Rows.Length, Propagator.create isDiscrete matrices
        chain.RowOf |> Array.iteri (fun own row -> shares[row] <- shares[row] + chain.Stationary[own])
        let choices (row: int) (chances: float[]) =
            let moves = ResizeArray<Move> chances.Length
            for next in 0 .. chances.Length - 1 do
                if chances[next] > 0.0 then
                    moves.Add { Environment = next; Target = chain.RowOf[next]; Chance = chances[next] }
            choicesOf row (moves.ToArray())
        let forwards = Array.mapi choices chain.Rows
        {
            IsDiscrete = isDiscrete
            Matrices = matrices
            Seasons = None
            Choices = forwards
            Backwards = lazy (backwards isDiscrete shares forwards)
            Leaving = Vec.init shares.Length (fun row -> if isDiscrete then 1.0 else -chain.Rows[row][row])
            Shares = shares
            Values = values
            Cohort = cohort
            Propagation = carry
            Cost = cost
            TimeScale = timeScaleOf isDiscrete matrices
        }

    let private ofSwitches (mean: SwitchedOde) (generator: Matrix) (shares: float[]) : ProjectiveWalk =
        let count = shares.Length
        let chain = {
            Rows = Array.init count (fun row -> Dense.row row generator)
            RowOf = Array.init count id
            Stationary = shares
        }
        let oneCohort = Array.create count (Array.zeroCreate mean.Size)
        create false (mean.Rates |> Array.map _.Numbers) chain (valuesOfSwitched mean) oneCohort

    /// Adds the seasons to the walk of the averaged rates.
    let private withSeasons (seasonal: SeasonalRates) (walk: ProjectiveWalk) : ProjectiveWalk =
        let carry (environment: int) (time: float) (span: float) (vector: float[]) =
            let image = Vec.copy vector
            seasonal.Systems[environment].Advance(time, span, image) |> ignore
            image
        {
            walk with
                Seasons = Some seasonal
                Leaving = walk.Choices |> Array.map _.Total
                Propagation = Propagator.Propagation carry
                Cost = (if seasonal.HasVaryingRates then 20.0 else 2.0) * walk.Cost
                TimeScale = min seasonal.Period (1.0 / max 1e-100 seasonal.Fastest)
        }

    /// The walk of one lineage in a random environment.
    let ofLineage (cohort: int[][]) (linear: Linear) : ProjectiveWalk =
        match linear with
        | Linear.RandomProduct system -> create true system.Matrices system.Chain (valuesOfProduct system) cohort
        | Linear.SwitchedOde ode when ode.IsSeasonal ->
            let seasonal = SeasonalRates.create ode
            let shares = seasonal.Distributions |> Array.transpose |> Array.map Array.average
            ofSwitches (Linear.averaged ode) seasonal.Highest shares |> withSeasons seasonal
        | Linear.SwitchedOde ode -> ofSwitches ode ode.Generator.Numbers (Chain.stationary ode.Generator.Numbers)
        | Linear.PeriodicProduct _
        | Linear.PeriodicOde _ -> invalidArg (nameof linear) "Only a random environment has paths."

    /// The walks of a lineage with its births multiplied by any factor. In discrete time they share one table of moves.
    let ofFactors (lineage: LineageClass) : float -> ProjectiveWalk =
        let first = lazy (ofLineage lineage.Cohort (lineage.At 1.0))
        fun factor ->
            match lineage.At factor with
            | Linear.RandomProduct system ->
                let carry, cost = Propagator.create true system.Matrices
                {
                    first.Value with
                        Matrices = system.Matrices
                        Values = valuesOfProduct system
                        Propagation = carry
                        Cost = cost
                }
            | linear -> ofLineage lineage.Cohort linear

    /// The same matrices with other transition probabilities or rates, given in the order of each row's moves.
    let withChances (chances: float[][]) (walk: ProjectiveWalk) : ProjectiveWalk =
        let flows = Dense.zeros walk.Rows walk.Rows
        let choices (row: int) (own: Choices) =
            let moves = own.Moves |> Array.mapi (fun index move -> { move with Chance = chances[row][index] })
            for move in moves do
                flows.Cells[row * walk.Rows + move.Target] <- flows[row, move.Target] + move.Chance
            choicesOf row moves
        let changed = Array.mapi choices walk.Choices
        let shares = Chain.stationary flows
        {
            walk with
                Choices = changed
                Shares = shares
                Backwards = lazy (backwards walk.IsDiscrete shares changed)
        }

    /// Embeds a lineage's walk among all the stages of its model, of which its own are `stages`. Paths start inside the
    /// lineage.
    let private withStages (stages: int[]) (matrices: Matrix[]) (walk: ProjectiveWalk) : ProjectiveWalk =
        let places = Array.init matrices[0].Rows (fun stage -> System.Array.IndexOf(stages, stage))
        let valuesOf (own: float[]) =
            places
            |> Array.map (fun place -> if place >= 0 && own[place] > 0.0 then own[place] else Array.average own)
        let carry, cost = Propagator.create walk.IsDiscrete matrices
        {
            walk with
                Matrices = matrices
                Values = Array.map valuesOf walk.Values
                Cohort =
                    walk.Cohort
                    |> Array.map (fun own -> places |> Array.map (fun place -> if place < 0 then -1 else own[place]))
                Propagation = carry
                Cost = cost
                TimeScale = timeScaleOf walk.IsDiscrete matrices
        }

    /// The walk of a lineage within `linear`, which holds either all the stages of its model or only the lineage's own.
    let within (lineage: LineageClass) (own: Linear) (linear: Linear) : ProjectiveWalk =
        let embed (matrices: Matrix[]) =
            let size = matrices[0].Rows
            let stages = if size = lineage.Stages[0].Length then Array.init size id else lineage.Stages[0]
            ofLineage lineage.Cohort own |> withStages stages matrices
        match linear with
        | Linear.RandomProduct system -> embed system.Matrices
        | Linear.SwitchedOde ode when ode.IsSeasonal ->
            embed ((Linear.averaged ode).Rates |> Array.map _.Numbers) |> withSeasons (SeasonalRates.create ode)
        | Linear.SwitchedOde ode -> embed (ode.Rates |> Array.map _.Numbers)
        | Linear.PeriodicProduct _
        | Linear.PeriodicOde _ -> invalidArg (nameof linear) "Only a random environment has paths."

    /// The adjoint walk: the transposed matrices along the time-reversed chain, without seasons. Its norm weights each
    /// stage by the inverse of its reproductive value.
    let reversed (walk: ProjectiveWalk) : ProjectiveWalk =
        let matrices = Array.map Dense.transpose walk.Matrices
        let carry, cost = Propagator.create walk.IsDiscrete matrices
        let inverse (values: float[]) =
            Vec.init values.Length (fun stage -> if values[stage] > 0.0 then 1.0 / max 1e-280 values[stage] else 0.0)
        {
            walk with
                Matrices = matrices
                Seasons = None
                Choices = walk.Backwards.Value
                Backwards = lazy walk.Choices
                Values = Array.map inverse walk.Values
                Cohort = walk.Cohort |> Array.map (Array.map (min 0))
                Propagation = carry
                Cost = cost
        }

    /// An initial vector in one cyclic class, which is drawn uniformly so that the class is stationary. Each stage
    /// holds an equal share of the reproductive value, whatever its units, up to a random factor of at most
    /// e^`scatter`.
    let start (walk: ProjectiveWalk) (scatter: float) (random: RandomStream) (row: int) : float[] =
        let cohort, values, cohorts = walk.Cohort[row], walk.Values[row], ResizeArray<int>()
        for own in cohort do
            if own >= 0 && not (cohorts.Contains own) then
                cohorts.Add own
        let chosen = cohorts[random.Next cohorts.Count]
        let vector =
            Vec.init cohort.Length (fun stage ->
                let factor = if scatter > 0.0 then exp (-scatter * random.NextDouble()) else 1.0
                if cohort[stage] <> chosen then 0.0
                elif values[stage] > 0.0 then factor / max 1e-280 values[stage]
                else factor)
        Vec.normalise vector |> ignore
        vector

    /// The least ratio of a basis vector's entry to that of `Values`. In discrete time it keeps products of a few terms
    /// from underflow. In continuous time it bounds how fast log(V x) can change, which the sampling times must
    /// resolve. Under seasons that change can come at any time, not only after a switch, so the floor is higher.
    let valueFloor (walk: ProjectiveWalk) : float =
        if walk.IsDiscrete then 1e-30
        elif walk.Seasons.IsSome then 0.02
        else 1e-12

    /// The inverse of the fastest relative rate of change of any stage, on entering a row. It is far under `TimeScale`
    /// when a nearly empty stage fills.
    let responseTime (walk: ProjectiveWalk) (row: int) (state: float[]) : float =
        let values, change = walk.Values[row], Dense.apply walk.Matrices[row] state
        let floor = valueFloor walk * Vec.dot values state + 1e-300
        let relativeRates =
            Vec.init state.Length (fun stage -> values[stage] * change[stage] / (values[stage] * state[stage] + floor))
        1.0 / max (1.0 / walk.TimeScale) (Vec.maxAbs relativeRates)

    /// The rate of a switch at a time.
    let rateAt (walk: ProjectiveWalk) (row: int) (time: float) (move: Move) : float =
        match walk.Seasons with
        | Some seasonal -> (seasonal.Generator(time % seasonal.Period))[row, move.Target]
        | None -> move.Chance

    /// Thinning: whether a switch that was proposed at its bounding rate is accepted.
    let isAccepted (walk: ProjectiveWalk) (row: int) (time: float) (move: Move) (random: RandomStream) : bool =
        walk.Seasons.IsNone || random.NextDouble() * move.Chance < rateAt walk row time move

    /// Draws a move in proportion to its probability.
    let draw (choices: Choices) (random: RandomStream) : Move =
        choices.Moves[Cumulative.pick choices.Totals (random.NextDouble())]

    /// The size of the terms in a row's growth rate, which sets the scale of their rounding error.
    let speed (walk: ProjectiveWalk) (row: int) : float =
        if walk.IsDiscrete then 1.0 else walk.Leaving[row] + Dense.norm walk.Matrices[row]
