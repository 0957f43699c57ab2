/// R0 and R* for every kind of model: whether they exist, and the quickest way to each.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Reproduction

let private unnamed () : Answer<'T> =
    Answer.missing
        "no-births-named"
        "No births are named, so there is no R0. Give births apart from survival, or say which rows and columns are births."

/// True when every individual has some chance of dying in every environment, which settles existence at once.
let private everyoneDies (dynamics: Dynamics) : bool =
    let isMortal (season: Season) = Vec.maxAbs (Dense.columnSums season.Survival) < 1.0 - 1e-9
    let isLeaky (rates: Rates) =
        Grid.isConstant rates.Losses
        && Array.min (Dense.columnSums rates.Losses.Numbers) > 1e-12 * Dense.norm rates.Losses.Numbers
    match dynamics with
    | Dynamics.Cycle seasons -> Array.forall isMortal seasons
    | Dynamics.Random(years, _) -> years |> Array.forall (_.Seasons >> Array.forall isMortal)
    | Dynamics.Periodic model -> Array.forall isLeaky model.Environments
    | Dynamics.Switched model -> Array.forall isLeaky model.Environments
    | Dynamics.Aged _
    | Dynamics.Pulsed _ -> true

let private declines (rate: Estimate) : bool = (Growth.verdict rate).IsDeclines

let private ofDeterministic (subject: Subject) : Estimate =
    let shortcut =
        match subject.Model.Dynamics with
        | Dynamics.Aged model -> Some(AgeGrowth.r0 model)
        | Dynamics.Pulsed model ->
            Some(Estimate.exponential (Estimate.scale model.Interval (PulseGrowth.growthRate model)))
        | _ when not (subject.Lineages |> List.exists _.HasBirths) -> None
        | Dynamics.Cycle [| season |] -> Divisor.ofConstant season.Births season.Survival 1.0
        | Dynamics.Periodic model when model.IsConstant ->
            Divisor.ofConstant
                model.Environments[0].Births.Numbers
                (Dense.scale -1.0 model.Environments[0].Losses.Numbers)
                0.0
        | _ -> None
    let ofLineage (lineage: LineageClass) =
        if MeanProcess.isIntegrated (lineage.At 1.0) then
            let flowAt = lineage.At >> MeanProcess.flow
            let quick, certified = Floquet.tracking (flowAt 1.0).Size
            Divisor.ofQuickRate (flowAt >> quick) (flowAt >> certified)
        else
            Divisor.ofRate 1.0 (lineage.At >> MeanProcess.rate)
    shortcut
    |> Option.defaultWith (fun () ->
        let breeding = LineageClass.ofMean subject.Model.Start subject.Lineages |> List.filter _.HasBirths
        Estimate.largest (Estimate.exact Method.Structure 0.0 :: List.map ofLineage breeding))

let private immortal (whose: string) (name: string) (rate: Estimate) : Answer<'T> =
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
let ofMean (subject: Subject) : Answer<Estimate> =
    let model = subject.Model
    let barren =
        lazy (Exponent.meanOfAll 0.0 (LineageClass.ofMean model.Start (Decomposition.withoutBirths model.Dynamics)))
    if not model.BirthsNamed then
        unnamed ()
    elif everyoneDies model.Dynamics || declines barren.Value then
        Known(ofDeterministic subject)
    elif Growth.isRandom model then
        immortal "the expected population" "R*" barren.Value
    else
        immortal "the population" "R0" barren.Value

let private ofRandomLineage (settings: Settings) (guess: float) (lineage: LineageClass) : Round<Estimate> seq =
    let needsSampling = ref false
    let exactRate (factor: float) =
        match (if needsSampling.Value then None else Exponent.tryExact (lineage.At factor)) with
        | Some rate -> rate
        | None ->
            // A height that could be anything ends the search at once.
            needsSampling.Value <- true
            Estimate.deterministic Method.Collocation 0.0 infinity
    let exact = Divisor.ofRate guess exactRate
    if needsSampling.Value then
        Divisor.ofSampled settings guess (lineage.At >> Exponent.glimpse settings lineage) (fun aimed ->
            lineage.At >> Exponent.sampled aimed lineage)
    else
        Work.finished exact

