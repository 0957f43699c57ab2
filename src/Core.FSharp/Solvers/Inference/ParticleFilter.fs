/// The likelihood of a model with chance in it, by the bootstrap particle filter (Gordon, Salmond & Smith 1993).
/// Particles are sorted before each systematic resampling, and in discrete time a shifted lattice along that order gives
/// their next environments (sequential quasi-Monte Carlo: Gerber & Chopin 2015). The likelihood stays unbiased, has far
/// less noise, and changes little with the parameters under one seed. Only the present state of each particle is kept.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ParticleFilter

open System

/// One run through all the lines.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Run = {
    /// Minus infinity where no particle could give some line.
    LogLikelihood: float
    /// A draw of the state at the last line, or why the particles were lost.
    Last: Result<PathState, Problem>
    /// The least effective number of particles at any line.
    LeastEffective: float
    /// About the multiply-adds.
    Work: float
}

[<Literal>]
let private Replicates = 16

[<Literal>]
let private MostReplicates = 65_536

[<Literal>]
let private FewestParticles = 64

/// With fewer effective particles at some line, the spread of the replicates understates the error.
[<Literal>]
let private LeastReliable = 4.0

/// The steps of a Kronecker lattice, one for each of the first random numbers after a line.
let private strides: float[] = [| 0.5 * (sqrt 5.0 - 1.0); sqrt 2.0; sqrt 3.0; sqrt 7.0; sqrt 11.0; sqrt 13.0 |]

/// The way to start a path. Individuals are followed up to the largest size that any simulation allows.
let starter (settings: Settings) (observed: ObservedModel) : RandomStream -> Path =
    PathSolver.starter settings { observed.Request with Paths = 1 } None observed.View

/// Whether the present environment says anything of the next.
let private isMarkov (view: PathView) : bool =
    match view with
    | PathView.Flows system -> system.Environments.IsByChain
    | PathView.Stages model ->
        match model.Dynamics.Succession with
        | Some(Succession.Random(_, chain)) -> chain.Rows.Length > 1
        | other -> other |> Option.exists _.IsSwitched

/// About the multiply-adds of a path that has reached the last line.
let private workOf (observed: ObservedModel) (path: Path) : float =
    let lines, size = observed.Plan.Times.Length, float path.Sizes.Length
    let span = observed.TimeOf(lines - 1)
    500.0 * float lines
    + match path with
      | :? EpidemicChain as chain -> 4.0 * chain.Work
      | :? EpidemicOde as equations -> 1000.0 * size * float equations.Steps
      | _ when observed.IsDiscrete ->
          span * (500.0 + size * size * (if observed.Request.Individuals then 300.0 else 4.0))
      | _ when observed.Request.Individuals -> span * (1000.0 + 200.0 * Vec.sum path.Sizes)
      | _ -> (span + float lines) * 1000.0 * size

/// The particles of one run, and their working space.
[<Sealed>]
type private Swarm(observed: ObservedModel, paths: Path[], random: RandomStream) =
    let count, reader, byEnvironment = paths.Length, ObservationReader observed, isMarkov observed.View
    let logs, keys, weights =
        Array.zeroCreate<float> count, Array.zeroCreate<float> count, Array.zeroCreate<float> count
    let order, states = Array.zeroCreate<int> count, Array.zeroCreate<PathState> count
    let shifts, levels = Array.zeroCreate<float> strides.Length, Array.zeroCreate<float> strides.Length

    /// It rises with the first column's mean, within each environment where that matters.
    let keyOf (path: Path) : float =
        let mean = ObservedDensity.mean observed.Plan.Columns[0].Law (reader.First 0) (reader.Second 0)
        let bounded = if Double.IsNaN mean then 0.0 else Math.Asinh(Math.Clamp(mean, -1e300, 1e300))
        if byEnvironment then bounded + 2000.0 * path.Remember().[0] else bounded

    member _.Reader: ObservationReader = reader

    /// Moves every particle to a line, and gives the highest of their log densities.
    member _.Advance(line: int) : float =
        for axis in 0 .. shifts.Length - 1 do
            shifts[axis] <- random.NextDouble()
        let mutable highest = -infinity
        for rank in 0 .. count - 1 do
            let path = paths[rank]
            for axis in 0 .. levels.Length - 1 do
                let point = shifts[axis] + float rank * strides[axis]
                levels[axis] <- point - floor point
            path.Steer levels
            ObservedModels.advance observed line path
            logs[rank] <- reader.LogDensity(line, path)
            if Double.IsNaN logs[rank] || logs[rank] = infinity then
                raise (ImpossibleRateException(reader.Fault line))
            keys[rank] <- keyOf path
            order[rank] <- rank
            highest <- max highest logs[rank]
        highest

    /// Resamples, and gives the log of the mean weight and the effective number of particles.
    member _.Resample(highest: float) : struct (float * float) =
        Array.Sort(keys, order)
        for rank in 0 .. count - 1 do
            weights[rank] <- exp (logs[order[rank]] - highest)
        let mutable taken = -1
        let offset, sources = 1.0 - random.NextDouble(), Array.zeroCreate<int> count
        Cumulative.resample weights offset (fun rank source -> sources[rank] <- order[source])
        for rank in 0 .. count - 1 do
            states[rank] <- if sources[rank] = taken then states[rank - 1] else paths[sources[rank]].State
            taken <- sources[rank]
        for rank in 0 .. count - 1 do
            paths[rank].Restore states[rank]
        let total = Vec.sum weights
        struct (highest + log (total / float count), total * total / Vec.dot weights weights)

