/// Constant mortality μ. The sizes at the pulses are then a Galton-Watson process whose law has the generating
/// function f exp(-μh) + 1 - exp(-μh) (the lemma of Nagaev et al. 1999), and lineages are independent.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GaltonWatson

/// Cycles that are followed one by one before the rest is extrapolated.
[<Literal>]
let private MostCycles = 500_000.0

/// The chance that one individual has a successful descendant after a cycle, when each is one with chance u.
let private cycle (model: Pulsed) : float -> float =
    let surviving = exp (-PulseGrowth.mortality model 1.0 * model.Interval)
    fun chance -> surviving * Offspring.complement model.Offspring chance

let private growth (model: Pulsed) : Estimate =
    PulseGrowth.growthRate model |> Estimate.scale model.Interval

/// The log of the chance that one individual's lineage lasts for ever, for a model that grows.
let private logLasting (model: Pulsed) : Estimate =
    let step = cycle model
    let shortfall (logChance: float) =
        Estimate.deterministic Method.ClosedForm (1.0 - step (exp logChance) / exp logChance) (4.0 * Estimate.Epsilon)
    let point (at: float) : Root.Point = { At = at; Height = shortfall at }
    (Root.between shortfall (point (if (shortfall -100.0).Value < 0.0 then -100.0 else -700.0)) (point 0.0)).Root

/// The chance that some lineage of `start` individuals lasts for ever, for a model that grows.
let emergence (model: Pulsed) (start: float) : Estimate =
    let root = logLasting model
    let lasting (logChance: float) = Precise.anyOf start (exp (min logChance 0.0))
    let value, slack = lasting root.Value, root.Error + Estimate.Epsilon * (1.0 + abs root.Value)
    let error = max (lasting (root.Value + slack) - value) (value - lasting (root.Value - slack))
    Estimate.deterministic Method.ClosedForm value (error + 4.0 * Estimate.Epsilon * value)

/// The chance that they all end.
let probability (model: Pulsed) (start: float) : Estimate =
    let root = logLasting model
    let ending (logChance: float) =
        if start = 0.0 then 1.0 else exp (start * Precise.log1p -(exp (min logChance 0.0)))
    let value = ending root.Value
    let error = ending (root.Value - root.Error - Estimate.Epsilon) - value + 4.0 * Estimate.Epsilon * value
    Estimate.deterministic Method.ClosedForm value error

/// Steps a chance until `isDone` or for at most `cycles`. Returns the steps taken and where they led.
let inline private follow
    (model: Pulsed)
    (cycles: float)
    ([<InlineIfLambda>] isDone: float -> bool)
    (first: float)
    : float * TailExtrapolation =
    let step = cycle model
    let mutable before = first
    let mutable chance = first
    let mutable steps = 0.0
    while not (isDone chance) && steps < min cycles MostCycles do
        Stop.spend 30.0
        before <- chance
        chance <- step chance
        steps <- steps + 1.0
    let extrapolation = TailExtrapolation.fit (growth model).Value before chance
    steps, (if steps = 0.0 then { extrapolation with Bend = 0.0 } else extrapolation)

/// How far an extrapolation may be off, relative to its value: the next term of 1/u is of the order of u.
let private doubt (extrapolation: TailExtrapolation) : float = 20.0 * extrapolation.Chance * (1.0 + extrapolation.Bend)

/// The chance that anyone is alive at a time.
let survival (model: Pulsed) (start: float) (time: float) : Estimate =
    let cycles, since = PulseChain.cycles model time
    let rate = growth model
    let steps, extrapolation =
        follow model cycles (fun chance -> chance < 1e-300) (exp (-PulseGrowth.mortality model 1.0 * since))
    let value = Precise.anyOf start (TailExtrapolation.after (cycles - steps) extrapolation)
    let memory = if rate.Value > 0.0 then min cycles (1.0 + 1.0 / rate.Value) else cycles
    let extrapolated = if steps < cycles then doubt extrapolation * exp (-max 0.0 rate.Value * steps) else 0.0
    let relative = extrapolated + rate.Error * (memory + 2.0)
    Estimate.deterministic Method.GeneratingFunctions value (if value = 0.0 then 0.0 else min 1.0 (value * relative))

/// The integral of the chance of being alive, for a model that declines.
let meanTime (model: Pulsed) (start: float) : Estimate =
    let rate, mortality = growth model, PulseGrowth.mortality model 1.0
    let unsure = ref 0.0
    let overCycles (since: float) =
        let total = ref 0.0
        let add (chance: float) =
            total.Value <- total.Value + Precise.anyOf start chance
            start * chance <= 1e-9 * total.Value && chance < 1e-9
        let _, extrapolation = follow model infinity add (exp (-mortality * since))
        let rest = start * TailExtrapolation.remainder extrapolation
        unsure.Value <- max unsure.Value (rest * (doubt extrapolation + start * extrapolation.Chance))
        total.Value + rest
    // With many lifetimes in an interval, all the weight lies at its start.
    let edges =
        AgeRates.edges 0.0 model.Interval [ for lifetimes in [ 4.0; 16.0; 64.0; 256.0 ] -> lifetimes / mortality ]
    let found = GaussRule.refine (fun value error -> error <= 1e-11 * value + 1e-14 / mortality) 20 overCycles edges
    let rounding = found.Value * (1e-13 + rate.Error / abs rate.Value)
    Estimate.deterministic
        Method.GeneratingFunctions
        found.Value
        (found.Error + unsure.Value * model.Interval + rounding)
