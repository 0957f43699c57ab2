/// Keeps the digits of a law close to a bound. A beta law can put much of its mass within 1e-16 of 1, where `1 - u`
/// would be lost in rounding. So the bound and the offset from it are carried beside the value, and through formulas.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NearBound

open System

/// A number as the sum of two parts, of which the offset may be far under the rounding of the anchor.
[<Struct>]
type private Split = { Anchor: float; Offset: float }

/// A product or a power of numbers that are not zero is no smaller than this, since a zero would change the life cycle.
[<Literal>]
let Least = 1e-300

/// The values of a step, with room for each law's bound and offset between the sizes and t.
let widened (variation: Variation) (values: float[]) : float[] =
    Array.insertManyAt (values.Length - 1) (Array.zeroCreate (2 * variation.Laws.Length)) values

let private boundSlot (variation: Variation) (law: int) : int = variation.Laws.Length + variation.Sizes.Length + 2 * law

/// Writes a law's bound and offset into widened values. An offset of 0 says that the value has all its digits.
let store (variation: Variation) (law: int) (draw: LawValue) (values: float[]) : unit =
    values[law] <- draw.Value
    values[boundSlot variation law] <- draw.Bound
    values[boundSlot variation law + 1] <- draw.Offset

let private whole (value: float) : Split = { Anchor = value; Offset = 0.0 }

let private total (number: Split) : float = number.Anchor + number.Offset

/// Parts that are of a size are added up.
let private split (anchor: float) (offset: float) : Split =
    if not (Double.IsFinite anchor) then whole anchor
    elif abs offset < 0.5 * abs anchor then { Anchor = anchor; Offset = offset }
    else whole (anchor + offset)

let private gap (left: Split) (right: Split) : float = (left.Anchor - right.Anchor) + (left.Offset - right.Offset)

let private unary (operation: Unary) (operand: Split) : Split =
    let { Anchor = anchor; Offset = offset } = operand
    match operation with
    | Unary.Negate -> split -anchor -offset
    | Unary.Abs -> if anchor < 0.0 then split -anchor -offset else operand
    | Unary.Exp when abs anchor < 1e-5 -> split 1.0 (Precise.expm1 (total operand))
    | _ when offset = 0.0 -> whole (Expr.unaryValue operation anchor)
    | Unary.Exp when abs offset < 0.5 -> split (exp anchor) (exp anchor * Precise.expm1 offset)
    | Unary.Log -> split (log anchor) (Precise.log1p (offset / anchor))
    | Unary.Logit -> whole (log (total operand) - log (1.0 - anchor - offset))
    | Unary.Sqrt -> split (sqrt anchor) (offset / (sqrt anchor + sqrt (total operand)))
    | Unary.Floor when Double.IsInteger anchor -> whole (anchor + floor offset)
    | _ -> whole (Expr.unaryValue operation (total operand))

let private binary (operation: Binary) (left: Split) (right: Split) : Split =
    let { Anchor = a; Offset = da }, { Anchor = b; Offset = db } = left, right
    let kept (value: float) =
        if abs value < Least && a <> 0.0 && b <> 0.0 then Math.CopySign(Least, value) else value
    let sum (other: float) (offset: float) =
        let anchor = a + other
        let share = anchor - a
        // Knuth's two-sum gives what the addition rounded away. It is kept only where one term is far the smaller.
        if min (abs a) (abs other) < 1e-5 * abs anchor then
            split anchor (offset + (a - (anchor - share)) + (other - share))
        else
            split anchor offset
    match operation with
    | Binary.Add -> sum b (da + db)
    | Binary.Subtract -> sum -b (da - db)
    | Binary.Multiply -> split (kept (a * b)) (a * db + b * da + da * db)
    | Binary.Divide -> split (kept (a / b)) ((da - a / b * db) / total right)
    | Binary.Power when a > 0.0 ->
        let power, change = kept (a ** b), total right * Precise.log1p (da / a) + db * log a
        if abs change < 0.5 then
            split power (power * Precise.expm1 change)
        else
            whole (kept (total left ** total right))
    | Binary.Min -> if gap left right <= 0.0 then left else right
    | Binary.Max -> if gap left right >= 0.0 then left else right
    | Binary.Power
    | Binary.Mod -> whole (Expr.binaryValue operation (total left) (total right))

let rec private evaluate (leaf: Expr -> Split) (formula: Expr) : Split =
    match formula with
    | Expr.Number value -> whole value
    | Expr.Unary(operation, operand) -> unary operation (evaluate leaf operand)
    | Expr.Binary(operation, left, right) -> binary operation (evaluate leaf left) (evaluate leaf right)
    | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
        let difference = gap (evaluate leaf left) (evaluate leaf right)
        if Double.IsNaN difference then
            whole nan
        else
            evaluate leaf (if Expr.holds comparison difference 0.0 then whenTrue else whenFalse)
    | _ -> leaf formula

/// As `Variation.compile`, but it uses the offsets of values that are widened.
let compile (variation: Variation) (slot: string -> int) (formula: Expr) : float[] -> float =
    let plain, count = Variation.compile slot formula, variation.Laws.Length
    let offsets = [|
        for name in Expr.namesIn formula do
            if slot name < count then
                boundSlot variation (slot name) + 1
    |]
    let width = boundSlot variation count + 1
    let leaf (values: float[]) (node: Expr) =
        match node with
        | Expr.Name name when slot name < count && values[boundSlot variation (slot name) + 1] <> 0.0 ->
            let place = boundSlot variation (slot name)
            split values[place] values[place + 1]
        | Expr.Name name -> whole values[slot name]
        | _ -> whole (Array.last values)
    let rec isNear (values: float[]) (index: int) =
        index < offsets.Length && (values[offsets[index]] <> 0.0 || isNear values (index + 1))
    fun values ->
        if values.Length = width && isNear values 0 then
            total (evaluate (leaf values) formula)
        else
            plain.Invoke values
