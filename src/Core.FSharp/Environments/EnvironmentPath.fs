// Draws the environment of continuous time along a path: exponential sojourns, with seasonal switching rates by
// thinning (Lewis & Shedler 1979).
namespace PopFun.Core

/// The environments of continuous time, as paths meet them.
[<NoEquality; NoComparison>]
type internal ContinuousEnvironment = {
    Environments: Rates[]
    Table: Timetable
    /// None where the calendar sets the environment.
    Switching: Switching option
    /// Whether the environment is drawn afresh, with equal chances, as each period begins.
    IsRedrawn: bool
    Start: float
} with

    member this.IsRandom: bool = this.Switching.IsSome || this.IsRedrawn

/// A stretch of time in one environment and one slice of the period.
[<Struct>]
type internal Sojourn = { Environment: int; Slice: int; From: float; Until: float }

/// One path of a continuous-time environment. Seasonal rates of switching are drawn by thinning.
[<Sealed>]
type internal EnvironmentPath(continuous: ContinuousEnvironment, random: RandomStream) =
    let mutable present =
        match continuous.Switching with
        | Some switching -> random.Choose(switching.First, 1.0)
        | None -> if continuous.IsRedrawn then random.Next continuous.Environments.Length else 0

    // The time of the period at which the last sojourn ended.
    let mutable reached = 0.0

    let switch (switching: Switching) (slice: int) (time: float) (bound: float) : unit =
        let rates = switching.At slice time
        let mutable left = random.NextDouble() * bound
        let from = present
        for next in 0 .. rates.Columns - 1 do
            if left >= 0.0 && left < rates[from, next] then
                present <- next
            left <- left - rates[from, next]

    member _.Remember() : float[] = [| float present; reached |]

    member _.Recall(memory: float[]) : unit =
        present <- int memory[0]
        reached <- memory[1]

    /// Visits in order the sojourns of a part of one slice.
    member _.Within(slice: int, from: float, until: float, visit: Sojourn -> unit) : unit =
        Stop.spend 50.0
        match continuous.Switching with
        | None when continuous.IsRedrawn ->
            // Rounding may hide the very start of a period between two calls.
            if from = 0.0 || from < reached - 0.5 * continuous.Table.Period then
                present <- random.Next continuous.Environments.Length
            reached <- until
            visit { Environment = present; Slice = slice; From = from; Until = until }
        | None ->
            visit {
                Environment = continuous.Table.Owners[slice]
                Slice = slice
                From = from
                Until = until
            }
        | Some switching ->
            let mutable now = from
            while now < until do
                Stop.spend 100.0
                let bound = switching.MostLeaving[slice][present]
                let tick = if bound > 0.0 then now + random.Wait bound else infinity
                visit { Environment = present; Slice = slice; From = now; Until = min tick until }
                if tick < until then
                    switch switching slice tick bound
                now <- tick

    /// Visits in order the sojourns between two times after the start.
    member this.Pass(first: float, last: float, visit: Sojourn -> unit) : unit =
        Timetable.forward continuous.Table (continuous.Start + first) (last - first) (fun slice from until ->
            this.Within(slice, from, until, visit))

[<RequireQualifiedAccess>]
module internal ContinuousEnvironment =
    let ofPeriodic (model: Periodic) (start: Start) : ContinuousEnvironment = {
        Environments = model.Environments
        Table = Timetable.ofPeriodic model
        Switching = None
        IsRedrawn = false
        Start = start.Time
    }

    let ofSwitched (switching: Switching) (model: Switched) (start: Start) : ContinuousEnvironment = {
        Environments = model.Environments
        Table = switching.Table
        Switching = Some switching
        IsRedrawn = false
        Start = start.Time
    }

    /// Periods of one environment each. The slices are cut wherever any of them is.
    let ofPeriods (periods: Periodic[]) (start: Start) : ContinuousEnvironment =
        let cuts =
            periods
            |> Array.collect (fun period -> (CutPeriod period.Pieces).Cuts)
            |> Array.distinct
            |> Array.sort
        {
            Environments = periods |> Array.map _.Environments[0]
            Table = Timetable.ofVarying (CutPeriod.between cuts)
            Switching = None
            IsRedrawn = true
            Start = start.Time
        }

    /// The rules for individuals in each environment.
    let lives (continuous: ContinuousEnvironment) : LifeRules[] =
        let times (environment: int) = [|
            for slice in 0 .. continuous.Table.Count - 1 do
                if continuous.IsRandom || continuous.Table.Owners[slice] = environment then
                    yield! Timetable.samples continuous.Table slice
        |]
        continuous.Environments |> Array.mapi (times >> LifeRules.ofRates)
