namespace PopFun.Core

open System

/// Unwinds a computation that has no answer yet, as far as the nearest `Stop.attempt`.
[<Sealed>]
type internal StoppedException() =
    inherit OperationCanceledException()

/// The caller's wish to stop, as the computation on one thread sees it.
[<Sealed>]
type internal StopWatcher(shouldStop: unit -> bool) =
    /// Multiply-adds between two questions to the caller: about a millisecond.
    static let interval = 1e6

    /// Multiply-adds allowed once the caller has said stop, so that cheap answers are still given.
    static let allowance = 5e7

    [<ThreadStatic; DefaultValue>]
    static val mutable private current: StopWatcher option

    let mutable unasked = 0.0
    let mutable overdue = 0.0

    static member Current
        with get (): StopWatcher option = StopWatcher.current
        and set (watcher: StopWatcher option) = StopWatcher.current <- watcher

    member _.ShouldStop: unit -> bool = shouldStop

    member _.Spend(work: float) : unit =
        unasked <- unasked + work
        if unasked >= interval then
            if shouldStop () then
                overdue <- overdue + unasked
            unasked <- 0.0
            if overdue > allowance then
                raise (StoppedException())

/// Lets any loop be stopped. Loops that hold a partial answer ask `Settings.ShouldStop` and return it;
/// integrators and factorisations, which hold none, report their work here.
[<RequireQualifiedAccess>]
module internal Stop =
    /// Counts multiply-adds, and ends the enclosing `attempt` once the caller has said stop. Outside one it does nothing.
    let spend (work: float) : unit =
        match StopWatcher.Current with
        | Some watcher -> watcher.Spend work
        | None -> ()

    let private watched (shouldStop: unit -> bool) (work: unit -> 'T) : 'T =
        let outer = StopWatcher.Current
        StopWatcher.Current <- Some(StopWatcher shouldStop)
        try
            work ()
        finally
            StopWatcher.Current <- outer

    /// The result of `work`, unless it was stopped before it had one.
    let attempt (settings: Settings) (work: unit -> 'T) : 'T option =
        try
            Some(watched settings.ShouldStop work)
        with :? StoppedException ->
            None

    /// Work for another thread, which can be stopped as that of this thread can.
    let shared (work: int -> 'T) : int -> 'T =
        match StopWatcher.Current with
        | Some watcher -> fun index -> watched watcher.ShouldStop (fun () -> work index)
        | None -> work

    /// Why an answer is missing when its work was stopped.
    let reason (label: string) : Warning = {
        Code = "not-converged"
        Message = "The run was stopped before there was any estimate of " + label + ". Allow more time."
    }

    /// What a released result, whose field cannot be missing, holds in place of an estimate.
    let unknown: Estimate = { Value = 0.0; Error = infinity; Method = Method.Structure; Converged = false }
