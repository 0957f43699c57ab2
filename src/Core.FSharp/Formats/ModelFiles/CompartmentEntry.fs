/// The compartments, groups and flows of a model file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CompartmentEntry

let fields () : string list = [
    "compartments"
    "infected"
    "flows"
    "equations"
    "reported"
    "negative-sizes"
    "groups"
]

[<NoEquality; NoComparison>]
type Read = {
    Matrices: MatrixPlan
    Parameters: (string * Term) list
    Tables: (string * GroupTable) list
    Plan: CompartmentPlan
}

let private isTrue: Entry -> bool option = Entry.choice [ "true", true; "false", false ]

/// A number or a formula is a list of one value.
let private delay (entry: Entry) : NamedLaw<Term> =
    if entry.Tree.IsFields then
        DistributionEntry.law entry
    else
        {
            Drawn = entry.Key
            Distribution = Distribution.Listed([| Entry.term entry |], None)
            Autocorrelation = None
            LawPlace = entry.Place
        }

let private checkDelay (entry: Entry) (field: string -> Entry option) : unit =
    match field "after", field "pace" with
    | Some _, _ when (field "from").IsNone ->
        entry.Fail(
            "`after` is the time spent in `from`, and the flow has no `from`.",
            "Name the compartment that it leaves."
        )
    | Some _, _ when (field "rate").IsSome || (field "each").IsSome ->
        entry.Fail(
            "The flow has both `after` and a rate.",
            "Keep one. `pace` is the speed at which the time of `after` runs, and other flows from the compartment compete with it."
        )
    | None, Some _ ->
        entry.Fail(
            "`pace` is the speed of `after`, and the flow has no `after`.",
            "Add the time that must run, as in `after: 100`."
        )
    | _ -> ()

let private flow (entry: Entry) : FlowPlan =
    let field = Entry.fields [ "from"; "to"; "rate"; "each"; "after"; "pace"; "new"; "name"; "coupled" ] entry
    let from, into =
        field "from" |> Option.map Entry.words |> Option.defaultValue [], field "to" |> Option.bind Entry.word
    match field "from", field "to", field "rate", field "each" with
    | _ when not entry.Tree.IsFields -> ()
    | None, None, _, _ -> entry.Fail("The flow names no compartment.", "Give `from`, `to` or both.")
    | _, _, Some _, Some _ ->
        entry.Fail(
            "The flow has both `rate` and `each`.",
            "Keep `rate` for the whole flow, or `each` for a rate per head."
        )
    | None, _, _, Some _ ->
        entry.Fail(
            "`each` is a rate per head of `from`, and the flow has no `from`.",
            "Write the whole flow as `rate`."
        )
    | _, _, Some _, _ when from.Length > 1 ->
        entry.Fail(
            "One `rate` cannot be shared among several compartments.",
            "Give a rate per head as `each`, or write a flow for each."
        )
    | _ -> checkDelay entry field
    {
        From = from
        To = into
        Rate =
            match field "pace", field "after" with
            | Some pace, _ -> Entry.term pace
            | None, Some _ -> Blueprint.number entry.Place 1.0
            | None, None ->
                Entry.requiredTerm
                    (field >> Option.orElse (field "each"))
                    "rate"
                    "the whole flow in a unit of time; or `each`, per head; or `after`, a delay"
                    entry
        IsPerHead = not from.IsEmpty && ((field "each").IsSome || (field "after").IsSome)
        After = Option.map delay (field "after")
        IsNew = field "new" |> Option.bind isTrue
        FlowName = field "name" |> Option.bind Entry.word |> Option.map _.Text
        IsCoupled = field "coupled" |> Option.bind isTrue = Some true
        Place = entry.Place
    }

/// An environment, with the entries of the parameters that it replaces.
let private environment (entry: Entry) : EnvironmentPlan * Entry list =
    let field =
        if Entry.isBlank entry then
            (fun _ -> None)
        else
            Entry.fields [ "parameters"; "duration" ] entry
    Blueprint.environment entry.Key entry.Place (Content.Split(None, None)),
    field "parameters" |> Option.map Entry.named |> Option.defaultValue []

