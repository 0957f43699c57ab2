namespace PopFun.Core

open System

/// Values of parameters, a set on each row: draws from a posterior, or the points of a sweep.
[<Sealed>]
type ParameterTable internal (place: string, count: int, columns: (string * Result<float[], Problem>)[]) =
    member internal _.Place: string = place

    /// Each column's numbers, or the first cell that is none. That is a fault only if the column is a parameter's.
    member internal _.Numbers: (string * Result<float[], Problem>)[] = columns

    /// The names of the columns.
    member _.Columns: string list = [ for name, _ in columns -> name ]

    /// The number of rows.
    member _.Count: int = count

/// The columns of a table that are parameters of one model.
[<NoEquality; NoComparison>]
type internal ParameterRows = { Names: string[]; Row: int -> float[]; Remarks: Warning list }

/// Makes tables of parameters. A column that is no parameter of the model is passed over with a warning.
[<RequireQualifiedAccess>]
module ParameterTable =
    [<Literal>]
    let private MostRows = 10_000_000

    let private noRows (place: string) : Problem =
        Problem.at
            place
            "The table has no rows."
            "Put the parameters' names on the first line, and a set of values on each line below."

    /// A row of values for each set, in the order of the names.
    let ofRows (names: string list) (rows: float list list) : Result<ParameterTable, Problem list> =
        let place, cells = "the table", rows |> List.map Array.ofList |> Array.ofList
        match
            cells
            |> Array.tryFindIndex (fun row -> row.Length <> names.Length || not (Array.forall Double.IsFinite row))
        with
        | _ when rows.IsEmpty -> Error [ noRows place ]
        | Some row ->
            Problem.fail
                (place + ", row " + string<int>(row + 1))
                "The row does not fit the names."
                "Give one finite number for each name."
        | None ->
            Ok(
                ParameterTable(
                    place,
                    cells.Length,
                    Array.zip (Array.ofList names) (Array.transpose cells |> Array.map Ok)
                )
            )

    let private ofPlain (table: PlainTable) : Result<ParameterTable, Problem list> =
        let faults, width = Faults(), table.Headings.Length
        let values, flaws = Array.init width (fun _ -> ResizeArray<float>()), Array.create<Problem option> width None
        let count = ref 0
        let fits (_: SheetRow) =
            count.Value <- count.Value + 1
            faults.Within(table.Place, count.Value, MostRows, "row") && faults.Reserve(table.Place, int64 width)
        for row in PlainTable.rows faults table |> Seq.takeWhile fits do
            for column in 0 .. width - 1 do
                if flaws[column].IsNone then
                    match CellText.number table.Marks (row.At column) with
                    | Ok value when Double.IsFinite value -> values[column].Add value
                    | Ok _ ->
                        flaws[column] <-
                            Some(
                                Problem.at
                                    (PlainTable.placeOf table row column)
                                    "The value is not finite."
                                    "Remove the line."
                            )
                    | Error _ ->
                        let own = Faults()
                        PlainTable.number own table row column |> ignore
                        flaws[column] <- List.tryHead own.Problems
        if count.Value = 0 && faults.Count = 0 then
            faults.Add(noRows table.Place)
        let column (index: int) =
            table.Headings[index], flaws[index] |> Option.fold (fun _ flaw -> Error flaw) (Ok(values[index].ToArray()))
        faults.Result(Some(ParameterTable(table.Place, count.Value, Array.init width column)))

    /// Reads delimited text or a workbook, which messages call `name`.
    let read (name: string) (stream: IO.Stream) : Result<ParameterTable, Problem list> =
        PlainTable.ofStream [] None name stream |> Result.bind ofPlain

    let internal rowsFor (family: Family) (table: ParameterTable) : Result<ParameterRows, Problem list> =
        let faults, parameters = Faults(), family.Prepared.Blueprint.Parameters |> List.map fst |> Array.ofList
        let headings = Array.map fst table.Numbers
        // A posterior often holds both n and N, so a name in another case counts only where the exact one is absent.
        let find (heading: string) =
            Names.finder parameters heading
            |> Option.map (Array.get parameters)
            |> Option.filter (fun name -> name = heading || not (Array.contains name headings))
        let used =
            table.Numbers
            |> Array.choose (fun (heading, values) -> find heading |> Option.map (fun name -> name, values))
        let others = headings |> Array.filter (fun heading -> heading <> "" && (find heading).IsNone)
        if used.Length = 0 then
            faults.Add(
                table.Place,
                "None of its columns is a parameter of the model. They are: " + Say.list others + ".",
                Names.suggest "parameters" parameters (defaultArg (Array.tryHead others) "")
            )
        for twice in Option.toList (Names.firstRepeated (Array.map fst used)) do
            faults.Add(table.Place, "The parameter " + Say.quoted twice + " has several columns.", "Keep one of them.")
        let columns = used |> Array.choose (snd >> Result.mapError List.singleton >> faults.Take)
        faults.Result(
            Some {
                Names = Array.map fst used
                Row = fun row -> Vec.init columns.Length (fun column -> columns[column][row])
                Remarks = [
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
