/// Repeating shares in continuous time, by a change of time. Where a share s is moved, a short stretch is inserted in
/// which nothing happens but that move, at the rate that gives each individual the chance s. The rest of the period runs
/// just so much faster that the period keeps its length. The map of a whole period is then that of the impulsive equation
/// (Bainov & Simeonov 1993), for the mean and for individuals alike. The device is PopFun's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.InsertedShares

/// The inserted stretches together, as a share of the period.
[<Literal>]
let private Inserted = 0.0078125

/// A share of 1 leaves e to the minus this.
[<Literal>]
let private Emptying = 60.0

[<Literal>]
let private MostStretches = 4_000

/// A stretch of the changed time: a part of a written piece, or one that is inserted for some moves.
[<NoEquality; NoComparison>]
type private Stretch = {
    /// Its real times, within the common period. They are equal where it is inserted.
    First: float
    Last: float
    /// The written piece in which it lies, and the whole periods before that piece.
    Piece: Piece
    Offset: float
    Moves: StateMove list
}

/// Moves in their order, joined where none touches a state that another takes from.
let private batches (moves: StateMove[]) : StateMove list list =
    let sources, touched = System.Collections.Generic.HashSet<int>(), System.Collections.Generic.HashSet<int>()
    let add (found: StateMove list list) (move: StateMove) =
        let isApart = not (found.IsEmpty || touched.Overlaps move.Sources || sources.Overlaps move.Targets)
        if not isApart then
            sources.Clear()
            touched.Clear()
        sources.UnionWith move.Sources
        touched.UnionWith(Seq.append move.Sources move.Targets)
        if isApart then (move :: found.Head) :: found.Tail else [ move ] :: found
    List.rev (Array.fold add [] moves)

/// The pieces of the common period, cut at the actions, with a stretch for each batch of those.
let private stretchesOf (jumps: (float * StateMove[])[]) (period: float) (pieces: Piece[]) : Stretch[] = [|
    let length = (Array.last pieces).Until
    let cuts = [|
        for turn in 0 .. int (round (period / length)) - 1 do
            for piece in pieces -> float turn * length, piece
    |]
    for index, (offset, piece) in Array.indexed cuts do
        let from, until =
            offset + piece.From,
            (if index + 1 < cuts.Length then
                 fst cuts[index + 1] + (snd cuts[index + 1]).From
             else
                 period)
        let stretch (first: float) (last: float) (moves: StateMove list) = {
            First = first
            Last = last
            Piece = piece
            Offset = offset
            Moves = moves
        }
        let mutable time = from
        // An action on the edge of a piece, but for rounding, comes as that piece begins.
        for phase, moves in
            jumps |> Array.filter (fun (own, _) -> own >= from - 1e-12 * period && own < until - 1e-12 * period) do
            if phase > time + 1e-12 * period then
                yield stretch time phase []
                time <- phase
            for batch in batches moves do
                yield stretch time time batch
        yield stretch time until []
|]

