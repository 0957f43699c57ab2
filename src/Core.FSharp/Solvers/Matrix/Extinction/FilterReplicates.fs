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
                | _ when task.Excess result <= 1.0 -> 0.0
                | _ ->
                    min
                        (max 2.0 (1.3 * task.Excess result ** 1.2))
                        (if affordable > 12.0 then min 8.0 (affordable / 6.0) else affordable)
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

/// The bins keep every history that differs much from the rest. One that differs little can be lost if it is rarer than
/// one in all the `histories`, and it changes the smaller of a chance and its complement by at most that share.
let withUnseen (histories: float) (chance: Estimate) : Estimate = {
    chance with
        Error = chance.Error + max 0.0 (min chance.Value (1.0 - chance.Value)) / histories
}

/// A tilt pays only once the chance of being alive has fallen.
let proposalTo (branching: RandomBranching) (decayRate: DecayRate option) (horizon: float) : Proposal =
    match decayRate with
    | Some known when -known.Rate.Value * horizon > 0.5 -> branching.ProposalFor (max 0.05 known.Theta) horizon
    | _ -> branching.ProposalFor 0.0 horizon

let certain (branching: RandomBranching) : SurvivalProbabilities =
    SurvivalProbabilities.filled branching.Width branching.Present 1.0

/// The ending of a history at whose last time anyone counts as alive.
let allAlive (branching: RandomBranching) : int -> Ending list =
    let endings = [ 1.0, [ certain branching ] ]
    fun _ -> endings

let aliveIn (filter: BackwardParticleFilter) : float = (filter.Read 0).Alive

/// A small particle filter that finds how far back the others must go, and its test for having spent its part of a budget.
/// It is a `multiple` of the smallest.
let pilotFilter
    (settings: Settings)
    (branching: RandomBranching)
    (proposal: Proposal)
    (endings: int -> Ending list)
    (multiple: int)
    (budget: float)
    : BackwardParticleFilter * (float -> bool) =
    BackwardParticleFilter(
        branching,
        proposal,
        multiple * FirstSize,
        0.0,
        endings,
        RandomStream(settings.Seed, "scout", 0L)
    ),
    fun spent -> spent > float multiple * budget / float Count || settings.ShouldStop()

/// A particle filter is read only at the start's point in the period.
let interval (branching: RandomBranching) (proposal: Proposal) : float =
    if Double.IsFinite branching.Period then branching.Period else proposal.Stride
