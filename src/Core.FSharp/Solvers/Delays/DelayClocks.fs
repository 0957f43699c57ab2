namespace PopFun.Core

open System

/// What all the paths of one system share of its delays.
[<Sealed>]
type internal DelayPlan(system: CompartmentSystem, delays: Delays) =
    let written = delays.Written.Network
    let slots = Network.positionAmong written (delays.States |> Array.map _.State)
    let slotAt (pick: CompartmentFlow -> int option) : int[] =
        written.Transfers |> Array.map (fun flow -> defaultArg (slots (pick flow)) -1)

    member _.System: CompartmentSystem = system
    member _.States: DelayedState[] = delays.States
    member _.Chains: PhaseChain[] = delays.Chains

    /// For each of the system's tapes, the pace of each delayed state.
    member val Paces: Tape[] =
        Phasing.tapesOnFirst system delays (fun perHead _ -> [|
            for own in delays.States -> perHead[own.Exits[0]].Value
        |])

    /// For each written transfer, the delayed state that it leaves, or -1.
    member val Leaves: int[] = slotAt _.From

    /// For each written transfer, the delayed state that it enters, or -1.
    member val Enters: int[] = slotAt _.To

    member val KeepsClock: bool[] = written.Transfers |> Array.map (Phasing.keepsClock written)

    /// For each delayed state and each of its delays, the value at a normal score.
    member val Quantiles: (float -> float)[][] =
        delays.States
        |> Array.map (_.Laws >> Array.map (fun law -> Distribution.drawForMany law >> _.Value))

/// The time that has run in each delayed state: the integral of its pace. A pace that changes with t is held at its mean,
/// by Gauss's rule of three points, over panels so short that this moves no delay by 1e-5 of its length.
[<Sealed>]
type internal DelayClocks(plan: DelayPlan) =
    /// The most that a pace may change across a panel, times the panel's length, as a share of the delay.
    [<Literal>]
    static let Slack = 1e-4

    static let rule = Quadrature.gauss 3

    let count = plan.States.Length
    let readings, speeds = Array.zeroCreate<float> count, Array.zeroCreate<float> count
    let lows, highs = Array.zeroCreate<float> count, Array.zeroCreate<float> count
    let values =
        Array.zeroCreate<float>(plan.Paces |> Array.fold (fun most tape -> max most tape.Operations.Length) 0)
    let followsSizes = plan.Paces |> Array.exists (_.Operations >> Array.exists _.IsVariable)
    let mutable panelEnd = -infinity
    let mutable longest = plan.States |> Array.map (fun own -> 0.1 * own.Typical / own.Pace) |> Array.min

    let add (tape: Tape) (sizes: float[]) (time: float) (weight: float) : unit =
        Stop.spend (20.0 + 4.0 * float tape.Operations.Length)
        tape.Run(time, sizes, Array.Empty(), values)
        for slot in 0 .. count - 1 do
            let pace = values[tape.Outputs[slot]]
            if not (pace >= -1e-12 * plan.States[slot].Pace && pace < infinity) then
                let place = plan.System.Transfers[plan.States[slot].Exits[0]].Written.Place
                let cause = "On a path the pace becomes " + Show.number pace + "."
                raise (UnfollowedException(Problem.at place cause "A pace is 0 or more; max(0, ...) cuts it off."))
            speeds[slot] <- speeds[slot] + weight * max 0.0 pace
            lows[slot] <- min lows[slot] pace
            highs[slot] <- max highs[slot] pace

    /// Sets the speeds to their means over a span, and tells whether it is short enough.
    let average (tape: Tape) (sizes: float[]) (from: float) (span: float) : bool =
        Array.Clear speeds
        Array.Fill(lows, infinity)
        Array.Clear highs
        for node, weight in rule do
            add tape sizes (from + node * span) weight
        let mutable isShort = true
        for slot in 0 .. count - 1 do
            isShort <- isShort && (highs[slot] - lows[slot]) * span <= Slack * plan.States[slot].Typical
        isShort

    member _.Readings: float[] = readings

    /// Those of the last `Hold`.
    member _.Speeds: float[] = speeds

    /// To be called as a stretch begins.
    member _.Restart() : unit = panelEnd <- -infinity

    /// Sets the speeds from a time of a stretch on, and gives the time until which they hold while the sizes do.
    member _.Hold(stretch: RateSpan, now: float, sizes: float[]) : float =
        let tape = plan.Paces[stretch.Rates]
        if followsSizes || now >= panelEnd then
            if tape.Clocks.Length = 0 then
                Array.Clear speeds
                add tape sizes now 1.0
                panelEnd <- stretch.Until
            else
                let mutable span = min (2.0 * longest) (stretch.Until - now)
                while not (average tape sizes now span) && now + 0.25 * span > now do
                    span <- 0.5 * span
                    longest <- span
                longest <- max longest span
                panelEnd <- if span < stretch.Until - now then now + span else stretch.Until
        panelEnd

    member _.Pass(span: float) : unit = Vec.add span speeds readings
