/// From transitions between stages to the two matrices of each environment.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TransitionRules

/// A transition with its stages found.
[<NoEquality; NoComparison>]
type Located = { Plan: TransitionPlan; From: int; Into: int }

/// The stages of a model that lists none: those that its transitions name, in order.
let stagesOf (transitions: TransitionPlan list) : string[] =
    match transitions |> List.collect (fun plan -> Option.toList plan.From @ Option.toList plan.To) with
    | [] -> Names.numbered 1
    | words -> words |> List.map _.Text |> List.distinct |> Array.ofList

let locate (faults: Faults) (stages: string[]) (transitions: TransitionPlan list) : Located list =
    let find = Selector.single faults "stage" stages
    let stage (plan: TransitionPlan) (key: string) (word: Word option) =
        match word with
        | Some name -> find name
        | None when stages.Length = 1 -> Some 0
        | None ->
            faults.Add(
                plan.Place,
                "`" + key + "` is missing.",
                "With several stages, name one of " + Say.list stages + "."
            )
            None
    transitions
    |> List.choose (fun plan ->
        (stage plan "from" plan.From, stage plan "to" plan.To)
        ||> Option.map2 (fun from into -> { Plan = plan; From = from; Into = into }))

/// The first state of each stage, and last the number of states.
let firsts (stages: string[]) (located: Located list) : int[] =
    located
    |> List.choose (fun own -> own.Plan.After |> Option.map (fun steps -> own.From, steps))
    |> StagePhases.firsts stages.Length

/// The transitions between states, where some stages have several.
let private betweenStates (firsts: int[]) (located: Located list) : Located list = [
    for own in located do
        for from, into in StagePhases.moves firsts own.Plan.After (own.From, own.Into) ->
            { own with From = from; Into = into }
]

let private checkDurations (faults: Faults) (cycle: LifeCyclePlan) (firsts: int[]) (located: Located list) : unit =
    for own in located do
        if own.Plan.After.IsSome && cycle.Trait.IsSome then
            faults.Add(own.Plan.Place, "`after` cannot be used beside a `trait`.", "Write a stage for each step.")
        elif
            own.From = own.Into
            && not own.Plan.IsBirths
            && own.Plan.After.IsNone
            && firsts[own.From + 1] - firsts[own.From] > 1
        then
            faults.Add(
                own.Plan.Place,
                "This stage lasts a fixed time, so staying in it is already part of the transition with `after`.",
                "Remove this one: `survival` there is the chance in each of its steps."
            )

/// A transition with every formula changed.
let mapTerms (change: Term -> Term) (plan: TransitionPlan) : TransitionPlan = {
    plan with
        Rate = change plan.Rate
        Chance = Option.map change plan.Chance
        Next =
            plan.Next
            |> Option.map (fun law -> { law with Distribution = Distribution.map change law.Distribution })
}

/// The transitions of each environment, with its parameters in place.
let byEnvironment
    (faults: Faults)
    (blueprint: Blueprint)
    (cycle: LifeCyclePlan)
    (located: Located list)
    : Located list list = [
    for replaced in cycle.Replacements do
        let change = Replacement.within faults blueprint.Parameters replaced
        [ for own in located -> { own with Plan = mapTerms change own.Plan } ]
]

/// Whether some births are not simply Poisson for all.
let hasBreeders (transitions: TransitionPlan list) : bool =
    transitions |> List.exists (fun plan -> not plan.By.IsAll || plan.Chance.IsSome)

/// Whether only survivors breed, so that a birth dates from the end of its step.
let isBySurvivors (transitions: TransitionPlan list) : bool =
    let births = transitions |> List.filter _.IsBirths
    not births.IsEmpty && births |> List.forall _.By.IsSurvivors

let private matrix (place: string) (size: int) (located: Located list) : FormulaMatrixPlan =
    let placeOf (row: int) (column: int) =
        located
        |> List.tryFind (fun own -> own.Into = row && own.From = column)
        |> Option.fold (fun _ own -> own.Plan.Rate.Place) place
    [ for own in located -> { Row = own.Into; Column = own.From; Formula = own.Plan.Rate.Formula } ]
    |> FormulaMatrix.withTerms (Dense.zeros size size)
    |> FormulaMatrixPlan.unlabelled place placeOf

let private environment
    (place: string)
    (size: int)
    (written: EnvironmentPlan)
    (located: Located list)
    : EnvironmentPlan =
    let births, survival = located |> List.partition _.Plan.IsBirths
    let plans = located |> List.map _.Plan
    {
        written with
            Content = Content.Split(Some(matrix place size births), Some(matrix place size survival))
            BySurvivors = isBySurvivors plans
            Broods = [
                for own in (if hasBreeders plans then births else []) ->
                    {
                        Parent = own.From
                        By = own.Plan.By
                        Chance = own.Plan.Chance
                        Weights = [| own.Into, own.Plan.Rate |]
                        Place = own.Plan.Place
                    }
            ]
    }

/// The matrix model that a blueprint's transitions make of `plan`, which names its stages and environments.
let matrices (faults: Faults) (blueprint: Blueprint) (cycle: LifeCyclePlan) (plan: MatrixPlan) : MatrixPlan =
    let stages = plan.Stages |> Option.defaultWith (fun () -> stagesOf cycle.Transitions)
    for law in cycle.Transitions |> List.choose _.Next |> List.filter (fun _ -> cycle.Trait.IsNone) do
        faults.Add(
            law.LawPlace,
            "`next` is the law of a trait, and the model has none.",
            "Add `trait`, or remove `next`."
        )
    let located, counted = locate faults stages cycle.Transitions, Faults()
    let bounds = firsts stages located
    let size = Array.last bounds
    let fits =
        counted.Within(cycle.Place, size, InputLimit.Stages, (if size > stages.Length then "stage step" else "stage"))
        && counted.Reserve(cycle.Place, pown (int64 size) 2 * int64 plan.Environments.Length)
    let ofEnvironment (written: EnvironmentPlan) (own: Located list) =
        let all = locate faults stages (CensusTransitions.ofEnvironment stages written) @ own
        checkDurations faults cycle bounds all
        environment cycle.Place size written (betweenStates bounds all)
    List.iter faults.Add counted.Problems
    {
        plan with
            Stages = Some(if fits then StagePhases.names stages bounds else stages)
            Environments =
                if fits then
                    List.map2 ofEnvironment plan.Environments (byEnvironment faults blueprint cycle located)
                else
                    [ for own in plan.Environments -> { own with Content = Content.Unreadable } ]
    }

/// A negative rate may hide in a sum, so each transition's is checked on its own.
let checkRates (scope: Scope) (blueprint: Blueprint) (cycle: LifeCyclePlan) : unit =
    for replaced in cycle.Replacements do
        let change = Replacement.within scope.Faults blueprint.Parameters replaced
        for plan in cycle.Transitions do
            match scope.Bind(change plan.Rate) with
            | Expr.Number value when value < -Signs.Rounding && scope.Faults.Count = 0 ->
                scope.Faults.Add(
                    plan.Rate.Place,
                    Show.number value + " is negative.",
                    "Births and survival are 0 or more."
                )
            | _ -> ()
