/// Writes out the actions of a model with groups. One that names a stage in several groups is done in each of them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ActionGroups

/// A stage, or with none all of them, in the groups that have some labels.
type private Pick = { Stage: string option; Labels: GroupChoice; Place: string }

let private pickOf (faults: Faults) (groups: Grouping) (stages: string[]) (word: Word) : Pick option =
    let found = groups.Pick((fun name -> Array.contains name stages), word.Text)
    if found.IsNone then
        let known = Seq.append stages (groups.Axes |> Seq.collect _.Labels)
        let unknown = word.Text.Split ' ' |> Array.tryFind (fun part -> not (Seq.contains part known))
        faults.Add(
            word.Place,
            "There is no stage or group " + Say.quoted (defaultArg unknown word.Text) + ".",
            Names.suggest "stages and groups" known (defaultArg unknown word.Text)
        )
    found |> Option.map (fun (stage, labels) -> { Stage = stage; Labels = labels; Place = word.Place })

let private wordOf (groups: Grouping) (place: string) (stage: string) (group: int) : Word = {
    Text = stage + " " + groups.Names[group]
    Place = place
}

/// Each group that is entered, with the state that is.
let private released (faults: Faults) (groups: Grouping) (stages: string[]) (target: Pick) : (int * Word) list =
    match target.Stage |> Option.orElse (Array.tryExactlyOne stages) with
    | Some stage -> [ for group in groups.Matching target.Labels -> group, wordOf groups target.Place stage group ]
    | None ->
        faults.Add(
            target.Place,
            "This names a group, but not the stage of those who are released.",
            "Name both, as in " + Say.quoted (stages[0] + " " + groups.Text(" ", target.Labels)) + "."
        )
        []

/// Each state that is left, with its group and where its individuals go. They keep what `target` does not name.
let private moved
    (groups: Grouping)
    (stages: string[])
    (source: Pick)
    (target: Pick option)
    : (int * (Word * Word option)) list = [
    for group in groups.Matching source.Labels do
        for stage in source.Stage |> Option.fold (fun _ -> Array.singleton) stages do
            let into (own: Pick) =
                wordOf groups own.Place (defaultArg own.Stage stage) (groups.With(group, own.Labels))
            group, (wordOf groups source.Place stage group, Option.map into target)
]

/// `stages` are those of one group, and `inGroup` gives a number as it is in one group.
let expand
    (faults: Faults)
    (groups: Grouping)
    (stages: string[])
    (inGroup: int -> Term -> Term)
    (plans: ActionPlan list)
    : ActionPlan list =
    let ofPlan (plan: ActionPlan) =
        let picks = List.choose (pickOf faults groups stages)
        let sources, targets = picks plan.From, picks plan.To
        let within (group: int) (from: Word list) (into: Word list) = {
            ActionPlan.map (inGroup group) plan with
                From = from
                To = into
        }
        if sources.Length < plan.From.Length || targets.Length < plan.To.Length then
            []
        elif sources.IsEmpty then
            [
                for group, word in List.collect (released faults groups stages) targets -> within group [] [ word ]
            ]
        else
            let paired =
                List.init sources.Length (fun index -> List.tryItem (if targets.Length = 1 then 0 else index) targets)
            let all = List.map2 (moved groups stages) sources paired |> List.concat
            let isMove (_: int, (from: Word, into: Word option)) =
                into |> Option.forall (fun word -> word.Text <> from.Text)
            // If nobody goes anywhere, the rules for all actions say so.
            [
                for group, own in List.groupBy fst (if List.exists isMove all then List.filter isMove all else all) ->
                    within group (List.map (snd >> fst) own) (List.choose (snd >> snd) own)
            ]
    if groups.IsEmpty then plans else List.collect ofPlan plans
