namespace PopFun.Core

/// dx/dt = M(t) x, for an M that is constant or repeats with the period that its segments cover.
[<Sealed>]
type internal Flow(segments: Segment[], accuracy: Radau.Accuracy) =
    let period = (Array.last segments).Until
    let starts = segments |> Array.map _.From
    let shortcuts = segments |> Array.map (fun segment -> lazy (Exponential.advancer (segment.Rates segment.From)))

    let within (index: int) (from: float) (until: float) (vector: float[]) : float =
        if segments[index].IsConstant then
            shortcuts[index].Value (until - from) vector
        else
            let growth = ref 0.0
            Radau.run accuracy segments[index] from until vector (fun step ->
                growth.Value <- growth.Value + step.LogGrowth)
            growth.Value

    member _.Segments: Segment[] = segments
    member _.Period: float = period
    member _.Accuracy: Radau.Accuracy = accuracy
    member _.IsConstant: bool = segments.Length = 1 && segments[0].IsConstant
    member _.Size: int = (segments[0].Rates(0.5 * segments[0].Until)).Rows

    /// The index of the segment that holds a time of the period.
    member _.SegmentAt(time: float) : int =
        let found = System.Array.BinarySearch(starts, time)
        if found >= 0 then found else max 0 (~~~found - 1)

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
module internal Flow =
    /// Pieces of the period, each under one of the grids.
    let ofPieces (accuracy: Radau.Accuracy) (grids: Grid[]) (pieces: Piece[]) : Flow =
        let compiled = Array.map Grid.compile grids
        let segment (piece: Piece) : Segment = {
            From = piece.From
            Until = piece.Until
            Rates = compiled[piece.Environment]
            IsConstant = Grid.isConstant grids[piece.Environment]
        }
        Flow(Array.map segment pieces, accuracy)

    /// The pieces between the stops of a period; one piece where there are none.
    let piecesBetween (stops: float[]) : Piece[] =
        Array.pairwise (if stops.Length < 2 then [| 0.0; 1.0 |] else stops)
        |> Array.map (fun (from, until) -> { From = from; Until = until; Environment = 0 })

    /// One grid, which is smooth between `stops`.
    let ofGridWith (accuracy: Radau.Accuracy) (grid: Grid) (stops: float[]) : Flow =
        ofPieces accuracy [| grid |] (piecesBetween (if Grid.isConstant grid then [||] else stops))

    /// One grid, which is smooth between `stops` and repeats with `period`.
    let ofGrid (grid: Grid) (stops: float[]) (period: float) : Flow =
        let inside = stops |> Array.filter (fun stop -> stop > 0.0 && stop < period)
        ofGridWith { Radau.fine with Floor = 1e-12 } grid (Array.concat [ [| 0.0 |]; inside; [| period |] ])

    /// The transposed system in reversed time, period - t, which carries reproductive values backwards.
    let adjoint (flow: Flow) : Flow =
        let mirror (segment: Segment) : Segment =
            let inset = min (4e-14 * flow.Period) (0.25 * (segment.Until - segment.From))
            let inside (time: float) =
                System.Math.Clamp(flow.Period - time, segment.From + inset, segment.Until - inset)
            {
                segment with
                    From = flow.Period - segment.Until
                    Until = flow.Period - segment.From
                    Rates = inside >> segment.Rates >> Dense.transpose
            }
        Flow(flow.Segments |> Array.rev |> Array.map mirror, flow.Accuracy)
