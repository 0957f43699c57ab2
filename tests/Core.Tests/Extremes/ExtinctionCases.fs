/// Models of individuals whose chances are known: with no births, or with one stage.
module PopFun.Tests.Extremes.ExtinctionCases

open PopFun.Core
open PopFun.Tests

let private starting (environment: int) (population: float list) (specimen: Specimen) =
    let sizes = Specimen.listed (List.map Specimen.number population)
    $"{Specimen.text specimen}\ninitial: {{environment: e{environment}, population: {sizes}}}"

let private rowsOf (specimen: Specimen) =
    match specimen.Kind with
    | Markov rows -> rows
    | _ -> failwith "Not a chain."

/// With no births one individual is a Markov chain on (environment, stage). These are its moves, by rows.
let private moves (specimen: Specimen) =
    let rows, size = rowsOf specimen, specimen.OtherCells.Head.Length
    Matrix.init (rows.Length * size) (rows.Length * size) (fun from into ->
        let environment, next = from / size, into / size
        let own, switch = specimen.OtherCells[environment].[into % size].[from % size], rows[environment][next]
        if not specimen.IsContinuous then own * switch
        elif environment <> next then (if from % size = into % size then switch else 0.0)
        else own - (if from = into then List.sum rows[environment] else 0.0))

let rec private power (matrix: Matrix) (steps: int64) =
    if steps = 0L then
        Dense.identity matrix.Rows
    else
        let half = power matrix (steps / 2L)
        (if steps % 2L = 0L then id else Dense.multiply matrix) (Dense.multiply half half)

/// The chance that one individual, which starts in a state of `moves`, is alive at a time.
let private alive (specimen: Specimen) (state: int) (time: float) =
    let after, logScale =
        if specimen.IsContinuous then
            Exponential.ofMetzler (moves specimen) time
        else
            power (moves specimen) (int64 time), 0.0
    exp (log (Vec.sum (Dense.row state after)) + logScale)

let private childless (scales: Scales) =
    let isContinuous, count = scales.Flip 0.5, scales.Whole(2, 3)
    let lasting () =
        if scales.Flip 0.3 then 1.0 - scales.Between(1e-6, 0.1) else scales.Chance()
    let others =
        if scales.Flip 0.5 then
            (GrowthCases.twoStages scales isContinuous count).OtherCells
        else
            List.init count (fun _ -> [ [ if isContinuous then -scales.Rate() else lasting () ] ])
    let specimen = {
        IsContinuous = isContinuous
        BirthCells = Specimen.mapCells (fun _ _ _ _ -> 0.0) others
        OtherCells = others
        Kind = Markov(scales.Switching(count, isContinuous))
    }
    let first, size = scales.Whole(0, count - 1), others.Head.Length
    specimen, first * size, starting first (List.ofArray (Vec.unit size 0)) specimen

let noBirths (scales: Scales) =
    let specimen, state, text = childless scales
    let times = List.init 4 (fun _ -> ceil (scales.Between(0.5, 300.0))) |> List.distinct
    let asksTime, speed = scales.Flip 0.4, 10.0 + Dense.norm (moves specimen)
    let compare (settings: Settings) (model: Model) = [
        for point in Case.survival settings model times (alive specimen state) do
            Case.blurred (point.Truth * speed * List.max times) point
        if asksTime then
            let factors = Perron.factorShifted (if specimen.IsContinuous then 0.0 else 1.0) (moves specimen)
            let lives = Dense.substitute factors.Value (Vec.ones factors.Value.Rows)
            Case.key settings model "meanTime" lives[state]
            |> Case.blurred (lives[state] * speed * Array.max lives)
    ]
    { Text = text; Compare = compare }