/// The changed time of one period.
[<Sealed>]
type private Clock(stretches: Stretch[], period: float) =
    let width = Inserted * period / float (stretches |> Array.filter (fun own -> not own.Moves.IsEmpty)).Length
    let speed = 1.0 / (1.0 - Inserted)

    let starts =
        let before = stretches |> Array.scan (fun count own -> if own.Moves.IsEmpty then count else count + 1.0) 0.0
        stretches |> Array.mapi (fun index own -> own.First / speed + before[index] * width)

    let ends = Array.append starts[1..] [| period |]

    let step (value: int -> Stretch -> float) : Expr =
        let values = Array.mapi value stretches
        Expr.Lookup({ Times = starts; Values = values; Period = period; IsLinear = false; Curve = None }, Expr.Time)

    let pace = step (fun _ own -> if own.Moves.IsEmpty then speed else 0.0)

    /// The written t. It is kept inside its piece, at whose ends a formula may jump.
    let written =
        let inside (time: float) =
            step (fun _ own -> Segment.OffEnds(own.Piece.From, own.Piece.Until, own.Piece.Until, time))
        Expr.add
            (Expr.multiply (Expr.Number speed) Expr.Time)
            (step (fun index own -> own.First - own.Offset - speed * starts[index]))
        |> Expr.binary Binary.Max (inside -infinity)
        |> Expr.binary Binary.Min (inside infinity)

    /// For each pair of a source and a target, the rate of its moves through the period.
    let transfers =
        [|
            for index, own in Array.indexed stretches do
                for move in own.Moves do
                    for ends in Array.zip move.Sources move.Targets ->
                        ends, (index, min Emptying -(Precise.log1p -move.Amount) / width)
        |]
        |> Array.groupBy fst
        |> Array.map (fun (ends, own) ->
            let rates = readOnlyDict (Array.map snd own)
            ends, step (fun index _ -> if rates.ContainsKey index then rates[index] else 0.0))

    member _.Pieces: Piece[] =
        stretches
        |> Array.mapi (fun index own -> {
            From = starts[index]
            Until = ends[index]
            Environment = own.Piece.Environment
        })

    member _.Transfers: ((int * int) * Expr)[] = transfers

    member _.AtWrittenTime(formula: Expr) : Expr =
        Expr.rewrite (fun node -> if node.IsTime then written else node) formula

    member this.Rate(formula: Expr) : Expr = Expr.multiply pace (this.AtWrittenTime formula)

    member this.Rates(grid: FormulaMatrix) : Cell[] =
        FormulaMatrix.cells grid |> Array.map (fun cell -> { cell with Formula = this.Rate cell.Formula })

    /// The changed time of a real one, after its actions.
    member _.After(time: float) : float =
        let turns = floor (time / period + 1e-12)
        let phase = max 0.0 (time - turns * period)
        let index = stretches |> Array.findIndexBack (fun own -> own.First <= phase + 1e-12 * period)
        turns * period + starts[index] + max 0.0 (phase - stretches[index].First) / speed

    /// The changed time of a real one within the period, before the actions of the last batches at that time.
    member this.Before(time: float) : float =
        stretches
        |> Array.tryFindIndex (fun own -> not own.Moves.IsEmpty && abs (own.First - time) <= 1e-12 * period)
        |> Option.fold (fun _ -> Array.get starts) (this.After time)

    /// The written t at a changed time of the period, and the real time that passes in a unit of it.
    member val Read: float -> float * float =
        let time, rate = Expr.compile written, Expr.compile pace
        fun changed -> time.Invoke(changed, 0.0), rate.Invoke(changed, 0.0)

let private grid (like: FormulaMatrix) (cells: Cell seq) : FormulaMatrix =
    FormulaMatrix.withTerms (Dense.zeros like.Numbers.Rows like.Numbers.Columns) cells

let private ratesOn (clock: Clock) (rates: Rates) : Rates =
    let losses = [
        for (source, target), rate in clock.Transfers do
            { Row = source; Column = source; Formula = rate }
            if target >= 0 then
                { Row = target; Column = source; Formula = Expr.unary Unary.Negate rate }
    ]
    let events (written: Event[]) = [|
        for event in written ->
            {
                event with
                    Rate = clock.Rate event.Rate
                    Births = [| for stage, law in event.Births -> stage, OffspringLaw.map clock.AtWrittenTime law |]
            }
        for (source, target), rate in clock.Transfers ->
            {
                Stage = source
                Rate = rate
                Births = [||]
                Becomes = (if target >= 0 then Some target else None)
            }
    |]
    {
        rates with
            Births = grid rates.Births (clock.Rates rates.Births)
            Losses = grid rates.Losses (Seq.append (clock.Rates rates.Losses) losses)
            Events = Option.map events rates.Events
    }

/// What a share of 1 leaves is small but not nothing, so it must not be all that is left of a class that breeds.
let private requireSurvivors (place: string) (environments: Rates[]) (jumps: (float * StateMove[])[]) : unit =
    let size = environments[0].Births.Numbers.Rows
    let links, births = Dense.zeros size size, environments |> Array.collect (_.Births >> FormulaMatrix.cells)
    for cell in Array.append births (environments |> Array.collect (_.Losses >> FormulaMatrix.cells)) do
        links.Cells[cell.Row * size + cell.Column] <- 1.0
    let shares = jumps |> Array.map (fun (_, moves) -> ActionEffects.onRows moves (Dense.identity size))
    let breeds (stages: int[]) =
        births
        |> Array.exists (fun cell -> Array.contains cell.Row stages && Array.contains cell.Column stages)
    let isEmptied (stages: int[]) =
        shares |> List.ofArray |> List.exists (Dense.select stages stages >> Dense.isZero)
    let classes = Graph.classes (Graph.ofMatrix (Array.fold Dense.add links shares))
    if
        Array.forall isEmptied classes
        || classes |> Array.exists (fun stages -> breeds stages && isEmptied stages)
    then
        Variation.impossible
            place
            "A share of 1 removes the whole of a population each time, so it has no growth rate or R0."
            "Give a share under 1, or follow the model with `simulate`."

