/// The maximum of a log likelihood that is sampled. Points are compared on common random numbers, and only when they
/// are about a standard error apart, where the likelihood differs by more than its noise. The last steps are Newton's,
/// with gradients averaged over seeds (Kiefer & Wolfowitz 1952; Kleinman, Spall & Naiman 1999).
[<RequireQualifiedAccess>]
module internal PopFun.Core.SampledSurface

open System

/// How far under its maximum the log likelihood may be left.
[<Literal>]
let Aim = 0.01

[<Literal>]
let private FirstParticles = 128

[<Literal>]
let private MostParticles = 8192

/// In standard errors. It is short enough for the skew of a likelihood to cost far less than `Aim`.
[<Literal>]
let private Spacing = 0.6

let private withSeed (settings: Settings) (replicate: int) : Settings = {
    settings with
        Seed =
            if replicate = 0 then
                settings.Seed
            else
                RandomStream(settings.Seed, "calibration", int64 replicate).NextBits()
        Threads = 1
}

let private moved (point: float[]) (length: float) (direction: float[]) : float[] =
    Climb.clamped (Array.map2 (fun own step -> own + length * step) point direction)

/// Minus the Hessian, as the heights about a standard error away show it. No direction is taken as flatter than a step of 2.
let curvature (height: float[] -> float) (point: float[]) : Matrix =
    let count, top = point.Length, height point
    let fall (direction: float[]) =
        2.0 * top - height (moved point 1.0 direction) - height (moved point -1.0 direction)
    let rec spread (axis: int) (step: float) (left: int) : float * float =
        let found = fall (Vec.scale step (Vec.unit count axis))
        if left = 0 || found > 0.5 && found < 3.0 || step >= 2.0 && found < 3.0 then
            step, (if Double.IsFinite found then max 0.0 found else 1.0)
        else
            spread
                axis
                (min
                    2.0
                    (step * (if Double.IsFinite found then Math.Clamp(sqrt (1.2 / max 1e-3 found), 0.02, 4.0) else 0.25)))
                (left - 1)
    let steps, falls = Array.init count (fun axis -> spread axis 0.3 8) |> Array.unzip
    let both (row: int) (column: int) (sign: float) =
        fall (
            Vec.init count (fun axis ->
                if axis = row then steps[axis]
                elif axis = column then sign * steps[axis]
                else 0.0)
        )
    let lower =
        Matrix.init count count (fun row column ->
            if column < row then 0.25 * (both row column 1.0 - both row column -1.0) else 0.0)
    let scaled (row: int) (column: int) =
        let own = if row = column then falls[row] else lower[max row column, min row column]
        if Double.IsFinite own then own else 0.0
    let found = Dense.identity count |> Dense.scale 0.25
    for value, vector in Climb.axes (Matrix.init count count scaled) do
        let direction = Array.map2 (/) vector steps
        Dense.addOuter (max 0.02 value) direction direction found
    found

/// Directions of one standard error each, in which the curvature is the identity.
let private whitened (curvature: Matrix) : float[][] =
    Climb.axes curvature |> Array.map (fun (value, vector) -> Vec.scale (1.0 / sqrt value) vector)

let private slopes (height: float[] -> float) (axes: float[][]) (point: float[]) : float[] =
    axes
    |> Array.map (fun direction ->
        let slope =
            (height (moved point Spacing direction) - height (moved point -Spacing direction)) / (2.0 * Spacing)
        if Double.IsFinite slope then slope else 0.0)

/// For the first, rough search.
let rough (settings: Settings) (space: SearchSpace) : Surface = {
    HeightAt = LikelihoodSurface.heightAt (withSeed settings 0) FirstParticles space
    ShapeAt = fun _ -> None
    Accuracy = 0.05
    IsNoisy = true
}

/// Enough particles to leave the log likelihood at a point with a deviation of about 0.1, and the deviation that is left.
let particlesAt (settings: Settings) (space: SearchSpace) (point: float[]) : int * float =
    let rec from (particles: int) =
        let heights =
            Work.map settings 8 (fun replicate ->
                LikelihoodSurface.heightAt (withSeed settings replicate) particles space point)
        let noise = MathNet.Numerics.Statistics.ArrayStatistics.StandardDeviation heights
        if noise <= 0.1 || particles >= MostParticles || settings.ShouldStop() then
            particles, noise
        else
            from (4 * particles)
    from FirstParticles

/// About a point near the top, with secant gradients and the curvature of that point.
let near (settings: Settings) (space: SearchSpace) (particles: int) (bend: Matrix) : Surface =
    let height, axes = LikelihoodSurface.heightAt (withSeed settings 0) particles space, whitened bend
    let shapeAt (point: float[]) : LocalShape option =
        Some(height point)
        |> Option.filter Double.IsFinite
        |> Option.map (fun top ->
            let step = Array.zeroCreate point.Length
            Array.iter2 (fun slope direction -> Vec.add slope direction step) (slopes height axes point) axes
            { Height = top; Gradient = Dense.apply bend step; Curvature = bend })
    { HeightAt = height; ShapeAt = shapeAt; Accuracy = 0.02; IsNoisy = true }

/// The mean slopes over enough seeds, with the loss in height that their noise is expected to cause.
let private averaged
    (settings: Settings)
    (space: SearchSpace)
    (particles: int)
    (axes: float[][])
    (point: float[])
    (round: int)
    : float[] * float =
    let rec gather (found: float[][]) =
        let more =
            Work.map settings 4 (fun index ->
                slopes
                    (LikelihoodSurface.heightAt
                        (withSeed settings (100 * round + found.Length + index + 1))
                        particles
                        space)
                    axes
                    point)
        let all = Array.append found more
        let byAxis = Array.transpose all
        let loss =
            0.5 * (byAxis |> Array.sumBy MathNet.Numerics.Statistics.ArrayStatistics.Variance)
            / float all.Length
        if loss < 0.2 * Aim || all.Length >= 48 || settings.ShouldStop() then
            Array.map Array.average byAxis, loss
        else
            gather all
    gather [||]

/// From near the top to within `Aim` of it, with the curvature there.
let polish (settings: Settings) (space: SearchSpace) (particles: int) (start: float[]) : Summit * Matrix =
    let height = LikelihoodSurface.heightAt (withSeed settings 0) particles space
    let rec from (point: float[]) (bend: Matrix) (round: int) : Summit * Matrix =
        let axes = whitened bend
        let gradient, loss = averaged settings space particles axes point round
        let length, step = sqrt (Vec.dot gradient gradient), Array.zeroCreate point.Length
        Array.iter2 (fun slope direction -> Vec.add slope direction step) gradient axes
        let next =
            moved point (min 1.0 (1.5 / length)) step
            |> Some
            |> Option.filter (height >> Double.IsFinite)
            |> Option.defaultValue point
        let isTop = 0.5 * length * length < Aim + 2.0 * loss
        if isTop || round = 12 || settings.ShouldStop() then
            { Point = next; Height = height next; Converged = isTop && loss < Aim }, bend
        else
            from next (if length > 0.7 then curvature height next else bend) (round + 1)
    from start (curvature height start) 1
