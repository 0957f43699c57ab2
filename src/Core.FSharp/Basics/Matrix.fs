namespace PopFun.Core

/// An immutable matrix. It acts on column vectors: the column is the stage now, the row the stage next.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type Matrix internal (rows: int, columns: int, cells: float[], rowLengths: int list) =
    internal new(rows: int, columns: int, cells: float[]) = Matrix(rows, columns, cells, [])

    /// Empty, unless it was made of rows of unequal lengths.
    member internal _.UnequalRows: int list = rowLengths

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

    /// A line for each row, in aligned columns.
    override _.ToString() : string =
        let texts = Array.map Show.number cells
        let width = texts |> Array.fold (fun widest text -> max widest text.Length) 0
        Array.chunkBySize (max 1 columns) texts
        |> Array.map (Array.map _.PadLeft(width) >> String.concat "  ")
        |> String.concat "\n"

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

    /// Copies rows. If their lengths differ, a model that is built from the matrix is refused with a `Problem`.
    let ofRows (rows: float list list) : Matrix =
        let lengths = List.map List.length rows
        let width = List.fold max 0 lengths
        let cells = [|
            for row in rows do
                yield! row @ List.replicate (width - row.Length) nan
        |]
        Matrix(rows.Length, width, cells, (if List.forall ((=) width) lengths then [] else lengths))
