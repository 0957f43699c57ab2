/// The paths of the equations of a model with delays, extrapolated at each reported time from finer and finer phases.
/// Where a cohort ends a fixed delay the sizes jump, and phases converge only as the root of their length.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PhasedPaths

open System

/// What the phases may leave in doubt, as a share of each compartment's greatest size.
[<Literal>]
let private Aim = 1e-5

/// More than this brings a warning.
[<Literal>]
let private Noticeable = 1e-2

/// Cohorts are followed through so many fixed delays in a row.
[<Literal>]
let private MostDelays = 4

/// Each clock's reading at each time, in the first environment and at the starting sizes.
let private readings (plan: DelayPlan) (times: float[]) : float[][] =
    let system, clocks = plan.System, DelayClocks plan
    let course = Epidemic.fixedCourse system (Epidemic.choiceOf system) (Beginning.given [||])
    let rec pass (left: float) =
        let struct (stretch, length) = course.Next left
        let mutable now = stretch.From
        clocks.Restart()
        while now < stretch.Until do
            let until = max (Math.BitIncrement now) (clocks.Hold(stretch, now, system.Start.Population))
            clocks.Pass(until - now)
            now <- until
        if length < left then
            pass (left - length)
    times
    |> Array.mapi (fun index time ->
        if index > 0 then
            pass (time - times[index - 1])
        Vec.copy clocks.Readings)
    |> Array.transpose

/// For each reported time, how many of those present at the start the phases may put on the wrong side of a jump. So
/// close to it all levels agree on about half of them, and their differences tell nothing.
let private straddling (system: CompartmentSystem) (delays: Delays) (series: Snapshot[]) : float[] =
    let plan, found = DelayPlan(system, delays), Array.zeroCreate series.Length
    let clocks = lazy (readings plan (series |> Array.map _.Time))
    let readingAt (slot: int) (place: float) =
        let own, index = clocks.Value[slot], min (int place) (series.Length - 2)
        own[index] + (place - float index) * (own[index + 1] - own[index])
    let rec follow (depth: int) (slot: int) (entered: float) (size: float) =
        let own = delays.States[slot]
        for exit, law in Array.zip own.Exits own.Laws do
            for delay, chance in
                DelayLaw.atoms law |> Array.filter (fun (_, chance) -> size * chance > 0.0 && chance > 0.01) do
                let due, clock = readingAt slot entered + delay, clocks.Value[slot]
                let blur = sqrt (float depth * delay / Array.min delays.Chains[slot].Rates)
                for index in 1 .. series.Length - 1 do
                    let score = abs (clock[index] - due) / blur
                    if score < 1.0 then
                        found[index] <- found[index] + size * chance * Quantile.normalChance (0.2 - score)
                match Array.tryFindIndex (fun reading -> reading >= due) clock with
                | Some index when index > 0 && depth < MostDelays && plan.Enters[exit] >= 0 ->
                    let place = float index - (clock[index] - due) / (clock[index] - clock[index - 1])
                    follow (depth + 1) plan.Enters[exit] place (size * chance)
                | _ -> ()
    if series.Length > 1 then
        for slot, own in Array.indexed delays.States do
            let first = system.Axes.Firsts[own.State]
            if not (Array.contains first system.Moved) && system.Start.Population[first] > 0.0 then
                follow 1 slot 0.0 (snd series[0].Stages[own.State])
    found

/// The total, and then each compartment and each named flow.
let private numbersOf (row: Snapshot) : float[] = [|
    row.Mean
    yield! List.map snd row.Stages
    yield! List.map snd row.Flows
|]

