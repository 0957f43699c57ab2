// Long-run averages of a load, from independent stationary paths. The shares of time in each environment, now and one
// segment earlier, have known means and serve as control variates. Each path's coefficients are fitted on the other
// paths, which leaves no bias (Avramidis & Wilson 1993).
namespace PopFun.Core

/// How long the parts of a path are, in the hosts' units.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PathDesign = {
    BurnIn: int
    Segment: int
    /// The segments of each path in the first round.
    First: int
    /// That of the integrator.
    Tolerance: float
    /// For each total, what a path's start may still add after the burn-in.
    Left: float[]
}

/// The averages per unit of time of a load's totals.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TimeAverages = {
    /// For each total, its estimate on each path.
    ByPath: float[][]
    /// For each total, a bound on what the start and the environments that no path met may add.
    Bias: float[]
    /// The relative errors of the integrator's steps in a unit of time.
    Drift: float
    /// The factor by which fitting the coefficients widens an interval.
    Widening: float
    Segments: int
} with

    member this.Mean(total: int) : float = Array.average this.ByPath[total]

    /// Half the width of a 95% interval for the mean of a value on each path.
    member this.HalfWidth(values: float[]) : float = this.Widening * Tally.halfWidth (Tally.ofValues values)

/// One path, with the sums that a regression of its segments on their controls needs.
[<Sealed>]
type internal ControlledPath(walk: HostWalk, course: EnvironmentCourse, burnIn: float, segment: float, controls: int) =
    let follow () : float[] = Vec.scale (1.0 / segment) (walk.Follow(course, segment))
    let mutable earlier =
        walk.Follow(course, burnIn - segment) |> ignore
        follow ()
    let totals = walk.Totals.Length
    let gram, crossed = Dense.zeros controls controls, Dense.zeros totals controls
    let sums, shares, met =
        Array.zeroCreate<float> totals, Array.zeroCreate<float> controls, Array.zeroCreate<float> earlier.Length

    member _.Walk: HostWalk = walk
    member _.Gram: Matrix = gram

    /// The sums of each total's gain times each control.
    member _.Crossed: Matrix = crossed

    member _.Sums: float[] = sums
    member _.Shares: float[] = shares

    /// The segments spent in each environment.
    member _.Met: float[] = met

    member _.Extend(segments: int) : unit =
        for _ in 1..segments do
            let before, now = walk.Totals, follow ()
            let gains = Array.map2 (fun first last -> (last - first) / segment) before walk.Totals
            Vec.add 1.0 gains sums
            Vec.add 1.0 now met
            if controls > 0 then
                let both = Array.append now earlier
                Vec.add 1.0 both shares
                for control in Graph.positives both do
                    Vec.addAt both[control] both 0 gram.Cells (control * controls) controls
                    for total in 0 .. totals - 1 do
                        crossed.Cells[total * controls + control] <-
                            crossed[total, control] + both[control] * gains[total]
            earlier <- now

