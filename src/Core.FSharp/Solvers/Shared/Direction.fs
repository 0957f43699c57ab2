namespace PopFun.Core

/// A change in a model's numbers: each cell's bound rate of change, with the index of its season.
[<NoEquality; NoComparison>]
type internal Direction = {
    Births: (int * Cell)[]
    /// In survival, or in minus the losses.
    Others: (int * Cell)[]
    Switching: Cell[]
}

[<RequireQualifiedAccess>]
module internal Direction =
    let none: Direction = { Births = [||]; Others = [||]; Switching = [||] }

    /// The change in a rate, at a model whose births are multiplied by `birthFactor`, as a function of its gradient.
    let effect (birthFactor: float) (direction: Direction) : Slice[] -> float =
        let term (weight: float) (pick: Slice -> Matrix) (cell: Cell) =
            let value = Expr.compile cell.Formula
            fun (slice: Slice) ->
                let change = value.Invoke(slice.Time, 0.0)
                if change = 0.0 then 0.0 else weight * change * (pick slice)[cell.Row, cell.Column]
        let ofCells (weight: float) =
            Array.map (fun (season: int, cell) -> term weight (fun slice -> slice.Cells[season]) cell)
        let terms =
            Array.concat [
                ofCells birthFactor direction.Births
                ofCells 1.0 direction.Others
                Array.map (term 1.0 _.Switching) direction.Switching
            ]
        Array.sumBy (fun slice -> terms |> Array.sumBy (fun own -> own slice))

    /// When an event's rate changes by `change`.
    let ofEvent (season: int) (event: Event) (change: Expr) : Direction =
        let cell (row: int) (count: Expr) =
            season, { Row = row; Column = event.Stage; Formula = Expr.multiply count change }
        {
            none with
                Births = event.Births |> Array.map (fun (stage, law) -> cell stage (OffspringLaw.meanFormula law))
                Others =
                    match event.Becomes with
                    | Some stage when stage = event.Stage -> [||]
                    | Some stage -> [| cell event.Stage (Expr.Number -1.0); cell stage Expr.one |]
                    | None -> [| cell event.Stage (Expr.Number -1.0) |]
        }

    /// When every formula changes as `derive` says; none where that moves a jump or a time.
    let ofParameter (isDiscrete: bool) (symbols: Symbols) (derive: Expr -> Expr option) : Direction option =
        let movesJump = ref false
        let changed (grid: FormulaMatrix) =
            grid.Formulas
            |> Array.choose (fun cell ->
                let change = derive cell.Formula
                movesJump.Value <- movesJump.Value || change.IsNone
                change
                |> Option.filter (Expr.isZero >> not)
                |> Option.map (fun formula -> { cell with Formula = formula }))
        let scaled (factor: float) (cell: Cell) = {
            cell with
                Formula = Expr.multiply (Expr.Number factor) cell.Formula
        }
        let inEach (factor: float) (grid: Formulas -> FormulaMatrix) =
            symbols.Environments
            |> Array.mapi (fun season own -> changed (grid own) |> Array.map (fun cell -> season, scaled factor cell))
            |> Array.concat
        let ofSwitching (grid: FormulaMatrix) =
            if isDiscrete then
                let written = (grid |> FormulaMatrix.mapFormulas (fun cell -> symbols.Bind cell.Formula)).Numbers
                changed grid |> Array.map (fun cell -> scaled (1.0 / Vec.sum (Dense.row cell.Row written)) cell)
            else
                changed grid |> Array.filter (fun cell -> cell.Row <> cell.Column)
        let direction = {
            Births = inEach 1.0 _.Births
            Others = inEach (if isDiscrete then 1.0 else -1.0) _.SurvivalOrLosses
            Switching = symbols.Switching |> Option.map ofSwitching |> Option.defaultValue [||]
        }
        if Tangent.spares derive symbols.Others && not movesJump.Value then
            Some direction
        else
            None
