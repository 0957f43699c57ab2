namespace PopFun.Core

/// The answers for every model of a table.
[<RequireQualifiedAccess>]
module Batch =
    /// The rows in the table's order. They are computed in parallel as they are read, in flat memory,
    /// and end early once `ShouldStop` is true. `read` opens the table, as `MatrixTable.read` does;
    /// for one shard of several it is called twice, since the rows have to be counted first.
    val ask:
        settings: Settings ->
        options: RowOptions ->
        question: Question ->
        read: (unit -> Result<MatrixTable, Problem list>) ->
            Result<AnsweredRow<string> seq, Problem list>
