/// Which keys of the long run a model lacks because it has no finite list of small matrices.
[<RequireQualifiedAccess>]
module internal PopFun.Core.WalkKeys

/// Why a key cannot be had, if it cannot.
let lack (context: Context) (row: Definition) : Problem option =
    let isOfGrowth = List.contains row.Name (Definition.ofGrowthAlone ()) && not context.Options.Keys.IsExtinction
    if row.View.IsPaths || row.Basis.IsPaths || isOfGrowth || not (LawRefinement.lacksChain context) then
        None
    else
        Some(
            Problem.at
                context.Model.Blueprint.Source
                "The autocorrelated names are too many, too slow or too rough for a chain on their values, so the long run is known only along paths."
                "Ask for growthRate, r0, verdict, generationTime or risk, or for `sensitivity` to named parameters."
        )
