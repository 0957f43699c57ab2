/// Which way round a matrix is written, where its labels say so: by a corner such as from\to, or on each stage.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixDirection

open System

/// The side that a corner calls `from`. It names the rows first, unless it says otherwise, as in "from (column), to (row)".
let ofCorner (corner: string) : MatrixSide option =
    let words = CellRoles.words (corner.Replace("\u2193", " row ").Replace("\u2192", " column "))
    let find (names: string list) =
        words |> List.tryFindIndex (fun word -> List.contains word names)
    let into = find [ "to"; "fate" ]
    // A census is tabulated as stage by fate.
    let from = find (if List.contains "fate" words then [ "from"; "stage" ] else [ "from" ])
    let rowsComeFirst =
        match find [ "row"; "rows" ], find [ "col"; "cols"; "column"; "columns" ] with
        | Some row, Some column -> row < column
        // An arrow between the words only leads from one to the other.
        | None, Some column -> from.IsSome && into.IsSome && (corner.Contains '\u2192' || Some column > max from into)
        | Some row, None -> from.IsNone || into.IsNone || Some row < max from into
        | None, None -> true
    let side (fromComesFirst: bool) =
        Some(if fromComesFirst = rowsComeFirst then MatrixSide.Rows else MatrixSide.Columns)
    // Any other word may make it a title, such as "from 1990 to 1991".
    let isPlain =
        let known = "from to fate stage stages state class age group size row rows col cols column columns"
        words |> List.forall (fun word -> Array.contains word (known.Split ' '))
    match from, into with
    | _ when not isPlain -> None
    | Some first, Some second -> side (first < second)
    | Some _, None -> side true
    | None, Some _ -> side false
    | None, None -> None

/// What follows the word that all the labels begin with, as the egg of "from egg" or "to_egg".
let private after (word: string) (labels: string[]) : string[] option =
    let begins (label: string) =
        label.Length > word.Length + 1
        && label.StartsWith(word, StringComparison.OrdinalIgnoreCase)
        && not (Char.IsLetter label[word.Length])
    if Array.forall begins labels then
        Some(labels |> Array.map _.Substring(word.Length))
    else
        None

/// Where one side's labels all begin with from and the other's with to: the first side, and the column's label of each row.
let private ofLabels (rows: string[]) (columns: string[]) : (MatrixSide * string[]) option =
    [ MatrixSide.Rows, "from", "to"; MatrixSide.Columns, "to", "from" ]
    |> List.tryPick (fun (side, ofRows, ofColumns) ->
        Option.map2
            (fun down across -> side, Array.choose (Names.labelFinder across) down |> Array.map (Array.get columns))
            (after ofRows rows)
            (after ofColumns columns))
    |> Option.filter (fun (_, paired) -> (Array.distinct paired).Length = rows.Length)

/// The matrix with `from` in its columns, if its corner or its labels say where that stands.
let apply (corner: string) (plan: FormulaMatrixPlan) : FormulaMatrixPlan =
    let stated =
        match Option.map2 ofLabels plan.RowLabels plan.ColumnLabels |> Option.flatten with
        | Some(side, paired) -> { plan with StatedFrom = Some side; RowLabels = Some paired }
        | None -> { plan with StatedFrom = ofCorner corner }
    if stated.StatedFrom = Some MatrixSide.Rows then
        FormulaMatrixPlan.transpose stated
    else
        stated
