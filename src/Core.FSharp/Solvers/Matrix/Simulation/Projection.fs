/// Moves a path by the matrices alone, with no demographic chance.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Projection

/// A population with room for the stages of every season.
let padded (width: int) (population: float[]) : float[] =
    Vec.init width (fun stage -> if stage < population.Length then population[stage] else 0.0)

/// `scratch` is as long as the path's sizes, and may be left with anything.
let step (matrix: Matrix) (scratch: float[]) (path: Path) : unit =
    let sizes = path.Sizes
    Dense.applyInto matrix sizes scratch
    for stage in 0 .. sizes.Length - 1 do
        sizes[stage] <- if stage < matrix.Rows then scratch[stage] else 0.0
    path.Rescale 0.0

/// A path's total under some weights of the stages.
let total (path: Path) (weights: float[]) : float =
    Path.Unscale(Vec.dotAt weights 0 path.Sizes 0 weights.Length, path.Exponent)

/// Scales some stages down to a size, if they are over it.
let cap (size: float) (stages: int[]) (path: Path) : unit =
    let present = path.Total stages
    if Path.Unscale(present, path.Exponent) > size then
        let allowed = Path.Unscale(size, -path.Exponent)
        for stage in stages do
            path.Sizes[stage] <- allowed * (path.Sizes[stage] / present)
        path.Rescale 0.0

let ofSteps (steps: DiscreteEnvironment) (population: float[]) : RandomStream -> Path =
    let sampler, start =
        StepSampler.positionedSampler (StepSampler.product _.Whole) steps, padded (StepSampler.width steps) population
    fun random ->
        let position = StepPosition()
        let next, scratch = sampler position random, Array.zeroCreate start.Length
        {
            new Path(start) with
                member _.Remember() = position.Remember()
                member _.Recall(memory) = position.Recall memory
                member _.Steer(levels) = position.Steer levels

                member this.Advance(_, _) =
                    let drawn = next (total this)
                    step drawn.Prepared scratch this
                    for struct (size, stages) in drawn.Caps do
                        cap size stages this
        }

/// How often a path is looked at within a sojourn for a dip under the threshold: twice in the time that its fastest
/// rate needs to act, and from 16 to 256 times in a unit of time.
let private looks (speed: float) (span: float) : int =
    int (ceil (span * System.Math.Clamp(2.0 * speed, 16.0, 256.0)))

/// A function that moves a path through a sojourn. `watched` holds the counted stages, if there is a threshold.
let mover (continuous: ContinuousEnvironment) (watched: int[] option) : Path -> Sojourn -> unit =
    let formulaMatrices = continuous.Environments |> Array.map _.Whole
    let flows = formulaMatrices |> Array.map (fun formulas -> LinearOde.ofGrid formulas continuous.Table.Slices)
    let speeds = formulaMatrices |> Array.map (fun formulas -> Dense.norm formulas.Numbers)
    fun path sojourn ->
        let span = sojourn.Until - sojourn.From
        // A lone stage at a constant rate is lowest at one end of the sojourn.
        let isMonotone = path.Sizes.Length = 1 && FormulaMatrix.isConstant formulaMatrices[sojourn.Environment]
        let parts = if watched.IsNone || isMonotone then 1 else looks speeds[sojourn.Environment] span
        for part in 0 .. parts - 1 do
            let before = Vec.sum path.Sizes
            if before > 0.0 then
                let from = sojourn.From + span * float part / float parts
                path.Rescale(log before + flows[sojourn.Environment].Advance(from, span / float parts, path.Sizes))
            match watched with
            | Some counted -> path.Lowest <- min path.Lowest (Path.Unscale(path.Total counted, path.Exponent))
            | None -> ()

let ofContinuous
    (continuous: ContinuousEnvironment)
    (watched: int[] option)
    (population: float[])
    : RandomStream -> Path =
    let move = mover continuous watched
    fun random ->
        let environmentPath = EnvironmentPath(continuous, random)
        {
            new Path(population) with
                member _.Remember() = environmentPath.Remember()
                member _.Recall(memory) = environmentPath.Recall memory
                member this.Advance(from, until) = environmentPath.Pass(from, until, move this)
        }
