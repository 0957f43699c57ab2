namespace PopFun.Core

/// dx/dt = M(t) x, for an M that is constant or repeats with the period that its segments cover.
[<Sealed>]
type internal LinearOde(segments: Segment[], accuracy: LinearRadau.Accuracy) =
    let period = (Array.last segments).Until
    let starts = segments |> Array.map _.From
    let shortcuts = segments |> Array.map (fun segment -> lazy (Exponential.advancer (segment.Rates segment.From)))

    let size = (segments[0].Rates(0.5 * segments[0].Until)).Rows

    // Taylor's method serves where it costs less than a hundred steps of Radau's, for the few vectors that are carried.
    let mild =
        let affordable = 100.0 * (4000.0 + float size ** 2.0 * (400.0 + 30.0 * float size)) / float (min 8 (size + 2))
        segments
        |> Array.map (fun segment ->
            lazy
                (segment.Separated
                 |> Option.map _.Value
                 |> Option.filter (fun rates -> Taylor.cost segment rates <= affordable)))

    let run (index: int) (from: float) (until: float) (vector: float[]) (visit: LinearRadau.Step -> unit) : unit =
        match mild[index].Value with
        | Some rates -> Taylor.run accuracy (segments[index], rates) from until vector visit
        | None -> LinearRadau.run accuracy segments[index] from until vector visit

    let integrate (index: int) (from: float) (until: float) (vector: float[]) : float =
        let growth = ref 0.0
        if until > from then
            run index from until vector (fun step -> growth.Value <- growth.Value + step.LogGrowth)
        growth.Value

    let propagator (index: int) (from: float, until: float) : Matrix * float =
        let columns = Array.init size (fun stage -> Vec.unit size stage)
        let growths = Array.map (integrate index from until) columns
        let top = Array.max growths
        Matrix.init size size (fun row stage -> columns[stage][row] * exp (growths[stage] - top)), top

    // Paths cross the same period thousands of times, so the propagators of its cells are kept.
    let cells =
        segments
        |> Array.mapi (fun index segment ->
            lazy
                (let count = int (ceil (24.0 * (segment.Until - segment.From) / period))
                 let edges =
                     Vec.init (count + 1) (fun edge ->
                         if edge = count then
                             segment.Until
                         else
                             segment.From + (segment.Until - segment.From) * float edge / float count)
                 Array.pairwise edges
                 |> Array.map (fun (from, until) -> from, until, lazy (propagator index (from, until)))))

    let within (index: int) (from: float) (until: float) (vector: float[]) : float =
        if segments[index].IsConstant then
            shortcuts[index].Value (until - from) vector
        else
            let mutable time = from
            let mutable growth = 0.0
            for first, last, kept in cells[index].Value do
                if first >= from && last <= until && size <= 64 then
                    growth <- growth + integrate index time first vector
                    let matrix, logScale = kept.Value
                    let image = Dense.apply matrix vector
                    let total = Vec.normalise image
                    // A vector in stages that fall far behind the fastest is integrated on its own.
                    time <- if total > Exponential.LeastImage then last else first
                    if total > Exponential.LeastImage then
                        Array.blit image 0 vector 0 size
                        growth <- growth + log total + logScale
            growth + integrate index time until vector

    member _.Segments: Segment[] = segments
    member _.Period: float = period
    member _.Accuracy: LinearRadau.Accuracy = accuracy
    member _.IsConstant: bool = segments.Length = 1 && segments[0].IsConstant
    member _.Size: int = size

    /// Whether a segment is far from stiff, so that its steps cost only products with vectors.
    member _.IsMild(index: int) : bool = mild[index].Value.IsSome

    /// Advances `vector`, whose sum is 1, in place through a segment, and shows each step to `visit`.
    member _.Run(index: int, vector: float[], visit: LinearRadau.Step -> unit) : unit =
        run index segments[index].From segments[index].Until vector visit

    /// The index of the segment that holds a time of the period.
    member _.SegmentAt(time: float) : int =
        let found = System.Array.BinarySearch(starts, time)
        if found >= 0 then found else max 0 (~~~found - 1)

    /// A jump is placed only to the spacing of doubles, which matters in a tall, short pulse. This bounds the
    /// relative error that the jump at the end of a segment gives to a vector whose sum is 1.
    member _.BlurAfter(index: int, vector: float[]) : float =
        if segments.Length = 1 then
            0.0
        else
            let before, after = segments[index], segments[(index + 1) % segments.Length]
            let slope (segment: Segment) (time: float) =
                match segment.Separated with
                | Some rates -> SeparatedMatrix.apply rates.Value (segment.Inside time) vector
                | None -> Dense.apply (segment.Rates(segment.Inside time)) vector
            let first, second = slope before before.Until, slope after after.From
            Estimate.Epsilon
            * period
            * Vec.sum (Vec.init size (fun stage -> abs (first[stage] - second[stage])))

    /// Advances `vector` in place, leaves its sum at 1, and returns the log of the growth of its sum.
    member this.Advance(from: float, span: float, vector: float[]) : float =
        if Vec.normalise vector = 0.0 then
            -infinity
        elif this.IsConstant then
            within 0 0.0 span vector
        else
            let mutable time = from - period * floor (from / period)
            let mutable index = this.SegmentAt time
            let mutable left = span
            let mutable growth = 0.0
            while left > 0.0 do
                let room = segments[index].Until - time
                if room > 0.0 then
                    growth <-
                        growth + within index time (if left < room then time + left else segments[index].Until) vector
                left <- left - room
                index <- (index + 1) % segments.Length
                time <- segments[index].From
            growth

