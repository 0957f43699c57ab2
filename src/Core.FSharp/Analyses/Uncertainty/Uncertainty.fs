/// Passes doubt about a model through any keys: everything that `popfun uncertainty` gives.
[<RequireQualifiedAccess>]
module PopFun.Core.Uncertainty

open System.Threading

/// The draws from which the spread of a key is first judged.
[<Literal>]
let private PilotDraws = 32

/// From this many draws, a run in which over two thirds fail is refused.
[<Literal>]
let private JudgedDraws = 20

/// What a chance of dying out or of falling low is computed to in one draw.
[<Literal>]
let private FateAim = 0.02

/// The keys that say what becomes of a population. They can sit at 0 or 1, where the years show no spread.
let private isOfFate (row: Definition) : bool =
    OutbreakKeys.row :: ExtinctionKeys.rows
    @ RiskKeys.rows
    @ [ CrowdingKeys.longRunSize; CrowdingKeys.persistence ]
    |> List.exists (fun other -> other.Name = row.Name)

/// The keys of one question, and all that their draws share.
[<NoEquality; NoComparison>]
type private Job = {
    Settings: Settings
    Question: Question
    Rows: Definition[]
    /// For the model as written.
    Estimates: Answer<Estimate>[]
    Draws: DrawnModels
}

/// The crowded population of the model as written, where it has a long run.
let private crowdedOf (written: Evaluated) : CrowdedPopulation option =
    written.Context.Model.Variation
    |> Option.filter (fun found -> found.IsCrowded && not found.HasTrend)
    |> Option.filter (fun _ -> (written.Context.Lacks View.Linear).IsEmpty)
    |> Option.bind (fun _ -> GrowthKeys.crowded written.Context)

/// What is negative in a draw that declines: r, or the fate from the start where r need not decide that.
let private signOfDecline (written: Evaluated) : Definition =
    match crowdedOf written with
    | Some population when not (population.IsRandom && population.IsMereCrowding) -> CrowdingKeys.persistence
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
        let student = DrawnModels.students job.Draws years
        let shift (index: int) =
            let t = student index
            List.map2
                (fun error ->
                    Answer.map (fun (found: Estimate) -> { found with Value = Jackknife.moved error t found.Value }))
                errors
        if errors.Length = rows.Length then Some shift else None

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
            }))
    Option.map2 combine (yearShift job rows) forFates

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

let private warningsOf (log: DrawLog) (total: int) (ranges: (Definition * KeyRange option) list) : Warning list = [
    if log.Count < total then
        {
            Code = "not-converged"
            Message =
                "The run was stopped after "
                + Say.count (int64 log.Count)
                + " of "
                + Say.counted total "draw"
                + ". Allow more time."
        }
    for number, problem in Option.toList log.FirstFailure do
        {
            Code = "draws-failed"
            Message =
                Say.count (int64 log.Failed)
                + " of "
                + Say.counted log.Count "draw"
                + " failed, and the ranges are those of the others. Draw "
                + string<int> number
                + " is the first: "
                + problem.ToString()
        }
    if log.Count > log.Failed && log.Count - log.Failed < 100 then
        {
            Code = "few-draws"
            Message = "A 95% range from under 100 draws is rough, and tends to be too narrow."
        }
    for key, (row, found) in List.indexed ranges do
        for range in Option.toList found do
            if
                log.Error key > 0.2 * (range.High - range.Low)
                && log.Error key > Work.DefaultAim
                && not (isOfFate row)
            then
                {
                    Code = "rough-draws"
                    Message =
                        "Part of the range of "
                        + row.Label
                        + " is the error of computing each draw, about ±"
                        + log.Error(key).ToString("g2", System.Globalization.CultureInfo.InvariantCulture)
                        + ". `Tolerance` can lower it."
                }
]

/// A range that leaves out the estimate looks like a fault, so its cause is given.
let private outliers (draws: DrawnModels) (ranges: (Definition * KeyRange option) list) : Warning list =
    let isOutside (range: KeyRange) =
        range.Estimate
        |> Option.exists (fun own ->
            own.Value + own.Error < range.Low - 1e-9 || own.Value - own.Error > range.High + 1e-9)
    let labels = [
        for row, range in ranges do
            if Option.exists isOutside range then
                row.Label
    ]
    let cause =
        if draws.Names.Length = 0 then
            "Where few individuals were seen, their plain shares can be extreme, as when all of them died. The median is then the better guide."
        else
            "The parameters as written are not typical of their draws."
    [
        if not labels.IsEmpty then
            {
                Code = "estimate-outside"
                Message = "The estimate lies outside the range for " + String.concat " and " labels + ". " + cause
            }
    ]

