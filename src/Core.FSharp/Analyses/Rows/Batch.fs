namespace PopFun.Core

[<RequireQualifiedAccess>]
module Batch =
    let private spanOf (shard: Shard) (read: unit -> Result<MatrixTable, Problem list>) =
        match Rows.checkShard shard with
        | [] when shard.Count = 1 -> Ok(0L, System.Int64.MaxValue)
        | [] -> read () |> Result.map (fun table -> table.Rows |> Seq.sumBy (fun _ -> 1L) |> Rows.span shard)
        | problems -> Error problems

    let private within (first: int64, beyond: int64) (rows: TableRow seq) : TableRow seq =
        seq {
            use reader = rows.GetEnumerator()
            let mutable position = 0L
            while position < beyond && reader.MoveNext() do
                if position >= first then
                    yield reader.Current
                position <- position + 1L
        }

    let private models
        (shard: Shard)
        (read: unit -> Result<MatrixTable, Problem list>)
        : Result<RowModels<string>, Problem list> =
        let rowsOf (span: int64 * int64) (table: MatrixTable) =
            within span table.Rows |> Seq.map (fun row -> List.zip table.KeyColumns row.Key, row.Model)
        spanOf shard read |> Result.bind (fun span -> read () |> Result.map (rowsOf span))

    let ask
        (settings: Settings)
        (options: RowOptions)
        (question: Question)
        (read: unit -> Result<MatrixTable, Problem list>)
        : Result<AnsweredRow<string> seq, Problem list> =
        models options.Shard read |> Result.bind (Rows.ask settings options question)
