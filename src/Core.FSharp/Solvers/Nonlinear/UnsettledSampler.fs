/// The chances of extinction from an unsettled start in a random environment: the mean, over its courses, of the
/// backward equation's solution. The luckiest possible course bounds what the courses that were never met could add.
[<RequireQualifiedAccess>]
module internal PopFun.Core.UnsettledSampler

[<Literal>]
let private Tolerance = 1e-7

[<Literal>]
let private BlockSize = 32

/// The chance of lasting is read after at least so many changes of the environment, on average.
[<Literal>]
let private FewestTurns = 16.0

/// A later time would take too long on each course.
[<Literal>]
let private MostHorizons = 4096.0

[<NoEquality; NoComparison>]
type private Job = { Settings: Settings; Start: UnsettledStart; Population: float[]; Path: UninfectedPath }

let private jobOf (settings: Settings) (start: UnsettledStart) (population: float[]) : Job = {
    Settings = settings
    Start = start
    Population = population
    Path = UnsettledExtinction.pathOf start Epidemic.Coarse
}

/// The same course whenever it is asked for.
let private courseOf (job: Job) (choice: RateChoice) (index: int) : EnvironmentCourse =
    let system, random = job.Start.System, RandomStream(job.Settings.Seed, "unsettled", int64 index)
    EnvironmentCourse(system, choice, Beginning.given [||], system.Start.Time, random)

/// The chance of being alive at each of some times, on the courses of some blocks; and the work that it took.
let private sample (job: Job) (times: float[]) (first: int) (blocks: int) : float[][] * float =
    let ofBlock (block: int) =
        let choice = Epidemic.choiceOf job.Start.System
        let equation = UnsettledBranching(job.Start, job.Path, Tolerance, false)
        let ofCourse (index: int) =
            times
            |> Array.map (fun time -> equation.At(courseOf job choice index, job.Population, time).Emergence.Value)
        let found = Array.init BlockSize ((+) ((first + block) * BlockSize) >> ofCourse)
        found, equation.Spent
    let results = Work.map job.Settings blocks ofBlock
    Array.collect fst results, Array.sumBy snd results

let private luckiest (job: Job) (time: float) : float =
    let course = courseOf job (Epidemic.choiceOf job.Start.System) 0
    let found = UnsettledBranching(job.Start, job.Path, Tolerance, true).At(course, job.Population, time).Emergence
    min 1.0 (found.Value + found.Error)

/// The mean chance at the last of some times. Twice its fall since the first counts as error, for what may follow.
let private mean (job: Job) (name: string) (times: float[]) : Estimate =
    let most = luckiest job (Array.last times)
    let rec rounds (blocks: int) (chances: Tally) (falls: Tally) (spent: float) : Round<Estimate> seq =
        seq {
            let more = max 4 (min 256 (blocks / 2))
            let found, work = sample job times blocks more
            let all = Tally.merge chances (Tally.ofValues (Array.map Array.last found))
            let fallen = Tally.merge falls (Tally.ofValues (found |> Array.map (fun own -> own[0] - Array.last own)))
            let unmet = 3.0 * max all.Mean (most - all.Mean) / all.Count
            let error =
                Tally.halfWidth all + unmet + min all.Mean (2.0 * abs fallen.Mean) + 100.0 * Tolerance * all.Mean
            let estimate = { Value = all.Mean; Error = error; Method = Method.Sampling; Converged = true }
            yield { Result = estimate; Spent = spent + work }
            yield! rounds (blocks + more) all fallen (spent + work)
        }
    Work.settle job.Settings name (rounds 0 Tally.empty Tally.empty 0.0)

let private turnsBy (job: Job) (time: float) : float =
    let choice = Epidemic.choiceOf job.Start.System
    let turnsOf (index: int) =
        let course = courseOf job choice index
        let mutable left = time
        while left > 0.0 && float course.Turns < 4.0 * FewestTurns do
            let struct (_, length) = course.Next left
            left <- left - length
        float course.Turns
    Seq.init 16 turnsOf |> Seq.average

/// The chance of lasting, from a time after which that of being alive hardly falls on the first courses, and no later
/// decline of the hosts undoes a line's growth.
let lasting
    (settings: Settings)
    (start: UnsettledStart)
    (population: float[])
    (outlook: HostOutlook)
    : Answer<Estimate> =
    let job, first = jobOf settings start population, UnsettledExtinction.firstHorizon start
    let isLongEnough (time: float) =
        luckiest job time <= 1e-12
        || turnsBy job time >= FewestTurns
           && HostOutlook.neverFallsBack outlook start job.Path time
           && (let found, work = sample job [| 0.5 * time; time |] 0 2
               found |> Array.averageBy (fun own -> own[0] - own[1]) <= 1e-5 || work > 0.1 * Work.Budget)
    let horizons = Seq.initInfinite (fun doublings -> first * pown 2.0 (doublings + 1))
    horizons
    |> Seq.takeWhile (fun time -> time <= MostHorizons * first && job.Path.Reach time)
    |> Seq.tryFind isLongEnough
    |> Option.map (fun time -> Known(mean job "chance of lasting" [| 0.5 * time; time |]))
    |> Option.defaultWith UnsettledExtinction.tooFar

/// The chance of being alive at a time. Past those that can be followed, it lies under the last that can.
let survival (settings: Settings) (start: UnsettledStart) (population: float[]) (time: float) : Estimate =
    let job = jobOf settings start population
    let rec reachable (until: float) =
        if job.Path.Reach until then until else reachable (0.5 * until)
    let reached = reachable (min time (MostHorizons * UnsettledExtinction.firstHorizon start))
    let found = mean job "chance of being alive" [| reached |]
    if reached = time then
        found
    else
        let half = 0.5 * (found.Value + found.Error)
        { found with Value = half; Error = half; Converged = half <= Work.aim settings }
