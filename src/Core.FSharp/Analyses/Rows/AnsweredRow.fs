namespace PopFun.Core

/// The key of each row, and how to make its model.
type internal RowModels<'Key> = ((string * 'Key) list * (unit -> Result<Model, Problem list>)) seq

/// One point of a sweep, or one model of a table, with its answers. A row fails alone.
[<Sealed; StructuredFormatDisplay("{Key}: {Outcome}")>]
type AnsweredRow<'Key>
    internal (key: (string * 'Key) list, outcome: Result<Answers, Problem list>, labels: (string * ResultValue) list) =
    /// The varied parameters, or the table's other columns.
    member _.Key: (string * 'Key) list = key

    /// In a sweep of a table of points, its columns that are no parameters: each a `Number` or a `Word`.
    member _.Labels: (string * ResultValue) list = labels

    /// The answers, or why the row failed.
    member _.Outcome: Result<Answers, Problem list> = outcome

/// Which rows to work out, and for how long each. Make them with the module `RowOptions`.
[<Sealed>]
type RowOptions internal (shard: Shard, beginRow: unit -> unit -> bool) =
    member internal _.Shard: Shard = shard
    member internal _.BeginRow: unit -> unit -> bool = beginRow

/// Makes and changes the options of rows.
[<RequireQualifiedAccess>]
module RowOptions =
    /// Every row, with no limit of its own.
    let all: RowOptions = RowOptions({ Index = 1; Count = 1 }, (fun () () -> false))

    /// Only one of several consecutive parts. A row's result does not depend on it.
    let withShard (shard: Shard) (options: RowOptions) : RowOptions = RowOptions(shard, options.BeginRow)

    /// `beginRow` is called as each row begins. It gives that row's own `ShouldStop`, such as a time limit.
    let withLimit (beginRow: unit -> unit -> bool) (options: RowOptions) : RowOptions =
        RowOptions(options.Shard, beginRow)
