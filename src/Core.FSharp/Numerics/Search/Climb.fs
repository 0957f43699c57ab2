namespace PopFun.Core

open System
open System.Runtime.CompilerServices
open MathNet.Numerics
open MathNet.Numerics.Optimization

/// A surface about one point, to second order.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LocalShape = {
    Height: float
    Gradient: float[]
    /// Stands for minus the Hessian, and has no negative eigenvalue.
    Curvature: Matrix
}

/// A function to maximise, of coordinates that lie within `Climb.Edge` of 0.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Surface = {
    /// NaN where the function does not exist. It may be minus infinity.
    HeightAt: float[] -> float
    /// None where there is no gradient.
    ShapeAt: float[] -> LocalShape option
    /// Gains under this are not worth a step.
    Accuracy: float
    /// Whether heights are sampled, so that a search which compares close points would only chase noise.
    IsNoisy: bool
}

/// Where a search ended.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Summit = { Point: float[]; Height: float; Converged: bool }

/// Local maximisation. With gradients it is Fisher scoring in a box-shaped trust region, with a secant correction near the
/// top (Fletcher & Xu 1987). Without them, or against a wall, it is the simplex method of Nelder & Mead (1965).
[<RequireQualifiedAccess>]
module internal Climb =
    /// No coordinate goes further from 0.
    [<Literal>]
    let Edge = 30.0

    [<Literal>]
    let private WidestStep = 2.0

    [<Literal>]
    let private MostSteps = 300

    let clamped (point: float[]) : float[] =
        Vec.init point.Length (fun axis -> Math.Clamp(point[axis], -Edge, Edge))

    /// Solves curvature * x = right. A slight ridge on the scaled matrix keeps flat directions finite.
    let solve (curvature: Matrix) (right: float[]) : float[] =
        let scales = Vec.init right.Length (fun axis -> 1.0 / sqrt (max 1e-200 curvature[axis, axis]))
        let scaled =
            Matrix.init right.Length right.Length (fun row column ->
                if row = column then
                    1.0 + 1e-10
                else
                    curvature[row, column] * scales[row] * scales[column])
        Lu.solve (Lu.factor scaled) (Array.map2 (*) scales right) |> Array.map2 (*) scales

    /// The eigenvalues of a symmetric matrix, each with its vector.
    [<MethodImpl(MethodImplOptions.NoInlining)>]
    let axes (matrix: Matrix) : (float * float[])[] =
        let found = (MathNetValues.toMatrix matrix).Evd LinearAlgebra.Symmetricity.Symmetric
        Array.init matrix.Rows (fun index -> found.EigenValues[index].Real, found.EigenVectors.Column(index).ToArray())

    /// The step that the quadratic model favours within a radius, with its predicted gain. Each coordinate that meets the
    /// box is held there while the others go on.
    let private boxStep (point: float[]) (shape: LocalShape) (radius: float) : float[] * float =
        let step = Array.zeroCreate<float> point.Length
        let room (axis: int) (move: float) =
            let wall = if move > 0.0 then min radius (Edge - point[axis]) else max -radius (-Edge - point[axis])
            if move = 0.0 then infinity else max 0.0 ((wall - step[axis]) / move)
        let rec extend (free: int[]) : unit =
            let bent = Dense.apply shape.Curvature step
            let moves =
                solve
                    (Dense.select free free shape.Curvature)
                    (free |> Array.map (fun axis -> shape.Gradient[axis] - bent[axis]))
            let share, blocked = Array.map2 (fun axis move -> room axis move, axis) free moves |> Array.min
            Array.iter2 (fun axis move -> step[axis] <- step[axis] + min 1.0 share * move) free moves
            if share < 1.0 && free.Length > 1 then
                extend (Array.filter ((<>) blocked) free)
        extend (Array.init point.Length id)
        step, Vec.dot step shape.Gradient - 0.5 * Vec.dot step (Dense.apply shape.Curvature step)

    /// The BFGS update, which makes the curvature agree with the change of the gradient over the last step.
    let private corrected (step: float[]) (before: LocalShape) (after: LocalShape) : LocalShape =
        let change, bent = Array.map2 (-) before.Gradient after.Gradient, Dense.apply after.Curvature step
        let seen, expected = Vec.dot change step, Vec.dot bent step
        if after.Height - before.Height < 1.0 && seen > 0.02 * expected && expected > 0.0 then
            let entry (row: int) (column: int) =
                after.Curvature[row, column] + change[row] * change[column] / seen
                - bent[row] * bent[column] / expected
            { after with Curvature = Matrix.init step.Length step.Length entry }
        else
            after

    let private score
        (shouldStop: unit -> bool)
        (surface: Surface)
        (steps: int)
        (start: float[])
        (first: LocalShape)
        : Summit =
        let rec from (point: float[]) (shape: LocalShape) (radius: float) (left: int) : Summit =
            let step, predicted = boxStep point shape radius
            if not (predicted > surface.Accuracy) || left = 0 || shouldStop () then
                let isTop =
                    predicted <= surface.Accuracy && snd (boxStep point shape WidestStep) <= 1e3 * surface.Accuracy
                { Point = point; Height = shape.Height; Converged = isTop }
            else
                let next, length = Array.map2 (+) point step, Vec.maxAbs step
                match surface.ShapeAt next with
                | Some found when found.Height > shape.Height ->
                    let ratio = (found.Height - shape.Height) / predicted
                    let reach = if ratio < 0.25 then 0.5 * length else min WidestStep (max radius (2.0 * length))
                    from next (if surface.IsNoisy then found else corrected step shape found) reach (left - 1)
                | _ -> from point shape (0.25 * length) (left - 1)
        from start first 1.0 steps

    /// The library's simplex ends on a relative spread of heights. This offset makes that an absolute one.
    [<Literal>]
    let private Offset = 1e4

    [<MethodImpl(MethodImplOptions.NoInlining)>]
    let private simplexOnce (shouldStop: unit -> bool) (surface: Surface) (size: float) (start: Summit) : Summit =
        let best = ref start
        let depth (vertex: LinearAlgebra.Vector<float>) =
            let point = clamped (vertex.ToArray())
            let height = if shouldStop () then start.Height else surface.HeightAt point
            if height > best.Value.Height then
                best.Value <- { start with Point = point; Height = height }
            if Double.IsFinite height then Offset + start.Height - height else 1e200
        let vector = LinearAlgebra.CreateVector.DenseOfArray<float>
        try
            NelderMeadSimplex.Minimum(
                ObjectiveFunction.Value(Func<_, _> depth),
                vector start.Point,
                vector (start.Point |> Array.map (fun own -> if own > 0.0 then -size else size)),
                surface.Accuracy / Offset,
                (if surface.IsNoisy then 40 else 300) * start.Point.Length
            )
            |> ignore
        with :? MaximumIterationsException ->
            ()
        best.Value

    /// A simplex can collapse before the top, so it is begun again until that gains nothing.
    let private simplex (shouldStop: unit -> bool) (surface: Surface) (start: Summit) : Summit =
        let rec again (last: Summit) (size: float) (left: int) : Summit =
            let next = simplexOnce shouldStop surface size last
            let isTop = next.Height - last.Height <= 10.0 * surface.Accuracy
            if isTop || left = 0 || shouldStop () then
                { next with Converged = isTop && not (shouldStop ()) }
            else
                again next 0.1 (left - 1)
        again start 0.4 (if surface.IsNoisy then 1 else 8)

    /// From a start to the top of its hill, or as far as gradients lead.
    let ascend (shouldStop: unit -> bool) (surface: Surface) (start: float[]) : Summit =
        match (if start.Length = 0 then None else surface.ShapeAt start) with
        | Some shape -> score shouldStop surface MostSteps start shape
        | None ->
            let height = surface.HeightAt start
            let first: Summit = { Point = start; Height = height; Converged = start.Length = 0 }
            if start.Length > 0 && Double.IsFinite height then
                simplex shouldStop surface first
            else
                first

    /// Goes on without gradients where they stalled, as at a corner of the surface or at the end of its domain.
    let finish (shouldStop: unit -> bool) (surface: Surface) (summit: Summit) : Summit =
        if
            summit.Converged
            || surface.IsNoisy
            || summit.Point.Length > 12
            || not (Double.IsFinite summit.Height)
            || shouldStop ()
        then
            summit
        else
            simplex shouldStop surface summit

    /// A few more steps from a top. The error of the point is the square root of that of the height, so a height that is
    /// accurate enough can leave a point whose fifth digit depends on the start.
    let sharpen (shouldStop: unit -> bool) (surface: Surface) (summit: Summit) : Summit =
        match (if summit.Converged && summit.Point.Length > 0 then surface.ShapeAt summit.Point else None) with
        | Some shape ->
            let finer = { surface with Accuracy = 1e-6 * surface.Accuracy }
            { score shouldStop finer 5 summit.Point shape with Converged = true }
        | None -> summit

    /// The surface of the other coordinates, with one held at a value.
    let holding (axis: int) (value: float) (surface: Surface) : Surface = {
        surface with
            HeightAt = Array.insertAt axis value >> surface.HeightAt
            ShapeAt =
                fun rest ->
                    let others = Array.init (rest.Length + 1) id |> Array.removeAt axis
                    surface.ShapeAt(Array.insertAt axis value rest)
                    |> Option.map (fun shape -> {
                        shape with
                            Gradient = Array.removeAt axis shape.Gradient
                            Curvature = Dense.select others others shape.Curvature
                    })
    }
