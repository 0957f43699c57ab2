/// Growth when whole periods of continuous time are drawn independently (Bacaër & Khaladi 2013, seasons and chance).
/// Each period is integrated to one matrix, and those matrices are independent years of discrete time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomPeriods

/// The periods as years of discrete time.
[<NoEquality; NoComparison>]
type Discretised = {
    Years: DecomposedModel
    Period: float
    /// The log of a factor that is left out of every matrix, to keep it within the range of a double.
    LogScale: float
    /// The largest relative error of a cell.
    Error: float
    /// For each period, the log of a further factor that is left out because it lies too far from the others.
    Excess: float[]
}

/// The log of the share of the other stages when one stage is followed alone.
[<Literal>]
let private Absent = -300.0

/// The logs of cells stay within this of zero, so that products of a few fit in a double.
[<Literal>]
let private LargestLog = 200.0

/// One long period in which each comes once. It has the same classes of stages.
let inTurn (periods: Periodic[]) : Periodic =
    let counts = periods |> Array.scan (fun count period -> count + period.Environments.Length) 0
    let length = periods[0].Period
    let later (index: int) (rates: Rates) =
        let shifted (node: Expr) =
            if node.IsTime then Expr.subtract node (Expr.Number(float index * length)) else node
        let moved = FormulaMatrix.mapFormulas (_.Formula >> Expr.rewrite shifted)
        { rates with Births = moved rates.Births; Losses = moved rates.Losses; Events = None }
    let piece (index: int) (own: Piece) = {
        From = own.From + float index * length
        Until = own.Until + float index * length
        Environment = own.Environment + counts[index]
    }
    {
        periods[0] with
            Environments =
                periods |> Array.mapi (fun index -> _.Environments >> Array.map (later index)) |> Array.concat
            Pieces = periods |> Array.mapi (fun index -> _.Pieces >> Array.map (piece index)) |> Array.concat
            Period = float periods.Length * length
    }

/// The logs of one period's matrix by columns, and their error. Each column is integrated alone, so that each has its
/// own digits whatever the structure that a path brings.
let private logColumns (birthFactor: float) (period: Periodic) : float[][] * float =
    let rates, size = Array.map (Linear.rates birthFactor) period.Environments, period.Stages.Length
    let periodMap = Floquet.periodMap (Floquet.flowOf rates period.Pieces)
    let links = Dense.zeros size size
    for cell in Array.collect FormulaMatrix.cells rates do
        links.Cells[cell.Row * size + cell.Column] <- 1.0
    let successors = Graph.ofMatrix links
    let column (stage: int) =
        let start, reached =
            Vec.init size (fun row -> if row = stage then 0.0 else Absent), Graph.reachable successors [| stage |]
        let pass = periodMap.Travel false start
        Vec.init size (fun row -> if reached[row] then start[row] + pass.Gains[row] else -infinity), pass.Error
    let columns = Array.init size column
    Array.map fst columns, Array.max (Array.map snd columns)

let discretise (settings: Settings) (model: LinearModel) (periods: Periodic[]) (birthFactor: float) : Discretised =
    let found = Work.map settings periods.Length (fun index -> logColumns birthFactor periods[index])
    let tops = found |> Array.map (fst >> Array.map Array.max >> Array.max)
    let logScale = if Vec.maxAbs tops < LargestLog then 0.0 else 0.5 * (Array.max tops + Array.min tops)
    let excess =
        tops
        |> Array.map (fun top -> top - logScale - System.Math.Clamp(top - logScale, -LargestLog, LargestLog))
    let stages = periods[0].Stages
    let year (index: int) (columns: float[][], _) =
        let cell (row: int) (column: int) =
            if columns[column][row] = -infinity then
                0.0
            else
                exp (System.Math.Clamp(columns[column][row] - logScale - excess[index], -3.0 * LargestLog, LargestLog))
        let name, size = string<int>(index + 1), stages.Length
        {
            Name = name
            Seasons = [|
                {
                    Name = name
                    Stages = stages
                    Births = Dense.zeros size size
                    Survival = Matrix.init size size cell
                    BySurvivors = false
                    Broods = [||]
                    Founders = [||]
                    Acted = None
                    Events = None
                }
            |]
        }
    let chain = Chain.independent (Vec.shares (Vec.ones periods.Length))
    {
        Years =
            DecomposedModel.create
                { model with Start = { model.Start with Environment = None } }
                (Succession.Random(Array.mapi year found, chain))
        Period = periods[0].Period
        LogScale = logScale
        Error = Array.max (Array.map snd found)
        Excess = excess
    }

