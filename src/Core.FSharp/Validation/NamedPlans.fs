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
    | None when target.Groups.IsEmpty -> Ok(target, value.Formula)
    | None ->
        match Definitions.bind (Faults()) blueprint |> fst |> _.Bind(value.Formula) with
        | Expr.Number _ as number when used.IsEmpty -> Ok(target, number)
        | _ -> refuse "A plan gives one group a number, and this is a formula." "Write the number."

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
        | _ -> Validation.redefine target.Parameter formula lawless
    List.fold set (withoutPlans prepared) values
