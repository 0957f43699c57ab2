/// The nearest minimum of a function in a box, under inequalities, by sequential quadratic programming: a damped BFGS
/// estimate of the Lagrangian's curvature, and a line search on an exact penalty (Powell 1978).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Sqp

open System

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Point<'T> = {
    At: float[]
    /// The function to minimise, and then those that may not be above zero, which are scaled to about 1.
    Values: float[]
    /// A change of the first value that means nothing.
    Noise: float
    /// The gradient of each value.
    Slopes: Lazy<float[][]>
    Source: 'T
}

/// The box is about 1 wide.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Program<'T> = {
    /// None where the functions do not exist.
    Evaluate: float[] -> Point<'T> option
    Lower: float[]
    Upper: float[]
    /// About how much the function varies in the box.
    Size: float
}

/// How far a constraint may be above zero, and still be met.
[<Literal>]
let Slack = 1e-11

/// The length of a first step.
[<Literal>]
let private FirstStep = 0.15

/// How far a step may lead past a constraint. The penalty is exact only nearby, and further out there may be no slope
/// to lead back.
[<Literal>]
let private Leeway = 0.2

/// By how much the worst constraint is missed.
let violation (values: float[]) : float = values |> Seq.skip 1 |> Seq.fold max 0.0

/// The change of the function that is too small to work for. `accuracy` is relative.
let tolerance (program: Program<'T>) (accuracy: float) (point: Point<'T>) : float =
    max point.Noise (accuracy * Math.Clamp(abs point.Values[0], 1e-4 * program.Size, program.Size))

/// The bounds on a step from a point.
let room (program: Program<'T>) (point: Point<'T>) : float[] * float[] =
    Array.map2 (-) program.Lower point.At, Array.map2 (-) program.Upper point.At

/// The point after a share of a step. What rounding leaves beside a bound is put on it.
let moved (program: Program<'T>) (point: Point<'T>) (share: float) (step: float[]) : Point<'T> option =
    Vec.init step.Length (fun index ->
        match point.At[index] + share * step[index] with
        | next when next < program.Lower[index] + 1e-13 -> program.Lower[index]
        | next when next > program.Upper[index] - 1e-13 -> program.Upper[index]
        | next -> next)
    |> program.Evaluate

/// The constraints to first order, with these values at the point.
let linearised (point: Point<'T>) (values: float[]) : QuadraticStep.Inequality[] = [|
    for index in 1 .. values.Length - 1 -> { Level = values[index]; Slopes = point.Slopes.Value[index] }
|]

