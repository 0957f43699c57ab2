namespace PopFun.Core

/// How a history ends: its chance, and the lineages that it starts back from, which are the same in number for all.
type internal Ending = float * SurvivalProbabilities list

/// The chances that a population is alive and that it is gone. They add up to 1 only on average.
[<Struct>]
type internal FilterReading = {
    Alive: float
    Gone: float
} with

    /// Dividing by their sum cancels the noise of the weights, where those have no tilt.
    member this.Shares: FilterReading =
        let total = max 1e-300 (this.Alive + this.Gone)
        { Alive = this.Alive / total; Gone = this.Gone / total }

/// Weighted histories of the environment, drawn backwards from the time `finish`, each with its lineage.
/// Every state has histories of its own, so a rare one is known as well as a common one, and its rarity enters only as
/// an exact factor. They are resampled in order of the chance of being alive, and the next draws are a lattice along
/// that order (Gerber & Chopin 2015), which takes out most of the noise.
[<Sealed>]
type internal BackwardParticleFilter
    (
        branching: RandomBranching,
        proposal: Proposal,
        size: int,
        finish: float,
        endings: int -> Ending list,
        random: RandomStream
    ) =
    let sampler = proposal.NewSampler random
    let each =
        max (size / branching.States.Length) (System.Math.Clamp(min size (96 / branching.States.Length), 4, 16))
    let create (state: int) =
        let own = endings state
        Histories(max each own.Length, branching.Width, (snd own.Head).Length, proposal.Importance)
    let mutable present = Array.init branching.First.Length create
    let mutable spare = Array.init branching.First.Length create
    let mutable elapsed = 0.0
    let mutable steps = 0.0

    do
        for state in branching.States do
            for chance, lineages in endings state do
                let index = present[state].Add(log chance)
                lineages
                |> List.iteri (fun ending lineage -> present[state].Lineage(index, ending).CopyFrom lineage)
            present[state].Sort()

    /// How far back the particle filter has gone.
    member _.Elapsed: float = elapsed

    member _.Spent: float = sampler.Spent + (700.0 * float each + 3000.0) * float branching.States.Length * steps

    /// Goes back until `target` has elapsed, unless `isSpent` says to stop first. Returns whether it got there.
    member this.Retreat(target: float, isSpent: float -> bool) : bool =
        let isOver () =
            branching.States |> Array.forall (fun state -> present[state].LogValue = -infinity)
        while elapsed < target && not (isOver ()) && not (isSpent this.Spent) do
            let parts = ceil ((target - elapsed) / proposal.Stride - 1e-9)
            let span = (if branching.Speed.IsSome then id else ceil) ((target - elapsed) / max 1.0 parts)
            for state in branching.States do
                spare[state].Clear()
                sampler.Retreat(state, finish - elapsed, span, each, present, spare[state])
                spare[state].Sort()
            let former = present
            present <- spare
            spare <- former
            elapsed <- if parts <= 1.0 then target else elapsed + span
            steps <- steps + 1.0
        if isOver () then
            elapsed <- target
        elapsed >= target

    /// For a population that starts where the particle filter now is, by one of the lineages of each history.
    member _.Read(ending: int) : FilterReading =
        let mutable alive = 0.0
        let mutable gone = 0.0
        for state in branching.States do
            let histories, chance = present[state], branching.First[state]
            for index in 0 .. (if chance > 0.0 then histories.Count - 1 else -1) do
                let lineage, logWeight = histories.Lineage(index, ending), histories.LogWeight index
                let logGone = lineage.LogGone branching.Population
                alive <- alive + chance * exp (logWeight + lineage.LogScale + log (abs (Precise.expm1 logGone)))
                gone <- gone + chance * exp (logWeight + logGone)
        { Alive = alive; Gone = gone }

    /// Goes on with only one of the lineages of each history.
    member _.Keep(ending: int) : unit =
        for state in branching.States do
            for index in 0 .. present[state].Count - 1 do
                present[state].Lineage(index, 0).CopyFrom(present[state].Lineage(index, ending))
            present[state].Ends <- 1
            spare[state].Ends <- 1
            present[state].Sort()

/// One quantity for particle filters to refine.
[<NoEquality; NoComparison>]
type internal FilterTask<'T> = {
    Name: string
    Budget: float
    /// One particle filter of a size: its readings and its work. It must give up when the test says so.
    Draw: int -> (float -> bool) -> RandomStream -> float[] * float
    /// From the number of histories, and each reading of every particle filter.
    Conclude: float -> float[][] -> 'T
    /// The estimate that the tolerance is about.
    Worst: 'T -> Estimate
    /// The error over what is good enough. At 1 or less more work would be wasted, even within the budget.
    Excess: 'T -> float
}
