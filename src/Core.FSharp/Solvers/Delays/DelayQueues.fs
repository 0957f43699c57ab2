namespace PopFun.Core

open System

/// Those who wait in one delayed state, as a binary heap: each with the clock's reading at which it is due, and the
/// position of the delay that then ends. Unlike the framework's queue, it can lose a member chosen at random.
[<Sealed>]
type private Waiting() =
    let items = ResizeArray<struct (float * int)>()

    let dueAt (place: int) : float =
        let struct (due, _) = items[place]
        due

    /// Moves the item at a place up or down to where it belongs.
    let settle (first: int) : unit =
        let item, due = items[first], dueAt first
        let mutable place = first
        while place > 0 && dueAt ((place - 1) / 2) > due do
            items[place] <- items[(place - 1) / 2]
            place <- (place - 1) / 2
        let mutable isPlaced = place < first
        while not isPlaced && 2 * place + 1 < items.Count do
            let left = 2 * place + 1
            let child = if left + 1 < items.Count && dueAt (left + 1) < dueAt left then left + 1 else left
            isPlaced <- dueAt child >= due
            if not isPlaced then
                items[place] <- items[child]
                place <- child
        items[place] <- item

    member _.Items: ResizeArray<struct (float * int)> = items
    member _.Soonest: float = if items.Count = 0 then infinity else dueAt 0

    member _.Add(due: float, exit: int) : unit =
        items.Add(struct (due, exit))
        settle (items.Count - 1)

    member _.Take(place: int) : struct (float * int) =
        let item = items[place]
        items[place] <- items[items.Count - 1]
        items.RemoveAt(items.Count - 1)
        if place < items.Count then
            settle place
        item

