namespace PopFun.Core

/// The chance of having fallen under a size by one time, over the models that the data leave possible.
[<Sealed; StructuredFormatDisplay("{Time}: {Mean} ({Low} to {High})")>]
type RiskPoint internal (time: float, sorted: float[]) =
    /// After the start.
    member _.Time: float = time

    /// The mean over the draws: the risk with the doubt counted in.
    member val Mean: float = Array.average sorted

    /// The low end of the 95% range.
    member val Low: float = Ranks.quantile 0.025 sorted

    /// The high end of the 95% range.
    member val High: float = Ranks.quantile 0.975 sorted

/// The risk over time, with the band that the data leave.
[<RequireQualifiedAccess>]
module RiskBand =
    /// Later times are thinned to keep about this many.
    [<Literal>]
    let private MostTimes = 200

    /// A point for each time, from the draws that `Uncertainty.run` would make. Each draw follows the request's paths.
    /// Draws that fail are left out, and a run that is stopped before its last draw gives nothing.
    let run
        (settings: Settings)
        (options: UncertaintyOptions)
        (request: SimulationRequest)
        (family: Family)
        : Result<RiskPoint list, Problem list> =
        let last = ReportTimes(request).Last
        let question, stride = Question.ofKey "risk", 1 + last / MostTimes
        let follow (individuality: Individuality) (prepared: int -> Prepared) (index: int) =
            Family.instantiate settings (prepared index)
            |> Result.bind (
                Simulation.follow (DrawnModels.settingsOf { settings with Tolerance = None } index) false individuality {
                    request with
                        Generations = None
                }
            )
            |> Result.map (fun result -> [|
                for step, now in List.indexed result.Series do
                    if step % stride = 0 || step = last then
                        now.Time, defaultArg now.Below 0.0
            |])
        let ofDraws (model: Model) (created: DrawnModels) =
            let draws = defaultArg (DrawnModels.trySmooth settings question model created) created
            let outcomes = [|
                for prepared in Option.toList (DrawnModels.forFates settings question draws) do
                    yield!
                        DrawnModels.map
                            settings
                            (0, draws.Count)
                            (follow (DemographicChance.ofRequest request model) prepared)
            |]
            match Array.choose Result.toOption outcomes with
            | _ when outcomes.Length < draws.Count -> Ok []
            | [||] -> Error(Problem.listed outcomes[0])
            | curves ->
                Ok [
                    for step in 0 .. curves[0].Length - 1 ->
                        RiskPoint(
                            fst curves[0].[step],
                            curves |> Array.map (fun curve -> snd curve[step]) |> Array.sort
                        )
                ]
        if request.Below.IsNone then
            Problem.fail
                "`Below`"
                "A risk is the chance of falling under some size, and none is given."
                "Add `Below` with that size."
        else
            Family.modelWithin settings family
            |> Result.bind (fun model ->
                DrawnModels.create settings { options.Parts with Individuals = request.Individuals } family
                |> Result.bind DrawnModels.unlessEvents
                |> Result.bind (ofDraws model))
