/// λ₁ / |λ₂| of one whole cycle. The second root is that of another class, or the next of the leading one.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Damping

[<Literal>]
let private SizeLimit = 400

/// The second largest of `size` over a matrix's eigenvalues, with its distance from that of the transpose as its error.
let private second (size: System.Numerics.Complex -> float) (matrix: Matrix) : (float * float) option =
    let find (own: Matrix) =
        Eigen.values own |> Array.map size |> Array.sortDescending |> Array.tryItem 1
    Option.map2
        (fun one other -> one, 4.0 * abs (one - other) + 8.0 * float matrix.Rows * Estimate.Epsilon * Dense.norm matrix)
        (find matrix)
        (find (Dense.transpose matrix))

/// log |λ₂ / λ₁| within the leading class, with its error.
let private within (lineage: LineageClass) (period: float) (stable: DominantSolution) : Answer<float * float> =
    let lost () =
        Answer.missing
            "below-rounding"
            "The second eigenvalue is lost in rounding, so the damping ratio is too large to give."
    match lineage.At 1.0 with
    | _ when lineage.Cohorts > 1 -> Known(0.0, 0.0)
    | _ when lineage.Stages |> Array.exists (fun stages -> stages.Length = 1) -> Known(-infinity, 0.0)
    | _ when lineage.Stages[0].Length > SizeLimit ->
        Answer.missing "too-large" ("The damping ratio is left out for over " + string<int> SizeLimit + " stages.")
    | Linear.PeriodicOde([| grid |], _) when FormulaMatrix.isConstant grid ->
        let logs = stable.Leader.Logs
        match
            second
                _.Real
                (Matrix.init logs.Length logs.Length (fun row column ->
                    grid.Numbers[row, column] * exp (logs[column] - logs[row])))
        with
        | Some(rate, error) -> Known((rate - stable.Rate) * period, error * period)
        | None -> lost ()
    | linear ->
        match second _.Magnitude stable.Leader.Balanced.Value with
        | Some(0.0, _) when linear.IsPeriodicProduct -> Known(-infinity, 0.0)
        | Some(ratio, error) ->
            let doubt = error + (if linear.IsPeriodicProduct then 0.0 else 10.0 * stable.Leader.Error)
            if doubt < 0.1 * ratio then
                Known(min 0.0 (log ratio), 1.2 * doubt / ratio + stable.Leader.Error)
            else
                lost ()
        | None -> lost ()

/// `gap` is how far the next class's rate lies below the leader's.
let ratio (lineage: LineageClass) (period: float) (gap: float) (stable: DominantSolution) : Answer<Estimate> =
    within lineage period stable
    |> Answer.map (fun (logRatio, error) ->
        let other = Estimate.deterministic Method.PerronRoot (gap * period) (4.0 * stable.Leader.Error)
        let own = { Estimate.deterministic Method.Eigenvalues -logRatio error with Converged = true }
        Estimate.exponential (if other.Value < own.Value then other else own))
