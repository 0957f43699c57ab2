// The timed jumps of a system: releases, culls and moves. They name stages, and not states, so that one schedule serves
// every mesh of a trait and every division of a stage into phases.
namespace PopFun.Core

open System
open System.Collections.Concurrent

/// One action, with its parameters bound.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TimedAction = {
    /// Its first times, after the start of the paths. Those of one that repeats may lie before it.
    Times: float[]
    Every: float option
    /// Empty in a release.
    From: string[]
    /// For each of `From`, where those who are taken go. A release has one.
    To: string option[]
    IsShare: bool
    Amount: float
    Place: string
} with

    /// Whether it is a share that repeats, and so a part of the long run.
    member this.IsLasting: bool = this.IsShare && this.Every.IsSome

    member this.IsRelease: bool = this.From.Length = 0

    /// Whether it takes a fixed number, or all there are.
    member this.IsQuota: bool = not (this.IsShare || this.IsRelease)

/// An action among some states. A target of -1 lies outside the model, and a release has one target and no source.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal StateMove = { Sources: int[]; Targets: int[]; IsShare: bool; Amount: float }

/// The actions of a model in their order. `origin` is the model's time at the start of the paths, from which all times
/// here are counted. With `keepsTrait`, those who move between two stages on one mesh keep their places on it.
[<Sealed>]
type internal ActionSchedule(actions: TimedAction[], origin: float, keepsTrait: bool) =
    /// Two times that differ by less than this share are the same, as 0.3 and three times 0.1 are.
    [<Literal>]
    static let Rounding = 1e-12

    static let none = ActionSchedule([||], 0.0, false)

    let onceTimes, onceActions =
        [|
            for index, action in Array.indexed actions do
                if action.Every.IsNone then
                    for time in action.Times -> time, index
        |]
        |> Array.sort
        |> Array.unzip

    let repeats = [|
        for index, action in Array.indexed actions do
            for every in Option.toList action.Every do
                for first in action.Times -> struct (first, every, index)
    |]

    // Times that repeat are sums, whose rounding follows their largest term.
    let scale = repeats |> Array.fold (fun most (struct (first, _, _)) -> max most -first) (abs origin)
    let slack (time: float) : float = Rounding * (abs time + scale) + Double.Epsilon

    let onceUpTo (time: float) : int =
        let rec search (low: int) (high: int) =
            let middle = (low + high) / 2
            if low = high then low
            elif onceTimes[middle] <= time then search (middle + 1) high
            else search low middle
        search 0 onceTimes.Length

    let repeatsUpTo (first: float) (every: float) (time: float) : float =
        if time < first then 0.0 else floor ((time - first) / every) + 1.0

    let within (from: float) (until: float) : int[] =
        let due = ResizeArray<int>()
        for struct (first, every, index) in repeats do
            if
                repeatsUpTo first every until > repeatsUpTo first every from
                && (due.Count = 0 || due[due.Count - 1] <> index)
            then
                due.Add index
        for index in onceUpTo from .. onceUpTo until - 1 do
            due.Add onceActions[index]
        due.Sort()
        due.ToArray()

    let atStart = within -(slack 0.0) (slack 0.0)

    let resolve (names: string[]) : StateMove[] =
        let runs = Array.init names.Length id |> Array.groupBy (Array.get names) |> readOnlyDict
        let statesOf (name: string) = if runs.ContainsKey name then runs[name] else [||]
        let pairs (from: string) (into: string option) =
            let sources, targets = statesOf from, into |> Option.fold (fun _ -> statesOf) [| -1 |]
            if keepsTrait && sources.Length = targets.Length then Array.zip sources targets
            elif targets.Length = 0 then [||]
            else sources |> Array.map (fun source -> source, targets[0])
        actions
        |> Array.map (fun action ->
            let sources, targets =
                if action.IsRelease then
                    [||], Array.truncate 1 (statesOf action.To[0].Value)
                else
                    Array.map2 pairs action.From action.To |> Array.concat |> Array.unzip
            {
                StateMove.Sources = sources
                Targets = targets
                IsShare = action.IsShare
                Amount = action.Amount
            })

    let resolved = ConcurrentDictionary<string[], StateMove[]>(HashIdentity.Reference)

    /// What a model without actions has.
    static member None: ActionSchedule = none

    member _.Actions: TimedAction[] = actions
    member _.IsEmpty: bool = actions.Length = 0
    member _.Origin: float = origin

    /// The time of the next action after this time; infinite if there is none.
    member _.Next(after: float) : float =
        let time = after + slack after
        let index = onceUpTo time
        let mutable next = if index < onceTimes.Length then onceTimes[index] else infinity
        for struct (first, every, _) in repeats do
            next <- min next (first + every * repeatsUpTo first every time)
        next

    /// The end of the next stretch with no action inside it, which is `until` at the latest.
    member this.Stop(from: float, until: float) : float =
        let next = this.Next from
        if next < until - slack until then next else until

    /// The positions of the actions that are due at the end of such a stretch, in order.
    member _.Due(from: float, until: float) : int[] = within (from + slack from) (until + slack until)

    /// Those that are due at the start.
    member _.AtStart: int[] = atStart

    /// How many times something is done from the start up to a time.
    member _.CountUpTo(until: float) : float =
        let ofRepeats (struct (first: float, every: float, _: int)) =
            repeatsUpTo first every (until + slack until) - repeatsUpTo first every -(slack 0.0)
        float (onceUpTo (until + slack until)) + Array.sumBy ofRepeats repeats

    /// The time after which nothing is done but what repeats, and all of that has begun.
    member _.LastChange: float = actions |> Array.fold (fun last action -> max last (Array.max action.Times)) 0.0

    /// Each action among the states that have these names.
    member _.Among(names: string[]) : StateMove[] = resolved.GetOrAdd(names, resolve)

    /// The schedule with each action changed or dropped.
    member _.Choose(change: TimedAction -> TimedAction option) : ActionSchedule =
        if actions.Length = 0 then
            none
        else
            ActionSchedule(Array.choose change actions, origin, keepsTrait)

    member this.Where(isKept: TimedAction -> bool) : ActionSchedule = this.Choose(Some >> Option.filter isKept)

    /// What repeats, as if it had always gone on, for paths that start after the actions of this time.
    member _.Repeating(elapsed: float) : ActionSchedule =
        let again (every: float) (first: float) =
            first + every * (floor ((elapsed + slack elapsed + Rounding * every - first) / every) + 1.0)
            - elapsed
        let steady (action: TimedAction) =
            action.Every
            |> Option.map (fun every -> { action with Times = Array.map (again every) action.Times })
        ActionSchedule(Array.choose steady actions, origin + elapsed, keepsTrait)

    /// The same of the shares alone, which are those of the long run.
    member this.Lasting(elapsed: float) : ActionSchedule = this.Repeating(elapsed).Where _.IsLasting

    /// Whether an action is a share that repeats, and has begun by the time that it would first be due.
    member _.IsInForce(action: TimedAction) : bool =
        action.IsLasting && Array.max action.Times <= action.Every.Value + slack action.Every.Value

    member _.HasLasting: bool = actions |> Array.exists _.IsLasting

