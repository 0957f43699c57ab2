/// Independent particle filters, whose spread gives the error of an answer.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FilterReplicates

open System

[<Literal>]
let private Count = 16

[<Literal>]
let private FirstSize = 32

/// Ever larger particle filters, until the answer is fine or the budget is spent, and then on to any tolerance.
let refine (settings: Settings) (branching: RandomBranching) (task: FilterTask<'T>) : 'T option =
    let largest = max 256 (1_000_000 / (branching.Width + 8))
    let rec round (index: int) (histories: float) (spent: float) (best: 'T option) =
        let size = int (min (float largest) (histories / float Count))
        let draw (filter: int) =
            task.Draw
                size
                (fun _ -> settings.ShouldStop())
                (RandomStream(settings.Seed, task.Name, int64 index <<< 32 ||| int64 filter))
        let drawn = Work.map settings (int (min 1e6 (histories / float size))) draw
        if settings.ShouldStop() then
            best
        else
            let cost = drawn |> Array.sumBy snd
            let result = task.Conclude (float size * float drawn.Length) (Array.transpose (Array.map fst drawn))
            let worst = task.Worst result
            settings.Report { Quantity = task.Name; Estimate = worst }
            let affordable = (task.Budget - spent - cost) / cost
            let growth =
                match settings.Tolerance with
                | Some tolerance when worst.Error > tolerance && tolerance > 20.0 * Estimate.Epsilon ->
                    Math.Clamp((worst.Error / tolerance) ** 1.5, 2.0, 6.0)
                | _ when task.IsFine result -> 0.0
                | _ -> if affordable > 12.0 then min 8.0 (affordable / 6.0) else affordable
            if growth >= 1.5 && histories < 1e11 then
                round (index + 1) (growth * histories) (spent + cost) (Some result)
            else
                Some result
    round 0 (float (Count * FirstSize)) 0.0 None

/// The mean of the particle filters' readings, which may be far too small to square.
let average (branching: RandomBranching) (readings: float[]) : Estimate =
    let scale = Vec.maxAbs readings
    let scaled = Array.copy readings
    Vec.divide scale scaled
    let tally = Tally.ofValues scaled
    let value, noise = scale * tally.Mean, scale * Tally.halfWidth tally
    // Where one particle filter outweighs the rest, their spread says too little about the particle filters that were not drawn.
    let isLopsided = noise > 0.5 * value
    {
        Value = value
        Error =
            (if isLopsided then 4.0 * noise else noise)
            + branching.Accuracy * value * (1.0 + abs (log (value + 1e-308)))
        Method = Method.WeightedPaths
        Converged = not isLopsided
    }

/// Histories so rare that none was drawn can matter to a chance of dying out that looks like zero.
let unseen (histories: float) (gone: float) : float = if gone * histories < 10.0 then 1.0 / histories else 0.0

/// A tilt pays only once the chance of being alive has fallen.
let proposalTo (branching: RandomBranching) (decayRate: DecayRate option) (horizon: float) : Proposal =
    match decayRate with
    | Some known when -known.Rate.Value * horizon > 0.5 -> branching.ProposalFor(max 0.05 known.Theta)
    | _ -> branching.ProposalFor 0.0

let allAlive (branching: RandomBranching) : SurvivalProbabilities =
    SurvivalProbabilities.filled branching.Width branching.Present 1.0

let aliveIn (filter: BackwardParticleFilter) : float =
    let struct (alive, _) = filter.Read()
    alive

/// A small particle filter that finds how far back the others must go, and its test for having spent its part of a budget.
let pilotFilter
    (settings: Settings)
    (branching: RandomBranching)
    (proposal: Proposal)
    (final: SurvivalProbabilities)
    (budget: float)
    : BackwardParticleFilter * (float -> bool) =
    BackwardParticleFilter(branching, proposal, FirstSize, 0.0, final, RandomStream(settings.Seed, "scout", 0L)),
    fun spent -> spent > budget / float Count || settings.ShouldStop()

/// A particle filter is read only at the start's point in the period.
let interval (branching: RandomBranching) (proposal: Proposal) : float =
    if Double.IsFinite branching.Period then branching.Period else proposal.Stride
