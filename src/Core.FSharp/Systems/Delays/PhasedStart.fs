/// A settled start for individuals, who draw their delays exactly and so must not begin from the bias of phases.
/// The logs of its sizes are extrapolated from three grids, each with half the phases of the last (Richardson 1927).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PhasedStart

/// No size is corrected by more than this log factor, which only those that are mere rounding would pass.
[<Literal>]
let private MostCorrection = 3.0

/// The models with half and a quarter of the phases. None for a model at a level, which is extrapolated as a whole.
let coarser (model: Model) : Model list = [
    for delays in Option.toList model.Delays do
        if
            model.Blueprint.PhaseLevel.IsNone
            && delays.Level > 4
            && Phasing.needsGrid delays
            && Phasing.delaysUninfected delays
        then
            for fewer in [ 2; 4 ] -> Phasing.model (delays.Level - fewer) model
]

/// Other phases of the same flows, in which those compartments settle that hold the `settled` states of `fine`.
let settlingAs (fine: CompartmentSystem) (settled: int[]) (other: CompartmentSystem) : CompartmentSystem =
    let owners = settled |> Array.map (Array.get fine.Axes.Owners) |> Array.distinct
    { other with Settled = Some(Array.collect (Axes.phases other.Axes) owners) }

/// The sizes of the uninfected on the finest grid, from those on each of the three. Each phase of the coarsest is
/// corrected as a whole.
let extrapolated (grids: (CompartmentSystem * float[])[]) : float[] =
    let spread (system: CompartmentSystem, sizes: float[]) =
        let whole = Array.zeroCreate system.Names.Length
        sizes |> Array.iteri (fun index size -> whole[system.Uninfected[index]] <- size)
        whole
    let fine, wholes = fst grids[0], Array.map spread grids
    for owner in fine.Uninfected |> Array.map (Array.get fine.Axes.Owners) |> Array.distinct do
        let phases = grids |> Array.map (fun (system, _) -> Axes.phases system.Axes owner)
        let count = if phases[0].Length = 4 * phases[2].Length then phases[2].Length else 1
        for block in phases |> Array.map (Array.splitInto count) |> Array.transpose do
            let logs = Array.map2 (fun whole -> Array.sumBy (Array.get whole) >> log) wholes block
            let correction = (5.0 * (logs[0] - logs[1]) - (logs[1] - logs[2])) / 3.0
            if System.Double.IsFinite correction then
                for state in block[0] do
                    wholes[0][state] <-
                        wholes[0][state] * exp (System.Math.Clamp(correction, -MostCorrection, MostCorrection))
    Array.map (Array.get wholes[0]) fine.Uninfected