/// One time from all levels, with the error that the phases leave in each of its numbers. All are extrapolated alike,
/// so that they still add up.
let private pooled (all: Extrapolation list) (scales: float[]) (rows: Snapshot[]) : Snapshot * float[] =
    let last, numbers = Array.last rows, rows |> Array.map numbersOf |> Array.transpose
    let doubt (own: Extrapolation) =
        Array.map2 (fun values scale -> own.Truncation values / scale) numbers scales |> Vec.sum
    let chosen = List.minBy doubt all
    let limit (values: float[]) = max 0.0 (Richardson.value chosen values)
    let optional (pick: Snapshot -> float option) =
        if Array.forall (pick >> Option.isSome) rows then
            Some(limit (Array.choose pick rows))
        else
            pick last
    let named (offset: int) =
        List.mapi (fun index (name: string, _: float) -> name, limit numbers[offset + index])
    let quantile (index: int) =
        limit (rows |> Array.map (fun row -> snd row.Quantiles[index]))
    let mean, errors = limit numbers[0], Array.map chosen.Truncation numbers
    {
        last with
            Mean = mean
            LogMean = if mean = last.Mean then last.LogMean else log mean
            Error = last.Error + errors[0]
            Stages = named 1 last.Stages
            Flows = named (1 + last.Stages.Length) last.Flows
            Quantiles = List.zip (List.map fst last.Quantiles) (List.init last.Quantiles.Length quantile |> List.sort)
            Below =
                if rows |> Array.forall (_.Below >> Option.forall Double.IsInteger) then
                    last.Below
                else
                    optional _.Below |> Option.map (min 1.0)
            EffectiveR = optional _.EffectiveR
    },
    errors

