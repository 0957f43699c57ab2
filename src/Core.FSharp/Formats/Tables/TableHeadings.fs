/// The headings of a table with a matrix on each line.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TableHeadings

open System

/// The row and column, as they are written, of a heading such as a12 or a1_10.
let cellOf (heading: string) : (int * int) option =
    let index (text: string) =
        Selector.position text |> Option.map ((+) 1) |> Option.filter (fun at -> at >= 0)
    if heading.Length >= 3 && (heading[0] = 'a' || heading[0] = 'A') then
        match
            heading.Substring(1).Split([| '_'; '.'; ','; '['; ']'; '('; ')' |], StringSplitOptions.RemoveEmptyEntries)
        with
        | [| both |] when both.Length = 2 ->
            Option.map2 (fun row column -> row, column) (index both[..0]) (index both[1..])
        | [| row; column |] -> Option.map2 (fun row column -> row, column) (index row) (index column)
        | _ -> None
    else
        None

/// "mata", "matu", "matf" or "matc", for COMPADRE's columns.
let partOf (heading: string) : string option =
    if heading.Length >= 4 && heading.Length <= 5 && not (String.exists Char.IsDigit heading) then
        Some(String.filter Char.IsLetter (heading.ToLowerInvariant()))
        |> Option.filter (fun name -> List.contains name [ "mata"; "matu"; "matf"; "matc" ])
    else
        None

/// From what number the cells are counted: 0 if there is an a00, and else 1.
let origin (headings: string[]) : int =
    if headings |> Array.exists (fun heading -> cellOf heading = Some(0, 0)) then 0 else 1

/// Which headings are those of a matrix.
let ofMatrix (headings: string[]) : bool[] =
    let first = origin headings
    headings
    |> Array.map (fun heading ->
        cellOf heading |> Option.exists (fun (row, column) -> min row column >= first)
        || (partOf heading).IsSome)

let isHeader (row: SheetRow) : bool =
    row.Cells
    |> Array.exists (fun heading ->
        cellOf heading = Some(0, 0) || cellOf heading = Some(1, 1) || (partOf heading).IsSome)

/// Whether these first lines of a file begin such a table. A matrix may have a stage A11 or the title matA, so it takes more.
let beginTable (lines: string[][]) : bool =
    let isTable (header: string[], next: string[]) =
        let cells = Array.choose cellOf header
        let isOfCells =
            [ 1, 1; 1, 2; 2, 1; 2, 2 ] |> List.forall (fun cell -> Array.contains cell cells)
            || [ 0, 0; 0, 1; 1, 0; 1, 1 ] |> List.forall (fun cell -> Array.contains cell cells)
        isOfCells && not (next |> Array.exists (fun cell -> (cellOf cell).IsSome))
        || header.Length > 1
           && header |> Array.exists (fun heading -> heading.StartsWith 'm' && (partOf heading).IsSome)
           && not (header |> Array.exists (fun heading -> heading = "=" || heading = "<-" || heading = ">"))
           && next
              |> Array.exists (fun cell ->
                  cell.StartsWith '[' && not (cell.StartsWith("[,", StringComparison.Ordinal)) && cell <> "[")
    lines |> Array.filter (Array.exists ((<>) "")) |> Array.pairwise |> Array.exists isTable

/// Whether a text begins with a line of a table of models, {"key": ..., "model": ...}. No model file has these fields.
let beginJsonLines (text: string) : bool =
    let opening = String(text |> Seq.truncate 100 |> Seq.filter (Char.IsWhiteSpace >> not) |> Seq.toArray)
    opening.StartsWith("{\"key\":", StringComparison.Ordinal)
    || opening.StartsWith("{\"model\":", StringComparison.Ordinal)
