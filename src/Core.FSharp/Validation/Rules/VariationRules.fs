/// Binds and validates laws, sizes, a ceiling and trends. What is left is an ordinary model at their typical values.
[<RequireQualifiedAccess>]
module internal PopFun.Core.VariationRules

let private isT (node: Expr) : bool =
    match node with
    | Expr.Name name -> name = "t"
    | _ -> false

/// Whether anything might vary. Most models are passed over at the cost of this look.
let private mayVary (blueprint: Blueprint) (layout: Layout) (table: SwitchingRules.Table option) : bool =
    let plan, inGrid =
        blueprint.Variation,
        fun (grid: FormulaMatrixPlan) -> grid.Cells.Formulas |> Array.exists (_.Formula >> Expr.exists isT)
    let inEvents (season: LaidSeason) =
        match season.Written with
        | Written.Events events ->
            events
            |> Array.exists (fun event ->
                event.Rate
                :: List.collect
                    (fun (_, litter: LawPlan) -> OffspringLaw.numbers litter.Law)
                    (List.ofArray event.Births)
                |> List.exists (_.Formula >> Expr.exists isT))
        | Written.Whole
        | Written.Split -> false
    let inChances (season: LaidSeason) =
        season.Staged.Plan.Broods |> List.choose _.Chance |> List.exists (_.Formula >> Expr.exists isT)
    not (plan.Laws.IsEmpty && plan.Sizes.IsEmpty && plan.Ceilings.IsEmpty)
    || List.exists isT (TraitShape.reads blueprint)
    || blueprint.Parameters |> List.exists (snd >> _.Formula >> Expr.exists isT)
    || layout.Seasons
       |> Array.exists (fun season -> inGrid season.Births || inGrid season.Rest || inEvents season || inChances season)
    || table |> Option.exists (_.Plan >> inGrid)

let private bindLaw (scope: Scope) (law: NamedLaw<Term>) : NamedLaw<Expr> =
    let field (term: Term) =
        let bound = scope.Bind term
        match Expr.namesIn bound with
        | name :: _ ->
            Expr.Number(
                scope.Faults.Unknown(
                    term.Place,
                    "A law cannot depend on " + Say.quoted name + ", which changes from step to step.",
                    "Put that dependence in the rate, or use `correlations`."
                )
            )
        | [] when Signs.usesSize bound -> Expr.Number(scope.Constant term)
        | [] -> bound
    {
        Drawn = law.Drawn
        Distribution = Distribution.map field law.Distribution
        Autocorrelation = DistributionRules.autocorrelation scope law |> Option.map Expr.Number
        LawPlace = law.LawPlace
    }

/// The one value of a law that has no spread at any step.
let private onlyValue (law: NamedLaw<Expr>) : float option =
    let low, high = Distribution.support (Variation.lawAt 0.0 law)
    if low = high && Distribution.terms law.Distribution |> List.forall _.IsNumber then
        Some low
    else
        None

let private fixing (values: (string * float) seq) (step: float option) (scope: Scope) : Scope =
    let known = Map.ofSeq values
    scope.Fixing(fun node ->
        match node with
        | Expr.Name name -> known.TryFind name |> Option.fold (fun _ -> Expr.Number) node
        | Expr.Time -> step |> Option.fold (fun _ -> Expr.Number) node
        | _ -> node)

let private season (scope: Scope) (layout: Layout) (laid: LaidSeason) : SeasonFormulas =
    let grids = Layout.settle layout (Signs.bind scope laid.Births) (Signs.bind scope laid.Rest)
    let event (written: LaidEvent) : Event = {
        Stage = written.Stage
        Rate = scope.Bind written.Rate
        Births =
            written.Births
            |> Array.map (fun (stage, litter) ->
                stage, litter.Law |> OffspringLaw.map (fun (term: Term) -> scope.Bind term))
        Becomes = written.Becomes
    }
    {
        Name = laid.Staged.Plan.Name
        Place = laid.Staged.Plan.Place
        Stages = laid.Staged.From
        Births = { laid.Births with Cells = grids.Births }
        Survival = { laid.Rest with Cells = grids.SurvivalOrLosses }
        BySurvivors = laid.Staged.Plan.BySurvivors
        Broods = [| for brood in laid.Staged.Plan.Broods -> Brood.map (fun (term: Term) -> scope.Bind term) brood |]
        Kernel = None
        Events =
            match laid.Written with
            | Written.Events events when layout.BirthsNamed -> Some(Array.map event events)
            | _ -> None
    }

