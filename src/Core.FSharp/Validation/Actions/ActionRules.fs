/// Binds and validates `actions`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ActionRules

open System

/// A time that is this close to a whole step is on it.
[<Literal>]
let private Rounding = 1e-9

/// What a model's actions act on.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Subject = {
    IsDiscrete: bool
    /// The stages at the times 0, 1, ... of one cycle. Only rectangular seasons need more than one list.
    Stages: string[][]
    /// The point in the period at which paths start, where `initial` gives no time.
    Phase: float
}

/// Whether a formula reads a parameter that the environments replace.
let checkSteady (faults: Faults) (blueprint: Blueprint) : unit =
    let replaced = Blueprint.replacements blueprint |> List.collect (List.map fst) |> Set.ofList
    let definitions, seen = dict blueprint.Parameters, Collections.Generic.HashSet<string>()
    let rec visit (place: string) (formula: Expr) =
        for name in List.filter seen.Add (Expr.namesIn formula) do
            if replaced.Contains name then
                faults.Add(
                    place,
                    "This depends on " + Say.quoted name + ", which the environments replace, but must be one number.",
                    "Write it with parameters that are the same in all environments."
                )
            elif definitions.ContainsKey name then
                visit place definitions[name].Formula
    if not replaced.IsEmpty then
        for term in List.collect ActionPlan.terms blueprint.Actions do
            visit term.Place term.Formula

let private onSteps (scope: Scope) (isDiscrete: bool) (term: Term) (value: float) : float =
    if not isDiscrete then
        value
    elif abs (value - round value) > Rounding || value > 0.0 && round value = 0.0 then
        scope.Faults.Unknown(
            term.Place,
            Show.number value
            + " is not a whole number of steps, and a model in discrete time has nothing between them.",
            "Give a whole number. To act within a year, write the year as seasons with `switching: cycle`."
        )
    else
        round value

let private amountOf (scope: Scope) (plan: ActionPlan) : float =
    match scope.NotNegative plan.Amount with
    | share when plan.IsShare && share > 1.0 ->
        scope.Faults.Unknown(
            plan.Amount.Place,
            Show.number share + " is not a share from 0 to 1.",
            "Write 0.05 for 5%, or give a `number` of individuals."
        )
    | amount -> amount

/// The stages that a word picks. A name comes before a position, since age classes may be called 0, 1, 2.
let private picker (faults: Faults) (stages: string[]) : Word -> string[] =
    let find = Names.finder stages
    fun word ->
        match find word.Text |> Option.map (Array.get stages), lazy (Selector.fault "stage" stages word) with
        | Some name, _ -> [| name |]
        | None, Lazy(Some problem) ->
            faults.Add problem
            [||]
        | None, _ -> Array.zip stages (Selector.mask stages [ word ]) |> Array.filter snd |> Array.map fst

let private onlyStage (faults: Faults) (pick: Word -> string[]) (word: Word) : string option =
    let found = pick word
    if found.Length > 1 then
        faults.Add(word.Place, Say.quoted word.Text + " is more than one stage.", "Name the one that they enter.")
    Array.tryExactlyOne found

/// Each stage that is left, with where its individuals go.
let private movesOf (faults: Faults) (pick: Word -> string[]) (plan: ActionPlan) : (string * string option)[] =
    let targets =
        match List.map (onlyStage faults pick) plan.To with
        | [] -> List.replicate plan.From.Length None
        | [ only ] -> List.replicate plan.From.Length only
        | several -> several
    let all =
        List.zip plan.From targets
        |> Array.ofList
        |> Array.collect (fun (word, into) -> [| for name in pick word -> name, into |])
    let moves = all |> Array.distinct |> Array.filter (fun (from, into) -> into <> Some from)
    let sources = moves |> Array.map fst |> Set.ofArray
    if all.Length > 0 && moves.Length = 0 then
        faults.Add(plan.Place, "`from` and `to` are the same stage.", "Name another, or leave `to` out for a cull.")
    elif sources.Count < moves.Length || moves |> Array.exists (snd >> Option.exists sources.Contains) then
        faults.Add(
            plan.Place,
            "A stage is left twice, or is both left and entered, so the order of the moves is open.",
            "Write them as separate actions, which follow each other in their order."
        )
    moves

/// Of times that meet by repeating, the earliest stands for all. Others count even where they fall together.
let private distinctTimes (every: float option) (times: float[]) : float[] =
    every
    |> Option.fold
        (fun sorted length -> sorted |> Array.distinctBy (fun time -> Math.Round(time / length % 1.0, 10) % 1.0))
        (Array.sort times)