/// The individuals of one path who wait in delayed states. Each draws its delay as it enters, and leaves when that much
/// time has run, unless another flow takes it first (Bratsun et al. 2005; Anderson 2007).
[<Sealed>]
type internal DelayQueues(plan: DelayPlan, random: RandomStream) =
    /// The most who may wait in one state.
    [<Literal>]
    static let Most = 20_000_000

    /// A delay with this share of it left is over. The rest is the rounding of the clock.
    [<Literal>]
    static let Rounding = 1e-9

    let states, clocks = plan.States, DelayClocks plan
    let queues = states |> Array.map (fun _ -> Waiting())
    let firsts = states |> Array.map (fun own -> plan.System.Axes.Firsts[own.State])

    let checkRoom (slot: int) (count: float) : unit =
        if count > float Most then
            Problem.at
                plan.System.Transfers[states[slot].Exits[0]].Written.Place
                ("More than " + Say.count (int64 Most) + " individuals would each wait for this delay.")
                "Follow the equations, without individuals, or a smaller population."
            |> UnfollowedException
            |> raise

    /// The shortest of the state's delays decides. A tie is broken evenly.
    let enter (slot: int) : unit =
        let quantiles = plan.Quantiles[slot]
        let turn = if quantiles.Length = 1 then 0 else random.Next quantiles.Length
        let mutable shortest = infinity
        let mutable exit = 0
        for step in 0 .. quantiles.Length - 1 do
            let index = (turn + step) % quantiles.Length
            let delay = quantiles[index](Quantile.normalScore (max 1e-17 (random.NextDouble())))
            if delay < shortest then
                shortest <- delay
                exit <- index
        Stop.spend 200.0
        checkRoom slot (float queues[slot].Items.Count)
        queues[slot].Add(clocks.Readings[slot] + shortest, exit)

    /// One who starts in a later phase, as at a settled start, passes through the rest of the phases. Those of a grid
    /// stand for spans of age, and so take just their length.
    let resume (slot: int) (first: int) : unit =
        let chain, isGrid = plan.Chains[slot], PhaseChain.needsGrid states[slot].Laws
        let duration (phase: int) =
            if isGrid then
                (if phase = first then random.NextDouble() else 1.0) / chain.Rates[phase]
            else
                random.Wait chain.Rates[phase]
        let rec from (phase: int) (spent: float) =
            let left = spent + duration phase
            if random.NextDouble() < chain.Onward[phase] then
                from (phase + 1) left
            else
                queues[slot].Add(left, random.Choose(chain.Exits[phase], Vec.sum chain.Exits[phase]))
        Stop.spend (50.0 * float chain.Rates.Length)
        from first clocks.Readings[slot]

    let takeAny (slot: int) : struct (float * int) = queues[slot].Take(random.Next queues[slot].Items.Count)

    /// Moves those who start in later phases to the first, where all wait.
    let gather (sizes: float[]) : unit =
        for slot in 0 .. states.Length - 1 do
            for phase in 1 .. plan.Chains[slot].Rates.Length - 1 do
                let state = firsts[slot] + phase
                sizes[firsts[slot]] <- sizes[firsts[slot]] + sizes[state]
                checkRoom slot sizes[firsts[slot]]
                for _ in 1 .. int sizes[state] do
                    resume slot phase
                sizes[state] <- 0.0

    member _.IsEmpty: bool = queues |> Array.forall (fun queue -> queue.Items.Count = 0)

    /// Follows sizes that no flow has changed. Newcomers have just entered, and those who have gone are any.
    member _.Match(sizes: float[]) : unit =
        clocks.Restart()
        gather sizes
        for slot in 0 .. states.Length - 1 do
            checkRoom slot sizes[firsts[slot]]
            while float queues[slot].Items.Count < sizes[firsts[slot]] do
                enter slot
            while float queues[slot].Items.Count > sizes[firsts[slot]] do
                takeAny slot |> ignore

    /// One individual passes along a flow. One who only changes its group keeps the share of its delay that is left.
    member _.Move(flow: int) : unit =
        let source, target = plan.Leaves[flow], plan.Enters[flow]
        if source >= 0 then
            let isDue = plan.System.Transfers[flow].Written.After.IsSome
            let struct (due, exit) = if isDue then queues[source].Take 0 else takeAny source
            if target >= 0 && plan.KeepsClock[flow] then
                let left = (due - clocks.Readings[source]) * states[target].Typical / states[source].Typical
                queues[target].Add(clocks.Readings[target] + left, exit)
        if target >= 0 && not (source >= 0 && plan.KeepsClock[flow]) then
            enter target

    /// The time up to which nobody is due and the clocks keep their speeds, or `until` if that is sooner.
    member _.Next(stretch: RateSpan, now: float, until: float, sizes: float[]) : float =
        let mutable stop = clocks.Hold(stretch, now, sizes)
        for slot in 0 .. states.Length - 1 do
            if clocks.Speeds[slot] > 0.0 then
                stop <- min stop (now + (queues[slot].Soonest - clocks.Readings[slot]) / clocks.Speeds[slot])
        min until (max stop (Math.BitIncrement now))

    member _.Pass(span: float) : unit = clocks.Pass span

    /// The flow of one whose delay is over, or -1.
    member _.Due() : int =
        let mutable flow = -1
        for slot in 0 .. states.Length - 1 do
            if queues[slot].Soonest <= clocks.Readings[slot] + Rounding * states[slot].Typical then
                let struct (_, exit) = queues[slot].Items[0]
                flow <- states[slot].Exits[exit]
        flow

    /// For each who waits: its state, the time that is left, and its delay.
    member _.Remember() : float[] = [|
        for slot in 0 .. states.Length - 1 do
            for struct (due, exit) in queues[slot].Items do
                float slot
                due - clocks.Readings[slot]
                float exit
    |]

    member _.Recall(memory: float[]) : unit =
        Array.Clear clocks.Readings
        for queue in queues do
            queue.Items.Clear()
        for first in 0..3 .. memory.Length - 1 do
            queues[int memory[first]].Add(memory[first + 1], int memory[first + 2])
