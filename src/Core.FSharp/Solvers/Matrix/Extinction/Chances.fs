/// What is known of a chance of being alive, in any environment.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Chances

/// Below this a double has lost its digits, and the chance is given as 0 within this error.
[<Literal>]
let Smallest = 1e-305

/// The middle of a bracket, where a method could not close it.
let between (method: Method) (low: float) (high: float) : Estimate =
    let error = 0.5 * abs (high - low)
    {
        Value = 0.5 * (low + high)
        Error = error
        Method = method
        Converged = error <= Estimate.Acceptable * high + Smallest
    }

/// The chance at a time that the work did not reach. It lies between an `earlier` one and the chance of lasting for ever.
let beyond (extinction: Estimate) (earlier: Estimate) : Estimate =
    let lasting = max 0.0 (1.0 - extinction.Value - extinction.Error)
    if earlier.Value < Smallest then
        { earlier with Value = 0.0; Error = Smallest }
    else
        let found = between earlier.Method lasting (min 1.0 (earlier.Value + earlier.Error))
        {
            found with
                Converged =
                    found.Converged
                    || found.Error < 3.0 * (extinction.Error + earlier.Error)
                       && lasting > 0.0
                       && earlier.Converged
                       && extinction.Converged
        }
