namespace PopFun.Core

open System

/// The values that one key takes over the draws.
[<Sealed; StructuredFormatDisplay("{Median} ({Low} to {High})")>]
type KeyRange internal (estimate: Estimate option, values: float[], influence: (string * float option) list) =
    let sorted = Array.sort values
    let finite = if Array.forall Double.IsFinite values then Some(Tally.ofValues values) else None

    /// The key's value for the model as written, where it has one.
    member _.Estimate: Estimate option = estimate

    /// In how many draws the key exists.
    member _.Draws: int = sorted.Length

    /// None where the draws reach both infinities.
    member _.Mean: float option =
        finite
        |> Option.fold (fun _ tally -> tally.Mean) (sorted[0] + Array.last sorted)
        |> Some
        |> Option.filter (Double.IsNaN >> not)

    /// The standard deviation; None for one draw, or where any is infinite.
    member _.Sd: float option =
        finite
        |> Option.filter (fun tally -> tally.Count > 1.0)
        |> Option.map (fun tally -> sqrt (tally.Squares / (tally.Count - 1.0)))

    /// Half the draws are under it.
    member _.Median: float = Ranks.quantile 0.5 sorted

    /// The low end of the 95% range.
    member _.Low: float = Ranks.quantile 0.025 sorted

    /// The high end of the 95% range.
    member _.High: float = Ranks.quantile 0.975 sorted

    /// The key's partial rank correlation with each parameter that is drawn; None where that cannot be told.
    member _.Influence: (string * float option) list = influence

/// What one observed column may show at a time after its last line, with the noise of observing it.
[<Sealed; StructuredFormatDisplay("{Column} at {Time}: {Median} ({Low} to {High})")>]
type ForecastBand internal (time: float, column: string, sorted: float[]) =
    /// On the clock of the observations: their `origin` plus the time after the start.
    member _.Time: float = time

    /// As the model's `observations` name it.
    member _.Column: string = column

    /// Over the draws.
    member val Mean: float = Array.average sorted

    /// Half the draws are under it.
    member val Median: float = Ranks.quantile 0.5 sorted

    /// The low end of the 95% range.
    member val Low: float = Ranks.quantile 0.025 sorted

    /// The high end of the 95% range.
    member val High: float = Ranks.quantile 0.975 sorted

/// One draw, with what it gave.
[<Sealed>]
type DrawRow internal (number: int, parameters: (string * float) list, outcome: Result<float option list, Problem>) =
    /// From 1, over all shards.
    member _.Number: int = number

    /// The parameters that were drawn.
    member _.Parameters: (string * float) list = parameters

    /// The value of each key, where it exists, or why the draw failed.
    member _.Outcome: Result<float option list, Problem> = outcome

/// What one draw gave.
[<NoEquality; NoComparison>]
type internal DrawAnswers = {
    Answers: Answer<Estimate>[]
    Notes: Warning list
    /// By line and then by column.
    Predicted: float[]
}

/// All that the summary of a run needs besides its draws. Every shard has the same.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal RunFacts = {
    /// The keys that were asked for, and then any that only the summary needs.
    Rows: Definition[]
    Asked: int
    /// Whether each key says what becomes of a population, and can sit at 0 or 1.
    Fates: bool[]
    /// The position of the key that is negative in a draw that declines.
    Decline: int option
    /// Whether that key is the fate from the start, which a draw may leave undecided.
    IsFromStart: bool
    /// For the model as written.
    Estimates: Estimate option[]
    /// The draws of all the shards together.
    Draws: int
    /// The parameters that are drawn.
    Names: string[]
    Individuals: float option
    Years: int option
    YearsLeftOut: bool
    /// For a posterior: how many observations it has, and how many independent draws it is worth.
    Posterior: (int * float) option
    Forecast: ForecastLines option
    /// Of the way that the models are drawn.
    Remarks: Warning list
    /// Of the model as written.
    Warnings: Warning list
    /// Under a tolerance, whether the model as written reached it.
    Converged: bool option
}

/// What a log holds, as plain data.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LoggedDraws = {
    /// By key and then by draw.
    Values: float voption[][]
    /// The sum of each key's errors.
    Errors: float[]
    Failures: (int * Problem)[]
    /// The forecast of each draw that has one.
    Predicted: float[][]
    /// Each with the key that it cost its value, and how often it came.
    Notes: (Warning * int option * int)[]
    Converged: bool
}

