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
        Stop.spendOnCells (4 * flows.Cells.Length)
        let successors = Array.init flows.Rows (fun row -> Graph.positives (Dense.row row flows))
        let classes, classOf = Graph.classes successors, Array.zeroCreate flows.Rows
        classes
        |> Array.iteri (fun index members -> members |> Array.iter (fun node -> classOf[node] <- index))
        let isClosed (members: int[]) =
            members
            |> Array.forall (fun node -> successors[node] |> Array.forall (fun next -> classOf[next] = classOf[node]))
        if classes.Length = 1 then classes else Array.filter isClosed classes

    /// The stationary law of chances or rates with one closed class; the diagonal is ignored.
    /// Grassmann-Taksar-Heyman elimination never subtracts, so rare environments keep their digits.
    let stationary (flows: Matrix) : float[] =
        let members = (closedClasses flows)[0]
        let size = members.Length
        let cells = (Dense.select members members flows).Cells
        let leaving = Array.zeroCreate size
        // States are eliminated a few at a time, so that each row meets them all while it is in the cache.
        for top in size - 1 .. -32 .. 1 do
            let bottom = max 1 (top - 31)
            Stop.spend (32.0 * float top * float top)
            for row in top .. -1 .. 0 do
                for last in top .. -1 .. max bottom (row + 1) do
                    let share = cells[row * size + last] / leaving[last]
                    cells[row * size + last] <- share
                    if share <> 0.0 then
                        Vec.addAt share cells (last * size) cells (row * size) last
                if row >= bottom then
                    leaving[row] <- Vec.sum (Array.sub cells (row * size) row)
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
        let byCells =
            HashIdentity.FromFunctions
                (fun (row: float[]) ->
                    (Vec.dot row (Vec.init row.Length (fun place -> 1.0 / float (place + 1)))).GetHashCode())
                (fun one other ->
                    System.MemoryExtensions.SequenceEqual(System.ReadOnlySpan one, System.ReadOnlySpan other))
        let position, distinct = System.Collections.Generic.Dictionary<float[], int> byCells, ResizeArray<float[]>()
        let place (row: float[]) =
            if position.TryAdd(row, distinct.Count) then
                distinct.Add row
                distinct.Count - 1
            else
                position[row]
        let places = Array.map place rows
        { Rows = distinct.ToArray(); RowOf = places; Stationary = stationary transitions }
