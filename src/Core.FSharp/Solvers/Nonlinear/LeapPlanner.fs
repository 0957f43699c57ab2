namespace PopFun.Core

open System

/// Chooses the flows that may leap, and for how long (Cao, Gillespie & Petzold 2006). A flow leaps where it joins only
/// large compartments. The span lets these change little, and interval arithmetic then shows that the rates do too: so
/// a leap shortens near a threshold, a steep rate or a quick season, and at last gives way to single events.
[<Sealed>]
type internal LeapPlanner(plan: ChainPlan, chain: ChainRates) =
    /// A compartment is large from this size.
    [<Literal>]
    static let Large = 200.0

    /// The share by which a large compartment may change in one span.
    [<Literal>]
    static let Change = 0.1

    /// The share of a compartment that may leave it in one span.
    [<Literal>]
    static let Outflow = 0.4

    /// A share of a compartment that hardly matters.
    [<Literal>]
    static let Slight = 2e-3

    /// A leap that would hold fewer events is no quicker than they are.
    [<Literal>]
    static let FewestEvents = 32.0

    let sources, targets, rates, count = plan.Sources, plan.Targets, chain.Rates, plan.System.Names.Length
    let gains, losses = Array.zeroCreate<float> count, Array.zeroCreate<float> count
    let isLeaped, ceilings = Array.zeroCreate<bool> rates.Length, Array.zeroCreate<float> rates.Length
    // The size of each flow's smaller end.
    let scales = Array.zeroCreate<float> rates.Length
    // Where the last span had to be shortened, the next search starts near it.
    let mutable longest = infinity

    // Those who wait for a delay are followed one by one.
    let mayLeap =
        Array.init rates.Length (fun flow ->
            plan.Delays |> Option.forall (fun own -> own.Leaves[flow] < 0 && own.Enters[flow] < 0))

    /// Sorts the flows, and gives the total rate of those that leap.
    let partition (sizes: float[]) : float =
        Array.Clear gains
        Array.Clear losses
        let mutable total = 0.0
        for flow in 0 .. rates.Length - 1 do
            let mutable least = infinity
            if sources[flow] >= 0 then
                losses[sources[flow]] <- losses[sources[flow]] + rates[flow]
                least <- sizes[sources[flow]]
            if targets[flow] >= 0 then
                gains[targets[flow]] <- gains[targets[flow]] + rates[flow]
                least <- min least sizes[targets[flow]]
            scales[flow] <- max 1.0 least
            isLeaped[flow] <- least >= Large && mayLeap[flow]
            if isLeaped[flow] then
                total <- total + rates[flow]
        total

    /// The lives in small compartments limit the span too, unless the large ones hardly move.
    let bySizes (sizes: float[]) : float =
        let mutable span = infinity
        let mutable ofSmall = infinity
        let mutable calm = infinity
        for state in 0 .. count - 1 do
            let size, drift = sizes[state], abs (gains[state] - losses[state])
            if size >= Large then
                span <- min span (min (Change * size / drift) (Outflow * size / losses[state]))
                calm <- min calm (Slight * size / drift)
            elif size > 0.0 then
                ofSmall <- min ofSmall (Outflow * size / losses[state])
        min span (max ofSmall calm)

    /// Large compartments get the range that they may cover. With seasons an empty one counts as one, so that the
    /// rates of a newcomer are judged too.
    let surround (sizes: float[]) (span: float) (isSeasonal: bool) : unit =
        for state in 0 .. count - 1 do
            let size = if isSeasonal then max 1.0 sizes[state] else sizes[state]
            let drift, noise = (gains[state] - losses[state]) * span, 2.0 * sqrt ((gains[state] + losses[state]) * span)
            chain.Box[state] <-
                if size >= Large then
                    Interval.between (max 0.0 (size + min 0.0 drift - noise)) (size + max 0.0 drift + noise)
                else
                    Interval.between size size

    let mayJump (switch: Switch) : bool =
        let left = chain.Ranges[switch.Left]
        match switch.Right with
        | ValueSome position ->
            let low, high = left.Low - chain.Ranges[position].High, left.High - chain.Ranges[position].Low
            low < high && low <= 0.0 && high >= 0.0
        | ValueNone -> floor left.Low <> floor left.High

    let isSmooth (tape: Tape) (span: float) : bool =
        let isNearJump = tape.Structure.Switches.Length > 0 && Array.exists mayJump tape.Structure.Switches
        let mutable isFine = true
        for flow in 0 .. rates.Length - 1 do
            let range = chain.Ranges[tape.Outputs[flow]]
            let width = range.High - range.Low
            let allowed =
                if range.Low < 0.0 then 0.5
                elif isNearJump || width > 0.5 * range.High then Slight * scales[flow]
                else 0.5 * Change * scales[flow]
            isFine <- isFine && width * span <= allowed
        isFine

    /// For each flow, in the last plan.
    member _.IsLeaped: bool[] = isLeaped

    /// For each flow, the rate past which the last plan no longer holds.
    member _.Ceilings: float[] = ceilings

    /// The span to leap from `now`, or 0 where single events are as quick.
    member _.Plan(tape: Tape, stretch: RateSpan, now: float, sizes: float[]) : float =
        if Vec.maxAbs sizes < Large then
            0.0
        else
            chain.Run(tape, ChainRates.Inside(stretch, now), sizes) |> ignore
            let leaping, left = partition sizes, stretch.Until - now
            let isSafe (span: float) =
                surround sizes span (tape.Clocks.Length > 0)
                chain.Bound(tape, stretch, now, now + span) |> ignore
                isSmooth tape span
            let mutable span = min left (min longest (bySizes sizes))
            longest <- 2.0 * longest
            while span * leaping >= FewestEvents && not (isSafe span) do
                longest <- span
                span <- 0.5 * span
            for flow in 0 .. rates.Length - 1 do
                ceilings[flow] <- 3.0 * rates[flow] + Change * max Large scales[flow] / span
            if span * leaping >= FewestEvents && now + span > now then span else 0.0
