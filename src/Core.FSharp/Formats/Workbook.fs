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

let private isZip (bytes: byte[]) : bool = bytes.Length > 4 && bytes[0] = 0x50uy && bytes[1] = 0x4Buy && bytes[2] < 8uy

/// By its first bytes: xlsx is a zip archive, and xls a compound file.
let isWorkbook (bytes: byte[]) : bool = isZip bytes || bytes.Length > 4 && bytes[0] = 0xD0uy && bytes[1] = 0xCFuy && bytes[2] = 0x11uy

/// Each element of one part of the archive, with the reader standing on it.
let private elements (archive: ZipArchive) (path: string) : XmlReader seq = seq {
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

/// The cells, by sheet, whose formulas have no saved value. ExcelDataReader shows them as empty, and empty means 0.
let private uncalculated (archive: ZipArchive) : (string * (int * int)) list =
    let pairs (path: string) (element: string) (key: string) (value: string) =
        [ for node in elements archive path do if node.LocalName = element then attribute key node, attribute value node ]
    let targets = Map.ofList (pairs "xl/_rels/workbook.xml.rels" "Relationship" "Id" "Target")
    let inPart (path: string) =
        let found, cell, parent = HashSet<string>(), ref "", ref ""
        for node in elements archive (if path.StartsWith '/' then path.Substring 1 else "xl/" + path) do
            match node.LocalName with
            | "c" -> cell.Value <- if attribute "t" node = "str" then "" else attribute "r" node
            | "f" -> found.Add cell.Value |> ignore
            | "" when parent.Value = "v" -> found.Remove cell.Value |> ignore
            | _ -> ()
            parent.Value <- node.LocalName
        Seq.choose Sheet.address found
    [
        for name, id in pairs "xl/workbook.xml" "sheet" "name" "id" do
            for address in inPart (defaultArg (targets.TryFind id) "") -> name, address
    ]

let private textOf (value: objnull) : string =
    match value with
    | null -> ""
    | :? float as number when number = 0.0 -> "0"
    | :? float as number -> ExprText.number number
    | :? DateTime as date -> date.ToString((if date.TimeOfDay = TimeSpan.Zero then "yyyy-MM-dd" else "s"), CultureInfo.InvariantCulture)
    | other -> (nonNull (Convert.ToString(other, CultureInfo.InvariantCulture))).Trim()

let private rowsOf (reader: IExcelDataReader) (unsaved: Linq.ILookup<int, int>) : SheetRow seq = seq {
    let mutable number = 0
    while reader.Read() do
        number <- number + 1
        let cells = Array.init (Seq.fold (fun width column -> max width (column + 1)) reader.FieldCount unsaved[number]) (fun column -> if column < reader.FieldCount then textOf (reader.GetValue column) else "")
        for column in unsaved[number] do
            cells[column] <- Sheet.Uncalculated
        let last = Array.FindLastIndex(cells, fun cell -> cell.Length > 0)
        yield { Number = number; Cells = cells[..last] }
}

let private unpack (file: string) (bytes: byte[]) : Result<(string * (int * int)) list, Problem list> =
    if isZip bytes then
        use archive = new ZipArchive(new MemoryStream(bytes))
        Decoding.checkSize (file + ", unpacked") (archive.Entries |> Seq.sumBy (fun entry -> min entry.Length (1L <<< 40)))
        |> Result.map (fun () -> uncalculated archive)
    else
        Ok []

/// Every sheet, with the rows that `gather` keeps. It is given the sheet's place.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let sheets (file: string) (gather: string -> SheetRow seq -> Result<SheetRow[], Problem list>) (bytes: byte[]) : Result<Sheet list, Problem list> =
    let read (unsaved: (string * (int * int)) list) =
        // ExcelDataReader asks for Windows-1252 as it starts.
        Text.Encoding.RegisterProvider Text.CodePagesEncodingProvider.Instance
        use reader = ExcelReaderFactory.CreateReader(new MemoryStream(bytes))
        let faults, found = Faults(), ResizeArray()
        while faults.Count = 0 && found.Count < reader.ResultsCount && (found.Count = 0 || reader.NextResult()) do
            let sheet = { File = file; Name = Some reader.Name; IsHidden = reader.VisibleState <> "visible"; Separator = '\000'; Rows = [||] }
            let cells = unsaved |> List.filter (fun (name, _) -> name = reader.Name) |> List.map snd
            let rows = rowsOf reader (Linq.Enumerable.ToLookup(cells, fst, snd)) |> gather sheet.Place |> faults.Take
            found.Add { sheet with Rows = defaultArg rows [||] }
        if found.Count = 0 then
            faults.Add(file, "The workbook has no sheets.", "Save it again as xlsx or CSV.")
        faults.Result(Some(List.ofSeq found))
    try
        Decoding.checkSize file bytes.LongLength |> Result.bind (fun () -> unpack file bytes) |> Result.bind read
    with error when not (error :? OutOfMemoryException) ->
        // A damaged file fails with whatever the zip, XML and Excel readers happen to throw.
        Problem.fail file "This workbook cannot be read: it is damaged, protected by a password, or not Excel's." "Save it again as xlsx or CSV."
