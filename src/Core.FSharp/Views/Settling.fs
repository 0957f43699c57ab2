/// Where differential equations settle from a start: at a point, or on a course that repeats with their period.
/// Both searches keep every conserved total, whether the flows show it or births merely balance deaths.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Settling

open System

[<Literal>]
let private Tolerance = 1e-11

/// A size that has fallen to this share of its highest is on its way to zero.
[<Literal>]
let private Vanished = 1e-16

/// The same from period to period, where a long leap loses more digits.
[<Literal>]
let private Faded = 1e-12

/// The integrator keeps no digits of a size under this share of the largest.
[<Literal>]
let private Negligible = 1e-24

/// A course that is known no better than this is only one that grows ever more slowly beside its size.
[<Literal>]
let private Unsettled = 1e-4

[<Literal>]
let private Unbounded = 1e100

/// The sizes with their relative error; or the component that is furthest from settling.
type Outcome<'T> = Result<'T * float, int>

let private largestAt (values: float[]) : int =
    Array.init values.Length id
    |> Array.maxBy (fun i -> if Double.IsNaN values[i] then infinity else values[i])

let private gaps (before: float[]) (after: float[]) : float[] =
    let floor = Negligible * Vec.maxAbs before + 1e-290
    Vec.init before.Length (fun i -> abs (after[i] - before[i]) / (max (abs before[i]) (abs after[i]) + floor))

let private isSound (state: float[]) : bool =
    state |> Array.forall (fun size -> size >= 0.0 && size < Unbounded)

let private unsound (state: float[]) : int =
    largestAt (state |> Array.map (fun size -> if size < 0.0 then infinity else size))

let private raiseTo (state: float[]) (peaks: float[]) : unit =
    for i in 0 .. state.Length - 1 do
        peaks[i] <- max peaks[i] state[i]

/// Integrates over doubling stretches until every slope is lost in rounding. Implicit steps grow with the
/// stretches, so slow demography costs only its logarithm.
let steady (equations: FlowEquations) (start: float[]) : Outcome<float[]> =
    let size = start.Length
    let state, peaks, slope = Vec.copy start, Vec.copy start, Array.zeroCreate size
    let ode = lazy (NonlinearRadau(size, Tolerance))
    let hasVanished (i: int) =
        state[i] <= Vanished * peaks[i] + Negligible * Vec.maxAbs state && slope[i] <= 0.0
    let imbalance () =
        equations.Slope(0.0, state, slope)
        if Vec.maxAbs slope = 0.0 then
            slope
        else
            let turnover, jacobian = equations.Turnover(0.0, state), equations.Jacobian(0.0, state)
            let pull (i: int) = Vec.dot (Array.map abs (Dense.row i jacobian)) state
            Vec.init size (fun i ->
                if slope[i] = 0.0 || hasVanished i then 0.0 else abs slope[i] / (turnover[i] + pull i))
    let isBalanced () = imbalance () |> Array.forall (fun share -> share <= 4e-15)
    let rec double (span: float) (wasBalanced: bool) (left: int) : Outcome<float[]> =
        let before = Vec.copy state
        let isFollowed = ode.Value.Advance(equations, 0.0, span, state, (fun _ _ -> raiseTo state peaks))
        if not (isSound state) then
            Error(unsound state)
        elif not isFollowed || left = 0 || ode.Value.Steps > 20_000 then
            Error(largestAt (imbalance ()))
        elif not (isBalanced ()) then
            double (2.0 * span) false (left - 1)
        elif not wasBalanced then
            double span true (left - 1)
        else
            let kept = Vec.init size (fun i -> if hasVanished i then 0.0 else 1.0)
            Ok(
                Array.map2 (*) kept state,
                2.0 * Vec.maxAbs (Array.map2 (*) kept (gaps before state))
                + 4.0 * Estimate.Epsilon * float (10 + ode.Value.Steps)
            )
    if isBalanced () then
        Ok(state, 0.0)
    else
        let pace = Vec.maxAbs (equations.Turnover(0.0, state))
        double (if Double.IsFinite pace then max (Vec.maxAbs state) 1e-6 / pace else 1.0) false 200

