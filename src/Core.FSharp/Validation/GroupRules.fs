/// Validates a life cycle that runs in several groups. Each group is validated as an ordinary model, in time that grows
/// with their number. The model of all groups together is made only when something asks for it.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupRules

/// How a model without groups is laid out and validated.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Ordinary = {
    Prepare: Faults -> Blueprint -> Prepared
    Validate: Faults -> Prepared -> Result<LinearModel, Problem list>
}

/// Up to this many states the whole model costs so little that it is validated at once.
[<Literal>]
let private Small = 100

/// With more laws than these, paths give a closer r than quadrature does.
[<Literal>]
let private FewLaws = 6

/// The most laws of all groups in the model of one matrix.
[<Literal>]
let private MostLaws = 400

/// Passes on what the validation of each group found. What only some have is said to be theirs.
let private report (faults: Faults) (groups: Grouping) (found: Faults[]) : unit =
    let told (read: Faults -> 'T list) (inGroup: string -> 'T -> 'T) = [
        let counts = found |> Seq.collect read |> Seq.countBy id |> dict
        for group, own in Array.indexed found do
            for item in read own -> if counts[item] = groups.Count then item else inGroup groups.Names[group] item
    ]
    let placed (name: string) (problem: Problem) = { problem with Place = problem.Place + ", in " + name }
    let worded (name: string) (note: Warning) = { note with Message = "In " + name + ": " + note.Message }
    told _.Problems placed |> List.distinct |> List.truncate InputLimit.Problems |> List.iter faults.Add
    for problem in told _.Refusals placed do
        faults.Refuse(problem.Place, problem.Cause, problem.Remedy)
    for note in told (_.ExcessSurvival >> Option.toList) worded do
        faults.NoteExcessSurvival note.Message
    // A period that one group uses is not unused.
    let isUnused (own: Faults) =
        own.Notes |> List.exists (fun note -> note.Code = "option-unused")
    for note in told _.Notes worded do
        if note.Code <> "option-unused" || Array.forall isUnused found then
            faults.Note(note.Code, note.Message)

let private checkStages (faults: Faults) (axes: GroupedStages) (layouts: Layout[]) : unit =
    let stages (layout: Layout) = layout.Seasons |> Array.map _.Staged.From
    for group in Option.toList (layouts |> Array.tryFindIndex (fun own -> stages own <> stages layouts[0])) do
        faults.Add(
            layouts[group].Seasons[0].Staged.Plan.Place,
            "The stages of "
            + Say.quoted axes.Groups.Names[group]
            + " differ from those of "
            + Say.quoted axes.Groups.Names[0]
            + ".",
            "Give every group the same stages. A group may lack one by rates of 0."
        )

/// Each group's blueprint, layout and model. None after a fault.
let private localModels
    (faults: Faults)
    (ordinary: Ordinary)
    (sites: SitePlan)
    (partOf: int -> GroupSplit.Part)
    : ((GroupSplit.Part * Layout) * LinearModel)[] option =
    let ofGroup (group: int) =
        let own, part = Faults(), partOf group
        let prepared = ordinary.Prepare own part.Blueprint
        let layout =
            prepared.Layout
            |> Option.map (fun laid -> Option.foldBack Layout.withYearsChanged sites.YearChanges laid)
        let linear =
            if faults.Count > 0 then
                None
            else
                Result.toOption (ordinary.Validate own { prepared with Layout = layout })
        Stop.spend 2e4
        own, Option.map2 (fun laid model -> (part, laid), model) layout linear
    let found, models = Array.init sites.Groups.Count ofGroup |> Array.unzip
    report faults sites.Groups found
    if faults.Count = 0 && Array.forall Option.isSome models then
        Some(Array.choose id models)
    else
        None

let private startingStages (local: LinearModel) : string[] =
    match local.Dynamics.Succession with
    | Some(Succession.Cycle seasons) -> seasons[defaultArg local.Start.Environment 0].Stages
    | Some(Succession.Random(years, _)) -> years[0].Seasons[0].Stages
    | _ -> [||]

