// Draws the environments of discrete time along a path, by inversion of cumulative probabilities (Devroye 1986).
namespace PopFun.Core

/// Draws the next environment of a chain, by inverting its row's cumulative chances.
[<Sealed>]
type internal ChainSampler(chain: Chain) =
    let rows = Array.map Cumulative.sums chain.Rows

    /// The environment after `from`, at a uniform number.
    member _.At(level: float, from: int) : int = Cumulative.pick rows[chain.RowOf[from]] level

    member this.Next(random: RandomStream, from: int) : int = this.At(random.NextDouble(), from)

/// How far a path of discrete time has come.
[<Sealed>]
type internal StepPosition() =
    let mutable levels: float[] = System.Array.Empty()
    let mutable used = 0

    /// The environment of the last step, and -1 before the first.
    member val Last: int = -1 with get, set

    member val Step: int = 0 with get, set

    /// The normal scores of the last step, where they are autocorrelated.
    member val Scores: float[] = System.Array.Empty() with get, set

    member this.Remember() : float[] =
        Array.append [| float this.Last; float this.Step; float this.Scores.Length |] this.Scores

    member this.Recall(memory: float[]) : unit =
        this.Last <- int memory[0]
        this.Step <- int memory[1]
        this.Scores <- Array.sub memory 3 (int memory[2])

    /// Gives the next uniform numbers.
    member _.Steer(given: float[]) : unit =
        levels <- given
        used <- 0

    /// The next uniform number: one that was given, while they last.
    member _.Uniform(random: RandomStream) : float =
        if used < levels.Length then
            used <- used + 1
            levels[used - 1]
        else
            random.NextDouble()

/// The environments of discrete time, as paths meet them. A step is a season of a cycle, or a whole random year.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal DiscreteEnvironment =
    | Cycle of seasons: Season[] * first: int
    | Random of years: Year[] * chain: Chain * firstLaw: float[]
    /// The steps of the typical environment, with their rates worked out afresh each time.
    | Varying of variation: Variation * typical: DiscreteEnvironment

    /// Whether anything but the fates of individuals is left to chance.
    member this.IsStochastic: bool =
        match this with
        | Cycle _ -> false
        | Random _ -> true
        | Varying(variation, typical) -> variation.Laws.Length > 0 || typical.IsStochastic

/// One step of a path: what was made of its seasons, and the sizes to which some stages are then cut down in turn.
[<Struct; NoEquality; NoComparison>]
type internal Step<'T> = { Prepared: 'T; Caps: struct (float * int[])[] }