let private duration (entry: Entry) : Term option =
    if entry.Tree.IsFields then
        Entry.named entry |> List.tryFind (fun own -> own.Key = "duration") |> Option.map Entry.term
    else
        None

/// Lets expressions use a name.
let private declare (entry: Entry) : unit =
    if not (ExprWords.isName entry.Key) then
        entry.Fail(
            Say.quoted entry.Key + " cannot be used in an expression.",
            "Begin a name with a letter, and go on with letters, digits and _."
        )
    entry.Reading.Known.Parameters.Add entry.Key |> ignore

let private required (root: Entry) (field: string -> Entry option) (key: string) (meaning: string) : Entry option =
    if (field key).IsNone then
        Entry.lacking key meaning root |> ignore
    field key

/// The body, the parameters and the compartments of a file whose top-level fields are `field`.
let read (root: Entry) (field: string -> Entry option) (parameters: Entry list) : Read =
    let faults, known = root.Reading.Faults, root.Reading.Known
    let listed (read: Entry -> 'T list) (entry: Entry option) = entry |> Option.map read |> Option.defaultValue []
    let written =
        required root field "compartments" "their starting sizes, as in {S: 999, I: 1}"
        |> listed Entry.named
    let place = field "compartments" |> Option.fold (fun _ entry -> entry.Place) root.Place
    let fits = faults.Within(place, written.Length * known.Groups.Count, InputLimit.Stages, "compartment")
    let compartments = if fits then written else []
    let entries = field "environments" |> listed Entry.named
    let environments = List.map environment entries
    let held = [
        for own, replaced in environments do
            for entry in replaced -> own.Name + "." + entry.Key, entry
    ]
    for entry in compartments do
        if
            known.Parameters.Contains entry.Key
            || known.Series.Contains entry.Key
            || held |> List.exists (fun (_, other) -> other.Key = entry.Key)
        then
            entry.Fail(
                "The name " + Say.quoted entry.Key + " is both a compartment and a parameter or series.",
                "Rename one of them."
            )
    for holder, entry in held do
        if known.Parameters.Contains holder then
            entry.Fail(
                "This value goes by the name " + Say.quoted holder + ", which is taken.",
                "Rename that parameter."
            )
    List.iter declare (compartments @ parameters @ List.map snd held)
    let definitions, tables =
        GroupValues.definitions (if fits then [ for own in parameters -> own.Key, own ] @ held else [])
    let flows, equations =
        match field "equations" with
        | None ->
            required root field "flows" "a list such as [{from: S, to: I, rate: beta * S * I}]; or `equations`", None
        | given -> field "flows", Option.filter (fun _ -> fits) given
    let asWritten = {
        Compartments = [ for entry in compartments -> entry.Key, GroupValues.inEachGroup entry ]
        Groups = known.Groups
        Infected = if fits then field "infected" |> listed Entry.words else []
        Flows = if fits then flows |> listed Entry.items |> List.map flow else []
        WrittenOut = []
        AllowsNegative = field "negative-sizes" |> Option.bind isTrue |> Option.defaultValue equations.IsSome
        Reported = []
        Replacements =
            if environments.IsEmpty then
                [ [] ]
            else
                [
                    for own, replaced in environments ->
                        [ for entry in replaced -> entry.Key, own.Name + "." + entry.Key ]
                ]
        Place = Option.orElse flows equations |> Option.fold (fun _ entry -> entry.Place) root.Place
    }
    let plan = EquationEntry.complete faults definitions tables equations (field "reported") asWritten
    let stages = Transfers.infected faults plan |> Array.map (Array.get (Transfers.names plan))
    let seasons =
        List.map2 (fun (own: EnvironmentPlan, _) entry -> { own with Duration = duration entry }) environments entries
    let matrices = {
        Blueprint.matrices (
            if seasons.IsEmpty then
                [ Blueprint.environment "always" place (Content.Split(None, None)) ]
            else
                seasons
        ) with
            IsContinuous = true
            Stages = Some(if stages.Length > 0 then stages else Names.numbered 1)
            Switching =
                field "switching"
                |> Option.map EnvironmentEntry.switching
                |> Option.defaultValue SwitchingPlan.Unstated
    }
    Transfers.network faults plan |> ignore
    { Matrices = matrices; Parameters = definitions; Tables = tables; Plan = plan }
