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

let withWarnings (warnings: Warning list) (lines: string list) : string =
    lines @ [ for warning in warnings -> "Note (" + warning.Code + "): " + warning.Message ]
    |> String.concat "\n"