let private movesOf (plans: DispersalPlan list) (layout: Layout) (dispersal: LaidDispersal[][]) : GroupMoves[][] =
    let links =
        System.Collections.Generic.Dictionary<LaidDispersal, struct (int * int * Expr)[]>(HashIdentity.Reference)
    let ofRule (states: string[]) (rule: LaidDispersal) : GroupMoves =
        if not (links.ContainsKey rule) then
            links[rule] <- [|
                for from, own in Array.indexed rule.Bound do
                    for into, chance in own -> struct (from, into, chance)
            |]
        {
            Rule = List.findIndex (LanguagePrimitives.PhysicalEquality rule.Plan) plans
            Stages = DispersalRules.movedBy states rule
            Links = links[rule]
        }
    layout.Seasons
    |> Array.groupBy _.Staged.Owner
    |> Array.map (fun (owner, seasons) -> Array.map (ofRule (Array.last seasons).Staged.Into) dispersal[owner])

/// The scope of the plain parameters, in which the laws and sizes of all groups stay names.
let private scopeOf (faults: Faults) (terms: GroupTerms) : Scope =
    let scope, _ = Definitions.bind faults terms.Plain
    List.iter scope.Declare terms.VaryingNames
    scope

/// The blueprint as it was written, with the states that a stable start counts in full.
let private asWritten (written: Blueprint) (start: StartPlan) : Blueprint =
    match written.Start.Population, start.Population with
    | Some(PopulationPlan.Stable(total, _)), Some(PopulationPlan.Stable(_, states)) -> {
        written with
            Start = { written.Start with Population = Some(PopulationPlan.Stable(total, states)) }
      }
    | _ -> written

/// The parameters alone, for a model that has no matrices of formulas.
let private symbolsOf (written: Blueprint) (terms: GroupTerms) : Symbols =
    let scope, definitions = Definitions.bind (Faults()) terms.Plain
    List.iter scope.Declare terms.VaryingNames
    let names = Set.ofList (List.map fst written.Parameters)
    {
        Definitions = definitions |> List.filter (fst >> names.Contains)
        Bind = fun formula -> scope.Bind formula
        Environments = [||]
        Switching = None
        Age = None
        Others = []
    }

/// The whole model, which keeps the blueprint as it was written and knows its axes.
let private expand
    (ordinary: Ordinary)
    (written: Blueprint)
    (terms: GroupTerms)
    (flatten: Scope -> Blueprint)
    : Result<LinearModel, Problem list> =
    let faults = Faults()
    let flat, names = flatten (scopeOf faults terms), Set.ofList (List.map fst written.Parameters)
    faults.Result(Some(ordinary.Prepare faults flat))
    |> Result.bind (ordinary.Validate faults)
    |> Result.map (fun linear -> {
        linear with
            Grouped = Some terms.Axes
            Blueprint = asWritten written flat.Start
            Symbols =
                Stop.lasting (fun () -> {
                    linear.Symbols.Value with
                        Definitions = linear.Symbols.Value.Definitions |> List.filter (fst >> names.Contains)
                })
    })

let private tooLarge (place: string) (count: string) (most: int) : Result<LinearModel, Problem list> =
    Problem.fail
        place
        ("The groups have "
         + count
         + " in all, and this needs them as one matrix, which may have "
         + Say.count (int64 most)
         + ".")
        "Ask for growthRate, r0, generationTime, risk, occupancy, their `sensitivity`, or `simulate`. Those take any number of groups that have no trait or `after`, and whose rates read no other group's sizes, with dispersal and switching that are numbers."

