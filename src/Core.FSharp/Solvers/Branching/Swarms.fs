/// Independent swarms, whose spread gives the error of an answer.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Swarms

open System

[<Literal>]
let private Count = 16

[<Literal>]
let private FirstSize = 32

/// Ever larger swarms, until the answer is fine or the budget is spent, and then on to any tolerance.
let refine (settings: Settings) (climate: Climate) (task: SwarmTask<'T>) : 'T option =
    let largest = max 256 (1_000_000 / (climate.Width + 8))
    let rec round (index: int) (histories: float) (spent: float) (best: 'T option) =
        let size = int (min (float largest) (histories / float Count))
        let draw (swarm: int) =
            task.Draw
                size
                (fun _ -> settings.ShouldStop())
                (RandomStream(settings.Seed, task.Name, int64 index <<< 32 ||| int64 swarm))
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

/// The mean of the swarms' readings, which may be far too small to square.
let average (climate: Climate) (readings: float[]) : Estimate =
    let scale = Vec.maxAbs readings
    let scaled = Array.copy readings
    Vec.divide scale scaled
    let tally = Tally.ofValues scaled
    let value, noise = scale * tally.Mean, scale * Tally.halfWidth tally
    // Where one swarm outweighs the rest, their spread says too little about the swarms that were not drawn.
    let isLopsided = noise > 0.5 * value
    {
        Value = value
        Error =
            (if isLopsided then 4.0 * noise else noise)
            + climate.Accuracy * value * (1.0 + abs (log (value + 1e-308)))
        Method = Method.WeightedPaths
        Converged = not isLopsided
    }

/// Histories so rare that none was drawn can matter to a chance of dying out that looks like zero.
let unseen (histories: float) (gone: float) : float = if gone * histories < 10.0 then 1.0 / histories else 0.0

/// A tilt pays only once the chance of being alive has fallen.
let guideTo (climate: Climate) (dwindling: Dwindling option) (horizon: float) : Guide =
    match dwindling with
    | Some known when -known.Rate.Value * horizon > 0.5 -> climate.GuideFor(max 0.05 known.Theta)
    | _ -> climate.GuideFor 0.0

let allAlive (climate: Climate) : Descent = Descent.filled climate.Width climate.Present 1.0

let aliveIn (swarm: Swarm) : float =
    let struct (alive, _) = swarm.Read()
    alive

/// A small swarm that finds how far back the others must go, and its test for having spent its part of a budget.
let scout
    (settings: Settings)
    (climate: Climate)
    (guide: Guide)
    (final: Descent)
    (budget: float)
    : Swarm * (float -> bool) =
    Swarm(climate, guide, FirstSize, 0.0, final, RandomStream(settings.Seed, "scout", 0L)),
    fun spent -> spent > budget / float Count || settings.ShouldStop()

/// A swarm is read only at the start's point in the period.
let interval (climate: Climate) (guide: Guide) : float =
    if Double.IsFinite climate.Period then climate.Period else guide.Stride
