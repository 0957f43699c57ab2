/// The number by which the sparse matrix F must be divided to give T + F the spectral radius 1. It is R0 where F holds
/// the births and T the survival, and λ where F is the whole matrix. Inverse iteration proposes it, and the signs of the
/// pivots on either side certify it. Where factors would be far from sparse, power iteration serves, between the
/// bounds of Collatz and Wielandt.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SparseDivisor

open System

/// The relative width at which a bracket is closed.
[<Literal>]
let private Closed = 1e-11

/// The most entries of factors that are worth making, and the most multiply-adds for them.
[<Literal>]
let private MostEntries = 2e7

[<Literal>]
let private MostWork = 2e9

/// The pattern of both matrices, with the cells of each on it.
[<NoEquality; NoComparison>]
type private Pencil = { Pattern: SparseLu.Rates; Kept: float[]; Divided: float[] }

let private product (pattern: SparseLu.Rates) (cells: float[]) (vector: float[]) : float[] =
    let image, starts, rows = Array.zeroCreate<float> vector.Length, pattern.ColumnPointers, pattern.RowIndices
    Stop.spend (float (2 * cells.Length))
    for column in 0 .. vector.Length - 1 do
        for entry in starts[column] .. starts[column + 1] - 1 do
            image[rows[entry]] <- image[rows[entry]] + cells[entry] * vector[column]
    image

let private cellsAt (pencil: Pencil) (divisor: float) : float[] =
    Vec.init pencil.Kept.Length (fun entry -> pencil.Kept[entry] + pencil.Divided[entry] / divisor)

/// The root lies between `Low` and `High`, and `Factors` are those at `High`.
[<NoEquality; NoComparison>]
type private Bracket = { Low: float; High: float; Factors: SparseFactors }

let private byFactors (pencil: Pencil) (plan: EliminationPlan) (barren: SparseFactors) : float * float =
    let shares = ref (Vec.ones barren.Pivots.Length)
    // The root of (I - T - F / High)⁻¹ F is 1 / (1 / root - 1 / High).
    let propose (bracket: Bracket) =
        for _ in 1..6 do
            shares.Value <- Vec.shares (plan.Solve(bracket.Factors, product pencil.Pattern pencil.Divided shares.Value))
        let next = plan.Solve(bracket.Factors, product pencil.Pattern pencil.Divided shares.Value)
        let growth = Vec.sum next
        if not (Double.IsFinite growth) then
            shares.Value <- Vec.ones next.Length
        1.0 / (1.0 / growth + 1.0 / bracket.High)
    let test (trial: float) (bracket: Bracket) =
        if trial > bracket.Low && trial < bracket.High then
            match plan.TryFactor(cellsAt pencil trial) with
            | Some factors -> { bracket with High = trial; Factors = factors }
            | None -> { bracket with Low = trial }
        else
            bracket
    let halve (bracket: Bracket) =
        match bracket.Low, bracket.High with
        | low, Double.PositiveInfinity -> test (max 1.0 (2.0 * low * max 1.0 low)) bracket
        | 0.0, high -> test (0.5 * high * min 1.0 high) bracket
        | low, high -> test (sqrt low * sqrt high) bracket
    let rec narrow (round: int) (bracket: Bracket) =
        if bracket.High <= bracket.Low * (1.0 + Closed) || bracket.High < 1e-150 || round = 200 then
            bracket.Low, bracket.High
        else
            let rough, guess = propose bracket, propose bracket
            let doubt = max (0.4 * Closed) (3.0 * abs (guess / rough - 1.0))
            let above = test (guess * (1.0 + doubt)) bracket
            let both = if doubt < 1e3 * Closed then test (guess * (1.0 - doubt)) above else above
            let isSlow = above.High = bracket.High || round > 8
            narrow (round + 1) (if isSlow && both.High > both.Low * (1.0 + Closed) then halve both else both)
    narrow 0 { Low = 0.0; High = infinity; Factors = barren }

/// Bounds on the spectral radius of T + F / divisor, from each of its classes. `shares` is where the iteration starts
/// and ends. It may end once the bounds are both on one side of 1, and near each other beside their distance from it.
let private radius (pencil: Pencil) (classes: int[][]) (shares: float[]) (divisor: float) : float * float =
    let cells = cellsAt pencil divisor
    let rec iterate (left: int) =
        let image = product pencil.Pattern cells shares
        let mutable low = 0.0
        let mutable high = 0.0
        for members in classes do
            let mutable least = infinity
            let mutable most = 0.0
            let mutable total = 0.0
            for state in members do
                least <- min least (image[state] / shares[state])
                most <- max most (image[state] / shares[state])
                total <- total + image[state]
            // A part of the old shares is kept, so that an imprimitive class settles too.
            for state in members do
                shares[state] <-
                    if total > 0.0 then
                        max 1e-250 (0.25 * shares[state] + 0.75 * image[state] / total)
                    else
                        1.0
            low <- max low least
            high <- max high most
        if high - low <= max (0.1 * Closed) (0.01 * abs (high - 1.0)) || left = 0 then
            low, high
        else
            iterate (left - 1)
    iterate (max 100 (int (MostWork / float cells.Length)))

