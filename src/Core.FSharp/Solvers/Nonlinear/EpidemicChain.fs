namespace PopFun.Core

open System

/// A path of the full model's Markov chain. A flow that touches a small compartment moves one individual at a time
/// (Gillespie 1977), and where nothing leaps rates that depend on t are thinned (Lewis & Shedler 1979), which is exact.
/// Flows between large compartments leap by the weak trapezoidal rule, of second order (Anderson & Mattingly 2011;
/// Hu, Li & Min 2011). Each planned span is taken in so many `leaps`; with 0 the whole path is exact.
/// Single events have random numbers of their own, so paths that differ only in `leaps` stay close.
[<Sealed>]
type internal EpidemicChain
    (plan: ChainPlan, course: EnvironmentCourse, watched: int[] option, leaps: int, random: RandomStream) =
    inherit EpidemicPath(plan.System, course, plan.Tallies.Length, ActedPath.start random plan.System)

    /// Where a leap does not pay, so many single events come before one is tried again.
    [<Literal>]
    static let Batch = 32

    let system, chain = plan.System, ChainRates plan
    let planner, rates = LeapPlanner(plan, chain), chain.Rates
    let singly, inBulk = RandomStream(random.NextBits(), "events", 0L), RandomStream(random.NextBits(), "leaps", 0L)
    let queues =
        plan.Delays
        |> Option.map (fun own -> DelayQueues(own, RandomStream(random.NextBits(), "delays", 0L)))
    // The events of each flow so far, and those that the leaping ones are expected to have had in this half of a leap.
    let events, hazards = Array.zeroCreate<float> rates.Length, Array.zeroCreate<float> rates.Length
    // The sizes at which rates are read. In the second half of a leap they are extrapolated to its end.
    let seen = Array.zeroCreate<float> system.Names.Length
    let extremes = ResizeArray<struct (LeapExtreme * PeakRecord option)>()
    // What is left of the cumulative hazard of the next single event.
    let mutable hazard = singly.Wait 1.0
    let lastImport =
        if system.HasImports then
            infinity
        else
            CompartmentSystem.lastArrival system system.Infected
    let mutable cases = 0.0
    let mutable hasLeaped = false

    do
        // A start that has settled, or that a parameter has made fractional, is rounded at random, which keeps its mean.
        let sizes = base.Sizes
        for state in 0 .. sizes.Length - 1 do
            let chance = inBulk.NextDouble()
            sizes[state] <- if Double.IsInteger sizes[state] then sizes[state] else floor (sizes[state] + chance)

    /// The leaps of each span, unless a tolerance needs more.
    static member UsualLeaps: int = 2

    /// What is added to an error, from the gap to the result of half as many leaps. At second order a third would do.
    static member Bias(fine: float, coarse: float) : float = 0.5 * abs (fine - coarse)

    /// Whether the path goes no further once nobody is infected.
    member val EndsWithInfection: bool = false with get, set

    /// The cases at which the path goes no further.
    member val Goal: float = infinity with get, set

    member _.Cases: float = cases

    /// Whether anyone waits for a delay.
    member _.IsWaiting: bool = queues |> Option.exists (fun own -> not own.IsEmpty)

    member _.HasLeaped: bool = hasLeaped

    /// About the multiply-adds so far.
    member _.Work: float = chain.Work

    override _.Tally(index: int) : float = plan.Tallies[index] |> Array.sumBy (Array.get events)

    member private this.Move(flow: int, count: float) : unit =
        let sizes, source, target = this.Sizes, plan.Sources[flow], plan.Targets[flow]
        if source >= 0 then
            sizes[source] <- sizes[source] - count
            seen[source] <- seen[source] - count
        if target >= 0 then
            sizes[target] <- sizes[target] + count
            seen[target] <- seen[target] + count
        if system.Transfers[flow].IsNew then
            this.Infections <- this.Infections + count
        if plan.IsCase[flow] then
            cases <- cases + count
        events[flow] <- events[flow] + count

    member private this.Review(infected: float) : unit =
        this.IsFinished <- cases >= this.Goal || this.EndsWithInfection && infected = 0.0 && this.Time >= lastImport

    override this.Act(due: int[]) : unit =
        for index in due do
            ActedPath.draw inBulk (system.Actions.Among system.Names).[index] this.Sizes
            queues |> Option.iter (fun own -> own.Match this.Sizes)
        if watched.IsSome then
            this.Lowest <- min this.Lowest (this.Total watched.Value)

    /// One individual passes along a flow.
    member private this.Single(flow: int, elapsed: float) : unit =
        if queues.IsSome then
            queues.Value.Move flow
        this.Move(flow, 1.0)
        let infected = this.Total system.Infected
        this.Review infected
        this.InfectedPeak.Note(infected, elapsed)
        for record in this.OtherPeaks do
            record.Note(this.Total record.Compartments, elapsed)
        if watched.IsSome then
            this.Lowest <- min this.Lowest (this.Total watched.Value)

    /// One event of the flow on which `point` falls, among the rates laid end to end. Past their sum there is none.
    member private this.Happen(point: float, isLeaping: bool, elapsed: float) : unit =
        let mutable left = point
        let mutable flow = -1
        while left >= 0.0 && flow + 1 < rates.Length do
            flow <- flow + 1
            if not (isLeaping && planner.IsLeaped[flow]) then
                left <- left - rates[flow]
        if left < 0.0 then
            let source = plan.Sources[flow]
            if source >= 0 && this.Sizes[source] < 1.0 then
                let cause = "The flow drains " + Say.quoted system.Names[source] + " when it is empty."
                chain.Fail(flow, cause, "Make its rate vanish there.")
            this.Single(flow, elapsed)

    /// The time up to which no delay ends, or `until` if that is sooner.
    member private _.Horizon(stretch: RateSpan, now: float, until: float) : float =
        if queues.IsSome then queues.Value.Next(stretch, now, until, seen) else until

    /// Lets the time of the delays run, and ends those that are over.
    member private this.Wait(span: float, isDue: bool, elapsed: float) : unit =
        if queues.IsSome then
            chain.Spend 50.0
            queues.Value.Pass span
            while isDue && queues.Value.Due() >= 0 && not this.IsFinished do
                this.Single(queues.Value.Due(), elapsed)

    /// The time of the next tick of a clock of this rate, or `until` if it has none before.
    member private _.Tick(rate: float, now: float, until: float) : float =
        let tick = if rate > 0.0 then now + hazard / rate else infinity
        hazard <- if tick < until then singly.Wait 1.0 else max 0.0 (hazard - rate * (until - now))
        min tick until

    /// A batch of single events of all the flows. Gives the time reached. `origin` turns it into a time after the start.
    member private this.Singly(tape: Tape, stretch: RateSpan, from: float, origin: float) : float =
        let isSeasonal = tape.Clocks.Length > 0
        let mutable now = from
        let mutable until = if isSeasonal then from else stretch.Until
        let mutable bound = 0.0
        let mutable ticks = 0
        while now < stretch.Until && ticks < Batch && not this.IsFinished do
            if not isSeasonal then
                bound <- chain.Run(tape, now, seen)
            elif now >= until || not (chain.Holds seen) then
                let struct (last, highest) = chain.Window(tape, stretch, seen, now)
                until <- max last (Math.BitIncrement now)
                bound <- highest
            let before, stop = now, this.Horizon(stretch, now, until)
            now <- this.Tick(bound, now, stop)
            ticks <- ticks + 1
            this.Wait(now - before, now >= stop, origin + now)
            if now < stop then
                if isSeasonal then
                    chain.Run(tape, ChainRates.Inside(stretch, now), seen) |> ignore
                this.Happen(singly.NextDouble() * bound, false, origin + now)
        now

    /// The single events in half of a leap, while the other flows gather their hazards. Gives the time reached, which is
    /// early where the events have raised a rate past its plan.
    member private this.Gather(stretch: RateSpan, from: float, until: float, origin: float) : float =
        let tape, isLeaped, ceilings = system.Rates[stretch.Rates], planner.IsLeaped, planner.Ceilings
        let mutable now = from
        let mutable isPlanned = true
        let mutable isFirst = true
        Array.Clear hazards
        while now < until && isPlanned && not this.IsFinished do
            chain.Run(tape, 0.5 * (from + until), seen) |> ignore
            let mutable total = 0.0
            for flow in 0 .. rates.Length - 1 do
                isPlanned <- isPlanned && (isFirst || rates[flow] <= ceilings[flow])
                if not isLeaped[flow] then
                    total <- total + rates[flow]
            isFirst <- false
            if isPlanned then
                let stop = this.Horizon(stretch, now, until)
                let tick = this.Tick(total, now, stop)
                for flow in 0 .. rates.Length - 1 do
                    if isLeaped[flow] then
                        hazards[flow] <- hazards[flow] + rates[flow] * (tick - now)
                this.Wait(tick - now, tick >= stop, origin + tick)
                now <- tick
                if now < stop then
                    this.Happen(singly.NextDouble() * total, true, origin + now)
        now

    /// Draws the events of the hazards. After a first half, the rates are read as far again beyond the new sizes.
    member private this.Release(isFirstHalf: bool) : unit =
        let sizes = this.Sizes
        Array.Clear seen
        for flow in 0 .. rates.Length - 1 do
            if hazards[flow] > 0.0 then
                chain.Spend 150.0
                let count, source = Draw.poisson inBulk hazards[flow], plan.Sources[flow]
                this.Move(flow, (if source >= 0 then min count sizes[source] else count))
        for state in 0 .. sizes.Length - 1 do
            seen[state] <- if isFirstHalf then max 0.0 (sizes[state] + seen[state]) else sizes[state]
        for struct (extreme, _) in extremes do
            extreme.Add(hazards, isFirstHalf)

    member private this.NoteExtremes(from: float, until: float) : unit =
        for struct (extreme, peak) in extremes do
            let struct (height, place) =
                extreme.Draw(this, (if peak.IsSome then peak.Value.Height else -this.Lowest), inBulk)
            match peak with
            | Some record -> record.Note(height, from + place * (until - from))
            | None -> this.Lowest <- min this.Lowest (max 0.0 -height)

    /// One leap. Gives the time reached.
    member private this.Leap(stretch: RateSpan, from: float, until: float, origin: float) : float =
        if not hasLeaped then
            hasLeaped <- true
            plan.HasLeaped <- true
            for record in Seq.append [ this.InfectedPeak ] this.OtherPeaks do
                extremes.Add(struct (LeapExtreme(plan, record.Compartments, 1.0), Some record))
            if watched.IsSome then
                extremes.Add(struct (LeapExtreme(plan, watched.Value, -1.0), None))
        for struct (extreme, _) in extremes do
            extreme.Begin this
        let middle = 0.5 * (from + until)
        let mutable now = this.Gather(stretch, from, middle, origin)
        this.Release(now >= middle)
        if now >= middle then
            now <- this.Gather(stretch, middle, until, origin)
            this.Release false
        this.NoteExtremes(origin + from, origin + now)
        this.Review(this.Total system.Infected)
        now

    /// Those who wait come after what any path remembers, and their length last.
    override _.Remember() : float[] =
        let waiting = queues |> Option.fold (fun _ own -> own.Remember()) [||]
        Array.concat [ base.Remember(); waiting; [| float waiting.Length |] ]

    override _.Recall(memory: float[]) : unit =
        let first = memory.Length - 1 - int (Array.last memory)
        base.Recall memory[.. first - 1]
        if queues.IsSome then
            queues.Value.Recall memory[first .. memory.Length - 2]

    override this.Cross(stretch: RateSpan, elapsed: float) : unit =
        if queues.IsSome then
            queues.Value.Match this.Sizes
        let tape, origin = system.Rates[stretch.Rates], elapsed - stretch.From
        let mutable now = stretch.From
        Array.blit this.Sizes 0 seen 0 seen.Length
        this.Review(this.Total system.Infected)
        while now < stretch.Until && not this.IsFinished do
            let from, span = now, (if leaps > 0 then planner.Plan(tape, stretch, now, seen) else 0.0)
            if span = 0.0 then
                now <- this.Singly(tape, stretch, now, origin)
            else
                let last = if span >= stretch.Until - from then stretch.Until else from + span
                let mutable left = leaps
                while left > 0 && not this.IsFinished do
                    let until = if left = 1 then last else now + (last - now) / float left
                    now <- this.Leap(stretch, now, until, origin)
                    left <- if now < until then 0 else left - 1
