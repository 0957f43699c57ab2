namespace PopFun.Core

/// A span of time in which one tape gives the rates, smoothly. Its ends are times of the period.
[<Struct>]
type internal RateSpan = { Rates: int; From: float; Until: float }

/// What picks the tape of a full model from moment to moment.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal RateChoice =
    | ByCalendar
    | ByChain of Switching
    /// One is drawn afresh for each period of this length.
    | ByPeriod of float

/// The courses of the environment that begin in one way.
[<NoEquality; NoComparison>]
type internal Beginning = {
    /// The first environment of a chain, or the first periods. Those that are not given are drawn.
    Given: int[]
    /// Bounds on the cumulative hazard at which a chain first may switch.
    Hazard: Interval.Range
}

[<RequireQualifiedAccess>]
module internal Beginning =
    let given (first: int[]) : Beginning = { Given = first; Hazard = Interval.between 0.0 infinity }

    /// The probability that a cumulative hazard brings an event, 1 - exp(-hazard), with its digits where that is rare.
    let chanceOfEvent (hazard: float) : float =
        if hazard < 1e-5 then hazard * (1.0 - 0.5 * hazard) else 1.0 - exp -hazard

/// One course of the environment of a full model, from the time `start` of the period. Seasonal rates of switching
/// are drawn by thinning (Lewis & Shedler 1979).
[<Sealed>]
type internal EnvironmentCourse
    (system: CompartmentSystem, choice: RateChoice, beginning: Beginning, start: float, random: RandomStream) =
    let draw (turn: int) : int =
        match choice with
        | _ when turn < beginning.Given.Length -> beginning.Given[turn]
        | RateChoice.ByCalendar -> 0
        | RateChoice.ByChain switching -> random.Choose(switching.First, 1.0)
        | RateChoice.ByPeriod _ -> random.Next system.Rates.Length

    let calendars =
        match choice with
        | RateChoice.ByPeriod length ->
            system.Calendars
            |> Array.map (Option.orElseWith (fun () -> Some(CutPeriod.between [| 0.0; length |])))
        | RateChoice.ByCalendar
        | RateChoice.ByChain _ -> system.Calendars

    let mutable present = draw 0
    let mutable turns = 0
    // In a history, t itself.
    let mutable phase = start

    // A chain's rates of switching have their own time of the period, since the flows may have no calendar.
    let mutable switchingPhase =
        match choice with
        | RateChoice.ByChain switching -> Timetable.phase switching.Table start
        | RateChoice.ByCalendar
        | RateChoice.ByPeriod _ -> 0.0

    let mutable hazard =
        if choice.IsByChain && beginning.Hazard.Low < infinity then
            let chance = random.NextDouble() * Beginning.chanceOfEvent (beginning.Hazard.High - beginning.Hazard.Low)
            beginning.Hazard.Low + (if chance < 1e-5 then chance * (1.0 + 0.5 * chance) else -log(1.0 - chance))
        else
            infinity

    let switch (rates: Matrix) (bound: float) : unit =
        let mutable left = random.NextDouble() * bound
        let from = present
        for next in 0 .. rates.Columns - 1 do
            if left >= 0.0 && left < rates[from, next] then
                present <- next
                turns <- turns + 1
            left <- left - rates[from, next]

    /// Moves the chain on by `longest`, or less where it may switch sooner, and gives that time.
    let stay (switching: Switching) (longest: float) : float =
        let table = switching.Table
        let slice = Timetable.sliceAt table switchingPhase
        let bound, room = switching.MostLeaving[slice][present], table.Cuts[slice + 1] - switchingPhase
        let wait = if bound > 0.0 then hazard / bound else infinity
        let span = min longest (min room wait)
        switchingPhase <- if span = room then table.Cuts[slice + 1] else switchingPhase + span
        if span = wait then
            switch (switching.At slice switchingPhase) bound
            hazard <- random.Wait 1.0
        else
            hazard <- max 0.0 (hazard - bound * span)
        if switchingPhase >= table.Period then
            switchingPhase <- 0.0
        span

    let within (longest: float) : float =
        match choice with
        | RateChoice.ByChain switching -> stay switching longest
        | RateChoice.ByCalendar
        | RateChoice.ByPeriod _ -> longest

    let pieceOf (period: CutPeriod) : Piece =
        let found = System.Array.BinarySearch(period.Cuts, phase)
        period.Pieces[(if found >= 0 then found else ~~~found - 1)]

    /// The end of the next span, which is `stop` at the latest, and its length.
    let towards (stop: float) (longest: float) : struct (float * float) =
        let span = within (min longest (stop - phase))
        struct ((if span < stop - phase then min stop (phase + span) else stop), span)

    member _.IsRandom: bool = not choice.IsByCalendar

    /// The switches, or the drawn periods, so far.
    member _.Turns: int = turns

    /// The present environment of a chain, or the present period's record.
    member _.Present: int = present

    /// The tape that holds now.
    member _.Rates: int = present + (calendars[present] |> Option.fold (fun _ period -> (pieceOf period).Environment) 0)

    member _.Phase: float = phase
    member _.Calendar: CutPeriod option = calendars[present]

    member _.Remember() : float[] = [| float present; float turns; phase; switchingPhase |]

    /// It keeps its own wait for the next switch, which has no memory.
    member _.Recall(memory: float[]) : unit =
        present <- int memory[0]
        turns <- int memory[1]
        phase <- memory[2]
        switchingPhase <- memory[3]

    /// A course that goes on from here, with other random numbers.
    member _.Fork() : EnvironmentCourse =
        let others = RandomStream(random.NextBits(), "forks", 0L)
        let from = if calendars[present].IsSome || system.History.IsSome then phase else switchingPhase
        EnvironmentCourse(system, choice, Beginning.given [| present |], from, others)

    /// The next span, and its length, which is at most `longest`.
    member _.Next(longest: float) : struct (RateSpan * float) =
        Stop.spend 50.0
        let rates = present
        match calendars[present], system.History with
        | None, None ->
            let span = within longest
            struct ({ Rates = rates; From = 0.0; Until = span }, span)
        | None, Some history ->
            let from = phase
            let struct (until, span) = towards (history.NextStop from) longest
            phase <- until
            struct ({ Rates = rates; From = from; Until = until }, span)
        | Some period, _ ->
            let from, piece = phase, pieceOf period
            let struct (until, span) = towards piece.Until longest
            phase <- if until >= period.Length then 0.0 else until
            if until >= period.Length && choice.IsByPeriod then
                turns <- turns + 1
                present <- draw turns
            struct ({ Rates = rates + piece.Environment; From = from; Until = until }, span)
