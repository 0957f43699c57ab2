namespace PopFun.Core

open System.Collections.Generic

/// A parameter, or one element of its list or matrix by group.
[<RequireQualifiedAccess>]
type internal GroupElement = {
    Parameter: string
    /// The labels of an element of a list, or those of a row and then of a column. Empty for the whole parameter.
    Groups: GroupChoice
}

/// The elements of lists and matrices by group. One that is lifted is a parameter of its own, such as `v.child`, and its
/// cell holds that name.
[<RequireQualifiedAccess>]
module internal Elements =
    /// As results show it: `beta`, `beta.adult` or `contacts.child.adult`.
    let name (groups: Grouping) (target: GroupElement) : string =
        if target.Groups.IsEmpty then
            target.Parameter
        else
            target.Parameter + "." + groups.Text(".", target.Groups)

    /// The list or matrix of a parameter, unless it is one formula for all groups.
    let tableOf (blueprint: Blueprint) (parameter: string) : GroupTable option =
        blueprint.Tables |> List.tryFind (fst >> (=) parameter) |> Option.map snd

    let private at (groups: Grouping) (parameter: string) (table: GroupTable) (row: int, column: int) : GroupElement =
        let labels (index: int) = List.sort (groups.ChoiceAt(table.Along, index))
        {
            Parameter = parameter
            Groups = (if table.IsMatrix then labels row else []) @ labels column
        }

    /// The row and the column that some labels name, if they name one cell.
    let tryCell (groups: Grouping) (table: GroupTable) (choice: GroupChoice) : (int * int) option =
        let index (labels: GroupChoice) =
            if List.sort (List.map fst labels) = List.sort (List.ofArray table.Along) then
                Some(groups.IndexAlong(table.Along, groups.With(0, labels)))
            else
                None
        let rows, columns = List.splitAt (if table.IsMatrix then choice.Length / 2 else 0) choice
        Option.map2 (fun row column -> row, column) (if table.IsMatrix then index rows else Some 0) (index columns)

    /// The element that some labels name. A parameter with no table has one for any labels of different axes.
    let tryOf (blueprint: Blueprint) (parameter: string) (choice: GroupChoice) : GroupElement option =
        let groups = Blueprint.groups blueprint
        match tableOf blueprint parameter with
        | Some table -> tryCell groups table choice |> Option.map (at groups parameter table)
        | None when (List.distinctBy fst choice).Length < choice.Length -> None
        | None -> Some { Parameter = parameter; Groups = List.sort choice }

    /// Every element of a parameter, row by row. One with no table has none.
    let all (blueprint: Blueprint) (parameter: string) : GroupElement list = [
        for table in Option.toList (tableOf blueprint parameter) do
            let groups = Blueprint.groups blueprint
            for row in 0 .. FormulaMatrixPlan.rows table.Plan - 1 do
                for column in 0 .. FormulaMatrixPlan.columns table.Plan - 1 -> at groups parameter table (row, column)
    ]

    /// The elements that are lifted, by their names.
    let lifted (blueprint: Blueprint) : IDictionary<string, GroupElement> =
        let groups = Blueprint.groups blueprint
        dict [
            for parameter, table in blueprint.Tables do
                for cell in table.Plan.Cells.Formulas |> Array.filter _.Formula.IsName do
                    let element = at groups parameter table (cell.Row, cell.Column)
                    if cell.Formula = Expr.Name(name groups element) then
                        name groups element, element
        ]

    /// The names of a parameter's lifted elements.
    let liftedOf (blueprint: Blueprint) (parameter: string) : string list = [
        if (tableOf blueprint parameter).IsSome then
            for KeyValue(name, element) in lifted blueprint do
                if element.Parameter = parameter then
                    name
    ]

    /// The list or matrix of a lifted element, and any other parameter itself.
    let wholeOf (blueprint: Blueprint) (parameter: string) : string =
        blueprint.Tables
        |> List.map fst
        |> List.tryFind (fun whole ->
            parameter.StartsWith(whole + ".", System.StringComparison.Ordinal)
            && List.contains parameter (liftedOf blueprint whole))
        |> Option.defaultValue parameter

    let private withTable (parameter: string) (table: GroupTable) (blueprint: Blueprint) : Blueprint = {
        blueprint with
            Tables = (parameter, table) :: List.filter (fst >> (<>) parameter) blueprint.Tables
            Parameters = [
                for own, term in blueprint.Parameters ->
                    own, (if own = parameter then { term with Formula = Expr.Name own } else term)
            ]
    }

    /// The table of an element. A parameter that has none is spread over the element's axes.
    let private tableFor (blueprint: Blueprint) (target: GroupElement) : GroupTable =
        tableOf blueprint target.Parameter
        |> Option.defaultWith (fun () ->
            let term, along =
                blueprint.Parameters |> List.find (fst >> (=) target.Parameter) |> snd,
                Array.ofList (List.map fst target.Groups)
            let count = (Blueprint.groups blueprint).SizeAlong along
            {
                Along = along
                Plan = FormulaMatrixPlan.ofRow term.Place (Array.create count term.Formula)
            })

    let private withCells (cells: Cell seq) (table: GroupTable) : GroupTable =
        let old, places = table.Plan.Cells, HashSet [ for cell in cells -> cell.Row, cell.Column ]
        let numbers = Matrix(old.Numbers.Rows, old.Numbers.Columns, Vec.copy old.Numbers.Cells)
        for row, column in places do
            numbers.Cells[row * numbers.Columns + column] <- 0.0
        let kept = old.Formulas |> Array.filter (fun cell -> not (places.Contains((cell.Row, cell.Column))))
        { table with Plan.Cells = FormulaMatrix.withTerms numbers (Seq.append kept cells) }

    /// Writes a number in the cell of an element that is not lifted.
    let set (target: GroupElement) (value: float) (blueprint: Blueprint) : Blueprint =
        let table = tableFor blueprint target
        let cells = [
            for row, column in Option.toList (tryCell (Blueprint.groups blueprint) table target.Groups) ->
                { Row = row; Column = column; Formula = Expr.Number value }
        ]
        withTable target.Parameter (withCells cells table) blueprint

    /// Gives a parameter one value in all groups. Its lifted elements stay so, and get that value.
    let setWhole (parameter: string) (formula: Expr) (blueprint: Blueprint) : Blueprint =
        let own = HashSet(liftedOf blueprint parameter)
        let changed = if own.Count = 0 then HashSet [ parameter ] else own
        let filled (table: GroupTable) =
            let old = table.Plan.Cells
            let isOwn (cell: Cell) =
                cell.Formula.IsName && own.Contains (Expr.namesIn cell.Formula).Head
            let everywhere = [
                for row in 0 .. old.Numbers.Rows - 1 do
                    for column in 0 .. old.Numbers.Columns - 1 -> { Row = row; Column = column; Formula = formula }
            ]
            table |> withCells everywhere |> withCells (Array.filter isOwn old.Formulas)
        {
            blueprint with
                Tables = [
                    for name, table in blueprint.Tables do
                        if name <> parameter then
                            name, table
                        elif own.Count > 0 then
                            name, filled table
                ]
                Parameters = [
                    for name, term in blueprint.Parameters ->
                        name, (if changed.Contains name then { term with Formula = formula } else term)
                ]
        }

    let private liftOf (blueprint: Blueprint) (parameter: string, targets: GroupElement list) : Blueprint =
        let groups, table = Blueprint.groups blueprint, tableFor blueprint targets.Head
        let formulaAt = FormulaMatrixPlan.formulaAt table.Plan
        let found = [
            for target in targets do
                for cell in Option.toList (tryCell groups table target.Groups) -> name groups target, cell
        ]
        let cells = [ for own, (row, column) in found -> { Row = row; Column = column; Formula = Expr.Name own } ]
        let changed = withTable parameter (withCells cells table) blueprint
        {
            changed with
                Parameters =
                    changed.Parameters
                    @ [
                        for own, (row, column) in found ->
                            own, { Formula = formulaAt row column; Place = table.Plan.PlaceOf row column }
                    ]
        }

    /// Makes elements parameters, so that a new value of one is only bound, and a derivative or a law can name it.
    let lift (targets: GroupElement list) (blueprint: Blueprint) : Blueprint =
        let groups, taken = Blueprint.groups blueprint, HashSet(List.map fst blueprint.Parameters)
        targets
        |> List.filter (fun target -> taken.Add(name groups target))
        |> List.groupBy _.Parameter
        |> List.fold liftOf blueprint

    /// The same model with each lifted element back in its cell, as a file has it.
    let lowered (blueprint: Blueprint) : Blueprint =
        let elements, definitions = lifted blueprint, dict blueprint.Parameters
        let groups = Blueprint.groups blueprint
        let lower (parameter: string) (table: GroupTable) (cell: Cell) =
            let own = name groups (at groups parameter table (cell.Row, cell.Column))
            if elements.ContainsKey own && definitions.ContainsKey own then
                definitions[own].Formula
            else
                cell.Formula
        {
            blueprint with
                Parameters = blueprint.Parameters |> List.filter (fst >> elements.ContainsKey >> not)
                Tables = [
                    for parameter, table in blueprint.Tables ->
                        parameter,
                        {
                            table with
                                Plan.Cells = FormulaMatrix.mapFormulas (lower parameter table) table.Plan.Cells
                        }
                ]
        }
