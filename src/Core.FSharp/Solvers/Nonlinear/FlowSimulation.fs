/// What `simulate` reports of a compartment model: its paths, the amounts of its named flows, its peaks and its
/// effective reproduction number.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowSimulation

/// Each name of flows, with the transfers that have it.
let namedFlows (system: CompartmentSystem) : (string * int[])[] =
    Array.init system.Transfers.Length id
    |> Array.filter (fun flow -> system.Transfers[flow].Written.FlowName.IsSome)
    |> Array.groupBy (fun flow -> system.Transfers[flow].Written.FlowName.Value)

/// The infected states, split where no chain of flows joins their compartments, as between hosts and vectors.
let populations (system: CompartmentSystem) : int[][] =
    let parents, compartmentOf = Array.init system.Axes.Compartments.Length id, Axes.compartmentOf system.Axes
    let rec root (compartment: int) : int =
        if parents[compartment] = compartment then compartment else root parents[compartment]
    for flow in system.Transfers do
        if flow.From.IsSome && flow.To.IsSome then
            let one, other = root (compartmentOf flow.From.Value), root (compartmentOf flow.To.Value)
            parents[max one other] <- min one other
    system.Infected |> Array.groupBy (compartmentOf >> root) |> Array.map snd

let planOf (system: CompartmentSystem) : ChainPlan = ChainPlan(system, Array.map snd (namedFlows system))

/// The way to start a path: of individuals that take so many `leaps` in each span, or else of the equations.
let starter (plan: ChainPlan) (leaps: int option) (watched: int[] option) : RandomStream -> Path =
    let system, choice = plan.System, Epidemic.choiceOf plan.System
    fun random ->
        let course = EnvironmentCourse(system, choice, Beginning.given [||], system.Start.Time, random)
        match leaps with
        | Some count -> EpidemicChain(plan, course, watched, count, random)
        | None -> EpidemicOde(system, course, watched, plan.Tallies, Epidemic.Coarse)

/// The way to start a path; None where nothing is left to chance.
let sampler (individuals: bool) (watched: int[] option) (system: CompartmentSystem) : (RandomStream -> Path) option =
    let leaps = if individuals then Some EpidemicChain.UsualLeaps else None
    if Epidemic.isSampled individuals system then
        Some(starter (planOf system) leaps watched)
    else
        None

/// Paths of individuals. If any has leaped, the same paths with half the leaps give the bias of the mean.
let private ofIndividuals
    (settings: Settings)
    (request: SimulationRequest)
    (stages: CountedStages)
    (watched: int[] option)
    (system: CompartmentSystem)
    : SimulationResult =
    let plan = planOf system
    let draw (paths: int) (leaps: int) =
        Ensemble.run settings { request with Paths = paths } stages (starter plan (Some leaps) watched)
    let result = draw request.Paths EpidemicChain.UsualLeaps
    let widen (row: Snapshot) (twin: Snapshot) = {
        row with
            Error = row.Error + EpidemicChain.Bias(row.Mean, twin.Mean)
    }
    match (if plan.HasLeaped then Some(draw result.Paths (EpidemicChain.UsualLeaps / 2)) else None) with
    | None -> result
    | Some twins when twins.Paths = result.Paths && twins.Series.Length >= result.Series.Length -> {
        result with
            Method = Method.TauLeaping
            Series = Seq.map2 widen result.Series twins.Series |> List.ofSeq
      }
    | Some _ -> {
        result with
            Method = Method.TauLeaping
            Warnings = result.Warnings @ [ Stop.reason "the bias of the leaps" ]
      }

/// The cells of the next-generation matrices of all reported times, past which effectiveR is left out.
[<Literal>]
let private MostCells = 4e8

/// The one path of the equations. A second one, at a coarser tolerance, gives its error.
let private single
    (settings: Settings)
    (isDetailed: bool)
    (request: SimulationRequest)
    (stages: CountedStages)
    (watched: int[] option)
    (system: CompartmentSystem)
    : SimulationResult =
    let total, times = stages.Counted 0, ReportTimes request
    let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    let fine = EpidemicOde(system, course, watched, Array.map snd (namedFlows system), Epidemic.Fine)
    let coarse, errors = Epidemic.certain None system Epidemic.Coarse, ResizeArray [ 0.0 ]
    let followsInfected = request.Count.IsEmpty && request.Below.IsNone && system.Infected.Length > 0
    let peaks =
        (if not isDetailed then [||]
         elif followsInfected then populations system
         else [| total |])
        |> Array.map fine.Watch
    let hasNumber = isDetailed && system.Infected.Length > 0
    let isAffordable = (float system.Infected.Length ** 2.0 + 2000.0) * float times.Last <= MostCells
    let numberAt = if hasNumber && isAffordable then Some(EffectiveR.along system) else None
    let effectiveR () : float option =
        numberAt |> Option.bind (fun at -> at course.Rates course.Phase fine.Sizes) |> Option.map _.Value
    let numbers = ResizeArray [ effectiveR () ]
    let both = {
        new Path(fine.Sizes) with
            member this.Advance(from: float, until: float) =
                fine.Lowest <- this.Lowest
                fine.Advance(from, until)
                coarse.Advance(from, until)
                this.Sizes <- fine.Sizes
                this.Flows <- fine.Flows
                this.Lowest <- min this.Lowest fine.Lowest
                let gap = abs (fine.Total total - coarse.Total total)
                errors.Add(Epidemic.Fine + (if gap > 0.0 then gap / max (fine.Total total) gap else 0.0))
                numbers.Add(effectiveR ())
    }
    let result =
        Ensemble.single settings request stages Method.RungeKutta (fun time -> errors[times.IndexOf time]) both
    {
        result with
            Series = result.Series |> List.mapi (fun index (row: Snapshot) -> { row with EffectiveR = numbers[index] })
            Warnings = [
                yield! result.Warnings
                if hasNumber && not isAffordable then
                    {
                        Code = "too-large"
                        Message =
                            "There are too many times and infected compartments to give effectiveR at each. Give a longer `Step`, or ask for the key effectiveR with `At`."
                    }
            ]
            Peaks = [
                for peak in peaks do
                    if peak.Time <= (List.last result.Series).Time then
                        {
                            PathPeak.Stages = List.distinct [ for state in peak.Compartments -> system.Names[state] ]
                            PathPeak.Time = peak.Time
                            PathPeak.Size = peak.Height
                        }
            ]
    }

/// Peaks and the effective reproduction number are left out unless `isDetailed`.
let run
    (settings: Settings)
    (isDetailed: bool)
    (request: SimulationRequest)
    (stages: CountedStages)
    (system: CompartmentSystem)
    : Result<SimulationResult, Problem list> =
    let watched = request.Below |> Option.map (fun _ -> stages.Counted 0)
    Epidemic.following (fun () ->
        match sampler request.Individuals watched system with
        | Some _ when request.Individuals && isDetailed -> ofIndividuals settings request stages watched system
        | Some create -> Ensemble.run settings request stages create
        | None -> single settings isDetailed request stages watched system)
