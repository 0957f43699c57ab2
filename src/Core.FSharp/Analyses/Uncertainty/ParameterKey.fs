/// A parameter in the place of a key, so that its own range can be asked for.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ParameterKey

let row (name: string) : Definition =
    Definition.number name name "A parameter of the model" (fun context ->
        match context.Model.Symbols.Bind(Expr.Name name) with
        | Expr.Number value when System.Double.IsFinite value -> Known(Estimate.exact Method.ClosedForm value)
        | _ -> Inapplicable)
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.requiring "the parameter to be one number, for all times and groups"

/// The rows of a question, in which a name that is no key may be a parameter of the family.
let rowsOf (family: Family) (question: Question) : Result<Definition list, Problem list> =
    let parameters = List.map fst family.Prepared.Blueprint.Parameters
    let offered (problem: Problem) = {
        problem with
            Remedy = problem.Remedy + " A parameter may be named too: " + Say.list parameters + "."
    }
    let find (name: string) =
        match Catalogue.find "`Keys`" name with
        | Error _ when List.contains name parameters -> Ok(row name)
        | Error problems when not parameters.IsEmpty -> Error(List.map offered problems)
        | found -> found
    match question.Parts.Keys with
    | KeyChoice.Named names ->
        Problem.traverse find names
        |> Result.map (List.collect (EndemicKeys.asNumbers family.Prepared.Blueprint) >> List.distinctBy _.Name)
    | KeyChoice.Analysis
    | KeyChoice.Extinction -> Catalogue.rowsOf question
