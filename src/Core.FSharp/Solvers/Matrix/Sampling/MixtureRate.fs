/// r from the mean of a fitted score on fresh paths. The mixture doubles while that is cheaper than more paths.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MixtureRate

open System

[<Literal>]
let private PathsInBlock = 8

[<Literal>]
let private FirstBlocks = 3

/// One score, and the paths that it has been averaged on.
[<NoEquality; NoComparison>]
type private Run = {
    /// The members that were drawn.
    Count: int
    Score: Score
    /// The largest weighted residual on lingering paths, which stands for what the fresh ones have not met.
    Widest: float
    /// The chance and the size of the residual of each rare run of ordinary years that was tried.
    RareRuns: (float * float)[]
    Looks: float
    Tally: Tally
    Blocks: int
}

let private start (sampler: Sampler) (count: int) : Run =
    let walk, memory, settings = sampler.Walk, sampler.Memory, sampler.Settings
    let random = RandomStream(settings.Seed, "mixture", int64 count)
    let mixture =
        if count = 0 then
            Mixture.empty walk
        else
            Mixture.choose walk count (Sampler.candidates sampler count random)
    let weighted (visits: Visit[]) =
        if memory.Spread.IsSome then
            visits |> Array.map (fun visit -> { visit with Weight = 1.0 })
        else
            visits
    let pilot = DesignPoints.visits walk memory 1.5 (Sampler.pilotSize walk (max count mixture.Terms)) random
    let score = Score.fit sampler mixture (weighted pilot)
    let common, runs = DesignPoints.withRuns walk memory 1.5 (32 + 2 * count) random
    let tests = Array.append (weighted common) runs
    let residuals = Score.residuals settings sampler score tests
    let affordable = 4.0 * memory.Legs * walk.Cost / Drifts.cost walk sampler.Cells score.Mixture.Terms
    {
        Count = count
        Score = score
        Widest = Vec.maxAbs (Vec.init tests.Length (fun index -> min 1.0 tests[index].Weight * residuals[index]))
        RareRuns = runs |> Array.mapi (fun index visit -> visit.Weight, abs residuals[common.Length + index])
        Looks = Math.Clamp(round affordable, 4.0, 32.0)
        Tally = Tally.empty
        Blocks = 0
    }

/// Later paths are longer, so that the memory of the start fades faster than the error.
let private itinerary (sampler: Sampler) (run: Run) (block: int) : Itinerary =
    let memory, stretch = sampler.Memory, 1.0 + Math.Log2(float (1 + block / FirstBlocks)) / 4.0
    let looks = floor (stretch * run.Looks)
    {
        BurnIn = (if memory.Spread.IsSome then 0.0 else stretch * memory.Time)
        Span = (if sampler.Walk.IsDiscrete then max looks else id) (stretch * memory.Time)
        Looks = looks
        Forced = 0.7
        Lingering = 0.0
        Scatter = 0.0
    }

let private blockCost (sampler: Sampler) (run: Run) : float =
    let plan, walk = itinerary sampler run run.Blocks, sampler.Walk
    let legs = sampler.Memory.Legs * (plan.BurnIn + plan.Span) / sampler.Memory.Time
    float PathsInBlock
    * (legs * walk.Cost + plan.Looks * (walk.Cost + Drifts.cost walk sampler.Cells run.Score.Mixture.Terms))

let private extend (sampler: Sampler) (blocks: int) (run: Run) : Run =
    let settings, cost = sampler.Settings, blockCost sampler run
    let alone, together = { settings with Threads = 1 }, int (Math.Clamp(1e6 / cost, 1.0, 8.0))
    let draw (part: int) =
        let first = run.Blocks + part * together
        let plans =
            Array.init (PathsInBlock * min together (run.Blocks + blocks - first)) (fun index ->
                itinerary sampler run (first + index / PathsInBlock))
        let paths =
            plans
            |> Array.mapi (fun index plan ->
                let number = (int64 run.Count <<< 40) + int64 first * int64 PathsInBlock + int64 index
                Visits.ofPath sampler.Walk plan (RandomStream(settings.Seed, "growth", number)))
        let residuals = Score.residuals alone sampler run.Score (Array.concat paths)
        let mutable tally = Tally.empty
        let mutable place = 0
        for index in 0 .. paths.Length - 1 do
            let mutable sum = 0.0
            for visit in paths[index] do
                sum <- sum + visit.Weight * residuals[place]
                place <- place + 1
            tally <- Tally.add tally (sum / plans[index].Looks)
        tally
    let tallies = Work.map settings ((blocks + together - 1) / together) draw
    {
        run with
            Tally = Array.fold Tally.merge run.Tally tallies
            Blocks = run.Blocks + blocks
    }

