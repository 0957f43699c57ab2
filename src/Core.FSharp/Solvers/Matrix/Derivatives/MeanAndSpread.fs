/// In a random environment, an elasticity is the sum of one to the cell's mean and one to its departures from that mean
/// (Tuljapurkar, Horvitz & Pascarella 2003).
[<RequireQualifiedAccess>]
module internal PopFun.Core.MeanAndSpread

/// Times of the period, each with the share of the long run that each environment spends there.
let private occupancy (model: Switched) : (float * float[])[] =
    let first = (Switching.ofModel model { Population = [||]; Environment = None; FirstLaw = None; Time = 0.0 }).First
    match model.Seasons with
    | None -> [| 0.0, first |]
    | Some seasons ->
        let parts (piece: Piece) =
            int (ceil (64.0 * (piece.Until - piece.From) / seasons.Length))
        let flow = LinearOde.ofGrid (FormulaMatrix.transpose (Linear.generator model.Switching)) model.Seasons
        let next (from: float, law: float[]) (_, time: float, weight: float) =
            let later = Vec.copy law
            flow.Advance(from, time - from, later) |> ignore
            (time, Vec.scale (weight / seasons.Length) later), (time, later)
        Linear.nodes 8 (CutPeriod.refine parts seasons).Pieces |> Array.mapFold next (0.0, first) |> fst

/// The same for the parts of any random model. The seasons of a year share its chance.
let private weights (succession: Succession) : (float * float[])[] option =
    match succession with
    | Succession.Random(years, chain) ->
        let shares (year: Year) (chance: float) =
            Array.create year.Seasons.Length (chance / float year.Seasons.Length)
        Some [| 0.0, Array.map2 shares years chain.Stationary |> Array.concat |]
    | Succession.Switched model -> Some(occupancy model)
    | Succession.Cycle _
    | Succession.Periodic _ -> None

/// The tables `mean` and `spread`, for parts of one shape. The sensitivity to the spread is that to a factor on all of a
/// cell's departures. None where the environment is not random.
let tables
    (conversion: Conversion)
    (pooled: (Slice[] -> Matrix) -> Matrix * Matrix)
    (succession: Succession)
    (parts: Part[])
    (overall: Responses)
    : (DerivativeTable * DerivativeTable) option =
    let ofWeights (shares: (float * float[])[]) =
        let wholes =
            parts
            |> Array.map (fun part ->
                FormulaMatrix.subtract part.Others (FormulaMatrix.scale -conversion.BirthFactor part.Births)
                |> FormulaMatrix.compile)
        let rows, columns = overall.Slopes.Rows, overall.Slopes.Columns
        let mean = Dense.zeros rows columns
        for time, own in shares do
            own |> Array.iteri (fun index share -> Vec.add share (wholes[index] time).Cells mean.Cells)
        let departures (slices: Slice[]) =
            let sums = Array.zeroCreate<float>(rows * columns)
            for slice in slices do
                for index, slopes in Array.indexed slice.Cells do
                    let values = (wholes[index] slice.Time).Cells
                    for cell in 0 .. sums.Length - 1 do
                        if values[cell] <> mean.Cells[cell] then
                            sums[cell] <- sums[cell] + (values[cell] - mean.Cells[cell]) * slopes.Cells[cell]
            Matrix(rows, columns, sums)
        let spread = lazy (pooled departures)
        let toMean (row: int) (column: int) =
            let slope = overall.Slopes[row, column]
            Tables.derivative slope (mean[row, column] * slope / conversion.Divisor) overall.Errors[row, column]
        let toSpread (row: int) (column: int) =
            let values, errors = spread.Value
            let ofBias = abs mean[row, column] * overall.Errors[row, column]
            // A difference of near equals keeps the absolute error of its terms, which only sampling measures by itself.
            let error =
                if System.Double.IsFinite ofBias then
                    max errors[row, column] (min ofBias 1e-9)
                else
                    errors[row, column]
            Tables.derivative values[row, column] (values[row, column] / conversion.Divisor) error
        let table (name: string) (cell: int -> int -> Derivative option) =
            DerivativeTable(name, List.ofArray parts[0].Rows, List.ofArray parts[0].Columns, cell)
        table "mean" toMean, table "spread" toSpread
    weights succession |> Option.map ofWeights
