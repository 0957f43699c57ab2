/// Independent replicates of a particle filter. Their spread gives a confidence interval, as is usual in randomised
/// quasi-Monte Carlo (L'Ecuyer & Lemieux 2002).
[<RequireQualifiedAccess>]
module internal PopFun.Core.FilterReplicates

open System

[<Literal>]
let private Count = 16

[<Literal>]
let private FirstSize = 32

/// Runs ever larger filters until the error meets its target or the budget is spent, and then on to any tolerance.
let refine (settings: Settings) (branching: RandomBranching) (task: FilterTask<'T>) : 'T option =
    let largest = max 256 (1_000_000 / (branching.Width + 8))
    let rec round (index: int) (particles: float) (spent: float) (best: 'T option) =
        let size = int (min (float largest) (particles / float Count))
        let draw (filter: int) =
            task.Draw
                size
                (fun _ -> settings.ShouldStop())
                (RandomStream(settings.Seed, task.Name, int64 index <<< 32 ||| int64 filter))
        let drawn = Work.map settings (int (min 1e6 (particles / float size))) draw
        if settings.ShouldStop() then
            best
        else
            let cost = drawn |> Array.sumBy snd
            let result = task.Combine (float size * float drawn.Length) (Array.transpose (Array.map fst drawn))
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
            if growth >= 1.5 && particles < 1e11 then
                round (index + 1) (growth * particles) (spent + cost) (Some result)
            else
                Some result
    round 0 (float (Count * FirstSize)) 0.0 None

/// The mean of the replicates, with its error. They are scaled first, as their squares may underflow.
let average (branching: RandomBranching) (estimates: float[]) : Estimate =
    let scale = Vec.maxAbs estimates
    let scaled = Array.copy estimates
    Vec.divide scale scaled
    let tally = Tally.ofValues scaled
    let value, halfWidth = scale * tally.Mean, scale * Tally.halfWidth tally
    // Where one replicate dominates, the sample variance understates the error.
    let isSkewed = halfWidth > 0.5 * value
    {
        Value = value
        Error =
            (if isSkewed then 4.0 * halfWidth else halfWidth)
            + branching.Accuracy * value * (1.0 + abs (log (value + 1e-308)))
        Method = Method.WeightedPaths
        Converged = not isSkewed
    }

/// Adds the error of unsampled paths. The bins keep every particle that differs much from the rest. One that differs
/// little can be lost if its probability is under 1 / `particles`, and it changes the smaller of the result and its
/// complement by at most that share.
let withUnsampled (particles: float) (chance: Estimate) : Estimate = {
    chance with
        Error = chance.Error + max 0.0 (min chance.Value (1.0 - chance.Value)) / particles
}

/// The proposal for a horizon. It is tilted only if the survival probability falls appreciably by then.
let proposalTo (branching: RandomBranching) (decayRate: DecayRate option) (horizon: float) : Proposal =
    match decayRate with
    | Some known when -known.Rate.Value * horizon > 0.5 -> branching.ProposalFor (max 0.05 known.Theta) horizon
    | _ -> branching.ProposalFor 0.0 horizon

let certain (branching: RandomBranching) : SurvivalProbabilities =
    SurvivalProbabilities.filled branching.Width branching.Present 1.0

/// The terminal condition for survival to a fixed time: any individual counts.
let allAlive (branching: RandomBranching) : int -> TerminalCondition list =
    let terminals = [ 1.0, [ certain branching ] ]
    fun _ -> terminals

let aliveIn (filter: BackwardParticleFilter) : float = (filter.Read 0).Alive

/// A pilot filter, `multiple` times the smallest size, to find how far back the replicates must run. It comes with a
/// test of whether it has spent its share of the budget.
let pilotFilter
    (settings: Settings)
    (branching: RandomBranching)
    (proposal: Proposal)
    (terminals: int -> TerminalCondition list)
    (multiple: int)
    (budget: float)
    : BackwardParticleFilter * (float -> bool) =
    BackwardParticleFilter(
        branching,
        proposal,
        multiple * FirstSize,
        0.0,
        terminals,
        RandomStream(settings.Seed, "scout", 0L)
    ),
    fun spent -> spent > float multiple * budget / float Count || settings.ShouldStop()

/// The time between two readings of a filter. Under seasons it is the period, so that each is at the phase of the
/// start.
let interval (branching: RandomBranching) (proposal: Proposal) : float =
    if Double.IsFinite branching.Period then branching.Period else proposal.ResamplingInterval
