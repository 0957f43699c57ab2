/// What the flows of a compartment model must obey. The formulas are tried at a few states and times.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowRules

open System
open System.Collections.Generic

/// About `count` times, spread over the pieces in which an environment holds.
let private spread (count: int) (calendar: CutPeriod option) (environment: int option) : float[] =
    match calendar with
    | None -> [| 0.0 |]
    | Some period ->
        let own = period.Pieces |> Array.filter (fun piece -> environment |> Option.forall ((=) piece.Environment))
        let each, stride = max 1 (count / own.Length), 1 + own.Length / 64
        [|
            for index in 0..stride .. own.Length - 1 do
                for part in 0 .. each - 1 ->
                    own[index].From + (own[index].Until - own[index].From) * (float part + 0.382) / float each
        |]

/// A few times of the period, at which to try a formula.
let times (calendar: CutPeriod option) (environment: int option) : float[] = spread 6 calendar environment

/// The same for one of a system's tapes. A history is tried at its start, since it need not hold for ever.
let private timesOf (count: int) (system: CompartmentSystem) (index: int) : float[] =
    if system.History.IsSome then
        [| system.Start.Time |]
    else
        spread count system.Calendars[index] (if system.Environments.IsByCalendar then Some index else None)

let timesIn (system: CompartmentSystem) (index: int) : float[] = timesOf 6 system index

/// The times at which signs are tried.
[<Literal>]
let private SignTrials = 48

/// Uneven sizes about `scale`, so that nothing cancels by chance.
let uneven (scale: float) (index: int) : float = scale * (0.2 + (float (index + 1) * 0.618034) % 1.0)

let scaleOf (sizes: float[]) : float = if Vec.maxAbs sizes > 0.0 then Vec.maxAbs sizes else 1.0

let private trialStates (start: float[]) : float[][] =
    let scale = scaleOf start
    [|
        Vec.init start.Length (uneven (scale / float start.Length))
        Vec.init start.Length (fun index -> start[index] + uneven (1e-3 * scale) index)
    |]

/// No flow of a tape may take from an empty compartment: neither from its source, nor at a negative rate from its target.
let private checkDrains
    (scope: Scope)
    (system: CompartmentSystem)
    (tape: int)
    (moments: float[])
    (mayDrain: bool[])
    : unit =
    let states = trialStates (Array.map abs system.Start.Population)
    let ratesAt (change: float[] -> float[]) = [|
        for state in states do
            let changed = change state
            for time in moments -> system.Rates[tape].At(time, changed)
    |]
    let whole, found, faulty = ratesAt id, Dictionary<int, float[][]>(), HashSet<string>()
    let ratesWithout (empty: int) =
        if not (found.ContainsKey empty) then
            found[empty] <- ratesAt (Array.updateAt empty 0.0)
        found[empty]
    for index in 0 .. system.Transfers.Length - 1 do
        let transfer, usual = system.Transfers[index], whole |> Array.map (Array.item index)
        let flow = transfer.Written
        let fail (cause: string) (remedy: string) =
            if faulty.Add flow.Place then
                scope.Faults.Add(flow.Place, cause, remedy)
        let exceeds (sign: float) (empty: int option) =
            Option.fold (fun _ -> ratesWithout) whole empty
            |> Array.exists (fun rates -> sign * rates[index] > 1e-12 * Vec.maxAbs usual)
        match transfer.From with
        | _ when not (Array.exists Double.IsFinite usual) -> scope.NotFinite(flow.Rate.Place, usual[0]) |> ignore
        | Some from when mayDrain[index] && exceeds 1.0 transfer.From ->
            let name = Say.quoted system.Names[from]
            fail
                ("The flow can drain an empty compartment: its rate is not zero when " + name + " is.")
                ("`rate` is the whole flow. Multiply it by " + name + ", or write a rate per head as `each`.")
        | Some _ when exceeds -1.0 None && exceeds -1.0 transfer.To ->
            fail
                "The rate can be negative, and the flow then runs backwards out of nothing."
                "A rate is 0 or more; max(0, ...) cuts it off."
        | _ -> ()

/// A few infected must not make a negative number of new infections.
let private checkInfections (scope: Scope) (system: CompartmentSystem) (tape: int) (moments: float[]) : unit =
    let states = trialStates system.Start.Population
    for state in states do
        for infected in system.Infected do
            state[infected] <- 1e-9 * state[infected]
    let rates =
        moments
        |> Array.map (fun time -> states |> Array.map (fun state -> system.Rates[tape].At(time, state)))
    let faulty = HashSet<string>()
    for index in 0 .. system.Transfers.Length - 1 do
        let transfer = system.Transfers[index]
        if transfer.IsNew then
            let highest = rates |> Array.map (fun tried -> max tried[0].[index] tried[1].[index])
            let rounding = 1e-12 * Vec.maxAbs highest
            for moment in Option.toList (Array.tryFindIndex (fun rate -> rate < -rounding) highest) do
                if faulty.Add transfer.Written.Place then
                    scope.Faults.Add(
                        transfer.Written.Place,
                        "The rate of new infections is negative"
                        + (if moments.Length > 1 then " at t = " + Show.number moments[moment] + "." else "."),
                        "A rate is 0 or more; max(0, ...) cuts it off."
                    )

let private checkAt
    (scope: Scope)
    (system: CompartmentSystem)
    (tape: int)
    (moments: float[])
    (mayDrain: bool[])
    : unit =
    checkDrains scope system tape moments mayDrain
    if scope.Faults.Count = 0 then
        checkInfections scope system tape moments

/// `mayDrain` marks the flows whose shape leaves open that they drain an empty source.
let check (scope: Scope) (system: CompartmentSystem) (tape: int) (mayDrain: bool[]) : unit =
    checkAt scope system tape (timesOf SignTrials system tape) mayDrain

/// Why the flows say nothing of single individuals. `asker` is the command or option that needs them.
let notIndividual (asker: string) (system: CompartmentSystem) : Problem list = [
    for drain in List.truncate 1 system.Drains do
        Problem.at
            asker
            ("The rates are followed as written, which individuals cannot do. At "
             + drain.Place
             + ": "
             + drain.Cause)
            "Follow the equations alone, or make each rate 0 or more, and 0 when its source is empty."
    for flow in system.Transfers |> Array.tryFind _.Written.IsCoupled |> Option.toList do
        FlowPlan.coupled asker flow.Written
]

/// The negative rates of a history, between its start and a time. The search ends after 10,000 breakpoints.
let signsUpTo (until: float) (history: History) (system: CompartmentSystem) : Problem list =
    let next (time: float) =
        if time < until then
            Some(min until (history.NextStop time)) |> Option.map (fun stop -> stop, stop)
        else
            None
    let cuts = [| system.Start.Time; yield! Seq.unfold next system.Start.Time |> Seq.truncate 10_000 |]
    let scope, moments = Scope(Faults()), spread SignTrials (CutPeriod.tryBetween cuts) None
    if cuts.Length > 1 then
        for tape in 0 .. system.Rates.Length - 1 do
            checkAt scope system tape moments (Array.create system.Transfers.Length system.AllowsNegative)
    scope.Faults.Problems
