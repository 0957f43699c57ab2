namespace PopFun.Core

open System

/// Weighted histories of the environment, drawn backwards from the time `finish`, each with its lineage.
/// Resampling keeps the rare histories that rule a long survival. It is done in order of the chance of being alive,
/// and the next draws are a lattice along that order (Gerber & Chopin 2015), which takes out most of the noise.
[<Sealed>]
type internal BackwardParticleFilter
    (
        branching: RandomBranching,
        proposal: Proposal,
        size: int,
        finish: float,
        final: SurvivalProbabilities,
        random: RandomStream
    ) =
    let sampler, uniforms = proposal.NewPast(), LatticeUniforms random
    let total = Vec.sum branching.Population
    let mutable lineages = Array.init size (fun _ -> SurvivalProbabilities branching.Width)
    let mutable spare = Array.init size (fun _ -> SurvivalProbabilities branching.Width)
    let environments, moved, order =
        Array.zeroCreate<int> size, Array.zeroCreate<int> size, Array.zeroCreate<int> size
    let logWorths = Array.map log proposal.Worth
    // A history's share of the particle filter is its true weight times its promise.
    let logPromises, logWeights = Array.zeroCreate<float> size, Array.zeroCreate<float> size
    let keys, shares = Array.zeroCreate<float> size, Array.zeroCreate<float> size
    let mutable logMass = 0.0
    let mutable elapsed = 0.0
    let mutable steps = 0.0

    /// Sets a history's promise and its place in the order.
    let assess (index: int) : unit =
        let lineage = lineages[index]
        let expected = total * Vec.dotAt proposal.Shares 0 lineage.Chances 0 proposal.Shares.Length
        let logSize = log (expected / (1.0 + expected)) + lineage.LogScale
        logPromises[index] <-
            logWorths[environments[index]] + (if proposal.Theta > 0.0 then proposal.Theta * logSize else 0.0)
        let place = 1.0 / (2.0 - logSize)
        keys[index] <- if branching.IsIndependent then place else float environments[index] + place

    /// Systematic resampling. It leaves in `logWeights` the true weight of each history, over e^logMass.
    let resample () : unit =
        let mutable largest = -infinity
        for index in 0 .. size - 1 do
            order[index] <- index
            largest <- max largest (logWeights[index] + logPromises[index])
        Array.Sort(keys, order)
        for rank in 0 .. size - 1 do
            shares[rank] <- exp (logWeights[order[rank]] + logPromises[order[rank]] - largest)
        let sum = Vec.sum shares
        logMass <- if largest = -infinity then -infinity else logMass + largest + log (sum / float size)
        if logMass > -infinity then
            Cumulative.resample shares (1.0 - random.NextDouble()) (fun index rank ->
                spare[index].CopyFrom lineages[order[rank]]
                moved[index] <- environments[order[rank]]
                logWeights[index] <- -logPromises[order[rank]])
            let former = lineages
            lineages <- spare
            spare <- former
            moved.CopyTo(environments, 0)

    do
        let sums, offset = Cumulative.sums proposal.Worth, random.NextDouble()
        for index in 0 .. size - 1 do
            environments[index] <- Cumulative.pick sums ((float index + offset) / float size)
            lineages[index].CopyFrom final
            logWeights[index] <- -logWorths[environments[index]]
            assess index

    /// How far back the particle filter has gone.
    member _.Elapsed: float = elapsed

    member _.Spent: float = sampler.Spent + 400.0 * float size * steps

    /// Goes back until `target` has elapsed, unless `isSpent` says to stop first. Returns whether it got there.
    member this.Retreat(target: float, isSpent: float -> bool) : bool =
        while elapsed < target && logMass > -infinity && not (isSpent this.Spent) do
            let parts = ceil ((target - elapsed) / proposal.Stride - 1e-9)
            let span = (target - elapsed) / max 1.0 parts
            resample ()
            uniforms.Shake()
            for index in 0 .. size - 1 do
                uniforms.Begin index
                environments[index] <-
                    sampler.Retreat(environments[index], finish - elapsed, span, uniforms, lineages[index])
                logWeights[index] <- logWeights[index] + sampler.LogWeight
                assess index
            elapsed <- if parts <= 1.0 then target else elapsed + span
            steps <- steps + 1.0
        if logMass = -infinity then
            elapsed <- target
        elapsed >= target

    /// The chance of being alive, and of being gone, for a population that starts where the particle filter now is.
    member _.Read() : struct (float * float) =
        let mutable alive = 0.0
        let mutable gone = 0.0
        let mutable mass = 0.0
        for index in 0 .. size - 1 do
            let chance, lineage = branching.First[environments[index]], lineages[index]
            if chance > 0.0 && logMass > -infinity then
                let logGone = lineage.LogGone branching.Population
                let logWeight = logMass + logWeights[index]
                let any = abs (Precise.expm1 logGone)
                if proposal.Theta > 0.0 then
                    alive <- alive + chance * exp (logWeight + lineage.LogScale + log any)
                else
                    let weight = chance * exp logWeight
                    alive <- alive + weight * any * exp lineage.LogScale
                    gone <- gone + weight * exp logGone
                    mass <- mass + weight
        // Without a tilt the weights should add up to 1, and dividing by their sum cancels their noise.
        if mass > 0.0 then
            struct (alive / mass, gone / mass)
        else
            struct (alive / float size, 1.0 - alive / float size)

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
    /// Whether more work would be wasted, even within the budget.
    IsFine: 'T -> bool
}
