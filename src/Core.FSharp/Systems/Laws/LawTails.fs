/// Whether a formula of laws has a finite moment. No quadrature can tell: exp of a lognormal law has no mean, though
/// the part that makes it infinite may lie seventy deviations out. So the formula's growth is compared with the tails.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LawTails

open System

/// A number by its sign and the log of its size, which reaches far beyond a double.
[<Struct>]
type private LogNumber = { Sign: float; Log: float }

/// The tails that are tried have a chance of e to the minus this.
[<Literal>]
let private Depth = 1e12

let private ofFloat (value: float) : LogNumber = { Sign = Math.CopySign(1.0, value); Log = log (abs value) }

let private toFloat (number: LogNumber) : float = number.Sign * exp number.Log

let private negated (number: LogNumber) : LogNumber = { number with Sign = -number.Sign }

let private add (left: LogNumber) (right: LogNumber) : LogNumber =
    let large, small = if left.Log >= right.Log then left, right else right, left
    if small.Log = -infinity || large.Log = infinity && small.Log < infinity then
        large
    else
        {
            large with
                Log = large.Log + log (1.0 + large.Sign * small.Sign * exp (small.Log - large.Log))
        }

let rec private evaluate (valueOf: string -> LogNumber) (formula: Expr) : LogNumber =
    let inner = evaluate valueOf
    match formula with
    | Expr.Number value -> ofFloat value
    | Expr.Name name -> valueOf name
    | Expr.Unary(operation, operand) ->
        let own = inner operand
        match operation with
        | Unary.Negate -> negated own
        | Unary.Abs -> { own with Sign = 1.0 }
        | Unary.Exp -> { Sign = 1.0; Log = toFloat own }
        | Unary.Log -> ofFloat own.Log
        | Unary.Sqrt -> { own with Log = 0.5 * own.Log }
        | Unary.Logistic when toFloat own < -40.0 -> { Sign = 1.0; Log = toFloat own }
        | Unary.NormalChance when toFloat own < -30.0 -> { Sign = 1.0; Log = -0.5 * exp (2.0 * own.Log) - own.Log }
        | Unary.Logit when own.Log < -40.0 -> ofFloat own.Log
        | Unary.Floor when own.Log > 40.0 -> own
        | Unary.Sin
        | Unary.Tanh
        | Unary.Atan
        | Unary.Erf when own.Log < -40.0 -> own
        | _ -> ofFloat (Expr.unaryValue operation (Math.Clamp(toFloat own, -1e300, 1e300)))
    | Expr.Binary(operation, left, right) ->
        let a, b = inner left, inner right
        match operation with
        | Binary.Add -> add a b
        | Binary.Subtract -> add a (negated b)
        | Binary.Multiply -> { Sign = a.Sign * b.Sign; Log = a.Log + b.Log }
        | Binary.Divide -> { Sign = a.Sign * b.Sign; Log = a.Log - b.Log }
        | Binary.Power -> {
            Sign = (if Double.IsOddInteger(round (toFloat b)) then a.Sign else 1.0)
            Log = toFloat b * a.Log
          }
        | Binary.Min -> if (add a (negated b)).Sign < 0.0 then a else b
        | Binary.Max -> if (add a (negated b)).Sign < 0.0 then b else a
        | Binary.Mod -> b
    | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
        let gap = add (inner left) (negated (inner right))
        inner (
            if Expr.holds comparison (if gap.Log = -infinity then 0.0 else gap.Sign) 0.0 then
                whenTrue
            else
                whenFalse
        )
    | _ -> ofFloat 0.0

