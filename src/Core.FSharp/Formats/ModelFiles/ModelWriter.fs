/// Writes a blueprint as YAML that needs no other file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ModelWriter

open System
open YamlText

let law (plan: LawPlan) : string =
    let named (name: string) (mean: Term) = [ field "law" name; field "mean" (term mean) ]
    match plan.Law with
    | OffspringLaw.Fixed count -> term count
    | OffspringLaw.Table chances -> map [ field "table" (list (Seq.map term chances)) ]
    | OffspringLaw.Poisson mean -> map (named "poisson" mean)
    | OffspringLaw.Geometric mean -> map (named "geometric" mean)
    | OffspringLaw.NegativeBinomial(mean, dispersion) ->
        map (named "negative-binomial" mean @ [ field "dispersion" (term dispersion) ])

let private word (word: Word) : string = scalar word.Text

let event (isContinuous: bool) (plan: EventPlan) : string =
    map [
        field "stage" (word plan.Stage)
        field (if isContinuous then "rate" else "probability") (term plan.Rate)
        if not plan.Births.IsEmpty then
            field "births" (map [ for stage, litter in plan.Births -> field stage.Text (law litter) ])
        yield! optional "becomes" word plan.Becomes
    ]

let private words (key: string) (chosen: Word list) : string list =
    if chosen.IsEmpty then [] else [ field key (list (List.map word chosen)) ]
let private choice (cells: CellChoice) : string list = words "rows" cells.Rows @ words "columns" cells.Columns
let private stages (names: string[]) : string = field "stages" (list (Seq.map scalar names))

let private scale (isContinuous: bool) (rule: ScalePlan) : string =
    let name (part: ScaledPart) =
        ScaledPart.names isContinuous |> List.find (snd >> (=) part) |> fst
    map [
        yield! choice rule.Cells
        field "by" (term rule.By)
        yield! optional "part" name (if isContinuous then Some(defaultArg rule.Part ScaledPart.All) else rule.Part)
        yield! words "environments" rule.Environments
    ]

let private grids (isContinuous: bool) (laid: LaidSeason) : (string * FormulaMatrixPlan) list =
    match laid.Staged.Plan.Content with
    | Content.Whole whole -> [ "matrix", whole ]
    | Content.Split(births, others) -> [
        "births", defaultArg births laid.Births
        (if isContinuous then "losses" else "survival"), defaultArg others laid.Rest
      ]
    | _ -> []

/// `each` holds the season as each group has it, or one for all.
let private season (isContinuous: bool) (usual: string[]) (each: (string * LaidSeason)[]) : string list =
    let laid = snd each[0]
    let plan = laid.Staged.Plan
    let written (index: int) (key: string, first: FormulaMatrixPlan) =
        let all = each |> Array.map (fun (group, own) -> group, snd (grids isContinuous own).[index])
        if all |> Array.forall (fun (_, grid) -> cells grid.Cells = cells first.Cells) then
            matrix key first
        else
            section key (List.collect ((<||) matrix) (List.ofArray all))
    section plan.Name [
        if laid.Staged.From <> usual then
            stages laid.Staged.From
        yield! optional "duration" term plan.Duration
        if plan.BySurvivors then
            field "by" "survivors"
        match plan.Content with
        | Content.Whole _
        | Content.Split _ -> yield! List.concat (List.mapi written (grids isContinuous laid))
        | Content.Events(_ :: _ as events) ->
            yield! section "events" [ for one in events -> "- " + event isContinuous one ]
        | _ -> field "events" "[]"
    ]

let private switching (plan: MatrixPlan) : string list =
    let names = plan.Environments |> List.map _.Name |> Array.ofList
    // A chain from a labelled file is written in the order of the environments.
    let table = SwitchingRules.table (Faults()) "" names plan.Switching |> Option.map _.Plan
    [
        match plan.Switching with
        | SwitchingPlan.Cycle -> field "switching" "cycle"
        | SwitchingPlan.Independent None -> field "switching" "independent"
        | SwitchingPlan.Independent(Some weights) ->
            yield!
                section "switching" [
                    field "independent" (list (cells (defaultArg table weights).Cells |> Seq.concat |> Seq.map scalar))
                ]
        | SwitchingPlan.FromRows chain -> yield! section "switching" (matrix "from-rows" (defaultArg table chain))
        | SwitchingPlan.FromColumns chain ->
            yield!
                section
                    "switching"
                    (matrix
                        "from-columns"
                        (table |> Option.map FormulaMatrixPlan.transpose |> Option.defaultValue chain))
        | SwitchingPlan.Unstated
        | SwitchingPlan.Unreadable -> ()
    ]

