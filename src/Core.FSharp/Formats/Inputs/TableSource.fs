namespace PopFun.Core

open System
open System.IO

/// A table with its header found. `Rows` follow the header and are read once; `Sample` holds the first of them.
[<NoEquality; NoComparison>]
type internal TableSource = { Origin: Sheet; Header: SheetRow; Sample: SheetRow[]; Rows: SheetRow seq }

/// What a file for a batch turns out to be.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal BatchInput =
    | Table of TableSource
    /// Its opening, and all of its text.
    | JsonLines of opening: string * all: TextReader
    /// No line names the cells of a matrix, so it may hold matrices on sheets, or in a long or stacked table.
    | Other of byte[]

[<RequireQualifiedAccess>]
module internal TableSource =
    [<Literal>]
    let private SampleRows = 200

    let private after (header: SheetRow) (rows: SheetRow seq) : SheetRow seq =
        rows |> Seq.skipWhile (fun row -> row.Number <= header.Number)

    let private ofWorkbook
        (choices: FileChoices)
        (crop: SheetRow seq -> SheetRow seq)
        (name: string)
        (bytes: byte[])
        : Result<BatchInput, Problem list> =
        let headed (sheet: Sheet) =
            sheet.Rows |> Array.tryFind TableHeadings.isHeader |> Option.map (fun header -> sheet, header)
        let chosen (sheets: Sheet list) =
            let faults = Faults()
            match choices.Sheet with
            | Some word -> faults.Result(Sheet.named faults word sheets |> Option.map List.singleton)
            | None -> Ok(sheets |> List.filter (fun sheet -> not sheet.IsHidden))
        Workbook.sheets
            name
            (fun _ rows -> Ok(crop rows |> Seq.filter (fun row -> not row.IsBlank) |> Seq.toArray))
            bytes
        |> Result.bind chosen
        |> Result.bind (fun sheets ->
            match List.choose headed sheets with
            | [] -> Ok(BatchInput.Other bytes)
            | [ sheet, header ] ->
                let rows = after header sheet.Rows
                Ok(
                    BatchInput.Table {
                        Origin = { sheet with Rows = [||] }
                        Header = header
                        Sample = Seq.toArray (Seq.truncate SampleRows rows)
                        Rows = rows
                    }
                )
            | several ->
                let names = several |> List.choose (fun (sheet, _) -> sheet.Name)
                Problem.fail name ("Several sheets hold a table: " + Say.list names + ".") "Choose one with `Sheet`.")

    let private ofText
        (crop: SheetRow seq -> SheetRow seq)
        (name: string)
        (opening: byte[])
        (stream: Stream)
        (text: string)
        : Result<BatchInput, Problem list> =
        let rows (separator: char) =
            Delimited.sample separator text |> crop |> Seq.truncate SampleRows
        // A header behind # counts where there is no other, and it is as wide as the line below it.
        let headerOf (separator: char) =
            let top = rows separator |> Seq.filter (fun row -> not row.IsBlank) |> Seq.truncate 50 |> Seq.toArray
            let plain = top |> Array.filter (TableLines.looksLikeComment >> not)
            plain
            |> Array.tryFind TableHeadings.isHeader
            |> Option.orElseWith (fun () ->
                Array.tryHead plain
                |> Option.bind (TableLines.hashedHeaders separator top >> Array.tryFindBack TableHeadings.isHeader))
        let headers () = [
            for separator in List.rev (' ' :: Delimited.separators ()) do
                if separator = ',' || text.AsSpan(0, min text.Length 8192).Contains separator then
                    for header in Option.toList (headerOf separator) -> separator, header
        ]
        let all () = Decoding.reader name opening stream
        if text.AsSpan().TrimStart().StartsWith "{" then
            Ok(BatchInput.JsonLines(text, all ()))
        else
            match headers () with
            | [] -> Ok(BatchInput.Other(Decoding.whole opening stream))
            | found ->
                // "id, a11, a12" also splits at its spaces, but into fewer names of cells.
                let separator, header =
                    found
                    |> List.maxBy (fun (separator, header) ->
                        (Array.filter id (TableHeadings.ofMatrix header.Cells)).Length,
                        separator <> ' ',
                        header.Cells.Length)
                Delimited.checkOpening name separator (Decoding.isWhole opening) text
                |> Result.map (fun () ->
                    BatchInput.Table {
                        Origin = Sheet.ofText name separator [||]
                        Header = header
                        Sample = Seq.toArray (after header (rows separator))
                        Rows = after header (crop (Delimited.rows name separator (all ())))
                    })

    let ofStream (choices: FileChoices) (name: string) (stream: Stream) : Result<BatchInput, Problem list> =
        let opening, faults = Decoding.opening stream, Faults()
        let crop (rows: SheetRow seq) =
            match choices.Range |> Option.bind (Sheet.range faults) with
            | Some((top, left), (bottom, right)) ->
                rows
                |> Seq.takeWhile (fun row -> row.Number <= bottom)
                |> Seq.filter (fun row -> row.Number >= top)
                |> Seq.map (fun row -> {
                    row with
                        Cells =
                            row.Cells[..right] |> Array.mapi (fun column cell -> if column < left then "" else cell)
                })
            | None -> rows
        if Workbook.isWorkbook opening then
            ofWorkbook choices crop name (Decoding.whole opening stream)
        else
            choices.Sheet
            |> Option.iter (fun word -> Sheet.named faults word [ Sheet.ofText name ',' [||] ] |> ignore)
            Decoding.openingText name opening |> Result.bind (ofText crop name opening stream)
        |> Result.bind (Some >> faults.Result)
