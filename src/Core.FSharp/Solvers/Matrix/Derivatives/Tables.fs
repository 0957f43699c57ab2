namespace PopFun.Core

open System

/// How the gradient of a rate becomes that of the quantity that was asked for.
[<NoEquality; NoComparison>]
type internal Conversion = {
    /// The factor on births at which the gradient was taken.
    BirthFactor: float
    /// ∂Q/∂(rate), for one version of the gradient.
    Scale: Slice[] -> float
    /// What x ∂Q/∂x is divided by in an elasticity.
    Divisor: float
    /// The relative error that the quantity's own error adds.
    Doubt: float
}

/// One environment, or one season of a year, as results name it. `Others` is survival, or minus the losses.
[<NoEquality; NoComparison>]
type internal Part = {
    Name: string
    Rows: string[]
    Columns: string[]
    Births: FormulaMatrix
    Others: FormulaMatrix
    Events: Event[]
}

/// Derivatives in the cells of one whole matrix, and the cells' values that turn them into elasticities.
[<NoEquality; NoComparison>]
type internal Responses = {
    Slopes: Matrix
    Errors: Matrix
    BirthShare: int -> int -> float
    OtherShare: int -> int -> float
}

/// Turns gradients into the tables of a result.
[<RequireQualifiedAccess>]
module internal Tables =
    let parts (succession: Succession) : Part[] =
        let ofSeasons (prefix: string option) (seasons: Season[]) =
            seasons
            |> Array.mapi (fun index season -> {
                Name =
                    match prefix with
                    | Some year -> if seasons.Length = 1 then year else year + "." + season.Name
                    | None -> season.Name
                Rows = seasons[(index + 1) % seasons.Length].Stages
                Columns = season.Stages
                Births = FormulaMatrix.ofMatrix season.Births
                Others = FormulaMatrix.ofMatrix season.Survival
                Events = defaultArg season.Events [||]
            })
        let ofRates (stages: string[]) (rates: Rates) = {
            Name = rates.Name
            Rows = stages
            Columns = stages
            Births = rates.Births
            Others = FormulaMatrix.scale -1.0 rates.Losses
            Events = defaultArg rates.Events [||]
        }
        match succession with
        | Succession.Cycle seasons -> ofSeasons None seasons
        | Succession.Random(years, _) -> years |> Array.collect (fun year -> ofSeasons (Some year.Name) year.Seasons)
        | Succession.Periodic model -> Array.map (ofRates model.Stages) model.Environments
        | Succession.Switched model -> Array.map (ofRates model.Stages) model.Environments

    /// Whether all have one shape, so that they can be summed.
    let areAlike (parts: Part[]) : bool =
        parts
        |> Array.forall (fun part ->
            part.Rows.Length = parts[0].Rows.Length && part.Columns.Length = parts[0].Columns.Length)

    let derivative (sensitivity: float) (elasticity: float) (error: float) : Derivative option =
        if Double.IsNaN sensitivity then
            None
        else
            // Adding zero turns a negative zero into a plain one.
            Some {
                Sensitivity = sensitivity + 0.0
                Elasticity = if Double.IsNaN elasticity then 0.0 else elasticity + 0.0
                Error = if Double.IsFinite sensitivity && not (Double.IsNaN error) then error else 0.0
            }

    /// The value and the error of a matrix that is computed from each version of a gradient.
    let pool (conversion: Conversion) (gradient: Gradient) : (Slice[] -> Matrix) -> Matrix * Matrix =
        let scales, bias =
            Array.map conversion.Scale gradient.Versions, gradient.Bias + conversion.Doubt + 4.0 * Estimate.Epsilon
        fun compute ->
            let versions = Array.map compute gradient.Versions
            let values, errors = Dense.scale scales[0] versions[0], Dense.zeros versions[0].Rows versions[0].Columns
            for index in 0 .. values.Cells.Length - 1 do
                if gradient.Method.IsSampled then
                    let tally =
                        Tally.ofValues (
                            Vec.init versions.Length (fun version -> scales[version] * versions[version].Cells[index])
                        )
                    values.Cells[index] <- tally.Mean
                    errors.Cells[index] <- Tally.halfWidth tally
                elif versions.Length > 1 then
                    errors.Cells[index] <- abs (values.Cells[index] - scales[1] * versions[1].Cells[index])
                errors.Cells[index] <- errors.Cells[index] + bias * abs values.Cells[index]
            values, errors

    let total (matrices: Matrix[]) : Matrix =
        if matrices.Length = 1 then
            matrices[0]
        else
            let sum = Dense.zeros matrices[0].Rows matrices[0].Columns
            for matrix in matrices do
                Vec.add 1.0 matrix.Cells sum.Cells
            sum

    /// x ∂Q/∂x in each cell of a formula matrix. A cell that varies with time is scaled as a whole.
    let shares
        (pooled: (Slice[] -> Matrix) -> Matrix * Matrix)
        (pick: Slice -> Matrix)
        (slopes: Matrix)
        (grid: FormulaMatrix)
        : int -> int -> float =
        let product (value: float) (slope: float) = if value = 0.0 then 0.0 else value * slope
        if FormulaMatrix.isConstant grid then
            fun row column -> product grid.Numbers[row, column] slopes[row, column]
        else
            let at = FormulaMatrix.compile grid
            let weighted (slice: Slice) =
                Matrix(slopes.Rows, slopes.Columns, Array.map2 product (at slice.Time).Cells (pick slice).Cells)
            let found = fst (pooled (Array.map weighted >> total))
            fun row column -> found[row, column]

    let sheet (pooled: (Slice[] -> Matrix) -> Matrix * Matrix) (index: int) (part: Part) : Responses =
        let pick (slice: Slice) = slice.Cells[index]
        let slopes, errors = pooled (Array.map pick >> total)
        {
            Slopes = slopes
            Errors = errors
            BirthShare = shares pooled pick slopes part.Births
            OtherShare = shares pooled pick slopes part.Others
        }

    /// The sum over environments of the same shape.
    let overall (pooled: (Slice[] -> Matrix) -> Matrix * Matrix) (sheets: Responses[]) : Responses =
        let slopes, errors = pooled (Array.collect _.Cells >> total)
        let summed (share: Responses -> int -> int -> float) (row: int) (column: int) =
            sheets |> Array.sumBy (fun own -> share own row column)
        {
            Slopes = slopes
            Errors = errors
            BirthShare = summed _.BirthShare
            OtherShare = summed _.OtherShare
        }

    /// The tables named `matrix`, `births`, `survival` or `losses` of one sheet.
    let ofSheet (conversion: Conversion) (names: string list) (part: Part) (sheet: Responses) : DerivativeTable list =
        let rows, columns = List.ofArray part.Rows, List.ofArray part.Columns
        let table (name: string) =
            let factor, births, others =
                match name with
                | "matrix" -> 1.0, 1.0, 1.0
                | "births" -> conversion.BirthFactor, conversion.BirthFactor, 0.0
                | "survival" -> 1.0, 0.0, 1.0
                | _ -> -1.0, 0.0, 1.0
            let cell (row: int) (column: int) =
                let share =
                    (if births = 0.0 then 0.0 else births * sheet.BirthShare row column)
                    + (if others = 0.0 then 0.0 else sheet.OtherShare row column)
                derivative
                    (factor * sheet.Slopes[row, column])
                    (share / conversion.Divisor)
                    (abs factor * sheet.Errors[row, column])
            DerivativeTable(name, rows, columns, cell)
        List.map table names
