/// Where a bound expression of one variable (t or x) jumps, kinks or has a narrow peak.
/// An integrator that stops at each of these points sees only smooth pieces.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Breakpoints

open System
open System.Collections.Generic

/// More switches than this in one period are refused.
[<Literal>]
let Limit = 100_000

let private valueOf (expr: Expr) : float -> float =
    let compiled = Expr.compile expr
    fun at -> compiled.Invoke(at, at)

/// A node's argument, and the branch that each value of the argument selects, in rising order.
let private branching (expr: Expr) : (Expr * (float -> float)) option =
    let side (gap: float) =
        if gap < 0.0 then -1.0
        elif gap > 0.0 then 1.0
        else 0.0
    match expr with
    | Expr.If(_, left, right, _, _)
    | Expr.Binary((Binary.Min | Binary.Max), left, right) -> Some(Expr.subtract left right, side)
    | Expr.Unary(Unary.Abs, operand) -> Some(operand, side)
    | Expr.Unary(Unary.Floor, operand) -> Some(operand, floor)
    | Expr.Binary(Binary.Mod, left, right) -> Some(Expr.binary Binary.Divide left right, floor)
    | Expr.Lookup(series, operand) -> Some(operand, Series.segment series)
    | _ -> None

/// Sorted, without points that differ only by rounding or that lie on the ends.
let private tidy (low: float) (high: float) (points: float seq) : float[] =
    let gap = 2e-14 * max (abs low) (abs high)
    let kept = ResizeArray [ low ]
    for point in Seq.sort points do
        if point - kept[kept.Count - 1] > gap && high - point > gap then
            kept.Add point
    kept.GetRange(1, kept.Count - 1).ToArray()

let private pieces (low: float) (high: float) (points: float[]) : (float * float)[] =
    Array.pairwise (Array.concat [ [| low |]; points; [| high |] ])

let private crossings (argument: Expr) (branch: float -> float) (found: ResizeArray<float>) : float * float -> unit =
    let value = valueOf argument
    fun (low, high) ->
        let rounding = 4e-15 * max (abs low) (abs high)
        // Interval bounds overestimate, so without a budget an argument that hugs its threshold would be halved for ever.
        // Each crossing that is found pays for the search for the next.
        let budget = ref 4096
        let mayDiffer (from: float) (until: float) (depth: int) =
            budget.Value <- budget.Value - (if depth < 12 then 0 else 1)
            let range = (Smoothness.along from until argument).Range
            branch range.Low <> branch range.High || not (Double.IsFinite(range.High - range.Low))
        let rec search (from: float) (first: float) (until: float) (last: float) (depth: int) =
            Stop.spend 200.0
            let differs = first <> last && not (Double.IsNaN(first + last))
            if
                found.Count <= 2 * Limit
                && (differs || (depth < 12 || budget.Value > 0) && mayDiffer from until depth)
            then
                let middle = 0.5 * (from + until)
                if until - from > 0.125 * rounding && middle > from && middle < until then
                    let central = branch (value middle)
                    search from first middle central (depth + 1)
                    search middle central until last (depth + 1)
                elif differs then
                    found.Add until
                    budget.Value <- max budget.Value 4096
        if high - low > 2.0 * rounding then
            let from, until = low + rounding, high - rounding
            search from (branch (value from)) until (branch (value until)) 0

/// Finds the jumps of formulas, and works out a part that they share only once.
let private jumpFinder (low: float) (high: float) : Expr -> float[] =
    let known = Dictionary<Expr, float[]>(Factors.comparer)
    let rec find (expr: Expr) : float[] =
        let inner () =
            match Expr.operands expr |> List.map find |> List.filter (Array.isEmpty >> not) with
            | [] -> [||]
            | [ only ] -> only
            | several -> tidy low high (Array.concat several)
        match branching expr with
        | None -> inner ()
        | Some _ when known.ContainsKey expr -> known[expr]
        | Some(argument, branch) ->
            let points = inner ()
            let found = ResizeArray points
            Array.iter (crossings argument branch found) (pieces low high points)
            let all = tidy low high found
            known[expr] <- all
            all
    find

/// The jumps and kinks strictly between `low` and `high`, in order.
let jumps (low: float) (high: float) (expr: Expr) : float[] = jumpFinder low high expr

/// A stretch is trusted once samples can miss no more than this share of the formula's integral.
[<Literal>]
let private Negligible = 1e-14