/// `pieces` are those of the written period, and None where the rates do not depend on t.
let private clockOf
    (shares: ActionSchedule)
    (start: Start)
    (stages: string[], environments: Rates[])
    (pieces: Piece[] option)
    : Clock * float =
    let place, own = shares.Actions[0].Place, pieces |> Option.map (Array.last >> _.Until)
    let period = ActionPeriod.common own shares |> Result.defaultWith (ImpossibleRateException >> raise)
    let cut = pieces |> Option.defaultWith (fun () -> [| { From = 0.0; Until = period; Environment = 0 } |])
    if float cut.Length * period / (Array.last cut).Until > float Breakpoints.Limit + float MostStretches then
        Variation.impossible place "The period is cut into too many pieces for a long run." "Give a shorter `every`."
    let jumps =
        ActionPeriod.jumps shares (start.Time, period)
        |> Array.map (fun (phase, due) -> phase, Array.map (Array.get (shares.Among stages)) due)
    if shares.Actions |> Array.exists (fun action -> action.Amount = 1.0) then
        requireSurvivors place environments jumps
    Clock(stretchesOf jumps period cut, period), period

let private periodicOn (clock: Clock, period: float) (model: Periodic) : Periodic = {
    model with
        Environments = Array.map (ratesOn clock) model.Environments
        Pieces = clock.Pieces
        Period = period
}

let private result (model: LinearModel) (clock: Clock, period: float) (dynamics: Dynamics) : ActedModel =
    let real = model.Start.Time
    let start = if model.Actions.AtStart.Length > 0 then clock.Before real else clock.After real
    let pullBack (slice: Slice) =
        let time, pace = clock.Read slice.Time
        let scaled (slopes: Matrix) =
            if pace = 0.0 then Dense.zeros slopes.Rows slopes.Columns else Dense.scale pace slopes
        // A gradient that is known only to be missing has no times.
        if slice.Time = 0.0 then
            slice
        else
            { Time = time; Cells = Array.map scaled slice.Cells; Switching = scaled slice.Switching }
    {
        Linear = { model with Dynamics = dynamics; Start = { model.Start with Time = start } }
        PullBack = pullBack
        Elapsed = fun time -> clock.After(real + time) - start
        Paces = [|
            for turn in [ 0.0; period ] do
                for piece in clock.Pieces do
                    let from, until = max 0.0 (turn + piece.From - start), min period (turn + piece.Until - start)
                    if until > from then
                        from, until, snd (clock.Read(0.5 * (piece.From + piece.Until)))
        |]
    }

let ofPeriodic (shares: ActionSchedule) (model: LinearModel) (periodic: Periodic) : ActedModel =
    let isTimeless = periodic.Environments.Length = 1 && not (Timetable.varies periodic.Environments[0])
    let timed = if isTimeless then { model with Start = { model.Start with Time = 0.0 } } else model
    let clock =
        clockOf
            shares
            timed.Start
            (periodic.Stages, periodic.Environments)
            (if isTimeless then None else Some periodic.Pieces)
    result timed clock (Dynamics.Matrices(Succession.Periodic(periodicOn clock periodic)))

let ofSwitched (shares: ActionSchedule) (model: LinearModel) (switched: Switched) : ActedModel =
    let clock, period =
        clockOf shares model.Start (switched.Stages, switched.Environments) (switched.Seasons |> Option.map _.Pieces)
    Succession.Switched {
        switched with
            Environments = Array.map (ratesOn clock) switched.Environments
            Switching = grid switched.Switching (clock.Rates switched.Switching)
            Stops = CutPeriod(clock.Pieces).Cuts
    }
    |> Dynamics.Matrices
    |> result model (clock, period)

let ofPeriods (shares: ActionSchedule) (model: LinearModel) (periods: Periodic[]) : ActedModel =
    let clocks =
        periods
        |> Array.map (fun own -> clockOf shares model.Start (own.Stages, own.Environments) (Some own.Pieces))
    if snd clocks[0] > periods[0].Period then
        raise (ImpossibleRateException(ActionPeriod.pastDrawnPeriod shares))
    result model clocks[0] (Dynamics.RandomPeriods(Array.map2 periodicOn clocks periods))
