/// A convex quadratic programme with bounds and a few linear inequalities, by the method of multipliers (Hestenes 1969).
/// Each inequality gets a slack variable, which leaves only a box. Inequalities that contradict each other are met as
/// nearly as they can be, in least squares.
[<RequireQualifiedAccess>]
module internal PopFun.Core.QuadraticStep

/// Level + Slopes * step may not be above zero.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Inequality = { Level: float; Slopes: float[] }

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Solution = {
    Step: float[]
    Multipliers: float[]
    /// False where no step meets all the inequalities.
    IsConsistent: bool
}

/// The penalty, as a multiple of the largest slope or curvature.
[<Literal>]
let private Penalty = 1e5

[<Literal>]
let private MostUpdates = 30

let diagonal (curvatures: float[]) : float[][] =
    curvatures |> Array.mapi (fun row curvature -> Vec.scale curvature (Vec.unit curvatures.Length row))

/// The Hessian of the augmented Lagrangian, in the step and then the slacks.
let private augmented (hessian: float[][]) (penalty: float) (normals: float[][]) : float[][] =
    let size = hessian.Length
    let whole = Array.init (size + normals.Length) (fun _ -> Array.zeroCreate<float>(size + normals.Length))
    hessian |> Array.iteri (fun row own -> own.CopyTo(whole[row], 0))
    for index, normal in Array.indexed normals do
        Stop.spend (float size * float size)
        for row in 0 .. size - 1 do
            Vec.add (penalty * normal[row]) normal whole[row]
            whole[row][size + index] <- penalty * normal[row]
        Vec.add penalty normal whole[size + index]
        whole[size + index][size + index] <- penalty
    whole

/// Minimises gradient * step + step * hessian * step / 2, between the bounds on the step.
let solve
    (hessian: float[][])
    (gradient: float[])
    (inequalities: Inequality[])
    (lower: float[], upper: float[])
    : Solution =
    let size, count = gradient.Length, inequalities.Length
    // A variable that cannot move is part of the level, so that its slope does not set the scale.
    let held = Array.map2 (fun low high -> if low = high then low else 0.0) lower upper
    let slopes =
        inequalities
        |> Array.map (fun own ->
            Vec.init size (fun index -> if lower[index] = upper[index] then 0.0 else own.Slopes[index]))
    let lengths = slopes |> Array.map (fun own -> max 1e-6 (sqrt (Vec.dot own own)))
    let normals = Array.init count (fun index -> Vec.scale (1.0 / lengths[index]) slopes[index])
    let levels =
        Vec.init count (fun index ->
            (inequalities[index].Level + Vec.dot inequalities[index].Slopes held) / lengths[index])
    let penalty = Penalty * max (Vec.maxAbs gradient) (Vec.maxAbs (Vec.init size (fun row -> hessian[row][row])))
    let box =
        BoxQuadratic(
            augmented hessian penalty normals,
            Array.append lower levels,
            Array.append upper (Array.create count infinity)
        )
    let rec update (multipliers: float[]) (left: int) : Solution =
        let linear = Array.append gradient multipliers
        normals |> Array.iteri (fun index normal -> Vec.add multipliers[index] normal linear)
        let point = box.Solve linear
        let excess = Vec.init count (fun index -> Vec.dot normals[index] point + point[size + index])
        let next =
            Vec.init count (fun index ->
                if box.IsFree(size + index) then
                    0.0
                else
                    max 0.0 (multipliers[index] + penalty * excess[index]))
        if left > 0 && Vec.maxAbs excess > 1e-15 then
            update next (left - 1)
        else
            {
                Step = Array.take size point
                Multipliers = Array.map2 (/) next lengths
                // The multipliers of nearly parallel inequalities settle slowly, even where no step is needed to meet them.
                IsConsistent =
                    Array.forall (fun over -> over < 1e-7) excess || Array.forall (fun level -> level < 1e-7) levels
            }
    update (Array.zeroCreate count) MostUpdates
