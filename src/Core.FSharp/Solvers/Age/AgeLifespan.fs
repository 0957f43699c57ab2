/// The length of a life in the age model: the life-table integrals of one cohort's survivorship (Keyfitz & Caswell
/// 2005), by Gauss quadrature.
[<RequireQualifiedAccess>]
module internal PopFun.Core.AgeLifespan

/// For those born at `birth`: the mean time alive, and the integral of age times survival. All die at the oldest age.
let earnings (birth: float) (model: Aged) : Earnings =
    let life = AgeRates.ofModel model
    let integrals (level: int) =
        let mesh = BirthTimeMesh.single life level
        let cohort, rule = Cohort.follow mesh birth (0.0, infinity), mesh.Rule
        let sums = Array.zeroCreate<float> 2
        for index, stretch in Array.indexed cohort.Stretches do
            for point in 0 .. rule.Order - 1 do
                let alive = stretch.Length * rule.Weights[point] * exp -cohort.Hazard[index * rule.Order + point]
                sums[0] <- sums[0] + alive
                sums[1] <- sums[1] + alive * (stretch.From + stretch.Length * rule.Nodes[point])
        sums
    let rec refine (level: int) (coarse: float[]) : Earnings =
        let fine = integrals level
        let estimate (part: int) = [|
            Estimate.deterministic
                Method.Collocation
                fine[part]
                (2.0 * abs (fine[part] - coarse[part]) + 1e-12 * fine[part])
        |]
        if level < 7 && not (abs (fine[0] - coarse[0]) < 1e-11 * fine[0]) then
            refine (level + 1) fine
        else
            { Total = estimate 0; Timed = estimate 1 }
    refine 2 (integrals 1)

/// The elasticity of λ to all of the fertility.
let birthElasticity (model: Aged) : Answer<Estimate> =
    let rate (change: float) =
        Some(AgeGrowth.growthRate (exp change) model)
        |> Option.filter (fun found -> System.Double.IsFinite found.Value)
    match Slope.tryCentral rate 2e-3 with
    | Some slope -> Known { slope with Method = Method.Differences }
    | None -> Answer.missing "no-derivative" "Lambda is zero by the model's structure, so it has no elasticities."
