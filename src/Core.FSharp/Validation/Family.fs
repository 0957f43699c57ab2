namespace PopFun.Core

[<Sealed>]
type Family
    (
        prepared: Prepared,
        given: Assignment list,
        held: string list,
        plan: (string * Family * (Assignment * Expr) list) option
    ) =
    new(prepared: Prepared, given: Assignment list, held: string list) = Family(prepared, given, held, None)

    member internal _.Plan: (string * Family * (Assignment * Expr) list) option = plan

    member internal _.Prepared: Prepared = prepared
    member internal _.Given: Assignment list = given
    member internal _.Held: string list = held

    member internal _.Parameters: (string * float option) list =
        let blueprint = prepared.Blueprint
        let scope, _ = Definitions.bind (Faults()) blueprint
        let valueOf (name: string) =
            match scope.Bind(Expr.Name name) with
            | Expr.Number value when System.Double.IsFinite value -> Some value
            | _ -> None
        blueprint.Parameters |> List.map (fun (name, _) -> name, valueOf name)

    override this.ToString() : string =
        let line (name: string, value: float option) =
            let isDrawn = prepared.Blueprint.Uncertain |> List.exists (fun law -> law.Drawn = name)
            name
            + (value |> Option.fold (fun _ number -> " = " + Show.number number) " varies")
            + (if isDrawn then " (uncertain)" else "")
        let summary =
            match Validation.instantiate (Faults()) prepared with
            | Ok model -> model.Summary
            | Error problems -> "No valid model at these parameters. " + problems.Head.ToString()
        summary :: Printed.leading (List.map line this.Parameters) |> String.concat "\n"

