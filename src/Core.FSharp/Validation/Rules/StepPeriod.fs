/// The period of a model in discrete time: the number of steps after which t starts again from 0.
[<RequireQualifiedAccess>]
module internal PopFun.Core.StepPeriod

[<Literal>]
let private Longest = 10_000

/// The period that the model states. None without one, and after a fault.
let stated (scope: Scope) (blueprint: Blueprint) : int option =
    blueprint.Period
    |> Option.bind (fun term ->
        match scope.Positive term with
        | steps when System.Double.IsInteger steps && steps >= 1.0 && steps <= float Longest -> Some(int steps)
        | steps when steps > 0.0 ->
            scope.Faults.Add(
                term.Place,
                Show.number steps + " is not a whole number of steps from 1 to " + Say.count (int64 Longest) + ".",
                "In discrete time, give the steps after which the rates repeat. For other periods, set `time: continuous`."
            )
            None
        | _ -> None)

let private isShiftedTime (formula: Expr) : bool =
    match formula with
    | Expr.Time
    | Expr.Binary((Binary.Add | Binary.Subtract), Expr.Time, Expr.Number _)
    | Expr.Binary((Binary.Add | Binary.Subtract), Expr.Number _, Expr.Time) -> true
    | _ -> false

/// For each t in a formula, the whole k of the mod(t, k) or mod(t + c, k) in which it stands, if it does.
let rec private moduli (formula: Expr) : int64 option list =
    match formula with
    | Expr.Binary(Binary.Mod, left, Expr.Number steps) when
        isShiftedTime left && System.Double.IsInteger steps && steps >= 1.0 && steps <= float Longest
          ->
          [ Some(int64 steps) ]
    | Expr.Time -> [ None ]
    | _ -> List.collect moduli (Expr.operands formula)

/// The period that formulas show, where t stands only in mod(t, k).
let inferred (formulas: Expr list) : int option =
    let join (known: int64 option) (next: int64 option) =
        Option.map2 Variation.commonPeriod known next |> Option.filter (fun steps -> steps <= int64 Longest)
    List.collect moduli formulas |> List.distinct |> List.fold join (Some 1L) |> Option.map int

/// A k that is not whole, where a formula holds mod(t, k).
let fractional (formulas: Expr list) : float option =
    let rec search (formula: Expr) =
        match formula with
        | Expr.Binary(Binary.Mod, left, Expr.Number steps) when
            isShiftedTime left && not (System.Double.IsInteger steps)
            ->
            Some steps
        | _ -> List.tryPick search (Expr.operands formula)
    List.tryPick search formulas

/// Whether a formula holds a sine or cosine of t that is out of step with the period by over 1% of its range.
let private cutsWave (period: int) : Expr -> bool =
    Expr.exists (fun node ->
        match node with
        | Expr.Unary((Unary.Sin | Unary.Cos), _) when (Expr.namesIn node).IsEmpty && List.contains None (moduli node) ->
            let wave = Expr.compile node
            [ 0.0; 1.0; 2.0 ]
            |> List.exists (fun step -> abs (wave.Invoke(step, 0.0) - wave.Invoke(step + float period, 0.0)) > 0.02)
        | _ -> false)

/// Gives what varies its period: the `stated` one, within which t is then counted, or else the one that its formulas show.
let apply (faults: Faults) (blueprint: Blueprint) (period: int option) (variation: Variation) : Variation =
    let formulas = Variation.everyFormula variation
    match period with
    | _ when not variation.HasTrend -> variation
    | None -> { variation with Period = inferred formulas }
    | Some steps ->
        if List.exists (cutsWave steps) formulas then
            faults.Refuse(
                blueprint.Period.Value.Place,
                ("The period " + string<int> steps + " cuts off a sine, so a rate jumps as each period ends."),
                ("Check `period` and the unit of t. If the jump is meant, write mod(t, "
                 + string<int> steps
                 + ") in place of t.")
            )
        let within = Expr.Binary(Binary.Mod, Expr.Time, Expr.Number(float steps))
        {
            Variation.map (Expr.rewrite (fun node -> if node.IsTime then within else node)) variation with
                Period = period
        }

/// A period that nothing uses is pointed out.
let noteUnused (faults: Faults) (blueprint: Blueprint) (period: int option) (variation: Variation option) : unit =
    if
        period > Some 1
        && blueprint.Variation.FrozenAt.IsNone
        && not (variation |> Option.exists _.HasTrend)
    then
        faults.Note("option-unused", "`period` has no effect: no rate depends on t.")
