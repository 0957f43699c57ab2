/// The field `plans` of a model file: named sets of values of parameters.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PlanEntry

/// A list, a matrix or a map by group becomes one value for each element, named by its labels. A map may leave some out.
let rec private values (blueprint: Blueprint) (name: string) (entry: Entry) : (string * Term) list =
    let groups = Blueprint.groups blueprint
    let isMap =
        entry.Tree.IsFields
        && not (MatrixEntry.isMatrixMap entry.Tree)
        && (fst (GroupValues.apartFromAxes entry)).IsNone
    let part (own: Entry) =
        groups.Labels(' ', Names.tidy own.Key)
        |> Option.fold (fun _ choice -> groups.Text(".", choice)) own.Key
    if isMap then
        Entry.named entry |> List.collect (fun own -> values blueprint (name + "." + part own) own)
    else
        match GroupValues.tableAlong false (Elements.tableOf blueprint name |> Option.map _.Along) entry with
        | None -> [ name, Entry.term entry ]
        | Some table ->
            let formulaAt, columns = FormulaMatrixPlan.formulaAt table.Plan, FormulaMatrixPlan.columns table.Plan
            Elements.all { blueprint with Tables = [ name, table ] } name
            |> List.mapi (fun index element ->
                let row, column = index / columns, index % columns
                Elements.name groups element, { Formula = formulaAt row column; Place = table.Plan.PlaceOf row column })

let private read (blueprint: Blueprint) (entry: Entry) : NamedPlan =
    let fields =
        match entry.Tree with
        // R writes an empty map as an empty list.
        | Tree.Items(_, [||])
        | Tree.Scalar(_, "") -> []
        | _ -> Entry.named entry
    {
        Name = entry.Key
        Values = fields |> List.collect (fun own -> values blueprint own.Key own)
    }

/// Reads the plans into a blueprint, and reports any that sets what it cannot.
let into (map: Entry option) (blueprint: Blueprint) : Blueprint =
    let entries = map |> Option.map Entry.named |> Option.defaultValue []
    let plans = List.map (read blueprint) entries
    for entry in Option.toList map do
        let faults = entry.Reading.Faults
        if plans.Length > InputLimit.Plans then
            entry.Fail(
                "There are "
                + Say.counted plans.Length "plan"
                + ", and the limit is "
                + string<int> InputLimit.Plans
                + ".",
                "Search among many with `popfun optimize`, or list them in a table for `popfun sweep`."
            )
        elif faults.Count = 0 then
            plans |> List.collect (NamedPlans.resolve blueprint >> Problem.listed) |> List.iter faults.Add
    { blueprint with Plans = plans }

/// A plan's values as a model file holds them.
let write (plan: NamedPlan) : string =
    YamlText.map [ for name, value in plan.Values -> YamlText.field name (YamlText.term value) ]
