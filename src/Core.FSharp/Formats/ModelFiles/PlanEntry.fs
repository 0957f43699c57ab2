/// The field `plans` of a model file: named sets of values of parameters.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PlanEntry

/// A list or a map by group becomes one value for each element.
let rec private values (name: string) (entry: Entry) : (string * Term) list =
    match entry.Tree with
    | Tree.Scalar _ -> [ name, Entry.term entry ]
    | Tree.Fields _ -> Entry.named entry |> List.collect (fun own -> values (name + "." + own.Key) own)
    | Tree.Items _ ->
        Entry.items entry
        |> List.indexed
        |> List.collect (fun (index, own) -> values (name + "." + string<int>(index + 1)) own)

let private read (entry: Entry) : NamedPlan =
    let fields =
        match entry.Tree with
        // R writes an empty map as an empty list.
        | Tree.Items(_, [||])
        | Tree.Scalar(_, "") -> []
        | _ -> Entry.named entry
    { Name = entry.Key; Values = fields |> List.collect (fun own -> values own.Key own) }

/// A list that is too short would leave the last groups as they were.
let private checkLengths (blueprint: Blueprint) (plan: Entry) : unit =
    for entry in (if plan.Tree.IsFields then Entry.named plan else []) do
        let items = Entry.items entry
        let next =
            entry.Key
            + "."
            + string<int>(items.Length + 1)
            + (if List.exists (fun (own: Entry) -> own.Tree.IsItems) items then ".1" else "")
        let longer: NamedPlan = { Name = plan.Key; Values = [ next, Blueprint.number entry.Place 0.0 ] }
        if entry.Tree.IsItems && (items.IsEmpty || (NamedPlans.resolve blueprint longer).IsOk) then
            entry.Fail(
                "The list has only " + Say.counted items.Length "value" + ".",
                "Give one for each group, or name those that change, as in {north: 0.5}."
            )

/// Reads the plans into a blueprint, and reports any that sets what it cannot.
let into (map: Entry option) (blueprint: Blueprint) : Blueprint =
    let entries = map |> Option.map Entry.named |> Option.defaultValue []
    let plans = List.map read entries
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
            List.iter (checkLengths blueprint) entries
    { blueprint with Plans = plans }

/// A plan's values as a model file holds them.
let write (plan: NamedPlan) : string =
    YamlText.map [ for name, value in plan.Values -> YamlText.field name (YamlText.term value) ]
