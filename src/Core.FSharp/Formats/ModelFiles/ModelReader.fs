/// From the text of a model file to its blueprint.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ModelReader

open System.Collections.Generic

[<RequireQualifiedAccess>]
type private Kind =
    | Discrete
    | Continuous
    | Age
    | Pulsed
    | Flows

let private fieldsOf (kind: Kind) : string list =
    let matrices = [ "stages"; "environments"; "births"; "scale"; "switching"; "observations"; "actions" ]
    [
        "format"
        "time"
        "unit"
        "parameters"
        "uncertain"
        "correlations"
        "plans"
        "initial"
        "$schema"
    ]
    @ match kind with
      | Kind.Discrete ->
          matrices
          @ [ "census"; "transitions"; "trait"; "varying"; "sizes"; "ceiling"; "period"; "groups"; "dispersal" ]
      | Kind.Continuous -> matrices @ [ "period"; "series" ]
      | Kind.Flows ->
          CompartmentEntry.fields ()
          @ [ "environments"; "switching"; "period"; "series"; "observations"; "actions" ]
      | Kind.Age -> [ "age"; "period"; "series" ]
      | Kind.Pulsed -> [ "interval"; "mortality"; "offspring" ]

/// Every field that may stand at the top of a file.
let topFields () : string list =
    [ Kind.Discrete; Kind.Continuous; Kind.Age; Kind.Pulsed; Kind.Flows ]
    |> List.collect fieldsOf
    |> List.distinct

let private kindOf (field: string -> Entry option) : Kind option =
    let hasFlows = [ "flows"; "equations"; "compartments" ] |> List.exists (field >> Option.isSome)
    let times = [
        "discrete", Kind.Discrete
        "continuous",
        (if (field "age").IsSome then Kind.Age
         elif hasFlows then Kind.Flows
         else Kind.Continuous)
        "pulsed", Kind.Pulsed
    ]
    field "time" |> Option.map (Entry.choice times) |> Option.defaultValue (Some Kind.Discrete)

let private refuseForeign (kind: Kind) (field: string -> Entry option) : unit =
    let name =
        match kind with
        | Kind.Discrete -> "discrete time"
        | Kind.Continuous -> "continuous time"
        | Kind.Flows -> "a compartment model"
        | Kind.Age -> "the age model"
        | Kind.Pulsed -> "pulsed time"
    for entry in topFields () |> List.except (fieldsOf kind) |> List.choose field do
        let remedy =
            match entry.Key with
            | "interval"
            | "mortality"
            | "offspring" -> "Remove it, or set `time: pulsed`."
            | "series"
            | "age" -> "Remove it, or set `time: continuous`."
            | "varying"
            | "sizes"
            | "ceiling"
            | "dispersal"
            | "transitions"
            | "trait"
            | "census" -> "Remove it, or set `time: discrete`."
            | "actions" -> "Write the model with stages or compartments, on which releases and culls can act."
            | "observations" -> "Write the model with stages or compartments, whose paths can be compared with counts."
            | "groups" -> "They belong to discrete time, and to models with `compartments` and `flows`."
            | key when List.contains key (CompartmentEntry.fields ()) ->
                "It belongs to models with `time: continuous`, `compartments` and `flows`."
            | _ -> "Remove it: it belongs to models with matrices."
        entry.Fail("`" + entry.Key + "` has no meaning in " + name + ".", remedy)

let private isReadable (format: Entry) : bool =
    match Entry.text format with
    | Some("1" | "1.0") -> true
    | Some other ->
        format.Fail(
            "The file has format " + Say.quoted other + ", and this version of PopFun reads format 1.",
            "Update PopFun, or write the file in format 1."
        )
        false
    | None -> false

let private entriesOf (map: Entry option) : Entry list = map |> Option.map Entry.named |> Option.defaultValue []

/// Adds the keys of a map to the names that expressions may use.
let private declare (names: HashSet<string>) (taken: string -> bool) (entries: Entry list) : Entry list =
    for entry in entries do
        if not (ExprWords.isName entry.Key) then
            entry.Fail(
                Say.quoted entry.Key + " cannot be used in an expression.",
                "Begin a name with a letter, and go on with letters, digits and _."
            )
        elif taken entry.Key then
            entry.Fail("The name " + Say.quoted entry.Key + " is taken.", "Choose another.")
        names.Add entry.Key |> ignore
    entries

