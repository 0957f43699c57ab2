/// The mean time to extinction in a constant or periodic environment: the integral of the survival probability, by
/// adaptive Gauss quadrature over the phase and a sum over the periods. The tail of the sum has the form that is exact
/// for the linear birth-death process (Kendall 1948); its use as an extrapolation is PopFun's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeasonalMeanTime

open System

/// The sum of the terms after `last`, where 1 / term = a e^(decay n) - c. That is exact for births and deaths of one
/// type, and asymptotically so for every subcritical model, however near to critical. `before` is the term `gap`
/// periods earlier.
let private tail (decay: float) (before: float) (gap: float) (last: float) : float =
    let extrapolation = exp (-decay * gap)
    // a, in units of 1 / last.
    let lead = max 1.0 ((1.0 - last / before) / -Precise.expm1(-decay * gap))
    let term (ahead: float) = 1.0 / (1.0 + lead * Precise.expm1 (decay * ahead))
    if last = 0.0 || extrapolation = 0.0 && decay > 700.0 then
        0.0
    else
        let count = 400
        let edge = term (float count + 0.5)
        let rest =
            if lead - 1.0 < 1e-14 then
                edge / decay
            else
                Precise.log1p ((lead - 1.0) * edge) / ((lead - 1.0) * decay)
        let correction = -decay * edge * (1.0 + (lead - 1.0) * edge) / 24.0
        last * (Vec.sum (Vec.init count (fun index -> term (float (index + 1)))) + rest + correction)

/// The sum of the survival probabilities at one phase of every period, with its error.
let private overPeriods
    (seasons: PeriodicBranching)
    (rate: Estimate)
    (isSpent: unit -> bool)
    (phase: float)
    : float * float =
    let decay, decayError = -rate.Value * seasons.Period, rate.Error * seasons.Period
    use terms = (SeasonalExtinction.periodicCurve seasons phase).GetEnumerator()
    let rec extend (count: int) (sum: float) (error: float) (before: float) (previous: float) =
        let gap = 2 + count / 2
        let mutable total = sum
        let mutable errors = error
        for _ in 1..gap do
            terms.MoveNext() |> ignore
            total <- total + terms.Current.Value
            errors <- errors + terms.Current.Error
        let last = terms.Current.Value
        let rest = tail decay before (float gap) last
        let whole = total + rest
        let uncertainty = if last = 0.0 then 0.0 else 3.0 * abs (whole - previous)
        // Until the terms decay at nearly the asymptotic rate, the extrapolated tail is unreliable.
        let isEarly =
            rest > 1e-13 * whole && last > before * exp (-0.9 * decay * float gap)
            || Double.IsInfinity decay && last > 0.0
        if not isEarly && uncertainty <= 1e-12 * whole + errors || count > 0 && isSpent () then
            let tailError = if isEarly then rest * (1.0 + log (Vec.sum seasons.Population)) else 0.0
            let propagatedError = if rest > 0.0 then rest * (decayError / decay + terms.Current.Error / last) else 0.0
            whole, errors + uncertainty + tailError + propagatedError
        else
            extend (count + gap) total errors last whole
    extend 0 0.0 0.0 1.0 infinity

/// A geometrically graded mesh from 0 to `finish`, which resolves every time scale from 1 / speed up.
let private graded (speed: float) (finish: float) : float list =
    0.0
    :: List.unfold (fun edge -> if edge < finish then Some(edge, 4.0 * edge) else None) (2.0 / speed)
    @ [ finish ]

/// The sum over `count` seasons of a non-increasing term, with its error. The terms between two computed ones are
/// bracketed by them, and the widest bracket is split first, so a long cycle needs few terms.
let private overSeasons (count: int) (isSpent: unit -> bool) (termAt: int -> float * float) : float * float =
    let terms, gaps =
        Collections.Generic.SortedDictionary<int, float * float>(),
        Collections.Generic.PriorityQueue<int * int, float>()
    let between (first: int, last: int) =
        let (high, highError), (low, lowError) = terms[first], terms[last]
        let inside = float (last - first - 1)
        0.5 * inside * (high + low), inside * (0.5 * abs (high - low) + max highError lowError)
    let add (first: int, last: int) =
        for season in [ first; last ] do
            if not (terms.ContainsKey season) then
                terms[season] <- termAt season
        if last > first + 1 then
            gaps.Enqueue((first, last), -snd(between (first, last)))
    add (0, count - 1)
    let negligible = Estimate.Epsilon * fst terms[0] / float count
    while gaps.Count > 0 && snd (between (gaps.Peek())) > negligible && not (isSpent ()) do
        let first, last = gaps.Dequeue()
        add (first, (first + last) / 2)
        add ((first + last) / 2, last)
    let parts = List.ofSeq terms.Values @ [ for struct (gap, _) in gaps.UnorderedItems -> between gap ]
    List.sumBy fst parts, List.sumBy snd parts

