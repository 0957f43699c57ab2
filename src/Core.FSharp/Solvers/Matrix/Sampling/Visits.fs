namespace PopFun.Core

/// A state that a path was seen in. Weighted, visits follow the stationary law.
[<Struct; NoEquality; NoComparison>]
type internal Visit = { Row: int; Time: float; Weight: float; State: float[] }

/// How a path is drawn and looked at.
[<NoEquality; NoComparison>]
type internal Itinerary = {
    BurnIn: float
    /// The time in which it is looked at, about `Looks` times.
    Span: float
    Looks: float
    /// The mean number of rare moves that are forced on it. Its weights undo them.
    Forced: float
    /// The chance of staying in an environment against the chain. Its weights do not undo that.
    Lingering: float
    /// As in `ProjectiveWalk.start`.
    Scatter: float
}

/// Importance sampling of a walk. Paths start in every row and make rare moves often, with the odds as their weights,
/// and they are looked at closely after such a move, whose effect may soon be over.
[<RequireQualifiedAccess>]
module internal Visits =
    let private inSteps (walk: ProjectiveWalk) (plan: Itinerary) (random: RandomStream) (first: Visit) : Visit[] =
        let visits, burnIn, span = ResizeArray<Visit>(), int (ceil plan.BurnIn), int (ceil plan.Span)
        let forcing, usual = min 0.5 (plan.Forced / float (burnIn + span)), min 1.0 (plan.Looks / float span)
        let mutable row = first.Row
        let mutable weight = first.Weight
        let mutable state = first.State
        let mutable last = { Environment = 0; Target = -1; Chance = 0.0 }
        let mutable age = infinity
        // Years of one environment wait to be taken together.
        let mutable waiting = 0
        for step in 1 .. burnIn + span do
            if step % 16 = 0 then
                Stop.spend (16.0 * walk.Cost)
            let choices = walk.Choices[row]
            let again = if walk.Rows = 1 then last else defaultArg choices.Stay { last with Chance = 0.0 }
            let before = last.Environment
            age <- age + 1.0
            if plan.Lingering > 0.0 && again.Chance >= 0.02 && random.NextDouble() < plan.Lingering then
                last <- again
            elif choices.Rare.Length = 0 then
                last <- ProjectiveWalk.draw choices random
            else
                let isForced = random.NextDouble() < forcing
                last <-
                    if isForced then
                        choices.Rare[random.Next choices.Rare.Length]
                    else
                        ProjectiveWalk.draw choices random
                if last.Chance < choices.Usual then
                    weight <- weight / (1.0 - forcing + forcing / (float choices.Rare.Length * last.Chance))
                    age <- if isForced then 1.0 else age
                else
                    weight <- weight / (1.0 - forcing)
            if last.Environment <> before then
                state <- walk.Carry before 0.0 (float waiting) state
                waiting <- 0
            row <- last.Target
            waiting <- waiting + 1
            let chance = min 1.0 (usual + 1.0 / age)
            if step > burnIn && (chance = 1.0 || random.NextDouble() < chance) then
                state <- walk.Carry last.Environment 0.0 (float waiting) state
                waiting <- 0
                if Vec.sum state > 0.0 then
                    visits.Add {
                        Row = row
                        Time = 0.0
                        Weight = weight * plan.Looks / (chance * float span)
                        State = state
                    }
                else
                    state <- ProjectiveWalk.start walk plan.Scatter random row
        visits.ToArray()

    /// Looks during one stay, from the age `from` on, and the state at its end. They come at a steady rate, and at
    /// another that falls as `closeness` over the age.
    let private during
        (walk: ProjectiveWalk)
        (random: RandomStream)
        (steady: float, closeness: float, forcing: float)
        (from: float, stay: float)
        (first: Visit)
        (visits: ResizeArray<Visit>)
        : float[] =
        let mutable state = first.State
        let onset = if from < stay then ProjectiveWalk.onset walk first.Row state else walk.Instant
        let mutable reached = 0.0
        let mutable age = from
        while age < stay do
            let closely, wait = (age + onset) * (exp (random.Wait(max 1e-300 closeness)) - 1.0), random.Wait steady
            let steadily =
                match walk.Seasons with
                | Some seasonal -> SeasonalRates.toSpend seasonal (first.Time + age) wait
                | None -> wait
            age <- age + min steadily closely
            if age < stay then
                let time = first.Time + age
                let attention =
                    walk.Seasons |> Option.fold (fun _ seasonal -> SeasonalRates.attentionAt seasonal time) 1.0
                let share = steady / (steady * attention + closeness / (age + onset))
                state <- walk.Carry first.Row (first.Time + reached) (age - reached) state
                reached <- age
                visits.Add {
                    first with
                        Time = time
                        Weight = first.Weight * exp (forcing * age) * share
                        State = state
                }
        walk.Carry first.Row (first.Time + reached) (stay - reached) state

    let private inTime (walk: ProjectiveWalk) (plan: Itinerary) (random: RandomStream) (first: Visit) : Visit[] =
        let visits, length = ResizeArray<Visit>(), plan.BurnIn + plan.Span
        let opening, finish = first.Time + plan.BurnIn, first.Time + length
        let mutable visit = first
        let mutable closeness = 0.0
        let mutable switches = 0.0
        while visit.Time < finish do
            Stop.spend walk.Cost
            let choices, left = walk.Choices[visit.Row], finish - visit.Time
            let rate = choices.Total * (1.0 - plan.Lingering)
            let forced = if rate * length > 3.0 then choices.Rare else choices.Moves
            let forcing = if forced.Length = 0 then 0.0 else plan.Forced / length
            let stay = min (random.Wait(max 1e-300 (rate + forcing))) left
            let state =
                during
                    walk
                    random
                    (plan.Looks / plan.Span, closeness, forcing)
                    (max 0.0 (opening - visit.Time), stay)
                    visit
                    visits
            let time = if stay < left then visit.Time + stay else finish
            visit <- { visit with Time = time; Weight = visit.Weight * exp (forcing * stay); State = state }
            if stay < left then
                let isForced = random.NextDouble() * (rate + forcing) < forcing
                let move = if isForced then forced[random.Next forced.Length] else ProjectiveWalk.draw choices random
                switches <- if isForced || time < opening then 1.0 else switches + 1.0
                closeness <- min 1.0 (4.0 / switches)
                if isForced || ProjectiveWalk.happens walk visit.Row time move random then
                    let canBeForced = forced.Length = choices.Moves.Length || move.Chance < choices.Usual
                    let own = ProjectiveWalk.rateAt walk visit.Row time move * (1.0 - plan.Lingering)
                    let odds = if canBeForced then own / (own + forcing / float forced.Length) else 1.0
                    visit <- { visit with Row = move.Target; Weight = visit.Weight * odds }
        visits.ToArray()

    /// The most sojourns that are drawn before a path begins.
    [<Literal>]
    let private PastSojourns = 4

    /// The chance or the rate of ending a sojourn in a row. In discrete time a sojourn is a run of one matrix.
    let private hazard (walk: ProjectiveWalk) (choices: Choices) : float =
        match choices.Stay with
        | _ when not walk.IsDiscrete -> choices.Total
        | Some stay -> -log(stay.Chance / choices.Total)
        | None -> infinity

    /// The state in which a path begins. Where sojourns are long, it follows a past that is drawn along the reversed
    /// chain, so that the time already spent in the row has its stationary law however short the burn-in is.
    let private initialState (walk: ProjectiveWalk) (plan: Itinerary) (random: RandomStream) (row: int) : float[] =
        let rec before (row: int) (reach: float) (left: int) =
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
                        let earlier = before move.Target (reach - wait) (left - 1)
                        if walk.IsDiscrete then walk.Carry move.Environment 0.0 1.0 earlier else earlier
                walk.Carry (choices.Stay |> Option.fold (fun _ stay -> stay.Environment) row) 0.0 sojourn entered
        let isLong (choices: Choices) =
            hazard walk choices * max walk.Instant (0.01 * plan.BurnIn) < 0.1
        let state =
            if walk.Seasons.IsNone && Array.exists isLong walk.Choices then
                // A run of a large matrix is taken step by step, so its past is kept short.
                before row (plan.BurnIn * (if walk.IsDiscrete && walk.Size > 64 then 1.0 else 64.0)) PastSojourns
            else
                [||]
        if Vec.sum state > 0.0 then state else ProjectiveWalk.start walk plan.Scatter random row

    /// Half of all paths start by the stationary law, and half in any row alike. Under seasons a path starts at a time
    /// whose law is known, and waits so that it is first looked at anywhere in the period alike.
    let from (walk: ProjectiveWalk) (plan: Itinerary) (random: RandomStream) (anyRow: int option) : Visit[] =
        let law, time, wait =
            match walk.Seasons with
            | Some seasonal ->
                let phase, step = random.Next seasonal.Laws.Length, seasonal.Period / float seasonal.Laws.Length
                seasonal.Laws[phase], float phase * step, random.NextDouble() * step
            | None -> walk.Shares, 0.0, 0.0
        let row = anyRow |> Option.defaultWith (fun () -> random.Choose(law, 1.0))
        let first = {
            Row = row
            Time = time
            Weight = 2.0 * law[row] / (law[row] + 1.0 / float walk.Rows)
            State = initialState walk plan random row
        }
        if walk.IsDiscrete then
            inSteps walk plan random first
        else
            inTime walk { plan with BurnIn = plan.BurnIn + wait } random first

    /// One path. The sum of a function over its weighted visits, over `Looks`, is unbiased.
    let ofPath (walk: ProjectiveWalk) (plan: Itinerary) (random: RandomStream) : Visit[] =
        from walk plan random (if random.NextDouble() < 0.5 then Some(random.Next walk.Rows) else None)
