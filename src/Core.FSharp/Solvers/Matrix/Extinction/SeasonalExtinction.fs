/// Extinction in a constant or periodic environment, with no sampling. The extinction probability is the least fixed
/// point of one cycle's generating function (Harris 1963). It is found by functional iteration and then Newton's method
/// (Hautphenne, Latouche & Remiche 2008), with a Jacobian by finite differences.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeasonalExtinction

open System

let private copyOf (survival: SurvivalProbabilities) : SurvivalProbabilities =
    let copy = SurvivalProbabilities survival.Chances.Length
    copy.CopyFrom survival
    copy

/// A test that turns true once the work from now on passes a share of the budget, or the caller stops.
let allowance (settings: Settings) (seasons: PeriodicBranching) (share: float) : unit -> bool =
    let limit = seasons.Spent + share * Work.Budget
    fun () -> seasons.Spent > limit || settings.ShouldStop()

/// The multiple of the work budget that is allowed, which is larger under a tolerance.
let private effort (settings: Settings) : float = if settings.Tolerance.IsSome then 30.0 else 1.0

/// A smaller survival probability is taken as zero, which keeps the subcritical stages out of Newton's method.
[<Literal>]
let private Negligible = 1e-280

/// The survival probabilities one cycle earlier, and their relative error.
let private earlier (seasons: PeriodicBranching) (cycle: float) (chances: float[]) : float[] * float =
    let survival, before = SurvivalProbabilities seasons.Width, seasons.Error
    chances.CopyTo(survival.Chances, 0)
    survival.Rescale()
    seasons.PropagateBack(cycle, survival)
    let settled (stage: int) =
        let chance = survival.Chances[stage] * 1e-100 ** survival.Rescalings
        if stage < seasons.Immortal.Length && seasons.Immortal[stage] then 1.0
        elif chance < Negligible then 0.0
        else chance
    Vec.init seasons.Width settled, seasons.Error - before + Estimate.Epsilon

/// One Newton step for the fixed point, with a bound on each probability's error after it. The unknowns are relative
/// changes, so the differences stay accurate for the tiny probabilities of a near-critical model.
let private newton (seasons: PeriodicBranching) (cycle: float) (chances: float[]) : (float[] * float[]) option =
    let image, mapError = earlier seasons cycle chances
    let free = [|
        for stage in 0 .. seasons.Immortal.Length - 1 do
            if chances[stage] > 0.0 && image[stage] > 0.0 && not seasons.Immortal[stage] then
                stage
    |]
    let increment = 1e-4
    let column (stage: int) =
        let perturbed = Array.copy chances
        perturbed[stage] <- (1.0 - increment) * chances[stage]
        let moved = fst (earlier seasons cycle perturbed)
        free |> Array.map (fun row -> max 0.0 (image[row] - moved[row]) / (increment * chances[row]))
    let columns = Array.map column free
    Perron.factorShifted 1.0 (Matrix.init free.Length free.Length (fun row other -> columns[other][row]))
    |> Option.map (fun factors ->
        let change = Dense.substitute factors (free |> Array.map (fun stage -> image[stage] / chances[stage] - 1.0))
        let amplification = Dense.substitute factors (Vec.ones free.Length)
        let next, errors = Array.copy image, Array.zeroCreate image.Length
        free
        |> Array.iteri (fun index stage ->
            next[stage] <- min 1.0 (chances[stage] * max 1e-3 (1.0 + change[index]))
            errors[stage] <- chances[stage] * min 1.0 (2.0 * abs change[index] + mapError * amplification[index]))
        next, errors)

