/// Reactions as flows. What a reaction takes is paired with what it makes, so S + I -> 2 I is a flow from S to I.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SbmlReactions

open System.Collections.Generic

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

/// The species that some rate uses. The others only count cases.
let private usedBy (reactions: SbmlElement list) : HashSet<string> =
    HashSet [
        for reaction in reactions do
            for part in reaction.Descendants do
                if part.Name = "ci" then
                    part.Text
    ]

/// The flows of all reactions, as a model file has them. All but a reaction's first flow of single individuals are coupled.
/// A reaction that turns the uninfected into the infected is an infection, as T + V -> I is. In a model that has one,
/// what the infected turn into, as in the burst I -> 50 V, is not new.
let flows (index: SbmlIndex) (quantities: SbmlQuantities) (infected: HashSet<string>) : Tree list =
    let used, balances = usedBy index.Reactions, List.map (balance index quantities) index.Reactions
    let isInfected (id: string, _: Expr) = infected.Contains id
    let infects (losses: (string * Expr) list, gains: (string * Expr) list) =
        List.exists isInfected gains && not (List.forall isInfected losses)
    let hasInfection = List.exists infects balances
    let ofReaction (reaction: SbmlElement) (losses: (string * Expr) list, gains: (string * Expr) list) =
        let law, isOnward = quantities.Law reaction, hasInfection && not losses.IsEmpty && List.forall isInfected losses
        let field (key: string) (value: Tree) : TreeField = { Key = key; KeyLine = reaction.Line; Value = value }
        let text (key: string) (value: string) = field key (Tree.Scalar(reaction.Line, value))
        let flow (position: int) (part: Part) = [|
            for id in Option.toList part.From do
                text "from" (index.NameOf id)
            for id in Option.toList part.To do
                text "to" (index.NameOf id)
            field "rate" (quantities.Math.Written(reaction, Expr.multiply part.Amount law))
            if isOnward && part.From.IsNone && Option.exists infected.Contains part.To then
                text "new" "false"
            if position > 0 || part.Amount <> Expr.one then
                text "coupled" "true"
        |]
        let isInfection = infects (losses, gains)
        paired
            (List.sortBy (fun loss -> isInfected loss = isInfection) losses)
            (List.sortBy (fun gain -> not (isInfected gain), not (used.Contains(fst gain))) gains)
        |> List.mapi (fun position part -> Tree.Fields(reaction.Line, flow position part))
    List.concat (List.map2 ofReaction index.Reactions balances)
