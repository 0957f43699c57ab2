namespace PopFun.Core

/// Cells that lie mostly on the diagonal and just under it, as those of ages or of the phases of a delay do. The two
/// bands are multiplied as whole vectors.
[<Sealed>]
type internal Bands private (first: int, bands: float[][], others: struct (int * int * float)[]) =
    /// For the cells on some rising rows and columns of a square matrix. None unless the columns are many and in a run.
    static member TryOf(rows: int[], columns: int[], cells: Matrix) : Bands option =
        let count = columns.Length
        if count < Vec.WideFrom || columns[count - 1] - columns[0] >= count || rows.Length = 0 then
            None
        else
            let bands =
                Array.init 2 (fun depth ->
                    Array.zeroCreate<float>(System.Math.Clamp(Array.last rows + 1 - columns[0] - depth, 0, count)))
            let others = ResizeArray<struct (int * int * float)>()
            Stop.spendOnCells cells.Cells.Length
            for row in 0 .. rows.Length - 1 do
                for column in 0 .. count - 1 do
                    let cell, depth = cells.Cells[row * count + column], rows[row] - columns[column]
                    if depth = 0 || depth = 1 then
                        bands[depth][column] <- cell
                    elif cell <> 0.0 && others.Count <= 2 * count then
                        others.Add(struct (rows[row], column, cell))
            if others.Count <= 2 * count then
                Some(Bands(columns[0], bands, others.ToArray()))
            else
                None

    /// target += cells * entries, for entries that are listed by the columns, and a target of the whole size.
    member _.AddProduct(entries: float[], target: float[]) : unit =
        Stop.spendOnCells (2 * (bands[0].Length + others.Length))
        for depth in 0..1 do
            if bands[depth].Length > 0 then
                Vec.addProducts bands[depth] entries target (first + depth)
        for struct (row, column, cell) in others do
            target[row] <- target[row] + cell * entries[column]