/// Seasons may differ in their stages, so a word is at fault only when it fits none of them.
let private masks (faults: Faults) (lists: string[][]) (words: Word list) : bool[][] =
    for word in words do
        if lists |> Array.forall (fun stages -> (Selector.fault "stage" stages word).IsSome) then
            Selector.fault "stage" lists[0] word |> Option.iter faults.Add
    lists |> Array.map (fun stages -> Selector.mask stages words)

let private weights (scope: Scope) (lists: string[][]) (size: SizePlan) : float[][] =
    let found = lists |> Array.map (fun stages -> Array.zeroCreate stages.Length)
    for word, term in size.Weights do
        let weight = scope.NotNegative term
        // A name comes before a position, since age classes may be called 0, 1, 2.
        let isName = lists |> Array.exists (Array.contains word.Text)
        let chosen =
            if isName then
                lists |> Array.map (Array.map ((=) word.Text))
            else
                masks scope.Faults lists [ word ]
        Array.iter2
            (fun (own: float[]) ->
                Array.iteri (fun stage isIn ->
                    if isIn then
                        own[stage] <- weight))
            found
            chosen
    found

let private ceiling (scope: Scope) (lists: string[][]) (plan: CeilingPlan) : StageCeiling =
    let size = scope.Bind plan.Size
    if size.IsNumber || Signs.usesSize size then
        scope.Positive plan.Size |> ignore
    let one = Blueprint.number plan.Size.Place 1.0
    let chosen =
        if plan.Stages.IsEmpty then
            lists |> Array.map (Array.length >> Vec.ones)
        else
            weights scope lists { Name = ""; Weights = [ for word in plan.Stages -> word, one ] }
    {
        Size = { plan.Size with Formula = size }
        Capped =
            chosen
            |> Array.map (fun own -> Array.init own.Length id |> Array.filter (fun stage -> own[stage] > 0.0))
    }