/// Among rectangular seasons a stage is there only at some steps.
let private checkPresent (faults: Faults) (stages: string[][]) (action: TimedAction) : unit =
    let named = Array.append action.From (Array.choose id action.To)
    let turns = if action.Every.IsSome then stages.Length else 1
    Array.allPairs action.Times (Array.init turns id)
    |> Seq.map (fun (first, turn) -> first + float turn * defaultArg action.Every 0.0)
    |> Seq.distinctBy (fun time -> time % float stages.Length)
    |> Seq.tryPick (fun time ->
        let present = stages[int (time % float stages.Length)]
        named
        |> Array.tryFind (fun name -> not (Array.contains name present))
        |> Option.map (fun name -> time, name, present))
    |> Option.iter (fun (time, name, present) ->
        faults.Add(
            action.Place,
            "At the step " + Show.number time + " there is no stage " + Say.quoted name + ".",
            "The stages then are " + Say.list (Array.distinct present) + "."
        ))

let private bindOne
    (scope: Scope)
    (subject: Subject, origin: float, pick: Word -> string[])
    (plan: ActionPlan)
    : TimedAction list =
    let faults, before = scope.Faults, scope.Faults.Count
    let every = plan.Every |> Option.map (fun term -> onSteps scope subject.IsDiscrete term (scope.Positive term))
    let written = [| for term in plan.At -> onSteps scope subject.IsDiscrete term (scope.NotNegative term) |]
    let amount, isPast = amountOf scope plan, fun (time: float) -> every.IsNone && time < origin * (1.0 - 1e-12)
    let ends =
        if plan.From.IsEmpty then
            [ for word in plan.To -> [||], [| onlyStage faults pick word |] ]
        else
            [ Array.unzip (movesOf faults pick plan) ]
    for time in Option.toList (Array.tryFind isPast written) do
        faults.Note(
            "action-before-start",
            plan.Place
            + " has the time "
            + Show.number time
            + ", and paths start at "
            + Show.number origin
            + ", so it is not applied then. The times of actions are the model's t."
        )
    let distinct = distinctTimes every written
    if distinct.Length < written.Length && faults.Count = before then
        faults.Note(
            "action-times-merged",
            plan.Place
            + " has times that meet as it repeats, and is done once at each meeting. To do it twice, write two actions."
        )
    let times = distinct |> Array.filter (isPast >> not) |> Array.map (fun time -> time - origin)
    [
        // An amount of 0 does nothing, and then leaves the model exactly as it is without the action.
        if faults.Count = before && amount > 0.0 && times.Length > 0 then
            for from, into in ends ->
                {
                    TimedAction.Times = times
                    Every = every
                    From = from
                    To = into
                    IsShare = plan.IsShare
                    Amount = amount
                    Place = plan.Place
                }
    ]

/// `plans` are the blueprint's actions, with the full names of their stages.
let bind (scope: Scope) (blueprint: Blueprint) (subject: Subject) (plans: ActionPlan list) : ActionSchedule =
    if plans.IsEmpty then
        ActionSchedule.None
    else
        checkSteady scope.Faults blueprint
        let origin = blueprint.Start.Time |> Option.fold (fun _ -> scope.Constant) subject.Phase
        let pick = picker scope.Faults (Array.distinct (Array.concat subject.Stages))
        let actions = plans |> List.collect (bindOne scope (subject, origin, pick)) |> Array.ofList
        if subject.Stages |> Array.exists ((<>) subject.Stages[0]) then
            Array.iter (checkPresent scope.Faults subject.Stages) actions
        ActionSchedule(actions, origin, blueprint.LifeCycle |> Option.exists _.Trait.IsSome)

/// The schedule of a model with matrices.
let ofMatrices (scope: Scope) (blueprint: Blueprint) (succession: Succession) (start: Start) : ActionSchedule =
    if blueprint.Actions.IsEmpty then
        ActionSchedule.None
    else
        let stages = Succession.stagesFrom start succession
        bind
            scope
            blueprint
            { IsDiscrete = succession.IsDiscrete; Stages = stages; Phase = start.Time }
            blueprint.Actions

/// Why paths up to a time cannot be followed, in continuous time: an action repeats too often.
let tooMany (schedule: ActionSchedule) (until: float) : Problem list = [
    // An action in every group is one action.
    let written = schedule.Actions |> Array.distinctBy _.Place
    let count = ActionSchedule(written, schedule.Origin, false).CountUpTo until
    if count > float InputLimit.Actions then
        Problem.at
            (written |> Array.minBy (fun action -> defaultArg action.Every infinity)).Place
            ("By the time "
             + Show.number until
             + " there are "
             + Show.number count
             + " actions, over the limit of "
             + Say.count (int64 InputLimit.Actions)
             + ".")
            "Give a longer `every` or an earlier `Until`, or write what is done all the time as a rate."
]

/// Why the actions cannot be applied to individuals.
let fractional (schedule: ActionSchedule) : Problem list = [
    for action in
        Option.toList (
            schedule.Actions
            |> Array.tryFind (fun own -> not own.IsShare && abs (own.Amount - round own.Amount) > Rounding)
        ) ->
        Problem.at
            action.Place
            (Show.number action.Amount + " is not a whole number of individuals.")
            "Give a whole `number`, or a `share`."
]
