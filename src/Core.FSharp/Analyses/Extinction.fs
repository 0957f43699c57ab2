[<RequireQualifiedAccess>]
module PopFun.Core.Extinction

let standard: ExtinctionRequest = { Times = []; Truncations = [] }

/// The solvers for one kind of environment.
[<NoEquality; NoComparison>]
type private Solvers = {
    HasImmortals: bool
    Probability: Decay -> Estimate
    /// From the chance of dying out in the end.
    Survival: Dwindling option -> Estimate -> float list -> Estimate list
    MeanTime: Dwindling -> Estimate option
}

let private ofSeasons (settings: Settings) (seasons: Seasonality) : Solvers = {
    HasImmortals = seasons.Reach.HasImmortals
    Probability = fun decay -> SeasonalExtinction.probability settings seasons decay.GrowthRate.Value
    Survival = fun _ -> SeasonalExtinction.survival settings seasons
    MeanTime = fun dwindling -> Some(SeasonalMeanTime.estimate settings seasons dwindling.Rate)
}

let private ofClimate (settings: Settings) (climate: Climate) : Solvers = {
    HasImmortals = climate.Reach.HasImmortals
    Probability = fun _ -> RandomExtinction.probability settings climate
    Survival = RandomExtinction.survival settings climate
    MeanTime = RandomMeanTime.estimate settings climate
}

/// Sends a model to the solvers of its kind.
let private dispatch
    (settings: Settings)
    (model: Model)
    (ofStages: Lazy<Solvers> -> 'T)
    (ofPulsed: Pulsed -> 'T)
    (ofAged: Aged -> 'T)
    : 'T =
    match model.Dynamics with
    | Dynamics.Cycle seasons -> ofStages (lazy (ofSeasons settings (Seasonality.ofCycle seasons model.Start)))
    | Dynamics.Periodic periodic -> ofStages (lazy (ofSeasons settings (Seasonality.ofPeriodic periodic model.Start)))
    | Dynamics.Random(years, chain) -> ofStages (lazy (ofClimate settings (Climate.ofYears years chain model.Start)))
    | Dynamics.Switched switched ->
        ofStages (lazy (ofClimate settings (Climate.ofSwitched settings switched model.Start)))
    | Dynamics.Pulsed pulsed -> ofPulsed pulsed
    | Dynamics.Aged aged -> ofAged aged

/// Extinction is certain when r <= 0 (Athreya & Karlin 1971), unless some line never varies in number.
let private isCertain (solvers: Solvers) (decay: Decay) : bool =
    match decay.Regime with
    | Regime.Supercritical -> false
    | Regime.Critical -> not solvers.HasImmortals
    | Regime.Undecided -> decay.GrowthRate.Value + decay.GrowthRate.Error < 0.0
    | _ -> true

let private isImmortal (solvers: Lazy<Solvers>) (decay: Decay) : bool =
    decay.Regime.IsCritical && solvers.Value.HasImmortals

let private rateOf (settings: Settings) (solvers: Lazy<Solvers>) (decay: Decay) : Answer<Estimate> =
    if isImmortal solvers decay then
        Answer.missing
            "immortal"
            "Some individuals leave a line that can never end, so extinction is not certain and has no rate."
    else
        Answer.map (Work.judge settings) decay.Rate

let rate (settings: Settings) (model: Model) : Result<Answer<Estimate>, Problem list> =
    Requests.unless (Requests.ofIndividuals "extinction" model) (fun () ->
        dispatch
            settings
            model
            (fun solvers -> Ok(rateOf settings solvers (Decay.ofModel settings model)))
            (fun pulsed -> Ok(PulseExtinction.rate settings pulsed model.Start))
            (fun aged -> Ok(AgeExtinction.rate settings aged)))

let private dwindlingOf (solvers: Solvers) (decay: Decay) : Dwindling option =
    match decay.Rate with
    | Known rate when isCertain solvers decay && not decay.Regime.IsCritical && rate.Value < 0.0 ->
        Some {
            Rate = rate
            Theta = decay.Theta |> Answer.toOption |> Option.fold (fun _ theta -> theta.Value) 1.0
        }
    | _ -> None

let private meanTime (solvers: Solvers) (decay: Decay) : Answer<Estimate> =
    match dwindlingOf solvers decay |> Option.bind solvers.MeanTime with
    | Some estimate -> Known estimate
    // At criticality the chance of being alive falls like 1 / t or slower, and its integral diverges.
    | None when decay.Regime.IsSupercritical || decay.Regime.IsCritical ->
        Known(Estimate.exact Method.Structure infinity)
    | None ->
        Answer.missing
            "not-converged"
            "The mean time is unknown: the run was stopped, or the decay is too slow to tell from none."

let private assemble
    (settings: Settings)
    (request: ExtinctionRequest)
    (model: Model)
    (prepared: Lazy<Solvers>)
    (truncations: Truncation list)
    : ExtinctionResult =
    let decay, solvers = Decay.ofModel settings model, prepared.Value
    let probability =
        if isCertain solvers decay then
            Estimate.exact Method.Structure 1.0
        else
            Work.judge settings (solvers.Probability decay)
    let survival = solvers.Survival (dwindlingOf solvers decay) probability request.Times
    // The mean time comes last, since a tolerance is about the other answers and they must not wait for it.
    let rate, time = rateOf settings prepared decay, meanTime solvers decay
    {
        Probability = Known probability
        Rate = rate
        Theta = if isImmortal prepared decay then rate else decay.Theta
        Regime = decay.Regime
        GrowthRate = decay.GrowthRate
        MeanGrowthRate = decay.MeanGrowthRate
        MeanTime = time
        Survival = []
        Truncations = truncations
        QuasiStationary = Inapplicable
        ProbabilityBound = Inapplicable
        Warnings = decay.Warnings
    }
    |> Outlook.withSurvival request.Times survival
    |> Outlook.conclude settings

let private traverse (step: 'T -> Result<'U, Problem list>) (items: 'T list) : Result<'U list, Problem list> =
    let next (found: Result<'U list, Problem list>) (item: 'T) =
        found |> Result.bind (fun earlier -> step item |> Result.map (fun result -> result :: earlier))
    List.fold next (Ok []) items |> Result.map List.rev

/// Every size is held to the limits before the first is solved.
let private truncations (settings: Settings) (sizes: int list) (model: Model) : Result<Truncation list, Problem list> =
    let create (size: int) =
        Truncated.switched "--truncate" model.Dynamics
        |> Result.bind (fun switched -> Truncated.create size switched model.Start)
    let solve (equation: Truncated) =
        Truncated.rate settings equation |> Result.map (fun rate -> { Size = equation.Size; Rate = rate })
    traverse create sizes |> Result.bind (traverse solve)

let run (settings: Settings) (request: ExtinctionRequest) (model: Model) : Result<ExtinctionResult, Problem list> =
    let problems = Requests.ofExtinction request @ Requests.ofIndividuals "extinction" model
    Requests.unless problems (fun () -> truncations settings request.Truncations model)
    |> Result.bind (fun truncated ->
        dispatch
            settings
            model
            (fun solvers -> Ok(assemble settings request model solvers truncated))
            (fun pulsed -> PulseExtinction.run settings request pulsed model.Start)
            (fun aged -> AgeExtinction.run settings request aged model.Start))
    |> Result.map (fun result -> { result with Warnings = List.distinct (model.Notes @ result.Warnings) })