/// The same on a clock that runs fast in a peak of any width, and has no effect after a whole period.
let onSeasonalClock (scales: Scales) =
    let count, width = scales.Whole(2, 3), scales.Between(1e-5, 0.1)
    let losses, rows = List.init count (fun _ -> scales.Between(1e-3, 10.0)), scales.Switching(count, true)
    let others = [ for rate in losses -> [ [ -rate ] ] ]
    let specimen = { IsContinuous = true; BirthCells = others; OtherCells = others; Kind = Markov rows }
    let paced (rate: float) =
        if rate = 0.0 then "0" else $"{Specimen.number rate} * pace"
    let peak = $"max(0, 1 - abs(t - {Specimen.number (scales.Evenly(0.2, 0.8))}) / {Specimen.number width})"
    let text =
        String.concat "\n" [
            $"time: continuous\nperiod: 1\nparameters: {{pace: '0.5 + 0.5 * {peak} / {Specimen.number width}'}}\nenvironments:"
            yield! losses |> List.mapi (fun index rate -> $"  e{index}: {{births: 0, losses: {paced rate}}}")
            $"switching: {{from-rows: {Specimen.listed (List.map (List.map paced >> Specimen.listed) rows)}}}"
            "initial: {environment: e0}"
        ]
    {
        Text = text
        Compare = fun settings model -> Case.survival settings model [ 1.0; 4.0 ] (alive specimen 0)
    }

/// The mean and the share that has died out, in a simulation of one individual with no births.
let simulated (scales: Scales) =
    let specimen, state, text = childless scales
    let until, seed = scales.Whole(1, 20), uint64 (scales.Whole(1, 1_000_000))
    let compare (settings: Settings) (model: Model) =
        let request = { Simulation.standard with Until = until; Individuals = true; Paths = 400 }
        let result = ok (Simulation.run { settings with Seed = seed } request model)
        let last, truth = List.last result.Series, alive specimen state (float until)
        [
            Some(Case.sampled last.Mean last.Error)
            |> Case.against $"the mean at {until}" truth
            |> Case.blurred (truth * (10.0 + Dense.norm (moves specimen)) * float until)
            Some(Case.sampled last.Extinct (Simulation.shareError result.Paths last.Extinct))
            |> Case.against $"the share extinct at {until}" (1.0 - truth)
        ]
    { Text = text; Compare = compare }

/// A sink with no births and a source. Over the source's own chance, that of lasting has a beta law in each.
let sinkAndSource (scales: Scales) =
    let sink, deaths, growth = scales.Rate(), scales.Rate(), scales.Between(0.01, 100.0)
    let births, escape = Scales.Short(deaths * (1.0 + growth)), scales.Between(1e-8, 10.0)
    let relapse = Scales.Short(min 10.0 (scales.Between(1e-4, 0.7) * escape / sink * (births - deaths)))
    let first, founders, parts = scales.Whole(0, 1), [| 1; 2; 60 |].[scales.Whole(0, 2)], scales.Whole(1, 2)
    let alpha, beta = escape / sink - relapse / (births - deaths), relapse / (births - deaths) + float (1 - first)
    // Of the founders whose lines would last in the source, all may yet be lost to the sink.
    let overLasting (ofLogLost: float -> float) =
        let term (lasting: int) =
            let logLost =
                List.sumBy (fun index -> log ((beta + float index) / (alpha + beta + float index))) [ 0 .. lasting - 1 ]
            MathNet.Numerics.Distributions.Binomial.PMF((births - deaths) / births, founders, lasting)
            * ofLogLost logLost
        List.sumBy term [ 0..founders ]
    let lasting = overLasting (fun logLost -> -Precise.expm1 logLost)
    let key, truth =
        if lasting < 0.5 then
            "emergenceProbability", lasting
        else
            "extinctionProbability", overLasting exp
    let specimen = {
        IsContinuous = true
        BirthCells = [ [ [ 0.0 ] ]; [ [ births ] ] ]
        OtherCells = [ [ [ -sink ] ]; [ [ -deaths ] ] ]
        Kind = Markov [ [ 0.0; escape ]; [ relapse; 0.0 ] ]
    }
    {
        Text =
            starting
                first
                (List.ofArray (Vec.scale (float founders) (Vec.unit parts 0)))
                (if parts = 1 then specimen else Specimen.split parts specimen)
        Compare = fun settings model -> [ Case.key settings model key truth |> Case.blurred 10.0 ]
    }

