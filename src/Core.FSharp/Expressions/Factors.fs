/// Splits bound formulas into numbers times formulas, so that a seasonal factor that many cells share is handled once.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Factors

open System
open System.Collections.Generic

let rec private same (one: Expr) (other: Expr) : bool =
    obj.ReferenceEquals(one, other)
    || match one, other with
       | Expr.Unary(operation, operand), Expr.Unary(second, inner) -> operation = second && same operand inner
       | Expr.Binary(operation, left, right), Expr.Binary(second, first, last) ->
           operation = second && same left first && same right last
       | Expr.If(comparison, _, _, _, _), Expr.If(second, _, _, _, _) ->
           comparison = second && List.forall2 same (Expr.operands one) (Expr.operands other)
       | Expr.Lookup(series, operand), Expr.Lookup(second, inner) ->
           obj.ReferenceEquals(series, second) && same operand inner
       | _ -> one = other

let rec private hashOf (expr: Expr) : int =
    match expr with
    | Expr.Number value -> value.GetHashCode()
    | Expr.Unary(_, operand) -> 31 * hashOf operand + 1
    | Expr.Binary(_, left, right) -> 961 * hashOf left + 31 * hashOf right + 2
    | Expr.Lookup(series, operand) -> 31 * hashOf operand + Runtime.CompilerServices.RuntimeHelpers.GetHashCode series
    | _ -> Expr.operands expr |> List.fold (fun sum operand -> 31 * sum + hashOf operand) 3

/// Equality of formulas that never reads the values of a series.
let comparer: IEqualityComparer<Expr> = HashIdentity.FromFunctions hashOf same

/// A number times a formula.
[<NoEquality; NoComparison>]
type Product = { Number: float; Shape: Expr }

/// Takes the numbers out of a product or a quotient. The shape of a number is 1.
let rec split (expr: Expr) : Product =
    let joined (operation: Binary) (left: Product) (right: Product) =
        let number = if operation.IsMultiply then left.Number * right.Number else left.Number / right.Number
        if abs number > 1e-200 && abs number < 1e200 then
            { Number = number; Shape = Expr.binary operation left.Shape right.Shape }
        else
            { Number = 1.0; Shape = expr }
    match expr with
    | Expr.Number value -> { Number = value; Shape = Expr.one }
    | Expr.Unary(Unary.Negate, operand) -> joined Binary.Multiply { Number = -1.0; Shape = Expr.one } (split operand)
    | Expr.Binary((Binary.Multiply | Binary.Divide) as operation, left, right) ->
        joined operation (split left) (split right)
    | _ -> { Number = 1.0; Shape = expr }

/// The products whose sum is the formula.
let terms (expr: Expr) : Product list =
    let rec gather (factor: float) (part: Expr) (later: Product list) =
        let product = split part
        let number = factor * product.Number
        match product.Shape with
        | Expr.Binary(Binary.Add, left, right) -> gather number left (gather number right later)
        | Expr.Binary(Binary.Subtract, left, right) -> gather number left (gather -number right later)
        | _ -> { product with Number = number } :: later
    gather 1.0 expr []

/// The items of each shape, in the order in which the shapes first appear.
let groupBy (shapeOf: 'T -> Expr) (items: 'T seq) : (Expr * 'T[])[] =
    let places, groups = Dictionary<Expr, ResizeArray<'T>>(comparer), ResizeArray<Expr * ResizeArray<'T>>()
    for item in items do
        let shape = shapeOf item
        match places.TryGetValue shape with
        | true, group -> group.Add item
        | _ ->
            let group = ResizeArray [ item ]
            places[shape] <- group
            groups.Add((shape, group))
    groups.ToArray() |> Array.map (fun (shape, group) -> shape, group.ToArray())
