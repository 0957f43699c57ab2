/// Which keys of the long run a model has whose rates depend on the ratios of its sizes. It has no one matrix, so a key
/// that is not listed here is missing.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RatioKeys

/// Without chance they follow from r and R0.
let private ofMean () : string list = [ "meanGrowthRate"; "meanR0"; "moments" ]

/// They are those of the matrices at the stable ratios.
let private ofStable () : string list = [
    "stages"
    "stableStructure"
    "lifeExpectancy"
    "lifespanSd"
    "chanceOfMaturity"
    "ageAtMaturity"
]

let private stable: Context -> Context option =
    Context.shared (fun context ->
        (Context.growthSolver context).Ratios
        |> Option.bind (RatioGrowth.frozen context.Linear)
        |> Option.map (fun model -> context.For(context.Settings, context.Effort, model)))

/// The answer to a key, for a model with or without such rates.
let compute (row: Definition) (context: Context) : Answer<ResultValue> =
    let isIn (names: string list) = List.contains row.Name names
    let lacking (reason: string) =
        if context.Options.IsOverview && not context.Options.Keys.IsNamed then
            Inapplicable
        else
            Answer.missing "frequency-dependent" ("The rates depend on ratios of sizes, so " + row.Name + " " + reason)
    match context.Variation |> Option.bind _.Ratios with
    | Some _ when row.View.IsLinear && not row.Basis.IsPaths && not (isIn (Definition.ofGrowthAlone ())) ->
        if isIn (ofMean ()) && not (Context.growthSolver context).Ratios.Value.IsStochastic then
            row.Compute context
        elif isIn (ofStable ()) then
            match stable context with
            | Some frozen -> row.Compute frozen
            | None ->
                lacking "needs shares that settle with some in every stage, and these do not. `simulate` follows them."
        else
            lacking
                "is not that of any one matrix. Ask for growthRate, r0 or risk, or for `sensitivity` to named parameters."
    | _ -> row.Compute context
