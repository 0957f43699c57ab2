/// r and R0 of a model with many sites. Without chance they are roots of one sparse matrix, whose blocks are the steps of
/// the cycle (Caswell 2001, chapters 4 and 13). In random years they come from paths with antithetic scores.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SiteGrowth

/// The most states of all steps of a cycle together.
[<Literal>]
let private MostStates = 1e6

/// The steps after which all that is not left to chance comes round.
let cycleLength (model: LinearModel) (system: SiteSystem) : int =
    let own = model.Dynamics.Succession |> Option.bind _.CycleLength |> Option.defaultValue 1.0
    let rates = Variation.commonPeriod (int64 own) (int64 system.Period)
    int (min 1e6 (StepShares.commonSteps (int (min 1_000_000L rates)) (model.Actions.Lasting 0.0)))

/// Whether the states of a whole cycle are few enough for one sparse matrix.
let fitsOneMatrix (model: LinearModel) (system: SiteSystem) : bool =
    float (cycleLength model system) * float system.Names.Length <= MostStates

/// The matrix of the shares that actions move as a step ends.
let private sharesOf (size: int) (moves: StateMove[]) : SparseLu.Rates =
    let rows = Array.init size (fun state -> Map [ state, 1.0 ])
    for move in moves do
        for source, target in Array.zip move.Sources move.Targets do
            let own = rows[source]
            rows[source] <- own |> Map.map (fun _ share -> (1.0 - move.Amount) * share)
            if target >= 0 then
                for KeyValue(from, share) in own do
                    rows[target] <-
                        rows[target].Add(from, defaultArg (rows[target].TryFind from) 0.0 + move.Amount * share)
    SparseLu.ofCells size [
        for state, row in Array.indexed rows do
            for KeyValue(from, share) in row -> struct (state, from, share)
    ]

/// The survival and the births of a rare population through a cycle, each with the dispersal and the shares that follow it.
let private matrices (model: LinearModel) (system: SiteSystem) (kept: bool[]) : SparseLu.Rates * SparseLu.Rates =
    let step, length, size =
        (snd (SitePaths.workspaces system) ()).Step, cycleLength model system, system.Names.Length
    let moves, none =
        Array.map (Array.map (SiteSystem.matrixOf system)) system.Moves,
        system.Laws |> Array.map (fun _ -> Padded.zeros system.Sites)
    let lasting = model.Actions.Lasting 0.0
    let after (time: int) (environment: int) =
        match StepShares.movesAfter lasting time system.Names with
        | [||] -> moves[environment]
        | shares -> Array.append moves[environment] [| sharesOf size shares |]
    let ofPart (part: SiteSeason -> SiteCell[]) =
        SparseLu.ofTerms
            (length * size)
            (seq {
                for time in 0 .. length - 1 do
                    let environment = (defaultArg model.Start.Environment 0 + time) % system.Steps.Length
                    step.SetStep(time, none, 1.0)
                    let within =
                        SparseLu.ofCells size [
                            for cell in part system.Steps.[environment].[0] do
                                let rates = step.Read cell.Rate
                                for site in 0 .. system.Sites - 1 do
                                    if kept[site] then
                                        struct (cell.Into * system.Sites + site,
                                                cell.From * system.Sites + site,
                                                rates[site])
                        ]
                    let moved =
                        after time environment
                        |> Array.fold (fun (sofar: SparseLu.Rates) move -> move.Multiply sofar) within
                    for struct (row, column, value) in moved.EnumerateIndexedAsValueTuples() ->
                        struct ((time + 1) % length * size + row, time * size + column, value)
            })
    ofPart _.Survival, ofPart _.Births

let private joined (birthFactor: float) (survival: SparseLu.Rates, births: SparseLu.Rates) : SparseLu.Rates =
    survival.Add(births |> SparseLu.mapCells (fun _ _ value -> birthFactor * value))

/// The matrix of a model without chance, with a block for the states at the start of each step of its cycle.
let cycleMatrix (model: LinearModel) (birthFactor: float) : SparseLu.Rates =
    joined birthFactor (matrices model model.Sites.Value (Array.create model.Sites.Value.Sites true))

/// Whether the start leads to each site. An action that moves some might lead anywhere.
let reached (model: LinearModel) (system: SiteSystem) : bool[] =
    let moves = Array.concat system.Moves
    let successors (site: int) = [|
        for move in moves do
            for link in move.Firsts[site] .. move.Firsts[site + 1] - 1 do
                if move.Leaving[link] > 0.0 then
                    move.Targets[link]
    |]
    if model.Actions.Actions |> Array.exists (_.To >> Array.exists Option.isSome) then
        Array.create system.Sites true
    else
        Graph.positives model.Start.Population
        |> Array.map (fun state -> state % system.Sites)
        |> Array.distinct
        |> Graph.reachable (Array.init system.Sites successors)

