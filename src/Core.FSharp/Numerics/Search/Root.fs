/// The root finders: bisection of a predicate, and safeguarded secant steps inside a bracket (after Dekker 1969) for
/// functions that are only known to within an error.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Root

open System

[<NoEquality; NoComparison>]
type Point = { At: float; Height: Estimate }

[<NoEquality; NoComparison>]
type Found = {
    /// The evaluated point nearest to the root.
    Nearest: Point
    /// The secant from there to a point far enough away for errors not to matter.
    Slope: float
    /// How far away that point is.
    Reach: float
    Root: Estimate
}

/// Halves an interval whose first end satisfies `holds` and whose second does not, and keeps it so.
let bisect (halvings: int) (holds: float -> bool) (interval: float * float) : float * float =
    let halve (inside: float, outside: float) _ =
        let middle = 0.5 * (inside + outside)
        if holds middle then middle, outside else inside, middle
    Seq.fold halve interval (seq { 1..halvings })

let private isZero (point: Point) : bool = abs point.Height.Value <= point.Height.Error

let private secant (first: Point) (second: Point) : float =
    (second.Height.Value - first.Height.Value) / (second.At - first.At)

/// The answer from the two ends of the last bracket.
let private conclude (points: Point list) (one: Point) (other: Point) : Found =
    let nearest = [ one; other ] |> List.minBy (fun point -> not (isZero point), abs point.Height.Value)
    let bracket = abs (one.At - other.At)
    let doubt = abs nearest.Height.Value + nearest.Height.Error
    let others = points |> List.filter (fun point -> point.At <> nearest.At && Double.IsFinite point.Height.Value)
    let isClear (point: Point) =
        abs point.Height.Value > 16.0 * (doubt + point.Height.Error)
    let partner =
        match List.filter isClear others, others with
        | [], [] -> nearest
        | [], _ -> others |> List.maxBy (fun point -> abs point.Height.Value)
        | clear, _ -> clear |> List.minBy (fun point -> abs (point.At - nearest.At))
    let slope = if others.IsEmpty then 0.0 else secant nearest partner
    let rounding = 4.0 * Estimate.Epsilon * abs nearest.At
    let spread = if doubt = 0.0 then 0.0 else 2.0 * doubt / abs slope
    let error = rounding + if isZero nearest then spread else min spread bracket
    {
        Nearest = nearest
        Slope = slope
        Reach = abs (partner.At - nearest.At)
        Root = { nearest.Height with Value = nearest.At; Error = error }
    }

let private narrow (height: float -> Estimate) (first: Point) (second: Point) (earlier: Point list) : Found =
    let rec step (one: Point) (other: Point) (points: Point list) (widths: float list) =
        let width = abs (one.At - other.At)
        let size = max (abs one.At) (abs other.At)
        if isZero one || isZero other || width <= 4.0 * Estimate.Epsilon * size || widths.Length > 300 then
            conclude points one other
        else
            let latest = points.Head
            let guess = latest.At - latest.Height.Value / secant points[1] latest
            let isStalled = widths.Length >= 5 && widths.Length % 2 = 1 && width > 0.5 * widths[4]
            // A tiny step proves nothing where the secant's other point is far higher, so the next point steps
            // just past the guess, and must close the bracket.
            let least = 3.0 * Estimate.Epsilon * abs latest.At
            let isTiny = abs (guess - latest.At) < least
            let aim = if isTiny then latest.At + Math.CopySign(least, other.At - latest.At) else guess
            let hasFailed = isTiny && abs (points[1].At - latest.At) <= 2.0 * least
            let isUsable = (aim - one.At) * (aim - other.At) < 0.0 && not isStalled && not hasFailed
            let at = if isUsable then aim else 0.5 * (one.At + other.At)
            let point = { At = at; Height = height at }
            let kept = if (point.Height.Value > 0.0) = (one.Height.Value > 0.0) then other else one
            step point kept (point :: points) (width :: widths)
    step second first (second :: first :: earlier) []

/// The root between two points whose heights differ in sign, or are zero within their errors.
let between (height: float -> Estimate) (first: Point) (second: Point) : Found = narrow height first second []

/// The root of a function that never falls, searched outwards from `start` as far as ±`limit`.
/// Without one, the last point tried.
let ofIncreasing (height: float -> Estimate) (start: float) (firstStep: float) (limit: float) : Result<Found, Point> =
    let origin = { At = start; Height = height start }
    let direction = if origin.Height.Value > 0.0 then -1.0 else 1.0
    let rec widen (last: Point) (earlier: Point list) (step: float) =
        let at = Math.Clamp(last.At + direction * step, -limit, limit)
        let point = { At = at; Height = height at }
        if isZero last || isZero point || direction * point.Height.Value > 0.0 then
            Ok(narrow height last point earlier)
        elif abs at >= limit then
            Error point
        else
            // A little past the secant's guess, so that the next point is likely to close the bracket.
            let ahead = 1.2 * abs (point.Height.Value / secant last point)
            let isUsable = ahead > 0.0 && ahead < 3.0 * step && earlier.Length < 6
            widen point (last :: earlier) (if isUsable then ahead else 3.0 * step)
    widen origin [] firstStep
