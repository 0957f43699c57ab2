/// A model in one line.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Summary

let private ofMatrices (succession: Succession) : string =
    let describe (time: string) (stages: int) (environment: string) =
        time + " time, " + Say.counted stages "stage" + ", " + environment
    match succession with
    | Succession.Cycle [| only |] -> describe "Discrete" (Array.distinct only.Stages).Length "a constant environment"
    | Succession.Cycle seasons ->
        let counts, cycle =
            seasons |> Array.map (_.Stages >> Array.distinct >> Array.length),
            "a cycle of " + Say.counted seasons.Length "season"
        if Array.min counts = Array.max counts then
            describe "Discrete" counts[0] cycle
        else
            "Discrete time, up to " + Say.counted (Array.max counts) "stage" + ", " + cycle
    | Succession.Random(years, chain) ->
        let kind = if chain.Rows.Length = 1 then "independent environment" else "Markov environment"
        describe "Discrete" (Array.distinct years[0].Seasons[0].Stages).Length (Say.counted years.Length kind)
    | Succession.Periodic model when model.IsConstant ->
        describe "Continuous" model.Stages.Length "a constant environment"
    | Succession.Periodic model ->
        let kind =
            if model.Environments.Length = 1 then
                "seasonal rates"
            else
                "a cycle of " + Say.counted model.Environments.Length "season"
        describe "Continuous" model.Stages.Length (kind + " with period " + Show.number model.Period)
    | Succession.Switched model ->
        describe
            "Continuous"
            model.Stages.Length
            (Say.counted
                model.Environments.Length
                (if model.IsSeasonal then "seasonal Markov environment" else "Markov environment"))

let private ofDynamics (dynamics: Dynamics) : string =
    match dynamics with
    | Dynamics.Matrices succession -> ofMatrices succession
    | Dynamics.RandomPeriods periods ->
        "Continuous time, "
        + Say.counted periods[0].Stages.Length "stage"
        + ", "
        + Say.counted periods.Length "recorded period"
        + " of "
        + Show.number periods[0].Period
        + " drawn at random"
    | Dynamics.Ages model ->
        "Continuous time, ages up to "
        + Show.number model.Oldest
        + (if model.Period.IsSome then
               ", seasonal rates with period " + Show.number model.Period.Value
           else
               ", a constant environment")
    | Dynamics.Pulses model ->
        "Birth pulses at intervals of "
        + Show.number model.Interval
        + (if model.Mortality.IsNumber then
               ", constant mortality"
           else
               ", mortality that depends on crowding")

let private ofFlows (system: CompartmentSystem) : string =
    let count, period = system.Rates.Length, CompartmentSystem.seasonalPeriod system
    let environment =
        match system.Environments, period with
        | FlowEnvironments.ByPeriod length, _ ->
            Say.counted count "recorded period" + " of " + Show.number length + " drawn at random"
        | FlowEnvironments.ByChain _, _ ->
            Say.counted count (if period.IsSome then "seasonal Markov environment" else "Markov environment")
            + (if system.History.IsSome then " with a history" else "")
        | FlowEnvironments.ByCalendar _, Some length ->
            (if count = 1 then "seasonal rates" else "a cycle of " + Say.counted count "season")
            + " with period "
            + Show.number length
        | FlowEnvironments.ByCalendar _, None -> if system.History.IsSome then "a history" else "a constant environment"
    let compartments = Say.counted system.Names.Length "compartment"
    if system.Infected.Length = 0 then
        "Continuous time, " + compartments + ", " + environment
    else
        "Continuous time, "
        + Say.counted system.Infected.Length "stage"
        + ", "
        + environment
        + ", from "
        + compartments

let ofSystem (system: WrittenSystem) : string =
    match system with
    | WrittenSystem.Stages linear ->
        let ofTrait (text: string) (system: KernelSystem) =
            text
            + ", the trait "
            + system.Plan.Name
            + " from "
            + Show.number system.Low
            + " to "
            + Show.number system.High
        linear.Variation
        |> Option.fold VariationRules.summary (linear.Kernel |> Option.fold ofTrait (ofDynamics linear.Dynamics))
    | WrittenSystem.History first ->
        "Continuous time, " + Say.counted first.Start.Population.Length "stage" + ", a history"
    | WrittenSystem.Flows flows -> ofFlows (CompartmentSystem.written flows)

/// The first group's line stands for all.
let ofGroups (system: GroupSystem) : string =
    ofSystem (WrittenSystem.Stages system.Local[0])
    + ", in each of "
    + Say.counted system.Axes.Groups.Count "group"
    + (if Array.forall Array.isEmpty system.Dispersal then "" else ", with dispersal")
