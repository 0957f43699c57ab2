/// Writes observations with their values, so that the model needs no other file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ObservationWriter

open YamlText

let private lawOf (column: ObservedColumn<Term>) : string list =
    field "law" column.Law.Name :: [ for key, written in column.Fields -> field key (term written) ]

let lines (plan: ObservationPlan<Term>) : string list =
    let value (number: float) =
        if System.Double.IsNaN number then "NA" else ExprText.number number
    let ofColumn (column: ObservedColumn<Term>) =
        section column.Name (lawOf column @ [ field "values" (list (Seq.map value column.Values)) ])
    section "observations" [
        yield! optional "origin" ExprText.number plan.Origin
        field "times" (list (Seq.map ExprText.number plan.Times))
        yield! section "columns" (List.collect ofColumn (List.ofArray plan.Columns))
    ]

/// The start's time, unless the origin that is written sets it again.
let startTime (blueprint: Blueprint) : Term option =
    let isSet = ObservedClock.repeats blueprint && blueprint.Observations |> Option.exists _.SetsStart
    if isSet then None else blueprint.Start.Time

/// What `check` says of the observations.
let facts (plan: ObservationPlan<Term>) : (string * string) list = [
    let last = plan.Times.Length - 1
    "observations",
    Say.counted plan.Times.Length "line"
    + (plan.Dates |> Option.fold (fun _ dates -> " from " + dates[0] + " to " + dates[last]) "")
    + ", at the times "
    + Show.number (plan.Elapsed 0)
    + " to "
    + Show.number (plan.Elapsed last)
    + " after the start"
    for column in plan.Columns do
        let present = column.Values |> Array.filter (System.Double.IsNaN >> not)
        "observed " + column.Name,
        map (lawOf column)
        + ", "
        + Say.counted present.Length "value"
        + ": "
        + Say.list (Seq.map Show.number present)
]
