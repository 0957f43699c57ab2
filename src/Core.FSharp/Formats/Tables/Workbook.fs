/// The cells of Excel workbooks, as text.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Workbook

open System
open System.Globalization
open System.IO
open System.Runtime.CompilerServices
open ExcelDataReader

[<Literal>]
let private MostMergedCells = 10_000_000

let private isZip (bytes: byte[]) : bool =
    bytes.Length > 4 && bytes[0] = 0x50uy && bytes[1] = 0x4Buy && bytes[2] < 8uy

/// By its first bytes: xlsx is a zip archive, and xls a compound file.
let isWorkbook (bytes: byte[]) : bool =
    isZip bytes || bytes.Length > 4 && bytes[0] = 0xD0uy && bytes[1] = 0xCFuy && bytes[2] = 0x11uy

let private textOf (value: objnull) : string =
    match value with
    | null -> ""
    | :? float as number when number = 0.0 -> "0"
    | :? float as number -> ExprText.number number
    | :? DateTime as date ->
        date.ToString((if date.TimeOfDay = TimeSpan.Zero then "yyyy-MM-dd" else "s"), CultureInfo.InvariantCulture)
    | other -> (nonNull (Convert.ToString(other, CultureInfo.InvariantCulture))).Trim()

let private rowsOf (reader: IExcelDataReader) (survey: WorkbookParts.Survey) : SheetRow seq =
    seq {
        let byRow = survey.Faulty |> List.groupBy (fun (row, _, _) -> row) |> Map.ofList
        let lastFaulty = survey.Faulty |> List.fold (fun last (row, _, _) -> max last row) 0
        let lastRow, columns = survey.Extent
        let mutable number = 1
        let mutable hasRow = reader.Read()
        while number <= lastRow && (hasRow || number <= lastFaulty) do
            let patches = defaultArg (byRow.TryFind number) []
            let mutable stored = if hasRow then min columns reader.FieldCount else 0
            Stop.spend (500.0 + 20.0 * float stored)
            while stored > 0 && reader.IsDBNull(stored - 1) do
                stored <- stored - 1
            let cells =
                Array.create (patches |> List.fold (fun width (_, column, _) -> max width (column + 1)) stored) ""
            for column in 0 .. stored - 1 do
                cells[column] <- textOf (reader.GetValue column)
            for _, column, text in patches do
                cells[column] <- text
            yield {
                Number = number
                Cells = cells[.. Array.FindLastIndex(cells, fun cell -> cell.Length > 0)]
            }
            number <- number + 1
            hasRow <- hasRow && reader.Read()
    }

/// Gives each cell of a merged range the value of its first, as far as the sheet's other cells reach.
/// A title or a note, which is merged across a row that holds nothing else, stays one cell.
let private unmerged (place: string) (width: int) (ranges: CellRange[]) (rows: SheetRow seq) : SheetRow seq =
    seq {
        let starting = ranges |> Array.groupBy (fun range -> range.FromRow + 1) |> Map.ofArray
        let mutable active: (CellRange * string) list = []
        let mutable copies = 0
        for row in rows do
            active <- active |> List.filter (fun (range, _) -> range.ToRow + 1 >= row.Number)
            let isAlone = active.IsEmpty && TableLines.filled row = 1
            for range in defaultArg (starting.TryFind row.Number) [||] do
                if row.At range.FromColumn <> "" && (range.ToColumn = range.FromColumn || not isAlone) then
                    active <- (range, row.At range.FromColumn) :: active
            if active.IsEmpty then
                yield row
            else
                let last (range: CellRange) = min (width - 1) range.ToColumn
                let cells =
                    Array.init
                        (active |> List.fold (fun most (range, _) -> max most (last range + 1)) row.Cells.Length)
                        row.At
                for range, value in active do
                    for column in range.FromColumn .. last range do
                        cells[column] <- value
                    copies <- copies + max 1 (last range - range.FromColumn + 1)
                if copies > MostMergedCells then
                    raise (
                        UnreadableException(
                            Problem.at place "Its merged cells are over the limit of 10,000,000 (1e7)." "Unmerge them."
                        )
                    )
                yield { row with Cells = cells }
    }

/// The bytes that ExcelDataReader can read, and the survey of a sheet by its position and name.
let private unpack
    (file: string)
    (bytes: byte[])
    : Result<byte[] * (int -> string -> WorkbookParts.Survey), Problem list> =
    if isZip bytes then
        WorkbookParts.prepare file bytes
        |> Result.map (fun (readable, surveys) -> readable, (fun _ name -> surveys[name]))
    else
        match XlsFaults.bySheet bytes with
        | Some faulty ->
            Ok(bytes, (fun position _ -> { Faulty = faulty[position]; Extent = 65_536, 256; LacksWidth = false }))
        | None ->
            Problem.fail
                file
                "This workbook is protected by a password, or is another kind of Office file."
                "Save it as xlsx or CSV, without a password."

/// Every sheet, with the rows that `gather` keeps. It is given the sheet's place.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let sheets
    (file: string)
    (gather: string -> SheetRow seq -> Result<SheetRow[], Problem list>)
    (bytes: byte[])
    : Result<Sheet list, Problem list> =
    let read (readable: byte[], surveyOf: int -> string -> WorkbookParts.Survey) =
        // ExcelDataReader asks for Windows-1252 as it starts.
        Text.Encoding.RegisterProvider Text.CodePagesEncodingProvider.Instance
        use reader = ExcelReaderFactory.CreateReader(new MemoryStream(readable))
        let faults, found = Faults(), ResizeArray()
        while faults.Count = 0 && found.Count < reader.ResultsCount && (found.Count = 0 || reader.NextResult()) do
            let sheet = {
                File = file
                Name = Some reader.Name
                IsHidden = reader.VisibleState <> "visible"
                Separator = '\000'
                Rows = [||]
                Code = None
            }
            let survey, ranges = surveyOf found.Count reader.Name, defaultArg (Option.ofObj reader.MergeCells) [||]
            let rows =
                Unreadable.catch (fun () ->
                    rowsOf reader survey |> unmerged sheet.Place (snd survey.Extent) ranges |> gather sheet.Place)
                |> faults.Take
            found.Add { sheet with Rows = defaultArg rows [||] }
        if found.Count = 0 then
            faults.Add(file, "The workbook has no sheets.", "Save it again as xlsx or CSV.")
        faults.Result(Some(List.ofSeq found))
    try
        Decoding.checkSize file bytes.LongLength
        |> Result.bind (fun () -> unpack file bytes)
        |> Result.bind read
    with error when not (error :? OutOfMemoryException || error :? StoppedException) ->
        // A damaged file fails with whatever the zip, XML and Excel readers happen to throw.
        Problem.fail
            file
            "This workbook cannot be read: it is damaged, or not in the xlsx or xls format."
            "Save it again as xlsx or CSV."
