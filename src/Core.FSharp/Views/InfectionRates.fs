namespace PopFun.Core

/// Something that one infected individual does while the infection is rare.
[<Struct; RequireQualifiedAccess>]
type internal InfectionEvent = {
    Stage: int
    /// The stage that gains an individual, if one does.
    Into: int voption
    /// Whether the individual stays in its stage, so that the other is its offspring.
    Stays: bool
    /// Whether the stage gains a new infection.
    IsNew: bool
}

/// The events of a rare infection in one environment. The tape gives their rates per head, from the time and the sizes
/// of the uninfected.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal InfectionRates = { Events: InfectionEvent[]; Tape: Tape }

/// The first order of the flows in the infected, at any sizes of the uninfected.
[<RequireQualifiedAccess>]
module internal InfectionRates =
    let private eventsOf
        (stageAt: int option -> int option)
        (transfer: CompartmentFlow)
        (order: FirstOrder)
        : (InfectionEvent * Expr)[] =
        let from, into = stageAt transfer.From, stageAt transfer.To
        let event (stage: int) (next: int option) (stays: bool) : InfectionEvent = {
            Stage = stage
            Into = ValueOption.ofOption next
            Stays = stays
            IsNew = transfer.IsNew && next.IsSome && next = into
        }
        [|
            for KeyValue(stage, slope) in order.Slopes do
                if from = Some stage then
                    event stage into false, slope
                elif from.IsSome && into = Some stage then
                    // The return half of a net flow, such as d * (A - B).
                    event stage from false, Expr.unary Unary.Negate slope
                elif into.IsSome then
                    event stage into true, slope
        |]

    /// One for each of the system's tapes.
    let ofSystem (system: CompartmentSystem) : InfectionRates[] =
        let orders, stageAt = (LinearisedFlows.derivatives system).Orders, Network.stageOf system.Network
        system.Formulas
        |> Array.mapi (fun index own ->
            let events, rates =
                Array.map2 (eventsOf stageAt) system.Transfers orders[index % orders.Length]
                |> Array.concat
                |> Array.unzip
            { Events = events; Tape = RateFormulas.tapeWithoutInfected system.Network own rates })

    /// Some times that are spread over the period.
    let dates (system: CompartmentSystem) : float[] =
        match CompartmentSystem.seasonalPeriod system with
        | Some period -> Array.init 48 (fun index -> period * (float index + 0.382) / 48.0)
        | None -> [| 0.0 |]

    /// The mean time from being infected to passing it on, in the stage of new infections for which that is longest.
    /// The rates are averaged over the dates and the environments. None where nobody passes it on, or does so for ever.
    let generation (system: CompartmentSystem) (rates: InfectionRates[]) (sizesAt: float -> float[]) : float option =
        let size, times = system.Infected.Length, dates system
        // The losses are transposed, so that solving sums over the rest of an individual's life.
        let births, losses, isBorn = Array.zeroCreate size, Dense.zeros size size, Array.create size false
        let lose (stage: int) (other: int) (rate: float) =
            losses.Cells[stage * size + other] <- losses[stage, other] + rate
        for own, time in Array.allPairs rates times do
            for event, rate in Array.zip own.Events (own.Tape.At(time, sizesAt time)) do
                let share = rate / float (rates.Length * times.Length)
                if not event.Stays then
                    lose event.Stage event.Stage share
                    event.Into |> ValueOption.iter (fun next -> lose event.Stage next -share)
                elif share > 0.0 then
                    births[event.Stage] <- births[event.Stage] + share
                    isBorn[event.Into.Value] <- true
        // A slight loss lets stages that nobody leaves, and that infect nobody, be solved for.
        let slight = 1e-12 * Dense.norm losses
        let factors = Lu.factor (Dense.addScaled slight (Dense.identity size) losses)
        let offspring = Lu.solve factors births
        let ages = Lu.solve factors offspring
        Vec.init size (fun stage ->
            if isBorn[stage] && offspring[stage] > 0.0 then ages[stage] / offspring[stage] else 0.0)
        |> Vec.maxAbs
        |> Some
        |> Option.filter (fun time -> time > 0.0 && time * slight < 1e-2)
