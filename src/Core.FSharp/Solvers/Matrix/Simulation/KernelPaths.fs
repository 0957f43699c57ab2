/// The paths of a kernel or of delays, by stage and not by node or phase.
[<RequireQualifiedAccess>]
module internal PopFun.Core.KernelPaths

/// A path on its `own` mesh or phases, seen among the states `names` of another: each stage's total stands in its first state.
let onStates (names: string[]) (own: string[]) (path: Path) : Path =
    let stages =
        Array.init own.Length id
        |> Array.groupBy (Array.get own)
        |> Array.map (fun (name, states) -> System.Array.IndexOf(names, name), states)
    let pooled (sizes: float[]) =
        for place, states in stages do
            sizes[place] <- path.Total states
        sizes
    {
        new Path(pooled (Array.zeroCreate names.Length)) with
            member this.Advance(from, until) =
                path.Lowest <- this.Lowest
                path.Advance(from, until)
                this.Lowest <- path.Lowest
                this.Flows <- path.Flows
                this.Sizes <- pooled this.Sizes
                this.Exponent <- path.Exponent
    }

/// Adds up the states of each stage, and counts the relative error that the mesh may add in each step.
let byStage (error: float) (result: SimulationResult) : SimulationResult =
    let pooled (row: Snapshot) =
        let ofMesh (mean: float) =
            if error * row.Time > 0.0 then mean * Precise.expm1 (error * row.Time) else 0.0
        {
            row with
                Stages = SinglePaths.byStage row.Stages
                Error = row.Error + ofMesh row.Mean
                Groups = [ for group in row.Groups -> { group with Error = group.Error + ofMesh group.Mean } ]
        }
    { result with Series = List.map pooled result.Series }
