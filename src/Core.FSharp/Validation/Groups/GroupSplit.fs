/// The blueprint of one group of a model in discrete time: an ordinary one, with no dispersal and no start.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupSplit

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Part = {
    Blueprint: Blueprint
    /// The parameters that only hold the values of its transitions in each environment.
    Held: (string * Term) list
    /// Whether it reads a size that is not its own.
    IsCoupled: bool
}

/// The matrices of one group, where some were given for each.
let rec environmentIn (groups: Grouping) (group: int) (plan: EnvironmentPlan) : EnvironmentPlan =
    match plan.Content with
    | Content.ByGroup(along, contents) -> { plan with Content = contents[groups.IndexAlong(along, group)] }
    | Content.Seasons seasons -> { plan with Content = Content.Seasons(List.map (environmentIn groups group) seasons) }
    | _ -> plan

/// The stages within a group: those at the start of the first season, and those of all seasons.
let stagesOf (blueprint: Blueprint) (plan: MatrixPlan) : string[] * string[] =
    let groups = Blueprint.groups blueprint
    match blueprint.LifeCycle with
    | Some cycle ->
        let bare (name: string) =
            groups.Split(' ', (fun _ -> true), name) |> Option.fold (fun _ -> fst) name
        let named =
            TransitionRules.stagesOf cycle.Transitions
            |> Array.filter (fun name -> groups.Labels(' ', name).IsNone)
        let stages =
            plan.Stages
            |> Option.defaultValue (
                if named.Length = 0 then Names.numbered 1 else Array.distinct (Array.map bare named)
            )
        stages, stages
    | None ->
        let seasons =
            Staging.seasons (Faults()) { plan with Environments = List.map (environmentIn groups 0) plan.Environments }
        seasons[0].From, seasons |> Array.collect _.From |> Array.distinct

let private mapGrid (change: Term -> Term) (grid: FormulaMatrixPlan) : FormulaMatrixPlan = {
    grid with
        Cells =
            grid.Cells
            |> FormulaMatrix.mapFormulas (fun cell ->
                (change { Formula = cell.Formula; Place = grid.PlaceOf cell.Row cell.Column }).Formula)
}

let rec private mapEnvironment (change: Term -> Term) (plan: EnvironmentPlan) : EnvironmentPlan =
    let event (own: EventPlan) = {
        own with
            Rate = change own.Rate
            Births = [
                for stage, litter in own.Births -> stage, { litter with Law = OffspringLaw.map change litter.Law }
            ]
    }
    match plan.Content with
    | Content.Events events -> { plan with Content = Content.Events(List.map event events) }
    | Content.Seasons seasons -> { plan with Content = Content.Seasons(List.map (mapEnvironment change) seasons) }
    | _ -> Blueprint.mapGrids (mapGrid change) plan

let private mapSwitching (change: Term -> Term) (switching: SwitchingPlan) : SwitchingPlan =
    match switching with
    | SwitchingPlan.Independent weights -> SwitchingPlan.Independent(Option.map (mapGrid change) weights)
    | SwitchingPlan.FromRows chain -> SwitchingPlan.FromRows(mapGrid change chain)
    | SwitchingPlan.FromColumns chain -> SwitchingPlan.FromColumns(mapGrid change chain)
    | SwitchingPlan.Unstated
    | SwitchingPlan.Cycle
    | SwitchingPlan.Unreadable -> switching

/// The blueprint with no groups, in which all that belongs to no group is written out. Those formulas come with it.
let shared (terms: GroupTerms) (plan: MatrixPlan) : Blueprint * Expr list =
    let used = ResizeArray<Expr>()
    let outside (term: Term) =
        let written = terms.Outside term
        used.Add written.Formula
        written
    let ofTrait (own: TraitPlan) = {
        own with
            Min = outside own.Min
            Max = outside own.Max
            Start =
                own.Start
                |> Option.map (fun law -> { law with Distribution = Distribution.map outside law.Distribution })
    }
    let blueprint = {
        terms.Plain with
            Period = Option.map outside terms.Plain.Period
            Correlations = [
                for pair in terms.Plain.Correlations -> { pair with Coefficient = outside pair.Coefficient }
            ]
            Body = Body.Matrices { plan with Switching = mapSwitching outside plan.Switching }
            LifeCycle =
                terms.Plain.LifeCycle
                |> Option.map (fun cycle -> { cycle with Trait = Option.map ofTrait cycle.Trait })
            Start = { terms.Plain.Start with Time = Option.map outside terms.Plain.Start.Time }
    }
    blueprint, List.ofSeq used

