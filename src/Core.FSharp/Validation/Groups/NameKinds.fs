namespace PopFun.Core

open System.Collections.Generic

/// What a formula depends on, with its parameters written out.
[<RequireQualifiedAccess>]
type internal FormulaKind = {
    /// Whether it is the same in all groups and environments, and reads no state.
    IsPlain: bool
    Height: int
    /// The axes of the matrices in it, along which `mix` sums when it is the first argument.
    Mixed: Set<int>
}

/// Sorts the names of a model with groups or compartments. `isState` knows those that have a value of their own in each
/// group and no definition, such as compartments and sizes. It reports circles of definitions, and those that are too deep.
[<Sealed>]
type internal NameKinds(faults: Faults, blueprint: Blueprint, isState: string -> bool) =
    let groups, lifted = Blueprint.groups blueprint, Elements.lifted blueprint
    let definitions, tables = dict blueprint.Parameters, dict blueprint.Tables
    let pairs = List.concat (Blueprint.replacements blueprint)
    let holders = pairs |> List.groupBy fst |> List.map (fun (name, own) -> name, List.map snd own) |> dict
    let replaced = pairs |> List.map (fun (name, holder) -> holder, name) |> dict
    // None while the kind is being found.
    let kinds = Dictionary<string, FormulaKind option>()
    let varying: FormulaKind = { IsPlain = false; Height = 0; Mixed = Set.empty }

    let isKnown (name: string) : bool =
        definitions.ContainsKey name || isState name || holders.ContainsKey name

    let wholeOf (name: string) : string =
        if lifted.ContainsKey name then lifted[name].Parameter else name

    /// Within its own list a lifted element is a parameter. Elsewhere it is read through the list, whose factor it shares.
    let ofGroup (owner: string option) (name: string) : (string * GroupChoice) option =
        if lifted.ContainsKey name then
            Some((if Option.map wholeOf owner = Some(wholeOf name) then name else wholeOf name), lifted[name].Groups)
        elif isKnown name then
            None
        else
            groups.Split('.', isKnown, name)

    /// In a definition that replaces a parameter, that parameter's name means what it replaces.
    let isReplaced (owner: string option) (name: string) : bool =
        holders.ContainsKey name
        && not (
            owner
            |> Option.map wholeOf
            |> Option.exists (fun own -> replaced.ContainsKey own && replaced[own] = name)
        )

    let joined (parts: FormulaKind list) : FormulaKind = {
        IsPlain = List.forall (fun (part: FormulaKind) -> part.IsPlain) parts
        Height = 1 + List.fold (fun most (part: FormulaKind) -> max most part.Height) 0 parts
        Mixed = Set.unionMany (parts |> List.map _.Mixed)
    }

    let rec kindOf (depth: int) (name: string) : FormulaKind =
        match kinds.TryGetValue name with
        | true, Some kind -> kind
        | true, None ->
            faults.Add(
                definitions[name].Place,
                Say.quoted name + " is defined in a circle.",
                "Give one of the parameters in it a number."
            )
            varying
        | _ ->
            kinds[name] <- None
            let kind = joined [ measure (Some name) depth definitions[name].Formula ]
            kinds[name] <- Some kind
            kind

    and ofName (owner: string option) (depth: int) (name: string) : FormulaKind =
        match ofGroup owner name with
        | _ when owner = Some name && tables.ContainsKey name ->
            let table = tables[name]
            joined [
                { varying with Mixed = if table.IsMatrix then Set.ofArray table.Along else Set.empty }
                for cell in table.Plan.Cells.Formulas do
                    measure owner (depth + 1) cell.Formula
            ]
        | Some(whole, _) when whole = name -> kindOf (depth + 1) name
        | Some(whole, choice) ->
            let kind = joined [ varying; ofName owner (depth + 1) whole ]
            if (List.distinctBy fst choice).Length < choice.Length then
                { kind with Mixed = Set.empty }
            else
                kind
        | None when isReplaced owner name ->
            joined (
                varying
                :: (name :: holders[name] |> List.filter definitions.ContainsKey |> List.map (kindOf (depth + 1)))
            )
        | None when definitions.ContainsKey name -> kindOf (depth + 1) name
        | None -> { varying with IsPlain = not (isState name); Height = 1 }

    and measure (owner: string option) (depth: int) (expr: Expr) : FormulaKind =
        match expr with
        | _ when depth > InputLimit.TreeDepth -> { varying with Height = depth }
        | Expr.Name name -> ofName owner depth name
        | _ ->
            let kind = joined (List.map (measure owner (depth + 1)) (Expr.operands expr))
            match expr with
            | Mix _ -> { varying with Height = kind.Height + 12 }
            | _ -> kind

    do
        for name, term in blueprint.Parameters do
            if (kindOf 0 name).Height > InputLimit.TreeDepth then
                faults.Add(
                    term.Place,
                    "With its parameters written out, this formula is over the limit of 700 levels.",
                    "Simplify it."
                )

    /// `owner` is the parameter in whose definition a formula stands.
    member _.Of(owner: string option, formula: Expr) : FormulaKind = measure owner 0 formula

    member _.IsPlain(parameter: string) : bool = (kindOf 0 parameter).IsPlain

    /// `I.child` is I with the label `child`.
    member _.OfGroup(owner: string option, name: string) : (string * GroupChoice) option = ofGroup owner name

    member _.IsReplaced(owner: string option, name: string) : bool = isReplaced owner name

    /// The parameters that are not plain. In formulas that are written out, each name is a factor of 1.
    member this.Factors: Set<string> =
        blueprint.Parameters |> List.map fst |> List.filter (this.IsPlain >> not) |> Set.ofList
