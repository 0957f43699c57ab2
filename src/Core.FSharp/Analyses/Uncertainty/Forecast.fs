namespace PopFun.Core

open System.Threading

/// The models that the paths of a forecast follow, each known by its number.
[<NoEquality; NoComparison>]
type internal ForecastSource = {
    /// What is in doubt, as a sentence names it.
    Names: string list
    Count: int
    At: int -> Prepared
    Remarks: Warning list
}

/// Paths that each follow a model of their own, drawn from what the data leave possible. Together they sample the
/// predictive distribution (Gelman et al. 2013, section 1.3), so a share of them is a chance with the doubt counted.
/// A draw whose model is invalid is replaced by another.
[<Sealed>]
type internal Forecast(settings: Settings, request: SimulationRequest, stages: CountedStages, source: ForecastSource) =
    /// After so many invalid draws in a row, the run is refused.
    [<Literal>]
    static let MostTries = 100

    let quiet = { settings with Threads = 1; Report = ignore }
    let watched = request.Below |> Option.map (fun _ -> stages.Counted 0)
    let gate = obj ()
    let mutable tries = 0L
    let mutable failures = 0L
    let mutable firstFailure: (int * Problem) option = None

    /// Individuals are whole, even where their number is drawn from a law. Paths of matrices round their own start.
    let inWholeNumbers (view: PathView) : PathView =
        let rounded (start: Start) = { start with Population = Array.map round start.Population }
        match PathSolver.followed request view with
        | PathView.Stages model when request.Individuals && model.Dynamics.IsAges || model.Dynamics.IsPulses ->
            PathView.Stages { model with Start = rounded model.Start }
        | PathView.Flows system when request.Individuals -> PathView.Flows { system with Start = rounded system.Start }
        | other -> other

    let noteFailure (index: int) (problem: Problem) : unit =
        lock gate (fun () ->
            failures <- failures + 1L
            if firstFailure |> Option.forall (fun (earliest, _) -> index < earliest) then
                firstFailure <- Some(index, problem))

    let inDraw (opening: string) (problem: Problem) : Problem = {
        problem with
            Cause = opening + problem.Cause
            Remedy = problem.Remedy + " `BestEstimate` holds the model's numbers at their values."
    }

    let rec validView (random: RandomStream) (left: int) : PathView =
        let index = int (random.NextBits() % uint64 source.Count)
        Interlocked.Increment(&tries) |> ignore
        Stop.spend 1e5
        match
            Validation.instantiate (Faults()) (source.At index)
            |> Result.bind (PathView.structured (Some request.Until))
        with
        | Ok view -> inWholeNumbers view
        | Error problems when left = 1 -> raise (ImpossibleRateException problems.Head)
        | Error problems ->
            noteFailure index problems.Head
            validView random (left - 1)

    /// The path of the model that these random numbers draw.
    member _.Start(random: RandomStream) : Path =
        let view = validView random MostTries
        let start (counted: int[] option) = PathSolver.starter quiet request counted view random
        match view with
        | PathView.Stages { States = Some own } -> KernelPaths.onStates (stages.Names 0) own.Names (start watched)
        | PathView.Flows system when system.Delays.IsSome ->
            let among (states: int[]) =
                let names = states |> Array.map (Array.get (stages.Names 0)) |> Set.ofArray
                Array.init system.Names.Length id |> Array.filter (Array.get system.Names >> names.Contains)
            KernelPaths.onStates (stages.Names 0) system.Names (start (Option.map among watched))
        | PathView.Stages _
        | PathView.Flows _ -> start watched

    /// The result of some work on these paths, or the fault that one of them met.
    member _.Attempt(work: unit -> 'T) : Result<'T, Problem list> =
        Variation.attempt (fun () -> Epidemic.following work)
        |> Result.bind id
        |> Result.mapError (List.map (inDraw "In a model that was drawn: "))

    /// What to say of the draws so far that were invalid. If most were, the rest say little.
    member _.Failures() : Result<Warning list, Problem list> =
        let count = Say.count failures + " of " + Say.count tries + " draws"
        match firstFailure with
        | None -> Ok []
        | Some(_, problem) when tries >= 20L && 3L * failures > 2L * tries ->
            Error [ inDraw (count + " failed, so the others say little. In one of them: ") problem ]
        | Some(_, problem) ->
            Ok [
                {
                    Code = "draws-failed"
                    Message =
                        count + " failed, and the paths are those of the others. In one of them: " + problem.ToString()
                }
            ]

[<RequireQualifiedAccess>]
module internal ForecastSource =
    /// Paths pick among so many numbered draws, so hardly any two share one.
    [<Literal>]
    let private Draws = 10_000_000

    /// The draws of a posterior are each paid for, so there are only so many for each path.
    [<Literal>]
    let private DrawsForEachPath = 4

    let private ofPosterior (model: Model) : Warning = {
        Code = "posterior"
        Message =
            "The paths' parameters are drawn from their posterior, given "
            + Say.counted (model.Blueprint.Observations |> Option.fold (fun _ plan -> plan.Count) 0) "observation"
            + ". The paths begin at the start; `popfun uncertainty` with `Until` goes on from the last observation."
    }

    let private ofDraws (settings: Settings) (model: Model) (created: DrawnModels) : ForecastSource =
        let question = Question.ofKey "risk"
        let draws = defaultArg (DrawnModels.trySmooth settings question model created) created
        let hasCensus = model.Blueprint.Census.IsSome
        {
            Names = List.ofArray draws.Names @ (if hasCensus then [ "the census" ] else [])
            Count = draws.Count
            At =
                DrawnModels.forFates settings question draws
                |> Option.defaultWith (fun () -> raise (StoppedException()))
            Remarks = (if draws.Posterior.IsSome then [ ofPosterior model ] else []) @ draws.Remarks
        }

    /// Whether a model has anything for its paths to draw.
    let isIn (family: Family) : bool =
        not family.Prepared.Blueprint.Uncertain.IsEmpty || family.Prepared.Blueprint.Census.IsSome

    /// The one source of a forecast's models: the laws of `uncertain` or their posterior, and a census as `uncertainty` draws it. Other
    /// environments stay as they were written. None where nothing is in doubt.
    let ofFamily
        (settings: Settings)
        (request: SimulationRequest)
        (model: Model)
        (family: Family)
        : Result<ForecastSource option, Problem list> =
        if not (isIn family) then
            Ok None
        else
            let years = if model.Blueprint.Census.IsSome then None else Some false
            let isPosterior = model.Blueprint.Observations.IsSome && not model.Blueprint.Uncertain.IsEmpty
            let count = if isPosterior then DrawsForEachPath * min request.Paths 100_000 else Draws
            DrawnModels.create
                settings
                {
                    UncertaintyOptions.standard.Parts with
                        Draws = Some count
                        Years = years
                        Individuals = request.Individuals
                }
                family
            |> Result.map (ofDraws settings model >> Some)
