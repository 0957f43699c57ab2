namespace PopFun.Core

/// The models and the random numbers on which plans are compared. Every plan meets the same ones.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanSample = {
    /// Each draw of the data's doubt, or repeat of the model itself, with its seed.
    Members: ((unit -> Prepared) * uint64)[]
    /// The paths of each, where sampled keys get only a first round. Otherwise they are worked out in full.
    Paths: int option
}

/// The keys of one model.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal KeyValues = { Found: Estimate[]; Context: Context }

[<RequireQualifiedAccess>]
module internal PlanSample =
    [<Literal>]
    let private UsualDraws = 500

    /// The model itself, so many times, with the random numbers of this `purpose`.
    let repeats (settings: Settings) (purpose: string) (count: int) (paths: int option) (family: Family) : PlanSample = {
        Members =
            Array.init count (fun index ->
                (fun () -> family.Prepared), RandomStream(settings.Seed, purpose, int64 index).NextBits())
        Paths = paths
    }

    /// The paths of one member of a sample. Those of flows cost far more than those of matrices.
    let pathsOf (question: Question) (family: Family) (members: int) : int =
        let usual = if family.Prepared.Blueprint.Compartments.IsSome then 250 else 1_000
        min (defaultArg question.Parts.Paths usual) (max 16 (4 * usual / max 4 members))

    /// A law whose centre or spread moves with a choice would not be the same for every plan.
    let private movedLaws (space: PlanSpace) : Problem list = [
        let blueprint = space.Family.Prepared.Blueprint
        let chosen = space.Targets |> Array.map _.Parameter |> Array.distinct
        for law in blueprint.Uncertain |> List.filter (fun law -> not (Array.contains law.Drawn chosen)) do
            let used = Distribution.terms law.Distribution |> List.collect (_.Formula >> Expr.namesIn)
            for name in chosen |> Array.filter (fun name -> Assignment.reaches blueprint name used) do
                Problem.at
                    law.LawPlace
                    ("The law of "
                     + Say.quoted law.Drawn
                     + " depends on "
                     + Say.quoted name
                     + ", but every plan must have the same draws.")
                    "Give the law to a factor that no choice changes, and multiply by that."
    ]

    /// How many draws a request takes, if any. A table or the years ask for some by themselves.
    let drawsOf (request: OptimizationRequest) : int option =
        match request.Draws, request.Table with
        | Some count, _ -> Some count
        | None, Some table -> Some(System.Math.Clamp(table.Count / 2, 2, UsualDraws))
        | None, None -> if request.Years = Some true then Some UsualDraws else None

    /// Two sets of so many draws: one to search on, and one to judge the winner. They come with the draws' description.
    let drawn
        (settings: Settings)
        (question: Question)
        (request: OptimizationRequest)
        (count: int)
        (space: PlanSpace)
        : Result<PlanSample * PlanSample * DrawnModels, Problem list> =
        let options = {
            UncertaintyOptions.standard.Parts with
                Draws = Some(2 * count)
                Table = request.Table
                Years = request.Years
                Individuals = question.Parts.Individuals
        }
        let ofDraws (draws: DrawnModels) (model: int -> Prepared) =
            let half (first: int) : PlanSample = {
                Members = [|
                    for index in first..2 .. 2 * count - 1 ->
                        (fun () -> model index), (DrawnModels.settingsOf settings index).Seed
                |]
                Paths = Some(pathsOf question space.Family count)
            }
            half 0, half 1, draws
        match movedLaws space with
        | _ when count < 2 || count > 1_000_000 ->
            Problem.fail
                "`Draws`"
                (Say.count (int64 count) + " is outside the limits, 2 to 1,000,000.")
                "Give a number such as 200."
        | _ when request.Table |> Option.exists (fun table -> table.Count < 2 * count) ->
            Problem.fail
                "`Draws`"
                ("The table has only "
                 + Say.counted request.Table.Value.Count "row"
                 + ", and half are kept to judge the winner.")
                "Give at most half as many, or leave it out."
        | [] -> DrawnModels.create settings options space.Family |> Result.bind DrawnModels.unlessEvents
        | problems -> Error problems
        |> Result.map (fun draws ->
            // Paired draws are independent of each other, so either half is a sample of its own.
            DrawnModels.forFates settings question { draws with IsPaired = true }
            |> Option.defaultWith (fun () -> raise (StoppedException()))
            |> ofDraws draws)

    /// The keys of a model. A sampled one gets a first round where `paths` are given.
    let keysOf
        (settings: Settings)
        (question: Question)
        (paths: int option)
        (keys: PlanKey[])
        (model: Model)
        : Result<KeyValues, Problem list> =
        let rows = [ for key in keys -> key.Row ]
        let context =
            match paths with
            | Some count ->
                let rough = question |> Question.asOverview |> Question.withPaths count
                Evaluation.context (Refinement.bounded Refinement.FirstAim settings) rough Effort.FirstRound rows model
            | None -> Evaluation.context settings question Effort.Full rows model
        let number (key: PlanKey) =
            Evaluation.number context key.Row
            |> Result.bind (fun found ->
                match found with
                | Known estimate -> Ok estimate
                | _ when Evaluation.isStopped key.Row found && settings.ShouldStop() -> raise (StoppedException())
                | _ -> Error [ { Evaluation.lacking key.Row found with Place = key.Row.Label; Remedy = "" } ])
        Problem.traverse number (List.ofArray keys)
        |> Result.map (fun found -> { Found = Array.ofList found; Context = context })

    /// The keys in each member, under a `change` of its model.
    let each
        (settings: Settings)
        (question: Question)
        (keys: PlanKey[])
        (change: Prepared -> Prepared)
        (sample: PlanSample)
        : Result<Estimate[], Problem list>[] =
        Work.map settings sample.Members.Length (fun index ->
            let prepared, seed = sample.Members[index]
            if index > 0 && settings.ShouldStop() then
                raise (StoppedException())
            Validation.instantiate (Faults()) (change (prepared ()))
            |> Result.bind (keysOf { settings with Seed = seed; Report = ignore } question sample.Paths keys)
            |> Result.map _.Found)

    /// The mean of a weighted sum of the keys over the members. Where those are `draws`, their spread gives its error.
    let mean (areDraws: bool) (weights: float[]) (members: Estimate[][]) : Estimate =
        let used = Array.init weights.Length id |> Array.filter (fun key -> weights[key] <> 0.0)
        let sum (part: int -> Estimate -> float) (own: Estimate[]) = used |> Array.sumBy (fun key -> part key own[key])
        let error (isSampled: bool) =
            members
            |> Array.averageBy (
                sum (fun key own -> if own.Method.IsSampled = isSampled then abs weights[key] * own.Error else 0.0)
            )
        let values, count = members |> Array.map (sum (fun key own -> weights[key] * own.Value)), float members.Length
        let spread =
            if areDraws && Array.forall System.Double.IsFinite values then
                Tally.halfWidth (Tally.ofValues values)
            else
                0.0
        let parts = members |> Array.collect (fun own -> Array.map (Array.get own) used)
        {
            Value = Array.average values
            Error = error false + max spread (error true / sqrt count)
            Method =
                match parts |> Array.tryFind _.Method.IsSampled with
                | Some own -> own.Method
                | None when spread > 0.0 -> Method.Sampling
                | None -> parts |> Array.tryHead |> Option.fold (fun _ own -> own.Method) Method.ClosedForm
            Converged = areDraws || parts |> Array.forall _.Converged
        }
