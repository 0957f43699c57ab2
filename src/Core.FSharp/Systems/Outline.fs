namespace PopFun.Core

type internal Outline = {
    IsDiscrete: bool
    IsPulsed: bool
    HasAges: bool
    IsRandom: bool
    HasLongRunSize: bool
    TimeUnit: string option
    StageNames: string list
    Period: float option
}

[<RequireQualifiedAccess>]
module internal Outline =
    let private ofStages (model: LinearModel) : Outline =
        let dynamics = model.Dynamics
        let stages, period =
            match dynamics with
            | Dynamics.Matrices(Succession.Cycle seasons) ->
                let length = Variation.cycleLength model.Variation (float seasons.Length)
                seasons[0].Stages, (if length > 1.0 then Some length else None)
            | Dynamics.Matrices(Succession.Random(years, _)) -> years[0].Seasons[0].Stages, None
            | Dynamics.Matrices(Succession.Periodic periodic) ->
                periodic.Stages, (if periodic.IsConstant then None else Some periodic.Period)
            | Dynamics.Matrices(Succession.Switched switched) -> switched.Stages, Array.tryLast switched.Stops
            | Dynamics.RandomPeriods periods -> periods[0].Stages, Some periods[0].Period
            | Dynamics.Ages aged -> [||], aged.Period
            | Dynamics.Pulses pulsed -> [||], Some pulsed.Interval
        {
            IsDiscrete = dynamics.Succession |> Option.exists _.IsDiscrete
            IsPulsed = dynamics.IsPulses
            HasAges = dynamics.IsAges
            IsRandom =
                dynamics.IsRandomPeriods
                || dynamics.Succession |> Option.exists _.IsStochastic
                || model.Variation |> Option.exists _.HasLaws
            HasLongRunSize =
                model.Variation
                |> Option.exists (fun found ->
                    found.IsCrowded && not (Variation.isScaleFree found) && (not found.HasTrend || found.Period.IsSome))
            TimeUnit = Blueprint.timeUnit model.Blueprint
            StageNames = List.ofArray (Array.distinct stages)
            Period = period
        }

    let ofModel (model: Model) : Outline =
        match model.System with
        | WrittenSystem.Stages linear -> ofStages linear
        | WrittenSystem.History first -> { ofStages first with Period = None }
        | WrittenSystem.Flows system ->
            let stages = if system.Infected.Length = 0 then system.Uninfected else system.Infected
            {
                IsDiscrete = false
                IsPulsed = false
                HasAges = false
                IsRandom = not system.Environments.IsByCalendar
                HasLongRunSize = false
                TimeUnit = model.Blueprint.TimeUnit
                StageNames = List.distinct [ for state in stages -> system.Names[state] ]
                Period = CompartmentSystem.seasonalPeriod system
            }
