/// A life table as a Leslie matrix, counted just after births (Caswell 2001, section 2.4): survival is l(x+1) / l(x), and
/// births are that times m(x+1). Only those who survive a step breed at its end.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LifeTable

open System

/// The columns of age, lx and mx. Lx is something else than lx, where a table has both.
let private columnsOf (headings: string[]) : (int * int * int) option =
    let find (test: string -> bool) =
        if headings.Length > 100 then
            None
        else
            headings |> Array.tryFindIndex (fun heading -> heading.Length < 40 && test heading)
    let symbol (name: string) =
        let words (heading: string) =
            heading.Split([| ' '; '('; ')'; ','; '['; ']' |], StringSplitOptions.RemoveEmptyEntries)
        find (fun heading -> String.filter Char.IsLetterOrDigit heading = name)
        |> Option.orElse (find (fun heading -> CellRoles.bare heading = name))
        |> Option.orElse (
            find (fun heading ->
                Array.contains name (words heading)
                && not (words heading |> Array.exists (fun word -> word <> name && word.Length <= 2)))
        )
    let age =
        find (fun heading -> CellRoles.bare heading = "age")
        |> Option.orElse (symbol "x")
        |> Option.orElse (find (fun heading -> CellRoles.firstWord heading = "age"))
    Option.map3 (fun x lx mx -> x, lx, mx) age (symbol "lx") (symbol "mx" |> Option.orElse (symbol "nmx"))

/// Demographers write mx for the death rate, which lx then gives away. Their classes may be uneven, as 0, 1-4 and 85+ are,
/// and the tables of several years may follow each other.
let private holdsDeathRates (sheet: Sheet) (rows: SheetRow[]) (age: int, lx: int, mx: int) : bool =
    let marks = CellText.marks sheet (rows |> Seq.collect (fun row -> [ row.At lx; row.At mx ]))
    let number (text: string) = CellText.number marks text |> Result.defaultValue nan
    let begins (row: SheetRow) =
        (row.At age).Split([| '-'; '+'; ' '; '\u2013' |]) |> Array.head |> number
    let fits (tolerance: float) (row: SheetRow, next: SheetRow) =
        let rate = log (number (row.At lx) / number (next.At lx)) / (begins next - begins row)
        [ 1.0; 1000.0 ]
        |> List.exists (fun heads -> abs (number (row.At mx) / heads - rate) <= tolerance * rate)
    let classes =
        Array.pairwise rows
        |> Array.filter (fun (row, next) -> begins next > begins row && number (next.At lx) > 0.0)
    if classes.Length > 0 && number (rows[0].At mx) > 0.0 then
        // Newborns have no offspring, so only the name of the fault is in doubt.
        2 * (Array.filter (fits 0.25) classes).Length > classes.Length
    else
        classes.Length > 2 && number (rows[1].At mx) > 0.0 && Array.forall (fits 0.1) classes[1..]

/// The length of a step, in the unit that stands in the heading of the ages or below it. None for steps of an unknown 1.
let private stepName (table: Headed) (age: int) (step: float) : string option =
    let heading = table.Headings[age] + " " + table.Below[0].At age
    let words = (String.map (fun letter -> if Char.IsLetter letter then letter else ' ') heading).Split ' '
    match Array.tryPick Dates.unitOf words, abs (step - 1.0) < 1e-9 with
    | unit, true -> unit
    | Some unit, false -> Some(Show.number step + " " + unit + "s")
    | None, false -> Some(Show.number step + " units of age")

let private leslie
    (sheet: Sheet)
    (rows: SheetRow[])
    (age: int, lx: int, mx: int)
    (alive: float[])
    (fertility: float[])
    : Content =
    let size, origin = alive.Length, { sheet with Rows = [||] }
    let labels = Some(rows |> Array.map (fun row -> "age " + row.At age))
    let survival (column: int) =
        if column + 1 < size then alive[column + 1] / alive[column] else 0.0
    let plan (source: int) (cell: int -> int -> float) =
        let placeOf (_: int) (column: int) =
            Sheet.placeOf origin rows[min (size - 1) (column + 1)].Number source
        Some {
            FormulaMatrixPlan.unlabelled sheet.Place placeOf (FormulaMatrix.ofMatrix (Matrix.init size size cell)) with
                RowLabels = labels
                ColumnLabels = labels
        }
    Content.Split(
        plan mx (fun row column ->
            if row = 0 && column + 1 < size then survival column * fertility[column + 1] else 0.0),
        plan lx (fun row column -> if row = column + 1 then survival column else 0.0)
    )

let private recordsOf (table: Headed) (age: int, lx: int, mx: int) : SheetRow[] =
    let isRecord (row: SheetRow) =
        row.At age <> ""
        && Char.IsAsciiDigit (row.At age).[0]
        && (row.At lx <> "" || row.At mx <> "" || CellText.isValue (row.At age))
        || CellText.isValue (row.At lx)
           && CellText.isValue (row.At mx)
           && not (row.Cells |> Array.exists CellRoles.isTotalName)
           && row.At age <> ""
    Headed.records isRecord table

