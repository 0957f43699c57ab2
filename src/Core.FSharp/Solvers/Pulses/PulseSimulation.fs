/// Monte Carlo paths of a pulsed population, beside the path of the deterministic model (Nagaev et al. 1999).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PulseSimulation

[<Literal>]
let private MostPulses = 1e6

/// The deterministic model's log size at each reported time, and the highest that it reaches.
let private deterministic (model: Pulsed) (start: float) (times: ReportTimes) : float[] * float =
    let afterDeaths, gain = PulseGrowth.afterDeaths model, log (OffspringLaw.mean model.Offspring)
    let found = Array.zeroCreate (times.Last + 1)
    let mutable size = log start
    let mutable highest = size
    let mutable pulse = 0.0
    for time in 0 .. times.Last do
        let pulses, since = PulseChain.cycles model (times.At time)
        while pulse < pulses do
            let next = afterDeaths model.Interval size + gain
            pulse <- if abs (next - size) <= 1e-14 then pulses else pulse + 1.0
            size <- next
            highest <- max highest size
        found[time] <- afterDeaths since size
    found, highest

let private exactly
    (settings: Settings)
    (request: SimulationRequest)
    (name: string)
    (model: Pulsed)
    (start: float)
    (highest: float)
    =
    // Without regulation, early luck is multiplied for ever and the law has a long tail.
    let reach =
        if (ExtinctionCriterion.ofModel model).IsCertain then
            highest
        else
            highest * (1.0 + 8.0 / sqrt (start + 1.0))
    PulseLaw.series settings request name model start (PulseChain.above model 10.0 reach)
    |> Option.map (fun series -> {
        Series = series
        Paths = 1
        Method = Method.Truncation
        Drawn = []
        Peaks = []
        Generations = []
        GenerationEstimate = Inapplicable
        Warnings = [
            if series.Length <= ReportTimes(request).Last then
                {
                    Code = "not-converged"
                    Message = $"The run was stopped early, at time {Show.number (List.last series).Time}."
                }
        ]
    })

/// With constant mortality the deterministic path is the exact mean, at any size.
let private withExactMean (path: float -> float) (row: Snapshot) : Snapshot =
    let logMean = path row.Time
    let mean = exp logMean
    {
        row with
            Mean = mean
            LogMean = logMean
            Error = if mean > 0.0 then mean * 1e-14 * row.Time * (1.0 + abs logMean) else 0.0
            Stages = row.Stages |> List.map (fun (name, _) -> name, mean)
    }

let private simulate
    (settings: Settings)
    (request: SimulationRequest)
    (model: Pulsed)
    (start: float)
    (countedStages: CountedStages)
    =
    let times = ReportTimes request
    let sizes, highest = deterministic model start times
    let path (time: float) = sizes[times.IndexOf time]
    let mortality = PulseGrowth.mortality model
    let sample () =
        Ensemble.run settings request countedStages (fun random -> PulsePath(settings, model, mortality, start, random))
    let instead () =
        let drawn = sample ()
        let isExact = PulseGrowth.isConstant model
        let what = if isExact then "the quantiles" else "the mean and the quantiles"
        let note = {
            Code = "sampled"
            Message = $"The exact law is too large to follow, so {what} come from {drawn.Paths} paths."
        }
        {
            drawn with
                Series = (if isExact then List.map (withExactMean path) drawn.Series else drawn.Series)
                Warnings = note :: drawn.Warnings
        }
    let result =
        if request.Individuals then
            sample ()
        else
            exactly settings request (countedStages.Names 0).[0] model start (exp highest)
            |> Option.defaultWith instead
    let beside (row: Snapshot) = {
        row with
            Deterministic = Some(if row.Time = 0.0 then start else exp (path row.Time))
    }
    { result with Series = List.map beside result.Series }

let run
    (settings: Settings)
    (request: SimulationRequest)
    (model: Pulsed)
    (start: Start)
    : Result<SimulationResult, Problem list> =
    let pulses = request.Until / model.Interval
    let problems = [
        yield! Requests.ofWholeStart start
        if request.Generations.IsSome then
            Problem.at
                "`Generations`"
                "In a pulsed model each pulse replaces a whole generation."
                "Leave the option out: the series shows them."
        if pulses > MostPulses then
            Problem.at
                "`Until`"
                $"The run holds {Show.number pulses} pulses, past the limit of {Show.number MostPulses}."
                "Give an earlier time."
    ]
    Requests.unless problems (fun () ->
        Requests.countedStages request.Count [| [| "population" |] |]
        |> Result.map (simulate settings request model start.Population[0]))
