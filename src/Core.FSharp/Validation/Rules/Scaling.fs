namespace PopFun.Core

/// A stage's chance of dying after a factor on it, which must still be a chance.
type internal ScaledDeath = { Stage: int; Chance: Expr; By: Term }

/// The rules of `scale`, worked into the formulas of one season.
[<RequireQualifiedAccess>]
module internal Scaling =
    let masks (choice: CellChoice) (season: StagedSeason) : bool[] * bool[] =
        let mask (stages: string[]) (words: Word list) = Selector.mask stages (NameList.rejoined stages words)
        mask season.Into choice.Rows, mask season.From choice.Columns

    let private chosenCells (season: StagedSeason) (plan: FormulaMatrixPlan) (rule: ScalePlan) : Cell[] =
        FormulaMatrix.cells (fst (FormulaMatrix.partition (masks rule.Cells season) plan.Cells))

    /// Gives each chosen cell that is not zero a new formula.
    let private changed
        (season: StagedSeason)
        (rule: ScalePlan)
        (change: Cell -> Expr)
        (plan: FormulaMatrixPlan)
        : FormulaMatrixPlan =
        let rows, columns = masks rule.Cells season
        let chosen, others = FormulaMatrix.partition (rows, columns) plan.Cells
        let cells = FormulaMatrix.cells chosen |> Array.map (fun cell -> { cell with Formula = change cell })
        let how =
            if rule.Part = Some ScaledPart.Mortality then
                ", with its mortality scaled by "
            else
                ", scaled by "
        {
            plan with
                Cells = FormulaMatrix.withTerms others.Numbers (Array.append others.Formulas cells)
                PlaceOf =
                    fun row column ->
                        plan.PlaceOf row column + (if rows[row] && columns[column] then how + rule.By.Place else "")
        }

    let private multiplied (season: StagedSeason) (plan: FormulaMatrixPlan) (rule: ScalePlan) : FormulaMatrixPlan =
        changed season rule (fun cell -> Expr.multiply cell.Formula rule.By.Formula) plan

    /// A column whose survival sums to s gets the sum 1 - by (1 - s), in the same shares. One with no survivors stays so.
    let private withMortality
        (season: StagedSeason)
        (plan: FormulaMatrixPlan)
        (rule: ScalePlan)
        : FormulaMatrixPlan * ScaledDeath list =
        let sums =
            chosenCells season plan rule
            |> Array.groupBy _.Column
            |> Array.map (fun (stage, cells) -> stage, cells |> Array.map _.Formula |> Array.reduce Expr.add)
        let sumOf = dict sums
        let whereAnySurvive (sum: Expr) (formula: Expr) =
            Expr.choose Comparison.Equal sum Expr.zero Expr.zero formula
        let dying (sum: Expr) = Expr.multiply rule.By.Formula (Expr.subtract Expr.one sum)
        let surviving (cell: Cell) =
            let sum = sumOf[cell.Column]
            let share = if cell.Formula = sum then Expr.one else Expr.binary Binary.Divide cell.Formula sum
            whereAnySurvive sum (Expr.multiply share (Expr.subtract Expr.one (dying sum)))
        changed season rule surviving plan,
        [
            for stage, sum in sums -> { Stage = stage; Chance = whereAnySurvive sum (dying sum); By = rule.By }
        ]

    let births (season: StagedSeason) (rules: ScalePlan list) (plan: FormulaMatrixPlan) : FormulaMatrixPlan =
        rules
        |> List.filter (fun rule -> rule.Part |> Option.forall (fun part -> part.IsBirths || part.IsAll))
        |> List.fold (multiplied season) plan

    /// Survival or losses, after the rules in their order.
    let rest
        (season: StagedSeason)
        (rules: ScalePlan list)
        (written: FormulaMatrixPlan)
        : FormulaMatrixPlan * ScaledDeath list =
        let apply (plan: FormulaMatrixPlan, deaths: ScaledDeath list) (rule: ScalePlan) =
            match rule.Part with
            | Some ScaledPart.Births -> plan, deaths
            | Some ScaledPart.Mortality ->
                let scaled, more = withMortality season plan rule
                scaled, deaths @ more
            | Some(ScaledPart.Rest | ScaledPart.All)
            | None -> multiplied season plan rule, deaths
        List.fold apply (written, []) rules

    /// A factor with no part is usually meant for transmission alone. On the losses too, it would leave R0 as it is.
    let refuseUnsaidPart (faults: Faults) (season: StagedSeason) (losses: FormulaMatrixPlan) (rule: ScalePlan) : unit =
        if rule.Part.IsNone && (chosenCells season losses rule).Length > 0 then
            faults.Refuse(
                rule.By.Place,
                "This factor has no `part`, so it would multiply the losses as well as the births.",
                "Give it `part: births` or `part: losses`; `part: all` says that both are meant."
            )

    let checkDeath (scope: Scope) (season: StagedSeason) (death: ScaledDeath) : unit =
        match scope.Bind death.By, scope.Bind { death.By with Formula = death.Chance } with
        | _, Expr.Number chance when chance > 1.0 ->
            scope.Faults.Add(
                death.By.Place,
                "This makes the chance of dying of stage "
                + Say.quoted season.From[death.Stage]
                + " in "
                + Say.quoted season.Plan.Name
                + " "
                + Show.number chance
                + ", over 1.",
                "Use a smaller factor, or leave that stage out of `columns`."
            )
        | Expr.Number by, _ when by < 0.0 ->
            scope.Faults.Add(
                death.By.Place,
                "The factor on mortality is negative, " + Show.number by + ".",
                "Give 0 or more: at 0 nobody dies."
            )
        | _ -> ()
