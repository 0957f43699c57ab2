/// Results as `%A` and the REPL show them. Long parts are left to the properties, so that the warnings are never cut off.
module internal PopFun.Core.Printed

let known (name: string) (answer: Answer<Estimate>) : string list =
    match answer with
    | Known estimate -> [ name + " = " + estimate.ToString() ]
    | Missing _
    | Inapplicable -> []

/// The first lines of a ranking.
let leading (lines: string list) : string list =
    let shown = 10
    if lines.Length <= shown then
        lines
    else
        List.take shown lines @ [ "and " + string<int>(lines.Length - shown) + " more" ]

/// About ten evenly spaced items, with the first and the last.
let spaced (items: 'T list) : 'T list =
    let last = items.Length - 1
    let stride = max 1 ((last + 9) / 10)
    items
    |> List.indexed
    |> List.filter (fun (index, _) -> index % stride = 0 || index = last)
    |> List.map snd

/// Rows of numbers under their headings, in columns.
let table (headings: string list) (rows: float list list) : string list =
    headings :: List.map (List.map Show.number) rows
    |> List.map (List.map _.PadLeft(14) >> String.concat "")

let withWarnings (warnings: Warning list) (lines: string list) : string =
    lines @ [ for warning in warnings -> "Note (" + warning.Code + "): " + warning.Message ]
    |> String.concat "\n"