[<RequireQualifiedAccess>]
module Family =
    let parameters (family: Family) : (string * float option) list = family.Parameters

    let private planned (name: string) (values: (Assignment * Expr) list) (family: Family) : Family =
        Family(NamedPlans.change values family.Prepared, family.Given, family.Held, Some(name, family, values))

    let withPlan (name: string) (family: Family) : Result<Family, Problem list> =
        let blueprint = family.Prepared.Blueprint
        match blueprint.Plans |> List.tryFind (fun plan -> plan.Name = name) with
        | Some plan -> NamedPlans.resolve blueprint plan |> Result.map (fun values -> planned name values family)
        | None ->
            Problem.failAs
                "unknown-plan"
                "`Plan`"
                ("There is no plan " + Say.quoted name + ".")
                (if blueprint.Plans.IsEmpty then
                     "Name some in the model, as in `plans: {nothing: {}, fence: {guard: 0.3}}`."
                 else
                     Names.suggest "plans" (blueprint.Plans |> List.map _.Name) name)

    let private assignAlone (target: Assignment) (value: float) (family: Family) : Family =
        let blueprint, parameter = family.Prepared.Blueprint, target.Parameter
        let covered =
            if target.Groups.IsEmpty then
                Assignment.withElements blueprint parameter
            else
                [ parameter ]
        let held = [
            for law in blueprint.Uncertain do
                if List.contains law.Drawn covered && not (Assignment.moves blueprint law.Drawn law) then
                    law.Drawn
        ]
        let changed = List.foldBack Assignment.withoutLaw held blueprint
        Family(
            Assignment.apply target value { family.Prepared with Blueprint = changed },
            target :: family.Given,
            family.Held @ held
        )

    /// A value that is set after a plan was chosen overrides the plan's own.
    let private assign (target: Assignment) (value: float) (family: Family) : Family =
        match family.Plan with
        | Some(name, unplanned, values) ->
            let whole (own: Assignment) = Elements.wholeOf family.Prepared.Blueprint own.Parameter
            let isPlanned = values |> List.exists (fun (own, _) -> whole own = whole target)
            planned
                name
                (if isPlanned then values @ [ target, Expr.Number value ] else values)
                (assignAlone target value unplanned)
        | None -> assignAlone target value family

    let set (name: string) (value: float) (family: Family) : Result<Family, Problem list> =
        let blueprint = family.Prepared.Blueprint
        let names = List.map fst blueprint.Parameters
        let found =
            if List.contains name names then
                Some(Ok { Assignment.Parameter = name; Assignment.Groups = [] })
            else
                Assignment.ofExactNames blueprint [| name |] |> Array.head
        match found with
        | None ->
            Problem.failAs
                "unknown-parameter"
                blueprint.Source
                ("There is no parameter " + Say.quoted name + ".")
                (Names.suggest "parameters" names name)
        | Some(Error problem) -> Error [ problem ]
        | Some(Ok _) when not (System.Double.IsFinite value) ->
            Problem.fail
                blueprint.Source
                ("The parameter " + Say.quoted name + " cannot be " + Show.number value + ".")
                "Give a finite number."
        | Some(Ok target) ->
            match Assignment.replaced blueprint.Source blueprint target.Parameter with
            | Some problem -> Error [ problem ]
            | None -> Ok(assign target value family)

    let elements (name: string) (family: Family) : string list =
        Elements.all family.Prepared.Blueprint name |> List.map (Assignment.name family.Prepared.Blueprint)

    let internal withElements (names: string list) (family: Family) : Family =
        let targets =
            Assignment.ofExactNames family.Prepared.Blueprint (Array.ofList names)
            |> Array.choose (Option.bind Result.toOption)
            |> Array.filter (fun target -> not target.Groups.IsEmpty)
            |> List.ofArray
        let lifted (own: Family) =
            let prepared = { own.Prepared with Blueprint = Elements.lift targets own.Prepared.Blueprint }
            Family(prepared, own.Given, own.Held)
        match family.Plan with
        | _ when targets.IsEmpty -> family
        | Some(name, unplanned, values) -> planned name values (lifted unplanned)
        | None -> lifted family

    let internal withoutObservations (family: Family) : Family =
        let stripped (own: Family) =
            let written = own.Prepared.Blueprint
            let isPrior (name: string) =
                written.Uncertain |> List.exists (fun law -> law.Drawn = name)
            let blueprint = {
                written with
                    Observations = None
                    Uncertain = []
                    Correlations = written.Correlations |> List.filter (_.Between >> fst >> isPrior >> not)
            }
            Family({ own.Prepared with Blueprint = blueprint }, own.Given, [])
        match family.Plan with
        | _ when family.Prepared.Blueprint.Observations.IsNone -> family
        | Some(name, unplanned, values) -> planned name values (stripped unplanned)
        | None -> stripped family

    let valueOf (name: string) (family: Family) : float option =
        let blueprint = family.Prepared.Blueprint
        (Assignment.ofExactNames blueprint [| name |])[0]
        |> Option.bind Result.toOption
        |> Option.bind (fun target ->
            if (Blueprint.groups blueprint).IsEmpty then
                family.Parameters |> List.find (fst >> (=) name) |> snd
            else
                GroupValue.tryNumber blueprint (Expr.Name(Assignment.name blueprint target)))

    let startingStableOf (stages: string list) (total: float) (family: Family) : Family =
        let blueprint = family.Prepared.Blueprint
        let start = {
            blueprint.Start with
                Population =
                    Some(
                        PopulationPlan.Stable(
                            Blueprint.number "`Initial`" total,
                            [ for stage in stages -> { Text = stage; Place = "`Initial`" } ]
                        )
                    )
        }
        Family({ family.Prepared with Blueprint = { blueprint with Start = start } }, family.Given, family.Held)

    let startingStable (total: float) (family: Family) : Family = startingStableOf [] total family

    let model (family: Family) : Result<Model, Problem list> = Validation.instantiate (Faults()) family.Prepared

    let internal unlessStopped
        (settings: Settings)
        (make: unit -> Result<Model, Problem list>)
        : Result<Model, Problem list> =
        Stop.attempt settings make
        |> Option.defaultWith (fun () ->
            Problem.failAs
                "stopped"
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
        | Some prepared when faults.Count = 0 -> Ok(Family(prepared, [], []))
        | Some prepared -> Validation.instantiate faults prepared |> Result.map (fun _ -> Family(prepared, [], []))
        | None -> Error faults.Problems

    let internal ofModel (model: Model) : Family =
        Family(Validation.prepare (Faults()) model.Blueprint, [], [])
