namespace PopFun.Core

open System

/// A plan's keys on random numbers that the search never met.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal JudgedPlan = {
    Plan: float[]
    /// In each draw, or in the model itself. None where a draw is invalid.
    Members: Estimate[] option[]
    Warnings: Warning list
}

/// Works the winner out again in the model itself, with fresh random numbers and draws, so that the luck which made it
/// win does not flatter it (Mak, Morton & Wood 1999).
[<RequireQualifiedAccess>]
module internal PlanJudge =
    /// Only the keys that are `wanted` are worked out, and the others are 0. With `paths`, sampled ones get a first round.
    let private under
        (settings: Settings)
        (setup: PlanSetup)
        (wanted: PlanKey -> bool, paths: int option)
        (plan: float[])
        (change: Prepared -> Prepared)
        : Result<JudgedPlan, Problem list> =
        let job, keys = setup.Job, Array.filter wanted setup.Job.Statement.Keys
        let filled (found: Estimate[]) =
            job.Statement.Keys
            |> Array.map (fun key ->
                keys
                |> Array.tryFindIndex (fun own -> own.Name = key.Name)
                |> Option.fold (fun _ -> Array.get found) (Estimate.exact Method.Structure 0.0))
        let fresh = { settings with Seed = RandomStream(settings.Seed, "judge", 0L).NextBits() }
        let rough =
            setup.Draws
            |> Option.bind (snd >> _.Paths)
            |> Option.orElse paths
            |> Option.filter (fun _ -> job.IsSampled)
        match job.Kept.TryGetValue plan with
        | true, model -> Ok model
        | _ -> Validation.instantiate (Faults()) (change job.Space.Family.Prepared)
        |> Result.bind (PlanSample.keysOf fresh job.Question rough keys)
        |> Result.bind (fun central ->
            let members =
                match setup.Draws with
                | Some(_, draws) -> PlanSample.each settings job.Question keys change { draws with Paths = rough }
                | None -> [| Ok central.Found |]
            if Array.exists Result.isOk members then
                Ok {
                    Plan = plan
                    Members = Array.map (Result.toOption >> Option.map filled) members
                    Warnings = Evaluation.remarks central.Context [ for key in keys -> key.Row ]
                }
            else
                Error(Problem.listed members[0]))

    let ofPlan (settings: Settings) (setup: PlanSetup) (plan: float[]) : Result<JudgedPlan, Problem list> =
        under settings setup ((fun _ -> true), None) plan (PlanSpace.apply setup.Job.Space plan)

    /// For a run that was stopped: no more work than the search has already spent on one plan, which is not stopped.
    let briefly (setup: PlanSetup) (plan: float[]) : Result<JudgedPlan, Problem list> =
        let job = setup.Job
        let few (search: PlanSample, fresh: PlanSample) =
            search, { fresh with Members = Array.truncate PlanRounds.FirstDraws fresh.Members }
        under
            { job.Settings with ShouldStop = (fun () -> false); Report = ignore }
            { setup with Draws = Option.map few setup.Draws }
            ((fun _ -> true), Some(PlanSample.pathsOf job.Question job.Space.Family 1))
            plan
            (PlanSpace.apply job.Space plan)

    /// The keys of the aim in the model as written, on the same numbers.
    let ofWritten (settings: Settings) (setup: PlanSetup) : JudgedPlan option =
        let space, used = setup.Job.Space, Expr.namesIn setup.Job.Statement.Formulas[0]
        let written = dict (Family.parameters space.Family)
        let plan = space.Names |> Array.map (fun name -> defaultArg written[name] nan)
        under settings setup ((fun key -> List.contains key.Name used), None) plan id |> Result.toOption

    /// A weighted sum of the formulas at the means of the keys, and its slope in each key.
    let private linearised
        (statement: PlanStatement)
        (weights: (int * float) list)
        (plan: float[])
        (members: Estimate[][])
        =
        let means = Vec.init statement.Keys.Length (fun key -> members |> Array.averageBy (fun own -> own[key].Value))
        let run = statement.Adjoint.Run(0.0, Array.append plan means)
        let outputs = PlanStatement.outputs statement run
        weights |> List.sumBy (fun (formula, weight) -> weight * outputs[formula]),
        PlanStatement.gradient statement plan.Length run weights |> Array.skip plan.Length

    let private withValue (value: float) (found: Estimate) : Estimate = {
        found with
            Value = value
            Error =
                if Double.IsInfinity value then 0.0
                elif Double.IsNaN found.Error then infinity
                else found.Error + 4.0 * Estimate.Epsilon * abs value
    }

    /// A weighted sum of the formulas, whose error follows from those of the keys to first order.
    let estimate (setup: PlanSetup) (weights: (int * float) list) (judged: JudgedPlan) : Estimate =
        let members = Array.choose id judged.Members
        let value, slopes = linearised setup.Job.Statement weights judged.Plan members
        PlanSample.mean setup.Draws.IsSome slopes members |> withValue value

    /// By how much the aim is better under one plan than another, with their draws paired.
    let gain (setup: PlanSetup) (best: JudgedPlan) (other: JudgedPlan) : Estimate option =
        let statement = setup.Job.Statement
        match
            Seq.map2 (Option.map2 (fun own its -> own, its)) best.Members other.Members
            |> Seq.choose id
            |> Array.ofSeq
        with
        | [||] -> None
        | pairs ->
            let own, ownSlopes = linearised statement [ 0, -statement.Sign ] best.Plan (Array.map fst pairs)
            let its, itsSlopes = linearised statement [ 0, statement.Sign ] other.Plan (Array.map snd pairs)
            pairs
            |> Array.map (fun (first, second) -> Array.append first second)
            |> PlanSample.mean setup.Draws.IsSome (Array.append ownSlopes itsSlopes)
            |> withValue (own + its)
            |> Some
            |> Option.filter (_.Value >> Double.IsNaN >> not)

    /// The share of the draws that meet a constraint.
    let share (job: PlanJob) (judged: JudgedPlan) (position: int) : float =
        let meets (keys: Estimate[]) =
            job.Statement.Adjoint.Run(0.0, Array.append judged.Plan (keys |> Array.map _.Value))
            |> PlanStatement.outputs job.Statement
            |> PlanObjective.valuesOf job
            |> Seq.skip 1
            |> Seq.forall2
                (fun (bound: PlanBound) excess -> bound.Constraint <> position || excess <= Sqp.Slack)
                job.Statement.Bounds
        judged.Members |> Array.choose id |> Array.averageBy (fun keys -> if meets keys then 1.0 else 0.0)
