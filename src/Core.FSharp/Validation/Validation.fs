/// From a blueprint to a model: the one way in which models are made. It applies rules, and solves nothing.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Validation

let prepare (faults: Faults) (blueprint: Blueprint) : Prepared =
    let layout =
        match blueprint.Body with
        | Body.Matrices plan when blueprint.LifeCycle.IsSome ->
            let cycle = blueprint.LifeCycle.Value
            let matrices = TransitionRules.matrices faults blueprint cycle plan
            if cycle.Trait.IsSome then
                TraitShape.check faults blueprint cycle matrices
            Some(Layout.ofPlan faults blueprint.Source matrices)
        | Body.Matrices plan when not plan.Environments.IsEmpty -> Some(Layout.ofPlan faults blueprint.Source plan)
        | _ -> None
    let refusals = List.distinct (blueprint.Refusals @ faults.Refusals)
    {
        Prepared.Blueprint = { blueprint with Refusals = refusals }
        Layout = layout
        Compiler = FlowCompiler()
        Notes = faults.Notes
    }

let redefine (name: string) (formula: Expr) (prepared: Prepared) : Prepared =
    let replace (other: string, term: Term) =
        other, (if other = name then { term with Formula = formula } else term)
    let blueprint =
        if (Elements.tableOf prepared.Blueprint name).IsSome && not (List.contains name (Expr.namesIn formula)) then
            Elements.setWhole name formula prepared.Blueprint
        else
            { prepared.Blueprint with Parameters = List.map replace prepared.Blueprint.Parameters }
    // Transitions hold some definitions written out.
    let isLaidOut (parameters: (string * Term) list) =
        blueprint.LifeCycle
        |> Option.exists (fun cycle -> Replacement.writtenOut parameters cycle.Replacements |> List.contains name)
    if isLaidOut prepared.Blueprint.Parameters || isLaidOut blueprint.Parameters then
        { prepare (Faults()) blueprint with Notes = prepared.Notes }
    else
        { prepared with Blueprint = blueprint }

let private systemOf (faults: Faults) (prepared: Prepared) : Result<WrittenSystem, Problem list> =
    let blueprint = prepared.Blueprint
    match blueprint.Compartments, blueprint.Body with
    | Some flows, Body.Matrices plan ->
        FlowSystem.validate faults prepared.Compiler blueprint flows plan
        |> faults.Result
        |> Result.map WrittenSystem.Flows
    | None, _ when blueprint.LifeCycle |> Option.exists _.Trait.IsSome ->
        TraitRules.validate faults prepared blueprint.LifeCycle.Value |> Result.map WrittenSystem.Stages
    | _ ->
        StageRules.validate faults prepared
        |> Result.map (fun linear ->
            if HistoryRules.isIn blueprint linear.Dynamics then
                WrittenSystem.History linear
            else
                WrittenSystem.Stages linear)

/// In flows, a parameter that is not one number or one formula in t is moved by a factor on the whole of it.
let private movedTo (system: WrittenSystem) (blueprint: Blueprint) (name: string) (formula: Expr) : Expr =
    match system with
    | WrittenSystem.Flows flows when flows.Factors.Contains name ->
        Expr.Binary(Binary.Multiply, formula, (blueprint.Parameters |> List.find (fst >> (=) name) |> snd).Formula)
    | WrittenSystem.Flows _
    | WrittenSystem.Stages _
    | WrittenSystem.History _ -> formula

let rec private bind (faults: Faults) (prepared: Prepared) : Result<Model, Problem list> =
    let blueprint = prepared.Blueprint
    systemOf faults prepared
    |> Result.map (fun system -> {
        Model.Blueprint = blueprint
        System = system
        Notes = prepared.Notes @ faults.Notes |> List.distinctBy _.Code
        Refusals = List.distinct (blueprint.Refusals @ faults.Refusals)
        Summary = Summary.ofSystem system
        Redefine = fun name formula -> bind (Faults()) (redefine name (movedTo system blueprint name formula) prepared)
        Views = Memo()
    })

/// Binds the parameters and checks every number. What `faults` already holds is listed too. The small steps of a
/// derivative, which come through `Redefine`, may move a wave out of step with the period and are not refused for it.
let instantiate (faults: Faults) (prepared: Prepared) : Result<Model, Problem list> =
    bind faults prepared |> Result.map PeriodCut.refuse

let model (faults: Faults) (blueprint: Blueprint) : Result<Model, Problem list> =
    instantiate faults (prepare faults blueprint)

/// The same for the matrices of a view, whose period was not the user's choice.
let linear (faults: Faults) (blueprint: Blueprint) : Result<LinearModel, Problem list> =
    StageRules.validate faults (prepare faults blueprint)
