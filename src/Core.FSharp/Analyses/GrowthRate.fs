[<RequireQualifiedAccess>]
module PopFun.Core.GrowthRate

let dividingBirths (settings: Settings) (divisor: float) (model: Model) : Estimate =
    if not (divisor > 0.0 && System.Double.IsFinite divisor) then
        invalidArg (nameof divisor) "The divisor of births must be positive and finite."
    Growth.rounds settings (1.0 / divisor) (Growth.subject model) |> Work.settle settings "growth rate"

let estimate (settings: Settings) (model: Model) : Estimate = dividingBirths settings 1.0 model

let refine (settings: Settings) (model: Model) : Estimate seq =
    Seq.delay (fun () -> Growth.rounds settings 1.0 (Growth.subject model))
    |> Seq.map (_.Result >> Work.judge settings)

let ofMean (settings: Settings) (model: Model) : Estimate = Growth.mean (Growth.subject model) |> Work.judge settings