/// Better and better estimates of R0, given the answer for R*, which bounds it from above.
let rounds (settings: Settings) (subject: Subject) (mean: Answer<Estimate>) : Answer<Round<Estimate> seq> =
    let from (guess: float) =
        let breeding = LineageClass.lasting subject.Lineages |> List.filter _.HasBirths
        Known(breeding |> List.map (ofRandomLineage settings guess) |> Exponent.largest 0.0)
    match mean with
    | Known bound when Growth.isRandom subject.Model -> from (System.Math.Clamp(bound.Value, 1e-100, 1e100))
    | Missing _ when Growth.isRandom subject.Model && subject.Model.BirthsNamed ->
        let quiet = { settings with Tolerance = None; Report = ignore }
        let barren =
            Exponent.ofAll quiet 0.0 (Decomposition.withoutBirths subject.Model.Dynamics)
            |> Work.settle quiet ""
        if declines barren then from 1.0 else immortal "the population" "R0" barren
    | _ -> Answer.map Work.finished mean

let settle (settings: Settings) (subject: Subject) : Answer<Estimate> =
    rounds settings subject (ofMean subject) |> Answer.map (Work.settle settings "R0")

/// 1 / R0 - 1.
let breakEven (r0: Estimate) : Answer<Estimate> =
    if r0.Value > 0.0 then
        Known {
            r0 with
                Value = 1.0 / r0.Value - 1.0
                Error = r0.Error / (r0.Value * max 0.0 (r0.Value - r0.Error))
        }
    else
        Inapplicable

/// log R0 / r. Near R0 = 1 that is 0 / 0, and it is the inverse of the slope of r in the log of births.
let generationTime (settings: Settings) (subject: Subject) (rate: Estimate) (r0: Estimate) : Answer<Estimate> =
    let logR0 = Floquet.logOf r0
    let direct =
        let value = logR0.Value / rate.Value
        let error = (logR0.Error + abs value * rate.Error) / max 0.0 (abs rate.Value - rate.Error)
        let method = if r0.Method.IsSampled then r0.Method else rate.Method
        {
            Value = value
            Error = (if System.Double.IsNaN error then infinity else error)
            Method = method
            Converged = rate.Converged && r0.Converged
        }
    let limit () =
        let step, quiet = (if direct.Method.IsSampled then 0.1 else 0.004), { settings with Tolerance = None }
        let at (offset: float) =
            Growth.rough quiet (exp (offset - 0.5 * logR0.Value)) subject
        let slope = Slope.central at step
        // The mean slope between the model and its critical version differs from the middle one at second order.
        let error =
            (slope.Error + abs slope.Value * (logR0.Value * logR0.Value / 8.0 + logR0.Error))
            / (slope.Value * max 0.0 (slope.Value - slope.Error))
        { direct with Value = 1.0 / slope.Value; Error = error }
    if not (System.Double.IsFinite(logR0.Value + rate.Value)) then
        Answer.missing "no-generations" "No line of descent lasts through births, so there is no generation time."
    elif
        abs logR0.Value > 0.05
        || direct.Error <= (if direct.Method.IsSampled then 1e-2 else 1e-9) * abs direct.Value
           && System.Double.IsFinite direct.Value
    then
        Known direct
    else
        Known(
            [ limit (); direct ]
            |> List.minBy (fun time -> if System.Double.IsNaN(time.Value + time.Error) then infinity else time.Error)
        )
    |> Answer.bind (fun time ->
        if System.Double.IsFinite time.Value && time.Error >= 0.0 then
            Known time
        else
            Answer.missing "not-converged" "The generation time could not be told from rounding.")
