namespace PopFun.Core

/// How long paths remember their start, measured on pairs that begin apart and meet the same environments.
type internal BurnIn = {
    /// The legs after which every pair agreed; or all that were tried.
    Legs: int
    /// Where they never did: the width of a bracket on the log growth over those legs.
    Spread: float option
}

[<RequireQualifiedAccess>]
module internal BurnIn =
    [<Literal>]
    let private Pairs = 8

    /// A population that is nearly all in one of the stages that `start` occupies. These are ranked by their shares,
    /// and `rank` goes from 0 for the emptiest to 1. A pair that starts close can agree long before the start is forgotten.
    let corner (rank: float) (start: float[]) : float[] =
        let stages =
            Array.init start.Length id
            |> Array.filter (fun stage -> start[stage] > 0.0)
            |> Array.sortBy (Array.get start)
        Vec.scale 1e-30 start |> Array.updateAt stages[int (round (rank * float (stages.Length - 1)))] 1.0

    /// Runs each pair until it is within `closeness`.
    let measure (seed: uint64) (closeness: float) (paths: Process) : BurnIn =
        let limit = int (System.Math.Clamp(1e9 / (2.0 * float Pairs * paths.Cost), 256.0, 131072.0))
        let follow (pair: int) =
            let random = RandomStream(seed, "forgetting", int64 pair)
            let first, start = paths.Begin random
            let one, other = Vec.copy start, corner (float (max 0 (pair - 2)) / float (Pairs - 3)) start
            let mutable leg = first
            let mutable legs = 0
            let mutable widest = 0.0
            while legs < limit && (legs % 4 <> 0 || Vec.hilbertDistance one other > closeness) do
                let next = paths.Next random leg
                // A path that leaves its lineage starts over in the same environment.
                if not next.HasLeft then
                    leg <- next
                    paths.Forward leg one |> ignore
                    paths.Forward leg other |> ignore
                legs <- legs + 1
                // The last distance would not do: a stage that has underflowed drops out of it.
                if legs % 16 = 0 then
                    widest <- max widest (Vec.hilbertDistance one start)
            legs, widest
        let found = Array.init Pairs follow
        let longest = found |> Array.map fst |> Array.max
        if longest < limit then
            { Legs = longest + longest / 4; Spread = None }
        else
            { Legs = limit; Spread = Some(1.0 + Array.averageBy snd found) }