let private ofParts
    (faults: Faults)
    (ordinary: Ordinary)
    (blueprint: Blueprint, terms: GroupTerms, common: Blueprint)
    (parts: (GroupSplit.Part * Layout)[], local: LinearModel[])
    : GroupSystem =
    let axes, scope, layout, stages = terms.Axes, scopeOf faults terms, snd parts[0], startingStages local[0]
    let dispersal =
        DispersalRules.ofEnvironments scope terms blueprint [| for own in layout.Plan.Environments -> own.Name |]
    let start = {
        common.Start with
            Population =
                blueprint.Start.Population |> Option.map (GroupJoin.population faults terms (Array.distinct stages))
    }
    let states = axes.Groups.Count * (layout.Seasons |> Array.map _.Staged.From.Length |> Array.max)
    checkStages faults axes (Array.map snd parts)
    faults.Within(blueprint.Sites.Value.Place, states, InputLimit.States, "state") |> ignore
    let actions =
        ActionGroups.expand
            faults
            axes.Groups
            axes.Stages
            (fun group term -> terms.Usual(group, term))
            blueprint.Actions
    let subject () : ActionRules.Subject = {
        IsDiscrete = true
        Stages = Succession.stagesFrom local[0].Start local[0].Dynamics.Succession.Value |> Array.map axes.Names
        Phase = 0.0
    }
    let scores, laws = SynchronyRules.bind scope terms blueprint, terms.LawCount
    let whole () =
        if states > InputLimit.Stages then
            tooLarge blueprint.Sites.Value.Place (Say.counted states "state") InputLimit.Stages
        elif laws > MostLaws then
            tooLarge blueprint.Sites.Value.Place (Say.counted laws "varying name") MostLaws
        else
            let pairs = scores |> Option.fold (fun _ found -> SynchronyRules.pairs found terms.Laws) []
            expand ordinary blueprint terms (fun own ->
                GroupJoin.blueprint own terms dispersal parts {
                    common with
                        Start = start
                        Actions = actions
                        Correlations = pairs
                })
    let system: GroupSystem = {
        Axes = axes
        Local = local
        IsCoupled =
            Array.exists (fst >> fun (part: GroupSplit.Part) -> part.IsCoupled) parts
            || not (
                Seq.forall
                    DispersalRules.isConstant
                    (System.Collections.Generic.HashSet(Array.concat dispersal, HashIdentity.Reference))
            )
        Dispersal = movesOf blueprint.Sites.Value.Dispersal layout dispersal
        Population = Starts.population scope (axes.Names stages) start
        Actions =
            if actions.IsEmpty then
                ActionSchedule.None
            else
                ActionRules.bind scope { blueprint with Start = start } (subject ()) actions
        Factors = terms.Factors
        Structured = None
        Stepped = System.Lazy<LinearModel option>(None: LinearModel option)
        Expanded = Stop.lasting whole
    }
    if faults.Count = 0 && (system.IsCoupled || states <= Small) then
        faults.Take system.Expanded.Value |> ignore
    let isValid = faults.Count = 0
    let stepped =
        Stop.lasting (fun () ->
            scores
            |> Option.filter (fun _ -> isValid)
            |> Option.bind (fun found -> SiteRules.trySystem blueprint.Variation found system)
            |> Option.map (
                SiteRules.model (asWritten blueprint start) (Stop.lasting (fun () -> symbolsOf blueprint terms)) system
            ))
    let isLarge = states > Small || not blueprint.Variation.Synchronies.IsEmpty && laws > FewLaws
    { system with Stepped = stepped; Structured = if isLarge then stepped.Value else None }

let validate
    (faults: Faults)
    (ordinary: Ordinary)
    (blueprint: Blueprint)
    (sites: SitePlan)
    : Result<GroupSystem, Problem list> =
    let unlessFaulty (next: 'T -> 'U option) (found: 'T option) =
        if faults.Count = 0 then Option.bind next found else None
    let axesOf (plan: MatrixPlan) =
        let first, stages = GroupSplit.stagesOf blueprint plan
        let axes = GroupedStages(sites.Groups, stages)
        if
            faults.Within(sites.Place, first.Length * sites.Groups.Count, InputLimit.States, "state")
            && not axes.AreDistinct
        then
            faults.Add(
                sites.Place,
                "Two stages have the same name once their groups are added to it.",
                "Rename a stage or a group."
            )
        Some(plan, first, axes)
    (match blueprint.Body with
     | Body.Matrices plan when not plan.Environments.IsEmpty -> Some plan
     | _ -> None)
    |> unlessFaulty axesOf
    |> unlessFaulty (fun (plan, first, axes) -> Some(plan, first, GroupTerms(faults, blueprint, axes)))
    |> unlessFaulty (fun (plan, first, terms) ->
        let common = GroupSplit.shared terms plan
        localModels faults ordinary sites (GroupSplit.parts faults terms first common)
        |> Option.map (Array.unzip >> ofParts faults ordinary (blueprint, terms, fst common)))
    |> faults.Result
