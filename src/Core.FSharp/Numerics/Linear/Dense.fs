/// Arithmetic on matrices. Products skip zeros, so sparse life cycles cost by their non-zero cells.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Dense

let zeros (rows: int) (columns: int) : Matrix = Matrix(rows, columns, Array.zeroCreate (rows * columns))

let identity (size: int) : Matrix =
    let matrix = zeros size size
    for i in 0 .. size - 1 do
        matrix.Cells[i * size + i] <- 1.0
    matrix

let row (index: int) (matrix: Matrix) : float[] =
    Array.sub matrix.Cells (index * matrix.Columns) matrix.Columns

let transpose (matrix: Matrix) : Matrix =
    Stop.spendOnCells (4 * matrix.Cells.Length)
    let rows, columns, turned = matrix.Rows, matrix.Columns, zeros matrix.Columns matrix.Rows
    // Zeros are not written, so a large sparse matrix leaves most of its memory untouched.
    for row in 0 .. rows - 1 do
        for column in 0 .. columns - 1 do
            if matrix.Cells[row * columns + column] <> 0.0 then
                turned.Cells[column * rows + row] <- matrix.Cells[row * columns + column]
    turned

let scale (factor: float) (matrix: Matrix) : Matrix =
    Stop.spendOnCells matrix.Cells.Length
    Matrix(matrix.Rows, matrix.Columns, Vec.scale factor matrix.Cells)

/// factor * scaled + other.
let addScaled (factor: float) (scaled: Matrix) (other: Matrix) : Matrix =
    Stop.spendOnCells other.Cells.Length
    let cells = Vec.copy other.Cells
    Vec.add factor scaled.Cells cells
    Matrix(other.Rows, other.Columns, cells)

let add (left: Matrix) (right: Matrix) : Matrix = addScaled 1.0 left right

let select (rows: int[]) (columns: int[]) (matrix: Matrix) : Matrix =
    Stop.spendOnCells (4 * rows.Length * columns.Length)
    let part = zeros rows.Length columns.Length
    for row in 0 .. rows.Length - 1 do
        let source = System.ReadOnlySpan(matrix.Cells, rows[row] * matrix.Columns, matrix.Columns)
        for column in 0 .. columns.Length - 1 do
            if source[columns[column]] <> 0.0 then
                part.Cells[row * columns.Length + column] <- source[columns[column]]
    part

let isZero (matrix: Matrix) : bool = Vec.maxAbs matrix.Cells = 0.0

/// The rows that hold anything, in a matrix with no negative cell.
let filledRows (matrix: Matrix) : int[] =
    Array.init matrix.Rows id |> Array.filter (fun index -> Vec.sum (row index matrix) > 0.0)

/// target = matrix * vector.
let applyInto (matrix: Matrix) (vector: float[]) (target: float[]) : unit =
    Stop.spendOnCells matrix.Cells.Length
    if matrix.Columns >= Vec.WideFrom && matrix.Rows > 1 then
        Vec.dotRows matrix.Cells matrix.Rows matrix.Columns vector target
    else
        for row in 0 .. matrix.Rows - 1 do
            target[row] <- Vec.dotAt matrix.Cells (row * matrix.Columns) vector 0 matrix.Columns

/// matrix * vector.
let apply (matrix: Matrix) (vector: float[]) : float[] =
    let target = Array.zeroCreate matrix.Rows
    applyInto matrix vector target
    target

/// vector * matrix.
let applyLeft (vector: float[]) (matrix: Matrix) : float[] =
    Stop.spendOnCells matrix.Cells.Length
    let target = Array.zeroCreate matrix.Columns
    for row in 0 .. matrix.Rows - 1 do
        if vector[row] <> 0.0 then
            Vec.addAt vector[row] matrix.Cells (row * matrix.Columns) target 0 matrix.Columns
    target

let columnSums (matrix: Matrix) : float[] = applyLeft (Vec.ones matrix.Rows) matrix

let multiply (left: Matrix) (right: Matrix) : Matrix =
    let product = zeros left.Rows right.Columns
    let width = right.Columns
    for row in 0 .. left.Rows - 1 do
        let mutable work = left.Columns
        for inner in 0 .. left.Columns - 1 do
            let factor = left.Cells[row * left.Columns + inner]
            if factor <> 0.0 then
                Vec.addAt factor right.Cells (inner * width) product.Cells (row * width) width
                work <- work + width
        Stop.spendOnCells work
    product

/// The product that applies the matrices in turn, the first one first.
let inTurn (matrices: Matrix[]) : Matrix =
    matrices |> Array.reduce (fun earlier later -> multiply later earlier)

/// target += weight * left * rightᵀ, for a target that the caller is still building.
let addOuter (weight: float) (left: float[]) (right: float[]) (target: Matrix) : unit =
    Stop.spendOnCells target.Cells.Length
    for row in 0 .. left.Length - 1 do
        if left[row] <> 0.0 then
            Vec.addAt (weight * left[row]) right 0 target.Cells (row * target.Columns) right.Length

/// shift * I - matrix.
let fromIdentity (shift: float) (matrix: Matrix) : Matrix =
    let difference = scale -1.0 matrix
    for i in 0 .. matrix.Rows - 1 do
        difference.Cells[i * matrix.Rows + i] <- difference.Cells[i * matrix.Rows + i] + shift
    difference

/// The largest sum of magnitudes in a column.
let norm (matrix: Matrix) : float =
    Stop.spendOnCells matrix.Cells.Length
    let sums = Array.zeroCreate<float> matrix.Columns
    for row in 0 .. matrix.Rows - 1 do
        for column in 0 .. matrix.Columns - 1 do
            sums[column] <- sums[column] + abs matrix.Cells[row * matrix.Columns + column]
    Vec.maxAbs sums

/// One step of Gaussian elimination, in place: the multipliers stay below the pivot.
let eliminate (pivot: int) (matrix: Matrix) : unit =
    let size, cells, next = matrix.Rows, matrix.Cells, pivot + 1
    let mutable work = 4 * (size - next)
    for row in next .. size - 1 do
        if cells[row * size + pivot] <> 0.0 then
            let factor = cells[row * size + pivot] / cells[pivot * size + pivot]
            cells[row * size + pivot] <- factor
            Vec.addAt -factor cells (pivot * size + next) cells (row * size + next) (size - next)
            work <- work + size - next
    Stop.spendOnCells work

/// Solves with the two triangles that `eliminate` leaves.
let substitute (triangles: Matrix) (right: float[]) : float[] =
    Stop.spendOnCells triangles.Cells.Length
    let size, cells = triangles.Rows, triangles.Cells
    let solution = Vec.copy right
    for row in 1 .. size - 1 do
        solution[row] <- solution[row] - Vec.dotAt cells (row * size) solution 0 row
    for row in size - 1 .. -1 .. 0 do
        let later = Vec.dotAt cells (row * size + row + 1) solution (row + 1) (size - row - 1)
        solution[row] <- (solution[row] - later) / cells[row * size + row]
    solution
