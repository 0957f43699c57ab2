/// Passes doubt about a model through any keys: everything that `popfun uncertainty` gives.
[<RequireQualifiedAccess>]
module PopFun.Core.Uncertainty

open System.Threading

/// The draws from which the spread of a key is first judged.
[<Literal>]
let private PilotDraws = 32

/// What a chance of dying out or of falling low is computed to in one draw.
[<Literal>]
let private FateAim = 0.02

/// The keys that say what becomes of a population. They can sit at 0 or 1, where the years show no spread.
let private isOfFate (row: Definition) : bool =
    OutbreakKeys.row :: ExtinctionKeys.rows
    @ RiskKeys.rows
    @ [ CrowdingKeys.longRunSize; CrowdingKeys.persistence ]
    |> List.exists (fun other -> other.Name = (Definition.whole row).Name)

/// The keys of one question, and all that their draws share.
[<NoEquality; NoComparison>]
type private Job = {
    Settings: Settings
    Question: Question
    Rows: Definition[]
    /// For the model as written.
    Estimates: Answer<Estimate>[]
    Draws: DrawnModels
    /// The observations that are to be foreseen.
    Forecast: ForecastLines option
    /// Whether the observed paths have the chance of single births and deaths.
    HasIndividuals: bool
}

/// The crowded population of the model as written, where it has a long run.
let private crowdedOf (written: Evaluated) : CrowdedPopulation option =
    written.Context.Model.Variation
    |> Option.filter (fun found -> found.IsCrowded && (not found.HasTrend || found.Period.IsSome))
    |> Option.filter (fun _ -> (written.Context.Lacks View.Linear).IsEmpty)
    |> Option.bind (fun _ -> GrowthKeys.crowded written.Context)

/// Whether the start never leads to the stages that grow fastest.
let private isConfined (context: Context) : bool =
    let decide () =
        (context.Lacks View.Linear).IsEmpty
        && (ReachKeys.confined GrowthKeys.growthRate (MeshRefinement.first context)).IsSome
    ReachKeys.canBeConfined context.Model.Blueprint && Stop.attempt context.Settings decide = Some true

/// What is negative in a draw that declines: r, or the fate from the start where r need not decide that.
let private signOfDecline (written: Evaluated) : Definition =
    match crowdedOf written with
    | Some population when not (population.IsRandom && population.IsMereCrowding) -> CrowdingKeys.persistence
    | _ when Blueprint.hasQuota written.Context.Model.Blueprint -> CrowdingKeys.persistence
    | _ when isConfined written.Context -> StartKeys.row GrowthKeys.growthRate
    | _ -> Catalogue.ofTarget Target.GrowthRate

/// Some keys of one model, in one context.
let private answers
    (settings: Settings)
    (question: Question)
    (effort: Effort)
    (rows: Definition list)
    (model: Model)
    : Result<Answer<Estimate> list, Problem list> =
    Problem.traverse (Evaluation.number (Evaluation.context settings question effort rows model)) rows

/// The keys other than fates in a drawn model: to the tolerance if there is one, and else as their spread deserves.
let private plainKeys (job: Job) (rows: Definition list) : int -> Model -> Result<Answer<Estimate> list, Problem list> =
    let settingsOf = DrawnModels.settingsOf job.Settings
    let rough (index: int) =
        answers
            (Refinement.bounded Refinement.FirstAim (settingsOf index))
            (Question.asOverview job.Question)
            Effort.FirstRound
            rows
    if job.Settings.Tolerance.IsSome then
        fun index -> answers (settingsOf index) job.Question Effort.Full rows
    else
        let pilot =
            DrawnModels.map job.Settings (0, min PilotDraws job.Draws.Count) (fun index ->
                Family.instantiate job.Settings (DrawnModels.at job.Draws index) |> Result.bind (rough index))
            |> Seq.choose Result.toOption
            |> Seq.toArray
        let aims = List.init rows.Length (fun key -> Refinement.aim 0.5 (Array.map (List.item key) pilot))
        fun index model ->
            let refine (row: Definition) (aim: float) =
                Refinement.refine (settingsOf index) aim (DrawnModels.solver job.Question row model)
            rough index model |> Result.map (List.map3 refine rows aims)

