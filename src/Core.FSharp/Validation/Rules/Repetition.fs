/// Notices a rate that does not repeat with the period, as a yearly cosine does not with a period of 12 or of 360.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Repetition

/// A mismatch under this share of the rate's size is the rounding of a typed constant, such as 6.2832.
[<Literal>]
let private Unnoticed = 1e-4

let private isWave (expr: Expr) : bool =
    match expr with
    | Expr.Unary((Unary.Sin | Unary.Cos), operand) -> Signs.usesTime operand
    | _ -> false

/// Whether t stands anywhere outside a wave or a series.
let rec private hasBareTime (expr: Expr) : bool =
    expr.IsTime || not (isWave expr || expr.IsLookup) && List.exists hasBareTime (Expr.operands expr)

/// A formula that is pieced together by dates is written for one period, and may jump at its end as at any other date.
let private isPieced (expr: Expr) : bool =
    match expr with
    | Expr.If(_, left, right, _, _)
    | Expr.Binary((Binary.Min | Binary.Max | Binary.Mod), left, right) -> hasBareTime left || hasBareTime right
    | Expr.Unary(Unary.Floor, operand) -> hasBareTime operand
    | _ -> false

/// A time, with the formula's values there and one period later, where they differ. A formula of waves alone must
/// repeat everywhere. Any other, such as a bell around a date, must only end as it began.
let private mismatch (period: float) (formula: Expr) : (float * float * float) option =
    let compiled = Expr.compile formula
    let at (time: float) = compiled.Invoke(time, 0.0)
    // A smooth formula that is out of step differs everywhere, and one with a choice perhaps only for days.
    let count = if Expr.exists _.IsIf formula then 512 else 8
    let times = Vec.init count (fun index -> period * (float index + 0.382) / float count)
    let size = Vec.maxAbs (Array.map at times)
    let whole = Interval.along 0.0 period formula
    let scale = if System.Double.IsFinite whole.High then max size (min whole.High (1e6 * size)) else size
    (if hasBareTime formula then [| 0.0 |] else times)
    |> Array.map (fun time -> time, at time, at (time + period))
    |> Array.tryFind (fun (_, first, second) -> abs (first - second) > Unnoticed * scale)

let check (faults: Faults) (period: float) (formulas: Expr seq) : unit =
    formulas
    |> Seq.filter (fun formula ->
        (hasBareTime formula || Expr.exists isWave formula)
        && not (Expr.exists (fun node -> isPieced node || node.IsLookup) formula))
    |> Seq.tryPick (mismatch period)
    |> Option.iter (fun (time, first, second) ->
        faults.Note(
            "not-periodic",
            "A rate does not repeat with the period "
            + Show.number period
            + ": its size is "
            + Show.number (abs first)
            + " at t = "
            + Show.number time
            + ", and "
            + Show.number (abs second)
            + " one period later. Only its first period is used, again and again. Check `period` and the unit of t."
        ))
