namespace PopFun.Core

open System

/// A path of the full model's differential equations, with one more for the sum of the new infections, and one for
/// each of `tallies`, which are sets of flows. A step that passes a threshold or could hide a peak of a rate is taken
/// again, shorter. Peaks and troughs are read from the dense output. `watched` are the compartments whose least total is kept.
[<Sealed>]
type internal EpidemicOde
    (system: CompartmentSystem, course: EnvironmentCourse, watched: int[] option, tallies: int[][], tolerance: float) =
    inherit EpidemicPath(system, course, tallies.Length, CompartmentSystem.firstSizes system)

    /// In a trough that would underflow, the infected are carried times a power of this. Their equations are linear there.
    [<Literal>]
    static let Lift = 1e100

    /// After so many lifts nobody is infected.
    [<Literal>]
    static let MostLifts = 10

    /// A path is given up when so many steps cover less than 1e-4 of what is left of a stretch.
    [<Literal>]
    static let Patience = 20_000

    let size = system.Names.Length
    let state = Array.append (CompartmentSystem.firstSizes system) (Array.zeroCreate (1 + tallies.Length))
    let integrator, total = Integrator(state.Length, tolerance), Array.zeroCreate<float> 10
    let mutable steps = 0
    let mutable lifts = 0
    let mutable lastRates = -1
    let mutable recentPeak = 0.0

    let equationsOf (tape: Tape) : SwitchedEquations * StepInspector option =
        let terms = [|
            for rate, flow in Array.zip tape.Outputs system.Transfers do
                rate, flow.From, flow.To
                if flow.IsNew then
                    rate, None, Some size
            for index, flows in Array.indexed tallies do
                for flow in flows do
                    tape.Outputs[flow], None, Some(size + 1 + index)
        |]
        let own =
            SwitchedEquations(state.Length, tape, FlowEquations(state.Length, tape, terms), system.Infected, tolerance)
        let needsInspection = tape.Structure.HasSharp || tape.Structure.Switches.Length > 0
        own, (if needsInspection then Some(StepInspector(system, own, tolerance)) else None)

    let equations = system.Rates |> Array.map (fun tape -> lazy (equationsOf tape))

    let sum (compartments: int[]) : float =
        let mutable found = 0.0
        for compartment in compartments do
            found <- found + state[compartment]
        found

    /// The place and value of the highest point of `sign` times a total in the last step, after its start. Where
    /// that is sure to be under `floor`, the step's end.
    let highest (own: Equations) (sign: float) (compartments: int[]) (floor: float) : struct (float * float) =
        let mutable reach = -infinity
        if not (integrator.IsMonotone compartments) then
            let panels = integrator.Panels own
            Array.Clear total
            for compartment in compartments do
                Vec.add sign panels[compartment] total
            let struct (_, high) = Chebyshev.range total -1.0 1.0
            reach <- high
        if reach > floor then
            let point, height = Chebyshev.highest total
            struct (point, height)
        else
            struct (1.0, sign * sum compartments)

    let fail (elapsed: float) (cause: string) (remedy: string) : unit =
        raise (
            UnfollowedException(Problem.at system.Place ("Near the time " + Show.number elapsed + " " + cause) remedy)
        )

    let giveUp (elapsed: float) : unit =
        fail
            elapsed
            "the full model cannot be followed: a size grows without bound, a rate is not a number, or a rate switches back and forth ever faster."
            "End the run sooner, or smooth an `if` on a compartment with tanh."

    // The compartments that the rates themselves take below zero, in a model that allows it.
    let isSigned = Array.init size (fun compartment -> state[compartment] < 0.0)

    /// Whether a size under zero is the model's own: it is too far under for rounding, or it would fall if it were empty.
    let isDrained (tape: Tape) (time: float) (compartment: int) : bool =
        let emptied = Array.init size (fun other -> if isSigned[other] then state[other] else max 0.0 state[other])
        let change (flow: CompartmentFlow) (rate: float) =
            (if flow.To = Some compartment then rate else 0.0)
            - (if flow.From = Some compartment then rate else 0.0)
        state[compartment] < -1e-7 * Vec.maxAbs emptied
        || Vec.sum (Array.map2 change system.Transfers (tape.At(time, emptied))) < 0.0

    /// Clears what rounding has left below zero, and keeps the infected from underflowing.
    let keepInRange (tape: Tape) (time: float) (elapsed: float) : unit =
        for compartment in 0 .. size - 1 do
            if system.AllowsNegative && state[compartment] < 0.0 && not isSigned[compartment] then
                isSigned[compartment] <- isDrained tape time compartment
            if state[compartment] < 0.0 && not isSigned[compartment] then
                if state[compartment] < -1e-7 * max (Vec.maxAbs state) (Vec.maxAbs system.Start.Population) then
                    fail
                        elapsed
                        (Say.quoted system.Names[compartment] + " falls below zero.")
                        "Make every flow out of it vanish when it is empty."
                state[compartment] <- 0.0
                integrator.Restart()
        let infected = sum system.Infected
        let isLow = not system.HasImports && infected > 0.0 && infected < 1.0 / (Lift * Lift)
        if isLow || lifts > 0 && infected > 1e20 / Lift then
            lifts <- lifts + (if isLow then 1 else -1)
            let factor =
                if lifts > MostLifts then 0.0
                elif isLow then Lift
                else 1.0 / Lift
            for compartment in system.Infected do
                state[compartment] <- factor * state[compartment]
            integrator.Restart()

    /// The steps so far, those taken again included.
    member _.Steps: int = steps

    /// The log of the number infected, which holds where that number would underflow.
    member _.LogInfected: float = log (sum system.Infected) - float lifts * log Lift

    /// Whether the infected fell too low to be carried, and were set to zero.
    member _.HasUnderflowed: bool = lifts > MostLifts

    /// Whether each advance counts its flows from 0, so that a small amount keeps its digits after a large one.
    member val RestartsTallies: bool = false with get, set

    /// Is shown each step, with the sizes as Chebyshev coefficients, and the factor by which to scale those of the infected.
    member val Observer: (SmoothSpan -> float[][] -> float -> unit) option = None with get, set

    override this.Advance(from: float, until: float) : unit =
        if this.RestartsTallies then
            Array.Clear(state, size + 1, tallies.Length)
        base.Advance(from, until)

    override _.Tally(index: int) : float = state[size + 1 + index]

    override this.Recall(memory: float[]) : unit =
        base.Recall memory
        this.Sizes.CopyTo(state, 0)
        for compartment in 0 .. size - 1 do
            isSigned[compartment] <- state[compartment] < 0.0
        lifts <- 0
        lastRates <- -1

    /// The infected stay lifted, unless an action has brought so many that they need it no more.
    override this.Act(due: int[]) : unit =
        let lifted = state[.. size - 1]
        ActionEffects.applyAll system.Actions system.Names due this.Sizes
        this.Sizes.CopyTo(state, 0)
        if lifts > 0 && sum system.Infected > 1.0 / Lift then
            lifts <- 0
        elif lifts > 0 then
            ActionEffects.applyAll system.Actions system.Names due lifted
            for compartment in system.Infected do
                state[compartment] <- lifted[compartment]
        lastRates <- -1
        if watched.IsSome then
            this.Lowest <- min this.Lowest (this.Total watched.Value)

    /// The most that were infected at once since this was last asked.
    member this.TakeRecentPeak() : float =
        let found = recentPeak
        recentPeak <- this.Total system.Infected
        found

    /// Keeps the extremes of a step, whose times are after the start.
    member private this.Record(own: Equations, step: SmoothSpan) : unit =
        if this.Observer.IsSome then
            this.Observer.Value step (integrator.Panels own) (pown Lift -lifts)
        let note (record: PeakRecord) (floor: float) : float =
            let struct (point, height) = highest own 1.0 record.Compartments (floor * (1.0 - PeakRecord.Level))
            record.Note(height, step.From + 0.5 * (point + 1.0) * (step.Until - step.From))
            height
        if lifts = 0 then
            recentPeak <- max recentPeak (note this.InfectedPeak recentPeak)
        for record in this.OtherPeaks do
            note record record.Height |> ignore
        if watched.IsSome then
            let struct (_, depth) = highest own -1.0 watched.Value -this.Lowest
            this.Lowest <- min this.Lowest -depth

    override this.Cross(span: RateSpan, elapsed: float) : unit =
        let own, inspector = equations[span.Rates].Value
        let stretch, offset = SmoothSpan(span.From, span.Until), elapsed - span.From
        own.Enter(stretch.Inside span.From, state, (span.Rates = lastRates))
        lastRates <- span.Rates
        integrator.Restart()
        let firstStep = steps
        let mutable time = span.From
        let mutable marked = time
        // The end of the next step at the latest, and the threshold that lies there.
        let mutable limit = span.Until
        let mutable crossed = ValueNone
        while time < span.Until do
            steps <- steps + 1
            let reached = if limit > time then integrator.Step(own, stretch, time, limit, state) else time
            if (steps - firstStep) % Patience = 0 then
                if time - marked < 1e-4 * (span.Until - time) then
                    giveUp (offset + time)
                marked <- time
            if Double.IsNaN reached then
                giveUp (offset + time)
            if reached < limit then
                crossed <- ValueNone
            let mutable holds = reached
            if inspector.IsSome && crossed.IsNone && reached > time then
                holds <- inspector.Value.Inspect(integrator.Panels own, SmoothSpan(time, reached))
                crossed <- inspector.Value.Crossed
            if holds < reached then
                integrator.Undo state
                limit <- holds
            else
                if reached > time then
                    this.Record(own, SmoothSpan(offset + time, offset + reached))
                time <- reached
                keepInRange system.Rates[span.Rates] (stretch.Inside time) (offset + time)
                if own.Review(stretch.Inside time, state, crossed) then
                    integrator.Restart()
                limit <- span.Until
                crossed <- ValueNone
        Array.Copy(state, this.Sizes, size)
        if lifts > 0 then
            for compartment in system.Infected do
                this.Sizes[compartment] <- state[compartment] * pown Lift -lifts
        this.Infections <- state[size]
