namespace PopFun.Core

type ThresholdResult = {
    Parameter: string
    Threshold: Estimate
    GrowsAbove: bool
    IsFromStart: bool
    Warnings: Warning list
}

[<RequireQualifiedAccess>]
module Threshold =
    [<NoEquality; NoComparison>]
    type private Search = {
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

    let private quote (search: Search) (value: float) : string = search.Parameter + " = " + Show.number value

    let private locate (search: Search) (value: float) (problem: Problem) : Problem = {
        problem with
            Cause = "With " + quote search value + ": " + problem.Cause
    }

    let private modelAt (search: Search) (value: float) : Result<Model, Problem list> =
        Family.set search.Parameter value search.Family
        |> Result.bind Family.model
        |> Result.mapError (List.map (locate search value))

    /// Which survival is over one at this value, although it is not at the present one. Flows have none.
    let private excessAt (search: Search) (value: float) : string option =
        if search.Family.Prepared.Blueprint.Compartments.IsSome then
            None
        else
            modelAt search value
            |> Result.bind (VariationChecks.frozen search.Question)
            |> Result.bind (LinearView.at search.Question.Parts.At)
            |> Result.toOption
            |> Option.bind search.Passed.Value

    let private isFromStart (search: Search) : bool = search.Row.Name = CrowdingKeys.persistence.Name

    let private levelName (search: Search) : string =
        if search.Level = 0.0 then "zero" else Show.number search.Level

    /// The key less the level. Far from the threshold a rough value will do; near it, `tolerance` is the error to work towards.
    let private heightAt (search: Search) (tolerance: float option) (value: float) : Result<Estimate, Problem list> =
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

    let private pointAt (search: Search) (value: float) : Result<Root.Point, Problem list> =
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

    let private outOfReach (search: Search) (excess: string) (best: Root.Point) : Result<'T, Problem list> =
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
    type private Crossings = (Root.Point * Root.Point) * (Root.Point * Root.Point) list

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

    let private otherCrossings (search: Search) (others: (Root.Point * Root.Point) list) : Warning list = [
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

    let private given (search: Search) (one: float, other: float) : Result<Crossings, Problem list> =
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

    let private searched (search: Search) : Result<Crossings, Problem list> =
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

    /// A secant is no slope where the key is flat at the root, or bends as a risk does. So the root's error is widened
    /// until the key is clearly off the level on both sides. That of a sampled risk first starts from a near secant.
    let private confirmed
        (search: Search)
        (tolerance: float option)
        (one: Root.Point, other: Root.Point)
        (found: Root.Found)
        : Root.Found =
        let low, high = (if one.At < other.At then one, other else other, one)
        let rise, width = float (sign (high.Height.Value - low.Height.Value)), high.At - low.At
        let isSampled = found.Root.Method.IsSampled
        let rec widened (side: float) (limit: Root.Point) (reach: float) =
            let at = found.Root.Value + side * reach
            let isClear (height: Estimate) = height.Value * side * rise > height.Error
            // An end of the bracket may itself be zero to rounding, with the root beyond it.
            let isPastEnd = side * (at - limit.At) >= 0.0 && (isSampled || isClear limit.Height)
            if isPastEnd || reach > width || heightAt search tolerance at |> Result.forall isClear then
                reach
            else
                widened side limit (if isSampled then 1.6 * reach else max (3.0 * reach) (Estimate.Epsilon * width))
        let nearer (root: Estimate) =
            let left, right = max low.At (root.Value - root.Error), min high.At (root.Value + root.Error)
            let doubt = abs found.Nearest.Height.Value + found.Nearest.Height.Error
            match heightAt search tolerance left, heightAt search tolerance right with
            | Ok first, Ok last when abs (last.Value - first.Value) > 4.0 * doubt ->
                min root.Error (1.2 * doubt * (right - left) / abs (last.Value - first.Value))
            | _ -> root.Error
        if isSampled && found.Root.Error = 0.0 then
            found
        else
            let start = if search.Row.Basis.IsPaths && isSampled then nearer found.Root else found.Root.Error
            let error = widened 1.0 high (widened -1.0 low start)
            {
                found with
                    Root = { found.Root with Error = error }
                    Slope = if isSampled then found.Slope * found.Root.Error / error else found.Slope
            }

    /// The root finder knows no invalid points, so the first one ends its search as if it were the root.
    /// `narrowest` keeps the bracket, which is the answer if the search is stopped.
    let private solve
        (search: Search)
        (tolerance: float option)
        (narrowest: (Root.Point * Root.Point) ref)
        (one: Root.Point, other: Root.Point)
        =
        let failure = ref None
        let height (value: float) =
            if search.Settings.ShouldStop() then
                raise (StoppedException())
            match heightAt search tolerance value with
            | Ok estimate ->
                let point: Root.Point = { At = value; Height = estimate }
                let first, second = narrowest.Value
                if abs estimate.Value > estimate.Error && (value - first.At) * (value - second.At) < 0.0 then
                    narrowest.Value <- if Bracket.differInSign first point then first, point else point, second
                estimate
            | Error problems ->
                failure.Value <- Some problems
                Estimate.exact Method.Structure 0.0
        let found = Root.between height one other
        match failure.Value with
        | Some problems -> Error problems
        | None -> Ok(confirmed search tolerance (one, other) found)

    /// The root's error is at most four times the key's, over the slope.
    let rec private sharpen (search: Search) (ends: Root.Point * Root.Point) (found: Root.Found) =
        match search.Settings.Tolerance with
        | Some tolerance when
            found.Root.Error > tolerance && found.Root.Method.IsSampled && not (search.Settings.ShouldStop())
            ->
            let finer = Some(min (0.2 * tolerance * abs found.Slope) (0.5 * found.Nearest.Height.Error))
            match Stop.attempt search.Settings (fun () -> solve search finer (ref ends) ends) with
            | Some(Ok better) when better.Root.Error < found.Root.Error -> sharpen search ends better
            // A secant to another point can give a wider error from a finer key, so it is the key that must stall.
            | Some(Ok other) when other.Nearest.Height.Error < 0.7 * found.Nearest.Height.Error ->
                [ found; sharpen search ends other ] |> List.minBy _.Root.Error
            | _ -> found
        | _ -> found

    let private resultOf
        (search: Search)
        (one: Root.Point, other: Root.Point)
        (threshold: Estimate)
        (warnings: Warning list)
        : ThresholdResult = {
        Parameter = search.Parameter
        Threshold = threshold
        GrowsAbove = (one.Height.Value > other.Height.Value) = (one.At > other.At)
        IsFromStart = isFromStart search
        Warnings = warnings @ Work.shortfalls [ "The threshold", threshold ]
    }

    /// A sampled key is within its error of the level over a whole interval anyway, and the root's error says so.
    let private plateau (search: Search) (low: float, high: float) (found: Root.Found) : (float * float) option =
        let isZero (height: Estimate) =
            not height.Method.IsSampled
            && abs height.Value <= height.Error + 4.0 * Estimate.Epsilon * abs search.Level
        if isZero found.Nearest.Height then
            Plateau.around (heightAt search None >> Result.exists isZero) (low, high) found.Root.Value
        else
            None

    /// Where the interval runs to an end of the bracket, its other end is where the key leaves the level.
    let private ofPlateau
        (search: Search)
        (low: float, high: float)
        (root: Estimate)
        (left: float, right: float)
        : Estimate * Warning =
        let isNear (height: Estimate) =
            abs height.Value <= 16.0 * (height.Error + 4.0 * Estimate.Epsilon * abs search.Level)
        let blur = Plateau.blur (heightAt search None >> Result.exists isNear) (high - low)
        let value, error =
            if left = low then right, blur right 1.0
            elif right = high then left, blur left -1.0
            else 0.5 * (left + right), 0.5 * (right - left)
        { root with Value = value; Error = error; Converged = true },
        {
            Code = "not-unique"
            Message =
                Say.sentence search.Row.Label
                + " is "
                + levelName search
                + " for every "
                + search.Parameter
                + " from "
                + Show.number left
                + " to "
                + Show.number right
                + ", so there is no single threshold."
        }

    /// Whether the search is for where flows break even at their disease-free state.
    let private isOfSettledFlows (search: Search) : bool =
        search.Family.Prepared.Blueprint.Compartments.IsSome
        && List.contains (search.Row.Name, search.Level) [ "growthRate", 0.0; "lambda", 1.0; "r0", 1.0 ]

    /// Says so where the infection does not break even from its start at the root, or else at the present value.
    let private ofStart (search: Search) (root: float) : Warning list =
        let held (value: float) =
            modelAt search value
            |> Result.toOption
            |> Option.map (Evaluation.context search.Settings search.Question Effort.FirstRound [])
            |> Option.filter (fun context -> (context.Lacks View.Linear).IsEmpty)
            |> Option.bind (StartKeys.distinctRate GrowthKeys.growthRate)
            |> Option.map (fun rate -> {
                Code = "depends-on-start"
                Message =
                    "This threshold is that of the disease-free state, which is reached only after many generations. At "
                    + quote search value
                    + ", with the uninfected at their starting sizes, r is "
                    + rate.Rounded 4
                    + ". For an outbreak now, ask for the threshold with `Key` startGrowthRate and `Equals` 0."
            })
        if isOfSettledFlows search then
            Stop.attempt search.Settings (fun () -> List.tryPick held [ root; search.Origin ])
            |> Option.flatten
            |> Option.toList
        else
            []

    let private conclude (search: Search) (one: Root.Point, other: Root.Point) (found: Root.Found) : ThresholdResult =
        let root, height, span = found.Root, found.Nearest.Height, (min one.At other.At, max one.At other.At)
        let isSound =
            if root.Method.IsSampled then
                root.Error < abs (one.At - other.At)
            else
                // Where the key is flat, rounding alone leaves an error that no more work would narrow.
                (Estimate.deterministic root.Method root.Value root.Error).Converged
                || height.Converged && root.Error < 0.01 * abs (one.At - other.At)
        let jump = {
            Code = "jump"
            Message =
                Say.sentence search.Row.Label
                + " jumps across "
                + levelName search
                + " at "
                + quote search root.Value
                + " without being "
                + levelName search
                + "."
        }
        let threshold, remarks =
            match Stop.attempt search.Settings (fun () -> plateau search span found) |> Option.flatten with
            | Some ends ->
                let middle, warning = ofPlateau search span root ends
                middle, [ warning ]
            | None ->
                let jumps = abs height.Value > 16.0 * height.Error + Estimate.Acceptable * max 1.0 (abs search.Level)
                { root with Converged = isSound }, (if jumps then [ jump ] else [])
        let notes =
            modelAt search root.Value
            |> Result.map (fun model ->
                VariationChecks.notes (Evaluation.context search.Settings search.Question Effort.Full [] model) [
                    search.Row
                ])
            |> Result.defaultValue []
        let unused =
            modelAt search root.Value
            |> Result.map (Evaluation.unused search.Question [ search.Row ])
            |> Result.defaultValue []
        resultOf
            search
            (one, other)
            (Work.judge search.Settings threshold)
            (remarks @ ofStart search root.Value @ notes @ unused)

    let private within (search: Search) (ends: Root.Point * Root.Point) : Result<ThresholdResult, Problem list> =
        let narrowest = ref ends
        match Stop.attempt search.Settings (fun () -> solve search None narrowest ends) with
        | Some found -> found |> Result.map (sharpen search ends >> conclude search ends)
        | None ->
            let one, other = narrowest.Value
            let middle = {
                one.Height with
                    Value = 0.5 * (one.At + other.At)
                    Error = 0.5 * abs (one.At - other.At)
                    Converged = false
            }
            Ok(resultOf search ends middle [])

    /// 1 where the path from the start lasts, and -1 where it dies out. None where that is undecided, or was stopped.
    let private fateAt (search: Search) (value: float) : float option =
        Stop.attempt search.Settings (fun () -> heightAt { search with Row = CrowdingKeys.persistence } None value)
        |> Option.bind Result.toOption
        |> Option.map _.Value

    let private edgeWithin (search: Search) (ends: Root.Point * Root.Point) : Result<ThresholdResult, Problem list> =
        let edge, remarks = PersistenceEdge.locate (fateAt search) ends
        let unused =
            modelAt search edge.Value
            |> Result.map (Evaluation.unused search.Question [ search.Row ])
            |> Result.defaultValue []
        Ok(resultOf search ends (Work.judge search.Settings edge) (remarks @ unused))

    /// A range that was given may run past a survival of one, as long as the threshold does not.
    let private unlessOutOfReach (search: Search) (result: ThresholdResult) : Result<ThresholdResult, Problem list> =
        let judge () =
            match excessAt search result.Threshold.Value with
            | Some excess ->
                Plateau.edge (excessAt search >> Option.isNone) search.Origin result.Threshold.Value
                |> pointAt search
                |> Result.bind (outOfReach search excess)
            | None -> Ok result
        Stop.attempt search.Settings judge |> Option.defaultValue (Ok result)

    let private bracket (search: Search) (between: (float * float) option) : Result<Crossings, Problem list> =
        match between with
        | Some ends -> given search ends
        | None -> searched search

    /// A parameter of flows that cannot change the long run may still decide the outbreak at hand.
    let private withKeyOfStart (search: Search) (between: (float * float) option) (problem: Problem) : Problem =
        let crosses (key: string, level: float) =
            let question = Question.withKeys [ key ] search.Question
            let isFound (row: Definition) =
                (bracket { search with Question = question; Row = row; Level = level } between).IsOk
            Stop.attempt search.Settings (fun () -> Catalogue.numberOf question |> Result.exists isFound) = Some true
        [ "effectiveR", 1.0; "startGrowthRate", 0.0 ]
        |> List.filter (fun _ -> problem.Code = "no-threshold" && isOfSettledFlows search)
        |> List.tryFind crosses
        |> Option.fold
            (fun _ (key, level) -> {
                problem with
                    Remedy =
                        "That is the long run. At the start, "
                        + key
                        + " has a threshold: ask for it with `Key` "
                        + key
                        + " and `Equals` "
                        + Show.number level
                        + "."
            })
            problem

    let private run (search: Search) (between: (float * float) option) : Result<ThresholdResult, Problem list> =
        match Stop.attempt search.Settings (fun () -> bracket search between) with
        | Some(Error problems) -> Error(List.map (withKeyOfStart search between) problems)
        | Some(Ok(ends, others)) ->
            (if isFromStart search then edgeWithin search ends else within search ends)
            |> Result.bind (unlessOutOfReach search)
            |> Result.map (fun result -> { result with Warnings = otherCrossings search others @ result.Warnings })
        | None ->
            Ok {
                Parameter = search.Parameter
                Threshold = Stop.unknown
                GrowsAbove = false
                IsFromStart = false
                Warnings = [ Stop.reason "the threshold" ]
            }

    /// The crowded population at a value, if it has a long run.
    let private crowdedAt (search: Search) (value: float) : CrowdedPopulation option =
        modelAt search value
        |> Result.toOption
        |> Option.filter (_.Variation >> Option.exists (fun found -> found.IsCrowded && found.Sizes.Length > 0))
        |> Option.map (Evaluation.context search.Settings search.Question Effort.Full [])
        |> Option.filter (fun context ->
            not (context.Variation |> Option.exists (fun found -> found.HasTrend && found.Period.IsNone)))
        |> Option.filter (fun context -> (context.Lacks View.Linear).IsEmpty)
        |> Option.bind GrowthKeys.crowded

    /// The root of r stands where the path from the start dies out on its declining side, and lasts on the other.
    let private isEdge (search: Search) (found: ThresholdResult) : bool =
        let root = found.Threshold
        let reach = 4.0 * root.Error + 1e-5 * max (abs root.Value) (max (abs search.Origin) 1e-2)
        let fate (side: float) =
            crowdedAt search (root.Value + (if found.GrowsAbove then side else -side) * reach)
            |> Option.map _.Persists
        fate -1.0 |> Option.forall ((=) (Known false)) && fate 1.0 <> Some(Known false)

    /// With `sizes`, r is that of a rare population, and its root need not be where the population at hand is lost.
    let private fromStart (search: Search) (between: (float * float) option) : Result<ThresholdResult, Problem list> =
        let ofRate = run search between
        let ofCrowded (population: CrowdedPopulation) =
            match ofRate with
            | Ok found when isEdge search found -> ofRate
            | Error _ when population.IsRandom && not population.DependsOnStart -> ofRate
            | _ when population.IsRandom ->
                Problem.failAs
                    "undecided"
                    "`Parameter`"
                    "In random years a population that declines when it is small is lost by chance, so no value divides lasting from dying out."
                    "Ask for the threshold of the key risk, with `Below`, `Until` and `Equals`, or name the key growthRate for a rare population."
            | _ ->
                match run { search with Row = CrowdingKeys.persistence } between with
                | Error _ when population.IsMereCrowding && Result.isError ofRate -> ofRate
                | found -> found
        let unchecked (found: ThresholdResult) = {
            found with
                Threshold = Stop.unknown
                Warnings = [ Stop.reason "the threshold" ]
        }
        Stop.attempt search.Settings (fun () ->
            crowdedAt search search.Origin |> Option.fold (fun _ -> ofCrowded) ofRate)
        |> Option.defaultWith (fun () -> Result.map unchecked ofRate)

    let private prepared
        (solver: Search -> (float * float) option -> Result<ThresholdResult, Problem list>)
        (settings: Settings)
        (question: Question)
        (level: float)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        match Catalogue.numberOf question, Family.set parameter 1.0 family with
        | _ when not (System.Double.IsFinite level) ->
            Problem.fail "`Equals`" (Show.number level + " is not a level that can be reached.") "Give a finite number."
        | Ok row, Ok _ ->
            let origin = Family.parameters family |> List.find (fst >> (=) parameter) |> snd |> Option.defaultValue 1.0
            let passed () =
                match
                    Family.model family
                    |> Result.bind (VariationChecks.frozen question)
                    |> Result.bind (LinearView.at question.Parts.At)
                with
                | Ok present -> SurvivalLimit.passed present
                | Error _ -> fun _ -> None
            solver
                {
                    Settings = settings
                    Question = DemographicChance.settleFor family question
                    Row = row
                    Level = level
                    Parameter = parameter
                    Family = family
                    Origin = origin
                    Passed = Stop.lasting passed
                }
                between
        | row, moved ->
            Error(
                Problem.listed row
                @ [ for problem in Problem.listed moved -> { problem with Place = "`Parameter`" } ]
            )

    let ask
        (settings: Settings)
        (question: Question)
        (level: float)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        prepared run settings question level parameter between family

    let findWith
        (settings: Settings)
        (question: Question)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        let isOfRate = question.Parts.Keys = KeyChoice.Named [ "growthRate" ]
        let hasSizes = not family.Prepared.Blueprint.Variation.Sizes.IsEmpty
        prepared (if isOfRate && hasSizes then fromStart else run) settings question 0.0 parameter between family

    let find
        (settings: Settings)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        findWith settings (Question.ofKey "growthRate") parameter between family
