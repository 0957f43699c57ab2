/// Monte Carlo paths of the age model from a start of newborns, as a general branching process (Jagers 1975).
[<RequireQualifiedAccess>]
module internal PopFun.Core.AgeSimulation

[<Literal>]
let MostFounders = 25_000

/// The path of the mean, with its relative error at each reported time.
let meanPath
    (settings: Settings)
    (request: SimulationRequest)
    (life: AgeRates)
    (start: Start)
    : Result<Path * float[], Problem list> =
    let times = ReportTimes request
    match AgeMean.logs settings life start.Time times with
    | None when settings.ShouldStop() -> raise (StoppedException())
    | None ->
        Problem.fail
            "`Until`"
            $"Following every cohort up to time {Show.number request.Until} is past the limit of the age model's work."
            "Give an earlier time or a longer `Step`, or write the model in a longer unit of time."
    | Some(logs, errors) ->
        let path = {
            new Path(start.Population) with
                override this.Advance(_: float, until: float) =
                    this.Sizes[0] <- start.Population[0]
                    this.Exponent <- 0.0
                    this.Rescale logs[times.IndexOf until]
        }
        Ok(path, errors)

let private ofMean
    (settings: Settings)
    (request: SimulationRequest)
    (life: AgeRates)
    (start: Start)
    (countedStages: CountedStages)
    =
    let times = ReportTimes request
    match meanPath settings request life start with
    | Error problems -> Error problems
    | Ok(path, errors) ->
        // The work is done, and `errors` show whether it was cut short.
        let unhurried = { settings with ShouldStop = fun () -> false }
        let result =
            Ensemble.single
                unhurried
                request
                countedStages
                Method.Collocation
                (fun time -> errors[times.IndexOf time])
                path
        let worst = Estimate.deterministic Method.Collocation 1.0 (Vec.maxAbs errors[1..])
        Ok {
            result with
                Warnings = result.Warnings @ Work.shortfalls [ "The mean, relative to its size,", worst ]
        }

/// The way to start a path of individuals. `halved` is told when one grows past the most that are followed.
let sampler
    (isWatched: bool)
    (model: Aged)
    (life: AgeRates)
    (start: Start)
    (halved: int -> unit)
    : RandomStream -> Path =
    let bounds, most = AgeBounds.ofModel model life, max 1000 (4 * int start.Population[0])
    fun random -> AgePath(life, bounds, start, most, (fun () -> halved most), isWatched, random)

let private ofIndividuals
    (settings: Settings)
    (request: SimulationRequest)
    (model: Aged)
    (life: AgeRates)
    (start: Start)
    (countedStages: CountedStages)
    =
    let halvedAt = ref 0
    let result =
        Ensemble.run
            settings
            request
            countedStages
            (sampler request.Below.IsSome model life start (fun most -> halvedAt.Value <- most))
    let note = {
        Code = "subsampled"
        Message =
            $"Populations past {halvedAt.Value} were followed through a random part of them. That keeps the mean right, and widens the quantiles a little."
    }
    {
        result with
            Warnings =
                result.Warnings
                @ [
                    if halvedAt.Value > 0 then
                        note
                ]
    }

let run
    (settings: Settings)
    (request: SimulationRequest)
    (model: Aged)
    (start: Start)
    : Result<SimulationResult, Problem list> =
    let problems = [
        if request.Generations.IsSome then
            Problem.at
                "`Generations`"
                "The age model is not split into generations."
                "Leave the option out; `analyze` gives R0."
        if request.Individuals && start.Population[0] > float MostFounders then
            Problem.at
                "initial.population"
                $"{Show.number start.Population[0]} newborns are past the limit of {MostFounders} for individuals with ages."
                "Leave out `Individuals`: so many follow their mean closely."
    ]
    let simulate (countedStages: CountedStages) =
        let life = AgeRates.ofModel model
        if request.Individuals then
            Ok(ofIndividuals settings request model life start countedStages)
        else
            ofMean settings request life start countedStages
    Requests.unless problems (fun () ->
        Requests.countedStages request.Count [| [| "population" |] |] |> Result.bind simulate)
