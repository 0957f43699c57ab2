[<RequireQualifiedAccess>]
module PopFun.Core.RenewalKernel

let private kernel (life: AgeRates) : float -> float -> Estimate =
    let coarse, fine = BirthTimeMesh.single life 1, BirthTimeMesh.single life 2
    fun time age ->
        if not (System.Double.IsFinite time) then
            invalidArg (nameof time) "The time must be finite."
        if age >= 0.0 && age <= life.Oldest then
            let now = AgeRates.phase (defaultArg life.Period 1.0) time
            let on (calendar: BirthTimeMesh) =
                life.Fertility.Invoke(now, age) * exp -(Cohort.follow calendar (now - age) (0.0, age)).FinalHazard
            let value = on fine
            Estimate.deterministic Method.Collocation value (abs (value - on coarse) + 1e-13 * value)
        else
            Estimate.exact Method.Structure 0.0

let ofModel (model: Model) : Result<float -> float -> Estimate, Problem list> =
    match model.System with
    | _ when not model.Refusals.IsEmpty -> Error model.Refusals
    | WrittenSystem.Stages { Dynamics = Dynamics.Ages aged } -> Ok(kernel (AgeRates.ofModel aged))
    | WrittenSystem.Stages _
    | WrittenSystem.History _
    | WrittenSystem.Flows _ ->
        Problem.fail "age" "This model has no ages, so it has no renewal kernel." "Use a model with an `age` field."
