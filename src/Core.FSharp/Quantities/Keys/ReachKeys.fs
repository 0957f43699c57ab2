/// The growth from a start that never leads to the fastest class of stages: a sink downstream of its source, or one
/// strain of two.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ReachKeys

/// Whether the model states its start, and nothing but its rare life cycle carries that on.
let canBeConfined (blueprint: Blueprint) : bool =
    (blueprint.Start.Population.IsSome || blueprint.Compartments.IsSome)
    && blueprint.Variation.Sizes.IsEmpty

let partOf (context: Context) : ReachedPart option =
    let bringsOthers (action: TimedAction) =
        not action.IsLasting && Array.exists Option.isSome action.To
    if
        canBeConfined context.Model.Blueprint
        && not (Array.exists bringsOthers context.Model.Actions.Actions)
    then
        (Context.growthSolver context).Reached.Value
        |> Option.filter (fun _ -> not (Description.startsByDefault context.Model))
    else
        None

/// As much of some rounds as the context's effort asks for.
let settled (context: Context) (rounds: Round<Estimate> seq) : Estimate =
    match context.Effort with
    | Effort.FirstRound -> Work.judge context.Settings (Seq.head rounds).Result
    | Effort.Full -> Work.settle context.Settings "growth rate at the start" rounds

let private rateOfPart: Context -> Estimate option =
    Context.shared (fun context ->
        partOf context |> Option.map (fun part -> settled context (part.Rounds context.Settings)))

/// r of the stages that the start leads to.
let rate (longRun: Context -> Estimate) (context: Context) : Estimate =
    rateOfPart context |> Option.defaultWith (fun () -> longRun context)

/// That rate and the stages that it leaves out, where it is clearly under r.
let confined (longRun: Context -> Estimate) (context: Context) : (Estimate * string[]) option =
    partOf (LawRefinement.representative context)
    |> Option.bind (fun part ->
        let own, whole =
            LawRefinement.estimate false (rate longRun) context, LawRefinement.estimate false longRun context
        if own.Value + own.Error < whole.Value - whole.Error then Some(own, part.Missed) else None)

let warning (missed: string[]) : Warning = {
    Code = "unreached"
    Message =
        "The start never leads to "
        + Remarks.listed missed
        + ". r, R0 and what follows from them are those of a start in every stage, and startGrowthRate is the rate from this one."
}
