/// The key of a threshold at values of its parameter, and the search for two values on either side of its level.
module internal PopFun.Core.ThresholdSearch

[<NoEquality; NoComparison>]
type Search = {
    Settings: Settings
    Question: Question
    Row: Definition
    Level: float
    Parameter: string
    Family: Family
    /// The parameter's present value.
    Origin: float
    /// Says which survival a model has raised past one.
    Passed: Lazy<LinearModel -> string option>
}

let quote (search: Search) (value: float) : string = search.Parameter + " = " + Show.number value

let locate (search: Search) (value: float) (problem: Problem) : Problem = {
    problem with
        Cause = "With " + quote search value + ": " + problem.Cause
}

let modelAt (search: Search) (value: float) : Result<Model, Problem list> =
    Family.set search.Parameter value search.Family
    |> Result.bind Family.model
    |> Result.mapError (List.map (locate search value))

/// Which survival is over one at this value, although it is not at the present one. Flows have none.
let excessAt (search: Search) (value: float) : string option =
    if search.Family.Prepared.Blueprint.Compartments.IsSome then
        None
    else
        modelAt search value
        |> Result.bind (VariationChecks.frozen search.Question)
        |> Result.bind (LinearView.at search.Question.Parts.At)
        |> Result.toOption
        |> Option.bind search.Passed.Value

let isFromStart (search: Search) : bool = search.Row.Name = CrowdingKeys.persistence.Name

let levelName (search: Search) : string =
    if search.Level = 0.0 then "zero" else Show.number search.Level

/// The key less the level. Far from the threshold a rough value will do; near it, `tolerance` is the error to work towards.
let heightAt (search: Search) (tolerance: float option) (value: float) : Result<Estimate, Problem list> =
    let settings, row = { search.Settings with Tolerance = tolerance }, search.Row
    let height (effort: Effort) (model: Model) =
        Evaluation.number (Evaluation.context settings search.Question effort [ row ] model) row
        |> Result.bind (fun found ->
            match found with
            | Known estimate -> Ok { estimate with Value = estimate.Value - search.Level }
            | _ when Evaluation.isStopped row found -> raise (StoppedException())
            | _ -> Error [ Evaluation.lacking row found ])
        |> Result.mapError (List.map (locate search value))
    let isEnough (rough: Estimate) =
        if row.Basis.IsPaths then
            abs rough.Value > 2.0 * rough.Error || not rough.Method.IsSampled
        else
            abs rough.Value > 64.0 * rough.Error || not rough.Method.IsSampled || row.Needs.IsEmpty
    modelAt search value
    |> Result.bind (fun model ->
        height Effort.FirstRound model
        |> Result.bind (fun rough -> if isEnough rough then Ok rough else height Effort.Full model))

let pointAt (search: Search) (value: float) : Result<Root.Point, Problem list> =
    heightAt search None value |> Result.map (fun height -> { At = value; Height = height })

/// The key at a point. The search reads few paths where those settle its side of the level, and a message needs them all.
let private keyAt (search: Search) (point: Root.Point) : Estimate =
    let rough, row = { point.Height with Value = point.Height.Value + search.Level }, search.Row
    let solve (model: Model) =
        Evaluation.number (Evaluation.context search.Settings search.Question Effort.Full [ row ] model) row
    if row.Basis.IsPaths && rough.Method.IsSampled then
        match Result.bind solve (modelAt search point.At) with
        | Ok(Known found) -> found
        | _ -> rough
    else
        rough

let private describe (search: Search) (point: Root.Point) : string =
    (match isFromStart search with
     | true -> if point.Height.Value > 0.0 then "to last" else "to die out"
     | false -> (keyAt search point).Rounded 4)
    + " at "
    + quote search point.At

let private noChange
    (search: Search)
    (place: string)
    (low: Root.Point)
    (high: Root.Point)
    (more: string)
    (remedy: string)
    =
    let ends = describe search low + ", and " + describe search high
    let failure =
        if isFromStart search then " does not change"
        elif search.Level = 0.0 then " does not change sign"
        else " does not pass " + levelName search
    Problem.failAs
        "no-threshold"
        place
        (Say.sentence search.Row.Label
         + failure
         + " among the values that were tried: it is "
         + ends
         + "."
         + more)
        remedy

