/// The proximal bundle method (Kiwiel 1990), which finishes a descent that ends at a corner, as where two groups have
/// the same R0. Each function is taken as the highest of its tangent planes at the points that were tried. Those of a
/// function that is not convex are shifted down, to pass under the present point (Schramm & Zowe 1992).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Bundle

/// The best point, and the others whose tangent planes matter there.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Planes<'T> = { Centre: Sqp.Point<'T>; Others: Sqp.Point<'T> list }

/// The tangent plane of one function. It passes `Drop` under that function's value at the centre.
[<NoEquality; NoComparison>]
type private Plane = { Owner: int; Function: int; Drop: float; Gradient: float[] }

[<Literal>]
let private MostPoints = 40

/// Slopes by differences cannot tell the sides of a corner within a step this short.
[<Literal>]
let private Shortest = 2e-6

/// How far past a constraint the centre may move. The penalty is exact only nearby.
[<Literal>]
let private Leeway = 1e-3

/// The variables that may make up for a move of another.
[<Literal>]
let private MostMoved = 24

let private planesOf (program: Sqp.Program<'T>) (bundle: Planes<'T>) : Plane[] = [|
    let centre = bundle.Centre
    for owner, point in List.indexed (centre :: bundle.Others) do
        let offset = Array.map2 (-) centre.At point.At
        for index, gradient in Array.indexed point.Slopes.Value do
            let missed = centre.Values[index] - point.Values[index] - Vec.dot gradient offset
            let distant = 1e-3 * Vec.dot offset offset * (if index = 0 then program.Size else 1.0)
            if owner = 0 || gradient <> centre.Slopes.Value[index] then
                { Owner = owner; Function = index; Drop = max (abs missed) distant; Gradient = gradient }
|]

/// The step that minimises the planes' model plus a pull to the centre, with the constraints at these `values`. The
/// change of the function is one more variable, in units of its largest slope.
let private stepWithin
    (lower: float[], upper: float[])
    (scale: float)
    (planes: Plane[])
    (values: float[])
    (pull: float)
    : QuadraticStep.Solution =
    let size = lower.Length
    let inequality (plane: Plane) : QuadraticStep.Inequality = {
        Level = (if plane.Function = 0 then 0.0 else values[plane.Function]) - plane.Drop
        Slopes = Array.append plane.Gradient [| (if plane.Function = 0 then -scale else 0.0) |]
    }
    let found =
        QuadraticStep.solve
            (QuadraticStep.diagonal (Array.append (Array.create size pull) [| 1e-6 * scale |]))
            (Vec.scale scale (Vec.unit (size + 1) size))
            (Array.map inequality planes)
            (Array.append lower [| -infinity |], Array.append upper [| infinity |])
    { found with Step = Array.take size found.Step }

let private scaleAt (program: Sqp.Program<'T>) (centre: Sqp.Point<'T>) : float =
    max (Vec.maxAbs centre.Slopes.Value[0]) (1e-3 * program.Size)

