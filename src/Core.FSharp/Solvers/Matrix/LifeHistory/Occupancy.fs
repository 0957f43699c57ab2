// Expected sums over a life, from the fundamental matrix of an absorbing Markov chain (Kemeny & Snell 1960; Caswell
// 2009).
namespace PopFun.Core

/// One round of the seasons for an individual that moves among states until it is absorbed, and earns on its way.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LifeRound = {
    /// The chances of being in each state after the round, less the identity.
    Change: Matrix
    /// By the state at the start: what is earned in the round, and the same weighted by the time that is left of it.
    Earned: float[]
    Early: float[]
    Length: float
    /// By state: the error in its column of `Change`.
    Doubt: float[]
}

/// What an individual earns in all, and the same weighted by its age, from each state in which it may start.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Earnings = { Total: Estimate[]; Timed: Estimate[] }

/// Sums over a whole life, from the fundamental matrix of an absorbing chain (Caswell 2001, chapter 5; 2009).
[<RequireQualifiedAccess>]
module internal Occupancy =
    let private rounding (size: int) : float = (4.0 + 2.0 * sqrt (float size)) * Estimate.Epsilon

    /// Steps in order, each with what its states earn.
    let ofSteps (steps: (Matrix * float[])[]) : LifeRound =
        let size = (fst steps[0]).Columns
        let back (time: int, (moves: Matrix, reward: float[])) (earned: float[], early: float[]) =
            let sooner, earlySooner = Dense.applyLeft earned moves, Dense.applyLeft early moves
            Vec.add 1.0 reward sooner
            Vec.add (float (steps.Length - time)) reward earlySooner
            sooner, earlySooner
        let earned, early = Array.foldBack back (Array.indexed steps) (Array.zeroCreate size, Array.zeroCreate size)
        {
            Change = Dense.addScaled -1.0 (Dense.identity size) (Dense.inTurn (Array.map fst steps))
            Earned = earned
            Early = early
            Length = float steps.Length
            Doubt = Array.create size (float steps.Length * rounding size)
        }

    /// Constant rates need no round: with these parts the sums below are those of the inverse of the rates.
    let ofRates (rates: Matrix, reward: float[]) : LifeRound = {
        Change = rates
        Earned = reward
        Early = Array.zeroCreate reward.Length
        Length = 1.0
        Doubt = Vec.init rates.Rows (fun state -> rounding rates.Rows * abs rates[state, state])
    }

    /// The segments of one period from `start`, by the time since then.
    let private since (start: float) (flow: LinearOde) : Segment[] = [|
        for shift, low, high in [ start, start, flow.Period; start - flow.Period, 0.0, start ] do
            for segment in flow.Segments do
                let from, until = max low segment.From - shift, min high segment.Until - shift
                if until > from then
                    {
                        From = from
                        Until = until
                        Scale = flow.Period
                        Rates = fun age -> segment.Rates(segment.Inside(age + shift))
                        IsConstant = false
                        Separated = None
                    }
    |]

    /// One period from `start`. `split` gives the moves and the rewards from the flow's rates. The two sums are
    /// integrated as two more states.
    let ofFlow
        (accuracy: LinearRadau.Accuracy)
        (split: Matrix -> Matrix * float[])
        (start: float)
        (flow: LinearOde)
        : LifeRound =
        let size = flow.Size
        let widened (segment: Segment) (age: float) =
            let moves, reward = split (segment.Rates age)
            Matrix.init (size + 2) (size + 2) (fun row column ->
                if column >= size then 0.0
                elif row < size then moves[row, column]
                elif row = size then reward[column]
                else reward[column] * age / flow.Period)
        let segments = since start flow |> Array.map (fun segment -> { segment with Rates = widened segment })
        let logs = Array.append (Monodromy.uneven size) [| -20.0; -20.0 |]
        let pass = (Floquet.periodMap (LinearOde(segments, accuracy))).Travel true logs
        let cell (row: int) (column: int) =
            max 0.0 (exp (pass.Gains[row] + logs[row] - logs[column]) * pass.Mixing[row, column])
        {
            Change = Matrix.init size size (fun row column -> cell row column - (if row = column then 1.0 else 0.0))
            Earned = Vec.init size (cell size)
            Early = Vec.init size (fun column -> flow.Period * (cell size column - cell (size + 1) column))
            Length = flow.Period
            Doubt = Array.create size (1e-13 + pass.Error)
        }

    /// The states that can be reached from `starts`, and from which something can be earned.
    let private relevant (starts: int[]) (round: LifeRound) : int[] =
        let all = Array.init round.Earned.Length id
        let reached = Graph.reachable (Graph.ofMatrix round.Change) starts
        let earning =
            all
            |> Array.filter (fun state -> round.Earned[state] > 0.0)
            |> Graph.reachable (Graph.ofMatrix (Dense.transpose round.Change))
        all |> Array.filter (fun state -> reached[state] && earning[state])

    /// Right for the states that `starts` lead to. None where some are never absorbed, as far as rounding can tell.
    let earnings (method: Method) (starts: int[]) (round: LifeRound) : Earnings option =
        let states = relevant starts round
        let own (values: float[]) = states |> Array.map (Array.get values)
        let spread (values: float[]) (errors: float[]) =
            let all = Array.create round.Earned.Length (Estimate.exact method 0.0)
            states
            |> Array.iteri (fun index state -> all[state] <- Estimate.deterministic method values[index] errors[index])
            all
        Perron.factorShifted 0.0 (Dense.transpose (Dense.select states states round.Change))
        |> Option.bind (fun triangles ->
            let summed (entry: int -> float) = Dense.substitute triangles (Vec.init states.Length entry)
            let earned, early, doubt = own round.Earned, own round.Early, own round.Doubt
            let total = summed (Array.get earned)
            let timed = summed (fun i -> max 0.0 (round.Length * total[i] - early[i]))
            let totalErrors = summed (fun i -> doubt[i] * total[i])
            let timedErrors = summed (fun i -> doubt[i] * timed[i] + round.Length * totalErrors[i])
            if Array.forall2 (fun error value -> error <= 0.01 * value) totalErrors total then
                Some { Total = spread total totalErrors; Timed = spread timed timedErrors }
            else
                None)
