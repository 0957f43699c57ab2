namespace PopFun.Core

/// Flows in which some of the uninfected start away from the disease-free state, and stay away for many generations.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal UnsettledStart = {
    /// With the others at the disease-free state of the starting date.
    System: CompartmentSystem
    IsSettled: bool[]
    Flows: LinearisedFlows
    Rates: InfectionRates[]
}

/// How far a start is from the long run, and the linear model that holds there.
[<RequireQualifiedAccess>]
module internal UnsettledStart =
    let private linearised (model: Model) : (CompartmentSystem * LinearisedFlows) option =
        match model.System with
        | WrittenSystem.Flows system ->
            LinearisedFlows.ofModel model system |> Result.toOption |> Option.map (fun flows -> system, flows)
        | WrittenSystem.Stages _
        | WrittenSystem.History _ -> None

    /// None where the model has no linearised flows, or all start on the disease-free course. Hosts that grow or shrink for
    /// ever are on it only if `settled` says so, since the rates may depend on their total.
    let ofModel (model: Model) : UnsettledStart option =
        linearised model
        |> Option.bind (fun (system, flows) ->
            SettledStart.ofModel model system
            |> Result.toOption
            |> Option.filter (fun start ->
                Array.contains false start.IsSettled
                || system.Settled.IsNone && not flows.DiseaseFree.Trend.IsSettled)
            |> Option.map (fun start -> {
                UnsettledStart.System = start.System
                IsSettled = start.IsSettled
                Flows = flows
                Rates = InfectionRates.ofSystem system
            }))

    /// A quick test that the start changes r by much less than `margin`, as where the first case was taken from the
    /// susceptible. It holds for any model without flows.
    let isWithin (margin: Lazy<float>) (model: Model) : bool =
        linearised model
        |> Option.forall (fun (system, flows) ->
            let gap (size: float) (target: float) =
                if size = target then 0.0 else abs (size - target) / max size target
            let course = DiseaseFreeState.at flows.DiseaseFree system.Start.Time
            let widest = Vec.maxAbs (Array.map2 gap (DiseaseFreeState.startOf system) course)
            system.Settled.IsNone
            && (widest = 0.0 || widest <= 1e-3 && 100.0 * widest * flows.Pace.Value < margin.Value))

    /// The greatest relative distance of any joined compartments from their course.
    let private sizeGap (start: UnsettledStart) (sizes: float[]) (course: float[]) : float =
        let scaled = if start.Flows.DiseaseFree.Trend.IsSettled then id else Vec.shares
        let here, there = scaled sizes, scaled course
        SettledStart.joined start.System
        |> Array.map (fun members ->
            let total (pick: float -> float -> float) = members |> Array.sumBy (fun i -> pick here[i] there[i])
            total (fun size target -> abs (size - target)) / (total max + 1e-300))
        |> Vec.maxAbs

    /// About the most by which the rates of one infected individual differ from those of the long run, with the
    /// uninfected at these sizes some time after the start. A distance that has no effect yet counts as if it had.
    let drift (start: UnsettledStart) (elapsed: float) (sizes: float[]) : float =
        let system, state = start.System, start.Flows.DiseaseFree
        let course = SettledStart.courseOf system state
        let now = course elapsed
        // Hosts that grow or shrink for ever have yet to pass through every total on that side.
        let scales =
            match state.Trend with
            | HostTrend.Settled -> [| 1.0 |]
            | HostTrend.Growing -> Array.init 40 (pown 2.0)
            | HostTrend.Shrinking -> Array.init 40 (pown 0.5)
        let rateGap ((own: InfectionRates, date: float), scale: float) =
            let settled, byStage = course (date - system.Start.Time), Array.zeroCreate system.Infected.Length
            let moved =
                if state.Trend.IsSettled then
                    Vec.init sizes.Length (fun i -> max 0.0 (settled[i] + sizes[i] - now[i]))
                else
                    Array.map ((*) scale) sizes
            for event, here, there in Array.zip3 own.Events (own.Tape.At(date, moved)) (own.Tape.At(date, settled)) do
                byStage[event.Stage] <- byStage[event.Stage] + abs (here - there)
            if Array.forall System.Double.IsFinite byStage then Vec.maxAbs byStage else infinity
        Array.allPairs (Array.allPairs start.Rates (InfectionRates.dates system)) scales
        |> Array.map rateGap
        |> Array.fold max (sizeGap start sizes now * start.Flows.Pace.Value)

    /// The linear model with the unsettled compartments held at some sizes.
    let held (model: Model) (start: UnsettledStart) (sizes: float[]) : Result<LinearModel, Problem list> =
        let state = start.Flows.DiseaseFree
        let sizeOf (index: int) (course: Expr) =
            if start.IsSettled[index] && state.Trend.IsSettled then
                course
            else
                Expr.Number sizes[index]
        LinearisedFlows.heldAt model start.System { state with Sizes = Array.mapi sizeOf state.Sizes }
