/// Repeating shares in discrete time. A step with actions has the matrix A (F + T), where A moves the shares, so a cycle
/// becomes a longer cycle, and a chain its product with the count of the steps (Caswell 2001, chapters 13 and 18).
[<RequireQualifiedAccess>]
module internal PopFun.Core.StepShares

/// The most environments of the result, the most rows of its chain, and the most cells in all its matrices.
[<Literal>]
let private MostEnvironments = 50_000.0

[<Literal>]
let private MostRows = 2_000.0

[<Literal>]
let private MostCells = 4e7

let private requireRoom (shares: ActionSchedule) (count: float) (room: float) : unit =
    if count > room then
        Variation.impossible
            shares.Actions[0].Place
            ("The environments and the steps after which all actions repeat make "
             + Show.number count
             + " pairs, past this model's limit of "
             + Show.number (floor room)
             + " for a long run.")
            "Give a shorter `every`, or follow the model with the key risk or with `simulate`."

let private roomFor (season: Season) : float =
    min MostEnvironments (MostCells / float season.Births.Cells.Length)

/// The steps after which the shares and a cycle of some length have all come round.
let commonSteps (length: int) (schedule: ActionSchedule) : float =
    let join (known: float) (every: float) =
        if known * every > 1e15 then
            known * every
        else
            float (Variation.commonPeriod (int64 known) (int64 every))
    schedule.Actions |> Array.choose _.Every |> Array.fold join (float length)

/// The shares that are moved as a step ends, among the stages that it ends in.
let movesAfter (shares: ActionSchedule) (step: int) (stages: string[]) : StateMove[] =
    shares.Due(float step, float (step + 1)) |> Array.map (Array.get (shares.Among stages))

/// Poisson births stay so when each newborn is moved by chance. Other rules for individuals are kept beside the means.
let private acted (moves: StateMove[]) (season: Season) : Season =
    let means = {
        season with
            Births = ActionEffects.onRows moves season.Births
            Survival = ActionEffects.onRows moves season.Survival
    }
    Stop.spend (float season.Births.Cells.Length)
    if moves.Length = 0 then
        season
    elif season.Events.IsNone && season.Broods.Length = 0 && not season.BySurvivors then
        means
    else
        { means with Events = None; Broods = [||]; Founders = [||]; Acted = Some(season, moves) }

/// Sums a gradient over the seasons that stand for each written one. `origins` gives that season, and the moves after it.
let private bySeason (written: Season[]) (origins: (int * StateMove[])[]) (slopes: Matrix[]) : Matrix[] =
    let sums = written |> Array.map (fun season -> Dense.zeros season.Births.Rows season.Births.Columns)
    Array.iter2
        (fun (season, moves) own -> Vec.add 1.0 (ActionEffects.backwards moves own).Cells sums[season].Cells)
        origins
        slopes
    sums

let ofCycle (shares: ActionSchedule) (model: LinearModel) (seasons: Season[]) : ActedModel =
    let count, first, steps = seasons.Length, defaultArg model.Start.Environment 0, commonSteps seasons.Length shares
    requireRoom shares steps (roomFor seasons[0])
    let stepOf (index: int) = (index - first + int steps) % int steps
    let origins =
        Array.init (int steps) (fun index ->
            index % count, movesAfter shares (stepOf index) seasons[(index + 1) % count].Stages)
    let season (index: int) (written: int, moves: StateMove[]) =
        let own = acted moves seasons[written]
        if int steps = count then
            own
        else
            { own with Name = own.Name + " at t = " + string<int>(stepOf index) }
    {
        ActedModel.Of { model with Dynamics = Dynamics.Matrices(Succession.Cycle(Array.mapi season origins)) } with
            PullBack = fun slice -> { slice with Cells = bySeason seasons origins slice.Cells }
    }

/// The pairs of an environment and a step of the period that paths can reach.
let private reached (chain: Chain) (first: float[]) (period: int) : (int * int)[] =
    let rows, seen = Array.map Graph.positives chain.Rows, System.Collections.Generic.HashSet<int * int>()
    let pairs, passed = ResizeArray<int * int>(), System.Collections.Generic.HashSet<int * int>()
    let arrive (step: int) (years: int[]) =
        pairs.AddRange(years |> Array.map (fun year -> year, step) |> Array.filter seen.Add)
    arrive 0 (Graph.positives first)
    let mutable next = 0
    while next < pairs.Count do
        let year, step = pairs[next]
        if passed.Add(chain.RowOf[year], step) then
            arrive ((step + 1) % period) rows[chain.RowOf[year]]
        next <- next + 1
    Array.sort (pairs.ToArray())

