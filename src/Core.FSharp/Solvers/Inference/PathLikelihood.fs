/// The log likelihood of a model that leaves nothing to chance: the sum of the log densities of the lines along its one
/// path. A second path, which is integrated more coarsely or nudged by more than rounding, gives the error.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PathLikelihood

open System

/// Goes on unless a path meets an impossible rate or cannot be followed.
let following (work: unit -> Result<'T, Problem list>) : Result<'T, Problem list> =
    Variation.attempt (fun () -> Epidemic.following work) |> Result.bind id |> Result.bind id

/// Flows are counted afresh for each line, so that a small amount after a large epidemic keeps its digits.
let private ofFlows (tolerance: float) (system: CompartmentSystem) : Path =
    let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    EpidemicOde(
        system,
        course,
        None,
        Array.map snd (FlowSimulation.namedFlows system),
        tolerance,
        RestartsTallies = true
    )

/// The one path.
let start (settings: Settings) (tolerance: float) (observed: ObservedModel) : Path =
    match observed.View with
    | PathView.Flows system when observed.Coarser.IsEmpty -> ofFlows tolerance system
    | PathView.Flows _ ->
        let levels, weights = Array.unzip (ObservedModels.blended observed)
        levels
        |> Array.choose _.Flows
        |> Array.map (fun own -> own.Axes, ofFlows tolerance own)
        |> PhaseBlend.path weights
    | PathView.Stages _ ->
        PathSolver.starter settings observed.Request None observed.View (RandomStream(0UL, "paths", 0L))

/// The sum over the lines. `visit` sees each line with its laws, and may change the path.
let along
    (observed: ObservedModel)
    (visit: int -> ObservationReader -> unit)
    (path: Path)
    : Result<float, Problem list> =
    let reader, count = ObservationReader observed, observed.Plan.Times.Length
    let rec from (line: int) (sum: float) : Result<float, Problem list> =
        if line = count then
            Ok sum
        else
            ObservedModels.advance observed line path
            let density = reader.LogDensity(line, path)
            if Double.IsFinite density then
                visit line reader
                from (line + 1) (sum + density)
            else
                Error [ reader.Fault line ]
    from 0 0.0

/// From one path, with no error. It serves searches and samplers.
let value (settings: Settings) (observed: ObservedModel) : Result<float, Problem list> =
    following (fun () -> start settings Epidemic.Coarse observed |> along observed (fun _ _ -> ()))

/// The log likelihood on a second path, which shows how far the errors of the first can grow, even in chaos.
let private twin (settings: Settings) (observed: ObservedModel) : Result<float, Problem list> =
    let path = start settings Epidemic.Coarse observed
    let ofMesh = if observed.Model.HasTrait then snd (KernelView.forPaths observed.Model) else 0.0
    let pace =
        if observed.IsDiscrete then
            ofMesh + float (8 + path.Sizes.Length) * Estimate.Epsilon
        else
            Epidemic.Fine
    let nudge (line: int) =
        if observed.View.IsStages && line < observed.Plan.Times.Length then
            let span = observed.TimeOf line - observed.TimeOf(line - 1)
            path.Sizes <- Vec.scale (1.0 + 4.0 * pace * max 1.0 span) path.Sizes
    nudge 0
    along observed (fun line _ -> nudge (line + 1)) path

let estimate (settings: Settings) (observed: ObservedModel) : Result<Estimate, Problem list> =
    let method =
        if observed.View.IsFlows then Method.RungeKutta
        elif observed.IsDiscrete then Method.ClosedForm
        else Method.Floquet
    // The terms of a count's log density are as large as count * log count, and nearly cancel.
    let terms (column: ObservedColumn<Term>) =
        column.Values
        |> Array.sumBy (fun own -> if column.Law.IsOfCounts && own > 1.0 then 10.0 + own * log own else 10.0)
    following (fun () ->
        start settings Epidemic.Fine observed
        |> along observed (fun _ _ -> ())
        |> Result.map (fun fine ->
            let gap =
                twin settings observed
                |> Result.map (fun other -> abs (other - fine))
                |> Result.defaultValue infinity
            let rounding = 16.0 * Estimate.Epsilon * (abs fine + Array.sumBy terms observed.Plan.Columns)
            Work.judge settings (Estimate.deterministic method fine (gap + rounding))))
