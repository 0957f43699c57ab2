namespace PopFun.Core

open System
open System.IO
open System.Text

[<Sealed>]
type private WindowsBuffer() =
    inherit DecoderFallbackBuffer()
    let mutable letters = ""
    let mutable next = 0

    override _.Remaining: int = letters.Length - next

    override _.Fallback(bytes: byte[], _: int) : bool =
        letters <- (nonNull (CodePagesEncodingProvider.Instance.GetEncoding 1252)).GetString bytes
        next <- 0
        true

    override _.GetNextChar() : char =
        if next < letters.Length then
            next <- next + 1
            letters[next - 1]
        else
            '\000'

    override _.MovePrevious() : bool =
        let canMove = next > 0
        next <- max 0 (next - 1)
        canMove

/// Reads bytes that are not UTF-8 as Windows-1252, so that a stream needs no second pass.
[<Sealed>]
type private WindowsFallback() =
    inherit DecoderFallback()
    override _.MaxCharCount: int = 4
    override _.CreateFallbackBuffer() : DecoderFallbackBuffer = WindowsBuffer()

/// A stream of which some bytes were already taken to see what it holds.
[<Sealed>]
type private Replayed(opening: byte[], rest: Stream) =
    inherit Stream()
    let first = new MemoryStream(opening)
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
        match first.Read(buffer, offset, count) with
        | 0 -> rest.Read(buffer, offset, count)
        | taken -> taken

/// From bytes to text.
[<RequireQualifiedAccess>]
module internal Decoding =
    /// UTF-8, UTF-16 or UTF-32 by the byte-order mark; without one, UTF-8 or Windows-1252.
    let reader (stream: Stream) : TextReader =
        let lenient =
            Encoding.GetEncoding(Encoding.UTF8.CodePage, EncoderFallback.ReplacementFallback, WindowsFallback())
        new StreamReader(stream, lenient, true, 65536, true)

    let private take (most: int) (stream: Stream) : byte[] =
        let kept, buffer = new MemoryStream(), Array.zeroCreate 65536
        let mutable taken = 1
        while taken > 0 && kept.Length < int64 most do
            taken <- stream.Read(buffer, 0, buffer.Length)
            kept.Write(buffer, 0, taken)
        kept.ToArray()

    /// The first bytes of a stream, which show its format, its header and its decimal mark.
    let opening (stream: Stream) : byte[] = take 262_144 stream

    /// The stream from its start again, after its `opening` was taken.
    let resumed (opening: byte[]) (rest: Stream) : Stream = new Replayed(opening, rest)

    /// All of such a stream, or just enough to be over the limit.
    let whole (opening: byte[]) (rest: Stream) : byte[] = take (InputLimit.FileBytes + 1) (resumed opening rest)

    let checkSize (name: string) (bytes: int64) : Result<unit, Problem list> =
        if bytes > int64 InputLimit.FileBytes then
            Problem.fail
                name
                ("It holds " + Say.count bytes + " bytes, over the limit of 256 MB.")
                "Split it; `batch` streams a text table of any size."
        else
            Ok()

    let text (name: string) (bytes: byte[]) : Result<string, Problem list> =
        let isWide (offset: int) =
            bytes.Length >= 4
            && bytes[offset] = 0uy
            && bytes[offset + 2] = 0uy
            && bytes[1 - offset] <> 0uy
            && bytes[3 - offset] <> 0uy
        checkSize name bytes.LongLength
        |> Result.bind (fun () ->
            ForeignFormat.ofBytes name bytes |> Option.fold (fun _ problem -> Error [ problem ]) (Ok()))
        |> Result.bind (fun () ->
            let decoded =
                if isWide 1 then Encoding.Unicode.GetString bytes
                elif isWide 0 then Encoding.BigEndianUnicode.GetString bytes
                else (reader (new MemoryStream(bytes))).ReadToEnd()
            if decoded.AsSpan(0, min decoded.Length 4096).IndexOfAnyInRange('\001', '\b') >= 0 then
                Problem.fail name "This is not a text file or a workbook." "Save it as CSV, xlsx, YAML or JSON."
            else
                Ok(decoded.Replace("\000", "").TrimEnd '\026'))

    /// Empties the lines that `isNoise` picks. The others keep their numbers.
    let blankLines (isNoise: string -> bool) (text: string) : string =
        let kept, lines = StringBuilder(text.Length), new StringReader(text)
        let mutable isDone = false
        while not isDone do
            match lines.ReadLine() with
            | null -> isDone <- true
            | line -> kept.Append(if isNoise (line.Trim()) then "" else line).Append '\n' |> ignore
        kept.ToString()

    /// A line of a Markdown code fence, which comes along when text is copied.
    let isFence (line: string) : bool = line.StartsWith("```", StringComparison.Ordinal)
