/// A pulsed population that is certain to die out (Nagaev et al. 1999), as an absorbing Markov chain truncated at a
/// largest size (Darroch & Seneta 1965). That size is raised until it is so seldom reached that it does not matter, and
/// the remaining effect goes into the errors.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Regulated

/// Past this many cycles, `Absorption.Floor` takes the digits of a mean time.
[<Literal>]
let LongestTime = 1e305

/// The states of `Moves` are 1, 2, ... survivors just before a pulse.
[<NoEquality; NoComparison>]
type Solution = {
    Model: Pulsed
    Start: int
    Chain: PulseChain
    Moves: Matrix
    /// The expected number of pulses that find each number of survivors.
    Visits: float[]
    Settled: Absorption.Settled
    /// The relative error that the ceiling can cause.
    Leak: float
} with

    member this.IsOutOfRange: bool = this.Settled.Odds > LongestTime
    member this.Error: float = this.Leak + this.Chain.Rounding + Absorption.Floor * this.Settled.Odds

/// Among the living: the moves from pulse to pulse, and the chances of dying out in one cycle.
let living (settings: Settings) (chain: PulseChain) : Matrix * float[] =
    let all, alive = PulseChain.transitions settings chain, [| 1 .. chain.Survivors |]
    Dense.select alive alive all, alive |> Array.map (fun survivors -> all[survivors, 0])

/// The law just after a pulse, from that of 1, 2, ... survivors.
let afterPulse (chain: PulseChain) (survivors: float[]) : float[] =
    Dense.applyLeft (Array.append [| 0.0 |] survivors) chain.Births

/// The chance that anyone is left some time after a pulse, from the law just after it.
let aliveAfter (chain: PulseChain) (span: float) (law: float[]) : float =
    Deaths.apply chain.Rates span [ law ] |> List.head |> Array.tail |> Vec.sum

let private solveAt (settings: Settings) (model: Pulsed) (start: int) (largest: int) : Solution =
    let chain = PulseChain.create model Ceiling.Holds largest
    let moves, exits = living settings chain
    let factors = Absorption.factor moves exits
    let visits = Absorption.visits factors (Dense.row start chain.Deaths).[1..]
    let settled = Absorption.settle settings moves factors
    let touches (law: float[]) = Vec.dot (Vec.shares law) chain.Overflow[1..]
    {
        Model = model
        Start = start
        Chain = chain
        Moves = moves
        Visits = visits
        Settled = settled
        // Each touch of the ceiling costs at most the way back down from it, which is a cycle for each individual.
        Leak = float largest * max (touches visits) (touches settled.Law)
    }

/// The problem with a size that the truncation cannot hold.
let tooLarge (place: string) (what: string) (size: float) : Result<'T, Problem list> =
    Problem.fail
        place
        ($"{what} {Show.number size} individuals, past the limit of the exact chain: "
         + $"{PulseChain.MostBorn} just after a pulse and {PulseChain.MostSurvivors} just before one, with room to vary.")
        "Model a smaller patch, or use a simulation with `Individuals`, which has no such limit."

let solve (settings: Settings) (model: Pulsed) (start: float) : Result<Solution, Problem list> =
    let level =
        PulseGrowth.equilibrium model
        |> Answer.toOption
        |> Option.map _.Size.Value
        |> Option.defaultValue infinity
    let first = PulseChain.affordable model (PulseChain.above model 11.0 (max start level) + 30.0)
    let rec grow (solution: Solution) =
        let largest = solution.Chain.Largest
        let next = PulseChain.affordable model (1.6 * float largest)
        let isCheap = float largest * float solution.Chain.Survivors ** 2.0 < Work.Budget / 4.0
        let aim = if isCheap then 1e-13 else min 1e-9 (Work.aim settings)
        if solution.Leak <= aim || float next < 1.05 * float largest || settings.ShouldStop() then
            solution
        else
            grow (solveAt settings model (int start) next)
    if start > float first then
        tooLarge "initial.population" "The population starts with" start
    elif level = infinity || PulseChain.above model 4.0 level > float first then
        tooLarge
            "mortality"
            "The population reaches about"
            (max (round level) (ceil (OffspringLaw.mean model.Offspring)))
    else
        Ok(grow (solveAt settings model (int start) first))

let private relative (error: float) (value: float) : Estimate =
    let estimate = Estimate.deterministic Method.Truncation value (if value = 0.0 then 0.0 else error * abs value)
    { estimate with Converged = error <= Estimate.Acceptable }

