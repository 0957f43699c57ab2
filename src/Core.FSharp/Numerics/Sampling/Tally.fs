namespace PopFun.Core

/// The count, mean and sum of squared deviations of independent values.
[<Struct>]
type internal Tally = { Count: float; Mean: float; Squares: float }

[<RequireQualifiedAccess>]
module internal Tally =
    let empty: Tally = { Count = 0.0; Mean = 0.0; Squares = 0.0 }

    let merge (first: Tally) (second: Tally) : Tally =
        let count = first.Count + second.Count
        let gap = second.Mean - first.Mean
        if count = 0.0 then
            first
        else
            {
                Count = count
                Mean = first.Mean + gap * (second.Count / count)
                Squares = first.Squares + second.Squares + gap * gap * (first.Count * second.Count / count)
            }

    let add (tally: Tally) (value: float) : Tally = merge tally { Count = 1.0; Mean = value; Squares = 0.0 }

    let ofValues (values: float[]) : Tally = Array.fold add empty values

    /// Half the width of a 95% interval for the mean. The factor lies a tenth above Student's quantile,
    /// which pays for skewed values and for stopping when the interval happens to be narrow.
    let halfWidth (tally: Tally) : float =
        let freedom = tally.Count - 1.0
        if freedom < 1.0 then
            infinity
        else
            let quantile = 1.96 + 2.4 / freedom + 8.4 / (freedom * freedom)
            1.1 * quantile * sqrt (tally.Squares / freedom / tally.Count)
