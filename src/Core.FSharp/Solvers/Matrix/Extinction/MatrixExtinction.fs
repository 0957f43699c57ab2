/// Extinction in a matrix model, as a multitype branching process. The sign of r decides whether it is certain (Athreya
/// & Karlin 1971), and the kind of environment selects the solver.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixExtinction

/// The solvers for one kind of environment.
[<NoEquality; NoComparison>]
type private Solvers = {
    HasImmortals: bool
    UltimateExtinction: Decay -> UltimateExtinction
    /// Takes the decay rate, the probability of ultimate extinction and the times.
    Survival: DecayRate option -> Estimate -> float list -> Estimate list
    MeanTime: DecayRate -> Estimate option
}

let private ofSeasons (settings: Settings) (seasons: PeriodicBranching) : Solvers = {
    HasImmortals = seasons.Reach.HasImmortals
    UltimateExtinction = fun decay -> SeasonalExtinction.ultimate settings seasons decay.GrowthRate.Value
    Survival = fun _ -> SeasonalExtinction.survivalCurve settings seasons
    MeanTime = fun decayRate -> Some(SeasonalMeanTime.estimate settings seasons decayRate.Rate)
}

let private ofRandomBranching (settings: Settings) (branching: RandomBranching) : Solvers = {
    HasImmortals = branching.Reach.HasImmortals
    UltimateExtinction = fun decay -> RandomExtinction.ultimate settings branching decay.GrowthRate
    Survival = RandomExtinction.survivalCurve settings branching
    MeanTime = RandomMeanTime.estimate settings branching
}

let private solversOf (settings: Settings) (start: Start) (succession: Succession) : Solvers =
    match succession with
    | Succession.Cycle seasons -> ofSeasons settings (PeriodicBranching.ofCycle seasons start)
    | Succession.Periodic periodic -> ofSeasons settings (PeriodicBranching.ofPeriodic periodic start)
    | Succession.Random(years, chain) -> ofRandomBranching settings (RandomBranching.ofYears years chain start)
    | Succession.Switched switched -> ofRandomBranching settings (RandomBranching.ofSwitched settings switched start)

/// Extinction is certain when r <= 0 (Athreya & Karlin 1971), unless some line never varies in number.
let private isCertain (solvers: Solvers) (decay: Decay) : bool =
    match decay.Regime with
    | Regime.Supercritical -> false
    | Regime.Critical -> not solvers.HasImmortals
    | Regime.Undecided -> decay.GrowthRate.Value + decay.GrowthRate.Error < 0.0
    | _ -> true

let private isImmortal (solvers: Lazy<Solvers>) (decay: Decay) : bool =
    decay.Regime.IsCritical && solvers.Value.HasImmortals

let private rateOf (solvers: Lazy<Solvers>) (decay: Decay) : Answer<Estimate> =
    if isImmortal solvers decay then
        Answer.missing
            "immortal"
            "Some individuals leave a line that can never end, so extinction is not certain and has no rate."
    else
        decay.Rate

let private decayRateOf (solvers: Solvers) (decay: Decay) : DecayRate option =
    match decay.Rate with
    | Known rate when isCertain solvers decay && not decay.Regime.IsCritical && rate.Value < 0.0 ->
        Some {
            Rate = rate
            Theta = decay.Theta |> Answer.toOption |> Option.fold (fun _ theta -> theta.Value) 1.0
        }
    | _ -> None

let private meanTime (solvers: Solvers) (decay: Decay) : Answer<Estimate> =
    match decayRateOf solvers decay |> Option.bind solvers.MeanTime with
    | Some estimate -> Known estimate
    // At criticality the survival probability falls like 1 / t or slower, and its integral diverges.
    | None when decay.Regime.IsSupercritical || decay.Regime.IsCritical ->
        Known(Estimate.exact Method.Structure infinity)
    | None ->
        Answer.missing
            "not-converged"
            "The mean time is unknown: the run was stopped, or the decay is too slow to tell from none."

let parts (settings: Settings) (times: float list) (decomposed: DecomposedModel) : ExtinctionParts =
    let decay = lazy (Decay.ofModel settings decomposed)
    let solvers = lazy (solversOf settings decomposed.Model.Start decomposed.Succession)
    let rate = lazy (rateOf solvers decay.Value)
    let ultimate =
        lazy
            (if isCertain solvers.Value decay.Value then
                 {
                     Extinction = Estimate.exact Method.Structure 1.0
                     Emergence = Estimate.exact Method.Structure 0.0
                 }
             else
                 solvers.Value.UltimateExtinction decay.Value)
    let probability = lazy (Work.judge settings ultimate.Value.Extinction)
    let survival () =
        solvers.Value.Survival (decayRateOf solvers.Value decay.Value) probability.Value times
    let outline () = {
        ExtinctionSummary.outline decay.Value.GrowthRate with
            Theta = if isImmortal solvers decay.Value then rate.Value else decay.Value.Theta
            Regime = decay.Value.Regime
            MeanGrowthRate = decay.Value.MeanGrowthRate
            Warnings = decay.Value.Warnings
    }
    {
        Outline = lazy (outline ())
        Probability = lazy (Known probability.Value)
        Emergence = lazy (Known ultimate.Value.Emergence)
        Rate = rate
        MeanTime = lazy (meanTime solvers.Value decay.Value)
        QuasiStationary = lazy Inapplicable
        Survival = lazy (if times.IsEmpty then [] else survival ())
        Problems = lazy []
    }
