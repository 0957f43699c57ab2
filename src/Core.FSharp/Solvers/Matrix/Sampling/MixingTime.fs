namespace PopFun.Core

/// How long a walk remembers its start, measured on pairs that begin apart and meet the same environments.
[<NoEquality; NoComparison>]
type internal MixingTime = {
    /// After this the pairs agreed to a thousandth; or it is all that could be afforded.
    Time: float
    /// The steps or switches of a path in that time.
    Legs: float
    /// Where they never agreed: the width of a bracket on the log growth over that time.
    Spread: float option
}

[<RequireQualifiedAccess>]
module internal MixingTime =
    [<Literal>]
    let private Closeness = 1e-3

    [<NoEquality; NoComparison>]
    type private Pair = { Row: int; Time: float; One: float[]; Other: float[]; Legs: int }

    /// The pair after some years.
    let private inSteps (walk: ProjectiveWalk) (random: RandomStream) (years: int) (start: Pair) : Pair =
        Stop.spend (float years * walk.Cost)
        let mutable move = ProjectiveWalk.draw walk.Choices[start.Row] random
        let mutable one = start.One
        let mutable other = start.Other
        let mutable waiting = 1
        for year in 1..years do
            let next = if year < years then ProjectiveWalk.draw walk.Choices[move.Target] random else move
            if year = years || next.Environment <> move.Environment then
                one <- walk.Carry move.Environment 0.0 (float waiting) one
                other <- walk.Carry move.Environment 0.0 (float waiting) other
                waiting <- 0
            move <- next
            waiting <- waiting + 1
        { start with Row = move.Target; One = one; Other = other; Legs = start.Legs + years }

    /// The pair after some time, or after `limit` legs in all.
    let private inTime (walk: ProjectiveWalk) (random: RandomStream) (limit: int) (span: float) (start: Pair) : Pair =
        // Under seasons the work grows with the time, so a long stay counts as many legs.
        let longest = walk.Seasons |> Option.fold (fun _ seasonal -> 2.0 * seasonal.Period) infinity
        let mutable pair = start
        let mutable left = span
        while left > 0.0 && pair.Legs < limit do
            Stop.spend (2.0 * walk.Cost)
            let choices, row = walk.Choices[pair.Row], pair.Row
            let wait = random.Wait(max 1e-300 choices.Total)
            let stay = min wait (min left longest)
            let move =
                if stay = wait then
                    ProjectiveWalk.draw choices random
                else
                    { Environment = row; Target = row; Chance = 0.0 }
            pair <- {
                Row =
                    (if ProjectiveWalk.happens walk row (pair.Time + stay) move random then
                         move.Target
                     else
                         row)
                Time = pair.Time + stay
                One = walk.Carry row pair.Time stay pair.One
                Other = walk.Carry row pair.Time stay pair.Other
                Legs = pair.Legs + 1
            }
            left <- left - stay
        pair

    /// Pairs start in every row, since a rare environment may be the one that remembers.
    let measure (seed: uint64) (walk: ProjectiveWalk) : MixingTime =
        let count, random = System.Math.Clamp(6 * walk.Rows, 6, 18), RandomStream(seed, "forgetting", 0L)
        let limit = int (System.Math.Clamp(1e8 / (float count * walk.Cost), 256.0, 131072.0))
        let starts =
            Array.init count (fun index ->
                let row = index * walk.Rows / count
                let one = ProjectiveWalk.start walk 0.0 random row
                let other = Vec.init one.Length (fun stage -> one[stage] * exp (3.0 * random.NextDouble()))
                let time =
                    walk.Seasons |> Option.fold (fun _ seasonal -> seasonal.Period * (0.618 * float index % 1.0)) 0.0
                { Row = row; Time = time; One = one; Other = other; Legs = 0 })
        let rec follow (pairs: Pair[]) (time: float) (travelled: float) =
            let span = if walk.IsDiscrete then ceil (2.0 + 0.2 * time) else walk.Instant + 0.4 * time
            let moved =
                pairs
                |> Array.map (if walk.IsDiscrete then inSteps walk random (int span) else inTime walk random limit span)
            let mutable apart = 0.0
            let mutable away = 0.0
            let mutable legs = 0
            for index in 0 .. count - 1 do
                apart <- apart + Vec.hilbertDistance moved[index].One moved[index].Other / float count
                away <- away + Vec.hilbertDistance moved[index].One starts[index].One / float count
                legs <- max legs moved[index].Legs
            if legs >= limit || time > 1e30 * walk.Instant then
                { Time = max time span; Legs = float legs; Spread = Some(1.0 + max travelled away) }
            elif apart <= Closeness then
                let switches = float legs - (if walk.IsDiscrete then 0.0 else 3.0 * log (1.0 + time / walk.Instant))
                { Time = time + span; Legs = max 1.0 switches; Spread = None }
            else
                follow moved (time + span) (max travelled away)
        follow starts 0.0 0.0