/// The run of this number, with so many particles. An impossible rate or law is raised. `visit` sees
/// the particles at each line before they are weighed, when they predict it.
let runVisiting
    (settings: Settings)
    (observed: ObservedModel)
    (particles: int)
    (number: int64)
    (visit: int -> Path[] -> unit)
    : Run =
    let random, start = RandomStream(settings.Seed, "filter", number), starter settings observed
    let seed = random.NextBits()
    let paths = Array.init particles (fun index -> start (RandomStream(seed, "particle", int64 index)))
    let swarm = Swarm(observed, paths, random)
    let ended (sum: float) (last: Result<PathState, Problem>) (least: float) : Run = {
        LogLikelihood = sum
        Last = last
        LeastEffective = least
        Work = Array.sumBy (workOf observed) paths
    }
    let rec from (line: int) (sum: float) (least: float) : Run =
        if line = observed.Plan.Times.Length then
            ended sum (Ok paths[random.Next particles].State) least
        else
            let highest = swarm.Advance line
            visit line paths
            if highest = -infinity then
                let fault = swarm.Reader.Fault line
                let opening = "None of " + Say.counted particles "path" + " can give this line. On one of them: "
                ended -infinity (Error { fault with Cause = opening + fault.Cause }) 0.0
            else
                let struct (gain, effective) = swarm.Resample highest
                from (line + 1) (sum + gain) (min least effective)
    from 0 0.0 (float particles)

let run (settings: Settings) (observed: ObservedModel) (particles: int) (number: int64) : Run =
    runVisiting settings observed particles number (fun _ _ -> ())

/// The most particles of a run, which keeps each thread to some tens of megabytes.
let mostParticles (observed: ObservedModel) : int =
    let size = (PathSolver.start observed.View).Length
    let bytes = if observed.View.IsFlows then 8000 + 800 * size else 600 + 50 * size
    Math.Clamp(64_000_000 / bytes, FewestParticles, 65_536)

/// The log of the mean likelihood of independent runs. The log of an unbiased estimate is too low by about half its
/// variance, and that of the runs' logs is added to the error.
let private pooled (logs: float[]) : float * float =
    let highest = Array.max logs
    if highest = -infinity then
        -infinity, infinity
    else
        let ratios = logs |> Array.map (fun own -> exp (own - highest)) |> Tally.ofValues
        let finite = logs |> Array.filter Double.IsFinite |> Tally.ofValues
        let bias = 0.5 * finite.Squares / max 1.0 (finite.Count - 1.0) * float Replicates / float logs.Length
        highest + log ratios.Mean, Tally.halfWidth ratios / ratios.Mean + bias + 1e-12 * abs highest

/// Where a line lies beyond nearly all the particles, the estimate keeps rising with their number, and has no known error.
let private judged (runs: Run[]) : Estimate =
    let value, error = pooled (runs |> Array.map _.LogLikelihood)
    let isReliable = runs |> Array.averageBy _.LeastEffective >= LeastReliable
    {
        Value = value
        Error = if isReliable then error else infinity
        Method = Method.WeightedPaths
        Converged = isReliable
    }

/// Each round doubles the particles, and once they are at their most, the runs.
let private rounds (settings: Settings) (observed: ObservedModel) : Round<Run[]> seq =
    let most = mostParticles observed
    let draw (particles: int) (count: int) (first: int) =
        Work.map settings count (fun index ->
            run settings observed particles (int64 particles * 4294967296L + int64 (first + index)))
    // Where a thousand particles leave one that counts, some more doublings will not help.
    let isHopeless (particles: int) (runs: Run[]) =
        settings.Tolerance.IsNone && particles >= 1024 && runs |> Array.averageBy _.LeastEffective < 1.2
    let next (particles: int, kept: Run[], spent: float) =
        if particles = 0 || kept.Length >= MostReplicates || kept.Length > 0 && not (judged kept).Converged then
            None
        else
            let added = draw particles (max Replicates kept.Length) kept.Length
            let all, total = Array.append kept added, spent + (added |> Array.sumBy _.Work)
            // A round that has not yet been seen to hold is charged less, since it gives no answer.
            let charged = if (judged all).Converged then 2.0 * total else 0.5 * total
            let following =
                if isHopeless particles all then 0, all, total
                elif particles < most then min most (2 * particles), [||], total
                else most, all, total
            Some({ Result = all; Spent = charged }, following)
    Seq.unfold next (FewestParticles, [||], 0.0)

/// With its error, to the tolerance of the settings or within the usual work. It is refused where the filter cannot follow the data.
let estimate (settings: Settings) (observed: ObservedModel) : Result<Estimate, Problem list> =
    PathLikelihood.following (fun () ->
        let runs = Work.settleOne settings judged "the log likelihood" (rounds settings observed)
        match judged runs, runs[0].Last with
        | found, _ when found.Converged -> Ok(Work.judge settings found)
        | _ when settings.ShouldStop() -> raise (StoppedException())
        | found, Error problem when found.Value = -infinity -> Error [ problem ]
        | found, _ ->
            Problem.failAs
                "filter-collapsed"
                observed.Plan.Place
                ("Some line lies beyond nearly all the model's paths, so the log likelihood is known only to be about "
                 + Show.number (round found.Value)
                 + " or more.")
                "Give parameters nearer to the data, or a wider law of the observations, such as negative-binomial. A `Tolerance` allows more paths.")