[<RequireQualifiedAccess>]
module internal LinearOde =
    /// Pieces of the period, each under one of the formula matrices.
    let ofPieces (accuracy: LinearRadau.Accuracy) (formulaMatrices: FormulaMatrix[]) (pieces: Piece[]) : LinearOde =
        let separated = formulaMatrices |> Array.map (fun formulas -> lazy (FormulaMatrix.separate formulas))
        let ratesIn (environment: int) (time: float) =
            if FormulaMatrix.isConstant formulaMatrices[environment] then
                formulaMatrices[environment].Numbers
            else
                SeparatedMatrix.at separated[environment].Value time
        let segment (piece: Piece) : Segment = {
            From = piece.From
            Until = piece.Until
            Scale = piece.Until
            Rates = ratesIn piece.Environment
            Separated = if accuracy.IsMetzler then Some separated[piece.Environment] else None
            IsConstant = FormulaMatrix.isConstant formulaMatrices[piece.Environment]
        }
        LinearOde(Array.map segment pieces, accuracy)

    /// The pieces between the stops of a period; one piece where there are none.
    let piecesBetween (stops: float[]) : Piece[] = (CutPeriod.orUnit (CutPeriod.tryBetween stops)).Pieces

    /// One formula matrix, which is smooth in each piece of its seasons.
    let ofGridWith (accuracy: LinearRadau.Accuracy) (formulas: FormulaMatrix) (seasons: CutPeriod option) : LinearOde =
        let period = CutPeriod.orUnit (if FormulaMatrix.isConstant formulas then None else seasons)
        ofPieces accuracy [| formulas |] (period.Pieces |> Array.map (fun piece -> { piece with Environment = 0 }))

    /// The same, to the accuracy that paths need.
    let ofGrid (formulas: FormulaMatrix) (seasons: CutPeriod option) : LinearOde =
        ofGridWith { LinearRadau.fine with Floor = 1e-12 } formulas seasons

    /// The transposed system in reversed time, period - t, which carries reproductive values backwards.
    let adjoint (flow: LinearOde) : LinearOde =
        let reversed = System.Collections.Generic.Dictionary<_, _>(HashIdentity.Reference)
        let reverse (rates: Lazy<SeparatedMatrix>) =
            reversed.TryAdd(rates, lazy (SeparatedMatrix.reversed flow.Period rates.Value)) |> ignore
            reversed[rates]
        let mirror (segment: Segment) : Segment =
            let inside (time: float) = segment.Inside(flow.Period - time)
            {
                segment with
                    From = flow.Period - segment.Until
                    Until = flow.Period - segment.From
                    Rates = inside >> segment.Rates >> Dense.transpose
                    Separated = Option.map reverse segment.Separated
                    Scale = max segment.Scale flow.Period
            }
        LinearOde(flow.Segments |> Array.rev |> Array.map mirror, flow.Accuracy)
