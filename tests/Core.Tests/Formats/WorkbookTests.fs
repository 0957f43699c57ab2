module PopFun.Tests.WorkbookTests

open System.IO
open System.IO.Compression
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private cells (book: InputFile) : string list =
    let sheets = ok (SheetReader.sheets book.Name 100 "stage" book.Bytes)
    [ for row in sheets.Head.Rows -> String.concat "|" row.Cells ]

let private merging (ranges: string list) (book: InputFile) : InputFile =
    let listed = ranges |> List.map (fun range -> $"<mergeCell ref=\"{range}\"/>") |> String.concat ""
    edited [ "</sheetData>", $"</sheetData><mergeCells>{listed}</mergeCells>" ] book

[<Fact>]
let ``a merged cell holds its value in all its cells, and a title stays one`` () =
    let book = workbook "b.xlsx" [ "one", "Title\nnorth|1|2\n|3" ] |> merging [ "A1:C1"; "A2:A3"; "B3:XFD3" ]
    same [ "Title"; "north|1|2"; "north|3|3" ] (cells book)

[<Fact>]
let ``merged captions over and beside a matrix are no labels`` () =
    let book = workbook "b.xlsx" [ "one", "||Stage now\n||a|b\nStage next|a|0|2\n|b|0.5|0.25" ]
    let model = ok (read [ merging [ "C1:D1"; "A3:A4" ] book ])
    same ([ "a"; "b" ], [ [ [ 0.0; 2.0 ]; [ 0.5; 0.25 ] ] ]) (stagesOf model, matrices model)

[<Theory>]
[<InlineData("true")>]
[<InlineData("1")>]
let ``dates may count from 1904`` (mark: string) =
    let main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    let book =
        workbook "b.xlsx" [ "one", "42368" ]
        |> edited [ "<sheets>", $"<workbookPr date1904=\"{mark}\"/><sheets>"; "<c r=\"A1\"", "<c r=\"A1\" s=\"1\"" ]
    let bytes = new MemoryStream()
    bytes.Write(book.Bytes, 0, book.Bytes.Length)
    using (new ZipArchive(bytes, ZipArchiveMode.Update)) (fun archive ->
        use styles = new StreamWriter(archive.CreateEntry("xl/styles.xml").Open())
        styles.Write
            $"<styleSheet xmlns=\"{main}\"><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"14\" applyNumberFormat=\"1\"/></cellXfs></styleSheet>")
    same [ "2019-12-31" ] (cells { book with Bytes = bytes.ToArray() })

[<Fact>]
let ``a column may have no width, and a sheet of macros no part`` () =
    let book = workbook "b.xlsx" [ "one", "0|2" ]
    same
        [ "0|2" ]
        (cells (edited [ "<sheetData>", "<cols><col min=\"1\" max=\"2\" customWidth=\"1\"/></cols><sheetData>" ] book))
    same
        [ "0|2" ]
        (cells (
            edited [ "<sheets>", "<sheets><sheet name=\"Module\" sheetId=\"9\" state=\"veryHidden\" r:id=\"\"/>" ] book
        ))
    refused
        "'lost'|missing"
        (read [ edited [ "<sheets>", "<sheets><sheet name=\"lost\" sheetId=\"9\" r:id=\"r9\"/>" ] book ])

[<Fact>]
let ``a value far away is refused by its address, and formatting there is not`` () =
    let withCorner (cell: string) =
        workbook "b.xlsx" [ "one", "2" ]
        |> edited [ "</sheetData>", $"<row r=\"1048576\">{cell}</row></sheetData>" ]
    refused "XFD1048576|5e7" (read [ withCorner "<c r=\"XFD1048576\"><v>1</v></c>" ])
    same [ "2" ] (cells (withCorner "<c r=\"XFD1048576\"/>"))
