namespace PopFun.Core

type ThresholdResult = { Parameter: string; Threshold: Estimate; GrowsAbove: bool; Warnings: Warning list }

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

    let private describe (search: Search) (point: Root.Point) : string =
        { point.Height with Value = point.Height.Value + search.Level }.Rounded 4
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
            if search.Level = 0.0 then
                " does not change sign"
            else
                " does not pass " + levelName search
        Problem.fail place (Say.sentence search.Row.Label + failure + ": it is " + ends + "." + more) remedy

    let private given (search: Search) (one: float, other: float) : Result<Root.Point * Root.Point, Problem list> =
        match pointAt search (min one other), pointAt search (max one other) with
        | Ok low, Ok high when Bracket.differInSign low high -> Ok(low, high)
        | Ok low, Ok high ->
            noChange search "`Between`" low high "" "Widen the range, or leave it out to have one searched for."
        | Error problems, _
        | _, Error problems -> Error problems

    let private searched (search: Search) : Result<Root.Point * Root.Point, Problem list> =
        let present = Family.parameters search.Family |> List.find (fst >> (=) search.Parameter) |> snd
        let wall (side: Bracket.Side) =
            match side.Wall with
            | Some(_, problem :: _) -> " Further out the model is invalid. " + problem.Cause
            | _ -> ""
        pointAt search (defaultArg present 1.0)
        |> Result.bind (fun origin ->
            match Bracket.around search.Settings.ShouldStop (heightAt search None) origin with
            | Ok ends -> Ok ends
            | Error _ when search.Settings.ShouldStop() -> raise (StoppedException())
            | Error(lower, upper) ->
                let tried = " The search spread out from " + quote search origin.At + " to those two ends."
                let cut = wall lower + wall upper
                "Try another parameter, or look for a narrow window with `sweep` and give `Between`."
                |> noChange search "`Parameter`" lower.Last upper.Last (tried + cut))

    /// A risk bends too much for a distant secant to be its slope. So the root's error starts from a near secant, and
    /// is widened until the risk is clearly off the level on both sides.
    let private confirmed
        (search: Search)
        (tolerance: float option)
        (low: float, high: float)
        (found: Root.Found)
        : Root.Found =
        let rec widened (side: float) (reach: float) =
            let at = found.Root.Value + side * reach
            let isClear (height: Estimate) =
                height.Value * side * float (sign found.Slope) >= height.Error
            if at <= low || at >= high || heightAt search tolerance at |> Result.forall isClear then
                reach
            else
                widened side (1.6 * reach)
        let nearer (root: Estimate) =
            let left, right = max low (root.Value - root.Error), min high (root.Value + root.Error)
            let doubt = abs found.Nearest.Height.Value + found.Nearest.Height.Error
            match heightAt search tolerance left, heightAt search tolerance right with
            | Ok one, Ok other when abs (other.Value - one.Value) > 4.0 * doubt ->
                min root.Error (1.2 * doubt * (right - left) / abs (other.Value - one.Value))
            | _ -> root.Error
        if search.Row.Basis.IsPaths && found.Root.Method.IsSampled && found.Root.Error > 0.0 then
            let error = widened 1.0 (widened -1.0 (nearer found.Root))
            {
                found with
                    Root = { found.Root with Error = error }
                    Slope = found.Slope * found.Root.Error / error
            }
        else
            found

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
        | None -> Ok(confirmed search tolerance (min one.At other.At, max one.At other.At) found)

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
        let value, error =
            if left = low then right, 1e-9 * (high - low)
            elif right = high then left, 1e-9 * (high - low)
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

    let private conclude (search: Search) (one: Root.Point, other: Root.Point) (found: Root.Found) : ThresholdResult =
        let root, height, span = found.Root, found.Nearest.Height, (min one.At other.At, max one.At other.At)
        let isSound =
            if root.Method.IsSampled then
                root.Error < abs (one.At - other.At)
            else
                (Estimate.deterministic root.Method root.Value root.Error).Converged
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
            |> Result.map (VariationChecks.notes [ search.Row ])
            |> Result.defaultValue []
        resultOf search (one, other) (Work.judge search.Settings threshold) (remarks @ notes)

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

    let private run (search: Search) (between: (float * float) option) : Result<ThresholdResult, Problem list> =
        let bracket () =
            match between with
            | Some ends -> given search ends
            | None -> searched search
        match Stop.attempt search.Settings bracket with
        | Some found -> Result.bind (within search) found
        | None ->
            Ok {
                Parameter = search.Parameter
                Threshold = Stop.unknown
                GrowsAbove = false
                Warnings = [ Stop.reason "the threshold" ]
            }

    let ask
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
            run
                {
                    Settings = settings
                    Question = DemographicChance.settleFor family question
                    Row = row
                    Level = level
                    Parameter = parameter
                    Family = family
                }
                between
        | row, moved ->
            Error(
                Problem.listed row
                @ [ for problem in Problem.listed moved -> { problem with Place = "`Parameter`" } ]
            )

    let find
        (settings: Settings)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        ask settings (Question.ofKey "growthRate") 0.0 parameter between family
