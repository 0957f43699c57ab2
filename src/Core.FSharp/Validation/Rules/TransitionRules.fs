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
    let cells, counted = pown (int64 stages.Length) 2 * int64 plan.Environments.Length, Faults()
    let environments =
        if
            counted.Within(cycle.Place, stages.Length, InputLimit.Stages, "stage")
            && counted.Reserve(cycle.Place, cells)
        then
            let withCensus (written: EnvironmentPlan) (own: Located list) =
                locate faults stages (CensusTransitions.ofEnvironment stages written) @ own
            locate faults stages cycle.Transitions
            |> byEnvironment faults blueprint cycle
            |> List.map2 withCensus plan.Environments
            |> List.map2 (environment cycle.Place stages.Length) plan.Environments
        else
            List.iter faults.Add counted.Problems
            [ for own in plan.Environments -> { own with Content = Content.Unreadable } ]
    { plan with Stages = Some stages; Environments = environments }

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
