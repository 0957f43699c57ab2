namespace PopFun.Core

open System

/// A path of the full model's Markov chain, in which each flow moves one individual at a time (Gillespie 1977).
/// Rates that depend on t are thinned under bounds from interval arithmetic (Lewis & Shedler 1979), so it is exact.
/// With `endsWithInfection` it goes no further once nobody is infected. `tallies` are sets of flows to count.
[<Sealed>]
type internal EpidemicChain
    (
        system: CompartmentSystem,
        course: EnvironmentCourse,
        watched: int[] option,
        tallies: int[][],
        endsWithInfection: bool,
        random: RandomStream
    ) =
    inherit EpidemicPath(system, course, tallies.Length)

    let longest = system.Rates |> Array.fold (fun most tape -> max most tape.Operations.Length) 0
    let values = Array.zeroCreate<float> longest
    let ranges = lazy (Array.zeroCreate<Interval.Range> longest)
    let points = lazy (Array.zeroCreate<Interval.Range> system.Names.Length)
    let rates = Array.zeroCreate<float> system.Transfers.Length
    // The events of each flow so far.
    let events = Array.zeroCreate<float>(if tallies.Length > 0 then rates.Length else 0)

    let fail (flow: int) (cause: string) (remedy: string) : unit =
        raise (UnfollowedException(Problem.at system.Transfers[flow].Written.Place cause remedy))

    /// Fills `rates`, and gives their sum.
    let rate (tape: Tape) (time: float) (sizes: float[]) : float =
        Stop.spend (50.0 + 4.0 * float longest)
        tape.Run(time, sizes, Array.Empty(), values)
        let mutable total = 0.0
        for flow in 0 .. rates.Length - 1 do
            rates[flow] <- values[tape.Outputs[flow]]
            total <- total + abs rates[flow]
        for flow in 0 .. rates.Length - 1 do
            if not (rates[flow] >= 0.0 && rates[flow] < infinity) then
                if not (Double.IsFinite rates[flow]) || rates[flow] < -1e-12 * total then
                    fail
                        flow
                        ("On a path of individuals the rate becomes "
                         + Show.number rates[flow]
                         + ", which no chance can be.")
                        "Write a net flow as two flows, such as births and deaths, each 0 or more."
                rates[flow] <- 0.0
        total

    /// A span from `from`, as long as keeps the bound on the total rate useful, with that bound.
    let rec window
        (tape: Tape)
        (stretch: RateSpan)
        (sizes: float[])
        (from: float)
        (until: float)
        (depth: int)
        : struct (float * float) =
        let inside (time: float) =
            Segment.OffEnds(stretch.From, stretch.Until, stretch.Until, time)
        let bounds = ranges.Value
        for compartment in 0 .. sizes.Length - 1 do
            points.Value[compartment] <- Interval.between sizes[compartment] sizes[compartment]
        tape.Bound(Interval.between (inside from) (inside until), points.Value, Array.Empty(), bounds)
        let mutable high = 0.0
        let mutable low = 0.0
        for output in tape.Outputs do
            high <- high + max (abs bounds[output].High) (abs bounds[output].Low)
            low <- low + max 0.0 bounds[output].Low
        if high <= 2.0 * low || high * (until - from) <= 2.0 then struct (until, high)
        elif depth < 30 then window tape stretch sizes from (0.5 * (from + until)) (depth + 1)
        else struct (until, 2.0 * rate tape (inside (0.5 * (from + until))) sizes)

    override _.Tally(index: int) : float = tallies[index] |> Array.sumBy (Array.get events)

    member private this.Move(flow: int, elapsed: float) : unit =
        let sizes, moved = this.Sizes, system.Transfers[flow]
        if moved.From.IsSome then
            if sizes[moved.From.Value] < 1.0 then
                fail
                    flow
                    ("The flow drains " + Say.quoted system.Names[moved.From.Value] + " when it is empty.")
                    "Make its rate vanish there."
            sizes[moved.From.Value] <- sizes[moved.From.Value] - 1.0
        if moved.To.IsSome then
            sizes[moved.To.Value] <- sizes[moved.To.Value] + 1.0
        if moved.IsNew then
            this.Infections <- this.Infections + 1.0
        let infected = this.Total system.Infected
        this.IsFinished <- endsWithInfection && infected = 0.0 && not system.HasImports
        if events.Length > 0 then
            events[flow] <- events[flow] + 1.0
        this.InfectedPeak.Note(infected, elapsed)
        for record in this.OtherPeaks do
            record.Note(this.Total record.Compartments, elapsed)
        if watched.IsSome then
            this.Lowest <- min this.Lowest (this.Total watched.Value)

    override this.Cross(stretch: RateSpan, elapsed: float) : unit =
        let tape, sizes = system.Rates[stretch.Rates], this.Sizes
        let isSeasonal = tape.Clocks.Length > 0
        let mutable now = stretch.From
        while now < stretch.Until && not this.IsFinished do
            let struct (until, bound) =
                if isSeasonal then
                    window tape stretch sizes now stretch.Until 0
                else
                    struct (stretch.Until, rate tape now sizes)
            let tick = if bound > 0.0 then now + random.Wait bound else infinity
            if tick < until then
                let total = if isSeasonal then rate tape tick sizes else bound
                if not isSeasonal || random.NextDouble() * bound < total then
                    this.Move(random.Choose(rates, total), elapsed + (tick - stretch.From))
            now <- if tick < until then tick else max until (Math.BitIncrement now)
