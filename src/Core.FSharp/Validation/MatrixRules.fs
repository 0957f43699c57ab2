/// Binds and validates matrix models, in discrete and continuous time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixRules

/// A sum of chances may pass 1 by this much through rounding alone.
[<Literal>]
let private Rounding = 1e-9

let private bindEvents (scope: Scope) (times: TimeRange) (events: LaidEvent[]) : Event[] =
    events
    |> Array.map (fun event -> {
        Event.Stage = event.Stage
        Rate =
            Signs.term
                scope
                times
                (SignRule.NotNegative "The rate or probability of an event is 0 or more.")
                event.Rate
        Births = event.Births |> Array.map (fun (stage, litter) -> stage, Signs.law scope litter)
        Becomes = event.Becomes
    })

/// The two grids of a season, and its events.
let private bindSeason
    (scope: Scope)
    (layout: Layout)
    (times: TimeRange)
    (season: LaidSeason)
    : Formulas * Event[] option =
    let check = Signs.grid scope times
    let settle = Layout.settle layout
    match season.Written with
    | Written.Events written ->
        let before = scope.Faults.Count
        let events = bindEvents scope times written
        let mean =
            if scope.Faults.Count = before then
                check SignRule.Finite SignRule.Finite
            else
                Signs.bind scope
        settle (mean season.Births) (mean season.Rest), Some events
    | _ when not layout.Plan.IsContinuous ->
        let rule = SignRule.NotNegative "Births and survival are 0 or more."
        settle (check rule rule season.Births) (check rule rule season.Rest), None
    | Written.Whole ->
        let births =
            SignRule.NotNegative
                "Births are 0 or more; choose rows and columns that leave the losses on the diagonal out."
        let flows = SignRule.NegatedRate "Off the diagonal a rate is 0 or more."
        settle (check births births season.Births) (check SignRule.Finite flows season.Rest), None
    | Written.Split ->
        let births = SignRule.NotNegative "Births are 0 or more at all times; max(0, ...) cuts a rate off."
        let leaving =
            SignRule.NotNegative "The diagonal of `losses` holds the rates of leaving each stage, which are 0 or more."
        let moving =
            SignRule.NotPositive
                "Off the diagonal, `losses` holds minus the rate of moving from the column's stage to the row's."
        settle (check births births season.Births) (check leaving moving season.Rest), None

let private checkExclusive (faults: Faults) (season: StagedSeason) (events: Event[]) : unit =
    let totals = Array.zeroCreate season.From.Length
    for event in events do
        match event.Rate with
        | Expr.Number chance -> totals[event.Stage] <- totals[event.Stage] + chance
        | _ -> ()
    for stage in 0 .. totals.Length - 1 do
        if totals[stage] > 1.0 + Rounding then
            let cause =
                "The probabilities of the events of "
                + Say.quoted season.From[stage]
                + " sum to "
                + Show.number totals[stage]
                + ", over 1."
            faults.Add(
                season.Plan.Place,
                cause,
                "A stage's events exclude each other: write what happens together as one event."
            )

let private discreteSeason (scope: Scope) (layout: Layout) (laid: LaidSeason) : Season =
    let grids, events = bindSeason scope layout Signs.discrete laid
    let staged, survival = laid.Staged, grids.SurvivalOrLosses.Numbers
    events |> Option.iter (checkExclusive scope.Faults staged)
    if layout.BirthsNamed then
        let sums = Dense.columnSums survival
        for stage in Option.toList (Array.tryFindIndex (fun sum -> sum > 1.0 + Rounding) sums) do
            let subject =
                "The survival of stage " + Say.quoted staged.From[stage] + " in " + Say.quoted staged.Plan.Name
            scope.Faults.Note(
                "survival-above-one",
                subject
                + " sums to "
                + Show.number sums[stage]
                + ", over 1. Some births may be counted as survival."
            )
    // What exhaustive events leave on the diagonal is rounding, of either sign.
    let tidy (row: int) (column: int) =
        if row = column && survival[row, column] < 1e-15 then 0.0 else survival[row, column]
    {
        Name = staged.Plan.Name
        Stages = staged.From
        Births = grids.Births.Numbers
        Survival = if events.IsSome then Matrix.init survival.Rows survival.Columns tidy else survival
        Events = if layout.BirthsNamed then events else None
    }

