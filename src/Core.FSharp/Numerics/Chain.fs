namespace PopFun.Core

/// A Markov chain of environments with one closed class. Environments with the same future share a row,
/// so independent years have one row however many there are.
[<NoEquality; NoComparison>]
type internal Chain = {
    /// The distinct laws of the next environment.
    Rows: float[][]
    /// Each environment's index into `Rows`.
    RowOf: int[]
    /// Zero at transient environments.
    Stationary: float[]
} with

    member this.Count: int = this.RowOf.Length

    /// The law of the environment that follows.
    member this.After(environment: int) : float[] = this.Rows[this.RowOf[environment]]

[<RequireQualifiedAccess>]
module internal Chain =
    /// A row that loses less than this share of its chances or rates does so by rounding.
    [<Literal>]
    let Rounding = 1e-12

    /// The classes that are never left. Row k of `flows` holds the chances or rates of leaving k.
    let closedClasses (flows: Matrix) : int[][] =
        let successors = Graph.ofMatrix (Dense.transpose flows)
        let isClosed (members: int[]) =
            let inside = System.Collections.Generic.HashSet members
            members |> Array.forall (fun node -> successors[node] |> Array.forall inside.Contains)
        Graph.classes successors |> Array.filter isClosed

    /// The stationary law of chances or rates with one closed class; the diagonal is ignored.
    /// Grassmann-Taksar-Heyman elimination never subtracts, so rare environments keep their digits.
    let stationary (flows: Matrix) : float[] =
        let members = (closedClasses flows)[0]
        let size = members.Length
        let cells = (Dense.select members members flows).Cells
        for last in size - 1 .. -1 .. 1 do
            Stop.spend (float last * float last)
            let leaving = Vec.sum (Array.sub cells (last * size) last)
            for row in 0 .. last - 1 do
                let share = cells[row * size + last] / leaving
                cells[row * size + last] <- share
                if share <> 0.0 then
                    Vec.addAt share cells (last * size) cells (row * size) last
        let weights = Vec.ones size
        for state in 1 .. size - 1 do
            weights[state] <- Vec.sum (Vec.init state (fun row -> weights[row] * cells[row * size + state]))
            if weights[state] > 1e100 then
                Vec.divide weights[state] weights
        Vec.normalise weights |> ignore
        let law = Array.zeroCreate flows.Rows
        members |> Array.iteri (fun index state -> law[state] <- weights[index])
        law

    let independent (weights: float[]) : Chain = {
        Rows = [| weights |]
        RowOf = Array.zeroCreate weights.Length
        Stationary = weights
    }

    /// From chances written by rows, with one closed class.
    let ofRows (transitions: Matrix) : Chain =
        let rows = Array.init transitions.Rows (fun index -> Dense.row index transitions)
        let distinct = Array.distinct rows
        let position = distinct |> Array.mapi (fun index row -> row, index) |> dict
        {
            Rows = distinct
            RowOf = rows |> Array.map (fun row -> position[row])
            Stationary = stationary transitions
        }
