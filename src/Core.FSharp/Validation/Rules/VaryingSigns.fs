/// Looks for values of the laws at which a rate is impossible, in a rare population at t = 0. Each law in turn is moved
/// to its worst value, further and further out. Paths and nodes check again each rate that they meet.
[<RequireQualifiedAccess>]
module internal PopFun.Core.VaryingSigns

open System

/// The values of a law within each of some scores, and last with the ends of its range.
let private candidates (law: Distribution<float>) : float[] list =
    let quantile, (low, high) = Distribution.quantile law, Distribution.support law
    let within (reach: float) = [| for step in -4 .. 4 -> quantile (reach * float step / 4.0) |]
    let far = 1e6 * (abs (quantile 1.0) + abs (quantile -1.0))
    match law with
    | Distribution.Listed(values, chances) ->
        let all = Distribution.atoms values chances |> Array.map fst
        List.replicate 4 (Array.append (Array.truncate 200 all) [| high |])
    | _ -> [ within 2.0; within 4.0; within 8.0; [| max -far (low + 1e-300); min far high |] ]

/// A search for values at which a formula is under a floor or not finite, which gives them with the formula's own.
let search (variation: Variation) : float -> Expr -> (float[] * float) option =
    let slot, typical = Variation.slots variation, Variation.typical variation
    let tried = variation.Laws |> Array.map (Variation.lawAt 0.0 >> candidates)
    fun floor formula ->
        let compiled, values = Variation.compile slot formula, Vec.copy typical
        let laws = Expr.namesIn formula |> List.map slot |> List.filter (fun index -> index < tried.Length)
        let descend (level: int) =
            // At the very ends an overflow says nothing about the model.
            let height () =
                let value = compiled.Invoke values
                if Double.IsFinite value then value
                elif level < 3 || value < 0.0 then -infinity
                else infinity
            for law in laws @ laws do
                if height () >= floor then
                    let at (value: float) =
                        values[law] <- value
                        height ()
                    values[law] <- Array.append [| values[law] |] (tried[law][level]) |> Array.minBy at
            if height () < floor then Some(values, compiled.Invoke values) else None
        if Signs.usesSize formula then None else List.tryPick descend [ 0..3 ]

let private checkRate
    (faults: Faults)
    (variation: Variation)
    (find: float -> Expr -> (float[] * float) option)
    (place: unit -> string)
    (formula: Expr)
    : unit =
    for values, value in Option.toList (find -StepRates.Rounding formula) do
        let moment = Variation.moment variation formula values
        let isDrawn =
            Expr.namesIn formula
            |> List.exists (fun name -> variation.Laws |> Array.exists (fun law -> law.Drawn = name))
        if not (value < 0.0) then
            faults.Add(
                place (),
                "This is not a finite number" + moment + ".",
                "Look for a division by zero, an overflow, or the log or root of a negative number. A size may be 0."
            )
        elif isDrawn then
            faults.Add(
                place (),
                "A law can make this negative: it is " + Show.number value + moment + ".",
                "Bound the law with `min` or `max`, as in {law: normal, mean: 0.5, sd: 0.2, min: 0}, or use a beta law for a share."
            )
        else
            faults.Add(
                place (),
                Show.number value + " is negative" + moment + ".",
                "Rates and chances are 0 or more; max(0, ...) cuts one off."
            )

let private total (grid: FormulaMatrix) (isCounted: Cell -> bool) : Expr =
    FormulaMatrix.cells grid
    |> Array.filter isCounted
    |> Array.map _.Formula
    |> Array.fold Expr.add Expr.zero

let check (faults: Faults) (birthsNamed: bool) (variation: Variation) : unit =
    let find = search variation
    let rate = checkRate faults variation find
    let grid (plan: FormulaMatrixPlan) =
        for cell in plan.Cells.Formulas do
            rate (fun () -> plan.PlaceOf cell.Row cell.Column) cell.Formula
    let excess (slack: float) (sum: Expr) =
        find -slack (Expr.subtract Expr.one sum)
        |> Option.filter (fun (_, left) -> left < 0.0 && not sum.IsNumber)
        |> Option.map (fun (values, left) -> " to " + Show.number (1.0 - left) + Variation.moment variation sum values)
        |> Option.toList
    for season in Array.concat variation.Steps do
        match season.Events with
        | Some events ->
            for event in events do
                event.Rate :: List.collect (snd >> OffspringLaw.numbers) (List.ofArray event.Births)
                |> List.filter (fun number -> not number.IsNumber)
                |> List.iter (rate (fun () -> season.Place))
            for stage, own in events |> Array.groupBy _.Stage do
                for amount in excess Signs.Rounding (own |> Array.map _.Rate |> Array.reduce Expr.add) do
                    faults.Add(
                        season.Place,
                        "The probabilities of the events of "
                        + Say.quoted season.Stages[stage]
                        + " can sum"
                        + amount
                        + ", over 1.",
                        "Bound their laws with `max`, or write one probability as a share of what another leaves."
                    )
        | None ->
            grid season.Births
            grid season.Survival
            for stage in
                season.Survival.Cells.Formulas
                |> Array.map _.Column
                |> Array.distinct
                |> Array.filter (fun _ -> birthsNamed) do
                for amount in excess Signs.Rounding (total season.Survival.Cells (fun cell -> cell.Column = stage)) do
                    faults.NoteExcessSurvival(
                        "The survival of stage "
                        + Say.quoted season.Stages[stage]
                        + " in "
                        + Say.quoted season.Name
                        + " can sum"
                        + amount
                        + ", over 1. Write each fate as a share of one survival, with a beta law for each."
                    )
    for plan in Option.toList variation.Chances do
        grid plan
        for row in plan.Cells.Formulas |> Array.map _.Row |> Array.distinct do
            let sum = total plan.Cells (fun cell -> cell.Row = row)
            for values, _ in
                Option.toList (
                    find -StepRates.Slack (Expr.unary Unary.Negate (Expr.unary Unary.Abs (Expr.subtract sum Expr.one)))
                ) do
                faults.Add(
                    plan.Place,
                    "Chances of switching do not sum to 1" + Variation.moment variation sum values + ".",
                    "Write one of them as 1 less the others."
                )
    for limit in variation.Ceilings do
        if not limit.Size.Formula.IsNumber then
            rate (fun () -> limit.Size.Place) limit.Size.Formula
