/// Binds and validates matrix models in continuous time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ContinuousRules

/// Notes a stage whose moves add up to more than its rate of leaving.
let private noteGains (faults: Faults) (times: TimeRange) (season: StagedSeason) (losses: FormulaMatrix) : unit =
    let stages = season.From.Length
    let padded (cell: Cell) =
        Expr.multiply (Expr.Number(if cell.Row = cell.Column then 1.0 + Signs.Rounding else 1.0)) cell.Formula
    let sums =
        FormulaMatrix.withTerms
            (Dense.zeros 1 stages)
            (FormulaMatrix.cells losses |> Array.map (fun cell -> { cell with Row = 0; Formula = padded cell }))
    let gains (cell: Cell) =
        match cell.Formula, times with
        | Expr.Number sum, _ -> sum < 0.0
        | formula, TimeRange.Between(from, until) ->
            until > from && (Breakpoints.findNegative from until formula).IsSome
        | _ -> false
    for cell in Option.toList (Array.tryFind gains (FormulaMatrix.cells sums)) do
        let subject =
            "The losses of stage " + Say.quoted season.From[cell.Column] + " in " + Say.quoted season.Plan.Name
        faults.NoteExcessSurvival(
            subject
            + " sum to less than 0: more arrive from it than leave it. Some births may be counted as moves."
        )

let private rates (scope: Scope) (layout: Layout) (times: TimeRange) (laid: LaidSeason) : Rates =
    let grids, events = SeasonRules.bind scope layout times laid
    if layout.BirthsNamed && events.IsNone && scope.Faults.Count = 0 then
        noteGains scope.Faults times laid.Staged grids.SurvivalOrLosses
    {
        Name = laid.Staged.Plan.Name
        Births = grids.Births
        Losses = grids.SurvivalOrLosses
        Events = if layout.BirthsNamed then events else None
    }

/// The formulas of an environment that depend on t.
let formulasOf (rates: Rates) : Expr list = [
    for cell in Array.append rates.Births.Formulas rates.Losses.Formulas -> cell.Formula
    for event in defaultArg rates.Events [||] do
        if not event.Rate.IsNumber then
            yield event.Rate
        for _, law in event.Births do
            yield! OffspringLaw.numbers law |> List.filter (_.IsNumber >> not)
]

/// Where each season of a continuous cycle begins, and then the period.
let boundsOf (scope: Scope) (blueprint: Blueprint) (plans: EnvironmentPlan list) : float[] =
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

let periodic (scope: Scope) (blueprint: Blueprint) (layout: Layout) (names: string[]) : (Succession * Start) option =
    let bounds = boundsOf scope blueprint layout.Plan.Environments
    let times (owner: int) =
        if blueprint.Period.IsSome then
            TimeRange.Between(bounds[owner], bounds[owner + 1])
        else
            Signs.withoutPeriod layout.Plan
    let environments = layout.Seasons |> Array.map (fun laid -> rates scope layout (times laid.Staged.Owner) laid)
    if layout.IsComplete && Array.forall System.Double.IsFinite bounds then
        let stages = layout.Seasons[0].Staged.From
        let start = Starts.inCycle scope stages names bounds blueprint.Start
        let piecesOf (index: int) (environment: Rates) =
            let from, until = bounds[index], bounds[index + 1]
            Array.concat [ [| from |]; Breakpoints.stops from until (formulasOf environment); [| until |] ]
            |> Array.pairwise
            |> Array.map (fun (first, last) -> { From = first; Until = last; Environment = index })
        let pieces =
            if scope.Faults.Count = 0 then
                environments
                |> Seq.mapi piecesOf
                |> Seq.concat
                |> Seq.truncate (Breakpoints.Limit + 2)
                |> Seq.toArray
            else
                [||]
        Signs.isTame scope blueprint.Source (pieces.Length - 1) |> ignore
        if environments.Length = 1 && blueprint.Period.IsSome && scope.Faults.Count = 0 then
            Repetition.check scope.Faults (Array.last bounds) (formulasOf environments[0])
        Some(
            Succession.Periodic {
                Stages = stages
                Environments = environments
                Pieces = pieces
                Period = Array.last bounds
            },
            start
        )
    else
        None

let switched
    (scope: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    (names: string[])
    (table: SwitchingRules.Table option)
    : (Succession * Start) option =
    let period = Option.map scope.Positive blueprint.Period
    let times =
        period
        |> Option.map (fun length -> TimeRange.Between(0.0, length))
        |> Option.defaultValue Signs.noPeriod
    let ofRates = if period.IsSome then times else Signs.withoutPeriod layout.Plan
    let environments = Array.map (rates scope layout ofRates) layout.Seasons
    let switching = table |> Option.bind (SwitchingRules.rates scope times names)
    let first = Starts.environment scope names blueprint.Start
    if layout.IsComplete then
        let stages = layout.Seasons[0].Staged.From
        let population = Starts.population scope stages blueprint.Start
        switching
        |> Option.filter (fun _ -> scope.Faults.Count = 0)
        |> Option.map (fun grid ->
            let formulas = [ yield! Seq.collect formulasOf environments; for cell in grid.Formulas -> cell.Formula ]
            let seasonal = if formulas.IsEmpty then None else period
            seasonal |> Option.iter (fun length -> Repetition.check scope.Faults length formulas)
            let stops =
                seasonal
                |> Option.map (fun length ->
                    Array.concat [ [| 0.0 |]; Breakpoints.stops 0.0 length formulas; [| length |] ])
                |> Option.defaultValue [||]
            Signs.isTame scope blueprint.Source (stops.Length - 2) |> ignore
            Succession.Switched { Stages = stages; Environments = environments; Switching = grid; Stops = stops },
            {
                Population = population
                Environment = first
                FirstLaw = None
                Time = Starts.time scope seasonal blueprint.Start
            })
    else
        None
