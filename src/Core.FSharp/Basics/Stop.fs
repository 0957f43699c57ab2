namespace PopFun.Core

open System
open System.Threading
open System.Threading.Tasks

/// Unwinds a computation that has no answer yet, as far as the nearest `Stop.attempt`.
[<Sealed>]
type internal StoppedException() =
    inherit OperationCanceledException()

/// The caller's wish to stop, as the computation on one thread sees it.
[<Sealed>]
type internal StopWatcher(shouldStop: unit -> bool, overdue: int64 ref) =
    /// Multiply-adds between two questions to the caller: about a millisecond.
    static let interval = 1e6

    /// Multiply-adds allowed once the caller has said stop, so that cheap answers are still given.
    static let allowance = 50_000_000L

    [<ThreadStatic; DefaultValue>]
    static val mutable private current: StopWatcher option

    let mutable unasked = 0.0

    static member Current
        with get (): StopWatcher option = StopWatcher.current
        and set (watcher: StopWatcher option) = StopWatcher.current <- watcher

    member _.ShouldStop: unit -> bool = shouldStop

    /// A watcher for another thread, which draws on the same allowance.
    member _.Fork() : StopWatcher = StopWatcher(shouldStop, overdue)

    /// Asks the caller, and charges the work since the last question to the allowance if the answer is stop.
    member _.Ask() : unit =
        if unasked > 0.0 && shouldStop () then
            Interlocked.Add(&overdue.contents, int64 (min unasked 1e12)) |> ignore
        unasked <- 0.0

    member _.EndIfOverdue() : unit =
        if overdue.Value > allowance then
            raise (StoppedException())

    member this.Spend(work: float) : unit =
        unasked <- unasked + work
        if unasked >= interval then
            this.Ask()
            this.EndIfOverdue()

/// Lets any loop be stopped. Loops that hold a partial answer ask `Settings.ShouldStop` and return it;
/// integrators and factorisations, which hold none, report their work here.
[<RequireQualifiedAccess>]
module internal Stop =
    /// Counts multiply-adds, and ends the enclosing `attempt` once the caller has said stop. Outside one it does nothing.
    let spend (work: float) : unit =
        match StopWatcher.Current with
        | Some watcher -> watcher.Spend work
        | None -> ()

    /// For a kernel on a matrix of any size. A small one costs nothing here, and is counted by the loop that calls it.
    let inline spendOnCells (cells: int) : unit =
        if cells >= 256 then
            spend (float cells)

    let watched (watcher: StopWatcher option) (work: unit -> 'T) : 'T =
        let outer = StopWatcher.Current
        StopWatcher.Current <- watcher
        try
            work ()
        finally
            StopWatcher.Current <- outer

    /// The result of `work`, unless it was stopped before it had one.
    let attempt (settings: Settings) (work: unit -> 'T) : 'T option =
        try
            Some(watched (Some(StopWatcher(settings.ShouldStop, ref 0L))) work)
        with :? StoppedException ->
            None

    /// A lazy value that outlives the run which first asks for it. It cannot be stopped, since it would keep the exception.
    /// Inline, because the native compiler must see the type.
    let inline lasting (work: unit -> 'T) : Lazy<'T> = lazy (watched None work)

    /// The `ShouldStop` of the enclosing attempt, for a loop that is given no settings.
    let question () : unit -> bool =
        match StopWatcher.Current with
        | Some watcher -> watcher.ShouldStop
        | None -> fun () -> false

    /// Work for another thread, which can be stopped as that of this thread can.
    let shared (work: int -> 'T) : int -> 'T =
        match StopWatcher.Current with
        | Some watcher ->
            fun index ->
                let own = watcher.Fork()
                own.EndIfOverdue()
                let result = watched (Some own) (fun () -> work index)
                own.Ask()
                result
        | None -> work

    /// A library's routine of about `work` multiply-adds, which cannot be interrupted. A long one runs on a thread
    /// of its own, and is left to end there if the caller stops. It must write to nothing that others read.
    /// A browser has no second thread.
    let abandoning (work: float) (routine: unit -> 'T) : 'T =
        if work < 1e8 || StopWatcher.Current.IsNone || OperatingSystem.IsBrowser() then
            spend work
            routine ()
        else
            let task = Task.Factory.StartNew(Func<'T> routine, TaskCreationOptions.LongRunning)
            while Task.WaitAny([| task :> Task |], 10) < 0 do
                spend 1e7
            task.GetAwaiter().GetResult()

    /// Why an answer is missing when its work was stopped.
    let reason (label: string) : Warning = {
        Code = "not-converged"
        Message = "The run was stopped before there was any estimate of " + label + ". Allow more time."
    }

    /// What a released result, whose field cannot be missing, holds in place of an estimate.
    let unknown: Estimate = { Value = 0.0; Error = infinity; Method = Method.Structure; Converged = false }
