namespace PopFun.Core

/// The times at which rates that depend on t, and do not repeat, are not smooth. They are found as far as paths go, in
/// windows that double. `clocks` are the parts of the rates that depend on t alone, and `isRecorded` says that some
/// come from a record, after whose end they are unknown.
[<Sealed>]
type internal History(clocks: Expr[], isRecorded: bool) =
    [<Literal>]
    static let FirstWindow = 64.0

    /// Stands for the end of time in interval bounds.
    [<Literal>]
    static let Never = 1e12

    let windows = Memo()

    /// The stops after `from`, and then `until`. A stretch with too many for one search is halved.
    let rec stops (from: float) (until: float) (halvings: int) : float[] =
        let found, middle = Breakpoints.stops from until clocks, 0.5 * (from + until)
        if found.Length > Breakpoints.Limit && halvings > 0 then
            Array.append (stops from middle (halvings - 1)) (stops middle until (halvings - 1))
        else
            Array.append found [| until |]

    let edge (window: int) : float =
        if window = 0 then 0.0 else FirstWindow * pown 2.0 (window - 1)

    let isSteadyFrom (time: float) : bool =
        clocks
        |> Array.forall (fun clock ->
            let range = Interval.along time Never clock
            System.Double.IsFinite range.High && range.High - range.Low <= 1e-14 * abs range.High)

    /// The first time after this one at which an integrator must stop.
    member _.NextStop(time: float) : float =
        let mutable window = 0
        while edge (window + 1) <= time do
            window <- window + 1
        let from, until = edge window, edge (window + 1)
        let cuts = windows.Get(string<int> window, fun () -> stops from until 4)
        let found = System.Array.BinarySearch(cuts, time)
        cuts[(if found >= 0 then found + 1 else ~~~found)]

    /// A time from which the rates no longer change, if there is one.
    member _.SteadyFrom: float option = if isRecorded then None else Seq.init 30 (pown 2.0) |> Seq.tryFind isSteadyFrom
