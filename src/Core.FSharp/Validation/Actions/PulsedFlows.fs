/// Gives flows with repeating shares the period of those, and cuts their calendars where they are due.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PulsedFlows

let private withoutDuration (plans: EnvironmentPlan list) : EnvironmentPlan list =
    match plans with
    | [ only ] -> [ { only with Duration = None } ]
    | _ -> plans

/// The seasons of a cycle, gone through some times over.
let private repeated (turns: int) (blueprint: Blueprint) : Blueprint =
    match blueprint.Body, blueprint.Compartments with
    | Body.Matrices plan, Some flows when plan.Switching.IsCycle && plan.Environments.Length > 1 && turns > 1 ->
        let seasons = List.concat (List.replicate turns plan.Environments)
        let renamed =
            List.map2
                (fun (own: EnvironmentPlan) name -> { own with Name = name })
                seasons
                (Names.distinct (seasons |> List.map _.Name))
        {
            blueprint with
                Body = Body.Matrices { plan with Environments = renamed }
                Compartments = Some { flows with Replacements = List.concat (List.replicate turns flows.Replacements) }
        }
    | Body.Matrices plan, _ -> {
        blueprint with
            Body = Body.Matrices { plan with Environments = withoutDuration plan.Environments }
      }
    | _ -> blueprint

/// The same model with a longer `period`, in which rates that have their `own` go on repeating with that.
let private over (period: float) (own: float option) (system: CompartmentSystem) (blueprint: Blueprint) : Blueprint =
    let wrapped (length: float) =
        PeriodCut.speltOut (Blueprint.number system.Place length) blueprint
        |> repeated (int (round (period / length)))
    let timed = own |> Option.fold (fun _ -> wrapped) (repeated 1 blueprint)
    {
        timed with
            Period = Some(Blueprint.number system.Place period)
            Series = [
                for series in blueprint.Series -> { series with Span = Option.orElse system.Period series.Span }
            ]
    }

let private withPulses (blueprint: Blueprint) (period: float) (system: CompartmentSystem) : CompartmentSystem =
    let pulses = FlowPulses(system.Actions, system.Start.Time, period)
    {
        system with
            Pulses = Ok(Some(pulses, blueprint))
            Calendars = system.Calendars |> Array.map (pulses.Cut >> Some)
    }

let private infecting (system: CompartmentSystem) (shares: ActionSchedule) : Problem option =
    shares.Actions
    |> Array.tryFind (ActionEffects.feeds (CompartmentSystem.isAmong system system.Infected))
    |> Option.map (fun action ->
        Problem.at
            action.Place
            "This infects a share again and again, so there is no disease-free state."
            "For r and R0, set the share to 0. `simulate` and the keys of paths follow it as it is."
        |> Problem.coded "no-long-run")

[<NoEquality; NoComparison>]
type Outcome =
    | Ready of CompartmentSystem
    /// The flows must be validated again, with the period of the shares.
    | Longer of Blueprint * hasSameFlows: bool

let apply (blueprint: Blueprint) (system: CompartmentSystem) : Outcome =
    if not system.Actions.HasLasting || system.History.IsSome then
        Ready system
    else
        let shares, own = system.Actions.Lasting 0.0, CompartmentSystem.seasonalPeriod system
        let isPresent (period: float) (length: float) = abs (period - length) <= 1e-12 * period
        match
            infecting system shares |> Option.fold (fun _ -> Error) (ActionPeriod.common own shares),
            Option.orElse system.Period own
        with
        | Error problem, _ -> Ready { system with Pulses = Error problem }
        | Ok period, Some length when isPresent period length -> Ready(withPulses blueprint length system)
        | Ok _, _ when system.Environments.IsByPeriod ->
            Ready { system with Pulses = Error(ActionPeriod.pastDrawnPeriod shares) }
        | Ok period, _ -> Longer(over period own system blueprint, own.IsNone)
