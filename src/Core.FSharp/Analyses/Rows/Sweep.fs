namespace PopFun.Core

open System
open System.Globalization

[<RequireQualifiedAccess>]
type Axis =
    | Evenly of parameter: string * first: float * last: float * count: int
    | Listed of parameter: string * values: float list

[<RequireQualifiedAccess>]
module Sweep =
    [<Literal>]
    let MostPoints = 1e7

    [<NoEquality; NoComparison>]
    type private Scale = { Parameters: string[]; Count: int; At: int -> float[] }

    /// Rounded to the decimal that was meant: 0.3 rather than 0.30000000000000004, and 0 rather than 1e-17.
    let private evenly (first: float) (last: float) (count: int) (index: int) : float =
        let share = float index / float (count - 1)
        let value = (1.0 - share) * first + share * last
        if index = 0 then
            first
        elif index = count - 1 then
            last
        elif abs value < 4.0 * Estimate.Epsilon * abs first then
            0.0
        else
            Double.Parse(value.ToString("g15", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture)

    let private scaleOf (axis: Axis) : Scale =
        let single (name: string) (count: int) (at: int -> float) = {
            Parameters = [| name |]
            Count = count
            At = at >> Array.singleton
        }
        match axis with
        | Axis.Evenly(name, first, last, count) -> single name count (evenly first last count)
        | Axis.Listed(name, values) -> single name values.Length (Array.get (List.toArray values))

    let private faultsOf (family: Family) (scales: Scale list) : Problem list = [
        yield! family.Prepared.Blueprint.Refusals
        if scales.IsEmpty then
            Problem.at "`Axes`" "No parameter is varied." "Name one, with its values, or give a table of `Points`."
        for name, uses in scales |> Seq.collect _.Parameters |> Seq.countBy id do
            if uses > 1 then
                Problem.at "`Axes`" (name + " is varied twice.") "Give all its values in one list."
            match Family.set name 1.0 family with
            | Error problems -> yield! problems |> List.map (fun problem -> { problem with Place = "`Axes`" })
            | Ok _ -> ()
        for scale in scales do
            if scale.Count < 1 then
                Problem.at "`Axes`" (Say.list scale.Parameters + " has no values.") "Give at least one."
        let points = scales |> List.fold (fun product scale -> product * float scale.Count) 1.0
        if points > MostPoints then
            Problem.at
                "`Axes`"
                ("The sweep has "
                 + points.ToString("n0", CultureInfo.InvariantCulture)
                 + " points, over the limit of 10,000,000 (1e7).")
                "Use a coarser grid, or `threshold` to find where the population breaks even."
    ]

    let private pointAt (scales: Scale list) (position: int) : (string * float) list =
        let digit (scale: Scale) (rest: int) =
            List.ofArray (Array.zip scale.Parameters (scale.At(rest % scale.Count))), rest / scale.Count
        List.mapFoldBack digit scales position |> fst |> List.concat

    let private models
        (shard: Shard)
        (remarks: Warning list)
        (scales: Scale list)
        (family: Family)
        : Result<RowModels<float>, Problem list> =
        match Rows.checkShard shard @ faultsOf family scales with
        | [] ->
            let first, beyond = Rows.span shard (scales |> List.fold (fun total scale -> total * int64 scale.Count) 1L)
            let modelAt (point: (string * float) list) () =
                point
                |> List.fold (fun sofar (name, value) -> Result.bind (Family.set name value) sofar) (Ok family)
                |> Result.bind Family.model
                |> Result.map (fun model -> { model with Notes = remarks @ model.Notes })
            seq { int first .. int beyond - 1 }
            |> Seq.map (pointAt scales >> fun point -> point, modelAt point)
            |> Ok
        | problems -> Error problems

    let private askedOf (family: Family) (question: Question) : Question =
        question |> Catalogue.forFamily family |> DemographicChance.settleFor family

    let ask
        (settings: Settings)
        (options: RowOptions)
        (question: Question)
        (axes: Axis list)
        (family: Family)
        : Result<AnsweredRow<float> seq, Problem list> =
        models options.Shard [] (List.map scaleOf axes) family
        |> Result.bind (Rows.ask settings options (askedOf family question))

    let askAt
        (settings: Settings)
        (options: RowOptions)
        (question: Question)
        (points: ParameterTable)
        (axes: Axis list)
        (family: Family)
        : Result<AnsweredRow<float> seq, Problem list> =
        let label (line: int) (column: ParameterColumn) =
            column.Heading,
            match column.Texts.TryGetValue line with
            | true, text -> ResultValue.Of text
            | _ when column.Texts.Count = 0 -> ResultValue.Of column.Values[line]
            | _ -> ResultValue.Of(ExprText.number column.Values[line])
        let labelled (table: ParameterRows) (rows: AnsweredRow<float> seq) =
            let grid = axes |> List.fold (fun total axis -> total * int64 (scaleOf axis).Count) 1L
            let first, _ = Rows.span options.Shard (grid * int64 points.Count)
            rows
            |> Seq.mapi (fun index row ->
                AnsweredRow(
                    row.Key,
                    row.Outcome,
                    table.Others |> Seq.map (label (int ((first + int64 index) / grid))) |> List.ofSeq
                ))
        ParameterColumns.points family points
        |> Result.bind (fun table ->
            let listed = { Parameters = table.Names; Count = points.Count; At = table.Row }
            models options.Shard table.Remarks (listed :: List.map scaleOf axes) family
            |> Result.bind (Rows.ask settings options (askedOf family question))
            |> Result.map (labelled table))
