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
                "--shard"
                ("There is no part " + string<int> shard.Index + " of " + string<int> shard.Count + ".")
                "Write I/N with I from 1 to N."
    ]

    let span (shard: Shard) (total: int64) : int64 * int64 =
        let boundary (parts: int) = int64 (bigint total * bigint parts / bigint shard.Count)
        boundary (shard.Index - 1), boundary shard.Index

    /// The solvers that a model's quantities share, each run at most once.
    let private quantityOf (settings: Settings) (model: Model) : Target -> Result<Answer<Estimate>, Problem list> =
        let growthRate = lazy (GrowthRate.estimate settings model)
        let detailed = lazy (Analysis.run settings Analysis.standard model)
        fun target ->
            match target with
            | Target.GrowthRate -> Ok(Known growthRate.Value)
            | Target.Lambda -> Ok(Known(Estimate.exponential growthRate.Value))
            | Target.R0 -> Ok(ReproductionNumber.estimate settings model)
            | Target.MeanGrowthRate -> Ok(Known(GrowthRate.ofMean settings model))
            | Target.MeanR0 -> Ok(ReproductionNumber.ofMean settings model)
            | Target.CycleGrowth -> detailed.Value |> Result.map _.CycleGrowth
            | Target.Entropy -> detailed.Value |> Result.map _.Entropy
            | Target.ExtinctionRate -> Extinction.rate settings model

    let private warningsOf (target: Target, answer: Answer<Estimate>) : Warning list =
        match answer with
        | Known estimate when not estimate.Converged -> Work.shortfalls [ string<Target> target, estimate ]
        | _ -> Answer.warnings answer

    let private find (settings: Settings) (request: RowRequest) (model: Model) : Result<Findings, Problem list> =
        let whenAsked (asked: 'Request option) (run: 'Request -> Model -> Result<'T, Problem list>) =
            match asked with
            | Some wanted -> run wanted model |> Result.map Some
            | None -> Ok None
        let quantity = quantityOf settings model
        let add (target: Target) (others: Result<(Target * Answer<Estimate>) list, Problem list>) =
            others
            |> Result.bind (fun rest -> quantity target |> Result.map (fun answer -> (target, answer) :: rest))
        match
            List.foldBack add request.Quantities (Ok []),
            whenAsked request.Analysis (Analysis.run settings),
            whenAsked request.Extinction (Extinction.run settings)
        with
        | Ok quantities, Ok analysis, Ok extinction ->
            let warnings =
                (analysis |> Option.map _.Warnings |> Option.defaultValue model.Notes)
                @ (extinction |> Option.map _.Warnings |> Option.defaultValue [])
                @ List.collect warningsOf quantities
            Ok {
                Quantities = quantities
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

    let solve
        (settings: Settings)
        (request: RowRequest)
        (models: ((string * 'Key) list * (unit -> Result<Model, Problem list>)) seq)
        : Row<'Key> seq =
        let row (isAbandoned: unit -> bool) (key: (string * 'Key) list, make: unit -> Result<Model, Problem list>) =
            let isOver = request.BeginRow()
            let shouldStop () = isOver () || isAbandoned () || settings.ShouldStop()
            let alone = { settings with Threads = 1; ShouldStop = shouldStop; Report = ignore }
            let outcome =
                try
                    make () |> Result.bind (find alone request)
                with failure ->
                    Problem.fail
                        "this row"
                        ("The solver failed: " + failure.Message)
                        "Analyze its model alone to see where."
            { Key = key; Outcome = outcome }
        let rows =
            if settings.Threads <= 1 then
                Seq.map (row (fun () -> false)) models
            else
                inOrder settings.Threads row models
        // A row that was cut short would differ from that of a whole run, so it is not given.
        rows |> Seq.takeWhile (fun _ -> not (settings.ShouldStop()))
