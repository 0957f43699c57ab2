namespace PopFun.Core

open System
open System.IO

/// A table with its header found. `Rows` follow the header and are read once; `Sample` holds the first of them.
[<NoEquality; NoComparison>]
type internal TableSource = { Origin: Sheet; Header: SheetRow; Sample: SheetRow[]; Rows: SheetRow seq }

[<RequireQualifiedAccess>]
module internal TableSource =
    [<Literal>]
    let private SampleRows = 200

    let private noHeader (name: string) (isEmpty: bool) : Result<TableSource, Problem list> =
        let cause = if isEmpty then "The table is empty." else "No line names the columns of a matrix."
        Problem.fail
            name
            cause
            "A table has a matrix on each line, in columns a11, a12, ... or matA, matU, matF, matC. For one matrix, use `analyze`."

    let private after (header: SheetRow) (rows: SheetRow seq) : SheetRow seq =
        rows |> Seq.skipWhile (fun row -> row.Number <= header.Number)

    let private ofWorkbook (name: string) (bytes: byte[]) : Result<TableSource, Problem list> =
        let headed (sheet: Sheet) =
            sheet.Rows |> Array.tryFind TableColumns.isHeader |> Option.map (fun header -> sheet, header)
        Workbook.sheets name (fun _ rows -> Ok(rows |> Seq.filter (fun row -> not row.IsBlank) |> Seq.toArray)) bytes
        |> Result.bind (fun sheets ->
            match sheets |> List.filter (fun sheet -> not sheet.IsHidden) |> List.choose headed with
            | [] -> noHeader name false
            | [ sheet, header ] ->
                let rows = after header sheet.Rows
                Ok {
                    Origin = { sheet with Rows = [||] }
                    Header = header
                    Sample = Seq.toArray (Seq.truncate SampleRows rows)
                    Rows = rows
                }
            | several ->
                let names = several |> List.choose (fun (sheet, _) -> sheet.Name)
                Problem.fail
                    name
                    ("Several sheets hold a table: " + Say.list names + ".")
                    "Put them on one sheet, or save one as CSV.")

    let private ofText (name: string) (opening: byte[]) (stream: Stream) : Result<TableSource, Problem list> =
        let text = (Decoding.reader (new MemoryStream(opening))).ReadToEnd()
        let rows (separator: char) =
            Delimited.rows separator (new StringReader(text)) |> Seq.truncate SampleRows
        let isHeader (row: SheetRow) =
            TableColumns.isHeader row && not ((row.At 0).StartsWith("# ", StringComparison.Ordinal))
        let matrixColumns (row: SheetRow) =
            (Array.filter TableColumns.isMatrix row.Cells).Length, row.Cells.Length
        let headers = [
            for separator in List.rev (' ' :: Delimited.separators ()) do
                if separator = ',' || text.AsSpan(0, min text.Length 8192).Contains separator then
                    for header in Option.toList (rows separator |> Seq.truncate 50 |> Seq.tryFind isHeader) ->
                        separator, header
        ]
        if headers.IsEmpty then
            noHeader name (String.IsNullOrWhiteSpace text)
        else
            // "id, a11, a12" also splits at its spaces, but into fewer names of cells.
            let separator, header =
                headers
                |> List.maxBy (fun (separator, header) ->
                    fst (matrixColumns header), separator <> ' ', header.Cells.Length)
            let all = Delimited.rows separator (Decoding.reader (Decoding.resumed opening stream))
            Ok {
                Origin = { File = name; Name = None; IsHidden = false; Separator = separator; Rows = [||] }
                Header = header
                Sample = Seq.toArray (after header (rows separator))
                Rows = after header all
            }

    let ofStream (name: string) (stream: Stream) : Result<TableSource, Problem list> =
        let opening = Decoding.opening stream
        if Workbook.isWorkbook opening then
            ofWorkbook name (Decoding.whole opening stream)
        else
            ofText name opening stream
