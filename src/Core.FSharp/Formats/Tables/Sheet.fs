namespace PopFun.Core

open System

/// One row of a file, with its 1-based line or row number. Its cells are trimmed.
[<NoEquality; NoComparison>]
type internal SheetRow = {
    Number: int
    Cells: string[]
} with

    /// The empty text past the row's end.
    member this.At(column: int) : string =
        if column >= 0 && column < this.Cells.Length then this.Cells[column] else ""

    member this.IsBlank: bool = this.Cells |> Array.forall (fun cell -> cell.Length = 0)

/// What pasted code says beside its numbers.
[<RequireQualifiedAccess>]
type internal PastedParts = {
    RowLabels: string[] option
    ColumnLabels: string[] option
    /// The lines of other statements that hold numbers.
    Unread: int[]
}

/// The cells of a text file, or of one sheet of a workbook.
[<NoEquality; NoComparison>]
type internal Sheet = {
    File: string
    /// None for a text file.
    Name: string option
    IsHidden: bool
    /// A space for any run of blanks, and NUL in a workbook.
    Separator: char
    Rows: SheetRow[]
    /// For pasted code, whose rows are exactly those of its matrix.
    Code: PastedParts option
} with

    member this.Place: string =
        this.Name |> Option.fold (fun file name -> file + ", sheet " + Say.quoted name) this.File

[<RequireQualifiedAccess>]
module internal Sheet =
    /// Stands in a cell whose formula was saved without its value.
    [<Literal>]
    let Uncalculated = "#UNCALCULATED!"

    let ofText (file: string) (separator: char) (rows: SheetRow[]) : Sheet = {
        File = file
        Name = None
        IsHidden = false
        Separator = separator
        Rows = rows
        Code = None
    }

    /// A, B, ..., AA, for a zero-based column.
    let rec letters (column: int) : string =
        (if column >= 26 then letters (column / 26 - 1) else "") + String(char (int 'A' + column % 26), 1)

    /// The 1-based row and zero-based column of an address such as G2.
    let address (text: string) : (int * int) option =
        let plain = text.Replace("$", "").Trim().ToUpperInvariant()
        let column = plain |> Seq.takeWhile Char.IsAsciiLetter |> Seq.toList
        match Selector.position (plain.Substring column.Length) with
        | Some row when row >= 0 && column.Length >= 1 && column.Length <= 3 ->
            Some(row + 1, List.fold (fun sum letter -> 26 * sum + int letter - int 'A' + 1) 0 column - 1)
        | _ -> None

    /// The addresses of the top left and bottom right cells of a range such as G2:K6.
    let range (faults: Faults) (word: Word) : ((int * int) * (int * int)) option =
        match word.Text.Split ':' |> Array.map address with
        | [| Some only |] -> Some(only, only)
        | [| Some(top, left); Some(bottom, right) |] when bottom >= top && right >= left ->
            Some((top, left), (bottom, right))
        | _ ->
            faults.Add(
                word.Place,
                Say.quoted word.Text + " is not a range.",
                "Give its top left and bottom right cells, as in G2:K6."
            )
            None

    let placeOf (sheet: Sheet) (row: int) (column: int) : string =
        let cell = "cell " + letters column + string<int> row
        match sheet.Name with
        | Some _ -> sheet.Place + ", " + cell
        | None -> sheet.File + ", line " + string<int> row + (if sheet.Separator = ' ' then "" else ", " + cell)

    /// Keeps rows until they are over the limits. `widest` is the most that a matrix may have on a side, and `noun` what they are.
    let gather (place: string) (widest: int) (noun: string) (rows: SheetRow seq) : Result<SheetRow[], Problem list> =
        let faults = Faults()
        let fits (row: SheetRow) =
            // Labels and notes stand beside a matrix, so its exact size is checked once it is found.
            let filled =
                if row.Cells.Length > widest + 100 then
                    row.Cells |> Array.sumBy (fun cell -> min 1 cell.Length)
                else
                    0
            (filled <= widest + 100 || faults.Within(place, filled, widest, noun))
            && faults.Reserve(place, int64 (max 4 row.Cells.Length))
        faults.Result(Some(rows |> Seq.takeWhile fits |> Seq.toArray))

    let holdsCells (sheet: Sheet) : bool =
        not sheet.IsHidden && sheet.Rows |> Array.exists (fun row -> not row.IsBlank)

    /// The sheet that a word names.
    let named (faults: Faults) (word: Word) (sheets: Sheet list) : Sheet option =
        match sheets |> List.choose _.Name with
        | [] ->
            faults.Add(word.Place, sheets.Head.File + " is a text file, and has no sheets.", "Leave this out.")
            None
        | names -> Selector.single faults "sheet" (Array.ofList names) word |> Option.map (fun index -> sheets[index])
