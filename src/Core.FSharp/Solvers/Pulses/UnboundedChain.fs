/// A pulsed population that may grow for ever, solved on a chain that releases it at a ceiling. By the comparison
/// theorem of Nagaev et al. (1999), one that is released dies out with a chance of at most q₀^ceiling.
[<RequireQualifiedAccess>]
module internal PopFun.Core.UnboundedChain

/// A ceiling above this is used only for a start that needs it.
[<Literal>]
let private UsualCeiling = 1500.0

[<NoEquality; NoComparison>]
type Solution = {
    /// Its value is the chance of dying out under the ceiling, which is a lower bound.
    Probability: Estimate
    /// Its value is the chance of reaching the ceiling, which is an upper bound.
    Emergence: Estimate
    Survival: float -> Estimate
}

let private onChain (settings: Settings) (model: Pulsed) (start: int) (largest: int) (returning: float) : Solution =
    let chain = PulseChain.create model Ceiling.Releases largest
    let moves, deaths = Regulated.living settings chain
    let overflow, first = chain.Overflow[1..], Dense.row start chain.Deaths
    let visits = Absorption.visits (Absorption.factor moves (Array.map2 (+) deaths overflow)) first[1..]
    let lowest = min 1.0 (first[0] + Vec.dot visits deaths)
    let highest = min 1.0 (Vec.dot visits overflow)
    let most = max 2000.0 (Work.Budget / float (chain.Survivors + 8) ** 2.0)
    let survival (time: float) =
        let pulses, since = PulseChain.cycles model time
        let mutable law = first[1..]
        let mutable released = 0.0
        let mutable pulse = 1.0
        while pulse < min pulses most && Vec.sum law > 1e-18 * released && not (settings.ShouldStop()) do
            released <- released + Vec.dot law overflow
            law <- Dense.applyLeft law moves
            pulse <- pulse + 1.0
        let held = if pulses = 0.0 then Vec.unit (largest + 1) start else Regulated.afterPulse chain law
        let gone = if pulses = 0.0 then 0.0 else released + Vec.dot law overflow
        let alive = Regulated.aliveAfter chain since held
        let error = gone * returning + (if pulse < pulses then alive else 0.0) + chain.Rounding * (alive + gone)
        Estimate.deterministic Method.Truncation (min 1.0 (alive + gone)) error
    {
        Probability =
            Estimate.deterministic Method.Truncation lowest ((1.0 - lowest) * returning + chain.Rounding * lowest)
        Emergence = Estimate.deterministic Method.Truncation highest (highest * (returning + chain.Rounding))
        Survival = survival
    }

/// `bound` gives the theorem's bound on the chance that so many individuals die out; it is 1 where there is none.
let solve (settings: Settings) (model: Pulsed) (start: float) (bound: float -> float) : Result<Solution, Problem list> =
    // The best case is that everyone has the mortality of a lone individual.
    let least =
        if (PulseGrowth.growthRate model).Value > 0.0 then
            (GaltonWatson.probability model start).Value
        else
            1.0
    let enough = (log (max least 1e-280) - 32.0) / min -1e-9 (log (max 1e-300 (bound 1.0)))
    let largest = PulseChain.affordable model (max (min enough UsualCeiling) (PulseChain.above model 8.0 start))
    if start <= float largest then
        Ok(onChain settings model (int start) largest (bound (float largest)))
    elif bound start < 1e-12 then
        let within (value: float) =
            Estimate.deterministic Method.ClosedForm value (bound start)
        Ok {
            Probability = within least
            Emergence = within (1.0 - least)
            Survival = fun _ -> within 1.0
        }
    else
        Regulated.tooLarge "initial.population" "The population starts with" start
