/// The transitions of a model file, and the environments that replace their parameters.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TransitionEntry

/// The most transitions of one model.
[<Literal>]
let private MostTransitions = 20_000

[<NoEquality; NoComparison>]
type Read = {
    Matrices: MatrixPlan
    /// The values that environments give to parameters, each under a name such as `wet.beta`. A name that only they
    /// define has its first value as the usual one.
    Held: (string * Entry) list
    Plan: LifeCyclePlan
}

/// It sets the number of states, so no parameter may change it.
let private duration (isBirths: bool) (entry: Entry) : int option =
    match (Entry.term entry).Formula with
    | _ when isBirths ->
        entry.Fail(
            "`after` is the time that a survivor spends in its stage, and this is births.",
            "Move it to the survival."
        )
        None
    | Expr.Number steps when System.Double.IsInteger steps && steps >= 1.0 && steps <= float InputLimit.Stages ->
        Some(int steps)
    | Expr.Number steps when System.Double.IsNaN steps -> None
    | _ ->
        entry.Fail(
            "`after` is a whole number of steps, from 1 to the limit of 2,000, and no parameter.",
            "Write it out, as in `after: 7`, or use a longer step."
        )
        None

let private transition (entry: Entry) : TransitionPlan =
    let field = Entry.fields [ "from"; "to"; "survival"; "births"; "by"; "chance"; "next"; "after" ] entry
    match field "survival", field "births" with
    | Some _, Some _ -> entry.Fail("The transition has both `survival` and `births`.", "Write one transition for each.")
    | Some _, None ->
        for extra in List.choose field [ "by"; "chance" ] do
            extra.Fail("`" + extra.Key + "` says who breeds, and this is survival.", "Move it to the births.")
    | None, _ -> ()
    {
        From = field "from" |> Option.bind Entry.word
        To = field "to" |> Option.bind Entry.word
        Rate =
            Entry.requiredTerm
                (field >> Option.orElse (field "births"))
                "survival"
                "the chance of making this move; or `births`, their mean number"
                entry
        IsBirths = (field "births").IsSome
        By = field "by" |> Option.bind (Entry.choice (Brood.names ())) |> Option.defaultValue Breeders.All
        Chance = field "chance" |> Option.map Entry.term
        After = field "after" |> Option.bind (duration (field "births").IsSome)
        Next = field "next" |> Option.map DistributionEntry.law
        Place = entry.Place
    }

/// The entries of the parameters that an environment replaces.
let private replaced (environment: Entry) : Entry list =
    if Entry.isBlank environment then
        []
    else
        Entry.fields [ "parameters" ] environment "parameters"
        |> Option.map Entry.named
        |> Option.defaultValue []

/// Lets expressions use the names that environments give values to. One that is no parameter needs a value in each.
let private declare (parameters: Entry list) (environments: (Entry * Entry list) list) : unit =
    let written = parameters |> List.map _.Key |> Set.ofList
    for entry in environments |> List.collect snd |> List.distinctBy _.Key do
        if not (ExprWords.isName entry.Key) then
            entry.Fail(
                Say.quoted entry.Key + " cannot be used in an expression.",
                "Begin a name with a letter, and go on with letters, digits and _."
            )
        elif not (written.Contains entry.Key) then
            if not (entry.Reading.Known.Parameters.Add entry.Key) then
                entry.Fail(
                    "The name " + Say.quoted entry.Key + " is taken.",
                    "An environment replaces only parameters."
                )
            for lacking, _ in
                environments
                |> List.filter (snd >> List.forall (fun own -> own.Key <> entry.Key))
                |> List.truncate 1 do
                lacking.Fail(
                    Say.quoted entry.Key + " has no value here, and is not among the `parameters`.",
                    "Give it one in every environment, or a usual one under `parameters`."
                )
    for environment, entries in environments do
        for entry in entries |> List.filter (fun own -> written.Contains(environment.Key + "." + own.Key)) do
            entry.Fail(
                "This value goes by the name "
                + Say.quoted (environment.Key + "." + entry.Key)
                + ", which is taken.",
                "Rename that parameter."
            )

/// The life cycle of a file whose top-level fields are `field`, and whose list of transitions is `list`.
let read (field: string -> Entry option) (parameters: Entry list) (list: Entry) : Read =
    let faults = list.Reading.Faults
    let within (entry: Entry) (limit: int) (noun: string) (entries: Entry list) =
        if faults.Within(entry.Place, entries.Length, limit, noun) then entries else []
    let environments =
        field "environments"
        |> Option.fold (fun _ entry -> Entry.named entry |> within entry InputLimit.Environments "environment") []
        |> List.map (fun entry -> entry, replaced entry)
    declare parameters environments
    let holder (environment: Entry) (entry: Entry) = environment.Key + "." + entry.Key
    let named (name: string) (place: string) =
        Blueprint.environment name place (Content.Split(None, None))
    let transitions = Entry.items list |> within list MostTransitions "transition" |> List.map transition
    if transitions.IsEmpty && faults.Count = 0 then
        Entry.unexpected "at least one transition" "Write one as {from: young, to: adult, survival: 0.5}." list
    {
        Matrices = {
            EnvironmentEntry.plan false (fun key -> if key = "environments" then None else field key) with
                Environments =
                    match environments with
                    | [] -> [ named "always" list.Place ]
                    | _ -> [ for entry, _ in environments -> named entry.Key entry.Place ]
        }
        Held = [
            for entry in environments |> List.truncate 1 |> List.collect snd do
                if parameters |> List.forall (fun own -> own.Key <> entry.Key) then
                    entry.Key, entry
            for environment, entries in environments do
                for entry in entries do
                    holder environment entry, entry
        ]
        Plan = {
            Transitions = transitions
            Trait = None
            Replacements =
                match environments with
                | [] -> [ [] ]
                | _ -> [
                    for environment, entries in environments ->
                        [ for entry in entries -> entry.Key, holder environment entry ]
                  ]
            Place = list.Place
        }
    }
