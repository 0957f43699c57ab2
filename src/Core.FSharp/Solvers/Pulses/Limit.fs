/// The limit of a formula as x grows without bound, taken on its tree. Values at large x cannot settle it: log(log(x))
/// never looks unbounded. The method is PopFun's own: it keeps each subformula's leading term on the scale of
/// exponentials, powers and logarithms.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Limit

open System

/// Factor * exp(Rate * x) * x^Power * log(x)^Logs, with a factor that is not zero.
type private Asymptote = { Factor: float; Rate: float; Power: float; Logs: float }

/// What is known of a formula for large x.
type private Trend =
    /// Its ratio to the term tends to 1.
    | Like of Asymptote
    /// It tends to 0, at a speed that is not known.
    | Vanishing
    /// It tends to this infinity, at a speed that is not known.
    | Unbounded of float
    | Bounded
    | Unknown

let private constant (value: float) : Trend =
    if value = 0.0 then
        Vanishing
    elif Double.IsFinite value then
        Like { Factor = value; Rate = 0.0; Power = 0.0; Logs = 0.0 }
    else
        Unknown

let private order (term: Asymptote) : float * float * float = term.Rate, term.Power, term.Logs

let private limitOf (trend: Trend) : float option =
    match trend with
    | Like term when order term > (0.0, 0.0, 0.0) -> Some(term.Factor * infinity)
    | Like term -> Some(if order term = (0.0, 0.0, 0.0) then term.Factor else 0.0)
    | Vanishing -> Some 0.0
    | Unbounded value -> Some value
    | Bounded
    | Unknown -> None

let private ofLimit (value: float) : Trend =
    if Double.IsInfinity value then Unbounded value else constant value

let private isBounded (trend: Trend) : bool =
    trend.IsBounded || Option.exists Double.IsFinite (limitOf trend)

let private add (first: Trend) (second: Trend) : Trend =
    match first, second, limitOf first, limitOf second with
    | Like one, Like other, _, _ when order one <> order other -> Like(if order one > order other then one else other)
    | Like one, Like other, _, _ when abs (one.Factor + other.Factor) > 1e-12 * abs one.Factor ->
        Like { one with Factor = one.Factor + other.Factor }
    | _, _, Some one, _ when Double.IsInfinity one && isBounded second -> first
    | _, _, _, Some other when Double.IsInfinity other && isBounded first -> second
    | _, _, Some one, Some other -> ofLimit (one + other)
    | _ -> if isBounded first && isBounded second then Bounded else Unknown

let private multiply (first: Trend) (second: Trend) : Trend =
    match first, second, limitOf first, limitOf second with
    | Like one, Like other, _, _ ->
        Like {
            Factor = one.Factor * other.Factor
            Rate = one.Rate + other.Rate
            Power = one.Power + other.Power
            Logs = one.Logs + other.Logs
        }
    | _, _, Some one, Some other -> ofLimit (one * other)
    | _, _, one, other when isBounded first && isBounded second ->
        if one = Some 0.0 || other = Some 0.0 then Vanishing else Bounded
    | _ -> Unknown

let private power (exponent: float) (trend: Trend) : Trend =
    match trend with
    | Like term when Double.IsNormal(term.Factor ** exponent) ->
        Like {
            Factor = term.Factor ** exponent
            Rate = term.Rate * exponent
            Power = term.Power * exponent
            Logs = term.Logs * exponent
        }
    | Vanishing when exponent > 0.0 -> Vanishing
    | Unbounded value -> ofLimit (value ** exponent)
    | _ -> Unknown

let private logarithm (trend: Trend) : Trend =
    match trend with
    | Like term when term.Factor < 0.0 -> Unknown
    | Like term when term.Rate <> 0.0 -> Like { Factor = term.Rate; Rate = 0.0; Power = 1.0; Logs = 0.0 }
    | Like term when term.Power <> 0.0 -> Like { Factor = term.Power; Rate = 0.0; Power = 0.0; Logs = 1.0 }
    | _ -> limitOf trend |> Option.map (log >> ofLimit) |> Option.defaultValue Unknown

/// The slope and intercept of a formula that is a straight line.
let rec private line (formula: Expr) : (float * float) option =
    let scaled (factor: float) =
        line >> Option.map (fun (slope, height) -> factor * slope, factor * height)
    let sum = Option.map2 (fun (a: float, b: float) (c, d) -> a + c, b + d)
    match formula with
    | Expr.Number value -> Some(0.0, value)
    | Expr.Size -> Some(1.0, 0.0)
    | Expr.Unary(Unary.Negate, operand) -> scaled -1.0 operand
    | Expr.Binary(Binary.Add, left, right) -> sum (line left) (line right)
    | Expr.Binary(Binary.Subtract, left, right) -> sum (line left) (scaled -1.0 right)
    | Expr.Binary(Binary.Multiply, Expr.Number factor, other)
    | Expr.Binary(Binary.Multiply, other, Expr.Number factor) -> scaled factor other
    | Expr.Binary(Binary.Divide, other, Expr.Number divisor) -> scaled (1.0 / divisor) other
    | _ -> None

