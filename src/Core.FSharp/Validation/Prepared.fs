namespace PopFun.Core

/// A blueprint with the work that no parameter changes already done.
[<NoEquality; NoComparison>]
type internal Prepared = {
    Blueprint: Blueprint
    Layout: Layout option
    /// Its flows, compiled once for all values of their parameters.
    Compiler: FlowCompiler
    Notes: Warning list
}
