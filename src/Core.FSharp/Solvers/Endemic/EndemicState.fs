namespace PopFun.Core

/// What the path of the full model comes to.
[<RequireQualifiedAccess>]
type internal EndemicRegime =
    | Steady
    /// It repeats after so many periods.
    | Repeats of periods: int
    /// A limit cycle, or in seasons a swing that never falls into step with them.
    | Swings
    /// No pattern showed, as in chaos.
    | Irregular
    | Random

/// Where the full model settles from its start.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal EndemicState = {
    Regime: EndemicRegime
    /// By state. One that vanishes is 0, and one that counts for ever is infinite.
    Means: Estimate[]
    /// The flows, started where the path has come to.
    Reached: CompartmentSystem
    /// The relative error of those sizes.
    Error: float
    /// The length of the last stretch of the path, over which it showed all this.
    Span: float
}

/// The long run of the full model without chance. The path itself is followed, through windows that grow by half, since
/// a root of the equations may repel it or belong to another basin. It has settled once a whole window changes nothing.
[<RequireQualifiedAccess>]
module internal EndemicState =
    /// The longest cycle that is looked for, in periods.
    [<Literal>]
    let private LongestCycle = 64

    /// The integrator keeps no digits of a size under this share of the largest.
    [<Literal>]
    let private Lost = 1e-22

    /// A path with its latest windows, the last first.
    [<RequireQualifiedAccess; NoEquality; NoComparison>]
    type private Trail = {
        System: CompartmentSystem
        Tolerance: float
        Windows: PathWindow list
        Peaks: float[]
        IsCounter: bool[]
        /// Whether the work has run out.
        IsSpent: bool
    } with

        member this.Now: PathWindow = this.Windows.Head
        member this.IsSeasonal: bool = (RandomHosts.period this.System).IsSome

        /// Once the work has run out, a small size that falls fast and steadily counts too, as the first immune do.
        member this.IsFaint(state: int) : bool =
            let marks, share = this.Now.Marks, this.Now.Highs[state] / (this.Peaks[state] + 1e-300)
            share <= EndemicPath.Faint
            || this.IsSpent
               && share <= 1e-3
               && this.Now.Last[state] <= 0.1 * marks[0][state]
               && Seq.pairwise marks |> Seq.forall (fun (first, last) -> last[state] <= first[state])

        /// Whether a counter gains as fast as in the window before.
        member this.IsEndless(state: int) : bool =
            let pace (window: PathWindow) =
                (window.Last[state] - window.Marks[0][state]) / window.Length
            this.IsCounter[state]
            && this.Windows.Length > 1
            && pace this.Now > 0.7 * pace this.Windows[1]
            && pace this.Now * this.Now.Length > 1e-6 * this.Now.Last[state]

        /// The states that must settle.
        member this.Watched: int[] =
            Array.init this.Peaks.Length id
            |> Array.filter (fun state -> not (this.IsFaint state || this.IsEndless state))

    let private distance (states: int[]) (one: float[]) (other: float[]) : float =
        states
        |> Array.fold (fun widest i -> max widest (abs (one[i] - other[i]) / (max one[i] other[i] + 1e-290))) 0.0

    /// How far the sizes are from those so many parts earlier, and from those at the earliest such step of the window.
    let private gapsAfter (states: int[]) (window: PathWindow) (parts: int) : float * float =
        let count = window.Parts.Length
        distance states window.Last window.Marks[count - parts], distance states window.Last window.Marks[count % parts]

    /// The fewest periods after which a window repeats to within `near`, and how far it moved in all. Without seasons
    /// it must stand still.
    let private cycleOf (trail: Trail) (states: int[]) (near: float) (window: PathWindow) : (int * float) option =
        if trail.IsSeasonal then
            seq { 1 .. min LongestCycle (window.Parts.Length / 2) }
            |> Seq.tryFind (fun periods -> fst (gapsAfter states window periods) <= near)
            |> Option.map (fun periods -> periods, snd (gapsAfter states window periods))
        else
            Some(1, distance states window.Lows window.Highs) |> Option.filter (fun (_, gap) -> gap <= near)

    let private stateOf (trail: Trail) (regime: EndemicRegime) (error: float) (meanOf: int -> Estimate) : EndemicState =
        let mean (state: int) =
            if trail.IsFaint state then
                Estimate.deterministic Method.RungeKutta 0.0 trail.Now.Highs[state]
            elif trail.IsEndless state then
                Estimate.exact Method.RungeKutta infinity
            else
                meanOf state
        let sizes = trail.Now.Last |> Array.mapi (fun state size -> if trail.IsFaint state then 0.0 else size)
        {
            Regime = regime
            Means = Array.init sizes.Length mean
            Reached = { trail.System with Start = { trail.System.Start with Population = sizes } }
            Error = error
            Span = trail.Now.Length
        }

    let private ofCycle (trail: Trail) (periods: int, gap: float) : EndemicState =
        let error, regime =
            4.0 * gap + 20.0 * trail.Tolerance,
            (if trail.IsSeasonal then EndemicRegime.Repeats periods else EndemicRegime.Steady)
        stateOf trail regime error (fun state ->
            let mean = trail.Now.MeanOf(state, trail.Now.Parts.Length - periods, periods)
            Estimate.deterministic Method.RungeKutta mean (error * mean))

    /// Deep troughs magnify the integrator's error, which shows as a gap that does not add up from cycle to cycle.
    let private repeating (trail: Trail) (states: int[]) : EndemicState option =
        let isNoise (periods: int, gap: float) =
            trail.IsSeasonal
            && trail.Now.Parts.Length >= 50 * periods
            && gap <= 5.0 * fst (gapsAfter states trail.Now periods)
        cycleOf trail states (1e5 * trail.Tolerance) trail.Now
        |> Option.filter (fun found -> snd found <= 100.0 * trail.Tolerance || isNoise found)
        |> Option.map (ofCycle trail)

    /// How widely the sizes swing in a window, from period to period where there are seasons.
    let private swingOf (trail: Trail) (states: int[]) (window: PathWindow) : float =
        let width (state: int) =
            if trail.IsSeasonal then
                let marks = window.Marks |> Array.map (fun sizes -> sizes[state])
                Array.max marks - Array.min marks
            else
                window.Highs[state] - window.Lows[state]
        states |> Array.sumBy (fun state -> width state / trail.Now.Highs[state])

    /// Steady swings whose smooth means have changed by at most `most` twice. In chaos they change by far more.
    let private swinging (most: float) (trail: Trail) (states: int[]) : EndemicState option =
        match trail.Windows with
        | now :: before :: earlier :: _ ->
            let change = max (distance states now.Smooth before.Smooth) (distance states before.Smooth earlier.Smooth)
            let error = 4.0 * change + 100.0 * trail.Tolerance
            if
                change <= most
                && (cycleOf trail states 1e-3 now).IsNone
                && swingOf trail states now > 0.99 * swingOf trail states earlier
            then
                Some(
                    stateOf trail EndemicRegime.Swings error (fun state ->
                        Estimate.deterministic Method.RungeKutta now.Smooth[state] (error * now.Smooth[state]))
                )
            else
                None
        | _ -> None

    /// A path that the work ran out on, if it is well on its way to a cycle.
    let private nearing (trail: Trail) (states: int[]) : EndemicState option =
        match trail.Windows |> List.truncate 2 |> List.map (cycleOf trail states 1e-2) with
        | [ Some(periods, gap); Some(earlier, wider) ] when periods = earlier && gap <= min 1e-3 (0.5 * wider) ->
            Some(ofCycle trail (periods, gap))
        | _ -> None

    /// The means of batches, for swings that do not shrink and hold no drift.
    let private irregular (trail: Trail) (states: int[]) : EndemicState option =
        let swings = trail.Windows |> List.map (swingOf trail states)
        let batches (state: int) =
            trail.Windows[..1]
            |> List.map (_.Parts >> Array.splitInto 8 >> Array.map (Array.averageBy (fun means -> means[state])))
            |> Array.concat
            |> Tally.ofValues
        let meanOf (state: int) =
            let found, change = batches state, abs (trail.Now.Smooth[state] - trail.Windows[1].Smooth[state])
            let error = Tally.halfWidth found + change + 100.0 * trail.Tolerance * found.Mean
            { Value = found.Mean; Error = error; Method = Method.Sampling; Converged = true }
        let drifts (state: int) =
            let now, before = trail.Now, trail.Windows[1]
            (meanOf state).Error > 0.2 * (now.Highs[state] - now.Lows[state]) + 1e-6 * now.Highs[state]
            || now.Highs[state] > 2.0 * before.Highs[state]
        if
            swings.Length < 4
            || trail.Windows[1].Parts.Length < 24
            || (cycleOf trail states 1e-3 trail.Now).IsSome
        then
            None
        elif
            List.pairwise swings |> List.forall (fun (later, earlier) -> later < earlier)
            || Array.exists drifts states
        then
            None
        else
            Some(stateOf trail EndemicRegime.Irregular infinity meanOf)

    /// Follows a path until it has settled or spent the budget. It gives the last window too, and the work.
    let private follow (budget: float) (first: float) (start: Trail) : EndemicState option * Trail * float =
        let system, period = start.System, RandomHosts.period start.System
        let path =
            EndemicPath(
                system,
                Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||]),
                start.Tolerance
            )
        let rec next (earlier: PathWindow list) (length: float) =
            let window =
                match period with
                | Some own -> path.Next(own, int (ceil (length / own)))
                | None -> path.Next(length / 24.0, 24)
            let trail = {
                start with
                    Windows = window :: List.truncate 3 earlier
                    Peaks = Array.map2 max start.Peaks path.Peaks
                    IsSpent = path.Spent > budget || path.Time > 1e15 * first
            }
            let states, isSpent = trail.Watched, trail.IsSpent
            let mayReturn =
                Seq.init window.Last.Length id
                |> Seq.exists (fun state ->
                    trail.IsFaint state && window.Rises state && window.Last[state] > Lost * Vec.maxAbs window.Last)
            let tests =
                if mayReturn || earlier.IsEmpty then
                    []
                else
                    [ repeating; swinging (1e4 * start.Tolerance) ]
                    @ (if isSpent then [ nearing; swinging 1e-4; irregular ] else [])
            match tests |> List.tryPick (fun test -> test trail states) with
            | None when not isSpent -> next trail.Windows (1.5 * window.Length)
            | found -> found, trail, path.Spent
        next [] first

    /// A size that fell past the integrator's digits may be one that grows back, so a trace of it is put in, once.
    let private within (budget: float) (tolerance: float) (written: CompartmentSystem) : EndemicState option * float =
        let course = Epidemic.fixedCourse written RateChoice.ByCalendar (Beginning.given [||])
        let lead, early = EndemicPath.steadyFrom written, EndemicPath(written, course, tolerance)
        if lead > 0.0 then
            early.Next(lead, 1) |> ignore
        let system = EndemicPath.resumed written lead early.Sizes
        let start: Trail = {
            System = system
            Tolerance = tolerance
            Windows = []
            Peaks = early.Peaks
            IsCounter = EndemicPath.counters system
            IsSpent = false
        }
        let found, trail, spent = follow budget (2.0 * Outbreak.firstSpan system course) start
        let largest = Vec.maxAbs trail.Now.Last
        let traced =
            trail.Now.Last
            |> Array.mapi (fun state size ->
                if size <= Lost * largest && trail.IsFaint state then
                    min (1e4 * Lost * largest) (1e-3 * EndemicPath.Faint * trail.Peaks[state])
                else
                    size)
        if found.IsNone || traced = trail.Now.Last then
            found, spent
        else
            let again, _, more =
                follow budget (trail.Now.Length / 2.0) { trail with System = EndemicPath.resumed system 0.0 traced }
            again, spent + more

    let private isApart (one: Estimate) (other: Estimate) : bool =
        abs (one.Value - other.Value) > one.Error + other.Error + 1e-4 * abs one.Value

    /// A second path with a coarser integrator shows where the end depends on digits that no integrator keeps.
    let ofSystem (settings: Settings) (system: CompartmentSystem) : Answer<EndemicState> =
        let budget = (if settings.Tolerance.IsSome then 20.0 else 2.0) * Work.Budget
        match within budget Epidemic.Fine system with
        | None, _ ->
            EndemicPath.unsettled
                "it may grow without end, drift, or swing with very little damping. With a `Tolerance` it is followed for longer."
        | Some found, spent ->
            let coarse =
                if found.Regime.IsIrregular then
                    None
                else
                    fst (within (min (2.0 * spent) (0.5 * budget)) Epidemic.Coarse system)
            if coarse |> Option.exists (fun other -> Array.exists2 isApart found.Means other.Means) then
                EndemicPath.unsettled
                    "it has several long runs, and which one it reaches hangs on the last digits of the start."
            else
                Known found
