namespace PopFun.Core

open System

/// The numbers of one step, from the values of its laws, sizes and t. The formulas are compiled once, here.
[<RequireQualifiedAccess>]
module internal StepRates =
    /// What rounding may leave under zero, or over one.
    [<Literal>]
    let Rounding = 1e-12

    /// Published chances are rounded, so a sum this close to 1 is mended.
    [<Literal>]
    let Slack = 0.002000001

    /// A rate, which must be finite and not negative.
    let rate (variation: Variation) (slot: string -> int) (place: unit -> string) (formula: Expr) : float[] -> float =
        let compiled = NearBound.compile variation slot formula
        fun values ->
            let value = compiled values
            if value >= -Rounding && value < infinity then
                max 0.0 value
            elif value < 0.0 then
                Variation.impossible
                    (place ())
                    ("This is negative, " + Show.number value + "," + Variation.moment variation formula values + ".")
                    "Rates and chances are 0 or more: max(0, ...) cuts one off, and `min` and `max` bound a law."
            else
                Variation.impossible
                    (place ())
                    ("This is not a finite number" + Variation.moment variation formula values + ".")
                    "Look for a division by zero, an overflow, or the log or root of a negative number."

    /// A matrix whose formulas are given by `compile`.
    let matrixBy (compile: Cell -> float[] -> float) (grid: FormulaMatrix) : float[] -> Matrix =
        let numbers, formulas = grid.Numbers, Array.map compile grid.Formulas
        let places = grid.Formulas |> Array.map (fun cell -> cell.Row * numbers.Columns + cell.Column)
        if places.Length = 0 then
            fun _ -> numbers
        else
            fun values ->
                let cells = Vec.copy numbers.Cells
                for index in 0 .. places.Length - 1 do
                    cells[places[index]] <- formulas[index] values
                Matrix(numbers.Rows, numbers.Columns, cells)

    let private matrix (variation: Variation) (slot: string -> int) (plan: FormulaMatrixPlan) : float[] -> Matrix =
        // What exhaustive events leave on the diagonal is rounding, of either sign.
        let numbers =
            Matrix.init plan.Cells.Numbers.Rows plan.Cells.Numbers.Columns (fun row column ->
                max 0.0 plan.Cells.Numbers[row, column])
        matrixBy (fun cell -> rate variation slot (fun () -> plan.PlaceOf cell.Row cell.Column) cell.Formula) {
            plan.Cells with
                Numbers = numbers
        }

    let private litter (place: string) (law: OffspringLaw<float>) : OffspringLaw<Expr> =
        match law with
        | OffspringLaw.Fixed count when not (Double.IsInteger count) ->
            Variation.impossible
                place
                (Show.number count + " is not a whole number of births.")
                "For a mean, write {law: poisson, mean: ...}."
        | OffspringLaw.Table chances when abs (Vec.sum chances - 1.0) > 1e-6 ->
            Variation.impossible
                place
                ("A table of births sums to " + Show.number (Vec.sum chances) + ", not 1.")
                "Write one chance as 1 less the others."
        | OffspringLaw.NegativeBinomial(_, 0.0) -> Variation.impossible place "A dispersion is 0." "Keep it above 0."
        | _ -> OffspringLaw.map Expr.Number law

    let private events
        (variation: Variation)
        (slot: string -> int)
        (season: SeasonFormulas)
        (written: Event[])
        : float[] -> Event[] =
        let number = rate variation slot (fun () -> season.Place)
        let compiled =
            written
            |> Array.map (fun event ->
                event,
                number event.Rate,
                event.Births |> Array.map (fun (stage, law) -> stage, OffspringLaw.map number law))
        fun values ->
            let totals = Array.zeroCreate<float> season.Stages.Length
            [|
                for event, chance, litters in compiled do
                    totals[event.Stage] <- totals[event.Stage] + chance values
                    if totals[event.Stage] > 1.0 + 1e3 * Rounding then
                        Variation.impossible
                            season.Place
                            ("The probabilities of the events of "
                             + season.Stages[event.Stage]
                             + " sum to over 1"
                             + Variation.moment variation event.Rate values
                             + ".")
                            "A stage's events exclude each other: write what happens together as one event."
                    {
                        event with
                            Rate = Expr.Number(chance values)
                            Births =
                                litters
                                |> Array.map (fun (stage, law) ->
                                    stage, litter season.Place (OffspringLaw.map ((|>) values) law))
                    }
            |]

    /// The seasons of a step in each environment.
    let seasons (variation: Variation) : (float[] -> Season[])[] =
        let slot = Variation.slots variation
        let compile (season: SeasonFormulas) : float[] -> Season =
            let births, survival = matrix variation slot season.Births, matrix variation slot season.Survival
            let happenings = season.Events |> Option.map (events variation slot season)
            let broods =
                season.Broods
                |> Array.map (fun brood -> Brood.map (rate variation slot (fun () -> brood.Place)) brood)
            fun values -> {
                Name = season.Name
                Stages = season.Stages
                Events = happenings |> Option.map ((|>) values)
                BySurvivors = season.BySurvivors
                Broods = broods |> Array.map (Brood.map ((|>) values))
                Founders = [||]
                Acted = None
                Births = births values
                Survival = survival values
            }
        variation.Steps
        |> Array.map (fun step ->
            let compiled =
                step
                |> Array.map (fun season ->
                    if season.Kernel.IsSome then season.Kernel.Value.At false else compile season)
            fun values -> compiled |> Array.map ((|>) values))

    /// Each row of the chances of switching. Independent years have one.
    let chances (variation: Variation) (plan: FormulaMatrixPlan) : (float[] -> float[])[] =
        let slot, columns = Variation.slots variation, Array.init (FormulaMatrixPlan.columns plan) id
        Array.init (FormulaMatrixPlan.rows plan) (fun row ->
            let own = FormulaMatrixPlan.select [| row |] columns plan
            let at, sum =
                matrix variation slot own, own.Cells.Formulas |> Array.map _.Formula |> Array.fold Expr.add Expr.zero
            fun values ->
                let found = (at values).Cells
                if abs (Vec.sum found - 1.0) > Slack then
                    Variation.impossible
                        plan.Place
                        ("Chances of switching sum to "
                         + Show.number (Vec.sum found)
                         + ", not 1,"
                         + Variation.moment variation sum values
                         + ".")
                        "Write one of them as 1 less the others."
                Vec.shares found)

    /// The height of the ceiling.
    let ceiling (variation: Variation) (limit: StageCeiling) : float[] -> float =
        rate variation (Variation.slots variation) (fun () -> limit.Size.Place) limit.Size.Formula

    /// The values of the laws at a step, from their normal scores.
    let quantiles (variation: Variation) : int -> (float -> LawValue)[] =
        let isSteady (law: NamedLaw<Expr>) =
            Distribution.terms law.Distribution |> List.forall _.IsNumber
        let steady =
            variation.Laws
            |> Array.map (fun law ->
                if isSteady law then Some(Distribution.drawForMany (Variation.lawAt 0.0 law)) else None)
        let at (prepare: Distribution<float> -> float -> LawValue) (step: int) =
            Array.map2
                (fun found law -> found |> Option.defaultWith (fun () -> prepare (Variation.lawAt (float step) law)))
                steady
                variation.Laws
        let early =
            Array.init (if Array.forall Option.isSome steady then 1 else 1024) (fun step ->
                lazy (at Distribution.drawForMany step))
        fun step ->
            if early.Length = 1 then early[0].Value
            elif step < early.Length then early[step].Value
            else at Distribution.draw step
