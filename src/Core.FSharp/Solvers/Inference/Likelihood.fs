/// The log likelihood of any model with observations: the one place that chooses its method.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Likelihood

let private hasChance (observed: ObservedModel) : Result<'T, Problem list> =
    Problem.fail
        observed.Plan.Place
        "The model has chance in it, and the likelihood is worked out only along a path without chance."
        "Leave out `varying`, the random environment and `Individuals`."

/// With its error, to the tolerance of the settings.
let estimate (settings: Settings) (observed: ObservedModel) : Result<Estimate, Problem list> =
    if observed.IsRandom then
        hasChance observed
    else
        PathLikelihood.estimate settings observed

/// One quick value, for a search or a sampler. Where the model has chance, it comes from one run of so many `particles`,
/// whose random numbers depend only on the seed of the settings, so that nearby models share them.
let trial (settings: Settings) (_particles: int) (observed: ObservedModel) : Result<float, Problem list> =
    if observed.IsRandom then hasChance observed else PathLikelihood.value settings observed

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