[<RequireQualifiedAccess>]
module internal TimeAverages =
    [<Literal>]
    let private Paths = 12

    /// More environments than this have no controls, since fitting would cost more than it saves.
    [<Literal>]
    let private MostControlled = 150

    /// How many times some work counts against the budget. Flows with the phases of a delay are asked at several resolutions.
    let weight (hosts: RandomHosts) : float =
        if (Array.distinct hosts.System.Names).Length < hosts.System.Names.Length then
            4.0
        else
            1.0

    let private toleranceOf (settings: Settings) : float = if Work.aim settings < Work.DefaultAim then 1e-10 else 1e-7

    /// A burn-in in which the load forgets its start too, and a first round of some milliseconds.
    let design (settings: Settings) (hosts: RandomHosts) (load: HostLoad) : PathDesign =
        let tolerance = toleranceOf settings
        let burnIn, found = RandomHosts.forget hosts load tolerance (0.05 * Work.Budget) hosts.Memory
        let segment, kept = max 1 (burnIn / 2), min 0.99 found.Kept
        let perSegment = found.Spent / 6.0 * float segment / float burnIn
        {
            BurnIn = burnIn
            Segment = segment
            First = int (System.Math.Clamp(0.01 * Work.Budget / (float Paths * perSegment), 2.0, 1000.0))
            Tolerance = tolerance
            Left = Vec.scale (2.0 * kept / (1.0 - kept)) found.Effects
        }

    /// The share of the time in each environment, and whether that is exact.
    let private lawOf (hosts: RandomHosts) : float[] * bool =
        match hosts.Choice, hosts.System.Environments with
        | RateChoice.ByChain switching, FlowEnvironments.ByChain chain -> switching.First, not chain.IsSeasonal
        | _ -> Vec.shares (Vec.ones hosts.System.Rates.Length), true

    /// Each total's estimate on one path, by ridge regression on the others. The earlier segment matters less, so its
    /// coefficients are shrunk more.
    let private controlled (law: float[]) (segments: float) (all: ControlledPath[]) (own: ControlledPath) : float[] =
        let others = all |> Array.filter (fun path -> not (obj.ReferenceEquals(path, own)))
        let sumOf (part: ControlledPath -> float[]) = others |> Array.map part |> Array.reduce (Array.map2 (+))
        let count, size = segments * float others.Length, own.Shares.Length
        let gram, crossed, shares, sums = sumOf _.Gram.Cells, sumOf _.Crossed.Cells, sumOf _.Shares, sumOf _.Sums
        for control in 0 .. size - 1 do
            let ridge = (if control < law.Length then 0.02 else 1.0) * float size / count
            gram[control * size + control] <- gram[control * size + control] * (1.0 + ridge) + 1e-4
        // The Gram matrix is symmetric, so one solve serves every total.
        let offsets = Vec.init size (fun control -> own.Shares[control] / segments - law[control % law.Length])
        let weights = if size = 0 then offsets else Lu.solve (Lu.factor (Matrix(size, size, gram))) offsets
        Vec.init sums.Length (fun total ->
            own.Sums[total] / segments - Vec.dotAt crossed (total * size) weights 0 size
            + sums[total] / count * Vec.dot shares weights)

    /// The averages while one environment is held for a typical stay.
    let private held (hosts: RandomHosts) (load: HostLoad) (tolerance: float) (environment: int) : float[] =
        let walk, time =
            RandomHosts.walk hosts load tolerance,
            match hosts.Choice with
            | RateChoice.ByChain switching -> min hosts.Unit (1.0 / (Switching.leaving switching.Average)[environment])
            | RateChoice.ByCalendar
            | RateChoice.ByPeriod _ -> hosts.Unit
        let before, never = walk.Totals, { Given = [| environment |]; Hazard = Interval.between infinity infinity }
        let course = EnvironmentCourse(hosts.System, hosts.Choice, never, 0.0, RandomStream(0UL, "held", 0L))
        walk.Follow(course, time) |> ignore
        Array.map2 (fun first last -> (last - first) / time) before walk.Totals

    /// Twice what the environments that were never met would add, if each held as it does alone.
    let private unmet
        (law: float[])
        (alone: Lazy<float[]>[])
        (paths: ControlledPath[])
        (total: int)
        (mean: float)
        : float =
        let effects = [|
            for environment in 0 .. law.Length - 1 do
                if law[environment] > 0.0 && paths |> Array.forall (fun path -> path.Met[environment] = 0.0) then
                    law[environment] * (alone[environment].Value[total] - mean)
        |]
        2.0 * max (abs (Vec.sum effects)) (Vec.maxAbs effects)

    /// Ever longer paths. Path number n has the same course in every model with the same environments.
    let rounds
        (settings: Settings)
        (hosts: RandomHosts)
        (design: PathDesign)
        (load: HostLoad)
        : Round<TimeAverages> seq =
        seq {
            let law, isExact = lawOf hosts
            let controls = if isExact && law.Length <= MostControlled then 2 * law.Length else 0
            let segment, burnIn = float design.Segment * hosts.Unit, float design.BurnIn * hosts.Unit
            let alone = Array.init law.Length (fun environment -> lazy (held hosts load design.Tolerance environment))
            let paths =
                Work.map settings Paths (fun index ->
                    let course = RandomHosts.course hosts [||] (RandomStream(settings.Seed, "hosts", int64 index))
                    ControlledPath(RandomHosts.walk hosts load design.Tolerance, course, burnIn, segment, controls))
            let mutable segments = 0
            while segments < 1_000_000_000 do
                let more = if segments = 0 then design.First else (segments + 1) / 2
                Work.map settings Paths (fun index -> paths[index].Extend more) |> ignore
                segments <- segments + more
                let time = float segments * segment
                let byPath = paths |> Array.map (controlled law (float segments) paths) |> Array.transpose
                let bias (total: int) (values: float[]) =
                    design.Left[total] / time + unmet law alone paths total (Array.average values)
                {
                    Result = {
                        TimeAverages.ByPath = byPath
                        Bias = Array.mapi bias byPath
                        Drift = design.Tolerance * (paths |> Array.averageBy _.Walk.Steps) / (burnIn + time)
                        Widening = sqrt (1.0 + min 1.0 (float controls / float (Paths * segments)))
                        Segments = segments
                    }
                    Spent = weight hosts * Array.sumBy (fun (path: ControlledPath) -> path.Walk.Spent) paths
                }
        }

    /// The mean size that is furthest from done: that with the largest error, which without a tolerance is relative.
    let worst (settings: Settings) (all: Estimate[]) : Estimate =
        let finite = all |> Array.map (fun own -> if own.Value = infinity then { own with Value = 0.0 } else own)
        let least = 1e-6 * Vec.maxAbs (finite |> Array.map _.Value) + 1e-300
        let scaled (own: Estimate) =
            if settings.Tolerance.IsSome then own else Estimate.scale (0.1 / (own.Value + least)) own
        finite |> Array.map scaled |> Array.maxBy _.Error

    /// The mean size of each of the hosts. Without a tolerance it gets a `share` of the usual work.
    let sizes (settings: Settings) (share: float) (hosts: RandomHosts) : Estimate[] =
        let plan = design settings hosts HostLoad.Sizes
        let estimates (found: TimeAverages) =
            found.ByPath
            |> Array.mapi (fun index values ->
                let mean = found.Mean index
                let error = found.HalfWidth values + found.Bias[index] + 10.0 * plan.Tolerance * abs mean
                { Value = max 0.0 mean; Error = error; Method = Method.Sampling; Converged = true })
        rounds settings hosts plan HostLoad.Sizes
        |> Seq.map (fun round -> { Result = estimates round.Result; Spent = round.Spent / share })
        |> Work.settleOne settings (worst settings) "disease-free state"
        |> Array.map (Work.judge settings)
