/// The expected number alive at each reported time, among one newborn and its descendants: Lotka's renewal equation
/// (Sharpe & Lotka 1911), solved forwards by piecewise polynomial collocation (Brunner 2004).
[<RequireQualifiedAccess>]
module internal PopFun.Core.AgeMean

/// The index of the reported time at which each panel begins, or -1.
let private indices (mesh: BirthTimeMesh) (reported: ReportTimes) : int[] =
    let until = reported.Last
    let found = Array.create mesh.Panels -1
    for time in 0..until do
        let struct (_, panel) =
            BirthTimeMesh.locate mesh (mesh.Edges[0] + reported.At time + 1e-10 * mesh.Span / float (until + 1))
        found[panel] <- time
    found

/// Runs the renewal equation forwards: each panel's newborns pass their births on to later panels.
/// Gives the log of the mean, or None where the mesh is too coarse.
let private onCalendar (settings: Settings) (reported: ReportTimes) (mesh: BirthTimeMesh) : float[] option =
    let order, until, times = mesh.Basis.Order, reported.Last, indices mesh reported
    let born, alive, logs = Array.zeroCreate mesh.Count, Array.zeroCreate (until + 1), Array.zeroCreate (until + 1)
    let follow (panel: int) (birth: float) =
        let cohort = Cohort.follow mesh birth (0.0, mesh.Edges[mesh.Panels] - birth)
        let births = Array.zeroCreate (((Array.last cohort.Stretches).Panel - panel + 1) * order)
        Cohort.spread mesh (0.0, 0.0) (births, births, -panel * order) cohort
        cohort, births
    let settle (panel: int) (count: float) (cohort: Cohort, births: float[]) =
        Vec.addAt count births order born ((panel + 1) * order) (births.Length - order)
        for index in 1 .. cohort.Stretches.Length - 1 do
            let part = cohort.Stretches[index]
            let time = times[part.Panel]
            if
                time >= 0
                && part.Panel <> cohort.Stretches[index - 1].Panel
                && part.From < (1.0 - 1e-12) * mesh.AgeRates.Oldest
            then
                alive[time] <- alive[time] + count * exp -part.Hazard
    let founder = follow 0 mesh.Edges[0]
    Array.blit (snd founder) 0 born 0 order
    settle 0 1.0 founder
    let rec march (panel: int) (logScale: float) =
        let time = if panel < mesh.Panels then times[panel] else -1
        if time > 0 then
            logs[time] <- logScale + log (abs alive[time])
        if time = until || panel = mesh.Panels then
            Some logs
        elif settings.ShouldStop() && mesh.Basis.Order > 4 then
            None
        else
            let cohorts = Array.init order (fun node -> follow panel (mesh.Time(panel * order + node)))
            match
                Perron.factorShifted 1.0 (Matrix.init order order (fun child parent -> (snd cohorts[parent])[child]))
            with
            | None -> None
            | Some factors ->
                let counts = Dense.substitute factors (Array.sub born (panel * order) order)
                Array.iter2 (settle panel) counts cohorts
                let ahead = Array.sub born ((panel + 1) * order) ((snd (Array.last cohorts)).Length - order)
                let size = max (Vec.maxAbs counts) (Vec.maxAbs ahead)
                if size > 1e100 || size > 0.0 && size < 1e-100 && (time < 0 || alive[time] < 1e-100) then
                    Array.fill born 0 ((panel + 1) * order) 0.0
                    Vec.divide size born
                    Vec.divide size alive
                    march (panel + 1) (logScale + log size)
                else
                    march (panel + 1) logScale
    march 0 0.0

/// The log of the mean at the reported times, and the relative error of each. None where that is too much work.
let logs (settings: Settings) (life: AgeRates) (born: float) (reported: ReportTimes) : (float[] * float[]) option =
    let marks =
        seq {
            for index in 0 .. reported.Last do
                born + reported.At index
                born + reported.At index - life.Oldest
            for age in life.AgeJumps do
                born + age
        }
    let gaps (coarse: float[], fine: float[]) =
        Array.map2 (fun first second -> if first = second then 0.0 else min 1.0 (abs (first - second))) coarse fine
    let next (previous: (float[] * float[]) option) (mesh: BirthTimeMesh) =
        onCalendar settings reported mesh
        |> Option.map (fun found ->
            previous |> Option.map snd |> Option.defaultValue (Array.map (fun _ -> infinity) found), found)
    // The mesh runs a little past the last time, so that a panel begins there.
    BirthTimeMesh.ofInterval life born (born + reported.At reported.Last + 0.1 * min 1.0 life.Oldest) marks
    |> BirthTimeMesh.converge 1e-9 (fun _ pair -> Vec.maxAbs (gaps pair)) next
    |> Option.map (fun (pair, _) -> snd pair, gaps pair |> Array.mapi (fun time gap -> gap + 1e-13 * float (time + 10)))