/// A rule of `scale` in one group, unless its labels are all another's.
let private scaleIn (within: Word -> Word list) (change: Term -> Term) (rule: ScalePlan) : ScalePlan option =
    let rows, columns = List.collect within rule.Cells.Rows, List.collect within rule.Cells.Columns
    if rows.IsEmpty <> rule.Cells.Rows.IsEmpty || columns.IsEmpty <> rule.Cells.Columns.IsEmpty then
        None
    else
        Some {
            rule with
                Cells = { rule.Cells with Rows = rows; Columns = columns }
                By = change rule.By
        }

/// The transitions that act in one group, between its own stages.
let transitionsIn (faults: Faults) (axes: GroupedStages) (cycle: LifeCyclePlan) : int -> TransitionPlan list =
    let within = GroupWords.within axes
    fun group -> [
        let ends (word: Word option) =
            word |> Option.fold (fun _ -> within group >> List.map Some) [ None ]
        for plan in cycle.Transitions do
            if (ends plan.To).IsEmpty && not (ends plan.From).IsEmpty || (ends plan.To).Length > 1 then
                faults.Add(
                    plan.Place,
                    "A transition leads to one stage of its own group, and "
                    + Say.quoted plan.To.Value.Text
                    + " is not that.",
                    "Name the stage alone in `to`, and write moves between groups under `dispersal`."
                )
            for from, into in List.allPairs (ends plan.From) (ends plan.To) do
                { plan with From = from; To = into }
    ]

/// `common` is what `shared` gave, and `first` holds the stages of the first season.
let parts (faults: Faults) (terms: GroupTerms) (first: string[]) (common: Blueprint, outside: Expr list) : int -> Part =
    let plan =
        match common.Body with
        | Body.Matrices own -> own
        | _ -> Blueprint.matrices []
    let within, transitions =
        GroupWords.within terms.Axes, common.LifeCycle |> Option.map (transitionsIn faults terms.Axes)
    fun group ->
        let used, held = ResizeArray<Expr>(outside @ terms.OwnNames group), ByEnvironment plan.Environments.Length
        let noted (term: Term) =
            used.Add term.Formula
            term
        let usual (term: Term) = noted (terms.Usual(group, term))
        let inEach (term: Term) =
            held.Term(fun environment -> noted (terms.In(environment, group, term)))
        let matrices = {
            plan with
                Stages = Some first
                Environments =
                    plan.Environments |> List.map (environmentIn terms.Axes.Groups group >> mapEnvironment usual)
                Scale = List.choose (scaleIn (within group) usual) plan.Scale
        }
        let cycle =
            common.LifeCycle
            |> Option.map (fun own ->
                let written = transitions.Value group |> List.map (TransitionRules.mapTerms inEach)
                { own with Transitions = written; Replacements = held.Replacements })
        let ceilings = [ for limit in terms.CeilingsIn group -> { limit with Size = noted limit.Size } ]
        let parameters, laws, sizes, isCoupled = terms.Needs(group, used)
        {
            Blueprint = {
                common with
                    Parameters = parameters @ held.Parameters
                    Correlations = GroupLaws.correlations common.Correlations laws
                    Variation = { common.Variation with Laws = List.map snd laws; Sizes = sizes; Ceilings = ceilings }
                    Body = Body.Matrices matrices
                    LifeCycle = cycle
                    Start = { common.Start with Population = None }
                    Actions = []
                    Observations = None
            }
            Held = held.Parameters
            IsCoupled = isCoupled
        }
