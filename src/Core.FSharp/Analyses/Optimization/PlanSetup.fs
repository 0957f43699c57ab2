namespace PopFun.Core

open System

/// An optimisation after a first look at a few plans.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanSetup = {
    Job: PlanJob
    /// The domains as they were given, before any became whole numbers.
    Asked: PlanDomain[]
    /// The draws to search on, and those to judge the winner.
    Draws: (PlanSample * PlanSample) option
    /// The plans that were looked at and are valid, with their keys.
    Probes: (float[] * Estimate[]) list
    /// The first that is not, and why.
    Invalid: (float[] * Problem) option
    Remarks: Warning list
}

/// Reads a request, and finds out from a few plans how the rest are to be worked out.
[<RequireQualifiedAccess>]
module internal PlanSetup =
    /// The refusal of ranges in which no plan is valid.
    let nowhereValid (space: PlanSpace) (plan: float[], problem: Problem) : Problem = {
        problem with
            Cause = "No plan that was tried is valid. With " + PlanSpace.describe space plan + ": " + problem.Cause
            Remedy =
                if problem.Remedy = "" then
                    "Choose another aim, or other values in `Over`."
                else
                    problem.Remedy
    }

    let private modelAt (space: PlanSpace) (plan: float[]) : Result<Model, Problem list> =
        Validation.instantiate (Faults()) (PlanSpace.apply space plan space.Family.Prepared)

    /// A plan may not raise a survival past one, as a threshold may not.
    let private possible (question: Question) (written: Model) : Model -> Result<Model, Problem list> =
        let linear = VariationChecks.frozen question >> Result.bind (LinearView.at question.Parts.At) >> Result.toOption
        match (if written.Blueprint.Compartments.IsSome then None else linear written) with
        | None -> Ok
        | Some present ->
            let passed = SurvivalLimit.passed present
            fun model ->
                match Option.bind passed (linear model) with
                | Some excess ->
                    Problem.fail "`Over`" (Say.sentence excess + ".") "Keep the ranges to what is possible."
                | None -> Ok model

    /// The keys at a plan, roughly where they are sampled.
    let private look (job: PlanJob) (paths: int option) (plan: float[]) : Result<KeyValues, Problem list> =
        PlanObjective.kept job plan
        |> Result.bind (PlanSample.keysOf { job.Settings with Report = ignore } job.Question paths job.Statement.Keys)

    /// A constraint is as large as its right side, or where that is zero as its left one gets.
    let private scalesOf (statement: PlanStatement) (probes: (float[] * Estimate[]) list) : float[] =
        let outputs = [
            for plan, keys in probes ->
                PlanStatement.outputs
                    statement
                    (statement.Adjoint.Run(0.0, Array.append plan (keys |> Array.map _.Value)))
        ]
        let largest (formula: int) =
            outputs
            |> List.map (fun own -> abs own[formula])
            |> List.filter Double.IsFinite
            |> List.fold max 0.0
        Vec.init statement.Texts.Length (fun index ->
            [ largest (2 + 2 * index); largest (1 + 2 * index); 1.0 ] |> List.find (fun size -> size > 0.0))

    /// Whether formulas give the keys at another plan than their own, or in a changing environment the keys' slope there.
    let private agrees
        (job: PlanJob)
        (formulas: GrowthFormulas)
        (first: float[])
        (plan: float[], found: KeyValues)
        : bool =
        let along (share: float) =
            Array.map3
                (fun (domain: PlanDomain) own other -> if domain.IsRange then own + share * (other - own) else own)
                job.Space.Domains
                plan
                first
        let ends = lazy (look job None (along 1e-3), look job None (along -1e-3))
        let holds (key: int) (target: Target) =
            let own = found.Found[key]
            match formulas.Constant, ends with
            | Some _, _ ->
                GrowthFormulas.solve formulas target plan
                |> Option.exists (fun (value, _) ->
                    abs (value.Value - own.Value) <= 2.0 * own.Error + 1e-10 * abs own.Value)
            | None, Lazy(Ok ahead, Ok behind) ->
                let terms =
                    Array.map3
                        (fun slope up down -> if up = down then 0.0 else slope * (up - down))
                        (PlanObjective.keySlopes { job with Growth = Some formulas } plan found key)
                        (along 1e-3)
                        (along -1e-3)
                abs (Vec.sum terms - (ahead.Found[key].Value - behind.Found[key].Value))
                <= 1e-4 * Array.sumBy abs terms + 4.0 * own.Error
            | None, _ -> false
        Array.indexed job.Statement.Keys
        |> Array.forall (fun (key, own) -> PlanObjective.target own |> Option.forall (holds key))

    let private growthOf (job: PlanJob) (valid: (float[] * KeyValues) list) : GrowthFormulas option =
        match job.Statement.Keys |> Array.exists (PlanObjective.target >> Option.isSome), valid with
        | true, (first, found) :: second :: _ when not found.Context.IsOfSites ->
            GrowthFormulas.tryOf job.Space.Names found.Context.LongRun found.Context.Linear
            |> Option.filter (fun formulas -> agrees job formulas first second)
        | _ -> None

    /// A draw in which the model is invalid at a valid plan is left out for every plan.
    let private usable (job: PlanJob) (plan: float[]) (sample: PlanSample) : PlanSample =
        let found = PlanSample.each job.Settings job.Question job.Statement.Keys (PlanSpace.apply job.Space plan) sample
        if Array.exists Result.isOk found then
            {
                sample with
                    Members = Array.zip sample.Members found |> Array.filter (snd >> Result.isOk) |> Array.map fst
            }
        else
            sample

    /// The winner may have no actions just because the keys cannot see them.
    let private actionsLeftOut (job: PlanJob) (valid: (float[] * KeyValues) list) : Warning list =
        valid
        |> List.collect (fun (_, found) ->
            ActionKeys.notes found.Context [ for key in job.Statement.Keys -> Definition.whole key.Row ])
        |> List.filter (fun own -> own.Code = "actions-left-out")
        |> List.truncate 1

    let private probed
        (draws: (PlanSample * PlanSample * DrawnModels) option)
        (first: PlanJob)
        : Result<PlanSetup, Problem list> =
        let rough = Some(PlanSample.pathsOf first.Question first.Space.Family 1)
        let kept =
            Collections.Concurrent.ConcurrentDictionary<float[], Result<KeyValues, Problem list>>(
                HashIdentity.Structural
            )
        let roughly (plan: float[]) = kept.GetOrAdd(plan, Func<_, _>(look first rough))
        let space =
            (if first.Question.Parts.Individuals then
                 PlanSpace.inIndividuals first.Space
             else
                 first.Space)
            |> PlanSpace.inWholeNumbers (roughly >> Result.isOk)
        let plans = PlanSpace.probes space @ [ PlanSpace.origin space ] |> List.distinct |> Array.ofList
        let looked =
            Work.map first.Settings plans.Length (Array.get plans >> roughly) |> Array.zip plans |> List.ofArray
        let isSampled (found: KeyValues) = found.Found |> Array.exists _.Method.IsSampled
        let anySampled = looked |> List.exists (snd >> Result.exists isSampled)
        let closer (plan: float[], found: Result<KeyValues, Problem list>) =
            let isCoarse (own: KeyValues) =
                own.Found |> Array.exists (fun key -> key.Error > 1e-8 * max 1.0 (abs key.Value))
            plan, (if not anySampled && Result.exists isCoarse found then look first None plan else found)
        let all = List.map closer looked
        let valid = all |> List.choose (fun (plan, found) -> Result.toOption found |> Option.map (fun own -> plan, own))
        let probes = [ for plan, found in valid -> plan, found.Found ]
        let invalid =
            all
            |> List.tryPick (fun (plan, found) ->
                Problem.listed found |> List.tryHead |> Option.map (fun own -> plan, own))
        let job = {
            first with
                Space = space
                Scales = scalesOf first.Statement probes
                IsSampled = List.exists (snd >> isSampled) valid
        }
        if valid.IsEmpty then
            // A fault that no plan changes, such as a missing option, is told as it is.
            match all |> List.map (snd >> Problem.listed) |> List.distinct with
            | [ same ] when same.Head.Setting.IsSome && same.Head.Setting <> Some "Over" -> Error same
            | _ -> Error [ nowhereValid space invalid.Value ]
        else
            Ok {
                Job = if job.IsSampled || draws.IsSome then job else { job with Growth = growthOf job valid }
                Draws = draws |> Option.map (fun (search, fresh, _) -> usable job (fst (List.last valid)) search, fresh)
                Asked = first.Space.Domains
                Probes = probes
                Invalid = invalid
                Remarks =
                    draws
                    |> Option.fold
                        (fun _ (_, _, models) ->
                            models.Remarks @ [ for _ in Option.toList models.Posterior -> DrawnModels.planFromStart ])
                        []
                    |> List.append (actionsLeftOut job valid)
            }

    let private ofModel
        (settings: Settings)
        (asked: Question)
        (request: OptimizationRequest)
        (space: PlanSpace)
        (model: Model)
        : Result<PlanSetup, Problem list> =
        let settled (question: Question) = DemographicChance.settle [ model ] question
        let stated (draws: (PlanSample * PlanSample * DrawnModels) option) =
            let drawn =
                draws
                |> Option.fold
                    (fun _ (_, _, models) -> Array.append models.Names (models.Targets |> Array.map _.Parameter))
                    [||]
            PlanStatement.create request space drawn asked model
            |> Result.bind (fun statement ->
                let names = [ for key in statement.Keys -> key.Row.Name ]
                probed draws {
                    // The search works to its own accuracy, and the tolerance is for the winner.
                    Settings = { settings with Tolerance = None }
                    Question =
                        settled (Catalogue.forModel model (Question { asked.Parts with Keys = KeyChoice.Named names }))
                    Space = space
                    Statement = statement
                    Scales = Vec.ones statement.Texts.Length
                    Possible = possible asked model
                    Growth = None
                    IsSampled = false
                    Kept = Collections.Concurrent.ConcurrentDictionary<float[], Model>(HashIdentity.Structural)
                })
        match PlanSample.drawsOf request with
        | Some count -> PlanSample.drawn settings asked request count space |> Result.bind (Some >> stated)
        | None -> stated None

    let create
        (settings: Settings)
        (question: Question)
        (request: OptimizationRequest)
        (family: Family)
        : Result<PlanSetup, Problem list> =
        Requests.unless family.Prepared.Blueprint.Refusals (fun () -> PlanSpace.create request.Over family)
        |> Result.bind (fun space ->
            let plans = PlanSpace.origin space :: PlanSpace.probes space
            Seq.append (Seq.delay (fun () -> [ Family.model space.Family ])) (Seq.map (modelAt space) plans)
            |> Seq.tryPick Result.toOption
            |> Option.map (ofModel settings question request space)
            |> Option.defaultWith (fun () ->
                Error [ nowhereValid space (plans.Head, (Problem.listed (modelAt space plans.Head)).Head) ]))
