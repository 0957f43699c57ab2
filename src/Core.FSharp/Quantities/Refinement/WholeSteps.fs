/// In discrete time the times of actions are whole steps, so a parameter that sets one moves by whole steps too.
[<RequireQualifiedAccess>]
module internal PopFun.Core.WholeSteps

/// Whether a parameter, or an element of a list by group, sets such a time. A whole list moves by a factor, and does not.
let areSetBy (model: Model) (name: string) : bool =
    let written = model.Blueprint
    let definitions, whole = lazy (dict written.Parameters), lazy (Elements.wholeOf written name)
    let rec reads (seen: string list) (formula: Expr) =
        Expr.namesIn formula
        |> List.except seen
        |> List.exists (fun own ->
            own = name
            || own = whole.Value
            || definitions.Value.ContainsKey own && reads (own :: seen) definitions.Value[own].Formula)
    written.Actions
    |> List.exists (fun plan -> Option.toList plan.Every @ plan.At |> List.exists (_.Formula >> reads []))
    && not (model.Factors.Contains name)
    && (Outline.ofModel model).IsDiscrete

/// The mean change over a step to either side, or to the one side that exists.
let slope (height: float -> Estimate option) (value: Estimate) (step: float) : Estimate option =
    let between (width: float) (low: Estimate) (high: Estimate) = {
        value with
            Value = (high.Value - low.Value) / width
            Error = (low.Error + high.Error) / width
    }
    match height -step, height step with
    | Some low, Some high -> Some(between (2.0 * step) low high)
    | Some low, None -> Some(between step low value)
    | None, high -> Option.map (between step value) high
    |> Option.filter (_.Value >> System.Double.IsFinite)
