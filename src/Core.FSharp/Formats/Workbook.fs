/// The cells of Excel workbooks, as text.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Workbook

open System
open System.Collections.Generic
open System.Globalization
open System.IO
open System.IO.Compression
open System.Runtime.CompilerServices
open System.Xml
open ExcelDataReader

let private isZip (bytes: byte[]) : bool =
    bytes.Length > 4 && bytes[0] = 0x50uy && bytes[1] = 0x4Buy && bytes[2] < 8uy

/// By its first bytes: xlsx is a zip archive, and xls a compound file.
let isWorkbook (bytes: byte[]) : bool =
    isZip bytes || bytes.Length > 4 && bytes[0] = 0xD0uy && bytes[1] = 0xCFuy && bytes[2] = 0x11uy

/// Each element of one part of the archive, with the reader standing on it.
let private elements (archive: ZipArchive) (path: string) : XmlReader seq =
    seq {
        match archive.GetEntry path with
        | null -> ()
        | entry ->
            use reader = XmlReader.Create(entry.Open(), XmlReaderSettings(CloseInput = true))
            while reader.Read() do
                if reader.NodeType = XmlNodeType.Element || reader.NodeType = XmlNodeType.Text then
                    yield reader
    }

let private attribute (name: string) (element: XmlReader) : string =
    let mutable found = ""
    while element.MoveToNextAttribute() do
        if element.LocalName = name then
            found <- element.Value
    element.MoveToElement() |> ignore
    found

/// The rows, columns and texts of a sheet's error values, and of its formulas that have no saved value.
/// ExcelDataReader shows both as empty, and empty means 0.
let private faultyCells (archive: ZipArchive) (path: string) : (int * int * string) list =
    let found = Dictionary<int * int, string>()
    let mutable at = 0, -1
    let mutable kind = ""
    let mutable parent = ""
    for node in elements archive (if path.StartsWith '/' then path.Substring 1 else "xl/" + path) do
        match node.LocalName with
        | "row" -> at <- defaultArg (Selector.position (attribute "r" node)) (fst at) + 1, -1
        | "c" ->
            at <- defaultArg (Sheet.address (attribute "r" node)) (fst at, snd at + 1)
            kind <- attribute "t" node
        | "f" when kind <> "str" -> found[at] <- Sheet.Uncalculated
        | "" when parent = "v" && kind = "e" -> found[at] <- node.Value
        | "" when parent = "v" -> found.Remove at |> ignore
        | _ -> ()
        parent <- node.LocalName
    [ for cell in found -> fst cell.Key, snd cell.Key, cell.Value ]

/// The faulty cells of each sheet, by its name.
let private faultsBySheet (archive: ZipArchive) : Map<string, (int * int * string) list> =
    let pairs (path: string) (element: string) (key: string) (value: string) =
        Map.ofList [
            for node in elements archive path do
                if node.LocalName = element then
                    attribute key node, attribute value node
        ]
    let targets = pairs "xl/_rels/workbook.xml.rels" "Relationship" "Id" "Target"
    pairs "xl/workbook.xml" "sheet" "name" "id" |> Map.map (fun _ id -> faultyCells archive targets[id])

let private textOf (value: objnull) : string =
    match value with
    | null -> ""
    | :? float as number when number = 0.0 -> "0"
    | :? float as number -> ExprText.number number
    | :? DateTime as date ->
        date.ToString((if date.TimeOfDay = TimeSpan.Zero then "yyyy-MM-dd" else "s"), CultureInfo.InvariantCulture)
    | other -> (nonNull (Convert.ToString(other, CultureInfo.InvariantCulture))).Trim()

let private rowsOf (reader: IExcelDataReader) (faulty: (int * int * string) list) : SheetRow seq =
    seq {
        let byRow = faulty |> List.groupBy (fun (row, _, _) -> row) |> Map.ofList
        let lastFaulty = faulty |> List.fold (fun last (row, _, _) -> max last row) 0
        let mutable number = 1
        let mutable hasRow = reader.Read()
        while hasRow || number <= min lastFaulty 1_048_576 do
            let patches, stored = defaultArg (byRow.TryFind number) [], (if hasRow then reader.FieldCount else 0)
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

let private unpack (file: string) (bytes: byte[]) : Result<Map<string, (int * int * string) list>, Problem list> =
    if isZip bytes then
        use archive = new ZipArchive(new MemoryStream(bytes))
        Decoding.checkSize
            (file + ", unpacked")
            (archive.Entries |> Seq.sumBy (fun entry -> min entry.Length (1L <<< 40)))
        |> Result.map (fun () -> faultsBySheet archive)
    else
        Problem.fail file "This is an old xls workbook, or one protected by a password." "Save it as xlsx or CSV."

/// Every sheet, with the rows that `gather` keeps. It is given the sheet's place.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let sheets
    (file: string)
    (gather: string -> SheetRow seq -> Result<SheetRow[], Problem list>)
    (bytes: byte[])
    : Result<Sheet list, Problem list> =
    let read (faulty: Map<string, (int * int * string) list>) =
        // ExcelDataReader asks for Windows-1252 as it starts.
        Text.Encoding.RegisterProvider Text.CodePagesEncodingProvider.Instance
        use reader = ExcelReaderFactory.CreateReader(new MemoryStream(bytes))
        let faults, found = Faults(), ResizeArray()
        while faults.Count = 0 && found.Count < reader.ResultsCount && (found.Count = 0 || reader.NextResult()) do
            let sheet = {
                File = file
                Name = Some reader.Name
                IsHidden = reader.VisibleState <> "visible"
                Separator = '\000'
                Rows = [||]
            }
            let rows = rowsOf reader faulty[reader.Name] |> gather sheet.Place |> faults.Take
            found.Add { sheet with Rows = defaultArg rows [||] }
        if found.Count = 0 then
            faults.Add(file, "The workbook has no sheets.", "Save it again as xlsx or CSV.")
        faults.Result(Some(List.ofSeq found))
    try
        Decoding.checkSize file bytes.LongLength
        |> Result.bind (fun () -> unpack file bytes)
        |> Result.bind read
    with error when not (error :? OutOfMemoryException) ->
        // A damaged file fails with whatever the zip, XML and Excel readers happen to throw.
        Problem.fail
            file
            "This workbook cannot be read: it is damaged, or not in the xlsx format."
            "Save it again as xlsx or CSV."