/// The part of the error that more paths would not lessen: rounding, the integrator, and a start that is never forgotten.
let private bias (sampler: Sampler) (run: Run) : float =
    let walk, weights = sampler.Walk, run.Score.Weights
    let speed = Vec.dot walk.Shares (Vec.init walk.Rows (ProjectiveWalk.speed walk))
    let level = Vec.dot walk.Shares (Array.map abs run.Score.Levels)
    let memory (spread: float) =
        min (2.0 * run.Widest) ((1.0 + Array.sumBy abs weights) * spread / sampler.Memory.Time)
    Estimate.Epsilon * (8.0 * level + speed * (8.0 + 2.0 * sqrt (Vec.dot weights weights)))
    + (if walk.Seasons.IsSome then 1e-10 * speed + 1e-6 * run.Widest else 0.0)
    + Option.fold (fun _ -> memory) 0.0 sampler.Memory.Spread

/// What no path has met has a chance of about 3 over the number of looks, or of 3 times its own if that is less.
let private unseen (run: Run) : float =
    let least = 1.0 / (run.Tally.Count * run.Looks)
    3.0
    * (run.RareRuns
       |> Array.fold (fun most (chance, miss) -> max most (miss * min chance least)) (run.Widest * least))

let private estimate (sampler: Sampler) (run: Run) : Estimate =
    let value = Vec.dot sampler.Walk.Shares run.Score.Levels + run.Tally.Mean
    let error = Tally.halfWidth run.Tally + unseen run + bias sampler run
    let isFinite = Double.IsFinite(value + error)
    {
        Value = (if isFinite then value else 0.0)
        Error = (if isFinite then error else infinity)
        Method = Method.Sampling
        Converged = isFinite && (sampler.Memory.Spread.IsNone || 2.0 * run.Widest <= Work.aim sampler.Settings)
    }

/// The blocks that a run would need in all to reach an error, if its bias allows that.
let private needed (sampler: Sampler) (error: float) (run: Run) : float =
    let room, spread = error - bias sampler run, Tally.halfWidth run.Tally
    if room > 0.0 && Double.IsFinite(spread + run.Widest) then
        float run.Blocks
        * ((spread + sqrt (spread * spread + 4.0 * room * unseen run)) / (2.0 * room)) ** 2.0
    else
        infinity

/// Better and better estimates. Each round follows from the one before, never from the threads.
let rounds (settings: Settings) (walk: ProjectiveWalk) : Round<Estimate> seq =
    seq {
        let sampler, aim = Sampler.create settings walk, Work.aim settings
        let fresh (count: int) = start sampler count |> extend sampler FirstBlocks
        let workOf (run: Run) =
            Sampler.fitCost sampler run.Count + float FirstBlocks * blockCost sampler run
        let mutable run = fresh (if sampler.Memory.Spread.IsSome then 0 else Sampler.firstCount sampler)
        let mutable tried = run.Count
        let mutable spent = workOf run
        let mutable patience = 12.0
        let mutable best = estimate sampler run
        let mutable isOpen = true
        while isOpen do
            { Result = best; Spent = spent }
            // Callers may draw on the rounds beyond the aim.
            let goal = if best.Error > aim then aim else 0.3 * best.Error
            let toGo (own: Run) =
                (needed sampler goal own - float own.Blocks) * blockCost sampler own
            let larger = max 12 (2 * tried)
            let price = Sampler.fitCost sampler larger + 2.0 * float FirstBlocks * blockCost sampler run
            let isStuck =
                Tally.halfWidth run.Tally + unseen run < 0.3 * bias sampler run || not (Double.IsFinite best.Error)
            if larger <= Sampler.MostMembers && toGo run > price && price <= patience * spent then
                let rival = fresh larger
                let gain = (estimate sampler rival).Error / (estimate sampler run).Error
                tried <- larger
                spent <- spent + workOf rival
                patience <- if gain < 0.7 then 12.0 else patience / 3.0
                if toGo rival < toGo run || (toGo run = infinity && gain < 1.0) then
                    run <- rival
            elif isStuck && toGo run = infinity then
                isOpen <- false
            else
                let most = min (3.0 * float run.Blocks) (max 2.0 (5e8 / blockCost sampler run))
                let blocks = int (ceil (Math.Clamp(1.1 * needed sampler goal run - float run.Blocks, 2.0, most)))
                spent <- spent + float blocks * blockCost sampler run
                run <- extend sampler blocks run
            best <- estimate sampler run
    }

/// A short run, to steer a search.
let glimpse (settings: Settings) (walk: ProjectiveWalk) : Estimate =
    let quick = { settings with Tolerance = Some(max 1e-3 (Work.aim settings)) }
    rounds quick walk |> Work.upTo quick 1e-3 (0.01 * Work.Budget)
