/// Binds one season of a matrix model, and checks its cells or events.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeasonRules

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
        Births = event.Births |> Array.map (fun (stage, litter) -> stage, Signs.seasonalLaw scope times litter)
        Becomes = event.Becomes
    })

/// The two formula matrices of a season, and its events.
let bind (scope: Scope) (layout: Layout) (times: TimeRange) (season: LaidSeason) : Formulas * Event[] option =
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