let private discrete
    (scope: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    (names: string[])
    (table: Transitions.Table option)
    : (Dynamics * Start) option =
    let seasons = Array.map (discreteSeason scope layout) layout.Seasons
    let chain = table |> Option.bind (Transitions.chances scope names)
    let first = Starts.environment scope names blueprint.Start
    Starts.refuseTime scope "Choose the first season with `environment`." blueprint.Start
    let start (season: int) (environment: int option) : Start = {
        Population = Starts.population scope seasons[season].Stages blueprint.Start
        Environment = environment
        Time = 0.0
    }
    let isConstant = names.Length = 1 && not layout.Plan.Environments.Head.Content.IsSeasons
    if not layout.IsComplete then
        None
    elif layout.Plan.Switching.IsCycle || isConstant then
        Some(Dynamics.Cycle seasons, start (defaultArg first 0) (Some(defaultArg first 0)))
    else
        let years =
            Array.zip layout.Seasons seasons
            |> Array.groupBy (fun (laid, _) -> laid.Staged.Owner)
            |> Array.map (fun (owner, members) -> { Name = names[owner]; Seasons = Array.map snd members })
        let begins = start 0 first
        (if names.Length = 1 then Some(Chain.independent [| 1.0 |]) else chain)
        |> Option.map (fun chain -> Dynamics.Random(years, chain), begins)

/// Notes a stage whose moves add up to more than its rate of leaving.
let private noteGains (faults: Faults) (times: TimeRange) (season: StagedSeason) (losses: Grid) : unit =
    let stages = season.From.Length
    let padded (cell: Cell) =
        Expr.multiply (Expr.Number(if cell.Row = cell.Column then 1.0 + Rounding else 1.0)) cell.Formula
    let sums =
        Grid.withTerms
            (Dense.zeros 1 stages)
            (Grid.cells losses |> Array.map (fun cell -> { cell with Row = 0; Formula = padded cell }))
    let gains (cell: Cell) =
        match cell.Formula, times with
        | Expr.Number sum, _ -> sum < 0.0
        | formula, TimeRange.Between(from, until) -> (Switches.findNegative from until formula).IsSome
        | _ -> false
    for cell in Option.toList (Array.tryFind gains (Grid.cells sums)) do
        let subject =
            "The losses of stage " + Say.quoted season.From[cell.Column] + " in " + Say.quoted season.Plan.Name
        faults.Note(
            "survival-above-one",
            subject
            + " sum to less than 0: more arrive from it than leave it. Some births may be counted as moves."
        )

let private rates (scope: Scope) (layout: Layout) (times: TimeRange) (laid: LaidSeason) : Rates =
    let grids, events = bindSeason scope layout times laid
    if layout.BirthsNamed && events.IsNone && scope.Faults.Count = 0 then
        noteGains scope.Faults times laid.Staged grids.SurvivalOrLosses
    {
        Name = laid.Staged.Plan.Name
        Births = grids.Births
        Losses = grids.SurvivalOrLosses
        Events = if layout.BirthsNamed then events else None
    }

let private formulasOf (rates: Rates) : Expr list = [
    for cell in Array.append rates.Births.Formulas rates.Losses.Formulas -> cell.Formula
    for event in defaultArg rates.Events [||] do
        if not event.Rate.IsNumber then
            yield event.Rate
]

/// Where each season of a continuous cycle begins, and then the period.
let private boundsOf (scope: Scope) (blueprint: Blueprint) (plans: EnvironmentPlan list) : float[] =
    let period = Option.map scope.Positive blueprint.Period
    let usual = if plans.Length = 1 then defaultArg period 1.0 else 1.0
    let bounds =
        plans
        |> List.map (fun plan -> plan.Duration |> Option.map scope.Positive |> Option.defaultValue usual)
        |> List.scan (+) 0.0
        |> Array.ofList
    let total = Array.last bounds
    match period with
    | Some length when abs (length - total) > 1e-9 * length ->
        let cause =
            "The period is "
            + Show.number length
            + ", but the durations of the seasons add up to "
            + Show.number total
            + "."
        bounds[plans.Length] <-
            scope.Faults.Unknown(
                blueprint.Period.Value.Place,
                cause,
                "Make them agree; a season without a `duration` lasts 1."
            )
    | Some length -> bounds[plans.Length] <- length
    | None when System.Double.IsInfinity total -> bounds[plans.Length] <- scope.NotFinite(blueprint.Source, total)
    | None -> ()
    bounds

let private periodic
    (scope: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    (names: string[])
    : (Dynamics * Start) option =
    let bounds = boundsOf scope blueprint layout.Plan.Environments
    let times (owner: int) =
        if blueprint.Period.IsSome then
            TimeRange.Between(bounds[owner], bounds[owner + 1])
        else
            Signs.noPeriod
    let environments = layout.Seasons |> Array.map (fun laid -> rates scope layout (times laid.Staged.Owner) laid)
    if layout.IsComplete && Array.forall System.Double.IsFinite bounds then
        let stages = layout.Seasons[0].Staged.From
        let start = Starts.inCycle scope stages names bounds blueprint.Start
        let piecesOf (index: int) (environment: Rates) =
            let from, until = bounds[index], bounds[index + 1]
            Array.concat [ [| from |]; Switches.stops from until (formulasOf environment); [| until |] ]
            |> Array.pairwise
            |> Array.map (fun (first, last) -> { From = first; Until = last; Environment = index })
        let pieces =
            if scope.Faults.Count = 0 then
                environments |> Seq.mapi piecesOf |> Seq.concat |> Seq.truncate (Switches.Limit + 2) |> Seq.toArray
            else
                [||]
        Signs.isTame scope blueprint.Source (pieces.Length - 1) |> ignore
        Some(
            Dynamics.Periodic {
                Stages = stages
                Environments = environments
                Pieces = pieces
                Period = Array.last bounds
            },
            start
        )
    else
        None

let private switched
    (scope: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    (names: string[])
    (table: Transitions.Table option)
    : (Dynamics * Start) option =
    let period = Option.map scope.Positive blueprint.Period
    let times =
        period
        |> Option.map (fun length -> TimeRange.Between(0.0, length))
        |> Option.defaultValue Signs.noPeriod
    let environments = Array.map (rates scope layout times) layout.Seasons
    let switching = table |> Option.bind (Transitions.rates scope times names)
    let first = Starts.environment scope names blueprint.Start
    if layout.IsComplete then
        let stages = layout.Seasons[0].Staged.From
        let population = Starts.population scope stages blueprint.Start
        switching
        |> Option.filter (fun _ -> scope.Faults.Count = 0)
        |> Option.map (fun grid ->
            let formulas = [ yield! Seq.collect formulasOf environments; for cell in grid.Formulas -> cell.Formula ]
            let seasonal = if formulas.IsEmpty then None else period
            let stops =
                seasonal
                |> Option.map (fun length ->
                    Array.concat [ [| 0.0 |]; Switches.stops 0.0 length formulas; [| length |] ])
                |> Option.defaultValue [||]
            Signs.isTame scope blueprint.Source (stops.Length - 2) |> ignore
            Dynamics.Switched { Stages = stages; Environments = environments; Switching = grid; Stops = stops },
            {
                Population = population
                Environment = first
                Time = Starts.time scope seasonal blueprint.Start
            })
    else
        None

/// The dynamics and the start, and the switching as `Symbols` holds it.
let validate (scope: Scope) (blueprint: Blueprint) (layout: Layout) : (Dynamics * Start) option * Grid option =
    let plan = layout.Plan
    let names = plan.Environments |> List.map _.Name |> Array.ofList
    let written = Transitions.table scope.Faults blueprint.Source names plan.Switching
    let symbolsOf (table: Transitions.Table option) =
        if names.Length > 1 then
            Option.map (fun (found: Transitions.Table) -> found.Plan.Grid) table
        else
            None
    if not plan.IsContinuous then
        discrete scope blueprint layout names written, symbolsOf written
    elif names.Length = 1 || plan.Switching.IsCycle then
        periodic scope blueprint layout names, None
    else
        let table = written |> Option.bind (Transitions.asRates scope.Faults)
        switched scope blueprint layout names table, symbolsOf table
