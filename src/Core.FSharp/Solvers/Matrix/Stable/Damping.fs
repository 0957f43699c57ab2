/// The damping ratio λ₁ / |λ₂| of one whole cycle (Caswell 2001, chapter 4), from the eigenvalues of its product. The
/// second root is that of another class, or the next of the leading one.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Damping

open System

[<Literal>]
let private SizeLimit = 400

/// The second largest of `size` over a matrix's eigenvalues, with its distance from that of the transpose as its error.
let private second (size: Numerics.Complex -> float) (matrix: Matrix) : (float * float) option =
    let find (own: Matrix) =
        Eigen.values own |> Array.map size |> Array.sortDescending |> Array.tryItem 1
    Option.map2
        (fun one other -> one, 4.0 * abs (one - other) + 8.0 * float matrix.Rows * Estimate.Epsilon * Dense.norm matrix)
        (find matrix)
        (find (Dense.transpose matrix))

/// What is known of log |λ₁ / λ₂| within the leading class.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private LogRatio =
    | Near of value: float * error: float
    /// The second eigenvalue is lost in rounding.
    | Above of bound: float
    | TooLarge

/// a d - b c without cancellation (Kahan), and the size of its terms. None where a product leaves the range of a double.
let private determinant (a: float, b: float) (c: float, d: float) : (float * float) option =
    let isKept (one: float) (other: float) =
        one = 0.0 || other = 0.0 || Double.IsNormal(1e-20 * one * other)
    let value = Math.FusedMultiplyAdd(a, d, -(b * c)) + Math.FusedMultiplyAdd(-b, c, b * c)
    if isKept a d && isKept b c && Double.IsFinite value then
        Some(value, a * d + b * c)
    else
        None

/// Exactly so: a second eigenvalue that is only computed as zero may be merely small.
let private hasRankOne (matrix: Matrix) : bool =
    let pivot = Array.findIndex (fun cell -> cell > 0.0) matrix.Cells
    let top, left = pivot / matrix.Columns, pivot % matrix.Columns
    let vanishes (index: int) =
        let row, column = index / matrix.Columns, index % matrix.Columns
        determinant (matrix[top, left], matrix[top, column]) (matrix[row, left], matrix[row, column])
        |> Option.exists (fun (value, _) -> value = 0.0)
    Seq.forall vanishes (seq { 0 .. matrix.Cells.Length - 1 })

/// The log of λ₁ λ₂ for two stages, with its error: from the seasons' determinants, or from the trace (Liouville).
let private logProduct (linear: Linear) : (float * float) option =
    match linear with
    | Linear.PeriodicProduct seasons when seasons |> Array.forall (fun matrix -> matrix.Cells.Length = 4) ->
        let add (sum: (float * float) option) (matrix: Matrix) =
            determinant (matrix[0, 0], matrix[0, 1]) (matrix[1, 0], matrix[1, 1])
            |> Option.map2
                (fun (total, error) (value, size) ->
                    total + log (abs value),
                    error + Estimate.Epsilon * (2.0 * size / abs value + abs total + abs (log (abs value))))
                sum
        Array.fold add (Some(0.0, 0.0)) seasons |> Option.filter (fun (_, error) -> error < 0.1)
    | Linear.PeriodicOde(grids, pieces) when grids[0].Numbers.Rows = 2 ->
        let trace (grid: FormulaMatrix) =
            FormulaMatrix.cells grid
            |> Array.filter (fun cell -> cell.Row = cell.Column)
            |> Array.map (fun cell -> { cell with Row = 0; Column = 0 })
            |> FormulaMatrix.withTerms (Dense.zeros 1 1)
        let flow = Floquet.flowOf (Array.map trace grids) pieces
        let total = Estimate.scale flow.Period (Floquet.ofFlow flow)
        Some(total.Value, total.Error + Estimate.Epsilon * abs total.Value)
    | Linear.PeriodicProduct _
    | Linear.PeriodicOde _
    | Linear.RandomProduct _
    | Linear.SwitchedOde _ -> None

/// From the monodromy matrix, whose cells are known to within `blur`.
let private ofMonodromy (blur: float) (leader: Monodromy.Dominant) : LogRatio =
    // The matrix is not formed if one product shows that it leaves nothing of an uneven vector but its mean.
    let image = leader.Apply(Vec.init leader.Logs.Length (fun i -> cos (2.4 * float i * float i)))
    let lost (size: float) = LogRatio.Above -(log (100.0 * size))
    if Array.max image - Array.min image < blur then
        lost blur
    else
        match second _.Magnitude leader.Balanced.Value with
        | Some(ratio, error) when error + blur < 0.1 * ratio ->
            LogRatio.Near(max 0.0 -(log ratio), 1.2 * (error + blur) / ratio + leader.Error)
        | Some(_, error) -> lost (error + blur)
        | None -> LogRatio.Above 0.0

let private within (lineage: LineageClass) (period: float) (stable: DominantSolution) : LogRatio =
    let leader = stable.Leader
    match lineage.Stages[0].Length, lazy (lineage.At 1.0) with
    | _ when lineage.Cohorts > 1 -> LogRatio.Near(0.0, 0.0)
    | _ when lineage.Stages |> Array.exists (fun stages -> stages.Length = 1) -> LogRatio.Near(infinity, 0.0)
    | size, _ when size > SizeLimit -> LogRatio.TooLarge
    | size, linear ->
        match linear.Value with
        | Linear.PeriodicProduct seasons when Array.exists hasRankOne seasons -> LogRatio.Near(infinity, 0.0)
        | Linear.PeriodicOde([| grid |], _) when FormulaMatrix.isConstant grid ->
            let balanced (row: int) (column: int) =
                grid.Numbers[row, column] * exp (leader.Logs[column] - leader.Logs[row])
            match second _.Real (Matrix.init size size balanced) with
            | Some(rate, error) -> LogRatio.Near((stable.Rate - rate) * period, error * period)
            | None -> LogRatio.Above 0.0
        | other ->
            match logProduct other with
            | Some(product, error) ->
                LogRatio.Near(max 0.0 (2.0 * leader.LogRoot - product), error + 2.0 * leader.Error)
            | None -> ofMonodromy (if other.IsPeriodicProduct then 0.0 else 10.0 * leader.Error) leader

/// `gap` is how far the next class's rate lies below the leader's.
let ratio (lineage: LineageClass) (period: float) (gap: float) (stable: DominantSolution) : Answer<Estimate> =
    let other = Estimate.deterministic Method.PerronRoot (gap * period) (4.0 * stable.Leader.Error)
    let lost () =
        Answer.missing
            "below-rounding"
            "The second eigenvalue is lost in rounding, so the damping ratio is too large to give."
    let given (logRatio: Estimate) =
        if logRatio.Value > 709.0 && logRatio.Value < infinity then
            lost ()
        else
            Known(Estimate.exponential logRatio)
    match within lineage period stable with
    | LogRatio.Near(value, error) when not (other.Value < value) ->
        given { Estimate.deterministic Method.Eigenvalues value error with Converged = true }
    | LogRatio.Near _ -> given other
    | LogRatio.Above bound -> if other.Value < bound then given other else lost ()
    | LogRatio.TooLarge ->
        Answer.missing "too-large" ("The damping ratio is left out for over " + string<int> SizeLimit + " stages.")
