/// A parameter in the place of a key, such as a cost.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ParameterKey

/// The row of a formula of parameters.
let ofFormula (name: string) (formula: Expr) : Definition =
    Definition.number name name "A parameter of the model" (fun context ->
        GroupValue.tryNumber context.Model.Blueprint formula
        |> Option.fold (fun _ -> Estimate.exact Method.ClosedForm >> Known) Inapplicable)
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.requiring "the parameter to be one number, for all times and groups"

let row (name: string) : Definition = ofFormula name (Expr.Name name)

/// Whether a name is a parameter of a model, or an element of one.
let isIn (blueprint: Blueprint) (name: string) : bool =
    let names = List.map fst blueprint.Parameters
    List.contains name names
    || name.Contains '.'
       && Assignment.ofNames blueprint (fun text -> List.tryFind ((=) text) names) [| name |]
          |> Array.exists (Option.exists Result.isOk)
