/// A model's named plans on the same draws, so that their differences are paired: what `popfun uncertainty` gives for
/// plans. The value of information is that of perfect information (Raiffa & Schlaifer 1961).
[<RequireQualifiedAccess>]
module PopFun.Core.Plans

open System

/// The names of a model's plans, in its order.
let names (family: Family) : string list = family.Prepared.Blueprint.Plans |> List.map _.Name

/// Whether the plans differ in actions that r and R0 leave out: numbers, and shares that do not repeat.
let internal differInPassingActions (family: Family) : bool =
    let passing (model: Model) = [
        for action in model.Actions.Actions do
            if not action.IsLasting && action.Amount <> 0.0 then
                action.Times, action.Every, action.From, action.To, action.Amount
    ]
    let ofPlan (name: string) =
        Family.withPlan name family |> Result.bind Family.model |> Result.toOption |> Option.map passing
    not family.Prepared.Blueprint.Actions.IsEmpty
    && (names family |> List.choose ofPlan |> List.distinct).Length > 1

/// Zero where two values differ by no more than rounding.
let private excess (one: float) (other: float) : float =
    if one = other || abs (one - other) < 1e-10 * min (abs one) (abs other) then
        0.0
    else
        one - other

/// A key's value under each plan, in each draw where all of them have it.
let private sideBySide (logs: DrawLog[]) (key: int) : float[][] = [|
    for draw in 0 .. logs[0].Count - 1 do
        let found = logs |> Array.map _.Value(key, draw)
        if found |> Array.forall _.IsSome then
            found |> Array.map _.Value
|]

let private difference (one: DrawLog) (other: DrawLog) (key: int) : PairedDifference option =
    match sideBySide [| one; other |] key |> Array.map (fun pair -> excess pair[0] pair[1]) with
    | [||] -> None
    | found -> Some(PairedDifference(Array.sort found, one.Error key + other.Error key))

/// `merits` are by draw and then by plan, and the highest is best.
let private chancesOfBest (merits: float[][]) : float[] =
    let shares = Array.zeroCreate merits[0].Length
    for draw in merits do
        let top = Array.max draw
        let winners = Array.init draw.Length id |> Array.filter (fun plan -> excess draw[plan] top = 0.0)
        for plan in winners do
            shares[plan] <- shares[plan] + 1.0 / float winners.Length
    shares |> Array.map (fun share -> share / float merits.Length)

/// The mean regret of choosing one plan. Rule of three: a regret as large as the plans' usual gap may have been missed.
let private information (merits: float[][]) (chosen: int) : Estimate option =
    let regrets = merits |> Array.map (fun draw -> excess (Array.max draw) draw[chosen])
    let gap = merits |> Array.averageBy (fun draw -> Array.max draw - Array.min draw)
    if Double.IsFinite gap then
        let tally, count = Tally.ofValues regrets, float regrets.Length
        let error = 1.96 * sqrt (tally.Squares / max 1.0 (count - 1.0) / count) + 3.0 * gap / count
        Some { Value = tally.Mean; Error = error; Method = Method.Sampling; Converged = true }
    else
        None

/// Each warning once, with the plans that have it unless all do.
let private merged (plans: PlanOutcome list) : Warning list = [
    for warning in plans |> List.collect _.Ranges.Warnings |> List.distinct do
        match plans |> List.filter (_.Ranges.Warnings >> List.contains warning) with
        | all when all.Length = plans.Length -> warning
        | some -> {
            warning with
                Message = "Under " + Say.list [ for own in some -> Say.quoted own.Name ] + ": " + warning.Message
          }
]

let private remarks (logs: DrawLog[]) (compared: int) (lead: PairedDifference option) : Warning list = [
    if compared < logs[0].Count then
        {
            Code = "draws-unpaired"
            Message =
                "The plans are judged in the "
                + Say.count (int64 compared)
                + " of "
                + Say.counted logs[0].Count "draw"
                + " where each has "
                + logs[0].Facts.Rows[0].Label
                + "."
        }
    for gap in Option.toList lead do
        if gap.Error > 0.5 * max (abs gap.Low) (abs gap.High) && gap.Error > 1e-6 then
            {
                Code = "rough-plans"
                Message =
                    "The two best plans differ by little more than the error of computing them, so their order, their chances and the value of information are rough. `Tolerance` can lower that error."
            }
]

