namespace PopFun.Core

/// The size past which a path stops following individuals, and whether any path has passed it.
/// A crowd that large moves by its matrices, and is rounded back to individuals if it falls under half the size.
[<Sealed>]
type internal Crowding(limit: float) =
    member _.Limit: float = limit

    /// Paths only ever set it, so their order does not matter.
    member val WasReached: bool = false with get, set

    /// Whether a path is a crowd now, given whether it was one before.
    member this.Review(path: Path, wasCrowd: bool, random: RandomStream) : bool =
        let total = Path.Unscale(Vec.sum path.Sizes, path.Exponent)
        let isCrowd = total > (if wasCrowd then 0.5 * limit else limit)
        if isCrowd && not wasCrowd then
            this.WasReached <- true
            path.Births |> ValueOption.iter (fun births -> births.IsLost <- true)
        if wasCrowd && not isCrowd then
            for stage in 0 .. path.Sizes.Length - 1 do
                path.Sizes[stage] <- floor (Path.Unscale(path.Sizes[stage], path.Exponent) + random.NextDouble())
            path.Exponent <- 0.0
        isCrowd

/// Exact simulation of individuals. It uses no generating function, so it can check them.
[<RequireQualifiedAccess>]
module internal Individuals =
    /// Counts stay whole numbers well inside the 53 bits of a double.
    let discreteLimit () : Crowding = Crowding 1e12

    /// Every event costs time, so the limit falls as the paths rise.
    let continuousLimit (paths: int) : Crowding =
        Crowding(System.Math.Clamp(round (1e7 / float paths), 1e3, 1e6))

    /// A start that a parameter has made fractional is rounded at random, which keeps its mean.
    let whole (random: RandomStream) (population: float[]) : float[] =
        population
        |> Array.map (fun size -> if System.Double.IsInteger size then size else floor (size + random.NextDouble()))

    /// The memory of a path ends with whether it is a crowd.
    let withCrowd (isCrowd: bool ref) (memory: float[]) : float[] =
        Array.append memory [| (if isCrowd.Value then 1.0 else 0.0) |]

    let takeCrowd (isCrowd: bool ref) (memory: float[]) : float[] =
        isCrowd.Value <- Array.last memory = 1.0
        memory

    /// Adds what becomes of `count` individuals that meet an outcome.
    let private befall
        (random: RandomStream)
        (path: Path)
        (outcome: Outcome)
        (time: float)
        (count: float)
        (sizes: float[])
        : unit =
        match outcome.Becomes with
        | ValueSome next -> sizes[next] <- sizes[next] + count
        | ValueNone -> ()
        for struct (stage, law) in outcome.LittersAt time do
            let born = Offspring.draw random count law
            sizes[stage] <- sizes[stage] + born
            path.NoteBirths(stage, born)

    /// A whole stage is split among its outcomes at once, and Poisson births add up to one draw for each stage.
    let private season
        (random: RandomStream)
        (life: LifeRules)
        (chances: float[][])
        (next: float[])
        (broods: float[])
        (path: Path)
        : unit =
        let sizes = path.Sizes
        Stop.spend (float (life.Fates.Length * (50 + life.Width)))
        System.Array.Clear next
        System.Array.Clear broods
        for stage in 0 .. life.Fates.Length - 1 do
            let fate, count = life.Fates[stage], sizes[stage]
            Draw.multinomial random count chances[stage] (fun index share ->
                befall random path fate.Outcomes[index] 0.0 share next)
            |> ignore
            for index in 0 .. fate.Brood.Length - 1 do
                broods[fate.Brood[index]] <- broods[fate.Brood[index]] + count * fate.BroodMeans[index]
        for stage in 0 .. sizes.Length - 1 do
            let born = Draw.poisson random broods[stage]
            sizes[stage] <- next[stage] + born
            path.NoteBirths(stage, born)

    /// Keeps `room` of the individuals in some stages, chosen at random. Each round tosses a coin for all whose fate is
    /// still open, and settles either those who lost or those who won, so that the few left are the square root of before.
    let thin (random: RandomStream) (room: float) (stages: int[]) (sizes: float[]) : unit =
        let rec choose (wanted: float) (undecided: float[]) =
            let total = Vec.sum undecided
            if wanted > 0.0 then
                let won = undecided |> Array.map (fun count -> Draw.binomial random count (wanted / total))
                if Vec.sum won > wanted then
                    choose wanted won
                else
                    stages |> Array.iteri (fun index stage -> sizes[stage] <- sizes[stage] + won[index])
                    choose (wanted - Vec.sum won) (Array.map2 (-) undecided won)
        let present = stages |> Array.map (Array.get sizes)
        if Vec.sum present > room then
            stages |> Array.iter (fun stage -> sizes[stage] <- 0.0)
            choose room present

    /// Validation sees only a rare population at the first step, so a survival that varies is checked as it comes.
    let private checkSurvival (rules: Season) : unit =
        let sums = Dense.columnSums rules.Survival
        for stage in 0 .. sums.Length - 1 do
            if sums[stage] > 1.0 + StepRates.Slack then
                Variation.impossible
                    "`Individuals`"
                    ("On some path the survival of stage "
                     + Say.quoted rules.Stages[stage]
                     + " in "
                     + Say.quoted rules.Name
                     + " sums to over 1.")
                    "One individual cannot survive as more than one: bound the rate with min(1, ...), or ask for `NoIndividuals`."

    let ofSteps (steps: DiscreteEnvironment) (crowding: Crowding) (population: float[]) : RandomStream -> Path =
        let prepare (rules: Season) =
            if steps.IsVarying then
                checkSurvival rules
            let life = LifeRules.ofSeason rules
            life, life.Fates |> Array.map (fun fate -> fate.Outcomes |> Array.map _.Weight), rules.Whole
        let sampler, start =
            StepSampler.positionedSampler (Array.map prepare) steps,
            Projection.padded (StepSampler.width steps) population
        fun random ->
            let position = StepPosition()
            let nextStep, isCrowd = sampler position random, ref false
            let next, broods = Array.zeroCreate start.Length, Array.zeroCreate start.Length
            {
                new Path(whole random start) with
                    member _.Remember() = withCrowd isCrowd (position.Remember())
                    member _.Recall(memory) = position.Recall(takeCrowd isCrowd memory)
                    member _.Steer(levels) = position.Steer levels

                    member this.Advance(_, _) =
                        if this.AwaitsRelease || Vec.sum this.Sizes > 0.0 then
                            let drawn = nextStep (Projection.total this)
                            for life, chances, means in drawn.Prepared do
                                isCrowd.Value <- crowding.Review(this, isCrowd.Value, random)
                                if isCrowd.Value then
                                    Projection.step means next this
                                else
                                    season random life chances next broods this
                            for struct (size, stages) in drawn.Caps do
                                if isCrowd.Value then
                                    Projection.cap size stages this
                                else
                                    thin random (floor (size + 1e-9)) stages this.Sizes
                            isCrowd.Value <- crowding.Review(this, isCrowd.Value, random)
            }

    /// Bounds on the rates of one environment in one slice.
    [<NoEquality; NoComparison>]
    type private Bounds = { Life: LifeRules; ByOutcome: float[][]; ByStage: float[] }

    /// Gillespie's method. Events are proposed at their bounds, and a rate that depends on t keeps its share of them.
    /// Returns the time reached, which is early if the population passes the limit.
    let private events
        (table: Timetable)
        (bounds: Bounds)
        (limit: float)
        (watched: int[] option)
        (random: RandomStream)
        (weights: float[])
        (path: Path)
        (sojourn: Sojourn)
        : float =
        let sizes = path.Sizes
        let mutable now = sojourn.From
        while now < sojourn.Until && Vec.sum sizes <= limit && not path.HasEnoughBirths do
            Stop.spend (float (40 + 4 * sizes.Length))
            for stage in 0 .. sizes.Length - 1 do
                weights[stage] <- sizes[stage] * bounds.ByStage[stage]
            let total = Vec.sum weights
            now <- if total > 0.0 then now + random.Wait total else infinity
            if now < sojourn.Until then
                let stage = if sizes.Length = 1 then 0 else random.Choose(weights, total)
                let index = random.Choose(bounds.ByOutcome[stage], bounds.ByStage[stage])
                let outcome = bounds.Life.Fates[stage].Outcomes[index]
                if
                    outcome.Formula.IsNone
                    || random.NextDouble() * bounds.ByOutcome[stage][index] <
                        outcome.At(Timetable.inside table sojourn.Slice now)
                then
                    sizes[stage] <- sizes[stage] - 1.0
                    befall random path outcome (Timetable.inside table sojourn.Slice now) 1.0 sizes
                    match watched with
                    | Some counted -> path.Lowest <- min path.Lowest (path.Total counted)
                    | None -> ()
        now

    let ofContinuous
        (continuous: ContinuousEnvironment)
        (crowding: Crowding)
        (watched: int[] option)
        (population: float[])
        : RandomStream -> Path =
        let table, move = continuous.Table, Projection.mover continuous watched
        let boundsOf (life: LifeRules) (slice: int) =
            let byOutcome =
                life.Fates |> Array.map (fun fate -> fate.Outcomes |> Array.map (LifeRules.highest table slice))
            { Life = life; ByOutcome = byOutcome; ByStage = Array.map Vec.sum byOutcome }
        let bounds =
            ContinuousEnvironment.lives continuous
            |> Array.map (fun life -> Array.init table.Count (fun slice -> lazy (boundsOf life slice)))
        fun random ->
            let environmentPath, isCrowd, weights =
                EnvironmentPath(continuous, random), ref false, Array.zeroCreate population.Length
            let live (path: Path) (sojourn: Sojourn) =
                let here = bounds[sojourn.Environment].[sojourn.Slice].Value
                let mutable now = sojourn.From
                while now < sojourn.Until && not path.HasEnoughBirths do
                    isCrowd.Value <- crowding.Review(path, isCrowd.Value, random)
                    if isCrowd.Value then
                        // Short enough for a crash to be met by individuals again, long enough for a stiff model.
                        let isVast = Path.Unscale(Vec.sum path.Sizes, path.Exponent) > 1e100
                        let until =
                            if isVast then
                                sojourn.Until
                            else
                                min sojourn.Until (now + max (1.0 / Vec.maxAbs here.ByStage) (1.0 / 256.0))
                        move path { sojourn with From = now; Until = until }
                        now <- until
                    else
                        now <- events table here crowding.Limit watched random weights path { sojourn with From = now }
            {
                new Path(whole random population) with
                    member _.Remember() = withCrowd isCrowd (environmentPath.Remember())
                    member _.Recall(memory) = environmentPath.Recall(takeCrowd isCrowd memory)

                    member this.Advance(from, until) =
                        if this.AwaitsRelease || Vec.sum this.Sizes > 0.0 then
                            environmentPath.Pass(from, until, live this)
                            isCrowd.Value <- crowding.Review(this, isCrowd.Value, random)
            }

    let warnings (crowding: Crowding) : Warning list = [
        if crowding.WasReached then
            {
                Code = "large-population"
                Message =
                    $"Some paths passed {Show.number crowding.Limit} individuals. Above that size they follow the matrices, with no demographic chance."
            }
    ]
