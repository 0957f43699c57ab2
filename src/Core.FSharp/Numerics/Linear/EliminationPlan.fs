namespace PopFun.Core

/// The factors L D U of a sparse matrix, in the order and pattern of a plan.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SparseFactors = { Lower: float[]; Pivots: float[]; Upper: float[] }

/// The pattern of the factors of I - A, for many matrices A that have one pattern and no negative cell. Elimination is
/// up-looking, on the pattern of A + Aᵀ (Davis 2006, chapter 4). All its pivots are positive exactly when the spectral
/// radius of A is under 1 (Berman & Plemmons 1994, chapter 6), which no overflow in an eigenvector can spoil.
[<Sealed>]
type internal EliminationPlan(pattern: SparseLu.Rates, order: int[]) =
    let size, place = order.Length, Array.zeroCreate<int> order.Length
    do order |> Array.iteri (fun index state -> place[state] <- index)

    /// For each step, the cells that it brings in: their index, the earlier step that they meet, and whether they lie
    /// above the diagonal.
    let borders =
        let found = Array.init size (fun _ -> ResizeArray<struct (int * int * bool)>())
        for column in 0 .. size - 1 do
            for entry in pattern.ColumnPointers[column] .. pattern.ColumnPointers[column + 1] - 1 do
                let row, own = place[pattern.RowIndices[entry]], place[column]
                found[max row own].Add(struct (entry, min row own, row < own))
        found |> Array.map _.ToArray()

    /// For each step, the earlier ones in its row of L, rising.
    let reaches =
        let parent, seen, found = Array.create size -1, Array.create size -1, ResizeArray<int>()
        Array.init size (fun step ->
            found.Clear()
            seen[step] <- step
            for struct (_, earlier, _) in borders[step] do
                let mutable node = earlier
                while seen[node] <> step do
                    seen[node] <- step
                    found.Add node
                    if parent[node] < 0 then
                        parent[node] <- step
                    node <- parent[node]
            Stop.spend (20.0 * float found.Count)
            found.Sort()
            found.ToArray())

    let starts =
        let counts = Array.zeroCreate<int> size
        for reach in reaches do
            for earlier in reach do
                counts[earlier] <- counts[earlier] + 1
        Array.scan (+) 0 counts

    let rows =
        let found, ends = Array.zeroCreate<int> starts[size], Array.copy starts
        for step in 0 .. size - 1 do
            for earlier in reaches[step] do
                found[ends[earlier]] <- step
                ends[earlier] <- ends[earlier] + 1
        found

    /// The multiply-adds of one factorisation.
    member _.Cost: float = Vec.sum (Vec.init size (fun step -> float (starts[step + 1] - starts[step]) ** 2.0))

    /// The factors of I - A, from A's cells in the order of the pattern. None unless its spectral radius is under 1.
    member _.TryFactor(cells: float[]) : SparseFactors option =
        let lower, upper, pivots =
            Array.zeroCreate<float> rows.Length, Array.zeroCreate<float> rows.Length, Vec.ones size
        let above, left, ends = Array.zeroCreate<float> size, Array.zeroCreate<float> size, Array.copy starts
        let eliminate (step: int) : float =
            let mutable pivot = 1.0
            for struct (entry, earlier, isAbove) in borders[step] do
                if earlier = step then pivot <- 1.0 - cells[entry]
                elif isAbove then above[earlier] <- cells[entry]
                else left[earlier] <- cells[entry]
            for earlier in reaches[step] do
                let up, across, last = above[earlier], left[earlier], ends[earlier]
                for entry in starts[earlier] .. last - 1 do
                    above[rows[entry]] <- above[rows[entry]] + lower[entry] * up
                    left[rows[entry]] <- left[rows[entry]] + upper[entry] * across
                lower[last] <- across / pivots[earlier]
                upper[last] <- up / pivots[earlier]
                pivot <- pivot - lower[last] * up
                ends[earlier] <- last + 1
                above[earlier] <- 0.0
                left[earlier] <- 0.0
            Stop.spend (20.0 + float reaches[step].Length ** 2.0)
            pivots[step] <- pivot
            pivot
        if Seq.init size eliminate |> Seq.forall (fun pivot -> pivot > 0.0) then
            Some { Lower = lower; Pivots = pivots; Upper = upper }
        else
            None

    /// (I - A)⁻¹ times a vector.
    member _.Solve(factors: SparseFactors, vector: float[]) : float[] =
        let found = Vec.init size (fun step -> vector[order[step]])
        Stop.spend (4.0 * float (size + rows.Length))
        for step in 0 .. size - 1 do
            for entry in starts[step] .. starts[step + 1] - 1 do
                found[rows[entry]] <- found[rows[entry]] + factors.Lower[entry] * found[step]
        for step in size - 1 .. -1 .. 0 do
            let mutable sum = found[step] / factors.Pivots[step]
            for entry in starts[step] .. starts[step + 1] - 1 do
                sum <- sum + factors.Upper[entry] * found[rows[entry]]
            found[step] <- sum
        Vec.init size (fun state -> found[place[state]])
