/// The stochastic growth rate r by Monte Carlo with fitted control variates (Henderson & Glynn 2002). Each round either
/// doubles the basis and fits it on a pilot sample, or averages the residuals on more independent paths, whichever
/// reaches the tolerance for less work. The error is a confidence interval, plus a bound for unsampled events and one
/// for bias. The basis and the schedule are PopFun's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MixtureRate

open System

[<Literal>]
let private PathsInBlock = 8

[<Literal>]
let private FirstBlocks = 3

/// One fitted control variate, and the statistics of the paths on which it has been averaged.
[<NoEquality; NoComparison>]
type private Run = {
    /// The size of the basis before pruning.
    Count: int
    ControlVariate: ControlVariate
    /// The largest weighted residual on the validation set. It is taken as the size of any event that the paths have
    /// not sampled.
    LargestResidual: float
    /// The probability and the absolute residual of each extreme run of years in the validation set.
    RareRuns: (float * float)[]
    Samples: float
    Tally: Tally
    Blocks: int
}

let private start (sampler: Sampler) (count: int) : Run =
    let walk, mixing, settings = sampler.Walk, sampler.Mixing, sampler.Settings
    let random = RandomStream(settings.Seed, "mixture", int64 count)
    let mixture =
        if count = 0 then
            Mixture.empty walk
        else
            Mixture.choose walk count (Sampler.candidates sampler count random)
    let weighted (samples: Sample[]) =
        if mixing.Bracket.IsSome then
            samples |> Array.map (fun sample -> { sample with Weight = 1.0 })
        else
            samples
    let pilot = DesignPoints.samples walk mixing 1.5 (Sampler.pilotSize walk (max count mixture.Terms)) random
    let control = ControlVariate.fit sampler mixture (weighted pilot)
    let common, runs = DesignPoints.withRuns walk mixing 1.5 (32 + 2 * count) random
    let validation = Array.append (weighted common) runs
    let residuals = ControlVariate.residuals settings sampler control validation
    let affordable = 4.0 * mixing.Steps * walk.Cost / Drifts.cost walk sampler.Cells control.Mixture.Terms
    {
        Count = count
        ControlVariate = control
        LargestResidual =
            Vec.maxAbs (Vec.init validation.Length (fun index -> min 1.0 validation[index].Weight * residuals[index]))
        RareRuns = runs |> Array.mapi (fun index sample -> sample.Weight, abs residuals[common.Length + index])
        Samples = Math.Clamp(round affordable, 4.0, 32.0)
        Tally = Tally.empty
        Blocks = 0
    }

/// Later paths are longer, so that the initial bias falls faster than the sampling error.
let private planOf (sampler: Sampler) (run: Run) (block: int) : SamplingPlan =
    let mixing, lengthening = sampler.Mixing, 1.0 + Math.Log2(float (1 + block / FirstBlocks)) / 4.0
    let sampleCount = floor (lengthening * run.Samples)
    {
        BurnIn = (if mixing.Bracket.IsSome then 0.0 else lengthening * mixing.Time)
        Span = (if sampler.Walk.IsDiscrete then max sampleCount else id) (lengthening * mixing.Time)
        Samples = sampleCount
        Forced = 0.7
        StayBias = 0.0
        Scatter = 0.0
    }

let private blockCost (sampler: Sampler) (run: Run) : float =
    let plan, walk = planOf sampler run run.Blocks, sampler.Walk
    let steps = sampler.Mixing.Steps * (plan.BurnIn + plan.Span) / sampler.Mixing.Time
    float PathsInBlock
    * (steps * walk.Cost
       + plan.Samples * (walk.Cost + Drifts.cost walk sampler.Cells run.ControlVariate.Mixture.Terms))

let private extend (sampler: Sampler) (blocks: int) (run: Run) : Run =
    let settings, cost = sampler.Settings, blockCost sampler run
    let alone, together = { settings with Threads = 1 }, int (Math.Clamp(1e6 / cost, 1.0, 8.0))
    let draw (part: int) =
        let first = run.Blocks + part * together
        let plans =
            Array.init (PathsInBlock * min together (run.Blocks + blocks - first)) (fun index ->
                planOf sampler run (first + index / PathsInBlock))
        let paths =
            plans
            |> Array.mapi (fun index plan ->
                let number = (int64 run.Count <<< 40) + int64 first * int64 PathsInBlock + int64 index
                PathSamples.ofPath sampler.Walk plan (RandomStream(settings.Seed, "growth", number)))
        let residuals = ControlVariate.residuals alone sampler run.ControlVariate (Array.concat paths)
        let mutable tally = Tally.empty
        let mutable place = 0
        for index in 0 .. paths.Length - 1 do
            let mutable sum = 0.0
            for sample in paths[index] do
                sum <- sum + sample.Weight * residuals[place]
                place <- place + 1
            tally <- Tally.add tally (sum / plans[index].Samples)
        tally
    let tallies = Work.map settings ((blocks + together - 1) / together) draw
    {
        run with
            Tally = Array.fold Tally.merge run.Tally tallies
            Blocks = run.Blocks + blocks
    }