/// The cuts that the smooth pieces of a formula need, so that samples miss nothing. The stretch that could hide most
/// is halved first. The formula is used times a number of the size of `weight`.
let private peaks (low: float) (high: float) (weight: float) (expr: Expr) (points: float[]) : float list =
    let shortest = 4e-13 * max (abs low) (abs high)
    let doubtful, cuts = PriorityQueue<int * float * float, float>(), Dictionary<int, ResizeArray<float>>()
    // Stretches that are settled pay for more halving. Bounds that never settle must not cut without end.
    let integral, budget = ref 0.0, ref 20_000
    let hidden (from: float) (until: float) (bound: Smoothness.Bound) = min bound.Unresolved 1e200 * (until - from)
    // A rate times a time is a pure number, so a large integral is no excuse to miss more.
    let allowed () = Negligible * min integral.Value (1.0 / weight)
    let assess (piece: int) (from: float, until: float) =
        Stop.spend 500.0
        let bound = Smoothness.along from until expr
        if hidden from until bound <= allowed () || until - from <= shortest then
            budget.Value <- budget.Value + 8
            if Double.IsFinite bound.Middle then
                integral.Value <- integral.Value + abs bound.Middle * (until - from)
        else
            doubtful.Enqueue((piece, from, until), -hidden from until bound)
    let smooth = pieces low high points
    Array.iteri assess smooth
    let mutable made = 0
    while doubtful.Count > 0 && made < min budget.Value (4 * Limit) do
        let piece, from, until = doubtful.Dequeue()
        let middle = 0.5 * (from + until)
        cuts.TryAdd(piece, ResizeArray()) |> ignore
        cuts[piece].Add middle
        assess piece (from, middle)
        assess piece (middle, until)
        made <- made + 1
    // Halving leaves many cuts on the way to a peak. One is kept only if its two sides cannot be trusted together.
    let needed (piece: int) =
        let first, last = smooth[piece]
        let keep (from: float, kept: float list) (cut: float, next: float) =
            Stop.spend 500.0
            if hidden from next (Smoothness.along from next expr) <= allowed () then
                from, kept
            else
                cut, cut :: kept
        cuts[piece].Add last
        cuts[piece].Sort()
        cuts[piece].ToArray() |> Array.pairwise |> Array.fold keep (first, []) |> snd
    cuts.Keys |> List.ofSeq |> List.collect needed

/// A formula, and its parts that are multiplied by zero. Those leave no trace in its values, but do in its derivatives.
let private withSilentParts (expr: Expr) : Expr list =
    let rec silent (node: Expr) (found: Expr list) =
        match node with
        | Expr.Binary(Binary.Multiply, Expr.Number 0.0, other)
        | Expr.Binary(Binary.Multiply, other, Expr.Number 0.0) -> other :: silent other found
        // A guarded branch may have no value outside its part of the period.
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            [
                for part in silent whenTrue [] -> Expr.If(comparison, left, right, part, Expr.zero)
                for part in silent whenFalse [] -> Expr.If(comparison, left, right, Expr.zero, part)
            ]
            @ found
        | _ -> List.foldBack silent (Expr.operands node) found
    expr :: silent expr []

/// Every point strictly between `low` and `high` at which an integrator of these expressions must stop, in order.
let stops (low: float) (high: float) (exprs: Expr seq) : float[] =
    let jumpsOf = jumpFinder low high
    let ofShape (shape: Expr, products: Factors.Product[]) =
        let points = jumpsOf shape
        if points.Length > Limit || shape.IsNumber then
            points
        else
            let weight = Vec.maxAbs (Vec.init products.Length (fun index -> products[index].Number))
            Array.append points (Array.ofList (peaks low high weight shape points))
    exprs
    |> Seq.collect withSilentParts
    |> Seq.collect Factors.terms
    |> Factors.groupBy _.Shape
    |> Array.collect ofShape
    |> tidy low high

/// Whether a formula has a value wherever its interval bounds are finite. Those of a root or a log ignore a negative part.
let rec private isArithmetic (expr: Expr) : bool =
    match expr with
    | Expr.Number _
    | Expr.Time
    | Expr.Size -> true
    | Expr.Lookup(_, operand)
    | Expr.Unary((Unary.Negate | Unary.Sin | Unary.Cos), operand) -> isArithmetic operand
    | Expr.Binary((Binary.Add | Binary.Subtract | Binary.Multiply | Binary.Divide), left, right) ->
        isArithmetic left && isArithmetic right
    | _ -> false

let private searchNegative (low: float) (high: float) (expr: Expr) : (float * float) option =
    let value = valueOf expr
    let size = Vec.init 64 (fun i -> value (low + (high - low) * (float i + 0.5) / 64.0)) |> Vec.maxAbs
    let lowest = if Double.IsFinite size then -1e-12 * size else 0.0
    let fault (at: float) =
        let found = value at
        if found >= lowest && Double.IsFinite found then None else Some(at, found)
    // The part whose interval bound reaches lowest is halved first, so even a very short dip is met early.
    let parts = PriorityQueue<float * float, float>()
    let add (from: float, until: float) =
        let range = Interval.along from until expr
        if range.Low < lowest then
            parts.Enqueue((from, until), range.Low)
    let rec search (left: int) =
        if left = 0 || parts.Count = 0 then
            None
        else
            let from, until = parts.Dequeue()
            let middle = 0.5 * (from + until)
            if until - from > 1e-12 * (high - low) then
                add (from, middle)
                add (middle, until)
            match fault middle with
            | None -> search (left - 1)
            | found -> found
    let smooth = pieces low high (stops low high [ expr ])
    let each = max 1 (64 / smooth.Length)
    Array.iter add smooth
    smooth
    |> Seq.collect (fun (from, until) -> Seq.init each (fun i -> from + (until - from) * (float i + 0.5) / float each))
    |> Seq.append [ low ]
    |> Seq.tryPick fault
    |> Option.orElseWith (fun () -> search 2000)

/// A point of [low, high] where the expression is negative beyond rounding, or not finite, with its value there.
let findNegative (low: float) (high: float) (expr: Expr) : (float * float) option =
    let range = Interval.along low high expr
    if range.Low >= 0.0 && range.High < infinity && isArithmetic expr then
        None
    else
        searchNegative low high expr
