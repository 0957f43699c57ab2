[<RequireQualifiedAccess>]
module PopFun.Core.Moments

let rate (settings: Settings) (order: float) (model: Model) : Answer<Estimate> =
    match Answers.ask settings (Question.ofKey "moments" |> Question.withMoments [ order ]) model with
    | Ok answers -> answers |> Answers.part "moments" (GrowthKeys.moments >> _.Head.Rate >> Known)
    | Error problems -> Answer.missing "bad-order" problems.Head.Cause
