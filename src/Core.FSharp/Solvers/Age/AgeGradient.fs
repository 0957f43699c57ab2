// The derivatives of the age model's r: the reproductive value times the stable density, integrated over ages and the
// period (Bacaër 2009, equation 19).
namespace PopFun.Core

/// The derivatives of the age model's r.
[<NoEquality; NoComparison>]
type internal AgeGradient = {
    Times: float[]
    Ages: float[]
    /// Densities, times by ages: dr is their integral over one period and all ages, times the change of the rate.
    /// Without a period there is one time, and the integral is over the ages alone.
    Fertility: Matrix
    Mortality: Matrix
    /// Of the densities. Infinite where r has no derivative because no lineage lasts.
    Error: float
    /// dr for bound changes of the fertility and of the mortality. It does not see a jump that moves.
    Along: Expr -> Expr -> Estimate
}

/// Equation 19 of Bacaër (2009), and its twin for mortality.
[<RequireQualifiedAccess>]
module internal AgeGradient =
    /// The integral, over the times of birth and along each life, of births * survival * discount * a newborn's
    /// value * `weight cohort index age`.
    let private overLives
        (stable: Renewal.StableBirths)
        (profile: AgeProfile)
        (weight: Cohort -> int -> float -> float)
        =
        let mesh = stable.BirthTimeMesh
        let ofCohort (node: int) (cohort: Cohort) =
            let weigh = weight cohort
            let integrand (at: int) (age: float) =
                let height = weigh at age
                if height = 0.0 then 0.0 else height * exp (-cohort.Hazard[at] - stable.Rate * age)
            mesh.Weight node * profile.Births[node] * Cohort.integrate mesh profile.Values integrand cohort
        Array.mapi ofCohort stable.Cohorts |> Vec.sum

    let private ofStable (model: Aged) (times: float[]) (ages: float[]) (stable: Renewal.StableBirths) : AgeGradient =
        let profile, factor = AgeProfile stable, exp stable.LogFactor
        // The total reproductive value over the period, which is also the births weighted by the mother's age.
        let total = overLives stable profile (fun cohort at age -> factor * cohort.Fertility[at] * age)
        let divisor = if model.Period.IsSome then total else total / stable.BirthTimeMesh.Span
        let table (cell: float -> float -> float) =
            Matrix.init times.Length ages.Length (fun row column ->
                cell times[row] ages[column] * profile.Density(times[row], ages[column]) / divisor)
        let along (fertility: Expr) (mortality: Expr) =
            let rates = AgeRates.compile model.Period fertility, AgeRates.compile model.Period mortality
            let weight (cohort: Cohort) =
                let change = Cohort.followRates rates stable.BirthTimeMesh cohort.Birth (0.0, infinity)
                fun (at: int) (_: float) -> change.Fertility[at] - factor * cohort.Fertility[at] * change.Hazard[at]
            Estimate.exact Method.Collocation (overLives stable profile weight / total)
        {
            Times = times
            Ages = ages
            Fertility = table (fun time _ -> profile.NewbornValue time)
            Mortality = table (fun time age -> 0.0 - profile.Value(time, age))
            Error = 0.0
            Along = along
        }

    /// The derivatives of r for the model with its fertility multiplied by `birthFactor`.
    let at (birthFactor: float) (model: Aged) : AgeGradient =
        let times, ages = AgeGrowth.times (if model.Period.IsSome then 12 else 1) model, AgeGrowth.ages 30 model
        match Renewal.solve (Renewal.Rate(log birthFactor)) (AgeRates.ofModel model) with
        | None, _ -> {
            Times = times
            Ages = ages
            Fertility = Dense.zeros times.Length ages.Length
            Mortality = Dense.zeros times.Length ages.Length
            Error = infinity
            Along = fun _ _ -> Estimate.deterministic Method.Collocation 0.0 infinity
          }
        | Some(coarser, finer), root ->
            let coarse, fine = ofStable model times ages coarser, ofStable model times ages finer
            let rounding = if root.Error < infinity then 1e-12 else infinity
            let gap (table: AgeGradient -> Matrix) =
                Vec.maxAbs (Dense.addScaled -1.0 (table coarse) (table fine)).Cells
                + rounding * Vec.maxAbs (table fine).Cells
            let along (fertility: Expr) (mortality: Expr) =
                let value = (fine.Along fertility mortality).Value
                let error = abs (value - (coarse.Along fertility mortality).Value) + rounding * abs value
                Estimate.deterministic Method.Collocation value error
            { fine with Error = max (gap _.Fertility) (gap _.Mortality); Along = along }
