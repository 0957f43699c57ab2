namespace PopFun.Core

/// The best estimate so far of a quantity that is still being refined.
type Progress = { Quantity: string; Estimate: Estimate }

/// How hard to work. The core has no clock: a time limit is a `ShouldStop` that reads one.
[<NoEquality; NoComparison>]
type Settings = {
    /// The largest error accepted. Without one, sampling aims at 1e-5 within a fixed amount of work.
    Tolerance: float option
    Seed: uint64
    /// Never changes a result.
    Threads: int
    /// Polled during long work, from any thread. Once it is true, the best answer so far is returned.
    ShouldStop: unit -> bool
    Report: Progress -> unit
}

/// Ready-made settings.
[<RequireQualifiedAccess>]
module Settings =
    /// No tolerance, a fixed seed, every core, no time limit and no progress.
    let defaults: Settings = {
        Tolerance = None
        Seed = 1UL
        Threads = System.Environment.ProcessorCount
        ShouldStop = fun () -> false
        Report = ignore
    }

    /// The defaults, working until the error is at most `tolerance`.
    let within (tolerance: float) : Settings = { defaults with Tolerance = Some tolerance }
