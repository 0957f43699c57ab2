/// The threshold within a bracket, with its error and what its reader should know.
module internal PopFun.Core.ThresholdRoot

open PopFun.Core.ThresholdSearch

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

/// Whether the search is for where the long run breaks even, in a model whose start may break even elsewhere.
let canDifferAtStart (search: Search) : bool =
    ReachKeys.canBeConfined search.Family.Prepared.Blueprint
    && List.contains (search.Row.Name, search.Level) [ "growthRate", 0.0; "lambda", 1.0; "r0", 1.0 ]

/// Says so where the population does not break even from its start at the root, or else at the present value.
let private ofStart (search: Search) (root: float) : Warning list =
    let contextAt (value: float) =
        modelAt search value
        |> Result.toOption
        |> Option.map (Evaluation.context search.Settings search.Question Effort.FirstRound [])
        |> Option.filter (fun context -> (context.Lacks View.Linear).IsEmpty)
    let held (value: float) (context: Context) =
        StartKeys.distinctRate GrowthKeys.growthRate context
        |> Option.map (fun rate -> {
            Code = "depends-on-start"
            Message =
                "This threshold is that of the disease-free state, which is reached only after many generations. At "
                + quote search value
                + ", with the uninfected at their starting sizes, r is "
                + rate.Rounded 4
                + ". For an outbreak now, ask for the threshold with `Key` startGrowthRate and `Equals` 0."
        })
    let either (value: float) =
        contextAt value
        |> Option.bind (fun context ->
            match ReachKeys.confined GrowthKeys.growthRate (MeshRefinement.first context) with
            | Some(_, missed) -> Some(ReachKeys.warning missed)
            | None -> held value context)
    if canDifferAtStart search then
        Stop.attempt search.Settings (fun () -> List.tryPick either [ root; search.Origin ])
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
            let context = Evaluation.context search.Settings search.Question Effort.Full [] model
            VariationChecks.notes context [ search.Row ] @ ActionKeys.notes context [ search.Row ])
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

let within (search: Search) (ends: Root.Point * Root.Point) : Result<ThresholdResult, Problem list> =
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

let edgeWithin (search: Search) (ends: Root.Point * Root.Point) : Result<ThresholdResult, Problem list> =
    let edge, remarks = PersistenceEdge.locate (fateAt search) ends
    let unused =
        modelAt search edge.Value
        |> Result.map (Evaluation.unused search.Question [ search.Row ])
        |> Result.defaultValue []
    Ok(resultOf search ends (Work.judge search.Settings edge) (remarks @ unused))
