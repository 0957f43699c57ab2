/// Validates how environments follow each other.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SwitchingRules

/// Published chains are rounded, so a sum this close to its target is mended.
[<Literal>]
let private Slack = 0.002000001

/// A chain as it was written, but with the environment now in rows.
[<NoEquality; NoComparison>]
type Table = {
    Plan: FormulaMatrixPlan
    /// What the user calls a row of `Plan`: "row", "column", or nothing for weights.
    Line: string option
}

[<Literal>]
let private Mislabelled = "Its labels are not the names of the environments."

let private mislabelled (faults: Faults) (names: string[]) (plan: FormulaMatrixPlan) : 'T option =
    faults.Add(plan.Place, Mislabelled, "Label it with " + Say.list names + ".")
    None

/// A chain none of whose labels names an environment. Its order can be trusted only where the labels or the names just count.
let private unmatched (faults: Faults) (names: string[]) (plan: FormulaMatrixPlan) : FormulaMatrixPlan =
    let sides = List.choose id [ plan.RowLabels; plan.ColumnLabels ] |> List.filter (Names.counts >> not)
    let isCrossed =
        match sides with
        | [ rows; columns ] ->
            rows
            |> Array.indexed
            |> Array.exists (fun (index, row) -> defaultArg (Names.labelFinder columns row) index <> index)
        | _ -> false
    if isCrossed || not (sides.IsEmpty || Names.counts names) then
        faults.Refuse(
            plan.Place,
            Mislabelled,
            "Give it and them the same names. It has "
            + Say.list sides.Head
            + ", and they are "
            + Say.list names
            + "."
        )
    plan

let private inOrder (faults: Faults) (names: string[]) (plan: FormulaMatrixPlan) : FormulaMatrixPlan option =
    let side (labels: string[] option) =
        labels
        |> Option.map (fun found -> Array.choose (Names.labelFinder found) names)
        |> Option.filter (Array.isEmpty >> not)
    let rows, columns = side plan.RowLabels, side plan.ColumnLabels
    let order (own: int[] option) (other: int[] option) =
        own |> Option.orElse other |> Option.defaultValue (Array.init names.Length id)
    if rows.IsNone && columns.IsNone then
        Some(unmatched faults names plan)
    elif
        [ rows; columns ]
        |> List.forall (Option.forall (fun found -> (Array.distinct found).Length = names.Length))
    then
        Some(FormulaMatrixPlan.select (order rows columns) (order columns rows) plan)
    else
        mislabelled faults names plan

/// The table of a random model; None for a cycle, or after a fault.
let table (faults: Faults) (source: string) (names: string[]) (switching: SwitchingPlan) : Table option =
    let count = names.Length
    let chain (line: string) (plan: FormulaMatrixPlan) =
        if FormulaMatrixPlan.rows plan = count && FormulaMatrixPlan.columns plan = count then
            inOrder faults names plan |> Option.map (fun ordered -> { Plan = ordered; Line = Some line })
        else
            let cause =
                "The switching matrix is "
                + string<int>(FormulaMatrixPlan.rows plan)
                + " by "
                + string<int>(FormulaMatrixPlan.columns plan)
            faults.Add(
                plan.Place,
                cause + ", for " + Say.counted count "environment" + ".",
                "Give it a row and a column for each environment."
            )
            None
    match switching with
    | SwitchingPlan.FromRows plan -> chain "row" plan
    | SwitchingPlan.FromColumns plan -> chain "column" (FormulaMatrixPlan.transpose plan)
    | SwitchingPlan.Independent None ->
        Some {
            Plan = FormulaMatrixPlan.ofMatrix source (Matrix(1, count, Array.create count (1.0 / float count)))
            Line = None
        }
    | SwitchingPlan.Independent(Some plan) when
        FormulaMatrixPlan.rows plan = 1 && FormulaMatrixPlan.columns plan = count
        ->
        let order =
            plan.ColumnLabels
            |> Option.map (fun labels -> Array.choose (Names.labelFinder labels) names |> Array.distinct)
            |> Option.defaultValue (Array.init count id)
        if order.Length = count then
            Some { Plan = FormulaMatrixPlan.select [| 0 |] order plan; Line = None }
        else
            mislabelled faults names plan
    | SwitchingPlan.Independent(Some plan) ->
        let weights = Say.counted plan.Cells.Numbers.Cells.Length "weight"
        faults.Add(
            plan.Place,
            "The list has " + weights + ", for " + Say.counted count "environment" + ".",
            "Give one weight for each, in order: " + Say.list names + "."
        )
        None
    | _ -> None

let private otherWay (line: string) : string =
    let other = if line = "row" then "column" else "row"
    "Its " + other + "s do: if the environment now is the " + other + ", write from-" + other + "s."

let private hasOneClosedClass (faults: Faults) (names: string[]) (place: string) (flows: Matrix) : bool =
    let classes = Chain.closedClasses flows
    if classes.Length > 1 then
        let groups =
            classes
            |> Seq.map (fun members -> "{" + Say.list (Seq.map (Array.get names) (Array.sort members)) + "}")
        faults.Add(
            place,
            "The switching never leaves any of these groups of environments: " + Say.list groups + ".",
            "The answer would depend on the first one. Link the groups, or analyze each alone."
        )
    classes.Length = 1

