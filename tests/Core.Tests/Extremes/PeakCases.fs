/// One stage against the integral of its rate, with a peak of any width and place, in time or in age.
module PopFun.Tests.Extremes.PeakCases

open System
open PopFun.Core
open PopFun.Tests

let private show = Specimen.number

/// A peak of height 1. `Moment k` is its integral against e^(-k (x - Place)), and `Blur` the relative error in that
/// from placing its edges on doubles.
[<NoEquality; NoComparison>]
type private Peak = { Formula: string; Place: float; Moment: float -> float; Blur: float }

let private peak (scales: Scales) (variable: string) (length: float) =
    let place, width =
        Scales.Short(length * scales.Evenly(0.1, 0.9)), Scales.Short(length * scales.Between(1e-9, 1e-2))
    let distance = $"({variable} - {show place}) / {show width}"
    let sinhc (x: float) = if x = 0.0 then 1.0 else sinh x / x
    let formula, moment =
        match scales.Whole(0, 2) with
        | 0 -> $"exp(-({distance})^2)", fun k -> width * sqrt Math.PI * exp ((0.5 * k * width) ** 2.0)
        | 1 -> $"max(0, 1 - abs({distance}))", fun k -> width * sinhc (0.5 * k * width) ** 2.0
        | _ -> $"if(abs({distance}) < 1, 1, 0)", fun k -> 2.0 * width * sinhc (k * width)
    { Formula = formula; Place = place; Moment = moment; Blur = 0.05 * place / width }

/// exp(k (cos x - 1)) has the mean e^-k I0(k), which the trapezoid rule gives to rounding.
let private steepSeason (scales: Scales) (period: float) =
    let steepness, place = scales.Between(1.0, 1e6), Scales.Short(period * scales.Evenly(0.0, 1.0))
    let points = 64 + 20 * int (sqrt steepness)
    let height (index: int) =
        exp (-2.0 * steepness * sin (Math.PI * float index / float points) ** 2.0)
    let area = period * Array.average (Array.init points height)
    {
        Formula = $"exp({show steepness} * (cos(2 * pi * (t - {show place}) / {show period}) - 1))"
        Place = place
        Moment = fun _ -> area
        Blur = 0.05 * steepness
    }

/// A rate with a peak on a slope: its formula in the peak's height h, that height, and the peak.
let private onSlope (scales: Scales) (period: float) (level: float) =
    let own = if scales.Flip 0.2 then steepSeason scales period else peak scales "t" period
    let height = Scales.Short(scales.Between(1e-3, 10.0) / own.Moment 0.0)
    $"{show level} * (1 + 0.5 * sin(2 * pi * t / {show period})) + h * {own.Formula}", height, own

let private seasonal (period: float) (height: float) (births: string) (losses: string) =
    $"time: continuous\nperiod: {show period}\nparameters: {{h: {show height}}}\nenvironments:\n  e: {{births: '{births}', losses: '{losses}'}}"

let inTime (scales: Scales) =
    let period = [| 1.0; 12.0; 365.0 |].[scales.Whole(0, 2)]
    let level, losses = Scales.Short(scales.Rate() / period), Scales.Short(scales.Rate() / period)
    let formula, height, own = onSlope scales period level
    let added = height * own.Moment 0.0 / period
    let rate, size = level + added - losses, level + losses + added * (1.0 + own.Blur)
    let compare (settings: Settings) (model: Model) = [
        Case.key settings model "growthRate" rate |> Case.blurred size
        Case.key settings model "r0" ((level + added) / losses) |> Case.blurred (size / losses)
        let result = ok (Sensitivity.run settings Target.GrowthRate model)
        Case.derivative result (snd result.Parameters.Head)
        |> Case.against "the sensitivity to h" (added / height)
        |> Case.blurred (added / height * own.Blur)
        yield! Case.logMean settings model (int period) (rate * period) |> List.map (Case.blurred (size * period))
    ]
    { Text = seasonal period height formula (show losses); Compare = compare }

/// Births and deaths that share their seasons run on one clock.
let ofIndividuals (scales: Scales) =
    let level = if scales.Flip 0.3 then 0.0 else scales.Between(1e-6, 10.0)
    let ratio, periods = (if scales.Flip 0.4 then 0.0 else scales.Between(0.1, 10.0)), float (scales.Whole(1, 3))
    let formula, height, own = onSlope scales 1.0 level
    let added = height * own.Moment 0.0
    let alive (time: float) =
        ExtinctionCases.kendall (ratio * time * (level + added)) (time * (level + added))
    let compare (settings: Settings) (model: Model) = [
        for point in Case.survival settings model [ periods ] alive do
            Case.blurred (point.Truth * periods * (1.0 + ratio) * added * own.Blur) point
        if ratio > 1.0 then
            Case.key settings model "emergenceProbability" ((ratio - 1.0) / ratio)
    ]
    { Text = seasonal 1.0 height $"{show ratio} * ({formula})" formula; Compare = compare }

/// Fertility with a peak on a slope and a constant mortality, for which Lotka's equation is in closed form.
let inAge (scales: Scales) =
    let oldest = scales.Between(0.1, 100.0)
    let own, mortality = peak scales "x" oldest, Scales.Short(scales.Between(1e-6, 10.0) / oldest)
    let slope = Scales.Short(scales.Between(1e-3, 100.0) / oldest ** 2.0)
    let height = Scales.Short(scales.Between(1e-3, 10.0) / own.Moment 0.0)
    let fromSlope (k: float) =
        let x = k * oldest
        let terms = Seq.scan (fun term order -> -term * x / float order) 1.0 (seq { 1..30 })
        if abs x < 1.0 then
            terms |> Seq.mapi (fun order term -> term / float (order + 2)) |> Seq.sum
        else
            (1.0 - (1.0 + x) * exp -x) / (x * x)
    let offspring (k: float) =
        slope * oldest ** 2.0 * fromSlope k + height * own.Moment k * exp (-k * own.Place)
    let r0, balance = offspring mortality, Case.root (-50.0 / oldest) (200.0 / oldest) (fun k -> 1.0 - offspring k)
    let compare (settings: Settings) (model: Model) = [
        Case.key settings model "r0" r0 |> Case.blurred (r0 * own.Blur)
        Case.key settings model "growthRate" (balance - mortality)
        |> Case.blurred (10.0 * (10.0 + own.Blur) / oldest)
    ]
    {
        Text =
            $"time: continuous\nage: {{oldest: {show oldest}, fertility: '{show slope} * x + {show height} * {own.Formula}', mortality: {show mortality}}}"
        Compare = compare
    }
