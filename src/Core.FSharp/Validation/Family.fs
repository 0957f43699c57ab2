namespace PopFun.Core

[<Sealed>]
type Family(prepared: Prepared) =
    member internal _.Prepared: Prepared = prepared

[<RequireQualifiedAccess>]
module Family =
    let parameters (family: Family) : (string * float option) list =
        let blueprint = family.Prepared.Blueprint
        let scope, _ = Definitions.bind (Faults()) blueprint
        let valueOf (name: string) =
            match scope.Bind(Expr.Name name) with
            | Expr.Number value when System.Double.IsFinite value -> Some value
            | _ -> None
        blueprint.Parameters |> List.map (fun (name, _) -> name, valueOf name)

    /// Why a parameter has no effect, where every environment replaces it by a value that does not use it.
    let private ignored (name: string) (blueprint: Blueprint) : Warning list = [
        for plan in Option.toList blueprint.Compartments do
            let holders = plan.Replacements |> List.choose (List.tryFind (fst >> (=) name)) |> List.map snd
            let formulas = [
                for holder, term in blueprint.Parameters do
                    if List.contains holder holders then
                        yield term.Formula
                for holder, table in plan.Tables do
                    if List.contains holder holders then
                        for cell in table.Cells.Formulas -> cell.Formula
            ]
            let isUsed = formulas |> List.collect Definitions.namesIn |> List.contains name
            if holders.Length = plan.Replacements.Length && not isUsed then
                {
                    Code = "replaced-parameter"
                    Message =
                        "Every environment replaces "
                        + Say.quoted name
                        + ", so setting it changes nothing. Set "
                        + Say.list holders
                        + ", or write those as multiples of it."
                }
    ]

    let set (name: string) (value: float) (family: Family) : Result<Family, Problem list> =
        let blueprint = family.Prepared.Blueprint
        let names = List.map fst blueprint.Parameters
        if not (List.contains name names) then
            Problem.fail
                blueprint.Source
                ("There is no parameter " + Say.quoted name + ".")
                (Names.suggest "parameters" names name)
        elif not (System.Double.IsFinite value) then
            Problem.fail
                blueprint.Source
                ("The parameter " + Say.quoted name + " cannot be " + Show.number value + ".")
                "Give a finite number."
        else
            let prepared = Validation.redefine name (Expr.Number value) family.Prepared
            Ok(Family { prepared with Notes = prepared.Notes @ ignored name blueprint })

    let startingStable (total: float) (family: Family) : Family =
        let blueprint = family.Prepared.Blueprint
        let start = {
            blueprint.Start with
                Population = Some(PopulationPlan.Stable(Blueprint.number "`Initial`" total))
        }
        Family { family.Prepared with Blueprint = { blueprint with Start = start } }

    let model (family: Family) : Result<Model, Problem list> = Validation.instantiate (Faults()) family.Prepared

    let internal unlessStopped
        (settings: Settings)
        (make: unit -> Result<Model, Problem list>)
        : Result<Model, Problem list> =
        Stop.attempt settings make
        |> Option.defaultWith (fun () ->
            Problem.fail
                "`TimeLimit`"
                "The run was stopped while the model was being prepared, so there is no estimate."
                "Allow more time.")

    let internal instantiate (settings: Settings) (prepared: Prepared) : Result<Model, Problem list> =
        let make () = Validation.instantiate (Faults()) prepared
        if prepared.Blueprint.Compartments.IsSome then unlessStopped settings make else make ()

    let modelWithin (settings: Settings) (family: Family) : Result<Model, Problem list> =
        instantiate settings family.Prepared

    let internal ofBlueprint (faults: Faults) (blueprint: Blueprint option) : Result<Family, Problem list> =
        match Option.map (Validation.prepare faults) blueprint with
        | Some prepared when faults.Count = 0 -> Ok(Family prepared)
        | Some prepared -> Validation.instantiate faults prepared |> Result.map (fun _ -> Family prepared)
        | None -> Error faults.Problems

    let internal ofModel (model: Model) : Family = Family(Validation.prepare (Faults()) model.Blueprint)
