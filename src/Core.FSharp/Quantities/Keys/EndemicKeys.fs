/// The keys of where the full model settles: `endemic`, and `invasionR0`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EndemicKeys

let private systemOf (context: Context) : CompartmentSystem option =
    match context.Paths with
    | PathView.Flows system -> Some system
    | PathView.Stages _ -> None

let private settle (context: Context) (effort: Effort) (system: CompartmentSystem) : Answer<EndemicState> =
    EpidemicKeys.followed (fun () ->
        if system.Environments.IsByCalendar then
            EndemicState.ofSystem context.Settings system
        else
            RandomEndemic.ofSystem context.Settings effort.IsFull system)

let private state: Context -> Answer<EndemicState> =
    Context.shared (fun context -> settle context context.Effort (systemOf context).Value)

let private sum (context: Context) (means: Estimate[]) : Estimate =
    let value, error = means |> Array.sumBy _.Value, means |> Array.sumBy _.Error
    Work.judge context.Settings {
        means[0] with
            Value = value
            Error = error
            Converged = means |> Array.forall _.Converged
    }

/// The states of one name are the phases of a delay.
let private byCompartment (context: Context) (found: EndemicState) : ResultValue =
    Array.zip found.Reached.Names found.Means
    |> Array.groupBy fst
    |> Array.map (fun (name, own) -> name, sum context (Array.map snd own))
    |> List.ofArray
    |> EpidemicKeys.ofCompartments "endemic" "the endemic state"

let private chosen (place: string) (words: string list) (context: Context) : Result<int[], Problem list> =
    PathSolver.counted words context.Paths
    |> Result.map (fun stages -> stages.Counted 0)
    |> Result.mapError (List.map (fun problem -> { problem with Place = place }))

let private faults (context: Context) : Problem list = [
    match systemOf context with
    | None ->
        Problem.at
            "`Keys`"
            "Only a compartment model has an endemic state."
            "Write the model as `compartments` and `flows`, or ask for longRunSize."
    | Some system when system.History |> Option.exists _.SteadyFrom.IsNone ->
        Problem.at
            "`Keys`"
            "The rates go on changing with t, or are known only for a time, so the model settles nowhere."
            "Add `period` if the rates repeat, or use `simulate`."
    | Some _ -> ()
]

let private hasDiedOut (states: int[]) (found: EndemicState) : bool =
    states.Length > 0 && states |> Array.forall (fun own -> found.Means[own].Value = 0.0)

/// What the reader should know of a long run, whose `subject` is a plural.
let private regimeNotes (subject: string) (found: EndemicState) : Warning list = [
    let note (code: string) (message: string) = { Code = code; Message = subject + message }
    match found.Regime with
    | EndemicRegime.Repeats periods when periods > 1 ->
        note
            "multi-period-cycle"
            (" settle on a cycle of "
             + Say.counted periods "period"
             + ", and the answer is over that whole cycle.")
    | EndemicRegime.Swings ->
        note "limit-cycle" " keep swinging, on a cycle of their own, and the answer is over its swings."
    | EndemicRegime.Irregular ->
        note
            "irregular"
            " keep swinging with no cycle that was found, as in chaos. The answer is sampled from one long path."
    | EndemicRegime.Steady
    | EndemicRegime.Repeats _
    | EndemicRegime.Random -> ()
]

let private remarks (context: Context) : Warning list = [
    for found in state context |> Answer.toOption |> Option.toList do
        let system = found.Reached
        let endless = Array.zip system.Names found.Means |> Array.filter (fun (_, mean) -> mean.Value = infinity)
        yield! regimeNotes "The compartments" found
        if hasDiedOut system.Infected found then
            {
                Code = "dies-out"
                Message = "From this start the infection dies out, so the endemic state is what it leaves behind."
            }
        if endless.Length > 0 then
            {
                Code = "unbounded"
                Message = "Nothing leaves " + Say.list (Array.map fst endless) + ", so there the mean is infinite."
            }
]

