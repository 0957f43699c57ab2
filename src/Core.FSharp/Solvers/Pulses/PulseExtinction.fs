/// Whether, how fast and when a pulsed population dies out (Nagaev et al. 1999).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PulseExtinction

let private withMortality (mortality: float) (model: Pulsed) : Pulsed = { model with Mortality = Expr.Number mortality }

let private undecided (reason: string) : Answer<Estimate> =
    Answer.missing "undecided" ("Whether extinction is certain is undecided. " + reason)

/// Yaglom's limit. Near criticality it spreads over more sizes than the chain can hold.
let private settledLaw (settings: Settings) (model: Pulsed) (growth: Estimate) : Answer<QuasiStationary> =
    let tooWide = Answer.missing "too-large" "The quasi-stationary law spreads over too many sizes to be listed."
    let spread = PulseChain.above model 1.0 0.0 ** 2.0 / (OffspringLaw.mean model.Offspring + 1.0)
    if spread / -Precise.expm1(growth.Value * model.Interval) > 200.0 * max 1.0 (OffspringLaw.mean model.Offspring) then
        tooWide
    else
        Regulated.solve settings model 1.0
        |> Result.map Regulated.quasiStationary
        |> Result.defaultValue tooWide

let private ofConstant (times: float list) (model: Pulsed) (start: float) : ExtinctionResult =
    let growth = PulseGrowth.growthRate model
    let result =
        ExtinctionSummary.outline growth
        |> ExtinctionSummary.withSurvival times (List.map (GaltonWatson.survival model start) times)
    match result.Regime with
    | Regime.Supercritical ->
        let probability = Known(GaltonWatson.probability model start)
        { result with Probability = probability; ProbabilityBound = probability }
    | Regime.StronglySubcritical -> { result with MeanTime = Known(GaltonWatson.meanTime model start) }
    | _ -> result

let private ofRegulated (settings: Settings) (times: float list) (solution: Regulated.Solution) : ExtinctionResult =
    let outline = ExtinctionSummary.outline (PulseGrowth.growthRate solution.Model)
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
            Theta = Inapplicable
            Regime = if outline.Regime.IsStronglySubcritical then outline.Regime else Regime.Regulated
            MeanTime = Known meanTime
            QuasiStationary = Regulated.quasiStationary solution
            Warnings = [
                if meanTime.Value = infinity then
                    pastRange
            ]
    }
    |> ExtinctionSummary.withSurvival times (Regulated.survival settings solution times)

/// A result, with the chance of lasting for ever where that has digits of its own.
let private ofCrowded (settings: Settings) (times: float list) (model: Pulsed) (start: float) =
    let outline (solution: UnboundedChain.Solution) =
        ExtinctionSummary.outline (PulseGrowth.growthRate model)
        |> ExtinctionSummary.withSurvival times (List.map solution.Survival times)
    match ExtinctionCriterion.ofModel model with
    | ExtinctionCriterion.Certain ->
        Regulated.solve settings model start
        |> Result.map (fun solution -> ofRegulated settings times solution, None)
    | ExtinctionCriterion.Escapes highest ->
        let bound = GaltonWatson.probability (withMortality highest model)
        UnboundedChain.solve settings model start (fun size -> (bound size).Value)
        |> Result.map (fun solution ->
            {
                outline solution with
                    Probability = Known solution.Probability
                    ProbabilityBound = Known(bound start)
            },
            Some solution.Emergence)
    | ExtinctionCriterion.Undecided reason ->
        UnboundedChain.solve settings model start (fun _ -> 1.0)
        |> Result.map (fun solution -> {
            outline solution with
                Probability =
                    undecided $"{reason} Its probability is at least {Show.number solution.Probability.Value}."
                Regime = Regime.Undecided
                Rate = Inapplicable
                Theta = Inapplicable
                MeanTime = Inapplicable
        })
        |> Result.map (fun result -> result, None)

let private rate (settings: Settings) (model: Pulsed) (start: Start) : Answer<Estimate> =
    match ExtinctionCriterion.ofModel model with
    | _ when PulseGrowth.isConstant model -> (ExtinctionSummary.outline (PulseGrowth.growthRate model)).Rate
    | ExtinctionCriterion.Escapes _ -> ExtinctionSummary.noDecay ()
    | ExtinctionCriterion.Undecided reason -> undecided reason
    | ExtinctionCriterion.Certain ->
        // Every start has the same rate, and a small one keeps the chain small.
        match Regulated.solve settings model (min 1.0 (ceil start.Population[0])) with
        | Ok solution -> Known(Regulated.rate solution)
        | Error problems -> Answer.missing "too-large" problems.Head.Cause

let parts (settings: Settings) (times: float list) (model: Pulsed) (start: Start) : ExtinctionParts =
    let crowding = {
        Code = "density-dependent"
        Message = "Mortality rises with crowding. The growth rate is that of a lone individual."
    }
    let found =
        lazy
            (if PulseGrowth.isConstant model then
                 let result = ofConstant times model start.Population[0]
                 let grows = result.Regime.IsSupercritical
                 Ok(result, (if grows then Some(GaltonWatson.emergence model start.Population[0]) else None))
             else
                 ofCrowded settings times model start.Population[0]
                 |> Result.map (fun (result, emergence) ->
                     { result with Warnings = crowding :: result.Warnings }, emergence))
    let outline () = ExtinctionSummary.outline (PulseGrowth.growthRate model)
    let read =
        ExtinctionSummary.partsOf (lazy (found.Value |> Result.map fst |> Result.defaultWith (fun _ -> outline ())))
    let emergence () =
        match found.Value with
        | Ok(_, Some own) -> Known own
        | _ -> read.Emergence.Value
    let settled () =
        if PulseGrowth.isConstant model && read.Outline.Value.Regime.IsStronglySubcritical then
            settledLaw settings model (PulseGrowth.growthRate model)
        else
            read.QuasiStationary.Value
    {
        read with
            QuasiStationary = lazy (settled ())
            Emergence = lazy (emergence ())
            Rate = lazy (rate settings model start)
            Problems = lazy (Problem.listed found.Value)
    }
