/// The linear model of a model, on which r, R0 and all that follows from them are found. It may not exist.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LinearView

/// The model whose long run is meant: a history with t held at `time`, and any other as it is.
let frozen (time: float option) (model: Model) : Result<Model, Problem list> =
    match time with
    | Some at when model.IsHistory ->
        match HistoryRules.uncovered model.Blueprint at at with
        | [] ->
            Validation.model (Faults()) (HistoryRules.frozenAt at model.Blueprint)
            |> Result.map (fun held -> { held with Notes = model.Notes })
            |> Result.mapError (
                List.map (fun problem -> { problem with Cause = "With `At` " + Show.number at + ": " + problem.Cause })
            )
        | problems -> Error problems
    | _ -> Ok model

/// Why the groups of a model cannot be taken as one matrix.
let unexpanded (model: Model) : Problem list =
    model.Groups |> Option.fold (fun _ groups -> Problem.listed groups.Expanded.Value) []

/// The view of a model whose questions may be refused, for its description.
let shown (model: Model) : Result<LinearModel, Problem list> =
    let started (linear: LinearModel) =
        if StableStart.isAsked model.Blueprint then
            model.Views.Get("stable start", fun () -> StableStart.spread linear)
        else
            Ok linear
    match model.System with
    | _ when not (unexpanded model).IsEmpty -> Error(unexpanded model)
    | WrittenSystem.Stages linear when linear.Kernel.IsSome ->
        if model.Refusals.IsEmpty then KernelView.coarsest model else Error model.Refusals
    | WrittenSystem.Stages linear ->
        (if linear.Sites.IsSome then model.Groups.Value.Expanded.Value else Ok linear)
        |> Result.bind started
        |> Result.map (fun found -> { found with Notes = model.Notes })
    | WrittenSystem.History _ -> Error [ NoLongRun.history model.Blueprint.Source ]
    | WrittenSystem.Flows system ->
        // The flows' own rates have been compared with the period.
        let isNew (note: Warning) = note.Code <> "not-periodic"
        LinearisedFlows.ofModel model system
        |> Result.bind (fun found -> started found.Linear)
        |> Result.map (fun found -> {
            found with
                Notes = model.Notes @ List.filter isNew found.Notes |> List.distinctBy _.Code
        })

let ofModel (model: Model) : Result<LinearModel, Problem list> =
    if model.Refusals.IsEmpty then shown model else Error model.Refusals

/// The same, with a history held at `time`.
let at (time: float option) (model: Model) : Result<LinearModel, Problem list> =
    frozen time model |> Result.bind ofModel
