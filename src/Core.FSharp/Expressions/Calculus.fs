/// The chain rule for the functions and operators of expressions. Each takes values with their changes, and gives the
/// change of the result. At a corner it gives one side, and at a jump the slope beside it.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Calculus

/// A quotient that is zero when its top is, whatever its bottom.
let over (left: Expr) (right: Expr) : Expr =
    if Expr.isZero left then left else Expr.binary Binary.Divide left right

let ofUnary (operation: Unary) (value: Expr) (change: Expr) : Expr =
    let negated = Expr.multiply (Expr.Number -1.0) change
    match operation with
    | Unary.Negate -> negated
    | Unary.Exp -> Expr.multiply change (Expr.unary Unary.Exp value)
    | Unary.Log -> over change value
    | Unary.Sqrt -> over change (Expr.multiply (Expr.Number 2.0) (Expr.unary Unary.Sqrt value))
    | Unary.Sin -> Expr.multiply change (Expr.unary Unary.Cos value)
    | Unary.Cos -> Expr.multiply negated (Expr.unary Unary.Sin value)
    | Unary.Abs -> Expr.choose Comparison.Less value Expr.zero negated change
    | Unary.Tanh ->
        let level = Expr.unary Unary.Tanh value
        Expr.multiply change (Expr.subtract Expr.one (Expr.multiply level level))
    | Unary.Atan -> over change (Expr.add Expr.one (Expr.binary Binary.Power value (Expr.Number 2.0)))
    | Unary.Erf ->
        let bell = Expr.unary Unary.Exp (Expr.unary Unary.Negate (Expr.binary Binary.Power value (Expr.Number 2.0)))
        Expr.multiply change (Expr.multiply (Expr.Number(2.0 / sqrt System.Math.PI)) bell)
    | Unary.Logistic ->
        let rest = Expr.unary Unary.Logistic (Expr.unary Unary.Negate value)
        Expr.multiply change (Expr.multiply (Expr.unary Unary.Logistic value) rest)
    | Unary.Logit -> over change (Expr.binary Binary.Multiply value (Expr.subtract Expr.one value))
    | Unary.NormalChance ->
        let exponent = Expr.multiply (Expr.Number -0.5) (Expr.binary Binary.Power value (Expr.Number 2.0))
        Expr.multiply change (Expr.multiply (Expr.Number(1.0 / sqrt System.Math.Tau)) (Expr.unary Unary.Exp exponent))
    | Unary.Gamma ->
        Expr.multiply change (Expr.multiply (Expr.unary Unary.Gamma value) (Expr.unary (Unary.Polygamma 0) value))
    | Unary.Polygamma order -> Expr.multiply change (Expr.unary (Unary.Polygamma(order + 1)) value)
    | Unary.Floor -> Expr.zero

let ofBinary (operation: Binary) (left: Expr, leftChange: Expr) (right: Expr, rightChange: Expr) : Expr =
    match operation with
    | Binary.Add -> Expr.add leftChange rightChange
    | Binary.Subtract -> Expr.subtract leftChange rightChange
    | Binary.Multiply -> Expr.add (Expr.multiply leftChange right) (Expr.multiply left rightChange)
    | Binary.Divide -> over (Expr.subtract leftChange (Expr.multiply (over left right) rightChange)) right
    | Binary.Power ->
        let lowered = Expr.binary Binary.Power left (Expr.subtract right Expr.one)
        let grown = Expr.multiply (Expr.binary Binary.Power left right) (Expr.unary Unary.Log left)
        Expr.add
            (Expr.multiply leftChange (Expr.multiply right lowered))
            (Expr.multiply rightChange (Expr.choose Comparison.Equal left Expr.zero Expr.zero grown))
    | Binary.Min -> Expr.choose Comparison.Less left right leftChange rightChange
    | Binary.Max -> Expr.choose Comparison.Less left right rightChange leftChange
    | Binary.Mod ->
        Expr.subtract
            leftChange
            (Expr.multiply rightChange (Expr.unary Unary.Floor (Expr.binary Binary.Divide left right)))
