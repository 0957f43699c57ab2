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
        let mutable count = 0
        for cell in matrix.Cells do
            if cell <> 0.0 then
                count <- count + 1
        let found = {
            RowEnds = Array.zeroCreate matrix.Rows
            Columns = Array.zeroCreate count
            Values = Array.zeroCreate count
        }
        count <- 0
        for row in 0 .. matrix.Rows - 1 do
            for column in 0 .. matrix.Columns - 1 do
                if matrix[row, column] <> 0.0 then
                    found.Columns[count] <- column
                    found.Values[count] <- matrix[row, column]
                    count <- count + 1
            found.RowEnds[row] <- count
        found

    /// The columns of a matrix with no more rows than a tile has lanes, each padded to a multiple of 8.
    let byColumns (matrix: Matrix) : float[] =
        let stride = (matrix.Rows + 7) / 8 * 8
        let cells = Array.zeroCreate<float>(stride * matrix.Columns)
        for row in 0 .. matrix.Rows - 1 do
            for column in 0 .. matrix.Columns - 1 do
                cells[column * stride + row] <- matrix[row, column]
        cells
