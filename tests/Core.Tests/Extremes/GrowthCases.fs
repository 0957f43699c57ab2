/// Random environments whose growth is known: matrices of rank one, and models whose stages were split.
module PopFun.Tests.Extremes.GrowthCases

open PopFun.Core
open PopFun.Tests

let private stationary (rows: float list list) = Chain.stationary (Matrix.ofRows rows)

let private largestRoot (count: int) (cell: int -> int -> float) =
    (Perron.spectralBound (Matrix.init count count cell)).Value

/// Year k sends everyone to the stages in the shares u(k), so a step's growth depends on two years alone.
let rankOne (scales: Scales) =
    let count, size = scales.Whole(2, 3), scales.Whole(3, 4)
    let vectors (cell: unit -> float) =
        Array.init count (fun _ -> Array.init size (fun _ -> cell ()))
    let shares, births, survival =
        Array.map Vec.shares (vectors scales.Chance), vectors scales.Rate, vectors scales.Chance
    let switching = scales.Switching(count, false)
    let rows =
        if scales.Flip 0.3 then
            List.replicate count (List.ofArray (stationary switching))
        else
            switching
    let outer (values: float[][]) =
        List.init count (fun year ->
            List.init size (fun row -> List.init size (fun column -> shares[year][row] * values[year][column])))
    let law, years = stationary rows, [ 0 .. count - 1 ]
    let value (divisor: float) (year: int) (stage: int) = births[year][stage] / divisor + survival[year][stage]
    let growth (divisor: float) (before: int) (year: int) =
        Vec.dot shares[before] (Array.init size (value divisor year))
    let overPairs (term: int -> int -> float) =
        List.allPairs years years
        |> List.sumBy (fun (before, year) -> law[before] * rows[before][year] * term before year)
    let rate (divisor: float) =
        overPairs (fun before year -> log (growth divisor before year))
    let slope (year: int) (row: int) (column: int) =
        let ahead = years |> List.sumBy (fun next -> rows[year][next] * value 1.0 next row / growth 1.0 year next)
        overPairs (fun before own ->
            if own = year then ahead * shares[before][column] / growth 1.0 before year else 0.0)
    let order, asked = scales.Evenly(0.1, 2.5), scales.Whole(0, 2)
    let cells = [
        for year in years do
            for _ in 1..2 -> year, scales.Whole(0, size - 1), scales.Whole(0, size - 1)
    ]
    let compare (settings: Settings) (model: Model) = [
        Case.key settings model "growthRate" (rate 1.0) |> Case.blurred 10.0
        if asked = 0 then
            Case.key settings model "r0" (exp (Case.root -60.0 60.0 (exp >> rate >> (~-))))
        elif asked = 1 then
            log (largestRoot count (fun before year -> rows[before][year] * growth 1.0 before year ** order))
            |> Case.moment settings model order
            |> Case.blurred 10.0
        else
            let result = ok (Sensitivity.run settings Target.GrowthRate model)
            for year, row, column in cells do
                Case.derivative result result.Environments[year].Tables.Head[row, column]
                |> Case.against $"the sensitivity to [{row}, {column}] of e{year}" (slope year row column)
    ]
    let specimen = {
        IsContinuous = false
        BirthCells = outer births
        OtherCells = outer survival
        Kind = Markov rows
    }
    { Text = Specimen.text specimen; Compare = compare }

/// One stage in continuous time has closed forms, and keeps them when it is split in three.
let splitStage (scales: Scales) =
    let count = scales.Whole(2, 3)
    let births, losses = List.init count (ignore >> scales.Rate), List.init count (ignore >> scales.Rate)
    let rows = scales.Switching(count, true)
    let average (values: float list) = Vec.dot (stationary rows) (Array.ofList values)
    let moment (order: float) =
        largestRoot count (fun row column ->
            if row = column then
                order * (births[row] - losses[row]) - List.sum rows[row]
            else
                rows[row][column])
    let order, asked, size = scales.Evenly(0.1, 2.5), scales.Whole(0, 2), 10.0 + List.max (births @ losses)
    let compare (settings: Settings) (model: Model) = [
        Case.key settings model "growthRate" (average births - average losses) |> Case.blurred size
        Case.key settings model "meanGrowthRate" (moment 1.0) |> Case.blurred size
        if asked = 0 then
            Case.key settings model "r0" (average births / average losses)
            |> Case.blurred (average births / average losses ** 2.0)
        elif asked = 1 then
            Case.moment settings model order (moment order) |> Case.blurred size
        elif average births < average losses then
            moment (Case.root 0.0 1.0 (fun at -> moment (1.0001 * at) - moment (0.9999 * at)))
            |> Case.key settings model "extinctionRate"
            |> Case.blurred (10.0 * size)
    ]
    let single (values: float list) = [ for value in values -> [ [ value ] ] ]
    let specimen = {
        IsContinuous = true
        BirthCells = single births
        OtherCells = single (List.map (~-) losses)
        Kind = Markov rows
    }
    { Text = Specimen.text (Specimen.split 3 specimen); Compare = compare }