/// The keys of fate in a drawn model.
let private fateKeys
    (job: Job)
    (keys: int list)
    (index: int)
    (model: Model)
    : Result<Answer<Estimate> list, Problem list> =
    let settings, paths = DrawnModels.settingsOf job.Settings index, job.Question.Parts.Paths
    let rough =
        job.Question
        |> Question.asOverview
        |> Question.withPaths (defaultArg paths PathSolver.standard.Paths)
    let solve (key: int) =
        let size =
            Refinement.value job.Estimates[key]
            |> Option.filter System.Double.IsFinite
            |> Option.fold (fun _ -> abs) 0.0
        answers (Refinement.bounded (FateAim * max 1.0 size) settings) rough Effort.Full [ job.Rows[key] ] model
    if settings.Tolerance.IsSome then
        answers settings job.Question Effort.Full [ for key in keys -> job.Rows[key] ] model
    else
        Problem.traverse solve keys |> Result.map List.concat

/// Moves the keys of a draw by Student's t times their errors. None where the work was stopped.
let private yearShift
    (job: Job)
    (rows: Definition list)
    : (int -> Answer<Estimate> list -> Answer<Estimate> list) option =
    match job.Draws.Years with
    | None -> Some(fun _ found -> found)
    | Some years ->
        let errors =
            rows
            |> List.choose (fun row ->
                Jackknife.error job.Settings years (Definition.boundsOf row) (DrawnModels.solver job.Question row))
        let students = errors |> List.map (fun error -> error, DrawnModels.students job.Settings job.Draws years error)
        let shift (index: int) =
            List.map2
                (fun (error, student) ->
                    Answer.map (fun (found: Estimate) -> {
                        found with
                            Value = Jackknife.moved error (student index) found.Value
                    }))
                students
        if errors.Length = rows.Length then Some shift else None

/// Adds a draw of the observations to come.
let private withForecast
    (job: Job)
    (work: int -> Result<DrawAnswers, Problem list>)
    : int -> Result<DrawAnswers, Problem list> =
    let predict (lines: ForecastLines) (index: int) (found: DrawAnswers) =
        let last = job.Draws.Posterior |> Option.bind (fun posterior -> posterior.Last index)
        Family.instantiate job.Settings (DrawnModels.at job.Draws index)
        |> Result.bind (ObservedForecast.draw (DrawnModels.settingsOf job.Settings index) job.HasIndividuals lines last)
        |> Result.map (fun values -> { found with Predicted = values })
    match job.Forecast with
    | Some lines when lines.Times.Length > 0 -> fun index -> work index |> Result.bind (predict lines index)
    | _ -> work

/// The work of one draw; None where the run was stopped before the first. `centre` holds the keys of `Centre`.
let private drawing (job: Job) (centre: Answer<Estimate>[]) : (int -> Result<DrawAnswers, Problem list>) option =
    let draws = job.Draws
    let fates, others = List.init job.Rows.Length id |> List.partition (fun key -> isOfFate job.Rows[key])
    let rows = [ for key in others -> job.Rows[key] ]
    let ofPlain =
        if draws.Differ then
            let solve = plainKeys job rows
            fun (index: int) ->
                Family.instantiate job.Settings (DrawnModels.at draws index)
                |> Result.bind (fun model -> solve index model |> Result.map (fun found -> found, model.Notes))
        else
            fun _ -> Ok([ for key in others -> centre[key] ], [])
    let forFates =
        if fates.IsEmpty then
            Some(DrawnModels.at draws)
        else
            DrawnModels.forFates job.Settings job.Question draws
    let combine (shift: int -> Answer<Estimate> list -> Answer<Estimate> list) (fated: int -> Prepared) (index: int) =
        ofPlain index
        |> Result.bind (fun (plain, notes) ->
            (if fates.IsEmpty then
                 Ok []
             else
                 Family.instantiate job.Settings (fated index) |> Result.bind (fateKeys job fates index))
            |> Result.map (fun ofFate -> {
                Answers =
                    List.zip (others @ fates) (shift index plain @ ofFate)
                    |> List.sortBy fst
                    |> List.map snd
                    |> Array.ofList
                Notes = notes
                Predicted = [||]
            }))
    Option.map2 combine (yearShift job rows) forFates |> Option.map (withForecast job)

