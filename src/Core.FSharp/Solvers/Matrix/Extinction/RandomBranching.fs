// A multitype branching process in a Markov environment (Smith & Wilkinson 1969; Athreya & Karlin 1971), with the
// importance function, the resampling interval and the proposal that its particle filter uses. These choices are
// PopFun's own.
namespace PopFun.Core

open System

/// The decay rate of the survival probability, and the order of the moment that attains it.
type internal DecayRate = { Rate: Estimate; Theta: float }

/// The importance sampling scheme for one tilt.
[<NoEquality; NoComparison>]
type internal Proposal = {
    Importance: Importance
    /// The time between resamplings.
    ResamplingInterval: float
    NewSampler: RandomStream -> BackwardSampler
}

/// A branching process in a random environment.
[<NoEquality; NoComparison>]
type internal RandomBranching = {
    Reach: Reach
    Population: float[]
    /// The distribution of the first state. A state is an environment, but independent years need only one.
    First: float[]
    /// The states that can occur.
    States: int[]
    /// The most stages in any season.
    Width: int
    /// The stages that can be present at a whole time.
    Present: bool[]
    /// Infinite where nothing depends on t.
    Period: float
    /// In continuous time, the fastest rate.
    Speed: float option
    /// The relative error of the survival probabilities, for each unit by which their log changes.
    Accuracy: float
    /// The tails of the population's drawdown, given its positive growth rate.
    Drawdowns: float -> Drawdown list
    /// Takes the tilt θ and the time horizon.
    ProposalFor: float -> float -> Proposal
}

