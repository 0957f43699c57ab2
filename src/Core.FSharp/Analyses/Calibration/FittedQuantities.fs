/// The keys of a fitted model, and its parameters that follow from the estimated ones, each with its profile range.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FittedQuantities

open System

/// What a question names.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Wanted =
    | Key of Definition
    | Parameter of string

/// A released key wins over a parameter of its name. A question that names nothing gives an empty list.
let named (family: Family) (question: Question) : Result<Wanted list, Problem list> =
    let own = Catalogue.forFamily family question
    let ofName (name: string) =
        match Catalogue.rowOf "`Keys`" own name, Family.parameters family |> List.tryFind (fst >> (=) name) with
        | _, Some(_, Some _) when Catalogue.isParameter family.Prepared.Blueprint name -> Ok(Wanted.Parameter name)
        | Ok row, _ when row.Shape.IsNumber -> Ok(Wanted.Key row)
        | Ok row, _ ->
            Problem.fail
                "`Keys`"
                (row.Name + " is not one number, so it has no range.")
                "Ask it of the fitted model, once that is saved as YAML."
        | Error problems, _ -> Error problems
    match question.Parts.Keys with
    | KeyChoice.Named names -> Problem.traverse ofName (List.distinct names)
    | KeyChoice.Analysis
    | KeyChoice.Extinction -> Ok []

/// What is given unasked: R0 for an infection, and else the growth rate, where the model has a long run and no chance.
let usual (observed: ObservedModel) : Wanted list = [
    if not (observed.IsRandom || observed.Model.IsHistory) then
        yield!
            Catalogue.find "`Keys`" (if observed.View.IsFlows then "r0" else "growthRate")
            |> Result.toList
            |> List.map Wanted.Key
]

let rows (wanted: Wanted list) : Definition list = [
    for own in wanted do
        match own with
        | Wanted.Key row -> row
        | Wanted.Parameter _ -> ()
]

let private parameterIn (name: string) (model: Model) : float =
    match model.Symbols.Bind(Expr.Name name) with
    | Expr.Number value -> value
    | _ -> nan

/// The first round of a sampled key is enough to steer by, and has the same random numbers in every model.
let private keyIn (settings: Settings) (question: Question) (row: Definition) (effort: Effort) (model: Model) : float =
    let quiet = { settings with Report = ignore; Tolerance = None; Threads = 1 }
    match Evaluation.number (Evaluation.context quiet question effort [ row ] model) row with
    | Ok(Known estimate) -> estimate.Value
    | Ok found when Evaluation.isStopped row found -> raise (StoppedException())
    | _ -> nan

/// A positive quantity is followed on the scale of its log.
let private rangeOf
    (settings: Settings)
    (space: SearchSpace)
    (fit: ProfiledFit)
    (estimate: Estimate)
    (isRelative: bool)
    (valueIn: Model -> float)
    : ProfileRange =
    let isLogged = isRelative && estimate.Value > 0.0 && not estimate.Method.IsSampled
    let quantity (point: float[]) =
        space.ObservedAt point
        |> Result.map (_.Model >> valueIn >> (if isLogged then log else id))
        |> Result.defaultValue nan
    if Double.IsFinite estimate.Value then
        let found = ProfiledFit.rangeOfQuantity settings fit quantity estimate.Method.IsSampled
        let back (pick: float -> float -> float) =
            Option.map ((if isLogged then exp else id) >> pick estimate.Value)
        { found with Low = back min found.Low; High = back max found.High }
    else
        { Low = None; High = None; IsKnown = false }

/// The quantities of the fitted `model`, of which `evaluated` holds the keys.
let all
    (settings: Settings)
    (question: Question)
    (space: SearchSpace, fit: ProfiledFit)
    (model: Model, evaluated: Evaluated option)
    (wanted: Wanted list)
    : FittedQuantity list =
    let ofWanted (own: Wanted) : FittedQuantity =
        match own with
        | Wanted.Parameter name ->
            let estimate = Estimate.exact Method.ClosedForm (parameterIn name model)
            {
                Name = name
                Label = name
                Estimate = Some estimate
                Range = rangeOf settings space fit estimate false (parameterIn name)
            }
        | Wanted.Key row ->
            let estimate = evaluated |> Option.bind (fun found -> Answer.toOption (found.Number row.Name))
            let range (found: Estimate) =
                let effort = if found.Method.IsSampled then Effort.FirstRound else Effort.Full
                let limits =
                    rangeOf
                        settings
                        space
                        fit
                        found
                        (row.IsRelative && row.Bounds.IsNone)
                        (keyIn settings question row effort)
                let within =
                    Option.map (fun value ->
                        row.Bounds |> Option.fold (fun _ (low, high) -> Math.Clamp(value, low, high)) value)
                { limits with Low = within limits.Low; High = within limits.High }
            {
                Name = row.Name
                Label = row.Label
                Estimate = estimate
                Range = estimate |> Option.fold (fun _ -> range) { Low = None; High = None; IsKnown = false }
            }
    List.map ofWanted wanted