/// The part of the error that more paths would not reduce: rounding, integration, and the initial bias of a walk that
/// never mixes.
let private bias (sampler: Sampler) (run: Run) : float =
    let walk, weights = sampler.Walk, run.ControlVariate.Weights
    let speed = Vec.dot walk.Shares (Vec.init walk.Rows (ProjectiveWalk.speed walk))
    let level = Vec.dot walk.Shares (Array.map abs run.ControlVariate.Intercepts)
    let initialBias (spread: float) =
        min (2.0 * run.LargestResidual) ((1.0 + Array.sumBy abs weights) * spread / sampler.Mixing.Time)
    Estimate.Epsilon * (8.0 * level + speed * (8.0 + 2.0 * sqrt (Vec.dot weights weights)))
    + (if walk.Seasons.IsSome then 1e-10 * speed + 1e-6 * run.LargestResidual else 0.0)
    + Option.fold (fun _ -> initialBias) 0.0 sampler.Mixing.Bracket

/// Rule of three: an event seen in none of n samples has probability under 3/n (95%; Hanley & Lippman-Hand 1983). An
/// extreme run whose probability is known to be under 1/n counts with three times that probability.
let private ruleOfThree (run: Run) : float =
    let least = 1.0 / (run.Tally.Count * run.Samples)
    3.0
    * (run.RareRuns
       |> Array.fold
           (fun most (chance, residual) -> max most (residual * min chance least))
           (run.LargestResidual * least))

let private estimate (sampler: Sampler) (run: Run) : Estimate =
    let value = Vec.dot sampler.Walk.Shares run.ControlVariate.Intercepts + run.Tally.Mean
    let error = Tally.halfWidth run.Tally + ruleOfThree run + bias sampler run
    let isFinite = Double.IsFinite(value + error)
    {
        Value = (if isFinite then value else 0.0)
        Error = (if isFinite then error else infinity)
        Method = Method.Sampling
        Converged =
            isFinite
            && (sampler.Mixing.Bracket.IsNone || 2.0 * run.LargestResidual <= Work.aim sampler.Settings)
    }

/// The total number of blocks that would reach an error, or infinity if the bias alone exceeds it.
let private blocksNeeded (sampler: Sampler) (error: float) (run: Run) : float =
    let room, spread = error - bias sampler run, Tally.halfWidth run.Tally
    if room > 0.0 && Double.IsFinite(spread + run.LargestResidual) then
        float run.Blocks
        * ((spread + sqrt (spread * spread + 4.0 * room * ruleOfThree run)) / (2.0 * room)) ** 2.0
    else
        infinity

/// Successively better estimates. Each round depends only on those before, never on the number of threads.
let rounds (settings: Settings) (walk: ProjectiveWalk) : Round<Estimate> seq =
    seq {
        let sampler, aim = Sampler.create settings walk, Work.aim settings
        let fresh (count: int) = start sampler count |> extend sampler FirstBlocks
        let workOf (run: Run) =
            Sampler.fitCost sampler run.Count + float FirstBlocks * blockCost sampler run
        let mutable run = fresh (if sampler.Mixing.Bracket.IsSome then 0 else Sampler.firstCount sampler)
        let mutable tried = run.Count
        let mutable spent = workOf run
        let mutable costRatio = 12.0
        let mutable best = estimate sampler run
        let mutable isOpen = true
        while isOpen do
            { Result = best; Spent = spent }
            // Callers may ask for more rounds after the tolerance is met.
            let goal = if best.Error > aim then aim else 0.3 * best.Error
            let remainingCost (own: Run) =
                (blocksNeeded sampler goal own - float own.Blocks) * blockCost sampler own
            let larger = max 12 (2 * tried)
            let refitCost = Sampler.fitCost sampler larger + 2.0 * float FirstBlocks * blockCost sampler run
            let isBiasLimited =
                Tally.halfWidth run.Tally + ruleOfThree run < 0.3 * bias sampler run
                || not (Double.IsFinite best.Error)
            if larger <= Sampler.LargestBasis && remainingCost run > refitCost && refitCost <= costRatio * spent then
                let candidate = fresh larger
                let gain = (estimate sampler candidate).Error / (estimate sampler run).Error
                tried <- larger
                spent <- spent + workOf candidate
                costRatio <- if gain < 0.7 then 12.0 else costRatio / 3.0
                if remainingCost candidate < remainingCost run || (remainingCost run = infinity && gain < 1.0) then
                    run <- candidate
            elif isBiasLimited && remainingCost run = infinity then
                isOpen <- false
            else
                let most = min (3.0 * float run.Blocks) (max 2.0 (5e8 / blockCost sampler run))
                let blocks = int (ceil (Math.Clamp(1.1 * blocksNeeded sampler goal run - float run.Blocks, 2.0, most)))
                spent <- spent + float blocks * blockCost sampler run
                run <- extend sampler blocks run
            best <- estimate sampler run
    }

/// A short run, to guide a root search.
let pilotEstimate (settings: Settings) (walk: ProjectiveWalk) : Estimate =
    let quick = { settings with Tolerance = Some(max 1e-3 (Work.aim settings)) }
    rounds quick walk |> Work.upTo quick 1e-3 (0.01 * Work.Budget)
