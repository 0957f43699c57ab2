namespace PopFun.Core

/// The columns of a table that are parameters of one model.
[<NoEquality; NoComparison>]
type internal ParameterRows = {
    Place: string
    Count: int
    Names: string[]
    Targets: Assignment[]
    Row: int -> float[]
    /// The parameters whose columns give way to a value that was set.
    Held: string list
    /// The columns that are no parameters.
    Others: ParameterColumn[]
    Remarks: Warning list
}

/// Matches the columns of a table to the parameters of a model.
[<RequireQualifiedAccess>]
module internal ParameterColumns =
    /// What each column sets, if anything.
    let private targetsOf (faults: Faults) (blueprint: Blueprint) (table: ParameterTable) : Assignment option[] =
        let parameters, headings = blueprint.Parameters |> List.map fst |> Array.ofList, Array.ofList table.Columns
        let finder = Names.finder parameters
        let stems = headings |> Array.collect (fun heading -> [| heading; heading.Split('[', '.')[0] |]) |> Set.ofArray
        // A posterior often holds both n and N, so a name in another case counts only where the exact one is absent.
        let find (heading: string) =
            finder heading
            |> Option.map (Array.get parameters)
            |> Option.filter (fun name -> name = heading || not (stems.Contains name))
        Assignment.ofNames blueprint find headings
        |> Array.map (
            Option.bind (Result.mapError (fun problem -> [ { problem with Place = table.Place } ]) >> faults.Take)
        )

    /// The refusal of a table in which nothing is a parameter, by what it is.
    let private unusable (blueprint: Blueprint) (table: ParameterTable) (others: string[]) : Problem =
        let has (heading: string) = (Names.finder others heading).IsSome
        if (Array.filter SamplerOutput.isStatistic others).Length > 1 then
            ParameterTable.summary table.Place (Array.filter SamplerOutput.isStatistic others)
        elif has "value" && List.exists has [ "parameter"; "variable"; ".variable"; "name" ] || has ".value" then
            Problem.at
                table.Place
                "This is a long table, with a line for each parameter of each draw."
                "Give each parameter a column, as pivot_wider does in R and pivot in pandas."
        else
            Problem.at
                table.Place
                ("None of its columns is a parameter of the model. They are: " + Say.list others + ".")
                (Names.suggest "parameters" (List.map fst blueprint.Parameters) (defaultArg (Array.tryHead others) ""))

    /// `given` are the values that were set, which win over their columns.
    let private bind
        (given: Assignment list)
        (family: Family)
        (table: ParameterTable)
        : Result<ParameterRows, Problem list> =
        let faults, blueprint = Faults(), family.Prepared.Blueprint
        let matched = Array.zip (targetsOf faults blueprint table) table.Content.Columns
        let found = matched |> Array.choose (fun (target, column) -> target |> Option.map (fun own -> own, column))
        let others = [|
            for target, column in matched do
                if target.IsNone && column.Heading <> "" then
                    column.Heading
        |]
        if found.Length = 0 && faults.Count = 0 then
            faults.Add(unusable blueprint table others)
        for parameter, own in found |> Array.map fst |> Array.groupBy _.Parameter do
            Assignment.replaced table.Place blueprint parameter |> Option.iter faults.Add
            if (Array.distinct own).Length < own.Length || own.Length > 1 && own |> Array.exists _.Groups.IsEmpty then
                faults.Add(
                    table.Place,
                    "The parameter " + Say.quoted parameter + " has several columns.",
                    "Keep one of them."
                )
        let isHeld (target: Assignment) =
            given
            |> List.exists (fun set ->
                set.Parameter = target.Parameter && (set.Groups.IsEmpty || target.Groups.IsEmpty || set = target))
        let held, used = Array.partition (fst >> isHeld) found
        used |> Array.iter (snd >> _.Flaw >> Option.iter faults.Add)
        faults.Result(
            Some {
                Place = table.Place
                Count = table.Count
                Names = used |> Array.map (fst >> Assignment.name blueprint)
                Targets = Array.map fst used
                Row = fun row -> Vec.init used.Length (fun column -> (snd used[column]).Values[row])
                Held = [ for target, _ in held -> Assignment.name blueprint target ]
                Others = [|
                    for target, column in matched do
                        if target.IsNone && column.Heading <> "" then
                            column
                |]
                Remarks = [
                    yield! table.Content.Notes
                    if others.Length > 0 then
                        {
                            Code = "cells-ignored"
                            Message =
                                "These columns of "
                                + table.Place
                                + " are no parameters, and were passed over: "
                                + Say.list others
                                + "."
                        }
                ]
            }
        )

    /// The table as the points of a sweep, where a row may well be called min or mean. Its other columns are kept, so
    /// only one that looks like a misspelt parameter is remarked on.
    let points (family: Family) (table: ParameterTable) : Result<ParameterRows, Problem list> =
        let parameters = List.map fst family.Prepared.Blueprint.Parameters
        let misspelt (rows: ParameterRows) : Warning list = [
            for column in rows.Others |> Array.filter _.Flaw.IsNone do
                for near in Option.toList (Names.nearest (List.except rows.Names parameters) column.Heading) ->
                    {
                        Code = "cells-ignored"
                        Message =
                            "The column "
                            + Say.quoted column.Heading
                            + " of "
                            + table.Place
                            + " is no parameter, so it only names the rows. Did you mean "
                            + Say.quoted near
                            + "?"
                    }
        ]
        bind [] family table
        |> Result.map (fun rows -> { rows with Remarks = table.Content.Notes @ List.truncate 1 (misspelt rows) })

    /// The table as a sample of draws.
    let draws (family: Family) (table: ParameterTable) : Result<ParameterRows, Problem list> =
        ParameterTable.asSample table |> Result.bind (bind family.Given family)
