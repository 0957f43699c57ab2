/// The field `dispersal` of a model file. Its shares are a matrix, or a list of links: in the file, or as a long table.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DispersalEntry

[<Literal>]
let private MostLinks = 4_000_000

[<Literal>]
let private Forms =
    "Give one of `from-rows` and `from-columns` with a matrix, `links` with a list such as [{from: a, to: b, share: 0.1}], or `file` with a table of from, to and share."

/// A link as it was listed, with its stage if the table has a column of them.
type private Listed = { From: Word; Into: Word; Share: Term; Stage: Word option }

let private columnOf (table: PlainTable) (headings: string list) : int option =
    List.tryPick (Names.labelFinder table.Headings) headings

let private ends (table: PlainTable) : (int * int) option =
    Option.map2
        (fun from into -> from, into)
        (columnOf table [ "from"; "source"; "origin" ])
        (columnOf table [ "to"; "destination"; "target" ])

/// The columns of a matrix's row and column labels, in the long form that R or pandas gives it.
let private sides (table: PlainTable) : (int * int) option =
    Option.map2
        (fun row column -> row, column)
        (columnOf table [ "Var1"; "level_0"; "row" ])
        (columnOf table [ "Var2"; "level_1"; "column"; "col" ])

/// The column of the shares: the one that `column` names, one with a usual heading, or the only other one.
let private shareColumn (faults: Faults) (table: PlainTable) (named: Word option) (taken: int list) : int option =
    let others =
        [ 0 .. table.Headings.Length - 1 ]
        |> List.except taken
        |> List.filter (fun column -> table.Headings[column] <> "")
    let found =
        match named, others with
        | Some word, _ -> PlainTable.column faults table word
        | None, [ only ] -> Some only
        | None, _ -> columnOf table [ "share"; "probability"; "chance"; "proportion"; "value"; "rate"; "Freq" ]
    let idle = List.except (Option.toList found) others |> List.map (Array.get table.Headings >> Say.quoted)
    if found.IsNone && named.IsNone then
        faults.Add(table.Place, "No one column holds the shares that move.", "Head it share, or name it with `column`.")
    elif not idle.IsEmpty then
        faults.NoteEach(
            "cells-ignored",
            "Dispersal passes over these columns of " + table.Place + ": " + Say.list idle + "."
        )
    found

let private ofTable (faults: Faults) (named: Word option) (table: PlainTable) (from: int, into: int) : Listed[] =
    let stage = columnOf table [ "stage" ]
    let word (row: SheetRow) (column: int) = { Text = row.At column; Place = PlainTable.placeOf table row column }
    let ofRow (share: int) (row: SheetRow) = {
        From = word row from
        Into = word row into
        Share = Blueprint.number (PlainTable.placeOfRow table row) (PlainTable.number faults table row share)
        Stage = Option.map (word row) stage
    }
    shareColumn faults table named (from :: into :: Option.toList stage)
    |> Option.fold
        (fun _ share ->
            PlainTable.rows faults table |> Seq.truncate (MostLinks + 1) |> Seq.map (ofRow share) |> Seq.toArray)
        [||]

let private ofItem (entry: Entry) : Listed option =
    let field = Entry.fields [ "from"; "to"; "share" ] entry
    let word (key: string) =
        if (field key).IsNone then
            Entry.lacking key "the name of a group" entry |> ignore
        field key |> Option.bind Entry.word
    let share = Entry.requiredTerm field "share" "the share of its individuals that make this move" entry
    (word "from", word "to")
    ||> Option.map2 (fun from into -> { From = from; Into = into; Share = share; Stage = None })

/// A map of maps by name, with the group that is left outside.
let private ofMaps (entry: Entry) : Listed[] = [|
    for from in Entry.named entry do
        for into in Entry.named from ->
            { From = Entry.key from; Into = Entry.key into; Share = Entry.term into; Stage = None }
|]

let private linksOf (faults: Faults) (names: string[]) (listed: Listed[]) : DispersalLink[] =
    let finder, seen = Names.labelFinder names, System.Collections.Generic.HashSet<int * int>()
    let find (word: Word) =
        let found = finder (Names.tidy word.Text)
        if found.IsNone && faults.Count < InputLimit.Problems then
            faults.Add(
                word.Place,
                "There is no group " + Say.quoted word.Text + ".",
                Names.suggest "groups" names word.Text
            )
        found
    listed
    |> Array.choose (fun own ->
        (find own.From, find own.Into)
        ||> Option.map2 (fun from into ->
            if not (seen.Add((from, into))) then
                faults.Add(
                    own.Share.Place,
                    "The move from " + Say.quoted names[from] + " to " + Say.quoted names[into] + " is given twice.",
                    "Keep one of them."
                )
            { DispersalLink.From = from; DispersalLink.Into = into; DispersalLink.Chance = own.Share }))