/// lim log P(alive at t) / t.
let rate (solution: Solution) : Estimate =
    let odds, interval = solution.Settled.Odds, solution.Model.Interval
    if odds = 0.0 then
        // Growth so negative that its exponential underflows: the last individuals are alone.
        PulseGrowth.growthRate solution.Model
    elif solution.IsOutOfRange then
        Estimate.deterministic Method.Truncation 0.0 (1.0 / LongestTime / interval)
    else
        let logChance = if odds > 1.0 then -Precise.log1p(1.0 / odds) else log odds - Precise.log1p odds
        let error = (solution.Error + solution.Settled.Error) / (1.0 + odds) / abs logChance
        relative (error + 4.0 * Estimate.Epsilon) (logChance / interval)

let meanTime (solution: Solution) : Estimate =
    let chain = solution.Chain
    if solution.IsOutOfRange && solution.Start > 0 then
        Estimate.exact Method.Truncation infinity
    else
        let cycles = chain.Lasting[solution.Start] + Vec.dot (afterPulse chain solution.Visits) chain.Lasting
        relative solution.Error (cycles * solution.Model.Interval)

/// The law just after a pulse, given that anyone is alive then.
let quasiStationary (solution: Solution) : Answer<QuasiStationary> =
    let law = afterPulse solution.Chain solution.Settled.Law
    law[0] <- 0.0
    if Vec.normalise law = 0.0 then
        Answer.missing
            "no-survivors"
            "There is no quasi-stationary law: the chance of outliving a pulse is 0 to a double."
    else
        let mean = Vec.dot law (Vec.init law.Length float)
        let error = solution.Leak + solution.Chain.Rounding + solution.Settled.Error * float law.Length / mean
        Known {
            Mean = relative error mean
            Law = List.ofArray law[.. Array.findIndexBack (fun chance -> chance > 1e-20) law]
        }

/// The survivors at some pulse given that there are any, with the log of that chance and its relative error.
[<NoEquality; NoComparison>]
type private Progress = { Pulse: float; Law: float[]; LogAlive: float; Error: float }

/// Steps the law to a later pulse. Once it has settled, or the work is spent, the rate of decay does the rest.
let private advance (settings: Settings) (solution: Solution) (target: float) (from: Progress) : Progress =
    let chain, overflow = solution.Chain, solution.Chain.Overflow[1..]
    let most = from.Pulse + max 2000.0 (Work.Budget / float (chain.Survivors + 8) ** 2.0)
    let gap (state: Progress) = Absorption.distance state.Law solution.Settled.Law
    let mutable state = from
    while state.Pulse < min target most
          && state.LogAlive > -800.0
          && gap state > 1e-13
          && not (settings.ShouldStop()) do
        let law = Dense.applyLeft state.Law solution.Moves
        let lost = float chain.Largest * Vec.dot state.Law overflow + 8.0 * Estimate.Epsilon
        let logAlive = state.LogAlive + log (Vec.normalise law)
        state <- { Pulse = state.Pulse + 1.0; Law = law; LogAlive = logAlive; Error = state.Error + lost }
    if state.Pulse >= target then
        state
    else
        let decay = rate solution |> Estimate.scale (min 1e308 ((target - state.Pulse) * solution.Model.Interval))
        {
            state with
                Pulse = target
                LogAlive = state.LogAlive + decay.Value
                Error = state.Error + decay.Error + float chain.Survivors * gap state
        }

/// The chance that anyone is alive at each time.
let survival (settings: Settings) (solution: Solution) (times: float list) : Estimate list =
    let chain = solution.Chain
    let start = Vec.unit (chain.Largest + 1) solution.Start
    let first = (Dense.row solution.Start chain.Deaths)[1..]
    let logAlive = log (Vec.normalise first)
    let next (state: Progress) (time: float) =
        match PulseChain.cycles solution.Model time with
        | 0.0, since -> (time, relative chain.Rounding (min 1.0 (aliveAfter chain since start))), state
        | pulses, since ->
            let reached = advance settings solution pulses state
            let chance = min 1.0 (exp reached.LogAlive * aliveAfter chain since (afterPulse chain reached.Law))
            (time, relative (if chance = 0.0 then 0.0 else reached.Error + chain.Rounding) chance), reached
    let found, _ =
        times
        |> List.sort
        |> List.mapFold next { Pulse = 1.0; Law = first; LogAlive = logAlive; Error = 0.0 }
    let byTime = Map found
    times |> List.map (fun time -> byTime[time])
