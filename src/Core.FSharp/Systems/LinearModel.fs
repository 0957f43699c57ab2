namespace PopFun.Core

/// How a model's numbers follow from its parameters: all that a derivative in a parameter needs.
/// The formulas here are not bound, so they still hold names.
[<NoEquality; NoComparison>]
type internal Symbols = {
    /// Each parameter's definition, after those that it uses. One that was set is a number.
    Definitions: (string * Expr) list
    /// Replaces the names of parameters, series, t and x by what they stand for in this model.
    Bind: Expr -> Expr
    /// One for each environment, or for each season of each year, in order.
    Environments: Formulas[]
    /// As written but with the environment now in rows, before rescaling. Independent years have one row.
    Switching: FormulaMatrix option
    /// The age model's fertility and mortality.
    Age: (Expr * Expr) option
    /// Every other number that the dynamics depend on: period, durations, series, oldest age, and all of a pulsed model.
    Others: Expr list
}

/// A population whose individuals live independently, as solvers see it. It is a view of a `Model`: matrices as they
/// were written, or flows linearised at their disease-free state.
[<NoEquality; NoComparison>]
type internal LinearModel = {
    Dynamics: Dynamics
    /// Laws, crowding and trends. With laws or a trend, `Dynamics` is only a typical step, and has no long run of its own.
    Variation: Variation option
    /// Transitions with a trait. Unless it has `States`, the model is then only their life cycle at the middle of its range.
    Kernel: KernelSystem option
    /// In a view of a kernel, what its stages stand for.
    States: KernelStates option
    /// In discrete time with groups: the stage and the group that each of its stages stands for.
    Grouped: GroupedStages option
    /// Many groups with their structure kept. The seasons of `Dynamics` then name all states but have no matrices, and
    /// `Variation` tells only what kinds of thing vary.
    Sites: SiteSystem option
    Start: Start
    /// Paths apply them. `Dynamics` holds none of them.
    Actions: ActionSchedule
    BirthsNamed: bool
    /// What validation noticed, such as `rescaled` and `survival-above-one`.
    Notes: Warning list
    /// The note on a stage from which more survive than there were, which rules out questions about individuals.
    ExcessSurvival: Warning option
    Symbols: Lazy<Symbols>
    /// What it was made from.
    Blueprint: Blueprint
}
