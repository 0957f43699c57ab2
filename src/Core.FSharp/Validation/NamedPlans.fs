/// Applying one of a model's `plans`: its values replace those of the parameters, and their laws.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NamedPlans

let private withoutPlans (prepared: Prepared) : Prepared = {
    prepared with
        Blueprint = { prepared.Blueprint with Plans = [] }
}

let private checkValue (blueprint: Blueprint) (target: Assignment) (value: Term) : Result<Assignment * Expr, Problem> =
    let used = Expr.namesIn value.Formula
    let refuse (cause: string) (remedy: string) = Error(Problem.at value.Place cause remedy)
    match Assignment.replaced value.Place blueprint target.Parameter with
    | Some problem -> Error problem
    | None when Assignment.reaches blueprint target.Parameter used ->
        refuse
            ("The plan defines " + Say.quoted target.Parameter + " from itself.")
            "Give the change a parameter of its own, such as `gain: 1`, use that in the rates, and let the plan set it."
    | None -> Ok(target, value.Formula)

/// The values in the order in which they are set: a whole list before its elements. None may be set twice.
let private ordered
    (blueprint: Blueprint)
    (place: string)
    (values: (Assignment * Expr) list)
    : Result<(Assignment * Expr) list, Problem list> =
    let targets, lifted = List.map fst values, Elements.lifted blueprint
    match List.countBy id targets |> List.tryFind (fun (_, count) -> count > 1) with
    | Some(twice, _) ->
        Problem.fail
            place
            ("The plan gives " + Say.quoted (Assignment.name blueprint twice) + " two values.")
            "Keep one."
    | None ->
        match Assignment.crossing place blueprint targets with
        | Some problem -> Error [ problem ]
        | None -> Ok(values |> List.sortBy (fun (own, _) -> not own.Groups.IsEmpty || lifted.ContainsKey own.Parameter))

/// What each value of a plan sets.
let resolve (blueprint: Blueprint) (plan: NamedPlan) : Result<(Assignment * Expr) list, Problem list> =
    let names = List.map fst blueprint.Parameters
    let targets = Assignment.ofExactNames blueprint [| for name, _ in plan.Values -> name |]
    List.zip plan.Values (List.ofArray targets)
    |> Problem.traverse (fun ((name, value), found) ->
        match found with
        | Some target -> target |> Result.bind (fun own -> checkValue blueprint own value)
        | None ->
            Error(
                Problem.at
                    value.Place
                    ("There is no parameter " + Say.quoted name + ".")
                    (Names.suggest "parameters" names name)
            )
        |> Result.mapError (fun problem -> [ { problem with Place = value.Place } ]))
    |> Result.bind (ordered blueprint (plan.Values |> List.fold (fun _ (_, value) -> value.Place) blueprint.Source))

/// The change that a plan makes to a model, or to any of its draws. The result has no plans of its own.
let change (values: (Assignment * Expr) list) (prepared: Prepared) : Prepared =
    let set (own: Prepared) (target: Assignment, formula: Expr) =
        let lawless = {
            own with
                Blueprint =
                    List.foldBack
                        Assignment.withoutLaw
                        (Assignment.withElements own.Blueprint target.Parameter)
                        own.Blueprint
        }
        match formula with
        | Expr.Number value -> Assignment.apply target value (if target.Groups.IsEmpty then lawless else own)
        | _ when target.Groups.IsEmpty -> Validation.redefine target.Parameter formula lawless
        | _ ->
            { own with Blueprint = Elements.lift [ target ] own.Blueprint }
            |> Validation.redefine (Assignment.name own.Blueprint target) formula
    List.fold set (withoutPlans prepared) values