/// The map over one period.
[<Sealed>]
type private Year(equations: FlowEquations[], period: CutPeriod, jump: float -> float[] -> unit, size: int) =
    let ode = NonlinearRadau(size, Tolerance)
    let mutable steps = 0

    /// What rounding leaves in one pass, relative to each size.
    member _.Noise: float = 2.0 * Estimate.Epsilon * float (10 + steps)

    member _.Ode: NonlinearRadau = ode

    /// Goes from the time `from` to the end of the period. `advance` moves a state across a span, unless it cannot.
    member _.Cross(from: float, state: float[], advance: FlowEquations -> float -> float -> bool) : bool =
        period.Pieces
        |> Array.forall (fun piece ->
            if piece.From >= from then
                jump piece.From state
            piece.Until <= from || advance equations[piece.Environment] (max from piece.From) piece.Until)

    /// The same map by explicit steps for as long as those are cheaper. A state that cannot be followed is infinite.
    member this.Quickly(tolerance: float) : float[] -> float[] =
        let integrator = Integrator(size, tolerance)
        fun start ->
            let state = Vec.copy start
            let advance (own: FlowEquations) (from: float) (until: float) =
                let mutable time = from
                let mutable left = 20_000
                integrator.Restart()
                while time < until && left > 0 do
                    time <- integrator.Step(own, SmoothSpan(from, until), time, until, state)
                    left <- left - 1
                time >= until
            if Vec.maxAbs start < Unbounded && this.Cross(0.0, state, advance) then
                state
            else
                Array.create size infinity

    /// Whether sizes jump, which the Jacobian of the flows does not show.
    member _.HasJumps: bool =
        let state = Vec.ones size
        period.Pieces
        |> Array.exists (fun piece ->
            jump piece.From state
            Array.exists ((<>) 1.0) state)

    /// About the integral of the Jacobian over the period, with the sizes held.
    member _.Jacobian(state: float[]) : Matrix =
        let at (time: float) =
            equations[(period.Pieces |> Array.find (fun piece -> piece.Until > time)).Environment].Jacobian(time, state)
        [ for part in 0..2 -> at (period.Length * (float part + 0.382) / 3.0) ]
        |> List.reduce Dense.add
        |> Dense.scale (period.Length / 3.0)

    /// The state at the end of the period, and each size's highest on the way. One that cannot be followed is infinite.
    member this.Pass(from: float, start: float[], visit: float -> float -> unit) : float[] * float[] =
        let state, highest, before = Vec.copy start, Vec.copy start, ode.Steps
        let watch (first: float) (last: float) =
            raiseTo state highest
            visit first last
        if not (this.Cross(from, state, fun own first last -> ode.Advance(own, first, last, state, watch))) then
            state[largestAt (gaps start state)] <- infinity
        steps <- ode.Steps - before
        state, highest

    member this.After(start: float[]) : float[] * float[] = this.Pass(0.0, start, (fun _ _ -> ()))

    /// The map's derivative, by chords. A conserved total is kept along any chord, and long ones keep its digits.
    member this.Slopes(share: float, start: float[], image: float[]) : Matrix =
        let column (j: int) =
            let moved, reach = Vec.copy start, share * max start[j] image[j]
            moved[j] <- moved[j] + reach
            // Along a short chord, what rounding does to a far larger compartment would pass for a steep slope.
            let slope (far: float) (near: float) =
                if reach <= Faded * share * near && abs (far - near) <= Tolerance * near then
                    0.0
                else
                    (far - near) / reach
            if reach <= Negligible * share * Vec.maxAbs start then
                Array.zeroCreate size
            else
                Array.map2 slope (fst (this.After moved)) image
        let columns = Array.init size column
        Matrix.init size size (fun row j -> columns[j][row])

/// A point of the search for the start that the period brings back.
[<NoEquality; NoComparison>]
type private Search = {
    State: float[]
    Image: float[]
    /// Which sizes are on their way to zero.
    Vanishing: bool[]
    /// How many periods the next step leaps, beyond one.
    Leap: float
    /// The map's slopes, with the state at which they were taken.
    Slopes: (Matrix * float[]) option
    /// What rounding has done to the conserved totals so far.
    Drift: float
    /// Whether the map has shown itself to be curved.
    IsCurved: bool
}

