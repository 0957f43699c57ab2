// A particle filter (Gordon, Salmond & Smith 1993) that runs backwards in time over sequences of environments, with the
// survival probabilities as its state. Particles are sorted before resampling, and extended along a lattice (Gerber &
// Chopin 2015). Running it backwards, stratified by environment, is PopFun's own method.
namespace PopFun.Core

/// A terminal condition: its probability, and the survival probabilities at the final time. All have equally many
/// vectors.
type internal TerminalCondition = float * SurvivalProbabilities list

/// Estimates of the probabilities of survival and of extinction. They add up to 1 only in expectation.
[<Struct>]
type internal FilterEstimate = {
    Alive: float
    Extinct: float
} with

    /// The self-normalised estimates, which have less variance where there is no tilt.
    member this.Normalised: FilterEstimate =
        let total = max 1e-300 (this.Alive + this.Extinct)
        { Alive = this.Alive / total; Extinct = this.Extinct / total }

/// A filter that starts at the time `finish`. Each state of the environment is a stratum with its own particles, so a
/// rare one is estimated as well as a common one, and its probability enters as an exact factor.
[<Sealed>]
type internal BackwardParticleFilter
    (
        branching: RandomBranching,
        proposal: Proposal,
        size: int,
        finish: float,
        terminals: int -> TerminalCondition list,
        random: RandomStream
    ) =
    let sampler = proposal.NewSampler random
    let each =
        max (size / branching.States.Length) (System.Math.Clamp(min size (96 / branching.States.Length), 4, 16))
    let create (state: int) =
        let own = terminals state
        ParticleSet(max each own.Length, branching.Width, (snd own.Head).Length, proposal.Importance)
    let mutable present = Array.init branching.First.Length create
    let mutable spare = Array.init branching.First.Length create
    let mutable elapsed = 0.0
    let mutable steps = 0.0

    do
        for state in branching.States do
            for chance, survivals in terminals state do
                let index = present[state].Add(log chance)
                survivals
                |> List.iteri (fun terminal survival -> present[state].Survival(index, terminal).CopyFrom survival)
            present[state].Sort()

    /// How far back the particle filter has gone.
    member _.Elapsed: float = elapsed

    member _.Spent: float = sampler.Spent + (700.0 * float each + 3000.0) * float branching.States.Length * steps

    /// Goes back until `target` has elapsed, unless `isSpent` says to stop first. Returns whether it got there.
    member this.StepBack(target: float, isSpent: float -> bool) : bool =
        let isOver () =
            branching.States |> Array.forall (fun state -> present[state].LogValue = -infinity)
        while elapsed < target && not (isOver ()) && not (isSpent this.Spent) do
            let parts = ceil ((target - elapsed) / proposal.ResamplingInterval - 1e-9)
            let span = (if branching.Speed.IsSome then id else ceil) ((target - elapsed) / max 1.0 parts)
            for state in branching.States do
                spare[state].Clear()
                sampler.StepBack(state, finish - elapsed, span, each, present, spare[state])
                spare[state].Sort()
            let former = present
            present <- spare
            spare <- former
            elapsed <- if parts <= 1.0 then target else elapsed + span
            steps <- steps + 1.0
        if isOver () then
            elapsed <- target
        elapsed >= target

    /// The estimates for a population that starts at the filter's present time, under one of the terminal conditions.
    member _.Read(terminal: int) : FilterEstimate =
        let mutable alive = 0.0
        let mutable extinct = 0.0
        for state in branching.States do
            let particles, chance = present[state], branching.First[state]
            for index in 0 .. (if chance > 0.0 then particles.Count - 1 else -1) do
                let survival, logWeight = particles.Survival(index, terminal), particles.LogWeight index
                let logExtinct = survival.LogExtinct branching.Population
                alive <- alive + chance * exp (logWeight + survival.LogScale + log (abs (Precise.expm1 logExtinct)))
                extinct <- extinct + chance * exp (logWeight + logExtinct)
        { Alive = alive; Extinct = extinct }

    /// Drops all terminal conditions but one.
    member _.Keep(terminal: int) : unit =
        for state in branching.States do
            for index in 0 .. present[state].Count - 1 do
                present[state].Survival(index, 0).CopyFrom(present[state].Survival(index, terminal))
            present[state].Terminals <- 1
            spare[state].Terminals <- 1
            present[state].Sort()

/// One quantity for particle filters to refine.
[<NoEquality; NoComparison>]
type internal FilterTask<'T> = {
    Name: string
    Budget: float
    /// Runs one filter of a size, and gives its estimates and its work. It must stop when the test says so.
    Draw: int -> (float -> bool) -> RandomStream -> float[] * float
    /// Combines the replicates, given the total number of particles and each estimate from every filter.
    Combine: float -> float[][] -> 'T
    /// The estimate that the tolerance is about.
    Worst: 'T -> Estimate
    /// The error divided by its target. At 1 or less the work ends, even within the budget.
    Excess: 'T -> float
}
