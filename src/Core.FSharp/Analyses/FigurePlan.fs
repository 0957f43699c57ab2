namespace PopFun.Core

open System

/// Where the figures of a report are computed, and how closely, given a model's overview.
[<Sealed>]
type internal FigurePlan(model: Model, overview: Answers) =
    static let survivalTimes = 24

    let growthRate = Answers.orUnknown (overview.Number "growthRate")
    let outline, pace = Outline.ofModel model, abs growthRate.Value
    let isEpidemic = not (FlowDescriptions.infected model).IsEmpty

    /// At how many times of the period the structure is drawn; None where it has no profile.
    static member Phases(model: Model) : int option =
        let outline = Outline.ofModel model
        if outline.IsDiscrete || outline.IsPulsed || outline.IsRandom then None
        elif outline.Period.IsNone then Some 1
        elif outline.HasAges then Some 4
        else Some 24

    /// Divisors of births, evenly spaced on a log scale from well under both 1 and R0 to well over them.
    static member Divisors(r0: float) : float[] =
        let lowest, highest = floor (Math.Log2(min r0 1.0) - 0.5), ceil (Math.Log2(max r0 1.0) + 0.5)
        Array.init 13 (fun step -> 2.0 ** (lowest + (highest - lowest) * float step / 12.0))

    /// Orders of moments to a little over 1, with the one that attains the rate of decay.
    static member Orders(theta: float option) : float[] =
        [| yield! Option.toList theta; for step in 0..10 -> float step / 8.0 |]
        |> Array.distinct
        |> Array.sort

    /// The error of a chance that a figure cannot show.
    static member ChanceAccuracy: float = 2e-3

    /// The error of a growth rate that a figure cannot show.
    member _.RateAccuracy: float =
        let ofMean = Answers.orUnknown (overview.Number "meanGrowthRate")
        0.02 * Math.Clamp(max pace (abs ofMean.Value), 0.005, 1e9)

    member _.Paths: int = if outline.IsRandom then 1000 else 200

    /// Long enough for the trend, and for a few rounds of the seasons, to show.
    member _.Horizon: int =
        let rounds =
            if outline.IsPulsed then 30.0
            elif isEpidemic then 1.0
            else 3.0
        let trend = if isEpidemic then min (25.0 / pace) 1000.0 else min (3.0 / pace) 100.0
        int (Math.Clamp(10.0 * ceil (max trend (rounds * defaultArg outline.Period 1.0) / 10.0), 10.0, 1100.0))

    /// The times of the curve of survival, from a start of so many. A regulated population may outlast any multiple
    /// of 1 / r, so its mean time to extinction sets them.
    member this.SurvivalTimes(start: float, regulatedMeanTime: float option) : float[] =
        let horizon = float this.Horizon
        let last =
            match regulatedMeanTime, Criticality.verdict growthRate with
            | Some time, _ when time > 0.0 && time < 1e305 -> 4.0 * time
            | _, Verdict.Declines when Double.IsFinite pace -> min ((3.0 + log (max 1.0 start)) / pace) (20.0 * horizon)
            | _, Verdict.Grows -> min (max (4.0 / pace) (2.0 * defaultArg outline.Period 0.0)) horizon
            | _ -> horizon
        let even = last / float survivalTimes
        let step = if outline.IsDiscrete then ceil even else even
        Array.init (survivalTimes + 1) (fun index -> float index * step)
