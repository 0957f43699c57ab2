/// The special functions of formulas. Calls stay out of line, so that a model without them never loads MathNet.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SpecialFunction

open System.Runtime.CompilerServices
open MathNet.Numerics

/// Where gamma is least among positive numbers.
[<Literal>]
let GammaTrough = 1.4616321449683622

[<MethodImpl(MethodImplOptions.NoInlining)>]
let erf (value: float) : float = SpecialFunctions.Erf value

/// The chance that a standard normal value is under this one, with all its digits in the lower tail.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let normalChance (value: float) : float = 0.5 * SpecialFunctions.Erfc(-value / sqrt 2.0)

let logistic (value: float) : float =
    let odds = exp -(abs value)
    (if value < 0.0 then odds else 1.0) / (1.0 + odds)

/// Near a half the odds are near one, and their log would lose digits.
let logit (chance: float) : float =
    if abs (chance - 0.5) < 0.25 then
        2.0 * System.Math.Atanh(2.0 * chance - 1.0)
    else
        log (chance / (1.0 - chance))

/// Not a number below zero, where the poles make it useless as a rate.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let gamma (value: float) : float =
    if value > 171.7 || value = 0.0 then infinity
    elif value > 0.0 then SpecialFunctions.Gamma value
    else nan

/// The derivative of log gamma of order + 1. Beyond the first it is a Hurwitz zeta function, summed by Euler-Maclaurin.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let polygamma (order: int) (value: float) : float =
    let power, far = float (order + 1), value + 40.0
    let correction (index: int) (bernoulli: float) =
        let rising = Seq.fold (fun product step -> product * (power + float step)) 1.0 (seq { 0 .. 2 * index })
        bernoulli * rising * far ** (-power - float (2 * index + 1))
    let zeta () =
        Vec.sum (Vec.init 40 (fun step -> (value + float step) ** -power))
        + far ** (1.0 - power) / (power - 1.0)
        + 0.5 * far ** -power
        + Vec.sum (Array.mapi correction [| 1.0 / 12.0; -1.0 / 720.0; 1.0 / 30240.0; -1.0 / 1209600.0 |])
    if not (value >= 0.0) then
        nan
    elif order > 0 then
        (if order % 2 = 1 then 1.0 else -1.0) * SpecialFunctions.Factorial order * zeta ()
    elif value = 0.0 then
        -infinity
    else
        SpecialFunctions.DiGamma value
