/// Joins the matrices of the groups into those of one model. With D the dispersal, its births are D F and its survival
/// D T (Hunter & Caswell 2005). Individuals keep their laws, since a Poisson litter that is split by chance stays Poisson.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupMatrices

/// One season of all groups.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Joint = {
    Scope: Scope
    Axes: GroupedStages
    /// By group.
    Seasons: LaidSeason[]
    /// Writes out the parameters that only one group has.
    Settle: (Expr -> Expr)[]
    /// The place of a group's state among those of all, as the season begins and as it ends.
    Column: int -> int -> int
    Row: int -> int -> int
    Destinations: int -> int -> (int * Expr)[]
    /// What is added to the place of a cell whose dispersal varies.
    Caution: string
}

let private grid
    (joint: Joint)
    (cellsOf: LaidSeason -> FormulaMatrix)
    (planOf: LaidSeason -> FormulaMatrixPlan)
    : FormulaMatrixPlan =
    let staged, count = joint.Seasons[0].Staged, joint.Seasons.Length
    let cells = [|
        for group, season in Array.indexed joint.Seasons do
            for cell in FormulaMatrix.cells (cellsOf season) do
                Stop.spend 100.0
                for into, chance in joint.Destinations cell.Row group ->
                    let formula = Expr.multiply chance (joint.Settle[group] cell.Formula)
                    {
                        Row = joint.Row cell.Row into
                        Column = joint.Column cell.Column group
                        Formula = formula
                    },
                    (group, cell)
    |]
    let origins = lazy (dict [ for own, origin in cells -> (own.Row, own.Column), origin ])
    let placeOf (row: int) (column: int) =
        match origins.Value.TryGetValue((row, column)) with
        | true, (group, cell) ->
            (planOf joint.Seasons[group]).PlaceOf cell.Row cell.Column
            + ", in "
            + joint.Axes.Groups.Names[group]
            + joint.Caution
        | _ -> staged.Plan.Place
    Array.map fst cells
    |> FormulaMatrix.withTerms (Dense.zeros (staged.Into.Length * count) (staged.From.Length * count))
    |> FormulaMatrixPlan.unlabelled (planOf joint.Seasons[0]).Place placeOf

/// The broods of a life table, in which only survivors breed.
let private ofSurvivors (season: LaidSeason) : Brood<Term> list = [
    let place, survival = season.Staged.Plan.Place, FormulaMatrix.cells season.Rest.Cells
    for parent, cells in FormulaMatrix.cells season.Births.Cells |> Array.groupBy _.Column do
        if survival |> Array.exists (fun cell -> cell.Column = parent) then
            {
                Brood.Parent = parent
                Brood.By = Breeders.Survivors
                Brood.Chance = None
                Brood.Weights = [| for cell in cells -> cell.Row, { Formula = cell.Formula; Place = place } |]
                Brood.Place = place
            }
]

let private broodsIn (joint: Joint) (group: int) (season: LaidSeason) : Brood<Term> list =
    let plan, settle = season.Staged.Plan, joint.Settle[group]
    let moves = lazy (FormulaMatrix.cells season.Rest.Cells)
    let survivalOf (parent: int) = [
        for cell in moves.Value |> Array.filter (fun cell -> cell.Column = parent) ->
            settle cell.Formula, DispersalRules.arriving joint.Scope (joint.Destinations cell.Row group)
    ]
    let isLossy (brood: Brood<Term>) =
        survivalOf brood.Parent |> List.exists (snd >> Option.isSome)
    let written =
        if plan.Broods.IsEmpty && plan.BySurvivors then
            List.filter isLossy (ofSurvivors season)
        else
            plan.Broods
    for parent, own in written |> List.groupBy _.Parent do
        DispersalRules.checkBreeders joint.Scope.Faults own.Head.Place (survivalOf parent) (own |> List.map _.By)
    [
        for brood in written do
            let term (formula: Expr) = { Formula = formula; Place = brood.Place }
            for by, chance, share in
                DispersalRules.breeders
                    (survivalOf brood.Parent)
                    (brood.By, brood.Chance |> Option.map (_.Formula >> settle)) ->
                {
                    brood with
                        Parent = joint.Column brood.Parent group
                        By = by
                        Chance = Option.map term chance
                        Weights = [|
                            for stage, weight in brood.Weights do
                                for into, moving in joint.Destinations stage group ->
                                    joint.Row stage into,
                                    term (Expr.multiply share (Expr.multiply moving (settle weight.Formula)))
                        |]
                }
    ]

let private littersIn
    (joint: Joint)
    (state: int -> int -> Word)
    (group: int)
    (stage: int, litter: LawPlan)
    : (Word * LawPlan) list =
    match litter.Law, joint.Destinations stage group with
    | _, [| into, chance |] when joint.Scope.Bind chance = Expr.one && chance.IsNumber -> [ state stage into, litter ]
    | OffspringLaw.Poisson mean, links -> [
        for into, chance in links ->
            state stage into,
            {
                litter with
                    Law = OffspringLaw.Poisson { mean with Formula = Expr.multiply chance mean.Formula }
            }
      ]
    | _ ->
        joint.Scope.Faults.Add(
            litter.Place,
            "These newborns disperse in the step of their birth, and only a Poisson litter can be shared among groups.",
            "Give the litter `law: poisson`, or let them disperse from a later stage."
        )
        []