/// The implicit Euler step of `Leap` periods, then one more period. At a great leap it is Newton's step
/// (pseudo-transient continuation: Kelley & Keyes 1998). It also gives the residual that a straight map would leave.
let private leap (search: Search) (slopes: Matrix) : float[] * float[] =
    let residual = Array.map2 (-) search.Image search.State
    let change = Lu.solve (Lu.shifted (1.0 + 1.0 / search.Leap) slopes) residual
    let carried = Dense.apply slopes change
    let next = Array.map2 (+) search.Image carried
    let isRounding (i: int) =
        if search.State[i] = 0.0 && search.Image[i] = 0.0 then
            abs next[i] <= Vanished * Vec.maxAbs search.State
        else
            next[i] < 0.0 && -next[i] <= 1e-9 * search.State[i]
    Vec.init next.Length (fun i -> if isRounding i then search.Image[i] else next[i]),
    Vec.scale (1.0 / search.Leap) carried

let private repeating (year: Year) (growth: float) (start: float[]) : Outcome<Search> =
    let peaks = Vec.copy start
    let gapOf (search: Search) = Vec.maxAbs (gaps search.State search.Image)
    let distance (search: Search) =
        Vec.maxAbs (Vec.init peaks.Length (fun i -> (search.Image[i] - search.State[i]) / (peaks[i] + 1e-290)))
    let moved (search: Search) (state: float[]) =
        let image, highest = year.After state
        raiseTo highest peaks
        let vanishes (i: int) =
            state[i] > 0.0 && highest[i] <= Faded * peaks[i] && image[i] < (1.0 - 1e-10) * state[i]
        { search with State = state; Image = image; Vanishing = Array.init state.Length vanishes }
    // The period is followed again, because those downstream lose an inflow. One that fills again is not emptied yet.
    let rec emptied (search: Search) =
        let cleared = Array.map2 (fun vanishes size -> if vanishes then 0.0 else size) search.Vanishing
        if Array.contains true search.Vanishing then
            let state = cleared search.State
            let image, floor = fst (year.After state), Negligible * Vec.maxAbs state
            let staying = Array.map2 (fun vanishes size -> vanishes && size <= floor) search.Vanishing image
            if staying = search.Vanishing then
                { search with State = state; Image = cleared image }
            else
                emptied { search with Vanishing = staying }
        else
            search
    let rec go (reached: Search) (before: float) (pass: int) : Outcome<Search> =
        let search = emptied reached
        let gap = gapOf search
        if not (isSound search.Image) then
            Error(unsound search.Image)
        elif gap <= 2.0 * year.Noise || gap <= 1e-11 && gap > 0.7 * before && search.Slopes.IsSome then
            Ok(search, (gap + year.Noise) * (2.0 + search.Leap) + search.Drift + Faded)
        elif pass > 400 then
            Error(largestAt (gaps search.State search.Image))
        elif
            search.Slopes.IsNone
            && (pass < 2 || gap < 0.5 * before && pass < 8 + start.Length || gap < 0.1 * before)
        then
            go (moved search search.Image) gap (pass + 1)
        else
            let isStale (_: Matrix, at: float[]) =
                Array.exists2 (fun old now -> now > 10.0 * old) at search.State
            let slopes, at =
                search.Slopes
                |> Option.filter (isStale >> not)
                |> Option.defaultWith (fun () ->
                    year.Slopes(0.01, search.State, search.Image), Array.map2 max search.State search.Image)
            let next, expected = leap search slopes
            let isFresh =
                Array.forall2
                    (fun old now -> abs (now - old) <= 0.02 * old)
                    at
                    (Array.map2 max search.State search.Image)
            let renewed (tried: Search) =
                let leap = if isFresh then max 0.01 (tried.Leap / 4.0) else tried.Leap
                if isFresh then
                    { tried with Slopes = Some(slopes, at); Leap = leap; IsCurved = true }
                else
                    { tried with Slopes = Some(slopes, Array.zeroCreate at.Length); IsCurved = true }
            if not (isSound next) then
                go (renewed (moved search search.Image)) infinity (pass + 1)
            else
                let tried = {
                    moved search next with
                        Slopes = Some(slopes, at)
                        Drift = search.Drift + search.Leap * year.Noise
                }
                let foreseen =
                    Array.map2 (fun size gain -> if size = 0.0 then 0.0 else size + gain) tried.State expected
                let surprise = Vec.maxAbs (gaps foreseen tried.Image)
                let ratio = distance tried / distance search
                if surprise > 0.3 * gap && gap > 1e-11 || not (isSound tried.Image) then
                    go
                        (renewed (if isSound tried.Image && surprise < gap then tried else moved search search.Image))
                        infinity
                        (pass + 1)
                else
                    let factor =
                        if ratio > 1.5 then 0.5
                        elif ratio > 1.05 || ratio < 0.15 || gap < 1e-11 then 1.0
                        else growth
                    go
                        {
                            tried with
                                Leap = min 1e9 (factor * search.Leap)
                                IsCurved = search.IsCurved || surprise > 1e-6 * gap + 100.0 * year.Noise
                        }
                        gap
                        (pass + 1)
    go
        (moved
            {
                State = start
                Image = start
                Vanishing = [||]
                Leap = 0.25
                Slopes = None
                Drift = 0.0
                IsCurved = false
            }
            start)
        infinity
        0

