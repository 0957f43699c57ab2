/// The field `trait` of a model file, and the trait at the start.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitEntry

let evictions () : (string * Eviction) list = [
    "truncate", Eviction.Truncate
    "edge", Eviction.Edge
    "lost", Eviction.Lost
]

let private fields (entry: Entry) : string -> Entry option =
    Entry.fields [ "name"; "min"; "max"; "stages"; "eviction"; "mesh" ] entry

/// Lets expressions use the trait's name. It must come after the parameters, laws and sizes.
let private declare (entry: Entry) (written: Entry option) : string =
    match written |> Option.bind Entry.word with
    | Some word when not (ExprWords.isName word.Text) || word.Text = "t" ->
        written.Value.Fail(Say.quoted word.Text + " cannot be the name of a trait.", "Choose one such as z or size.")
        word.Text
    | Some word ->
        if not (entry.Reading.Known.Parameters.Add word.Text) then
            written.Value.Fail("The name " + Say.quoted word.Text + " is taken.", "Choose another.")
        word.Text
    | None ->
        if written.IsNone then
            Entry.lacking "name" "what expressions call the trait, such as z" entry |> ignore
        "z"

let private mesh (entry: Entry) : int option =
    match (Entry.term entry).Formula with
    | Expr.Number count when System.Double.IsInteger count && count >= 1.0 && count <= 1e9 -> Some(int count)
    | _ ->
        entry.Fail("`mesh` is a whole number of cells, from 1.", "Give that of the publication, or leave it out.")
        None

let private start (entry: Entry) : NamedLaw<Term> =
    if entry.Tree.IsFields then
        DistributionEntry.law entry
    else
        {
            Drawn = entry.Key
            Distribution = Distribution.Listed([| Entry.term entry |], None)
            Autocorrelation = None
            LawPlace = entry.Place
        }

/// The trait of a file whose top-level fields are `field`.
let read (field: string -> Entry option) : TraitPlan option =
    let initial =
        field "initial"
        |> Option.filter _.Tree.IsFields
        |> Option.bind (Entry.named >> List.tryFind (fun own -> own.Key = "trait" && not (Entry.isBlank own)))
    match field "trait", initial with
    | None, Some entry ->
        entry.Fail("The model has no trait.", "Add `trait`, or remove this.")
        None
    | None, None -> None
    | Some entry, _ ->
        let own = fields entry
        if (field "transitions").IsNone then
            entry.Fail(
                "Only `transitions` can depend on a trait.",
                "Write the life cycle as transitions, or remove `trait`."
            )
        let name = declare entry (own "name")
        Some {
            Name = name
            Min = Entry.requiredTerm own "min" "the least value of the trait" entry
            Max = Entry.requiredTerm own "max" "its greatest value" entry
            Stages = own "stages" |> Option.map Entry.words |> Option.defaultValue []
            Eviction = own "eviction" |> Option.bind (Entry.choice (evictions ()))
            Mesh = own "mesh" |> Option.bind mesh
            Start = Option.map start initial
            Place = entry.Place
        }
