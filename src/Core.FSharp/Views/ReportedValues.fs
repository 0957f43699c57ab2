namespace PopFun.Core

open System.Collections.Generic

/// The parameters that `reported` names, as functions of the time and the compartments. An SBML species that is constant,
/// or is set by a rule, is one of them.
[<Sealed>]
type internal ReportedValues(blueprint: Blueprint, plan: CompartmentPlan, system: CompartmentSystem) =
    let positions = plan.Compartments |> List.mapi (fun position (name, _) -> name, position) |> dict
    let definitions, writtenOut = dict blueprint.Parameters, Dictionary<string, Expr>()

    let rec formulaOf (name: string) : Expr =
        if system.Factors.Contains name && not (writtenOut.ContainsKey name) then
            writtenOut[name] <-
                definitions[name].Formula
                |> Expr.rewrite (fun node ->
                    match node with
                    | Expr.Name used -> formulaOf used
                    | _ -> node)
        writtenOut.GetValueOrDefault(name, Expr.Name name)

    let degrees = Dictionary<Expr, int>(HashIdentity.Reference)

    /// 0 for a formula with no compartment, 1 for one that is linear in them, and otherwise more.
    let rec degree (formula: Expr) : int =
        if not (degrees.ContainsKey formula) then
            degrees[formula] <-
                match formula, List.map degree (Expr.operands formula) with
                | Expr.Name name, _ -> if positions.ContainsKey name then 1 else 0
                | (Expr.Binary((Binary.Add | Binary.Subtract), _, _) | Expr.Unary(Unary.Negate, _)), parts ->
                    List.max parts
                | Expr.Binary(Binary.Multiply, _, _), parts -> min 2 (List.sum parts)
                | Expr.Binary(Binary.Divide, _, _), [ top; 0 ] -> top
                | _, parts -> if List.sum parts = 0 then 0 else 2
        degrees[formula]

    let names = [ for word in plan.Reported -> word.Text ]

    let tape =
        let variable (name: string) =
            if positions.ContainsKey name then Some positions[name] else None
        RateFormulas.tape variable system.Formulas[0] (names |> List.map formulaOf |> Array.ofList)

    static member Of(model: Model) : ReportedValues option =
        match model.Blueprint.Compartments, model.System with
        | Some plan, WrittenSystem.Flows system when not plan.Reported.IsEmpty ->
            Some(ReportedValues(model.Blueprint, plan, system))
        | _ -> None

    member _.Names: string list = names

    /// Whether they are linear in the compartments, so that their means over paths follow from the mean sizes.
    member _.AreLinear: bool = names |> List.forall (fun name -> degree (formulaOf name) <= 1)

    /// Whether they are the same function on every path, when these parameters are drawn.
    member _.AreFixed(drawn: string list) : bool =
        not system.Environments.IsByPeriod
        && drawn |> List.forall (fun name -> not (Assignment.reaches blueprint name names))

    /// The sizes at a time after the start, with these values after them.
    member _.After(elapsed: float, sizes: (string * float) list) : (string * float) list =
        let state = Array.zeroCreate positions.Count
        for name, size in sizes do
            state[positions[name]] <- state[positions[name]] + size
        sizes @ List.zip names (List.ofArray (tape.At(system.Start.Time + elapsed, state)))
