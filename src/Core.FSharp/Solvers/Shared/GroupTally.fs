namespace PopFun.Core

/// The counted total of one group on some paths at one time. Sizes are in the units of the summary that holds it.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal GroupTally = {
    Totals: Tally
    /// The paths on which it is occupied now.
    Occupied: int
    /// The paths on which it has been under the threshold.
    Below: int
}

/// Paths, summarised by group.
[<RequireQualifiedAccess>]
module internal GroupTally =
    /// Whether a group holds `below` or more, or with no threshold anyone. A total that lies on the line, but for rounding, does.
    let isOccupied (below: float) (total: float) : bool = total > 0.0 && total >= (1.0 - 1e-12) * below

    /// Sizes are in units of 2^exponent. While the paths are watched, each keeps the least total of each group.
    let ofPaths (paths: Path[]) (groups: int[][]) (exponent: float) (threshold: float, isWatched: bool) : GroupTally[] =
        let scaled = Array.zeroCreate<float> paths.Length
        for path in paths do
            if isWatched && path.LowestByGroup.Length < groups.Length then
                path.LowestByGroup <- Array.create groups.Length infinity
        groups
        |> Array.mapi (fun group states ->
            let mutable occupied = 0
            let mutable below = 0
            for index in 0 .. paths.Length - 1 do
                let path = paths[index]
                let total = path.Total states
                let size = Path.Unscale(total, path.Exponent)
                scaled[index] <- Path.Unscale(total, min 0.0 (path.Exponent - exponent))
                if isOccupied threshold size || threshold = 0.0 && total > 0.0 then
                    occupied <- occupied + 1
                if isWatched then
                    path.LowestByGroup[group] <- min path.LowestByGroup[group] size
                    below <- below + (if path.LowestByGroup[group] < (1.0 - 1e-12) * threshold then 1 else 0)
            { Totals = Tally.ofValues scaled; Occupied = occupied; Below = below })

    /// `first` and `second` come with the factors that bring their sizes to one unit.
    let merge (one: float) (other: float) (first: GroupTally) (second: GroupTally) : GroupTally =
        let scaled (factor: float) (totals: Tally) = {
            totals with
                Mean = factor * totals.Mean
                Squares = factor * factor * totals.Squares
        }
        {
            Totals = Tally.merge (scaled one first.Totals) (scaled other second.Totals)
            Occupied = first.Occupied + second.Occupied
            Below = first.Below + second.Below
        }
