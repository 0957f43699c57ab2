/// How much of a formula samples could miss, on a stretch where it neither jumps nor kinks.
/// A narrow feature needs a function whose argument covers a wide range, such as exp from -1000 to 0. Interval arithmetic
/// finds each such function, and carries a bound on its effect up the tree. So a peak cannot hide on a slope.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Smoothness

open System

[<Struct>]
type Bound = {
    /// At the middle of the stretch, which settles every branch.
    Middle: float
    Range: Interval.Range
    /// The most by which the formula differs from one that a few samples of the stretch resolve.
    Unresolved: float
}

let private width (range: Interval.Range) : float =
    if range.Low = range.High then 0.0 else range.High - range.Low

let private size (range: Interval.Range) : float = max (abs range.Low) (abs range.High)

/// The log of the ratio of the ends; infinite where the range holds zero.
let private logWidth (range: Interval.Range) : float =
    if range.Low > 0.0 || range.High < 0.0 then
        abs (log (range.High / range.Low))
    else
        infinity

/// The widest range of an exponent that a few samples follow.
[<Literal>]
let private Exponent = 8.0

/// The same for the log of an argument that is singular at zero: a ratio of 33.
[<Literal>]
let private NearPole = 3.5

/// Whether a few samples of a range of its argument resolve a function.
let resolves (operation: Unary) (range: Interval.Range) : bool =
    match operation with
    | Unary.Negate
    | Unary.Abs
    | Unary.Floor -> true
    | Unary.Exp
    | Unary.Logistic -> width range <= Exponent
    | Unary.Sin
    | Unary.Cos -> width range <= 13.0
    | Unary.Tanh
    | Unary.Erf
    | Unary.NormalChance -> width range <= 0.5 * Exponent
    | Unary.Atan -> abs (Math.Asinh range.High - Math.Asinh range.Low) <= 0.5 * NearPole
    | Unary.Logit -> max (logWidth range) (logWidth (Interval.between (1.0 - range.High) (1.0 - range.Low))) <= NearPole
    | Unary.Log
    | Unary.Sqrt
    | Unary.Polygamma _ -> logWidth range <= NearPole
    | Unary.Gamma -> logWidth range <= NearPole && logWidth (Interval.unary operation range) <= Exponent

/// The same for a power.
let resolvesPower (bottom: Interval.Range) (exponent: Interval.Range) : bool =
    if exponent.Low <> exponent.High then
        logWidth bottom <= NearPole
        && resolves Unary.Exp (Interval.binary Binary.Multiply exponent (Interval.unary Unary.Log bottom))
    elif Double.IsInteger exponent.Low && exponent.Low >= 0.0 && exponent.Low <= Exponent then
        true
    else
        logWidth bottom <= NearPole && abs exponent.Low * logWidth bottom <= Exponent

let private point (value: float) : Bound = { Middle = value; Range = Interval.between value value; Unresolved = 0.0 }

/// The share of a resolved function's range that the unresolved part of its argument can move. Such a function's
/// steepest slope is within a small multiple of its mean one.
let private share (argument: Bound) : float =
    if argument.Unresolved = 0.0 then
        0.0
    else
        16.0 * argument.Unresolved / width argument.Range

let private times (one: float) (other: float) : float = if one = 0.0 || other = 0.0 then 0.0 else one * other

/// The result of an operation, widened by its relative rounding. An `unresolved` that is not a number is the whole range.
let private result (rounding: float) (middle: float) (range: Interval.Range) (unresolved: float) : Bound = {
    Middle = middle
    Range =
        Interval.between
            (range.Low * (1.0 - Math.CopySign(rounding, range.Low)))
            (range.High * (1.0 + Math.CopySign(rounding, range.High)))
    Unresolved = if unresolved < width range then unresolved else width range
}

let private unary (rounding: float) (operation: Unary) (operand: Bound) : Bound =
    let middle, range = Expr.unaryValue operation operand.Middle, Interval.unary operation operand.Range
    match operation with
    | Unary.Floor -> point middle
    | Unary.Negate
    | Unary.Abs -> result 0.0 middle range operand.Unresolved
    | _ when resolves operation operand.Range -> result rounding middle range (times (share operand) (width range))
    | _ -> result rounding middle range infinity

let rec private binary (rounding: float) (operation: Binary) (left: Bound) (right: Bound) : Bound =
    let rounded (unresolved: float) =
        let middle = Expr.binaryValue operation left.Middle right.Middle
        result rounding middle (Interval.binary operation left.Range right.Range) unresolved
    match operation with
    | Binary.Add
    | Binary.Subtract -> rounded (left.Unresolved + right.Unresolved)
    | Binary.Multiply -> rounded (times left.Unresolved (size right.Range) + times right.Unresolved (size left.Range))
    | Binary.Divide ->
        let inverse = Interval.binary Binary.Divide (Interval.between 1.0 1.0) right.Range
        let missed = if logWidth right.Range <= NearPole then min 1.0 (share right) else 1.0
        rounded (times left.Unresolved (size inverse) + times (times missed (width inverse)) (size left.Range))
    | Binary.Power when resolvesPower left.Range right.Range ->
        let whole = rounded infinity
        {
            whole with
                Unresolved =
                    if share left + share right < 1.0 then
                        times (share left + share right) whole.Unresolved
                    else
                        whole.Unresolved
        }
    | Binary.Power -> rounded infinity
    | Binary.Min -> if left.Middle <= right.Middle then left else right
    | Binary.Max -> if left.Middle >= right.Middle then left else right
    | Binary.Mod ->
        let turns = point (floor (left.Middle / right.Middle))
        binary rounding Binary.Subtract left (binary rounding Binary.Multiply turns right)

let rec private enclose (rounding: float) (variable: Bound) (expr: Expr) : Bound =
    match expr with
    | Expr.Number value -> point value
    | Expr.Time
    | Expr.Size -> variable
    | Expr.Name _
    | Expr.Call _ -> point nan
    | Expr.Unary(operation, operand) -> unary rounding operation (enclose rounding variable operand)
    | Expr.Binary(operation, left, right) ->
        binary rounding operation (enclose rounding variable left) (enclose rounding variable right)
    | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
        let first, second = enclose rounding variable left, enclose rounding variable right
        enclose rounding variable (if Expr.holds comparison first.Middle second.Middle then whenTrue else whenFalse)
    | Expr.Lookup(series, operand) ->
        let time = enclose rounding variable operand
        if series.IsLinear then
            let range = Interval.lookup series time.Range
            result (4.0 * rounding) (Series.at series time.Middle) range (times (share time) (width range))
        else
            point (Series.at series time.Middle)

/// For a bound expression of one variable that has no jump or kink strictly between `from` and `until`.
let along (from: float) (until: float) (expr: Expr) : Bound =
    enclose 0.0 { Middle = 0.5 * (from + until); Range = Interval.between from until; Unresolved = 0.0 } expr

/// How far rounding may put a formula from its true value at a point; 0 where intervals give no bound.
let rounding (expr: Expr) (at: float) : float =
    // Each operation is widened both ways by twice the most that it can be rounded.
    let found = 0.25 * width (enclose Estimate.Epsilon (point at) expr).Range
    if Double.IsFinite found then found else 0.0