let private settled (kind: Kind) (entry: Entry) : SettledPlan = {
    Chosen =
        if not kind.IsFlows then
            entry.Reading.Faults.Add(Starts.notFlows entry.Place)
        match entry.Tree with
        | Tree.Scalar(_, text) when Names.key text = "true" -> None
        | Tree.Scalar(_, text) when Names.key text = "false" -> Some []
        | _ -> Some(Entry.items entry |> List.choose Entry.word)
    Place = entry.Place
}

let private start (kind: Kind) (entry: Entry) : StartPlan =
    let field = Entry.fields [ "population"; "stable"; "of"; "trait"; "environment"; "time"; "settled" ] entry
    if (field "population").IsSome && (field "stable").IsSome then
        entry.Fail("`population` and `stable` both say who is there at the start.", "Keep one of them.")
    for stages in Option.toList (field "of") do
        if (field "stable").IsNone then
            stages.Fail(
                "`of` names the stages that `stable` counts, and there is no `stable`.",
                "Add it, or remove `of`."
            )
    let stable (total: Entry) =
        PopulationPlan.Stable(Entry.term total, field "of" |> Option.map Entry.words |> Option.defaultValue [])
    let population (counts: Entry) =
        if counts.Tree.IsFields then
            PopulationPlan.ByStage(Entry.named counts |> List.collect GroupValues.startingSizes, counts.Place)
        else
            PopulationPlan.InOrder(Entry.items counts |> List.map Entry.term, counts.Place)
    {
        Population = field "population" |> Option.map population |> Option.orElse (field "stable" |> Option.map stable)
        Environment = field "environment" |> Option.bind Entry.word
        Time = field "time" |> Option.map Entry.term
        Settled = field "settled" |> Option.map (settled kind)
        MayBeEmpty = false
    }

let private age (entry: Entry) : AgePlan =
    let required = Entry.requiredTerm (Entry.fields [ "oldest"; "fertility"; "mortality" ] entry)
    {
        Oldest = required "oldest" "the greatest age" entry
        Fertility = required "fertility" "the birth rate at time t and age x" entry
        Mortality = required "mortality" "the death rate at time t and age x" entry
    }

let private pulses (field: string -> Entry option) (root: Entry) : PulsePlan = {
    Interval = Entry.requiredTerm field "interval" "the time between pulses" root
    Mortality = Entry.requiredTerm field "mortality" "the death rate per head at size x" root
    Offspring =
        field "offspring"
        |> Option.map EnvironmentEntry.law
        |> Option.defaultWith (fun () -> {
            Law = OffspringLaw.Fixed(Entry.lacking "offspring" "a law such as {law: poisson, mean: 2}" root)
            Place = root.Place
        })
}

/// The environments, written out where they are a table.
let private tabled (kind: Kind) (field: string -> Entry option) (parameters: Entry list) (entry: Entry) : Entry option =
    if not (EnvironmentTable.isTable entry) then
        Some entry
    elif kind.IsFlows || (field "transitions").IsSome then
        EnvironmentTable.expand kind.IsFlows [| for own in parameters -> own.Key |] entry
    else
        entry.Fail(
            "A table of environments replaces the parameters of `transitions` or `flows`, and the model has neither.",
            "Write the life cycle as `transitions`, or give each environment its own `matrix: {file: ...}`."
        )
        None

let private sites (field: string -> Entry option) : SitePlan option =
    let dispersal = field "dispersal" |> Option.fold (fun _ -> DispersalEntry.read) []
    field "groups"
    |> Option.orElse (field "census")
    |> Option.filter (_.Reading.Known.Groups.IsEmpty >> not)
    |> Option.map (fun entry -> {
        Groups = entry.Reading.Known.Groups
        Dispersal = dispersal
        YearChanges = None
        Place = entry.Place
    })

