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
    val internal run: settings: Settings -> request: RowRequest -> models: RowModels<'Key> -> Row<'Key> seq

    /// The same, for the keys of a question.
    val internal ask:
        settings: Settings ->
        options: RowOptions ->
        question: Question ->
        models: RowModels<'Key> ->
            Result<AnsweredRow<'Key> seq, Problem list>
