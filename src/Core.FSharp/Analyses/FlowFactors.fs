/// Puts a factor of 1 on each flow of the infection, so that the derivative in that factor is the flow's elasticity.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowFactors

/// A flow from several compartments becomes one for each. Those that touch no infected one get no name.
let private named (system: CompartmentSystem) (plan: CompartmentPlan) : (FlowPlan * string option) list =
    let single (flow: FlowPlan) =
        if flow.From.Length > 1 then
            [ for word in flow.From -> { flow with From = [ word ] } ]
        else
            [ flow ]
    let infected = Set.ofArray system.Infected
    let touchesInfected (flow: FlowPlan) =
        Transfers.infected (Faults()) { plan with Infected = flow.From @ Option.toList flow.To }
        |> Array.exists infected.Contains
    let phrase (flow: FlowPlan) =
        match flow.From, flow.To with
        | from :: _, Some into -> "the flow from " + from.Text + " to " + into.Text
        | from :: _, None -> "the flow out of " + from.Text
        | [], into -> "the flow into " + (into |> Option.fold (fun _ word -> word.Text) "")
    let flows = [
        for index, flow in List.indexed plan.Flows do
            for own in single flow -> index + 1, own
    ]
    let uses = flows |> List.countBy (snd >> phrase) |> Map.ofList
    [
        for number, flow in flows do
            let which = if uses[phrase flow] > 1 then " (flow " + string<int> number + ")" else ""
            flow, (if touchesInfected flow then Some(phrase flow + which) else None)
    ]

/// The same model with a parameter for each such flow, and their names. A model without flows has none.
let add (model: Model) : Model * string list =
    match model.System, model.Blueprint.Compartments with
    | WrittenSystem.Flows system, Some plan when not system.Environments.IsByPeriod ->
        let flows = named system plan
        let names = List.choose snd flows |> List.distinct
        let scaled (flow: FlowPlan, name: string option) =
            let times (rate: Expr) (factor: string) = Expr.multiply (Expr.Name factor) rate
            { flow with Rate = { flow.Rate with Formula = Option.fold times flow.Rate.Formula name } }
        let blueprint = {
            model.Blueprint with
                Parameters = model.Blueprint.Parameters @ [ for name in names -> name, Blueprint.number plan.Place 1.0 ]
                Compartments = Some { plan with Flows = List.map scaled flows }
        }
        match Validation.model (Faults()) blueprint with
        | Ok found -> { found with Notes = model.Notes }, names
        | Error _ -> model, []
    | _ -> model, []