/// The probabilities of ultimate extinction and survival.
let ultimate (settings: Settings) (seasons: PeriodicBranching) (growthRate: float) : UltimateExtinction =
    let cycle =
        match seasons.TimeScales with
        | Some { Speed = speed } when Double.IsInfinity seasons.Period ->
            min (1.0 / abs growthRate) (1e7 / max speed 1e-100)
        | _ -> seasons.Period
    let isSpent = allowance settings seasons (effort settings)
    let logExtinct (chances: float[]) (errors: float[]) (sign: float) =
        let survival = SurvivalProbabilities seasons.Width
        for stage in 0 .. seasons.Width - 1 do
            survival.Chances[stage] <- Math.Clamp(chances[stage] + sign * errors[stage], 0.0, 1.0)
        survival.LogExtinct seasons.Population
    let complement (logChance: float) = abs (Precise.expm1 logChance)
    let uncertainty (chances: float[], errors: float[]) =
        let high, low = logExtinct chances errors -1.0, logExtinct chances errors 1.0
        max (exp high - exp low) (complement low - complement high)
    // Functional iteration comes first. It is cheap, and a large model for which it converges needs no Jacobian.
    let rec iterate (chances: float[]) (count: int) =
        let next, mapError = earlier seasons cycle chances
        let hasConverged = Array.forall2 (fun before after -> abs (before - after) <= mapError * before) chances next
        if hasConverged && seasons.Width > 100 then
            next, Vec.scale (float count * mapError) next
        elif hasConverged || count > 4 * seasons.Width || isSpent () then
            improve (next, next) next 0 0
        else
            iterate next (count + 1)
    and improve (best: float[] * float[]) (chances: float[]) (count: int) (stalls: int) =
        if stalls >= 4 || count >= 200 || count > 8 && isSpent () || settings.ShouldStop() then
            best
        else
            match newton seasons cycle chances with
            | None ->
                improve
                    best
                    (fst (earlier seasons cycle chances))
                    (count + 1)
                    (if count > 30 then stalls + 1 else stalls)
            | Some(next, errors) ->
                let isProgress =
                    Vec.sum errors < 0.9 * Vec.sum (snd best) || uncertainty (next, errors) < 0.9 * uncertainty best
                let isRough = Vec.maxAbs errors > 1e-6
                improve
                    (if isProgress || isRough then next, errors else best)
                    next
                    (count + 1)
                    (if isProgress || isRough then 0 else stalls + 1)
    let chances, errors = iterate (seasons.Alive 0.0).Chances 1
    let estimate (ofLog: float -> float) (floor: float) =
        let at (sign: float) = ofLog (logExtinct chances errors sign)
        let error = max (abs (at -1.0 - at 0.0)) (abs (at 1.0 - at 0.0))
        Estimate.deterministic Method.GeneratingFunctions (at 0.0) (error + 4.0 * Estimate.Epsilon * at 0.0 + floor)
    {
        Extinction = estimate exp 0.0
        Emergence = estimate complement (Negligible * Vec.sum seasons.Population)
    }

let private estimateOf
    (seasons: PeriodicBranching)
    (survival: SurvivalProbabilities)
    (relativeError: float)
    : Estimate =
    let value = survival.Alive seasons.Population
    let floor =
        if value < SurvivalBounds.Smallest && Vec.maxAbs survival.Chances > 0.0 then
            SurvivalBounds.Smallest
        else
            0.0
    Estimate.deterministic Method.GeneratingFunctions value (floor + value * (relativeError + 4.0 * Estimate.Epsilon))

/// Whether later times add nothing: the probability has reached its limit, or has lost its digits to rounding.
let private isFinal (extinction: Estimate) (found: Estimate) : bool =
    let excess = found.Value - (1.0 - extinction.Value)
    found.Value < SurvivalBounds.Smallest
    || found.Error > 0.01 * found.Value
    || extinction.Value < 1.0 && excess <= 1e-13 * found.Value + min 1e-11 (extinction.Error + found.Error)

/// Without seasons the backward equation is autonomous, so the solution at each time continues from the nearest earlier
/// one.
let steadyCurve
    (seasons: PeriodicBranching)
    (speed: float)
    (isSpent: unit -> bool)
    (extinction: Estimate)
    : float -> Estimate =
    let times, states = ResizeArray [ 0.0 ], ResizeArray [ seasons.Alive 0.0, 0.0 ]
    let rec at (time: float) =
        let found = times.BinarySearch time
        let index = if found >= 0 then found else ~~~found - 1
        let survival, error = states[index]
        let known = estimateOf seasons survival error
        if found >= 0 then
            known
        elif isFinal extinction known || isSpent () then
            SurvivalBounds.beyond extinction known
        else
            // Spans at most double, so that an underflow is noticed long before a distant time is reached.
            let next, moved, before = min time (2.0 * times[index] + 100.0 / speed), copyOf survival, seasons.Error
            seasons.PropagateBack(next - times[index], moved)
            times.Insert(index + 1, next)
            states.Insert(index + 1, (moved, error + seasons.Error - before))
            at time
    at

/// The survival probabilities at `phase`, and at each whole number of periods after it.
let periodicCurve (seasons: PeriodicBranching) (phase: float) : Estimate seq =
    seq {
        let survival, error = seasons.Alive phase, ref 0.0
        let propagateBack (time: float) =
            let before = seasons.Error
            seasons.PropagateBack(time, survival)
            error.Value <- error.Value + seasons.Error - before
            estimateOf seasons survival error.Value
        propagateBack phase
        while true do
            propagateBack seasons.Period
    }

/// The survival probability at each time, given the probability of ultimate extinction.
let survivalCurve
    (settings: Settings)
    (seasons: PeriodicBranching)
    (extinction: Estimate)
    (times: float list)
    : Estimate list =
    let isSpent = allowance settings seasons (effort settings)
    let seasonal (time: float) =
        let phase = time % seasons.Period
        let periods = Math.Round((time - phase) / seasons.Period)
        let count, found =
            periodicCurve seasons phase
            |> Seq.indexed
            |> Seq.find (fun (count, found) ->
                float count >= periods || isFinal extinction found || count % 16 = 15 && isSpent ())
        if float count >= periods then found else SurvivalBounds.beyond extinction found
    match seasons.TimeScales with
    | Some { Speed = speed } when Double.IsInfinity seasons.Period ->
        List.map (steadyCurve seasons speed isSpent extinction) times
    | _ -> List.map seasonal times
