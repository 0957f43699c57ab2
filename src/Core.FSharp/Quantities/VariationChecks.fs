/// What laws, crowding and trends mean for a question: which keys they rule out, and what a reader should know.
[<RequireQualifiedAccess>]
module internal PopFun.Core.VariationChecks

/// The model with its trend held at the step `At`. One without a trend is the same at every step.
let frozen (question: Question) (model: Model) : Result<Model, Problem list> =
    match question.Parts.At with
    | Some step when not (step >= 0.0 && System.Double.IsFinite step) ->
        Problem.fail "`At`" (Show.number step + " is not a step or a time.") "They are counted from 0."
    | Some step when model.Variation |> Option.exists _.HasTrend ->
        Validation.model (Faults()) {
            model.Blueprint with
                Variation = { model.Blueprint.Variation with FrozenAt = Some step }
        }
        |> Result.mapError (
            List.map (fun problem -> { problem with Cause = "With `At` " + Show.number step + ": " + problem.Cause })
        )
    | _ -> Ok model

let private isOfExtinction (row: Definition) : bool =
    ExtinctionKeys.rows |> List.exists (fun other -> other.Name = row.Name)

/// Whether `At` has a meaning for this model and these keys.
let private usesAt (model: Model) (rows: Definition list) : bool =
    model.IsHistory
    || model.Blueprint.Variation.FrozenAt.IsSome
    || (Outline.ofModel model).IsDiscrete
    || rows |> List.exists (fun row -> row.Name = EffectiveKeys.row.Name)

let refusals (context: Context) (rows: Definition list) : Problem list =
    let source, isLongRun = context.Model.Blueprint.Source, rows |> List.exists (fun row -> not row.Basis.IsPaths)
    match frozen context.Question context.Model, context.Model.Variation with
    | _ when not context.Model.Refusals.IsEmpty -> context.Model.Refusals
    | Error problems, _ -> problems
    | _ when context.Options.At.IsSome && not (usesAt context.Model rows) -> [
        Problem.at
            "`At`"
            "Only a trend or a history can be frozen, and this model has neither."
            "Leave the option out, or ask for the key effectiveR."
      ]
    | _, Some variation when variation.IsCrowded && List.exists isOfExtinction rows -> [
        Problem.at
            source
            "With `sizes` or a `ceiling`, individuals do not live independently, as the keys of extinction assume."
            "Ask for the key risk, with `Below` 1, `Until` and `Individuals`."
      ]
    | _, Some variation when variation.HasTrend && variation.Period.IsNone && isLongRun -> [
        (match StepPeriod.fractional (Variation.everyFormula variation) with
         | Some steps ->
             Problem.at
                 source
                 ("The rates repeat with mod(t, "
                  + Show.number steps
                  + "), which is not a whole number of steps, so the model has no long run.")
                 "Give a whole number. To find the best one, `sweep` it over a list of whole numbers."
         | None ->
             Problem.at
                 source
                 "The model depends on t, so it has no long run."
                 "Add `period` if the rates repeat, freeze them at one step with `At`, or follow the trend with the key risk or with `simulate`.")
        |> Problem.coded "no-long-run"
      ]
    | _, Some variation when variation.HasLaws && context.Options.Bootstrap.IsSome -> [
        Problem.at
            "`Bootstrap`"
            "Rates that are drawn from laws are not a sample of years."
            "Give the laws' means and spreads their own doubt under `uncertain`, and use `uncertainty`."
      ]
    | _, Some variation when variation.Period.IsSome && variation.Ratios.IsSome && isLongRun -> [
        Problem.at
            source
            "The long run is not worked out for rates that both repeat with a period and depend on ratios of sizes."
            "Write the steps of the period as environments with `switching: cycle`, or ask for the key risk."
        |> Problem.coded "no-long-run"
      ]
    | _, Some variation when variation.Period.IsSome && context.Options.Bootstrap.IsSome -> [
        Problem.at
            "`Bootstrap`"
            "It does not cover rates that repeat with a period."
            "Use `uncertainty`, which counts the fewness of the years."
      ]
    | _ -> []

/// `At` is accepted for any model in discrete time, since one without a trend is the same at every step.
let unusedAt (question: Question) (rows: Definition list) (model: Model) : Warning list = [
    let changes =
        model.IsHistory
        || model.Blueprint.Variation.FrozenAt.IsSome
        || model.Variation |> Option.exists _.HasTrend
    let unused (reason: string) : Warning = { Code = "option-unused"; Message = "`At` has no effect: " + reason }
    if question.Parts.At.IsSome && not (rows |> List.exists (fun row -> row.Name = EffectiveKeys.row.Name)) then
        if not changes then
            unused "the model has no trend to freeze."
        elif model.IsHistory && not rows.IsEmpty && rows |> List.forall _.View.IsPaths then
            unused "these keys follow the rates as they change. To stop at a time, give `Until`."
]

/// The model's notes, for the reader of these keys.
let notes (context: Context) (rows: Definition list) : Warning list = [
    let isLinear = rows |> List.exists _.View.IsLinear
    yield!
        Stop.attempt context.Settings (fun () ->
            if isLinear && (context.Lacks View.Linear).IsEmpty then
                context.Linear.Notes
            else
                context.Model.Notes)
        |> Option.defaultValue context.Model.Notes
    let longRun =
        context.Model.Variation
        |> Option.filter (fun _ -> rows |> List.exists (fun row -> not row.Basis.IsPaths))
    if longRun |> Option.exists _.Ratios.IsSome then
        {
            Code = "frequency-dependent"
            Message =
                "The rates depend on ratios of sizes, so r and R0 are those of the population as it is projected, with the ratios that it comes to."
        }
    if longRun |> Option.exists (fun found -> found.IsCrowded && not (Variation.isScaleFree found)) then
        {
            Code = "density-dependent"
            Message = "Crowding limits this population, so r, R0 and what follows from them are those of a rare one."
        }
]
