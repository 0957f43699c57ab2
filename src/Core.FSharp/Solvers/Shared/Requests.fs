/// Checks of what `simulate` and `extinction` are asked, shared by every kind of model.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Requests

open System

[<Literal>]
let private LongestRun = 1_000_000

[<Literal>]
let private MostCells = 2e7

[<Literal>]
let private MostGenerations = 100_000

let private outside (option: string) (lowest: int) (highest: int) (value: int) : Problem list = [
    if value < lowest || value > highest then
        Problem.at option $"{value} is outside the limits, {lowest} to {highest}." "Give a whole number between them."
]

/// Goes on only when there are no problems.
let unless (problems: Problem list) (next: unit -> Result<'T, Problem list>) : Result<'T, Problem list> =
    if problems.IsEmpty then next () else Error problems

let private isReported (request: SimulationRequest) (time: float) : bool =
    let times = ReportTimes request
    abs (times.At(times.IndexOf time) - time) <= 1e-9 * time

/// The faults of a request for paths of a model with this many stages.
let ofSimulation (stages: int) (request: SimulationRequest) : Problem list = [
    let mostTimes = min LongestRun (int (MostCells / float stages))
    let longest = min (float LongestRun) (float mostTimes * max 1.0 request.Step)
    if not (request.Step > 0.0 && Double.IsFinite request.Step) then
        Problem.at "`Step`" $"{Show.number request.Step} is not a positive time." "Give a time above 0."
    elif not (request.Until >= 0.0 && request.Until <= longest) then
        Problem.at
            "`Until`"
            $"{Show.number request.Until} is outside the limits, 0 to {int longest}."
            "Give a time between them."
    elif request.Until / request.Step > float mostTimes + 1e-9 then
        Problem.at
            "`Step`"
            $"Steps of {Show.number request.Step} up to {Show.number request.Until} are past the limit of {mostTimes} times."
            "Give a longer step, or an earlier `Until`."
    elif not (request.After >= 0.0 && request.After <= request.Until) then
        Problem.at
            "`After`"
            $"{Show.number request.After} is not a time from 0 to the last, {Show.number request.Until}."
            "Give an earlier time, or a later `Until`."
    elif not (isReported request request.After) then
        Problem.at
            "`After`"
            $"{Show.number request.After} is not one of the reported times."
            "Give a whole number of steps. In continuous time, `Step` sets their length."
    yield! outside "`Paths`" 1 Int32.MaxValue request.Paths
    yield! request.Generations |> Option.toList |> List.collect (outside "`Generations`" 1 MostGenerations)
    match request.Below with
    | Some below when not (below > 0.0 && Double.IsFinite below) ->
        Problem.at "`Below`" $"The threshold {Show.number below} is not a positive number." "Give a size above 0."
    | _ -> ()
]

/// Discrete time has nothing between its steps.
let ofDiscreteTime (request: SimulationRequest) : Problem list = [
    if Double.IsFinite request.Until && not (Double.IsInteger request.Until) then
        Problem.at
            "`Until`"
            $"A model in discrete time has no time {Show.number request.Until}."
            "Give a whole number of steps."
    if request.Step <> 1.0 then
        Problem.at "`Step`" "A model in discrete time is reported at each of its steps." "Leave the option out."
]

let ofExtinction (request: ExtinctionRequest) : Problem list = [
    for time in request.Times do
        if not (time >= 0.0 && Double.IsFinite time) then
            Problem.at "`Times`" $"{Show.number time} is not a time after the start." "Give finite times of 0 or more."
    for size in request.Truncations do
        if size < 1 then
            Problem.at "`Truncations`" $"A size of {size} leaves no states." "Give sizes of 1 or more."
]

/// Questions about individuals need a whole number of them.
let ofWholeStart (start: Start) : Problem list = [
    match start.Population |> Array.tryFind (Double.IsInteger >> not) with
    | Some size ->
        Problem.at
            "initial.population"
            $"{Show.number size} is not a whole number of individuals."
            "Give whole numbers, in the model or with `Initial`."
    | None -> ()
]

/// Why a model says too little, or too much, for questions about its individuals. `asker` is the command or option.
let ofIndividuals (asker: string) (model: LinearModel) : Problem list = [
    if not model.BirthsNamed then
        Problem.at
            asker
            "No births are named, so the matrices do not say what happens to one individual."
            "Write `births` apart from survival, or name their cells with `BirthRows` and `BirthColumns`."
    for note in Option.toList model.ExcessSurvival do
        if model.BirthsNamed then
            Problem.at
                asker
                note.Message
                "One individual cannot survive as more than one: move the excess to the births, or take it off if it comes from rounding."
    for plan in Option.toList model.Blueprint.Compartments do
        let statesOf (words: Word list) =
            Transfers.infected (Faults()) { plan with Infected = words }
        let infected = lazy (Set.ofArray (statesOf plan.Infected))
        yield!
            plan.Flows
            |> List.tryFind (fun flow ->
                flow.IsCoupled
                && Array.exists infected.Value.Contains (statesOf (flow.From @ Option.toList flow.To)))
            |> Option.map (FlowPlan.coupled asker)
            |> Option.toList
    yield! ofWholeStart model.Start
]

/// Resolves `Count` against the stages at the times 0, 1, ... of one cycle.
let countedStages (count: string list) (seasons: string[][]) : Result<CountedStages, Problem list> =
    let everyName = seasons |> Array.concat |> Array.distinct
    let words = Selector.words "`Count`" count |> NameList.rejoined everyName
    let fault (word: Word) =
        if seasons |> Array.exists (fun names -> (Selector.fault "stage" names word).IsNone) then
            None
        else
            Selector.fault "stage" everyName word
            |> Option.orElse (Selector.fault "stage" (Array.maxBy Array.length seasons) word)
    let counted (names: string[]) =
        Selector.mask names words |> Array.indexed |> Array.filter snd |> Array.map fst
    unless (List.choose fault words) (fun () ->
        let chosen = Array.map counted seasons
        Ok {
            Names = fun time -> seasons[time % seasons.Length]
            Counted = fun time -> chosen[time % seasons.Length]
            FlowNames = [||]
            Groups = lazy { Names = [||]; States = (fun _ -> [||]); Stages = (fun _ -> [||]); IsStepwise = false }
        })

/// The counted stages of a cycle of so many seasons, sorted into their groups too.
let byGroup (axes: GroupedStages) (seasons: int, isStepwise: bool) (counted: CountedStages) : CountedStages =
    let sorted () : CountedGroups =
        let inSeason (time: int) =
            let names = counted.Names time
            counted.Counted time |> Array.groupBy (fun state -> snd (axes.Place names[state])) |> Map.ofArray
        let found = Array.init seasons inSeason
        let groups = found |> Seq.collect _.Keys |> Seq.distinct |> Seq.sort |> Array.ofSeq
        let states = found |> Array.map (fun own -> groups |> Array.map (own.TryFind >> Option.defaultValue [||]))
        let stages =
            states
            |> Array.mapi (fun time ->
                Array.map (Seq.map (Array.get (counted.Names time)) >> Seq.distinct >> List.ofSeq))
        {
            Names = Array.map (Array.get axes.Groups.Names) groups
            States = fun time -> states[time % seasons]
            Stages = fun time -> stages[time % seasons]
            IsStepwise = isStepwise
        }
    { counted with Groups = Stop.lasting sorted }