/// Newton's method also finds courses that repel, or about which others swing for ever. And where a whole family of courses repeats, a curved map lets
/// the leaps move along the family, which a second search with shorter leaps measures.
let private confirmed (year: Year) (start: float[]) (found: Search, error: float) : Outcome<float[]> =
    let present = Array.init start.Length id |> Array.filter (fun i -> found.State[i] > 0.0)
    if error > Unsettled then
        Error(largestAt (gaps start found.State))
    elif found.Slopes.IsNone || present.Length = 0 then
        Ok(found.State, error)
    else
        let slopes =
            if found.IsCurved then
                year.Slopes(1e-5, found.State, found.Image)
            else
                fst found.Slopes.Value
        let multipliers = Eigen.values (Dense.select present present slopes)
        let offOne (multiplier: Numerics.Complex) = (multiplier - Numerics.Complex.One).Magnitude
        if
            multipliers
            |> Array.exists (fun own -> offOne own > 1e-7 && own.Magnitude > 1.0 - 1e-4 * offOne own)
        then
            Error(largestAt (gaps start found.State))
        elif found.IsCurved && multipliers |> Array.exists (fun own -> offOne own <= 1e-7) then
            repeating year 1.3 start
            |> Result.map (fun (second, own) -> second.State, own + 2.0 * Vec.maxAbs (gaps found.State second.State))
        else
            Ok(found.State, error)

/// From so many compartments on, the quick search is tried first.
[<Literal>]
let private Many = 24

let private startOfCourse (year: Year) (first: float[]) : Outcome<float[]> =
    let quick () =
        QuickSettling.tryFind
            { Roughly = year.Quickly 1e-6; Closely = year.Quickly 1e-13; Jacobian = year.Jacobian }
            (12 * first.Length)
            first
    match (if first.Length >= Many && not year.HasJumps then quick () else None) with
    | Some found -> Ok found
    | None -> repeating year 4.0 first |> Result.bind (confirmed year first)

/// Where two periods, each repeated, plainly bring one start to different courses: a size that differs. It spares the
/// search for either course.
let tryPart (one: FlowEquations * CutPeriod) (other: FlowEquations * CutPeriod) (start: float[]) : int option =
    let after (equations: FlowEquations, period: CutPeriod) =
        let pass = Year([| equations |], period, (fun _ _ -> ()), start.Length).Quickly 1e-6
        let third = pass (pass (pass start))
        let fourth = pass third
        fourth, gaps third fourth
    let (first, firstMoves), (second, secondMoves) = after one, after other
    gaps first second
    |> Array.mapi (fun i gap -> gap > 1e-3 + 50.0 * (firstMoves[i] + secondMoves[i]))
    |> Array.tryFindIndex id

/// The course over one period, from a start at the time `from` of it. `jump` may change the sizes as each piece begins.
let periodic
    (equations: FlowEquations[])
    (period: CutPeriod, jump: float -> float[] -> unit)
    (from: float)
    (start: float[])
    : Outcome<Curve[]> =
    let year = Year(equations, period, jump, start.Length)
    let first = if from > 0.0 then fst (year.Pass(from, start, (fun _ _ -> ()))) else start
    (if isSound first then startOfCourse year first else Error(unsound first))
    |> Result.map (fun (state, error) ->
        let edges, panels = ResizeArray [ 0.0 ], ResizeArray<float[][]>()
        let record (_: float) (until: float) =
            edges.Add until
            panels.Add(Array.init start.Length year.Ode.Panel)
        year.Pass(0.0, state, record) |> ignore
        let cuts = edges.ToArray()
        Array.init start.Length (fun index -> Curve(cuts, [| for step in panels -> step[index] |])),
        error + 0.1 * Tolerance)
