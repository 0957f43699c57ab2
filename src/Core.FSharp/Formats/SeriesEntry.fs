/// A series of a model file: written in it, or kept in another file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesEntry

/// `unit` is the model's unit of time, in which dates count.
let read (unit: string option) (entry: Entry) : SeriesPlan =
    let faults = entry.Reading.Faults
    let ofFile = [ "sheet"; "range"; "column"; "time" ]
    let field = Entry.fields ([ "values"; "times"; "file"; "interpolate" ] @ ofFile) entry
    let word (key: string) = field key |> Option.bind Entry.word
    let terms (key: string) =
        field key |> Option.map (Entry.items >> List.map Entry.term >> Array.ofList)
    let time (term: Term) =
        match term.Formula with
        | Expr.Number value -> value
        | _ -> faults.Unknown(term.Place, "The times of a series cannot depend on parameters.", "Write a number.")
    let part (sheet: Sheet) =
        match word "range" with
        | Some range -> SheetReader.within faults range sheet |> Option.map fst
        | None -> Some sheet
    let points =
        match terms "values", terms "times", field "file" with
        | None, None, Some _ ->
            MatrixEntry.sheetOf Breakpoints.Limit "value" field entry
            |> Option.bind part
            |> Option.bind (SeriesReader.read faults { Column = word "column"; Time = word "time"; Unit = unit })
        | Some values, times, None when
            values.Length > 0 && times |> Option.forall (fun given -> given.Length = values.Length)
            ->
            for stray in List.choose field [ "column"; "time" ] do
                stray.Fail(
                    "`" + stray.Key + "` names a column of a `file`.",
                    "Remove it; beside `values`, times are `times`."
                )
            Some(Option.map (Array.map time) times, values)
        | _ ->
            entry.Fail(
                "The series needs its data from exactly one place.",
                "Give `values`, with as many `times` if they are not evenly spaced; or give a `file`."
            )
            None
    let isLinear =
        field "interpolate"
        |> Option.bind (Entry.choice [ "step", false; "linear", true ])
        |> Option.defaultValue false
    let times, values =
        points |> Option.defaultWith (fun () -> None, [| Blueprint.number entry.Place (faults.StandIn()) |])
    {
        Name = entry.Key
        Place = entry.Place
        Times = times
        Span = None
        Values = values
        IsLinear = isLinear
    }
