[<RequireQualifiedAccess>]
module PopFun.Core.Moments

let internal faultOf (order: float) : string option =
    if order >= 0.0 && order <= 100.0 then
        None
    else
        Some("The order " + Show.number order + " is not between 0 and 100.")

let rate (settings: Settings) (order: float) (model: Model) : Answer<Estimate> =
    match faultOf order with
    | None -> Known(Growth.moment settings order (Growth.subject model) |> Work.settle settings "moment")
    | Some cause -> Answer.missing "bad-order" cause
