// A rare infection among hosts that follow their own path is a branching process whose rates change in time. Its
// chance of being alive solves Kolmogorov's backward equation (Kendall 1948; Bacaër & Ait Dads 2014).
namespace PopFun.Core

open System

/// The backward equation along a path of the uninfected. With `isLuckiest` each stage has at each moment the slope of
/// its best environment, which bounds the chances in every course of the environment. Not thread-safe.
[<Sealed>]
type internal UnsettledBranching(start: UnsettledStart, path: UninfectedPath, tolerance: float, isLuckiest: bool) =
    inherit Field()

    let system, rates = start.System, start.Rates
    let width = system.Infected.Length
    let ode, sizes = Ode(width, tolerance), Array.zeroCreate<float> system.Uninfected.Length
    let values = rates |> Array.map (fun own -> Array.zeroCreate<float> own.Tape.Operations.Length)
    let other, best = Array.zeroCreate<float> width, Array.zeroCreate<int> width
    let longest = CompartmentSystem.seasonalPeriod system |> Option.fold (fun _ period -> period / 16.0) infinity
    let cost = rates |> Array.sumBy (fun own -> float (100 + 60 * sizes.Length + 8 * own.Tape.Operations.Length))
    let mutable survival = SurvivalProbabilities width
    let mutable span = { Rates = 0; From = 0.0; Until = 0.0 }
    // The end of the span, after the start.
    let mutable finish = 0.0
    let mutable speed = 0.0

    let present () : int[] =
        if isLuckiest then Array.init rates.Length id else [| span.Rates |]

    let run (environment: int) (back: float) : unit =
        path.Read(finish - back, sizes)
        let time = SmoothSpan(span.From, span.Until).Inside(span.Until - back)
        rates[environment].Tape.Run(time, sizes, Array.Empty(), values[environment])

    let rateOf (environment: int) (event: int) : float =
        max 0.0 (values[environment][rates[environment].Tape.Outputs[event]])

    let slopeIn (environment: int) (back: float) (chances: float[]) (slope: float[]) : unit =
        run environment back
        Array.Clear slope
        let events = rates[environment].Events
        for index in 0 .. events.Length - 1 do
            let event = events[index]
            let own, next = chances[event.Stage], (if event.Into.IsSome then chances[event.Into.Value] else 0.0)
            let gain = if event.Stays then (1.0 - own) * next else next - own
            slope[event.Stage] <- slope[event.Stage] + rateOf environment index * gain

    /// The fastest total rate of a stage in the span, from bounds over its times so that no narrow season is missed.
    let fastestIn (environment: int) : float =
        let own, length = rates[environment], span.Until - span.From
        let first, last = path.At(finish - length), path.At finish
        let ranges, totals = Array.zeroCreate own.Tape.Operations.Length, Array.zeroCreate width
        let between = Array.map2 (fun one two -> Interval.between (min one two) (max one two)) first last
        own.Tape.Bound(Interval.between span.From span.Until, between, Array.Empty(), ranges)
        run environment (0.5 * length)
        for index, event in Array.indexed own.Events do
            let high = ranges[own.Tape.Outputs[index]].High
            let rate = max (rateOf environment index) (if Double.IsFinite high then high else 0.0)
            totals[event.Stage] <- totals[event.Stage] + rate
        max 1e-300 (Vec.maxAbs totals)

    /// The spans up to a time, with their ends after the start, the last first. Without seasons they double in length.
    let spansOf (course: EnvironmentCourse) (time: float) : (RateSpan * float) list =
        let rec next (elapsed: float) (found: (RateSpan * float) list) =
            if elapsed >= time then
                found
            else
                let left = time - elapsed
                let struct (own, length) = course.Next(min left (min longest (max elapsed (time / 64.0))))
                let reached = if length >= left then time else elapsed + length
                next reached (if own.Until > own.From then (own, reached) :: found else found)
        next 0.0 []

    let actions, stages =
        start.Flows.Linear.Actions.Where _.IsLasting, Array.map (Array.get system.Names) system.Infected

    /// Takes the chances back through the shares that are due.
    let actBack (due: int[]) : unit =
        if due.Length > 0 then
            let moves = Array.map (Array.get (actions.Among stages)) due
            (ActionEffects.backwards moves (Matrix(width, 1, survival.Chances))).Cells.CopyTo(survival.Chances, 0)

    override _.Speed: float = speed
    override _.Settle(_: float[]) : unit = survival.Rescale()

    override _.Slope(back: float, chances: float[], slope: float[]) : unit =
        slopeIn span.Rates back chances slope
        Array.Fill(best, span.Rates)
        for environment in 0 .. (if isLuckiest then rates.Length - 1 else -1) do
            slopeIn environment back chances other
            for stage in 0 .. width - 1 do
                if other[stage] > slope[stage] then
                    slope[stage] <- other[stage]
                    best[stage] <- environment

    override this.Jacobian(back: float, chances: float[]) : Matrix =
        this.Slope(back, chances, Array.zeroCreate width)
        let matrix = Dense.zeros width width
        let add (row: int) (column: int) (amount: float) =
            matrix.Cells[row * width + column] <- matrix[row, column] + amount
        for environment in present () do
            for index, event in Array.indexed rates[environment].Events do
                let stage = event.Stage
                let rate = if best[stage] = environment then rateOf environment index else 0.0
                add stage stage (if event.Stays then -rate * chances[event.Into.Value] else -rate)
                for next in ValueOption.toList event.Into do
                    add stage next (if event.Stays then rate * (1.0 - chances[stage]) else rate)
        matrix

    /// In the units of `Work.Budget`.
    member _.Spent: float = ode.Evaluations * cost / (if isLuckiest then 1.0 else float rates.Length)

    /// The chances that some infected individuals have left nobody, or somebody, at a time that the path has reached.
    member this.At(course: EnvironmentCourse, population: float[], time: float) : UltimateExtinction =
        let before = ode.Error
        survival <- SurvivalProbabilities.filled width (Array.create width true) 1.0
        for own, reached in spansOf course time do
            actBack (actions.Due(reached - (own.Until - own.From), reached))
            span <- own
            finish <- reached
            speed <- present () |> Array.map fastestIn |> Array.max
            ode.Advance(this, own.Until - own.From, survival.Chances)
        actBack actions.AtStart
        let alive, share = survival.Alive population, ode.Error - before + 4.0 * Estimate.Epsilon
        let extinct = if survival.Rescalings > 0.0 then 1.0 - alive else exp (survival.LogExtinct population)
        let error = share * alive * max 1.0 (extinct * Vec.sum population * Vec.maxAbs survival.Chances)
        {
            Extinction = Estimate.deterministic Method.GeneratingFunctions extinct (error + Estimate.Epsilon * extinct)
            Emergence = Estimate.deterministic Method.GeneratingFunctions alive (error + SurvivalBounds.Smallest)
        }
