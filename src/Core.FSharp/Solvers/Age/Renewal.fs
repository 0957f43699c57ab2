/// The renewal equation of the age model. A newborn's reproductive value v(s) is the sum of its offspring's, discounted
/// at the rate r. Collocated on a mesh this is v = (U + W) v, where U holds the births in the same period and W the
/// later ones. (I - U)⁻¹ W carries v through one period, and has the eigenvalue 1 at the true r. The equation is that
/// of Bacaër (2009, section 2.2), and the collocation follows Brunner (2004).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Renewal

open System

/// The stable population on one mesh, with fertility multiplied by exp(LogFactor).
[<NoEquality; NoComparison>]
type StableBirths = { BirthTimeMesh: BirthTimeMesh; Cohorts: Cohort[]; LogFactor: float; Rate: float }

/// Which of the two numbers is solved for.
type Unknown =
    | Rate of logFactor: float
    | LogFactor

let private matrices (stable: StableBirths) : Matrix * Matrix =
    let count = stable.BirthTimeMesh.Count
    let within, later = Dense.zeros count count, Dense.zeros count count
    for node in 0 .. count - 1 do
        let targets = within.Cells, later.Cells, node * count
        Cohort.spread stable.BirthTimeMesh (stable.LogFactor, stable.Rate) targets stable.Cohorts[node]
    within, later

/// The dominant eigenvalue of (I - U)⁻¹ W, its relative error and its vector. Polynomial weights can be negative,
/// so the certified brackets of `Perron` do not apply. The value is infinite where I - U has no positive inverse.
let private dominant (within: Matrix) (later: Matrix) : float * float * float[] =
    let iterate (factors: Matrix) (inverse: Matrix option) (steps: int) (start: float[]) =
        let mutable carried = start
        let mutable found = 0.0, infinity
        let mutable left = steps
        while left > 0 do
            let image = Dense.apply later (Dense.substitute factors carried)
            let value = Vec.normalise image
            let residual = Vec.maxAbs (Vec.init image.Length (fun i -> image[i] - carried[i])) / Vec.maxAbs image
            found <- value, residual
            left <- if residual > 4e-15 && value > 0.0 && value < infinity then left - 1 else 0
            match inverse with
            | Some shifted when left > 0 -> carried <- Vec.shares (Dense.apply later (Dense.substitute shifted carried))
            | _ -> carried <- image
        fst found, snd found, carried
    // Inverse iteration, where cohorts barely mix. A shift under the eigenvalue has no factors, and is raised.
    let rec sharpen (factors: Matrix) (tries: int) (margin: float) (value: float, residual: float, carried: float[]) =
        if tries = 0 || not (residual > 1e-13 && value > 0.0 && value < infinity) then
            value, residual, carried
        else
            match Perron.factorShifted 1.0 (Dense.addScaled (1.0 / (value * (1.0 + margin))) later within) with
            | None -> sharpen factors (tries - 1) (8.0 * margin) (value, residual, carried)
            | shifted ->
                let _, closer, _ as better = iterate factors shifted 12 carried
                sharpen factors (tries - 1) (min (0.25 * margin) (4.0 * closer) + 1e-9) better
    match Perron.factorShifted 1.0 within with
    | _ when within.Rows = 1 -> within[0, 0] + later[0, 0], 0.0, [| 1.0 |]
    | None -> infinity, 0.0, [||]
    | Some factors ->
        let _, first, _ as rough = iterate factors None (30 + within.Rows / 8) (Vec.shares (Vec.ones within.Rows))
        let value, residual, carried = sharpen factors 16 (4.0 * first + 1e-9) rough
        (if Double.IsNaN value then infinity else max value 0.0), residual, Dense.substitute factors carried

/// The log of the eigenvalue, which is zero at the truth.
let private excess (stable: StableBirths) : Estimate =
    let value, residual, _ = matrices stable ||> dominant
    let error =
        if value > 0.0 && value < infinity then
            min 1e-3 (2.0 * residual) + 4.0 * Estimate.Epsilon
        else
            0.0
    Estimate.deterministic Method.Collocation (log value) error

/// The log of the discounted births of an average cohort: Lotka's equation, with the seasons averaged.
let private averageExcess (stable: StableBirths) : Estimate =
    let mesh = stable.BirthTimeMesh
    let ones = Vec.ones mesh.Count
    let exponent (cohort: Cohort) (at: int) (age: float) =
        if cohort.Fertility[at] > 0.0 then -cohort.Hazard[at] - stable.Rate * age else -infinity
    let highest = ref -Double.MaxValue
    let sum (integrand: Cohort -> int -> float -> float) =
        stable.Cohorts
        |> Array.mapi (fun node cohort -> mesh.Weight node * Cohort.integrate mesh ones (integrand cohort) cohort)
        |> Vec.sum
    let note (cohort: Cohort) (at: int) (age: float) =
        highest.Value <- max highest.Value (exponent cohort at age)
        0.0
    sum note |> ignore
    let total = sum (fun cohort at age -> cohort.Fertility[at] * exp (exponent cohort at age - highest.Value))
    Estimate.deterministic Method.Collocation (stable.LogFactor + highest.Value + log (total / mesh.Span)) 0.01