let private assemble
    (scope: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    (table: SwitchingRules.Table option)
    (laws: NamedLaw<Expr>[])
    : Variation option =
    let plan, owned = blueprint.Variation, layout.Seasons |> Array.groupBy _.Staged.Owner |> Array.map snd
    let steps = owned |> Array.map (Array.map (season scope layout))
    let chances =
        table
        |> Option.map (fun written -> { written.Plan with Cells = Signs.bind scope written.Plan })
        |> Option.filter (fun bound -> owned.Length > 1 && not (FormulaMatrix.isConstant bound.Cells))
    let limits =
        Array.ofList plan.Ceilings
        |> Array.map (ceiling scope (owned |> Array.map (fun seasons -> (Array.last seasons).Staged.Into)))
    let sizes = [|
        for size in plan.Sizes -> size.Name, weights scope (steps |> Array.map (fun seasons -> seasons[0].Stages)) size
    |]
    let isSize (name: string) = sizes |> Array.exists (fst >> (=) name)
    for grid in Option.toList chances do
        for cell in grid.Cells.Formulas |> Array.filter (_.Formula >> Expr.namesIn >> List.exists isSize) do
            scope.Faults.Add(
                grid.PlaceOf cell.Row cell.Column,
                "A chance of switching cannot depend on a size.",
                "Put the crowding in the rates."
            )
    let ofKernel = TraitShape.reads blueprint |> List.map scope.Bind |> List.filter (fun read -> not read.IsNumber)
    let formulas = List.collect (Variation.formulas chances) (List.ofArray steps) @ ofKernel
    let names = formulas |> List.collect Expr.namesIn |> List.distinct
    let all = formulas @ [ for found in limits -> found.Size.Formula ]
    let used = Set.ofList (List.collect Expr.namesIn all)
    let drawn = laws |> Array.filter (fun law -> used.Contains law.Drawn)
    let correlations = DistributionRules.correlations scope (laws |> Array.map _.Drawn) blueprint.Correlations
    let kept = drawn |> Array.map (fun law -> laws |> Array.findIndex (fun other -> other.Drawn = law.Drawn))
    correlations
    |> Option.filter (fun _ -> not all.IsEmpty)
    |> Option.map (fun matrix -> {
        Variation.Laws = drawn
        Correlations = Dense.select kept kept matrix
        Sizes = sizes
        Ceilings = limits
        Steps = steps
        Chances = chances
        HasLaws = List.exists (isSize >> not) names
        IsCrowded = limits.Length > 0 || List.exists isSize names
        HasTrend =
            all
            @ List.collect (fun (law: NamedLaw<Expr>) -> Distribution.terms law.Distribution) (List.ofArray drawn)
            |> List.exists Signs.usesTime
        Ratios = None
        Period = None
        Bind = fun formula -> scope.Bind formula
    })

let private startTerms (start: StartPlan) : Term list =
    match start.Population with
    | Some(PopulationPlan.InOrder(terms, _)) -> terms
    | Some(PopulationPlan.ByStage(entries, _)) -> List.map snd entries
    | Some(PopulationPlan.Stable(total, _)) -> [ total ]
    | None -> []

/// What varies, if anything does, and the scope of the typical values. None after a fault.
let bind
    (written: Scope)
    (blueprint: Blueprint)
    (layout: Layout)
    (table: SwitchingRules.Table option)
    : (Variation option * Scope) option =
    let faults, plan = written.Faults, blueprint.Variation
    let period = StepPeriod.stated written blueprint
    // With a period of 1, t is always 0.
    let heldAt =
        match plan.FrozenAt, period with
        | _, Some 1 -> Some 0.0
        | Some step, Some steps -> Some(step % float steps)
        | step, _ -> step
    if not (mayVary blueprint layout table) then
        StepPeriod.noteUnused faults blueprint period None
        Some(None, written)
    elif not layout.IsComplete then
        None
    else
        let before, frozen = faults.Count, fixing [] heldAt written
        startTerms blueprint.Start |> List.iter (written.Constant >> ignore)
        let laws = plan.Laws |> List.map (bindLaw frozen) |> Array.ofList
        let isStandIn (node: Expr) =
            match node with
            | Expr.Number value -> faults.HasUnknowns && System.Double.IsNaN value
            | _ -> false
        let isKnown (law: NamedLaw<Expr>) =
            not (Distribution.terms law.Distribution |> List.exists (Expr.exists isStandIn))
        let median (law: NamedLaw<Expr>) =
            let plain (problem: Problem) =
                if Distribution.terms law.Distribution |> List.forall _.IsNumber then
                    { problem with Place = law.LawPlace }
                else
                    problem
            Variation.attempt (fun () -> law.Drawn, Distribution.quantile (Variation.lawAt 0.0 law) 0.0)
            |> Result.mapError (List.map plain)
            |> faults.Take
        let medians = laws |> Array.filter isKnown |> Array.choose median
        if medians.Length < laws.Length then
            None
        else
            let constants =
                laws |> Array.choose (fun law -> onlyValue law |> Option.map (fun value -> law.Drawn, value))
            let scope = fixing constants None frozen
            let variation =
                assemble scope blueprint layout table laws
                |> Option.map (StepPeriod.apply faults blueprint period >> SizeRatios.detect)
            StepPeriod.noteUnused faults blueprint period variation
            if not faults.HasUnknowns then
                variation |> Option.iter (VaryingSigns.check faults layout.BirthsNamed)
                variation |> Option.iter (DistributionRules.checkAutocorrelations faults)
            let sizes = variation |> Option.fold (fun _ -> Variation.rareSizes) (Array.zeroCreate plan.Sizes.Length)
            let rare = Seq.zip (plan.Sizes |> Seq.map _.Name) sizes
            if faults.Count > before then
                None
            else
                Some(variation, fixing (Seq.append medians rare) (Some 0.0) scope)

/// A model's one line, from that of its typical step.
let summary (typical: string) (variation: Variation) : string =
    String.concat "" [
        if variation.HasLaws || variation.HasTrend then
            typical.Replace("a constant environment", "one environment")
        else
            typical
        if variation.HasLaws then
            ", " + Say.counted variation.Laws.Length "rate" + " drawn at each step"
        if Variation.isAutocorrelated variation then
            " with autocorrelation"
        if variation.Ratios.IsSome then
            ", rates that depend on ratios of sizes"
        if variation.IsCrowded && not (Variation.isScaleFree variation) then
            ", crowding"
        match variation.Period with
        | Some steps -> ", rates that repeat every " + Say.counted steps "step"
        | None when variation.HasTrend -> ", a trend"
        | None -> ()
    ]
