/// The rates of a census as transitions, so that they add up with those from elsewhere.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusTransitions

/// One transition for each rate that an environment of a census holds. Any other environment holds none.
let ofEnvironment (stages: string[]) (environment: EnvironmentPlan) : TransitionPlan list =
    let word (stage: int) = Some { Text = stages[stage]; Place = environment.Place }
    let ofGrid (isBirths: bool) (grid: FormulaMatrixPlan) = [
        for cell in FormulaMatrix.cells grid.Cells ->
            {
                TransitionPlan.From = word cell.Column
                TransitionPlan.To = word cell.Row
                TransitionPlan.Rate = { Formula = cell.Formula; Place = environment.Place }
                TransitionPlan.IsBirths = isBirths
                TransitionPlan.By = Breeders.All
                TransitionPlan.Chance = None
                TransitionPlan.After = None
                TransitionPlan.Next = None
                TransitionPlan.Place = environment.Place
            }
    ]
    match environment.Content with
    | Content.Split(Some births, Some survival) -> ofGrid false survival @ ofGrid true births
    | _ -> []

/// The same model without its census, to be written. A rate that differs by year becomes a parameter that each replaces.
let spelt (blueprint: Blueprint) : Blueprint =
    match blueprint.Census, blueprint.LifeCycle, blueprint.Body with
    | Some census, Some cycle, Body.Matrices plan ->
        let yearly = plan.Environments |> List.map (ofEnvironment census.Stages)
        let cell (own: TransitionPlan) = own.IsBirths, own.From.Value.Text, own.To.Value.Text
        let rates = List.concat yearly |> List.distinctBy cell
        let taken = blueprint.Parameters |> List.map fst |> Set.ofList
        let names =
            Seq.initInfinite (fun index -> "fitted" + string<int>(index + 1))
            |> Seq.filter (taken.Contains >> not)
        let named = List.ofSeq (Seq.zip names rates)
        let held (environment: EnvironmentPlan) (own: TransitionPlan list) =
            let found = own |> List.map (fun rate -> cell rate, rate.Rate) |> Map.ofList
            [
                for name, rate in named ->
                    name,
                    (environment.Name + "." + name,
                     defaultArg (found.TryFind(cell rate)) (Blueprint.number rate.Place 0.0))
            ]
        let values = if yearly.Length > 1 then List.map2 held plan.Environments yearly else [ [] ]
        let fitted = [
            for name, rate in named ->
                if yearly.Length > 1 then
                    { rate with Rate = { rate.Rate with Formula = Expr.Name name } }
                else
                    rate
        ]
        {
            blueprint with
                Parameters = blueprint.Parameters @ List.collect (List.map snd) values
                LifeCycle =
                    Some {
                        cycle with
                            Transitions = fitted @ cycle.Transitions
                            Replacements = values |> List.map (List.map (fun (name, (holder, _)) -> name, holder))
                    }
        }
    | _ -> blueprint
