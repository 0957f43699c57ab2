/// The one rule for the sign of a growth rate.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Criticality

/// A rate whose interval holds zero is critical if its error is under this, and otherwise undecided.
let private zeroWithin (method: Method) : float = if method.IsSampled then 1e-12 else 1e-8

let verdict (rate: Estimate) : Verdict =
    if abs rate.Value > rate.Error + 4.0 * Estimate.Epsilon then
        if rate.Value > 0.0 then Verdict.Grows else Verdict.Declines
    elif rate.Error <= zeroWithin rate.Method then
        Verdict.Critical
    else
        Verdict.Undecided
