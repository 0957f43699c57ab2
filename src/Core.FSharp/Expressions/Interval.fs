/// Interval arithmetic on bound expressions: what a formula can do between the points at which it is sampled.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Interval

open System

[<Struct>]
type Range = { Low: float; High: float }

let between (low: float) (high: float) : Range =
    if low <= high then { Low = low; High = high } else { Low = -infinity; High = infinity }

let private everything: Range = between -infinity infinity

let private hull (a: float) (b: float) : Range = between (min a b) (max a b)

let private union (a: Range) (b: Range) : Range = between (min a.Low b.Low) (max a.High b.High)

let private corners (operation: float -> float -> float) (a: Range) (b: Range) : Range =
    union
        (hull (operation a.Low b.Low) (operation a.Low b.High))
        (hull (operation a.High b.Low) (operation a.High b.High))

let private holdsZero (range: Range) : bool = range.Low <= 0.0 && range.High >= 0.0

let private cosine (range: Range) : Range =
    let reaches (phase: float) =
        floor ((range.High - phase) / Math.Tau) >= ceil ((range.Low - phase) / Math.Tau)
    let ends = hull (cos range.Low) (cos range.High)
    between (if reaches Math.PI then -1.0 else ends.Low) (if reaches 0.0 then 1.0 else ends.High)

let private magnitude (range: Range) : Range =
    let ends = hull (abs range.Low) (abs range.High)
    if holdsZero range then between 0.0 ends.High else ends

let unary (operation: Unary) (range: Range) : Range =
    match operation with
    | Unary.Negate -> between -range.High -range.Low
    | Unary.Exp -> between (exp range.Low) (exp range.High)
    | Unary.Log -> between (log (max 0.0 range.Low)) (log range.High)
    | Unary.Sqrt -> between (sqrt (max 0.0 range.Low)) (sqrt range.High)
    | Unary.Sin -> cosine (between (range.Low - 0.5 * Math.PI) (range.High - 0.5 * Math.PI))
    | Unary.Cos -> cosine range
    | Unary.Abs -> magnitude range
    | Unary.Floor -> between (floor range.Low) (floor range.High)
    | Unary.Tanh -> between (tanh range.Low) (tanh range.High)
    | Unary.Atan -> between (atan range.Low) (atan range.High)
    | Unary.Erf -> between (SpecialFunction.erf range.Low) (SpecialFunction.erf range.High)
    | Unary.Logistic -> between (SpecialFunction.logistic range.Low) (SpecialFunction.logistic range.High)
    | Unary.Logit -> between (SpecialFunction.logit (max 0.0 range.Low)) (SpecialFunction.logit (min 1.0 range.High))
    | Unary.NormalChance -> between (SpecialFunction.normalChance range.Low) (SpecialFunction.normalChance range.High)
    | Unary.Gamma ->
        let low = max 0.0 range.Low
        let least = SpecialFunction.gamma (min range.High (max low SpecialFunction.GammaTrough))
        between least (max (SpecialFunction.gamma low) (SpecialFunction.gamma range.High))
    | Unary.Polygamma order ->
        hull (SpecialFunction.polygamma order (max 0.0 range.Low)) (SpecialFunction.polygamma order range.High)

let private power (a: Range) (b: Range) : Range =
    let isWhole = b.Low = b.High && Double.IsInteger b.Low
    if isWhole && Double.IsEvenInteger b.Low then corners ( ** ) (magnitude a) b
    elif isWhole then (if b.Low < 0.0 && holdsZero a then everything else corners ( ** ) a b)
    // A negative base has a value, of either sign, wherever a varying exponent is whole.
    elif a.Low < 0.0 && floor b.High >= b.Low then everything
    else corners ( ** ) (between (max 0.0 a.Low) a.High) b

let rec binary (operation: Binary) (a: Range) (b: Range) : Range =
    match operation with
    | Binary.Add -> between (a.Low + b.Low) (a.High + b.High)
    | Binary.Subtract -> between (a.Low - b.High) (a.High - b.Low)
    | Binary.Multiply -> corners (fun x y -> if x = 0.0 || y = 0.0 then 0.0 else x * y) a b
    | Binary.Divide -> if holdsZero b then everything else corners (/) a b
    | Binary.Power -> power a b
    | Binary.Min -> between (min a.Low b.Low) (min a.High b.High)
    | Binary.Max -> between (max a.Low b.Low) (max a.High b.High)
    | Binary.Mod ->
        let turns = unary Unary.Floor (binary Binary.Divide a b)
        if turns.Low = turns.High then
            binary Binary.Subtract a (binary Binary.Multiply turns b)
        else
            union b (between 0.0 0.0)

let private course (curve: Curve) (period: float) (range: Range) : Range =
    let part (from: float) (until: float) =
        let struct (low, high) = curve.Range(from, until)
        between low high
    let start = period * floor (range.Low / period)
    if range.High - start <= period then
        part (range.Low - start) (range.High - start)
    elif range.High - range.Low < period then
        union (part (range.Low - start) period) (part 0.0 (range.High - start - period))
    else
        part 0.0 period

let lookup (series: Series) (range: Range) : Range =
    let count = series.Times.Length
    if series.Curve.IsSome then
        course series.Curve.Value series.Period range
    elif range.High - range.Low < series.Period then
        let first, last = Series.segment series range.Low, Series.segment series range.High
        let mutable found = hull (Series.at series range.Low) (Series.at series range.High)
        for offset in 1 .. int (last - first) do
            let value = series.Values[(int ((first + float offset) % float count) + count) % count]
            found <- union found (between value value)
        found
    else
        between (Array.min series.Values) (Array.max series.Values)

/// A range that holds every value of `expr` for t and x in theirs, up to rounding.
let rec over (time: Range) (size: Range) (expr: Expr) : Range =
    match expr with
    | Expr.Number value -> between value value
    | Expr.Time -> time
    | Expr.Size -> size
    | Expr.Name _
    | Expr.Call _ -> everything
    | Expr.Unary(operation, operand) -> unary operation (over time size operand)
    | Expr.Binary(operation, left, right) -> binary operation (over time size left) (over time size right)
    | Expr.Lookup(series, operand) -> lookup series (over time size operand)
    | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
        let gap = binary Binary.Subtract (over time size left) (over time size right)
        if holdsZero gap then
            union (over time size whenTrue) (over time size whenFalse)
        else
            over time size (if Expr.holds comparison gap.Low 0.0 then whenTrue else whenFalse)

/// As `over`, for an expression of one variable, whichever of t and x that is.
let along (low: float) (high: float) (expr: Expr) : Range = over (between low high) (between low high) expr