/// With `rest: stay`, those whom no link moves stay. A list that does not say who stays must say which it means, and a
/// diagonal of zeros does not: tables of emigration have one.
let private withRest (entry: Entry) (names: string[]) (stays: bool option) (given: DispersalLink[]) : DispersalLink[] =
    let links =
        if given |> Array.exists _.IsStaying then
            given
        else
            given |> Array.filter (fun link -> link.From <> link.Into)
    let leaving = Array.create names.Length []
    for link in Array.rev links do
        leaving[link.From] <- link :: leaving[link.From]
    let rest (own: DispersalLink list) =
        Expr.subtract Expr.one (Expr.sum [| for link in own -> link.Chance.Formula |])
    let isUnsaid (group: int) =
        leaving[group] |> List.forall (fun link -> link.Into <> group)
        && match rest leaving[group] with
           | Expr.Number left -> left > 1e-9
           | _ -> true
    let staying (group: int) =
        let own, others = leaving[group] |> List.partition (fun link -> link.Into = group)
        for link in own do
            entry.Reading.Faults.Add(
                link.Chance.Place,
                "This gives the share that stays, and so does `rest: stay`.",
                "Keep one of them."
            )
        let share =
            match rest others with
            | Expr.Number left -> Expr.Number(max 0.0 left)
            | formula -> formula
        {
            DispersalLink.From = group
            DispersalLink.Into = group
            DispersalLink.Chance = { Formula = share; Place = entry.Place }
        }
        :: others
    match stays, Seq.tryFind isUnsaid (seq { 0 .. names.Length - 1 }) with
    | Some true, _ -> Array.ofList (List.collect staying [ 0 .. names.Length - 1 ])
    | None, Some group when entry.Reading.Faults.Count = 0 ->
        entry.Fail(
            "Nothing says how many stay in "
            + Say.quoted names[group]
            + ", so all who do not leave it would die.",
            "Add `rest: stay` if they stay, or `rest: die`; or give the shares that stay, on the diagonal or as links from a group to itself."
        )
        links
    | _ -> links

/// The links of a matrix. Labels that say from and to overrule the key.
let private ofMatrix
    (entry: Entry)
    (areRows: bool option)
    (names: string[])
    (written: FormulaMatrixPlan)
    : DispersalLink[] =
    let faults = entry.Reading.Faults
    let before = faults.Count
    SynchronyEntry.checkSquare "Give" names faults written
    if areRows.IsNone && written.StatedFrom.IsNone then
        entry.Fail(
            "The matrix does not say whether its rows or its columns are the group that is left.",
            "Write `from-rows: {file: ...}` or `from-columns: {file: ...}`."
        )
    if faults.Count > before then
        [||]
    else
        let ordered = GroupValues.square entry names written
        let plan =
            if written.StatedFrom.IsNone && areRows = Some true then
                ordered
            else
                FormulaMatrixPlan.transpose ordered
        FormulaMatrix.cells plan.Cells
        |> Array.sortBy (fun cell -> cell.Row, cell.Column)
        |> Array.map (fun cell -> {
            From = cell.Row
            Into = cell.Column
            Chance = { Formula = cell.Formula; Place = plan.PlaceOf cell.Row cell.Column }
        })

/// The ends of the links in the long form of a matrix, which only the key can tell apart.
let private directed (value: Entry) (table: PlainTable) : (int * int) option =
    let row, column = (sides table).Value
    match value.Key with
    | "from-rows" -> Some(row, column)
    | "from-columns" -> Some(column, row)
    | _ ->
        let first, second = Say.quoted table.Headings[row], Say.quoted table.Headings[column]
        value.Fail(
            "The table does not say whether " + first + " or " + second + " is the group that is left.",
            "Write `from-rows: {file: ...}` if it is "
            + first
            + ", and `from-columns: {file: ...}` if it is "
            + second
            + "; or head them from and to."
        )
        None

