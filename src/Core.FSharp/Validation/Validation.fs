/// From a blueprint to a model: the one way in which models are made. It applies rules, and solves nothing.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Validation

let prepare (faults: Faults) (blueprint: Blueprint) : Prepared =
    let layout =
        match blueprint.Body with
        // Each group is laid out on its own.
        | _ when blueprint.Sites.IsSome -> None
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
    if
        blueprint.Sites.IsNone
        && (isLaidOut prepared.Blueprint.Parameters || isLaidOut blueprint.Parameters)
    then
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

/// A model without flows or groups, which is linear as it stands.
let private ofStages (faults: Faults) (prepared: Prepared) : Result<LinearModel, Problem list> =
    match prepared.Blueprint.LifeCycle with
    | Some cycle when cycle.Trait.IsSome -> TraitRules.validate faults prepared cycle
    | _ -> StageRules.validate faults prepared

/// One of the `factors`, which is not one number or one formula in t, is moved by a factor on the whole of it.
let private movedTo (factors: Set<string>) (blueprint: Blueprint) (name: string) (formula: Expr) : Expr =
    if factors.Contains name then
        Expr.Binary(Binary.Multiply, formula, (blueprint.Parameters |> List.find (fst >> (=) name) |> snd).Formula)
    else
        formula

let rec private bind (faults: Faults) (prepared: Prepared) : Result<Model, Problem list> =
    let blueprint = prepared.Blueprint
    let model (system: Lazy<WrittenSystem>) (groups: GroupSystem option) (factors: Set<string>) (summary: string) = {
        Model.Blueprint = blueprint
        Written = system
        Groups = groups
        Notes = prepared.Notes @ faults.Notes |> List.distinctBy _.Code
        Refusals = List.distinct (blueprint.Refusals @ faults.Refusals)
        Summary = summary
        Redefine = fun name formula -> bind (Faults()) (redefine name (movedTo factors blueprint name formula) prepared)
        Views = Memo()
    }
    let ofGroups (groups: GroupSystem) =
        let whole () =
            groups.Structured
            |> Option.defaultWith (fun () -> Result.defaultValue groups.Local[0] groups.Expanded.Value)
            |> WrittenSystem.Stages
        model (Stop.lasting whole) (Some groups) groups.Factors (Summary.ofGroups groups)
    let ofSystem (system: WrittenSystem) =
        let factors =
            match system with
            | WrittenSystem.Flows flows -> flows.Factors
            | WrittenSystem.Stages _
            | WrittenSystem.History _ -> Set.empty
        model (System.Lazy<WrittenSystem>(system)) None factors (Summary.ofSystem system)
    match blueprint.Sites with
    | Some sites ->
        GroupRules.validate faults { Prepare = prepare; Validate = ofStages } blueprint sites
        |> Result.map ofGroups
    | None -> systemOf faults prepared |> Result.map ofSystem

/// Binds the parameters and checks every number. What `faults` already holds is listed too. The small steps of a
/// derivative, which come through `Redefine`, may move a wave out of step with the period and are not refused for it.
let instantiate (faults: Faults) (prepared: Prepared) : Result<Model, Problem list> =
    bind faults prepared |> Result.map PeriodCut.refuse

let model (faults: Faults) (blueprint: Blueprint) : Result<Model, Problem list> =
    instantiate faults (prepare faults blueprint)

/// The same for the matrices of a view, whose period was not the user's choice.
let linear (faults: Faults) (blueprint: Blueprint) : Result<LinearModel, Problem list> =
    StageRules.validate faults (prepare faults blueprint)
