/// Whether, how fast and when a pulsed population dies out (Nagaev et al. 1999).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PulseExtinction

let private withMortality (mortality: float) (model: Pulsed) : Pulsed = { model with Mortality = Expr.Number mortality }

let private undecided (reason: string) : Answer<Estimate> =
    Answer.missing "undecided" ("Whether extinction is certain is undecided. " + reason)

/// Yaglom's limit. Near criticality it spreads over more sizes than the chain can hold.
let private settledLaw (settings: Settings) (model: Pulsed) (growth: Estimate) : Answer<QuasiStationary> =
    let tooWide = Answer.missing "too-large" "The quasi-stationary law spreads over too many sizes to be listed."
    let spread = PulseChain.above model 1.0 0.0 ** 2.0 / (Law.mean model.Offspring + 1.0)
    if spread / -Precise.expm1(growth.Value * model.Interval) > 200.0 * max 1.0 (Law.mean model.Offspring) then
        tooWide
    else
        Regulated.solve settings model 1.0
        |> Result.map Regulated.quasiStationary
        |> Result.defaultValue tooWide

let private ofConstant (settings: Settings) (times: float list) (model: Pulsed) (start: float) : ExtinctionResult =
    let growth = PulseGrowth.growthRate model
    let result =
        Outlook.outline growth
        |> Outlook.withSurvival times (List.map (GaltonWatson.survival model start) times)
    match result.Regime with
    | Regime.Supercritical ->
        let probability = Known(GaltonWatson.probability model start)
        { result with Probability = probability; ProbabilityBound = probability }
    | Regime.StronglySubcritical -> {
        result with
            MeanTime = Known(GaltonWatson.meanTime model start)
            QuasiStationary = settledLaw settings model growth
      }
    | _ -> result

let private ofRegulated (settings: Settings) (times: float list) (solution: Regulated.Solution) : ExtinctionResult =
    let outline = Outlook.outline (PulseGrowth.growthRate solution.Model)
    let meanTime = Regulated.meanTime solution
    let pastRange = {
        Code = "out-of-range"
        Message =
            "The mean time to extinction is finite, but past the range of a double (over 1e305 cycles): "
            + "it shows as Infinity, and the rate of decay as 0."
    }
    {
        outline with
            Probability = Known(Estimate.exact Method.Structure 1.0)
            Rate = Known(Regulated.rate solution)
            Theta = Inapplicable
            Regime = if outline.Regime.IsStronglySubcritical then outline.Regime else Regime.Regulated
            MeanTime = Known meanTime
            QuasiStationary = Regulated.quasiStationary solution
            Warnings = [
                if meanTime.Value = infinity then
                    pastRange
            ]
    }
    |> Outlook.withSurvival times (Regulated.survival settings solution times)

let private ofCrowded (settings: Settings) (times: float list) (model: Pulsed) (start: float) =
    let outline (solution: Escaping.Solution) =
        Outlook.outline (PulseGrowth.growthRate model)
        |> Outlook.withSurvival times (List.map solution.Survival times)
    match Certainty.ofModel model with
    | Certainty.Certain -> Regulated.solve settings model start |> Result.map (ofRegulated settings times)
    | Certainty.Escapes highest ->
        let bound = GaltonWatson.probability (withMortality highest model)
        Escaping.solve settings model start (fun size -> (bound size).Value)
        |> Result.map (fun solution -> {
            outline solution with
                Probability = Known solution.Probability
                ProbabilityBound = Known(bound start)
        })
    | Certainty.Undecided reason ->
        Escaping.solve settings model start (fun _ -> 1.0)
        |> Result.map (fun solution -> {
            outline solution with
                Probability =
                    undecided $"{reason} Its probability is at least {Show.number solution.Probability.Value}."
                Regime = Regime.Undecided
                Rate = Inapplicable
                Theta = Inapplicable
                MeanTime = Inapplicable
        })

/// The rate of decay alone.
let rate (settings: Settings) (model: Pulsed) (start: Start) : Answer<Estimate> =
    match Certainty.ofModel model with
    | _ when PulseGrowth.isConstant model -> (Outlook.outline (PulseGrowth.growthRate model)).Rate
    | Certainty.Escapes _ -> Outlook.noDecay ()
    | Certainty.Undecided reason -> undecided reason
    | Certainty.Certain ->
        // Every start has the same rate, and a small one keeps the chain small.
        match Regulated.solve settings model (min 1.0 (ceil start.Population[0])) with
        | Ok solution -> Known(Work.judge settings (Regulated.rate solution))
        | Error problems -> Answer.missing "too-large" problems.Head.Cause

let run
    (settings: Settings)
    (request: ExtinctionRequest)
    (model: Pulsed)
    (start: Start)
    : Result<ExtinctionResult, Problem list> =
    let crowding = {
        Code = "density-dependent"
        Message = "Mortality rises with crowding. The growth rate is that of a lone individual."
    }
    let found =
        if PulseGrowth.isConstant model then
            Ok(ofConstant settings request.Times model start.Population[0])
        else
            ofCrowded settings request.Times model start.Population[0]
            |> Result.map (fun result -> { result with Warnings = crowding :: result.Warnings })
    Result.map (Outlook.conclude settings) found