/// Each event becomes one for each place that its individual may reach. So does staying as it is.
let private eventsIn (joint: Joint) (group: int) (events: LaidEvent[]) : EventPlan list =
    let staged = joint.Seasons[group].Staged
    let state (stage: int) (own: int) = { Text = joint.Axes.Name(staged.From[stage], own); Place = staged.Plan.Place }
    let staying = [
        for stage in 0 .. staged.From.Length - 1 do
            if joint.Destinations stage group <> [| group, Expr.one |] then
                let others =
                    Expr.sum [|
                        for own in events do
                            if own.Stage = stage then
                                own.Rate.Formula
                    |]
                let rest = Expr.binary Binary.Max Expr.zero (Expr.subtract Expr.one others)
                {
                    LaidEvent.Stage = stage
                    Rate = { Formula = rest; Place = staged.Plan.Place }
                    Births = [||]
                    Becomes = Some stage
                }
    ]
    let fates (event: LaidEvent) : (Word * Expr) list = [
        let links = event.Becomes |> Option.fold (fun _ stage -> joint.Destinations stage group) [||]
        for into, chance in links do
            state event.Becomes.Value into, chance
        for kept in Option.toList (DispersalRules.arriving joint.Scope links) do
            { Text = "dead"; Place = staged.Plan.Place }, Expr.subtract Expr.one kept
    ]
    [
        for event in List.ofArray events @ staying do
            for becomes, chance in fates event ->
                {
                    Stage = state event.Stage group
                    Rate = { event.Rate with Formula = Expr.multiply chance event.Rate.Formula }
                    Births = List.collect (littersIn joint state group) (List.ofArray event.Births)
                    Becomes = Some becomes
                }
    ]

let private seasonOf (areNamed: bool) (joint: Joint) : EnvironmentPlan =
    let staged = joint.Seasons[0].Staged
    let whole (season: LaidSeason) =
        FormulaMatrix.subtract season.Rest.Cells (FormulaMatrix.scale -1.0 season.Births.Cells)
    let events (group: int, season: LaidSeason) =
        match season.Written with
        | Written.Events own -> eventsIn joint group own
        | Written.Whole
        | Written.Split -> []
    let indexed = List.ofArray (Array.indexed joint.Seasons)
    {
        staged.Plan with
            Stages = Some(joint.Axes.Names staged.From)
            Broods =
                indexed
                |> List.collect (fun (group, season) -> if areNamed then broodsIn joint group season else [])
            Content =
                if not areNamed then
                    Content.Whole(grid joint whole _.Rest)
                elif joint.Seasons[0].Written.IsEvents then
                    Content.Events(List.collect events indexed)
                else
                    Content.Split(Some(grid joint _.Births.Cells _.Births), Some(grid joint _.Rest.Cells _.Rest))
    }

/// The environments of all groups together. Dispersal follows the last season of each.
let environments
    (scope: Scope)
    (axes: GroupedStages)
    (dispersal: LaidDispersal[][])
    (parts: (GroupSplit.Part * Layout)[])
    : EnvironmentPlan list =
    let layouts = Array.map snd parts
    let settle (part: GroupSplit.Part, _) =
        let held = part.Held |> List.map (fun (name, term) -> name, term.Formula) |> Map.ofList
        let written (node: Expr) =
            match node with
            | Expr.Name name -> defaultArg (held.TryFind name) node
            | _ -> node
        if held.IsEmpty then id else Expr.rewrite written
    let settled, all = Array.map settle parts, layouts[0].Seasons
    let season (index: int) (own: LaidSeason) =
        let isLast = index = all.Length - 1 || all[index + 1].Staged.Owner <> own.Staged.Owner
        let rules = if isLast then dispersal[own.Staged.Owner] else [||]
        own.Staged.Owner,
        seasonOf (layouts |> Array.forall _.BirthsNamed) {
            Scope = scope
            Axes = axes
            Seasons = layouts |> Array.map _.Seasons[index]
            Settle = settled
            Column = axes.Position own.Staged.From
            Row = axes.Position own.Staged.Into
            Destinations = DispersalRules.destinations own.Staged.Into rules
            Caution =
                rules
                |> Array.tryFind (DispersalRules.isConstant >> not)
                |> Option.fold
                    (fun _ rule -> ", times the shares of " + rule.Plan.Place + ", which must never sum to over 1")
                    ""
        }
    let owned = Array.mapi season all |> Array.groupBy fst |> Array.map (snd >> Array.map snd)
    layouts[0].Plan.Environments
    |> List.mapi (fun owner written ->
        if written.Content.IsSeasons then
            { written with Stages = None; Content = Content.Seasons(List.ofArray owned[owner]) }
        else
            owned[owner].[0])
