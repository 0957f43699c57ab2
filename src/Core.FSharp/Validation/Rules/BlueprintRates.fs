/// Rewrites the formulas of a blueprint in continuous time that may depend on t.
[<RequireQualifiedAccess>]
module internal PopFun.Core.BlueprintRates

let map (change: Expr -> Expr) (blueprint: Blueprint) : Blueprint =
    let term (written: Term) = { written with Formula = change written.Formula }
    let grid (plan: FormulaMatrixPlan) = {
        plan with
            Cells = plan.Cells |> FormulaMatrix.mapFormulas (_.Formula >> change)
    }
    let event (plan: EventPlan) = {
        plan with
            Rate = term plan.Rate
            Births = [
                for stage, litter in plan.Births -> stage, { litter with Law = OffspringLaw.map term litter.Law }
            ]
    }
    let environment (plan: EnvironmentPlan) =
        match plan.Content with
        | Content.Events events -> { plan with Content = Content.Events(List.map event events) }
        | _ -> Blueprint.mapGrids grid plan
    let switching (plan: SwitchingPlan) =
        match plan with
        | SwitchingPlan.Independent weights -> SwitchingPlan.Independent(Option.map grid weights)
        | SwitchingPlan.FromRows chain -> SwitchingPlan.FromRows(grid chain)
        | SwitchingPlan.FromColumns chain -> SwitchingPlan.FromColumns(grid chain)
        | SwitchingPlan.Unstated
        | SwitchingPlan.Cycle
        | SwitchingPlan.Unreadable -> plan
    let flows (plan: CompartmentPlan) = {
        plan with
            Flows = [ for flow in plan.Flows -> { flow with Rate = term flow.Rate } ]
    }
    let body =
        match blueprint.Body with
        | Body.Matrices plan ->
            Body.Matrices {
                plan with
                    Environments = List.map environment plan.Environments
                    Scale = [ for rule in plan.Scale -> { rule with By = term rule.By } ]
                    Switching = switching plan.Switching
            }
        | Body.Age plan -> Body.Age { plan with Fertility = term plan.Fertility; Mortality = term plan.Mortality }
        | Body.Pulses _ -> blueprint.Body
    {
        blueprint with
            Parameters = [ for name, definition in blueprint.Parameters -> name, term definition ]
            Tables = [ for name, table in blueprint.Tables -> name, { table with Plan = grid table.Plan } ]
            Body = body
            Compartments = Option.map flows blueprint.Compartments
    }