/// The function plus each constraint's excess times its weight.
let merit (weights: float[]) (point: Point<'T>) : float =
    point.Values[0]
    + Vec.dot weights (Vec.init weights.Length (fun index -> max 0.0 point.Values[index + 1]))

/// The weights of the penalty stay above the multipliers, and fall only slowly.
let reweighted (program: Program<'T>) (weights: float[]) (multipliers: float[]) : float[] =
    (weights, multipliers)
    ||> Array.map2 (fun weight multiplier -> max (1.5 * multiplier + 1e-6 * program.Size) (0.5 * weight + multiplier))

let private lagrangian (multipliers: float[]) (point: Point<'T>) : float[] =
    let gradient = Vec.copy point.Slopes.Value[0]
    multipliers
    |> Array.iteri (fun index multiplier -> Vec.add multiplier point.Slopes.Value[index + 1] gradient)
    gradient

let private uniform (size: int) (curvature: float) : float[][] = QuadraticStep.diagonal (Array.create size curvature)

/// The BFGS update in place, damped so that the matrix stays positive definite.
let private update (hessian: float[][]) (step: float[]) (change: float[]) : unit =
    let image = hessian |> Array.map (Vec.dot step)
    let expected, seen = Vec.dot step image, Vec.dot step change
    let share = if seen >= 0.2 * expected then 1.0 else 0.8 * expected / (expected - seen)
    let damped = Vec.init step.Length (fun index -> share * change[index] + (1.0 - share) * image[index])
    let bend = Vec.dot step damped
    if expected > 0.0 && bend > 0.0 then
        for row in 0 .. step.Length - 1 do
            Vec.add (damped[row] / bend) damped hessian[row]
            Vec.add (-image[row] / expected) image hessian[row]

/// Backtracks along a step until the merit falls by a share of what was `promised`, or that is under `least`.
let private search
    (program: Program<'T>)
    (weights: float[])
    (promised: float, least: float)
    (point: Point<'T>)
    (step: float[])
    : Point<'T> option =
    let level = merit weights point
    let rec from (share: float) (left: int) =
        if left = 0 || share < 1.0 && share * promised < least then
            None
        else
            match moved program point share step with
            | Some next when violation next.Values > max Leeway (violation point.Values) ->
                from (0.4 * share) (left - 1)
            | Some next when merit weights next <= level - 1e-4 * share * promised -> Some next
            | Some next when Double.IsFinite(merit weights next) ->
                let ratio = 0.5 * share * promised / (merit weights next - level + share * promised)
                from (share * Math.Clamp(ratio, 0.1, 0.5)) (left - 1)
            | _ -> from (0.5 * share) (left - 1)
    from 1.0 16

/// The last point of at most so many iterations. It is an error where the constraints contradict each other there, to
/// first order. It comes with the curvature that was learnt, which a descent from another start may take as `known`.
let descend
    (program: Program<'T>)
    (accuracy: float, most: int)
    (known: float[][] option)
    (start: Point<'T>)
    : Result<Point<'T> * float[][] option, Point<'T>> =
    let size = start.At.Length
    let rec iterate (point: Point<'T>) (learnt: float[][] option) (earlier: float[]) (calm: int) (left: int) =
        let gradient = point.Slopes.Value[0]
        let hessian =
            learnt
            |> Option.defaultWith (fun () -> uniform size (max (Vec.maxAbs gradient) (1e-6 * program.Size) / FirstStep))
        let found = QuadraticStep.solve hessian gradient (linearised point point.Values) (room program point)
        let weights, least = reweighted program earlier found.Multipliers, tolerance program accuracy point
        let promised = merit weights point - point.Values[0] - Vec.dot gradient found.Step
        // One small step may come of too high a curvature, so the descent ends at the second.
        let calmer = if promised <= least then calm + 1 else 0
        if not found.IsConsistent then
            Error point
        elif left = 0 || calmer = 2 || not (promised > 1e-3 * least) then
            Ok(point, learnt)
        else
            match search program weights (promised, 0.1 * least) point found.Step with
            | Some next when Double.IsFinite next.Values[0] ->
                let step = Array.map2 (-) next.At point.At
                let change = Array.map2 (-) (lagrangian found.Multipliers next) (lagrangian found.Multipliers point)
                let curvature = Vec.dot step change / Vec.dot step step
                let scaled =
                    if learnt.IsNone && curvature > 0.01 * hessian[0][0] then
                        uniform size curvature
                    else
                        hessian
                update scaled step change
                // At a corner each step promises much, is cut short, and gains next to nothing.
                let isJammed =
                    Vec.maxAbs step < 0.01 * Vec.maxAbs found.Step
                    && merit weights point - merit weights next < max (10.0 * least) (1e-7 * program.Size)
                if isJammed && calm > 0 then
                    Ok(next, Some scaled)
                else
                    iterate next (Some scaled) weights (if isJammed then 1 else calmer) (left - 1)
            | Some next -> Ok(next, learnt)
            | None when learnt.IsSome && calmer = 0 -> iterate point None weights 0 (left - 1)
            | None -> Ok(point, learnt)
    if Double.IsFinite start.Values[0] then
        iterate start (Option.map (Array.map Vec.copy) known) (Array.zeroCreate (start.Values.Length - 1)) 0 most
    else
        Ok(start, known)

/// A point near this one that meets the constraints, by Newton's steps, which overshoot more and more where they fall
/// short. They then heed the tangent planes where they ended too, since a constraint may have a corner. Where no such
/// point is found, it is the nearest.
let restore (program: Program<'T>) (start: Point<'T>) : Point<'T> =
    let size = start.At.Length
    let rec improve (point: Point<'T>) (failed: Point<'T> list) (overshoot: float) (left: int) =
        let missed = violation point.Values
        let planesOf (own: Point<'T>) =
            let offset = Array.map2 (-) point.At own.At
            let raised (value: float) (slopes: float[]) =
                value + Vec.dot slopes offset + (if value > 0.0 then (overshoot - 1.0) * min value missed else 0.0)
            linearised own (Array.map2 raised own.Values own.Slopes.Value)
        if missed <= Slack || left = 0 then
            point
        else
            let planes = point :: failed |> List.map planesOf |> Array.concat
            let found = QuadraticStep.solve (uniform size 1.0) (Array.zeroCreate size) planes (room program point)
            match moved program point 1.0 found.Step with
            | Some next when violation next.Values < 0.5 * missed -> improve next failed 1.0 (left - 1)
            | next when found.IsConsistent ->
                let more = if failed.Length < 3 then Option.toList next @ failed else failed
                improve point more (2.0 * overshoot) (left - 1)
            | _ -> point
    improve start [] 1.0 16