/// What actions do to sizes that are not counts of individuals.
[<RequireQualifiedAccess>]
module internal ActionEffects =
    /// A number is taken from its sources in proportion to their sizes, which are in units of `scale`. A size that
    /// equations have taken below zero has nobody to give.
    let apply (scale: float) (move: StateMove) (sizes: float[]) : unit =
        let total = if move.IsShare then 0.0 else move.Sources |> Array.sumBy (Array.get sizes >> max 0.0)
        let number = move.Amount / scale
        if move.Sources.Length = 0 then
            for target in move.Targets do
                sizes[target] <- sizes[target] + number
        for index in 0 .. move.Sources.Length - 1 do
            let source, target = move.Sources[index], move.Targets[index]
            let taken =
                if move.IsShare then move.Amount * sizes[source]
                // What rounding would leave of a stage that is just emptied must not grow again.
                elif number >= total * (1.0 - 4.0 * Estimate.Epsilon) then sizes[source]
                else number * (sizes[source] / total)
            if not (sizes[source] < 0.0) then
                sizes[source] <- max 0.0 (sizes[source] - taken)
                if target >= 0 then
                    sizes[target] <- sizes[target] + taken

    /// Applies the actions that are `due` to the sizes of the states with these names.
    let applyAll (schedule: ActionSchedule) (names: string[]) (due: int[]) (sizes: float[]) : unit =
        for index in due do
            apply 1.0 (schedule.Among names).[index] sizes

    /// The sizes after the actions at the start.
    let atStart (schedule: ActionSchedule) (names: string[]) (sizes: float[]) : float[] =
        let after = if schedule.AtStart.Length = 0 then sizes else Vec.copy sizes
        applyAll schedule names schedule.AtStart after
        after

    /// Multiplies a matrix from the left by that of some shares.
    let onRows (moves: StateMove[]) (matrix: Matrix) : Matrix =
        let cells, width = Vec.copy matrix.Cells, matrix.Columns
        for move in moves do
            for source, target in Array.zip move.Sources move.Targets do
                if target >= 0 then
                    Vec.addAt move.Amount cells (source * width) cells (target * width) width
                for cell in source * width .. (source + 1) * width - 1 do
                    cells[cell] <- (1.0 - move.Amount) * cells[cell]
        Matrix(matrix.Rows, width, cells)

    /// Multiplies a matrix from the left by the transpose of that. A NaN spreads only to the rows that reach it.
    let backwards (moves: StateMove[]) (matrix: Matrix) : Matrix =
        let cells, width = Vec.copy matrix.Cells, matrix.Columns
        for move in Array.rev moves do
            for source, target in Array.zip move.Sources move.Targets do
                for column in 0 .. width - 1 do
                    let stays = if move.Amount < 1.0 then (1.0 - move.Amount) * cells[source * width + column] else 0.0
                    cells[source * width + column] <-
                        stays + (if target >= 0 then move.Amount * cells[target * width + column] else 0.0)
        Matrix(matrix.Rows, width, cells)

    /// Whether an action brings anyone into some stages from outside them.
    let feeds (isInside: string -> bool) (action: TimedAction) : bool =
        action.To
        |> Array.indexed
        |> Array.exists (fun (index, into) ->
            Option.exists isInside into && (action.IsRelease || not (isInside action.From[index])))
