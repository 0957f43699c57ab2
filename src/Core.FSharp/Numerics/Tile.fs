namespace PopFun.Core

#nowarn "9"

open Microsoft.FSharp.NativeInterop

/// Rows of 32 numbers, one for each of 32 vectors that are worked on together.
[<Struct; NoEquality; NoComparison>]
type internal Tile = {
    Cells: float[]
    Origin: int
} with

    /// The tile that begins at one of these rows.
    member inline this.From(row: int) : Tile = { Cells = this.Cells; Origin = this.Origin + 32 * row }

    member inline this.Get(row: int, lane: int) : float = this.Cells[this.Origin + 32 * row + lane]
    member inline this.Set(row: int, lane: int, value: float) : unit =
        this.Cells[this.Origin + 32 * row + lane] <- value
    member inline this.Span(rows: int) : System.Span<float> = System.Span(this.Cells, this.Origin, 32 * rows)

/// The non-zero cells of a matrix, row by row.
[<NoEquality; NoComparison>]
type internal FilledCells = { RowEnds: int[]; Columns: int[]; Values: float[] }

[<RequireQualifiedAccess>]
module internal Tile =
    [<Literal>]
    let Lanes = 32

    /// Zeros that begin on a cache line. If the collector moves them, they are only slower.
    let create (rows: int) : Tile =
        let cells = Array.zeroCreate<float>(Lanes * rows + 8)
        use address = fixed &cells[0]
        { Cells = cells; Origin = int (-(NativePtr.toNativeInt address) &&& 63n) / 8 }

    let filledCells (matrix: Matrix) : FilledCells =
        let ends, columns, values = Array.zeroCreate matrix.Rows, ResizeArray<int>(), ResizeArray<float>()
        for row in 0 .. matrix.Rows - 1 do
            for column in 0 .. matrix.Columns - 1 do
                if matrix[row, column] <> 0.0 then
                    columns.Add column
                    values.Add matrix[row, column]
            ends[row] <- values.Count
        { RowEnds = ends; Columns = columns.ToArray(); Values = values.ToArray() }