let private byPowers (pencil: Pencil) : Estimate option =
    let starts, rows, size = pencil.Pattern.ColumnPointers, pencil.Pattern.RowIndices, pencil.Pattern.ColumnCount
    let radiusOf (isPresent: int -> bool) =
        let successors (column: int) = [|
            for entry in starts[column] .. starts[column + 1] - 1 do
                if isPresent entry then
                    rows[entry]
        |]
        let classes, classOf = Graph.classes (Array.init size successors), Array.zeroCreate<int> size
        classes |> Array.iteri (fun index -> Array.iter (fun state -> classOf[state] <- index))
        let within (cells: float[]) = [|
            for column in 0 .. size - 1 do
                for entry in starts[column] .. starts[column + 1] - 1 ->
                    if classOf[rows[entry]] = classOf[column] then cells[entry] else 0.0
        |]
        radius { pencil with Kept = within pencil.Kept; Divided = within pencil.Divided } classes (Vec.ones size)
    let whole = radiusOf (fun entry -> pencil.Kept[entry] + pencil.Divided[entry] > 0.0)
    let rate (logDivisor: float) =
        let low, high = whole (exp -logDivisor)
        let least, most = log (max 1e-300 low), log (max 1e-300 high)
        Estimate.deterministic Method.PerronRoot (0.5 * (least + most)) (0.5 * (most - least) + 1e-14)
    if snd (radiusOf (fun entry -> pencil.Kept[entry] > 0.0) infinity) >= 1.0 then
        None
    else
        match Root.ofIncreasing rate 0.0 0.2 300.0 with
        | Ok found ->
            let root = Estimate.exponential (Estimate.scale -1.0 found.Root)
            Some(Estimate.deterministic Method.PerronRoot root.Value root.Error)
        | Error last when last.At > 0.0 -> Some(Estimate.exact Method.Structure 0.0)
        | Error _ -> Some(Estimate.deterministic Method.PerronRoot (exp 300.0) infinity)

let private tryPlan (pattern: SparseLu.Rates) (order: int[]) : EliminationPlan option =
    (if SparseLu.fill pattern order <= MostEntries then
         Some(EliminationPlan(pattern, order))
     else
         None)
    |> Option.filter (fun plan -> plan.Cost <= MostWork)

/// The divisor of `divided`, or None where `kept` alone has a spectral radius of 1 or more.
let find (kept: SparseLu.Rates) (divided: SparseLu.Rates) : Estimate option =
    let pattern = kept.Add divided
    let cellsOf (part: SparseLu.Rates) =
        (pattern
         |> SparseLu.mapCells (fun row column _ -> if part.At(row, column) > 1e-300 then part.At(row, column) else 0.0))
            .Values[.. pattern.NonZerosCount - 1]
    let pencil, order =
        { Pattern = pattern; Kept = cellsOf kept; Divided = cellsOf divided }, SparseLu.byLeastDegree pattern
    let ofBracket (low: float, high: float) =
        if high < 1e-150 then
            Estimate.exact Method.Structure 0.0
        else
            Estimate.deterministic Method.PerronRoot (0.5 * (low + high)) (0.5 * (high - low) + 1e-13 * high)
    match tryPlan pattern order with
    | Some plan ->
        // A survival that sums to 1 but for rounding never ends.
        plan.TryFactor(Vec.scale (1.0 + 1e-13) pencil.Kept)
        |> Option.map (byFactors pencil plan >> ofBracket)
    | None -> byPowers pencil

/// The shares to which a matrix brings each of some starts, by inverse iteration from just above its root. None where its
/// factors would be far from sparse, or those shares pass the range of a double.
let tryStableFrom (starts: float[][]) (matrix: SparseLu.Rates) : float[][] option =
    let order, size = SparseLu.byLeastDegree matrix, matrix.ColumnCount
    let iterate (plan: EliminationPlan) (factors: SparseFactors) =
        starts
        |> Array.map (fun start -> List.fold (fun shares _ -> Vec.shares (plan.Solve(factors, shares))) start [ 1..4 ])
    tryPlan matrix order
    |> Option.bind (fun plan ->
        find (SparseLu.ofTerms size []) matrix
        |> Option.filter (fun root -> root.Value > 0.0)
        |> Option.bind (fun root -> plan.TryFactor(Vec.scale (1.0 / (root.Value + 2.0 * root.Error)) matrix.Values))
        |> Option.map (iterate plan))
    |> Option.filter (Array.forall (Array.forall Double.IsFinite))

/// The same from equal shares.
let tryStable (matrix: SparseLu.Rates) : float[] option =
    tryStableFrom [| Vec.ones matrix.ColumnCount |] matrix |> Option.map Array.head