let private invader (context: Context) : Result<int[], Problem list> =
    let system = (systemOf context).Value
    let offer =
        "The infected are "
        + Say.list (system.Infected |> Seq.map (Array.get system.Names) |> Seq.distinct |> Seq.truncate 12)
        + "."
    match context.Options.Invader, chosen "`Invader`" context.Options.Invader context with
    | _ when system.Infected.Length = 0 -> Error [ NoLongRun.nobodyInfected system.Place ]
    | [], _ ->
        Problem.fail
            "`Invader`"
            "invasionR0 is that of some infected compartments, and none is named."
            ("Name them with `Invader`. " + offer)
    | _, Ok states when not (states |> Array.forall (Set.ofArray system.Infected).Contains) ->
        Problem.fail "`Invader`" "It names compartments that are not listed as infected." offer
    | _, found -> found

/// The invader's states, and where the others settle without it. In a random environment that is only a start.
let private invaded: Context -> int[] * Answer<EndemicState> =
    Context.shared (fun context ->
        let states = invader context |> Result.defaultValue [||]
        states, settle context Effort.FirstRound (Invasion.withoutInvader states (systemOf context).Value))

let private invasionR0 (context: Context) : Answer<Estimate> =
    let states, residents = invaded context
    EpidemicKeys.followed (fun () ->
        residents |> Answer.bind (Invasion.r0 context.Settings context.Effort.IsFull states))
    |> Answer.map (Work.judge context.Settings)

let private invasionRemarks (context: Context) : Warning list = [
    let states, residents = invaded context
    for found in residents |> Answer.toOption |> Option.toList do
        yield! regimeNotes "The residents" found
        if hasDiedOut (Invasion.residents states found.Reached) found then
            {
                Code = "dies-out"
                Message =
                    "The other infections die out by themselves, so invasionR0 is the invader's R0 among the hosts that they leave behind."
            }
]

/// For a key of where the full model settles, the long run on which it rests.
let tryLongRun (row: Definition) : (Context -> Answer<EndemicState>) option =
    match row.Name.Split('.')[0] with
    | "endemic" -> Some state
    | "invasionR0" -> Some(invaded >> snd)
    | _ -> None

let private ofFullModel (row: Definition) : Definition =
    row |> Definition.leading |> Definition.onPaths |> Definition.refusedBy faults

let private endemic: Definition =
    Definition.nested
        "endemic"
        "the endemic state"
        "Each compartment's mean size where the full model settles from its start"
        (fun context -> state context |> Answer.map (byCompartment context))
    |> ofFullModel
    |> Definition.remarking remarks

let private totalOf (name: string) (label: string) (states: Context -> Result<int[], Problem list>) : Definition =
    let total (context: Context) =
        state context
        |> Answer.map (fun found ->
            states context |> Result.defaultValue [||] |> Array.map (Array.get found.Means) |> sum context)
    Definition.number name label endemic.Meaning total
    |> ofFullModel
    |> Definition.refusedBy (states >> Problem.listed)
    |> Definition.remarking remarks

let private ofCompartment (word: string) : Definition =
    totalOf (endemic.Name + "." + word) ("the endemic mean of " + word) (chosen "`Key`" [ word ])

/// One compartment's mean, which is named as `endemic.I`.
let tryPart (name: string) : Definition option =
    match name.Split('.', 2) with
    | [| key; word |] when key.Equals(endemic.Name, System.StringComparison.OrdinalIgnoreCase) && word <> "" ->
        Some(ofCompartment word)
    | _ -> None

/// Where a key must be one number, `endemic` is the mean of all the infected.
let asNumber (row: Definition) : Definition =
    let infected (context: Context) =
        match (systemOf context).Value.Infected with
        | [||] ->
            Problem.fail
                "`Key`"
                "No compartment is listed as infected, so endemic is not one number."
                "Name a compartment, as in endemic.S."
        | states -> Ok states
    if row.Name = endemic.Name then
        totalOf endemic.Name "the endemic mean of the infected" infected
    else
        row

/// Where keys must be numbers, `endemic` stands for the mean of each compartment of a model.
let asNumbers (blueprint: Blueprint) (row: Definition) : Definition list =
    match blueprint.Compartments with
    | Some plan when row.Name = endemic.Name -> plan.Compartments |> List.map (fst >> ofCompartment)
    | _ -> [ row ]

let rows: Definition list = [
    endemic
    Definition.number
        "invasionR0"
        "the invasion reproduction number"
        "R0 of the infected compartments of `Invader`, where the others are endemic"
        invasionR0
    |> ofFullModel
    |> Definition.refusedBy (invader >> Problem.listed)
    |> Definition.remarking invasionRemarks
]