/// The links of a value that lists them. None where it is a matrix.
let private tryListed (value: Entry) : Listed[] option =
    let field (key: string) =
        Entry.named value |> List.tryFind (fun own -> own.Key = key)
    if value.Key = "links" then
        Some(Entry.items value |> List.choose ofItem |> Array.ofList)
    elif GroupFile.isFile value then
        GroupFile.tryOpen [ "from"; "to" ] field value
        |> Result.toOption
        |> Option.filter (fun table -> (ends table).IsSome || (sides table).IsSome)
        |> Option.map (fun table ->
            Entry.fields [ "file"; "sheet"; "column" ] value |> ignore
            ends table
            |> Option.orElseWith (fun () -> directed value table)
            |> Option.fold (fun _ -> ofTable value.Reading.Faults (field "column" |> Option.bind Entry.word) table) [||])
    elif value.Tree.IsFields && not (MatrixEntry.isMatrixMap value.Tree) then
        Some(
            ofMaps value
            |> Array.map (fun own ->
                if value.Key = "from-columns" then { own with From = own.Into; Into = own.From } else own)
        )
    else
        None

/// One rule, or one for each stage of a table that has a column of them.
let private ofValue (entry: Entry) (field: string -> Entry option) (written: Entry) : DispersalPlan list =
    let groups, faults = entry.Reading.Known.Groups, entry.Reading.Faults
    let inner, value = GroupValues.apartFromAxes written
    let words (key: string) = field key |> Option.fold (fun _ -> Entry.words) []
    let stays = field "rest" |> Option.bind (Entry.choice [ "stay", true; "die", false ])
    let axesOf (labels: string[] option) =
        field "by"
        |> Option.orElse inner
        |> Option.map GroupValues.axes
        |> Option.orElseWith (fun () -> GroupValues.inferredAxes entry labels)
        |> Option.filter (Array.isEmpty >> not)
        |> Option.toList
    let plan (stage: Word option) (along: int[]) (links: DispersalLink[]) : DispersalPlan = {
        Stages = stage |> Option.fold (fun _ word -> [ word ]) (words "stages")
        Environments = words "environments"
        Along = along
        Links = links
        Place = entry.Place
    }
    match tryListed value with
    | Some listed -> [
        if listed.Length = 0 && faults.Count = 0 then
            entry.Fail("There are no links.", Forms)
        if (field "stages").IsSome && listed |> Array.exists _.Stage.IsSome then
            entry.Fail("The table has a column of stages, and `stages` names some too.", "Remove `stages`.")
        if faults.Within(entry.Place, listed.Length, MostLinks, "link") then
            for along in axesOf (Some(listed |> Array.map _.From.Text)) do
                let names = groups.NamesAlong along
                for _, own in listed |> Array.groupBy (_.Stage >> Option.map _.Text) do
                    linksOf faults names own |> withRest entry names stays |> plan own[0].Stage along
      ]
    | None -> [
        for matrix in Option.toList (MatrixEntry.ofGroups groups.Count value) do
            for along in axesOf (Option.orElse matrix.RowLabels matrix.ColumnLabels) do
                let names, areRows =
                    groups.NamesAlong along,
                    (if value.Key.StartsWith "from-" then Some(value.Key = "from-rows") else None)
                let links = ofMatrix entry areRows names matrix
                links
                |> withRest
                    entry
                    names
                    (if stays.IsNone && links |> Array.exists _.IsStaying then Some false else stays)
                |> plan None along
      ]

let private rule (entry: Entry) : DispersalPlan list =
    let ofFile, before = [ "file"; "sheet"; "range"; "column" ], entry.Reading.Faults.Count
    let field =
        Entry.fields ([ "stages"; "environments"; "by"; "rest"; "from-rows"; "from-columns"; "links" ] @ ofFile) entry
    let file =
        match entry.Tree with
        | Tree.Fields(line, fields) when List.exists (field >> Option.isSome) ofFile -> [
            {
                entry with
                    Tree = Tree.Fields(line, fields |> Array.filter (fun own -> List.contains own.Key ofFile))
            }
          ]
        | _ -> []
    match List.choose field [ "from-rows"; "from-columns"; "links" ] @ file with
    | [ value ] -> ofValue entry field value
    | values ->
        if entry.Reading.Faults.Count = before then
            entry.Fail(
                (if values.IsEmpty then
                     "The dispersal has no shares."
                 else
                     "The shares are given in more than one way."),
                Forms
            )
        []

let read (entry: Entry) : DispersalPlan list =
    if entry.Reading.Known.Groups.IsEmpty then
        // Groups that could not be read have their own fault.
        if entry.Reading.Faults.Count = 0 then
            entry.Fail(
                "Dispersal is between groups, and the model has none.",
                "Name them, as in `groups: [north, south]`."
            )
        []
    else
        List.collect rule (Entry.items entry)
