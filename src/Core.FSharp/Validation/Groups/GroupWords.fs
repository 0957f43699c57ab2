/// Words that pick stages in a model with groups: a stage, some labels, or both, as in `adult north`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupWords

/// What a word picks. The only stage, if it has no name, gives way to a label that is written as it is.
let private pick (axes: GroupedStages) : Word -> (string option * GroupChoice) option =
    let find = Names.finder axes.Stages
    fun word ->
        let text = Names.tidy (word.Text.Trim '"')
        match axes.Groups.Find text with
        | Some label when axes.Stages.Length = 1 -> Some(None, [ label ])
        | _ ->
            axes.Groups.Pick(find >> Option.isSome, text)
            |> Option.map (fun (stage, choice) ->
                stage |> Option.bind find |> Option.map (Array.get axes.Stages), choice)

/// The labels in a word.
let labels (axes: GroupedStages) : Word -> GroupChoice = pick axes >> Option.fold (fun _ -> snd) []

/// The words for the stages of one group that a word picks, without its labels. It picks none where those are another's.
let within (axes: GroupedStages) : int -> Word -> Word list =
    let read = pick axes
    fun group word ->
        match read word with
        | None
        | Some(_, []) -> [ word ]
        | Some(_, choice) when not (axes.Groups.Has(group, choice)) -> []
        | Some(Some stage, _) -> [ { word with Text = stage } ]
        | Some(None, _) -> [ for stage in axes.Stages -> { word with Text = "\"" + stage + "\"" } ]

/// The states that a word picks, each with its group. A range of named stages is one in each group. None for any other
/// word, such as a position.
let tryStates (axes: GroupedStages) : Word -> (Word * int) list option =
    let read = pick axes
    fun word ->
        let states (stages: string[]) (choice: GroupChoice) = [
            for stage in stages do
                for group in axes.Groups.Matching choice -> { word with Text = axes.Name(stage, group) }, group
        ]
        match read word with
        | Some(stage, choice) -> Some(states (stage |> Option.fold (fun _ only -> [| only |]) axes.Stages) choice)
        | None ->
            match Selector.readings axes.Stages word.Text with
            | [ first, last ] when
                String.exists System.Char.IsLetter word.Text && first >= 0 && last < axes.Stages.Length
                ->
                Some(states axes.Stages[first..last] [])
            | _ -> None

/// Some words, in the names of the states. Those that were parted at a comma within a label are joined first.
let expand (axes: GroupedStages) (words: Word list) : Word list =
    let states, known = tryStates axes, Array.append axes.Stages (axes.Groups.Axes |> Array.collect _.Labels)
    let hasCommas = known |> Array.exists _.Contains(',')
    (if hasCommas then
         NameList.rejoined (Array.append known (axes.Names axes.Stages)) words
     else
         words)
    |> List.collect (fun word -> states word |> Option.fold (fun _ -> List.map fst) [ word ])

/// The words of an option that are both a stage and a label, as 2 may be.
let ambiguous (axes: GroupedStages) (words: Word list) : Problem list = [
    for word in words do
        if
            axes.Stages.Length > 1
            && Array.contains (word.Text.Trim '"') axes.Stages
            && (axes.Groups.Find(word.Text.Trim '"')).IsSome
        then
            Problem.at
                word.Place
                (Say.quoted word.Text + " is both a stage and a group.")
                ("Give the `stages` other names, or list the states, as in "
                 + Say.quoted (axes.Name(axes.Stages[0], 0))
                 + ".")
]

/// The values of an option such as `Count`, in the names of the states where there are groups.
let ofOption (place: string) (axes: GroupedStages option) (texts: string list) : Result<string list, Problem list> =
    let words = Selector.words place texts
    match axes |> Option.map (fun own -> own, ambiguous own words) with
    | None -> Ok texts
    | Some(own, []) -> Ok [ for word in expand own words -> word.Text ]
    | Some(_, problems) -> Error problems
