/// LU factors of shift * I - rates, for a large sparse matrix with no negative cell off its diagonal.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SparseLu

open System
open CSparse
open CSparse.Double
open CSparse.Storage

/// The most entries that the two factors may hold: about 4 GB while they are being built.
[<Literal>]
let MostEntries = 1.5e8

type Rates = CompressedColumnStorage<float>

/// The entries that the factors will hold in this order of elimination, counted on the elimination tree
/// until they pass the limit.
let fill (rates: Rates) (order: int[]) : float =
    let size = order.Length
    let place, parent, seen = Array.zeroCreate<int> size, Array.create size -1, Array.create size -1
    order |> Array.iteri (fun index state -> place[state] <- index)
    let sides = [| rates; rates.Transpose() |]
    let mutable entries = 0.0
    let mutable step = 0
    while step < size && entries <= MostEntries do
        let before = entries
        seen[step] <- step
        for side in sides do
            for entry in side.ColumnPointers[order[step]] .. side.ColumnPointers[order[step] + 1] - 1 do
                let mutable node = place[side.RowIndices[entry]]
                while node < step && seen[node] <> step do
                    seen[node] <- step
                    entries <- entries + 2.0
                    if parent[node] < 0 then
                        parent[node] <- step
                    node <- parent[node]
        Stop.spend (20.0 + entries - before)
        step <- step + 1
    entries

/// Replaces each cell (row, column) by change row column value, keeping the pattern.
let inline mapCells ([<InlineIfLambda>] change: int -> int -> float -> float) (rates: Rates) : Rates =
    let rows, starts, values = rates.RowIndices, rates.ColumnPointers, Array.copy rates.Values
    for column in 0 .. rates.ColumnCount - 1 do
        for entry in starts[column] .. starts[column + 1] - 1 do
            values[entry] <- change rows[entry] column values[entry]
    SparseMatrix(rates.RowCount, rates.ColumnCount, values, rows, starts)

/// The factors of shift * I - rates. It needs no pivoting. None when the caller stops, or rounding leaves it singular.
let factor (settings: Settings) (order: int[]) (shift: float) (rates: Rates) : Factorization.SparseLU option =
    let watcher = {
        new IProgress<float> with
            member _.Report _ =
                if settings.ShouldStop() then
                    raise (OperationCanceledException())
    }
    try
        let shifted = rates |> mapCells (fun row column value -> if row = column then shift - value else -value)
        // The library reports only a hundred times, and the last hundredth can be most of the work.
        let work = 1e3 * float shifted.NonZerosCount
        Some(Stop.abandoning work (fun () -> Factorization.SparseLU.Create(shifted, order, 1e-200, watcher)))
    with error when not (error :? OutOfMemoryException) ->
        None

let byLeastDegree (rates: Rates) : int[] =
    Stop.abandoning (100.0 * float rates.NonZerosCount) (fun () ->
        Ordering.AMD.Generate(rates, ColumnOrdering.MinimumDegreeAtPlusA)[.. rates.ColumnCount - 1])

/// From (row, column, value) terms, of which those of one cell are summed.
let ofCells (size: int) (terms: struct (int * int * float) seq) : Rates =
    let cells = CoordinateStorage<float>(size, size, 8 * size)
    for struct (row, column, value) in terms do
        Stop.spend 50.0
        cells.At(row, column, value)
    SparseMatrix.OfIndexed(cells, true)

/// The same with every cell of the diagonal, which a shift needs. A zero would not be stored.
let ofTerms (size: int) (terms: struct (int * int * float) seq) : Rates =
    ofCells size (Seq.append terms (Seq.init size (fun state -> struct (state, state, Double.Epsilon))))

/// For each shift above the dominant root, a solver of (shift * I - matrix) x = b.
/// None when the factors would be far from sparse.
let tryShifted (matrix: Matrix) : (float -> (float[] -> float[]) option) option =
    let size, terms = matrix.Rows, ResizeArray()
    for index in 0 .. matrix.Cells.Length - 1 do
        if matrix.Cells[index] <> 0.0 then
            terms.Add(struct (index / size, index % size, matrix.Cells[index]))
    let rates = ofTerms size terms
    let order = byLeastDegree rates
    let entries = fill rates order
    let solver (factors: Factorization.SparseLU) (right: float[]) =
        let solution = Array.zeroCreate size
        factors.Solve(right, solution)
        solution
    let at (shift: float) =
        Stop.spend (200.0 * (entries + float size))
        factor Settings.defaults order shift rates
        |> Option.map solver
        // The inverse has no negative cell exactly when the shift is above the root.
        |> Option.filter (fun solve -> solve (Vec.ones size) |> Array.forall (fun entry -> entry > 0.0))
    if entries <= 0.05 * float size * float size then Some at else None