/// The chain of discrete time.
let chances (scope: Scope) (names: string[]) (table: Table) : Chain option =
    let faults, place = scope.Faults, table.Plan.Place
    let before = faults.Count
    let rule = SignRule.NotNegative "Chances lie between 0 and 1."
    let matrix = (Signs.grid scope Signs.discrete rule rule table.Plan).Numbers
    let rows = Array.init matrix.Rows (fun row -> Dense.row row matrix)
    let isNearOne (sum: float) = abs (sum - 1.0) <= Slack
    let totals = Array.map Vec.normalise rows
    let subject (row: int) =
        match table.Line with
        | Some line ->
            "The chances after "
            + Say.quoted names[row]
            + " ("
            + line
            + " "
            + string<int>(row + 1)
            + ") sum to "
            + Show.number totals[row]
        | None -> "The weights sum to " + Show.number totals[row]
    if faults.Count = before && Array.forall System.Double.IsFinite totals then
        let remedy =
            match table.Line with
            | Some line when Array.forall isNearOne (Dense.columnSums matrix) -> otherWay line
            | _ -> "Make them sum to 1; fractions such as 1/3 are allowed."
        for row in 0 .. rows.Length - 1 do
            if not (isNearOne totals[row]) then
                faults.Add(place, subject row + ", not 1.", remedy)
            elif abs (totals[row] - 1.0) > Signs.Rounding then
                faults.Note("rescaled", subject row + ", and were rescaled to 1.")
    if faults.Count > before || not (Array.forall isNearOne totals) then
        None
    elif table.Line.IsNone then
        Some(Chain.independent rows[0])
    else
        let transitions = Matrix(matrix.Rows, matrix.Columns, Array.concat rows)
        if hasOneClosedClass faults names place transitions then
            Some(Chain.ofRows transitions)
        else
            None

/// In continuous time the weights of independent environments are the rates of entering each.
let asRates (faults: Faults) (table: Table) : Table option =
    let weights, count = table.Plan, FormulaMatrixPlan.columns table.Plan
    if table.Line.IsSome then
        Some table
    elif faults.Reserve(weights.Place, int64 count * int64 count) then
        faults.Note(
            "weights-are-rates",
            "In continuous time each weight of `independent` is the rate of entering its environment; equal weights draw a new one once per unit of time."
        )
        let entries = FormulaMatrix.cells weights.Cells
        let cells =
            Seq.init count (fun row ->
                entries
                |> Seq.filter (fun cell -> cell.Column <> row)
                |> Seq.map (fun cell -> { cell with Row = row }))
        let grid = FormulaMatrix.withTerms (Dense.zeros count count) (Seq.concat cells)
        Some {
            Plan = FormulaMatrixPlan.unlabelled weights.Place (fun _ column -> weights.PlaceOf 0 column) grid
            Line = Some "row"
        }
    else
        None

/// The first row whose diagonal is neither 0 nor minus the rest, with that diagonal and that rest.
let private unbalanced (slack: float) (matrix: Matrix) : (int * float * float) option =
    Seq.init matrix.Rows (fun row -> row, matrix[row, row], Vec.sum (Dense.row row matrix) - matrix[row, row])
    |> Seq.tryFind (fun (_, diagonal, rest) ->
        diagonal <> 0.0 && abs (diagonal + rest) > slack * max (abs diagonal) rest)

/// The rates of switching in continuous time, with a diagonal of zero.
let rates (scope: Scope) (times: TimeRange) (names: string[]) (table: Table) : FormulaMatrix option =
    let faults, place = scope.Faults, table.Plan.Place
    let before = faults.Count
    let bound =
        Signs.grid scope times SignRule.Finite (SignRule.NotNegative "A rate of switching is 0 or more.") table.Plan
    if faults.Count > before || faults.HasUnknowns then
        None
    else
        let period =
            match times with
            | TimeRange.Between(_, until) when not (FormulaMatrix.isConstant bound) -> until
            | _ -> 0.0
        let at = FormulaMatrix.compile bound
        let samples =
            List.init (if period > 0.0 then 37 else 1) (fun index -> at (period * (float index + 0.382) / 37.0))
        let line = defaultArg table.Line "row"
        match List.tryPick (unbalanced Slack) samples, List.tryPick (unbalanced Signs.Rounding) samples with
        | Some(row, diagonal, rest), _ ->
            let fitsTurned = samples |> List.forall (fun sample -> (unbalanced Slack (Dense.transpose sample)).IsNone)
            faults.Add(
                table.Plan.PlaceOf row row,
                "The diagonal is "
                + Show.number diagonal
                + " and the other rates of its "
                + line
                + " sum to "
                + Show.number rest
                + ", so the "
                + line
                + " does not sum to 0.",
                if fitsTurned then
                    otherWay line
                else
                    "Continuous time takes rates, not chances: write 0 on the diagonal, or minus the rest."
            )
        | None, Some(row, diagonal, rest) ->
            faults.Note(
                "rescaled",
                "The diagonal of the switching for "
                + Say.quoted names[row]
                + " was changed from "
                + Show.number diagonal
                + " to "
                + Show.number -rest
                + "."
            )
        | None, None -> ()
        let count = names.Length
        let leaving: FormulaMatrix = {
            Numbers =
                Matrix.init count count (fun row column -> if row = column then 0.0 else bound.Numbers[row, column])
            Formulas = bound.Formulas |> Array.filter (fun cell -> cell.Row <> cell.Column)
        }
        let highest =
            leaving
            |> FormulaMatrix.mapFormulas (fun cell ->
                Expr.Number(min 1.0 (Interval.along 0.0 period cell.Formula).High))
        if hasOneClosedClass faults names place highest.Numbers then Some leaving else None
