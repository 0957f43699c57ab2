/// Whatever its form, labels and surroundings, a file comes back equal or is refused. It never comes back different.
module PopFun.Tests.RoundTripTests

open System
open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private cases (usual: int) : int =
    if Environment.GetEnvironmentVariable "POPFUN_LONG" = "1" then 10 * usual else usual

let private flag = Gen.elements [ true; false ]

let private labelSets: string list list = [
    [ "egg"; "larva"; "pupa"; "adult"; "old" ]
    [ "10"; "20"; "40"; "80"; "160" ]
    [ "0"; "1"; "2"; "3"; "4" ]
    [ "1"; "2"; "3"; "4"; "5" ]
    [ "5"; "3"; "8"; "1"; "2" ]
    [ "0.5"; "1.5"; "2.5"; "5"; "15" ]
    [ "0"; "1+"; "2"; "3"; "x" ]
    [ "Win"; "Sum"; "Spr"; "Aut"; "Total" ]
    [ "0-5"; "5-10"; ">10"; "<1"; "20+" ]
    [ "age 1"; "age 2"; "small adult"; "age 4"; "R2" ]
    [ "[0,5)"; "[5,10)"; "[10,20]"; "NA"; "lambda" ]
    [ "2001"; "2002"; "2003"; "2004"; "2005" ]
]

let private rates (size: int) : FsCheck.Gen<float list list> =
    Gen.elements [ 0.0; 0.0; 0.0; 1.0; 2.0; 0.25; 0.5; 0.13; 12.5; 3e-5 ]
    |> Gen.listOfLength size
    |> Gen.listOfLength size

/// Rows of cells as a file, among titles, notes and other numbers.
let private saved (rows: string list list) : FsCheck.Gen<InputFile> =
    gen {
        let! above =
            Gen.elements [
                []
                []
                [ [ "Table 2 (1998)" ]; [] ]
                [ [ "Site"; "A" ]; [ "Year"; "1998" ]; [] ]
                [ [ "Counts" ] ]
            ]
        let! below =
            Gen.elements [
                []
                []
                [ []; [ "Seen in 1998 by us" ] ]
                [ []; [ "lambda"; "1.4" ] ]
                [ []; [ "n"; "120"; "40" ] ]
                [ [ "Source: our own traps" ] ]
            ]
        let! separator = Gen.elements [ ","; ";"; "\t"; " "; "|"; "xlsx" ]
        let! hasComma, isPadded, hasMargin = Gen.three flag
        let margin = if hasMargin && separator <> " " then [ "" ] else []
        let lines = above @ rows @ below |> List.map ((@) margin)
        let width = lines |> List.map List.length |> List.max
        let write (cell: string) =
            let text =
                if hasComma && separator = ";" && CellText.isValue cell then
                    cell.Replace('.', ',')
                else
                    cell
            if separator = "," && text.Contains ',' then "\"" + text + "\"" else text
        let line (cells: string list) =
            let padding = if isPadded && separator <> " " then List.replicate (width - cells.Length) "" else []
            String.Join(separator, List.map write cells @ padding)
        return
            if separator = "xlsx" then
                let escaped (cells: string list) = String.Join('|', cells).Replace("<", "&lt;")
                workbook "m.xlsx" [ "one", String.Join('\n', List.map escaped lines) ]
            else
                file "m.txt" (String.Join('\n', List.map line lines) + "\n")
    }

let private text (cell: float) : string = ExprText.number cell

let private grid (labels: string list) (cells: float list list) : FsCheck.Gen<InputFile> =
    gen {
        let! hasTop, hasSide, hasTotals, isTurned = Gen.four (Gen.elements [ true; true; true; false ])
        let! corner = Gen.elements [ ""; ""; "to"; "stage" ]
        let! hasNotes = Gen.elements [ false; false; true ]
        let isBoth = hasTop && hasSide
        let sums = isBoth && not hasTotals && not (List.contains "Total" labels)
        let line (label: string) (row: float list) =
            (if hasSide then [ label ] else []) @ List.map text (if sums then row @ [ List.sum row ] else row)
        let body = List.map2 line labels cells
        let ordered = if isBoth && not isTurned then List.rev body else body
        let noted = if hasNotes && isBoth then (ordered.Head @ [ "as in 1997" ]) :: ordered.Tail else ordered
        return!
            saved [
                if hasTop then
                    (if hasSide then [ corner ] else []) @ labels @ (if sums then [ "Total" ] else [])
                yield! noted
                if sums then
                    line "Total" (List.map List.sum (List.transpose cells))
            ]
    }

