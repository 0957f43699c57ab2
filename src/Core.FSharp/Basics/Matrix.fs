namespace PopFun.Core

/// An immutable matrix. It acts on column vectors: the column is the stage now, the row the stage next.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type Matrix internal (rows: int, columns: int, cells: float[]) =
    /// The number of rows.
    member _.Rows: int = rows

    /// The number of columns.
    member _.Columns: int = columns

    /// Row by row. Only the code that creates a matrix writes to it.
    member internal _.Cells: float[] = cells

    /// The cell at a zero-based row and column.
    member _.Item
        with get (row: int, column: int): float =
            if uint32 column >= uint32 columns then
                invalidArg (nameof column) "The matrix has no such column."
            cells[row * columns + column]

    /// A copy of the cells.
    member _.ToArray() : float[,] =
        Array2D.init rows columns (fun row column -> cells[row * columns + column])

    member private this.Display: float[,] = this.ToArray()

    override _.Equals(other: objnull) : bool =
        match other with
        | :? Matrix as that -> that.Columns = columns && that.Cells = cells
        | _ -> false

    override _.GetHashCode() : int = hash (columns, cells)

/// Ways to make a matrix.
[<RequireQualifiedAccess>]
module Matrix =
    /// The matrix whose cell at a zero-based row and column is `cell row column`.
    let init (rows: int) (columns: int) (cell: int -> int -> float) : Matrix =
        let cells, valueAt = Array.zeroCreate (rows * columns), OptimizedClosures.FSharpFunc<int, int, float>.Adapt cell
        for row in 0 .. rows - 1 do
            for column in 0 .. columns - 1 do
                cells[row * columns + column] <- valueAt.Invoke(row, column)
        Matrix(rows, columns, cells)

    /// Copies a two-dimensional array.
    let ofArray (cells: float[,]) : Matrix =
        let top, left = Array2D.base1 cells, Array2D.base2 cells
        init (Array2D.length1 cells) (Array2D.length2 cells) (fun row column -> cells[top + row, left + column])

    /// Copies rows of equal length.
    let ofRows (rows: float list list) : Matrix = ofArray (array2D rows)