/// The forward sampler of discrete time. It yields each step's seasons, and never the index of an environment.
[<RequireQualifiedAccess>]
module internal StepSampler =
    let ofCycle (seasons: Season[]) (start: Start) : DiscreteEnvironment =
        DiscreteEnvironment.Cycle(seasons, defaultArg start.Environment 0)

    let ofYears (years: Year[]) (chain: Chain) (start: Start) : DiscreteEnvironment =
        DiscreteEnvironment.Random(years, chain, Switching.firstLaw years.Length start (fun () -> chain.Stationary))

    /// The typical environment, with what varies in it.
    let varying (variation: Variation option) (typical: DiscreteEnvironment) (start: Start) : DiscreteEnvironment =
        match variation, typical with
        | None, _ -> typical
        | Some found, DiscreteEnvironment.Random(years, chain, _) ->
            DiscreteEnvironment.Varying(found, ofYears years (LawNodes.meanChain found chain) start)
        | Some found, _ -> DiscreteEnvironment.Varying(found, typical)

    /// The environment that follows a position.
    let rec successor (environment: DiscreteEnvironment) : RandomStream -> StepPosition -> int =
        match environment with
        | DiscreteEnvironment.Cycle(seasons, first) ->
            fun _ position -> if position.Last < 0 then first else (position.Last + 1) % seasons.Length
        | DiscreteEnvironment.Random(_, chain, firstLaw) ->
            let first, later = Cumulative.sums firstLaw, ChainSampler chain
            fun random position ->
                let level = position.Uniform random
                if position.Last < 0 then Cumulative.pick first level else later.At(level, position.Last)
        | DiscreteEnvironment.Varying(_, typical) -> successor typical

    let rec private typicalSteps (environment: DiscreteEnvironment) : Season[][] =
        match environment with
        | DiscreteEnvironment.Cycle(seasons, _) -> Array.map Array.singleton seasons
        | DiscreteEnvironment.Random(years, _, _) -> years |> Array.map _.Seasons
        | DiscreteEnvironment.Varying(_, typical) -> typicalSteps typical

    /// Draws the normal scores of a path's next step. Those of the first have the stationary law.
    let private nextScores (variation: Variation) : StepPosition -> (unit -> float) -> float[] =
        let lower, lags = Correlation.factorOfPossible variation.Correlations, Variation.autocorrelations variation
        if Variation.isAutocorrelated variation then
            let innovations = Autoregression.innovationFactor lags variation.Correlations
            fun position uniform ->
                let last = position.Scores
                let scores = Correlation.scoresOf (if last.Length = 0 then lower else innovations) uniform
                for law in 0 .. last.Length - 1 do
                    scores[law] <- scores[law] + lags[law] * last[law]
                position.Scores <- scores
                scores
        else
            fun _ uniform -> Correlation.scoresOf lower uniform

    /// Every step takes as many random numbers, from a stream that individuals do not touch, so that models which
    /// differ a little meet the same years.
    let private afresh
        (prepare: Season[] -> 'T)
        (variation: Variation)
        (typical: DiscreteEnvironment)
        : StepPosition -> RandomStream -> (float[] -> float) -> Step<'T> =
        let seasons, quantiles, usual = StepRates.seasons variation, StepRates.quantiles variation, successor typical
        let chances = variation.Chances |> Option.map (StepRates.chances variation)
        let ceilings = variation.Ceilings |> Array.map (fun limit -> StepRates.ceiling variation limit, limit.Capped)
        let scoresAt, laws = nextScores variation, variation.Laws.Length
        // Unless the first of some independent years is named, its own chances choose it.
        let isFirstDrawn =
            match typical with
            | DiscreteEnvironment.Random(_, chain, first) -> first = chain.Stationary
            | _ -> false
        fun position shared ->
            let random, values =
                RandomStream(shared.NextBits(), "steps", 0L),
                NearBound.widened variation (Array.zeroCreate (laws + variation.Sizes.Length + 1))
            let uniform () = position.Uniform random
            fun total ->
                let scores, valueAt = scoresAt position uniform, quantiles position.Step
                for law in 0 .. laws - 1 do
                    NearBound.store variation law (valueAt[law] scores[law]) values
                values[values.Length - 1] <- float position.Step
                let present =
                    match chances with
                    | Some rows when position.Last >= 0 ->
                        random.Choose(rows[min position.Last (rows.Length - 1)] values, 1.0)
                    | Some [| only |] when isFirstDrawn -> random.Choose(only values, 1.0)
                    | _ -> usual random position
                for size in 0 .. variation.Sizes.Length - 1 do
                    values[laws + size] <- total ((snd variation.Sizes[size])[present])
                position.Step <- position.Step + 1
                position.Last <- present
                {
                    Prepared = prepare (seasons[present] values)
                    Caps =
                        if ceilings.Length = 0 then
                            System.Array.Empty()
                        else
                            ceilings |> Array.map (fun (height, capped) -> struct (height values, capped[present]))
                }

    /// Starts paths, each of which gives in turn what `prepare` makes of a step's seasons. It is told the population's
    /// total under any weights of the stages. A step that comes back is prepared only once. Each path keeps its own position.
    let positionedSampler
        (prepare: Season[] -> 'T)
        (environment: DiscreteEnvironment)
        : StepPosition -> RandomStream -> (float[] -> float) -> Step<'T> =
        match environment with
        | DiscreteEnvironment.Varying(variation, typical) -> afresh prepare variation typical
        | DiscreteEnvironment.Cycle _
        | DiscreteEnvironment.Random _ ->
            let prepared, next = Array.map prepare (typicalSteps environment), successor environment
            fun position random _ ->
                position.Last <- next random position
                { Prepared = prepared[position.Last]; Caps = System.Array.Empty() }

    /// The same for paths that are only followed from their start.
    let crowdedSampler
        (prepare: Season[] -> 'T)
        (environment: DiscreteEnvironment)
        : RandomStream -> (float[] -> float) -> Step<'T> =
        let start = positionedSampler prepare environment
        fun random -> start (StepPosition()) random

    /// The same for a rare population.
    let sampler (prepare: Season[] -> 'T) (environment: DiscreteEnvironment) : RandomStream -> unit -> 'T =
        let start, nobody = crowdedSampler prepare environment, fun (_: float[]) -> 0.0
        fun random ->
            let next = start random
            fun () -> (next nobody).Prepared

    /// The matrices of a step's seasons, multiplied in order.
    let product (matrixOf: Season -> Matrix) (seasons: Season[]) : Matrix =
        seasons |> Array.map matrixOf |> Dense.inTurn

    /// The most stages in any season.
    let width (environment: DiscreteEnvironment) : int =
        typicalSteps environment |> Seq.concat |> Seq.map _.Stages.Length |> Seq.max
