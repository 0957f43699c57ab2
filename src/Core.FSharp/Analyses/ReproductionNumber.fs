[<RequireQualifiedAccess>]
module PopFun.Core.ReproductionNumber

let estimate (settings: Settings) (model: Model) : Answer<Estimate> =
    Reproduction.settle settings (Growth.subject model)

let ofMean (settings: Settings) (model: Model) : Answer<Estimate> =
    Reproduction.ofMean (Growth.subject model) |> Answer.map (Work.judge settings)
