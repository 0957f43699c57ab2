// Draws of the observations that are still to come, which over the draws of a posterior sample the posterior predictive
// distribution (Gelman et al. 2013, section 1.3). A model with chance goes on from a draw of its filtered state.
namespace PopFun.Core

open System

/// The lines after the last observation.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ForecastLines = {
    /// On the clock of the observations.
    Times: float[]
    Columns: string[]
}

[<RequireQualifiedAccess>]
module internal ObservedForecast =
    /// The most values over all draws.
    [<Literal>]
    let private MostCells = 2e7

    /// For a state that the posterior does not bring with it.
    [<Literal>]
    let private Particles = 1024

    /// Lines up to a time after the start, at the median spacing of the last twelve observed, so that the amounts of flows compare with theirs.
    let lines (plan: ObservationPlan<Term>) (until: float) (draws: int) : Result<ForecastLines, Problem list> =
        let last = plan.Elapsed(plan.Times.Length - 1)
        let gaps =
            (if plan.Times.Length = 1 then
                 [| 0.0; (if last > 0.0 then last else 1.0) |]
             else
                 plan.Times[max 0 (plan.Times.Length - 13) ..])
            |> Array.pairwise
            |> Array.map (fun (earlier, later) -> later - earlier)
            |> Array.sort
        let step = gaps[(gaps.Length - 1) / 2]
        let count = max 0.0 (floor ((until - last) / step + 1e-6))
        let origin = defaultArg plan.Origin 0.0
        if origin >= 1500.0 && until > Array.last plan.Times && until <= 2500.0 then
            Problem.fail
                "`Until`"
                (Show.number until + " looks like a time of the observations, but it counts from their origin.")
                ("To end at that time, give " + Show.number (until - origin) + ".")
        elif count * float plan.Columns.Length * float draws <= MostCells then
            Ok {
                Times =
                    Vec.init (int count) (fun index -> Math.Round(Array.last plan.Times + float (index + 1) * step, 12))
                Columns = plan.Columns |> Array.map _.Name
            }
        else
            Problem.fail
                "`Until`"
                ("A forecast of "
                 + Show.number count
                 + " lines in "
                 + Say.counted draws "draw"
                 + " is past the limit of 20,000,000 values.")
                "Give an earlier time, or fewer `Draws`."

    let private drawn (random: RandomStream) (law: ObservedLaw) (first: float) (second: float) : float =
        let score () =
            Quantile.normalScore (random.NextDouble() + 0.25 * Estimate.Epsilon)
        match law with
        | ObservedLaw.NegativeBinomial when second < infinity ->
            Draw.poisson random (first * Draw.gamma random second / second)
        | ObservedLaw.Poisson
        | ObservedLaw.NegativeBinomial -> Draw.poisson random first
        | ObservedLaw.Binomial -> Draw.binomial random (floor (first + random.NextDouble())) second
        | ObservedLaw.Normal -> first + second * score ()
        | ObservedLaw.Lognormal -> exp (first + second * score ())

    /// The model with the lines to come, as empty ones.
    let private extended (lines: ForecastLines) (model: Model) : Model =
        let longer (plan: ObservationPlan<Term>) = {
            plan with
                Times = Array.append plan.Times lines.Times
                Columns = [|
                    for column in plan.Columns ->
                        { column with Values = Array.append column.Values (Array.create lines.Times.Length nan) }
                |]
                PlaceOf = fun line -> if line < plan.Times.Length then plan.PlaceOf line else plan.Place
        }
        {
            model with
                Blueprint = { model.Blueprint with Observations = Option.map longer model.Blueprint.Observations }
        }

    /// The values from a line on, by line and then by column.
    let private follow (observed: ObservedModel) (first: int) (random: RandomStream) (path: Path) : float[] =
        let reader = ObservationReader observed
        [|
            for line in first .. observed.Plan.Times.Length - 1 do
                ObservedModels.advance observed line path
                reader.Read(observed.TimeOf line, path)
                for index, column in Array.indexed observed.Plan.Columns do
                    let one, other = reader.First index, reader.Second index
                    if not (ObservedDensity.isPossible column.Law one other) then
                        Variation.impossible
                            column.Place
                            ("At the time "
                             + Show.number (observed.TimeOf line)
                             + " of the forecast, the law has "
                             + ObservedDensity.describe column.Law one other
                             + ", which is impossible.")
                            "Bound its fields with min and max, or give an earlier `Until`."
                    drawn random column.Law one other
        |]

    /// One draw, by line and then by column. A model with chance goes on from the state `last`, or else from a filter's.
    let draw
        (settings: Settings)
        (individuals: bool)
        (lines: ForecastLines)
        (last: PathState option)
        (model: Model)
        : Result<float[], Problem list> =
        let random = RandomStream(settings.Seed, "forecast", 0L)
        let ofObserved (observed: ObservedModel) =
            let first = observed.Plan.Times.Length - lines.Times.Length
            let goOn (state: PathState) =
                let path = ParticleFilter.starter settings observed random
                path.Restore state
                follow observed first random path
            match last with
            | Some state -> Ok(goOn state)
            | None when observed.IsRandom ->
                ObservedModels.ofModel individuals model
                |> Result.bind (Likelihood.sample settings true Particles 0L)
                |> Result.map (snd >> Option.get >> goOn)
            | None ->
                let path = PathLikelihood.start settings Epidemic.Coarse observed
                for line in 0 .. first - 1 do
                    ObservedModels.advance observed line path
                Ok(follow observed first random path)
        PathLikelihood.following (fun () ->
            ObservedModels.ofModel individuals (extended lines model) |> Result.bind ofObserved)
