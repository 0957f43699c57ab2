namespace PopFun.Core

open System
open System.IO
open System.Text

/// A stream of which some bytes were already taken to see what it holds. With `table`, it refuses a line over the limit.
[<Sealed>]
type private Replayed(table: string option, opening: byte[], rest: Stream) =
    inherit Stream()
    let first = new MemoryStream(opening)
    let mutable line = 1
    let mutable length = 0
    override _.CanRead: bool = true
    override _.CanSeek: bool = false
    override _.CanWrite: bool = false
    override _.Length: int64 = raise (NotSupportedException())

    override _.Position
        with get (): int64 = raise (NotSupportedException())
        and set (_: int64) = raise (NotSupportedException())

    override _.Flush() : unit = ()
    override _.Seek(_: int64, _: SeekOrigin) : int64 = raise (NotSupportedException())
    override _.SetLength(_: int64) : unit = raise (NotSupportedException())
    override _.Write(_: byte[], _: int, _: int) : unit = raise (NotSupportedException())

    override _.Read(buffer: byte[], offset: int, count: int) : int =
        let taken =
            match first.Read(buffer, offset, count) with
            | 0 -> rest.Read(buffer, offset, count)
            | some -> some
        let block = ReadOnlySpan(buffer, offset, taken)
        let ending = block.LastIndexOfAny('\n'B, '\r'B)
        line <- line + block.Count '\n'B
        length <- if ending < 0 then length + taken else taken - ending - 1
        match table with
        | Some name when length > TableLimit.LineBytes -> raise (UnreadableException(TableLimit.longLine name line))
        | _ -> taken

