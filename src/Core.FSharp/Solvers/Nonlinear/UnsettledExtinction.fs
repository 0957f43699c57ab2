/// The chances of extinction from an unsettled start, in a constant or periodic environment. The chance of lasting is the
/// limit of that of being alive, at times that double. The mean time is its integral, by adaptive Clenshaw-Curtis
/// quadrature (Trefethen 2013), whose nodes at the ends of a panel let no sudden fall go unseen.
[<RequireQualifiedAccess>]
module internal PopFun.Core.UnsettledExtinction

open System.Collections.Generic

/// In seasons the backward equation stops short of settled hosts only after so many periods.
[<Literal>]
let private FewestPeriods = 16.0

let unfollowed (cause: string) : Answer<'T> =
    Answer.missing
        "unsettled-start"
        ("The uninfected start away from the disease-free state, and "
         + cause
         + ". Add `initial: {settled: true}` for the answer once they have settled, or ask for outbreakProbability, or for `simulate` with `Individuals`.")

let tooFar () : Answer<'T> =
    unfollowed "they cannot be followed for as long as the infection may last"

let pathOf (start: UnsettledStart) (tolerance: float) : UninfectedPath =
    UninfectedPath(start.System, DiseaseFreeState.startOf start.System, tolerance)

/// A time of several generations, and of whole periods.
let firstHorizon (start: UnsettledStart) : float =
    let sizes = DiseaseFreeState.startOf start.System
    let few = 8.0 * defaultArg (InfectionRates.generation start.System start.Rates (fun _ -> sizes)) 1.0
    CompartmentSystem.seasonalPeriod start.System
    |> Option.fold (fun _ period -> period * ceil (few / period)) few

/// The chances at a time after the start, unless the path cannot be followed so far. The second part tells the work so far.
let private curveOf
    (start: UnsettledStart)
    (population: float[])
    (path: UninfectedPath)
    : (float -> UltimateExtinction option) * (unit -> float) =
    let equation = UnsettledBranching(start, path, 5e-11, false)
    let at (time: float) =
        let course = Epidemic.fixedCourse start.System RateChoice.ByCalendar (Beginning.given [||])
        if path.Reach time then Some(equation.At(course, population, time)) else None
    at, (fun () -> equation.Spent)

let private budget (settings: Settings) : float =
    (if settings.Tolerance.IsSome then 30.0 else 2.0) * Work.Budget

let private widened (extra: float) (chance: Estimate) : Estimate =
    Estimate.deterministic chance.Method chance.Value (chance.Error + extra)

/// What the error of the hosts' path does to the chances, from a coarser path.
let private withPathError (coarse: UltimateExtinction option) (found: UltimateExtinction) : UltimateExtinction =
    let add (pick: UltimateExtinction -> Estimate) =
        pick found
        |> widened (coarse |> Option.fold (fun _ rough -> abs ((pick rough).Value - (pick found).Value)) 1.0)
    { Extinction = add _.Extinction; Emergence = add _.Emergence }

/// The chances of ultimate extinction and of lasting, where the infection can grow in the long run.
let ultimate
    (settings: Settings)
    (start: UnsettledStart)
    (population: float[])
    (outlook: HostOutlook)
    : Answer<UltimateExtinction> =
    let path, first = pathOf start Epidemic.Fine, firstHorizon start
    let at, spent = curveOf start population path
    // A later decline of the hosts could still end a line that has grown large.
    let isPastDeclines (time: float) =
        match CompartmentSystem.seasonalPeriod start.System with
        | Some period when time >= FewestPeriods * period -> HostOutlook.neverFallsBack outlook start path time
        | _ -> HostOutlook.hasSettled outlook start path time
    let rec double (time: float) (before: UltimateExtinction) (found: UltimateExtinction) =
        let change = abs (before.Emergence.Value - found.Emergence.Value)
        let isSteady = change <= 1e-10 * found.Emergence.Value + before.Emergence.Error + found.Emergence.Error
        let isDone = found.Emergence.Value < SurvivalBounds.Smallest || isSteady && isPastDeclines time
        match
            (if isDone || spent () > budget settings || time > 1e12 * first then
                 None
             else
                 at (2.0 * time))
        with
        | Some next -> double (2.0 * time) found next
        | None ->
            // The chance of being alive bounds that of lasting.
            let isFinal = isSteady && (isDone || HostOutlook.neverFallsBack outlook start path time)
            let rest = if isFinal then 2.0 * change else found.Emergence.Value
            { Extinction = widened rest found.Extinction; Emergence = widened rest found.Emergence }
            |> withPathError (fst (curveOf start population (pathOf start Epidemic.Coarse)) time)
    match at first, at (2.0 * first) with
    | Some before, Some found -> Known(double (2.0 * first) before found)
    | _ -> tooFar ()

