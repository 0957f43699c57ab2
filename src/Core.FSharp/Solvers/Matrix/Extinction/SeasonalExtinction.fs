/// Extinction in a constant or periodic environment, where nothing needs sampling.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeasonalExtinction

open System

let private copyOf (lineage: SurvivalProbabilities) : SurvivalProbabilities =
    let copy = SurvivalProbabilities lineage.Chances.Length
    copy.CopyFrom lineage
    copy

/// A test that turns true once the work from now on passes a share of the budget, or the caller stops.
let allowance (settings: Settings) (seasons: PeriodicBranching) (share: float) : unit -> bool =
    let limit = seasons.Spent + share * Work.Budget
    fun () -> seasons.Spent > limit || settings.ShouldStop()

/// A tolerance buys more work.
let private effort (settings: Settings) : float = if settings.Tolerance.IsSome then 30.0 else 1.0

/// A smaller chance of lasting is taken as zero, which keeps the stages that cannot last out of Newton's method.
[<Literal>]
let private Negligible = 1e-280

/// The chances one cycle earlier, and their relative error.
let private earlier (seasons: PeriodicBranching) (cycle: float) (chances: float[]) : float[] * float =
    let lineage, before = SurvivalProbabilities seasons.Width, seasons.Error
    chances.CopyTo(lineage.Chances, 0)
    lineage.Settle()
    seasons.Rewind(cycle, lineage)
    let settled (stage: int) =
        let chance = lineage.Chances[stage] * 1e-100 ** lineage.Lifts
        if stage < seasons.Immortal.Length && seasons.Immortal[stage] then 1.0
        elif chance < Negligible then 0.0
        else chance
    Vec.init seasons.Width settled, seasons.Error - before + Estimate.Epsilon

/// One step of Newton's method for the fixed point, with a bound on each chance's error after it.
/// It works in relative changes, so the differences stay accurate for the tiny chances of a near-critical model.
let private newton (seasons: PeriodicBranching) (cycle: float) (chances: float[]) : (float[] * float[]) option =
    let image, noise = earlier seasons cycle chances
    let free = [|
        for stage in 0 .. seasons.Immortal.Length - 1 do
            if chances[stage] > 0.0 && image[stage] > 0.0 && not seasons.Immortal[stage] then
                stage
    |]
    let nudge = 1e-4
    let column (stage: int) =
        let nudged = Array.copy chances
        nudged[stage] <- (1.0 - nudge) * chances[stage]
        let moved = fst (earlier seasons cycle nudged)
        free |> Array.map (fun row -> max 0.0 (image[row] - moved[row]) / (nudge * chances[row]))
    let columns = Array.map column free
    Perron.factorShifted 1.0 (Matrix.init free.Length free.Length (fun row other -> columns[other][row]))
    |> Option.map (fun factors ->
        let change = Dense.substitute factors (free |> Array.map (fun stage -> image[stage] / chances[stage] - 1.0))
        let magnified = Dense.substitute factors (Vec.ones free.Length)
        let next, errors = Array.copy image, Array.zeroCreate image.Length
        free
        |> Array.iteri (fun index stage ->
            next[stage] <- min 1.0 (chances[stage] * max 1e-3 (1.0 + change[index]))
            errors[stage] <- chances[stage] * min 1.0 (2.0 * abs change[index] + noise * magnified[index]))
        next, errors)

