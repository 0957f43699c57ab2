// The burn-in of a walk, by coupling: pairs of populations start apart and meet the same environments until they agree
// in Hilbert's projective metric, which positive matrices contract (Birkhoff 1957; Cohen 1977).
namespace PopFun.Core

/// The time that a walk takes to forget its initial structure.
[<NoEquality; NoComparison>]
type internal MixingTime = {
    /// The time by which the pairs had coupled, or else the longest that could be afforded.
    Time: float
    /// The steps or switches of a path in that time.
    Steps: float
    /// Some if they never coupled: the width of a bracket on the log growth over that time.
    Bracket: float option
}

[<RequireQualifiedAccess>]
module internal MixingTime =
    /// The width of the bracket on the log growth that is assumed where a burn-in is cut short.
    [<Literal>]
    let AssumedBracket = 8.0

    [<NoEquality; NoComparison>]
    type private Pair = {
        Row: int
        Time: float
        One: float[]
        Other: float[]
        Steps: int
        /// The remaining time for which it is not allowed to leave its row.
        Held: float
    }

    /// The pair after some years.
    let private inSteps (walk: ProjectiveWalk) (random: RandomStream) (years: int) (start: Pair) : Pair =
        Stop.spend (float years * walk.Cost)
        let rec draw (year: int) (row: int) =
            let move = ProjectiveWalk.draw walk.Choices[row] random
            if move.Target <> row && float year < start.Held then draw year row else move
        let mutable move = draw 0 start.Row
        let mutable one = start.One
        let mutable other = start.Other
        let mutable waiting = 1
        for year in 1..years do
            let next = if year < years then draw year move.Target else move
            if year = years || next.Environment <> move.Environment then
                one <- walk.Carry move.Environment 0.0 (float waiting) one
                other <- walk.Carry move.Environment 0.0 (float waiting) other
                waiting <- 0
            move <- next
            waiting <- waiting + 1
        {
            start with
                Row = move.Target
                One = one
                Other = other
                Steps = start.Steps + years
                Held = start.Held - float years
        }

    /// The pair after some time, or once it has made `limit` steps in all.
    let private inTime (walk: ProjectiveWalk) (random: RandomStream) (limit: int) (span: float) (start: Pair) : Pair =
        // Under seasons the work grows with the time, so a long sojourn counts as many steps.
        let longest = walk.Seasons |> Option.fold (fun _ seasonal -> 2.0 * seasonal.Period) infinity
        let mutable pair = start
        let mutable left = span
        while left > 0.0 && pair.Steps < limit do
            Stop.spend (2.0 * walk.Cost)
            let choices, row = walk.Choices[pair.Row], pair.Row
            let wait = max 0.0 pair.Held + random.Wait(max 1e-300 choices.Total)
            let stay = min wait (min left longest)
            let move =
                if stay = wait then
                    ProjectiveWalk.draw choices random
                else
                    { Environment = row; Target = row; Chance = 0.0 }
            pair <- {
                Row =
                    (if ProjectiveWalk.isAccepted walk row (pair.Time + stay) move random then
                         move.Target
                     else
                         row)
                Time = pair.Time + stay
                One = walk.Carry row pair.Time stay pair.One
                Other = walk.Carry row pair.Time stay pair.Other
                Steps = pair.Steps + 1
                Held = pair.Held - stay
            }
            left <- left - stay
        pair

    /// The 99th percentile of the sojourn time in a row. It is 0 where the row is soon left, or never.
    let private longSojourn (walk: ProjectiveWalk) (row: int) : float =
        let choices = walk.Choices[row]
        let outflow = choices.Moves |> Array.sumBy (fun move -> if move.Target = row then 0.0 else move.Chance)
        let leaving = if walk.IsDiscrete then outflow / choices.Total else outflow
        if leaving > 0.0 && leaving * walk.TimeScale < 0.2 then 4.6 / leaving else 0.0

    /// Follows pairs until their mean distance is within `closeness`. Also gives the index of the last to get there.
    let private follow
        (closeness: float)
        (walk: ProjectiveWalk)
        (random: RandomStream)
        (limit: int)
        (starts: Pair[])
        : MixingTime * int =
        let rec from (pairs: Pair[]) (time: float) (furthest: float) (slowest: int) =
            let span = if walk.IsDiscrete then ceil (2.0 + 0.2 * time) else walk.TimeScale + 0.4 * time
            let moved =
                pairs
                |> Array.map (if walk.IsDiscrete then inSteps walk random (int span) else inTime walk random limit span)
            let apart = moved |> Array.map (fun pair -> Vec.hilbertDistance pair.One pair.Other)
            let displacement =
                Array.map2 (fun (pair: Pair) (start: Pair) -> Vec.hilbertDistance pair.One start.One) moved starts
                |> Array.average
            let steps = moved |> Array.fold (fun most pair -> max most pair.Steps) 0
            if steps >= limit || time > 1e30 * walk.TimeScale then
                {
                    Time = max time span
                    Steps = float steps
                    Bracket = Some(1.0 + max furthest displacement)
                },
                slowest
            elif Array.average apart <= closeness then
                let switches = float steps - (if walk.IsDiscrete then 0.0 else 3.0 * log (1.0 + time / walk.TimeScale))
                { Time = time + span; Steps = max 1.0 switches; Bracket = None }, slowest
            else
                from
                    moved
                    (time + span)
                    (max furthest displacement)
                    (max 0 (System.Array.IndexOf(apart, Array.max apart)))
        from starts 0.0 0.0 0

    /// A population that is nearly all in one of the stages that `start` occupies. These are ranked by their shares,
    /// and `rank` goes from 0 for the emptiest to 1.
    let private corner (rank: float) (start: float[]) : float[] =
        let stages =
            Array.init start.Length id
            |> Array.filter (fun stage -> start[stage] > 0.0)
            |> Array.sortBy (Array.get start)
        Vec.scale 1e-30 start |> Array.updateAt stages[int (round (rank * float (stages.Length - 1)))] 1.0

    /// Pairs start in every row, since a rare environment may be the slowest to mix. The first ones start close
    /// together. Others start at the corners of the simplex, from which a nearly empty stage may take far longer to
    /// take over. If they take over `slack` times as long, the time is measured again from the slowest corner.
    let private probe
        (closeness: float)
        (work: float)
        (slack: float)
        (seed: uint64)
        (walk: ProjectiveWalk)
        : MixingTime =
        let count, random = System.Math.Clamp(6 * walk.Rows, 6, 18), RandomStream(seed, "forgetting", 0L)
        let limit = int (System.Math.Clamp(work / (float count * walk.Cost), 256.0, 131072.0))
        let starts =
            Array.init count (fun index ->
                let row = index * walk.Rows / count
                let one = ProjectiveWalk.start walk 0.0 random row
                let other = Vec.init one.Length (fun stage -> one[stage] * exp (3.0 * random.NextDouble()))
                let time =
                    walk.Seasons |> Option.fold (fun _ seasonal -> seasonal.Period * (0.618 * float index % 1.0)) 0.0
                { Row = row; Time = time; One = one; Other = other; Steps = 0; Held = 0.0 })
        let fromCorners (rank: int -> float) =
            starts
            |> Array.mapi (fun index pair -> {
                pair with
                    Other = corner (rank index) pair.One
                    Held = (if index % 6 = 0 || index % 6 = 5 then longSojourn walk pair.Row else 0.0)
            })
            |> follow closeness walk random limit
        let rankOf (index: int) = float (index % 6) / 5.0
        match follow closeness walk random limit starts with
        | near, _ when near.Bracket.IsSome -> near
        | near, _ ->
            match fromCorners rankOf with
            | far, _ when far.Bracket.IsSome -> far
            | far, _ when far.Time <= slack * near.Time -> near
            | far, slowest -> List.maxBy _.Time [ far; fst (fromCorners (fun _ -> rankOf slowest)) ]

    /// A quick measurement, for samplers whose burn-in then grows with their number of paths.
    let measure (seed: uint64) (walk: ProjectiveWalk) : MixingTime = probe 1e-3 1e8 2.0 seed walk

    /// The time to a given distance, for samplers whose burn-in stays fixed.
    let measureTo (closeness: float) (seed: uint64) (walk: ProjectiveWalk) : MixingTime =
        probe closeness 5e8 1.0 seed walk
