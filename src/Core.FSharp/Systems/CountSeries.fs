namespace PopFun.Core

/// The counts of one population, in the order of time. Dates have become years.
[<NoEquality; NoComparison>]
type internal CountSeries = {
    Place: string
    /// The times as they were written.
    Labels: string[]
    Times: float[]
    Totals: float[]
    /// What a unit of time is called, where the table shows it.
    Unit: string option
}

/// The change in the log count from one count to the next, which has the index `Last`.
type internal CountStep = { Last: int; Length: float; From: float; Change: float }

[<RequireQualifiedAccess>]
module internal CountSeries =
    let steps (series: CountSeries) : CountStep[] =
        Array.init (series.Times.Length - 1) (fun first -> {
            Last = first + 1
            Length = series.Times[first + 1] - series.Times[first]
            From = series.Totals[first]
            Change = log series.Totals[first + 1] - log series.Totals[first]
        })

    /// "from 1982 to 1983".
    let between (series: CountSeries) (step: CountStep) : string =
        "from " + series.Labels[step.Last - 1] + " to " + series.Labels[step.Last]