/// The rate of the moment of an order per unit of time, from that of the years. r has the order 1.
let perUnit (found: Discretised) (order: float) (rate: Estimate) : Estimate =
    let leftOut = found.Error + Vec.maxAbs found.Excess
    let error = (rate.Error + order * leftOut) / found.Period
    {
        rate with
            Value = (rate.Value + order * found.LogScale) / found.Period
            Error = error
            Converged = rate.Converged && leftOut <= Estimate.Acceptable * found.Period
    }

/// The settings for the years, whose rates are per period.
let perYear (found: Discretised) (settings: Settings) : Settings = {
    settings with
        Tolerance = settings.Tolerance |> Option.map ((*) found.Period)
}

/// A factor on each period's matrix adds the mean of its log to r, so r loses nothing by those that were left out.
let rounds (settings: Settings) (found: Discretised) : Round<Estimate> seq =
    let restored = { found with LogScale = found.LogScale + Array.average found.Excess; Excess = [| 0.0 |] }
    Growth.rounds (perYear found settings) 1.0 found.Years |> Work.mapRounds (perUnit restored 1.0)

let mean (found: Discretised) : Estimate = perUnit found 1.0 (Growth.mean found.Years)

let moment (settings: Settings) (order: float) (found: Discretised) : Round<Estimate> seq =
    Growth.moment (perYear found settings) order found.Years |> Work.mapRounds (perUnit found order)

/// Whether a divisor of births can make `rate` zero, and if so `search` for it.
let private whereDivisible
    (whole: DecomposedModel)
    (whose: string)
    (name: string)
    (rate: float -> Estimate)
    (none: 'T)
    (search: unit -> 'T)
    : Answer<'T> =
    let barren = lazy (rate 0.0)
    if not whole.Model.BirthsNamed then
        Reproduction.unnamed ()
    elif not (Criticality.verdict barren.Value).IsDeclines then
        Reproduction.immortal whose name barren.Value
    elif whole.Lineages |> List.exists _.HasBirths then
        Known(search ())
    else
        Known none

/// `whole` holds the periods in turn, and `at` discretises them with births multiplied by a factor.
let meanR0 (whole: DecomposedModel) (at: float -> Discretised) : Answer<Estimate> =
    whereDivisible whole "the expected population" "R*" (at >> mean) (Estimate.exact Method.Structure 0.0) (fun () ->
        R0Search.ofRate 1.0 (at >> mean))

/// Each round searches again from the last root, with rates thirty times as fine.
let r0 (settings: Settings) (whole: DecomposedModel) (at: float -> Discretised) : Answer<Round<Estimate> seq> =
    let rate (level: int) (birthFactor: float) =
        let found = at birthFactor
        let error = 1e-4 / found.Period * 30.0 ** -(float level)
        rounds { settings with Tolerance = Some error } found
        |> Work.upTo settings error (0.05 * Work.Budget * 2.0 ** float level)
    let rec from (level: int) (guess: float) =
        seq {
            let root = R0Search.ofRate guess (rate level)
            {
                Result = {
                    root with
                        Converged = root.Converged || root.Method.IsSampled && root.Error < root.Value
                }
                Spent = 0.5 * Work.Budget * 2.0 ** float level
            }
            if root.Method.IsSampled && root.Value > 0.0 then
                yield! from (level + 1) root.Value
        }
    whereDivisible whole "the population" "R0" (rate 0) (Work.finished (Estimate.exact Method.Structure 0.0)) (fun () ->
        from 0 1.0)
