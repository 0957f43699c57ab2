namespace PopFun.Core

/// The cells that lie on some rows and columns of a square matrix.
[<Sealed>]
type internal Submatrix(rows: int[], columns: int[], cells: Matrix) =
    let product, bands = Sparse cells, Bands.TryOf(rows, columns, cells)
    let norm, sums = Dense.norm cells, Dense.columnSums cells

    let magnitudes =
        lazy Sparse(Matrix(cells.Rows, cells.Columns, Vec.init cells.Cells.Length (fun i -> abs cells.Cells[i])))

    let diagonal =
        Vec.init columns.Length (fun column ->
            let row = System.Array.BinarySearch(rows, columns[column])
            if row >= 0 then cells[row, column] else 0.0)

    /// In rising order, as are the columns.
    member _.Rows: int[] = rows

    member _.Columns: int[] = columns
    member _.Norm: float = norm
    member _.Cost: float = product.Cost

    /// target += cells * entries, for entries that are listed by these columns. `scratch` has room for the rows.
    member _.AddProduct(entries: float[], scratch: float[], target: float[]) : unit =
        match bands with
        | Some own -> own.AddProduct(entries, target)
        | None ->
            product.ApplyInto(entries, scratch)
            for row in 0 .. rows.Length - 1 do
                target[rows[row]] <- target[rows[row]] + scratch[row]

    /// |cells| * vector, listed by these rows, for a vector of the whole size.
    member _.Flows(vector: float[]) : float[] =
        let flows = Array.zeroCreate rows.Length
        magnitudes.Value.ApplyInto(Vec.init columns.Length (fun column -> vector[columns[column]]), flows)
        flows

    /// Adds a multiple of the diagonal, and of each column's sum, to vectors of the whole size.
    member _.AddOutline(factor: float, diagonals: float[], columnSums: float[]) : unit =
        for column in 0 .. columns.Length - 1 do
            diagonals[columns[column]] <- diagonals[columns[column]] + factor * diagonal[column]
            columnSums[columns[column]] <- columnSums[columns[column]] + factor * sums[column]

    /// target += factor * cells.
    member _.AddTo(factor: float, target: Matrix) : unit =
        for row in 0 .. rows.Length - 1 do
            for column in 0 .. columns.Length - 1 do
                let place = rows[row] * target.Columns + columns[column]
                target.Cells[place] <- target.Cells[place] + factor * cells.Cells[row * columns.Length + column]

    member _.Transpose() : Submatrix = Submatrix(columns, rows, Dense.transpose cells)

/// A fixed matrix times a function of time.
[<NoEquality; NoComparison>]
type internal SeparatedTerm = {
    Cells: Submatrix
    Factor: float -> float
    /// How far rounding may put the factor from its true value at a time.
    Rounding: float -> float
}

/// M(t) = M₀ + Σ fₖ(t) Mₖ. A seasonal factor that many cells share is then evaluated once.
[<NoEquality; NoComparison>]
type internal SeparatedMatrix = {
    Size: int
    /// On all rows and columns.
    Constant: Submatrix
    Terms: SeparatedTerm[]
    /// What the factors' times are rounded to, where that is coarser than the times themselves.
    TimeRounding: float
}

[<RequireQualifiedAccess>]
module internal SeparatedMatrix =
    let at (matrix: SeparatedMatrix) (time: float) : Matrix =
        Stop.spendOnCells (2 * matrix.Size * matrix.Size)
        let whole = Dense.zeros matrix.Size matrix.Size
        matrix.Constant.AddTo(1.0, whole)
        for term in matrix.Terms do
            term.Cells.AddTo(term.Factor time, whole)
        whole

    /// M(time) * vector.
    let apply (matrix: SeparatedMatrix) (time: float) (vector: float[]) : float[] =
        let image, scratch = Array.zeroCreate matrix.Size, Array.zeroCreate matrix.Size
        matrix.Constant.AddProduct(vector, scratch, image)
        for term in matrix.Terms do
            let factor, columns = term.Factor time, term.Cells.Columns
            term.Cells.AddProduct(Vec.init columns.Length (fun i -> factor * vector[columns[i]]), scratch, image)
        image

    /// A bound on the norm of M(time).
    let norm (matrix: SeparatedMatrix) (time: float) : float =
        let sums, ones = matrix.Constant.Flows(Vec.ones matrix.Size), Vec.ones matrix.Size
        for term in matrix.Terms do
            let factor, flows = abs (term.Factor time), term.Cells.Flows ones
            for row in 0 .. flows.Length - 1 do
                sums[term.Cells.Rows[row]] <- sums[term.Cells.Rows[row]] + factor * flows[row]
        Vec.maxAbs sums

    /// How far rounding may move a time near this one.
    let timeRounding (matrix: SeparatedMatrix) (time: float) : float =
        0.5 * Estimate.Epsilon * abs time + matrix.TimeRounding

    /// The transpose at the time period - t.
    let reversed (period: float) (matrix: SeparatedMatrix) : SeparatedMatrix =
        let reverse (term: SeparatedTerm) = {
            Cells = term.Cells.Transpose()
            Factor = fun time -> term.Factor(period - time)
            Rounding = fun time -> term.Rounding(period - time)
        }
        {
            Size = matrix.Size
            Constant = matrix.Constant.Transpose()
            Terms = Array.map reverse matrix.Terms
            TimeRounding = matrix.TimeRounding + 0.5 * Estimate.Epsilon * period
        }
