namespace PopFun.Core

open System

/// One cell of the births of an environment, or of its survival or its losses with their sign turned.
[<RequireQualifiedAccess>]
type internal GrowthCell = { Environment: int; IsBirth: bool; Cell: Cell }

/// The matrices of a linear model as formulas in the chosen parameters, on one tape.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal GrowthFormulas = {
    Cells: GrowthCell[]
    Adjoint: Adjoint
    IsDiscrete: bool
    /// The number of stages, where the environment is constant.
    Constant: int option
    /// The same with the pieces of the period, where it is periodic in continuous time.
    Periodic: (int * Piece[]) option
}

/// r, lambda and R0 with their exact gradients in the chosen parameters. The gradient in the cells (Caswell 2001,
/// chapter 9; Bacaër 2009) is carried back through their formulas, at a cost that does not grow with the number of choices.
[<RequireQualifiedAccess>]
module internal GrowthFormulas =
    /// Larger models are left to the solvers that keep their structure.
    [<Literal>]
    let private MostStages = 1_000

    let serves (target: Target) : bool = target.IsGrowthRate || target.IsLambda || target.IsR0

    /// Where nothing flows while nobody is infected, the disease-free state is the start, and so has a formula.
    let private stateFormulas (model: Model) : (string * Expr) list =
        match model.System with
        | WrittenSystem.Flows system ->
            let derivatives = LinearisedFlows.derivatives system
            if derivatives.Orders |> Array.forall (Array.forall (_.Value >> Expr.isZero)) then
                [ for state in system.Uninfected -> system.Network.Symbols[state], system.Starts[state] ]
                @ derivatives.Products
            else
                []
        | WrittenSystem.Stages _
        | WrittenSystem.History _ -> []

    /// Whether a choice moves a jump in time, which a derivative of the formula would miss.
    let private movesJump (formulas: Expr[]) : bool =
        let hasChoice, hasTime = ChoiceFormulas.finder _.IsName, ChoiceFormulas.finder _.IsTime
        ChoiceFormulas.finder (fun node ->
            match node with
            | Expr.If(_, left, right, _, _)
            | Expr.Binary(Binary.Mod, left, right) ->
                (hasChoice left || hasChoice right) && (hasTime left || hasTime right)
            | Expr.Unary(Unary.Floor, operand) -> hasChoice operand && hasTime operand
            | Expr.Lookup(_, operand) -> hasChoice operand
            | _ -> false)
        |> fun moves -> Array.exists moves formulas

    let private cellsOf (formulas: ChoiceFormulas) (isDiscrete: bool) (symbols: Symbols) : GrowthCell[] = [|
        let turned (formula: Expr) =
            match formula with
            | Expr.Unary(Unary.Negate, operand) -> operand
            | _ -> Expr.unary Unary.Negate formula
        for environment, own in Array.indexed symbols.Environments do
            for isBirth, grid in [ true, own.Births; false, own.SurvivalOrLosses ] do
                for cell in FormulaMatrix.cells grid do
                    let formula = formulas.Write cell.Formula
                    {
                        Environment = environment
                        IsBirth = isBirth
                        Cell = { cell with Formula = if isBirth || isDiscrete then formula else turned formula }
                    }
    |]

    let private ofMatrices
        (chosen: string[])
        (model: Model)
        (symbols: Symbols)
        (succession: Succession)
        : GrowthFormulas option =
        let states = stateFormulas model
        let definitions, inStates =
            dict (symbols.Definitions @ states), Set.ofList (Expr.namesInAll (List.map snd states))
        let definition (name: string) =
            if definitions.ContainsKey name then Some definitions[name] else None
        let formulas = ChoiceFormulas(chosen, definition, symbols.Bind)
        let others = [
            for formula in symbols.Others do
                if not (formula.IsName && inStates.Contains (Expr.namesIn formula).Head) then
                    formula
            for grid in Option.toList symbols.Switching do
                yield! grid.Formulas |> Array.map _.Formula
        ]
        let cells = cellsOf formulas succession.IsDiscrete symbols
        let written = cells |> Array.map _.Cell.Formula
        let isConstant =
            match succession with
            | Succession.Cycle seasons -> seasons.Length = 1
            | Succession.Periodic periodic -> periodic.IsConstant
            | Succession.Random _
            | Succession.Switched _ -> false
        if
            (Expr.namesInAll (List.map formulas.Write others)).IsEmpty
            && formulas.AreClosed written
            && (isConstant || not (movesJump written))
        then
            Some {
                Cells = cells
                Adjoint = Adjoint(TapeWriter.write formulas.PositionOf id written)
                IsDiscrete = succession.IsDiscrete
                Constant = if isConstant then Some (Linear.stagesIn succession 0).Length else None
                Periodic =
                    match succession with
                    | Succession.Periodic periodic when not isConstant -> Some(periodic.Stages.Length, periodic.Pieces)
                    | _ -> None
            }
        else
            None

    /// None where the choices reach the growth of a model in any other way than through its cells.
    let tryOf (chosen: string[]) (model: Model) (linear: LinearModel) : GrowthFormulas option =
        linear.Dynamics.Succession
        |> Option.filter (fun succession ->
            not model.Actions.HasLasting
            && linear.Variation.IsNone
            && linear.Kernel.IsNone
            && (Linear.stagesIn succession 0).Length <= MostStages)
        |> Option.bind (ofMatrices chosen model linear.Symbols.Value)

    /// The births and the other cells of one environment at a time, by rows. None where a cell is impossible.
    let matricesAt
        (formulas: GrowthFormulas)
        (size: int)
        (environment: int, time: float)
        (plan: float[])
        : (float[][] * float[][]) option =
        let blank () = Array.init size (fun _ -> Array.zeroCreate<float> size)
        let births, others, outputs, isPossible = blank (), blank (), formulas.Adjoint.Tape.Outputs, ref true
        let fill (values: float[]) =
            for index in 0 .. outputs.Length - 1 do
                let own, value = formulas.Cells[index], values[outputs[index]]
                if own.Environment = environment then
                    let isSigned = not (own.IsBirth || formulas.IsDiscrete) && own.Cell.Row = own.Cell.Column
                    isPossible.Value <- isPossible.Value && Double.IsFinite value && (isSigned || value >= 0.0)
                    (if own.IsBirth then births else others).[own.Cell.Row].[own.Cell.Column] <- value
        formulas.Adjoint.Borrow(time, plan, fill)
        if isPossible.Value then Some(births, others) else None

    /// Adds to `gradient` that of the cells at a time, each times its `weight`.
    let pullBack
        (formulas: GrowthFormulas)
        (time: float)
        (plan: float[])
        (weight: GrowthCell -> float)
        (gradient: float[])
        : unit =
        formulas.Adjoint.Borrow(
            time,
            plan,
            fun values -> formulas.Adjoint.Accumulate(values, (fun index -> weight formulas.Cells[index]), gradient)
        )

    /// The dominant eigenvalue with its right vector, and lazily its left one. A trace in every cell joins the classes.
    let private dominant (rows: float[][]) : Perron.Pair * Lazy<float[]> =
        let matrix = Matrix(rows.Length, rows.Length, Array.concat rows)
        let trace = 1e-100 * Vec.maxAbs matrix.Cells + 1e-200
        for cell in 0 .. matrix.Cells.Length - 1 do
            matrix.Cells[cell] <- matrix.Cells[cell] + trace
        Perron.ofMatrix matrix, lazy (Perron.ofMatrix (Dense.transpose matrix)).Vector

    /// A key, and lazily the vectors and the weights of births and of other cells whose products are its gradient in the cells.
    type private Solved = Estimate * Lazy<float[] * float[] * float * float>

    let private r0 (isDiscrete: bool) (births: float[][], others: float[][]) : Solved option =
        let size, level = births.Length, (if isDiscrete then 1.0 else 0.0)
        let loss (row: int) (column: int) = (if row = column then level else 0.0) - others[row][column]
        let factors = Lu.factor (Matrix.init size size loss)
        if Lu.solve factors (Vec.ones size) |> Array.forall (fun time -> time > 0.0 && time < 1e200) then
            let right, left = dominant (Lu.solveColumns factors births)
            let gradient () =
                let scale = 1.0 / Vec.dot left.Value right.Vector
                let turned = Lu.factor (Matrix.init size size (fun row column -> loss column row))
                Lu.solve turned left.Value, right.Vector, scale, scale * right.Value
            Some(Estimate.deterministic Method.PerronRoot right.Value right.Error, lazy (gradient ()))
        else
            None

    let private rate (isDiscrete: bool) (target: Target) (births: float[][], others: float[][]) : Solved =
        Array.iter2 (Vec.add 1.0) births others
        let right, left = dominant others
        let value, slope =
            match isDiscrete, target.IsLambda with
            | true, false -> log right.Value, 1.0 / right.Value
            | false, true -> exp right.Value, exp right.Value
            | _ -> right.Value, 1.0
        let gradient () =
            let scale = slope / Vec.dot left.Value right.Vector
            left.Value, right.Vector, scale, scale
        Estimate.deterministic Method.PerronRoot value (slope * right.Error), lazy (gradient ())

    /// A key in a constant environment, from the formulas alone. None where a cell is impossible, or there is no R0.
    let solve (formulas: GrowthFormulas) (target: Target) (plan: float[]) : (Estimate * Lazy<float[]>) option =
        let inChoices (left: float[], right: float[], ofBirths: float, ofOthers: float) =
            let gradient = Array.zeroCreate plan.Length
            let weight (own: GrowthCell) =
                (if own.IsBirth then ofBirths else ofOthers) * left[own.Cell.Row] * right[own.Cell.Column]
            pullBack formulas 0.0 plan weight gradient
            gradient
        matricesAt formulas formulas.Constant.Value (0, 0.0) plan
        |> Option.bind (if target.IsR0 then r0 formulas.IsDiscrete else rate formulas.IsDiscrete target >> Some)
        |> Option.map (fun (value, vectors) -> value, lazy (inChoices vectors.Value))

    /// The gradient of a key that has this `value` in the model of a plan; NaN where there is no exact one. That of R0
    /// follows from the gradient of r at the critical model, by the implicit function theorem.
    let gradient
        (settings: Settings)
        (formulas: GrowthFormulas)
        (target: Target)
        (value: float)
        (decomposed: DecomposedModel)
        (plan: float[])
        : float[] =
        let birthFactor, outputs = (if target.IsR0 then 1.0 / value else 1.0), formulas.Adjoint.Tape.Outputs
        let sum, inBirths = Array.zeroCreate plan.Length, ref 0.0
        let add (slice: Slice) =
            let values = formulas.Adjoint.Run(slice.Time, plan)
            let weight (index: int) =
                let own = formulas.Cells[index]
                let slope = slice.Cells[own.Environment][own.Cell.Row, own.Cell.Column]
                if own.IsBirth && values[outputs[index]] <> 0.0 then
                    inBirths.Value <- inBirths.Value + birthFactor * slope * values[outputs[index]]
                if own.IsBirth then birthFactor * slope else slope
            formulas.Adjoint.Accumulate(values, weight, sum)
        (if Double.IsFinite(value * birthFactor) && not decomposed.Lineages.IsEmpty then
             Some (Seq.head (fst (MatrixSensitivity.gradients settings target birthFactor decomposed))).Result
         else
             None)
        |> Option.filter (fun found -> not found.Method.IsSampled)
        |> Option.map (fun found ->
            Array.iter add found.Versions[0]
            Vec.scale
                (if target.IsR0 then value / inBirths.Value
                 elif target.IsLambda then value
                 else 1.0)
                sum)
        |> Option.defaultValue (Array.create plan.Length nan)
