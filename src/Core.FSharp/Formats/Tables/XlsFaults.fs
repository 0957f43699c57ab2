/// The error values and uncalculated formulas of an xls workbook, which ExcelDataReader shows as empty cells.
/// The layout is that of Microsoft's [MS-XLS]. A damaged file throws.
[<RequireQualifiedAccess>]
module internal PopFun.Core.XlsFaults

open System

let private shortAt (bytes: byte[]) (offset: int) : int = int (BitConverter.ToUInt16(bytes, offset))
let private intAt (bytes: byte[]) (offset: int) : int = BitConverter.ToInt32(bytes, offset)

/// The stream of the workbook within its compound file.
let private workbookStream (file: byte[]) : byte[] option =
    use root = OpenMcdf.RootStorage.Open(new IO.MemoryStream(file, false))
    [ "Workbook"; "Book" ]
    |> List.tryFind root.ContainsEntry
    |> Option.map (fun name ->
        use stream = root.OpenStream name
        let bytes = Array.zeroCreate<byte>(int (min stream.Length file.LongLength))
        stream.ReadExactly(Span bytes)
        bytes)

/// The kind and the offset of the data of each record, from a BOF to its EOF.
let private records (stream: byte[]) (start: int) : (int * int) list =
    (start, 0)
    |> List.unfold (fun (offset, depth) ->
        if offset + 4 > stream.Length || depth = 0 && offset > start then
            None
        else
            let kind = shortAt stream offset
            let deeper =
                if kind = 0x809 then 1
                elif kind = 0x0A then -1
                else 0
            Some((kind, offset + 4), (offset + 4 + shortAt stream (offset + 2), depth + deeper)))

let private errorText (code: byte) : string =
    match code with
    | 0x00uy -> "#NULL!"
    | 0x07uy -> "#DIV/0!"
    | 0x17uy -> "#REF!"
    | 0x1Duy -> "#NAME?"
    | 0x24uy -> "#NUM!"
    | 0x2Auy -> "#N/A"
    | _ -> "#VALUE!"

/// For each worksheet in order, the rows, columns and texts of its faulty cells. None for a file that is encrypted, or
/// holds no workbook.
let bySheet (file: byte[]) : (int * int * string) list list option =
    workbookStream file
    |> Option.map (fun stream -> stream, records stream 0)
    |> Option.filter (fun (_, globals) -> globals |> List.forall (fun (kind, _) -> kind <> 0x2F))
    |> Option.map (fun (stream, globals) ->
        // A program that calculates leaves its RecalcId. Others save an empty text or 0 for each formula.
        let wasCalculated = globals |> List.exists (fun (kind, _) -> kind = 0x1C1)
        let fault (kind: int, at: int) =
            let cell (text: string) = Some(shortAt stream at + 1, shortAt stream (at + 2), text)
            let isSpecial = kind = 0x06 && shortAt stream (at + 12) = 0xFFFF
            if kind = 0x205 && stream[at + 7] = 1uy then
                cell (errorText stream[at + 6])
            elif isSpecial && stream[at + 6] = 2uy then
                cell (errorText stream[at + 8])
            elif
                kind = 0x06
                && not wasCalculated
                && (isSpecial && stream[at + 6] = 3uy || BitConverter.ToInt64(stream, at + 6) = 0L)
            then
                cell Sheet.Uncalculated
            else
                None
        globals
        |> List.filter (fun (kind, at) -> kind = 0x85 && stream[at + 5] = 0uy)
        |> List.map (fun (_, at) -> records stream (intAt stream at) |> List.choose fault))
