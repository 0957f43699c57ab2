namespace PopFun.Core

open System

/// The period, cut into slices on which every rate is smooth and has a close bound.
/// Where nothing depends on time there is one endless slice.
[<Sealed>]
type internal Timetable(slices: CutPeriod option) =
    let whole = slices |> Option.defaultWith (fun () -> CutPeriod.between [| 0.0; infinity |])
    let cuts, owners = whole.Cuts, whole.Pieces |> Array.map _.Environment

    /// None where nothing depends on time.
    member _.Slices: CutPeriod option = slices

    /// From 0 to the period.
    member _.Cuts: float[] = cuts

    /// Each slice's environment, where the calendar sets it.
    member _.Owners: int[] = owners

    member _.Count: int = owners.Length
    member _.Period: float = cuts[owners.Length]
    member _.IsEndless: bool = slices.IsNone

[<RequireQualifiedAccess>]
module internal Timetable =
    /// Where rates vary, a slice is at most a sixteenth of the period.
    let private sliced (isVarying: int -> bool) (period: CutPeriod) : CutPeriod =
        let parts (piece: Piece) =
            if isVarying piece.Environment then
                int (ceil (16.0 * (piece.Until - piece.From) / period.Length))
            else
                1
        CutPeriod.refine parts period

    let endless () : Timetable = Timetable None

    /// Whether any of an environment's rates is a formula in t.
    let varies (rates: Rates) : bool =
        not (FormulaMatrix.isConstant rates.Births && FormulaMatrix.isConstant rates.Losses)
        || rates.Events
           |> Option.exists (
               Array.exists (fun event ->
                   not (event.Rate.IsNumber && event.Births |> Array.forall (snd >> OffspringLaw.isConstant)))
           )

    let ofPeriodic (model: Periodic) : Timetable =
        if model.Environments.Length = 1 && not (varies model.Environments[0]) then
            endless ()
        else
            Timetable(Some(sliced (fun environment -> varies model.Environments[environment]) (CutPeriod model.Pieces)))

    /// A period in all of which the rates may vary.
    let ofVarying (period: CutPeriod) : Timetable = Timetable(Some(sliced (fun _ -> true) period))

    let ofSwitched (model: Switched) : Timetable =
        model.Seasons |> Option.map ofVarying |> Option.defaultWith endless

    /// The point in the period at a time.
    let phase (table: Timetable) (time: float) : float =
        if table.IsEndless then 0.0 else (time % table.Period + table.Period) % table.Period

    /// A time of a slice, kept off its ends, where a formula may jump.
    let inside (table: Timetable) (slice: int) (time: float) : float =
        if table.IsEndless then
            0.0
        else
            Segment.OffEnds(table.Cuts[slice], table.Cuts[slice + 1], table.Period, time)

    /// A few times spread over a slice.
    let samples (table: Timetable) (slice: int) : float[] =
        let from, until = table.Cuts[slice], table.Cuts[slice + 1]
        if table.IsEndless then
            [| 0.0 |]
        else
            Vec.init 5 (fun i -> from + (until - from) * (float i + 0.5) / 5.0)

    /// The least and the greatest that a rate can be in a slice.
    let range (table: Timetable) (slice: int) (rate: Expr) : Interval.Range =
        let rec over (from: float) (until: float) (depth: int) : Interval.Range =
            Stop.spend 400.0
            let whole = Interval.along from until rate
            let middle = 0.5 * (from + until)
            let central = max 0.0 (Interval.along middle middle rate).High
            if whole.High <= 4.0 * central || depth = 0 then
                Interval.between
                    (max 0.0 whole.Low)
                    (max 0.0 (if Double.IsFinite whole.High then whole.High else 2.0 * central))
            else
                let left, right = over from middle (depth - 1), over middle until (depth - 1)
                Interval.between (min left.Low right.Low) (max left.High right.High)
        over (inside table slice 0.0) (inside table slice table.Period) (if table.Count > 1000 then 2 else 6)

    /// How far the rounding of a formula, and of the time, may put a rate from its true value in a slice.
    let noise (table: Timetable) (slice: int) (rate: Expr) : float =
        if rate.IsNumber || table.IsEndless then
            0.0
        else
            let from, until, times = table.Cuts[slice], table.Cuts[slice + 1], samples table slice
            let values = times |> Array.map (fun time -> (Smoothness.along time time rate).Middle)
            let slope = (Array.max values - Array.min values) / (until - from)
            Array.averageBy (Smoothness.rounding rate) times + 0.5 * Estimate.Epsilon * until * slope

    /// A bound on what the rounding of formulas and of times does to the log of a population in one period.
    /// `present` gives the environments that can hold in a slice.
    let blur (table: Timetable) (environments: Rates[]) (present: int -> int[]) : float =
        let separated = environments |> Array.map (fun rates -> lazy (FormulaMatrix.separate rates.Whole))
        let within (slice: int) (environment: int) =
            let times, length = samples table slice, table.Cuts[slice + 1] - table.Cuts[slice]
            let ofTerm (term: SeparatedTerm) =
                let height = Vec.maxAbs (Array.map term.Factor times)
                term.Cells.Norm * (Estimate.Epsilon * table.Period * height + length * term.Rounding times[2])
            Array.sumBy ofTerm separated[environment].Value.Terms
        if table.IsEndless then
            0.0
        else
            Vec.sum (Vec.init table.Count (fun slice -> present slice |> Array.map (within slice) |> Vec.maxAbs))

    let sliceAt (table: Timetable) (point: float) : int =
        let found = Array.BinarySearch(table.Cuts, point)
        min (table.Count - 1) (if found >= 0 then found else ~~~found - 1)

    /// Visits, in order, each slice's part of a span that begins at `time`.
    let inline forward
        (table: Timetable)
        (time: float)
        (span: float)
        ([<InlineIfLambda>] visit: int -> float -> float -> unit)
        : unit =
        let mutable from = phase table time
        let mutable slice = sliceAt table from
        let mutable left = span
        while left > 0.0 do
            let room = table.Cuts[slice + 1] - from
            visit slice from (from + min left room)
            left <- left - room
            slice <- (slice + 1) % table.Count
            from <- table.Cuts[slice]

    /// Visits, from last to first, each slice's part of a span that ends at `time`.
    let inline backward
        (table: Timetable)
        (time: float)
        (span: float)
        ([<InlineIfLambda>] visit: int -> float -> float -> unit)
        : unit =
        let mutable until = if table.IsEndless then span else phase table time
        let mutable slice = sliceAt table until
        let mutable left = span
        while left > 0.0 do
            let room = until - table.Cuts[slice]
            if room > 0.0 then
                visit slice (until - min left room) until
            left <- left - room
            slice <- (slice + table.Count - 1) % table.Count
            until <- table.Cuts[slice + 1]
