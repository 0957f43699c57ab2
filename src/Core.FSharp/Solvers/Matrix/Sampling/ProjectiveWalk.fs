namespace PopFun.Core

/// One way to go on from a row of the chain: a year's matrix, or in continuous time a switch.
[<Struct>]
type internal Move = {
    Environment: int
    /// The row that it leads to.
    Target: int
    /// A rate in continuous time, and under seasons a bound on it.
    Chance: float
}

/// The moves from one row.
[<NoEquality; NoComparison>]
type internal Choices = {
    Moves: Move[]
    /// Running totals of their chances.
    Totals: float[]
    Total: float
    /// A move with a smaller chance than this is rare.
    Usual: float
    Rare: Move[]
    /// A move that is not rare and leads back to the row.
    Stay: Move option
}

/// A matrix model in a Markov environment, in either kind of time and in either direction:
/// forwards it carries populations, and backwards reproductive values.
[<NoEquality; NoComparison>]
type internal ProjectiveWalk = {
    IsDiscrete: bool
    /// Under seasons, their means.
    Matrices: Matrix[]
    Seasons: SeasonalRates option
    Choices: Choices[]
    /// The same in reversed time.
    Backwards: Lazy<Choices[]>
    /// By row, the whole rate of leaving in continuous time, and 1 in discrete time.
    Leaving: float[]
    /// The stationary law of the rows.
    Shares: float[]
    /// By row, the weights by which a vector is measured: forwards, the mean's reproductive values.
    Values: float[][]
    /// As in a lineage.
    Cohort: int[][]
    /// A vector after a span from a time on in an environment, with a sum of 1 unless nobody is left.
    Carry: int -> float -> float -> float[] -> float[]
    /// Multiply-adds in that.
    Cost: float
    /// The time in which the fastest rates act.
    Instant: float
} with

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
        let usual = 0.05 * total / float (max 1 moves.Length)
        let mutable stay = None
        for move in moves do
            if move.Chance < usual then
                rare.Add move
            elif move.Target = row && stay.IsNone then
                stay <- Some move
        {
            Moves = moves
            Totals = totals
            Total = total
            Usual = usual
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

    let private instantOf (isDiscrete: bool) (matrices: Matrix[]) : float =
        if isDiscrete then
            1.0
        else
            1.0 / max 1e-100 (matrices |> Array.map Dense.norm |> Array.max)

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
            Carry = carry
            Cost = cost
            Instant = instantOf isDiscrete matrices
        }

    let private ofSwitches (mean: SwitchedOde) (generator: Matrix) (shares: float[]) : ProjectiveWalk =
        let count = shares.Length
        let chain = {
            Rows = Array.init count (fun row -> Dense.row row generator)
            RowOf = Array.init count id
            Stationary = shares
        }
        let oneCohort = Array.create count (Array.zeroCreate mean.Size)
        create false (mean.Rates |> Array.map _.Numbers) chain (Process.valuesOfSwitched mean) oneCohort

    let private ofSeasonal (ode: SwitchedOde) : ProjectiveWalk =
        let seasonal, mean = SeasonalRates.create ode, Linear.averaged ode
        let walk = ofSwitches mean seasonal.Highest (seasonal.Laws |> Array.transpose |> Array.map Array.average)
        let flows = ode.Rates |> Array.map (fun formulas -> Flow.ofGridWith Radau.coarse formulas ode.Seasons)
        let carry (environment: int) (time: float) (span: float) (vector: float[]) =
            let image = Vec.copy vector
            flows[environment].Advance(time, span, image) |> ignore
            image
        let isVarying = ode.Rates |> Array.exists (FormulaMatrix.isConstant >> not)
        {
            walk with
                Seasons = Some seasonal
                Leaving = walk.Choices |> Array.map _.Total
                Carry = carry
                Cost = (if isVarying then 20.0 else 2.0) * walk.Cost
                Instant = min ode.Period (1.0 / max 1e-100 seasonal.Fastest)
        }

    /// The walk of one lineage in a random environment.
    let ofLineage (cohort: int[][]) (linear: Linear) : ProjectiveWalk =
        match linear with
        | Linear.RandomProduct system ->
            create true system.Matrices system.Chain (Process.valuesOfProduct system) cohort
        | Linear.SwitchedOde ode when ode.IsSeasonal -> ofSeasonal ode
        | Linear.SwitchedOde ode -> ofSwitches ode ode.Generator.Numbers (Chain.stationary ode.Generator.Numbers)
        | Linear.PeriodicProduct _
        | Linear.PeriodicOde _ -> invalidArg (nameof linear) "Only a random environment has paths."

    /// The walks of a lineage with its births multiplied by any factor. A chain of years is laid out only once.
    let ofFactors (lineage: LineageClass) : float -> ProjectiveWalk =
        let first = lazy (ofLineage lineage.Cohort (lineage.At 1.0))
        fun factor ->
            match lineage.At factor with
            | Linear.RandomProduct system ->
                let carry, cost = Propagator.create true system.Matrices
                {
                    first.Value with
                        Matrices = system.Matrices
                        Values = Process.valuesOfProduct system
                        Carry = carry
                        Cost = cost
                }
            | linear -> ofLineage lineage.Cohort linear

    /// The same matrices under other chances or rates, in the order of each row's moves.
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

    /// A lineage's walk among all the stages of its model, of which its own are `stages`. Paths start inside it.
    let widened (stages: int[]) (matrices: Matrix[]) (walk: ProjectiveWalk) : ProjectiveWalk =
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
                Carry = carry
                Cost = cost
                Instant = instantOf walk.IsDiscrete matrices
        }

    /// The transposed matrices along the chain in reversed time. Vectors are measured by the populations that hold
    /// equal shares of reproductive value. Seasons are left out.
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
                Carry = carry
                Cost = cost
        }

    /// A vector of one cohort, drawn at random so that it is stationary. Its stages hold equal shares of value, which is
    /// fair however they are scaled, but for random factors of up to e^`scatter`.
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

    /// No member of a mixture values a stage at less than this share of the walk's own value. In discrete time that keeps
    /// products of a few from underflow. In continuous time it bounds how fast their logs can change, which looks must
    /// resolve; under seasons that can happen at any time, and not only after a switch.
    let leastValue (walk: ProjectiveWalk) : float =
        if walk.IsDiscrete then 1e-30
        elif walk.Seasons.IsSome then 0.02
        else 1e-12

    /// The time in which a state first changes, on entering a row. A stage that is nearly empty doubles long before
    /// the rates have acted on the rest.
    let onset (walk: ProjectiveWalk) (row: int) (state: float[]) : float =
        let values, change = walk.Values[row], Dense.apply walk.Matrices[row] state
        let floor = leastValue walk * Vec.dot values state + 1e-300
        let paces =
            Vec.init state.Length (fun stage -> values[stage] * change[stage] / (values[stage] * state[stage] + floor))
        1.0 / max (1.0 / walk.Instant) (Vec.maxAbs paces)

    /// The rate of a switch at a time.
    let rateAt (walk: ProjectiveWalk) (row: int) (time: float) (move: Move) : float =
        match walk.Seasons with
        | Some seasonal -> (seasonal.Generator(time % seasonal.Period))[row, move.Target]
        | None -> move.Chance

    /// Whether a switch that was drawn by its bound takes place.
    let happens (walk: ProjectiveWalk) (row: int) (time: float) (move: Move) (random: RandomStream) : bool =
        walk.Seasons.IsNone || random.NextDouble() * move.Chance < rateAt walk row time move

    /// A move by its chance.
    let draw (choices: Choices) (random: RandomStream) : Move =
        choices.Moves[Cumulative.pick choices.Totals (random.NextDouble())]

    /// The size of the terms that make up a row's growth in unit time, which scales their rounding.
    let speed (walk: ProjectiveWalk) (row: int) : float =
        if walk.IsDiscrete then 1.0 else walk.Leaving[row] + Dense.norm walk.Matrices[row]