let outOfReach (search: Search) (excess: string) (best: Root.Point) : Result<'T, Problem list> =
    Problem.failAs
        "out-of-reach"
        "`Parameter`"
        ("No possible value of "
         + search.Parameter
         + " is enough. Past "
         + quote search best.At
         + ", "
         + excess
         + ". The best that "
         + search.Row.Label
         + " can reach is "
         + describe search best
         + ".")
        "Act on other rates too; `sweep` shows two measures together."

/// Two points on either side of a crossing, and those of any other crossings that were met.
type Crossings = (Root.Point * Root.Point) * (Root.Point * Root.Point) list

/// A key that is on one side of the level at both ends may still cross it twice between them.
let private scanned
    (search: Search)
    (height: float -> Result<Estimate, Problem list>)
    (low: Root.Point, high: Root.Point)
    (values: int -> float list)
    : Crossings option =
    let unlessStopped (value: float) =
        if search.Settings.ShouldStop() then raise (StoppedException()) else height value
    search.Origin :: values (if low.Height.Method.IsSampled then 12 else 32)
    |> List.filter (fun value -> value > low.At && value < high.At)
    |> List.distinct
    |> Bracket.scan unlessStopped search.Origin [ low; high ]
    |> function
        | nearest :: others -> Some(nearest, others)
        | [] -> None

let otherCrossings (search: Search) (others: (Root.Point * Root.Point) list) : Warning list = [
    let span (low: Root.Point, high: Root.Point) =
        "between " + Show.number low.At + " and " + Show.number high.At
    if not others.IsEmpty then
        {
            Code = "several-thresholds"
            Message =
                Say.sentence search.Row.Label
                + (if isFromStart search then " also changes" else " also passes " + levelName search)
                + " with "
                + search.Parameter
                + " "
                + Say.list (List.map span (List.truncate 3 others))
                + ". The threshold given is the nearest found to the model's "
                + quote search search.Origin
                + ", and what is said of its two sides holds only up to the next. Choose another with `Between`."
        }
]

let given (search: Search) (one: float, other: float) : Result<Crossings, Problem list> =
    match pointAt search (min one other), pointAt search (max one other) with
    | Ok low, Ok high when Bracket.differInSign low high -> Ok((low, high), [])
    | Ok low, Ok high ->
        let values (parts: int) = Bracket.inside parts (low.At, high.At)
        match scanned search (heightAt search None) (low, high) values with
        | Some crossings -> Ok crossings
        | None ->
            "Widen the range, or leave it out to have one searched for."
            |> noChange search "`Between`" low high " Evenly spaced values between them were tried too."
    | Error problems, _
    | _, Error problems -> Error problems

let searched (search: Search) : Result<Crossings, Problem list> =
    let possible (value: float) =
        match excessAt search value with
        | Some excess -> Problem.fail "`Parameter`" ("With " + quote search value + ", " + excess + ".") ""
        | None -> heightAt search None value
    let excessPast (side: Bracket.Side) = side.Wall |> Option.bind (fst >> excessAt search)
    let wall (side: Bracket.Side) =
        match side.Wall with
        | Some(_, problem :: _) -> " Further out the model is invalid. " + problem.Cause
        | _ -> ""
    pointAt search search.Origin
    |> Result.bind (fun origin ->
        match Bracket.around search.Settings.ShouldStop possible origin with
        | Ok ends -> Ok(ends, [])
        | Error _ when search.Settings.ShouldStop() -> raise (StoppedException())
        | Error(lower, upper) ->
            let tried = " The search spread out from " + quote search origin.At + " to those two ends."
            let cut = wall lower + wall upper
            let best =
                [ lower; upper ] |> List.minBy (fun side -> abs side.Last.Height.Value, (excessPast side).IsNone)
            let crossings =
                scanned search possible (lower.Last, upper.Last) (fun parts -> Bracket.near parts origin.At)
            match crossings, excessPast best with
            | Some found, _ -> Ok found
            | None, Some excess -> outOfReach search excess best.Last
            | None, None ->
                "Try another parameter, or look for a narrow window with `sweep` and give `Between`."
                |> noChange search "`Parameter`" lower.Last upper.Last (tried + cut))
