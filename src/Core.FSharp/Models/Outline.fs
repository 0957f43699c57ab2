namespace PopFun.Core

type Outline = {
    IsDiscrete: bool
    IsPulsed: bool
    HasAges: bool
    IsRandom: bool
    TimeUnit: string option
    StageNames: string list
    Period: float option
}

[<RequireQualifiedAccess>]
module Outline =
    let ofModel (model: Model) : Outline =
        let dynamics = model.Dynamics
        let stages, period =
            match dynamics with
            | Dynamics.Cycle seasons ->
                seasons[0].Stages, (if seasons.Length > 1 then Some(float seasons.Length) else None)
            | Dynamics.Random(years, _) -> years[0].Seasons[0].Stages, None
            | Dynamics.Periodic periodic ->
                periodic.Stages, (if periodic.IsConstant then None else Some periodic.Period)
            | Dynamics.Switched switched -> switched.Stages, Array.tryLast switched.Stops
            | Dynamics.Aged aged -> [||], aged.Period
            | Dynamics.Pulsed pulsed -> [||], Some pulsed.Interval
        {
            IsDiscrete = dynamics.IsCycle || dynamics.IsRandom
            IsPulsed = dynamics.IsPulsed
            HasAges = dynamics.IsAged
            IsRandom = dynamics.IsRandom || dynamics.IsSwitched
            TimeUnit = model.TimeUnit
            StageNames = List.ofArray stages
            Period = period
        }
