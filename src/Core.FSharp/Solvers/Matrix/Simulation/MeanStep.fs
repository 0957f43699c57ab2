namespace PopFun.Core

/// The expected matrices of a step whose rates are drawn from laws or follow a trend. Draws are independent of the past,
/// so without crowding the expected population follows these (Tuljapurkar 1990).
[<NoEquality; NoComparison>]
type internal MeanStep = {
    /// At a step: by row of the chances of switching where those vary, and then by environment. Each matrix is weighted
    /// by its chance in that row. The last row has no chances in it.
    At: int -> Matrix[][]
    /// Relative, on each cell.
    Error: float
}

[<RequireQualifiedAccess>]
module internal MeanStep =
    /// Sums over nodes that stand for the laws of each environment.
    let ofNodes (variation: Variation) (nodes: LawNode[][]) : int -> Matrix[][] =
        let seasons = StepRates.seasons variation
        let rows = variation.Chances |> Option.fold (fun _ -> StepRates.chances variation) [||]
        let ofEnvironment (step: int) (environment: int) (own: LawNode[]) : Matrix[] =
            let weighted (node: LawNode) =
                let values = Array.updateAt (node.Values.Length - 1) (float step) node.Values
                let matrix = StepSampler.product _.Whole (seasons[environment] values)
                Stop.spend (400.0 + float (rows.Length + 4) * float matrix.Cells.Length)
                Array.append (rows |> Array.map (fun row -> (row values)[environment])) [| 1.0 |]
                |> Array.map (fun chance -> Dense.scale (node.Weight * chance) matrix)
            own |> Seq.map weighted |> Seq.reduce (Array.map2 Dense.add)
        let at (step: int) = Array.transpose (Array.mapi (ofEnvironment step) nodes)
        if variation.HasTrend then
            at
        else
            let always = at 0
            fun _ -> always

    /// The largest relative difference between the cells of two sums.
    let gap (first: Matrix[][]) (second: Matrix[][]) : float =
        let cells (steps: Matrix[][]) = Seq.concat steps |> Seq.collect _.Cells
        Seq.map2
            (fun (one: float) other -> if one = other then 0.0 else abs (one - other) / max one other)
            (cells first)
            (cells second)
        |> Seq.max

    /// A sampled mean, with its error widened by the part of a rare population's mean that comes from nodes which these
    /// paths seldom meet.
    let coveringRare (variation: Variation) (nodes: LawNode[][]) (result: SimulationResult) : SimulationResult =
        let share (seasonsAt: float[] -> Season[]) (own: LawNode[]) =
            let part (node: LawNode) =
                node.Weight * Dense.norm (StepSampler.product _.Whole (seasonsAt node.Values))
            let rare, common = own |> Array.partition (fun node -> node.Weight * float result.Paths < 10.0)
            if common.Length = 0 then
                0.0
            else
                Array.sumBy part rare / max 1e-300 (Array.sumBy part common)
        let missed = Array.max (Array.map2 share (StepRates.seasons variation) nodes)
        let widened (row: Snapshot) = { row with Error = row.Error + row.Mean * ((1.0 + missed) ** row.Time - 1.0) }
        if missed > 0.0 then { result with Series = List.map widened result.Series } else result
