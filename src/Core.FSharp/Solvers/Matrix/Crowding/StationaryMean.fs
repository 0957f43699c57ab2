// The long-run mean of a crowded population in random years, by independent replications with the first half of each
// deleted as burn-in (Law 2015, chapter 9), and its growth rate where its total is held at a size.
namespace PopFun.Core

/// What the paths of a crowded population did in random years.
[<RequireQualifiedAccess>]
type internal StationaryMean =
    | Mean of size: Estimate
    | Extinct
    | Unbounded
    /// Some paths died out or grew without limit, and others did not.
    | Divided
    /// They were still drifting when the work was spent.
    | Drifting

/// How closely a stationary mean is wanted.
[<RequireQualifiedAccess>]
type internal MeanAim = {
    /// As a share of the mean, within a fixed amount of work.
    Share: float
    /// An error that is enough, however large a share it is.
    Enough: float
    /// Whether to go on to `Enough`, whatever the work.
    Insists: bool
}

/// The paths of a crowded model in random years.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal CrowdedPaths = {
    Steps: DiscreteEnvironment
    Start: float[]
    /// The steps after which the seasons and the period repeat.
    Cycle: int
    /// The multiply-adds of a step.
    Cost: float
}

[<RequireQualifiedAccess>]
module internal StationaryMean =
    [<Literal>]
    let private Replicates = 32

    /// A stretch of one path: the means of its counted total and of the log of its whole total, and its last total.
    type private Stretch = { Counted: float; Log: float; Last: float }

    let private totalOf (path: Path) : float = Path.Unscale(Vec.sum path.Sizes, path.Exponent)

    let private walk (paths: CrowdedPaths) (counted: int -> int[]) (length: int) (path: Path) : Stretch =
        let mutable sum = 0.0
        let mutable logs = 0.0
        let mutable step = 0
        let mutable total = totalOf path
        while step < length && total > Attractor.Vanished && total < Attractor.Boundless do
            Stop.spend paths.Cost
            path.Advance(0.0, 1.0)
            step <- step + 1
            total <- totalOf path
            sum <- sum + Path.Unscale(path.Total(counted step), path.Exponent)
            logs <- logs + log total
        { Counted = sum / float length; Log = logs / float length; Last = total }

    /// The mean of the later stretches, unless the size has clearly changed since the earlier ones. By the rule of
    /// three, a year that was never met has a chance under 3 / n, and it is allowed to cost the whole population for
    /// `memory` steps.
    let private judge (memory: float) (length: int) (earlier: Stretch[]) (later: Stretch[]) : StationaryMean =
        let count (holds: float -> bool) = later |> Array.filter (_.Last >> holds) |> Array.length
        let dead, unbounded = count (fun total -> total <= Attractor.Vanished), count ((<=) Attractor.Boundless)
        let change (read: Stretch -> float) =
            Tally.ofValues (Array.map2 (fun one other -> read other - read one) earlier later)
        let drift, means = change _.Log, Tally.ofValues (later |> Array.map _.Counted)
        if dead = Replicates then
            StationaryMean.Extinct
        elif unbounded = Replicates then
            StationaryMean.Unbounded
        elif dead + unbounded > 0 then
            StationaryMean.Divided
        elif abs drift.Mean > 1.5 * Tally.halfWidth drift + 1e-9 then
            StationaryMean.Drifting
        else
            let unmet = 3.0 * memory / float Replicates / float length
            StationaryMean.Mean {
                Value = means.Mean
                Error = Tally.halfWidth means + (unmet + 1e-9) * means.Mean
                Method = Method.Sampling
                Converged = true
            }

    /// `memory` is about the steps in which the population forgets its past. The paths double in length until the aim is met.
    let estimate
        (settings: Settings)
        (aim: MeanAim)
        (paths: CrowdedPaths)
        (counted: int -> int[])
        (memory: float)
        : StationaryMean =
        let create = Projection.ofSteps paths.Steps paths.Start
        let replicates =
            Array.init Replicates (fun index -> create (RandomStream(settings.Seed, "long run", int64 index)))
        let stretches (length: int) =
            Work.map settings Replicates (fun index -> walk paths counted length replicates[index])
        let rec next (earlier: Stretch[]) (length: int) (best: StationaryMean option) =
            match Stop.attempt settings (fun () -> stretches length) with
            | None -> best |> Option.defaultWith (fun () -> raise (StoppedException()))
            | Some later ->
                let spent = 2.0 * float Replicates * float length * paths.Cost / Work.Budget
                match judge memory length earlier later with
                | StationaryMean.Mean size as found when float length >= 10.0 * memory ->
                    let isEnough = not aim.Insists && (size.Error <= aim.Share * size.Value || spent > 0.5)
                    settings.Report { Quantity = "long-run size"; Estimate = size }
                    if isEnough || size.Error <= aim.Enough || length > 500_000_000 then
                        found
                    else
                        next later (2 * length) (Some found)
                | StationaryMean.Mean _ when spent > 2.0 && length > 1000 -> StationaryMean.Drifting
                | StationaryMean.Mean _ -> next later (2 * length) None
                | StationaryMean.Drifting
                | StationaryMean.Divided as found when spent > 2.0 && length > 1000 && best.IsNone -> found
                | StationaryMean.Drifting
                | StationaryMean.Divided -> next later (2 * length) None
                | found -> found
        let first = paths.Cycle * (1 + 63 / paths.Cycle)
        next (stretches first) first None

    /// The mean log growth of a step, where the population is scaled back to one total after each cycle. Every total
    /// meets the same years.
    let private heldGrowth (settings: Settings) (paths: CrowdedPaths) : int -> float -> float =
        let create = Projection.ofSteps paths.Steps (Vec.shares (Vec.ones paths.Start.Length))
        fun wanted total ->
            // A long cycle is sampled for as many steps as one of four seasons.
            let cycles = max 8 (4 * wanted / max 4 paths.Cycle)
            let path = create (RandomStream(settings.Seed, "held size", 0L))
            let cycle () =
                Stop.spend (paths.Cost * float paths.Cycle)
                path.Sizes <- Vec.scale total (Vec.shares path.Sizes)
                path.Exponent <- 0.0
                for _ in 1 .. paths.Cycle do
                    path.Advance(0.0, 1.0)
                log (totalOf path / total) / float paths.Cycle
            let growth () =
                Array.init (cycles + cycles / 4) (fun _ -> cycle ()) |> Array.skip (cycles / 4)
            Variation.attempt (growth >> Array.average) |> Result.defaultValue -infinity

    /// Whether the population grows at some total from 1e-6 to 1e12, although its rate is only `rare` when it is rare.
    /// The rare population in the same years serves as a control variate.
    let growsAtSomeSize (settings: Settings) (paths: CrowdedPaths) (rare: float) : bool =
        let growth = heldGrowth settings paths
        let perDecade, brief, long = if paths.Cost > 5e4 then 2, 40, 400 else 8, 80, 8000
        let totals = Array.init (18 * perDecade + 1) (fun index -> 1e-6 * 10.0 ** (float index / float perDecade))
        let control = growth long 1e-15
        let grows (total: float) =
            let found = growth long total
            found > control + 1e-9
            && (if System.Double.IsFinite(rare - control) then found + rare - control else found) > 0.0
        totals
        |> Array.map (fun total -> total, growth brief total)
        |> Array.sortByDescending snd
        |> Array.truncate 3
        |> Array.exists (fst >> grows)
