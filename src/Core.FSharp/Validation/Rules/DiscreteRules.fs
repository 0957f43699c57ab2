/// Binds and validates matrix models in discrete time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DiscreteRules

let private checkExclusive (faults: Faults) (season: StagedSeason) (events: Event[]) : unit =
    let totals = Array.zeroCreate season.From.Length
    for event in events do
        match event.Rate with
        | Expr.Number chance -> totals[event.Stage] <- totals[event.Stage] + chance
        | _ -> ()
    for stage in 0 .. totals.Length - 1 do
        if totals[stage] > 1.0 + Signs.Rounding then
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

let private broods (scope: Scope) (staged: StagedSeason) (survival: Matrix) : Brood<float>[] =
    let bound = [| for brood in staged.Plan.Broods -> Brood.map scope.Constant brood |]
    let surviving = if bound.Length = 0 then [||] else Dense.columnSums survival
    for brood in bound do
        Brood.fault surviving[brood.Parent] brood.By brood.Chance (Array.sumBy snd brood.Weights)
        |> Option.iter (fun (cause, remedy) -> scope.Faults.Add(brood.Place, cause + ".", remedy))
    bound

let private season (scope: Scope) (layout: Layout) (laid: LaidSeason) : Season =
    List.iter (Scaling.checkDeath scope laid.Staged) laid.Deaths
    let grids, events = SeasonRules.bind scope layout Signs.discrete laid
    let staged, survival = laid.Staged, grids.SurvivalOrLosses.Numbers
    events |> Option.iter (checkExclusive scope.Faults staged)
    if layout.BirthsNamed then
        let sums = Dense.columnSums survival
        for stage in Option.toList (Array.tryFindIndex (fun sum -> sum > 1.0 + Signs.Rounding) sums) do
            let subject =
                "The survival of stage " + Say.quoted staged.From[stage] + " in " + Say.quoted staged.Plan.Name
            scope.Faults.NoteExcessSurvival(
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
        BySurvivors = staged.Plan.BySurvivors
        Broods = broods scope staged survival
        Founders = [||]
        Acted = None
    }

let validate
    (scope: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    (names: string[])
    (table: SwitchingRules.Table option)
    : (Succession * Start) option =
    let seasons = Array.map (season scope layout) layout.Seasons
    let chain = table |> Option.bind (SwitchingRules.chances scope names)
    let first = Starts.environment scope names blueprint.Start
    Starts.refuseTime scope "Choose the first season with `environment`." blueprint.Start
    let start (season: int) (environment: int option) : Start = {
        Population = Starts.population scope seasons[season].Stages blueprint.Start
        Environment = environment
        FirstLaw = None
        Time = 0.0
    }
    let isConstant = names.Length = 1 && not layout.Plan.Environments.Head.Content.IsSeasons
    if not layout.IsComplete then
        None
    elif layout.Plan.Switching.IsCycle || isConstant then
        Some(Succession.Cycle seasons, start (defaultArg first 0) (Some(defaultArg first 0)))
    else
        let years =
            Array.zip layout.Seasons seasons
            |> Array.groupBy (fun (laid, _) -> laid.Staged.Owner)
            |> Array.map (fun (owner, members) -> { Name = names[owner]; Seasons = Array.map snd members })
        let begins = start 0 first
        (if names.Length = 1 then Some(Chain.independent [| 1.0 |]) else chain)
        |> Option.map (fun chain -> Succession.Random(years, chain), begins)
