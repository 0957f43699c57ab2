namespace PopFun.Core

/// A matrix that is applied many times, at the cost of its non-zero cells where those are few.
[<Sealed>]
type internal Sparse(matrix: Matrix) =
    let filled =
        Stop.spendOnCells (2 * matrix.Cells.Length)
        let mutable count = 0
        for cell in matrix.Cells do
            if cell <> 0.0 then
                count <- count + 1
        count

    let isDense = matrix.Columns >= 16 && 4 * filled > matrix.Cells.Length
    let columns = Array.zeroCreate<int>(if isDense then 0 else filled)
    let values = Array.zeroCreate<float> columns.Length
    let rowEnds = Array.zeroCreate<int> matrix.Rows

    do
        if not isDense then
            let mutable stored = 0
            for row in 0 .. matrix.Rows - 1 do
                for column in 0 .. matrix.Columns - 1 do
                    let cell = matrix.Cells[row * matrix.Columns + column]
                    if cell <> 0.0 then
                        columns[stored] <- column
                        values[stored] <- cell
                        stored <- stored + 1
                rowEnds[row] <- stored

    /// Scalar multiply-adds in a product.
    member _.Cost: float = float (4 * matrix.Rows + (if isDense then matrix.Cells.Length / 4 else filled))

    /// target = matrix * vector.
    member _.ApplyInto(vector: float[], target: float[]) : unit =
        if isDense then
            Dense.applyInto matrix vector target
        else
            Stop.spendOnCells (2 * (values.Length + rowEnds.Length))
            let mutable index = 0
            for row in 0 .. rowEnds.Length - 1 do
                let mutable sum = 0.0
                while index < rowEnds[row] do
                    sum <- sum + values[index] * vector[columns[index]]
                    index <- index + 1
                target[row] <- sum

    /// matrix * vector.
    member this.Apply(vector: float[]) : float[] =
        let target = Array.zeroCreate rowEnds.Length
        this.ApplyInto(vector, target)
        target
