/// What solvers and simulations need of a law of offspring. Its generating function is f.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Offspring

/// Built in logs, because the chance of 0 underflows long before the chances near a large mean do.
let private byRatios (largest: int) (logOfZero: float) (ratio: float -> float) : float[] =
    let chances = Array.zeroCreate (largest + 1)
    let mutable logChance = logOfZero
    for count in 0..largest do
        chances[count] <- exp logChance
        logChance <- logChance + log (ratio (float count))
    chances

/// The chances of 0, 1, ..., `largest`.
let rec chances (largest: int) (law: OffspringLaw<float>) : float[] =
    match law with
    | OffspringLaw.Fixed count -> Vec.init (largest + 1) (fun size -> if float size = count then 1.0 else 0.0)
    | OffspringLaw.Table table -> Vec.init (largest + 1) (fun size -> if size < table.Length then table[size] else 0.0)
    | OffspringLaw.Poisson mean -> byRatios largest -mean (fun count -> mean / (count + 1.0))
    | OffspringLaw.Geometric mean -> chances largest (OffspringLaw.NegativeBinomial(mean, 1.0))
    | OffspringLaw.NegativeBinomial(mean, dispersion) ->
        let odds = mean / (mean + dispersion)
        byRatios largest (-dispersion * Precise.log1p (mean / dispersion)) (fun count ->
            odds * (count + dispersion) / (count + 1.0))

/// 1 - f(1 - u): the chance that a litter holds a success, when each member is one with chance u.
/// It keeps its digits however small u is.
let complement (law: OffspringLaw<float>) (u: float) : float =
    match law with
    | OffspringLaw.Fixed count -> Precise.anyOf count u
    | OffspringLaw.Table table ->
        let mutable any = 0.0
        let mutable total = 0.0
        for count in 1 .. table.Length - 1 do
            any <- any + u * (1.0 - any)
            total <- total + table[count] * any
        total
    | OffspringLaw.Poisson mean -> -Precise.expm1(-mean * u)
    | OffspringLaw.Geometric mean -> mean * u / (1.0 + mean * u)
    | OffspringLaw.NegativeBinomial(mean, dispersion) ->
        -Precise.expm1(-dispersion * Precise.log1p (mean * u / dispersion))

/// f'(1 - u), the derivative of `complement` in u. At 0 it is the mean.
let slope (law: OffspringLaw<float>) (u: float) : float =
    match law with
    | OffspringLaw.Fixed count -> if count = 0.0 then 0.0 else count * (1.0 - u) ** (count - 1.0)
    | OffspringLaw.Table table ->
        let mutable total = 0.0
        for count in table.Length - 1 .. -1 .. 1 do
            total <- total * (1.0 - u) + float count * table[count]
        total
    | OffspringLaw.Poisson mean -> mean * exp (-mean * u)
    | OffspringLaw.Geometric mean -> mean / ((1.0 + mean * u) * (1.0 + mean * u))
    | OffspringLaw.NegativeBinomial(mean, dispersion) ->
        mean * exp (-(dispersion + 1.0) * Precise.log1p (mean * u / dispersion))

/// The sum of `litters` independent litters.
let rec draw (random: RandomStream) (litters: float) (law: OffspringLaw<float>) : float =
    match law with
    | _ when litters = 0.0 -> 0.0
    | OffspringLaw.Fixed count -> litters * count
    | OffspringLaw.Table table when litters = 1.0 -> float (random.Choose(table, 1.0))
    | OffspringLaw.Table table ->
        let total = ref 0.0
        Draw.multinomial random litters table (fun size count -> total.Value <- total.Value + float size * count)
        |> ignore
        total.Value
    | OffspringLaw.Poisson mean -> Draw.poisson random (litters * mean)
    | OffspringLaw.Geometric mean -> draw random litters (OffspringLaw.NegativeBinomial(mean, 1.0))
    | OffspringLaw.NegativeBinomial(mean, dispersion) ->
        Draw.poisson random (Draw.gamma random (litters * dispersion) * mean / dispersion)
