/// The draws of one shard of `Uncertainty.run` as bytes, and the result of all the shards together.
[<RequireQualifiedAccess>]
module PopFun.Core.SavedDraws

open System.IO

/// How one kind of value is written and read, so that the two cannot differ in their order.
[<NoEquality; NoComparison>]
type private Codec<'T> = { Write: BinaryWriter -> 'T -> unit; Read: BinaryReader -> 'T }

let private number: Codec<float> = { Write = (fun writer value -> writer.Write value); Read = _.ReadDouble() }
let private whole: Codec<int> = { Write = (fun writer value -> writer.Write value); Read = _.ReadInt32() }
let private text: Codec<string> = { Write = (fun writer value -> writer.Write value); Read = _.ReadString() }

let private via (into: 'T -> 'U) (back: 'U -> 'T) (inner: Codec<'U>) : Codec<'T> = {
    Write = fun writer value -> inner.Write writer (into value)
    Read = inner.Read >> back
}

let private pair (left: Codec<'T>) (right: Codec<'U>) : Codec<'T * 'U> = {
    Write =
        fun writer (first, second) ->
            left.Write writer first
            right.Write writer second
    Read = fun reader -> left.Read reader, right.Read reader
}

let private many (item: Codec<'T>) : Codec<'T[]> = {
    Write =
        fun writer items ->
            writer.Write7BitEncodedInt items.Length
            Array.iter (item.Write writer) items
    Read = fun reader -> Array.init (reader.Read7BitEncodedInt()) (fun _ -> item.Read reader)
}

let private maybe (item: Codec<'T>) : Codec<'T option> = many item |> via Option.toArray Array.tryHead
let private flag: Codec<bool> = whole |> via System.Convert.ToInt32 ((<>) 0)

let private warning: Codec<Warning> =
    pair text text
    |> via (fun own -> own.Code, own.Message) (fun (code, message) -> { Code = code; Message = message })

let private problem: Codec<Problem> =
    many text
    |> via (fun own -> [| own.Code; own.Place; own.Cause; own.Remedy |]) (fun parts -> {
        Code = parts[0]
        Place = parts[1]
        Cause = parts[2]
        Remedy = parts[3]
    })

let private estimate: Codec<Estimate> =
    pair (pair number number) (pair text flag)
    |> via
        (fun own -> (own.Value, own.Error), (own.Method.Name, own.Converged))
        (fun ((value, error), (name, isDone)) -> {
            Value = value
            Error = error
            Method = Method.All |> List.find (fun own -> own.Name = name)
            Converged = isDone
        })

let private facts: Codec<RunFacts> =
    let row =
        text
        |> via (fun (own: Definition) -> own.Name) (fun name ->
            Catalogue.all
            |> List.tryFind (fun own -> own.Name = name)
            |> Option.defaultValue (ParameterKey.row name))
    let lines =
        pair (many number) (many text)
        |> via (fun (own: ForecastLines) -> own.Times, own.Columns) (fun (times, columns) -> {
            ForecastLines.Times = times
            ForecastLines.Columns = columns
        })
    let warnings = many warning |> via Array.ofList List.ofArray
    {
        Write =
            fun writer own ->
                (many row).Write writer own.Rows
                whole.Write writer own.Asked
                (many flag).Write writer own.Fates
                (maybe whole).Write writer own.Decline
                flag.Write writer own.IsFromStart
                (many (maybe estimate)).Write writer own.Estimates
                whole.Write writer own.Draws
                (many text).Write writer own.Names
                (maybe number).Write writer own.Individuals
                (maybe whole).Write writer own.Years
                flag.Write writer own.YearsLeftOut
                (maybe (pair whole number)).Write writer own.Posterior
                (maybe lines).Write writer own.Forecast
                warnings.Write writer own.Remarks
                warnings.Write writer own.Warnings
                (maybe flag).Write writer own.Converged
        Read =
            fun reader -> {
                Rows = (many row).Read reader
                Asked = whole.Read reader
                Fates = (many flag).Read reader
                Decline = (maybe whole).Read reader
                IsFromStart = flag.Read reader
                Estimates = (many (maybe estimate)).Read reader
                Draws = whole.Read reader
                Names = (many text).Read reader
                Individuals = (maybe number).Read reader
                Years = (maybe whole).Read reader
                YearsLeftOut = flag.Read reader
                Posterior = (maybe (pair whole number)).Read reader
                Forecast = (maybe lines).Read reader
                Remarks = warnings.Read reader
                Warnings = warnings.Read reader
                Converged = (maybe flag).Read reader
            }
    }

let private logged: Codec<LoggedDraws> =
    let values = many (many (maybe number |> via ValueOption.toOption Option.toValueOption))
    let notes =
        pair warning (pair (maybe whole) whole)
        |> via (fun (own, key, times) -> own, (key, times)) (fun (own, (key, times)) -> own, key, times)
    pair
        (pair (pair values (many (many number))) (many number))
        (pair (pair (many (pair whole problem)) (many notes)) flag)
    |> via
        (fun (own: LoggedDraws) ->
            ((own.Values, own.Predicted), own.Errors), ((own.Failures, own.Notes), own.Converged))
        (fun (((found, predicted), errors), ((failures, noted), isDone)) -> {
            Values = found
            Errors = errors
            Predicted = predicted
            Failures = failures
            Notes = noted
            Converged = isDone
        })

/// The facts of the run; the shard's first position and its planned count; its parameters and answers.
type private SavedShard = (RunFacts * (int * int)) * (float[][] * LoggedDraws)

let private shard: Codec<SavedShard> = pair (pair facts (pair whole whole)) (pair (many (many number)) logged)

let private bytes: Codec<byte[]> = {
    Write =
        fun writer own ->
            writer.Write own.Length
            writer.Write own
    Read = fun reader -> reader.ReadBytes(reader.ReadInt32())
}

/// Whether the lowest key is best and whether anything is in doubt; then the plans' names, and the bytes of their shards.
/// NativeAOT would not compile the codec of a shard nested any deeper.
let private shardOfPlans: Codec<bool[] * (string[] * byte[][])> = pair (many flag) (pair (many text) (many bytes))

let private write (codec: Codec<'T>) (value: 'T) : byte[] =
    use stream = new MemoryStream()
    use writer = new BinaryWriter(stream)
    codec.Write writer value
    stream.ToArray()

/// All that `join` needs of one shard. Only the same version of PopFun reads it.
let ofResult (result: UncertaintyResult) : byte[] =
    let log = result.Log
    write shard ((log.Facts, (log.First, log.Planned)), (Array.init log.Count log.Parameters, log.Logged))

/// All that `joinPlans` needs of one shard of `Plans.compare`.
let ofPlans (result: PlansResult) : byte[] =
    let names, shards = Array.unzip [| for plan in result.Plans -> plan.Name, ofResult plan.Ranges |]
    write shardOfPlans ([| result.IsLeast; result.IsInDoubt |], (names, shards))

let private read (codec: Codec<'T>) (bytes: byte[]) : Result<'T, Problem list> =
    try
        use reader = new BinaryReader(new MemoryStream(bytes))
        Ok(codec.Read reader)
    with
    | :? IOException
    | :? System.FormatException
    | :? System.Collections.Generic.KeyNotFoundException ->
        Problem.failAs
            "wrong-shards"
            "join"
            "The draws of a shard cannot be read."
            "Join with the version of PopFun that ran it."

let private joined (parts: SavedShard list) : Result<UncertaintyResult, Problem list> =
    let spans = List.map (fst >> snd) parts
    let starts = spans |> List.scan (fun start (_, planned) -> start + planned) 0
    let isShort ((_, (_, planned)), (parameters: float[][], _)) = parameters.Length < planned
    match List.tryFindIndex isShort parts with
    | Some index ->
        Problem.failAs
            "wrong-shards"
            ("shard " + string<int>(index + 1))
            "It was stopped before its last draw."
            "Run it again with more time."
    | None when parts.IsEmpty || List.map fst spans @ [ (fst (fst parts.Head)).Draws ] <> starts ->
        Problem.failAs "wrong-shards" "join" "The shards do not follow each other." "Give them all, in their order."
    | None ->
        let parameters = Array.concat (List.map (snd >> fst) parts)
        let log = DrawLog(fst (fst parts.Head), Array.get parameters, 0, parameters.Length)
        List.iter (snd >> snd >> log.Append) parts
        RunSummary.ofLog log

/// The result of one run, from `ofResult` of each of its shards in their order.
let join (shards: byte[] list) : Result<UncertaintyResult, Problem list> =
    Problem.traverse (read shard) shards |> Result.bind joined

/// The comparison of plans in one run, from `ofPlans` of each of its shards in their order.
let joinPlans (shards: byte[] list) : Result<PlansResult, Problem list> =
    Problem.traverse (read shardOfPlans) shards
    |> Result.bind (fun parts ->
        match parts |> List.map (fun (flags, (names, _)) -> flags, names) |> List.distinct with
        | [ [| isLeast; isInDoubt |], names ] ->
            parts
            |> List.map (snd >> snd >> List.ofArray)
            |> List.transpose
            |> Problem.traverse join
            |> Result.bind (Plans.judge isLeast isInDoubt (List.ofArray names))
        | _ -> Problem.failAs "wrong-shards" "join" "The shards are not of one run." "Give all those of one run.")
