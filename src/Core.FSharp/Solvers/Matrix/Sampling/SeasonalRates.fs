// The seasonal data of a Markov-switched linear system: bounds on its switching rates for thinning (Lewis & Shedler
// 1979), the periodic distribution of its environment, and an importance density for the times at which paths are
// sampled.
namespace PopFun.Core

/// The parts of a walk that depend on the season.
[<NoEquality; NoComparison>]
type internal SeasonalRates = {
    Cuts: float[]
    Rates: (float -> Matrix)[]
    Generator: float -> Matrix
    /// An upper bound on each switching rate.
    Highest: Matrix
    /// The distribution of the environment at evenly spaced times of the period, from 0 on.
    Distributions: float[][]
    /// The integral of the sampling density up to each cut; it ends at the length of the period. The density is higher
    /// in short pieces and where rates are fast, so that a narrow peak is sampled.
    SamplingClock: float[]
    /// The largest norm of the rates.
    Fastest: float
    /// An upper bound on every environment's rate of leaving.
    FastestLeaving: float
    /// Whether the population's own rates, and not only the switching, depend on time.
    HasVaryingRates: bool
    /// The differential equation of each environment.
    Systems: LinearOde[]
} with

    member this.Period: float = this.Cuts[this.Cuts.Length - 1]

[<RequireQualifiedAccess>]
module internal SeasonalRates =
    [<Literal>]
    let private Phases = 24

    let private distributionsOf (ode: SwitchedOde) : float[][] =
        let count = ode.Rates.Length
        if FormulaMatrix.isConstant ode.Generator then
            Array.create Phases (Chain.stationary ode.Generator.Numbers)
        else
            let flow = LinearOde.ofGridWith LinearRadau.fine (FormulaMatrix.transpose ode.Generator) ode.Seasons
            let step = ode.Period / float Phases
            let advanced (from: float) (span: float) (distribution: float[]) =
                let later = Vec.copy distribution
                flow.Advance(from, span, later) |> ignore
                later
            let overPeriod = Array.init count (Vec.unit count >> advanced 0.0 ode.Period)
            let first = Chain.stationary (Matrix(count, count, Array.concat overPeriod))
            [| 0 .. Phases - 2 |]
            |> Array.scan (fun distribution phase -> advanced (float phase * step) step distribution) first

    /// An upper bound on a formula over the period.
    let private upperBound (ode: SwitchedOde) (formula: Expr) : float =
        Array.max [|
            for { Piece.From = from; Until = until } in ode.Pieces do
                for part in 0..15 do
                    let at (share: float) = from + (float part + share) * (until - from) / 16.0
                    let range = Interval.along (at 1e-9) (at (1.0 - 1e-9)) formula
                    if System.Double.IsFinite range.High then
                        range.High
                    else
                        let value = Expr.compile formula
                        2.0 * Vec.maxAbs (Vec.init 64 (fun i -> value.Invoke(at ((float i + 0.5) / 64.0), 0.0)))
        |]

    /// A rate that no environment's rate of leaving exceeds at any time.
    let fastestLeaving (ode: SwitchedOde) : float =
        FormulaMatrix.cells ode.Generator
        |> Array.filter (fun cell -> cell.Row = cell.Column)
        |> Array.map (fun cell ->
            match cell.Formula with
            | Expr.Number rate -> -rate
            | formula -> upperBound ode (Expr.unary Unary.Negate formula))
        |> Array.max

    let create (ode: SwitchedOde) : SeasonalRates =
        let rates, pieces = Array.map FormulaMatrix.compile ode.Rates, ode.Pieces
        let normsIn (piece: Piece) = [|
            for share in [ 0.02; 0.5; 0.98 ] do
                for own in rates -> Dense.norm (own (piece.From + share * (piece.Until - piece.From)))
        |]
        let norms, lengths =
            Array.map (normsIn >> Array.max) pieces, pieces |> Array.map (fun piece -> piece.Until - piece.From)
        let effects = Vec.shares (Array.map2 (*) norms lengths)
        let shares =
            Vec.init pieces.Length (fun index ->
                lengths[index] / ode.Period + effects[index] + 1.0 / float pieces.Length)
        let bound (cell: Cell) =
            Expr.Number(if cell.Row = cell.Column then 0.0 else upperBound ode cell.Formula)
        {
            Cuts = ode.Stops
            Rates = rates
            Generator = FormulaMatrix.compile ode.Generator
            Highest = (FormulaMatrix.mapFormulas bound ode.Generator).Numbers
            Distributions = distributionsOf ode
            SamplingClock = Vec.scale (ode.Period / Vec.sum shares) shares |> Array.scan (+) 0.0
            Fastest = Array.max norms
            FastestLeaving = fastestLeaving ode
            HasVaryingRates = ode.Rates |> Array.exists (FormulaMatrix.isConstant >> not)
            Systems =
                ode.Rates
                |> Array.map (fun formulas -> LinearOde.ofGridWith LinearRadau.coarse formulas ode.Seasons)
        }

    /// The interval of the periodic `edges` that holds a value, and the value's relative position in it.
    let private locate (edges: float[]) (value: float) : struct (int * float) =
        let within = value % edges[edges.Length - 1]
        let found = System.Array.BinarySearch(edges, within)
        let piece = System.Math.Clamp((if found >= 0 then found else ~~~found - 1), 0, edges.Length - 2)
        struct (piece, (within - edges[piece]) / (edges[piece + 1] - edges[piece]))

    let private convert (source: float[]) (target: float[]) (value: float) : float =
        let struct (piece, share) = locate source value
        let whole = round ((value - value % source[source.Length - 1]) / source[source.Length - 1])
        whole * target[target.Length - 1] + target[piece] + share * (target[piece + 1] - target[piece])

    /// The sampling density at a time. Its mean over the period is 1.
    let densityAt (seasonal: SeasonalRates) (time: float) : float =
        let struct (piece, _) = locate seasonal.Cuts time
        (seasonal.SamplingClock[piece + 1] - seasonal.SamplingClock[piece])
        / (seasonal.Cuts[piece + 1] - seasonal.Cuts[piece])

    /// The length of the interval from `time` on over which the sampling density integrates to `amount`.
    let timeFor (seasonal: SeasonalRates) (time: float) (amount: float) : float =
        max
            0.0
            (convert seasonal.SamplingClock seasonal.Cuts (convert seasonal.Cuts seasonal.SamplingClock time + amount)
             - time)
