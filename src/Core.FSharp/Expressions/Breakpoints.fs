/// Where a bound expression of one variable (t or x) jumps, kinks or has a narrow peak.
/// An integrator that stops at each of these points sees only smooth pieces.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Breakpoints

open System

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

let private crossings (argument: Expr) (branch: float -> float) (low: float) (high: float) (found: ResizeArray<float>) =
    let value = valueOf argument
    let rounding = 4e-15 * max (abs low) (abs high)
    // Interval bounds overestimate, so without a budget an argument that hugs its threshold would be halved for ever.
    let budget = ref 4096
    let rec search (from: float) (until: float) (depth: int) =
        Stop.spend 200.0
        let first, last = branch (value from), branch (value until)
        let differs = first <> last && not (Double.IsNaN(first + last))
        let mayDiffer () =
            budget.Value <- budget.Value - 1
            let range = Interval.along from until argument
            branch range.Low <> branch range.High || not (Double.IsFinite(range.High - range.Low))
        if
            found.Count <= 2 * Limit
            && (differs || depth < 12 && mayDiffer () || depth < 30 && budget.Value > 0 && mayDiffer ())
        then
            let middle = 0.5 * (from + until)
            if until - from > 0.125 * rounding && middle > from && middle < until then
                search from middle (depth + 1)
                search middle until (depth + 1)
            elif differs then
                found.Add until
    if high - low > 2.0 * rounding then
        search (low + rounding) (high - rounding) 0

/// The jumps and kinks strictly between `low` and `high`, in order.
let rec jumps (low: float) (high: float) (expr: Expr) : float[] =
    let inner = Expr.operands expr |> Seq.collect (jumps low high) |> tidy low high
    match branching expr with
    | None -> inner
    | Some(argument, branch) ->
        let found = ResizeArray inner
        for from, until in pieces low high inner do
            crossings argument branch from until found
        tidy low high found

/// Splits a smooth piece until nine samples of each part show all that its interval bound allows.
let private peaks (expr: Expr) (value: float -> float) (low: float, high: float) : float list =
    let budget = ref 512
    let rec split (from: float) (until: float) (depth: int) =
        Stop.spend 1000.0
        let inset = 1e-9 * (until - from) + 1e-14 * abs until
        let samples = Vec.init 9 (fun i -> value (from + inset + (until - from - 2.0 * inset) * float i / 8.0))
        let least, most = Array.min samples, Array.max samples
        let range = Interval.along (from + inset) (until - inset) expr
        let unseen = max (range.High - most) (least - range.Low)
        budget.Value <- budget.Value - 1
        if unseen > 4.0 * (most - least) + 1e-4 * Vec.maxAbs samples && depth < 36 && budget.Value > 0 then
            let middle = 0.5 * (from + until)
            split from middle (depth + 1) @ middle :: split middle until (depth + 1)
        else
            []
    if high - low > 1e-11 * abs high then split low high 0 else []

/// Every point strictly between `low` and `high` at which an integrator of these expressions must stop, in order.
let stops (low: float) (high: float) (exprs: Expr seq) : float[] =
    let ofOne (expr: Expr) =
        let points = jumps low high expr
        if points.Length > Limit then
            Seq.ofArray points
        else
            pieces low high points |> Seq.collect (peaks expr (valueOf expr)) |> Seq.append points
    exprs
    |> Seq.filter (fun expr -> not expr.IsNumber)
    |> Seq.distinct
    |> Seq.collect ofOne
    |> tidy low high

/// A point of [low, high] where the expression is negative beyond rounding, or not finite, with its value there.
let findNegative (low: float) (high: float) (expr: Expr) : (float * float) option =
    let value = valueOf expr
    let size = Vec.init 64 (fun i -> value (low + (high - low) * (float i + 0.5) / 64.0)) |> Vec.maxAbs
    let lowest = if Double.IsFinite size then -1e-12 * size else 0.0
    let fault (at: float) =
        let found = value at
        if found >= lowest && Double.IsFinite found then None else Some(at, found)
    // The part whose interval bound reaches lowest is halved first, so even a very short dip is met early.
    let parts = Collections.Generic.PriorityQueue<float * float, float>()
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
