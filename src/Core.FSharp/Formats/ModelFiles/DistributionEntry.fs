/// The laws of a model file, and the correlations between them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DistributionEntry

/// The most values of a list.
[<Literal>]
let private MostValues = 100_000

let private listed (others: string list) (entry: Entry) : Distribution<Term> =
    let field = Entry.fields ([ "values"; "chances" ] @ others) entry
    let terms (list: Entry) =
        let items = Entry.items list
        entry.Reading.Faults.Within(list.Place, items.Length, MostValues, "value") |> ignore
        items |> List.map Entry.term |> Array.ofList
    let values =
        field "values"
        |> Option.map terms
        |> Option.defaultWith (fun () -> [| Entry.lacking "values" "a list of numbers" entry |])
    Distribution.Listed(values, Option.map terms (field "chances"))

/// A lognormal law by the mean and deviation of its log, as formulas for those of the value itself.
let private ofLogs (others: string list) (entry: Entry) : Distribution<Term> =
    let required = Entry.requiredTerm (Entry.fields ([ "law"; "meanlog"; "sdlog" ] @ others) entry)
    let centre, spread = required "meanlog" "the mean of the log" entry, required "sdlog" "the sd of the log" entry
    let variance = Expr.binary Binary.Power spread.Formula (Expr.Number 2.0)
    let half = Expr.binary Binary.Divide variance (Expr.Number 2.0)
    let mean = Expr.unary Unary.Exp (Expr.add centre.Formula half)
    // This is exp(variance) - 1, with all its digits where the variance is small.
    let excess = Expr.multiply (Expr.unary Unary.Tanh half) (Expr.add (Expr.unary Unary.Exp variance) Expr.one)
    let sd = Expr.binary Binary.Multiply mean (Expr.unary Unary.Sqrt excess)
    // A negative sdlog stands as the sd, to be refused as one.
    let signed = Expr.choose Comparison.AtMost spread.Formula Expr.zero spread.Formula sd
    Distribution.Lognormal({ centre with Formula = mean }, { spread with Formula = signed })

/// A gamma law by its shape, which for an exponential law is 1, and by one of its scale, its rate and its mean.
let private ofShape (hasShape: bool) (others: string list) (entry: Entry) : Distribution<Term> =
    let sizes = [ "mean"; "scale"; "rate" ]
    let field = Entry.fields ("law" :: (if hasShape then "shape" :: sizes else sizes) @ others) entry
    let shape =
        if hasShape then
            (Entry.requiredTerm field "shape" "the shape of the law" entry).Formula
        else
            Expr.one
    let given = sizes |> List.filter (field >> Option.isSome)
    if given.Length > 1 then
        entry.Fail("The law has both `" + given[0] + "` and `" + given[1] + "`.", "Keep one of them.")
    let key = defaultArg (List.tryHead given) "mean"
    let size = Entry.requiredTerm field key "the mean of the value, or else give `scale` or `rate`" entry
    let mean =
        match key with
        | "scale" -> Expr.multiply shape size.Formula
        | "rate" -> Expr.binary Binary.Divide shape size.Formula
        | _ -> size.Formula
    let sd = if hasShape then Expr.binary Binary.Divide mean (Expr.unary Unary.Sqrt shape) else mean
    Distribution.Gamma({ size with Formula = mean }, { size with Formula = sd })

let private ofWord (others: string list) (word: Entry) (entry: Entry) : Distribution<Term> option =
    let spread (bounds: string list) (create: Term * Term * Term option * Term option -> Distribution<Term>) () =
        let field = Entry.fields ([ "law"; "mean"; "sd" ] @ bounds @ others) entry
        let required (key: string) (meaning: string) = Entry.requiredTerm field key meaning entry
        let bound (key: string) = Option.map Entry.term (field key)
        create (
            required "mean" "the mean of the value",
            required "sd" "its standard deviation",
            bound "min",
            bound "max"
        )
    let uniform () =
        let required = Entry.requiredTerm (Entry.fields ([ "law"; "min"; "max" ] @ others) entry)
        Distribution.Uniform(required "min" "the least value" entry, required "max" "the greatest value" entry)
    let weibull () =
        let required = Entry.requiredTerm (Entry.fields ([ "law"; "shape"; "scale" ] @ others) entry)
        Distribution.Weibull(required "shape" "the shape of the law" entry, required "scale" "its scale, as in R" entry)
    let hasAny (keys: string list) =
        Entry.named entry |> List.exists (fun field -> List.contains field.Key keys)
    let gamma () =
        if hasAny [ "shape"; "scale"; "rate" ] then
            ofShape true others entry
        else
            spread [] (fun (mean, sd, _, _) -> Distribution.Gamma(mean, sd)) ()
    let lognormal () =
        if hasAny [ "meanlog"; "sdlog" ] then
            ofLogs others entry
        else
            spread [] (fun (mean, sd, _, _) -> Distribution.Lognormal(mean, sd)) ()
    word
    |> Entry.choice [
        "lognormal", lognormal
        "gamma", gamma
        "exponential", (fun () -> ofShape false others entry)
        "weibull", weibull
        "beta", spread [ "min"; "max" ] Distribution.Beta
        "normal", spread [ "min"; "max" ] Distribution.Normal
        "uniform", uniform
    ]
    |> Option.map (fun read -> read ())

