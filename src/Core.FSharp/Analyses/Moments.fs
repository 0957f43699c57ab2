[<RequireQualifiedAccess>]
module PopFun.Core.Moments

let rate (settings: Settings) (order: float) (model: Model) : Answer<Estimate> =
    match Answers.ask settings (Question.ofKey "moments" |> Question.withMoments [ order ]) model with
    | Ok answers -> answers["moments"] |> Answer.map (fun _ -> snd (Answers.atPoints "moments" answers).Head)
    | Error problems ->
        Answer.missing (if (GrowthKeys.orderFault order).IsSome then "bad-order" else "refused") problems.Head.Cause
