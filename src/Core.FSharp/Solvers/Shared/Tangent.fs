/// Derivatives of a model's formulas in one of its parameters. There is none where the parameter moves a jump, which a
/// derivative of the formula would miss. The derivatives are symbolic, in forward mode (Griewank & Walther 2008).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Tangent

open System.Collections.Generic

/// The tangent of a choice. On a constant that sits exactly at the corner there is no derivative.
let private sided (left: Expr) (right: Expr) (whenLess: Expr) (otherwise: Expr) : Expr =
    if whenLess = otherwise then whenLess
    elif left.IsNumber && left = right then Expr.Number nan
    else Expr.choose Comparison.Less left right whenLess otherwise

/// The tangent of something that only jumps: when `argument`, which changes by `change`, crosses a threshold.
let private jumping (argument: Expr) (change: Expr) (isAtJump: float -> bool) : Expr option =
    match argument with
    | _ when Expr.isZero change -> Some Expr.zero
    | Expr.Number value -> Some(Expr.Number(if isAtJump value then nan else 0.0))
    | _ -> None

let private ofUnary (operation: Unary) (value: Expr) (change: Expr) : Expr option =
    match operation with
    | Unary.Abs -> Some(sided value Expr.zero (Calculus.ofUnary Unary.Negate value change) change)
    | Unary.Floor -> jumping value change System.Double.IsInteger
    | _ -> Some(Calculus.ofUnary operation value change)

let private ofBinary (operation: Binary) (left: Expr, leftChange: Expr) (right: Expr, rightChange: Expr) : Expr option =
    let smooth (own: Binary) =
        Calculus.ofBinary own (left, leftChange) (right, rightChange)
    match operation with
    | Binary.Min -> Some(sided left right leftChange rightChange)
    | Binary.Max -> Some(sided left right rightChange leftChange)
    | Binary.Mod ->
        jumping (Expr.binary Binary.Divide left right) (smooth Binary.Divide) System.Double.IsInteger
        |> Option.map (Expr.add (smooth operation))
    | _ -> Some(smooth operation)

/// A function from an unbound formula to its bound derivative, when parameter `name` changes by the bound `seed`.
let along (symbols: Symbols) (name: string) (seed: Expr) : Expr -> Expr option =
    let changes = Dictionary<string, Expr option>()
    let isChanging (expr: Expr) =
        match expr with
        | Expr.Name other -> changes.ContainsKey other
        | _ -> false
    let rec derive (expr: Expr) : Expr option =
        let pair (operand: Expr) =
            derive operand |> Option.map (fun change -> symbols.Bind operand, change)
        let both (left: Expr) (right: Expr) (combine: Expr * Expr -> Expr * Expr -> Expr option) =
            Option.map2 combine (pair left) (pair right) |> Option.flatten
        match expr with
        | _ when not (Expr.exists isChanging expr) -> Some Expr.zero
        | Expr.Name other -> changes[other]
        | Expr.Unary(operation, operand) ->
            pair operand |> Option.bind (fun (value, change) -> ofUnary operation value change)
        | Expr.Binary(operation, left, right) -> both left right (ofBinary operation)
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            both left right (fun (first, firstChange) (second, secondChange) ->
                let jump = jumping (Expr.subtract first second) (Expr.subtract firstChange secondChange) ((=) 0.0)
                Option.map2 (Expr.choose comparison first second) (derive whenTrue) (derive whenFalse)
                |> Option.map2 Expr.add jump)
        | _ -> None
    for defined, definition in symbols.Definitions do
        let change = if defined = name then Some seed else derive definition
        if not (Option.exists Expr.isZero change) then
            changes[defined] <- change
    derive

/// Whether a change leaves all these formulas as they are.
let spares (derive: Expr -> Expr option) (formulas: Expr list) : bool =
    List.forall (derive >> Option.exists Expr.isZero) formulas
