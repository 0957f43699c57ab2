/// The key `logLikelihood`, which is read from paths at the times of the observations.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LikelihoodKeys

let private found: Context -> Result<Estimate, Problem list> =
    Context.shared (fun context ->
        ObservedModels.ofModel context.Options.Individuals context.Model
        |> Result.bind (Likelihood.estimate context.Settings))

let private isObserved (context: Context) : bool = context.Model.Blueprint.Observations.IsSome

let row: Definition =
    Definition.number
        "logLikelihood"
        "the log likelihood"
        "The log of the chance, or of the density, of the observations, with all its constants"
        (fun context -> found context |> Result.map Known |> Result.defaultValue Inapplicable)
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.basedOn Basis.Paths
    |> Definition.withPlainElasticity
    |> Definition.requiring "`observations`"
    |> Definition.refusedBy (fun context -> if isObserved context then Problem.listed (found context) else [])
