namespace PopFun.Core

/// A strongly connected class of the graph on (environment, stage): a line of descent that can go on for ever.
/// A model's growth rate, its R0 and its moments are the largest of its lineages'.
[<NoEquality; NoComparison>]
type internal LineageClass = {
    /// The lineage alone, with its births multiplied by a factor.
    At: float -> Linear
    /// The model's environments that those of the lineage stand for.
    Environments: int[]
    /// The model's stages that those of the lineage stand for: for each season of a cycle, else one list.
    Stages: int[][]
    HasBirths: bool
    /// Whether it lies in environments that recur.
    IsRecurrent: bool
    Persistence: Supports.Persistence
    /// How many cohorts never mix; over 1 in a periodic class.
    Cohorts: int
    /// For each row of a chain, the number of each stage's cohort; -1 where the stage is outside the class.
    Cohort: int[][]
    /// Whether descendants of a starting population can enter it.
    IsReachedFrom: Start -> bool
}

[<RequireQualifiedAccess>]
module internal LineageClass =
    /// The stages that a start holds.
    let occupied (start: Start) : int[] =
        Array.init start.Population.Length id |> Array.filter (fun stage -> start.Population[stage] > 0.0)

    /// A lasting lineage of one cohort.
    let plain
        (at: float -> Linear)
        (environments: int[])
        (stages: int[][])
        (hasBirths: bool)
        (isReached: Start -> bool)
        = {
        At = at
        Environments = environments
        Stages = stages
        HasBirths = hasBirths
        IsRecurrent = true
        Persistence = Supports.Persists
        Cohorts = 1
        Cohort = [| Array.zeroCreate stages[0].Length |]
        IsReachedFrom = isReached
    }

    /// Whether the descendants of one lineage can enter another, in a model with `size` stages in each environment.
    let feeds (size: int -> int) (source: LineageClass) (target: LineageClass) : bool =
        let environment = source.Environments[0]
        let population =
            Vec.init (size environment) (fun stage -> if Array.contains stage source.Stages[0] then 1.0 else 0.0)
        target.IsReachedFrom { Population = population; Environment = Some environment; FirstLaw = None; Time = 0.0 }

    /// Those that count for the almost sure rate.
    let lasting (lineages: LineageClass list) : LineageClass list =
        lineages |> List.filter (fun lineage -> not lineage.Persistence.IsFatal)

    /// Those that count for the mean and the moments: transient ones too, if the start leads to them.
    let ofMean (start: Start) (lineages: LineageClass list) : LineageClass list =
        let everyone = { start with Population = Vec.ones start.Population.Length }
        lineages |> List.filter (fun lineage -> lineage.IsRecurrent || lineage.IsReachedFrom everyone)