/// The chance of dying out in the end is the least fixed point of one cycle's generating function.
let outlook (settings: Settings) (seasons: PeriodicBranching) (growthRate: float) : Outlook =
    let cycle =
        match seasons.Pace with
        | Some { Speed = speed } when Double.IsInfinity seasons.Period ->
            min (1.0 / abs growthRate) (1e7 / max speed 1e-100)
        | _ -> seasons.Period
    let isSpent = allowance settings seasons (effort settings)
    let logGone (chances: float[]) (errors: float[]) (sign: float) =
        let lineage = SurvivalProbabilities seasons.Width
        for stage in 0 .. seasons.Width - 1 do
            lineage.Chances[stage] <- Math.Clamp(chances[stage] + sign * errors[stage], 0.0, 1.0)
        lineage.LogGone seasons.Population
    let lasting (logChance: float) = abs (Precise.expm1 logChance)
    let doubt (chances: float[], errors: float[]) =
        let high, low = logGone chances errors -1.0, logGone chances errors 1.0
        max (exp high - exp low) (lasting low - lasting high)
    // Plain steps come first. They are cheap, and a large model that they settle needs no Jacobian.
    let rec iterate (chances: float[]) (count: int) =
        let next, noise = earlier seasons cycle chances
        let isSettled = Array.forall2 (fun before after -> abs (before - after) <= noise * before) chances next
        if isSettled && seasons.Width > 100 then
            next, Vec.scale (float count * noise) next
        elif isSettled || count > 4 * seasons.Width || isSpent () then
            improve (next, next) next 0 0
        else
            iterate next (count + 1)
    and improve (best: float[] * float[]) (chances: float[]) (count: int) (idle: int) =
        if idle >= 4 || count >= 200 || count > 8 && isSpent () || settings.ShouldStop() then
            best
        else
            match newton seasons cycle chances with
            | None ->
                improve best (fst (earlier seasons cycle chances)) (count + 1) (if count > 30 then idle + 1 else idle)
            | Some(next, errors) ->
                let isProgress = Vec.sum errors < 0.9 * Vec.sum (snd best) || doubt (next, errors) < 0.9 * doubt best
                let isRough = Vec.maxAbs errors > 1e-6
                improve
                    (if isProgress || isRough then next, errors else best)
                    next
                    (count + 1)
                    (if isProgress || isRough then 0 else idle + 1)
    let chances, errors = iterate (seasons.Alive 0.0).Chances 1
    let estimate (ofLog: float -> float) (floor: float) =
        let at (sign: float) = ofLog (logGone chances errors sign)
        let error = max (abs (at -1.0 - at 0.0)) (abs (at 1.0 - at 0.0))
        Estimate.deterministic Method.GeneratingFunctions (at 0.0) (error + 4.0 * Estimate.Epsilon * at 0.0 + floor)
    {
        Extinction = estimate exp 0.0
        Emergence = estimate lasting (Negligible * Vec.sum seasons.Population)
    }

let private reading (seasons: PeriodicBranching) (lineage: SurvivalProbabilities) (relativeError: float) : Estimate =
    let value = lineage.Alive seasons.Population
    let floor =
        if value < Chances.Smallest && Vec.maxAbs lineage.Chances > 0.0 then
            Chances.Smallest
        else
            0.0
    Estimate.deterministic Method.GeneratingFunctions value (floor + value * (relativeError + 4.0 * Estimate.Epsilon))

/// Whether going further back is of no use: the chance has reached its limit, or rounding has taken its digits.
let private isFinal (extinction: Estimate) (found: Estimate) : bool =
    let excess = found.Value - (1.0 - extinction.Value)
    found.Value < Chances.Smallest
    || found.Error > 0.01 * found.Value
    || extinction.Value < 1.0 && excess <= 1e-13 * found.Value + min 1e-11 (extinction.Error + found.Error)

/// Without seasons the chance of being alive is one solution of one equation, so each time starts from the
/// nearest earlier one.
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
        let lineage, error = states[index]
        let known = reading seasons lineage error
        if found >= 0 then
            known
        elif isFinal extinction known || isSpent () then
            Chances.beyond extinction known
        else
            // Doubling strides notice an underflow long before a distant time is reached.
            let next, moved, before = min time (2.0 * times[index] + 100.0 / speed), copyOf lineage, seasons.Error
            seasons.Rewind(next - times[index], moved)
            times.Insert(index + 1, next)
            states.Insert(index + 1, (moved, error + seasons.Error - before))
            at time
    at

/// The chances of being alive at `phase`, and at each whole number of periods after it.
let periodicCurve (seasons: PeriodicBranching) (phase: float) : Estimate seq =
    seq {
        let lineage, error = seasons.Alive phase, ref 0.0
        let rewind (time: float) =
            let before = seasons.Error
            seasons.Rewind(time, lineage)
            error.Value <- error.Value + seasons.Error - before
            reading seasons lineage error.Value
        rewind phase
        while true do
            rewind seasons.Period
    }

/// The chance of being alive at each time, given the chance of dying out in the end.
let survival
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
        if float count >= periods then found else Chances.beyond extinction found
    match seasons.Pace with
    | Some { Speed = speed } when Double.IsInfinity seasons.Period ->
        List.map (steadyCurve seasons speed isSpent extinction) times
    | _ -> List.map seasonal times
