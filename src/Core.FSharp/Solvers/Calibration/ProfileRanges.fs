namespace PopFun.Core

open System

/// One end of a profile: a point at which the log likelihood, maximised in all else, has fallen to a level.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ProfileEnd = {
    /// Of the coordinate or the quantity. None where the profile never falls so far.
    Value: float option
    /// The last point that was reached.
    Point: float[]
    /// The highest point that was met on the way.
    Highest: Summit
}

/// Ranges from profile likelihoods (Venzon & Moolgavkar 1988). The square root of the fall is close to linear along a
/// profile, so its crossing is found by secants. A quantity is moved by a quadratic penalty about a target, whose maximum
/// lies on the quantity's profile whatever the target is (Kreutz, Raue & Timmer 2012).
[<RequireQualifiedAccess>]
module internal ProfileRanges =
    /// Half the 95% point of chi-square with one degree of freedom.
    [<Literal>]
    let Fall = 1.920729410347062

    /// A point of a profile, which a `Push` of the coordinate or of the target has reached.
    [<NoEquality; NoComparison>]
    type private Probe = { Push: float; Value: float; Summit: Summit }

    /// A way along a profile from one summit.
    [<NoEquality; NoComparison>]
    type private Walk = {
        Origin: Probe
        /// The height at which it ends.
        Level: float
        FirstPush: float
        /// Whether a probe, after the one before it, shows that pushing further leads nowhere.
        IsLast: Probe -> Probe -> bool
        /// The point for a push, from a guess of it or else from a known point.
        Reach: float -> float[] list -> Probe
        /// How the point changes with the push, at first.
        Tangent: float[]
        Tolerance: float
    }

    let private follow (shouldStop: unit -> bool) (walk: Walk) : ProfileEnd =
        let depthOf (height: float) = sqrt (2.0 * max 0.0 (walk.Origin.Summit.Height - height))
        let goal, depth, highest =
            depthOf walk.Level, (fun (probe: Probe) -> depthOf probe.Summit.Height), ref walk.Origin.Summit
        let ended (value: float option) (last: Probe) : ProfileEnd = {
            Value = value
            Point = last.Summit.Point
            Highest = highest.Value
        }
        let tried = ResizeArray [ walk.Origin ]
        let probe (push: float) (known: Probe) (other: Probe option) =
            if shouldStop () then
                raise (StoppedException())
            let slope (own: Probe) =
                Array.map2 (fun one two -> (one - two) / (own.Push - known.Push)) own.Summit.Point known.Summit.Point
            let tangent =
                other
                |> Option.filter (fun own -> Double.IsFinite own.Summit.Height)
                |> Option.fold (fun _ -> slope) walk.Tangent
            let guess =
                Array.map2
                    (fun own pace -> own + Math.Clamp((push - known.Push) * pace, -4.0, 4.0))
                    known.Summit.Point
                    tangent
            let found = walk.Reach push [ Climb.clamped guess; known.Summit.Point ]
            tried.Add found
            if found.Summit.Height > highest.Value.Height then
                highest.Value <- found.Summit
            found
        let isOn (found: Probe) =
            abs (depth found - goal) <= walk.Tolerance && depth found > 0.0
        // The last bit of the way is a secant from the nearest probe that is clearly off the level.
        let onLevel (found: Probe) =
            let isOff (own: Probe) = Double.IsFinite own.Summit.Height && not (isOn own)
            let other = tried |> Seq.filter isOff |> Seq.minBy (fun own -> abs (own.Value - found.Value))
            ended
                (Some(found.Value + (other.Value - found.Value) * (goal - depth found) / (depth other - depth found)))
                found
        let rec narrow (inside: Probe) (outside: Probe) (round: int) : ProfileEnd =
            let share = (goal - depth inside) / (depth outside - depth inside)
            if round = 40 || outside.Push - inside.Push <= 0.01 * walk.Tolerance * outside.Push then
                // Where the model ceases to be valid, it is not the data that set the limit.
                ended (if Double.IsNaN outside.Summit.Height then None else Some inside.Value) inside
            else
                let step = if share > 0.0 && share < 1.0 && (round < 3 || round % 2 = 0) then share else 0.5
                let found = probe (inside.Push + step * (outside.Push - inside.Push)) inside (Some outside)
                if isOn found then onLevel found
                elif found.Summit.Height > walk.Level then narrow found outside (round + 1)
                else narrow inside found (round + 1)
        let rec widen (before: Probe option) (last: Probe) (push: float) (round: int) : ProfileEnd =
            let found = probe push last before
            if isOn found then
                onLevel found
            elif not (found.Summit.Height > walk.Level) then
                narrow last found 0
            elif walk.IsLast last found || round = 40 then
                ended None found
            else
                let wanted =
                    found.Push + (found.Push - last.Push) * (goal - depth found) / max 1e-9 (depth found - depth last)
                widen
                    (Some last)
                    found
                    (min wanted (found.Push + Math.Clamp(2.0 * found.Push, walk.FirstPush, 4.0)))
                    (round + 1)
        if goal > walk.Tolerance then
            widen None walk.Origin walk.FirstPush 0
        else
            ended (Some walk.Origin.Value) walk.Origin

    /// The best of the climbs from some starts. A later start is tried only while the level has not been reached.
    let private bestOf (shouldStop: unit -> bool) (surface: Surface) (level: float) (starts: float[] list) : Summit =
        let climb (start: float[]) =
            Climb.ascend shouldStop surface start |> Climb.finish shouldStop surface
        let first = climb starts.Head
        if first.Height > level - 0.5 || first.Point.Length = 0 then
            first
        else
            let second = climb (List.last starts)
            if second.Height > first.Height || Double.IsNaN first.Height then second else first

    /// The end of a parameter's profile from a summit, on the side 1 or -1. It raises `StoppedException` if it is stopped.
    let ofCoordinate
        (shouldStop: unit -> bool)
        (peak: LikelihoodPeak)
        (from: Summit)
        (axis: int)
        (side: float)
        : ProfileEnd =
        let spread, level = Climb.solve peak.Curvature (Vec.unit from.Point.Length axis), peak.Top.Height - Fall
        let surface = {
            peak.Surface with
                Accuracy = if peak.Surface.IsNoisy then peak.Surface.Accuracy else 1e3 * peak.Surface.Accuracy
        }
        let reach (push: float) (starts: float[] list) =
            let value = Math.Clamp(from.Point[axis] + side * push, -Climb.Edge, Climb.Edge)
            let summit =
                bestOf shouldStop (Climb.holding axis value surface) level (List.map (Array.removeAt axis) starts)
            {
                Push = push
                Value = value
                Summit = { summit with Point = Array.insertAt axis value summit.Point }
            }
        // On the way to a bound, a profile levels off geometrically.
        let isLast (before: Probe) (probe: Probe) =
            let isLevel =
                probe.Push - before.Push >= 1.5
                && abs (probe.Summit.Height - before.Summit.Height) < 0.01 * (probe.Summit.Height - level)
            side * probe.Value >= min Climb.Edge (max 14.0 (side * from.Point[axis] + 4.0))
            || isLevel && side * before.Value > 4.0 && side * from.Point[axis] > -4.0
        follow shouldStop {
            Origin = { Push = 0.0; Value = from.Point[axis]; Summit = from }
            Level = level
            FirstPush = Double.MinNumber(1.0, sqrt (2.0 * Fall * spread[axis]))
            IsLast = isLast
            Reach = reach
            Tangent = Vec.scale (side / spread[axis]) spread
            Tolerance = if peak.Surface.IsNoisy then 0.1 else 1e-3
        }

    /// The gradient of a quantity by differences over some `steps`. It is 0 where the quantity does not exist beside the point.
    let gradient (quantity: float[] -> float) (steps: float[]) (point: float[]) (value: float) : float[] =
        Vec.init point.Length (fun axis ->
            let slope (step: float) =
                (quantity (Array.updateAt axis (point[axis] + step) point) - value) / step
            seq {
                slope steps[axis]
                slope -steps[axis]
                0.0
            }
            |> Seq.find Double.IsFinite)

    /// The surface less a penalty on the distance of a quantity from a target, in units of `width`.
    let private penalised (surface: Surface) (quantity: float[] -> float) (width: float) (target: float) : Surface =
        let steer (point: float[]) (shape: LocalShape) : LocalShape option =
            let value = quantity point
            let slopes =
                lazy (gradient quantity (Array.create point.Length 1e-5) point value |> Vec.scale (1.0 / width))
            Some((value - target) / width)
            |> Option.filter Double.IsFinite
            |> Option.map (fun miss -> {
                Height = shape.Height - 0.5 * miss * miss
                Gradient = Array.map2 (fun own slope -> own - miss * slope) shape.Gradient slopes.Value
                Curvature =
                    Matrix.init point.Length point.Length (fun row column ->
                        shape.Curvature[row, column] + slopes.Value[row] * slopes.Value[column])
            })
        {
            surface with
                HeightAt = fun point -> surface.HeightAt point - 0.5 * ((quantity point - target) / width) ** 2.0
                ShapeAt = fun point -> surface.ShapeAt point |> Option.bind (steer point)
                Accuracy = if surface.IsNoisy then surface.Accuracy else 1e3 * surface.Accuracy
        }

    /// The same for a quantity, whose gradient at the summit is `slopes`, and not 0.
    let ofQuantity
        (shouldStop: unit -> bool)
        (peak: LikelihoodPeak)
        (from: Summit)
        (quantity: float[] -> float, slopes: float[])
        (side: float)
        : ProfileEnd =
        let spread, level, value = Climb.solve peak.Curvature slopes, peak.Top.Height - Fall, quantity from.Point
        // A parameter on its bound has no standard error, so no coordinate is taken to move by more than 1.
        let error = min (sqrt (Vec.dot spread slopes)) (Array.sumBy abs slopes)
        let reach (push: float) (starts: float[] list) =
            let target = value + side * error * (if push <= 8.0 then push else 8.0 * exp (push / 8.0 - 1.0))
            let summit = bestOf shouldStop (penalised peak.Surface quantity (0.4 * error) target) -infinity starts
            let reached = quantity summit.Point
            {
                Push = push
                Value = reached
                Summit = { summit with Height = summit.Height + 0.5 * ((reached - target) / (0.4 * error)) ** 2.0 }
            }
        follow shouldStop {
            Origin = { Push = 0.0; Value = value; Summit = from }
            Level = level
            FirstPush = 1.16 * sqrt (2.0 * Fall)
            IsLast = fun _ probe -> probe.Push > 60.0
            Reach = reach
            Tangent = Vec.scale (side * error / (1.16 * Vec.dot spread slopes)) spread
            Tolerance = if peak.Surface.IsNoisy then 0.1 else 3e-3
        }
