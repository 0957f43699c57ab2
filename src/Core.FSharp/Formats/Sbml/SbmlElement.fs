namespace PopFun.Core

open System
open System.Collections.Generic
open System.Xml

/// An element of an SBML file, with its line. Notes, annotations and optional packages are left out.
[<Sealed>]
type internal SbmlElement(name: string, space: string, line: int, attributes: (string * string) list) =
    member _.Name: string = name
    member _.Namespace: string = space
    member _.Line: int = line
    member val Children: ResizeArray<SbmlElement> = ResizeArray()

    /// Its pieces of text, which any children separate.
    member val Texts: ResizeArray<string> = ResizeArray()

    member this.Text: string = String.Concat(this.Texts).Trim()

    member _.Attribute(key: string) : string option =
        attributes |> List.tryFind (fst >> (=) key) |> Option.map (fun (_, value) -> value.Trim())

    member this.Id: string = defaultArg (this.Attribute "id") ""

    member this.Is(key: string) : bool =
        this.Attribute key = Some "true" || this.Attribute key = Some "1"

    member this.Child(key: string) : SbmlElement option =
        this.Children |> Seq.tryFind (fun child -> child.Name = key)

    /// The items of one of its lists.
    member this.Listed(key: string) : SbmlElement list = [
        for list in this.Children do
            if list.Name = key then
                yield! list.Children
    ]

    /// Its formula, if it has one.
    member this.Math: SbmlElement option = this.Child "math" |> Option.filter (fun math -> math.Children.Count > 0)

    /// Itself and all that it holds.
    member this.Descendants: SbmlElement seq =
        let all = ResizeArray [ this ]
        let mutable next = 0
        while next < all.Count do
            all.AddRange all[next].Children
            next <- next + 1
        all

/// Reads the XML of an SBML file in one pass. Document types are refused, so no entity is expanded and nothing is fetched.
[<RequireQualifiedAccess>]
module internal SbmlXml =
    [<Literal>]
    let MostBytes = 50_000_000

    [<Literal>]
    let MostDepth = 400

    [<Literal>]
    let MostElements = 1_000_000

    [<Literal>]
    let private MostAttributes = 100

    /// Whether a file opens as XML whose root is `sbml`.
    let isSbml (bytes: byte[]) : bool =
        // Without its zeros, UTF-16 reads as ASCII does.
        let opening = Text.Encoding.Latin1.GetString(bytes, 0, min bytes.Length 20_000).Replace("\000", "")
        opening.TrimStart("\u00EF\u00BB\u00BF\u00FE\u00FF \t\r\n".ToCharArray()).StartsWith '<'
        && [ "<sbml"; ":sbml "; "<!DOCTYPE sbml" ] |> List.exists opening.Contains

    let place (source: string) (line: int) : string = source + ", line " + string<int> line

    /// The attributes in no namespace. Those that say whether a package is required go into `packages`.
    let private attributesOf (reader: XmlReader) (packages: Dictionary<string, bool>) : (string * string) list =
        let found = [
            while reader.MoveToNextAttribute() do
                if reader.NamespaceURI = "" then
                    reader.LocalName, reader.Value
                elif reader.LocalName = "required" && reader.Depth = 1 then
                    packages[reader.NamespaceURI] <- reader.Value.Trim() <> "false" && reader.Value.Trim() <> "0"
        ]
        reader.MoveToElement() |> ignore
        found

    let private excess (reader: XmlReader) (count: int) : string option =
        if reader.Depth >= MostDepth then
            Some "The elements are nested deeper than the limit of 400."
        elif count > MostElements then
            Some "The file has more elements than the limit of 1,000,000."
        elif reader.AttributeCount > MostAttributes then
            Some "The element has more attributes than the limit of 100."
        else
            None

    let private build (source: string) (reader: XmlReader) : Result<SbmlElement * string list, Problem list> =
        let opened, packages = ResizeArray<SbmlElement>(), Dictionary<string, bool>()
        let line () = (box reader |> nonNull :?> IXmlLineInfo).LineNumber
        let isAside () =
            List.contains reader.LocalName [ "notes"; "annotation"; "annotation-xml" ]
            || not (packages.GetValueOrDefault(reader.NamespaceURI, true))
        let mutable count = 0
        let mutable fault = None
        while fault.IsNone && reader.Read() do
            Stop.spend 200.0
            match reader.NodeType with
            | XmlNodeType.Element ->
                count <- count + 1
                fault <- excess reader count
                if fault.IsNone && reader.Depth <= opened.Count then
                    opened.RemoveRange(reader.Depth, opened.Count - reader.Depth)
                    if reader.Depth = 0 || not (isAside ()) then
                        let element =
                            SbmlElement(reader.LocalName, reader.NamespaceURI, line (), attributesOf reader packages)
                        if opened.Count > 0 then
                            opened[opened.Count - 1].Children.Add element
                        opened.Add element
            | XmlNodeType.Text
            | XmlNodeType.CDATA when reader.Depth <= opened.Count -> opened[reader.Depth - 1].Texts.Add reader.Value
            | _ -> ()
        match fault with
        | Some cause -> Problem.fail (place source (line ())) cause "Simplify the model, or remove its annotations."
        | None ->
            Ok(
                opened[0],
                [
                    for package in packages do
                        if package.Value then
                            package.Key
                ]
            )

    let private parse (source: string) (text: string) : Result<SbmlElement * string list, Problem list> =
        let settings =
            XmlReaderSettings(DtdProcessing = DtdProcessing.Prohibit, XmlResolver = null, IgnoreComments = true)
        try
            use reader = XmlReader.Create(new IO.StringReader(text), settings)
            build source reader
        with :? XmlException as failure ->
            if failure.LineNumber = 0 && text.Contains "<!DOCTYPE" then
                Problem.fail
                    source
                    "The file has a document type (DTD), and PopFun reads no DTDs or entities."
                    "Remove the DOCTYPE; SBML needs none."
            else
                Problem.fail
                    (place source (max 1 failure.LineNumber))
                    "The XML is damaged or cut short here."
                    "Look for a tag that is not closed or a bare & or <, or fetch the file again."

    /// The root, and the namespaces of the packages that it requires.
    let read (source: string) (bytes: byte[]) : Result<SbmlElement * string list, Problem list> =
        if bytes.Length > MostBytes then
            Problem.fail
                source
                "The file is over the limit of 50 MB for SBML."
                "Remove its annotations, or use a smaller model."
        else
            // Ids and numbers are ASCII, so a wrong encoding can harm only notes and names.
            use reader = new IO.StreamReader(new IO.MemoryStream(bytes), Text.Encoding.UTF8)
            parse source (reader.ReadToEnd())
