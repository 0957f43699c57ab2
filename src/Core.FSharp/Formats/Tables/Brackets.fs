/// Matrices written as in MATLAB: [a b; c d].
[<RequireQualifiedAccess>]
module internal PopFun.Core.Brackets

open System

let private splitOutsideParentheses (isSeparator: char -> bool) (text: string) : string list =
    let parts = ResizeArray()
    let mutable depth = 0
    let mutable start = 0
    for index in 0 .. text.Length - 1 do
        depth <-
            depth
            + (if text[index] = '(' then 1
               elif text[index] = ')' then -1
               else 0)
        if depth = 0 && isSeparator text[index] then
            parts.Add(text.Substring(start, index - start).Trim())
            start <- index + 1
    parts.Add(text.Substring(start).Trim())
    List.ofSeq parts

/// Commas part the cells of a row, or else spaces do: "1 - p" is one cell and "1 -p" two.
let cells (row: string) : string[] =
    match splitOutsideParentheses ((=) ',') (row.TrimEnd ',') with
    | [ _ ] ->
        let joined = ResizeArray<string>()
        for part in splitOutsideParentheses Char.IsWhiteSpace (row.TrimEnd ',') |> List.filter ((<>) "") do
            let last = joined.Count - 1
            if
                last >= 0
                && joined[last].Length < 10_000
                && ("+-*/^".Contains(joined[last][joined[last].Length - 1])
                    || "*/^".Contains part[0]
                    || part = "+"
                    || part = "-")
            then
                joined[last] <- joined[last] + " " + part
            else
                joined.Add part
        joined.ToArray()
    | parts -> Array.ofList parts

/// The text of each row.
let rows (text: string) : string[] =
    text
        .Trim()
        .TrimStart('[')
        .TrimEnd(']')
        .Split([| ';'; '\n' |], StringSplitOptions.RemoveEmptyEntries ||| StringSplitOptions.TrimEntries)