/// The chain on those pairs, with the written row and the step of each of its rows.
let private productChain
    (shares: ActionSchedule)
    (chain: Chain)
    (period: int)
    (pairs: (int * int)[])
    : Chain * (int * int)[] =
    let keys = pairs |> Array.map (fun (year, step) -> chain.RowOf[year], step)
    let sources = Array.distinct keys
    requireRoom shares (float sources.Length) (min MostRows (MostCells / float pairs.Length))
    let position = sources |> Array.mapi (fun index key -> key, index) |> dict
    let rowOf, between = keys |> Array.map (fun key -> position[key]), Dense.zeros sources.Length sources.Length
    let rows =
        sources
        |> Array.map (fun (row, before) ->
            pairs
            |> Array.map (fun (year, step) -> if step = (before + 1) % period then chain.Rows[row][year] else 0.0))
    for from, row in Array.indexed rows do
        Array.iter2
            (fun next chance -> between.Cells[from * rows.Length + next] <- between[from, next] + chance)
            rowOf
            row
    if (Chain.closedClasses between).Length > 1 then
        Variation.impossible
            shares.Actions[0].Place
            "The chain of environments keeps in step with the actions, so the long run depends on where it starts."
            "Name the first environment under `initial`."
    let stationary = Array.zeroCreate pairs.Length
    Array.iter2 (fun share row -> Vec.add share row stationary) (Chain.stationary between) rows
    { Rows = rows; RowOf = rowOf; Stationary = stationary }, sources

/// A chance of switching is raised at every step alike. One that leads to a pair which is never reached has no derivative.
let private bySwitch
    (chain: Chain)
    (period: int)
    (pairs: (int * int)[], sources: (int * int)[])
    (slopes: Matrix)
    : Matrix =
    let sums = Dense.zeros chain.Rows.Length chain.Count
    for from, (row, before) in Array.indexed sources do
        let own = Array.create chain.Count nan
        for next, (year, step) in Array.indexed pairs do
            if step = (before + 1) % period then
                own[year] <- slopes[from, next]
        Vec.addAt 1.0 own 0 sums.Cells (row * chain.Count) chain.Count
    sums

let ofChain (shares: ActionSchedule) (model: LinearModel) (years: Year[], chain: Chain) : ActedModel =
    let steps, first = commonSteps 1 shares, Switching.firstLaw years.Length model.Start (fun () -> chain.Stationary)
    requireRoom shares (steps * float years.Length) (max (float years.Length) (roomFor years[0].Seasons[0]))
    let period, offsets = int steps, years |> Array.scan (fun offset year -> offset + year.Seasons.Length) 0
    let pairs =
        if period = 1 then
            Array.init years.Length (fun year -> year, 0)
        else
            reached chain first period
    let product = if period = 1 then None else Some(productChain shares chain period pairs)
    // The seasons of a cycle that stand as a chain may differ in their stages.
    let endings = chain.Rows |> Array.map (fun row -> years[Array.findIndex ((<) 0.0) row].Seasons[0].Stages)
    let movesOf (year: int, step: int) =
        let last = years[year].Seasons.Length - 1
        Array.init (last + 1) (fun season ->
            offsets[year] + season, (if season = last then movesAfter shares step endings[chain.RowOf[year]] else [||]))
    let origins, written = Array.map movesOf pairs, years |> Array.collect _.Seasons
    let yearOf (year: int, _: int) (own: (int * StateMove[])[]) = {
        years[year] with
            Seasons = [| for season, moves in own -> acted moves written[season] |]
    }
    let opening = pairs |> Array.map (fun (year, step) -> if step = 0 then first[year] else 0.0)
    let succession = Succession.Random(Array.map2 yearOf pairs origins, product |> Option.fold (fun _ -> fst) chain)
    let start =
        if period = 1 then
            model.Start
        else
            { model.Start with Environment = None; FirstLaw = Some opening }
    let pullBack (slice: Slice) = {
        slice with
            Cells = bySeason written (Array.concat origins) slice.Cells
            Switching =
                product
                |> Option.fold (fun own (_, sources) -> bySwitch chain period (pairs, sources) own) slice.Switching
    }
    {
        ActedModel.Of { model with Dynamics = Dynamics.Matrices succession; Start = start } with
            PullBack = pullBack
    }

/// The same moves on a matrix of formulas.
let private onFormulas (moves: StateMove[]) (plan: FormulaMatrixPlan) : FormulaMatrixPlan =
    let shares = ActionEffects.onRows moves (Dense.identity plan.Cells.Numbers.Rows)
    let cells = [
        for cell in plan.Cells.Formulas do
            for row in Graph.targets shares cell.Row ->
                {
                    cell with
                        Row = row
                        Formula = Expr.multiply (Expr.Number shares[row, cell.Row]) cell.Formula
                }
    ]
    {
        plan with
            Cells = FormulaMatrix.withTerms (ActionEffects.onRows moves plan.Cells.Numbers) cells
    }

/// Steps whose rates stay formulas, where the shares repeat with their cycle, or in a chain come with every step.
let ofFormulas (shares: ActionSchedule) (model: LinearModel) (steps: SeasonFormulas[][]) : SeasonFormulas[][] =
    let isCycle, first = model.Dynamics.Succession |> Option.exists _.IsCycle, defaultArg model.Start.Environment 0
    let length = if isCycle then steps.Length else 1
    if commonSteps length shares > float length then
        Variation.impossible
            shares.Actions[0].Place
            "The long run of this kind of model is worked out only for shares that repeat at every step, or with its cycle."
            "Give `every: 1`, or follow the model with the key risk or with `simulate`."
    steps
    |> Array.mapi (fun index seasons ->
        let moves =
            movesAfter shares ((index - first + steps.Length) % length) steps[(index + 1) % steps.Length].[0].Stages
        let last = Array.last seasons
        Array.updateAt
            (seasons.Length - 1)
            {
                last with
                    Births = onFormulas moves last.Births
                    Survival = onFormulas moves last.Survival
                    Events = None
                    Broods = [||]
            }
            seasons)