/// A law may be that of one element, as `v.child` is.
let private withUncertain (field: string -> Entry option) (varying: Entry list) (written: Blueprint) : Blueprint =
    let keys = entriesOf (field "uncertain") |> List.map _.Key |> Array.ofList
    let elements =
        Assignment.ofExactNames written keys
        |> Array.choose (Option.bind Result.toOption)
        |> Array.filter (fun target -> not target.Groups.IsEmpty)
    let blueprint = Elements.lift (List.ofArray elements) written
    let uncertain = UncertainEntry.laws (List.map fst blueprint.Parameters) (field "uncertain")
    for law in uncertain do
        let whole = Elements.wholeOf blueprint law.Drawn
        if whole <> law.Drawn && Array.contains whole keys then
            (field "uncertain")
                .Value.Reading.Faults.Add(
                    law.LawPlace,
                    Say.quoted whole + " has a law as a whole, and so has its element " + Say.quoted law.Drawn + ".",
                    "Keep one of them. For doubt that all groups share, multiply by a parameter of its own."
                )
    {
        blueprint with
            Uncertain = uncertain
            Correlations =
                field "correlations"
                |> Option.map (
                    DistributionEntry.correlations [ varying |> List.map _.Key; uncertain |> List.map _.Drawn ]
                )
                |> Option.defaultValue []
    }

/// The groups come first, since every formula may use their labels.
let private withGroups (root: Entry) (field: string -> Entry option) (kind: Kind) : Entry * Entry list =
    let ofCensus () =
        field "census" |> Option.filter (fun _ -> kind.IsDiscrete) |> Option.bind CensusEntry.groupsIn
    match
        field "groups"
        |> Option.orElseWith ofCensus
        |> Option.filter (fun _ -> List.contains "groups" (fieldsOf kind))
    with
    | None -> root, []
    | Some entry ->
        let groups, columns = GroupEntry.read entry
        let reading = { root.Reading with Known = { root.Reading.Known with Groups = groups } }
        { root with Reading = reading }, [ for column in columns -> { column with Reading = reading } ]

let private blueprint (root: Entry) (columns: Entry list) (written: string -> Entry option) (kind: Kind) : Blueprint =
    refuseForeign kind written
    // This kind of switching is about the series, and the environments never hear of it.
    let drawn =
        written "switching"
        |> Option.filter (fun entry ->
            not (entry.Tree.IsFields || entry.Tree.IsItems)
            && Entry.text entry |> Option.map Names.key = Some "independent-periods")
    let known = root.Reading.Known
    let parameters =
        declare known.Parameters (fun _ -> false) (GroupEntry.withColumns columns (entriesOf (written "parameters")))
    let environments = written "environments" |> Option.bind (tabled kind written parameters)
    let field (key: string) =
        match key with
        | "switching" when drawn.IsSome -> None
        | "environments" -> environments
        | _ -> written key
    let varying = declare known.Parameters known.Parameters.Contains (entriesOf (field "varying"))
    let sizes = declare known.Parameters known.Parameters.Contains (entriesOf (field "sizes"))
    let series =
        declare
            known.Series
            (fun name -> known.Parameters.Contains name || List.contains name (ExprWords.functions ()))
            (entriesOf (field "series"))
    let flows = if kind.IsFlows then Some(CompartmentEntry.read root field parameters) else None
    let continuous = TraitEntry.read field
    let cycle =
        field "transitions"
        |> Option.filter (fun _ -> kind.IsDiscrete)
        |> Option.map (TransitionEntry.read field parameters)
    let body =
        match kind with
        | Kind.Flows -> Body.Matrices flows.Value.Matrices
        | Kind.Discrete when cycle.IsSome -> Body.Matrices cycle.Value.Matrices
        | Kind.Age -> Body.Age(age (field "age").Value)
        | Kind.Pulsed -> Body.Pulses(pulses field root)
        | Kind.Discrete
        | Kind.Continuous ->
            if (field "environments").IsNone && (field "census").IsNone && root.Reading.Faults.Count = 0 then
                Entry.lacking "environments" "a map such as `always: {matrix: [[0, 2], [0.5, 0]]}`" root |> ignore
            Body.Matrices(EnvironmentEntry.plan (kind = Kind.Continuous) field)
    let unit = field "unit" |> Option.bind Entry.text
    let definitions, tables =
        let entries =
            [ for entry in parameters -> entry.Key, entry ]
            @ (cycle |> Option.fold (fun _ read -> read.Held) [])
        match flows with
        | Some read -> read.Parameters, read.Tables
        | None when known.Groups.IsEmpty -> [ for name, entry in entries -> name, Entry.term entry ], []
        | None -> GroupValues.definitions entries
    let bare = Blueprint.ofBody root.Reading.Source body
    let described = {
        bare with
            TimeUnit = unit
            Parameters = definitions
            Tables = tables
            Sites = if kind.IsDiscrete then sites field else None
            Compartments = flows |> Option.map _.Plan
            LifeCycle = cycle |> Option.map (fun read -> { read.Plan with Trait = continuous })
            Series = SeriesEntry.readAll unit drawn.IsSome series
            Period = field "period" |> Option.map Entry.term
            DrawsPeriods = drawn |> Option.map _.Place
            Variation = VariationEntry.plan varying sizes (field "ceiling")
            Start = field "initial" |> Option.map (start kind) |> Option.defaultValue bare.Start
    }
    described
    |> ActionEntry.into (field "actions")
    |> withUncertain field varying
    |> GroupEntry.liftNamed root.Reading
    |> UncertainEntry.check root.Reading.Faults
    |> CensusEntry.into field
    |> ObservationEntry.into (field "observations")
    |> PlanEntry.into (field "plans")
    |> GroupEntry.noteIdle root.Reading columns

