/// Reactions as flows. What a reaction takes is paired with what it makes, so S + I -> 2 I is a flow from S to I.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SbmlReactions

/// A part of a reaction: so much from one species to another.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Part = { From: string option; To: string option; Amount: Expr }

/// Pairs losses with gains in their order, as far as their amounts go.
let private paired (losses: (string * Expr) list) (gains: (string * Expr) list) : Part list =
    let part (from: string option) (into: string option) (amount: Expr) : Part = {
        From = from
        To = into
        Amount = amount
    }
    let less (taken: float) (name: string, amount: float) (rest: (string * Expr) list) =
        if amount > taken then (name, Expr.Number(amount - taken)) :: rest else rest
    let next (state: (string * Expr) list * (string * Expr) list) =
        match state with
        | (from, Expr.Number lost) :: others, (into, Expr.Number made) :: rest ->
            let moved = min lost made
            Some(
                part (Some from) (Some into) (Expr.Number moved),
                (less moved (from, lost) others, less moved (into, made) rest)
            )
        | (from, lost) :: others, (into, made) :: rest when lost = made ->
            Some(part (Some from) (Some into) lost, (others, rest))
        | (from, lost) :: others, rest -> Some(part (Some from) None lost, (others, rest))
        | [], (into, made) :: rest -> Some(part None (Some into) made, ([], rest))
        | [], [] -> None
    List.unfold next (losses, gains)

/// What a reaction takes of each species on balance, and what it makes.
let private balance
    (index: SbmlIndex)
    (quantities: SbmlQuantities)
    (reaction: SbmlElement)
    : (string * Expr) list * (string * Expr) list =
    let side (list: string) (isMade: bool) = [
        for reference in reaction.Listed list do
            for id in reference.Attribute "species" |> Option.filter index.Reacts |> Option.toList ->
                id, (isMade, quantities.Stoichiometry reference)
    ]
    let changes = [
        for id, own in List.groupBy fst (side "listOfReactants" false @ side "listOfProducts" true) do
            let total (isMade: bool) =
                Expr.sum [|
                    for _, (way, amount) in own do
                        if way = isMade then
                            amount
                |]
            match Expr.subtract (total true) (total false) with
            | Expr.Number net -> net > 0.0, (id, Expr.Number(abs net))
            | _ when Expr.isZero (total true) -> false, (id, total false)
            | net -> true, (id, net)
    ]
    let gains, losses = changes |> List.filter (snd >> snd >> Expr.isZero >> not) |> List.partition fst
    List.map snd losses, List.map snd gains

/// The flows of a reaction, as a model file has them. Species are paired in the order of their `priority`. All but a
/// first flow of single individuals are coupled to it.
let flows
    (index: SbmlIndex)
    (quantities: SbmlQuantities)
    (priority: string -> int)
    (reaction: SbmlElement)
    : Tree list =
    let law, (losses, gains) = quantities.Law reaction, balance index quantities reaction
    let field (key: string) (value: Tree) : TreeField = { Key = key; KeyLine = reaction.Line; Value = value }
    let text (key: string) (value: string) = field key (Tree.Scalar(reaction.Line, value))
    paired (List.sortBy (fst >> priority) losses) (List.sortBy (fst >> priority) gains)
    |> List.mapi (fun position part ->
        Tree.Fields(
            reaction.Line,
            [|
                for id in Option.toList part.From do
                    text "from" (index.NameOf id)
                for id in Option.toList part.To do
                    text "to" (index.NameOf id)
                field "rate" (quantities.Math.Written(reaction, Expr.multiply part.Amount law))
                if position > 0 || part.Amount <> Expr.one then
                    text "coupled" "true"
            |]
        ))
