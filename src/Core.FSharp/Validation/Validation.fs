namespace PopFun.Core

/// A blueprint with the work that no parameter changes already done.
[<NoEquality; NoComparison>]
type internal Prepared = { Blueprint: Blueprint; Layout: Layout option; Notes: Warning list }

/// From a blueprint to a model: the one way in which models are made.
[<RequireQualifiedAccess>]
module internal Validation =
    let prepare (faults: Faults) (blueprint: Blueprint) : Prepared =
        let layout =
            match blueprint.Body with
            | Body.Matrices plan when not plan.Environments.IsEmpty -> Some(Layout.ofPlan faults blueprint.Source plan)
            | _ -> None
        let refusals = List.distinct (blueprint.Refusals @ faults.Refusals)
        {
            Prepared.Blueprint = { blueprint with Refusals = refusals }
            Layout = layout
            Notes = faults.Notes
        }

    let redefine (name: string) (formula: Expr) (prepared: Prepared) : Prepared =
        let replace (other: string, term: Term) =
            other, (if other = name then { term with Formula = formula } else term)
        {
            prepared with
                Blueprint = { prepared.Blueprint with Parameters = List.map replace prepared.Blueprint.Parameters }
        }

    let private summaryOfMatrices (succession: Succession) : string =
        let describe (time: string) (stages: int) (environment: string) =
            time + " time, " + Say.counted stages "stage" + ", " + environment
        match succession with
        | Succession.Cycle [| only |] -> describe "Discrete" only.Stages.Length "a constant environment"
        | Succession.Cycle seasons ->
            let counts, cycle =
                seasons |> Array.map _.Stages.Length, "a cycle of " + Say.counted seasons.Length "season"
            if Array.min counts = Array.max counts then
                describe "Discrete" counts[0] cycle
            else
                "Discrete time, up to " + Say.counted (Array.max counts) "stage" + ", " + cycle
        | Succession.Random(years, chain) ->
            let kind = if chain.Rows.Length = 1 then "independent environment" else "Markov environment"
            describe "Discrete" years[0].Seasons[0].Stages.Length (Say.counted years.Length kind)
        | Succession.Periodic model when model.IsConstant ->
            describe "Continuous" model.Stages.Length "a constant environment"
        | Succession.Periodic model ->
            let kind =
                if model.Environments.Length = 1 then
                    "seasonal rates"
                else
                    "a cycle of " + Say.counted model.Environments.Length "season"
            describe "Continuous" model.Stages.Length (kind + " with period " + Show.number model.Period)
        | Succession.Switched model ->
            describe
                "Continuous"
                model.Stages.Length
                (Say.counted
                    model.Environments.Length
                    (if model.IsSeasonal then "seasonal Markov environment" else "Markov environment"))

    let private summary (dynamics: Dynamics) : string =
        match dynamics with
        | Dynamics.Matrices succession -> summaryOfMatrices succession
        | Dynamics.RandomPeriods periods ->
            "Continuous time, "
            + Say.counted periods[0].Stages.Length "stage"
            + ", "
            + Say.counted periods.Length "recorded period"
            + " of "
            + Show.number periods[0].Period
            + " drawn at random"
        | Dynamics.Ages model ->
            "Continuous time, ages up to "
            + Show.number model.Oldest
            + (if model.Period.IsSome then
                   ", seasonal rates with period " + Show.number model.Period.Value
               else
                   ", a constant environment")
        | Dynamics.Pulses model ->
            "Birth pulses at intervals of "
            + Show.number model.Interval
            + (if model.Mortality.IsNumber then
                   ", constant mortality"
               else
                   ", mortality that depends on crowding")

    let private otherNumbers (blueprint: Blueprint) : Expr list =
        let ofBody =
            match blueprint.Body with
            | Body.Matrices plan -> plan.Environments |> List.choose _.Duration
            | Body.Age plan -> [ plan.Oldest ]
            | Body.Pulses plan -> plan.Interval :: plan.Mortality :: Law.numbers plan.Offspring.Law
        Option.toList blueprint.Period
        @ List.collect (fun (series: SeriesPlan) -> List.ofArray series.Values) blueprint.Series
        @ ofBody
        @ List.collect (fun (law: NamedLaw<Term>) -> Distribution.terms law.Distribution) blueprint.Variation.Laws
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
        let written = Transitions.table scope.Faults blueprint.Source names plan.Switching
        let symbolsOf (table: Transitions.Table option) =
            if names.Length > 1 then
                Option.map (fun (found: Transitions.Table) -> found.Plan.Cells) table
            else
                None
        if not plan.IsContinuous then
            DiscreteRules.validate scope blueprint layout names written, symbolsOf written
        elif names.Length = 1 || plan.Switching.IsCycle then
            ContinuousRules.periodic scope blueprint layout names, None
        else
            let table = written |> Option.bind (Transitions.asRates scope.Faults)
            ContinuousRules.switched scope blueprint layout names table, symbolsOf table

    /// What varies in discrete time, and the scope in which the rest is validated. None after a fault.
    let private variationOf (scope: Scope) (prepared: Prepared) : (Variation option * Scope) option =
        match prepared.Layout with
        | Some layout when not layout.Plan.IsContinuous ->
            let names = layout.Plan.Environments |> List.map _.Name |> Array.ofList
            Transitions.table (Faults()) "" names layout.Plan.Switching
            |> VariationRules.bind scope prepared.Blueprint layout
        | _ -> Some(None, scope)

    let rec private bind (faults: Faults) (prepared: Prepared) : Result<Model, Problem list> =
        match prepared.Blueprint.Compartments, prepared.Blueprint.Body, prepared.Blueprint.DrawsPeriods with
        | Some flows, Body.Matrices plan, _ ->
            let validate (own: Faults) (blueprint: Blueprint) = bind own (prepare own blueprint)
            FlowModel.instantiate validate faults prepared.Notes prepared.Blueprint flows plan
        | _, _, Some place -> ofPeriods faults place prepared |> Result.bind StableStart.spread
        | _, _, None -> ofOnePeriod faults prepared |> Result.bind StableStart.spread

    /// Each recorded period is validated as a seasonal model of its own.
    and private ofPeriods (faults: Faults) (place: string) (prepared: Prepared) : Result<Model, Problem list> =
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
                    Redefine = fun name formula -> bind (Faults()) (redefine name formula prepared)
                    Blueprint = prepared.Blueprint
                    Summary = summary dynamics
            }))

    and private ofOnePeriod (faults: Faults) (prepared: Prepared) : Result<Model, Problem list> =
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
                found |> Option.map (fun (succession, start) -> Dynamics.Matrices succession, start), switching
            | Body.Matrices _, None -> None, None
        faults.Result found
        |> Result.map (fun (dynamics, start) -> {
            Dynamics = dynamics
            Variation = variation
            Start = start
            BirthsNamed = prepared.Layout |> Option.forall _.BirthsNamed
            TimeUnit = Blueprint.timeUnit blueprint
            Notes = prepared.Notes @ faults.Notes |> List.distinctBy _.Code
            Refusals = List.distinct (blueprint.Refusals @ faults.Refusals)
            ExcessSurvival = faults.ExcessSurvival
            Symbols = Stop.lasting (fun () -> symbols prepared scope definitions switching)
            Redefine = fun name formula -> bind (Faults()) (redefine name formula prepared)
            Compartments = None
            Blueprint = blueprint
            Summary = variation |> Option.fold VariationRules.summary (summary dynamics)
        })

    /// Binds the parameters and checks every number. What `faults` already holds is listed too. The small steps of a
    /// derivative, which come through `Redefine`, may move a wave out of step with the period and are not refused for it.
    let instantiate (faults: Faults) (prepared: Prepared) : Result<Model, Problem list> =
        bind faults prepared |> Result.map PeriodCut.refuse

    let model (faults: Faults) (blueprint: Blueprint) : Result<Model, Problem list> =
        instantiate faults (prepare faults blueprint)