/// Copying from a page brings code fences and no-break spaces along, and JSON is often given comments.
let private withoutLitter (text: string) : string =
    let isLitter (line: string) =
        Decoding.isFence line || line.StartsWith("//", System.StringComparison.Ordinal)
    (if text.Contains "```" || text.Contains "//" then
         Decoding.blankLines isLitter text
     else
         text)
        .Replace('\u00A0', ' ')

/// Streams the files that `load` holds whole.
let inMemory (load: string -> Result<byte[], Problem list>) (path: string) : Result<System.IO.Stream, Problem list> =
    load path |> Result.map (fun bytes -> new System.IO.MemoryStream(bytes))

let private ofRoot
    (faults: Faults)
    (source: string)
    (load: string -> Result<byte[], Problem list>)
    (opener: string -> Result<System.IO.Stream, Problem list>)
    (tree: Tree)
    : Blueprint option =
    let reading = {
        Faults = faults
        Source = source
        Known = { Parameters = HashSet(); Series = HashSet(); Groups = Grouping.None; Used = HashSet() }
        Load = load
        Open = opener
        Opened = None
        Cells = Faults()
    }
    let root = { Reading = reading; Key = ""; Path = ""; Line = tree.Line; Tree = tree }
    if not tree.IsFields then
        Entry.unexpected
            "a model"
            "A model file is a map with fields such as `environments`; `popfun example` prints some."
            root
        None
    // A later format may have fields of its own, so nothing else in it is judged.
    elif Entry.named root |> List.forall (fun entry -> entry.Key <> "format" || isReadable entry) then
        let field = Entry.fields (topFields ()) root
        kindOf field
        |> Option.map (fun kind ->
            let grouped, columns = withGroups root field kind
            blueprint grouped columns (Entry.fields (topFields ()) grouped) kind)
    else
        None

/// As much of the blueprint as can be read. `load` opens the files that the model names.
let ofTree
    (faults: Faults)
    (source: string)
    (load: string -> Result<byte[], Problem list>)
    (tree: Tree)
    : Blueprint option =
    ofRoot faults source load (inMemory load) tree

/// Puts the compartments that a caller names in the place of a file's own `infected`.
let private withInfected (infected: string list) (tree: Tree) : Tree =
    match tree with
    | Tree.Fields(line, fields) when
        not infected.IsEmpty && fields |> Array.exists (fun own -> own.Key = "compartments")
        ->
        let named = {
            Key = "infected"
            KeyLine = 0
            Value = Tree.Items(0, [| for name in infected -> Tree.Scalar(0, name) |])
        }
        Tree.Fields(line, Array.append (fields |> Array.filter (fun own -> own.Key <> "infected")) [| named |])
    | _ -> tree

/// The same from text. A census comes from `opener`, since it may be too long to hold.
let read
    (infected: string list)
    (faults: Faults)
    (source: string)
    (load: string -> Result<byte[], Problem list>)
    (opener: string -> Result<System.IO.Stream, Problem list>)
    (text: string)
    : Blueprint option =
    Tree.parse faults source (withoutLitter text)
    |> Option.bind (withInfected infected >> ofRoot faults source load opener)
