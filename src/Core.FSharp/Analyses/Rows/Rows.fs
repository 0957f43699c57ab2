namespace PopFun.Core

open System.Collections.Generic
open System.Threading
open System.Threading.Tasks

/// Makes and solves the models of a sweep or a batch on the threads of the settings, a bounded number of rows ahead of the reader.
[<RequireQualifiedAccess>]
module internal Rows =
    /// Enough to keep the threads busy behind one slow row.
    [<Literal>]
    let private RowsAheadPerThread = 32

    let checkShard (shard: Shard) : Problem list = [
        if shard.Index < 1 || shard.Index > shard.Count then
            Problem.at
                "`Shard`"
                ("There is no part " + string<int> shard.Index + " of " + string<int> shard.Count + ".")
                "Write I/N with I from 1 to N."
    ]

    /// The zero-based position of the shard's first row, and of the first row after it.
    let span (shard: Shard) (total: int64) : int64 * int64 =
        let boundary (parts: int) = int64 (bigint total * bigint parts / bigint shard.Count)
        boundary (shard.Index - 1), boundary shard.Index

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
                    Problem.failAs
                        "solver-failed"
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

    let ask
        (settings: Settings)
        (options: RowOptions)
        (question: Question)
        (models: RowModels<'Key>)
        : Result<AnsweredRow<'Key> seq, Problem list> =
        Catalogue.rowsOf question
        |> Result.map (fun rows ->
            let find (alone: Settings) = Evaluation.run alone question rows >> Result.map Answers
            solve settings options.BeginRow find models
            |> Seq.map (fun (key, outcome) -> AnsweredRow(key, outcome, [])))
