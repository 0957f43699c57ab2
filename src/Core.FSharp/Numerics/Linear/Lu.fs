/// Gaussian elimination for the integrator's and the collocation's systems. Unlike MathNet's, it skips zeros,
/// can keep pivots within a block, and costs a few microseconds on the small systems that are solved thousands of times.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Lu

[<NoEquality; NoComparison>]
type Factors = { Triangles: Matrix; Order: int[] }

/// Overwrites `matrix`. Rows change places only within blocks of `block` rows, so one block's rounding
/// never leaks into a block that does not depend on it.
let factorInBlocks (block: int) (matrix: Matrix) : Factors =
    let size, cells = matrix.Rows, matrix.Cells
    let order = Array.init size id
    for pivot in 0 .. size - 1 do
        let mutable best = pivot
        for row in pivot + 1 .. min size ((pivot / block + 1) * block) - 1 do
            if abs cells[row * size + pivot] > abs cells[best * size + pivot] then
                best <- row
        if best <> pivot then
            for column in 0 .. size - 1 do
                let held = cells[pivot * size + column]
                cells[pivot * size + column] <- cells[best * size + column]
                cells[best * size + column] <- held
            let held = order[pivot]
            order[pivot] <- order[best]
            order[best] <- held
        Dense.eliminate pivot matrix
    { Triangles = matrix; Order = order }

/// Overwrites `matrix`.
let factor (matrix: Matrix) : Factors = factorInBlocks matrix.Rows matrix

/// The solution; not finite when the matrix is singular.
let solve (factors: Factors) (right: float[]) : float[] =
    Dense.substitute factors.Triangles (Vec.init right.Length (fun row -> right[factors.Order[row]]))

/// The solutions for all the columns of a matrix at once, at the cost of the factors' cells that are not zero. The matrix
/// comes by rows, which are overwritten.
let solveColumns (factors: Factors) (right: float[][]) : float[][] =
    let size, triangles, solution = right.Length, factors.Triangles.Cells, Array.map (Array.get right) factors.Order
    let subtract (row: int) (first: int) (last: int) : unit =
        Stop.spendOnCells (size + solution[row].Length)
        for column in first..last do
            let factor = triangles[row * size + column]
            if factor <> 0.0 then
                Vec.add -factor solution[column] solution[row]
    for row in 1 .. size - 1 do
        subtract row 0 (row - 1)
    for row in size - 1 .. -1 .. 0 do
        subtract row (row + 1) (size - 1)
        let own, pivot = solution[row], triangles[row * size + row]
        for cell in 0 .. own.Length - 1 do
            own[cell] <- own[cell] / pivot
    solution

/// shift * I - matrix.
let shifted (shift: float) (matrix: Matrix) : Factors = factor (Dense.fromIdentity shift matrix)
