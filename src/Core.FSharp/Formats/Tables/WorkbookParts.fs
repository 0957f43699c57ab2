/// Looks into the parts of an xlsx workbook for what ExcelDataReader would miss, and mends what it would stumble on.
[<RequireQualifiedAccess>]
module internal PopFun.Core.WorkbookParts

open System
open System.Collections.Generic
open System.IO
open System.IO.Compression
open System.Xml
open System.Xml.Linq

/// What is known of a sheet before its cells are read.
[<NoEquality; NoComparison>]
type Survey = {
    /// The rows, columns and texts of error values, and of formulas that have no saved value.
    /// ExcelDataReader shows both as empty, and empty means 0.
    Faulty: (int * int * string) list
    /// The last row and the number of columns that hold anything. Formatting may reach much further.
    Extent: int * int
    /// Whether a column is described without a width, which is valid, though ExcelDataReader throws.
    LacksWidth: bool
}

[<Literal>]
let private Contents = "xl/workbook.xml"

/// Each element of one part of the archive, with the reader standing on it.
let private elements (archive: ZipArchive) (path: string) : XmlReader seq =
    seq {
        match archive.GetEntry path with
        | null -> ()
        | entry ->
            use reader = XmlReader.Create(entry.Open(), XmlReaderSettings(CloseInput = true))
            while reader.Read() do
                Stop.spend 300.0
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

/// A workbook that asks to be calculated as it opens (`isStale`) holds 0 or nothing for its formulas.
let private survey (archive: ZipArchive) (isStale: bool) (path: string) : Survey =
    let found = Dictionary<int * int, string>()
    let mutable at = 0, -1
    let mutable extent = 0, 0
    let mutable lacksWidth = false
    let mutable kind = ""
    let mutable parent = ""
    for node in elements archive path do
        match node.LocalName with
        | "col" -> lacksWidth <- lacksWidth || attribute "width" node = ""
        | "row" -> at <- defaultArg (Selector.position (attribute "r" node)) (fst at) + 1, -1
        | "c" ->
            at <- defaultArg (Sheet.address (attribute "r" node)) (fst at, snd at + 1)
            kind <- attribute "t" node
        | "f" when parent = "c" -> found[at] <- Sheet.Uncalculated
        | "v" when kind = "str" && not isStale -> found.Remove at |> ignore
        | "" when parent = "v" && kind = "e" -> found[at] <- node.Value
        | "" when parent = "v" && not (isStale && node.Value.Trim('0', '.') = "") -> found.Remove at |> ignore
        | _ -> ()
        if parent = "c" && (node.LocalName = "f" || node.LocalName = "v" || node.LocalName = "is") then
            extent <- max (fst extent) (fst at), max (snd extent) (snd at + 1)
        parent <- node.LocalName
    {
        Faulty = [ for cell in found -> fst cell.Key, snd cell.Key, cell.Value ]
        Extent = extent
        LacksWidth = lacksWidth
    }

/// These attributes of each such element of a part.
let private listed (archive: ZipArchive) (path: string) (element: string) (names: string list) : string list list = [
    for node in elements archive path do
        if node.LocalName = element then
            names |> List.map (fun name -> attribute name node)
]

/// A strict workbook differs from the usual kind in the names of its XML namespaces. ExcelDataReader knows only the usual.
[<Literal>]
let private Strict = "http://purl.oclc.org/ooxml/"

let private asTransitional (part: string) : string =
    let usual = "http://schemas.openxmlformats.org/"
    part
        .Replace(Strict + "spreadsheetml/main", usual + "spreadsheetml/2006/main")
        .Replace(Strict + "officeDocument/relationships", usual + "officeDocument/2006/relationships")

let private withoutWidths (part: string) : string =
    let tag = "cols>"
    let opening = part.IndexOf(tag, StringComparison.Ordinal)
    let closing = part.IndexOf(tag, opening + 1, StringComparison.Ordinal)
    part.Substring(0, opening) + "cols/>" + part.Substring(closing + tag.Length)

/// The contents without the sheets that have no part, and with 1904 dates marked in the one way that ExcelDataReader knows.
let private mendContents (partless: string list) (part: string) : string =
    let root = XElement.Parse part
    for element in Seq.toList (root.Descendants()) do
        for mark in Seq.toList (element.Attributes()) do
            match element.Name.LocalName, mark.Name.LocalName with
            | "workbookPr", "date1904" when mark.Value = "true" -> mark.Value <- "1"
            | "sheet", "name" when List.contains mark.Value partless -> element.Remove()
            | _ -> ()
    root.ToString SaveOptions.DisableFormatting

let private edited (bytes: byte[]) (edits: (string * (string -> string)) list) : byte[] =
    if edits.IsEmpty then
        bytes
    else
        let copy = new MemoryStream()
        copy.Write(bytes, 0, bytes.Length)
        using (new ZipArchive(copy, ZipArchiveMode.Update)) (fun archive ->
            for path, edit in edits do
                let entry = nonNull (archive.GetEntry path)
                let part = using (new StreamReader(entry.Open())) _.ReadToEnd()
                entry.Delete()
                use writer = new StreamWriter(archive.CreateEntry(path, CompressionLevel.NoCompression).Open())
                writer.Write(edit part))
        copy.ToArray()

/// The name of each sheet, and the path of its part. A module of macros is listed as a sheet, and has none.
let private sheetPaths (faults: Faults) (file: string) (archive: ZipArchive) : (string * string option) list =
    let targets =
        Map.ofList [
            for link in listed archive "xl/_rels/workbook.xml.rels" "Relationship" [ "Id"; "Target" ] ->
                link[0], link[1]
        ]
    let paths = Dictionary<string, string>(StringComparer.OrdinalIgnoreCase)
    for entry in archive.Entries do
        paths[entry.FullName.Replace('\\', '/')] <- entry.FullName
    let find (target: string) =
        match paths.TryGetValue(if target.StartsWith '/' then target.Substring 1 else "xl/" + target) with
        | true, path -> Some path
        | _ -> None
    [
        for sheet in listed archive Contents "sheet" [ "name"; "id"; "state" ] do
            let path = targets.TryFind sheet[1] |> Option.bind find
            if path.IsNone && sheet[1] <> "" && (sheet[2] = "" || sheet[2] = "visible") then
                faults.Add(
                    file,
                    "The cells of the sheet " + Say.quoted sheet[0] + " are missing from the workbook.",
                    "Open it in a spreadsheet program, check that sheet, and save it again."
                )
            sheet[0], path
    ]

let private editsFor
    (archive: ZipArchive)
    (partless: string list)
    (widthless: string list)
    : (string * (string -> string)) list = [
    if
        elements archive Contents
        |> Seq.truncate 1
        |> Seq.exists _.NamespaceURI.StartsWith(Strict, StringComparison.Ordinal)
    then
        for entry in archive.Entries do
            if
                entry.Name.EndsWith(".xml", StringComparison.Ordinal)
                || entry.Name.EndsWith(".rels", StringComparison.Ordinal)
            then
                entry.FullName, asTransitional
    if not partless.IsEmpty || listed archive Contents "workbookPr" [ "date1904" ] = [ [ "true" ] ] then
        Contents, mendContents partless
    for path in List.distinct widthless do
        path, withoutWidths
]

/// The bytes that ExcelDataReader can read, and the survey of each sheet by its name. A damaged file throws.
let prepare (file: string) (bytes: byte[]) : Result<byte[] * Map<string, Survey>, Problem list> =
    use archive = new ZipArchive(new MemoryStream(bytes))
    let faults = Faults()
    let checkUnpacked (entries: ZipArchiveEntry seq) =
        Decoding.checkSize (file + ", unpacked") (entries |> Seq.sumBy (fun entry -> min entry.Length (1L <<< 40)))
    let surveyed (sheets: (string * string option) list) =
        let isStale =
            listed archive Contents "calcPr" [ "fullCalcOnLoad" ]
            |> List.exists (fun mark -> mark = [ "1" ] || mark = [ "true" ])
        let found = [
            for name, path in sheets do
                for part in Option.toList path -> name, part, survey archive isStale part
        ]
        for name, _, { Extent = rows, columns } in found do
            if int64 rows * int64 columns > int64 InputLimit.Cells || rows > 1_048_576 then
                faults.Add(
                    file + ", sheet " + Say.quoted name,
                    "It reaches to "
                    + Sheet.letters (columns - 1)
                    + string<int> rows
                    + ", over the limit of 50,000,000 (5e7) cells.",
                    "Clear the cells that lie far from the table."
                )
        let partless = sheets |> List.filter (snd >> Option.isNone) |> List.map fst
        let widthless = found |> List.choose (fun (_, part, sheet) -> if sheet.LacksWidth then Some part else None)
        faults.Result(Some())
        |> Result.map (fun () ->
            edited bytes (editsFor archive partless widthless),
            Map.ofList [ for name, _, sheet in found -> name, sheet ])
    ForeignFormat.ofArchive file (archive.Entries |> Seq.map _.FullName) |> Option.iter faults.Add
    faults.Result(faults.Take(checkUnpacked archive.Entries))
    |> Result.bind (fun () ->
        let sheets = sheetPaths faults file archive
        // Sheets may share a part, and then it is read for each.
        checkUnpacked (sheets |> List.choose snd |> List.map (archive.GetEntry >> nonNull))
        |> Result.bind (fun () -> surveyed sheets))
