/// The operators of SBML's subset of MathML, as formulas. True is 1, and false is 0.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MathOperators

open System

let private over (top: Expr) (bottom: Expr) : Expr = Expr.binary Binary.Divide top bottom
let private inverse: Expr -> Expr = over Expr.one
let private negated: Expr -> Expr = Expr.unary Unary.Negate
let private root: Expr -> Expr = Expr.unary Unary.Sqrt
let private logOf: Expr -> Expr = Expr.unary Unary.Log
let private squared (value: Expr) : Expr = Expr.binary Binary.Power value (Expr.Number 2.0)
let private half (value: Expr) : Expr = over value (Expr.Number 2.0)

/// One of two formulas, by whether a condition is other than zero.
let choose (condition: Expr) (yes: Expr) (no: Expr) : Expr =
    match condition with
    | Expr.If(comparison, left, right, Expr.Number 1.0, Expr.Number 0.0) -> Expr.If(comparison, left, right, yes, no)
    | Expr.If(comparison, left, right, Expr.Number 0.0, Expr.Number 1.0) -> Expr.If(comparison, left, right, no, yes)
    | _ -> Expr.choose Comparison.Less Expr.zero (Expr.unary Unary.Abs condition) yes no

let private truth (condition: Expr) : Expr = choose condition Expr.one Expr.zero
let private opposite (condition: Expr) : Expr = choose condition Expr.zero Expr.one

let private all (conditions: Expr list) : Expr =
    List.foldBack (fun condition rest -> choose condition rest Expr.zero) conditions Expr.one

let private any (conditions: Expr list) : Expr =
    List.foldBack (fun condition rest -> choose condition Expr.one rest) conditions Expr.zero

let private ceiling: Expr -> Expr = negated >> Expr.unary Unary.Floor >> negated

/// The whole part of a quotient, which is rounded towards zero.
let private quotient (top: Expr) (bottom: Expr) : Expr =
    let ratio = over top bottom
    Expr.choose Comparison.Less ratio Expr.zero (ceiling ratio) (Expr.unary Unary.Floor ratio)

let private exponentials (operation: Binary) (value: Expr) : Expr =
    half (Expr.binary operation (Expr.unary Unary.Exp value) (Expr.unary Unary.Exp (negated value)))

let private arcsine (value: Expr) : Expr =
    let angle = Expr.unary Unary.Atan (over value (Expr.add Expr.one (root (Expr.subtract Expr.one (squared value)))))
    Expr.multiply (Expr.Number 2.0) angle

let private arccosine (value: Expr) : Expr = Expr.subtract (Expr.Number(0.5 * Math.PI)) (arcsine value)
let private arcsinh (value: Expr) : Expr =
    logOf (Expr.add value (root (Expr.add (squared value) Expr.one)))
let private arccosh (value: Expr) : Expr =
    logOf (Expr.add value (root (Expr.subtract (squared value) Expr.one)))
let private arctanh (value: Expr) : Expr =
    half (logOf (over (Expr.add Expr.one value) (Expr.subtract Expr.one value)))
let private tangent (value: Expr) : Expr =
    over (Expr.unary Unary.Sin value) (Expr.unary Unary.Cos value)

