namespace PopFun.Core

/// A product of matrices drawn by a chain. Where the chain's rows sum to under 1, the rest is lost.
[<NoEquality; NoComparison>]
type internal RandomProduct = {
    Chain: Chain
    Matrices: Matrix[]
} with

    member this.Size: int = this.Matrices[0].Rows

/// A linear differential equation whose matrix is switched by a chain in continuous time.
[<NoEquality; NoComparison>]
type internal SwitchedOde = {
    /// By rows, with minus the whole rate of leaving on the diagonal.
    Generator: FormulaMatrix
    Rates: FormulaMatrix[]
    /// None where nothing depends on t.
    Seasons: CutPeriod option
} with

    member this.Size: int = this.Rates[0].Numbers.Rows
    member this.IsSeasonal: bool = this.Seasons.IsSome
    member this.Pieces: Piece[] = (CutPeriod.orUnit this.Seasons).Pieces

    /// The cuts of the seasons, if there are any.
    member this.Stops: float[] = this.Seasons |> Option.fold (fun _ seasons -> seasons.Cuts) [||]

    member this.Period: float =
        match this.Seasons with
        | Some seasons -> seasons.Length
        | None -> 1.0

/// A matrix model with its births already added in: what a growth rate is computed from.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Linear =
    | PeriodicProduct of Matrix[]
    | RandomProduct of RandomProduct
    | PeriodicOde of FormulaMatrix[] * Piece[]
    | SwitchedOde of SwitchedOde

[<RequireQualifiedAccess>]
module internal Linear =
    let season (birthFactor: float) (season: Season) : Matrix =
        Dense.addScaled birthFactor season.Births season.Survival

    let year (birthFactor: float) (year: Year) : Matrix =
        year.Seasons |> Array.map (season birthFactor) |> Dense.inTurn

    /// The part of a year's matrix that passes through at least one birth.
    let birthsOfYear (year: Year) : Matrix =
        let next (births: Matrix, whole: Matrix) (later: Season) =
            Dense.add (Dense.multiply later.Births whole) (Dense.multiply later.Survival births),
            Dense.multiply later.Whole whole
        year.Seasons |> Array.tail |> Array.fold next (year.Seasons[0].Births, year.Seasons[0].Whole) |> fst

    let rates (birthFactor: float) (rates: Rates) : FormulaMatrix =
        FormulaMatrix.subtract (FormulaMatrix.scale birthFactor rates.Births) rates.Losses

    let generator (switching: FormulaMatrix) : FormulaMatrix =
        FormulaMatrix.cells switching
        |> Array.map (fun cell -> { cell with Column = cell.Row; Formula = Expr.unary Unary.Negate cell.Formula })
        |> Array.append switching.Formulas
        |> FormulaMatrix.withTerms switching.Numbers

    /// The chain on some of its environments.
    let subChain (environments: int[]) (chain: Chain) : Chain =
        let used = environments |> Array.map (fun environment -> chain.RowOf[environment]) |> Array.distinct
        let weights = environments |> Array.map (fun environment -> max chain.Stationary[environment] 1e-300)
        {
            Rows =
                used
                |> Array.map (fun row -> Vec.init environments.Length (fun next -> chain.Rows[row][environments[next]]))
            RowOf = environments |> Array.map (fun environment -> System.Array.IndexOf(used, chain.RowOf[environment]))
            Stationary = Vec.shares weights
        }

    /// The order of the environments, where the chain leaves no choice.
    let fixedOrder (chain: Chain) : int[] option =
        if
            chain.Rows
            |> Array.forall (fun row -> Array.contains 1.0 row && (Array.filter ((<) 0.0) row).Length = 1)
        then
            let following (environment: int) =
                Some(environment, System.Array.IndexOf(chain.After environment, 1.0))
            Some(Seq.unfold following 0 |> Seq.take chain.Count |> Seq.toArray)
        else
            None

    /// Times and weights that integrate over each smooth piece of a period.
    let nodes (count: int) (pieces: Piece[]) : (Piece * float * float)[] =
        let rule = Quadrature.gauss count
        [|
            for piece in pieces do
                for at, weight in rule do
                    piece, piece.From + at * (piece.Until - piece.From), weight * (piece.Until - piece.From)
        |]

    /// A formula matrix's rough mean over the pieces, after `change` to each cell: enough to guide a method or to find its zeros.
    /// The change must respect products, as the magnitude does.
    let averageBy (change: float -> float) (pieces: Piece[]) (formulas: FormulaMatrix) : Matrix =
        let numbers = formulas.Numbers
        let cells = Vec.init numbers.Cells.Length (fun index -> change numbers.Cells[index])
        let samples = if FormulaMatrix.isConstant formulas then [||] else nodes 13 pieces
        let length = samples |> Array.sumBy (fun (_, _, weight) -> weight)
        for shape, members in FormulaMatrix.byShape formulas.Formulas do
            Stop.spend (50.0 * float samples.Length)
            let value = Expr.compile shape
            let mean =
                samples |> Array.sumBy (fun (_, time, weight) -> weight / length * change (value.Invoke(time, 0.0)))
            for cell, product in members do
                cells[cell.Row * numbers.Columns + cell.Column] <- change product.Number * mean
        Matrix(numbers.Rows, numbers.Columns, cells)

    /// The constant model with the mean rates.
    let averaged (ode: SwitchedOde) : SwitchedOde =
        let average = averageBy id ode.Pieces >> FormulaMatrix.ofMatrix
        { Generator = average ode.Generator; Rates = Array.map average ode.Rates; Seasons = None }

    /// The names of the stages as an environment begins.
    let stagesIn (succession: Succession) (environment: int) : string[] =
        match succession with
        | Succession.Cycle seasons -> seasons[environment].Stages
        | Succession.Random(years, _) -> years[environment].Seasons[0].Stages
        | Succession.Periodic model -> model.Stages
        | Succession.Switched model -> model.Stages
