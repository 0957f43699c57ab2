/// The field `actions` of a model file, read and written.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ActionEntry

let private checkEnds (entry: Entry) (isShare: bool) (from: Word list) (into: Word list) : unit =
    if from.IsEmpty && into.IsEmpty then
        entry.Fail("It has neither `from` nor `to`.", "Give `to` for a release, `from` for a cull, or both for a move.")
    elif from.IsEmpty && isShare then
        entry.Fail("A release has no `from` of which to take a `share`.", "Give a `number`, or add `from`.")
    elif not from.IsEmpty && into.Length > 1 && into.Length <> from.Length then
        entry.Fail(
            "`from` has " + Say.counted from.Length "stage" + ", and `to` has " + string<int> into.Length + ".",
            "Give one stage under `to`, or one for each of `from`."
        )

let private action (entry: Entry) : ActionPlan option =
    let faults, before = entry.Reading.Faults, entry.Reading.Faults.Count
    let field = Entry.fields [ "at"; "every"; "from"; "to"; "share"; "number" ] entry
    let words (key: string) = field key |> Option.fold (fun _ -> Entry.words) []
    let from, into, times = words "from", words "to", field "at" |> Option.fold (fun _ -> Entry.items) []
    let amounts = List.choose field [ "share"; "number" ]
    if faults.Count = before then
        checkEnds entry (field "share").IsSome from into
        if times.IsEmpty then
            entry.Fail(
                "`at` is missing or empty.",
                "Give the time of the action, or a list. With `every` it is the first."
            )
        if amounts.Length <> 1 then
            entry.Fail(
                (if amounts.IsEmpty then
                     "It has neither `share` nor `number`."
                 else
                     "It has both `share` and `number`."),
                "Give one of them."
            )
    if faults.Count > before then
        None
    else
        Some {
            ActionPlan.At = List.map Entry.term times
            Every = field "every" |> Option.map Entry.term
            From = from
            To = into
            IsShare = (field "share").IsSome
            Amount = Entry.term amounts.Head
            Place = entry.Place
        }

/// Each time of `at` counts as an action.
let private count (tree: Tree) : int =
    let ofAction (own: Tree) =
        match own with
        | Tree.Fields(_, fields) ->
            match fields |> Array.tryFind (fun field -> field.Key = "at") |> Option.map _.Value with
            | Some(Tree.Items(_, times)) -> times.Length
            | _ -> 1
        | _ -> 1
    match tree with
    | Tree.Items(_, items) -> Array.sumBy ofAction items
    | _ -> ofAction tree

/// The blueprint with the actions of its file.
let into (written: Entry option) (blueprint: Blueprint) : Blueprint =
    match written with
    | Some entry when entry.Reading.Faults.Within(entry.Place, count entry.Tree, InputLimit.Actions, "action") ->
        let plans = List.choose action (Entry.items entry)
        { blueprint with Actions = plans; Start.MayBeEmpty = plans |> List.exists _.From.IsEmpty }
    | _ -> blueprint

/// One action, as a model file holds it.
let text (plan: ActionPlan) : string =
    let oneOrList (key: string) (items: string list) =
        match items with
        | [] -> []
        | [ only ] -> [ YamlText.field key only ]
        | _ -> [ YamlText.field key (YamlText.list items) ]
    let words (key: string) (chosen: Word list) =
        oneOrList key [ for word in chosen -> YamlText.scalar word.Text ]
    YamlText.map [
        yield! oneOrList "at" (List.map YamlText.term plan.At) @ YamlText.optional "every" YamlText.term plan.Every
        yield! words "from" plan.From @ words "to" plan.To
        YamlText.field (if plan.IsShare then "share" else "number") (YamlText.term plan.Amount)
    ]

/// One action in words, as in "release 10 into adult south at 1, 2, 3". `value` writes a number.
let sentence (value: Term -> string) (plan: ActionPlan) : string =
    let names (words: Word list) = Say.list (words |> Seq.map _.Text)
    let amount = (if plan.IsShare then "the share " else "") + value plan.Amount
    let deed =
        match plan.From, plan.To with
        | [], into -> "release " + amount + " into " + names into
        | from, [] -> "remove " + amount + " of " + names from
        | from, into -> "move " + amount + " of " + names from + " to " + names into
    deed
    + " at "
    + Say.list (Seq.map value plan.At)
    + (plan.Every |> Option.fold (fun _ every -> ", and again every " + value every) "")
