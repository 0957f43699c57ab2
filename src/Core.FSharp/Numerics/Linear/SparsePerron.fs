/// The dominant eigenvalue of a large sparse matrix of rates, by inverse iteration on its LU factors.
/// The Collatz-Wielandt bounds certify it, as they do for a dense one.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SparsePerron

open CSparse
open CSparse.Double
open CSparse.Storage

[<Literal>]
let MostEntries = SparseLu.MostEntries

type SparseRates = SparseLu.Rates

/// The left eigenvector is the one to follow: it changes slowly from state to state, while the right one underflows.
let private ofIrreducible (settings: Settings) (order: int[]) (whole: SparseRates) : Perron.Pair =
    let size = order.Length
    let rounding = 8.0 * Estimate.Epsilon * Vec.maxAbs whole.Values
    let image = Array.zeroCreate size
    let certify (rates: SparseRates) (vector: float[]) =
        rates.TransposeMultiply(vector, image)
        Perron.bracket vector image
    let rec iterate (factors: Factorization.SparseLU) (rates: SparseRates) (pair: Perron.Pair) (left: int) =
        factors.SolveTranspose(pair.Vector, image)
        let plain = certify rates (Perron.positive image)
        // Where the error falls by a steady ratio, a leap along the last change removes the slowest mode.
        let ratio = min 0.999 (plain.Error / pair.Error)
        let leap () =
            Vec.init size (fun state -> plain.Vector[state] - ratio * pair.Vector[state])
            |> Perron.positive
            |> certify rates
        let next =
            if left % 3 = 0 then
                List.minBy (fun (found: Perron.Pair) -> found.Error) [ plain; leap () ]
            else
                plain
        let isDone = next.Error <= 4.0 * rounding || next.Error <= 100.0 * rounding && next.Error >= pair.Error
        if isDone || left = 0 || settings.ShouldStop() then
            next
        else
            iterate factors rates next (left - 1)
    // Where the iteration is slow, the shift moves down to the upper bound and the vector is taken into the matrix.
    let rec improve (rates: SparseRates) (vector: float[]) (low: float) (high: float) (left: int) : Perron.Pair =
        match
            if high - low <= 20.0 * rounding || left = 0 then
                None
            else
                SparseLu.factor settings order (high + rounding) rates
        with
        | None -> { Low = low - rounding; High = high + rounding; Vector = vector }
        | Some factors ->
            let pair = iterate factors rates (certify rates (Vec.ones size)) 80
            let balanced =
                rates
                |> SparseLu.mapCells (fun row column value -> value * (pair.Vector[row] / pair.Vector[column]))
            let isStuck = pair.Error < 1e3 * rounding && 4.0 * pair.Error > high - low
            let product = Perron.positive (Array.map2 (*) vector pair.Vector)
            improve balanced product (max low pair.Low) (min high pair.High) (if isStuck then 0 else left - 1)
    let start = certify whole (Vec.ones size)
    improve whole start.Vector start.Low start.High 60

/// The dominant eigenvalue and left vector of an irreducible matrix, from its (row, column, value) terms.
/// None when its factors would be far from sparse.
let tryLeft (size: int) (terms: struct (int * int * float) seq) : Perron.Pair option =
    let rates = SparseLu.ofTerms size terms
    let order = SparseLu.byLeastDegree rates
    if SparseLu.fill rates order > 200.0 * float size then
        None
    else
        // Callers use the vector too, which has no bracket, so a stop leaves no answer.
        let isStopped = Stop.question ()
        let pair = ofIrreducible { Settings.defaults with ShouldStop = isStopped } order rates
        if pair.Error > 1e-12 * abs pair.Value && isStopped () then
            raise (StoppedException())
        Some pair

let private restrict (rates: SparseRates) (place: int[]) (members: int[]) : SparseRates =
    members |> Array.iteri (fun index state -> place[state] <- index)
    let cells = CoordinateStorage<float>(members.Length, members.Length, 4 * members.Length)
    for column in members do
        for entry in rates.ColumnPointers[column] .. rates.ColumnPointers[column + 1] - 1 do
            let row = rates.RowIndices[entry]
            if place[row] < members.Length && members[place[row]] = row then
                cells.At(place[row], place[column], rates.Values[entry])
    SparseMatrix.OfIndexed(cells, true)

/// The largest dominant eigenvalue among the classes. Every diagonal cell must be stored.
/// `axes` place the states on a lattice, or are empty. None when the factors would pass the limit.
let spectralBound (settings: Settings) (axes: Dissection.Axis[]) (rates: SparseRates) : Estimate option =
    let starts, size = rates.ColumnPointers, rates.ColumnCount
    let place = Array.zeroCreate size
    let bracket (members: int[]) =
        Stop.spend (100.0 * float members.Length)
        if members.Length = 1 then
            let rate = rates.At(members[0], members[0])
            Some(rate, rate)
        else
            let part = if members.Length = size then rates else restrict rates place members
            let within (axis: Dissection.Axis) = { axis with Values = Array.map (Array.get axis.Values) members }
            let order =
                if axes.Length > 0 then
                    Dissection.order (Array.map within axes) members.Length
                else
                    SparseLu.byLeastDegree part
            if SparseLu.fill part order > MostEntries then
                None
            else
                let pair = ofIrreducible settings order part
                Some(pair.Low, pair.High)
    let widen (found: (float * float) option) (members: int[]) =
        found
        |> Option.bind (fun (low, high) ->
            bracket members |> Option.map (fun (least, most) -> max low least, max high most))
    Graph.classes (Array.init size (fun column -> rates.RowIndices[starts[column] .. starts[column + 1] - 1]))
    |> Array.fold widen (Some(-infinity, -infinity))
    |> Option.map (fun (low, high) ->
        Estimate.deterministic Method.Truncation (min 0.0 (0.5 * (low + high))) (0.5 * (high - low)))
