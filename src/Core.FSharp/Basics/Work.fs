namespace PopFun.Core

open System
open System.Threading.Tasks

/// One of a lazy sequence of better answers, with the work spent so far in multiply-adds: a count, not a clock.
[<NoEquality; NoComparison>]
type internal Round<'T> = { Result: 'T; Spent: float }

/// Running work in parallel, and deciding when it is enough.
[<RequireQualifiedAccess>]
module internal Work =
    /// What sampling aims at when no tolerance is given.
    [<Literal>]
    let DefaultAim = 1e-5

    /// The scalar multiply-adds allowed when no tolerance is given: a second or two.
    [<Literal>]
    let Budget = 3e9

    /// `Array.init` on the threads of the settings.
    let map (settings: Settings) (count: int) (item: int -> 'T) : 'T[] =
        if settings.Threads <= 1 || count <= 1 then
            Array.init count item
        else
            let results = Array.zeroCreate count
            let options = ParallelOptions(MaxDegreeOfParallelism = settings.Threads)
            let stoppable = Stop.shared item
            try
                Parallel.For(0, count, options, (fun index -> results[index] <- stoppable index)) |> ignore
            with :? AggregateException as failure ->
                Runtime.ExceptionServices.ExceptionDispatchInfo.Throw failure.InnerExceptions[0]
            results

    /// Marks an estimate that misses the tolerance that was asked for, or whose sampling was cut short.
    let judge (settings: Settings) (estimate: Estimate) : Estimate =
        match settings.Tolerance with
        | Some tolerance when estimate.Error > tolerance -> { estimate with Converged = false }
        | None when estimate.Method.IsSampled && estimate.Error > DefaultAim && settings.ShouldStop() -> {
            estimate with
                Converged = false
          }
        | _ -> estimate

    /// The error to work towards.
    let aim (settings: Settings) : float = defaultArg settings.Tolerance DefaultAim

    /// Draws on several sequences, always the one furthest behind, until each meets the aim, ends or spends
    /// the budget, or the caller stops. `worst` gives the estimate of a result that is furthest from done.
    /// A sequence that is stopped within its first round gives nothing.
    let settleAll (settings: Settings) (worst: 'T -> Estimate) (tasks: (string * Round<'T> seq) list) : 'T option list =
        let start (name: string, rounds: Round<'T> seq) =
            Stop.attempt settings (fun () ->
                let source = rounds.GetEnumerator()
                source.MoveNext() |> ignore
                name, source, ref source.Current)
        let started = List.map start tasks
        let running = List.choose id started
        let isUnfinished (round: Round<'T>) =
            (worst round.Result).Error > aim settings && (settings.Tolerance.IsSome || round.Spent < Budget)
        let mutable waiting = running |> List.filter (fun (_, _, latest) -> isUnfinished latest.Value)
        while not waiting.IsEmpty && not (settings.ShouldStop()) do
            let name, source, latest = waiting |> List.minBy (fun (_, _, latest) -> latest.Value.Spent)
            settings.Report { Quantity = name; Estimate = worst latest.Value.Result }
            let advanced = Stop.attempt settings source.MoveNext = Some true
            if advanced then
                latest.Value <- source.Current
            if not (advanced && isUnfinished latest.Value) then
                waiting <- waiting |> List.filter (fun (_, other, _) -> not (Object.ReferenceEquals(other, source)))
        started |> List.map (Option.map (fun (_, _, latest) -> latest.Value.Result))

    /// Refines one result as far as the settings ask. Without even a first one, the enclosing attempt ends.
    let settleOne (settings: Settings) (worst: 'T -> Estimate) (name: string) (rounds: Round<'T> seq) : 'T =
        match settleAll settings worst [ name, rounds ] with
        | [ Some result ] -> result
        | _ -> raise (StoppedException())

    /// Refines one estimate as far as the settings ask.
    let settle (settings: Settings) (name: string) (rounds: Round<Estimate> seq) : Estimate =
        settleOne settings id name rounds |> judge settings

    /// The first estimate within `error`, or the one at which `work` is spent or the caller stops.
    let upTo (settings: Settings) (error: float) (work: float) (rounds: Round<Estimate> seq) : Estimate =
        use source = rounds.GetEnumerator()
        let rec next (latest: Round<Estimate>) =
            let isEnough = latest.Spent > work || latest.Result.Error < error || settings.ShouldStop()
            if isEnough || not (source.MoveNext()) then latest.Result else next source.Current
        source.MoveNext() |> ignore
        next source.Current

    /// The same rounds, ending where one is stopped.
    let untilStopped (settings: Settings) (rounds: Round<'T> seq) : Round<'T> seq =
        seq {
            use source = rounds.GetEnumerator()
            while Stop.attempt settings source.MoveNext = Some true do
                source.Current
        }

    /// A sequence for an answer that needs no refining.
    let finished (result: 'T) : Round<'T> seq = [ { Result = result; Spent = 0.0 } ]

    let mapRounds (change: 'T -> 'U) (rounds: Round<'T> seq) : Round<'U> seq =
        rounds |> Seq.map (fun round -> { Result = change round.Result; Spent = round.Spent })

    /// The `not-converged` warnings for named estimates.
    let shortfalls (estimates: (string * Estimate) list) : Warning list = [
        for name, estimate in estimates do
            if not estimate.Converged then
                {
                    Code = "not-converged"
                    Message = name + " did not converge: it is known only to ±" + Show.number estimate.Error + "."
                }
    ]
