namespace PopFun.Core

open System

/// What all the paths of individuals of one run share. `tallies` are sets of flows to count. Cases are those of the
/// first of them, or else the new infections.
[<Sealed>]
type internal ChainPlan(phased: CompartmentSystem, counted: int[][]) =
    let system = Phasing.drawn phased
    let tallies = counted |> Array.map (Array.filter (fun flow -> flow < system.Transfers.Length))

    let ends (pick: CompartmentFlow -> int option) : int[] =
        system.Transfers |> Array.map (fun flow -> defaultArg (pick flow) -1)

    /// Its delays have no phases to pass through: individuals draw them.
    member _.System: CompartmentSystem = system

    member val Delays: DelayPlan option = system.Delays |> Option.map (fun delays -> DelayPlan(system, delays))
    member _.Tallies: int[][] = tallies

    /// The compartment that each flow leaves, or -1.
    member val Sources: int[] = ends _.From

    /// The compartment that each flow enters, or -1.
    member val Targets: int[] = ends _.To

    /// Whether each flow makes a case.
    member val IsCase: bool[] =
        match Array.tryHead tallies |> Option.map Set.ofArray with
        | Some counted -> Array.init system.Transfers.Length counted.Contains
        | None -> system.Transfers |> Array.map _.IsNew

    /// Whether any path has leaped. Paths only ever set it, so their order does not matter.
    member val HasLeaped: bool = false with get, set

    /// The operations of the longest tape.
    member val Longest: int = system.Rates |> Array.fold (fun most tape -> max most tape.Operations.Length) 0

/// The rates of the flows on one path of individuals, and bounds on them from interval arithmetic.
[<Sealed>]
type internal ChainRates(plan: ChainPlan) =
    let values, rates = Array.zeroCreate<float> plan.Longest, Array.zeroCreate<float> plan.Sources.Length
    let ranges = Array.zeroCreate<Interval.Range> plan.Longest
    let box = Array.zeroCreate<Interval.Range> plan.System.Names.Length
    let cost = 50.0 + 4.0 * float plan.Longest
    let mutable work = 0.0

    /// Ends the path, for a fault of one flow.
    member _.Fail(flow: int, cause: string, remedy: string) : unit =
        raise (UnfollowedException(Problem.at plan.System.Transfers[flow].Written.Place cause remedy))

    /// Those of the last `Run`.
    member _.Rates: float[] = rates

    /// The ranges of the sizes over which `Bound` holds.
    member _.Box: Interval.Range[] = box

    /// The bounds on each operation, from the last `Bound`.
    member _.Ranges: Interval.Range[] = ranges

    /// About the multiply-adds so far.
    member _.Work: float = work

    member _.Spend(amount: float) : unit =
        work <- work + amount
        Stop.spend amount

    /// Fills `Rates`, and gives their sum.
    member this.Run(tape: Tape, time: float, sizes: float[]) : float =
        this.Spend cost
        tape.Run(time, sizes, Array.Empty(), values)
        let mutable total = 0.0
        for flow in 0 .. rates.Length - 1 do
            rates[flow] <- values[tape.Outputs[flow]]
            total <- total + abs rates[flow]
        for flow in 0 .. rates.Length - 1 do
            if not (rates[flow] >= 0.0 && rates[flow] < infinity) then
                if not (Double.IsFinite rates[flow]) || rates[flow] < -1e-12 * total then
                    this.Fail(
                        flow,
                        "On a path of individuals the rate becomes "
                        + Show.number rates[flow]
                        + ", which no chance can be.",
                        "Write a net flow as two flows, such as births and deaths, each 0 or more."
                    )
                rates[flow] <- 0.0
        total

    /// Fills `Ranges`, for the sizes in `Box` and some times of a stretch. Gives bounds on the total rate.
    member this.Bound(tape: Tape, stretch: RateSpan, from: float, until: float) : Interval.Range =
        this.Spend(4.0 * cost)
        tape.Bound(
            Interval.between (ChainRates.Inside(stretch, from)) (ChainRates.Inside(stretch, until)),
            box,
            Array.Empty(),
            ranges
        )
        let mutable high = 0.0
        let mutable low = 0.0
        for output in tape.Outputs do
            high <- high + max (abs ranges[output].High) (abs ranges[output].Low)
            low <- low + max 0.0 ranges[output].Low
        Interval.between low high

    /// A time of a stretch, kept off its ends, where the rates may jump.
    static member Inside(stretch: RateSpan, time: float) : float =
        Segment.OffEnds(stretch.From, stretch.Until, stretch.Until, time)

    /// Whether the sizes are still in `Box`.
    member _.Holds(sizes: float[]) : bool =
        let mutable holds = true
        for state in 0 .. sizes.Length - 1 do
            holds <- holds && box[state].Low <= sizes[state] && sizes[state] <= box[state].High
        holds

    /// Halves a span until the bound at these very sizes is useful.
    member private this.Narrow
        (tape: Tape, stretch: RateSpan, sizes: float[], from: float, until: float, depth: int)
        : struct (float * float) =
        let total, middle = this.Bound(tape, stretch, from, until), 0.5 * (from + until)
        if total.High <= 2.0 * total.Low || total.High * (until - from) <= 2.0 then
            struct (until, total.High)
        elif depth < 30 then
            this.Narrow(tape, stretch, sizes, from, middle, depth + 1)
        else
            struct (until, 2.0 * this.Run(tape, ChainRates.Inside(stretch, middle), sizes))

    /// The end of a span from `from`, and a bound on the total rate until then, while the sizes stay in `Box`. Where
    /// it can, the box leaves room for many events, so that one bound serves them all (Thanh, Priami & Zunino 2014).
    member this.Window(tape: Tape, stretch: RateSpan, sizes: float[], from: float) : struct (float * float) =
        let present = this.Run(tape, ChainRates.Inside(stretch, from), sizes)
        let until = min stretch.Until (from + 32.0 / present)
        for state in 0 .. sizes.Length - 1 do
            let room = 1.0 + min 32.0 (floor (0.25 * sizes[state]))
            box[state] <- Interval.between (max 0.0 (sizes[state] - room)) (sizes[state] + room)
        let high = this.Bound(tape, stretch, from, until).High
        if high <= 5.0 * present then
            struct (until, high)
        else
            for state in 0 .. sizes.Length - 1 do
                box[state] <- Interval.between sizes[state] sizes[state]
            this.Narrow(tape, stretch, sizes, from, until, 0)
