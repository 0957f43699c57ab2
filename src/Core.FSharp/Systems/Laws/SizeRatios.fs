/// Finds rates that depend on the ratios of sizes, as births do on the share of males. They have no value with every
/// size at 0, so a rare population has their limit as all sizes shrink together: the leading term of each formula.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SizeRatios

open System

/// With all sizes multiplied by a small c, a formula is near c^Order times its `Shape`. Zero has an infinite order.
[<NoEquality; NoComparison>]
type private Leading = { Order: float; Shape: Expr; IsExact: bool }

let private term (order: float) (shape: Expr) (parts: Leading list) : Leading = {
    Order = Math.Round(order, 9)
    Shape = shape
    IsExact = parts |> List.forall (fun part -> part.IsExact)
}

/// The part of a term that is of some lower order, or of its own.
let private at (order: float) (own: Leading) : Leading =
    if own.Order = order then
        own
    else
        { Order = order; Shape = Expr.zero; IsExact = own.IsExact && own.Order = infinity }

let private joined (join: Expr -> Expr -> Expr) (left: Leading) (right: Leading) : Leading =
    let order = min left.Order right.Order
    let first, second = at order left, at order right
    term order (join first.Shape second.Shape) [ first; second ]

let private chosen (comparison: Comparison) (left: Leading, right: Leading) (yes: Leading) (no: Leading) : Leading =
    let gap = joined Expr.subtract left right
    let found =
        match gap.Shape with
        | Expr.Number value -> if Expr.holds comparison value 0.0 then yes else no
        | shape -> joined (Expr.choose comparison shape Expr.zero) yes no
    { found with IsExact = found.IsExact && gap.IsExact }

let private ofUnary (operation: Unary) (own: Leading) : Leading option =
    match operation with
    | Unary.Negate
    | Unary.Abs -> Some { own with Shape = Expr.unary operation own.Shape }
    | Unary.Sqrt -> Some(term (0.5 * own.Order) (Expr.unary operation own.Shape) [ own ])
    | _ when own.Order < 0.0 -> None
    | _ -> Some { at 0.0 own with Shape = Expr.unary operation (at 0.0 own).Shape }

let private ofBinary (operation: Binary) (left: Leading) (right: Leading) : Leading option =
    let whole (order: float) =
        Some(term order (Expr.binary operation left.Shape right.Shape) [ left; right ])
    match operation, right.Shape with
    | (Binary.Add | Binary.Subtract), _ -> Some(joined (Expr.binary operation) left right)
    | Binary.Multiply, _ -> whole (left.Order + right.Order)
    // The leading terms have cancelled, and the next are not known.
    | Binary.Divide, Expr.Number 0.0 -> None
    | Binary.Divide, _ -> whole (left.Order - right.Order)
    | Binary.Power, Expr.Number power when right.Order = 0.0 -> whole (left.Order * power)
    | Binary.Power, _ when left.Order = 0.0 && right.Order >= 0.0 -> Some(joined (Expr.binary operation) left right)
    | Binary.Power, _ -> None
    | (Binary.Min | Binary.Max | Binary.Mod), _ when left.Order = right.Order -> whole left.Order
    | Binary.Min, _ -> Some(chosen Comparison.Less (left, right) left right)
    | Binary.Max, _ -> Some(chosen Comparison.Less (left, right) right left)
    | Binary.Mod, _ -> None

let rec private leading (isSize: string -> bool) (formula: Expr) : Leading option =
    match formula, List.map (leading isSize) (Expr.operands formula) with
    | Expr.Number 0.0, _ -> Some(term infinity formula [])
    | Expr.Name name, _ when isSize name -> Some(term 1.0 formula [])
    | _, [] -> Some(term 0.0 formula [])
    | Expr.Unary(operation, _), [ Some own ] -> ofUnary operation own
    | Expr.Binary(operation, _, _), [ Some left; Some right ] -> ofBinary operation left right
    | Expr.If(comparison, _, _, _, _), [ Some left; Some right; Some yes; Some no ] ->
        Some(chosen comparison (left, right) yes no)
    | _ -> None

/// Far under any size that matters, and large enough that a size over it does not overflow.
[<Literal>]
let private Least = 1e-280

/// Makes zero over zero sizes zero, so that with neither males nor females there are no births.
let private guard (isSize: string -> bool) : Expr -> Expr =
    Expr.rewrite (fun node ->
        match node with
        | Expr.Binary(Binary.Divide, top, bottom) when List.exists isSize (Expr.namesIn bottom) ->
            Expr.binary Binary.Divide top (Expr.add bottom (Expr.Number Least))
        | _ -> node)

/// The same variation, with its `Ratios` if the rates of a rare population depend on any.
let detect (variation: Variation) : Variation =
    let names = Set.ofArray (Array.map fst variation.Sizes)
    let limit (formula: Expr) =
        leading names.Contains formula |> Option.filter (fun own -> own.Order >= 0.0) |> Option.map (at 0.0)
    let limits = [
        if names.Count > 1 then
            for season in Array.concat variation.Steps do
                for cell in Array.append season.Births.Cells.Formulas season.Survival.Cells.Formulas ->
                    limit cell.Formula
    ]
    let holdsRatio (own: Leading) =
        (List.filter names.Contains (Expr.namesIn own.Shape)).Length > 1
    if List.exists Option.isNone limits || not (List.exists (Option.exists holdsRatio) limits) then
        variation
    else
        let isScaleFree = variation.Ceilings.Length = 0 && limits |> List.forall (Option.exists _.IsExact)
        let rare (season: SeasonFormulas) =
            { season with Events = None; Broods = [||] }
            |> Variation.mapSeason (fun formula -> guard names.Contains (limit formula).Value.Shape)
        let each = if isScaleFree then 1.0 else 1e-30
        {
            variation with
                Steps = variation.Steps |> Array.map (Array.map (Variation.mapSeason (guard names.Contains)))
                Ratios =
                    Some {
                        RareSteps = variation.Steps |> Array.map (Array.map rare)
                        IsScaleFree = isScaleFree
                        TypicalSizes =
                            variation.Sizes |> Array.map (fun (_, weights) -> each * Array.averageBy Vec.sum weights)
                    }
        }