/// From bytes to text.
[<RequireQualifiedAccess>]
module internal Decoding =
    [<Literal>]
    let private BlockBytes = 65_536

    [<Literal>]
    let private OpeningBytes = 262_144

    /// UTF.Unknown's verdict, among the documented encodings. Its first choice would not do: a table has so few words
    /// that it takes a UTF-8 "Jüngling" for Mac Central European, and a Windows "1–2" for Chinese.
    let private encodingOf (sample: byte[]) : Encoding =
        let names =
            match UtfUnknown.CharsetDetector.DetectFromBytes(sample).Details with
            | null -> Seq.empty
            | details -> details |> Seq.map _.EncodingName
        match names |> Seq.tryFind _.StartsWith("utf-", StringComparison.Ordinal) with
        | Some unicode -> Encoding.GetEncoding unicode
        | None when Ascii.IsValid(ReadOnlySpan sample) -> Encoding.UTF8
        | None -> nonNull (CodePagesEncodingProvider.Instance.GetEncoding 1252)

    let private block (stream: Stream) : byte[] =
        let buffer = Array.zeroCreate BlockBytes
        Stop.spend (float BlockBytes)
        match stream.ReadAtLeast(Span buffer, BlockBytes, false) with
        | BlockBytes -> buffer
        | taken -> Array.truncate taken buffer

    let private blocks (stream: Stream) : byte[] seq =
        Seq.initInfinite (fun _ -> block stream) |> Seq.takeWhile (fun bytes -> bytes.Length > 0)

    /// The first block that is not plain ASCII, which alone says anything of the encoding. The stream is left where it was.
    let private telling (stream: Stream) : byte[] option =
        let start = stream.Position
        let isAscii (bytes: byte[]) = Ascii.IsValid(ReadOnlySpan bytes)
        let found = blocks stream |> Seq.tryFind (isAscii >> not)
        stream.Position <- start
        found

    let private decode (bytes: byte[]) : string =
        let encoding =
            if Ascii.IsValid(ReadOnlySpan bytes) then
                Encoding.UTF8
            else
                encodingOf (defaultArg (telling (new MemoryStream(bytes))) [||])
        let mark = if ReadOnlySpan(bytes).StartsWith encoding.Preamble then encoding.Preamble.Length else 0
        encoding.GetString(bytes, mark, bytes.Length - mark)

    let private lineEnds (bytes: ReadOnlySpan<byte>) : int = max (bytes.Count '\n'B) (bytes.Count '\r'B)

    /// The first bytes of a stream, which show its format, its header and its decimal mark. Long lines make them more.
    let opening (stream: Stream) : byte[] =
        let kept = ResizeArray<byte[]>()
        let mutable ends = 0
        let mutable hasMore = true
        while hasMore && ends < 3 && kept.Count * BlockBytes < TableLimit.LineBytes + 4 * OpeningBytes do
            let next = block stream
            if kept.Count * BlockBytes >= OpeningBytes then
                ends <- ends + lineEnds (ReadOnlySpan next)
            kept.Add next
            hasMore <- next.Length = BlockBytes
        Array.concat kept

    /// Whether an opening is all that its stream holds.
    let isWhole (opening: byte[]) : bool =
        opening.Length % BlockBytes <> 0 || opening.Length < OpeningBytes

    /// The text of a table from its start again, after its `opening` was taken.
    let reader (name: string) (opening: byte[]) (rest: Stream) : TextReader =
        let sample =
            telling (new MemoryStream(opening))
            |> Option.orElseWith (fun () -> if rest.CanSeek then telling rest else None)
        new StreamReader(new Replayed(Some name, opening, rest), encodingOf (defaultArg sample [||]), true, BlockBytes)

    /// All of such a stream, or just enough to be over the limit.
    let whole (opening: byte[]) (rest: Stream) : byte[] =
        blocks (new Replayed(None, opening, rest))
        |> Seq.truncate (InputLimit.FileBytes / BlockBytes + 1)
        |> Array.concat

    let checkSize (name: string) (bytes: int64) : Result<unit, Problem list> =
        if bytes > int64 InputLimit.FileBytes then
            Problem.fail
                name
                ("It holds " + Say.count bytes + " bytes, over the limit of 256 MB.")
                "Split it; `batch` streams a text table of any size."
        else
            Ok()

    let text (name: string) (bytes: byte[]) : Result<string, Problem list> =
        let faults = Faults()
        let count (separator: byte) = int64 (ReadOnlySpan(bytes).Count separator)
        checkSize name bytes.LongLength
        |> Result.bind (fun () ->
            ForeignFormat.ofBytes name bytes |> Option.iter faults.Add
            faults.Reserve(name, ",;\t|"B |> Array.map count |> Array.max) |> ignore
            faults.Result(Some()))
        |> Result.bind (fun () ->
            let decoded = decode bytes
            if decoded.AsSpan(0, min decoded.Length 4096).IndexOfAnyInRange('\001', '\b') >= 0 then
                Problem.fail name "This is not a text file or a workbook." "Save it as CSV, xlsx, YAML or JSON."
            else
                Ok(decoded.Replace("\000", "").TrimEnd '\026'))

    /// The text of a table's opening, without a last line that was cut short.
    let openingText (name: string) (opening: byte[]) : Result<string, Problem list> =
        TableLimit.checkLines name opening
        |> Result.bind (fun () -> text name opening)
        |> Result.map (fun all ->
            if isWhole opening || opening.Length > TableLimit.LineBytes then
                all
            else
                all.Substring(0, all.LastIndexOfAny [| '\n'; '\r' |] + 1))

    let lines (text: TextReader) : string seq =
        Seq.initInfinite (fun _ -> text.ReadLine()) |> Seq.takeWhile (isNull >> not) |> Seq.map nonNull

    /// Empties the lines that `isNoise` picks. The others keep their numbers.
    let blankLines (isNoise: string -> bool) (text: string) : string =
        let kept = StringBuilder(text.Length)
        for line in lines (new StringReader(text)) do
            Stop.spend 200.0
            kept.Append(if isNoise (line.Trim()) then "" else line).Append '\n' |> ignore
        kept.ToString()

    /// A line of a Markdown code fence, which comes along when text is copied.
    let isFence (line: string) : bool = line.StartsWith("```", StringComparison.Ordinal)