let private read (faults: Faults) (table: Headed) (all: SheetRow[]) (age: int, lx: int, mx: int) : Content =
    let sheet, before = table.Sheet, faults.Count
    let parse = MatrixCells.numbers faults sheet (all |> Seq.collect (fun row -> [ row.At lx; row.At mx ]))
    let number (column: int) (row: SheetRow) =
        parse (fun () -> Sheet.placeOf sheet row.Number column) (row.At column)
    let fail (row: SheetRow) (column: int) (cause: string) (remedy: string) =
        faults.Add(Sheet.placeOf sheet row.Number column, cause, remedy)
    // Ages that nobody reaches are no stages, and need no fertility.
    let rows = all |> Array.rev |> Array.skipWhile (fun row -> number lx row = 0.0) |> Array.rev
    let ageOf (row: SheetRow) =
        if CellText.isValue (row.At age) then
            number age row
        else
            faults.Unknown(
                Sheet.placeOf sheet row.Number age,
                "The age " + Say.quoted (row.At age) + " is not one number.",
                "Give the exact age at which each class begins. An open last class needs its own survival, so write that table as a matrix."
            )
    let ages, alive = Array.map ageOf rows, Array.map (number lx) rows
    let fertility = rows |> Array.map (fun row -> if row.At mx = "" then 0.0 else number mx row)
    if rows.Length < 2 then
        faults.Add(
            sheet.Place,
            "The life table has fewer than two ages that anyone reaches.",
            "Give a line for each age, from 0."
        )
    elif rows |> Array.forall (fun row -> row.At mx = "") then
        fail table.Header mx "The column mx is empty." "Give the offspring per head at each age."
    if
        faults.Count = before
        && Headed.checkWidths faults table all
        && faults.Within(sheet.Place, rows.Length, InputLimit.Stages, "stage")
    then
        let step = ages[1] - ages[0]
        let first (test: int -> bool) = Option.toList (List.tryFind test [ 1 .. rows.Length - 1 ])
        for index in first (fun index -> step <= 0.0 || abs (ages[index] - ages[index - 1] - step) > 0.02 * step) do
            fail
                rows[index]
                age
                ("The age " + Show.number ages[index] + " follows " + Show.number ages[index - 1] + ".")
                "Give ages that rise in equal steps."
        for index in first (fun index -> alive[index] > alive[index - 1] || alive[index] <= 0.0) do
            fail
                rows[index]
                lx
                ("lx goes from " + Show.number alive[index - 1] + " to " + Show.number alive[index] + ".")
                "lx is the share or number that is still alive at each age, so it only falls, and stays 0 once it is."
        if ages[0] <> 0.0 && (alive[0] < 1.0 || fertility[0] <> 0.0 || ages[0] <> step) then
            fail rows[0] age "The life table does not begin at birth." "Add a line for age 0, with the lx of newborns."
        elif fertility[0] <> 0.0 then
            fail
                rows[0]
                mx
                "Newborns have offspring here, but are counted just after their own birth."
                "Put each mx at the age that is reached when those offspring are born."
        // Classes may be numbered from 1. Then the first lx is a radix such as 1 or 1,000, and no count of survivors.
        if ages[0] <> 0.0 && faults.Count = before && log10 alive[0] <> round (log10 alive[0]) then
            faults.Refuse(
                Sheet.placeOf sheet rows[0].Number lx,
                "The life table begins with "
                + Show.number alive[0]
                + " at the age "
                + Show.number ages[0]
                + ", who may be the newborns or only those of them who survived.",
                "Add a line for age 0, with the lx of newborns; or number the ages from 0."
            )
        elif ages[0] <> 0.0 then
            faults.NoteEach(
                "first-age",
                "In "
                + sheet.Place
                + " those of the first age, "
                + Show.number ages[0]
                + ", are taken to be the newborns."
            )
        if abs (step - 1.0) > 1e-9 then
            faults.NoteEach(
                "projection-interval",
                "The ages in "
                + sheet.Place
                + " are "
                + Show.number step
                + " apart. Rates and times are per step of that length."
            )
    if faults.Count = before then
        Headed.account faults "the life table" table all (fun column ->
            column < table.Headings.Length && table.Headings[column] <> "")
        leslie sheet rows (age, lx, mx) alive fertility
    else
        Content.Unreadable

/// The births and survival of a table with the columns age or x, lx and mx.
let tryRead (faults: Faults) (table: Headed) : Content option =
    let ofColumns (columns: int * int * int) =
        let records = recordsOf table columns
        if holdsDeathRates table.Sheet (Array.truncate 200 records) columns then
            faults.Add(
                table.Sheet.Place,
                "This is a period life table, whose mx holds death rates: they follow from lx. It has no births.",
                "Keep the ages and lx of one year, and put the offspring per head at each age under mx."
            )
            Content.Unreadable
        else
            read faults table records columns
    Option.map ofColumns (columnsOf table.Headings)

/// Where a sheet is a life table: the length of its step, if that is known.
let tryStep (sheet: Sheet) : string option option =
    let ofTable (table: Headed) (age: int, lx: int, mx: int) =
        let ages = recordsOf table (age, lx, mx) |> Array.map (fun row -> row.At age)
        match Array.truncate 2 ages |> Array.map (CellText.number (CellText.marks sheet ages)) with
        | [| Ok first; Ok second |] -> stepName table age (second - first)
        | _ -> None
    sheet |> Headed.tryPick (fun table -> columnsOf table.Headings |> Option.map (ofTable table))