/// The chance of being alive at each time. One that is out of reach lies between `lasting` and the last that was found.
let survival
    (settings: Settings)
    (start: UnsettledStart)
    (population: float[])
    (lasting: Lazy<float>)
    (times: float list)
    : Estimate list =
    let at, spent = curveOf start population (pathOf start Epidemic.Fine)
    let coarse = fst (curveOf start population (pathOf start Epidemic.Coarse))
    let between (high: Estimate) =
        let low = min lasting.Value high.Value
        Estimate.deterministic high.Method (0.5 * (low + high.Value)) (0.5 * (high.Value - low) + high.Error)
    let ofTime (time: float) =
        let limit = spent () + budget settings
        let rec towards (reach: float) (known: Estimate) =
            let isOver = known.Value < SurvivalBounds.Smallest || spent () > limit
            match (if isOver then None else at (min reach time)) with
            | Some found when reach >= time -> (withPathError (coarse time) found).Emergence
            | Some found -> towards (4.0 * reach) found.Emergence
            | None -> between known
        towards (16.0 * firstHorizon start) (Estimate.exact Method.GeneratingFunctions 1.0)
    List.map ofTime times

/// The integral of a falling function over a panel, with its error.
let private overPanel (grid: ChebyshevGrid) (alive: float -> Estimate) (from: float, until: float) : float * float =
    let width = until - from
    let chances = grid.Points |> Array.map (fun point -> alive (from + 0.5 * (point + 1.0) * width))
    let heights, terms = chances |> Array.map _.Value, Array.zeroCreate chances.Length
    grid.Fit(heights, terms)
    let unresolved = min (abs (heights[0] - Array.last heights)) (Array.sumBy abs terms[terms.Length - 3 ..])
    width * Chebyshev.mean terms, width * (unresolved + Vec.maxAbs (chances |> Array.map _.Error))

/// Splits the panel with the largest error, until the sum is good or the work is spent.
let private integral (isSpent: unit -> bool) (alive: float -> Estimate) (edges: float list) : float * float =
    let grid, panels = ChebyshevGrid 12, List<(float * float) * (float * float)>()
    let add (ends: float * float) = panels.Add((ends, overPanel grid alive ends))
    let total () =
        panels |> Seq.sumBy (snd >> fst), panels |> Seq.sumBy (snd >> snd)
    List.iter add (List.pairwise edges)
    while snd (total ()) > 2e-8 * fst (total ()) && panels.Count < 200 && not (isSpent ()) do
        let worst = Seq.init panels.Count id |> Seq.maxBy (fun index -> snd (snd panels[index]))
        let from, until = fst panels[worst]
        panels.RemoveAt worst
        add (from, 0.5 * (from + until))
        add (0.5 * (from + until), until)
    total ()

/// The mean time to an extinction that is certain, where the chance of being alive falls at `decay` in the long run.
let meanTime (settings: Settings) (start: UnsettledStart) (population: float[]) (decay: float) : Answer<Estimate> =
    let at, spent = curveOf start population (pathOf start Epidemic.Fine)
    let isSpent () = spent () > budget settings
    let first = firstHorizon start
    let rec reach (edges: float list) =
        match (if spent () > 0.2 * budget settings then None else at edges.Head) with
        | None -> None
        | Some found ->
            let tail = found.Emergence.Value * (edges.Head + 1.0 / decay)
            if tail <= 1e-13 * first then
                Some(List.rev edges, tail)
            else
                reach (2.0 * edges.Head :: edges)
    match reach [ first / 8.0; 0.0 ] with
    | None -> tooFar ()
    | Some(edges, tail) ->
        let last = List.last edges
        let value, error = integral isSpent (fun time -> (at (min time last)).Value.Emergence) edges
        let ofPath = value * Epidemic.Fine * (10.0 + start.Flows.Pace.Value * value)
        Known(Estimate.deterministic Method.GeneratingFunctions value (error + tail + ofPath))
