[<RequireQualifiedAccess>]
module PopFun.Core.GrowthRate

let dividingBirths (settings: Settings) (divisor: float) (model: Model) : Estimate =
    if not (divisor > 0.0 && System.Double.IsFinite divisor) then
        invalidArg (nameof divisor) "The divisor of births must be positive and finite."
    Stop.attempt settings (fun () ->
        (GrowthSolver.ofModel settings model).Rounds settings (1.0 / divisor)
        |> Work.settle settings "growth rate")
    |> Option.defaultValue Stop.unknown

let estimate (settings: Settings) (model: Model) : Estimate =
    Answers.ofTarget settings Target.GrowthRate model |> Answers.orUnknown

let refine (settings: Settings) (model: Model) : Estimate seq =
    Seq.delay (fun () -> (GrowthSolver.ofModel settings model).Rounds settings 1.0)
    |> Work.untilStopped settings
    |> Seq.map (_.Result >> Work.judge settings)

let ofMean (settings: Settings) (model: Model) : Estimate =
    Answers.ofTarget settings Target.MeanGrowthRate model |> Answers.orUnknown
