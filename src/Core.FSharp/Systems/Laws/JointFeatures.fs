/// Narrow features of a formula of several laws, found by interval arithmetic on boxes of their normal scores.
[<RequireQualifiedAccess>]
module internal PopFun.Core.JointFeatures

open System.Collections.Generic

/// A range that holds a formula's values while each name is in its own.
let rec private enclose (rangeOf: string -> Interval.Range) (formula: Expr) : Interval.Range =
    let inner = enclose rangeOf
    match formula with
    | Expr.Name name -> rangeOf name
    | Expr.Unary(operation, operand) -> Interval.unary operation (inner operand)
    | Expr.Binary(operation, left, right) -> Interval.binary operation (inner left) (inner right)
    | Expr.If(_, _, _, whenTrue, whenFalse) ->
        let one, other = inner whenTrue, inner whenFalse
        Interval.between (min one.Low other.Low) (max one.High other.High)
    | _ -> Interval.along 0.0 0.0 formula

/// A bell or a step whose argument ranges wider than this, within three deviations, can lie between Gauss's nodes.
[<Literal>]
let private Steep = 200.0

/// For each steep function of several laws, the condition under which it is not level.
let rec steepParts (quantileOf: string -> float -> float) (formula: Expr) : Expr list = [
    match formula with
    | Expr.Unary((Unary.Exp | Unary.Tanh | Unary.Atan | Unary.Erf | Unary.Logistic | Unary.NormalChance), argument) when
        (Expr.namesIn argument).Length > 1
        ->
        let range = enclose (fun name -> Interval.between (quantileOf name -3.0) (quantileOf name 3.0)) argument
        if range.High - range.Low > Steep && range.Low < 4.0 && range.High > -4.0 then
            Expr.If(Comparison.Less, Expr.unary Unary.Abs argument, Expr.Number 4.0, Expr.one, Expr.zero)
    | _ -> ()
    yield! List.collect (steepParts quantileOf) (Expr.operands formula)
]

/// Values of the laws at which a formula is negative, by branch and bound. Of boxes whose bounds reach under zero, the
/// one with the lowest centre is halved first.
let findNegative (variation: Variation) (quantiles: (float -> float)[]) (formula: Expr) : float[] option =
    let slot, typical = Variation.slots variation, Variation.typical variation
    let compiled, laws = Variation.compile slot formula, Expr.namesIn formula |> List.map slot |> Array.ofList
    let boxes = PriorityQueue<(float * float)[] * float[], float>()
    let add (box: (float * float)[]) =
        Stop.spend (3e3 * float laws.Length)
        let rangeOf (name: string) =
            let low, high = box[System.Array.IndexOf(laws, slot name)]
            Interval.between (quantiles[slot name] low) (quantiles[slot name] high)
        if (enclose rangeOf formula).Low < 0.0 then
            let centre = Vec.copy typical
            Array.iter2 (fun law (low, high) -> centre[law] <- quantiles[law](0.5 * (low + high))) laws box
            boxes.Enqueue((box, centre), compiled.Invoke centre)
    let rec search (left: int) =
        if left = 0 || boxes.Count = 0 then
            None
        else
            let box, centre = boxes.Dequeue()
            let widest, (low, high) = Array.indexed box |> Array.maxBy (fun (_, (low, high)) -> high - low)
            if compiled.Invoke centre < 0.0 then
                Some centre
            else
                add (Array.updateAt widest (low, 0.5 * (low + high)) box)
                add (Array.updateAt widest (0.5 * (low + high), high) box)
                search (left - 1)
    add (Array.create laws.Length (-8.0, 8.0))
    search 2000
