/// The log likelihood as a function of the coordinates of the estimated parameters, with the best gradient that the model
/// allows. Flows have forward sensitivities. Paths that are products of matrices are exact to rounding, so they are
/// differenced. Any other path comes from an adaptive integrator, which is never differenced, and has no gradient.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LikelihoodSurface

/// The step of a central difference of exact arithmetic, in a coordinate.
[<Literal>]
let private Step = 1e-5

/// The models on either side of a point, and the distance between them. The centre stands in for one that is not valid.
let private neighbours
    (space: SearchSpace)
    (point: float[])
    (centre: ObservedModel)
    (axis: int)
    : ObservedModel * ObservedModel * float =
    let at (step: float) =
        space.ObservedAt(Array.updateAt axis (point[axis] + step) point) |> Result.toOption
    let below, above = at -Step, at Step
    defaultArg below centre, defaultArg above centre, (if below.IsSome && above.IsSome then 2.0 * Step else Step)

/// `tapes` are those of each level of phases, or of the model alone.
let private ofFlows
    (space: SearchSpace)
    (tapes: ParameterTapes[])
    (point: float[])
    (observed: ObservedModel)
    : LocalShape option =
    let levels, weights = Array.unzip (ObservedModels.blended observed)
    let sides = Array.init point.Length (fun axis -> lazy (neighbours space point observed axis))
    let values, slopes =
        space.ValuesAt point, Vec.init point.Length (fun axis -> space.Parameters[axis].SlopeAt point[axis])
    let pathOf (level: int) (own: ObservedModel) =
        let sizes = PathSolver.start own.View
        let startOf (other: ObservedModel) =
            PathSolver.start (fst (ObservedModels.blended other).[level]).View
        let startSlope (axis: int) =
            if tapes[level].MovesStart[axis] then
                let below, above, distance = sides[axis].Value
                Array.map2 (fun low high -> (high - low) / distance) (startOf below) (startOf above)
            else
                Array.zeroCreate sizes.Length
        SensitivityPath(
            own.Flows.Value,
            tapes[level],
            values,
            slopes,
            Array.append [| sizes |] (Array.init point.Length startSlope)
        )
    if levels.Length = tapes.Length then
        ForwardSensitivities.shape (Array.last tapes) observed (values, slopes) (Array.mapi pathOf levels, weights)
    else
        None

/// The paths of the model and of its neighbours go side by side, so that memory does not grow with the lines.
let private ofMatrices
    (settings: Settings)
    (space: SearchSpace)
    (point: float[])
    (observed: ObservedModel)
    : LocalShape option =
    let follower (own: ObservedModel) : int -> int -> float =
        let path, reader = PathLikelihood.start settings Epidemic.Coarse own, ObservationReader own
        let argument (index: int) =
            if index % 2 = 0 then reader.First(index / 2) else reader.Second(index / 2)
        fun line ->
            ObservedModels.advance own line path
            reader.Read(own.TimeOf line, path)
            argument
    let centre, sum = follower observed, ScoreSum(observed.Plan, point.Length)
    let sides =
        Array.init
            point.Length
            (neighbours space point observed
             >> fun (below, above, distance) -> follower below, follower above, distance)
    for line in 0 .. observed.Plan.Times.Length - 1 do
        if sum.IsFinite then
            for axis in 0 .. sides.Length - 1 do
                let below, above, distance = sides[axis]
                let low, high = below line, above line
                for index in 0 .. sum.Slopes.Length - 1 do
                    sum.Slopes[index][axis] <- (high index - low index) / distance
            sum.Add(line, centre line)
    sum.Shape

let private isExact (model: LinearModel) : bool =
    match model.Dynamics.Succession with
    | Some(Succession.Periodic periodic) -> not (Array.exists Timetable.varies periodic.Environments)
    | other -> other |> Option.exists _.IsDiscrete

/// Minus infinity where the model cannot give the observations, and NaN where it is not valid.
let heightAt (settings: Settings) (particles: int) (space: SearchSpace) (point: float[]) : float =
    space.ObservedAt point
    |> Result.bind (Likelihood.trial settings particles)
    |> Result.defaultWith (fun problems -> if problems.Head.Code = "impossible-observation" then -infinity else nan)

/// For a model without chance, of which `typical` is one. The surface has gradients if the second result says so.
let exact (settings: Settings) (space: SearchSpace) (typical: ObservedModel) : Surface * bool =
    let shape =
        match typical.View with
        // The sensitivities are not carried through jumps.
        | PathView.Flows _ when not typical.Model.Blueprint.Actions.IsEmpty -> None
        | PathView.Flows _ ->
            let tapes =
                ObservedModels.blended typical
                |> Array.map (fun (own, _) ->
                    ParameterTapes.tryCompile (space.Parameters |> Array.map _.Name) own own.Flows.Value)
            if Array.forall Option.isSome tapes then
                Some(ofFlows space (Array.choose id tapes))
            else
                None
        | PathView.Stages linear -> if isExact linear then Some(ofMatrices settings space) else None
    let shapeAt (point: float[]) =
        shape
        |> Option.bind (fun own ->
            PathLikelihood.following (fun () -> space.ObservedAt point |> Result.map (own point))
            |> Result.defaultValue None)
    {
        HeightAt = heightAt settings 1 space
        ShapeAt = shapeAt
        Accuracy = 1e-7 * max 1.0 (float typical.Plan.Times.Length / 100.0)
        IsNoisy = false
    },
    shape.IsSome

/// The space with the delays at a level of phases, and its surface. None unless the model is valid at `point`.
let atLevel (settings: Settings) (space: SearchSpace) (point: float[]) (level: int) : (SearchSpace * Surface) option =
    let other = { space with Level = Some level }
    other.ObservedAt point
    |> Result.toOption
    |> Option.map (fun typical -> other, fst (exact settings other typical))