[<RequireQualifiedAccess>]
module internal RandomBranching =
    /// A chain with more environments is not examined for long sojourns.
    [<Literal>]
    let private MostSearched = 50

    /// Up to this horizon even a slow chain is followed a year at a time, which has less variance.
    [<Literal>]
    let private MostSteps = 2000.0

    /// The stable structure of the average matrix, and its growth in each environment, from the transposed mean
    /// matrices.
    let private typicalGrowth (means: Matrix[]) (weights: float[]) (present: bool[]) : float[] * float[] =
        let size = present.Length
        let average =
            Array.fold2 (fun sum mean weight -> Dense.addScaled weight mean sum) (Dense.zeros size size) means weights
        let bound = (Perron.spectralBound average).Value
        let leading (matrix: Matrix) =
            let start = Vec.shares (present |> Array.map (fun here -> if here then 1.0 else 0.0))
            match Perron.factorShifted (bound + 0.05 * abs bound + 1e-9 * Dense.norm average + 1e-100) matrix with
            | Some factors -> List.fold (fun vector _ -> Vec.shares (Dense.substitute factors vector)) start [ 1..3 ]
            | None -> start
            |> Array.map (fun share -> if share > 1e-12 then share else 1e-12)
        let shares, values = leading (Dense.transpose average), leading average
        shares, means |> Array.map (fun mean -> Vec.dot shares (Dense.apply mean values) / Vec.dot shares values)

    /// The importance function gives a little weight to the initial stages, which may be far from the typical ones.
    let private importanceOf (theta: float) (typical: float[]) (population: float[]) : Importance =
        let shares = Vec.scale 0.98 typical
        Vec.add 0.02 (Vec.shares population) shares
        { Theta = theta; Shares = shares; Founders = max 1.0 (Vec.sum population) }

    let private reachable (successors: int[][]) (first: float[]) : int[] =
        let all = Array.init first.Length id
        let isReached = Graph.reachable successors (all |> Array.filter (fun state -> first[state] > 0.0))
        all |> Array.filter (Array.get isReached)

    let private generatorOf (rates: Matrix) : Matrix =
        let leaving = Switching.leaving rates
        Matrix.init rates.Rows rates.Rows (fun row column -> if row = column then -leaving[row] else rates[row, column])

    /// A span with about one switch on average, and at most four expected from any environment. Under a tilt it is
    /// shorter, by the range of the environments' `growths`.
    let private resamplingInterval
        (rates: Matrix)
        (stationary: float[])
        (growths: float[])
        (theta: float)
        (longest: float)
        : float =
        let leaving, generator = Switching.leaving rates, generatorOf rates
        let switchingRate = Vec.dot stationary leaving
        let hasFew (span: float) =
            span * Vec.maxAbs leaving <= 4.0
            || Perron.factorShifted (1.0 / span) generator
               |> Option.exists (fun factors -> Vec.maxAbs (Dense.substitute factors leaving) <= 4.0)
        let rec shorten (span: float) = if hasFew span then span else shorten (0.5 * span)
        shorten (
            min
                longest
                (1.0
                 / (1.4 * switchingRate + min (3.0 * switchingRate) (theta * (Array.max growths - Array.min growths))))
        )

    /// The longest span to cross at once. Its rounding error shows far sooner where some line cannot end.
    let private longestSpan (reach: Reach) (speed: float) : float =
        (if reach.HasImmortals then 1e5 else 1e12) / max speed 1e-12

    /// The environments' own `growths` are shifted so that they average to the true rate.
    let private drawdowns (rates: Matrix) (stationary: float[]) (growths: float[]) (growthRate: float) : Drawdown list =
        let shift = growthRate - Vec.dot stationary growths
        Drawdown.tails (generatorOf rates) (growths |> Array.map ((+) shift))

    /// The backward map of each kind of year, and a function that gives their work so far.
    let private propagatorsOfYears (lives: LifeRules[][]) (width: int) : PropagateBack[] * (unit -> float) =
        let scratch, spent = Array.zeroCreate width, ref 0.0
        let ofYear (seasons: LifeRules[]) : PropagateBack =
            let cost = Array.sumBy SurvivalProbabilities.cost seasons
            fun span survival ->
                for _ in 1 .. int span do
                    for season in seasons.Length - 1 .. -1 .. 0 do
                        SurvivalProbabilities.stepBack seasons[season] scratch survival
                spent.Value <- spent.Value + cost * span
        Array.map ofYear lives, fun () -> spent.Value

    /// The transitions from each state, and the distribution of the first. A state is the year to come, but independent
    /// years can be `pooled` in one state, with another for a first year that has its own distribution.
    let private transitionsOf (pooled: bool) (chain: Chain) (first: float[]) : (int -> YearTransition[]) * float[] =
        let positive (chances: float[]) (transition: int -> YearTransition) =
            Array.init chances.Length transition |> Array.filter (fun own -> own.Chance > 0.0)
        if pooled then
            let laws = if first = chain.Rows[0] then [| first |] else [| chain.Rows[0]; first |]
            (fun state -> positive laws[state] (fun year -> { Chance = laws[state][year]; Year = year; Next = 0 })),
            Vec.unit laws.Length (laws.Length - 1)
        else
            (fun year ->
                positive (chain.After year) (fun next -> {
                    Chance = (chain.After year)[next]
                    Year = year
                    Next = next
                })),
            first

    /// Embeds a chain of years in continuous time: each switch takes effect with the next year.
    let private switchesOf (chain: Chain) (rates: Matrix) (first: float[]) : Switches =
        let leaving = Switching.leaving rates
        let hazard (year: int) =
            if leaving[year] < 0.5 then
                -Precise.log1p(-leaving[year])
            else
                -log(max 1e-300 (chain.After year).[year])
        let hazards = Vec.init chain.Count hazard
        let eventRates =
            Matrix.init chain.Count chain.Count (fun year next ->
                if rates[year, next] > 0.0 then rates[year, next] / leaving[year] * hazards[year] else 0.0)
        {
            Switching = {
                Table = Timetable.endless ()
                At = fun _ _ -> eventRates
                Highest = [| eventRates |]
                MostLeaving = [| hazards |]
                LeastLeaving = [| hazards |]
                Average = eventRates
                First = first
            }
            Origin = 0.0
            Effective = fun time -> floor time + 1.0
            RateDifference = 1.0
        }

    let ofYears (years: Year[]) (chain: Chain) (start: Start) : RandomBranching =
        let count = years.Length
        let first = Switching.firstLaw count start (fun () -> chain.Stationary)
        let reach, begins = Reach.ofYears years chain first start, Reach.offsets years
        let lives = Array.init count (fun year -> reach.Lives[begins[year] .. begins[year + 1] - 1])
        let width = reach.Lives |> Array.map _.Width |> Array.max
        let present = Array.init count (fun year -> reach.Reached[begins[year]]) |> Array.reduce (Array.map2 (||))
        let meanOf (year: Year) =
            let whole = StepSampler.product _.Whole year.Seasons
            Matrix.init whole.Rows whole.Rows (fun row column -> if present[row] then whole[column, row] else 0.0)
        let means = Array.map meanOf years
        let shares, growths = typicalGrowth means chain.Stationary present
        let logGrowths = growths |> Array.map (fun factor -> log (max factor 1e-300))
        let rates =
            lazy (Matrix.init count count (fun year next -> if year = next then 0.0 else (chain.After year)[next]))
        let constant (year: int) =
            let newPropagator () = (fst (propagatorsOfYears lives width))[year]
            ConstantEnvironment.ofYear lives[year] reach.Reached[begins[year]] means[year] width 1e-9 newPropagator
        let constants = lazy (Array.init count constant)
        let interval (theta: float) (longest: float) =
            floor (resamplingInterval rates.Value chain.Stationary logGrowths theta longest)
        let isSlow = count <= MostSearched && interval 0.0 (longestSpan reach 1.0) >= 12.0
        let bySojourns (theta: float) =
            let switches = switchesOf chain rates.Value first
            let isQuick (year: int) =
                (chain.After year)[year] < 0.999 || ConstantEnvironment.isQuick constants.Value[year]
            let newSampler (random: RandomStream) : BackwardSampler =
                let propagators, spent = propagatorsOfYears lives width
                let accelerated = Array.map2 ConstantEnvironment.accelerated constants.Value propagators
                SojournSampler(switches, (fun year _ -> accelerated[year]), spent, random)
            let longest = if Seq.forall isQuick (seq { 0 .. count - 1 }) then longestSpan reach 1.0 else 1000.0
            {
                Importance = importanceOf theta shares start.Population
                ResamplingInterval = max 1.0 (interval theta longest)
                NewSampler = newSampler
            }
        let transitions, firstState = transitionsOf (chain.Rows.Length = 1 && not isSlow) chain first
        let byYears (theta: float) =
            let tilts = growths |> Array.map (fun factor -> max 1e-3 (factor / (Array.max growths + 1e-300)) ** theta)
            let prepare (state: int) =
                let all =
                    transitions state
                    |> Array.sortBy (fun transition ->
                        growths[transition.Year],
                        transition.Year,
                        growths[min transition.Next (count - 1)],
                        transition.Next)
                let chances =
                    BackwardSampler.Defensive(
                        all |> Array.map (fun transition -> transition.Chance * tilts[transition.Year]),
                        0.1
                    )
                { All = all; Chances = chances; Totals = Cumulative.sums chances }
            let prepared = Array.init firstState.Length (fun state -> lazy (prepare state))
            let newSampler (random: RandomStream) : BackwardSampler =
                let propagators, spent = propagatorsOfYears lives width
                YearSampler(prepared, tilts, propagators, spent, random)
            {
                Importance = importanceOf theta shares start.Population
                ResamplingInterval = 1.0
                NewSampler = newSampler
            }
        // A year that seldom repeats grows the typical structure, and a persistent one has its own dominant rate.
        let ownGrowth (year: int) =
            if (chain.After year)[year] > 0.5 then constants.Value[year].Rate else logGrowths[year]
        {
            Reach = reach
            Population = start.Population
            First = firstState
            States =
                reachable (Array.init firstState.Length (transitions >> Array.map _.Next >> Array.distinct)) firstState
            Width = width
            Present = present
            Period = infinity
            Speed = None
            Accuracy = if isSlow then 1e-9 else 1e-13
            Drawdowns =
                if isSlow || chain.Rows.Length > 1 && count <= MostSearched then
                    fun rate -> drawdowns rates.Value chain.Stationary (Vec.init count ownGrowth) rate
                else
                    fun _ -> []
            ProposalFor = fun theta horizon -> if isSlow && horizon > MostSteps then bySojourns theta else byYears theta
        }

    /// The transposed mean matrix, averaged over the period.
    let private averageMeans (table: Timetable) (life: LifeRules) : Matrix =
        let average = Dense.zeros life.Width life.Width
        for slice in 0 .. table.Count - 1 do
            let times = Timetable.samples table slice
            let share =
                if table.IsEndless then
                    1.0
                else
                    (table.Cuts[slice + 1] - table.Cuts[slice]) / table.Period
            for time in times do
                let means = SurvivalProbabilities.jacobian life time (Array.zeroCreate life.Width)
                Vec.add (share / float times.Length) means.Cells average.Cells
        average

    let ofSwitched (settings: Settings) (model: Switched) (start: Start) : RandomBranching =
        let switching = Switching.ofModel model start
        let table, count = switching.Table, model.Environments.Length
        let reach = Reach.ofContinuous (ContinuousEnvironment.ofSwitched switching model start) start
        let lives, present = reach.Lives, Reach.anywhere reach
        let speeds = Array.init table.Count (fun slice -> lives |> Array.map (SurvivalProbabilities.speed table slice))
        let speed, accuracy =
            speeds |> Array.map Array.max |> Array.max, Math.Clamp(0.1 * Work.aim settings, 1e-12, 1e-6)
        let stationary, means = Chain.stationary switching.Average, Array.map (averageMeans table) lives
        let shares, growths = typicalGrowth means stationary present
        let isSteady =
            lives
            |> Array.map (fun life ->
                life.Fates |> Array.forall (fun fate -> fate.Outcomes |> Array.forall _.Formula.IsNone))
        let newEquation () = BackwardEquation(table, lives[0], accuracy)
        let stepwise (equation: BackwardEquation) (environment: int) : PropagateBack =
            fun span survival ->
                equation.PropagateBack(lives[environment], speeds[0][environment], 0, 0.0, span, survival)
        let constant (environment: int) =
            ConstantEnvironment.ofRates
                lives[environment]
                reach.Reached[environment]
                means[environment]
                speeds[0].[environment]
                accuracy
                (fun () -> stepwise (newEquation ()) environment)
        let constants = Array.init count constant
        let switches = {
            Switching = switching
            Origin = start.Time
            Effective = id
            RateDifference =
                if Array.contains false isSteady then
                    speed
                else
                    let apart (environment: int) =
                        Dense.norm (Dense.addScaled -1.0 means[environment] means[0])
                        + abs (speeds[0][environment] - speeds[0][0])
                    Array.max (Vec.init count apart)
        }
        let cost = 20.0 + Array.averageBy SurvivalProbabilities.cost lives
        let newSampler (random: RandomStream) : BackwardSampler =
            let equations = Array.init count (fun _ -> newEquation ())
            let accelerated =
                Array.init count (fun own ->
                    ConstantEnvironment.accelerated constants[own] (stepwise equations[own] own))
            let propagateBack (environment: int) (time: float) (span: float) (survival: SurvivalProbabilities) =
                // An absent stage would keep its probability, and hide how small the others are.
                for stage in 0 .. present.Length - 1 do
                    if not (reach.Reached[environment][stage]) then
                        survival.Chances[stage] <- 0.0
                if isSteady[environment] then
                    accelerated[environment] span survival
                else
                    Timetable.backward table time span (fun slice from until ->
                        equations[environment]
                            .PropagateBack(
                                lives[environment],
                                speeds[slice][environment],
                                slice,
                                from,
                                until,
                                survival
                            ))
            SojournSampler(
                switches,
                propagateBack,
                (fun () -> cost * (equations |> Array.sumBy _.Ode.Evaluations)),
                random
            )
        let importance (theta: float) = {
            Importance = importanceOf theta shares start.Population
            ResamplingInterval =
                resamplingInterval
                    switching.Average
                    stationary
                    growths
                    theta
                    (min table.Period (longestSpan reach speed))
            NewSampler = newSampler
        }
        {
            Reach = reach
            Population = start.Population
            First = switching.First
            States =
                reachable (Graph.ofMatrix (Dense.transpose (Array.reduce Dense.add switching.Highest))) switching.First
            Width = present.Length
            Present = present
            Period = table.Period
            Speed = Some speed
            Accuracy = accuracy
            Drawdowns =
                if count <= MostSearched then
                    drawdowns switching.Average stationary (constants |> Array.map _.Rate)
                else
                    fun _ -> []
            ProposalFor = fun theta _ -> importance theta
        }
