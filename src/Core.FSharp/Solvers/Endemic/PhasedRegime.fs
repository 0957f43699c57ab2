namespace PopFun.Core

/// How far the long run of some phases can stand for that of the delays themselves.
[<RequireQualifiedAccess>]
type internal RegimeDoubt =
    | Clear
    /// It stays stable, but the phases do most of the damping, and may hide a cycle beside it.
    | Slight
    /// Finer phases would come to another long run, or have only just done so.
    | Open

/// Phases damp oscillations that a delay keeps up (Hethcote, Stech & van den Driessche 1981), so all the levels that were
/// tried may agree on an equilibrium or a cycle that the delay leaves. The decay of small disturbances is extrapolated too.
[<RequireQualifiedAccess>]
module internal PhasedRegime =
    /// The eigenvalues of more states than this are not worked out.
    [<Literal>]
    let private MostStates = 800

    /// A disturbance whose log changes by less than this is neutral, as one of a conserved total is.
    [<Literal>]
    let private Neutral = 1e-3

    /// One whose log falls by more than this is far from growing, and partly rounding.
    [<Literal>]
    let private Damped = 6.0

    /// The derivative of the sizes after some periods in those now, both relative, among the states that are `present`.
    let private monodromy (system: CompartmentSystem) (periods: int) (present: int[]) : Matrix =
        let start, step = system.Start.Population, 1e-5
        let after (sizes: float[]) =
            let moved = { system with Start = { system.Start with Population = sizes } }
            let course = Epidemic.fixedCourse moved RateChoice.ByCalendar (Beginning.given [||])
            EndemicPath(moved, course, Epidemic.Fine).Next(float periods * (RandomHosts.period system).Value, 1).Last
        let centre = after start
        let column (state: int) =
            let image = after (Array.updateAt state ((1.0 + step) * start[state]) start)
            present |> Array.map (fun row -> (image[row] - centre[row]) / (step * start[row]))
        let columns = Array.map column present
        Matrix.init present.Length present.Length (fun row index -> columns[index][row])

    /// The log of the growth of each mode of disturbance, from the greatest: over the cycle, or at rest over the longest delay.
    let private growths (state: EndemicState) : float[] =
        let system = state.Reached
        let sizes = system.Start.Population
        let present = Graph.positives sizes |> Array.filter (fun own -> state.Means[own].Value < infinity)
        let ofMatrix (growth: System.Numerics.Complex -> float) (matrix: Matrix) =
            if Array.forall System.Double.IsFinite matrix.Cells then
                Eigen.values matrix |> Array.map growth |> Array.sortDescending
            else
                [||]
        match state.Regime with
        | _ when present.Length = 0 || present.Length > MostStates -> [||]
        | EndemicRegime.Steady ->
            let delay = system.Delays.Value.States |> Array.map (fun own -> own.Typical / own.Pace) |> Array.max
            Dense.select present present ((Outbreak.flowsOf system 0).Jacobian(system.Start.Time, sizes))
            |> ofMatrix (fun rate -> delay * rate.Real)
        | EndemicRegime.Repeats periods -> monodromy system periods present |> ofMatrix (_.Magnitude >> log)
        | _ -> [||]

    /// Modes are matched by rank, which finds none that grows unless one does.
    let private ofGrowths (coarse: EndemicState) (fine: EndemicState) : RegimeDoubt =
        let resolution (state: EndemicState) =
            float (PhaseChain.resolution state.Reached.Delays.Value.Level)
        let reach = resolution coarse / (resolution fine - resolution coarse)
        let modes = [
            for before, now in Seq.zip (growths coarse) (growths fine) do
                if now > -Damped && now < -Neutral then
                    now, now + reach * (now - before)
        ]
        if modes |> List.exists (fun (_, limit) -> limit > Neutral) then RegimeDoubt.Open
        elif modes |> List.exists (fun (now, limit) -> limit > 0.25 * now) then RegimeDoubt.Slight
        else RegimeDoubt.Clear

    let private isPlain (state: EndemicState) : bool =
        state.Regime.IsSteady || state.Regime = EndemicRegime.Repeats 1

    /// The positions of the rising levels that settled, or none if they cannot stand for the delays. A level may fail to
    /// settle because it lies where a swing sets in, or because the work runs out in chaos.
    let usable (states: EndemicState option[]) : int[] =
        let kept = Array.init states.Length id |> Array.filter (fun index -> states[index].IsSome)
        let isEnough (last: EndemicState) =
            (Array.last states).IsSome
            || not (isPlain last)
            || last.Reached.Delays.Value.Level >= PhaseLevels.LeastForPaths
        if kept.Length >= DelayRules.FewestLevels && isEnough states[Array.last kept].Value then
            kept
        else
            [||]

    /// From the long runs at three or more rising levels. The means have a corner where a swing sets in.
    let doubt (states: EndemicState[]) : RegimeDoubt =
        let coarse, fine = states[states.Length - 2], Array.last states
        let hasDiedOut (state: EndemicState) =
            state.Reached.Infected |> Array.forall (fun own -> state.Means[own].Value = 0.0)
        let kinds =
            states[states.Length - DelayRules.FewestLevels ..]
            |> Array.distinctBy (fun own -> isPlain own, hasDiedOut own)
        if kinds.Length > 1 then RegimeDoubt.Open
        elif coarse.Regime = fine.Regime then ofGrowths coarse fine
        else RegimeDoubt.Clear
