/// Functions that keep their digits near zero. .NET's own LogP1 and ExpM1 do not.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Precise

/// log(1 + x).
let log1p (x: float) : float =
    let sum = 1.0 + x
    if sum = 1.0 then x
    elif abs x > 0.5 then log sum
    else log sum * (x / (sum - 1.0))

/// exp(x) - 1.
let expm1 (x: float) : float =
    let power = exp x
    if power = 1.0 then x
    elif abs x > 0.5 then power - 1.0
    else (power - 1.0) * (x / log power)

/// 1 - (1 - chance)^trials: the chance of at least one success.
let anyOf (trials: float) (chance: float) : float =
    if trials = 0.0 then 0.0
    elif trials = 1.0 then chance
    elif chance >= 1.0 then 1.0
    else -expm1(trials * log1p -chance)