/// Under slow switching the stages settle in each environment, and a switch changes their value once.
let slowSwitching (scales: Scales) =
    let count, size = scales.Whole(2, 3), scales.Whole(3, 5)
    let cells (cell: int -> int -> float) = List.init size (fun row -> List.init size (cell row))
    let births _ =
        cells (fun row column -> if row = 0 && column > 0 then scales.Between(1e-3, 100.0) else 0.0)
    let others _ =
        let growing = Array.init size (fun _ -> scales.Between(0.3, 3.0))
        cells (fun row column ->
            if row = column then -growing[row] - scales.Evenly(0.0, 1.0)
            elif row = column + 1 then growing[column]
            else 0.0)
    let rows =
        List.init count (fun row ->
            List.init count (fun column -> if row = column then 0.0 else scales.Between(1e-8, 1e-4)))
    let specimen = {
        IsContinuous = true
        BirthCells = List.init count births
        OtherCells = List.init count others
        Kind = Markov rows
    }
    let right, left =
        Specimen.wholes specimen
        |> List.map (fun whole -> Perron.ofMatrix whole, Perron.ofMatrix (Dense.transpose whole))
        |> List.unzip
    let change (from: int) (next: int) =
        rows[from][next]
        * log (Vec.dot left[next].Vector right[from].Vector / Vec.dot left[next].Vector right[next].Vector)
    let rate =
        Vec.dot
            (stationary rows)
            (Array.init count (fun own -> right[own].Value + Array.sum (Array.init count (change own))))
    // What is left out is two switches within one settling, which takes a time of up to about 100.
    let fastest = rows |> List.map List.sum |> List.max
    let omitted = 100.0 * fastest * Vec.dot (stationary rows) (Array.ofList (List.map List.sum rows))
    {
        Text = Specimen.text specimen
        Compare =
            fun settings model -> [ { Case.key settings model "growthRate" rate with Uncertain = omitted + 1e-12 } ]
    }

/// A bank of seeds that ages in bad years, of which a long run leaves nearly nothing. A good year starts it afresh.
let rareRun (scales: Scales) =
    let size, bad = scales.Whole(3, 9), scales.Between(0.01, 0.4)
    let keeping, remnant = scales.Evenly(0.3, 0.9), scales.Between(1e-40, 0.1)
    let yields = List.init size (fun _ -> scales.Between(0.5, 3.0))
    let cells (cell: int -> int -> float) = List.init size (fun row -> List.init size (cell row))
    let none, sown = cells (fun _ _ -> 0.0), cells (fun row column -> if row = 0 then yields[column] else 0.0)
    let ageing (row: int) (column: int) =
        if row = column + 1 then keeping
        elif row = column && row = size - 1 then remnant
        else 0.0
    let ofRun (length: int) =
        let age = min length (size - 1)
        (1.0 - bad) ** 2.0
        * bad ** float length
        * (float age * log keeping + float (length - age) * log remnant + log yields[age])
    let specimen = {
        IsContinuous = false
        BirthCells = [ sown; none ]
        OtherCells = [ none; cells ageing ]
        Kind = Independent [ 1.0 - bad; bad ]
    }
    {
        Text = Specimen.text specimen
        Compare =
            fun settings model -> [
                for tolerance in [ None; Some 1e-10 ] do
                    Case.key { settings with Tolerance = tolerance } model "growthRate" (List.sumBy ofRun [ 0..200 ])
                    |> Case.blurred 1.0
            ]
    }

/// Young and adults.
let twoStages (scales: Scales) (isContinuous: bool) (count: int) =
    let others _ =
        if isContinuous then
            let growing = scales.Rate()
            [ [ -growing - scales.Rate(); 0.0 ]; [ growing; -scales.Rate() ] ]
        else
            let growing = scales.Chance()
            [ [ (1.0 - growing) * scales.Chance(); 0.0 ]; [ growing; scales.Chance() ] ]
    {
        IsContinuous = isContinuous
        BirthCells = List.init count (fun _ -> [ [ 0.0; scales.Rate() ]; [ 0.0; 0.0 ] ])
        OtherCells = List.init count others
        Kind = Markov(scales.Switching(count, isContinuous))
    }

/// A model of two stages and its twin with four must agree within their two errors.
let twin (scales: Scales) =
    let specimen = twoStages scales (scales.Flip 0.5) (scales.Whole(2, 3))
    let order, asksR0 = scales.Evenly(0.1, 2.5), scales.Flip 0.5
    let compare (settings: Settings) (model: Model) =
        let both (label: string) (ask: Model -> Estimate option) = [
            for truth in Option.toList (ask (Specimen.model specimen)) do
                let found = Case.against label truth.Value (ask model)
                { found with Uncertain = found.Uncertain + truth.Error }
        ]
        both "growthRate" (Case.number settings "growthRate")
        @ if asksR0 then
              both "r0" (Case.number settings "r0")
          else
              both $"the moment of order {order}" (Moments.rate settings order >> Answer.toOption)
    { Text = Specimen.text (Specimen.split 2 specimen); Compare = compare }
