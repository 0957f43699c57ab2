[<RequireQualifiedAccess>]
module PopFun.Core.ReproductionNumber

let estimate (settings: Settings) (model: Model) : Answer<Estimate> = Answers.ofTarget settings Target.R0 model

let ofMean (settings: Settings) (model: Model) : Answer<Estimate> = Answers.ofTarget settings Target.MeanR0 model
