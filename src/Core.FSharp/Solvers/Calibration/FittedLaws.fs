namespace PopFun.Core

open System

/// What a fitted model says of one cell of the observations.
[<Struct; RequireQualifiedAccess>]
type internal FittedCell = {
    Mean: float
    /// The range that holds 95% of what could be observed.
    Low: float
    High: float
    /// About standard normal where the model is right, and NaN for an empty cell. For a path without chance it is the
    /// deviance residual.
    Residual: float
    /// The distance from the mean in standard deviations, which has the mean 0 even for small counts.
    Pearson: float
}

/// The bands and residuals of the laws of observations (McCullagh & Nelder 1989).
[<RequireQualifiedAccess>]
module internal FittedLaws =
    [<Literal>]
    let private Score = 1.959963984540054

    /// Up to this mean, the quantiles of a count are summed exactly.
    [<Literal>]
    let private Summed = 200.0

    let variance (law: ObservedLaw) (first: float) (second: float) : float =
        match law with
        | ObservedLaw.Poisson -> first
        | ObservedLaw.NegativeBinomial -> first + first * first / second
        | ObservedLaw.Binomial -> first * second * (1.0 - second)
        | ObservedLaw.Normal -> second * second
        | ObservedLaw.Lognormal -> (exp (second * second) - 1.0) * exp (2.0 * first + second * second)

    let private summed (law: ObservedLaw) (first: float) (second: float) (level: float) : float =
        let ratio (count: float) =
            match law with
            | ObservedLaw.NegativeBinomial -> (second + count) * first / (first + second)
            | ObservedLaw.Binomial -> (first - count) * second / (1.0 - second)
            | _ -> first
        let rec from (count: float) (chance: float) (total: float) : float =
            let next = chance * ratio count / (count + 1.0)
            if total >= level || not (next > 0.0) then
                count
            else
                from (count + 1.0) next (total + next)
        let none = exp (ObservedDensity.logOf law first second 0.0)
        from 0.0 none none

    /// The value at a normal score. A large count has that of a gamma law, or the expansion of Cornish and Fisher.
    let quantile (law: ObservedLaw) (first: float) (second: float) (score: float) : float =
        let mean, spread = ObservedDensity.mean law first second, variance law first second
        let skewed (third: float) =
            round (mean + sqrt spread * score + third * (score * score - 1.0) / 6.0)
        match law with
        | ObservedLaw.Normal -> first + second * score
        | ObservedLaw.Lognormal -> exp (first + second * score)
        | _ when spread = 0.0 || not (Double.IsFinite spread) -> mean
        | _ when mean <= Summed && ObservedDensity.logOf law first second 0.0 > -700.0 ->
            summed law first second (Quantile.normalChance score)
        | ObservedLaw.NegativeBinomial when mean * mean < 1e4 * spread ->
            round (spread / mean * exp (Quantile.logGamma (mean * mean / spread) score))
        | ObservedLaw.Binomial -> Math.Clamp(skewed (1.0 - 2.0 * second), 0.0, first)
        | ObservedLaw.Poisson
        | ObservedLaw.NegativeBinomial -> skewed (2.0 * spread / mean - 1.0)

    let deviance (law: ObservedLaw) (first: float) (second: float) (value: float) : float =
        let signed (best: float) =
            Math.CopySign(
                sqrt (2.0 * max 0.0 (best - ObservedDensity.logOf law first second value)),
                value - ObservedDensity.mean law first second
            )
        match law with
        | ObservedLaw.Normal -> (value - first) / second
        | ObservedLaw.Lognormal -> (log value - first) / second
        | ObservedLaw.Binomial ->
            signed (ObservedDensity.logOf law first (if value = 0.0 then 0.0 else min 1.0 (value / first)) value)
        | ObservedLaw.Poisson
        | ObservedLaw.NegativeBinomial -> signed (ObservedDensity.logOf law value second value)

    let cell (law: ObservedLaw) (first: float) (second: float) (value: float) : FittedCell =
        let mean, isPossible = ObservedDensity.mean law first second, ObservedDensity.isPossible law first second
        let residual = if Double.IsNaN value then nan else deviance law first second value
        {
            Mean = mean
            Low = if isPossible then quantile law first second -Score else nan
            High = if isPossible then quantile law first second Score else nan
            Residual = residual
            Pearson =
                if law.IsOfCounts && value <> mean then
                    (value - mean) / sqrt (variance law first second)
                else
                    residual
        }

    /// By column and line, along the one path of a model without chance.
    let alongPath (settings: Settings) (observed: ObservedModel) : Result<FittedCell[][], Problem list> =
        let columns = observed.Plan.Columns
        let cells = columns |> Array.map (fun own -> Array.zeroCreate<FittedCell> own.Values.Length)
        let visit (line: int) (reader: ObservationReader) =
            for index in 0 .. columns.Length - 1 do
                cells[index][line] <-
                    cell columns[index].Law (reader.First index) (reader.Second index) (columns[index].Values[line])
        PathLikelihood.following (fun () ->
            PathLikelihood.start settings Epidemic.Fine observed |> PathLikelihood.along observed visit)
        |> Result.map (fun _ -> cells)
