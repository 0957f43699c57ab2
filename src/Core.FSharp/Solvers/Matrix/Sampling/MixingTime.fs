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
    type private Pair = {
        Row: int
        Time: float
        One: float[]
        Other: float[]
        Legs: int
        /// The time for which it is still kept in its row.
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
                Legs = start.Legs + years
                Held = start.Held - float years
        }

    /// The pair after some time, or after `limit` legs in all.
    let private inTime (walk: ProjectiveWalk) (random: RandomStream) (limit: int) (span: float) (start: Pair) : Pair =
        // Under seasons the work grows with the time, so a long stay counts as many legs.
        let longest = walk.Seasons |> Option.fold (fun _ seasonal -> 2.0 * seasonal.Period) infinity
        let mutable pair = start
        let mutable left = span
        while left > 0.0 && pair.Legs < limit do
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
                    (if ProjectiveWalk.happens walk row (pair.Time + stay) move random then
                         move.Target
                     else
                         row)
                Time = pair.Time + stay
                One = walk.Carry row pair.Time stay pair.One
                Other = walk.Carry row pair.Time stay pair.Other
                Legs = pair.Legs + 1
                Held = pair.Held - stay
            }
            left <- left - stay
        pair

    /// The length that a sojourn in a row passes with a chance of a hundredth. It is 0 where the row is soon left or never.
    let private longSojourn (walk: ProjectiveWalk) (row: int) : float =
        let choices = walk.Choices[row]
        let away = choices.Moves |> Array.sumBy (fun move -> if move.Target = row then 0.0 else move.Chance)
        let leaving = if walk.IsDiscrete then away / choices.Total else away
        if leaving > 0.0 && leaving * walk.Instant < 0.2 then 4.6 / leaving else 0.0

    /// Follows pairs until they agree. Also gives the one that was the furthest apart before they did.
    let private follow (walk: ProjectiveWalk) (random: RandomStream) (limit: int) (starts: Pair[]) : MixingTime * int =
        let rec from (pairs: Pair[]) (time: float) (travelled: float) (slowest: int) =
            let span = if walk.IsDiscrete then ceil (2.0 + 0.2 * time) else walk.Instant + 0.4 * time
            let moved =
                pairs
                |> Array.map (if walk.IsDiscrete then inSteps walk random (int span) else inTime walk random limit span)
            let apart = moved |> Array.map (fun pair -> Vec.hilbertDistance pair.One pair.Other)
            let away =
                Array.map2 (fun (pair: Pair) (start: Pair) -> Vec.hilbertDistance pair.One start.One) moved starts
                |> Array.average
            let steps = moved |> Array.fold (fun most pair -> max most pair.Legs) 0
            if steps >= limit || time > 1e30 * walk.Instant then
                { Time = max time span; Legs = float steps; Spread = Some(1.0 + max travelled away) }, slowest
            elif Array.average apart <= Closeness then
                let switches = float steps - (if walk.IsDiscrete then 0.0 else 3.0 * log (1.0 + time / walk.Instant))
                { Time = time + span; Legs = max 1.0 switches; Spread = None }, slowest
            else
                from moved (time + span) (max travelled away) (max 0 (System.Array.IndexOf(apart, Array.max apart)))
        from starts 0.0 0.0 0

    /// Pairs start in every row, since a rare environment may be the one that remembers. The first ones start close
    /// together. Others start at the corners of the simplex, from which a nearly empty stage may take far longer to
    /// take over. If it does, the time is measured again from the slowest corner.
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
                { Row = row; Time = time; One = one; Other = other; Legs = 0; Held = 0.0 })
        let fromCorners (rank: int -> float) =
            starts
            |> Array.mapi (fun index pair -> {
                pair with
                    Other = BurnIn.corner (rank index) pair.One
                    Held = (if index % 6 = 0 || index % 6 = 5 then longSojourn walk pair.Row else 0.0)
            })
            |> follow walk random limit
        let rankOf (index: int) = float (index % 6) / 5.0
        match follow walk random limit starts with
        | near, _ when near.Spread.IsSome -> near
        | near, _ ->
            match fromCorners rankOf with
            | far, _ when far.Spread.IsSome -> far
            | far, _ when far.Time <= 2.0 * near.Time -> near
            | far, slowest -> List.maxBy _.Time [ far; fst (fromCorners (fun _ -> rankOf slowest)) ]