let private ofOne (name: string) : (Expr -> Expr) option =
    match name with
    | "minus" -> Some negated
    | "abs" -> Some(Expr.unary Unary.Abs)
    | "exp" -> Some(Expr.unary Unary.Exp)
    | "ln" -> Some logOf
    | "floor" -> Some(Expr.unary Unary.Floor)
    | "ceiling" -> Some ceiling
    | "factorial" -> Some(Expr.add Expr.one >> Expr.unary Unary.Gamma)
    | "not" -> Some opposite
    | "sin" -> Some(Expr.unary Unary.Sin)
    | "cos" -> Some(Expr.unary Unary.Cos)
    | "tan" -> Some tangent
    | "sec" -> Some(Expr.unary Unary.Cos >> inverse)
    | "csc" -> Some(Expr.unary Unary.Sin >> inverse)
    | "cot" -> Some(fun value -> over (Expr.unary Unary.Cos value) (Expr.unary Unary.Sin value))
    | "sinh" -> Some(exponentials Binary.Subtract)
    | "cosh" -> Some(exponentials Binary.Add)
    | "tanh" -> Some(Expr.unary Unary.Tanh)
    | "sech" -> Some(exponentials Binary.Add >> inverse)
    | "csch" -> Some(exponentials Binary.Subtract >> inverse)
    | "coth" -> Some(Expr.unary Unary.Tanh >> inverse)
    | "arcsin" -> Some arcsine
    | "arccos" -> Some arccosine
    | "arctan" -> Some(Expr.unary Unary.Atan)
    | "arcsec" -> Some(inverse >> arccosine)
    | "arccsc" -> Some(inverse >> arcsine)
    | "arccot" -> Some(inverse >> Expr.unary Unary.Atan)
    | "arcsinh" -> Some arcsinh
    | "arccosh" -> Some arccosh
    | "arctanh" -> Some arctanh
    | "arcsech" -> Some(inverse >> arccosh)
    | "arccsch" -> Some(inverse >> arcsinh)
    | "arccoth" -> Some(inverse >> arctanh)
    | _ -> None

/// Each operand against the next.
let private chained (comparison: Comparison) (operands: Expr list) : Expr =
    all [
        for left, right in List.pairwise operands -> Expr.choose comparison left right Expr.one Expr.zero
    ]

/// None for an unknown operator, or the wrong number of operands. `qualifier` is the degree of a root or the base of a log.
let apply (name: string) (qualifier: Expr option) (operands: Expr list) : Expr option =
    match name, operands, qualifier with
    | "root", [ value ], (None | Some(Expr.Number 2.0)) -> Some(root value)
    | "root", [ value ], Some degree -> Some(Expr.binary Binary.Power value (inverse degree))
    | "log", [ value ], _ -> Some(over (logOf value) (logOf (defaultArg qualifier (Expr.Number 10.0))))
    | _, _, Some _ -> None
    | "plus", _, _ when operands.Length > 32 -> Some(Expr.sum (Array.ofList operands))
    | "plus", _, _ -> Some(List.fold Expr.add Expr.zero operands)
    | "times", _, _ -> Some(List.fold (Expr.binary Binary.Multiply) Expr.one operands)
    | "minus", [ left; right ], _ -> Some(Expr.subtract left right)
    | "divide", [ left; right ], _ -> Some(over left right)
    | "power", [ Expr.Number Math.E; right ], _ -> Some(Expr.unary Unary.Exp right)
    | "power", [ left; right ], _ -> Some(Expr.binary Binary.Power left right)
    | "quotient", [ left; right ], _ -> Some(quotient left right)
    | "rem", [ left; right ], _ -> Some(Expr.subtract left (Expr.multiply right (quotient left right)))
    | "min", _ :: _, _ -> Some(List.reduce (Expr.binary Binary.Min) operands)
    | "max", _ :: _, _ -> Some(List.reduce (Expr.binary Binary.Max) operands)
    | "eq", _, _ -> Some(chained Comparison.Equal operands)
    | "neq", [ _; _ ], _ -> Some(opposite (chained Comparison.Equal operands))
    | "lt", _, _ -> Some(chained Comparison.Less operands)
    | "leq", _, _ -> Some(chained Comparison.AtMost operands)
    | "gt", _, _ -> Some(chained Comparison.Less (List.rev operands))
    | "geq", _, _ -> Some(chained Comparison.AtMost (List.rev operands))
    | "and", _, _ -> Some(all operands)
    | "or", _, _ -> Some(any operands)
    | "xor", _, _ ->
        Some(List.fold (fun found next -> Expr.unary Unary.Abs (Expr.subtract found (truth next))) Expr.zero operands)
    | "implies", [ left; right ], _ -> Some(any [ opposite left; right ])
    | _, [ value ], _ -> ofOne name |> Option.map (fun operator -> operator value)
    | _ -> None
