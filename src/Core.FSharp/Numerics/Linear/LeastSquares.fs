namespace PopFun.Core

/// A tall matrix by columns. Each is a tile of `Height` rows, padded with zeros.
[<NoEquality; NoComparison>]
type internal Columns = {
    First: Tile
    Height: int
    Count: int
} with

    member inline this.Column(index: int) : Tile = this.First.From(index * this.Height)

/// Least squares with nearly dependent columns, by Householder's QR with pivots (Businger & Golub 1965).
/// The normal equations would lose half of the digits.
[<RequireQualifiedAccess>]
module internal LeastSquares =
    /// Reflections that are applied to a column while it is in the cache.
    [<Literal>]
    let private Panel = 16

    let columns (entries: int) (count: int) : Columns =
        let height = (entries + Tile.Lanes - 1) / Tile.Lanes
        { First = Tile.create (height * count); Height = height; Count = count }

    /// Copies the first `lanes` of each row of a tile into its column, from the entry `start` on.
    let place (source: Tile) (lanes: int) (start: int) (target: Columns) : unit =
        for index in 0 .. target.Count - 1 do
            let into = ((target.Column index).Span target.Height).Slice start
            ((source.From index).Span 1).Slice(0, lanes).CopyTo into

    /// Moves a column's entries from `pivot` on into the normal of the mirror that gathers them at the pivot.
    let private mirror (kernels: IKernels) (height: int) (pivot: int) (column: Tile) (normal: Tile) : unit =
        let skipped = pivot / Tile.Lanes
        let tail = (column.Span height).Slice pivot
        (normal.Span height).Clear()
        tail.CopyTo((normal.Span height).Slice pivot)
        let length = sqrt (kernels.Dot(normal.From skipped, normal.From skipped, height - skipped))
        let signed = if tail[0] < 0.0 then -length else length
        let scale = if length > 1e-150 then 1.0 / sqrt (signed * (signed + tail[0])) else 0.0
        normal.Set(0, pivot, tail[0] + signed)
        for entry in pivot .. height * Tile.Lanes - 1 do
            normal.Set(0, entry, scale * normal.Get(0, entry))
        tail.Clear()
        tail[0] <- -signed

    let private reflect (kernels: IKernels) (height: int) (pivot: int) (normal: Tile) (column: Tile) : unit =
        let skipped = pivot / Tile.Lanes
        let along = kernels.Dot(normal.From skipped, column.From skipped, height - skipped)
        kernels.Add(-along, normal.From skipped, height - skipped, column.From skipped)

    /// The same problem with no more rows than columns. Columns are independent, so threads cannot change them.
    let private triangle (settings: Settings) (kernels: IKernels) (tall: Columns) : Columns =
        let height, steps = tall.Height, min tall.Count (tall.Height * Tile.Lanes)
        let normals = columns (height * Tile.Lanes) Panel
        for first in 0..Panel .. steps - 1 do
            let next = min steps (first + Panel)
            let catchUp (until: int) (index: int) =
                for pivot in first .. until - 1 do
                    reflect kernels height pivot (normals.Column(pivot - first)) (tall.Column index)
            for pivot in first .. next - 1 do
                catchUp pivot pivot
                mirror kernels height pivot (tall.Column pivot) (normals.Column(pivot - first))
            let work = float (height * Panel) * float (tall.Count - next) * 8.0
            let parts = if work > 2e5 then 8 else 1
            Stop.spend work
            Work.map settings parts (fun part ->
                for index in next + part .. parts .. tall.Count - 1 do
                    catchUp next index)
            |> ignore
        let short = columns tall.Count tall.Count
        for index in 0 .. tall.Count - 1 do
            ((tall.Column index).Span(min height short.Height)).CopyTo((short.Column index).Span short.Height)
        short

    /// The weights of all columns but the last that come nearest to the last. A column that adds less than `cut`
    /// in length to those chosen before it gets none. Overwrites `tall`.
    let solve (settings: Settings) (kernels: IKernels) (cut: float) (tall: Columns) : float[] =
        let square = triangle settings kernels tall
        let count, height = square.Count - 1, square.Height
        let order, normal, upper = Array.init (count + 1) id, Tile.create height, Dense.zeros count (count + 1)
        let squared (pivot: int) (index: int) =
            let rest = (square.Column index).From(pivot / Tile.Lanes)
            kernels.Dot(rest, rest, height - pivot / Tile.Lanes)
        let lengths = Vec.init (count + 1) (squared 0)
        let rec eliminate (pivot: int) =
            let mutable best = pivot
            for place in pivot + 1 .. count - 1 do
                if lengths[order[place]] > lengths[order[best]] then
                    best <- place
            if pivot < count && lengths[order[best]] > cut * cut then
                Stop.spend (12.0 * float height * float (count - pivot))
                let chosen = order[best]
                order[best] <- order[pivot]
                order[pivot] <- chosen
                mirror kernels height pivot (square.Column chosen) normal
                for place in pivot..count do
                    let column = square.Column order[place]
                    if place > pivot then
                        reflect kernels height pivot normal column
                    upper.Cells[pivot * (count + 1) + order[place]] <- column.Get(0, pivot)
                    column.Set(0, pivot, 0.0)
                    lengths[order[place]] <- squared pivot order[place]
                eliminate (pivot + 1)
            else
                pivot
        let weights = Array.zeroCreate<float> count
        for pivot in eliminate 0 - 1 .. -1 .. 0 do
            let known = Vec.dotAt upper.Cells (pivot * (count + 1)) weights 0 count
            weights[order[pivot]] <- (upper[pivot, count] - known) / upper[pivot, order[pivot]]
        if System.Double.IsFinite(Vec.sum weights) then weights else Array.zeroCreate count
