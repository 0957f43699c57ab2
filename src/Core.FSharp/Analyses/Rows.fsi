namespace PopFun.Core

/// Requests for the rows of a sweep or a batch.
[<RequireQualifiedAccess>]
module Rows =
    /// The standard analysis of every row.
    val standard: RowRequest

    /// Only these quantities of every row.
    val only: quantities: Target list -> RowRequest

    val internal checkShard: shard: Shard -> Problem list

    /// The zero-based position of the shard's first row, and of the first row after it.
    val internal span: shard: Shard -> total: int64 -> int64 * int64

    /// Makes and solves each model on the threads of the settings, a bounded number of rows ahead of the reader.
    val internal solve:
        settings: Settings ->
        request: RowRequest ->
        models: ((string * 'Key) list * (unit -> Result<Model, Problem list>)) seq ->
            Row<'Key> seq
