namespace PopFun.Core

/// The `Index`-th of `Count` consecutive parts of a sweep or a batch, from 1.
type Shard = { Index: int; Count: int }

/// What to work out for each row of a sweep or a batch. Nothing else is computed.
[<NoEquality; NoComparison>]
type RowRequest = {
    /// Single quantities, each at its own cost.
    Quantities: Target list
    Analysis: AnalysisRequest option
    Extinction: ExtinctionRequest option
    /// A row's result does not depend on it.
    Shard: Shard
    /// Called as each row begins. It gives that row's own `ShouldStop`, such as a time limit.
    BeginRow: unit -> (unit -> bool)
}

/// What was worked out for one model.
[<NoComparison>]
type Findings = {
    Quantities: (Target * Answer<Estimate>) list
    Analysis: AnalysisResult option
    Extinction: ExtinctionResult option
    /// Of all three.
    Warnings: Warning list
}

/// One point of a sweep, or one model of a table. A row fails alone.
[<NoComparison>]
type Row<'Key> = { Key: (string * 'Key) list; Outcome: Result<Findings, Problem list> }
