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

let ofSteps (steps: Steps) (population: float[]) : RandomStream -> Path =
    let matrices, start = steps.Kinds |> Array.map (Steps.product _.Whole), padded (Steps.width steps) population
    fun random ->
        let next, scratch = steps.Begin random, Array.zeroCreate start.Length
        {
            new Path(start) with
                member this.Advance _ = step matrices[next ()] scratch this
        }

/// How often a path is looked at within a spell for a dip under the threshold: twice in the time that its fastest
/// rate needs to act, and from 16 to 256 times in a unit of time.
let private looks (speed: float) (span: float) : int =
    int (ceil (span * System.Math.Clamp(2.0 * speed, 16.0, 256.0)))

/// A function that moves a path through a spell. `watched` holds the counted stages, if there is a threshold.
let mover (spells: Spells) (watched: int[] option) : Path -> Spell -> unit =
    let table = spells.Table
    let grids = spells.Environments |> Array.map _.Whole
    let flows =
        grids
        |> Array.map (fun grid -> Flow.ofGrid grid table.Cuts (if table.IsEndless then 1.0 else table.Period))
    let speeds = grids |> Array.map (fun grid -> Dense.norm grid.Numbers)
    fun path spell ->
        let span = spell.Until - spell.From
        // A lone stage at a constant rate is lowest at one end of the spell.
        let isMonotone = path.Sizes.Length = 1 && FormulaMatrix.isConstant grids[spell.Environment]
        let parts = if watched.IsNone || isMonotone then 1 else looks speeds[spell.Environment] span
        for part in 0 .. parts - 1 do
            let before = Vec.sum path.Sizes
            if before > 0.0 then
                let from = spell.From + span * float part / float parts
                path.Rescale(log before + flows[spell.Environment].Advance(from, span / float parts, path.Sizes))
            match watched with
            | Some counted -> path.Lowest <- min path.Lowest (Path.Unscale(path.Total counted, path.Exponent))
            | None -> ()

let ofSpells (spells: Spells) (watched: int[] option) (population: float[]) : RandomStream -> Path =
    let move = mover spells watched
    fun random ->
        let environmentPath = EnvironmentPath(spells, random)
        {
            new Path(population) with
                member this.Advance time = environmentPath.Pass(time, move this)
        }
