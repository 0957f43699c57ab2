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
type internal DrawAnswers = { Answers: Answer<Estimate>[]; Notes: Warning list }

/// The draws so far, by key.
[<Sealed>]
type internal DrawLog(draws: DrawnModels, first: int, rows: Definition[]) =
    /// Influence is read from this many draws at most, which settles it to about 0.01.
    static let mostRanked = 50_000

    let values, errors =
        rows |> Array.map (fun _ -> ResizeArray<float voption>()), Array.zeroCreate<float> rows.Length
    let failures = Collections.Generic.SortedDictionary<int, Problem>()
    /// The first message of each code, and how often it came. One that cost a key its value has that key's place.
    let notes = Collections.Generic.Dictionary<string * int option, string * int>()
    let mutable count = 0
    let mutable converged = true

    let note (key: int option) (warning: Warning) : unit =
        notes[(warning.Code, key)] <-
            match notes.TryGetValue((warning.Code, key)) with
            | true, (message, times) -> message, times + 1
            | _ -> warning.Message, 1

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

    member _.Influence(key: int) : (string * float option) list =
        let used =
            Seq.init count id
            |> Seq.filter (fun draw -> values[key].[draw].IsSome)
            |> Seq.truncate mostRanked
            |> Seq.toArray
        if draws.Names.Length = 0 || used.Length = 0 then
            []
        else
            let inputs = used |> Array.map (fun draw -> draws.Values(first + draw)) |> Array.transpose
            Ranks.partialCorrelations inputs (used |> Array.map (fun draw -> values[key].[draw].Value))
            |> Array.zip draws.Names
            |> List.ofArray

    /// Each draw, with the values of the first `shown` keys.
    member _.Rows(shown: int) : DrawRow seq =
        Seq.init count (fun draw ->
            let outcome =
                match failures.TryGetValue draw with
                | true, problem -> Error problem
                | _ -> Ok(List.init shown (fun key -> ValueOption.toOption (values[key].[draw])))
            DrawRow(first + draw + 1, List.ofArray (Array.zip draws.Names (draws.Values(first + draw))), outcome))

/// What the data leave open about some keys.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type UncertaintyResult
    internal
    (
        draws: DrawnModels,
        log: DrawLog,
        quantities: (Key * KeyRange option) list,
        decline: float option,
        warnings: Warning list,
        converged: bool
    ) =
    /// How many draws were finished, those that failed included.
    member _.Draws: int = log.Count

    /// How many gave a model that is invalid, or that a key refuses. They are in no range.
    member _.Failed: int = log.Failed

    /// The share of the draws in which r is negative; None where the model has no r.
    member _.ChanceOfDecline: float option = decline

    /// Each key that was asked for; None where no draw has it.
    member _.Quantities: (Key * KeyRange option) list = quantities

    /// The range of one key.
    member _.Item
        with get (key: string): KeyRange option =
            quantities |> List.tryFind (fun (each, _) -> each.Name = key) |> Option.bind snd

    /// The parameters that were drawn, from laws or a table.
    member _.Parameters: string list = List.ofArray draws.Names

    /// How many fates the model's census holds, if it has one.
    member _.Individuals: float option = draws.Centre.Blueprint.Census |> Option.map CensusCounts.individuals

    /// How many years were taken as a sample, if they were.
    member _.Years: int option = draws.Years |> Option.map _.Count

    /// Whether the model has years that are taken for all that can happen.
    member _.YearsLeftOut: bool = draws.YearsLeftOut

    /// Every draw, in order.
    member _.Rows: DrawRow seq = log.Rows quantities.Length

    /// What the reader should know.
    member _.Warnings: Warning list = warnings

    member private _.Display: string =
        Printed.withWarnings warnings [
            for key, found in quantities do
                for range in Option.toList found do
                    $"{key} = %A{range}"
        ]

    /// False when the work was stopped before the last draw, or a tolerance was not reached.
    member _.Converged: bool = converged