let internal judge
    (isLeast: bool)
    (isInDoubt: bool)
    (named: string list)
    (results: UncertaintyResult list)
    : Result<PlansResult, Problem list> =
    let logs, keys = [| for own in results -> own.Log |], results.Head.Quantities |> List.map fst
    match sideBySide logs 0 |> Array.map (Array.map (fun value -> if isLeast then -value else value)) with
    | [||] when logs[0].Count = 0 ->
        Problem.failAs
            "stopped"
            "`TimeLimit`"
            "The run was stopped before any draw had all its plans."
            "Allow more time."
    | [||] ->
        let lacking = List.zip named results |> List.filter (fun (_, own) -> (snd own.Quantities.Head).IsNone)
        let why = lacking |> List.collect (fun (_, own) -> own.Warnings) |> List.tryHead
        Problem.fail
            "`Keys`"
            ("The plans are judged by the first key, "
             + keys.Head.Name
             + ", but no draw has it under "
             + (if lacking.IsEmpty then "all of them" else Say.list (List.map fst lacking))
             + "."
             + (why |> Option.fold (fun _ warning -> " " + warning.Message) ""))
            "Name first a key that every plan has."
    | merits ->
        let chances, byPlan = chancesOfBest merits, Array.transpose merits
        let outcome (plan: int) (name: string) (ranges: UncertaintyResult) =
            PlanOutcome(
                name,
                ranges,
                chances[plan],
                keys |> List.mapi (fun index key -> key, difference logs[plan] logs[0] index)
            )
        let plans = List.mapi2 outcome named results
        let order =
            List.init logs.Length id
            |> List.sortByDescending (fun plan -> Array.average byPlan[plan], chances[plan])
        let lead = List.tryItem 1 order |> Option.bind (fun second -> difference logs[order.Head] logs[second] 0)
        let worth =
            if isInDoubt then
                information merits order.Head
            else
                Some(Estimate.exact Method.Structure 0.0)
        // Beside a posterior, the plans are not judged at the parameters as written.
        let isIdle (own: Warning) =
            own.Code = "few-draws" && not isInDoubt
            || own.Code = "estimate-outside" && logs[0].Facts.Posterior.IsSome
        let told = merged plans |> List.filter (isIdle >> not)
        let warnings = remarks logs merits.Length lead @ told
        Ok(
            PlansResult(
                plans,
                order |> List.map (fun plan -> plans[plan]),
                isLeast,
                lead,
                worth,
                merits.Length,
                isInDoubt,
                warnings
            )
        )

let private under (name: string) : Result<'T, Problem list> -> Result<'T, Problem list> =
    Result.mapError (List.map (fun own -> { own with Cause = "Under the plan " + Say.quoted name + ": " + own.Cause }))

/// A value that every plan replaces would have been set in vain.
let private refuseIdle (family: Family) (planned: Family list) : Result<unit, Problem list> =
    let isReplaced (given: Assignment) (own: Family) =
        own.Plan
        |> Option.exists (fun (_, _, values) -> values |> List.exists (fun (target, _) -> target = given))
    match family.Given |> List.tryFind (fun given -> List.forall (isReplaced given) planned) with
    | Some given ->
        Problem.fail
            "`Set`"
            ("Every plan gives "
             + Say.quoted (Assignment.name family.Prepared.Blueprint given)
             + " its own value.")
            "Change it in the plans, or ask about one of them with `Plan`."
    | None -> Ok()

/// The draws of all the plans go forward together, so that a run which is stopped still has pairs.
let private follow (settings: Settings) (runs: DrawRun list) : Result<UncertaintyResult, Problem list> list =
    let works = runs |> List.choose _.Work
    if works.Length = runs.Length then
        let log = runs.Head.Log
        for outcome in
            DrawnModels.map settings (log.First, log.First + log.Planned) (fun index ->
                Ok [ for work in works -> work index ]) do
            let each = outcome |> Result.defaultWith (fun problems -> List.replicate runs.Length (Error problems))
            List.iter2 (fun (own: DrawRun) -> own.Log.Add) runs each
    runs |> List.map (_.Log >> RunSummary.ofLog)

/// Every plan of the model on the same draws, as `Uncertainty.run` makes them. A posterior is that of the model without
/// a plan. The first key judges: its highest value is best, or with `isLeast` its lowest. A model with nothing in doubt
/// is compared at its own values.
let compare
    (settings: Settings)
    (options: UncertaintyOptions)
    (isLeast: bool)
    (question: Question)
    (family: Family)
    : Result<PlansResult, Problem list> =
    let named, parts = names family, options.Parts
    let isInDoubt = DrawnModels.haveSources parts family
    let ofDraws (planned: Family list) (draws: DrawnModels) =
        let start (index: int, (name: string, own: Family)) =
            let quiet = if index = 0 then settings else { settings with Report = ignore }
            Uncertainty.start quiet parts.Shard question own (fun () -> Ok(DrawnModels.underPlan own draws))
            |> under name
        Problem.traverse start (List.indexed (List.zip named planned))
        |> Result.bind (follow settings >> List.map2 under named >> Problem.traverse id)
        |> Result.bind (judge isLeast isInDoubt named)
    if family.Plan.IsSome then
        Problem.fail "`Plan`" "One plan is chosen, so there are none to compare." "Leave it out."
    elif named.IsEmpty then
        Problem.fail
            family.Prepared.Blueprint.Source
            "The model has no plans."
            "Name some sets of parameters in it, as in `plans: {nothing: {}, fence: {guard: 0.3}}`."
    else
        Problem.traverse (fun name -> Family.withPlan name family) named
        |> Result.bind (fun planned ->
            refuseIdle family planned
            |> Result.bind (fun () ->
                if isInDoubt || parts.Draws.IsSome then
                    DrawnModels.create settings { parts with Individuals = question.Parts.Individuals } family
                else
                    Ok(DrawnModels.certain family))
            |> Result.bind (fun draws ->
                if parts.Shard.Count > draws.Count then
                    Problem.fail
                        "`Shard`"
                        ("There are more shards than the " + Say.counted draws.Count "draw" + ".")
                        "Use fewer, or leave it out."
                else
                    ofDraws planned { draws with IsPaired = true }))
