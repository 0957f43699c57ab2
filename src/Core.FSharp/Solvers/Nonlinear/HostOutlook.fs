namespace PopFun.Core

/// How a rare infection grows among its hosts, now and later.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal HostOutlook = {
    /// r at the disease-free state.
    LongRun: Lazy<Estimate>
    /// r with the uninfected held at some sizes, and minus infinity where there is none.
    Held: float[] -> float
}

/// Whether the hosts, on their way to the disease-free state, can still end a line of infection that has grown large.
/// They change slowly, so the line's logarithm gains the integral of the growth rate with the hosts held as they are.
[<RequireQualifiedAccess>]
module internal HostOutlook =
    /// The ratio of each time that is looked at to the one before.
    [<Literal>]
    let private Spacing = 1.2

    /// Whether the rates are too near those of the long run, at a time that the path has reached, for r to change sign.
    let hasSettled (outlook: HostOutlook) (start: UnsettledStart) (path: UninfectedPath) (time: float) : bool =
        let margin = max (0.1 * abs outlook.LongRun.Value.Value) (1e-9 * start.Flows.Pace.Value)
        UnsettledStart.drift start time (path.At time) <= margin

    /// Whether a line never falls back under its size at a time, from then until the hosts have settled. Between two
    /// times it grows at the lesser of their rates. False where the hosts cannot be followed so far.
    let neverFallsBack (outlook: HostOutlook) (start: UnsettledStart) (path: UninfectedPath) (time: float) : bool =
        let inWholePeriods (span: float) =
            CompartmentSystem.seasonalPeriod start.System
            |> Option.fold (fun _ period -> period * ceil (span / period)) span
        let rec from (now: float) (rate: Lazy<float>) (gained: float) =
            let next = inWholePeriods (Spacing * now)
            if gained < 0.0 then
                false
            elif hasSettled outlook start path now then
                true
            elif next > 1e12 * time || not (path.Reach next) then
                false
            else
                let later = lazy (outlook.Held(path.At next))
                from next later (gained + min rate.Value later.Value * (next - now))
        from time (lazy (outlook.Held(path.At time))) 0.0
