/// The pulsed model without chance: dx/dt = -x μ(x) between pulses, and each pulse multiplies x by the mean offspring.
/// This is the deterministic model of Nagaev et al. (1999).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PulseGrowth

open System

/// μ as a function of the size. The model promises nothing under one individual, so there it is kept within (0, μ(1)].
let mortality (model: Pulsed) : float -> float =
    let compiled = Expr.compile model.Mortality
    let alone = compiled.Invoke(0.0, 1.0)
    let limit = lazy (defaultArg (Limit.atInfinity model.Mortality) infinity)
    fun size ->
        let rate = compiled.Invoke(0.0, size)
        if size < 1.0 then (if rate <= alone then max rate (1e-30 * alone) else alone)
        elif Double.IsNaN rate then limit.Value // A ratio of two terms that overflow.
        else max rate alone

/// Whether the mortality ignores crowding, so that the sizes are a Galton-Watson process.
let isConstant (model: Pulsed) : bool =
    let range = Interval.along 1.0 Double.MaxValue model.Mortality
    range.Low = range.High

/// log(mean offspring) / interval: the mortality at which a population just replaces itself.
let breakEven (model: Pulsed) : float = log (OffspringLaw.mean model.Offspring) / model.Interval

/// What rounding may add to a difference between `breakEven` and a mortality near it.
let rounding (model: Pulsed) (mortality: float) : float =
    4.0 * Estimate.Epsilon * (1.0 / model.Interval + abs (breakEven model) + mortality)

/// r of a lone individual.
let growthRate (model: Pulsed) : Estimate =
    let alone = mortality model 1.0
    let rate = breakEven model - alone
    Estimate.deterministic Method.ClosedForm rate (if Double.IsFinite rate then rounding model alone else 0.0)

/// For two log sizes, the logs of the sizes between them at which mortality jumps or turns sharply, falling.
/// Each band of sizes is searched once, when it is first met.
let private stopFinder (model: Pulsed) : float -> float -> float[] =
    // Steps past a million individuals are too fine to matter one by one, and show in the error.
    let bands =
        Array.init 16 (fun band ->
            let high = 13.9 - 2.0 * float band
            high,
            lazy (Breakpoints.stops (exp (high - 2.0)) (exp high) [ model.Mortality ] |> Array.rev |> Array.map log))
    fun bottom top ->
        bands
        |> Array.collect (fun (high, stops) -> if high > bottom && high - 2.0 < top then stops.Value else [||])
        |> Array.filter (fun stop -> stop > bottom && stop < top)

/// The time that deaths take to bring the log size down by `fall` from `top`.
let private timeToFall
    (stops: float -> float -> float[])
    (rate: float -> float)
    (top: float)
    (fall: float)
    : GaussRule.Refined =
    Stop.spend 5000.0
    let passed = stops (top - fall) top
    let edges = Array.concat [ [| 0.0 |]; passed |> Array.map (fun stop -> top - stop); [| fall |] ]
    GaussRule.adaptive (fun fallen -> 1.0 / rate (exp (top - fallen))) edges

/// The log size that is left after `span` without a pulse.
let afterDeaths (model: Pulsed) : float -> float -> float =
    let rate, stops = mortality model, stopFinder model
    fun span logSize ->
        Stop.spend 100.0
        let fastest = span * rate (exp (min logSize 700.0))
        if logSize = -infinity || span <= 0.0 then
            logSize
        elif span * rate (exp (min (logSize - fastest) 700.0)) >= (1.0 - 1e-14) * fastest then
            logSize - fastest
        else
            let late (fall: float) =
                let time = timeToFall stops rate logSize (max fall 0.0)
                Estimate.deterministic Method.ClosedForm (min time.Value (1e3 * span) - span) (1e-14 * span)
            match Root.ofIncreasing late 0.0 (min fastest 1.0) 1e6 with
            | Ok found -> logSize - found.Root.Value
            | Error _ -> -infinity

let private noEquilibrium (reason: string) : Answer<Equilibrium> = Answer.missing "no-equilibrium" reason

/// The size just after a pulse that deaths bring down by exactly the mean offspring in one interval.
/// Mortality never falls, so sizes approach it from both sides without swinging.
let equilibrium (model: Pulsed) : Answer<Equilibrium> =
    let rate, needed = mortality model, breakEven model
    let fall, stops = needed * model.Interval, stopFinder model
    let empty = Known { Size = Estimate.exact Method.Structure 0.0; IsStable = true }
    let unbounded =
        "Crowding never makes deaths outweigh births, so the deterministic model has no equilibrium to settle at."
    let spare (logSize: float) =
        let time = timeToFall stops rate logSize fall
        let error =
            if time.Value < 2.0 * model.Interval then
                time.Error + 2.0 * Estimate.Epsilon * model.Interval
            else
                0.0
        Estimate.deterministic Method.ClosedForm (model.Interval - min time.Value (1e3 * model.Interval)) error
    let slack = rounding model needed
    if needed <= 0.0 || rate 1e-300 > needed + slack then
        empty
    elif isConstant model && rate 1.0 >= needed - slack then
        noEquilibrium "Births and deaths balance at every size, so no one size is the equilibrium."
    elif Limit.atInfinity model.Mortality |> Option.exists (fun limit -> limit <= needed + slack) then
        noEquilibrium unbounded
    else
        match Root.ofIncreasing spare 2.0 1.0 690.0 with
        | Error last -> if last.At < 0.0 then empty else noEquilibrium unbounded
        | Ok found when found.Root.Value < -30.0 -> empty
        | Ok found ->
            let size = Estimate.exponential found.Root
            // The slope of the map from pulse to pulse is μ(size before the pulse) / μ(size after it).
            let isStable = rate (size.Value * exp -fall) < rate size.Value
            Known {
                Size = Estimate.deterministic Method.ClosedForm size.Value size.Error
                IsStable = isStable
            }