/// The peaks and the generations, each number with its own degree.
let private withSummaries (all: Extrapolation list) (results: SimulationResult[]) : SimulationResult =
    let last = Array.last results
    let limitOf (values: float[]) (errors: float[]) =
        let chosen = Richardson.best all values errors
        Richardson.value chosen values, chosen.Truncation values + Richardson.noise chosen errors
    let across (pick: SimulationResult -> 'T list) (merge: 'T[] -> 'T) =
        if results |> Array.forall (fun own -> (pick own).Length = (pick last).Length) then
            results |> Array.map (pick >> Array.ofList) |> Array.transpose |> Array.map merge |> List.ofArray
        else
            pick last
    let plain (values: float[]) =
        if Array.forall Double.IsFinite values then
            fst (limitOf values (Array.zeroCreate values.Length))
        else
            Array.last values
    let peak (own: PathPeak[]) = {
        Array.last own with
            Time = Math.Clamp(plain (own |> Array.map _.Time), 0.0, (List.last last.Series).Time)
            Size = plain (own |> Array.map _.Size)
    }
    let estimate (own: Estimate[]) =
        let value, error = limitOf (own |> Array.map _.Value) (own |> Array.map _.Error)
        { Array.last own with Value = value; Error = error }
    {
        last with
            Peaks = across _.Peaks peak
            Generations = across _.Generations plain
            GenerationEstimate =
                last.GenerationEstimate
                |> Answer.map (fun _ ->
                    (across (_.GenerationEstimate >> Answer.toOption >> Option.toList) estimate).Head)
    }

let private nameOf (row: Snapshot) (number: int) : string =
    "the total" :: List.map (fst >> Say.quoted) (row.Stages @ row.Flows) |> List.item number

let private blurred (row: Snapshot) (name: string) (error: float) : Warning = {
    Code = "blurred-delay"
    Message =
        "The phases that stand in for a delay blur sudden changes: at the time "
        + Show.number row.Time
        + ", "
        + name
        + " is known only to ±"
        + (Estimate.exact Method.Structure error).Rounded 2
        + ". With `Individuals` each draws its delay exactly."
}

/// One result from those of some levels, and the error that is furthest from the aim, if one is over it. Without
/// `Count`, the error of each time covers every compartment as well as their total.
let private combined
    (request: SimulationRequest)
    (finest: Model)
    (levels: int[])
    (results: SimulationResult[])
    : SimulationResult * Estimate option =
    let all = Richardson.candidates (results[0].Paths > 1) (PhaseLevels.steps levels)
    let times = results |> Array.map (_.Series >> Array.ofList) |> Array.transpose
    let scales =
        times
        |> Array.map (Array.last >> numbersOf)
        |> Array.transpose
        |> Array.map (Array.max >> max 1e-300)
    let rows, errors = times |> Array.map (pooled all scales) |> Array.unzip
    let jumps =
        match finest.System with
        | WrittenSystem.Flows system -> straddling system system.Delays.Value rows
        | WrittenSystem.Stages _
        | WrittenSystem.History _ -> Array.zeroCreate rows.Length
    let widened (index: int) (row: Snapshot) =
        let ofStages =
            if request.Count.IsEmpty then
                Array.max errors[index].[.. row.Stages.Length]
            else
                errors[index][0]
        { row with Error = row.Error - errors[index][0] + ofStages + jumps[index] }
    // Doubt that is small beside the error of sampling does not count.
    let share (index: int, number: int) =
        let sampling = if results[0].Paths > 1 then (Array.last times[index]).Error / scales[0] else 0.0
        errors[index][number] / scales[number] - sampling
    let index, number = Seq.allPairs [ 0 .. rows.Length - 1 ] [ 0 .. scales.Length - 1 ] |> Seq.maxBy share
    let sudden = Array.init rows.Length id |> Array.maxBy (Array.get jumps)
    let waiting = finest.Delays.Value.States |> Array.map (fun own -> scales[1 + own.State]) |> Array.max
    let worst, whole = share (index, number), withSummaries all results
    {
        whole with
            Series = rows |> Array.mapi widened |> List.ofArray
            Warnings =
                whole.Warnings
                @ Option.toList (PhaseLevels.unresolved finest.Delays.Value)
                @ [
                    if jumps[sudden] > Noticeable * waiting then
                        blurred rows[sudden] "each compartment that a cohort then enters or leaves" jumps[sudden]
                    elif worst > Noticeable then
                        blurred rows[index] (nameOf rows[index] number) (errors[index][number] + jumps[index])
                ]
    },
    (if worst > Aim then
         Some(Estimate.deterministic whole.Method rows[index].Mean errors[index].[number])
     else
         None)

/// The paths that `run` gives of the model at each level, by compartment. Individuals, and phases that are exact, need one.
let refine
    (settings: Settings)
    (request: SimulationRequest)
    (model: Model)
    (run: Model -> Result<SimulationResult, Problem list>)
    : Result<SimulationResult, Problem list> =
    match model.Delays with
    | Some delays when not (request.Individuals || Phasing.isExact delays) ->
        let levels = PhaseLevels.rungs true delays
        let models = levels |> Array.map (fun level -> lazy (Phasing.model level model))
        let results = models |> Array.map (fun own -> lazy (run own.Value))
        let first = results[0].Value |> Result.toOption
        let isWhole (rung: int) =
            results[rung].Value |> Result.exists (fun own -> own.Series.Length = first.Value.Series.Length)
        let at (rung: int) =
            match results[rung].Value with
            | Error problems -> Error problems, None
            | Ok _ when not (isWhole rung) -> raise (StoppedException())
            | Ok own ->
                let found = results[..rung] |> Array.choose (_.Value >> Result.toOption)
                let result, unfinished = combined request models[rung].Value levels[..rung] found
                let isEarly =
                    rung + 1 < DelayRules.FewestLevels
                    || Phasing.needsGrid delays && levels[rung] < PhaseLevels.LeastForPaths
                Ok result, (if isEarly then Some(Estimate.deterministic own.Method 0.0 infinity) else unfinished)
        let mayUse (rung: int) =
            rung < levels.Length
            && not (settings.ShouldStop())
            && (rung < DelayRules.FewestLevels
                || PhaseLevels.isAffordable
                    (request.Until * max 1.0 (0.1 * float first.Value.Paths))
                    delays
                    levels[rung])
        Ladder.climb settings "the phases" (ref 0) mayUse at 0
    | _ -> run model

/// The model for random paths that are given one by one, and cannot be extrapolated: 128 phases for a fixed delay,
/// where that is affordable.
let forSinglePaths (request: SimulationRequest) (model: Model) : Model =
    match model.Delays with
    | Some delays when not request.Individuals -> Phasing.model (PhaseLevels.single 11 request.Until delays) model
    | _ -> model
