/// Formats that people have and PopFun does not read, known by their first bytes so that a refusal can name them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ForeignFormat

open System

let private refuse (file: string) (format: string, remedy: string) : Problem =
    Problem.at file ("This is " + format + ", which PopFun does not read.") remedy

[<Literal>]
let private SaveAgain = "Save it as xlsx or CSV."

/// The refusal of a file that is no zip archive.
let ofBytes (file: string) (bytes: byte[]) : Problem option =
    let opening = Text.Encoding.Latin1.GetString(bytes, 0, min bytes.Length 200)
    let starts (marks: string list) =
        marks |> List.exists (fun mark -> opening.StartsWith(mark, StringComparison.Ordinal))
    let isNamed (endings: string list) =
        endings |> List.exists (fun ending -> file.EndsWith(ending, StringComparison.OrdinalIgnoreCase))
    let isPacked = starts [ "\u001F\u008B"; "BZh9"; "\u00FD7zXZ" ]
    let isMarkup (tag: string) =
        opening
            .TrimStart('\u00EF', '\u00BB', '\u00BF', ' ', '\r', '\n')
            .StartsWith(tag, StringComparison.OrdinalIgnoreCase)
    if
        starts [ "RDX2\n"; "RDX3\n"; "RDA2\n"; "RDA3\n"; "X\n\000" ]
        || isPacked && isNamed [ ".rdata"; ".rda"; ".rds" ]
    then
        Some("one of R's own files (RData or rds)", "Load it in R, and save each matrix with write.csv.")
    elif isPacked then
        Some("a compressed file, such as gzip or R's RData", "Unpack it; or, in R, save each matrix with write.csv.")
    elif isNamed [ ".mp"; ".ptc" ] || opening.Split('\n').[0].Contains " input file (" then
        Some("a RAMAS file", "Copy its stage matrix into a CSV file.")
    elif starts [ "MATLAB 5.0"; "MATLAB 7.3" ] then
        Some("a MATLAB mat file", "Save each matrix with writematrix.")
    elif starts [ "\u0093NUMPY" ] then
        Some("a numpy npy file", "Save each matrix with savetxt.")
    elif starts [ "%PDF-" ] then
        Some("a PDF", "Copy the table into a CSV file.")
    elif starts [ "{\\rtf" ] then
        Some("rich text (RTF)", "Save it as plain text.")
    elif starts [ "PAR1\u0015"; "ARROW1"; "SQLite format"; "\u0089HDF" ] then
        Some("a Parquet, Arrow, SQLite or HDF file", "Export the table as CSV.")
    elif isMarkup "<?xml" || isMarkup "<html" || isMarkup "<!doctype" || isMarkup "<table" then
        Some(
            "XML or HTML",
            "Save a table as xlsx or CSV from a spreadsheet program. Export a model, as of COPASI, to SBML."
        )
    else
        None
    |> Option.map (refuse file)

/// The refusal of a zip archive with these parts, unless it is an xlsx workbook.
let ofArchive (file: string) (parts: string seq) : Problem option =
    let has (start: string) =
        parts |> Seq.exists (fun part -> part.StartsWith(start, StringComparison.OrdinalIgnoreCase))
    if has "xl/workbook.xml" then
        None
    elif has "xl/workbook.bin" then
        Some("a binary workbook (xlsb)", SaveAgain)
    elif has "mimetype" || has "content.xml" then
        Some("an OpenDocument file (ods)", SaveAgain)
    elif has "word/" then
        Some("a Word document", "Copy the table into a CSV file.")
    elif has "Index/" then
        Some("a Numbers document", "Export it as xlsx or CSV.")
    else
        Some("a zip archive without a workbook", "Unpack it, and name the files in it.")
    |> Option.map (refuse file)