let private stepOf
    (program: Sqp.Program<'T>)
    (centre: Sqp.Point<'T>)
    : Plane[] -> float[] -> float -> QuadraticStep.Solution =
    stepWithin (Sqp.room program centre) (scaleAt program centre)

let private byConstraint (count: int) (planes: Plane[]) (multipliers: float[]) : float[] =
    let sums = Array.zeroCreate<float> count
    Array.iter2 (fun plane multiplier -> sums[plane.Function] <- sums[plane.Function] + multiplier) planes multipliers
    Array.skip 1 sums

/// The merit that some planes expect after a step from the centre.
let private expected (weights: float[]) (centre: Sqp.Point<'T>) (step: float[]) (planes: Plane[]) : float =
    let values = Array.create centre.Values.Length -infinity
    for plane in planes do
        let index = plane.Function
        values[index] <- max values[index] (centre.Values[index] + Vec.dot plane.Gradient step - plane.Drop)
    Sqp.merit weights { centre with Values = values }

/// Improves a point until the planes promise less than the relative `accuracy`.
let polish (program: Sqp.Program<'T>) (accuracy: float) (start: Sqp.Point<'T>) : Planes<'T> =
    let count = start.Values.Length
    let rec iterate (bundle: Planes<'T>) (pull: float) (earlier: float[]) (left: int) =
        let centre, planes = bundle.Centre, planesOf program bundle
        let found = stepOf program centre planes centre.Values pull
        let weights = Sqp.reweighted program earlier (byConstraint count planes found.Multipliers)
        let change =
            planes
            |> Seq.filter (fun plane -> plane.Function = 0)
            |> Seq.map (fun plane -> Vec.dot plane.Gradient found.Step - plane.Drop)
            |> Seq.max
        let promised = Sqp.merit weights centre - centre.Values[0] - change
        let isUsed (owner: int) =
            Array.exists2 (fun plane multiplier -> plane.Owner = owner && multiplier > 0.0) planes found.Multipliers
        let kept =
            List.indexed bundle.Others
            |> List.filter (fun (place, _) -> place < 3 || isUsed (place + 1))
            |> List.map snd
            |> List.truncate MostPoints
        if left = 0 || not (found.IsConsistent && promised > Sqp.tolerance program accuracy centre) then
            bundle
        else
            match Sqp.moved program centre 1.0 found.Step with
            | Some next when System.Double.IsFinite next.Values[0] ->
                let share = (Sqp.merit weights centre - Sqp.merit weights next) / promised
                if share > 0.1 && Sqp.violation next.Values <= max Leeway (Sqp.violation centre.Values) then
                    let eased = if share > 0.6 then 0.5 * pull else pull
                    iterate { Centre = next; Others = centre :: kept } eased weights (left - 1)
                else
                    let more = { bundle with Others = next :: kept }
                    let fall = Sqp.merit weights centre - expected weights centre found.Step (planesOf program more)
                    // Where the new planes do not rule the step out, only a stronger pull keeps it from being tried again.
                    if fall < 0.7 * promised then
                        iterate more (1.3 * pull) weights (left - 1)
                    elif Vec.maxAbs found.Step < Shortest then
                        bundle
                    else
                        iterate
                            { bundle with Others = List.truncate MostPoints (next :: bundle.Others) }
                            (5.0 * pull)
                            weights
                            (left - 1)
            | _ -> iterate bundle (8.0 * pull) weights (left - 1)
    iterate
        { Centre = start; Others = [] }
        program.Size
        (Array.zeroCreate (count - 1))
        (min 300 (60 + 8 * start.At.Length))

/// How much lower the function may go on this hill. The multipliers combine the planes into one that bounds a convex
/// function from below, and that is followed to the ends of the box, or until a slight curvature would turn it.
let gap (program: Sqp.Program<'T>) (bundle: Planes<'T>) : float =
    let centre, planes = bundle.Centre, planesOf program bundle
    let found, (lower, upper) = stepOf program centre planes centre.Values program.Size, Sqp.room program centre
    let combined = Array.zeroCreate<float> centre.At.Length
    let slack (plane: Plane) (multiplier: float) =
        Vec.add multiplier plane.Gradient combined
        multiplier * (plane.Drop + (if plane.Function = 0 then 0.0 else abs centre.Values[plane.Function]))
    let slacks = Array.map2 slack planes found.Multipliers
    let fall (slope: float) (down: float) (up: float) =
        min (-slope * (if slope > 0.0 then down else up)) (slope * slope / (1e-4 * program.Size))
    Vec.sum slacks + Vec.sum (Array.map3 fall combined lower upper)

/// The multiplier of each constraint once their values have moved by small `shifts`, which settles the side at a vertex.
/// Any constraints past those of the shifts are left out. None where they cannot then be met.
let multipliers (program: Sqp.Program<'T>) (bundle: Planes<'T>) (shifts: float[]) : float[] option =
    let centre, planes = bundle.Centre, planesOf program bundle
    let values = Vec.copy centre.Values
    Vec.add 1.0 shifts values
    let found = stepOf program centre planes values (0.1 * program.Size)
    if found.IsConsistent then
        Some(byConstraint values.Length planes found.Multipliers |> Array.take (shifts.Length - 1))
    else
        None

/// The points beside a minimum.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Surroundings<'T> = {
    /// The gradient of the Lagrangian, which is zero except at a bound.
    Slopes: float[]
    /// The point at which one variable has moved by a step, and a few others have made up for that in the constraints, at
    /// the least loss by the planes.
    Move: int -> float -> Sqp.Point<'T> option
}

/// A move is corrected until the constraints are met within `leeway`, and `pull` keeps the others' step short.
let beside (program: Sqp.Program<'T>) (bundle: Planes<'T>) (pull: float, leeway: float) : Surroundings<'T> =
    let centre, planes = bundle.Centre, planesOf program bundle
    let scale, (lower, upper) = scaleAt program centre, Sqp.room program centre
    let combined = Array.zeroCreate<float> lower.Length
    (planes, (stepOf program centre planes centre.Values program.Size).Multipliers)
    ||> Array.iter2 (fun plane multiplier -> Vec.add multiplier plane.Gradient combined)
    // Those that cost nothing to move come first, by their room.
    let cheapest =
        Array.init lower.Length id
        |> Array.sortBy (fun own ->
            if abs combined[own] > 1e-4 * scale then abs combined[own] else max lower[own] -upper[own])
        |> Array.truncate MostMoved
    let move (index: int) (step: float) =
        let moving = Array.append [| index |] (Array.filter ((<>) index) cheapest)
        let part (all: float[]) = Array.map (Array.get all) moving
        let few = planes |> Array.map (fun plane -> { plane with Gradient = part plane.Gradient })
        let bounds = Array.updateAt 0 step (part lower), Array.updateAt 0 step (part upper)
        let rec correct (values: float[]) (left: int) =
            let found, whole = stepWithin bounds scale few values (max pull scale), Array.zeroCreate lower.Length
            Array.iter2 (fun own change -> whole[own] <- change) moving found.Step
            match (if found.IsConsistent then Sqp.moved program centre 1.0 whole else None) with
            | Some next when Sqp.violation next.Values <= leeway -> Some next
            | Some next when left > 0 ->
                correct (Array.map2 (fun value own -> value + max 0.0 own) values next.Values) (left - 1)
            | _ -> None
        correct centre.Values 3
    { Slopes = combined; Move = move }
