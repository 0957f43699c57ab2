/// The blueprint of all groups as one ordinary model, whose stages are called as `adult north` is.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupJoin

/// The states of one group that some words pick among its stages, each with what goes with its word.
let private statesIn (axes: GroupedStages) (group: int) (words: (Word * 'T) list) : (Word * 'T) list = [
    for word, value in words do
        for stage, isIn in Array.zip axes.Stages (TraitShape.chosen axes.Stages [ word ]) do
            if isIn then
                { word with Text = axes.Name(stage, group) }, value
]

let private everyState (axes: GroupedStages) (group: int) (place: string) (words: Word list) : Word list =
    if words.IsEmpty then
        [ for stage in axes.Stages -> { Text = axes.Name(stage, group); Place = place } ]
    else
        statesIn axes group [ for word in words -> word, () ] |> List.map fst

let private variation (terms: GroupTerms) (written: VariationPlan) : VariationPlan = {
    written with
        Laws = List.map snd terms.Laws
        Sizes = [
            for name, byGroup in terms.Sizes ->
                {
                    Name = name
                    Weights = byGroup |> List.collect (fun (group, weights) -> statesIn terms.Axes group weights)
                }
        ]
        Ceilings = [
            for group in 0 .. terms.Axes.Groups.Count - 1 do
                for limit in terms.CeilingsIn group ->
                    { limit with Stages = everyState terms.Axes group limit.Size.Place limit.Stages }
        ]
}

/// The start, by the states of all groups. A number for a stage, or in a list by stage, holds in each group.
let population (faults: Faults) (terms: GroupTerms) (stages: string[]) (plan: PopulationPlan) : PopulationPlan =
    let axes, count = terms.Axes, terms.Axes.Groups.Count
    let statesOf = GroupWords.tryStates axes
    let ofWord (word: Word, term: Term) =
        match statesOf word with
        | Some states when (List.distinctBy snd states).Length < states.Length ->
            faults.Add(
                word.Place,
                Say.quoted word.Text + " holds several stages, and this does not say which is meant.",
                "Name the stage too, as in " + Say.quoted (fst states.Head).Text + "."
            )
            []
        | Some states -> [ for state, group in states -> state, terms.Usual(group, term) ]
        | None -> [ word, terms.Outside term ]
    match plan with
    | PopulationPlan.Stable(total, chosen) -> PopulationPlan.Stable(terms.Outside total, GroupWords.expand axes chosen)
    | PopulationPlan.ByStage(entries, place) -> PopulationPlan.ByStage(List.collect ofWord entries, place)
    | PopulationPlan.InOrder(counts, place) ->
        let all =
            if counts.Length = stages.Length then
                List.collect (List.replicate count) counts
            else
                counts
        PopulationPlan.InOrder(all |> List.mapi (fun state term -> terms.Usual(state % count, term)), place)

/// The transitions of a kernel that leave one group: each becomes one for each group that its individuals may reach.
let private transitionsFrom
    (scope: Scope, terms: GroupTerms, held: ByEnvironment)
    (destinations: (int -> int -> (int * Expr)[])[])
    (group: int)
    (located: TransitionRules.Located list)
    : TransitionPlan list =
    let axes, inEach =
        terms.Axes, fun (term: Term) -> held.Term(fun environment -> terms.In(environment, group, term))
    let each (place: string) (formula: int -> Expr) =
        (held.Term(fun environment -> { Formula = formula environment; Place = place })).Formula
    let linksOf (own: TransitionRules.Located) =
        destinations |> Array.map (fun reached -> reached own.Into group)
    let written = [ for own in located -> { own with Plan = TransitionRules.mapTerms inEach own.Plan } ]
    let survivalOf (parent: int) = [
        for own in written |> List.filter (fun own -> own.From = parent && not own.Plan.IsBirths) do
            let kept = Array.map (DispersalRules.arriving scope) (linksOf own)
            own.Plan.Rate.Formula,
            (if Array.forall Option.isNone kept then
                 None
             else
                 Some(each own.Plan.Place (Array.get kept >> Option.defaultValue Expr.one)))
    ]
    for parent, own in written |> List.filter _.Plan.IsBirths |> List.groupBy _.From do
        DispersalRules.checkBreeders scope.Faults own.Head.Plan.Place (survivalOf parent) (own |> List.map _.Plan.By)
    [
        for own in written do
            let plan, links = own.Plan, Array.map Map.ofArray (linksOf own)
            let state (stage: int) (site: int) =
                Some { Text = axes.Name(axes.Stages[stage], site); Place = plan.Place }
            for by, chance, share in
                DispersalRules.breeders (survivalOf own.From) (plan.By, plan.Chance |> Option.map _.Formula) do
                for into in links |> Seq.collect _.Keys |> Seq.distinct do
                    let moving =
                        each plan.Place (fun environment -> defaultArg (links[environment].TryFind into) Expr.zero)
                    {
                        plan with
                            From = state own.From group
                            To = state own.Into into
                            By = by
                            Chance = chance |> Option.map (fun formula -> { Formula = formula; Place = plan.Place })
                            Rate = {
                                plan.Rate with
                                    Formula = Expr.multiply (Expr.multiply share moving) plan.Rate.Formula
                            }
                    }
    ]

/// A kernel stays one formula for each transition, so its groups are joined as transitions.
let private ofKernel
    (scope: Scope)
    (terms: GroupTerms)
    (dispersal: LaidDispersal[][])
    (cycle: LifeCyclePlan)
    (flat: Blueprint)
    : Blueprint =
    let axes, held = terms.Axes, ByEnvironment dispersal.Length
    let every, own = [ 0 .. axes.Groups.Count - 1 ], GroupSplit.transitionsIn scope.Faults terms.Axes cycle
    let destinations = Array.map (DispersalRules.destinations axes.Stages) dispersal
    let transitions =
        every
        |> List.collect (fun group ->
            TransitionRules.locate scope.Faults axes.Stages (own group)
            |> transitionsFrom (scope, terms, held) destinations group)
    let inAll (plan: TraitPlan) = {
        plan with
            Stages = every |> List.collect (fun group -> everyState axes group plan.Place plan.Stages)
    }
    {
        flat with
            Parameters = flat.Parameters @ held.Parameters
            LifeCycle =
                Some {
                    cycle with
                        Transitions = transitions
                        Trait = Option.map inAll cycle.Trait
                        Replacements = held.Replacements
                }
    }

/// `common` holds what belongs to no group, with its start by the states of all, and the correlations of all laws.
let blueprint
    (scope: Scope)
    (terms: GroupTerms)
    (dispersal: LaidDispersal[][])
    (parts: (GroupSplit.Part * Layout)[])
    (common: Blueprint)
    : Blueprint =
    let first = snd parts[0]
    let flat (environments: EnvironmentPlan list) = {
        common with
            Variation = variation terms common.Variation
            Body =
                Body.Matrices {
                    first.Plan with
                        Stages = Some(terms.Axes.Names first.Seasons[0].Staged.From)
                        Environments = environments
                        Births = None
                        Scale = []
                }
    }
    match common.LifeCycle, common.Body with
    | Some cycle, Body.Matrices plan when cycle.Trait.IsSome ->
        ofKernel scope terms dispersal cycle (flat plan.Environments)
    | _ -> {
        flat (GroupMatrices.environments scope terms.Axes dispersal parts) with
            LifeCycle = None
      }
