/// Binds and validates a model without flows: matrices, ages or pulses.
[<RequireQualifiedAccess>]
module internal PopFun.Core.StageRules

let private otherNumbers (blueprint: Blueprint) : Expr list =
    let ofBody =
        match blueprint.Body with
        | Body.Matrices plan -> plan.Environments |> List.choose _.Duration
        | Body.Age plan -> [ plan.Oldest ]
        | Body.Pulses plan -> plan.Interval :: plan.Mortality :: OffspringLaw.numbers plan.Offspring.Law
    let ofTransitions = [
        for cycle in Option.toList blueprint.LifeCycle do
            for name in Replacement.writtenOut blueprint.Parameters cycle.Replacements do
                { Formula = Expr.Name name; Place = cycle.Place }
    ]
    Option.toList blueprint.Period
    @ List.collect (fun (series: SeriesPlan) -> List.ofArray series.Values) blueprint.Series
    @ ofBody
    @ ofTransitions
    @ (blueprint.Actions
       |> List.filter (fun plan -> plan.IsShare && plan.Every.IsSome)
       |> List.collect ActionPlan.terms)
    @ List.collect (fun (law: NamedLaw<Term>) -> Distribution.terms law.Distribution) blueprint.Variation.Laws
    @ List.choose _.Autocorrelation blueprint.Variation.Laws
    |> List.map _.Formula

let private symbols
    (prepared: Prepared)
    (scope: Scope)
    (definitions: (string * Expr) list)
    (switching: FormulaMatrix option)
    : Symbols = {
    Definitions = definitions
    Bind = fun formula -> scope.Bind formula
    Environments = [|
        for layout in Option.toList prepared.Layout do
            for season in layout.Seasons -> Layout.settle layout season.Births.Cells season.Rest.Cells
    |]
    Switching = switching
    Age =
        match prepared.Blueprint.Body with
        | Body.Age plan -> Some(plan.Fertility.Formula, plan.Mortality.Formula)
        | _ -> None
    Others = otherNumbers prepared.Blueprint
}

/// The environments and the start, and the switching as `Symbols` holds it.
let private ofMatrices
    (scope: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    : (Succession * Start) option * FormulaMatrix option =
    let plan = layout.Plan
    let names = plan.Environments |> List.map _.Name |> Array.ofList
    let written = SwitchingRules.table scope.Faults blueprint.Source names plan.Switching
    let symbolsOf (table: SwitchingRules.Table option) =
        if names.Length > 1 then
            Option.map (fun (found: SwitchingRules.Table) -> found.Plan.Cells) table
        else
            None
    if not plan.IsContinuous then
        DiscreteRules.validate scope blueprint layout names written, symbolsOf written
    elif names.Length = 1 || plan.Switching.IsCycle then
        ContinuousRules.periodic scope blueprint layout names, None
    else
        let table = written |> Option.bind (SwitchingRules.asRates scope.Faults)
        ContinuousRules.switched scope blueprint layout names table, symbolsOf table

/// What varies in discrete time, and the scope in which the rest is validated. None after a fault.
let private variationOf (scope: Scope) (prepared: Prepared) : (Variation option * Scope) option =
    match prepared.Layout with
    | Some layout when not layout.Plan.IsContinuous ->
        let names = layout.Plan.Environments |> List.map _.Name |> Array.ofList
        SwitchingRules.table (Faults()) "" names layout.Plan.Switching
        |> VariationRules.bind scope prepared.Blueprint layout
    | _ -> Some(None, scope)

let private ofOnePeriod (faults: Faults) (prepared: Prepared) : Result<LinearModel, Problem list> =
    let blueprint = prepared.Blueprint
    let written, definitions = Definitions.bind faults blueprint
    let varying = variationOf written prepared
    let variation, scope = defaultArg varying (None, written)
    let found, switching =
        match blueprint.Body, prepared.Layout with
        | _ when varying.IsNone -> None, None
        | Body.Age plan, _ -> Some(SizeRules.age scope blueprint plan), None
        | Body.Pulses plan, _ -> Some(SizeRules.pulses scope blueprint plan), None
        | Body.Matrices _, Some layout ->
            let found, switching = ofMatrices scope blueprint layout
            blueprint.LifeCycle |> Option.iter (TransitionRules.checkRates scope blueprint)
            found |> Option.map (fun (succession, start) -> Dynamics.Matrices succession, start), switching
        | Body.Matrices _, None -> None, None
    let actions =
        match found with
        | Some(Dynamics.Matrices succession, start) -> ActionRules.ofMatrices written blueprint succession start
        | _ -> ActionSchedule.None
    faults.Result found
    |> Result.map (fun (dynamics, start) -> {
        Dynamics = dynamics
        Variation = variation
        Kernel = None
        States = None
        Grouped = None
        Sites = None
        Start =
            if HistoryRules.isIn blueprint dynamics then
                { start with Time = Starts.inHistory scope blueprint.Start }
            else
                start
        Actions = actions
        BirthsNamed = prepared.Layout |> Option.forall _.BirthsNamed
        Notes = prepared.Notes @ faults.Notes |> List.distinctBy _.Code
        ExcessSurvival = faults.ExcessSurvival
        Symbols = Stop.lasting (fun () -> symbols prepared scope definitions switching)
        Blueprint = blueprint
    })
    |> Result.bind (Some >> faults.Result)

/// Each recorded period is validated as a seasonal model of its own.
let private ofPeriods (faults: Faults) (place: string) (prepared: Prepared) : Result<LinearModel, Problem list> =
    let ofSeries (series: SeriesPlan list) =
        ofOnePeriod faults { prepared with Blueprint = { prepared.Blueprint with Series = series } }
    faults.Result(Some(RecordedPeriods.seriesOfEach faults place prepared.Blueprint))
    |> Result.bind (Problem.traverse ofSeries)
    |> Result.bind (fun models ->
        RecordedPeriods.join place models
        |> Result.map (fun dynamics -> {
            List.last models with
                Dynamics = dynamics
                Symbols = models.Head.Symbols
                Blueprint = prepared.Blueprint
        }))

let validate (faults: Faults) (prepared: Prepared) : Result<LinearModel, Problem list> =
    match prepared.Blueprint.DrawsPeriods with
    | Some place -> ofPeriods faults place prepared
    | None -> ofOnePeriod faults prepared