/// The draws so far, by key. `parametersOf` takes a draw's position among all shards, and
/// this shard is to hold `planned` draws from `first`.
[<Sealed>]
type internal DrawLog(facts: RunFacts, parametersOf: int -> float[], first: int, planned: int) =
    /// Influence is read from this many draws at most, which settles it to about 0.01.
    static let mostRanked = 50_000

    let rows = facts.Rows
    let values, errors =
        rows |> Array.map (fun _ -> ResizeArray<float voption>()), Array.zeroCreate<float> rows.Length
    let failures = Collections.Generic.SortedDictionary<int, Problem>()
    /// The first message of each code, and how often it came. One that cost a key its value has that key's place.
    let notes = Collections.Generic.Dictionary<string * int option, string * int>()
    let predicted = ResizeArray<float[]>()
    let mutable count = 0
    let mutable converged = true

    let noteTimes (added: int) (key: int option) (warning: Warning) : unit =
        notes[(warning.Code, key)] <-
            match notes.TryGetValue((warning.Code, key)) with
            | true, (message, times) -> message, times + added
            | _ -> warning.Message, added

    let note (key: int option) (warning: Warning) : unit = noteTimes 1 key warning

    member _.Facts: RunFacts = facts
    member _.Parameters(draw: int) : float[] = parametersOf (first + draw)
    member _.First: int = first
    member _.Planned: int = planned
    member _.Count: int = count
    member _.Failed: int = failures.Count
    member _.FirstFailure: (int * Problem) option =
        failures |> Seq.tryHead |> Option.map (fun failure -> first + failure.Key + 1, failure.Value)
    member _.Converged: bool = converged

    member _.Add(outcome: Result<DrawAnswers, Problem list>) : unit =
        match outcome with
        | Error problems ->
            failures[count] <- problems.Head
            values |> Array.iter _.Add(ValueNone)
        | Ok found ->
            List.iter (note None) found.Notes
            if found.Predicted.Length > 0 then
                predicted.Add found.Predicted
            for key, answer in Array.indexed found.Answers do
                values[key].Add(Refinement.value answer |> Option.toValueOption)
                match answer with
                | Known estimate when estimate.Error < infinity ->
                    errors[key] <- errors[key] + estimate.Error
                    converged <- converged && estimate.Converged
                | Known _ -> note (Some key) { Code = "not-converged"; Message = "It could not be worked out." }
                | Missing reason -> note (Some key) reason
                | Inapplicable -> ()
        count <- count + 1

    member _.Logged: LoggedDraws = {
        Values = values |> Array.map _.ToArray()
        Errors = errors
        Predicted = predicted.ToArray()
        Failures = [| for KeyValue(draw, problem) in failures -> draw, problem |]
        Notes = [|
            for KeyValue((code, key), (message, times)) in notes -> { Code = code; Message = message }, key, times
        |]
        Converged = converged
    }

    /// Adds the draws of the next shard.
    member _.Append(next: LoggedDraws) : unit =
        for key in 0 .. rows.Length - 1 do
            values[key].AddRange next.Values[key]
            errors[key] <- errors[key] + next.Errors[key]
        predicted.AddRange next.Predicted
        for draw, problem in next.Failures do
            failures[count + draw] <- problem
        for warning, key, times in next.Notes do
            noteTimes times key warning
        count <- values[0].Count
        converged <- converged && next.Converged

    member _.Value(key: int, draw: int) : float voption = values[key].[draw]

    member _.Values(key: int) : float[] = [|
        for value in values[key] do
            if value.IsSome then
                value.Value
    |]

    /// The mean error of computing a key in one draw.
    member this.Error(key: int) : float = errors[key] / float (max 1 (this.Values key).Length)

    /// What was noticed in some draws, apart from what the reader knows of the model as written.
    member _.Remarks(known: Warning list) : Warning list = [
        for KeyValue((code, key), (message, times)) in notes do
            let isNew = known |> List.forall (fun warning -> warning.Code <> code)
            let share = Say.count (int64 times) + " of " + Say.counted count "draw"
            match key with
            | Some place when isNew || times < count - failures.Count -> {
                Code = code
                Message = "The range of " + rows[place].Label + " leaves out " + share + ". " + message
              }
            | None when isNew -> { Code = code; Message = "In " + share + ", as in this one: " + message }
            | _ -> ()
    ]

    member this.Influence(key: int) : (string * float option) list =
        let used =
            Seq.init count id
            |> Seq.filter (fun draw -> values[key].[draw].IsSome)
            |> Seq.truncate mostRanked
            |> Seq.toArray
        if facts.Names.Length = 0 || used.Length = 0 then
            []
        else
            let inputs = used |> Array.map this.Parameters |> Array.transpose
            Ranks.partialCorrelations inputs (used |> Array.map (fun draw -> values[key].[draw].Value))
            |> Array.zip facts.Names
            |> List.ofArray

    member _.Forecast: ForecastBand list = [
        for lines in facts.Forecast |> Option.filter (fun _ -> predicted.Count > 0) |> Option.toList do
            for line, time in Array.indexed lines.Times do
                for column, name in Array.indexed lines.Columns do
                    let cell = line * lines.Columns.Length + column
                    ForecastBand(time, name, Array.sort [| for draw in predicted -> draw[cell] |])
    ]

    /// Each draw, with the values of the keys that were asked for.
    member this.Rows: DrawRow seq =
        Seq.init count (fun draw ->
            let outcome =
                match failures.TryGetValue draw with
                | true, problem -> Error problem
                | _ -> Ok(List.init facts.Asked (fun key -> ValueOption.toOption (values[key].[draw])))
            DrawRow(first + draw + 1, List.ofArray (Array.zip facts.Names (this.Parameters draw)), outcome))