/// The layout of each group that has matrices of its own, or one for all. Its formulas are those that were written.
let private layoutsOf (prepared: Prepared) (plan: MatrixPlan) : (string * Layout)[] =
    match prepared.Blueprint.Sites with
    | None -> [| for layout in Option.toList prepared.Layout -> "", layout |]
    | Some sites ->
        let first = fst (GroupSplit.stagesOf prepared.Blueprint plan)
        let rec isOwn (environment: EnvironmentPlan) =
            match environment.Content with
            | Content.Seasons seasons -> List.exists isOwn seasons
            | content -> content.IsByGroup
        Array.init (if List.exists isOwn plan.Environments then sites.Groups.Count else 1) (fun group ->
            let own = List.map (GroupSplit.environmentIn sites.Groups group) plan.Environments
            sites.Groups.Names[group],
            {
                Layout.ofPlan (Faults()) "" { plan with Stages = Some first; Environments = own; Scale = [] } with
                    Plan = plan
            })

let private matrices (layouts: (string * Layout)[]) : string list =
    let layout = snd layouts[0]
    let plan, usual = layout.Plan, layout.Seasons[0].Staged.From
    let environment (written: EnvironmentPlan) (_: int, seasons: int[]) =
        let each (index: int) =
            layouts |> Array.map (fun (group, own) -> group, own.Seasons[index])
        let lines = seasons |> List.ofArray |> List.collect (each >> season plan.IsContinuous usual)
        if written.Content.IsSeasons then
            section written.Name (section "seasons" lines)
        else
            lines
    let owned =
        Array.init layout.Seasons.Length id
        |> Array.groupBy (fun index -> layout.Seasons[index].Staged.Owner)
        |> List.ofArray
    [
        stages usual
        yield! section "environments" (List.concat (List.map2 environment plan.Environments owned))
        yield! optional "births" (choice >> map) plan.Births
        yield! section "scale" [ for rule in plan.Scale -> "- " + scale plan.IsContinuous rule ]
        yield! switching plan
    ]

/// The end of a record matters only where its periods are drawn.
let private series (isDrawn: bool) (plan: SeriesPlan) : string list =
    section plan.Name [
        yield! optional "times" (Seq.map ExprText.number >> list) plan.Times
        if isDrawn then
            yield! optional "until" ExprText.number plan.Until
        field "values" (list (Seq.map term plan.Values))
        field "interpolate" (if plan.IsLinear then "linear" else "step")
    ]

let private byStage (numbers: (Word * Term) list) : string =
    map [ for stage, number in numbers -> field stage.Text (term number) ]

let private population (plan: PopulationPlan) : string list =
    match plan with
    | PopulationPlan.InOrder(counts, _) -> [ field "population" (list (List.map term counts)) ]
    | PopulationPlan.ByStage(counts, _) -> [ field "population" (byStage counts) ]
    | PopulationPlan.Stable(total, chosen) -> field "stable" (term total) :: words "of" chosen

/// The stages of a size, with their weights unless all are 1.
let private settled (plan: SettledPlan) : string =
    match plan.Chosen with
    | None -> "true"
    | Some [] -> "false"
    | Some names -> list (List.map word names)

let size (plan: SizePlan) : string =
    if plan.Weights |> List.forall (fun (_, weight) -> weight.Formula = Expr.one) then
        list (List.map (fst >> word) plan.Weights)
    else
        byStage plan.Weights

let ceiling (plan: CeilingPlan) : string =
    map (field "size" (term plan.Size) :: words "stages" plan.Stages)

let distribution (law: Distribution<Term>) : string = map (lawFields law)

let private synchrony (plan: SynchronyPlan) : string =
    match plan with
    | SynchronyPlan.Even value -> term value
    | SynchronyPlan.ByPair pairs -> list (Seq.map list (cells pairs.Cells))

/// A varying name's distribution, and how its draws depend on each other.
let varyingLaw (plan: VariationPlan) (named: NamedLaw<Term>) : string =
    map (
        lawFields named.Distribution
        @ optional "autocorrelation" term named.Autocorrelation
        @ optional "between-groups" synchrony (plan.Synchronies.TryFind named.Drawn)
    )

/// A name with its law.
let drawn (named: NamedLaw<Term>) : string = field named.Drawn (distribution named.Distribution)

let transition (plan: TransitionPlan) : string =
    map [
        yield! optional "from" word plan.From @ optional "to" word plan.To
        field (if plan.IsBirths then "births" else "survival") (term plan.Rate)
        if not plan.By.IsAll then
            field "by" (Brood.names () |> List.find (snd >> (=) plan.By) |> fst)
        yield! optional "chance" term plan.Chance @ optional "after" string<int> plan.After
        yield! optional "next" (fun (next: NamedLaw<Term>) -> distribution next.Distribution) plan.Next
    ]

