/// The keys of life history, of the short run, and of summed elasticities.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LifeKeys

let private withoutMatrices () : Answer<'T> =
    Answer.missing
        "no-matrices"
        "This needs stages and one set of matrices, which a model of ages, of pulses or of random periods does not have."

let private ofMatrices (compute: Context -> DecomposedModel -> Answer<'T>) (context: Context) : Answer<'T> =
    match (Context.growthSolver context).Classes with
    | Some decomposed -> compute context decomposed
    | None -> withoutMatrices ()

/// Settings under which a sampler stops after its first round, where no more is wanted.
let private sampling (context: Context) : Settings =
    if context.Effort.IsFirstRound then
        { context.Settings with Tolerance = Some 1.0 }
    else
        context.Settings

let private withBirths (compute: Context -> Answer<'T>) (context: Context) : Answer<'T> =
    if context.Linear.BirthsNamed then
        compute context
    else
        Answer.missing
            "no-births-named"
            "No births are named, so births cannot be told from survival. Name their cells with `BirthRows` and `BirthColumns`."

let startingStages (context: Context) : string[] =
    match context.Linear.Dynamics.Succession with
    | Some succession when succession.IsCycle ->
        Linear.stagesIn succession (defaultArg context.Linear.Start.Environment 0)
    | Some succession -> Linear.stagesIn succession 0
    | None -> [||]

/// The stage of `From`, if one is named.
let private namedStage (context: Context) : Result<int option, Problem list> =
    match context.Options.From, startingStages context with
    | None, _ -> Ok None
    | Some _, [||] -> Problem.fail "`From`" "This model has no stages to start in." "Leave the option out."
    | Some name, stages ->
        let faults = Faults()
        let word = { Text = name; Place = "`From`" }
        let only =
            match context.Model.Grouped |> Option.bind (fun axes -> GroupWords.tryStates axes word) with
            | Some [ state, _ ] -> state
            | _ -> word
        faults.Result(Selector.single faults "stage" stages only) |> Result.map Some

/// When the individual that is followed starts, and its chance of starting in each stage.
let private origin: Context -> Answer<Start * Estimate[]> =
    Context.shared (fun context ->
        let start = context.Linear.Start
        let certain (count: int) (stage: int) =
            Known(start, Array.map (Estimate.exact Method.Structure) (Vec.unit count stage))
        match context.Linear.ExcessSurvival, namedStage context with
        | Some note, _ ->
            Missing { note with Message = "More than all would survive, so no single life can be followed." }
        | None, Ok(Some stage) -> certain (startingStages context).Length stage
        | None, _ when context.Linear.Dynamics.IsAges -> certain 1 0
        | None, _ -> ofMatrices (fun _ -> Newborns.starting (sampling context)) context)

/// What is earned until then, and the same weighted by age.
let private followed (until: Survivorship.Until) : Context -> Answer<Estimate * Estimate> =
    let follow (context: Context) (start: Start, shares: Estimate[]) =
        let stages = Array.init shares.Length id |> Array.filter (fun stage -> shares[stage].Value > 0.0)
        match context.Linear.Dynamics with
        | Dynamics.Matrices succession -> Survivorship.earnings until start stages succession
        | Dynamics.Ages aged when until.IsDeath -> Known(AgeLifespan.earnings start.Time aged)
        | Dynamics.Ages _
        | Dynamics.RandomPeriods _
        | Dynamics.Pulses _ -> withoutMatrices ()
        |> Answer.map (fun found -> Survivorship.mixed shares found.Total, Survivorship.mixed shares found.Timed)
    Context.shared (withBirths (Context.rescaled >> fun context -> origin context |> Answer.bind (follow context)))

let private life: Context -> Answer<Estimate * Estimate> = followed Survivorship.Until.Death
let private youth: Context -> Answer<Estimate * Estimate> = followed Survivorship.Until.Maturity

let private lifespanSd (context: Context) : Answer<Estimate> =
    let isDiscrete = context.Linear.Dynamics.Succession |> Option.exists _.IsDiscrete
    life context |> Answer.map (fun (mean, timed) -> Survivorship.deviation isDiscrete mean timed)

/// Newborns that are followed from a season in which there are none may meet rates that were never meant for them.
let private outOfSeason (context: Context) : Warning list =
    match context.Options.From, context.Linear.Dynamics.Succession with
    | None, Some(Succession.Cycle seasons) when seasons.Length > 1 && (life context).IsKnown ->
        let first = defaultArg context.Linear.Start.Environment 0
        let used =
            origin (Context.rescaled context)
            |> Answer.toOption
            |> Option.bind (fst >> _.Environment)
            |> Option.defaultValue first
        [
            for born in Newborns.firstSeason first seasons |> Option.filter ((<>) first) |> Option.toList ->
                {
                    Code = "newborns-out-of-season"
                    Message =
                        "Newborns are first counted as "
                        + Say.quoted seasons[born].Name
                        + " begins, but the model starts in "
                        + Say.quoted seasons[first].Name
                        + ". They are followed from "
                        + Say.quoted seasons[used].Name
                        + "; `environment` under `initial` names the starting season."
                }
        ]
    | _ -> []

let private ofIndividual
    (name: string)
    (label: string)
    (meaning: string)
    (compute: Context -> Answer<Estimate>)
    : Definition =
    Definition.number name label meaning compute
    |> Definition.refusedBy (namedStage >> Problem.listed)
    |> Definition.remarking (fun context -> List.except context.Linear.Notes (Context.rescaled context).Linear.Notes)
    |> Definition.remarking outOfSeason

let private elasticities: Context -> Answer<Elasticities> =
    Context.shared (ofMatrices (fun context -> Elasticities.ofModel (sampling context)))

let private birthElasticity: Context -> Answer<Estimate> =
    Context.shared (
        withBirths (fun context ->
            match context.Linear.Dynamics with
            | Dynamics.Ages aged -> AgeLifespan.birthElasticity aged
            | Dynamics.Matrices _
            | Dynamics.RandomPeriods _
            | Dynamics.Pulses _ -> elasticities context |> Answer.map _.Births)
    )

let private elasticityMatrix (context: Context) : Answer<ResultValue> =
    let entries (cells: Estimate[][]) () = [
        let stages = startingStages context
        for row, own in Array.indexed cells do
            for column, cell in Array.indexed own do
                let name = stages[column] + " to " + stages[row]
                if cell.Value <> 0.0 then
                    ResultEntry("elasticityMatrix", "the elasticity of " + name, Work.judge context.Settings cell)
                        .OfStage
                        name
    ]
    elasticities context
    |> Answer.bind (fun found ->
        match found.Cells.Value with
        | Some cells ->
            let values = Matrix(cells.Length, cells[0].Length, cells |> Array.collect (Array.map _.Value))
            Known(ResultValue.OfRows(values).WithEntries(entries cells))
        | None ->
            Answer.missing
                "shapes-differ"
                "The seasons' matrices differ in shape, so their elasticities make no one matrix.")

/// A row that lists a share for each stage. `entry` begins the label of one.
let private ofShares
    (name: string, entry: string)
    (label: string)
    (meaning: string)
    (compute: Context -> Answer<StageShares>)
    =
    let value (context: Context) (found: StageShares) =
        let entries () = [
            for stage, share in Array.zip found.Names found.Shares ->
                ResultEntry(name, entry + stage, Work.judge context.Settings share).OfStage stage
        ]
        ResultValue.OfNumbers([ for share in found.Shares -> share.Value ]).WithEntries entries
    Definition.nested name label meaning (fun context -> compute context |> Answer.map (value context))
    |> Definition.fittingColumn

let private meanStructure (context: Context) (decomposed: DecomposedModel) : Answer<StageShares> =
    if decomposed.Succession.IsStochastic then
        MeanShares.estimate (sampling context) MeanShares.Among.Everyone decomposed
        |> Answer.map (fun shares -> { StageShares.Names = startingStages context; Shares = shares })
    else
        Answer.missing "not-random" "The environment is not random, so the structure settles: ask for stableStructure."

let private firstStep (pick: float[] -> float) : Context -> Answer<Estimate> =
    let isDrawn (context: Context) = context.Variation |> Option.exists _.HasLaws
    (fun context -> if isDrawn context then context else LawRefinement.representative context)
    >> ofMatrices (fun context decomposed ->
        if isDrawn context then
            Answer.missing
                "no-first-step"
                "The rates are drawn from laws, so the first step has no one largest or least growth."
        else
            Transients.ofFirstStep
                pick
                (fun () -> GrowthKeys.growthRate context)
                context.Linear.Start
                decomposed.Succession)

let inertias: Context -> Answer<Estimate[]> = Context.shared (ofMatrices (fun _ -> Transients.inertias))

let private inertia (context: Context) : Answer<Estimate> =
    let shares = Vec.shares context.Linear.Start.Population |> Array.map (Estimate.exact Method.Structure)
    inertias context |> Answer.map (Survivorship.mixed shares)

/// Where a life takes one small linear solve, and says more than the model's own numbers do.
let private isPlain (model: LinearModel) : bool =
    match model.Dynamics.Succession with
    | Some(Succession.Cycle [| only |]) ->
        model.BirthsNamed
        && model.ExcessSurvival.IsNone
        && model.Variation.IsNone
        && only.Stages.Length > 1
        && only.Stages.Length <= 100
    | Some(Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _)
    | None -> false

/// Those that `analyze` adds where they are cheap.
let overview: Definition list =
    [
        ofIndividual
            "lifeExpectancy"
            "the life expectancy"
            "The mean steps alive, the first included, or time alive, of a newborn or of one in the stage `From`"
            (life >> Answer.map fst)

        ofIndividual
            "chanceOfMaturity"
            "the chance of maturity"
            "The chance that the same individual reaches a stage that has births"
            (youth >> Answer.map fst)

        ofIndividual
            "ageAtMaturity"
            "the age at maturity"
            "The mean steps or time to a stage that has births, among those who reach one"
            (youth >> Answer.bind (fun (chance, timed) -> Survivorship.ageAtMaturity chance timed))
    ]
    |> List.map (Definition.offeredWhere isPlain)

let rows: Definition list =
    ofIndividual
        "lifespanSd"
        "the standard deviation of the lifespan"
        "The spread of lives about lifeExpectancy"
        lifespanSd
    :: ([
            Definition.number
                "parentAge"
                "the mean age of parents"
                "The mean age of parents in the long run, with newborns weighted by their reproductive value"
                (birthElasticity >> Answer.bind Elasticities.parentAge)

            ofShares
                ("newborns", "the share of newborns in ")
                "the shares of newborns"
                "The stages' shares of each generation's newborns or new cases: the next-generation matrix's eigenvector"
                (withBirths (
                    ofMatrices (fun context ->
                        Newborns.ofGenerations (sampling context) (fun () -> GrowthKeys.r0 context))
                ))

            ofShares
                ("meanStructure", "the mean share of ")
                "the mean structure"
                "The stages' mean shares of the population in a random environment"
                (ofMatrices meanStructure)

            Definition.number
                "reactivity"
                "the reactivity"
                "The largest growth of any population in the first step, over lambda"
                (firstStep Array.max)
            |> Definition.needing [ Need.GrowthRate ]
            |> Definition.basedOn Basis.Pooled

            Definition.number
                "attenuation"
                "the attenuation"
                "The least growth of any population in the first step, over lambda"
                (firstStep Array.min)
            |> Definition.needing [ Need.GrowthRate ]
            |> Definition.basedOn Basis.Pooled

            Definition.number
                "inertiaHigh"
                "the highest inertia"
                "The most that a population's long-run size can be, over that of a stable start"
                (inertias >> Answer.map (Array.maxBy _.Value))

            Definition.number
                "inertiaLow"
                "the lowest inertia"
                "The least that a population's long-run size can be, over that of a stable start"
                (inertias >> Answer.map (Array.minBy _.Value))

            Definition.number
                "inertia"
                "the inertia"
                "The long-run size of the initial population, over that of a stable start of as many"
                inertia

            Definition.number
                "birthElasticity"
                "the elasticity to births"
                "The elasticities of lambda to all births, summed"
                birthElasticity

            Definition.number
                "survivalElasticity"
                "the elasticity to survival"
                "The elasticities of lambda to all survival, or in continuous time to all losses, summed"
                (withBirths (elasticities >> Answer.map _.Others))

            Definition.nested
                "elasticityMatrix"
                "the elasticities"
                "The elasticity of lambda to each cell, summed over the environments, as rows"
                elasticityMatrix
            |> Definition.fittingColumn
        ]
        |> List.map (Definition.remarking GrowthKeys.remarks))
