/// Proves formulas convex by the rules of composition (Boyd & Vandenberghe 2004, chapter 3). Where every cell is
/// log-convex, so are lambda and R0 (Kingman 1961); in continuous time the diagonal need only be convex (Cohen 1981).
/// A local minimum of a convex aim under convex constraints is then global.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Convexity

open System.Collections.Generic

/// What is proved of a formula, for every time.
[<RequireQualifiedAccess>]
type Shape = {
    Range: Interval.Range
    IsConstant: bool
    IsConvex: bool
    IsConcave: bool
    IsLogConvex: bool
    IsLogConcave: bool
}

/// Adds what follows from the rest.
let private shape (range: Interval.Range) (convex: bool, concave: bool) (logConvex: bool, logConcave: bool) : Shape = {
    Range = range
    IsConstant = false
    IsConvex = convex || logConvex
    IsConcave = concave
    IsLogConvex = logConvex
    IsLogConcave = logConcave || concave && range.Low >= 0.0
}

let private neither: bool * bool = false, false

let private constant (range: Interval.Range) : Shape = {
    shape range (true, true) (range.Low >= 0.0, false) with
        IsConstant = true
}

let unknown: Shape = shape (Interval.between -infinity infinity) neither neither

let variable (low: float) (high: float) : Shape = shape (Interval.between low high) (true, true) neither

let private plain (own: Shape) : bool * bool = own.IsConvex, own.IsConcave
let private logged (own: Shape) : bool * bool = own.IsLogConvex, own.IsLogConcave
let private turned (first: bool, second: bool) : bool * bool = second, first
let private both (first: bool * bool) (second: bool * bool) : bool * bool =
    fst first && fst second, snd first && snd second

/// The curvature after multiplying by a factor in this range.
let private times (factor: Interval.Range) (own: bool * bool) : bool * bool =
    if factor.Low >= 0.0 then own
    elif factor.High <= 0.0 then turned own
    else both own (turned own)

let private power (range: Interval.Range) (own: Shape) (exponent: Interval.Range) : Shape =
    let isPositive = own.Range.Low >= 0.0
    let isEven = exponent.Low = exponent.High && exponent.Low > 0.0 && System.Double.IsEvenInteger exponent.Low
    shape
        range
        (own.IsConvex && (isPositive && exponent.Low >= 1.0 || isEven && own.IsConcave),
         own.IsConcave && isPositive && exponent.Low >= 0.0 && exponent.High <= 1.0)
        (times exponent (logged own))

let private unary (operation: Unary) (own: Shape) : Shape =
    let range = Interval.unary operation own.Range
    match operation with
    | _ when own.IsConstant -> constant range
    | Unary.Negate -> shape range (turned (plain own)) neither
    | Unary.Exp -> shape range neither (plain own)
    | Unary.Log -> shape range (logged own) neither
    | Unary.Sqrt -> power range own (Interval.between 0.5 0.5)
    | Unary.Abs -> shape range (own.IsConvex && own.IsConcave, false) neither
    | _ -> shape range neither neither

let private binary (operation: Binary) (left: Shape) (right: Shape) : Shape =
    let range = Interval.binary operation left.Range right.Range
    let scaled (factor: Shape) (own: Shape) =
        if factor.IsConstant then times factor.Range (plain own) else neither
    match operation with
    | _ when left.IsConstant && right.IsConstant -> constant range
    | Binary.Add -> shape range (both (plain left) (plain right)) (left.IsLogConvex && right.IsLogConvex, false)
    | Binary.Subtract -> shape range (both (plain left) (turned (plain right))) neither
    | Binary.Multiply ->
        shape
            range
            (if left.IsConstant then scaled left right else scaled right left)
            (both (logged left) (logged right))
    | Binary.Divide -> shape range (scaled right left) (both (logged left) (turned (logged right)))
    | Binary.Power when right.IsConstant -> power range left right.Range
    | Binary.Power when left.IsConstant && left.Range.Low > 0.0 ->
        shape range neither (times (Interval.unary Unary.Log left.Range) (plain right))
    | Binary.Max -> shape range (left.IsConvex && right.IsConvex, false) (left.IsLogConvex && right.IsLogConvex, false)
    | Binary.Min -> shape range (false, left.IsConcave && right.IsConcave) neither
    | Binary.Power
    | Binary.Mod -> shape range neither neither

/// A function that gives the shape of a formula, from those of its names.
let finder (ofName: string -> Shape) : Expr -> Shape =
    let visited, always = Dictionary<Expr, Shape>(HashIdentity.Reference), unknown.Range
    let rec find (expr: Expr) : Shape =
        if not (visited.ContainsKey expr) then
            visited[expr] <-
                match expr with
                | Expr.Number value -> constant (Interval.between value value)
                | Expr.Time -> constant (Interval.between 0.0 1e9)
                | Expr.Name name -> ofName name
                | Expr.Unary(operation, operand) -> unary operation (find operand)
                | Expr.Binary(operation, left, right) -> binary operation (find left) (find right)
                | Expr.Lookup(series, operand) when (find operand).IsConstant ->
                    constant (Interval.lookup series always)
                | Expr.If(_, left, right, yes, no) when (find left).IsConstant && (find right).IsConstant ->
                    let first, second = find yes, find no
                    let range =
                        Interval.between (min first.Range.Low second.Range.Low) (max first.Range.High second.Range.High)
                    if first.IsConstant && second.IsConstant then
                        constant range
                    else
                        shape range (both (plain first) (plain second)) (both (logged first) (logged second))
                | _ -> unknown
        visited[expr]
    find

/// The shape of r, lambda or R0, from those of the choices.
let ofGrowth (ofName: string -> Shape) (formulas: GrowthFormulas) (target: Target) : Shape =
    let find = finder ofName
    let isFit (own: GrowthCell) =
        let found = find own.Cell.Formula
        let isDiagonal = not (own.IsBirth || formulas.IsDiscrete) && own.Cell.Row = own.Cell.Column
        found.IsConstant || (if isDiagonal then found.IsConvex else found.IsLogConvex)
    if not (Array.forall isFit formulas.Cells) then unknown
    elif target.IsGrowthRate then shape unknown.Range (true, false) neither
    else shape (Interval.between 0.0 infinity) neither (true, false)