/// Tells the caller the chance of decline so far. `rate` is the place of r among the keys.
let private reporting
    (job: Job)
    (rate: int option)
    (total: int)
    (work: int -> Result<DrawAnswers, Problem list>)
    : int -> Result<DrawAnswers, Problem list> =
    let finished, marked = ref 0, ref 0
    let subject = if rate.IsSome then "chance of decline" else "share that failed"
    fun index ->
        let outcome = work index
        let isMarked =
            match rate, outcome with
            | Some key, Ok found -> Refinement.value found.Answers[key] |> Option.exists (fun value -> value < 0.0)
            | _ -> rate.IsNone && outcome.IsError
        let hits = if isMarked then Interlocked.Increment(&marked.contents) else marked.Value
        let count = Interlocked.Increment(&finished.contents)
        if count < 100 || count % 10 = 0 then
            job.Settings.Report {
                Quantity = Say.count (int64 count) + " of " + Say.counted total "draw" + "; " + subject
                Estimate = Risk.ofShare count (min 1.0 (float hits / float count))
            }
        outcome

let private fromStart: Warning = {
    Code = "from-start"
    Message =
        "The paths of a risk begin at the model's start, with parameters from the posterior. They need not pass through the observations, and only the forecast goes on from the last one."
}

/// The warnings of the model as written, less those of options that only the posterior or the forecast uses.
let private warningsOf (job: Job) (asked: int) (written: Evaluated) : Warning list =
    let isAbout (option: string) (warning: Warning) =
        warning.Code = "option-unused"
        && warning.Message.StartsWith("`" + option + "`", System.StringComparison.Ordinal)
    let foresees = job.Forecast |> Option.exists (fun lines -> lines.Times.Length > 0)
    let tooEarly = " A forecast needs a time after the start that is at least one interval past the last observation."
    [
        if
            job.Draws.Posterior.IsSome
            && Array.take asked job.Rows |> Array.exists (fun row -> isOfFate row && row.View.IsPaths)
        then
            fromStart
        for warning in written.Warnings do
            if isAbout "Until" warning && job.Forecast.IsSome then
                if not foresees then
                    { warning with Message = warning.Message + tooEarly }
            elif not (isAbout "Individuals" warning && (foresees || job.Draws.Posterior.IsSome)) then
                warning
    ]

let private factsOf (job: Job) (asked: int) (written: Evaluated) : RunFacts = {
    Rows = job.Rows
    Asked = asked
    Fates = job.Rows |> Array.map isOfFate
    Decline = job.Rows |> Array.tryFindIndex (fun row -> row.Name = (signOfDecline written).Name)
    IsFromStart = (crowdedOf written).IsSome
    Estimates = job.Estimates |> Array.map Answer.toOption
    Draws = job.Draws.Count
    Names = job.Draws.Names
    Individuals = job.Draws.Centre.Blueprint.Census |> Option.map CensusCounts.individuals
    Years = job.Draws.Years |> Option.map _.Count
    YearsLeftOut = job.Draws.YearsLeftOut
    Posterior =
        (job.Draws.Centre.Blueprint.Observations, job.Draws.Posterior)
        ||> Option.map2 (fun plan posterior -> plan.Count, posterior.Effective)
    Forecast = job.Forecast
    Remarks = job.Draws.Remarks
    Warnings = warningsOf job asked written
    Converged = job.Settings.Tolerance |> Option.map (fun _ -> written.Converged)
}

let private numbersOf (family: Family) (question: Question) : Result<Definition list, Problem list> =
    let blueprint = family.Prepared.Blueprint
    let inParts (row: Definition) =
        if row.Shape.IsNumber then [ row ] else EndemicKeys.asNumbers blueprint row
    Catalogue.rowsOf (Catalogue.forFamily family question)
    |> Result.map (List.collect inParts >> List.distinctBy _.Name)
    |> Result.bind (fun rows ->
        match rows |> List.partition _.Shape.IsNumber with
        | [], [] -> Problem.fail "`Keys`" "No key is named." "Name some, such as growthRate."
        | _, other :: _ when question.Parts.Keys.IsNamed ->
            Problem.fail
                "`Keys`"
                (other.Name + " is not one number, so it has no range.")
                "Name numbers, such as growthRate, r0 or risk."
        | numbers, _ -> Ok numbers)

/// The lines to foresee, where the model has observations and the question a last time.
let private forecastOf (question: Question) (draws: DrawnModels) : Result<ForecastLines option, Problem list> =
    match draws.Centre.Blueprint.Observations, question.Parts.Until with
    | Some plan, Some until -> ObservedForecast.lines plan until draws.Count |> Result.map Some
    | _ -> Ok None

