/// The generation time log R0 / r (Caswell 2001, chapter 5), and what else follows from r and R0 in any kind of model.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GenerationTime

/// 1 / R0 - 1.
let breakEven (r0: Estimate) : Answer<Estimate> =
    if r0.Value > 0.0 then
        Known {
            r0 with
                Value = 1.0 / r0.Value - 1.0
                Error = r0.Error / (r0.Value * max 0.0 (r0.Value - r0.Error))
        }
    else
        Inapplicable

let private noGenerations () : Answer<Estimate> =
    Answer.missing "no-generations" "No line of descent lasts through births, so there is no generation time."

/// The mean age of parents when births are divided by R0. It is the inverse of the slope of r in the log of births
/// there, as the Euler-Lotka equation shows. `rate` gives r with all births multiplied by a factor.
let interval (rate: float -> Estimate) (r0: Estimate) : Answer<Estimate> =
    let logR0 = Floquet.logOf r0
    if not (System.Double.IsFinite logR0.Value) then
        noGenerations ()
    else
        let slope =
            Slope.central (fun offset -> rate (exp (offset - logR0.Value))) (if r0.Method.IsSampled then 0.2 else 0.004)
        let doubt = slope.Error + 2.0 * abs slope.Value * logR0.Error
        if slope.Value > doubt then
            let time, error = 1.0 / slope.Value, doubt / (slope.Value * (slope.Value - doubt))
            let method = if r0.Method.IsSampled then r0.Method else slope.Method
            if method.IsSampled then
                Known { Value = time; Error = error; Method = method; Converged = r0.Converged }
            else
                Known(Estimate.deterministic Method.Differences time error)
        else
            Answer.missing "not-converged" "The generation interval could not be told from the error of r."

/// log R0 / r. Near R0 = 1 that is 0 / 0, and it is the inverse of the slope of r in the log of births.
/// `rough` gives r with all births multiplied by a factor.
let estimate (rough: float -> Estimate) (rate: Estimate) (r0: Estimate) : Answer<Estimate> =
    let logR0 = Floquet.logOf r0
    let direct =
        let value = logR0.Value / rate.Value
        let error = (logR0.Error + abs value * rate.Error) / max 0.0 (abs rate.Value - rate.Error)
        let method = if r0.Method.IsSampled then r0.Method else rate.Method
        {
            Value = value
            Error = (if System.Double.IsNaN error then infinity else error)
            Method = method
            Converged = rate.Converged && r0.Converged
        }
    let limit () =
        let step = if direct.Method.IsSampled then 0.1 else 0.004
        let at (offset: float) = rough (exp (offset - 0.5 * logR0.Value))
        let slope = Slope.central at step
        // The mean slope between the model and its critical version differs from the middle one at second order.
        let error =
            (slope.Error + abs slope.Value * (logR0.Value * logR0.Value / 8.0 + logR0.Error))
            / (slope.Value * max 0.0 (slope.Value - slope.Error))
        { direct with Value = 1.0 / slope.Value; Error = error }
    if not (System.Double.IsFinite(logR0.Value + rate.Value)) then
        noGenerations ()
    elif
        abs logR0.Value > 0.05
        || direct.Error <= (if direct.Method.IsSampled then 1e-2 else 1e-9) * abs direct.Value
           && System.Double.IsFinite direct.Value
    then
        Known direct
    else
        Known(
            [ limit (); direct ]
            |> List.minBy (fun time -> if System.Double.IsNaN(time.Value + time.Error) then infinity else time.Error)
        )
    |> Answer.bind (fun time ->
        if System.Double.IsFinite time.Value && time.Error >= 0.0 then
            Known time
        else
            Answer.missing "not-converged" "The generation time could not be told from rounding.")
