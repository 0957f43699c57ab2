namespace PopFun.Core

/// A way to estimate a growth rate from independent paths of equal length, drawn in numbered blocks.
[<NoEquality; NoComparison>]
type internal Blocks = {
    /// The estimate from each path of a block.
    Draw: int64 -> float[]
    /// How many blocks make the first interval.
    First: int
    /// Multiply-adds in a block.
    Cost: float
    /// What the paths' spread cannot show: the memory of the start, and rounding.
    Bias: float
    /// The same for environments that have hardly been met, given the number of paths.
    Unseen: float -> float
    /// False where paths never forget their start, so that more of them would not help.
    IsSound: bool
}

[<RequireQualifiedAccess>]
module internal Blocks =
    /// How closely two starts must agree before a path is scored.
    let closeness (settings: Settings) : float = System.Math.Clamp(0.01 * Work.aim settings, 1e-12, 1e-5)

    /// An environment that paths have hardly entered or left has an effect that their spread does not show yet.
    /// `flows` are the frequencies of leaving each one, and `effect` bounds what one visit does to the log size.
    /// Visits to different environments stray independently, so their variances add.
    let unseen (flows: float[]) (effect: float) (time: float) : float =
        let rare = flows |> Array.filter (fun flow -> flow * time < 50.0)
        effect * min (Vec.sum rare) (sqrt (Vec.sum rare / time))

    /// Better and better estimates. Each round's size follows from the one before, never from the threads.
    let rounds (settings: Settings) (blocks: Blocks) : Round<Estimate> seq =
        let next (tally: Tally, drawn: int64, count: int) =
            let draw (index: int) =
                if drawn > 0L && settings.ShouldStop() then
                    Tally.empty
                else
                    Tally.ofValues (blocks.Draw(drawn + int64 index))
            let merged = Array.fold Tally.merge tally (Work.map settings count draw)
            let total, isFinite = drawn + int64 count, System.Double.IsFinite(merged.Mean + merged.Squares)
            let error =
                if isFinite then
                    Tally.halfWidth merged + blocks.Bias + blocks.Unseen merged.Count
                else
                    infinity
            let wanted = float total * (1.05 * (error / Work.aim settings) ** 2.0 - 1.0)
            let following =
                if blocks.IsSound && isFinite then
                    System.Math.Clamp(min wanted (3.0 * float total), 2.0, max 8.0 (1e9 / blocks.Cost))
                else
                    0.0
            let estimate = {
                Value = (if isFinite then merged.Mean else 0.0)
                Error = error
                Method = Method.Sampling
                Converged = blocks.IsSound && isFinite
            }
            { Result = estimate; Spent = float total * blocks.Cost }, (merged, total, 2 * int (ceil (0.5 * following)))
        Seq.unfold
            (fun (tally, drawn, count) -> if count = 0 then None else Some(next (tally, drawn, count)))
            (Tally.empty, 0L, blocks.First)

    /// The first round alone, to steer a search. Rare environments move every point of the search alike, so they
    /// are left to the long run that ends it.
    let glimpse (settings: Settings) (blocks: Blocks) : Estimate =
        (Seq.head (rounds settings { blocks with Unseen = fun _ -> 0.0 })).Result