let private listed (labels: string list) (cells: float list list) : FsCheck.Gen<InputFile> =
    let record (row: int) (column: int) = [ labels[column]; labels[row]; text (cells[row][column]) ]
    let stages = [ 0 .. labels.Length - 1 ]
    let others =
        List.allPairs stages stages
        |> List.filter (fun (row, column) -> row <> column && cells[row][column] <> 0.0)
    // The diagonal comes first, so that the stages first appear in their order.
    saved (
        [ "from"; "to"; "value" ] :: [ for stage in stages -> record stage stage ]
        @ List.map ((<||) record) others
    )

let private code (cells: float list list) : FsCheck.Gen<InputFile> =
    let joined (between: string) (rows: float list list) = rows |> List.map (List.map text >> String.concat between)
    let flat (rows: float list list) = String.Join(",\n  ", joined ", " rows)
    let matlab (rows: float list list) = "[" + String.Join(";\n", joined " " rows) + "]"
    let numpy (rows: float list list) =
        "np.array([[" + String.Join("],\n [", joined ", " rows) + "]])"
    let size, turned, half = cells.Length, List.transpose cells, List.map (List.map ((*) 0.5)) cells
    let printed = joined " " cells |> List.mapi (fun index row -> $"## [{index + 1},] {row}")
    Gen.elements [
        $"A <- matrix(c({flat turned}), nrow = {size})"
        $"library(popbio)\nA = matrix(c({flat cells}), {size}, byrow = TRUE) # rates\nlambda(A)"
        $"structure(c({flat turned}), dim = c({size}L, {size}L))"
        "rbind(c(" + String.Join("), c(", joined ", " cells) + "))"
        "cbind(c(" + String.Join("), c(", joined ", " turned) + "))"
        $"%% Site 4\nA = {matlab cells};\neig(A)"
        $"import numpy as np\nA = {numpy cells}"
        "[[" + String.Join("]\n [", joined " " cells) + "]]"
        "A\n##  "
        + String.Join(' ', [ for column in 1..size -> $"[,{column}]" ])
        + "\n"
        + String.Join('\n', printed)
        $"A = {matlab turned}';"
        $"B = {matlab half};\nA = 2 * B;"
        $"A = {numpy turned}.T"
        $"A = {numpy half}\nA *= 2"
        $"A <- t(matrix(c({flat cells}), {size}))"
        $"A <- matrix(c({flat half}), {size}, byrow = T) * 2"
    ]
    |> Gen.map (file "m.txt")

let private shown (input: InputFile) : string =
    if Workbook.isWorkbook input.Bytes then
        let sheet = (ok (SheetReader.sheets input.Name 100 "stage" input.Bytes)).Head
        String.Join('\n', sheet.Rows |> Array.map (fun row -> String.Join('|', row.Cells)))
    else
        Text.Encoding.UTF8.GetString input.Bytes

let private equalOrRefused (expected: 'T) (input: InputFile) (outcome: Result<'T, Problem list>) : Trial =
    provided outcome.IsOk (fun () ->
        Assert.True((expected = ok outcome), $"%A{ok outcome} was read from\n{shown input}"))

let private matrixCases
    (write: string list -> float list list -> FsCheck.Gen<InputFile>)
    : FsCheck.Arbitrary<float list list * InputFile> =
    Arb.fromGen (
        gen {
            let! size = Gen.choose (2, 5)
            let! labels, cells = Gen.zip (Gen.elements labelSets) (rates size)
            let! input = write (List.take size labels) cells
            return cells, input
        }
    )

