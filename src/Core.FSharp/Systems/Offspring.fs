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
let rec chances (largest: int) (law: Law<float>) : float[] =
    match law with
    | Law.Fixed count -> Vec.init (largest + 1) (fun size -> if float size = count then 1.0 else 0.0)
    | Law.Table table -> Vec.init (largest + 1) (fun size -> if size < table.Length then table[size] else 0.0)
    | Law.Poisson mean -> byRatios largest -mean (fun count -> mean / (count + 1.0))
    | Law.Geometric mean -> chances largest (Law.NegativeBinomial(mean, 1.0))
    | Law.NegativeBinomial(mean, dispersion) ->
        let odds = mean / (mean + dispersion)
        byRatios largest (-dispersion * Precise.log1p (mean / dispersion)) (fun count ->
            odds * (count + dispersion) / (count + 1.0))

/// 1 - f(1 - u): the chance that a litter holds a success, when each member is one with chance u.
/// It keeps its digits however small u is.
let complement (law: Law<float>) (u: float) : float =
    match law with
    | Law.Fixed count -> Precise.anyOf count u
    | Law.Table table ->
        let mutable any = 0.0
        let mutable total = 0.0
        for count in 1 .. table.Length - 1 do
            any <- any + u * (1.0 - any)
            total <- total + table[count] * any
        total
    | Law.Poisson mean -> -Precise.expm1(-mean * u)
    | Law.Geometric mean -> mean * u / (1.0 + mean * u)
    | Law.NegativeBinomial(mean, dispersion) -> -Precise.expm1(-dispersion * Precise.log1p (mean * u / dispersion))

/// f'(1 - u), the derivative of `complement` in u. At 0 it is the mean.
let slope (law: Law<float>) (u: float) : float =
    match law with
    | Law.Fixed count -> if count = 0.0 then 0.0 else count * (1.0 - u) ** (count - 1.0)
    | Law.Table table ->
        let mutable total = 0.0
        for count in table.Length - 1 .. -1 .. 1 do
            total <- total * (1.0 - u) + float count * table[count]
        total
    | Law.Poisson mean -> mean * exp (-mean * u)
    | Law.Geometric mean -> mean / ((1.0 + mean * u) * (1.0 + mean * u))
    | Law.NegativeBinomial(mean, dispersion) -> mean * exp (-(dispersion + 1.0) * Precise.log1p (mean * u / dispersion))

/// The sum of `litters` independent litters.
let rec draw (random: RandomStream) (litters: float) (law: Law<float>) : float =
    match law with
    | _ when litters = 0.0 -> 0.0
    | Law.Fixed count -> litters * count
    | Law.Table table when litters = 1.0 -> float (random.Choose(table, 1.0))
    | Law.Table table ->
        let total = ref 0.0
        Draw.multinomial random litters table (fun size count -> total.Value <- total.Value + float size * count)
        |> ignore
        total.Value
    | Law.Poisson mean -> Draw.poisson random (litters * mean)
    | Law.Geometric mean -> draw random litters (Law.NegativeBinomial(mean, 1.0))
    | Law.NegativeBinomial(mean, dispersion) ->
        Draw.poisson random (Draw.gamma random (litters * dispersion) * mean / dispersion)
