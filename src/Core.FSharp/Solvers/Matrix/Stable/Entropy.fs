/// The genealogy of a stable cycle (Bacaër 2009, section 4): its potential Φ, and the derivatives of H = r - Φ.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Entropy

/// Each season's ∂r/∂X: v(t+1) w(t)ᵀ over m times the growth of reproductive value.
let slopes (seasons: Matrix[]) (states: StableState[]) : Matrix[] =
    seasons
    |> Array.mapi (fun index matrix ->
        let slope, values, shares =
            Dense.zeros matrix.Rows matrix.Columns, states[index + 1].Values, states[index].Shares
        Dense.addOuter (1.0 / (float seasons.Length * Vec.dot values (Dense.apply matrix shares))) values shares slope
        slope)

let private logs (matrix: Matrix) : Matrix =
    Matrix(matrix.Rows, matrix.Columns, matrix.Cells |> Array.map (fun cell -> if cell > 0.0 then log cell else 0.0))

/// Φ, the mean log of the cells that an ancestral line passes through, and the same mean of their magnitudes.
let potential (seasons: Matrix[]) (states: StableState[]) : float * float =
    let mutable sum = 0.0
    let mutable size = 0.0
    for matrix, slope in Array.zip seasons (slopes seasons states) do
        for index in 0 .. matrix.Cells.Length - 1 do
            if matrix.Cells[index] > 0.0 then
                let term = slope.Cells[index] * matrix.Cells[index] * log matrix.Cells[index]
                sum <- sum + term
                size <- size + abs term
    sum, size

/// Each row scaled to sum to 1 after weighting the columns; a row with no weight stays zero.
let chainOf (matrix: Matrix) (weights: float[]) : Matrix =
    let totals = Dense.apply matrix weights
    Matrix.init matrix.Rows matrix.Columns (fun row column ->
        if totals[row] > 0.0 then matrix[row, column] * weights[column] / totals[row] else 0.0)

/// How the logs of a dominant vector move, up to a constant for each season, when every cell is raised to a power
/// near 1: the periodic solution of b(t+1) = Q(t) (b(t) + log X(t)), where Q is the genealogical chain.
let private drift (seasons: Matrix[]) (vectors: float[][]) : float[][] =
    let chains = seasons |> Array.mapi (fun index matrix -> chainOf matrix vectors[index])
    let sources =
        Array.map2
            (fun (chain: Matrix) matrix ->
                let own = logs matrix in
                Vec.init chain.Rows (fun row ->
                    Vec.dotAt chain.Cells (row * chain.Columns) own.Cells (row * chain.Columns) chain.Columns))
            chains
            seasons
    let through (start: float[]) =
        Array.zip chains sources
        |> Array.scan (fun vector (chain, source) -> Array.map2 (+) (Dense.apply chain vector) source) start
    let product = chains |> Dense.inTurn
    let size = product.Rows
    let pinned = Array.findIndex (fun entry -> entry > 0.0) vectors[0]
    let system =
        Matrix.init size size (fun row column ->
            if column = pinned then
                (if vectors[0][row] > 0.0 then 1.0 else 0.0)
            else
                (if row = column then 1.0 else 0.0) - product[row, column])
    Lu.solve (Lu.factor system) (Array.last (through (Array.zeroCreate size)))
    |> Array.updateAt pinned 0.0
    |> through

/// Each season's ∂H/∂X. It is infinite at a zero cell that would join the genealogy.
let gradient (seasons: Matrix[]) (states: StableState[]) : Matrix[] =
    let before = drift seasons (states |> Array.map _.Shares)
    let after =
        drift (seasons |> Array.rev |> Array.map Dense.transpose) (states |> Array.rev |> Array.map _.Values)
        |> Array.rev
    slopes seasons states
    |> Array.mapi (fun index slope ->
        let matrix, own = seasons[index], logs seasons[index]
        let change =
            Matrix.init matrix.Rows matrix.Columns (fun row column ->
                after[index + 1][row] + before[index][column] + own[row, column])
        let mean = float seasons.Length * Vec.dot (Array.map2 (*) slope.Cells matrix.Cells) change.Cells
        Matrix.init matrix.Rows matrix.Columns (fun row column ->
            if slope[row, column] = 0.0 then 0.0
            elif matrix[row, column] = 0.0 then infinity
            else slope[row, column] * (mean - change[row, column])))
