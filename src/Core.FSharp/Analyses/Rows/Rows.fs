namespace PopFun.Core

open System.Collections.Generic
open System.Threading
open System.Threading.Tasks

[<RequireQualifiedAccess>]
module Rows =
    /// Enough to keep the threads busy behind one slow row.
    [<Literal>]
    let RowsAheadPerThread = 32

    let only (quantities: Target list) : RowRequest = {
        Quantities = quantities
        Analysis = None
        Extinction = None
        Shard = { Index = 1; Count = 1 }
        BeginRow = fun () -> fun () -> false
    }

    let standard: RowRequest = { only [] with Analysis = Some Analysis.standard }

    let checkShard (shard: Shard) : Problem list = [
        if shard.Index < 1 || shard.Index > shard.Count then
            Problem.at
                "`Shard`"
                ("There is no part " + string<int> shard.Index + " of " + string<int> shard.Count + ".")
                "Write I/N with I from 1 to N."
    ]

    let span (shard: Shard) (total: int64) : int64 * int64 =
        let boundary (parts: int) = int64 (bigint total * bigint parts / bigint shard.Count)
        boundary (shard.Index - 1), boundary shard.Index

    let private find (request: RowRequest) (settings: Settings) (model: Model) : Result<Findings, Problem list> =
        let names = request.Quantities |> List.map (fun target -> (Catalogue.ofTarget target).Name)
        let whenAsked (asked: 'Request option) (run: 'Request -> Model -> Result<'T, Problem list>) =
            match asked with
            | Some wanted -> run wanted model |> Result.map Some
            | None -> Ok None
        match
            Answers.ask settings (Question.ofKeys names) model,
            whenAsked request.Analysis (Analysis.run settings),
            whenAsked request.Extinction (Extinction.run settings)
        with
        | Ok answers, Ok analysis, Ok extinction ->
            let warnings =
                (analysis |> Option.map _.Warnings |> Option.defaultValue [])
                @ (extinction |> Option.map _.Warnings |> Option.defaultValue [])
                @ answers.Warnings
            Ok {
                Quantities = List.zip request.Quantities (List.map answers.Number names)
                Analysis = analysis
                Extinction = extinction
                Warnings = List.distinct warnings
            }
        | Error problems, _, _
        | _, Error problems, _
        | _, _, Error problems -> Error problems

    /// A lazy `Seq.map` on several threads. Work that has begun is told when nobody wants it any more.
    let private inOrder (threads: int) (work: (unit -> bool) -> 'T -> 'U) (items: 'T seq) : 'U seq =
        seq {
            let scheduler = ConcurrentExclusiveSchedulerPair(TaskScheduler.Default, threads).ConcurrentScheduler
            let abandoned = new CancellationTokenSource()
            let isAbandoned () = abandoned.IsCancellationRequested
            let pending = Queue<Task<'U>>()
            try
                for item in items do
                    let job () = work isAbandoned item
                    pending.Enqueue(Task.Factory.StartNew(job, abandoned.Token, TaskCreationOptions.None, scheduler))
                    while pending.Count > 0
                          && (pending.Count / RowsAheadPerThread >= threads || pending.Peek().IsCompleted) do
                        yield pending.Dequeue().Result
                while pending.Count > 0 do
                    yield pending.Dequeue().Result
            finally
                abandoned.Cancel()
        }

    let private solve
        (settings: Settings)
        (beginRow: unit -> unit -> bool)
        (find: Settings -> Model -> Result<'T, Problem list>)
        (models: RowModels<'Key>)
        : ((string * 'Key) list * Result<'T, Problem list>) seq =
        let row (isAbandoned: unit -> bool) (key: (string * 'Key) list, make: unit -> Result<Model, Problem list>) =
            let isOver = beginRow ()
            let shouldStop () = isOver () || isAbandoned () || settings.ShouldStop()
            let alone = { settings with Threads = 1; ShouldStop = shouldStop; Report = ignore }
            let outcome =
                try
                    Family.unlessStopped alone make |> Result.bind (find alone)
                with failure ->
                    Problem.fail
                        "this row"
                        ("The solver failed: " + failure.Message)
                        "Analyze its model alone to see where."
            key, outcome
        let rows =
            if settings.Threads <= 1 then
                Seq.map (row (fun () -> false)) models
            else
                inOrder settings.Threads row models
        // A row that was cut short would differ from that of a whole run, so it is not given.
        rows |> Seq.takeWhile (fun _ -> not (settings.ShouldStop()))

    let run (settings: Settings) (request: RowRequest) (models: RowModels<'Key>) : Row<'Key> seq =
        solve settings request.BeginRow (find request) models
        |> Seq.map (fun (key, outcome) -> { Key = key; Outcome = outcome })

    let ask
        (settings: Settings)
        (options: RowOptions)
        (question: Question)
        (models: RowModels<'Key>)
        : Result<AnsweredRow<'Key> seq, Problem list> =
        Catalogue.rowsOf question
        |> Result.map (fun rows ->
            let find (alone: Settings) = Evaluation.run alone question rows >> Result.map Answers
            solve settings options.BeginRow find models |> Seq.map AnsweredRow)
