// Importance sampling of a walk's stationary distribution. Rare transitions are forced and corrected by their
// likelihood ratio (Glynn & Iglehart 1989), from a defensive mixture that keeps the weights bounded (Hesterberg 1995).
// The sampling times crowd after such a transition, whose effect may soon be over; that schedule is PopFun's own.
namespace PopFun.Core

/// A population structure on a path. With their importance weights, samples follow the stationary distribution.
[<Struct; NoEquality; NoComparison>]
type internal Sample = { Row: int; Time: float; Weight: float; State: float[] }

/// How one path is drawn and sampled.
[<NoEquality; NoComparison>]
type internal SamplingPlan = {
    BurnIn: float
    /// The time after the burn-in, in which about `Samples` samples are taken.
    Span: float
    Samples: float
    /// The expected number of forced rare transitions. The importance weights correct for them.
    Forced: float
    /// An extra probability of staying in an environment. The weights do not correct for it, so it is only for design
    /// points.
    StayBias: float
    /// As in `ProjectiveWalk.start`.
    Scatter: float
}

[<RequireQualifiedAccess>]
module internal PathSamples =
    let private inSteps (walk: ProjectiveWalk) (plan: SamplingPlan) (random: RandomStream) (first: Sample) : Sample[] =
        let samples, burnIn, span =
            ResizeArray<Sample>(int plan.Samples + 4), int (ceil plan.BurnIn), int (ceil plan.Span)
        let forcing, baseRate = min 0.5 (plan.Forced / float (burnIn + span)), min 1.0 (plan.Samples / float span)
        let mutable row = first.Row
        let mutable weight = first.Weight
        let mutable state = first.State
        let mutable move = { Environment = 0; Target = -1; Chance = 0.0 }
        let mutable age = infinity
        // Consecutive years of one environment are propagated together.
        let mutable waiting = 0
        for step in 1 .. burnIn + span do
            if step % 16 = 0 then
                Stop.spend (16.0 * walk.Cost)
            let choices = walk.Choices[row]
            let repeat = if walk.Rows = 1 then move else defaultArg choices.Stay { move with Chance = 0.0 }
            let previous = move.Environment
            age <- age + 1.0
            if plan.StayBias > 0.0 && repeat.Chance >= 0.02 && random.NextDouble() < plan.StayBias then
                move <- repeat
            elif choices.Rare.Length = 0 then
                move <- ProjectiveWalk.draw choices random
            else
                let isForced = random.NextDouble() < forcing
                move <-
                    if isForced then
                        choices.Rare[random.Next choices.Rare.Length]
                    else
                        ProjectiveWalk.draw choices random
                if move.Chance < choices.RareBelow then
                    weight <- weight / (1.0 - forcing + forcing / (float choices.Rare.Length * move.Chance))
                    age <- if isForced then 1.0 else age
                else
                    weight <- weight / (1.0 - forcing)
            if move.Environment <> previous then
                state <- walk.Carry previous 0.0 (float waiting) state
                waiting <- 0
            row <- move.Target
            waiting <- waiting + 1
            let chance = min 1.0 (baseRate + 1.0 / age)
            if step > burnIn && (chance = 1.0 || random.NextDouble() < chance) then
                state <- walk.Carry move.Environment 0.0 (float waiting) state
                waiting <- 0
                if Vec.sum state > 0.0 then
                    samples.Add {
                        Row = row
                        Time = 0.0
                        Weight = weight * plan.Samples / (chance * float span)
                        State = state
                    }
                else
                    state <- ProjectiveWalk.start walk plan.Scatter random row
        samples.ToArray()

    /// Adds the samples of one sojourn, from the age `from` on, and returns the state at its end. Their times are a
    /// Poisson process of rate `steady` + `intensity` / (age + response time).
    let private sampleSojourn
        (walk: ProjectiveWalk)
        (random: RandomStream)
        (steady: float, intensity: float, forcing: float)
        (from: float, stay: float)
        (first: Sample)
        (samples: ResizeArray<Sample>)
        : float[] =
        let mutable state = first.State
        let response = if from < stay then ProjectiveWalk.responseTime walk first.Row state else walk.TimeScale
        let mutable reached = 0.0
        let mutable age = from
        while age < stay do
            let untilClose, wait =
                (age + response) * (exp (random.Wait(max 1e-300 intensity)) - 1.0), random.Wait steady
            let untilSteady =
                match walk.Seasons with
                | Some seasonal -> SeasonalRates.timeFor seasonal (first.Time + age) wait
                | None -> wait
            age <- age + min untilSteady untilClose
            if age < stay then
                let time = first.Time + age
                let density = walk.Seasons |> Option.fold (fun _ seasonal -> SeasonalRates.densityAt seasonal time) 1.0
                let share = steady / (steady * density + intensity / (age + response))
                state <- walk.Carry first.Row (first.Time + reached) (age - reached) state
                reached <- age
                samples.Add {
                    first with
                        Time = time
                        Weight = first.Weight * exp (forcing * age) * share
                        State = state
                }
        walk.Carry first.Row (first.Time + reached) (stay - reached) state

    let private inTime (walk: ProjectiveWalk) (plan: SamplingPlan) (random: RandomStream) (first: Sample) : Sample[] =
        let samples, length = ResizeArray<Sample>(int plan.Samples + 4), plan.BurnIn + plan.Span
        let burnInEnd, finish = first.Time + plan.BurnIn, first.Time + length
        let mutable sample = first
        let mutable intensity = 0.0
        let mutable switches = 0.0
        while sample.Time < finish do
            Stop.spend walk.Cost
            let choices, left = walk.Choices[sample.Row], finish - sample.Time
            let rate = choices.Total * (1.0 - plan.StayBias)
            let forced = if rate * length > 3.0 then choices.Rare else choices.Moves
            let forcing = if forced.Length = 0 then 0.0 else plan.Forced / length
            let stay = min (random.Wait(max 1e-300 (rate + forcing))) left
            let state =
                sampleSojourn
                    walk
                    random
                    (plan.Samples / plan.Span, intensity, forcing)
                    (max 0.0 (burnInEnd - sample.Time), stay)
                    sample
                    samples
            let time = if stay < left then sample.Time + stay else finish
            sample <- { sample with Time = time; Weight = sample.Weight * exp (forcing * stay); State = state }
            if stay < left then
                let isForced = random.NextDouble() * (rate + forcing) < forcing
                let move = if isForced then forced[random.Next forced.Length] else ProjectiveWalk.draw choices random
                switches <- if isForced || time < burnInEnd then 1.0 else switches + 1.0
                intensity <- min 1.0 (4.0 / switches)
                if isForced || ProjectiveWalk.isAccepted walk sample.Row time move random then
                    let canBeForced = forced.Length = choices.Moves.Length || move.Chance < choices.RareBelow
                    let own = ProjectiveWalk.rateAt walk sample.Row time move * (1.0 - plan.StayBias)
                    let ratio = if canBeForced then own / (own + forcing / float forced.Length) else 1.0
                    sample <- { sample with Row = move.Target; Weight = sample.Weight * ratio }
        samples.ToArray()

    /// The most sojourns that are drawn before a path begins.
    [<Literal>]
    let private PastSojourns = 4

    /// The hazard of ending a sojourn in a row. In discrete time a sojourn is a run of one matrix.
    let private hazard (walk: ProjectiveWalk) (choices: Choices) : float =
        match choices.Stay with
        | _ when not walk.IsDiscrete -> choices.Total
        | Some stay -> -log(stay.Chance / choices.Total)
        | None -> infinity

    /// The initial structure of a path. Where sojourns are long, a past is drawn from the time-reversed chain, so that
    /// the age of the current sojourn has its stationary distribution however short the burn-in is.
    let private initialState (walk: ProjectiveWalk) (plan: SamplingPlan) (random: RandomStream) (row: int) : float[] =
        let rec simulatePast (row: int) (reach: float) (left: int) =
            let choices = walk.Backwards.Value[row]
            if left = 0 || reach <= 0.0 then
                ProjectiveWalk.start walk plan.Scatter random row
            else
                Stop.spend (10.0 * walk.Cost)
                let rate = hazard walk choices
                let wait = if rate = infinity then 0.0 else min reach (random.Wait(max 1e-300 rate))
                let sojourn = if walk.IsDiscrete then floor wait else wait
                let ending = choices.Moves |> Array.filter (fun move -> Some move <> choices.Stay)
                let entered =
                    if wait = reach || ending.Length = 0 then
                        ProjectiveWalk.start walk plan.Scatter random row
                    else
                        let chances = ending |> Array.map _.Chance
                        let move = ending[random.Choose(chances, Vec.sum chances)]
                        let earlier = simulatePast move.Target (reach - wait) (left - 1)
                        if walk.IsDiscrete then walk.Carry move.Environment 0.0 1.0 earlier else earlier
                walk.Carry (choices.Stay |> Option.fold (fun _ stay -> stay.Environment) row) 0.0 sojourn entered
        let isLong (choices: Choices) =
            hazard walk choices * max walk.TimeScale (0.01 * plan.BurnIn) < 0.1
        let state =
            if walk.Seasons.IsNone && Array.exists isLong walk.Choices then
                // A run of a large matrix is taken step by step, so its past is kept short.
                simulatePast row (plan.BurnIn * (if walk.IsDiscrete && walk.Size > 64 then 1.0 else 64.0)) PastSojourns
            else
                [||]
        if Vec.sum state > 0.0 then state else ProjectiveWalk.start walk plan.Scatter random row

    /// The samples of a path that starts in `anyRow`, or else in a stationary row. The weight assumes that half of all
    /// paths start in a uniformly drawn row. Under seasons the path starts at a tabulated phase, and its burn-in is
    /// extended at random so that sampling begins at a uniform phase.
    let from (walk: ProjectiveWalk) (plan: SamplingPlan) (random: RandomStream) (anyRow: int option) : Sample[] =
        let distribution, time, wait =
            match walk.Seasons with
            | Some seasonal ->
                let phase, step =
                    random.Next seasonal.Distributions.Length, seasonal.Period / float seasonal.Distributions.Length
                seasonal.Distributions[phase], float phase * step, random.NextDouble() * step
            | None -> walk.Shares, 0.0, 0.0
        let row = anyRow |> Option.defaultWith (fun () -> random.Choose(distribution, 1.0))
        let first = {
            Row = row
            Time = time
            Weight = 2.0 * distribution[row] / (distribution[row] + 1.0 / float walk.Rows)
            State = initialState walk plan random row
        }
        if walk.IsDiscrete then
            inSteps walk plan random first
        else
            inTime walk { plan with BurnIn = plan.BurnIn + wait } random first

    /// The samples of one path. A function's weighted sum over them, divided by `Samples`, is unbiased for its
    /// stationary mean.
    let ofPath (walk: ProjectiveWalk) (plan: SamplingPlan) (random: RandomStream) : Sample[] =
        from walk plan random (if random.NextDouble() < 0.5 then Some(random.Next walk.Rows) else None)
