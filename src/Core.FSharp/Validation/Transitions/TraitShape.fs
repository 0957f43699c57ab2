/// The rules for a trait that no parameter changes.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitShape

/// Which stages some words pick; none pick all. A name comes before a position.
let chosen (stages: string[]) (words: Word list) : bool[] =
    let named, others = words |> List.partition (fun word -> Array.contains word.Text stages)
    if named.IsEmpty then
        Selector.mask stages words
    else
        let picked = if others.IsEmpty then Array.create stages.Length false else Selector.mask stages others
        Array.map2
            (fun stage isPicked -> isPicked || named |> List.exists (fun word -> word.Text = stage))
            stages
            picked

let environmentNames (blueprint: Blueprint) : string[] =
    match blueprint.Body with
    | Body.Matrices plan -> [| for environment in plan.Environments -> environment.Name |]
    | Body.Age _
    | Body.Pulses _ -> [||]

/// The names that a kernel reads, at any remove, and that are no parameters: its laws, its sizes and t. Held at one trait, its
/// matrices may not show them all.
let reads (blueprint: Blueprint) : Expr list =
    match blueprint.LifeCycle with
    | Some({ Trait = Some plan } as cycle) ->
        let definitions, seen = dict blueprint.Parameters, System.Collections.Generic.HashSet [ plan.Name; "pi"; "x" ]
        let rec search (found: Expr list) (waiting: string list) =
            match waiting with
            | [] -> List.rev found
            | name :: rest when not (seen.Add name) -> search found rest
            | name :: rest when definitions.ContainsKey name ->
                search found (Expr.namesIn definitions[name].Formula @ rest)
            | name :: rest -> search (Expr.Name name :: found) rest
        let terms = [
            for own in cycle.Transitions do
                yield! own.Rate :: Option.toList own.Chance
                for law in Option.toList own.Next do
                    yield! Distribution.terms law.Distribution
        ]
        search [] (Expr.namesInAll (terms |> List.map _.Formula) @ List.collect (List.map snd) cycle.Replacements)
    | _ -> []

let private checkNext
    (faults: Faults)
    (name: string)
    (stages: string[])
    (hasTrait: bool[])
    (own: TransitionRules.Located)
    : unit =
    match own.Plan.Next with
    | Some law when not hasTrait[own.Into] ->
        faults.Add(
            law.LawPlace,
            "`next` is the law of "
            + name
            + ", which the stage "
            + Say.quoted stages[own.Into]
            + " does not have.",
            "Remove it, or add the stage to those of `trait`."
        )
    | None when hasTrait[own.Into] && (own.Plan.IsBirths || not hasTrait[own.From]) ->
        faults.Add(
            own.Plan.Place,
            (if own.Plan.IsBirths then "Newborns" else "Those from " + Say.quoted stages[own.From])
            + " have no "
            + name
            + " yet.",
            "Give its law, as in next: {law: normal, mean: 2, sd: 0.3}."
        )
    | _ -> ()

/// For a life cycle with a trait, whose matrix model is `plan`.
let check (faults: Faults) (blueprint: Blueprint) (cycle: LifeCyclePlan) (plan: MatrixPlan) : unit =
    let own, stages = cycle.Trait.Value, defaultArg plan.Stages [||]
    for word in own.Stages |> List.filter (fun word -> not (Array.contains word.Text stages)) do
        Selector.fault "stage" stages word |> Option.iter faults.Add
    for rule in plan.Scale do
        faults.Add(
            rule.Cells.Place,
            "`scale` multiplies cells, and a kernel has none.",
            "Put the factor in the transitions."
        )
    if blueprint.Census.IsSome then
        faults.Add(
            own.Place,
            "A census counts stages, and has no trait.",
            "Fit regressions to it, and write them as transitions."
        )
    if faults.Count = 0 then
        TransitionRules.locate faults stages cycle.Transitions
        |> List.iter (checkNext faults own.Name stages (chosen stages own.Stages))

/// The blueprint with each environment's kernel multiplied by a factor. What survival would gain is added to the births.
let scaled (factors: float[]) (blueprint: Blueprint) (cycle: LifeCyclePlan) : Blueprint =
    let name, holder = "the factor", fun (index: int) -> "the factor " + string<int> index
    let factor = Expr.Name name
    let times (isBirths: bool) (by: Expr) (own: TransitionPlan) = {
        own with
            IsBirths = isBirths
            By = Breeders.All
            Chance = None
            Rate = { own.Rate with Formula = Expr.multiply by own.Rate.Formula }
    }
    {
        blueprint with
            Parameters =
                blueprint.Parameters
                @ [
                    for own, value in
                        (name, 1.0) :: List.ofArray (Array.mapi (fun index value -> holder index, value) factors) ->
                        own, Blueprint.number cycle.Place value
                ]
            LifeCycle =
                Some {
                    cycle with
                        Replacements =
                            cycle.Replacements |> List.mapi (fun index replaced -> (name, holder index) :: replaced)
                        Transitions = [
                            for own in cycle.Transitions do
                                if own.IsBirths then
                                    times true factor own
                                else
                                    times false (Expr.binary Binary.Min factor Expr.one) own
                                    times true (Expr.binary Binary.Max (Expr.subtract factor Expr.one) Expr.zero) own
                        ]
                }
    }