/// Values of a law, each with the negative log of its chance: a usual one, and one at each end.
let private extremes (law: Distribution<float>) : (LogNumber * float) list =
    let quantile, (low, high), far = Distribution.quantile law, Distribution.support law, sqrt (2.0 * Depth)
    let usual (score: float) = ofFloat (quantile score), 0.0
    let ends =
        match law with
        | _ when low = high -> []
        | Distribution.Lognormal _ ->
            let sd = log (quantile 1.0 / quantile 0.0)
            [ for side in [ -1.0; 1.0 ] -> { Sign = 1.0; Log = log (quantile 0.0) + side * sd * far }, Depth ]
        | Distribution.Gamma(mean, sd) -> [ usual -4.0; ofFloat (sd * sd / mean * Depth), Depth ]
        | Distribution.Weibull(shape, scale) -> [
            usual -4.0
            { Sign = 1.0; Log = log scale + log Depth / shape }, Depth
          ]
        | Distribution.Normal(mean, sd, _, _) -> [
            for side, bound in [ -1.0, low; 1.0, high ] ->
                if Double.IsFinite bound then
                    usual (4.0 * side)
                else
                    ofFloat (mean + side * sd * far), Depth
          ]
        | Distribution.Beta _
        | Distribution.Uniform _
        | Distribution.Listed _ -> [ usual -4.0; usual 4.0 ]
    usual 0.5 :: ends

/// The order from which moments are infinite because of values far out. Up to four laws go there together.
let private farOut (laws: (string * Distribution<float>) list) (formula: Expr) : float =
    let choices = laws |> List.map (fun (name, law) -> [ for value, cost in extremes law -> name, value, cost ])
    let points =
        if laws.Length <= 4 then
            List.fold (fun found own -> List.allPairs own found |> List.map List.Cons) [ [] ] choices
        else
            [ for own in List.concat choices -> own :: List.map List.head choices ]
    let orderAt (point: (string * LogNumber * float) list) =
        Stop.spend 2000.0
        let valueOf (name: string) =
            point |> List.pick (fun (own, value, _) -> if own = name then Some value else None)
        let cost, size = point |> List.sumBy (fun (_, _, own) -> own), (evaluate valueOf formula).Log
        // A power of a lognormal law grows as the root of the depth, and has every moment.
        if cost > 0.0 && size > 1e-3 * cost then cost / size else infinity
    points |> List.map orderAt |> List.min

/// The finite bounds of a law, each with the side on which the law lies and the power of the distance in its tail.
let private boundsOf (law: Distribution<float>) : (float * float * float) list =
    let low, high = Distribution.support law
    match law with
    | _ when low = high -> []
    | Distribution.Lognormal _
    | Distribution.Listed _ -> []
    | Distribution.Gamma(mean, sd) -> [ 0.0, 1.0, (mean / sd) ** 2.0 ]
    | Distribution.Weibull(shape, _) -> [ 0.0, 1.0, shape ]
    | Distribution.Beta(mean, sd, _, _) ->
        let a, b = Distribution.betaShapes mean sd (low, high)
        [ low, 1.0, a; high, -1.0, b ]
    | Distribution.Normal _
    | Distribution.Uniform _ ->
        [ low, 1.0, 1.0; high, -1.0, 1.0 ] |> List.filter (fun (bound, _, _) -> Double.IsFinite bound)

/// The least order at which a formula of laws has an infinite moment; infinite where it has them all.
/// `values` are widened, and hold the laws at usual values.
let leastInfiniteOrder (variation: Variation) (laws: Distribution<float>[]) (values: float[]) (formula: Expr) : float =
    let slot = Variation.slots variation
    let compiled, names = NearBound.compile variation slot formula, Expr.namesIn formula
    let ofBound (law: int) (bound: float, side: float, power: float) =
        let at (distance: float) =
            let moved = Vec.copy values
            NearBound.store
                variation
                law
                { LawValue.Value = bound + side * distance; Bound = bound; Offset = side * distance }
                moved
            log (abs (compiled moved))
        let near, nearer = at 1e-20, at 1e-25
        if nearer = infinity then 0.0
        elif nearer - near > 0.1 && near > -600.0 then power * log 1e5 / (nearer - near)
        else infinity
    List.min [
        farOut [ for name in names -> name, laws[slot name] ] formula
        for name in names do
            yield! boundsOf laws[slot name] |> List.map (ofBound (slot name))
    ]