/// A run before its first draw: the empty log, and the work of one draw, unless the run was stopped before that.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal DrawRun = { Log: DrawLog; Work: (int -> Result<DrawAnswers, Problem list>) option }

/// What the data leave open about some keys.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type UncertaintyResult
    internal
    (
        log: DrawLog,
        quantities: (Key * KeyRange option) list,
        decline: float option,
        warnings: Warning list,
        converged: bool
    ) =
    member internal _.Log: DrawLog = log

    /// How many observations the draws are given, where they are from a posterior.
    member _.Observations: int option = Option.map fst log.Facts.Posterior

    /// How many independent draws from the posterior these are worth; None where there is no posterior.
    member _.EffectiveDraws: float option =
        log.Facts.Posterior
        |> Option.map (fun (_, effective) -> round (effective * float (log.Count - log.Failed) / float log.Facts.Draws))

    /// The observed columns after their last line and up to `Until`, by time and then by column.
    member val Forecast: ForecastBand list = log.Forecast

    /// How many draws were finished, those that failed included.
    member _.Draws: int = log.Count

    /// How many gave a model that is invalid, or that a key refuses. They are in no range.
    member _.Failed: int = log.Failed

    /// The share of the draws that decline in the long run: with `sizes`, those in which the path from the start dies
    /// out, and otherwise those with a negative r. None where the model has no r, or the fate is undecided.
    member _.ChanceOfDecline: float option = decline

    /// Each key that was asked for; None where no draw has it.
    member _.Quantities: (Key * KeyRange option) list = quantities

    /// The range of one key.
    member _.Item
        with get (key: string): KeyRange option =
            quantities |> List.tryFind (fun (each, _) -> each.Name = key) |> Option.bind snd

    /// The parameters that were drawn, from laws or a table.
    member _.Parameters: string list = List.ofArray log.Facts.Names

    /// How many fates the model's census holds, if it has one.
    member _.Individuals: float option = log.Facts.Individuals

    /// How many years were taken as a sample, if they were.
    member _.Years: int option = log.Facts.Years

    /// Whether the model has years that are taken for all that can happen.
    member _.YearsLeftOut: bool = log.Facts.YearsLeftOut

    /// Every draw, in order.
    member _.Rows: DrawRow seq = log.Rows

    /// What the reader should know.
    member _.Warnings: Warning list = warnings

    member private _.Display: string =
        Printed.withWarnings warnings [
            for key, found in quantities do
                for range in Option.toList found do
                    $"{key} = %A{range}"
        ]

    /// False when the work was stopped before the last draw, a posterior is worth under a quarter of its draws, or a tolerance was not reached.
    member _.Converged: bool = converged
