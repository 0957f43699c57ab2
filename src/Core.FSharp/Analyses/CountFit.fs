namespace PopFun.Core

/// What a series of counts is taken to be.
[<RequireQualifiedAccess>]
type CountModel =
    /// Exact counts of a population whose log size is a random walk (Dennis, Munholland & Scott 1991).
    | RandomWalk
    /// The same walk, counted with lognormal error.
    | ObservationError
    /// Exact counts, with a log growth that falls in proportion to the size.
    | Ricker

/// Which columns hold a series of counts, and what is fitted to it. `CountFit.columns` makes one.
type CountRequest = { Time: string; Total: string; Sheet: string option; Model: CountModel }

/// Count-based viability: the mean and the variance of the log growth in one unit of time.
[<Sealed>]
type CountFit internal (series: CountSeries, found: CountEstimates, warnings: Warning list) =
    member internal _.Series: CountSeries = series
    member internal _.Found: CountEstimates = found

    /// The mean log growth. With crowding, that of a rare population.
    member _.GrowthRate: CountEstimate = found.GrowthRate

    /// The variance of the log growth.
    member _.Variance: CountEstimate = found.Variance

    /// The variance of the error in a log count, where that was fitted.
    member _.ObservationVariance: CountEstimate option = found.ObservationVariance

    /// Where Ricker's model was fitted.
    member _.Crowding: RickerCrowding option = found.Crowding

    /// How many counts there are.
    member _.Counts: int = series.Totals.Length

    /// The first and the last time, as they were written.
    member _.Period: string * string = series.Labels[0], Array.last series.Labels

    /// What a unit of time is called, where the table shows it. Dates are taken in years.
    member _.Unit: string option = series.Unit

    /// What the reader should know.
    member _.Warnings: Warning list = warnings

/// From counts over time to a model: what `popfun fit` gives for a column of totals.
[<RequireQualifiedAccess>]
module CountFit =
    /// A random walk, fitted to the columns of these names.
    let columns (time: string) (total: string) : CountRequest = {
        Time = time
        Total = total
        Sheet = None
        Model = CountModel.RandomWalk
    }

    let private fewest (model: CountModel) : int =
        match model with
        | CountModel.RandomWalk -> 3
        | CountModel.Ricker -> 4
        | CountModel.ObservationError -> 5

    let private estimates
        (seed: uint64)
        (model: CountModel)
        (series: CountSeries)
        : Result<CountEstimates, Problem list> =
        match model with
        | _ when series.Totals.Length < fewest model ->
            Problem.fail
                series.Place
                ("The table has "
                 + Say.counted series.Totals.Length "count"
                 + ", and this fit needs at least "
                 + string<int>(fewest model)
                 + ".")
                "Add counts. Ten or more are advised."
        | CountModel.RandomWalk -> Ok(CountRegression.fit series)
        | _ when CountChecks.isExact (CountRegression.fit series) ->
            Problem.fail
                series.Place
                "The counts change at one constant rate, so they show neither errors of counting nor crowding."
                "Leave out `ObservationError` and `Crowding`."
        | CountModel.ObservationError -> Ok(NoisyCounts.fit series)
        | CountModel.Ricker -> RickerRegression.fit seed series

    /// Fits a table, which messages call `name`. The seed serves the test of crowding.
    let read
        (settings: Settings)
        (request: CountRequest)
        (name: string)
        (stream: System.IO.Stream)
        : Result<CountFit, Problem list> =
        let faults = Faults()
        let word (setting: string) (text: string) : Word = { Text = text; Place = "`" + setting + "`" }
        let fit (series: CountSeries) =
            Stop.attempt settings (fun () -> estimates settings.Seed request.Model series)
            |> Option.defaultValue (
                Problem.fail name "The fit was stopped before it had an answer." "Allow it more time."
            )
            |> Result.map (fun found ->
                CountFit(series, found, CountChecks.warnings series found @ found.Notes @ faults.Notes))
        CountTable.read
            faults
            (word "Time" request.Time, word "Total" request.Total)
            (Option.map (word "Sheet") request.Sheet)
            name
            stream
        |> faults.Result
        |> Result.bind fit

    /// A model file that starts at the last count. Its `uncertain` laws are the doubt that the counts leave.
    let modelFile (fit: CountFit) : string =
        let crowding = if fit.Crowding.IsSome then " - crowding * N" else ""
        let first, last = fit.Period
        [
            "# Fitted to "
            + Say.counted fit.Counts "count"
            + " from "
            + Say.quoted first
            + " to "
            + Say.quoted last
            + ", which is time 0."
            "# The variance holds all the chance that the counts show, that of single births and deaths included."
            for unit in Option.toList fit.Unit do
                "unit: " + unit
            "stages: [counted]"
            yield! fit.Found.ModelFields
            "varying:"
            CountRegression.standardNormal "noise"
            "environments:"
            "  always:"
            "    matrix: exp(growth" + crowding + " + sqrt(variance) * noise)"
            ""
        ]
        |> String.concat "\n"

    /// The family of that file, for `risk` and `Uncertainty`.
    let family (fit: CountFit) : Result<Family, Problem list> = ModelFile.parseFamily (modelFile fit)
