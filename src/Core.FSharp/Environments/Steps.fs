namespace PopFun.Core

/// Draws the next environment of a chain, by inverting its row's cumulative chances.
[<Sealed>]
type internal ChainSampler(chain: Chain) =
    let totals, rows = Array.map Vec.sum chain.Rows, Array.map Cumulative.sums chain.Rows

    /// Whether a path now leaves the chain, as it can where that holds only some of a model's environments.
    member _.Leaves(random: RandomStream, from: int) : bool =
        let total = totals[chain.RowOf[from]]
        total < 1.0 - Chain.Rounding && random.NextDouble() >= total

    /// The environment after `from`, on a path that stays in the chain.
    member _.Next(random: RandomStream, from: int) : int =
        Cumulative.pick rows[chain.RowOf[from]] (random.NextDouble())

/// The environments of discrete time, as paths meet them. A step is a season of a cycle, or a whole random year.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal DiscreteEnvironment =
    | Cycle of seasons: Season[] * first: int
    | Random of years: Year[] * chain: Chain * firstLaw: float[]

/// The forward sampler of discrete time. It yields each step's seasons, and never the index of an environment.
[<RequireQualifiedAccess>]
module internal Steps =
    let ofCycle (seasons: Season[]) (start: Start) : DiscreteEnvironment =
        DiscreteEnvironment.Cycle(seasons, defaultArg start.Environment 0)

    let ofYears (years: Year[]) (chain: Chain) (start: Start) : DiscreteEnvironment =
        DiscreteEnvironment.Random(years, chain, Switching.firstLaw years.Length start (fun () -> chain.Stationary))

    /// Starts paths, each of which gives in turn what `prepare` makes of a step's seasons.
    /// A step that comes back is prepared only once.
    let sampler (prepare: Season[] -> 'T) (environment: DiscreteEnvironment) : RandomStream -> unit -> 'T =
        match environment with
        | DiscreteEnvironment.Cycle(seasons, first) ->
            let prepared = seasons |> Array.map (Array.singleton >> prepare)
            fun _ ->
                let next = ref first
                fun () ->
                    let season = next.Value
                    next.Value <- (season + 1) % seasons.Length
                    prepared[season]
        | DiscreteEnvironment.Random(years, chain, firstLaw) ->
            let prepared = years |> Array.map (fun year -> prepare year.Seasons)
            let first, later = Cumulative.sums firstLaw, ChainSampler chain
            fun random ->
                let last = ref ValueNone
                fun () ->
                    let year =
                        match last.Value with
                        | ValueSome from -> later.Next(random, from)
                        | ValueNone -> Cumulative.pick first (random.NextDouble())
                    last.Value <- ValueSome year
                    prepared[year]

    /// The matrices of a step's seasons, multiplied in order.
    let product (matrixOf: Season -> Matrix) (seasons: Season[]) : Matrix =
        seasons |> Array.map matrixOf |> Dense.inTurn

    /// The most stages in any season.
    let width (environment: DiscreteEnvironment) : int =
        match environment with
        | DiscreteEnvironment.Cycle(seasons, _) -> seasons
        | DiscreteEnvironment.Random(years, _, _) -> years |> Array.collect _.Seasons
        |> Seq.map _.Stages.Length
        |> Seq.max
