/// Formulas in an environment that replaces some parameters. Each replaced value is a parameter of its own, as `wet.beta`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Replacement

open System.Collections.Generic

/// Rewrites a formula for one environment. A replaced name becomes its holder, and a parameter that uses one is written
/// out. In the holder's own definition the name that it replaces keeps its usual value.
let within (faults: Faults) (parameters: (string * Term) list) (replaced: (string * string) list) : Term -> Term =
    let definitions, holders = dict parameters, dict replaced
    // What each name becomes, with the number of operations in that; none where it stays as it is.
    let known = Dictionary<string, (Expr * int) option>()
    let rec rewritten (own: string) (depth: int) (term: Term) : (Expr * int) option =
        let changes =
            Expr.namesIn term.Formula
            |> List.choose (fun name ->
                if name = own then
                    None
                else
                    find (depth + 1) name |> Option.map (fun found -> name, found))
            |> Map.ofList
        let size = ref 0
        let replace (node: Expr) =
            let found, count =
                match node with
                | Expr.Name name -> defaultArg (changes.TryFind name) (node, 1)
                | _ -> node, 1
            size.Value <- min (size.Value + count) (InputLimit.TreeNodes + 1)
            found
        if changes.IsEmpty then
            None
        else
            let formula = Expr.rewrite replace term.Formula
            if size.Value <= InputLimit.TreeNodes then
                Some(formula, size.Value)
            else
                let cause = "With its parameters written out, this formula is over the limit of 100,000 operations."
                Some(Expr.Number(faults.Unknown(term.Place, cause, "Simplify it.")), 1)
    and find (depth: int) (name: string) : (Expr * int) option =
        if depth > InputLimit.TreeDepth && definitions.ContainsKey name then
            let cause = "Parameters are defined from each other to a depth of over 700."
            Some(Expr.Number(faults.Unknown(definitions[name].Place, cause, "Simplify them.")), 1)
        else
            if not (known.ContainsKey name) then
                known[name] <- None
                known[name] <-
                    if holders.ContainsKey name then
                        rewritten name depth definitions[holders[name]]
                        |> Option.orElse (Some(Expr.Name holders[name], 1))
                    elif definitions.ContainsKey name then
                        rewritten name depth definitions[name]
                    else
                        None
            known[name]
    fun term ->
        if replaced.IsEmpty then
            term
        else
            rewritten "" 0 term |> Option.fold (fun _ (formula, _) -> { term with Formula = formula }) term

/// The parameters that `within` writes out in some environment, so that no formula there shows their names.
let writtenOut (parameters: (string * Term) list) (replacements: (string * string) list list) : string list =
    let replaced = replacements |> List.concat |> List.map (fun (name, holder) -> holder, name) |> dict
    let moved = HashSet replaced.Values
    let uses (name: string, term: Term) =
        Expr.namesIn term.Formula
        |> List.exists (fun used -> moved.Contains used && not (replaced.ContainsKey name && replaced[name] = used))
    let rec grow () =
        let users = parameters |> List.filter uses |> List.map fst
        if List.filter moved.Add users |> List.isEmpty then users else grow ()
    if replaced.Count = 0 then [] else grow ()
