/// The rules of a history: continuous time in which rates depend on t, with no period.
[<RequireQualifiedAccess>]
module internal PopFun.Core.HistoryRules

/// Whether validated matrices are a history.
let isIn (blueprint: Blueprint) (dynamics: Dynamics) : bool =
    let usesTime = Array.exists (ContinuousRules.formulasOf >> List.isEmpty >> not)
    match dynamics.Succession with
    | _ when blueprint.Period.IsSome -> false
    | Some(Succession.Periodic model) -> usesTime model.Environments
    | Some(Succession.Switched model) -> usesTime model.Environments
    | Some(Succession.Cycle _ | Succession.Random _)
    | None -> false

/// A typed series keeps its first and last values outside its times. A regular record, such as daily weather, says
/// nothing of them, so it must cover the times that a question uses.
let uncovered (blueprint: Blueprint) (from: float) (until: float) : Problem list = [
    for series in blueprint.Series do
        match series.Times, series.Until with
        | Some times, Some ending when from < times[0] - (ending - Array.last times) || until > ending ->
            Problem.at
                series.Place
                ("The series "
                 + Say.quoted series.Name
                 + " covers the times from "
                 + Show.number times[0]
                 + " to "
                 + Show.number ending
                 + ", and is needed at "
                 + Show.number (if until > ending then until else from)
                 + ".")
                "Keep within it with `Until`, `At` or `initial: {time: ...}`, or add `period` if it repeats."
        | _ -> ()
]

/// The blueprint with t held at one time.
let frozenAt (time: float) (blueprint: Blueprint) : Blueprint =
    let hold (node: Expr) =
        if node.IsTime || node = Expr.Name "t" then Expr.Number time else node
    { BlueprintRates.map (Expr.rewrite hold) blueprint with Variation.FrozenAt = Some time }

/// The blueprint as one period that ends at a time, which paths do not pass.
let upTo (time: float) (blueprint: Blueprint) : Blueprint = {
    blueprint with
        Period = Some(Blueprint.number "`Until`" time)
        Series = List.map SeriesRules.unrepeated blueprint.Series
}
