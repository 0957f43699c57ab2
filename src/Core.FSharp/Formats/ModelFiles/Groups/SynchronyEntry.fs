/// The field `between-groups` of a varying name.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SynchronyEntry

/// Reports a matrix that lacks a row and a column for each group. `give` begins the remedy.
let checkSquare (give: string) (names: string[]) (faults: Faults) (written: FormulaMatrixPlan) : unit =
    let find, rows, columns =
        Names.labelFinder names, FormulaMatrixPlan.rows written, FormulaMatrixPlan.columns written
    for labels in List.choose id [ written.RowLabels; written.ColumnLabels ] |> List.filter (Names.counts >> not) do
        for label in Option.toList (labels |> Array.tryFind (find >> Option.isNone)) do
            faults.Add(written.Place, "There is no group " + Say.quoted label + ".", Names.suggest "groups" names label)
    if rows <> names.Length || columns <> names.Length then
        faults.Add(
            written.Place,
            "The matrix has " + Say.shape rows columns + ", for " + Say.counted names.Length "group" + ".",
            give + " a row and a column for each: " + Say.list names + "."
        )

let private byPair (names: string[]) (entry: Entry) (written: FormulaMatrixPlan) : SynchronyPlan option =
    let faults = entry.Reading.Faults
    let before = faults.Count
    checkSquare "Give one number, or" names faults written
    if faults.Count > before then
        None
    else
        Some(SynchronyPlan.ByPair(GroupValues.square entry names written))

let private read (entry: Entry) : SynchronyPlan option =
    let groups = entry.Reading.Known.Groups
    match entry.Tree with
    | _ when groups.IsEmpty ->
        entry.Fail("The model has no groups for this to be between.", "Name them under `groups`, or leave it out.")
        None
    | Tree.Scalar(_, text) when not (text.TrimStart().StartsWith '[') -> Some(SynchronyPlan.Even(Entry.term entry))
    | _ -> MatrixEntry.ofStages entry |> Option.bind (byPair groups.Names entry)

/// Of those entries of `varying` that have the field.
let ofNames (varying: Entry list) : Map<string, SynchronyPlan> =
    Map [
        for law in varying |> List.filter _.Tree.IsFields do
            for field in
                Entry.named law |> List.filter (fun own -> own.Key = "between-groups" && not (Entry.isBlank own)) do
                for plan in Option.toList (read field) -> law.Key, plan
    ]