let private solveOn (unknown: Unknown) (previous: (StableBirths * Estimate) option) (mesh: BirthTimeMesh) =
    let cohorts = Cohort.ofNodes mesh
    // The variable rises with the excess: it is -r, or the log of the factor on births.
    let stableAt (at: float) =
        match unknown with
        | Rate logFactor -> { BirthTimeMesh = mesh; Cohorts = cohorts; LogFactor = logFactor; Rate = -at }
        | LogFactor -> { BirthTimeMesh = mesh; Cohorts = cohorts; LogFactor = at; Rate = 0.0 }
    let unit = if unknown.IsRate then 1.0 / mesh.AgeRates.Oldest else 1.0
    let barren = Some(stableAt 0.0, Estimate.exact Method.Structure infinity)
    let search (start: float) (step: float) =
        match Root.ofIncreasing (stableAt >> excess) start step (abs start + 1e5 * unit) with
        | Ok found when abs found.Nearest.Height.Value < 1e-3 -> Some(stableAt found.Root.Value, found.Root)
        | _ when (excess (stableAt start)).Value = -infinity -> barren
        | _ -> None
    match previous with
    | Some(_, root) when Double.IsFinite root.Value -> search root.Value (1e-4 * unit)
    | _ when cohorts |> Array.forall (fun cohort -> cohort.Fertility |> Array.forall (fun rate -> rate <= 0.0)) ->
        barren
    | _ ->
        match Root.ofIncreasing (stableAt >> averageExcess) 0.0 unit (1e15 * unit) with
        | Ok guess -> search guess.Root.Value (0.05 * unit)
        | Error _ -> None

/// What the rounding of times and ages may do to the log of an average cohort's births, and the mean age of their
/// mothers. No mesh shows that error, which rules in a tall, narrow peak: it is the rounding times the rates' variation.
let private blur (stable: StableBirths) : float * float =
    let mesh, rule = stable.BirthTimeMesh, stable.BirthTimeMesh.Rule
    let mutable moved, total, aged = 0.0, 0.0, 0.0
    for node in 0 .. mesh.Count - 1 do
        let cohort, weight = stable.Cohorts[node], mesh.Weight node
        Stop.spend (40.0 * float cohort.Fertility.Length)
        let born = if mesh.AgeRates.Period.IsSome then abs cohort.Birth else 0.0
        // From the last point back, since a change of mortality counts by the births that come after it.
        let mutable later, lastHeight, lastMortality = 0.0, 0.0, 0.0
        for index in cohort.Stretches.Length - 1 .. -1 .. 0 do
            let part, first = cohort.Stretches[index], index * rule.Order
            let mortality =
                (cohort.Hazard[first + rule.Order - 1] - part.Hazard) / (part.Length * rule.Nodes[rule.Order - 1])
            if later > 0.0 then
                moved <- moved + (born + part.From) * later * abs (mortality - lastMortality)
            lastMortality <- mortality
            for point in rule.Order - 1 .. -1 .. 0 do
                let age, fertility = part.From + part.Length * rule.Nodes[point], cohort.Fertility[first + point]
                let exponent = stable.LogFactor - cohort.Hazard[first + point] - stable.Rate * age
                let height = if fertility > 0.0 then weight * fertility * exp exponent else 0.0
                moved <- moved + (born + age) * abs (height - lastHeight)
                lastHeight <- height
                later <- later + part.Length * rule.Weights[point] * height
                aged <- aged + part.Length * rule.Weights[point] * height * age
        total <- total + later
    Estimate.Epsilon * moved / total, aged / total

/// The last two stable populations that refining found, coarser first, and -r or -log R0.
/// That is infinite where no lineage lasts, however many its births.
let solve (unknown: Unknown) (life: AgeRates) : (StableBirths * StableBirths) option * Estimate =
    let unit = if unknown.IsRate then min 1.0 (1.0 / life.Oldest) else 1.0
    let rounding (stable: StableBirths) =
        let inLog, meanAge = blur stable
        let found = if unknown.IsRate then inLog / meanAge else inLog
        if found < infinity then found else 0.0
    // No finer mesh would remove what rounding adds.
    let distance (_, (_, first: Estimate)) (_, (stable: StableBirths, second: Estimate)) =
        if first.Value = second.Value then
            0.0
        else
            max 0.0 (abs (first.Value - second.Value) - rounding stable)
            / max unit (min (abs first.Value) (abs second.Value))
    let next (previous: (StableBirths * (StableBirths * Estimate)) option) (mesh: BirthTimeMesh) =
        let last = Option.map snd previous
        solveOn unknown last mesh |> Option.map (fun found -> fst (defaultArg last found), found)
    match BirthTimeMesh.converge 1e-10 distance next (BirthTimeMesh.settled life) with
    | None -> None, Estimate.deterministic Method.Collocation 0.0 infinity
    | Some((_, (_, root)), gap) when Double.IsInfinity root.Value -> None, { root with Converged = gap = 0.0 }
    | Some((coarse, (fine, root)), gap) ->
        let error = root.Error + (gap + 1e-14) * max unit (abs root.Value) + 2.0 * rounding fine
        Some(coarse, fine), Estimate.deterministic Method.Collocation root.Value error

/// A newborn's reproductive value at each node, up to a factor.
let newbornValues (stable: StableBirths) : float[] =
    let _, _, values = matrices stable ||> dominant
    values

/// The rate of births at each node, without the trend exp(r t), up to a factor.
let birthRates (stable: StableBirths) : float[] =
    let last = stable.BirthTimeMesh.Count - 1
    // Transposing and reversing time together keep U upper triangular, which is what makes it cheap to factor.
    let reverse (matrix: Matrix) =
        Matrix.init (last + 1) (last + 1) (fun row column -> matrix[last - column, last - row])
    let within, later = matrices stable
    let _, _, masses = dominant (reverse within) (reverse later)
    Vec.init (last + 1) (fun node -> masses[last - node] / stable.BirthTimeMesh.Weight node)
