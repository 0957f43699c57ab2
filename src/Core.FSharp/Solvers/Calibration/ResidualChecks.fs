/// Whether the residuals of a fit are too large for its laws, by chi-square, or run together, by their autocorrelation at
/// the lag 1. Either makes its ranges too narrow. A model that is right is accused in about 1% of data sets.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ResidualChecks

open System

/// The chance of a false alarm in each of the two tests, over all columns.
[<Literal>]
let private Level = 0.005

/// In a long series, a smaller excess of variance or autocorrelation is significant but hardly widens a range.
[<Literal>]
let private LeastExcess = 1.25

[<Literal>]
let private LeastCorrelation = 0.15

let private rough (value: float) : string =
    Show.number (
        Double.Parse(
            value.ToString("g2", Globalization.CultureInfo.InvariantCulture),
            Globalization.CultureInfo.InvariantCulture
        )
    )

/// The dispersion of the negative binomial law that suits some counts best, about their fitted means.
let private bestDispersion (cells: (FittedCell * float)[]) : float =
    let height (dispersion: float) =
        cells
        |> Array.sumBy (fun (cell, count) ->
            ObservedDensity.logOf ObservedLaw.NegativeBinomial cell.Mean dispersion count)
    [ -12.0 .. 48.0 ] |> List.map (fun step -> 10.0 ** (step / 8.0)) |> List.maxBy height

let private widerLaw (column: ObservedColumn<Term>) (cells: (FittedCell * float)[]) (ratio: float) : string =
    let dispersion () = rough (bestDispersion (Array.truncate 20_000 cells))
    match column.Law with
    | ObservedLaw.Poisson
    | ObservedLaw.Binomial ->
        "Use `law: negative-binomial` and estimate its `dispersion`: about " + dispersion () + " fits them."
    | ObservedLaw.NegativeBinomial ->
        "Estimate the `dispersion` of the negative-binomial law, and let it go lower: about "
        + dispersion ()
        + " fits them."
    | ObservedLaw.Normal
    | ObservedLaw.Lognormal ->
        "Estimate the spread of the "
        + column.Law.Name
        + " law: one about "
        + rough (sqrt ratio)
        + " times as wide fits them."

/// `freedom` is the number of values less their share of the estimated parameters.
let private excess (level: float) (freedom: float) (cells: FittedCell[]) : float option =
    let squares (part: FittedCell -> float) = cells |> Array.sumBy (fun cell -> part cell * part cell)
    // Pearson's sum is ruled by single counts with tiny means, and the deviance is biased for small ones. Both must agree.
    let least = min (squares _.Residual) (squares _.Pearson)
    let score = ((least / freedom) ** (1.0 / 3.0) - 1.0 + 2.0 / (9.0 * freedom)) / sqrt (2.0 / (9.0 * freedom))
    if freedom >= 1.0 && least > LeastExcess * freedom && Quantile.normalChance -score < level then
        Some(least / freedom)
    else
        None

let private correlation (level: float) (cells: FittedCell[]) : float option =
    let residuals = cells |> Array.map (fun cell -> Math.Clamp(cell.Pearson, -1e6, 1e6))
    let count, squares = float residuals.Length, Vec.dot residuals residuals
    let found = Vec.dotAt residuals 0 residuals 1 (residuals.Length - 1) / squares
    // Small counts and rounded data leave few residuals that matter, and a fit that is all but exact leaves none.
    let informative = min count (3.0 * squares * squares / Array.sumBy (fun own -> own ** 4.0) residuals)
    let isClear = Quantile.normalChance -((found + 1.0 / count) * sqrt count) < level && informative >= 5.0
    if count >= 6.0 && squares > 0.25 * count && found > LeastCorrelation && isClear then
        Some found
    else
        None

/// A `poor-fit` warning for each column that earns one. `cells` are by column and line.
let warnings (plan: ObservationPlan<Term>) (estimated: int) (cells: FittedCell[][]) : Warning list = [
    let level, kept = Level / float plan.Columns.Length, 1.0 - float estimated / float plan.Count
    for column, own in Array.zip plan.Columns cells do
        let seen = Array.zip own column.Values |> Array.filter (fun (cell, _) -> Double.IsFinite cell.Residual)
        let residuals, opening =
            Array.map fst seen,
            "The fit is poor, so the ranges are too narrow: the residuals of " + Say.quoted column.Name
        let runs (found: float) =
            "run together, with a correlation of " + rough found + " from one line to the next."
        let lacking =
            " The model lacks something that lasts, such as a change in its rates or chance in its course (`varying`, a random environment or `Individuals`)."
        match
            (if seen.Length = 0 then
                 None, None
             else
                 excess level (kept * float seen.Length) residuals, correlation level residuals)
        with
        | Some ratio, found ->
            let also = found |> Option.fold (fun _ value -> " They also " + runs value) ""
            let cause = " have " + rough ratio + " times the variance that the " + column.Law.Name + " law allows. "
            { Code = "poor-fit"; Message = opening + cause + widerLaw column seen ratio + also }
        | None, Some found -> { Code = "poor-fit"; Message = opening + " " + runs found + lacking }
        | None, None -> ()
]