/// r at a factor on births, and R0, of the `kept` sites. None where chance has a part, or the cycle is too long.
let tryExact
    (model: LinearModel)
    (system: SiteSystem)
    (kept: bool[])
    : ((float -> Estimate) * (unit -> Answer<Estimate>)) option =
    let parts = lazy (matrices model system kept)
    let rate (birthFactor: float) =
        let whole = joined birthFactor parts.Value
        match SparseDivisor.find (SparseLu.ofTerms whole.RowCount []) whole with
        | Some root when root.Value > 0.0 ->
            let error = if root.Error < root.Value then -log(1.0 - root.Error / root.Value) else infinity
            Estimate.deterministic root.Method (log root.Value) error
        | _ -> Estimate.exact Method.Structure -infinity
    let r0 () =
        if model.BirthsNamed then
            SparseDivisor.find (fst parts.Value) (snd parts.Value)
            |> Option.map Known
            |> Option.defaultWith (fun () -> Reproduction.immortal "the population" "R0" (rate 0.0))
        else
            Reproduction.unnamed ()
    if SitePaths.isRandom model system || not (fitsOneMatrix model system) then
        None
    else
        Some(rate, r0)

/// A share that is smaller is raised to this, where it has no effect and stays a normal number.
[<Literal>]
let private LeastShare = 1e-200

/// Takes some shares through a step, and gives the log of their growth.
let private through
    (step: SiteStep)
    (environment: int, moves: StateMove[])
    (birthFactor: float)
    (shares: float[])
    : float =
    step.Load shares
    step.Project(environment, birthFactor)
    step.Store shares
    for move in moves do
        ActionEffects.apply 1.0 move shares
    let total = Vec.sum shares
    let scale = 1.0 / total
    for state in 0 .. shares.Length - 1 do
        if shares[state] > 0.0 then
            shares[state] <- max LeastShare (scale * shares[state])
    log total

/// The steps of a pilot path, from whose end all others start.
[<Literal>]
let private PilotSteps = 512

/// With more kinds of year than these, their effects are not worth finding.
[<Literal>]
let private MostControlled = 64

/// The environments, with the first drawn as in the long run.
let settledEnvironment (model: LinearModel) : DiscreteEnvironment =
    match SitePaths.environment model with
    | DiscreteEnvironment.Random(years, chain, _) -> DiscreteEnvironment.Random(years, chain, chain.Stationary)
    | other -> other

/// Its paths start in all the `kept` sites.
let walk (settings: Settings) (model: LinearModel) (system: SiteSystem) (kept: bool[]) : GrowthWalk =
    let (memory, create), cost, lasting = SitePaths.workspaces system, system.Cost, model.Actions.Lasting 0.0
    let environment = settledEnvironment model
    let successor, signs = StepSampler.successor environment, (if system.HasLaws then [| 1.0; -1.0 |] else [| 1.0 |])
    // Each call takes the populations of some signs through the next step, and gives its environment and their mean growth.
    let follower (birthFactor: float) (random: RandomStream) (populations: float[][]) =
        let space, position = create (), StepPosition(Scores = Array.zeroCreate memory)
        fun () ->
            position.Last <- successor random position
            let scores = space.Scores(random, position.Step = 0, position.Scores)
            let moves = StepShares.movesAfter lasting position.Step system.Names
            let growth (index: int) (shares: float[]) =
                Stop.spend cost
                space.Step.SetStep(position.Step, scores, signs[index])
                through space.Step (position.Last, moves) birthFactor shares
            let mean = Array.average (Array.mapi growth populations)
            position.Step <- position.Step + 1
            position.Last, mean
    // The effect of each kind of year on the log of the size some steps later, less the mean effect.
    let effects (birthFactor: float) (shares: float[]) =
        match environment with
        | DiscreteEnvironment.Random(_, chain, _) when chain.Count <= MostControlled ->
            let step, random = (create ()).Step, RandomStream(settings.Seed, "site effects", 0L)
            let later = Array.init 8 (fun _ -> random.Choose(chain.Stationary, 1.0))
            step.SetStep(0, system.Laws |> Array.map (fun _ -> Padded.zeros system.Sites), 1.0)
            let found =
                Vec.init chain.Count (fun first ->
                    let own = Vec.copy shares
                    Array.append [| first |] later
                    |> Array.sumBy (fun year -> through step (year, [||]) birthFactor own))
            let mean = Vec.dot chain.Stationary found
            found |> Array.map (fun effect -> if System.Double.IsFinite mean then effect - mean else 0.0)
        | _ -> Array.zeroCreate system.Steps.Length
    let start (birthFactor: float) =
        let present = Vec.init system.Names.Length (fun state -> if kept[state % system.Sites] then 1.0 else 0.0)
        let pilot = Vec.shares present
        let next = follower birthFactor (RandomStream(settings.Seed, "site pilot", 0L)) [| pilot |]
        for _ in 1..PilotSteps do
            next () |> ignore
        // None of their states starts empty, so that paths reach every class.
        let first = Vec.shares (Array.map2 (fun share here -> max share (1e-12 * here)) pilot present)
        let control = effects birthFactor first
        fun (random: RandomStream) ->
            let populations = signs |> Array.map (fun _ -> Vec.copy first)
            let next = follower birthFactor random populations
            {
                SharePath.Step =
                    fun () ->
                        let year, growth = next ()
                        growth - control[year]
                SharePath.LogShares = fun () -> Array.map log populations[0]
            }
    { Start = start; Cycle = cycleLength model system; Cost = float signs.Length * cost }
