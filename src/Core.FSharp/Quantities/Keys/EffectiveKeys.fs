/// The key `effectiveR`, which is read from the path of flows at one time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EffectiveKeys

/// How long after the start `At` is. In a history it is t itself.
let private elapsed (context: Context) (system: CompartmentSystem) : float =
    match context.Options.At with
    | Some time when system.History.IsSome -> time - system.Start.Time
    | time -> defaultArg time 0.0

let private effective (context: Context) (system: CompartmentSystem) : Answer<Estimate> =
    let within (tolerance: float) =
        let first = if system.Environments.IsByChain then Option.toArray system.Start.Environment else [||]
        let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given first)
        let path = EpidemicOde(system, course, None, [||], tolerance)
        path.AdvanceTo(elapsed context system)
        EffectiveR.along system course.Rates course.Phase path.Sizes
    match Epidemic.following (fun () -> within Epidemic.Fine, within Epidemic.Coarse) with
    | Error problems -> Answer.missing "no-paths" (problems.Head.ToString())
    | Ok(Some fine, Some coarse) ->
        let error = fine.Error + abs (fine.Value - coarse.Value) + 10.0 * Epidemic.Fine * fine.Value
        Known(Work.judge context.Settings (Estimate.deterministic Method.RungeKutta fine.Value error))
    | Ok _ ->
        Answer.missing
            "immortal"
            "At that time some of the infected never leave, or their rate of new infections per head is not finite, so effectiveR does not exist."

let private faultsIn (context: Context) (system: CompartmentSystem) : Problem list =
    let time = elapsed context system
    let isCertain =
        system.Environments.IsByCalendar
        || system.Environments.IsByChain && time = 0.0 && system.Start.Environment.IsSome
    [
        if system.Infected.Length = 0 then
            NoLongRun.nobodyInfected system.Place
        if time < 0.0 then
            Problem.at "`At`" ("The path starts only at " + Show.number system.Start.Time + ".") "Give a later time."
        if not isCertain || context.Options.Individuals then
            Problem.at
                "`Keys`"
                "With a random environment or individuals the path is random, so effectiveR is not one number."
                (if system.Environments.IsByChain then
                     "Ask it of the equations in one environment, or at the start with `initial: {environment: ...}`."
                 else
                     "Ask it of the equations in one environment, or ask for startGrowthRate or outbreakProbability.")
        if system.History.IsSome then
            yield! HistoryRules.uncovered context.Model.Blueprint system.Start.Time (system.Start.Time + time)
    ]

let private faults (context: Context) : Problem list =
    match context.Paths with
    | PathView.Flows system -> faultsIn context system
    | PathView.Stages _ -> [
        Problem.at
            "`Keys`"
            "Only a compartment model has hosts that run out, and so an effectiveR apart from R0."
            "Ask for r0, with `At` if the rates change with t."
      ]

let row: Definition =
    Definition.number
        "effectiveR"
        "the effective reproduction number"
        "R0 with the rates frozen at `At`, and the compartments at their sizes on the path then"
        (fun context ->
            match context.Paths with
            | PathView.Flows system -> effective context system
            | PathView.Stages _ -> Inapplicable)
    |> Definition.leading
    |> Definition.onPaths
    |> Definition.refusedBy faults
