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
/// A workbook that asks to be calculated as it opens holds 0 or nothing for those.
let private faultyCells (archive: ZipArchive) (isStale: bool) (path: string) : (int * int * string) list =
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
        | "f" -> found[at] <- Sheet.Uncalculated
        | "v" when kind = "str" && not isStale -> found.Remove at |> ignore
        | "" when parent = "v" && kind = "e" -> found[at] <- node.Value
        | "" when parent = "v" && not (isStale && node.Value.Trim('0', '.') = "") -> found.Remove at |> ignore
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
    let isStale =
        pairs "xl/workbook.xml" "calcPr" "fullCalcOnLoad" ""
        |> Map.exists (fun mark _ -> mark = "1" || mark = "true")
    pairs "xl/workbook.xml" "sheet" "name" "id"
    |> Map.map (fun _ id -> faultyCells archive isStale targets[id])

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

/// A strict workbook differs from the usual kind in the names of its XML namespaces. ExcelDataReader knows only the usual.
let private asTransitional (archive: ZipArchive) (bytes: byte[]) : byte[] =
    let strict, usual = "http://purl.oclc.org/ooxml/", "http://schemas.openxmlformats.org/"
    if
        elements archive "xl/workbook.xml"
        |> Seq.truncate 1
        |> Seq.exists (fun root -> root.NamespaceURI.StartsWith(strict, StringComparison.Ordinal))
    then
        let copy = new MemoryStream()
        using (new ZipArchive(copy, ZipArchiveMode.Create)) (fun target ->
            for entry in
                archive.Entries
                |> Seq.filter (fun entry ->
                    entry.Name.EndsWith(".xml", StringComparison.Ordinal)
                    || entry.Name.EndsWith(".rels", StringComparison.Ordinal)) do
                use source = new StreamReader(entry.Open())
                use part = new StreamWriter(target.CreateEntry(entry.FullName, CompressionLevel.NoCompression).Open())
                part.Write(
                    source
                        .ReadToEnd()
                        .Replace(strict + "spreadsheetml/main", usual + "spreadsheetml/2006/main")
                        .Replace(strict + "officeDocument/relationships", usual + "officeDocument/2006/relationships")
                ))
        copy.ToArray()
    else
        bytes

/// The bytes that ExcelDataReader can read, and the faulty cells of a sheet by its position and name.
let private unpack
    (file: string)
    (bytes: byte[])
    : Result<byte[] * (int -> string -> (int * int * string) list), Problem list> =
    if isZip bytes then
        use archive = new ZipArchive(new MemoryStream(bytes))
        match ForeignFormat.ofArchive file (archive.Entries |> Seq.map _.FullName) with
        | Some problem -> Error [ problem ]
        | None ->
            Decoding.checkSize
                (file + ", unpacked")
                (archive.Entries |> Seq.sumBy (fun entry -> min entry.Length (1L <<< 40)))
            |> Result.map (fun () ->
                let faulty = faultsBySheet archive
                asTransitional archive bytes, (fun _ name -> faulty[name]))
    else
        match XlsFaults.bySheet bytes with
        | Some faulty -> Ok(bytes, (fun position _ -> faulty[position]))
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
    let read (readable: byte[], faulty: int -> string -> (int * int * string) list) =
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
            let rows = rowsOf reader (faulty found.Count reader.Name) |> gather sheet.Place |> faults.Take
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
            "This workbook cannot be read: it is damaged, or not in the xlsx or xls format."
            "Save it again as xlsx or CSV."
