/// The log likelihood of any model with observations: the one place that chooses its method.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Likelihood

let private ofOneModel (settings: Settings) (observed: ObservedModel) : Result<Estimate, Problem list> =
    match HiddenChain.tryExact observed with
    | Some(exact, _) -> Ok(Work.judge settings exact)
    | None when observed.IsRandom -> ParticleFilter.estimate settings observed
    | None -> PathLikelihood.estimate settings observed

/// The phases of delays may leave so much of a log likelihood in doubt.
[<Literal>]
let private OfPhases = 0.5

/// Phases are made finer while they leave more than this in doubt.
[<Literal>]
let private PhaseAim = 0.1

/// With its error, to the tolerance of the settings. That of phases is twice the change from half as many.
let estimate (settings: Settings) (observed: ObservedModel) : Result<Estimate, Problem list> =
    let rec from (own: ObservedModel) (coarse: Result<Estimate, Problem list>) (fine: Estimate) : Estimate =
        let change = coarse |> Result.map (fun other -> abs (other.Value - fine.Value)) |> Result.defaultValue infinity
        let finer =
            ObservedModels.tryFiner 1.0 own
            |> Option.filter (fun _ -> 2.0 * change > defaultArg settings.Tolerance PhaseAim)
            |> Option.bind (fun level -> ObservedModels.atLevel level own |> Result.toOption)
        match finer |> Option.map (fun next -> next, ofOneModel settings next) with
        | Some(next, Ok found) -> from next (Ok fine) found
        | _ ->
            Work.judge settings {
                fine with
                    Error = fine.Error + 2.0 * change
                    Converged = fine.Converged && change <= OfPhases + 3.0 * fine.Error
            }
    match List.skip (if observed.Coarser.Length > 1 then 1 else 0) observed.Coarser, ofOneModel settings observed with
    | next :: rest, Ok fine ->
        Ok(from observed (next.Value |> Result.bind (fun own -> ofOneModel settings { own with Coarser = rest })) fine)
    | _, found -> found

/// One value whose exponential is unbiased, and for a model with chance a draw of its state at the last line. A filter
/// has so many `particles`, and its random numbers depend only on the seed and the `number`. Without `triesExact`, a
/// hidden chain goes straight to the filter.
let sample
    (settings: Settings)
    (triesExact: bool)
    (particles: int)
    (number: int64)
    (observed: ObservedModel)
    : Result<float * PathState option, Problem list> =
    match (if triesExact then HiddenChain.tryExact observed else None) with
    | Some(exact, stateAt) ->
        Ok(exact.Value, Some(stateAt (RandomStream(settings.Seed, "filter", number).NextDouble())))
    | None when observed.IsRandom ->
        PathLikelihood.following (fun () ->
            let run =
                ParticleFilter.run settings observed (min particles (ParticleFilter.mostParticles observed)) number
            run.Last
            |> Result.map (fun state -> run.LogLikelihood, Some state)
            |> Result.mapError List.singleton)
    | None -> PathLikelihood.value settings observed |> Result.map (fun value -> value, None)

/// One quick value, for a search. Where the model has chance, it comes from one run of so many `particles`,
/// whose random numbers depend only on the seed of the settings, so that nearby models share them.
let trial (settings: Settings) (particles: int) (observed: ObservedModel) : Result<float, Problem list> =
    sample settings true particles 0L observed |> Result.map fst

/// A family at some values of its parameters. It fails where the model is not valid there.
let observedAt
    (individuals: bool)
    (family: Family)
    (targets: Assignment[])
    (values: float[])
    : Result<ObservedModel, Problem list> =
    Array.fold2 (fun prepared target value -> Assignment.apply target value prepared) family.Prepared targets values
    |> Validation.instantiate (Faults())
    |> Result.bind (ObservedModels.ofModel individuals)
