/// Actions on paths. Among individuals a share is binomial, and a number is drawn from its stages without replacement.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ActedPath

open System

/// Past this, a double no longer counts single individuals.
[<Literal>]
let private MostIndividuals = 1e15

/// A number that a parameter has made fractional is rounded at random, which keeps its mean.
let private whole (random: RandomStream) (number: float) : float =
    if abs (number - round number) < 1e-9 then
        round number
    else
        floor (number + random.NextDouble())

/// One action on individuals. A crowd that has left whole numbers behind is treated as its matrices treat it.
let draw (random: RandomStream) (move: StateMove) (sizes: float[]) : unit =
    let present = move.Sources |> Array.map (Array.get sizes)
    if present |> Array.exists (fun size -> not (Double.IsInteger size && size < MostIndividuals)) then
        ActionEffects.apply 1.0 move sizes
    elif present.Length = 0 then
        ActionEffects.apply 1.0 { move with Amount = whole random move.Amount } sizes
    else
        let taken =
            if move.IsShare then
                present |> Array.map (fun size -> Draw.binomial random size move.Amount)
            else
                present
        if not move.IsShare then
            Individuals.thin random (whole random move.Amount) (Array.init taken.Length id) taken
        for index in 0 .. taken.Length - 1 do
            sizes[move.Sources[index]] <- sizes[move.Sources[index]] - taken[index]
            if move.Targets[index] >= 0 then
                sizes[move.Targets[index]] <- sizes[move.Targets[index]] + taken[index]

/// The individuals of flows, after the actions at the start.
let start (random: RandomStream) (system: CompartmentSystem) : float[] =
    let sizes = Vec.copy system.Start.Population
    for index in system.Actions.AtStart do
        draw random (system.Actions.Among system.Names).[index] sizes
    sizes

/// Takes the scale out of a path's sizes, unless they would then overflow, so that numbers can be added to them.
let private unscale (path: Path) : unit =
    if path.Exponent <> 0.0 && (path.Exponent < 800.0 || Vec.sum path.Sizes = 0.0) then
        for state in 0 .. path.Sizes.Length - 1 do
            path.Sizes[state] <- Path.Unscale(path.Sizes[state], path.Exponent)
        path.Exponent <- 0.0

let private act (individuals: RandomStream voption) (moves: StateMove[]) (due: int[]) (path: Path) : unit =
    for index in due do
        let move = moves[index]
        Stop.spend (float (20 + 10 * move.Sources.Length))
        if not move.IsShare then
            unscale path
        match individuals with
        | ValueSome random when path.Exponent = 0.0 -> draw random move path.Sizes
        | _ -> ActionEffects.apply (Path.Unscale(1.0, path.Exponent)) move path.Sizes
    if due.Length > 0 && individuals.IsNone then
        path.Rescale 0.0

let private handOver (from: Path) (into: Path) : unit =
    into.Sizes <- from.Sizes
    into.Exponent <- from.Exponent
    into.Lowest <- from.Lowest

/// A path with actions between its stretches. `stages` are those at the times 0, 1, ... of one cycle.
let private wrap
    (schedule: ActionSchedule, stages: string[][])
    (individuals: RandomStream voption)
    (watched: int[] option)
    (inner: Path)
    : Path =
    let actAt (time: float) (due: int[]) =
        act individuals (schedule.Among stages[int (time % float stages.Length)]) due inner
    actAt 0.0 schedule.AtStart
    let path = {
        new Path(inner.Sizes) with
            member _.Remember() = inner.Remember()
            member _.Steer(levels) = inner.Steer levels

            member this.Recall(memory) =
                handOver this inner
                inner.Recall memory

            member this.Advance(from, until) =
                handOver this inner
                inner.Births <- this.Births
                let mutable now = from
                while now < until && not inner.HasEnoughBirths do
                    let stop = schedule.Stop(now, until)
                    inner.Advance(now, stop)
                    actAt stop (schedule.Due(now, stop))
                    if watched.IsSome && stop < until then
                        inner.Lowest <- min inner.Lowest (Path.Unscale(inner.Total watched.Value, inner.Exponent))
                    now <- stop
                handOver inner this
    }
    handOver inner path
    path

/// Adds a schedule to the paths that `create` starts. They keep the least total of any `watched` stages.
let starter
    (schedule: ActionSchedule)
    (stages: string[][])
    (individuals: bool)
    (watched: int[] option)
    (create: RandomStream -> Path)
    : RandomStream -> Path =
    let hasRelease = schedule.Actions |> Array.exists _.IsRelease
    if schedule.IsEmpty then
        create
    else
        fun random ->
            let inner = create random
            inner.AwaitsRelease <- hasRelease
            wrap (schedule, stages) (if individuals then ValueSome random else ValueNone) watched inner

/// The relative error of a path without chance from which numbers are taken. What is left is a difference, which
/// magnifies the `error` of the path without them. A second path, nudged by that error, shows how far. The times are
/// asked for in order.
let rounding (create: unit -> Path) (error: float -> float) : float -> float =
    let paths, reached, worst = lazy (create (), create ()), ref 0.0, ref 0.0
    fun time ->
        let plain, nudged = paths.Value
        if time > reached.Value then
            let nudge = max 0.0 (error time - error reached.Value) + 4.0 * Estimate.Epsilon
            nudged.Sizes <- Vec.scale (1.0 + nudge) nudged.Sizes
            plain.Advance(reached.Value, time)
            nudged.Advance(reached.Value, time)
            reached.Value <- time
            let gap (size: float) (other: float) =
                if size = 0.0 then
                    0.0
                else
                    abs (Path.Unscale(other, nudged.Exponent - plain.Exponent) / size - 1.0)
            worst.Value <- 4.0 * Array.max (Array.map2 gap plain.Sizes nudged.Sizes)
        error time + worst.Value
