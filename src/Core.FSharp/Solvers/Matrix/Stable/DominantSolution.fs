// The stable structure and the reproductive values: the right and left Perron vectors of the monodromy matrix, carried
// through the cycle (Caswell & Trevisan 1994; Bacaër 2009).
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
    /// Worked out only for those who ask, since it takes the whole monodromy matrix.
    LazyDoubt: Lazy<float>
} with

    /// The relative error of the two vectors.
    member this.Doubt: float = this.LazyDoubt.Value

[<RequireQualifiedAccess>]
module internal DominantSolution =
    /// How much errors in the root are magnified in the vectors: about the inverse of the spectral gap.
    /// The sum of the balanced matrix's powers takes an uneven vector to a constant plus a part of that size.
    let private condition (leader: Monodromy.Dominant) : float =
        let balanced, margin = leader.Balanced.Value, 1e-13 + 4.0 * leader.Error
        let uneven = Vec.init balanced.Rows (fun i -> cos (2.4 * float i * float i))
        match Perron.shiftedSolver balanced (1.0 + margin) |> Option.map (fun solve -> solve uneven) with
        | Some sums when Array.max sums - Array.min sums < 0.01 / margin -> 1.0 + Array.max sums - Array.min sums
        | _ -> 1e16

    /// A constant continuous model as a discrete one with the same vectors: M / norm + 2 I.
    let private lifted (shift: float) (rates: Matrix) : Matrix[] = [|
        Dense.addScaled (1.0 / shift) rates (Dense.scale 2.0 (Dense.identity rates.Rows))
    |]

    /// The equation forwards or backwards in time, with its dominant solution.
    type private Side = PeriodMap * Lazy<Monodromy.Dominant>

    /// For a model and the part of it, on `members`, that is its strictly fastest class.
    let solve (whole: Linear) (part: Linear) (members: int[]) : DominantSolution =
        let ofSeasons (seasons: Matrix[]) =
            let side (own: Matrix[]) =
                Monodromy.ofSeasons own, lazy (Monodromy.dominantOfSeasons own)
            side seasons, side (seasons |> Array.rev |> Array.map Dense.transpose)
        let periodMaps (linear: Linear) =
            match linear, whole with
            | Linear.PeriodicProduct seasons, _ -> ofSeasons seasons
            | Linear.PeriodicOde([| grid |], _), Linear.PeriodicOde([| all |], _) when FormulaMatrix.isConstant all ->
                ofSeasons (lifted (Dense.norm all.Numbers + 1e-300) grid.Numbers)
            | Linear.PeriodicOde(grids, pieces), _ ->
                let flow = Floquet.flowOf grids pieces
                let side (periodMap: PeriodMap) = periodMap, lazy (Monodromy.dominant periodMap)
                side (Floquet.periodMap flow), side (Floquet.periodMap (LinearOde.adjoint flow))
            | _ -> invalidArg (nameof whole) "A random environment has no stable population."
        let (forward, backward), around = periodMaps part, lazy (periodMaps whole)
        let right, left = (snd forward).Value, (snd backward).Value
        let size, rate =
            match whole with
            | Linear.PeriodicProduct seasons -> seasons[0].Columns, right.LogRoot / float seasons.Length
            | Linear.PeriodicOde([| all |], _) when FormulaMatrix.isConstant all ->
                all.Numbers.Rows, (MeanProcess.rate part).Value
            | Linear.PeriodicOde(grids, pieces) -> grids[0].Numbers.Rows, right.LogRoot / (Array.last pieces).Until
            | _ -> 0, 0.0
        let extended (side: Side * Side -> Side) (leader: Monodromy.Dominant) =
            if members.Length = size then
                Array.map exp leader.Logs
            else
                Monodromy.extend (fst (side around.Value)) members leader
        {
            Rate = rate
            Leader = right
            Right = extended fst right
            Left = extended snd left
            LazyDoubt = lazy (4.0 * (right.Error + left.Error) * condition right)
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

    let flowOf (grids: FormulaMatrix[]) (pieces: Piece[]) : LinearOde =
        LinearOde.ofPieces { LinearRadau.fine with Floor = 1e-14 } grids pieces

    /// At rising times of one period.
    let throughTimes (flow: LinearOde) (times: float[]) (stable: DominantSolution) : StableState[] =
        let sweep (along: LinearOde) (start: float[]) (instants: float[]) =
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
            |> sweep (LinearOde.adjoint flow) stable.Left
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