/// In discrete time, a sink with no births that turns for good into a source.
let rescue (scales: Scales) =
    let staying, escape = 1.0 - scales.Chance(), scales.Between(1e-8, 0.9)
    let survival, births = scales.Evenly(0.0, 0.9), scales.Between(1.05, 20.0)
    let inSource =
        Case.root 1e-9 1.0 (fun chance -> chance - 1.0 + (1.0 - survival * chance) * exp (-births * chance))
    let specimen = {
        IsContinuous = false
        BirthCells = [ [ [ 0.0 ] ]; [ [ births ] ] ]
        OtherCells = [ [ [ staying ] ]; [ [ survival ] ] ]
        Kind = Markov [ [ 1.0 - escape; escape ]; [ 0.0; 1.0 ] ]
    }
    let lasting = inSource * staying * escape / (1.0 - staying + staying * escape)
    {
        Text = starting 0 [ 1.0 ] specimen
        Compare =
            fun settings model -> [
                Case.key settings model "emergenceProbability" lasting |> Case.blurred (1e6 * lasting)
            ]
    }

/// The chance that one individual's line is alive, from the integrals of its rates, where those keep one ratio
/// (Kendall 1948).
let kendall (births: float) (deaths: float) =
    if births = deaths then
        1.0 / (1.0 + births)
    elif births > deaths then
        1.0 / (1.0 - deaths / (births - deaths) * Precise.expm1 (deaths - births))
    else
        1.0 / (1.0 + deaths / (deaths - births) * Precise.expm1 (deaths - births))

let birthsAndDeaths (scales: Scales) =
    let deaths = scales.Rate()
    let births =
        if scales.Flip 0.3 then
            deaths * (1.0 + scales.Between(1e-6, 0.1)) ** float (2 * scales.Whole(0, 1) - 1)
        else
            scales.Rate()
    let time = scales.Between(0.01, 1e4)
    let compare (settings: Settings) (model: Model) = [
        yield! Case.survival settings model [ time ] (fun _ -> kendall (births * time) (deaths * time))
        if births > deaths then
            Case.key settings model "emergenceProbability" ((births - deaths) / births)
        elif births < deaths then
            Case.key settings model "meanTime" (-Precise.log1p(-births / deaths) / births)
    ]
    {
        Text =
            $"time: continuous\nenvironments:\n  e: {{births: {Specimen.number births}, losses: {Specimen.number deaths}}}"
        Compare = compare
    }

/// Pulses with constant mortality and geometric offspring, for which one over the chance of being alive moves linearly.
let pulses (scales: Scales) =
    let interval, deaths = scales.Between(1e-3, 1e3), scales.Between(1e-6, 50.0)
    let mortality, mean = Scales.Short(deaths / interval), Scales.Short(exp deaths * scales.Between(0.05, 20.0))
    let growth, cycles = log mean - mortality * interval, scales.Whole(1, 40)
    let surviving = exp (-mortality * interval)
    let inverse =
        List.fold (fun before _ -> (before / mean + 1.0) / surviving) (exp (0.5 * mortality * interval)) [ 1..cycles ]
    let compare (settings: Settings) (model: Model) = [
        Case.key settings model "growthRate" (growth / interval) |> Case.blurred ((1.0 + deaths) / interval)
        Case.key settings model "r0" (exp growth)
        if growth > 0.0 then
            Case.key settings model "emergenceProbability" (Precise.expm1 growth / mean)
            |> Case.blurred ((1.0 + deaths) / mean)
        for point in Case.survival settings model [ (float cycles + 0.5) * interval ] (fun _ -> 1.0 / inverse) do
            Case.blurred (point.Truth * (1.0 + deaths) * float cycles) point
    ]
    {
        Text =
            $"time: pulsed\ninterval: {Specimen.number interval}\nmortality: {Specimen.number mortality}\noffspring: {{law: geometric, mean: {Specimen.number mean}}}\ninitial: {{population: [1]}}"
        Compare = compare
    }