let private matrixComesBack (cells: float list list, input: InputFile) : Trial =
    equalOrRefused [ cells ] input (read [ input ] |> Result.map matrices)

[<Fact>]
let ``a grid comes back equal or is refused`` () = forMost (cases 800) (matrixCases grid) matrixComesBack

[<Fact>]
let ``a long table comes back equal or is refused`` () = forMost (cases 150) (matrixCases listed) matrixComesBack

[<Fact>]
let ``pasted code comes back equal or is refused`` () =
    forMost (cases 150) (matrixCases (fun _ -> code)) matrixComesBack

[<Fact>]
let ``a stacked table comes back equal or is refused`` () =
    let files =
        gen {
            let! size = Gen.choose (2, 4)
            let! all, years, isMerged = Gen.zip3 (Gen.elements labelSets) (Gen.listOfLength 2 (rates size)) flag
            let labels = List.take size all
            let block (year: int) (cells: float list list) =
                cells
                |> List.mapi (fun index row ->
                    (if isMerged && index > 0 then "" else $"{1990 + year}") :: labels[index] :: List.map text row)
            let! input = saved (("year" :: "stage" :: labels) :: List.concat (List.mapi block years))
            return years, input
        }
    forMost (cases 150) (Arb.fromGen files) (fun (years, input) ->
        readWith { ReadOptions.none with Switching = Some FileSwitching.Cycle } [] [ input ]
        |> Result.map matrices
        |> equalOrRefused years input)

[<Fact>]
let ``a series comes back equal or is refused`` () =
    let files =
        gen {
            let! count = Gen.choose (3, 6)
            // A last season called Sum that happens to hold the sum is a total.
            let! values =
                Gen.listOfLength count (Gen.elements [ 0.0; 1.0; 2.5; 9.5; 4.0; 120.0 ])
                |> Gen.filter (fun drawn -> count > 3 || drawn[2] <> drawn[0] + drawn[1])
            let! days = Gen.listOfLength count (Gen.choose (1, 50)) |> Gen.map (List.scan (+) 0 >> List.tail)
            let date (format: string) (day: int) =
                DateTime(2023, 1, 1).AddDays(float day).ToString(format, Globalization.CultureInfo.InvariantCulture)
            let timed (heading: string) (write: int -> string) =
                [ heading ], List.map (write >> List.singleton) days, Some(List.map float days)
            let named (heading: string) (names: string) =
                [ heading ], names.Split ' ' |> Seq.take count |> Seq.map List.singleton |> List.ofSeq, None
            let! heading, stubs, times =
                Gen.elements [
                    [], List.replicate count [], None
                    named "month" "Jan Mar May Jul Sep Nov"
                    named "season" "Win Spr Sum Aut Wet Dry"
                    named "" "1 2 3 4 5 6"
                    timed "day" string<int>
                    timed "date" (date "yyyy-MM-dd")
                    timed "when" (date "dd/MM/yyyy")
                    timed "when" (date "M/d/yyyy")
                    timed "date" (date "d-MMM-yy")
                    timed "date" (date "yyyyMMdd")
                ]
            let! hasNotes, hasTotal = Gen.two flag
            let line (index: int) (stub: string list) =
                stub @ [ text values[index] ] @ (if hasNotes && index = 1 then [ "wet" ] else [])
            let! input =
                saved [
                    heading @ [ "rain" ] @ (if hasNotes then [ "note" ] else [])
                    yield! List.mapi line stubs
                    if hasTotal && not heading.IsEmpty then
                        [ "Total"; text (List.sum values) ]
                ]
            return (times, values), input
        }
    forMost (cases 400) (Arb.fromGen files) (fun (expected, input) ->
        let model =
            "time: continuous\nunit: day\nperiod: 365\nseries: {v: {file: "
            + input.Name
            + "}}\nenvironments: {e: {matrix: 1}}"
        readWith ReadOptions.none [ input ] [ file "m.yaml" model ]
        |> Result.map seriesOf
        |> equalOrRefused expected input)
