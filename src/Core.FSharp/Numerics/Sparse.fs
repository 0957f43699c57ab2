namespace PopFun.Core

/// A matrix that is applied many times, at the cost of its non-zero cells where those are few.
[<Sealed>]
type internal Sparse(matrix: Matrix) =
    let columns = Graph.ofMatrix (Dense.transpose matrix)
    let values = columns |> Array.mapi (fun row -> Array.map (fun column -> matrix[row, column]))
    let filled = columns |> Array.sumBy _.Length
    let isDense = matrix.Columns >= 16 && 4 * filled > matrix.Cells.Length

    /// Scalar multiply-adds in a product.
    member _.Cost: float = float (4 * matrix.Rows + (if isDense then matrix.Cells.Length / 4 else filled))

    /// target = matrix * vector, for a matrix with no negative cell.
    member _.ApplyInto(vector: float[], target: float[]) : unit =
        if isDense then
            Dense.applyInto matrix vector target
        else
            for row in 0 .. columns.Length - 1 do
                let own, cells = columns[row], values[row]
                let mutable sum = 0.0
                for index in 0 .. own.Length - 1 do
                    sum <- sum + cells[index] * vector[own[index]]
                target[row] <- sum
