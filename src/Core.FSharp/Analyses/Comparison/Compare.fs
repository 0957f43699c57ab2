namespace PopFun.Core

/// How much of a difference one rate or parameter accounts for.
[<Sealed; StructuredFormatDisplay("{Name}: {Amount}")>]
type Contribution internal (name: string, amount: Estimate) =
    /// In the user's own names.
    member _.Name: string = name

    /// In the units of the key.
    member _.Amount: Estimate = amount

/// The contributions of the cells of one matrix.
[<Sealed; StructuredFormatDisplay("{Part}: {Values}")>]
type ContributionTable internal (part: string, rows: string list, columns: string list, values: Matrix, errors: Matrix)
    =
    /// `matrix`, `births`, `survival`, `losses` or `switching`.
    member _.Part: string = part

    /// The names of the rows.
    member _.RowNames: string list = rows

    /// The names of the columns.
    member _.ColumnNames: string list = columns

    /// Zero where the two models agree.
    member _.Values: Matrix = values

    /// The error of each value.
    member _.Errors: Matrix = errors

/// Contributions in the shape of the model.
[<NoEquality; NoComparison>]
type internal Attribution = {
    ByEnvironment: (string * ContributionTable list) list
    ByParameter: Contribution list
    BySwitch: ContributionTable option
    ByCause: Contribution list
}

/// Why a key differs between two models. The contributions add up to the difference.
[<Sealed>]
type ComparisonResult
    internal
    (
        key: Key,
        first: Estimate,
        second: Estimate,
        difference: Estimate,
        found: Attribution,
        warnings: Warning list,
        converged: bool
    ) =
    /// What was compared.
    member _.Key: Key = key

    /// Its value in the first model.
    member _.First: Estimate = first

    /// Its value in the second.
    member _.Second: Estimate = second

    /// The second less the first.
    member _.Difference: Estimate = difference

    /// Every rate or parameter that differs, the largest first. A rate is summed over random environments.
    member _.Ranking: Contribution list = found.ByCause |> List.sortByDescending (fun own -> abs own.Amount.Value)

    /// For two models: the tables of each environment. `matrix` is the sum of the others.
    member _.Environments: (string * ContributionTable list) list = found.ByEnvironment

    /// The sum over the environments; empty where their shapes differ.
    member _.Overall: ContributionTable list =
        let tables = List.map snd found.ByEnvironment
        let shape (own: ContributionTable list) = own.Head.Values.Rows, own.Head.Values.Columns
        let summed (own: ContributionTable list) =
            let total (pick: ContributionTable -> Matrix) = own |> List.map pick |> Array.ofList |> Tables.total
            ContributionTable(own.Head.Part, own.Head.RowNames, own.Head.ColumnNames, total _.Values, total _.Errors)
        if (List.distinctBy shape tables).Length = 1 then
            List.map summed (List.transpose tables)
        else
            []

    /// For one model: its parameters, in order.
    member _.Parameters: Contribution list = found.ByParameter

    /// For two models in a random environment. Rows are the environment now.
    member _.Switching: ContributionTable option = found.BySwitch

    /// False when the tolerance was not reached, or the work was stopped too soon.
    member _.Converged: bool = converged

    /// What the reader should know.
    member _.Warnings: Warning list = warnings

