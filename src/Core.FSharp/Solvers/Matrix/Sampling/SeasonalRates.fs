namespace PopFun.Core

/// What a walk needs to know of rates that follow the seasons.
[<NoEquality; NoComparison>]
type internal SeasonalRates = {
    Cuts: float[]
    Rates: (float -> Matrix)[]
    Generator: float -> Matrix
    /// A bound on each rate of switching.
    Highest: Matrix
    /// The law of the environment at evenly spaced times of the period, from 0 on.
    Laws: float[][]
    /// How much of a path's attention is spent by each cut, out of the length of the period. Short and fast pieces
    /// get more than their share of time, so that a narrow peak is seen.
    Attention: float[]
    /// The largest norm of the rates.
    Fastest: float
} with

    member this.Period: float = this.Cuts[this.Cuts.Length - 1]

[<RequireQualifiedAccess>]
module internal SeasonalRates =
    [<Literal>]
    let private Phases = 24

    let private lawsOf (ode: SwitchedOde) : float[][] =
        let count = ode.Rates.Length
        if FormulaMatrix.isConstant ode.Generator then
            Array.create Phases (Chain.stationary ode.Generator.Numbers)
        else
            let flow = Flow.ofGridWith Radau.fine (FormulaMatrix.transpose ode.Generator) ode.Seasons
            let step = ode.Period / float Phases
            let advanced (from: float) (span: float) (law: float[]) =
                let later = Vec.copy law
                flow.Advance(from, span, later) |> ignore
                later
            let overPeriod = Array.init count (Vec.unit count >> advanced 0.0 ode.Period)
            let first = Chain.stationary (Matrix(count, count, Array.concat overPeriod))
            [| 0 .. Phases - 2 |] |> Array.scan (fun law phase -> advanced (float phase * step) step law) first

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
            Expr.Number(if cell.Row = cell.Column then 0.0 else Process.ceiling ode cell.Formula)
        {
            Cuts = ode.Stops
            Rates = rates
            Generator = FormulaMatrix.compile ode.Generator
            Highest = (FormulaMatrix.mapFormulas bound ode.Generator).Numbers
            Laws = lawsOf ode
            Attention = Vec.scale (ode.Period / Vec.sum shares) shares |> Array.scan (+) 0.0
            Fastest = Array.max norms
        }

    /// The piece that holds a value on a scale that repeats, and the share of it that lies below.
    let private locate (edges: float[]) (value: float) : struct (int * float) =
        let within = value % edges[edges.Length - 1]
        let found = System.Array.BinarySearch(edges, within)
        let piece = System.Math.Clamp((if found >= 0 then found else ~~~found - 1), 0, edges.Length - 2)
        struct (piece, (within - edges[piece]) / (edges[piece + 1] - edges[piece]))

    let private convert (source: float[]) (target: float[]) (value: float) : float =
        let struct (piece, share) = locate source value
        let whole = round ((value - value % source[source.Length - 1]) / source[source.Length - 1])
        whole * target[target.Length - 1] + target[piece] + share * (target[piece + 1] - target[piece])

    /// The attention for each unit of time, whose mean is 1.
    let attentionAt (seasonal: SeasonalRates) (time: float) : float =
        let struct (piece, _) = locate seasonal.Cuts time
        (seasonal.Attention[piece + 1] - seasonal.Attention[piece])
        / (seasonal.Cuts[piece + 1] - seasonal.Cuts[piece])

    /// How long it takes from a time on to spend some attention.
    let toSpend (seasonal: SeasonalRates) (time: float) (attention: float) : float =
        max
            0.0
            (convert seasonal.Attention seasonal.Cuts (convert seasonal.Cuts seasonal.Attention time + attention)
             - time)
