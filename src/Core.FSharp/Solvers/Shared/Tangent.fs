/// Derivatives of a model's formulas in one of its parameters.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Tangent

open System.Collections.Generic

/// Marks a formula whose jumps move with the parameter, which a derivative of the formula would miss.
let private moving: Expr = Expr.Name "moving"

let movesJumps (tangent: Expr) : bool = Expr.exists _.IsName tangent

let private over (left: Expr) (right: Expr) : Expr =
    if Expr.isZero left then left else Expr.binary Binary.Divide left right

/// The tangent of a choice. On a constant that sits exactly at the corner there is no derivative.
let private sided (left: Expr) (right: Expr) (whenLess: Expr) (otherwise: Expr) : Expr =
    if whenLess = otherwise then whenLess
    elif left.IsNumber && left = right then Expr.Number nan
    else Expr.choose Comparison.Less left right whenLess otherwise

/// The tangent of something that only jumps: when `argument`, which changes by `change`, crosses a threshold.
let private jumping (argument: Expr) (change: Expr) (isAtJump: float -> bool) : Expr =
    match argument with
    | _ when Expr.isZero change -> Expr.zero
    | Expr.Number value -> Expr.Number(if isAtJump value then nan else 0.0)
    | _ -> moving

let private ofUnary (operation: Unary) (value: Expr) (change: Expr) : Expr =
    let negated = Expr.multiply (Expr.Number -1.0) change
    match operation with
    | Unary.Negate -> negated
    | Unary.Exp -> Expr.multiply change (Expr.unary Unary.Exp value)
    | Unary.Log -> over change value
    | Unary.Sqrt -> over change (Expr.multiply (Expr.Number 2.0) (Expr.unary Unary.Sqrt value))
    | Unary.Sin -> Expr.multiply change (Expr.unary Unary.Cos value)
    | Unary.Cos -> Expr.multiply negated (Expr.unary Unary.Sin value)
    | Unary.Abs -> sided value Expr.zero negated change
    | Unary.Floor -> jumping value change System.Double.IsInteger

let private ofBinary (operation: Binary) (left: Expr, leftChange: Expr) (right: Expr, rightChange: Expr) : Expr =
    let ratio = Expr.binary Binary.Divide left right
    let ratioChange () =
        over (Expr.subtract leftChange (Expr.multiply ratio rightChange)) right
    match operation with
    | Binary.Add -> Expr.add leftChange rightChange
    | Binary.Subtract -> Expr.subtract leftChange rightChange
    | Binary.Multiply -> Expr.add (Expr.multiply leftChange right) (Expr.multiply left rightChange)
    | Binary.Divide -> ratioChange ()
    | Binary.Power ->
        let inBase =
            Expr.multiply
                leftChange
                (Expr.multiply right (Expr.binary Binary.Power left (Expr.subtract right Expr.one)))
        let grown = Expr.multiply (Expr.binary Binary.Power left right) (Expr.unary Unary.Log left)
        Expr.add inBase (Expr.multiply rightChange (Expr.choose Comparison.Equal left Expr.zero Expr.zero grown))
    | Binary.Min -> sided left right leftChange rightChange
    | Binary.Max -> sided left right rightChange leftChange
    | Binary.Mod ->
        let smooth = Expr.subtract leftChange (Expr.multiply rightChange (Expr.unary Unary.Floor ratio))
        Expr.add smooth (jumping ratio (ratioChange ()) System.Double.IsInteger)

/// A function from an unbound formula to its bound derivative, when parameter `name` changes by the bound `seed`.
let along (symbols: Symbols) (name: string) (seed: Expr) : Expr -> Expr =
    let changes = Dictionary<string, Expr>()
    let rec derive (expr: Expr) : Expr =
        let pair (operand: Expr) = symbols.Bind operand, derive operand
        match expr with
        | Expr.Name other -> changes.GetValueOrDefault(other, Expr.zero)
        | _ when
            not (
                expr
                |> Expr.exists (function
                    | Expr.Name other -> changes.ContainsKey other
                    | _ -> false)
            )
            ->
            Expr.zero
        | Expr.Unary(operation, operand) -> pair operand ||> ofUnary operation
        | Expr.Binary(operation, left, right) -> ofBinary operation (pair left) (pair right)
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            let (first, firstChange), (second, secondChange) = pair left, pair right
            let jump = jumping (Expr.subtract first second) (Expr.subtract firstChange secondChange) ((=) 0.0)
            Expr.add jump (Expr.choose comparison first second (derive whenTrue) (derive whenFalse))
        | _ -> moving
    for defined, definition in symbols.Definitions do
        let change = if defined = name then seed else derive definition
        if not (Expr.isZero change) then
            changes[defined] <- change
    derive
