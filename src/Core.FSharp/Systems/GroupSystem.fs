namespace PopFun.Core

/// One rule of dispersal, bound. Staying is a link too, and what the links of a group lack dies on the way.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal GroupMoves = {
    /// Its place among the rules as they were written.
    Rule: int
    /// Which of a group's states disperse, as the step ends.
    Stages: bool[]
    /// From one group into another, with the chance, in the order of the first.
    Links: struct (int * int * Expr)[]
}

/// A life cycle in discrete time that runs in several groups, with its structure kept. Its states are each stage in each
/// group, the groups varying fastest.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal GroupSystem = {
    Axes: GroupedStages
    /// Each group's own model, with no dispersal and no start. Its laws and sizes have their names in the whole model: a
    /// law that all share is `luck`, and one by group `luck.north`.
    Local: LinearModel[]
    /// Whether a rate reads the size of another group, or a chance of dispersal is not one number. The groups cannot then
    /// be stepped apart.
    IsCoupled: bool
    /// For each environment, the rules that act in turn as its step ends.
    Dispersal: GroupMoves[][]
    /// The start, by state.
    Population: float[]
    /// Among the stages of all groups, by their full names. The groups' own models have none.
    Actions: ActionSchedule
    /// The parameters that differ between groups. In the formulas each name is a factor of 1.
    Factors: Set<string>
    /// The same as a linear model of `Sites`, where the groups can be stepped apart.
    Stepped: Lazy<LinearModel option>
    /// That model, where the groups are so many that it comes first.
    Structured: LinearModel option
    /// The same as one ordinary model, with dispersal worked into births and survival. A large model has none.
    Expanded: Lazy<Result<LinearModel, Problem list>>
}