/// Why two populations differ: everything that `popfun compare` gives.
[<RequireQualifiedAccess>]
module Compare =
    /// What solving one model counts as, so that a run that is told to stop solves only a few more.
    [<Literal>]
    let private Solution = 1e7

    /// A refusal that says which model it is about.
    let private about (subject: string) (result: Result<'T, Problem list>) : Result<'T, Problem list> =
        result
        |> Result.mapError (List.map (fun problem -> { problem with Cause = subject + ": " + problem.Cause }))

    let private between (result: Result<'T, Problem list>) : Result<'T, Problem list> =
        about "On the straight line between the two models" result

    let private valueIn
        (settings: Settings)
        (question: Question)
        (effort: Effort)
        (row: Definition)
        (model: Model)
        : Result<Estimate, Problem list> =
        Stop.spend Solution
        Evaluation.number (Evaluation.context settings question effort [ row ] model) row
        |> Result.bind (fun found ->
            match found with
            | Known value when System.Double.IsFinite value.Value -> Ok value
            | Known _ ->
                Problem.fail "`Key`" (Say.sentence row.Label + " is infinite.") "Compare another key, such as lambda."
            | _ when Evaluation.isStopped row found -> raise (StoppedException())
            | _ -> Error [ Evaluation.lacking row found ])

    /// Slopes come from the key's formula where there is one, and else from differences.
    let private integrand
        (settings: Settings)
        (question: Question)
        (row: Definition)
        (line: ModelLine)
        : LineIntegral.Integrand =
        let solved (effort: Effort) (share: int -> float) =
            line.At share |> Result.bind (valueIn settings question effort row) |> between
        // Differences take many solutions, so samplers give each only a first round unless a tolerance asks for more.
        let height =
            solved (
                if settings.Tolerance.IsNone && line.Causes.Length > 2 then
                    Effort.FirstRound
                else
                    Effort.Full
            )
        let byDifference (at: float) (room: float) (value: Estimate) (cause: int) =
            // The step that balances the error of the heights against that of the extrapolation.
            let fitting = max 2e-3 ((value.Error / max 1e-300 (abs value.Value)) ** 0.2)
            let step = if value.Method.IsSampled then room else min room fitting
            let reaches = [ step; -step; 0.5 * step; -0.5 * step ]
            reaches
            |> Problem.traverse (fun reach -> height (fun own -> if own = cause then at + reach else at))
            |> Result.map (fun heights ->
                let slope = Slope.central (fun reach -> heights[List.findIndex ((=) reach) reaches]) step
                if slope.Method.IsSampled then slope else { slope with Method = Method.Differences })
        let byFormula (found: SensitivityResult) =
            let sensitivity = ModelLine.sensitivity found
            fun (cause: int) ->
                Option.map2
                    (fun (change: float) (own: Derivative) ->
                        Estimate.scale change {
                            Value = own.Sensitivity
                            Error = own.Error
                            Method = found.Method
                            Converged = found.Converged
                        })
                    line.Changes[cause]
                    (sensitivity line.Causes[cause])
                |> Option.filter (fun slope -> System.Double.IsFinite slope.Value)
        let slopes (at: float) (room: float) =
            Stop.spend Solution
            line.At(fun _ -> at)
            |> between
            |> Result.bind (fun model ->
                if row.Formula.IsSome && not (model.Variation |> Option.exists _.HasLaws) then
                    Differentiation.run settings question row model
                    |> between
                    |> Result.map (fun found -> found.Value, byFormula found)
                else
                    height (fun _ -> at) |> Result.map (fun value -> value, (fun _ -> None)))
            |> Result.bind (fun (value, known) ->
                List.init line.Causes.Length id
                |> Problem.traverse (fun cause ->
                    known cause |> Option.map Ok |> Option.defaultWith (fun () -> byDifference at room value cause)))
            |> Result.map Array.ofList
        { Height = (fun at -> solved Effort.Full (fun _ -> at)); Slopes = slopes }

    let private less (first: Estimate) (second: Estimate) : Estimate = {
        Value = second.Value - first.Value
        Error = first.Error + second.Error
        Method = if first.Method.IsSampled then first.Method else second.Method
        Converged = first.Converged && second.Converged
    }

    let private contributions
        (settings: Settings)
        (question: Question)
        (row: Definition)
        (line: ModelLine)
        (first: Estimate, second: Estimate)
        =
        let judged (amount: Estimate) =
            let size = max 1.0 (max (abs first.Value) (abs second.Value))
            let isClose =
                amount.Method.IsSampled
                || amount.Error <= (if amount.Method.IsDifferences then 1e-4 else Estimate.Acceptable) * size
            match settings.Tolerance with
            | Some tolerance -> { amount with Converged = amount.Error <= tolerance }
            | None -> Work.judge settings { amount with Converged = amount.Converged && isClose }
        // The tolerance is on the contributions, which sampled slopes meet when they meet a finer one.
        let rec within (inner: float option) (left: int) =
            LineIntegral.run
                settings
                row.Label
                (integrand { settings with Tolerance = inner } question row line)
                (first, second)
            |> Result.bind (fun amounts ->
                let worst = amounts |> Array.maxBy _.Error
                match settings.Tolerance, inner with
                | Some tolerance, Some used when
                    worst.Error > tolerance && worst.Method.IsSampled && left > 0 && not (settings.ShouldStop())
                    ->
                    Stop.attempt settings (fun () -> within (Some(0.6 * used * tolerance / worst.Error)) (left - 1))
                    |> Option.filter (fun _ -> not (settings.ShouldStop()))
                    |> Option.defaultValue (Ok amounts)
                | _ -> Ok amounts)
        match line.Causes with
        | [||] -> Ok [||]
        | [| _ |] -> Ok [| less first second |]
        | _ -> within settings.Tolerance 2
        |> Result.map (Array.map judged)

    /// Refuses where the line does not end at the two values.
    let private checkEnds
        (value: Model -> Result<Estimate, Problem list>)
        (row: Definition)
        (line: ModelLine)
        (ends: Estimate list)
        =
        let check (share: float, wanted: Estimate) =
            line.At(fun _ -> share)
            |> Result.bind value
            |> Result.bind (fun found ->
                if
                    abs (found.Value - wanted.Value) <= 2.0 * (found.Error + wanted.Error) + 1e-12 * abs wanted.Value
                then
                    Ok()
                else
                    Problem.fail
                        "compare"
                        ("The two models differ in more than their cells and switching, and that changes "
                         + row.Label
                         + ": in their starts, the lengths of their seasons, or their laws, events or flows.")
                        "Make those agree, or name what differs as parameters of one model and change them by `With`.")
        Problem.traverse check (List.zip [ 0.0; 1.0 ] ends) |> Result.map ignore

    let private nothing: Attribution = { ByEnvironment = []; ByParameter = []; BySwitch = None; ByCause = [] }

    let private run
        (settings: Settings)
        (asked: Question)
        (first: Model, second: Model)
        (line: ModelLine)
        (attribute: (Cause * Estimate)[] -> Attribution)
        : Result<ComparisonResult, Problem list> =
        let question = DemographicChance.settle [ first; second ] asked
        let quiet = {
            settings with
                Tolerance = settings.Tolerance |> Option.map (fun tolerance -> tolerance / 4.0)
        }
        let result (row: Definition) (low: Estimate, high: Estimate) (amounts: Estimate[] option) =
            let judged (own: Estimate) = {
                own with
                    Converged = own.Converged || settings.Tolerance |> Option.exists ((<=) own.Error)
            }
            let one, other = judged low, judged high
            let unfinished = defaultArg amounts [||] |> Array.filter (fun own -> not own.Converged)
            let worst =
                if unfinished.Length = 0 then
                    []
                else
                    [ "A contribution", unfinished |> Array.maxBy _.Error ]
            let faults =
                Work.shortfalls ([ "The first value", one; "The second value", other ] @ worst)
                @ (if amounts.IsNone then [ Stop.reason "the contributions" ] else [])
            let remarks (model: Model) =
                Evaluation.remarks (Evaluation.context settings question Effort.FirstRound [ row ] model) [ row ]
            let unused =
                Evaluation.unused question [ row ] first
                |> List.filter (fun own -> List.contains own (Evaluation.unused question [ row ] second))
            let found = amounts |> Option.fold (fun _ all -> attribute (Array.zip line.Causes all)) nothing
            ComparisonResult(
                Key row,
                one,
                other,
                less one other,
                found,
                List.distinct (faults @ remarks first @ remarks second @ unused),
                faults.IsEmpty
            )
        let ofRow (row: Definition) =
            let value = valueIn quiet question Effort.Full row
            let both () =
                Problem.traverse (fun (subject, model) -> about subject (value model)) [
                    "In the first model", first
                    "In the second model", second
                ]
            let explain (ends: Estimate list) () =
                (if line.Causes |> Array.exists _.IsParameter then Ok() else checkEnds value row line ends)
                |> Result.bind (fun () -> contributions settings question row line (ends[0], ends[1]))
            match Stop.attempt settings both with
            | None -> Ok(result row (Stop.unknown, Stop.unknown) None)
            | Some(Error problems) -> Error problems
            | Some(Ok ends) ->
                match Stop.attempt settings (explain ends) with
                | Some amounts -> amounts |> Result.map (Some >> result row (ends[0], ends[1]))
                | None -> Ok(result row (ends[0], ends[1]) None)
        Catalogue.numberOf (Catalogue.forModel first question) |> Result.bind ofRow

    let private othersOf (pair: ModelPair) : string =
        if not pair.BirthsNamed then "matrix"
        elif pair.Shape.IsDiscrete then "survival"
        else "losses"

    /// As in the ranking of sensitivities, a rate is summed over random environments, and seasons stay apart.
    let private causes (pair: ModelPair) (amounts: (Cause * Estimate)[]) : Contribution list =
        let parts, environments = pair.First.Parts, ModelPair.environmentNames pair.Shape
        let isSummed = pair.Shape.IsStochastic && parts.Length = environments.Length
        let group (cause: Cause, _) =
            match cause with
            | Cause.Births(_, row, column) when isSummed -> Cause.Births(0, row, column)
            | Cause.Others(_, row, column) when isSummed -> Cause.Others(0, row, column)
            | _ -> cause
        let contribution (_, members: (Cause * Estimate)[]) =
            let cell (kind: string) (part: Part) (row: int) (column: int) =
                Ranking.describe kind (List.ofArray part.Rows, List.ofArray part.Columns) row column
                + (if parts.Length > 1 && members.Length = 1 then ", during " + part.Name else "")
            let name =
                match fst members[0] with
                | Cause.Births(index, row, column) -> cell "births" parts[index] row column
                | Cause.Others(index, row, column) -> cell (othersOf pair) parts[index] row column
                | Cause.Switching(_, next) when pair.First.Switching.Numbers.Rows = 1 ->
                    "the chance of " + environments[next]
                | Cause.Switching(row, next) when row = next -> "staying in " + environments[row]
                | Cause.Switching(row, next) -> "switching from " + environments[row] + " to " + environments[next]
                | Cause.Parameter own -> own
            Contribution(name, LineIntegral.total [ for _, amount in members -> amount ])
        amounts |> Array.groupBy group |> Array.map contribution |> List.ofArray

    let private ofCells (pair: ModelPair) (amounts: (Cause * Estimate)[]) : Attribution =
        let parts, environments, found = pair.First.Parts, ModelPair.environmentNames pair.Shape, readOnlyDict amounts
        let table (name: string) (rows: string[], columns: string[]) (causes: (int * int -> Cause) list) =
            let matrix (pick: Estimate -> float) =
                Matrix.init rows.Length columns.Length (fun row column ->
                    causes
                    |> List.sumBy (fun cause ->
                        match found.TryGetValue(cause (row, column)) with
                        | true, amount -> pick amount
                        | _ -> 0.0))
            ContributionTable(name, List.ofArray rows, List.ofArray columns, matrix _.Value, matrix _.Error)
        let ofPart (index: int) (part: Part) =
            let births (row: int, column: int) = Cause.Births(index, row, column)
            let rest (row: int, column: int) = Cause.Others(index, row, column)
            part.Name,
            [
                table "matrix" (part.Rows, part.Columns) [ births; rest ]
                if pair.BirthsNamed then
                    table "births" (part.Rows, part.Columns) [ births ]
                    table (othersOf pair) (part.Rows, part.Columns) [ rest ]
            ]
        let sources =
            if pair.First.Switching.Numbers.Rows = environments.Length then
                environments
            else
                [| "any" |]
        {
            nothing with
                ByEnvironment = Array.mapi ofPart parts |> List.ofArray
                BySwitch =
                    if pair.Shape.IsStochastic then
                        Some(table "switching" (sources, environments) [ Cause.Switching ])
                    else
                        None
                ByCause = causes pair amounts
        }

    /// How much of the difference in the one key of a question each cell and each chance of switching accounts for: its
    /// sensitivity, integrated along the straight line from `first` to `second`. Stages are matched by name, and
    /// environments by name or else by order. Fails where they cannot be, or where a model on the line lacks the key.
    let models
        (settings: Settings)
        (question: Question)
        (first: Model)
        (second: Model)
        : Result<ComparisonResult, Problem list> =
        let viewOf (model: Model) =
            if model.HasTrait then
                Problem.fail
                    model.Blueprint.Source
                    "A kernel has no cells to compare."
                    "Write the difference as new values of its parameters, and compare those."
            elif model.Delays.IsSome then
                Problem.fail
                    model.Blueprint.Source
                    "A delay is no cell of a matrix, so the models cannot be compared cell by cell."
                    "Write the difference as new values of its parameters, and compare those."
            elif not model.Actions.IsEmpty then
                Problem.fail
                    model.Actions.Actions[0].Place
                    "Actions are no cells, so the models cannot be compared cell by cell."
                    "Write the difference as new values of its parameters, and compare those."
            elif StagePhases.areIn model.Blueprint then
                Problem.fail
                    model.Blueprint.Source
                    "With `after`, a rate acts over several steps, so the models cannot be compared cell by cell."
                    "Write the difference as new values of its parameters, and compare those."
            else
                Loading.within settings (fun () -> LinearView.at question.Parts.At model) |> Result.bind id
        Problem.traverse viewOf [ first; second ]
        |> Result.bind (fun views -> ModelPair.create views[0] views[1])
        |> Result.bind (fun pair -> run settings question (first, second) (ModelLine.ofPair first pair) (ofCells pair))

    /// The same for one model, and that model with new values of some parameters. The line runs through those.
    let parameters
        (settings: Settings)
        (question: Question)
        (asked: (string * float) list)
        (written: Family)
        : Result<ComparisonResult, Problem list> =
        // An element becomes a parameter, under its usual name.
        let family = Family.withElements (List.map fst asked) written
        let values =
            Assignment.ofExactNames family.Prepared.Blueprint [| for name, _ in asked -> name |]
            |> Seq.map2
                (fun (name, value) found ->
                    Option.bind Result.toOption found |> Option.fold (fun _ (own: Assignment) -> own.Parameter) name,
                    value)
                asked
            |> List.ofSeq
        let attribute (amounts: (Cause * Estimate)[]) =
            let named (name: string) =
                let amount = amounts |> Array.tryFind (fst >> (=) (Cause.Parameter name)) |> Option.map snd
                Contribution(name, defaultArg amount (Estimate.exact Method.Structure 0.0))
            {
                nothing with
                    ByParameter = List.map (fst >> named) (Family.parameters family)
                    ByCause = List.map (fst >> named) values
            }
        let changed =
            values
            |> List.fold (fun found (name, value) -> Result.bind (Family.set name value) found) (Ok family)
        let modelOf = Family.modelWithin settings
        match Names.firstRepeated (List.map fst values), modelOf family, Result.bind modelOf changed with
        | Some name, _, _ ->
            Problem.fail "`With`" (Say.quoted name + " is given twice.") "Give each parameter one new value."
        | None, Ok model, _ when List.exists (fst >> model.Factors.Contains) values ->
            let name = values |> List.map fst |> List.find model.Factors.Contains
            Problem.fail
                "`With`"
                (Say.quoted name
                 + " differs between groups or environments, or uses a compartment, so no straight line leads from it to one number.")
                "Change the parameters that it is made of, or multiply it by a new one."
        | None, Error problems, _
        | None, _, Error problems -> Error problems
        | None, Ok first, Ok second ->
            run settings question (first, second) (ModelLine.ofParameters values family first) attribute
