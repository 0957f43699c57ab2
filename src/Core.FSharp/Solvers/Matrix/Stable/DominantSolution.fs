namespace PopFun.Core

/// The stable population of a constant or periodic model at one instant.
[<NoEquality; NoComparison>]
type internal StableState = {
    /// They sum to 1.
    Shares: float[]
    /// Reproductive values, with values · shares = 1.
    Values: float[]
    /// The log of the total, which is 0 as the cycle begins.
    LogSize: float
}

/// The dominant solution of a constant or periodic model, on all of its stages.
[<NoEquality; NoComparison>]
type internal DominantSolution = {
    Rate: float
    /// The solution on the fastest class alone.
    Leader: Monodromy.Dominant
    /// As the cycle begins.
    Right: float[]
    Left: float[]
    /// The relative error of the two vectors.
    Doubt: float
}

[<RequireQualifiedAccess>]
module internal DominantSolution =
    /// How much errors in the root are magnified in the vectors: about the inverse of the spectral gap.
    let private condition (balanced: Matrix) : float =
        let system =
            Matrix.init balanced.Rows balanced.Rows (fun row column ->
                if column = 0 then 1.0 else (if row = column then 1.0 else 0.0) - balanced[row, column])
        let found =
            Lu.solve (Lu.factor system) (Vec.init balanced.Rows (fun i -> cos (2.4 * float i * float i)))
            |> Vec.maxAbs
        if System.Double.IsFinite found then 1.0 + found else 1e16

    /// A constant continuous model as a discrete one with the same vectors: M / norm + 2 I.
    let private lifted (shift: float) (rates: Matrix) : Matrix[] = [|
        Dense.addScaled (1.0 / shift) rates (Dense.scale 2.0 (Dense.identity rates.Rows))
    |]

    /// For a model and the part of it, on `members`, that is its strictly fastest class.
    let solve (whole: Linear) (part: Linear) (members: int[]) : DominantSolution =
        let ofSeasons (seasons: Matrix[]) =
            Monodromy.ofSeasons seasons, Monodromy.ofSeasons (seasons |> Array.rev |> Array.map Dense.transpose)
        let periodMaps (linear: Linear) =
            match linear, whole with
            | Linear.PeriodicProduct seasons, _ -> ofSeasons seasons
            | Linear.PeriodicOde([| grid |], _), Linear.PeriodicOde([| all |], _) when FormulaMatrix.isConstant all ->
                ofSeasons (lifted (Dense.norm all.Numbers + 1e-300) grid.Numbers)
            | Linear.PeriodicOde(grids, pieces), _ ->
                let flow = Floquet.flowOf grids pieces
                Floquet.periodMap flow, Floquet.periodMap (Flow.adjoint flow)
            | _ -> invalidArg (nameof whole) "A random environment has no stable population."
        let (forward, backward), around = periodMaps part, lazy (periodMaps whole)
        let right, left = Monodromy.dominant forward, Monodromy.dominant backward
        let size, rate =
            match whole with
            | Linear.PeriodicProduct seasons -> seasons[0].Columns, right.LogRoot / float seasons.Length
            | Linear.PeriodicOde([| all |], _) when FormulaMatrix.isConstant all ->
                all.Numbers.Rows, (MeanProcess.rate part).Value
            | Linear.PeriodicOde(grids, pieces) -> grids[0].Numbers.Rows, right.LogRoot / (Array.last pieces).Until
            | _ -> 0, 0.0
        let extended (side: PeriodMap * PeriodMap -> PeriodMap) (leader: Monodromy.Dominant) =
            if members.Length = size then
                Array.map exp leader.Logs
            else
                Monodromy.extend (side around.Value) members leader
        {
            Rate = rate
            Leader = right
            Right = extended fst right
            Left = extended snd left
            Doubt = 4.0 * (right.Error + left.Error) * condition right.Balanced.Value
        }

    let private state (right: float[]) (left: float[]) (logSize: float) : StableState =
        let shares = Vec.shares right
        {
            Shares = shares
            Values = Vec.scale (1.0 / Vec.dot left shares) left
            LogSize = logSize
        }

    /// As each season begins, and after the last.
    let throughSeasons (seasons: Matrix[]) (stable: DominantSolution) : StableState[] =
        let rights = Monodromy.path seasons (Array.map log stable.Right)
        let lefts =
            Monodromy.path (seasons |> Array.rev |> Array.map Dense.transpose) (Array.map log stable.Left)
            |> Array.rev
        let scales = rights |> Array.tail |> Array.scan (fun sum (_, factor) -> sum + factor) 0.0
        let totals = rights |> Array.map (fun (logs, _) -> log (Array.sumBy exp logs))
        rights
        |> Array.mapi (fun index (logs, _) ->
            state (Array.map exp logs) (Array.map exp (fst lefts[index])) (scales[index] + totals[index] - totals[0]))

    let flowOf (grids: FormulaMatrix[]) (pieces: Piece[]) : Flow =
        Flow.ofPieces { Radau.fine with Floor = 1e-14 } grids pieces

    /// At rising times of one period.
    let throughTimes (flow: Flow) (times: float[]) (stable: DominantSolution) : StableState[] =
        let sweep (along: Flow) (start: float[]) (instants: float[]) =
            let next (from: float, vector: float[], logSize: float) (until: float) =
                let moved = Array.copy vector
                until,
                moved,
                logSize
                + (if flow.IsConstant then
                       stable.Rate * (until - from)
                   else
                       along.Advance(from, until - from, moved))
            instants |> Array.scan next (0.0, Vec.shares start, 0.0) |> Array.tail
        let lefts =
            times
            |> Array.rev
            |> Array.map (fun time -> flow.Period - time)
            |> sweep (Flow.adjoint flow) stable.Left
            |> Array.rev
        Array.map2
            (fun (_, right, logSize) (_, left, _) -> state right left logSize)
            (sweep flow stable.Right times)
            lefts

    /// Reproductive values on the scale at which their total grows exactly at the rate r.
    let valuesAt (time: float) (stable: DominantSolution) (state: StableState) : float list =
        state.Values
        |> Array.map (fun value -> if value = 0.0 then 0.0 else value * exp (stable.Rate * time - state.LogSize))
        |> List.ofArray
