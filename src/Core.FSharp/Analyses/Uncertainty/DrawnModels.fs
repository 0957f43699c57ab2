namespace PopFun.Core

/// The models that the data leave possible. Each is known by its number alone, so that threads and shards change none.
[<NoEquality; NoComparison>]
type internal DrawnModels = {
    Count: int
    /// The parameters that are drawn, and their values in a draw.
    Names: string[]
    Targets: Assignment[]
    Values: int -> float[]
    /// Where the laws are priors, and the model has observations.
    Posterior: PosteriorDraws option
    /// The census of a draw, where its individuals are resampled.
    Individuals: (int -> Blueprint) option
    Years: ObservedYears option
    /// Whether the model has years, observed or not, that are taken for all that can happen.
    YearsLeftOut: bool
    /// What the draws vary.
    Centre: Prepared
    /// What a plan changes in each model, once it is drawn.
    Change: Prepared -> Prepared
    /// Whether other plans are judged on the same draws.
    IsPaired: bool
    Remarks: Warning list
} with

    /// False where only the years are in doubt.
    member this.Differ: bool = this.Names.Length > 0 || this.Individuals.IsSome

[<RequireQualifiedAccess>]
module internal DrawnModels =
    [<Literal>]
    let private UsualDraws = 1_000

    [<Literal>]
    let private MostDraws = 10_000_000

    let private ofLaws (faults: Faults) (seed: uint64) (blueprint: Blueprint) : int -> float[] =
        match (if blueprint.Uncertain.IsEmpty then None else UncertainEntry.bind faults blueprint) with
        | Some(laws, lower) ->
            let quantiles = Array.map Distribution.quantile laws
            fun index ->
                let scores = Correlation.scores lower (RandomStream(seed, "uncertain", int64 index))
                Vec.init scores.Length (fun name -> quantiles[name] scores[name])
        | None -> fun _ -> [||]

    let private countOf (faults: Faults) (draws: int option) (table: ParameterRows option) : int =
        match draws, table with
        | Some count, _ when count < 1 || count > MostDraws ->
            faults.Add(
                "`Draws`",
                Say.count (int64 count) + " is outside the limits, 1 to 10,000,000 (1e7).",
                "Give a number such as 1000."
            )
        | Some count, Some rows when count > rows.Count ->
            faults.Add(
                "`Draws`",
                rows.Place + " has only " + Say.counted rows.Count "row" + ", and each is used once.",
                "Leave `Draws` out."
            )
        | _ -> ()
        draws |> Option.orElse (table |> Option.map _.Count) |> Option.defaultValue UsualDraws

    let private nothingInDoubt (blueprint: Blueprint) (held: string list) (hasYears: bool) : Problem =
        Problem.at
            blueprint.Source
            ("Nothing in the model is in doubt"
             + (if held.IsEmpty then "." else ", since `Set` holds " + Say.list held + " fixed."))
            ((if hasYears then
                  "Use `Years` if its environments are a sample of years. Or give"
              else
                  "Give")
             + " parameters laws under `uncertain`, or draws in `Table`, or take the rates from a `census`.")

    /// Reports a parameter that is drawn twice, or whose draws would undo a value that was set.
    let private checkDrawn (faults: Faults) (family: Family) (listed: Assignment[]) : unit =
        let written = family.Prepared.Blueprint
        let fromTable = listed |> Array.map _.Parameter |> Array.distinct
        let undone (place: string) (drawn: string) (given: string) (remedy: string) =
            if drawn <> given && Assignment.reaches written given [ drawn ] then
                faults.Add(
                    place,
                    Say.quoted drawn
                    + " is defined from "
                    + Say.quoted given
                    + ", which was set, but its draws take no account of that.",
                    remedy
                )
        for law in written.Uncertain do
            if Array.contains law.Drawn fromTable then
                faults.Add(
                    "`Table`",
                    Say.quoted law.Drawn + " has both a column and a law.",
                    "Remove it from the table, or from `uncertain`."
                )
        for given in family.Given |> List.map _.Parameter |> List.distinct do
            for law in written.Uncertain |> List.filter (Assignment.moves written given >> not) do
                undone
                    law.LawPlace
                    law.Drawn
                    given
                    ("Centre the law on the parameter, as in `mean: " + law.Drawn + "`.")
            for drawn in fromTable do
                undone "`Table`" drawn given "Draw the parameters that it is defined from, and remove its own column."

    let private yearsLeftOut: Warning = {
        Code = "years-left-out"
        Message =
            "The ranges take the observed years for all that can happen. The doubt that they are only a sample is often the largest."
    }

    let private heldFixed (names: string list) : Warning = {
        Code = "held-fixed"
        Message =
            "The ranges hold no doubt about "
            + Say.list names
            + ": a value that is set stays fixed, unless its law is centred on it, as with `mean: NAME`."
    }

    let private notUpdated: Warning = {
        Code = "observations-unused"
        Message =
            "The observations narrow only the laws under `uncertain`, given the other rates as written. The doubt of the census or of the years is added as it stands."
    }

    /// A posterior is as narrow as a profile range where the model misses the data even at its mode.
    let private poorFit
        (settings: Settings)
        (individuals: bool)
        (family: Family)
        (targets: Assignment[])
        (top: float[])
        : Warning list =
        let ofObserved (observed: ObservedModel) =
            Predictions.cells settings observed |> Result.map (ResidualChecks.warnings observed.Plan top.Length)
        Stop.attempt settings (fun () -> Likelihood.observedAt individuals family targets top |> Result.bind ofObserved)
        |> Option.fold (fun _ -> Result.defaultValue []) []

    /// With observations the laws are priors, and their draws give way to those of the posterior.
    let private conditioned
        (settings: Settings)
        (options: UncertaintyParts)
        (family: Family)
        (draws: DrawnModels)
        : Result<DrawnModels, Problem list> =
        let written = family.Prepared.Blueprint
        let others = if written.Census.IsSome || draws.Years.IsSome then [ notUpdated ] else []
        match written.Observations, options.Table with
        | None, _ -> Ok draws
        | Some _, _ when written.Uncertain.IsEmpty -> Ok { draws with Remarks = draws.Remarks @ others }
        | Some _, Some _ ->
            Problem.fail
                "`Table`"
                "With `observations`, the laws of `uncertain` are priors, and draws from a table cannot join their posterior."
                "Give the table's parameters laws too, or give all the parameters columns and remove `uncertain`."
        | Some _, None ->
            let faults = Faults()
            faults.Result(UncertainEntry.bind faults written)
            |> Result.bind (fun priors -> Posterior.draw settings options.Individuals draws.Count priors family)
            |> Result.map (fun posterior -> {
                draws with
                    Values = posterior.Values
                    Posterior = Some posterior
                    Remarks =
                        poorFit settings options.Individuals family draws.Targets posterior.Top
                        @ posterior.Remarks
                        @ draws.Remarks
                        @ others
            })

    /// One draw, which is the model itself.
    let certain (family: Family) : DrawnModels = {
        Count = 1
        Names = [||]
        Targets = [||]
        Values = fun _ -> [||]
        Posterior = None
        Individuals = None
        Years = None
        YearsLeftOut = false
        Centre = family.Prepared
        Change = id
        IsPaired = false
        Remarks = []
    }

    /// Whether there is anything to draw.
    let haveSources (options: UncertaintyParts) (family: Family) : bool =
        let written = family.Prepared.Blueprint
        let areObserved = ObservedYears.ofBlueprint written |> Option.exists ObservedYears.areObserved
        options.Table.IsSome
        || written.Census.IsSome
        || not written.Uncertain.IsEmpty
        || defaultArg options.Years areObserved

    let planFromStart: Warning = {
        Code = "plan-from-start"
        Message =
            "The posterior is that of the model with no plan. A plan's values then hold from the model's start, so one that begins later needs a date, as in if(t < 30, 0, guard)."
    }

    /// The draws of a family without its plan, with the plan then applied to each. So the plan changes no posterior,
    /// and no other parameter's draws.
    let underPlan (family: Family) (draws: DrawnModels) : DrawnModels =
        match family.Plan with
        | None -> draws
        | Some(_, _, values) -> {
            draws with
                Centre = family.Prepared
                Change = NamedPlans.change values
                Years = draws.Years |> Option.bind (fun _ -> ObservedYears.ofBlueprint family.Prepared.Blueprint)
                Remarks = draws.Remarks @ [ for _ in Option.toList draws.Posterior -> planFromStart ]
          }

    let private unplanned
        (settings: Settings)
        (options: UncertaintyParts)
        (family: Family)
        : Result<DrawnModels, Problem list> =
        let faults, written = Faults(), family.Prepared.Blueprint
        List.iter faults.Add (written.Refusals @ Rows.checkShard options.Shard)
        let rows = options.Table |> Option.bind (ParameterColumns.draws family >> faults.Take)
        let count, independent = countOf faults options.Draws rows, ObservedYears.ofBlueprint written
        let years =
            independent
            |> Option.filter (fun found -> defaultArg options.Years (ObservedYears.areObserved found))
        let listed, ofLaw = rows |> Option.fold (fun _ found -> found.Targets) [||], ofLaws faults settings.Seed written
        let targets = [|
            for law in written.Uncertain do
                { Assignment.Parameter = law.Drawn; Assignment.Groups = [] }
            yield! listed
        |]
        let held =
            family.Held @ List.collect (fun (found: ParameterRows) -> found.Held) (Option.toList rows)
            |> List.distinct
        checkDrawn faults family listed
        if options.Years = Some true && years.IsNone then
            faults.Add(ObservedYears.refusal "`Years`")
        if faults.Count = 0 && years.IsNone && targets.Length = 0 && written.Census.IsNone then
            faults.Add(nothingInDoubt written held independent.IsSome)
        let ofTable (index: int) =
            rows
            |> Option.fold (fun _ found -> found.Row(int (int64 index * int64 found.Count / int64 count))) [||]
        let isYearly = written.Census |> Option.exists (fun census -> census.Steps.Length > 1)
        faults.Result(
            Some {
                certain family with
                    Count = count
                    Names = Array.map (Assignment.name written) targets
                    Targets = targets
                    Values = fun index -> Array.append (ofLaw index) (ofTable index)
                    Individuals = if years.IsSome then None else CensusPosterior.draws settings.Seed written
                    Years = years
                    YearsLeftOut = years.IsNone && (independent.IsSome || isYearly)
                    Remarks = [
                        for found in Option.toList rows do
                            yield! found.Remarks
                        if not held.IsEmpty then
                            heldFixed held
                        yield! Option.toList written.Census |> List.collect CensusPosterior.remarks
                        match years with
                        | Some found -> yield! ObservedYears.remarks found
                        | None when Option.exists ObservedYears.areObserved independent -> yearsLeftOut
                        | None -> ()
                    ]
            }
        )
        |> Result.bind (conditioned settings options family)

    let create (settings: Settings) (options: UncertaintyParts) (family: Family) : Result<DrawnModels, Problem list> =
        unplanned settings options (family.Plan |> Option.fold (fun _ (_, own, _) -> own) family)
        |> Result.map (underPlan family)

    /// A key of any model, under the settings of a question.
    let solver (question: Question) (row: Definition) (model: Model) : KeySolver =
        fun settings effort ->
            Evaluation.number (Evaluation.context settings (Question.asOverview question) effort [ row ] model) row
            |> Result.defaultValue Inapplicable

    /// r, or under a trend that of the first step.
    let rateSolver (question: Question) (model: Model) : KeySolver =
        let row = Catalogue.ofTarget Target.GrowthRate
        fun settings effort ->
            match solver question row model settings effort with
            | Inapplicable -> solver (Question.withAt 0.0 question) row model settings effort
            | found -> found

    /// The same draws about the mean of the census's posterior, where the years' own counts leave nobody alive.
    let trySmooth (settings: Settings) (question: Question) (model: Model) (draws: DrawnModels) : DrawnModels option =
        draws.Years
        |> Option.filter _.Blueprint.Census.IsSome
        |> Option.bind (fun years ->
            Jackknife.smoothed
                (rateSolver question model (Refinement.bounded Refinement.FirstAim settings) Effort.FirstRound)
                years)
        |> Option.map (fun years -> {
            draws with
                Years = Some years
                Centre = Validation.prepare (Faults()) years.Blueprint
        })

    let at (draws: DrawnModels) (index: int) : Prepared =
        let sampled =
            draws.Individuals
            |> Option.fold (fun _ draw -> Validation.prepare (Faults()) (draw index)) draws.Centre
        Array.fold2
            (fun prepared target value -> Assignment.apply target value prepared)
            sampled
            draws.Targets
            (draws.Values index)
        |> draws.Change

    /// The draw's own seed, so that the errors of sampled keys average out.
    let settingsOf (settings: Settings) (index: int) : Settings = {
        settings with
            Seed = RandomStream(settings.Seed, "draw", int64 index).NextBits()
            Threads = 1
            Report = ignore
    }

    /// Student's t in each draw. The draws take evenly spaced levels, so that their quantiles are those of the law, in
    /// steps of the golden ratio, so that any run of them is spread evenly too.
    let private evenStudents (draws: DrawnModels) (years: ObservedYears) : int -> float =
        let count = int64 draws.Count
        let stride =
            Seq.initInfinite (fun more -> int64 (0.6180339887 * float count) + int64 more)
            |> Seq.find (fun tried -> bigint.GreatestCommonDivisor(bigint tried, bigint count).IsOne)
        fun index ->
            let place, last = float ((int64 index * stride + count / 2L) % count), float (count - 1L)
            if count = 1L then
                0.0
            else
                Jackknife.student years (System.Math.Clamp(place, 0.25, last - 0.25) / last)

    /// Plans share the luck of each year, and not one t: their keys are as correlated as their pseudo-values, in a
    /// multivariate t law. With one t, a plan for wet years and a plan for dry ones would differ by a constant.
    let private jointStudents (seed: uint64) (years: ObservedYears) (error: YearError) (index: int) : float =
        let random = RandomStream(seed, "paired years", int64 index)
        let spread = sqrt (2.0 * Draw.gamma random (0.5 * years.Freedom) / years.Freedom)
        let weights = years.Groups |> Array.map (fun group -> error.Deviations[group[0]])
        let luck = Correlation.scores (Dense.identity weights.Length) random
        let length = sqrt (Vec.dot weights weights)
        (if length > 0.0 then Vec.dot weights luck / length else luck[0]) / spread

    /// Student's t in each draw, for a key with this error.
    let students (settings: Settings) (draws: DrawnModels) (years: ObservedYears) (error: YearError) : int -> float =
        if draws.IsPaired then
            jointStudents settings.Seed years error
        else
            evenStudents draws years

    /// The doubt of the years moves mean rates, so a fate cannot carry it where events give each individual's own law.
    let unlessEvents (draws: DrawnModels) : Result<DrawnModels, Problem list> =
        if
            draws.Years.IsSome
            && draws.Centre.Layout |> Option.exists (_.Seasons >> Array.exists _.Written.IsEvents)
        then
            Problem.fail
                draws.Centre.Blueprint.Source
                "The fewness of the years cannot be carried into the fate of a population whose rates are events."
                "Write `births` and `survival`, which have Poisson births, or take the years as all there are with `NoYears`."
        else
            Ok draws

    /// The models in which to follow a population's fate. A risk of 1 in every subset of the years shows no spread, though
    /// growth may be possible, so the doubt of the years goes into the model itself: its r moves by Student's t, and the
    /// years move apart as the posterior of their variance says (as for the diffusion of Dennis et al. 1991).
    /// None where the work was stopped.
    let forFates (settings: Settings) (question: Question) (draws: DrawnModels) : (int -> Prepared) option =
        match draws.Years with
        | None -> Some(at draws)
        | Some years ->
            Jackknife.error
                settings
                years
                (Definition.boundsOf (Catalogue.ofTarget Target.GrowthRate))
                (rateSolver question)
            |> Option.map (fun error -> error, students settings draws years error)
            |> Option.map (fun (error, student) index ->
                let t, random = student index, RandomStream(settings.Seed, "years", int64 index)
                let chiSquare = 2.0 * Draw.gamma random (0.5 * (years.Freedom + 1.0)) / (1.0 + t * t / years.Freedom)
                let shift, stretch =
                    Jackknife.moved error t 0.0, sqrt ((years.Freedom + 1.0) / max chiSquare 1e-12) - 1.0
                at draws index
                |> ObservedYears.changed (error.Deviations |> Array.map (fun deviation -> shift + stretch * deviation)))

    /// `work` on each draw of a range, in order and on the threads of the settings. It ends once the caller says stop.
    /// A solver that fails, fails one draw.
    let map
        (settings: Settings)
        (first: int, beyond: int)
        (work: int -> Result<'T, Problem list>)
        : Result<'T, Problem list> seq =
        let guarded (index: int) =
            try
                if settings.ShouldStop() then
                    None
                else
                    Some(work index) |> Option.filter (fun _ -> not (settings.ShouldStop()))
            with failure ->
                Some(
                    Problem.fail
                        "this draw"
                        ("The solver failed: " + failure.Message)
                        "Analyze its model alone to see where."
                )
        seq { first .. beyond - 1 }
        |> Seq.chunkBySize 4096
        |> Seq.collect (fun chunk -> Work.map settings chunk.Length (fun place -> guarded chunk[place]))
        |> Seq.takeWhile Option.isSome
        |> Seq.map Option.get