/// Whether the first is in the end the smaller, where that can be told.
let private isSmaller (first: Trend) (second: Trend) : bool option =
    match add first (multiply (constant -1.0) second) with
    | Like term -> Some(term.Factor < 0.0)
    | Unbounded value -> Some(value < 0.0)
    | _ -> None

let private either (isFirst: bool option) (first: Trend) (second: Trend) : Trend =
    match isFirst with
    | Some chosen -> if chosen then first else second
    | None when first = second -> first
    | None -> if isBounded first && isBounded second then Bounded else Unknown

let rec private trend (formula: Expr) : Trend =
    match formula with
    | Expr.Number value -> constant value
    | Expr.Size -> Like { Factor = 1.0; Rate = 0.0; Power = 1.0; Logs = 0.0 }
    | Expr.Unary(operation, operand) -> ofUnary operation operand (trend operand)
    | Expr.Binary(Binary.Power, left, Expr.Number exponent) -> power exponent (trend left)
    | Expr.Binary(Binary.Power, left, right) ->
        trend (Expr.unary Unary.Exp (Expr.multiply right (Expr.unary Unary.Log left)))
    | Expr.Binary(operation, left, right) -> ofBinary operation (trend left) (trend right)
    | Expr.If(_, left, right, whenTrue, whenFalse) ->
        match formula, isSmaller (trend left) (trend right) with
        | Expr.If(Comparison.Equal, _, _, _, _), Some _ -> trend whenFalse
        | _, holds -> either holds (trend whenTrue) (trend whenFalse)
    | _ -> Unknown

and private ofUnary (operation: Unary) (operand: Expr) (inner: Trend) : Trend =
    match operation, inner, limitOf inner with
    | Unary.Negate, _, _ -> multiply (constant -1.0) inner
    | Unary.Sqrt, _, _ -> power 0.5 inner
    | Unary.Log, _, _ -> logarithm inner
    | Unary.Abs, Like term, _ -> Like { term with Factor = abs term.Factor }
    | Unary.Abs, _, Some value -> ofLimit (abs value)
    | Unary.Exp, _, Some value ->
        match line operand with
        | Some(slope, height) when abs height < 300.0 ->
            Like { Factor = exp height; Rate = slope; Power = 0.0; Logs = 0.0 }
        | _ -> ofLimit (exp value)
    | Unary.Floor, _, Some value when Double.IsInfinity value -> inner
    | Unary.Floor, _, Some value when abs (value - round value) > 1e-12 * abs value -> constant (floor value)
    | Unary.Sin, _, Some value when Double.IsFinite value -> constant (sin value)
    | Unary.Cos, _, Some value when Double.IsFinite value -> constant (cos value)
    | Unary.Tanh, _, Some value -> constant (tanh value)
    | Unary.Atan, _, Some value -> constant (atan value)
    | Unary.Erf, _, Some value -> constant (SpecialFunction.erf value)
    | Unary.Logistic, _, Some value when value = -infinity -> ofUnary Unary.Exp operand inner
    | (Unary.Logistic | Unary.NormalChance | Unary.Logit), _, Some value -> ofLimit (Expr.unaryValue operation value)
    | Unary.Gamma, _, Some value when value > 0.0 -> ofLimit (SpecialFunction.gamma value)
    | (Unary.Sin | Unary.Cos | Unary.Tanh | Unary.Atan | Unary.Erf | Unary.Logistic | Unary.NormalChance), _, _ ->
        Bounded
    | (Unary.Gamma | Unary.Polygamma _ | Unary.Logit), _, _ -> Unknown
    | _ -> if isBounded inner then Bounded else Unknown

and private ofBinary (operation: Binary) (left: Trend) (right: Trend) : Trend =
    match operation with
    | Binary.Add -> add left right
    | Binary.Subtract -> add left (multiply (constant -1.0) right)
    | Binary.Multiply -> multiply left right
    | Binary.Divide -> multiply left (power -1.0 right)
    | Binary.Min -> either (isSmaller left right) left right
    | Binary.Max -> either (isSmaller left right) right left
    | Binary.Mod when isBounded right -> Bounded
    | _ -> Unknown

/// The limit, which may be infinite; None where these rules cannot tell.
let atInfinity (formula: Expr) : float option = limitOf (trend formula)