/// The long run alone would mislead about an infection whose hosts have not settled, or a start that does not lead to every stage.
let private withStartRate
    (settings: Settings)
    (question: Question)
    (model: Model)
    (rows: Definition list)
    : Definition list =
    let context = Evaluation.context settings question Effort.FirstRound [] model
    let isDistinct () =
        (context.Lacks View.Linear).IsEmpty && (StartKeys.distinctRate GrowthKeys.growthRate context).IsSome
    if model.System.IsFlows && Stop.attempt settings isDistinct = Some true || isConfined context then
        rows @ [ StartKeys.row GrowthKeys.growthRate ] |> List.distinctBy _.Name
    else
        rows

/// The range of a negative growth rate would hide a summer's outbreak, whose chance is told at the model's own values.
let private withPassingOutbreak (row: Definition) : Definition =
    if row.Name = "growthRate" then
        Definition.remarking (OutbreakKeys.passing GrowthKeys.growthRate) row
    else
        row

/// The keys that are given when none is named: `growthRate`, `lambda` and `r0`.
let standard: Question = Question.ofKeys [ "growthRate"; "lambda"; "r0" ]

/// All that comes before the first draw. The models are drawn only once the question and the model are known to be valid.
let internal start
    (settings: Settings)
    (shard: Shard)
    (question: Question)
    (family: Family)
    (drawn: unit -> Result<DrawnModels, Problem list>)
    : Result<DrawRun, Problem list> =
    let ofWritten
        (asked: Definition list)
        (created: DrawnModels)
        (forecast: ForecastLines option)
        (model: Model)
        (written: Evaluated)
        =
        // The chance of decline needs its key, whether or not that was asked for.
        let rate = signOfDecline written
        let unasked =
            if (written.Find rate.Name).IsSome || isOfFate rate && (DrawnModels.unlessEvents created).IsError then
                None
            else
                DrawnModels.solver
                    question
                    rate
                    model
                    (Refinement.bounded (0.1 * Refinement.FirstAim) settings)
                    Effort.Full
                |> Answer.toOption
        let rows =
            Array.ofList (
                asked
                @ [
                    if unasked.IsSome then
                        rate
                ]
            )
        let estimates =
            Array.ofList (
                [ for row in asked -> written.Number row.Name ]
                @ [ for found in Option.toList unasked -> Known found ]
            )
        let smooth = DrawnModels.trySmooth settings question model created
        let job = {
            Settings = settings
            Question = DemographicChance.settle [ model ] question
            Rows = rows
            Estimates = estimates
            Draws = defaultArg smooth created
            Forecast = forecast
            HasIndividuals = question.Parts.Individuals
        }
        let centre =
            match smooth |> Option.bind _.Years with
            | Some years ->
                rows
                |> Array.map (fun row ->
                    if isOfFate row then
                        Inapplicable
                    else
                        Jackknife.centre settings years (DrawnModels.solver question row))
            | None -> estimates
        let first, beyond = Rows.span shard (int64 created.Count)
        let log = DrawLog(factsOf job asked.Length written, job.Draws.Values, int first, int (beyond - first))
        {
            DrawRun.Log = log
            DrawRun.Work = drawing job centre |> Option.map (reporting job log.Facts.Decline log.Planned)
        }
    match numbersOf family question, Family.modelWithin settings family with
    | Ok named, Ok model ->
        let asked = withStartRate settings question model named
        drawn ()
        |> Result.bind (if List.exists isOfFate asked then DrawnModels.unlessEvents else Ok)
        |> Result.bind (fun draws ->
            forecastOf question draws
            |> Result.bind (fun forecast ->
                Evaluation.run settings question (List.map withPassingOutbreak asked) model
                |> Result.map (ofWritten asked draws forecast model)))
    | asked, model -> Error(Problem.listed asked @ Problem.listed model)

/// The 95% range of each key over the model's `uncertain` laws, its census, its observed years, and whatever the options add. With
/// `observations` the laws are priors, the draws are from the posterior, and `Until` gives a forecast. A key may be a parameter. A tolerance
/// holds in each draw; without one, draws are solved as closely as their spread deserves. A draw whose model is invalid
/// fails alone. Once `ShouldStop` is true, the result is that of the draws so far.
let run
    (settings: Settings)
    (options: UncertaintyOptions)
    (question: Question)
    (family: Family)
    : Result<UncertaintyResult, Problem list> =
    let drawn () =
        DrawnModels.create settings { options.Parts with Individuals = question.Parts.Individuals } family
    start settings options.Parts.Shard question family drawn
    |> Result.bind (fun own ->
        for work in Option.toList own.Work do
            DrawnModels.map settings (own.Log.First, own.Log.First + own.Log.Planned) work
            |> Seq.iter own.Log.Add
        RunSummary.ofLog own.Log)