/// The integral of a non-increasing term over stretches that each have a pace, where there are too many for a rule on each.
let private bracketed
    (stretches: (float * float * float)[])
    (isSpent: unit -> bool)
    (termAt: float -> float * float)
    : float * float =
    let count = 65_536
    let starts = stretches |> Array.scan (fun time (from, until, pace) -> time + pace * (until - from)) 0.0
    let step = Array.last starts / float count
    let atStep (index: int) =
        let time = (float index + 0.5) * step
        let place = Array.findIndexBack (fun start -> start <= time) starts
        let from, _, pace = stretches[place]
        termAt (from + (time - starts[place]) / pace)
    let value, error = overSeasons count isSpent atStep
    step * value, step * (error + 1.0)

/// The integral of the survival probability, or in discrete time its sum, given its asymptotic decay `rate`. Any `paces`
/// cover one period from the start, and weight each stretch of it.
let paced
    (settings: Settings)
    (seasons: PeriodicBranching)
    (paces: (float * float * float)[])
    (rate: Estimate)
    : Estimate =
    let isSpent = SeasonalExtinction.allowance settings seasons 1.0
    let fromPhase (share: float) (phase: float) =
        overPeriods seasons rate (SeasonalExtinction.allowance settings seasons share) phase
    let largestRelativeError = ref 0.0
    let recordError (value: float, error: float) =
        largestRelativeError.Value <- max largestRelativeError.Value (if value > 1e-250 then error / value else 0.0)
        value
    let integrate (integrand: float -> float) (edges: float list) =
        let scale = integrand edges[0] * (edges[1] - edges[0])
        let isAccepted (value: float) (error: float) =
            error <= 1e-11 * (value + scale) + largestRelativeError.Value * value || isSpent ()
        let found = GaussRule.refine isAccepted 200 integrand (Array.ofList edges)
        found.Value, found.Error + largestRelativeError.Value * found.Value
    let value, error =
        match seasons.TimeScales with
        | None ->
            let isOver = SeasonalExtinction.allowance settings seasons 3.0
            overSeasons (int seasons.Period) isOver (float >> fromPhase (1.0 / seasons.Period))
        | Some { Speed = speed } when Double.IsInfinity seasons.Period ->
            let curve =
                SeasonalExtinction.steadyCurve seasons speed (fun () -> false) (Estimate.exact Method.Structure 1.0)
            let rec horizon (time: float) =
                if (curve time).Value * time * speed < 1e-15 || (curve time).Error > 0.01 * (curve time).Value then
                    time
                else
                    horizon (1.5 * time)
            integrate
                (curve >> fun found -> recordError (found.Value, found.Error))
                (graded speed (horizon (1.0 / speed)))
        | Some _ when paces.Length > 0 ->
            let real, before = paces |> Array.filter (fun (_, _, pace) -> pace > 0.0), seasons.Spent
            fromPhase 0.02 0.0 |> ignore
            let ofStretch (from: float, until: float, pace: float) =
                let value, error = integrate (fromPhase 0.02 >> recordError) [ from; until ]
                pace * value, pace * error
            // Each stretch takes about 25 terms.
            if 25.0 * float real.Length * (seasons.Spent - before) <= 3.0 * Work.Budget then
                let parts = Array.map ofStretch real
                Array.sumBy fst parts, Array.sumBy snd parts
            else
                bracketed real (SeasonalExtinction.allowance settings seasons 3.0) (fromPhase 0.02)
        | Some { Deaths = speed; Jumps = jumps } ->
            let edges = graded speed seasons.Period @ List.filter (fun jump -> jump * speed > 1e-6) (List.ofArray jumps)
            integrate (fromPhase 0.02 >> recordError) (edges |> List.distinct |> List.sort)
    Estimate.deterministic Method.GeneratingFunctions value error

let estimate (settings: Settings) (seasons: PeriodicBranching) (rate: Estimate) : Estimate =
    paced settings seasons [||] rate