let private lifeCycle (blueprint: Blueprint) (cycle: LifeCyclePlan) (plan: MatrixPlan) : string list =
    let definitions, parameters = dict blueprint.Parameters, GroupWriter.replaced blueprint
    let environment (own: EnvironmentPlan) (replaced: (string * string) list) =
        if replaced |> List.exists (snd >> Elements.tableOf blueprint >> Option.isSome) then
            section own.Name (parameters replaced)
        else
            [
                field
                    own.Name
                    (map [
                        field
                            "parameters"
                            (map [ for name, holder in replaced -> field name (term definitions[holder]) ])
                    ])
            ]
    [
        yield! List.map stages (Option.toList plan.Stages)
        yield! optional "trait" TraitWriter.fields cycle.Trait
        yield! section "transitions" [ for own in cycle.Transitions -> "- " + transition own ]
        if cycle.Replacements <> [ [] ] || plan.Environments.Head.Name <> "always" then
            yield! section "environments" (List.concat (List.map2 environment plan.Environments cycle.Replacements))
        yield! section "scale" [ for rule in plan.Scale -> "- " + scale false rule ]
        yield! switching plan
    ]

let private correlation (pair: Correlated<Term>) : string =
    "- "
    + map [
        field "between" (list [ scalar (fst pair.Between); scalar (snd pair.Between) ])
        field "value" (term pair.Coefficient)
    ]

let write (prepared: Prepared) : string =
    let blueprint, start = CensusTransitions.spelt (Elements.lowered prepared.Blueprint), prepared.Blueprint.Start
    let time, body =
        match blueprint.Body with
        | Body.Matrices plan when blueprint.Compartments.IsSome ->
            "continuous", CompartmentWriter.body blueprint blueprint.Compartments.Value plan @ switching plan
        | Body.Matrices plan when blueprint.LifeCycle.IsSome ->
            "discrete", lifeCycle blueprint blueprint.LifeCycle.Value plan
        | Body.Matrices plan ->
            (if plan.IsContinuous then "continuous" else "discrete"),
            (match layoutsOf prepared plan with
             | [||] -> []
             | layouts -> matrices layouts)
        | Body.Age plan ->
            "continuous",
            section "age" [
                field "oldest" (term plan.Oldest)
                field "fertility" (term plan.Fertility)
                field "mortality" (term plan.Mortality)
            ]
        | Body.Pulses plan ->
            "pulsed",
            [
                field "interval" (term plan.Interval)
                field "mortality" (term plan.Mortality)
                field "offspring" (law plan.Offspring)
            ]
    let lines = [
        if blueprint.Census.IsSome then
            "# These rates were fitted to a census. Only a model with the field `census` keeps the doubt that its counts leave."
        field "format" "1"
        field "time" time
        yield! optional "unit" scalar (Blueprint.timeUnit blueprint)
        yield! section "parameters" (GroupWriter.parameters blueprint)
        yield!
            section "varying" [
                for named in blueprint.Variation.Laws -> field named.Drawn (varyingLaw blueprint.Variation named)
            ]
        yield! section "sizes" [ for plan in blueprint.Variation.Sizes -> field plan.Name (size plan) ]
        match blueprint.Variation.Ceilings with
        | [ only ] -> field "ceiling" (ceiling only)
        | several -> yield! section "ceiling" [ for limit in several -> "- " + ceiling limit ]
        yield! section "uncertain" (List.map drawn blueprint.Uncertain)
        yield! section "correlations" (List.map correlation blueprint.Correlations)
        yield! section "plans" [ for plan in blueprint.Plans -> field plan.Name (PlanEntry.write plan) ]
        yield! optional "period" term blueprint.Period
        yield! section "series" (List.collect (series blueprint.DrawsPeriods.IsSome) blueprint.Series)
        yield! body
        yield! List.collect GroupWriter.sites (Option.toList blueprint.Sites)
        yield! optional "switching" (fun _ -> "independent-periods") blueprint.DrawsPeriods
        yield!
            section
                "initial"
                (List.collect population (Option.toList start.Population)
                 @ optional
                     "trait"
                     (fun (law: NamedLaw<Term>) -> distribution law.Distribution)
                     (blueprint.LifeCycle |> Option.bind _.Trait |> Option.bind _.Start)
                 @ optional "environment" word start.Environment
                 @ optional "time" term (ObservationWriter.startTime blueprint)
                 @ optional "settled" settled start.Settled)
        yield! section "actions" [ for plan in blueprint.Actions -> "- " + ActionEntry.text plan ]
        yield! List.collect ObservationWriter.lines (Option.toList blueprint.Observations)
    ]
    String.Join('\n', lines) + "\n"
