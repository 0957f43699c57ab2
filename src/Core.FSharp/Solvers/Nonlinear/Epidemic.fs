/// The full epidemic of a compartment model: its paths, and its peak and size.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Epidemic

[<Literal>]
let private Fine = 1e-11

/// A second run at this tolerance measures the error of the first.
[<Literal>]
let private Coarse = 1e-9

let private choiceOf (model: Model) : RateChoice =
    match model.Dynamics, model.Dynamics.Succession with
    | Dynamics.RandomPeriods periods, _ -> RateChoice.ByPeriod periods[0].Period
    | _, Some(Succession.Switched switched) ->
        RateChoice.ByChain(
            ContinuousEnvironment.ofSwitched (Switching.ofModel switched model.Start) switched model.Start
        )
    | _, (Some(Succession.Periodic _ | Succession.Cycle _ | Succession.Random _) | None) -> RateChoice.ByCalendar

let isSampled (individuals: bool) (model: Model) : bool =
    individuals
    || model.Dynamics.IsRandomPeriods
    || model.Dynamics.Succession |> Option.exists _.IsStochastic

let private maker
    (individuals: bool)
    (watched: int[] option)
    (system: CompartmentSystem)
    (model: Model)
    : RandomStream -> EpidemicPath =
    let choice = choiceOf model
    fun random ->
        let course = EnvironmentCourse(system, choice, random)
        if individuals then
            EpidemicChain(system, course, watched, random)
        else
            EpidemicOde(system, course, watched, Coarse)

let private certain (watched: int[] option) (system: CompartmentSystem) (tolerance: float) : EpidemicOde =
    EpidemicOde(
        system,
        EnvironmentCourse(system, RateChoice.ByCalendar, RandomStream(0UL, "paths", 0L)),
        watched,
        tolerance
    )

let private following (work: unit -> 'T) : Result<'T, Problem list> =
    try
        Ok(work ())
    with :? UnfollowedException as failure ->
        Error [ failure.Problem ]

let wholeStart (system: CompartmentSystem) : Problem list = [
    for index in Option.toList (Array.tryFindIndex (System.Double.IsInteger >> not) system.Start.Population) do
        Problem.at
            "`Individuals`"
            (Say.quoted system.Names[index]
             + " starts at "
             + Show.number system.Start.Population[index]
             + ", which is not a whole number of individuals.")
            "Give whole numbers under `compartments`."
]

/// The words of `Count`, in which a compartment stands for itself in every group.
let counted (system: CompartmentSystem) (count: string list) : string list =
    let inGroups (word: Word) =
        let positions = [
            for index, name in Array.indexed system.Names do
                if name.StartsWith(word.Text + " ", System.StringComparison.Ordinal) then
                    string<int>(index + 1)
        ]
        if positions.IsEmpty then [ word.Text ] else positions
    Selector.words "`Count`" count |> List.collect inGroups

let simulate
    (settings: Settings)
    (request: SimulationRequest)
    (stages: CountedStages)
    (system: CompartmentSystem)
    (model: Model)
    : Result<SimulationResult, Problem list> =
    let total = stages.Counted 0
    let watched = request.Below |> Option.map (fun _ -> total)
    following (fun () ->
        if isSampled request.Individuals model then
            let create = maker request.Individuals watched system model
            Ensemble.run settings request stages (fun random -> create random :> Path)
        else
            let fine, coarse, errors = certain watched system Fine, certain None system Coarse, ResizeArray [ 0.0 ]
            let both = {
                new Path(system.Start.Population) with
                    member this.Advance(time: int) =
                        fine.Advance time
                        coarse.Advance time
                        this.Sizes <- fine.Sizes
                        this.Lowest <- min this.Lowest fine.Lowest
                        let gap = abs (fine.Total total - coarse.Total total)
                        errors.Add(Fine + (if gap > 0.0 then gap / max (fine.Total total) gap else 0.0))
            }
            Ensemble.single settings request stages Method.Collocation (fun time -> errors[int time]) both)

/// What one epidemic came to.
type Outcome<'T> = {
    Peak: 'T
    PeakTime: 'T
    Infections: 'T
    /// The infected at the end.
    Remaining: 'T
}

let private outcome (system: CompartmentSystem) (until: int) (path: EpidemicPath) : Outcome<float> =
    for time in 0 .. until - 1 do
        path.Advance time
    {
        Peak = path.Peak
        PeakTime = path.PeakTime
        Infections = path.Infections
        Remaining = path.Total system.Infected
    }

/// Where nothing is left to chance.
let exact (until: int) (system: CompartmentSystem) : Result<Outcome<Estimate>, Problem list> =
    following (fun () ->
        let path = certain None system Fine
        let fine, coarse = outcome system until path, outcome system until (certain None system Coarse)
        let estimate (floor: float) (pick: Outcome<float> -> float) =
            Estimate.deterministic Method.Collocation (pick fine) (abs (pick fine - pick coarse) + floor * pick fine)
        let time = estimate Coarse _.PeakTime
        {
            Peak = estimate Fine _.Peak
            PeakTime = Estimate.deterministic time.Method time.Value (time.Error + path.PeakSpread)
            Infections = estimate Fine _.Infections
            Remaining = estimate Fine _.Remaining
        })

/// The first so many random epidemics. Each is drawn once, however often it is asked for.
let sampler
    (settings: Settings)
    (individuals: bool)
    (until: int)
    (system: CompartmentSystem)
    (model: Model)
    : int -> Result<Outcome<float>[], Problem list> =
    let create, drawn = maker individuals None system model, ResizeArray<Outcome<float>>()
    fun count ->
        following (fun () ->
            let first = drawn.Count
            if count > first then
                drawn.AddRange(
                    Work.map settings (count - first) (fun index ->
                        outcome system until (create (RandomStream(settings.Seed, "paths", int64 (first + index)))))
                )
            drawn.GetRange(0, count).ToArray())

/// The mean of some paths. Up to 3 in as many may be of a kind that was never drawn, with values as far off as `reach`.
let mean (reach: float) (values: float[]) : Estimate =
    let tally = Tally.ofValues values
    let unseen = 3.0 / tally.Count * max reach (Array.max values)
    {
        Value = tally.Mean
        Error = Tally.halfWidth tally + unseen
        Method = Method.Sampling
        Converged = true
    }
