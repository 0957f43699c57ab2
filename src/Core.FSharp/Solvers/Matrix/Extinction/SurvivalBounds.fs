/// Bounds on a survival probability that a solver could not compute. They follow from its monotonicity in time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SurvivalBounds

/// A smaller probability is near underflow, and is given as 0 with this error.
[<Literal>]
let Smallest = 1e-305

/// The midpoint of a bracket, with half its width as the error.
let between (method: Method) (low: float) (high: float) : Estimate =
    let error = 0.5 * abs (high - low)
    {
        Value = 0.5 * (low + high)
        Error = error
        Method = method
        Converged = error <= Estimate.Acceptable * high + Smallest
    }

/// The survival probability at a time beyond the work allowed. It lies between an `earlier` one and that of ultimate
/// survival.
let beyond (extinction: Estimate) (earlier: Estimate) : Estimate =
    let ultimateSurvival = max 0.0 (1.0 - extinction.Value - extinction.Error)
    if earlier.Value < Smallest then
        { earlier with Value = 0.0; Error = Smallest }
    else
        let found = between earlier.Method ultimateSurvival (min 1.0 (earlier.Value + earlier.Error))
        {
            found with
                Converged =
                    found.Converged
                    || found.Error < 3.0 * (extinction.Error + earlier.Error)
                       && ultimateSurvival > 0.0
                       && earlier.Converged
                       && extinction.Converged
        }
