namespace PopFun.Core

/// The random numbers of one step of a particle filter. Each path's are uniform and independent, but the first few
/// of all paths together form a shifted lattice, which covers the possibilities evenly.
[<Sealed>]
type internal LatticeUniforms(random: RandomStream) =
    let strides = [|
        0.6180339887498949
        0.4142135623730951
        0.7320508075688772
        0.1622776601683795
        0.6055512754639891
    |]
    let shifts = Array.zeroCreate<float> strides.Length
    let mutable path = 0.0
    let mutable used = 0

    member _.Shake() : unit =
        for index in 0 .. shifts.Length - 1 do
            shifts[index] <- random.NextDouble()

    member _.Begin(index: int) : unit =
        path <- float index
        used <- 0

    member _.Next() : float =
        used <- used + 1
        if used <= strides.Length then
            let point = shifts[used - 1] + path * strides[used - 1]
            point - floor point
        else
            random.NextDouble()

/// Draws an environment's history backwards and carries a lineage through it. One serves one particle filter.
/// The draws favour the histories that keep a population alive, and `LogWeight` undoes the favour.
[<AbstractClass>]
type internal BackwardSampler() =
    /// Of the last `Retreat`: the log of its true chance over the chance with which it was drawn.
    member val LogWeight: float = 0.0 with get, set

    /// Goes back by `span` from a time after the start, and returns the environment then.
    abstract Retreat:
        environment: int * time: float * span: float * uniforms: LatticeUniforms * lineage: SurvivalProbabilities -> int

    abstract Spent: float

/// The clock that draws switches backwards. It ticks at a bound on the rates of arriving in an environment, weighted
/// by `worths`, plus the swing of its rate of leaving. A tick is a switch, or a part of that swing which was not used.
[<Sealed>]
type internal Ticks(switching: Switching, worths: float[]) =
    let count = worths.Length

    let options (slice: int) (rates: Matrix) (leaving: float) (present: int) : float[] =
        let rate (source: int) =
            if source = present then
                max 0.0 (switching.MostLeaving[slice][present] - leaving)
            else
                max 0.0 rates[source, present] * worths[source] / max worths[present] 1e-300
        Cumulative.sums (Vec.init count rate)

    let bounds =
        switching.LeastLeaving
        |> Array.mapi (fun slice ->
            Array.mapi (fun present least -> options slice switching.Highest[slice] least present))

    member _.Table: Timetable = switching.Table
    member _.Rate(slice: int, present: int) : float = bounds[slice].[present].[count - 1]

    /// The rate at which the log weight grows between ticks.
    member this.Drift(slice: int, present: int) : float =
        this.Rate(slice, present) - switching.MostLeaving[slice][present]

    /// The environment before a tick, and the log of the tick's weight.
    member this.Draw(slice: int, time: float, present: int, uniforms: LatticeUniforms) : struct (int * float) =
        let sums =
            if switching.Table.IsEndless then
                bounds[slice][present]
            else
                let rates = switching.At slice time
                options slice rates (Vec.sum (Dense.row present rates)) present
        // A tick that leaves no choice must not use up a side of the lattice.
        let isForced = count = 2 && switching.Table.IsEndless
        let source =
            if sums[count - 1] > 0.0 then
                Cumulative.pick sums (if isForced then 0.5 else uniforms.Next())
            else
                present
        struct (source, log (sums[count - 1] / this.Rate(slice, present) * worths[present] / worths[source]))

/// The past of a continuous-time environment. `speeds` holds the fastest rate by slice and environment.
[<Sealed>]
type internal BackwardSwitchSampler(ticks: Ticks, lives: LifeRules[], speeds: float[][], start: float, accuracy: float)
    =
    inherit BackwardSampler()
    let equation = BackwardEquation(ticks.Table, lives[0], accuracy)
    let cost = 20.0 + Array.averageBy SurvivalProbabilities.cost lives
    let isSteady =
        lives
        |> Array.map (fun life ->
            life.Fates |> Array.forall (fun fate -> fate.Outcomes |> Array.forall _.Formula.IsNone))
    let mutable present = 0
    let mutable hazard = 0.0
    let mutable pieces = 0.0
    // Time at constant rates is saved up, and integrated in one go when the environment changes.
    let mutable owed = 0.0

    let repay (lineage: SurvivalProbabilities) : unit =
        if owed > 0.0 then
            equation.Rewind(lives[present], speeds[0][present], 0, 0.0, owed, lineage)
        owed <- 0.0

    member private this.Cross
        (slice: int, from: float, until: float, uniforms: LatticeUniforms, lineage: SurvivalProbabilities)
        : unit =
        let mutable now = until
        while now > from do
            Stop.spend 100.0
            let rate = ticks.Rate(slice, present)
            let hasTick = hazard < rate * (now - from)
            let tick = if hasTick then now - hazard / rate else from
            if isSteady[present] then
                owed <- owed + (now - tick)
            else
                equation.Rewind(lives[present], speeds[slice][present], slice, tick, now, lineage)
            this.LogWeight <- this.LogWeight + ticks.Drift(slice, present) * (now - tick)
            hazard <- if hasTick then -log(1.0 - uniforms.Next()) else hazard - rate * (now - tick)
            pieces <- pieces + 1.0
            now <- tick
            if hasTick then
                let struct (source, logWeight) = ticks.Draw(slice, tick, present, uniforms)
                this.LogWeight <- this.LogWeight + logWeight
                if source <> present then
                    repay lineage
                    present <- source

    override this.Retreat(environment, time, span, uniforms, lineage) =
        present <- environment
        hazard <- -log(1.0 - uniforms.Next())
        this.LogWeight <- 0.0
        Timetable.backward ticks.Table (start + time) span (fun slice from until ->
            this.Cross(slice, from, until, uniforms, lineage))
        repay lineage
        present

    override _.Spent = cost * equation.Ode.Evaluations + 100.0 * pieces
