namespace PopFun.Core

/// The rates at which a continuous-time environment switches, with the bounds that thinning needs.
/// Row k of each matrix holds the rates of leaving environment k.
[<NoEquality; NoComparison>]
type internal Switching = {
    Table: Timetable
    /// The rates at a time of a slice.
    At: int -> float -> Matrix
    /// For each slice, a bound on each rate.
    Highest: Matrix[]
    /// For each slice and environment, the greatest total rate of leaving.
    MostLeaving: float[][]
    LeastLeaving: float[][]
    /// Averaged over the period.
    Average: Matrix
    /// The law of the environment at the start.
    First: float[]
}

[<RequireQualifiedAccess>]
module internal Switching =
    let leaving (rates: Matrix) : float[] = Dense.apply rates (Vec.ones rates.Columns)

    /// The law that the seasons bring back at each `time` of the period.
    let private stationary (model: Switched) (time: float) : float[] =
        let formulas = model.Switching
        if FormulaMatrix.isConstant formulas then
            Chain.stationary formulas.Numbers
        else
            let period, count = (CutPeriod.orUnit model.Seasons).Length, formulas.Numbers.Rows
            let losses = FormulaMatrix.cells formulas |> Array.map (fun cell -> { cell with Column = cell.Row })
            let generator =
                FormulaMatrix.subtract
                    (FormulaMatrix.transpose formulas)
                    (FormulaMatrix.withTerms (Dense.zeros count count) losses)
            let flow = LinearOde.ofGrid generator model.Seasons
            let afterOnePeriod (from: int) =
                let law = Dense.row from (Dense.identity count)
                flow.Advance(time, period, law) |> ignore
                law
            Chain.stationary (Matrix(count, count, Array.collect afterOnePeriod [| 0 .. count - 1 |]))

    /// The law of the first environment: the one named, or else the `stationary` law.
    let firstLaw (count: int) (start: Start) (stationary: unit -> float[]) : float[] =
        match start.Environment with
        | Some first -> Vec.unit count first
        | None -> Option.defaultWith stationary start.FirstLaw

    let ofModel (model: Switched) (start: Start) : Switching =
        let table, count = Timetable.ofSwitched model, model.Environments.Length
        let compiled = FormulaMatrix.compile model.Switching
        let bounds (side: Interval.Range -> float) =
            Array.init table.Count (fun slice ->
                let bound (cell: Cell) =
                    Expr.Number(side (Timetable.range table slice cell.Formula))
                (FormulaMatrix.mapFormulas bound model.Switching).Numbers)
        let highest = bounds _.High
        let average = Dense.zeros count count
        for slice in 0 .. table.Count - 1 do
            let share =
                if table.IsEndless then
                    1.0
                else
                    (table.Cuts[slice + 1] - table.Cuts[slice]) / table.Period
            let times = Timetable.samples table slice
            for time in times do
                Vec.add (share / float times.Length) (compiled time).Cells average.Cells
        {
            Table = table
            At = fun slice time -> compiled (Timetable.inside table slice time)
            Highest = highest
            MostLeaving = Array.map leaving highest
            LeastLeaving = Array.map leaving (bounds _.Low)
            Average = average
            First = firstLaw count start (fun () -> stationary model start.Time)
        }
