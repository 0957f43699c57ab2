/// Narrow peaks and fronts of a rate whose place depends on both time and age, so that no part of its formula shows
/// them in one variable. They are looked for along a few lines of fixed time or age, and those through the highest
/// point. That point is found by interval branch and bound (Moore 1966). The search is PopFun's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MovingPeaks

[<NoEquality; NoComparison>]
type Peak = {
    /// The part of the formula that makes it.
    Part: Expr
    /// The cuts that resolve it at birth and at its highest point.
    Times: float[]
    /// The cuts that resolve it at its highest point.
    Ages: float[]
}

let atTime (time: Expr) (formula: Expr) : Expr =
    Expr.rewrite (fun node -> if node.IsTime then time else node) formula

let private atAge (age: float) (formula: Expr) : Expr =
    Expr.rewrite (fun node -> if node.IsSize then Expr.Number age else node) formula

/// The cuts around the features of a formula of one variable that are narrower than `widest`.
let narrowCuts (length: float) (widest: float) (formula: Expr) : float[] =
    let jumps, stops = Breakpoints.jumps 0.0 length formula, Breakpoints.stops 0.0 length [ formula ]
    let isJump (point: float) = System.Array.BinarySearch(jumps, point) >= 0
    Array.concat [ [| 0.0 |]; stops; [| length |] ]
    |> Array.windowed 3
    |> Array.filter (fun three -> min (three[1] - three[0]) (three[2] - three[1]) < widest && not (isJump three[1]))
    |> Array.map (fun three -> three[1])

/// The outermost functions of both variables that a few samples of all times and ages would not resolve.
let rec private candidates (over: Expr -> Interval.Range) (formula: Expr) : Expr list =
    let isMixed (part: Expr) = Expr.exists _.IsTime part && Expr.exists _.IsSize part
    match formula with
    | _ when not (isMixed formula) -> []
    | Expr.Unary(operation, operand) when not (Smoothness.resolves operation (over operand)) -> [ formula ]
    | Expr.Binary(Binary.Power, left, right) when not (Smoothness.resolvesPower (over left) (over right)) -> [ formula ]
    | Expr.Binary(Binary.Divide, _, right) when isMixed right && not (Smoothness.resolves Unary.Log (over right)) -> [
        formula
      ]
    | _ -> List.collect (candidates over) (Expr.operands formula)

/// A time and an age near which a formula is highest, by branch and bound. Among equal bounds the smallest box goes first.
let private summit (period: float) (oldest: float) (formula: Expr) : float * float =
    let boxes = System.Collections.Generic.PriorityQueue<float * float * float, struct (float * float)>()
    let add (time: float) (age: float) (share: float) =
        let times, ages = Interval.between time (time + share * period), Interval.between age (age + share * oldest)
        boxes.Enqueue((time, age, share), struct (-(Interval.over times ages formula).High, share))
    let rec descend (left: int) =
        Stop.spend 2000.0
        let time, age, share = boxes.Dequeue()
        let later, older = time + 0.5 * share * period, age + 0.5 * share * oldest
        if left = 0 || share < 1e-11 then
            later, older
        else
            for corner, start in [ time, age; time, older; later, age; later, older ] do
                add corner start (0.5 * share)
            descend (left - 1)
    add 0.0 0.0 1.0
    descend 2000

let find (period: float) (oldest: float) (formula: Expr) : Peak list =
    let widest = 0.02 * min period oldest
    let examine (part: Expr) =
        let time, age = summit period oldest part
        let inAge (at: float) = narrowCuts oldest widest (atTime (Expr.Number at) part)
        let inTime (at: float) = narrowCuts period widest (atAge at part)
        let peak = { Part = part; Times = Array.append (inTime 0.0) (inTime age); Ages = inAge time }
        let isMet (share: float) =
            (inAge (share * period)).Length + (inTime (share * oldest)).Length > 0
        if peak.Times.Length + peak.Ages.Length > 0 || List.exists isMet [ 0.13; 0.47; 0.81 ] then
            Some peak
        else
            None
    candidates (Interval.over (Interval.between 0.0 period) (Interval.between 0.0 oldest)) formula
    |> List.choose examine