let private summarise (job: Job) (asked: int) (written: Evaluated) (log: DrawLog) (total: int) : UncertaintyResult =
    let rangeOf (key: int) =
        match log.Values key with
        | [||] -> None
        | values -> Some(KeyRange(Answer.toOption job.Estimates[key], values, log.Influence key))
    let ranges = List.init asked (fun key -> job.Rows[key], rangeOf key)
    let sign, isFromStart = signOfDecline written, (crowdedOf written).IsSome
    let decline =
        job.Rows
        |> Array.tryFindIndex (fun row -> row.Name = sign.Name)
        |> Option.map log.Values
        |> Option.filter (Array.isEmpty >> not)
        |> Option.filter (fun signs -> not isFromStart || float signs.Length >= 0.975 * float (log.Count - log.Failed))
        |> Option.map (Array.averageBy (fun rate -> if rate < 0.0 then 1.0 else 0.0))
    let warnings =
        warningsOf log total ranges
        @ outliers job.Draws ranges
        @ job.Draws.Remarks
        @ written.Warnings
        @ log.Remarks written.Warnings
    let converged = log.Count = total && (job.Settings.Tolerance.IsNone || written.Converged && log.Converged)
    UncertaintyResult(job.Draws, log, [ for row, range in ranges -> Key row, range ], decline, warnings, converged)

let private numbersOf (question: Question) : Result<Definition list, Problem list> =
    Catalogue.rowsOf question
    |> Result.bind (fun rows ->
        match rows |> List.partition _.Shape.IsNumber with
        | [], [] -> Problem.fail "`Keys`" "No key is named." "Name some, such as growthRate."
        | _, other :: _ when question.Parts.Keys.IsNamed ->
            Problem.fail
                "`Keys`"
                (other.Name + " is not one number, so it has no range.")
                "Name numbers, such as growthRate, r0 or risk."
        | numbers, _ -> Ok numbers)

/// The keys that are given when none is named: `growthRate`, `lambda` and `r0`.
let standard: Question = Question.ofKeys [ "growthRate"; "lambda"; "r0" ]

/// The 95% range of each key over the model's `uncertain` laws, its census, its observed years, and whatever the options add. A tolerance
/// holds in each draw; without one, draws are solved as closely as their spread deserves. A draw whose model is invalid
/// fails alone. Once `ShouldStop` is true, the result is that of the draws so far.
let run
    (settings: Settings)
    (options: UncertaintyOptions)
    (question: Question)
    (family: Family)
    : Result<UncertaintyResult, Problem list> =
    let ofWritten (asked: Definition list) (created: DrawnModels) (model: Model) (written: Evaluated) =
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
        let first, beyond = Rows.span options.Parts.Shard (int64 created.Count)
        let log, total = DrawLog(job.Draws, int first, rows), int (beyond - first)
        for work in Option.toList (drawing job centre) do
            reporting job (rows |> Array.tryFindIndex (fun row -> row.Name = rate.Name)) total work
            |> DrawnModels.map settings (int first, int beyond)
            |> Seq.iter log.Add
        match log.FirstFailure with
        | Some(_, problem) when log.Failed = total ->
            Error [ { problem with Cause = "Every draw failed. In the first: " + problem.Cause } ]
        | Some(number, problem) when log.Count >= JudgedDraws && 3 * log.Failed > 2 * log.Count ->
            let count = Say.count (int64 log.Failed) + " of " + Say.counted log.Count "draw"
            Error [
                {
                    problem with
                        Cause =
                            count
                            + " failed, so the others say little of the range. In draw "
                            + string<int> number
                            + ": "
                            + problem.Cause
                }
            ]
        | _ -> Ok(summarise job asked.Length written log total)
    match numbersOf question, Family.modelWithin settings family with
    | Ok asked, Ok model ->
        DrawnModels.create settings options.Parts family
        |> Result.bind (if List.exists isOfFate asked then DrawnModels.unlessEvents else Ok)
        |> Result.bind (fun draws ->
            Evaluation.run settings question asked model |> Result.bind (ofWritten asked draws model))
    | asked, model -> Error(Problem.listed asked @ Problem.listed model)
