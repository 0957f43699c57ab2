/// R0 and R* of a matrix model, as the divisors of births that make r and the mean's rate zero (Bacaër & Khaladi 2013).
/// This file decides whether they exist, and chooses the method for each.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Reproduction

let unnamed () : Answer<'T> =
    Answer.missing
        "no-births-named"
        "No births are named, so there is no R0. Give births apart from survival, or say which rows and columns are births."

/// True when every individual has some chance of dying in every environment, which settles existence at once.
let private everyoneDies (succession: Succession) : bool =
    let isMortal (season: Season) = Vec.maxAbs (Dense.columnSums season.Survival) < 1.0 - 1e-9
    let isLeaky (rates: Rates) =
        FormulaMatrix.isConstant rates.Losses
        && Array.min (Dense.columnSums rates.Losses.Numbers) > 1e-12 * Dense.norm rates.Losses.Numbers
    match succession with
    | Succession.Cycle seasons -> Array.forall isMortal seasons
    | Succession.Random(years, _) -> years |> Array.forall (_.Seasons >> Array.forall isMortal)
    | Succession.Periodic model -> Array.forall isLeaky model.Environments
    | Succession.Switched model -> Array.forall isLeaky model.Environments

let private declines (rate: Estimate) : bool = (Criticality.verdict rate).IsDeclines

let private ofDeterministic (decomposed: DecomposedModel) : Estimate =
    let shortcut =
        match decomposed.Succession with
        | _ when not (decomposed.Lineages |> List.exists _.HasBirths) -> None
        | Succession.Cycle [| season |] -> R0Search.ofConstant season.Births season.Survival 1.0
        | Succession.Periodic model when model.IsConstant ->
            R0Search.ofConstant
                model.Environments[0].Births.Numbers
                (Dense.scale -1.0 model.Environments[0].Losses.Numbers)
                0.0
        | Succession.Cycle _
        | Succession.Random _
        | Succession.Periodic _
        | Succession.Switched _ -> None
    let ofLineage (lineage: LineageClass) =
        if MeanProcess.isIntegrated (lineage.At 1.0) then
            let flowAt = lineage.At >> MeanProcess.flow
            let quick, certified = Floquet.tracking (flowAt 1.0).Size
            R0Search.ofQuickRate (flowAt >> quick) (flowAt >> certified)
        else
            R0Search.ofRate 1.0 (lineage.At >> MeanProcess.rate)
    shortcut
    |> Option.defaultWith (fun () ->
        let breeding = LineageClass.ofMean decomposed.Model.Start decomposed.Lineages |> List.filter _.HasBirths
        Estimate.largest (Estimate.exact Method.Structure 0.0 :: List.map ofLineage breeding))

let immortal (whose: string) (name: string) (rate: Estimate) : Answer<'T> =
    Answer.missing
        "immortal"
        ("Without births "
         + whose
         + " would not decline (rate "
         + rate.Rounded 4
         + "), so "
         + name
         + " does not exist. Check for stages that never die.")

/// R*, which is R0 itself where the environment is not random.
let ofMean (decomposed: DecomposedModel) : Answer<Estimate> =
    let model = decomposed.Model
    let barren =
        lazy
            (LyapunovExponent.meanOfAll
                0.0
                (LineageClass.ofMean model.Start (Decomposition.withoutBirths decomposed.Succession)))
    if not model.BirthsNamed then
        unnamed ()
    elif everyoneDies decomposed.Succession || declines barren.Value then
        Known(ofDeterministic decomposed)
    elif decomposed.Succession.IsStochastic then
        immortal "the expected population" "R*" barren.Value
    else
        immortal "the population" "R0" barren.Value

let private ofRandomLineage (settings: Settings) (guess: float) (lineage: LineageClass) : Round<Estimate> seq =
    let needsSampling = ref false
    let exactRate (factor: float) =
        match (if needsSampling.Value then None else LyapunovExponent.tryExact (lineage.At factor)) with
        | Some rate -> rate
        | None ->
            // A height that could be anything ends the search at once.
            needsSampling.Value <- true
            Estimate.deterministic Method.Collocation 0.0 infinity
    let exact = R0Search.ofRate guess exactRate
    if needsSampling.Value then
        let walkAt = ProjectiveWalk.ofFactors lineage
        R0Search.ofSampled settings guess (walkAt >> MixtureRate.pilotEstimate settings) (fun aimed ->
            walkAt >> MixtureRate.rounds aimed)
    else
        Work.finished exact

/// Better and better estimates of R0, given the answer for R*, which bounds it from above.
let rounds (settings: Settings) (decomposed: DecomposedModel) (mean: Answer<Estimate>) : Answer<Round<Estimate> seq> =
    let from (guess: float) =
        let breeding = LineageClass.lasting decomposed.Lineages |> List.filter _.HasBirths
        Known(
            Seq.delay (fun () -> breeding |> List.map (ofRandomLineage settings guess) |> LyapunovExponent.largest 0.0)
        )
    match mean with
    | Known bound when decomposed.Succession.IsStochastic -> from (System.Math.Clamp(bound.Value, 1e-100, 1e100))
    | Missing _ when decomposed.Succession.IsStochastic && decomposed.Model.BirthsNamed ->
        let quiet = { settings with Tolerance = None; Report = ignore }
        let barren =
            LyapunovExponent.ofAll quiet 0.0 (Decomposition.withoutBirths decomposed.Succession)
            |> Work.settle quiet ""
        if declines barren then from 1.0 else immortal "the population" "R0" barren
    | _ -> Answer.map Work.finished mean