/// The law of the name that is the entry's key. After a fault it is a stand-in. `others` are the fields that it may have
/// besides those of its distribution.
let private lawWith (others: string list) (entry: Entry) : NamedLaw<Term> =
    let fields = if entry.Tree.IsFields then Entry.named entry else []
    let find (key: string) = fields |> List.tryFind (fun field -> field.Key = key)
    let found =
        match find "law", find "values" with
        | Some word, _ -> ofWord others word entry
        | None, Some _ -> Some(listed others entry)
        | None, None ->
            Entry.unexpected
                "a law"
                "Write {law: lognormal, mean: 1.4, sd: 0.6}, with gamma, exponential, weibull, beta, normal or uniform as other laws, or {values: [1, 2], chances: [0.9, 0.1]}."
                entry
            None
    let standIn () =
        Distribution.Listed([| Blueprint.number entry.Place (entry.Reading.Faults.StandIn()) |], None)
    {
        Drawn = entry.Key
        Distribution = Option.defaultWith standIn found
        Autocorrelation = find "autocorrelation" |> Option.filter (Entry.isBlank >> not) |> Option.map Entry.term
        LawPlace = entry.Place
    }

let law (entry: Entry) : NamedLaw<Term> = lawWith [] entry

/// The laws of the entries of a map, up to the limit. `noun` is "varying name" or "uncertain name".
let laws (noun: string) (others: string list) (entries: Entry list) : NamedLaw<Term> list =
    for extra in entries |> List.tryItem DistributionRules.MostNames |> Option.toList do
        extra.Reading.Faults.Within(extra.Place, entries.Length, DistributionRules.MostNames, noun)
        |> ignore
    List.map (lawWith others) entries

let private pair (entry: Entry) : Correlated<Term> option =
    let field = Entry.fields [ "between"; "value" ] entry
    let value = Entry.requiredTerm field "value" "a correlation from -1 to 1" entry
    match field "between" |> Option.map Entry.words with
    | Some [ first; second ] -> Some { Between = first.Text, second.Text; Coefficient = value; PairPlace = entry.Place }
    | _ ->
        entry.Fail("A correlation is between two names.", "Write {between: [first, second], value: 0.5}.")
        None

/// The names of the rows and of the columns of a matrix: its labels, or else the one list of names that is as long.
let private sides (groups: string list list) (entry: Entry) (plan: FormulaMatrixPlan) : (string[] * string[]) option =
    let size, all = FormulaMatrixPlan.rows plan, Array.ofList (List.concat groups)
    let named (labels: string[]) =
        labels
        |> Array.map (fun label -> Names.labelFinder all label |> Option.fold (fun _ index -> all[index]) label)
    let fitting = List.concat groups :: groups |> List.distinct |> List.filter (fun names -> names.Length = size)
    match Option.orElse plan.ColumnLabels plan.RowLabels, Option.orElse plan.RowLabels plan.ColumnLabels, fitting with
    | _ when FormulaMatrixPlan.columns plan <> size ->
        entry.Fail("The matrix of correlations is not square.", "Give it a row and a column for each name.")
        None
    | Some rows, Some columns, _ when
        Array.sort (named rows) = Array.sort (named columns) && (Names.firstRepeated (named rows)).IsNone
        ->
        Some(named rows, named columns)
    | None, None, [ names ] -> Some(Array.ofList names, Array.ofList names)
    | _ ->
        entry.Fail(
            "It is not clear which name each row and column of the correlations stands for.",
            "Label both with the same names, from " + Say.list all + "."
        )
        None

let private ofMatrix
    (faults: Faults)
    (plan: FormulaMatrixPlan)
    (rows: string[], columns: string[])
    : Correlated<Term> list =
    let cells =
        FormulaMatrix.cells plan.Cells
        |> Array.map (fun cell -> (rows[cell.Row], columns[cell.Column]), cell.Formula)
        |> Map.ofArray
    let at (first: string) (second: string) = defaultArg (cells.TryFind(first, second)) Expr.zero
    let agree (one: Expr) (other: Expr) =
        match one, other with
        | Expr.Number first, Expr.Number second -> abs (first - second) <= Signs.Rounding
        | _ -> one = other
    [
        for row, first in Array.indexed rows do
            for column, second in Array.indexed columns do
                let place, value = plan.PlaceOf row column, at first second
                if first = second && not (agree value Expr.one) then
                    faults.Add(
                        place,
                        "A correlation matrix has 1 on its diagonal.",
                        "Give correlations, not covariances."
                    )
                elif row < System.Array.IndexOf(rows, second) then
                    if not (agree value (at second first)) then
                        faults.Add(
                            place,
                            "The correlation of "
                            + first
                            + " with "
                            + second
                            + " differs from that of "
                            + second
                            + " with "
                            + first
                            + ".",
                            "Fill in both halves of the matrix alike."
                        )
                    elif not (Expr.isZero value) then
                        {
                            Between = first, second
                            Coefficient = { Formula = value; Place = place }
                            PairPlace = plan.Place
                        }
    ]

/// A list of pairs, or a matrix. `groups` holds the names that vary and those that are uncertain, each in their order.
let correlations (groups: string list list) (entry: Entry) : Correlated<Term> list =
    let faults = entry.Reading.Faults
    let isPair (item: Entry) =
        item.Tree.IsFields && not (MatrixEntry.isMatrixMap item.Tree)
    let pairs =
        if List.forall isPair (Entry.items entry) then
            List.choose pair (Entry.items entry)
        else
            MatrixEntry.ofStages entry
            |> Option.bind (fun plan -> sides groups entry plan |> Option.map (ofMatrix faults plan))
            |> Option.defaultValue []
    DistributionRules.checkPairs faults groups pairs
    pairs
