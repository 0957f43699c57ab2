namespace PopFun.Core

// What a user describes, as it was written: parameters are still free and stages are still words.

[<NoEquality; NoComparison>]
type internal Blueprint = {
    /// The file, or whatever else the model came from.
    Source: string
    TimeUnit: string option
    Parameters: (string * Term) list
    /// The lists and matrices by group. In the definition of such a parameter, its own name stands for its table.
    Tables: (string * GroupTable) list
    Series: SeriesPlan list
    Period: Term option
    /// Where it was written that whole periods of the series are drawn at random.
    DrawsPeriods: string option
    /// The counts that the environments were fitted to.
    Census: CensusCounts option
    /// Laws of parameters, drawn once for each model.
    Uncertain: NamedLaw<Term> list
    Correlations: Correlated<Term> list
    Plans: NamedPlan list
    Variation: VariationPlan
    Body: Body
    Compartments: CompartmentPlan option
    /// The level of the phases that stand in for delays, once a refinement has chosen one.
    PhaseLevel: int option
    LifeCycle: LifeCyclePlan option
    Sites: SitePlan option
    Start: StartPlan
    Actions: ActionPlan list
    /// Counts over time, with their laws.
    Observations: ObservationPlan<Term> option
    /// Why its questions are refused whatever the parameters, although it opens.
    Refusals: Problem list
}

/// One environment, or one season of a year, in terms of the parameters. `scale`, the choice of births and events
/// are already worked into its two formula matrices.
[<NoEquality; NoComparison>]
type internal Formulas = { Births: FormulaMatrix; SurvivalOrLosses: FormulaMatrix }

[<RequireQualifiedAccess>]
module internal Blueprint =
    let ofBody (source: string) (body: Body) : Blueprint = {
        Source = source
        TimeUnit = None
        Parameters = []
        Tables = []
        Series = []
        Period = None
        DrawsPeriods = None
        Census = None
        Uncertain = []
        Correlations = []
        Plans = []
        Variation = { Laws = []; Synchronies = Map.empty; Sizes = []; Ceilings = []; FrozenAt = None }
        Body = body
        Compartments = None
        PhaseLevel = None
        LifeCycle = None
        Sites = None
        Start = { Population = None; Environment = None; Time = None; Settled = None; MayBeEmpty = false }
        Actions = []
        Observations = None
        Refusals = []
    }

    /// Whether it is a population without flows, from which a number is removed again and again.
    let hasQuota (blueprint: Blueprint) : bool =
        blueprint.Compartments.IsNone
        && blueprint.Actions
           |> List.exists (fun plan -> not (plan.IsShare || plan.From.IsEmpty) && plan.To.IsEmpty && plan.Every.IsSome)

    let groups (blueprint: Blueprint) : Grouping =
        match blueprint.Compartments, blueprint.Sites with
        | Some plan, _ -> plan.Groups
        | None, Some sites -> sites.Groups
        | None, None -> Grouping.None

    /// For each environment, the parameters that it replaces, with their holders. Matrices have one empty list.
    let replacements (blueprint: Blueprint) : (string * string) list list =
        match blueprint.Compartments, blueprint.LifeCycle with
        | Some plan, _ -> plan.Replacements
        | None, Some cycle -> cycle.Replacements
        | None, None -> [ [] ]

    let environment (name: string) (place: string) (content: Content) : EnvironmentPlan = {
        Name = name
        Place = place
        Stages = None
        Duration = None
        BySurvivors = false
        Broods = []
        AgeStep = None
        Content = content
    }

    /// The environments of a census, from the births and survival of each step in each of its `CensusCounts.parts`.
    let ofCensus (census: CensusCounts) (matrices: (Matrix * Matrix)[][]) : EnvironmentPlan list = [
        for index, step in Array.indexed census.Steps do
            let place = census.File + " (" + step.Name + ")"
            let part = FormulaMatrixPlan.ofMatrix place >> Some
            let contents =
                matrices |> Array.map (fun own -> Content.Split(part (fst own[index]), part (snd own[index])))
            environment
                step.Name
                place
                (census.ByGroup |> Option.fold (fun _ (along, _) -> Content.ByGroup(along, contents)) contents[0])
    ]

    /// Discrete time, with nothing said but the environments.
    let matrices (environments: EnvironmentPlan list) : MatrixPlan = {
        IsContinuous = false
        Stages = None
        Environments = environments
        Births = None
        Scale = []
        Switching = SwitchingPlan.Unstated
    }

    let rec grids (content: Content) : FormulaMatrixPlan list =
        match content with
        | Content.Whole whole -> [ whole ]
        | Content.Split(births, rest) -> Option.toList rest @ Option.toList births
        | Content.ByGroup(_, contents) -> List.collect grids (List.ofArray contents)
        | _ -> []

    /// The model's unit of time: the one that it names, or else the step of its life tables.
    let timeUnit (blueprint: Blueprint) : string option =
        match blueprint.TimeUnit, blueprint.Body with
        | None, Body.Matrices plan -> plan.Environments |> List.choose _.AgeStep |> List.distinct |> List.tryExactlyOne
        | named, _ -> named

    /// Changes every matrix of an environment.
    let rec mapGrids (change: FormulaMatrixPlan -> FormulaMatrixPlan) (plan: EnvironmentPlan) : EnvironmentPlan =
        match plan.Content with
        | Content.Whole whole -> { plan with Content = Content.Whole(change whole) }
        | Content.Split(births, rest) -> {
            plan with
                Content = Content.Split(Option.map change births, Option.map change rest)
          }
        | Content.Seasons seasons -> { plan with Content = Content.Seasons(List.map (mapGrids change) seasons) }
        | Content.ByGroup(along, contents) ->
            let changed (own: Content) = (mapGrids change { plan with Content = own }).Content
            { plan with Content = Content.ByGroup(along, Array.map changed contents) }
        | Content.Events _
        | Content.Unreadable -> plan

    /// Turns the matrices whose labels do not say which way round they are.
    let transpose (plan: MatrixPlan) : MatrixPlan =
        let turn (grid: FormulaMatrixPlan) =
            if grid.StatedFrom.IsSome then grid else FormulaMatrixPlan.transpose grid
        { plan with Environments = List.map (mapGrids turn) plan.Environments }

    let number (place: string) (value: float) : Term = { Formula = Expr.Number value; Place = place }

    let population (place: string) (counts: float list) : PopulationPlan =
        PopulationPlan.InOrder(List.map (number place) counts, place)
